"""What the crew needs to lay a plot out: centres, subplots, rectangles, tapes, slopes and sketches."""

import re
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from export_records import pdf_pages

import geoslss
from geoslss.export.formats import export
from geoslss.export.outlines import circle_centres, whole_outlines
from geoslss.storage.migrations import migrated
from geoslss.support import PLACEMENT
from geoslss.vocabulary import CENTRE_COLUMNS

FIXTURES = Path(__file__).parents[1] / "fixtures"
# A synthetic wood so narrow that most plots meet its edge.
WOOD = shapely.LineString([(500_000, 4_000_000), (500_300, 4_000_200), (500_500, 4_000_000)]).buffer(14)


def plan(n=24, **options):
    return geoslss.plan(WOOD, n, seed=2, assume_crs="EPSG:32617", **options)


@pytest.fixture(scope="module")
def circles():
    return plan(plot_radius=15, reserves=2)


def as_release_2(record):
    """The same survey as it was saved before circles had centre columns."""
    plots = record.plots.drop(columns=list(CENTRE_COLUMNS))
    sample, meta = record.sample.drop(columns=list(PLACEMENT)), replace(record.meta, added_columns=[])
    return migrated(replace(record, plots=plots, sample=sample, meta=meta))


@pytest.mark.slow
@pytest.mark.parametrize("old", [False, True])
def test_every_format_gives_the_centre_from_which_the_footprint_was_drawn(circles, old, tmp_path):
    record = as_release_2(circles._record) if old else circles._record
    ids, grounds = circles.plots["plot_id"], circles.footprints.geometry

    def misfit(points):
        return points.to_crs(32617).buffer(15, 64).intersection(WOOD).hausdorff_distance(grounds, align=False)

    apart = misfit(circles.plots.geometry).to_numpy() > 0.3
    assert 3 < apart.sum() < len(ids)
    names = np.where(apart, ids.str.replace("P", "C"), ids)
    gpx = gpd.read_file(export(record, tmp_path / "a.gpx", corners=True), layer="waypoints").set_index("name")
    assert gpx.index.is_unique and misfit(gpx.geometry[names]).max() < 0.3
    assert gpx["cmt"][ids].str.contains("CENTRE is C").tolist() == apart.tolist()
    assert gpx["cmt"][ids].str.contains("horizontal").all()
    kml = gpd.read_file(export(record, tmp_path / "a.kml"), layer="Centres").set_index("Name")
    assert kml.distance(gpx.geometry[names[apart]]).max() == 0

    printed = "".join(pdf_pages(export(record, tmp_path / "a.pdf"))[1:])
    listed = [re.search(rf"^ *{name} +(\S+).*?(-\d+\.\d+)", printed, re.S | re.M).groups() for name in ids]
    for sheet in (
        pd.read_csv(export(record, tmp_path / "a.csv")),
        pd.read_excel(export(record, tmp_path / "a.xlsx")),
        pd.DataFrame(listed, columns=["centre_lat", "centre_lon"]).astype(float),
    ):
        assert misfit(gpd.GeoSeries.from_xy(sheet["centre_lon"], sheet["centre_lat"], crs=4326)).max() < 0.3


def test_old_centres_are_recovered_exactly(circles):
    found = circle_centres(as_release_2(circles._record))[["centre_x", "centre_y"]]
    np.testing.assert_allclose(found, circles.plots[["centre_x", "centre_y"]], rtol=0, atol=1e-6)


@pytest.mark.may_warn("show no variation")
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_an_earlier_releases_sheet_has_centres_and_reads_back(suffix, tmp_path):
    survey = geoslss.load(FIXTURES / "survey-v2-classes.gpkg")
    path = survey.export(tmp_path / f"sheet{suffix}")
    sheet = pd.read_csv(path) if suffix == ".csv" else pd.read_excel(path)
    centres = gpd.GeoSeries.from_xy(sheet["centre_lon"], sheet["centre_lat"], crs=4326).to_crs(
        survey.plots.crs
    )
    assert centres.buffer(12.03).covers(survey.footprints.geometry).all()
    pd.testing.assert_frame_equal(survey.estimate(path), survey.estimate())


