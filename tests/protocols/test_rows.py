"""Each kind of row under a protocol, against answers worked out by hand. All data are synthetic."""

import math

import numpy as np
import pandas as pd
import pytest
from declared import PER_HA, estimate, points, protocol, quadrats, said, table
from pytest import approx

import geoslss
from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn("of freedom")


def individuals(keys="", columns=""):
    return f'[tables.t]\nrow = "individual"\n{keys}\n[tables.t.columns]\n{columns}\n'


def test_individuals_give_a_count_sums_and_means_with_their_units():
    text = individuals(
        'where = "alive = yes"\nby = ["sp"]',
        """sp = {}
        alive = { values = { L = "yes", D = "no" } }
        d = { headings = ["Pierśnica"] }
        h = { kind = "mean", unit = "m", missing = [0, 999] }
        sq = { kind = "amount", unit = "m2", formula = "d^2" }""",
    )
    rows = "plot,sp,alive,Pierśnica,h|1,oak,L,2,10|1,ash,L,3,999|2,oak,D,9,30|3,oak,l,1,20|3,oak,L,4,0|4,,,,"
    found = estimate(quadrats(), text, rows)
    assert found.loc[["count", "sq", "sq: oak"], "per_ha"].tolist() == approx([25, 30 / 4 * 25, 21 / 4 * 25])
    assert found.loc["h", ["mean", "unit"]].tolist() == [approx(15), "m"]
    assert found.loc["sq", "unit"] == "m2"


def test_a_row_may_stand_for_several():
    text = individuals('count = "n"', 'n = {}\nkg = { kind = "amount" }\nage = { kind = "mean" }')
    found = estimate(quadrats(), text, "plot,n,kg,age|1,3,2,1|1,1,10,5|2,4,1,2|3,0,,|4,2,5,8")
    assert found.loc[["count", "kg"], "mean"].tolist() == approx([10 / 4, 30 / 4])
    assert found.loc["age", "mean"] == approx((3 + 5 + 8 + 16) / 10)


def test_two_stems_in_a_cell_can_be_split():
    text = individuals('key = "tag"', 'tag = {}\nd = { kind = "amount", split = "+," }')
    found = estimate(quadrats(), text, 'plot,tag,d|1,1,12+8|2,1,"30,20"|3,1,5|4,1,5')
    assert found.loc[["count", "d"], "mean"].tolist() == approx([6 / 4, 80 / 4])


def test_a_lookup_table_serves_formulas_and_travels_with_the_survey(tmp_path):
    (tmp_path / "sp.csv").write_text("code;density;group\noak;0,7;hard\nfir;0,4;soft\n")
    columns = 'sp = { lookup = "sp.csv" }\nv = {}\nmass = { kind = "amount", formula = "v * density" }'
    (tmp_path / "p.toml").write_text(individuals('by = ["group"]', columns))
    survey = geoslss.plan("1000x1000", 2, cell_size=20, design="srs", seed=1, protocol=tmp_path / "p.toml")
    survey.save(tmp_path / "s.gpkg")
    (tmp_path / "sp.csv").unlink()
    loaded = geoslss.load(tmp_path / "s.gpkg")
    found = estimate(loaded, None, "plot,sp,v|1,oak,10|1,FIR,10|2,fir,5")
    assert found.loc[["mass", "mass: soft"], "mean"].tolist() == approx([13 / 2, 6 / 2])
    again = geoslss.protocol(tmp_path / "s.gpkg", tmp_path / "again.toml")
    assert geoslss.protocol(tmp_path / "again.toml").lookups == again.lookups


@pytest.mark.parametrize(
    ("column", "coded"), [("{ missing = [] }", 2), ('{ enum = ["NA", "DM"] }', 2), ("{}", 2)]
)
def test_na_can_be_a_species(column, coded):
    found = estimate(quadrats(), individuals('by = ["sp"]', f"sp = {column}"), "plot,sp|1,NA|2,NA|3,DM|4,DM")
    assert found.loc["NA", "mean"] == coded / 4
    assert ("read as a code" in said(found)) == (column == "{}")


