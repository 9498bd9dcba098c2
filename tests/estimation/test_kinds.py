"""Amounts, densities and means, against hand arithmetic on synthetic surveys."""

import json
import sqlite3
import subprocess
from contextlib import closing

import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from pytest import approx
from surveys import CUT, SAMPLE_DATA, mark, plan, row, sheet, warned
from tools import require

import geoslss
from geoslss import GeoslssError
from geoslss.cli import main
from geoslss.kinds import suggested_kind

pytestmark = pytest.mark.may_warn("of freedom", "show no variation")

RESERVE = SAMPLE_DATA / "reserve.gpkg"


def constant(survey, **columns):
    return pd.DataFrame({"plot_id": survey.plots["plot_id"], **columns})


@pytest.mark.may_warn("looks like a density")
def test_a_density_on_circles_gives_its_total_and_is_noticed_if_undeclared():
    survey = geoslss.plan(RESERVE, 40, plot_radius=15, seed=1)
    counts = constant(survey, carbon_t_ha=100.0)
    found = row(survey, counts, per_ha="carbon_t_ha")
    assert [found.total, found.per_ha] == approx([survey.region.area.sum() / 100, 100])
    assert (found.kind, found.read_as, found.unit) == ("total", "per-ha", "t/ha") and np.isnan(found["mean"])
    for options in ({}, {"values": "carbon_t_ha"}):
        table = survey.estimate(counts, **options)
        assert table.loc[0, "read_as"] == "amount" and warned(table, 'per_ha="carbon_t_ha"')
    assert not warned(survey.estimate(counts, amount="carbon_t_ha"), "looks like")


def test_a_density_is_the_amount_over_the_area_searched():
    survey = plan(CUT, 30, plot_radius=12)
    counts = sheet(survey, noise=0.3).assign(stock=lambda t: t["count"] / survey.plots["area_m2"] * 1e4)
    table = survey.estimate(counts, "count", per_ha="stock")
    fields = ["total", "total_se", "total_low", "total_high", "per_ha", "per_ha_se"]
    assert table.loc[1, fields].tolist() == approx(table.loc[0, fields].tolist())


@pytest.mark.may_warn("drawn cells fell inside")
def test_a_mean_on_clipped_cells_is_weighted_by_their_ground():
    survey = geoslss.plan(RESERVE, 60, cell_size=100, seed=1)
    cover, area = np.random.default_rng(0).uniform(0, 100, len(survey.plots)), survey.plots["area_m2"]
    table = survey.estimate(constant(survey, flat=50.0, cover=cover), mean=["flat", "cover"])
    assert area.min() < 9000 and table["mean"].tolist() == approx([50, np.average(cover, weights=area)])
    assert table[["total", "per_ha"]].isna().all(axis=None) and set(table["kind"]) == {"mean"}


def test_points_give_a_total_on_the_target_ground():
    survey = plan(n=40, design="srs")
    found = row(survey, mark(constant(survey, soc=100.0), "non-target", range(12)), per_ha="soc")
    area, error = 4 * 0.7, 4 * np.sqrt(0.7 * 0.3 / 39)
    assert [found.total, found.total_se, found.per_ha] == approx([100 * area, 100 * error, 100])
    assert [found.target_area_m2, found.target_area_m2_se] == approx([1e4 * area, 1e4 * error])


def test_the_layers_of_voxels_add_up():
    survey = plan(n=30, design="srs", grid="3x5x5", z_range=(-0.3, 0))
    counts = constant(survey, stock=20.0, ph=6.0)
    table = survey.estimate(counts, per_ha="stock", mean="ph")
    assert table.loc[0, ["total", "per_ha", "per_m3"]].tolist() == approx([240, 60, 0.02])
    assert table.loc[1, "mean"] == approx(6) and "voxel's own layer" in str(table.attrs["reading"]["summary"])
    assert survey.estimate(counts, per_ha="stock", by="level")["per_ha"].tolist() == approx([20] * 3)