@pytest.mark.slow
@pytest.mark.may_warn("drawn cells fell inside")
@pytest.mark.parametrize(
    "options",
    [{"plot_radius": 15}, {"plot_size": "12x40", "rotate": 25}, {"cell_size": 20, "rotate": -70, "n": 200}],
)
def test_whole_outlines_clip_to_the_footprints_and_each_is_sketched(options, tmp_path):
    survey = plan(**options)
    record, split = survey._record, survey.plots["search"].str.contains("split").to_numpy()
    outlines, grounds = whole_outlines(record), survey.footprints.geometry.to_numpy()
    assert shapely.area(outlines) == pytest.approx(record.meta.plot_area_m2, rel=0.002)
    wrong = shapely.symmetric_difference(shapely.intersection(outlines, WOOD), grounds)
    assert shapely.area(wrong[~split]).max() < 0.015 * record.meta.plot_area_m2
    assert shapely.covers(shapely.buffer(outlines[split], 1e-6), grounds[split]).all()
    sketched = re.findall(r"(P\d+): ", "".join(pdf_pages(survey.export(tmp_path / "a.pdf"))))
    assert sketched == list(survey.plots["plot_id"][shapely.area(grounds) < record.meta.plot_area_m2 - 1e-5])


def test_a_belts_corners_go_round_it(tmp_path):
    square = shapely.box(500_000, 4_000_000, 501_000, 4_001_000)
    survey = geoslss.plan(square, 9, plot_size="2x50", rotate=30, seed=1, assume_crs="EPSG:32617")
    points = gpd.read_file(survey.export(tmp_path / "a.gpx", corners=True), layer="waypoints").to_crs(32617)
    for name, ground in zip(survey.plots["plot_id"], survey.footprints.geometry, strict=True):
        corners = points[points["name"].str.fullmatch(f"{name}[A-H]")].get_coordinates()
        assert shapely.Polygon(corners).symmetric_difference(ground).area < 0.2


def test_slope_tables_hold_the_surveys_own_distances(tmp_path):
    survey = plan(6, plot_radius=12.62, subplots="4:dbh < 10")
    table = pd.read_excel(survey.export(tmp_path / "a.xlsx"), "Slopes", index_col=0)
    # On a slope of 45 degrees, the tape is the diagonal of a square.
    assert table.loc[45].to_dict() == {
        "Slope (%)": 100,
        "Factor": 1.414,
        "For 4 m": 5.66,
        "For 12.62 m": 17.85,
    }
    pages = pdf_pages(survey.export(tmp_path / "a.pdf"))
    assert re.search(r"45 +100 +1.414 +5.66 +17.85", pages[-1])
    assert all("dbh < 10 only within 4 m" in " ".join(page.split()) for page in pages[1:-1])


@pytest.mark.may_warn("looks like a mean")
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_tally_sheet_reads_back(suffix, tmp_path):
    survey = plan(6, plot_radius=10, reserves=1, fields="dbh")
    survey.plots.loc[5, "status"] = "non-target"
    trees = pd.DataFrame({"plot_id": [f"P00{i}" for i in (1, 1, 2, 3, 3, 3, 4)], "dbh": np.arange(7.0) + 9})
    trees = pd.concat(
        [trees.assign(species="oak"), pd.DataFrame([{"plot_id": "P005", "status": "measured"}])]
    )
    path = export(survey._record, tmp_path / f"trees{suffix}", tally=True)
    if suffix == ".csv":
        sheet = pd.read_csv(path).set_index("plot_id")
        filled = trees.join(sheet.drop(columns=["dbh", "species", "status"]), on="plot_id")
        pd.concat([sheet[5:].reset_index(), filled]).to_csv(path, index=False)
    else:
        book = openpyxl.load_workbook(path)
        names = [cell.value for cell in book["Tally"][1]]
        assert names == ["plot_id", "status", "species", "dbh", "notes"]
        for row, tree in enumerate(trees.to_dict("records"), start=3):
            for name, value in tree.items():
                book["Tally"].cell(row, names.index(name) + 1, None if pd.isna(value) else value)
        book.save(path)
    sums = {"count": [2, 1, 3, 1, 0], "dbh": [19, 11, 39, 15, 0]}
    expected = survey.estimate(
        pd.DataFrame({"plot_id": survey.plots["plot_id"][:5], **sums}), values=list(sums)
    )
    found = survey.estimate(path, tally=True, values="dbh")
    assert found["total"].tolist() == pytest.approx(expected["total"].tolist())
    assert not [text for text in found.attrs["warnings"] if "not read" in text]


