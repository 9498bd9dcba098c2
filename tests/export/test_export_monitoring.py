"""Exports of panels, added plots, insets, sites and lines. All the ground here is synthetic."""

import xml.etree.ElementTree as ET
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from export_records import pdf_pages
from matplotlib.figure import Figure

import geoslss
from geoslss.export.captions import headline
from geoslss.export.formats import export
from geoslss.export.maps import draw_map
from geoslss.vocabulary import EXPORT_SUFFIXES

CORNER = np.array([500_000, 4_000_000])
FIELD = gpd.GeoSeries([shapely.box(*CORNER, *CORNER + 600)], crs=32617)


def features(kind, count=60):
    xy = CORNER + np.random.default_rng(1).uniform(0, 5000, (count, 2))
    shapes = (
        shapely.linestrings(np.stack([xy, xy + (300, 90)], axis=1)) if kind == "line" else shapely.points(xy)
    )
    names = {
        "code": [f"{i:03d}" for i in range(count)],
        "a long remark": "=1+1",
        "depth": np.arange(count) / 4,
    }
    return gpd.GeoDataFrame(
        names, geometry=shapely.buffer(shapes, 60) if kind == "polygon" else shapes, crs=32617
    )


def drawn(record):
    return draw_map(record, Figure(figsize=(8, 8)).add_subplot())


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frame", "kind", "extent"),
    [
        *(("sites", kind, "among 60 sites") for kind in ("point", "line", "polygon")),
        ("lines", "line", "along 18.79 km"),
    ],
)
def test_sites_and_lines_go_out_with_their_attributes_and_come_back(frame, kind, extent, tmp_path):
    survey = geoslss.plan(features(kind), 12, frame=frame, seed=1)
    with pytest.warns(geoslss.GeoslssWarning, match="a_long_rem"):
        files = {suffix: survey.export(tmp_path / f"a{suffix}") for suffix in EXPORT_SUFFIXES}
    codes = survey.plots["code"].tolist()
    for suffix in (".shp", ".geojson"):
        assert gpd.read_file(files[suffix])["code"].tolist() == codes
    book = pd.read_excel(files[".xlsx"], dtype=object)
    assert book["code"].tolist() == codes and set(book["a long remark"]) == {"=1+1"}
    assert (
        gpd.read_file(files[".gpx"], layer="waypoints")["desc"].str.extract(r"code: (\d+)")[0].tolist()
        == codes
    )
    shapes = [one.tag.split("}")[1] for one in ET.parse(files[".kml"]).iter()]
    outlined = 12 * (frame == "sites")
    assert shapes.count("Polygon") == outlined * (kind == "polygon")
    assert shapes.count("LineString") == outlined * (kind == "line")
    pages = pdf_pages(files[".pdf"])
    assert extent in pages[0] and frame.title() in pages[0] and f"code: {codes[0]}" in pages[1]
    assert frame.title() in survey.explore().get_root().render()

    sheet = pd.read_csv(files[".csv"]).assign(count=np.arange(12) % 5)
    pd.testing.assert_frame_equal(survey.estimate(sheet), survey.estimate(sheet[["plot_id", "count"]]))


def test_a_map_of_many_sites_draws_each_spot_once():
    record = geoslss.plan(features("point"), 12, frame="sites", seed=1)._record
    crowd = replace(record, region=record.region.iloc[np.arange(60_000) % 60])
    assert [len(line.get_xdata()) for line in drawn(crowd).lines] == [60, 12]


@pytest.mark.may_warn("of freedom")
def test_sites_in_one_straight_line_have_a_map(tmp_path):
    sites = gpd.GeoSeries.from_xy(np.full(20, 500_000), 4e6 + 10 * np.arange(20), crs=32617)
    assert geoslss.plan(sites, 4, frame="sites", seed=1).export(tmp_path / "a.png").exists()


def test_panels_show_everywhere_and_keep_their_symbols_alone(tmp_path):
    survey = geoslss.plan(FIELD, 18, plot_size=5, panels=3, reserves=3, seed=1)
    plots, record = survey.plots, survey._record
    assert pd.read_csv(survey.export(tmp_path / "a.csv"))["panel"].tolist() == plots["panel"].tolist()
    points = gpd.read_file(survey.export(tmp_path / "a.gpx"), layer="waypoints")
    assert points["cmt"].str.extract(r"Panel (\d)")[0].astype(int).tolist() == plots["panel"].tolist()
    assert (
        len(set(zip(points["sym"][:18], plots["panel"], strict=False))) == points["sym"][:18].nunique() == 3
    )
    assert "same panel" in " ".join(pdf_pages(survey.export(tmp_path / "a.pdf"))[1].split())

    second = plots["panel"] == 2
    alone = replace(record, plots=plots[second], footprints=record.footprints[second])
    assert headline(alone).startswith("6 plots and 1 reserve of panel 2 (of 3) in 36 ha")
    whole, (one, _) = drawn(record), drawn(alone).lines
    assert legend(whole)[2] == "Panel 2" and len({line.get_marker() for line in whole.lines[::2]}) == 3
    assert (one.get_marker(), one.get_mfc()) == (whole.lines[2].get_marker(), whole.lines[2].get_mfc())
    assert one.get_xdata() == pytest.approx(plots["x"][second][:6].to_numpy())


def test_more_panels_than_symbols_are_written_after_the_names():
    survey = geoslss.plan(FIELD, 20, panels=10, seed=1)
    labels = {text.get_text() for text in drawn(survey._record).texts}
    assert {f"{plot.plot_id}/{plot.panel}" for plot in survey.plots.itertuples()} <= labels


def test_an_inset_is_named():
    record = geoslss.plan(FIELD, 9, inset=50, seed=1)._record
    assert "25 ha of inner ground, 50 m" in headline(record) and "Inner ground" in legend(drawn(record))


def test_added_plots_say_so_and_their_sheet_reads_back(tmp_path):
    first = geoslss.plan(FIELD, 9, plot_radius=10, seed=1)
    record = first.extend(4, seed=5)._record
    assert headline(record).startswith("13 plots") and headline(record).endswith("extended with seed 5")
    texts = gpd.read_file(export(record, tmp_path / "a.gpx"), layer="waypoints")["cmt"][:13]
    assert texts.str.startswith("Added at stage 2.").tolist() == [False] * 9 + [True] * 4
    assert "Added at stage 2." in pdf_pages(export(record, tmp_path / "a.pdf"))[1]
    sheet = pd.read_csv(export(record, tmp_path / "a.csv")).assign(count=np.arange(13) % 5)
    estimates = geoslss.load(export(record, tmp_path / "a.gpkg")).estimate(sheet)
    assert sheet["stage"].tolist() == [1] * 9 + [2] * 4 and estimates["variable"].tolist() == ["count"]