def test_ground_that_leaves_the_target_takes_its_stock_but_not_its_mean():
    survey = plan(n=40)
    before = mark(constant(survey, soc=81.0), "non-target", [39])
    now = mark(constant(survey, soc=81.0), "non-target", range(10))
    for options in ({}, {"mean": "soc"}):
        change = survey.estimate(now, baseline=before, **options).iloc[1]
        assert [change["mean"], change.n] == approx([0, 29])
    assert survey.estimate(now, per_ha="soc", baseline=before).loc[1, "total"] == approx(-81 * 4 * 9 / 40)


def test_proportions_come_with_hectares_and_domains_with_their_area():
    survey = plan(n=20, design="srs")
    counts = mark(constant(survey, soil=["clay"] * 5 + ["sand"] * 15, ph=np.arange(20.0)), "non-target", [19])
    clay, error = row(survey, counts, proportion="soil"), 4 * np.sqrt(0.25 * 0.75 / 19)
    assert [clay["mean"], clay.area_ha, clay.area_ha_se] == approx([5 / 19, 1, error])
    assert 0 < clay.area_ha_low < 1 < clay.area_ha_high < 4
    domain = row(survey, counts, "ph", by="soil")
    assert [domain.target_area_m2, domain.target_area_m2_se] == approx([1e4, 1e4 * error])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mean": "a", "per_ha": "A"}, "both per_ha and mean"),
        ({"mean": "a", "ratio": "a/b"}, "ratio needs columns of a like kind"),
        ({"per_ha": "a", "change": ("a", "b")}, "change needs columns of a like kind"),
    ],
)
def test_kinds_that_do_not_go_together_are_refused(options, message):
    survey = plan(plot_size=5)
    with pytest.raises(GeoslssError, match=message):
        survey.estimate(constant(survey, a=1.0, b=2.0), **options)


def test_an_amount_needs_plots_with_an_area():
    with pytest.raises(GeoslssError, match="trees cannot be an amount"):
        plan(fields="trees:amount")


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (
            "per-ha",
            ["AGB_Mg_ha", "stems/ha", "BasalArea (m²/ha)", "vol_m3ha", "t ha-1", "biomass g/m2", "density"],
        ),
        (
            "mean",
            ["pH", "pH_H2O", "canopyCover", "clay %", "Pb (mg/kg)", "height_m", "bulk_density", "ndvi2021"],
        ),
        (None, ["trees", "burnt_area_ha", "Phragmites", "hawks", "volume_m3", "basal_area_m2", "mass_kg"]),
    ],
)
def test_what_names_suggest(kind, names):
    assert {name: suggested_kind(name) for name in names} == dict.fromkeys(names, kind)


@pytest.mark.may_warn("some other area")
def test_a_density_per_square_metre_is_not_taken_for_one_per_hectare_in_silence():
    survey = plan(plot_size=5)
    assert warned(survey.estimate(constant(survey, mass_g_m2=3.0), per_ha="mass_g_m2"), "other area")


@pytest.fixture
def planned(tmp_path):
    fields = ["trees", "carbon:per-ha", "bare : Mean"]
    return plan(CUT, plot_size=20, fields=fields).save(tmp_path / "survey.gpkg")


def test_the_plan_carries_kinds_through_the_sheet_to_the_estimate(planned, tmp_path):
    form = pd.read_csv(geoslss.load(planned).export(tmp_path / "sheet.csv"))
    assert (
        form["search"].str.endswith("Record carbon per hectare; bare as its level there, not as a sum.").all()
    )
    form.assign(trees=form["area_m2"] / 100, carbon=80, bare=12).to_csv(tmp_path / "filled.csv", index=False)
    result = CliRunner().invoke(main, ["estimate", str(planned), str(tmp_path / "filled.csv"), "--json"])
    trees, carbon, bare = json.loads(result.stdout)["estimates"]
    assert [trees["per_ha"], carbon["per_ha"], bare["mean"]] == approx([100, 80, 12])
    assert bare["total"] is None and carbon["total"] == approx(80 * CUT.area / 1e4)
    text = CliRunner().invoke(main, ["estimate", str(planned), str(tmp_path / "filled.csv")]).stdout
    assert "Read as a density per hectare: carbon." in text and "Read as a mean: bare." in text
    assert row(geoslss.load(planned), tmp_path / "filled.csv", "Carbon").per_ha == approx(80)