@pytest.mark.may_warn("of freedom", "show no variation")
def test_a_survey_with_subplots_gets_a_tally_that_is_scaled_up(tmp_path):
    square = shapely.box(500_000, 4_000_000, 503_000, 4_003_000)
    survey = geoslss.plan(square, 4, plot_radius=10, subplots="5:dbh < 10", seed=1, assume_crs="EPSG:32617")
    book = openpyxl.load_workbook(path := survey.export(tmp_path / "trees.xlsx"))
    for name in survey.plots["plot_id"]:
        book["Tally"].append([name, None, "oak", 6])
        book["Tally"].append([name, None, "ash", 25])
    book.save(path)
    # A sapling in a quarter of the area stands for four.
    assert survey.estimate(path, tally=True)["mean"].tolist() == pytest.approx([5])


TAPED = {name: {"design": name, "grid": 6, "n": 12} for name in ("srs", "ktuple", "nested")}
TAPED |= {
    "quadrats": {"n": 20, "plot_size": 1, "reserves": 2},
    "circles": {"n": 12, "plot_radius": 6},
    "points": {"n": 9},
    "voxels": {"n": 7, "grid": "6x6x6", "z_range": (-3, 0)},
}


@pytest.mark.slow
@pytest.mark.may_warn("of freedom")
@pytest.mark.parametrize("kind", TAPED)
def test_a_meadows_sheets_give_tape_marks_in_order_and_read_back(kind, tmp_path):
    survey = geoslss.plan("30x48", seed=4, **TAPED[kind])
    sheet = pd.read_csv(survey.export(tmp_path / "a.csv"))
    assert pd.read_excel(survey.export(tmp_path / "a.xlsx"))["plot_id"].equals(sheet["plot_id"])
    assert not {"lon", "lat"} & set(sheet) and sorted(sheet["plot_id"]) == list(survey.plots["plot_id"])
    main = sheet[sheet["status"] != "reserve"]
    assert main["centre_y" if kind == "circles" else "y"].is_monotonic_increasing
    sheet.loc[main.index, "count"] = main["x"].round()
    expected = survey.estimate(sheet[["plot_id", "count"]].dropna())
    pd.testing.assert_frame_equal(survey.estimate(sheet), expected)

    text = "".join(pdf_pages(survey.export(tmp_path / "a.pdf")))
    assert "Corner" in text and not re.search(r"north|bearing|atitude|waypoint|\bN\b", text)
    boxes = survey.footprints.set_index("plot_id").bounds
    for name, box in boxes.iterrows() if kind not in ("circles", "points") else ():
        assert re.search(rf"{name} +{box.minx:g} to {box.maxx:g} +{box.miny:g} to {box.maxy:g} ", text)


def test_a_meadow_refuses_what_needs_the_globe(tmp_path):
    survey = geoslss.plan("50x80", 20, plot_size=1, seed=1)
    asked = [(suffix, {}) for suffix in (".gpx", ".kml", ".kmz", ".geojson")]
    for suffix, options in [*asked, (".pdf", {"route": True}), (".csv", {"corners": True})]:
        with pytest.raises(geoslss.GeoslssError, match="planned with no map"):
            survey.export(tmp_path / f"a{suffix}", **options)
    with pytest.raises(geoslss.GeoslssError, match="planned with no map"):
        survey.explore()
    assert not list(tmp_path.iterdir())
