"""Sheets that a protocol shapes are filled in as a crew would, and read back. All data are synthetic."""

import csv
import datetime
import json
import math

import geopandas as gpd
import openpyxl
import pytest
import shapely
from export_records import pdf_pages

import geoslss
from geoslss import GeoslssError, GeoslssWarning

pytestmark = pytest.mark.may_warn("of freedom", "show no variation")

CODES = [f"sp{i:03d}" for i in range(300)]
SEVERAL = """
visit = "year"
[plots.columns]
status = { headings = ["Visited"], values = { yes = "measured", no = "inaccessible" } }
canopy = { kind = "mean", unit = "%", minimum = 0, maximum = 100, description = "=Seen from below" }
[tables.trees]
row = "individual"
sheet = "Big trees"
key = "tag"
where = "status = live"
circles = [{ radius = 5, where = "dbh < 10" }]
[tables.trees.columns]
tag = { type = "string" }
species = { lookup = "species.csv" }
status = { enum = ["live", "dead"], values = { L = "live", D = "dead" } }
dbh = { unit = "cm", minimum = 1, maximum = 300, missing = [999], headings = ["Pierśnica"] }
mass = { kind = "amount", unit = "kg", formula = "density * dbh" }
[tables.pins]
row = "hit"
subplots = ["pin"]
by = ["plant"]
[tables.pins.columns]
plant = { enum = ["grass", "=moss"] }
[tables.cores]
row = "layer"
depth = "depth"
[tables.cores.columns]
depth = { type = "string" }
stock = { kind = "per-ha", unit = "t/ha", minimum = 0 }
"""
WIDE = """
[tables.plants]
row = "species"
by = ["species"]
wide = "{wide}"
{more}
[tables.plants.columns]
species = {{ type = "string" {known} }}
cover = {{ kind = "mean", scale = "braun-blanquet" }}
"""
OF_PLOTS = """
[plots.columns]
nests = { kind = "amount", type = "integer", minimum = 0 }
litter_depth = { kind = "mean", unit = "cm", headings = ["Litter depth", "litter"] }
canopy_closure = { kind = "mean", unit = "%" }
"""


def planned(folder, protocol, **options):
    """Four plots in a hectare."""
    if "\n" in protocol:
        (folder / "species.csv").write_text("code,density\n" + "".join(f"{one},2\n" for one in CODES))
        (folder / "protocol.toml").write_text(protocol, encoding="utf-8")
        protocol = folder / "protocol.toml"
    options = options if "plot_radius" in options else {"plot_size": 10} | options
    region = gpd.GeoSeries([shapely.box(500_000, 5_500_000, 500_100, 5_500_100)], crs=32632)
    return geoslss.plan(region, **{"n": 4, "seed": 1, "protocol": protocol} | options)


def header(page):
    return [cell.value for cell in page[1]]


def fill(path, **sheets):
    """Type rows under their headings. A row that came with the sheet is used for its plot, once."""
    book = openpyxl.load_workbook(path)
    for title, lines in sheets.items():
        page, used = book[title.replace("_", " ")], set()
        names = header(page)
        for line in lines:
            free = (i for i in range(2, 999) if i not in used)
            row = next(i for i in free if page.cell(i, 1).value in (None, line[names[0]]))
            used.add(row)
            for name, value in line.items():
                cell = page.cell(row, names.index(name) + 1, value)
                cell.data_type = "s" if isinstance(value, str) else cell.data_type
    book.save(path)
    return path


def fill_csv(path, lines):
    """Copy a plot's row for each of its records."""
    with path.open(encoding="utf-8-sig", newline="") as stream:
        plots = list(csv.DictReader(stream))
    with path.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(plots[0]))
        writer.writeheader()
        for plot in plots:
            own = [line for line in lines if line["plot_id"] == plot["plot_id"]]
            writer.writerows(plot | line for line in own or [{}])
    return path


def measured(ids, **more):
    return [{"plot_id": one, "status": "measured"} | more for one in ids]