def test_na_is_a_blank_where_the_numbers_have_it_too():
    found = estimate(
        quadrats(), individuals("", "sp = { type = 'string' }\nd = {}"), "plot,sp,d|1,a,2|2,a,3|3,a,4|4,NA,NA"
    )
    assert found.loc["count", "mean"] == 3 / 4


def test_subplots_are_named_by_several_columns_and_have_an_area():
    rows = "plot,line,q,sp|" + "|".join(f"{p},1,1,a|{p},2,1,a|{p},2,2,a" for p in (1, 2, 3, 4)) + "|4,1,1,a"
    text = individuals(
        'subplots = ["line", "q"]\nsubplots_per_plot = 5',
        "sp = { type = 'string' }\nsubplot_m2 = { formula = '2' }",
    )
    assert estimate(quadrats(), text, rows).loc["count", "per_ha"] == approx(13 / 40 * 1e4)


def test_each_table_has_its_own_area_and_names():
    text = individuals("", "dbh = {}").replace("tables.t", "tables.trees") + individuals(
        "", 'cm = {}\nsearched_m2 = { formula = "40" }'
    ).replace("tables.t", "tables.seedlings")
    found = estimate(quadrats(), text, ["plot,dbh|1,9|2,9|3,9|4,8|4,7", "plot,cm|1,3|1,4"])
    assert found.loc[["trees.count", "seedlings.count"], "per_ha"].tolist() == approx(
        [5 / 4 * 25, 2 / 4 * 250]
    )


def test_circles_may_be_planned_or_declared():
    rows, column = "plot,dbh|1,5|1,20|2,30|3,6|4,25", "dbh = {}"
    options = {"plot_radius": 10, "design": "srs", "seed": 2}
    planned = estimate(
        geoslss.plan("900x900", 4, subplots="5:dbh < 10", **options), individuals("", column), rows
    )
    text = individuals('circles = [{ radius = 5, where = "dbh < 10" }]', column)
    declared = estimate(geoslss.plan("900x900", 4, **options), text, rows)
    assert planned.loc["count", "per_ha"] == approx((3 + 2 * 4) / 4 / (math.pi * 100) * 1e4, rel=0.03)
    pd.testing.assert_frame_equal(planned, declared)


SPECIES = (
    '[tables.t]\nrow = "species"\nby = ["sp"]\n{keys}\n[tables.t.columns]\nsp = {{}}\nv = {{ kind = "mean", '
    "{column} }}"
)


def test_an_absent_species_is_zero_or_undefined_as_declared():
    rows = "plot,sp,v|1,a,20|1,b,10|2,b,30|3,a,40|4,b,20"
    zero = estimate(quadrats(), SPECIES.format(keys="", column='absent = "zero"'), rows)
    assert zero.loc[["v", "a", "b", "frequency: a"], "mean"].tolist() == approx([30, 15, 15, 50])
    undefined = estimate(quadrats(), SPECIES.format(keys="", column='absent = "undefined"'), rows)
    assert undefined["mean"].to_dict() == approx({"a": 30, "b": 20, "frequency: a": 50, "frequency: b": 75})
    with pytest.raises(GeoslssError, match="line 7 .* say what v is where a sp has no row"):
        estimate(quadrats(), SPECIES.format(keys="", column='unit = "m"'), rows)


