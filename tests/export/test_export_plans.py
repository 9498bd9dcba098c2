"""Every export and the report, on real plans of each kind."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import geoslss
from geoslss.export.crew import instructions
from geoslss.report.methods import methods_paragraph
from geoslss.vocabulary import EXPORT_SUFFIXES

DATA = Path(__file__).parents[2] / "sample_data"
PLANS = {
    "cells": ({"n": 12, "design": "ktuple", "grid": 6, "rotate": 20}, "regular grid of 6 × 6 cells"),
    "strata": ({"n": 12, "plot_radius": 80, "strata": "habitat", "reserves": 3}, "3 strata"),
    "cores": ({"n": 7, "grid": "6x6x6", "z_range": (-3, 0), "points": True}, "z = -3 m to z = 0 m"),
}


def filled(sheet):
    return sheet.assign(count=np.where(sheet["status"] == "reserve", np.nan, np.arange(len(sheet)) ** 2 % 7))


@pytest.mark.slow
@pytest.mark.may_warn("drawn cells fell inside", "of freedom")
@pytest.mark.parametrize("kind", PLANS)
def test_out_and_back(kind, tmp_path):
    options, phrase = PLANS[kind]
    planned = geoslss.plan(DATA / "reserve.gpkg", seed=3, **options)
    survey = geoslss.load(planned.save(tmp_path / "survey.gpkg"))
    files = {suffix: survey.export(tmp_path / f"plots{suffix}") for suffix in EXPORT_SUFFIXES}
    for suffix, layer in {".gpx": "waypoints", ".kml": "Plots", ".shp": None, ".geojson": None}.items():
        points = gpd.read_file(files[suffix], layer=layer).to_crs(planned.plots.crs)
        assert points.distance(planned.plots.geometry).max() < 0.01

    sheet = filled(pd.read_csv(files[".csv"]))
    book = openpyxl.load_workbook(files[".xlsx"])
    for row, value in enumerate(sheet["count"], start=2):
        book.worksheets[0].cell(row, sheet.columns.get_loc("count") + 1, None if np.isnan(value) else value)
    book.save(files[".xlsx"])
    estimates = survey.estimate(files[".xlsx"], report=tmp_path / "report.html")
    pd.testing.assert_frame_equal(estimates, planned.estimate(sheet[["plot_id", "count"]].dropna()))

    page = (tmp_path / "report.html").read_text("utf-8")
    shown = float(re.search(r"<td><strong>(.*?)<", page)[1].replace(",", ""))
    assert shown == pytest.approx(estimates["mean" if kind == "cores" else "total"][0], rel=1e-3)
    assert phrase in page and "seed 3" in page and page.count("Variances were estimated") == 1


@pytest.mark.may_warn("drawn cells fell inside")
def test_a_point_in_a_voxel_says_where_to_measure(tmp_path):
    survey = geoslss.plan(DATA / "reserve.gpkg", seed=3, **PLANS["cores"][0])
    texts = gpd.read_file(survey.export(tmp_path / "plots.gpx"), layer="waypoints")["desc"]
    depths = texts.str.extract(r"point at z (\S+) m")[0].astype(float)
    np.testing.assert_allclose(depths, survey.plots["z"], atol=1e-3)


@pytest.mark.may_warn("of freedom")
@pytest.mark.parametrize(("lon", "lat"), [(12.2, 65), (17.8, 65), (17.8, -45)])
def test_the_correction_from_grid_to_true_bearings(lon, lat):
    region = gpd.GeoSeries([shapely.Point(lon, lat).buffer(0.01)], crs=4326)
    survey = geoslss.plan(region, n=4, plot_size=10, seed=1)
    sign, angle = re.search(r"grid bearing ([+-]) (\S+)", " ".join(instructions(survey._record, []))).groups()
    ends = survey.plots.geometry[:1], survey.plots.geometry[:1].translate(0, 100)
    azimuth = Geod(ellps="WGS84").inv(*np.ravel([end.to_crs(4326).get_coordinates() for end in ends]))[0]
    assert abs(azimuth) > 1 and float(sign + angle) == pytest.approx(azimuth, abs=0.07)


def test_methods_tell_of_merged_strata(tmp_path):
    survey = geoslss.plan(DATA / "reserve.gpkg", n=15, plot_size=20, strata="habitat", seed=1)
    sheet = filled(pd.read_csv(survey.export(tmp_path / "sheet.csv")))
    for merge in (None, "heath,woodland"):
        paragraph, _ = methods_paragraph(survey._record, survey.estimate(sheet, merge_strata=merge))
        assert ("were merged" in paragraph) == bool(merge)