def results(survey, path, **options):
    checked = survey.check(path, **options)
    assert checked.empty, str(checked)
    return survey.estimate(path, **options)


IDS = ["P001", "P002", "P003", "P004"]
TREES = [
    {"plot_id": "P001", "tag": "007", "species": "oak", "dbh (cm)": 20, "height (m)": 10},
    {"plot_id": "P001", "tag": "7", "species": "oak", "dbh (cm)": 40, "height (m)": 20},
    {"plot_id": "P002", "tag": "1", "species": "oak", "dbh (cm)": 20, "height (m)": 12},
    {"plot_id": "P003", "tag": "1", "species": "oak", "alive": "no", "dbh (cm)": 30},
]
LAYERS = [
    {"plot_id": one, "top (cm)": top, "bottom (cm)": top + 10, "carbon (%)": i + 1, "bulk_density (g/cm3)": 1}
    for i, one in enumerate(IDS)
    for top in (0, 10)
]
PLANTS = [
    {"plot_id": "P001", "species": "Poa", "cover (%)": 30},
    {"plot_id": "P002", "species": "Poa", "cover (%)": 10},
]
STARTERS = {
    "forest": ("trees", TREES, "ba", "total", 25 * math.pi * (0.01 + 0.04 + 0.01)),
    "soil": ("layers", LAYERS, "stock", "total", 20 * 2.5),
    "vegetation": ("plants", PLANTS, "Poa", "mean", 10),
}


def value(result, name, field="total"):
    return result[result["variable"] == name][field].iloc[-1]


@pytest.mark.parametrize("file", ["sheet.xlsx", "sheet.csv", "plots.csv"])
@pytest.mark.parametrize("starter", STARTERS)
def test_a_starters_sheet_gives_the_result_worked_by_hand(tmp_path, starter, file):
    title, lines, name, field, expected = STARTERS[starter]
    survey = planned(tmp_path, starter)
    path = survey.export(tmp_path / file)
    if path.suffix == ".xlsx":
        fill(path, plots=measured(IDS), **{title: lines})
    else:
        fill_csv(path, lines + measured(set(IDS) - {line["plot_id"] for line in lines}))
    assert value(results(survey, path), name, field) == pytest.approx(expected)


def several(survey, path, years):
    """Each plot has a mass of 2 * 20 + 4 * 2 * 5 = 80 kg, times the number of the visit. P004 is empty."""
    sheets = {"plots": [], "Big_trees": [], "pins": [], "cores": []}
    for times, year in enumerate(years, start=1):
        for one in IDS:
            start = {"plot_id": one, "year": year}
            sheets["plots"].append(start | {"status": "yes", "canopy (%)": 10 * int(one[-1])})
            stems = [("007", "L", 20), ("7", "live", 5), ("8", "D", 50)] * (one != "P004")
            for tag, status, dbh in stems:
                tree = {"tag": tag, "species": "sp299", "status": status, "Pierśnica (cm)": dbh + times - 1}
                sheets["Big_trees"].append(start | tree)
            sheets["pins"] += [start | {"pin": "1", "plant": "=moss"}, start | {"pin": "2"}]
            sheets["cores"] += [start | {"depth": d, "stock (t/ha)": int(one[-1])} for d in ("0-10", "10-30")]
    return fill(survey.export(path), **sheets)


@pytest.mark.parametrize("years", [["2026"], ["2026", "2027"]])
def test_several_tables_with_visits_headings_codes_and_circles(tmp_path, years):
    survey = planned(tmp_path, SEVERAL, plot_radius=10)
    result = results(survey, several(survey, tmp_path / "sheet.xlsx", years))
    growth = len(years) - 1
    in_plot = 2 * (20 + growth) + 4 * 2 * (5 + growth)
    assert value(result, "mass") == pytest.approx(in_plot * survey.plots["weight"][:3].sum())
    assert value(result, "cover", "mean") == pytest.approx(50)