@pytest.mark.parametrize(
    ("wide", "rows"),
    [
        ("columns", "plot,a,b|1,r,2a|2,,5|3,+,.|4,1,3"),
        ("rows", "sp,P001,P002,P003,P004|a,r,,+,1|b,2a,5,.,3"),
        ("rows", "Taxon,1,2,3,4|a,r,,+,1|b,2a,5,.,3"),
        ("rows", "plot,sp,v|1,a,r|1,b,2a|2,b,5|3,a,+|4,a,1|4,b,3"),
    ],
)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_species_may_lie_across_the_sheet(wide, rows, suffix, tmp_path):
    path = tmp_path / f"plants{suffix}"
    table(rows).to_csv(path, index=False) if suffix == ".csv" else table(rows).to_excel(path, index=False)
    found = estimate(
        quadrats(), SPECIES.format(keys=f'wide = "{wide}"', column='scale = "braun-blanquet"'), path
    )
    assert found.loc[["a", "b"], "mean"].tolist() == approx([(0.1 + 0.5 + 2.5) / 4, (8.75 + 87.5 + 37.5) / 4])
    assert found.loc["frequency: b", ["mean", "unit"]].tolist() == [approx(75), "%"]


def test_daubenmire_classes_in_quadrats():
    text = SPECIES.format(keys='subplots = ["q"]', column='scale = "daubenmire"')
    rows = "plot,q,sp,v|" + "|".join(f"{p},1,a,6|{p},2,a,1|{p},3,none," for p in (1, 2, 3, 4))
    assert estimate(quadrats(), text, rows)["mean"].to_dict() == approx(
        {"v": 100 / 3, "a": 100 / 3, "frequency: a": 200 / 3}
    )


def test_cover_is_the_share_of_pins_hit_at_least_once():
    pins = (
        "{p},1,1,top,grass|{p},1,1,low,grass|{p},2,1,top,sage|{p},2,1,low,grass|{p},1,2,soil,rock|{p},2,2,,"
    )
    rows = "plot,line,pin,layer,code|" + "|".join(pins.format(p=p) for p in (1, 2, 3, 4))
    text = '[tables.t]\nrow = "hit"\nsubplots = ["line", "pin"]\nby = ["code"]\nwhere = "layer != soil"\n{}'
    assert estimate(points(), text.format(""), rows)["mean"].to_dict() == approx(
        {"cover": 50, "grass": 50, "sage": 25}
    )
    assert estimate(points(), text.format("subplots_per_plot = 10"), rows).loc["cover", "mean"] == approx(20)


LAYERS = """{visit}[tables.t]\nrow = "layer"\n{keys}\n[tables.t.columns]
c = {{ kind = "mean" }}\nbd = {{}}\nsoil = {{ formula = "100 * bd * thickness" }}
stock = {{ kind = "per-ha", formula = "soil * c / 100" }}"""


def layers(keys, visit=""):
    return LAYERS.format(keys=keys, visit=visit)


def test_layers_are_summed_over_depth_and_averaged_over_cores():
    cores = "{p},1,0,5,4,1|{p},1,5,20,2,1|{p},2,0,10,2,1|{p},2,10,20,1,2"
    rows = "plot,core,a,b,c,bd|" + "|".join(cores.format(p=p) for p in (1, 2, 3, 4))
    found = estimate(points(), layers('depth = ["a", "b"]\nsubplots = ["core"]'), rows)
    assert (found.loc["stock", "per_ha"], found.loc["c", "mean"]) == approx((45, 2))


def test_a_core_that_stops_short_is_missing_unless_that_is_all_the_soil():
    rows = "plot,z,c,bd|1,0-10,2,1|1,10 to 30 cm,1,1|2,0-10,4,1|2,10-30,2,1|3,0-10,9,1|4,0-10,3,1|4,10-30,3,1"
    text = layers('depth = "z"\nby = ["z"]')
    with pytest.raises(GeoslssError, match="(?s)P003.*ends at 10, and others at 30"):
        estimate(points(), text, rows)
    found = estimate(points(), text, rows, missing="adjust")
    assert found.loc[["stock", "stock: 0-10"], "per_ha"].tolist() == approx([70, 45])
    bedrock = text.replace('"per-ha",', '"per-ha", absent = "zero",').replace(
        '"mean"', '"mean", absent = "undefined"'
    )
    assert estimate(points(), bedrock, rows).loc["stock", "per_ha"] == approx(75)


