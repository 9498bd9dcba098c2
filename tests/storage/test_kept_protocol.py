"""Format 4, the protocol that it keeps, and options that are never checked again."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from as_a_user import connect, edit, run
from surveys import plan

import geoslss
from geoslss.options.plan_options import PlanOptions
from geoslss.storage.saving import write_survey

pytestmark = pytest.mark.may_warn("of freedom", "no variation in count")
FIXTURE = Path(__file__).parents[1] / "fixtures" / "survey-v4-protocol.gpkg"
PROTOCOL = """
[plots.columns]
canopy = { kind = "mean", unit = "%", minimum = 0, maximum = 100 }
stumps = { type = "integer" }
grazed = { type = "boolean" }
day = { type = "date" }
crew = { type = "string" }
moss = { scale = "braun-blanquet" }

[tables.trees]
row = "individual"

[tables.trees.columns]
species = { type = "string", lookup = "species.csv" }
volume = { unit = "m3" }
mass = { kind = "amount", unit = "t", formula = "volume * density" }
"""
TYPES = {"canopy": "REAL", "stumps": "INTEGER", "grazed": "BOOLEAN", "day": "DATE", "crew": "TEXT"}
TYPES["moss"] = "TEXT"


@pytest.fixture
def protocol(tmp_path):
    (tmp_path / "species.csv").write_text("code,density\noak,0.7\npine,0.5\n")
    (tmp_path / "protocol.toml").write_text(PROTOCOL)
    return tmp_path / "protocol.toml"


def column_types(path):
    with connect(path) as database:
        return {row[1]: row[2] for row in database.execute("PRAGMA table_info(plots)")}


def version(path):
    with connect(path) as database:
        return int(database.execute("SELECT value FROM geoslss WHERE key = 'format_version'").fetchone()[0])


def test_a_protocol_and_its_lookup_outlive_their_files(protocol, tmp_path):
    path = plan(n=6, plot_size=10, protocol=protocol).save(tmp_path / "survey.gpkg")
    protocol.unlink()
    (tmp_path / "species.csv").unlink()
    loaded = geoslss.load(path)
    for number, survey in enumerate((loaded, loaded.extend(2, seed=2), loaded.redraw(3))):
        saved = survey.save(tmp_path / f"{number}.gpkg")
        kept = geoslss.load(saved).protocol
        assert kept.text == PROTOCOL and kept.lookups["species.csv"].columns[1] == ["0.7", "0.5"]
        types = column_types(saved)
        assert version(saved) == 4 and TYPES.items() <= types.items() and "count" not in types


def test_a_copy_gains_a_protocol_and_keeps_what_was_typed(protocol, tmp_path):
    path = plan(n=6, plot_size=10).save(tmp_path / "survey.gpkg")
    edit(path, "UPDATE plots SET count = fid")
    copy = tmp_path / "copy.gpkg"
    assert run("export", path, "--protocol", protocol, "-o", copy).exit_code == 0
    assert (version(path), version(copy)) == (3, 4) and TYPES.items() <= column_types(copy).items()
    survey = geoslss.load(copy)
    assert survey.protocol.text == PROTOCOL and survey.plots["count"].tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("typed", [True, False])
def test_a_plots_values_may_be_typed_into_the_layer_or_come_in_a_table(typed, protocol, tmp_path):
    path = plan(n=4, plot_size=10, protocol=protocol).save(tmp_path / "survey.gpkg")
    ids = ["P001", "P002", "P003", "P004"]
    tables = {"trees": pd.DataFrame({"plot_id": ids, "species": "oak", "volume": [1, 2, 3, 4]})}
    if typed:
        edit(path, "UPDATE plots SET canopy = 10 * fid, moss = '+', day = '2031-05-06', grazed = 1")
    else:
        tables["plots"] = pd.DataFrame({"plot_id": ids, "canopy": [10, 20, 30, 40]})
    table = geoslss.load(path).estimate(tables).set_index("variable")
    assert table.loc["canopy", "mean"] == pytest.approx(25)
    assert table.loc["mass", "total"] == pytest.approx(0.7 * 10 * 100)


def test_an_untouched_survey_with_a_protocol_needs_no_backup(protocol, tmp_path):
    for _ in range(2):
        plan(n=4, plot_size=10, protocol=protocol).save(tmp_path / "survey.gpkg", overwrite=True)
    assert len(list(tmp_path.glob("*.gpkg"))) == 1


def test_the_plan_says_what_is_measured(protocol, tmp_path):
    words = "plan", "50x80", "--n", 4, "--plot-size", 5, "--json", "-o"
    told = json.loads(run(*words, tmp_path / "a.gpkg", "--protocol", protocol).stdout)
    assert told["measured"] == {"plots": list(TYPES), "trees": ["species", "volume"]}
    assert "trees: species, volume" in told["summary"]
    assert "measured" not in json.loads(run(*words, tmp_path / "b.gpkg").stdout)


def test_a_survey_in_format_4_opens_whole_with_its_lookup(tmp_path):
    """The fixture has 6 synthetic circles in 4 ha, under the protocol above, with the canopy typed in."""
    survey = geoslss.load(shutil.copy(FIXTURE, tmp_path))
    trees = survey.plots[["plot_id"]].assign(species=["oak", "pine"] * 3, volume=2)
    table = survey.estimate(trees).set_index("variable")
    assert survey.plots["stands_for"].tolist() == pytest.approx([4 / 6] * 6)
    assert table.loc["canopy", "mean"] == pytest.approx(35)
    assert table.loc["mass", "total"] == pytest.approx(survey.plots["weight"] @ ([1.4, 1.0] * 3))


def test_options_that_would_be_refused_today_do_not_lock_a_file(tmp_path):
    record = plan(n=6, plot_size=10)._record
    refused = record.meta.plan.but(inset=1e-9, fields=["notes"], allocation="neyman")
    with pytest.raises(geoslss.GeoslssError):
        PlanOptions(**vars(refused))
    survey = geoslss.load(
        write_survey(replace(record, meta=replace(record.meta, plan=refused)), tmp_path / "a.gpkg")
    )
    counts = survey.plots[["plot_id"]].assign(trees=range(6))
    assert survey.estimate(counts).loc[0, "total"] == pytest.approx(15 * 400 / 6)


def test_nor_do_they_keep_it_from_being_extended(monkeypatch, tmp_path):
    path = plan(n=6, plot_size=10).save(tmp_path / "survey.gpkg")
    monkeypatch.setattr(PlanOptions, "__post_init__", lambda _: pytest.fail("The options were checked."))
    assert len(geoslss.load(path).extend(2, seed=1).plots) == 8