def test_cells_offer_their_codes_and_limits_and_keep_text(tmp_path):
    book = openpyxl.load_workbook(planned(tmp_path, SEVERAL, plot_radius=10).export(tmp_path / "s.xlsx"))
    page = book["Big trees"]
    assert header(page) == ["plot_id", "year", "tag", "species", "status", "Pierśnica (cm)", "notes"]
    checks = {str(one.sqref)[0]: one for one in page.data_validations.dataValidation}

    def offered(letter):
        return [
            cell.value for (cell,) in book["Codes"][checks[letter].formula1.split("!")[1].replace("$", "")]
        ]

    assert (offered("A"), offered("D"), offered("E")) == (IDS, CODES, ["live", "dead", "L", "D"])
    assert "F2<=300" in checks["F"].formula1
    assert checks["F"].prompt == "A number from 1 to 300 cm. Not measured: 999."
    assert page["C2"].number_format == page.column_dimensions["C"].number_format == "@"
    assert book["cores"]["C2"].number_format == "@"
    assert page["F2"].number_format == "General"
    assert not any(cell.data_type == "f" for one in book for row in one.iter_rows() for cell in row)


@pytest.mark.parametrize(
    ("wide", "known", "file"),
    [
        ("columns", True, "s.xlsx"),
        ("columns", True, "s.csv"),
        ("rows", True, "s.xlsx"),
        ("columns", False, "s.xlsx"),
        ("rows", False, "s.xlsx"),
        ("rows", False, "s.csv"),
    ],
)
@pytest.mark.parametrize("quadrats", [False, True])
def test_species_are_laid_out_wide_where_they_are_known(tmp_path, wide, known, file, quadrats):
    more = 'subplots = ["quadrat"]\nsubplots_per_plot = 2' * quadrats
    survey = planned(tmp_path, WIDE.format(wide=wide, more=more, known=', enum = ["Poa", "Carex"]' * known))
    found = [("P001", "Poa", "3"), ("P002", "Poa", "+"), ("P003", "Carex", "2a")]
    if not known:
        lines = [{"plot_id": plot, "species": name, "cover (%)": code} for plot, name, code in found]
    elif wide == "columns":
        lines = [{"plot_id": plot, name: code} for plot, name, code in found]
    else:
        lines = [{"species": "Poa", "P001": "3", "P002": "+"}, {"species": "Carex", "P003": "2a"}]
    lines = [line | ({"quadrat": "1"} if quadrats else {}) for line in lines]
    path = survey.export(tmp_path / file)
    if file == "s.csv":
        fill_csv(path, lines + measured(["P004"]))
    else:
        fill(path, plots=measured(IDS), plants=lines)
    assert value(results(survey, path), "Poa", "mean") == pytest.approx(38 / 4 / (1 + quadrats))


@pytest.mark.parametrize("file", ["s.xlsx", "s.csv"])
@pytest.mark.parametrize(
    "rule", ["", '[plots]\nabsent = "empty"', '[plots.columns]\nstatus = { default = "measured" }']
)
def test_an_untouched_row_is_no_empty_plot(tmp_path, file, rule):
    survey = planned(tmp_path, f"{geoslss.protocol('forest')}\n{rule}")
    path = survey.export(tmp_path / file)
    fill(path, trees=TREES) if file == "s.xlsx" else fill_csv(path, TREES)
    with pytest.raises(GeoslssError, match="P004"):
        survey.estimate(path)


@pytest.mark.may_warn("lists no trees")
def test_a_table_left_wholly_blank_is_mentioned(tmp_path):
    survey = planned(tmp_path, "forest")
    path = fill(survey.export(tmp_path / "s.xlsx"), plots=measured(IDS))
    with pytest.warns(GeoslssWarning, match="Nothing was found|undefined"):
        assert "Plots with no trees count as empty: P001, P002" in str(survey.estimate(path))