def test_the_fields_table_and_the_laboratorys_are_put_together():
    field = "plot,horizon,a,b,bd|" + "|".join(f"{p},A,0,10,1|{p},B,10,30,1.5" for p in (1, 2, 3, 4))
    lab = "plot,horizon,c|" + "|".join(f"{p},B,1|{p},A,{p}" for p in (4, 3, 2, 1))
    found = estimate(points(), layers('depth = ["a", "b"]\nby = ["horizon"]'), [field, lab])
    assert found.loc["stock", "per_ha"] == approx(25 + 30)


def test_compaction_shows_no_change_on_equal_mass():
    # Carbon is 3% in the top 12 g/cm2 of soil, and 1% below. The topsoil is later a tenth thinner.
    cores = "{p},1,0,10,3,1.2|{p},1,10,30,1,1.4|{p},2,0,9,3,{dense}|{p},2,9,30,1,1.4"
    rows = "plot,year,a,b,c,bd|" + "|".join(cores.format(p=p, dense=12 / 9) for p in (1, 2, 3, 4))
    keys = 'depth = ["a", "b"]\n'
    fixed = estimate(points(), layers(keys, 'visit = "year"\n'), rows)
    equal = estimate(points(), layers(keys + 'mass = "soil"', 'visit = "year"\n'), rows)
    assert fixed.loc["change in stock", "per_ha"] == approx(1.4)
    assert equal.loc["change in stock", "per_ha"] == approx(0, abs=1e-9)
    assert equal.loc["stock", "per_ha"].tolist() == approx([64, 65.4])


def test_a_composites_result_reaches_all_its_plots():
    survey = geoslss.plan("1000x1000", 4, replicates=2, seed=1)
    rows = pd.DataFrame({"plot_id": survey.plots.plot_id, "z": "0-10", "bd": [1, 1.2, 1.4, 1.6]})
    carbon = survey.plots.replicate.map({1: 2.0, 2: 4.0})
    text = '[plots]\ncomposite = "replicate"\n' + layers('depth = "z"')
    once = estimate(survey, text, rows.assign(c=carbon.where(~carbon.duplicated())))
    lab = estimate(survey, text, [rows, pd.DataFrame({"replicate": [1, 2], "z": "0-10", "c": [2, 4]})])
    assert [one.loc["stock", "per_ha"] for one in (once, lab)] == approx([(10 * rows.bd * carbon).mean()] * 2)


def test_a_direction_is_averaged_round_the_compass():
    degrees = np.array([350, 20, 340, 14])
    rows = pd.DataFrame({"plot": [1, 2, 3, 4], "aspect": degrees})
    row = estimate(points(), '[plots.columns]\naspect = { kind = "direction" }', rows).loc["aspect"]
    vectors = np.exp(1j * np.radians(degrees))
    assert row["mean"] == approx(np.angle(vectors.mean(), deg=True) % 360)
    jackknife = np.angle(vectors.sum() - vectors, deg=True)
    assert row["mean_se"] == approx(np.sqrt(3 * jackknife.var()), rel=0.05)


def test_statuses_under_any_words_tell_empty_plots_from_unvisited_ones():
    text = (
        '[plots.columns]\nstatus = { headings = ["Byl"], values = { tak = "measured", nie = "inaccessible" '
        "} }\n"
    )
    sheets = ["plot,Byl|1,tak|2,tak|3,nie|4,", "plot,d|1,5|1,6|1,7"]
    found = estimate(quadrats(), text + individuals("", "d = {}"), sheets, missing="adjust")
    assert (found.loc["count", "per_ha"], found.loc["count", "n"]) == (approx(1.5 * PER_HA), 2)


def test_a_plot_with_no_record_is_asked_about_unless_the_protocol_says():
    rows = "plot,d|1,5|2,6"
    with pytest.raises(GeoslssError, match="no records of P003, P004"):
        estimate(quadrats(), individuals("", "d = {}"), rows)
    found = estimate(quadrats(), '[plots]\nabsent = "empty"\n' + individuals("", "d = {}"), rows)
    assert found.loc["count", "mean"] == 0.5