@pytest.mark.may_warn("was planned as")
def test_a_kind_given_to_estimate_overrules_the_plan_with_a_warning(planned):
    survey = geoslss.load(planned)
    table = survey.redraw(2).estimate(constant(survey, carbon=80.0), mean="carbon")
    assert table.loc[0, "mean"] == approx(80) and warned(table, "planned as a density")


def test_the_form_and_the_sheets_show_the_kinds(planned, tmp_path):
    with closing(sqlite3.connect(planned)) as file:
        (style,) = file.execute("SELECT styleQML FROM layer_styles WHERE f_table_name = 'plots'").fetchone()
        assert file.execute("SELECT value FROM geoslss WHERE key = 'format_version'").fetchone() == ("3",)
    assert 'name="carbon (per hectare)"' in style
    survey = geoslss.load(planned)
    page = openpyxl.load_workbook(survey.export(tmp_path / "sheet.xlsx"))["Instructions"]
    assert "Record carbon per hectare; bare as its level there, not as a sum." in [
        cell.value for cell in page["A"]
    ]
    printed = subprocess.check_output(
        [require("pdftotext"), survey.export(tmp_path / "s.pdf"), "-"], text=True
    )
    assert "(mean)" in printed and printed.count("Record carbon") == 1


def test_an_export_cannot_give_a_kind_that_estimate_would_not_know(planned, tmp_path):
    survey = geoslss.load(planned)
    assert "carbon" in pd.read_csv(survey.export(tmp_path / "a.csv", fields="carbon:per-ha"))
    with pytest.raises(GeoslssError, match='mean="ph" to estimate'):
        survey.export(tmp_path / "b.csv", fields="ph:mean")


def test_a_mistyped_kind_is_noticed():
    with pytest.warns(geoslss.GeoslssWarning, match="none of the kinds"):
        plan(fields="cover:maen")


@pytest.mark.may_warn("looks like a density")
def test_a_planned_kind_is_not_lost_in_silence_when_its_column_is_renamed(planned):
    survey = geoslss.load(planned)
    table = survey.estimate(constant(survey, carbon_2021=80.0, carbon2026=90.0, carbonate=1.0))
    assert warned(table, "carbon_2021, carbon2026 looks like a density")


@pytest.mark.may_warn("If it is per hectare")
def test_a_ratio_to_an_undeclared_column_is_noticed():
    survey = plan(plot_size=5)
    assert warned(survey.estimate(constant(survey, c=40.0, n=2.0), ratio="c/n", per_ha="c"), "n was read as")


@pytest.mark.may_warn("every row twice")
def test_a_tally_at_points_is_a_mean_with_no_total():
    survey = plan()
    found = row(survey, pd.concat([constant(survey, species="wren")] * 2), tally=True)
    assert found["mean"] == approx(2) and np.isnan(found.total)


def test_a_tree_list_gives_the_mean_tree():
    survey = plan(plot_size=5)
    trees = pd.DataFrame({"plot_id": ["P001"] * 9 + ["P002"], "height": [20.0] * 9 + [10.0]})
    table = survey.estimate(trees, tally=True, mean="height", absent="empty")
    assert table.loc[1, ["kind", "mean", "response_rate"]].tolist() == ["mean", approx(19), 1]


def test_a_species_has_no_height_where_it_is_absent_but_a_cover_of_zero():
    survey = plan(plot_size=5)
    oak = constant(survey, species="oak", height=20.0, cover=40.0)
    counts = pd.concat([oak, oak[:5].assign(species="ash", height=15.0)])
    table = survey.estimate(counts, species="species", mean=["height", "cover"])
    means = {"cover": 50, "height: ash": 15, "height: oak": 20, "cover: ash": 10, "cover: oak": 40}
    assert table.set_index("variable")["mean"].to_dict() == approx(means)


@pytest.mark.may_warn("drawn cells fell inside", "rests on one plot")
def test_each_level_lies_under_the_whole_region():
    survey = plan(CUT, 9, grid="8x8x8", z_range=(-1, 0))
    table = survey.estimate(constant(survey, stock=20.0), per_ha="stock", by="level")
    assert table[["total", "target_area_m2"]].to_numpy() == approx(
        np.tile([CUT.area / 500, CUT.area], (len(table), 1))
    )