@pytest.mark.may_warn("eserve", "replaced")
@pytest.mark.parametrize("file", ["s.xlsx", "s.csv"])
def test_a_panel_with_a_reserve_in_use(tmp_path, file):
    survey = planned(tmp_path, "forest", n=8, panels=2, reserves=4)
    own = survey.plots[survey.plots["panel"] == 1]
    lost, *main = own["plot_id"][own["reserve"] == 0]
    spare = own["plot_id"][own["reserve"] == 1].item()
    trees = [{"plot_id": one, "species": "oak", "dbh (cm)": 20, "height (m)": 9} for one in main]
    statuses = [{"plot_id": lost, "status": "replaced"}, *measured([spare])]
    path = survey.export(tmp_path / file, panel=1)
    fill(path, plots=statuses, trees=trees) if file == "s.xlsx" else fill_csv(path, trees + statuses)
    assert survey.check(path).empty
    assert value(survey.estimate(path, panel=1), "count") == pytest.approx(75)


@pytest.mark.may_warn("leaves out canopy_closure", "no result for canopy_closure")
@pytest.mark.parametrize("suffix", [".shp", ".geojson", ".csv", ".xlsx"])
def test_columns_of_whole_plots_read_back_from_every_format(tmp_path, suffix):
    survey = planned(tmp_path, OF_PLOTS)
    path = survey.export(tmp_path / f"out{suffix}")
    names = {
        ".shp": ["nests", "litter"],
        ".geojson": ["nests", "litter_depth", "canopy_closure"],
    }.get(suffix, ["nests", "Litter depth (cm)", "canopy_closure (%)"])
    lines = [{"plot_id": one} | dict.fromkeys(names, i) for i, one in enumerate(IDS)]
    if suffix in (".shp", ".geojson"):
        layer = gpd.read_file(path)
        assert list(layer.loc[:, "status":"notes"])[1:-1] == names
        layer.assign(**dict.fromkeys(names, range(4))).to_file(path)
    else:
        fill(path, plots=lines) if suffix == ".xlsx" else fill_csv(path, lines)
    result = results(survey, path)
    assert value(result, "nests") == pytest.approx(150)
    assert value(result, "litter_depth", "mean") == pytest.approx(1.5)


def test_a_shapefile_says_what_it_leaves_out(tmp_path):
    with pytest.warns(GeoslssWarning, match="leaves out canopy_closure"):
        planned(tmp_path, OF_PLOTS).export(tmp_path / "s.shp")


def test_a_csv_keeps_a_trees_status_and_position_apart_from_the_plots(tmp_path):
    protocol = """
    [tables.trees]
    row = "individual"
    where = "status = live"
    [tables.trees.columns]
    status = { enum = ["live", "dead"] }
    row = { type = "integer" }
    """
    survey = planned(tmp_path, protocol)
    lines = [{"plot_id": one, "status": "live", "row": 7} for one in IDS[:3]]
    path = fill_csv(
        survey.export(tmp_path / "s.csv"), [*lines, {"plot_id": "P004", "plot_status": "measured"}]
    )
    assert value(results(survey, path), "count") == pytest.approx(75)


def test_a_csv_refuses_several_tables(tmp_path):
    with pytest.raises(GeoslssError, match=r"Big trees, pins, cores\. Export to \.xlsx"):
        planned(tmp_path, SEVERAL, plot_radius=10).export(tmp_path / "s.csv")
    assert not (tmp_path / "s.csv").exists()


@pytest.mark.parametrize("option", [{"fields": "dbh"}, {"tally": True}])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".pdf"])
def test_fields_and_tally_are_refused_beside_a_protocol(tmp_path, option, suffix):
    with pytest.raises(GeoslssError, match=f"protocol says what is recorded, so {next(iter(option))}"):
        planned(tmp_path, "forest").export(tmp_path / f"s{suffix}", **option)


def test_a_table_may_have_the_name_of_a_sheet_of_help_but_not_one_that_excel_forbids(tmp_path):
    protocol = '[tables.nests]\nrow = "individual"\nsheet = "{}"\n'
    survey = planned(tmp_path, protocol.format("slopes"))
    path = fill(survey.export(tmp_path / "s.xlsx"), plots=measured(IDS), slopes=[{"plot_id": "P001"}] * 2)
    assert value(results(survey, path), "count") == pytest.approx(50)
    with pytest.raises(GeoslssError, match="'a/b' cannot name a sheet"):
        planned(tmp_path, protocol.format("a/b")).export(tmp_path / "t.xlsx")