def test_a_table_inside_the_survey_needs_no_counts(tmp_path):
    import pyogrio

    survey = geoslss.plan(
        "1000x1000", 4, cell_size=20, design="srs", seed=1, protocol=protocol(individuals("", "d = {}"))
    )
    survey.plots["status"] = ["measured", "measured", "measured", "planned"]
    survey.save(path := tmp_path / "s.gpkg")
    pyogrio.write_dataframe(pd.DataFrame({"plot_id": ["P001"] * 6, "d": 9.0}), path, layer="stems")
    assert estimate(geoslss.load(path), None, None, missing="adjust").loc["count", "mean"] == approx(2)


def test_a_forms_repeats_go_to_their_own_tables():
    main = "KEY,plot,cover|u1,1,10|u2,2,20|u3,3,30|u4,4,40"
    text = '[plots.columns]\ncover = { kind = "mean" }\n' + individuals("", 'd = { kind = "amount" }')
    text += individuals("", 'len = { kind = "amount" }').replace("tables.t", "tables.logs")
    found = estimate(quadrats(), text, [main, "PARENT_KEY,d|u1,4|u1,4", "PARENT_KEY,len|u2,6|u3,6"])
    assert found.loc[["cover", "d", "len"], "mean"].tolist() == approx([25, 2, 3])


@pytest.mark.parametrize("name", ["forest", "soil"])
def test_the_starters_fit_a_plain_table(name):
    rows = {
        "forest": "plot,species,dbh,height|1,oak,20,10|2,oak,40,|3,ash,20,20|4,ash,20,15",
        "soil": "plot,top,bottom,carbon,bulk_density|" + "|".join(f"{p},0,30,{p},1" for p in (1, 2, 3, 4)),
    }[name]
    found = estimate(quadrats(), geoslss.protocol(name), rows)
    variable, value = {"forest": ("volume", math.pi * 0.07 * 7.5 / 4 * 25), "soil": ("stock", 75)}[name]
    assert found.loc[variable, "per_ha"] == approx(value)


def test_a_workbook_may_be_named_after_one_of_its_tables(tmp_path):
    text = '[plots.columns]\nweight = { kind = "amount" }\n' + individuals("", "d = {}")
    text += individuals("", "len = {}").replace("tables.t", "tables.logs")
    with pd.ExcelWriter(path := tmp_path / "t.xlsx") as book:
        table("plot,status|1,measured|2,measured|3,measured|4,measured").to_excel(
            book, sheet_name="plots", index=False
        )
        table("plot,d|1,5|2,6").to_excel(book, sheet_name="Sheet2", index=False)
        table("plot,len").to_excel(book, sheet_name="Sheet3", index=False)
    found = estimate(quadrats(), text, path)
    assert found["mean"].to_dict() == {"t.count": 0.5, "logs.count": 0}
    assert "lists no logs" in said(found) and "no result for weight" in said(found)


def test_a_file_that_lacks_plots_which_the_survey_marks_as_measured_is_mentioned():
    survey = quadrats().redraw(1)
    survey.plots["status"] = "measured"
    found = estimate(survey, individuals("", "d = {}"), "plot,d|1,5|2,6")
    assert found.loc["count", "mean"] == 0.5 and "no row of P003, P004" in said(found)


CORES = (
    '[tables.t]\nrow = "layer"\n{}\n[tables.t.columns]\nc = {{}}\ns = {{ kind = "per-ha", formula = "c * '
    'thickness"{} }}\n'
)