def test_layers_carry_the_rule_of_a_tables_circles(tmp_path):
    path = planned(tmp_path, SEVERAL, plot_radius=10).export(tmp_path / "s.geojson")
    search = json.loads(path.read_text())["features"][0]["properties"]["search"]
    assert search.endswith("trees: From the centre, record dbh < 10 only within 5 m; all else within 10 m.")


@pytest.mark.slow
def test_the_pdf_has_a_form_for_each_table(tmp_path):
    pages = pdf_pages(planned(tmp_path, SEVERAL, plot_radius=10).export(tmp_path / "s.pdf"))
    _, plots, trees, pins, cores, *rest = (" ".join(page.split()) for page in pages)
    assert "canopy (%)" in plots
    for words in ("Big trees", "dbh < 10 only within 5 m", "L = live", "from 1 to 300 cm", "999"):
        assert words in trees
    assert "grass, =moss" in pins
    assert "within" not in pins
    assert "stock (t/ha)" in cores
    assert all(code in " ".join(rest) for code in CODES)
    assert "For 5 m" in rest[-1]


@pytest.mark.parametrize("file", ["s.xlsx", "s.csv"])
def test_the_plans_subplots_hold_for_the_protocols_trees(tmp_path, file):
    survey = planned(tmp_path, "forest", plot_radius=10, subplots=[(5, "dbh < 30")])
    path = survey.export(tmp_path / file)
    fill(path, plots=measured(IDS), trees=TREES) if file == "s.xlsx" else fill_csv(
        path, TREES + measured(["P004"])
    )
    weight = survey.plots["weight"]
    assert value(results(survey, path), "count") == pytest.approx(5 * weight[0] + 4 * weight[1])


@pytest.mark.parametrize("file", ["s.xlsx", "s.csv"])
def test_quadrats_of_plots_with_dates_and_a_weight_of_their_own(tmp_path, file):
    protocol = """
    [plots]
    subplots = ["quadrat"]
    [plots.columns]
    plot_id = { headings = ["Fläche"] }
    day = { type = "date" }
    grazed = { type = "boolean", kind = "mean" }
    weight = { kind = "mean", unit = "g", below_limit = "zero" }
    notes = { type = "string" }
    """
    survey = planned(tmp_path, protocol)
    day = datetime.date(2026, 6, 30)
    lines = [
        {"plot_id": one, "quadrat": quadrat, "day": day, "grazed": grazed, "weight (g)": weight}
        for i, one in enumerate(IDS)
        for quadrat, grazed, weight in (("1", "yes", 2 * i), ("2", "no", "<0.5"))
    ]
    path = survey.export(tmp_path / file)
    result = results(survey, fill(path, plots=lines) if file == "s.xlsx" else fill_csv(path, lines))
    assert (value(result, "weight", "mean"), value(result, "grazed", "mean")) == pytest.approx((1.5, 0.5))


def test_tables_that_name_one_sheet_share_it(tmp_path):
    table = '[tables.{0}]\nrow = "individual"\nsheet = "stems"\nwhere = "form = {0}"\n'
    table += '[tables.{0}.columns]\nform = {{ enum = ["{0}"] }}\n{1} = {{ kind = "amount" }}\n'
    table = table.replace('["{0}"]', '["tree", "log"]')
    survey = planned(tmp_path, table.format("tree", "mass") + table.format("log", "length"))
    lines = [{"plot_id": "P001", "form": "tree", "mass": 2}, {"plot_id": "P002", "form": "log", "length": 3}]
    result = results(survey, fill(survey.export(tmp_path / "s.xlsx"), plots=measured(IDS), stems=lines))
    assert (value(result, "mass"), value(result, "length")) == pytest.approx((50, 75))