def test_a_condition_that_leaves_cores_of_unequal_depth_is_a_gap():
    rows = "plot,top,bottom,c|1,0,30,2|1,30,50,1|2,0,30,4|2,30,50,1|3,0,20,9|3,20,50,1|4,0,50,9"
    keys = 'depth = ["top", "bottom"]\nwhere = "bottom <= 30"'
    with pytest.raises(GeoslssError, match="(?s)P003.*depth of 20, and others 30.*P004.*depth of 0"):
        estimate(points(), CORES.format(keys, ""), rows)
    assert estimate(points(), CORES.format(keys, ""), rows, missing="adjust").per_ha["s"] == approx(90)
    assert estimate(points(), CORES.format(keys, ', absent = "zero"'), rows).per_ha["s"] == approx(90)


def test_ranges_of_depth_have_one_unit():
    text = CORES.format('depth = "d"', "") + 'd = { unit = "cm" }'
    assert estimate(points(2), text, "plot,d,c|1,0-10 cm,1|2,0-10,3").per_ha["s"] == approx(20)
    with pytest.raises(GeoslssError, match="'0-10 in' is not in cm"):
        estimate(points(2), text, "plot,d,c|1,0-10 cm,1|2,0-10 in,3")
    undeclared = CORES.format('depth = "range"', "")
    assert estimate(points(2), undeclared, "plot,Depth,c|1,0-10,1|2,0-10,3").per_ha["s"] == approx(20)


def test_stems_of_several_columns_go_together_and_an_amount_counts_once():
    columns = """d = { split = "+" }
        h = { split = "+" }
        fruit = { kind = "amount" }
        v = { kind = "amount", formula = "d * h" }"""
    found = estimate(quadrats(2), individuals("", columns), "plot,d,h,fruit|1,1+2,10+20,5|2,3+4,10,7")
    assert found["mean"].to_dict() == approx({"count": 2, "fruit": 6, "v": 60})
    with pytest.raises(GeoslssError, match="fewer stems"):
        estimate(quadrats(2), individuals("", columns), "plot,d,h,fruit|1,1+2+3,10+20,5|2,3,10,7")


def test_a_second_table_cannot_add_an_individual_by_a_mistyped_tag():
    text = individuals('key = "tag"', 'tag = {}\nd = {}\nh = { kind = "mean" }')
    with pytest.raises(GeoslssError, match="P002.*no such tag"):
        estimate(quadrats(2), text, ["plot,tag,d|1,a,20|1,b,30|2,a,20", "plot,tag,h|1,a,10|2,x,12"])


def test_a_column_that_one_crew_lacks_is_named():
    text = individuals("", 'd = {}\nh = { kind = "mean" }')
    assert "has no h" in said(estimate(quadrats(3), text, ["plot,d,h|1,2,1|2,3,2", "plot,d,height|3,2,9"]))


def test_a_blank_cannot_drop_a_measured_row_in_silence():
    text = individuals('where = "damage != dead"', 'damage = { enum = ["dead", "fork"] }\nd = {}')
    with pytest.raises(GeoslssError, match="give it a default"):
        estimate(quadrats(2), text, "plot,damage,d|1,,10|2,fork,12")


@pytest.mark.parametrize(
    ("wide", "rows"),
    [("columns", "plot,Poa,Carex|1,10,20|2,.,-"), ("rows", "sp,P001,P002|Poa,10,.|Carex,20,-")],
)
def test_dots_in_a_wide_table_show_an_empty_plot(wide, rows):
    text = f"""[tables.t]
        row = "species"
        by = ["sp"]
        wide = "{wide}"
        columns = {{ sp = {{}}, cover = {{ kind = "mean", absent = "zero" }} }}"""
    assert estimate(quadrats(2), text, rows).loc["cover", "mean"] == approx(15)


def test_a_name_that_two_lookups_have_must_say_which(tmp_path):
    (tmp_path / "a.csv").write_text("code,f\nQR,0.6\n")
    columns = 'sp = { lookup = "a.csv" }\nhost = { lookup = "a.csv" }\nm = { kind = "amount", formula = "f" }'
    with pytest.raises(GeoslssError, match=r"Say which, like sp\.f"):
        protocol(individuals("", columns), tmp_path)
