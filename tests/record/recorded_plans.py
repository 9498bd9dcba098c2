"""The plans whose plots are recorded. The regions are synthetic, or from the sample data."""

import geopandas as gpd
import numpy as np
import shapely
from shapes import CRS, SHAPES
from surveys import CUT, SAMPLE_DATA, SQUARE, X, Y, bands, covariate_rasters, weights_raster

import geoslss

RESERVE, LONGLEAF = SAMPLE_DATA / "reserve.gpkg", SAMPLE_DATA / "longleaf.tif"
SOIL_MAP = SAMPLE_DATA / "soil.tif"
DISC = shapely.Point(X + 100, Y + 100).buffer(100).difference(shapely.box(X + 60, Y + 60, X + 90, Y + 120))
STRATA = {"region": bands(CUT, a=80, b=120), "strata": "zone"}
# Stands for a synthetic raster, which is written when the plan is drawn.
RASTER = object()
COVARIATES = {"covariates": RASTER, "covariate_classes": RASTER}


def _lakes():
    rng = np.random.default_rng(1)
    fields = {"size": rng.lognormal(1, 1, 70), "height": rng.uniform(0, 900, 70), "sort": ["bog", "fen"] * 35}
    places = gpd.points_from_xy(X + rng.uniform(0, 200, 70), Y + rng.uniform(0, 200, 70))
    return gpd.GeoDataFrame(fields, geometry=places, crs=CRS)


def _streams():
    courses = [
        [(0, 0), (60, 30), (120, 20), (200, 90)],
        [(60, 30), (70, 120), (30, 200)],
        [(120, 20), (150, 190)],
    ]
    lines = [shapely.LineString(np.add(course, (X, Y))) for course in courses]
    return gpd.GeoDataFrame({"flow": [3, 2, 1], "sort": ["main", "side", "side"]}, geometry=lines, crs=CRS)


SITES, LINES = {"region": _lakes(), "frame": "sites"}, {"region": _streams(), "frame": "lines"}
# Unless a plan says otherwise, it has 24 plots in CUT.
PLANS = {
    "points": {},
    "squares": {"plot_size": 7},
    "large squares": {"region": DISC, "plot_size": 20},
    "circles": {"region": DISC, "plot_radius": 9},
    "rectangles": {"region": SHAPES["diagonal"], "plot_size": "20x50"},
    "cells": {"grid": 12},
    "equal-area cells": {"region": DISC, "grid": 12, "layout": "equal-area"},
    "islands": {"region": SHAPES["islands"], "plot_size": 10, "rotate": 20},
    "few plots": {"region": RESERVE, "n": 7, "plot_radius": 15},
    "many plots": {"region": RESERVE, "n": 101, "plot_radius": 15},
    "turned cells": {"region": RESERVE, "cell_size": 100, "rotate": "auto"},
    "raster region": {"region": LONGLEAF, "n": 37, "grid": 20},
    "tapes": {"region": "50x80", "plot_size": "1x4"},
    "census": {"region": SQUARE, "n": 25, "grid": 5},
    "inset": {"plot_size": 5, "inset": 15},
    "concentric": {"plot_radius": 10, "subplots": ["3:dbh < 10", "6:dbh < 25"]},
    "srs": {"design": "srs", "plot_size": 5},
    "srs cells": {"design": "srs", "grid": 12},
    "slss": {"region": SQUARE, "n": 21, "design": "slss", "grid": 20},
    "slss blocks": {"n": 36, "design": "slss", "grid": 18, "blocks": "2x2"},
    "slss systematic": {"region": SQUARE, "design": "slss", "grid": 12, "blocks": "2x2", "systematic": True},
    "ktuple": {"region": SQUARE, "n": 36, "design": "ktuple", "grid": 12},
    "ktuple ragged": {"region": DISC, "n": 36, "design": "ktuple", "grid": 12},
    "rces": {"region": LONGLEAF, "n": 21, "design": "rces", "grid": 20},
    "bibsd": {"region": LONGLEAF, "n": 20, "design": "bibsd", "grid": "10x5"},
    "general-lattice": {"region": SQUARE, "n": 36, "design": "general-lattice", "grid": 12},
    "latin-lattice": {"n": 36, "design": "latin-lattice", "grid": 12},
    "systematic-lattice": {"region": LONGLEAF, "n": 40, "design": "systematic-lattice", "grid": 20},
    "probability-lattice": {"n": 36, "design": "probability-lattice", "grid": 12, "weights": RASTER},
    "slcs": {"region": SQUARE, "n": 20, "design": "slcs", "grid": "20x20x20", "z_range": (-1, 0)},
    "cubic-lattice": {
        "region": SQUARE,
        "n": 32,
        "design": "cubic-lattice",
        "grid": "4x4x4",
        "z_range": (0, 8),
    },
    "srs voxels": {"design": "srs", "grid": "3x12x12", "z_range": (-3, 0)},
    "hypercube": {"design": "hypercube", "plot_size": 5},
    "hypercube cells": {"design": "hypercube", "grid": 12, "weights": RASTER},
    "covariates": {"plot_radius": 4, **COVARIATES},
    "covariates, strata, reserves": {"reserves": 6, **STRATA, **COVARIATES},
    "strata": {"plot_size": 5, **STRATA},
    "strata of points": {"allocation": "equal", **STRATA},
    "strata, neyman": {"grid": 12, "allocation": "neyman", "sd": "a=1,b=3", **STRATA},
    "strata, reserves": {"region": RESERVE, "n": 40, "plot_size": 30, "strata": "habitat", "reserves": 9},
    "strata from a raster": {"region": SOIL_MAP, "n": 30, "strata": SOIL_MAP},
    "weights": {"plot_size": 5, "weights": RASTER},
    "weights at points": {"weights": RASTER},
    "weights, strata, reserves": {"grid": 12, "weights": RASTER, "reserves": 6, **STRATA},
    "reserves": {"plot_size": 5, "reserves": 6},
    "replicates": {"replicates": 4},
    "replicates, strata": {"plot_size": 5, "replicates": 3, "allocation": "equal", **STRATA},
    "panels": {"plot_size": 5, "panels": 3},
    "panels, nested, strata": {"plot_size": 5, "panels": 2, "design": "nested", "reserves": 8, **STRATA},
    "least distance": {"plot_radius": 4, "min_distance": 18},
    "sites": SITES,
    "sites, weights": {"weights": "size", **SITES},
    "sites, strata, covariates": {"strata": "sort", "covariates": "height", "reserves": 6, **SITES},
    "lines": LINES,
    "lines, weights": {"weights": "flow", **LINES},
    "lines, strata": {"strata": "sort", "reserves": 6, **LINES},
}
# The plan to extend, and the keywords of each call of `extend` in turn.
EXTENSIONS = {
    "extended twice": ("squares", [{"n": 8}, {"n": 5}]),
    "extended points": ("points", [{"n": 8}]),
    "extended ktuple": ("ktuple", [{"n": 6}]),
    "extended srs": ("srs", [{"n": 6}]),
    "extended stratum": ("strata", [{"allocation": {"a": 6}}]),
    "extended weights": ("weights, strata, reserves", [{"n": 6}]),
    "extended covariates": ("covariates", [{"n": 6}]),
    "extended replicates": ("replicates", [{"n": 6}]),
    "extended panels": ("panels", [{"n": 6}]),
    "extended least distance": ("least distance", [{"n": 4}]),
    "extended sites": ("sites, weights", [{"n": 6}]),
    "extended lines": ("lines", [{"n": 6}]),
}
_drawn = {}


def survey_named(name, folder):
    """The survey of a plan or an extension. It is drawn once, so `folder` must outlast the run."""
    if name not in _drawn:
        _drawn[name] = _extended(name, folder) if name in EXTENSIONS else _planned(name, folder)
    return _drawn[name]


def _planned(name, folder):
    options = {"region": CUT, "n": 24, "seed": 1} | PLANS[name]
    if isinstance(options["region"], shapely.Geometry):
        options["assume_crs"] = CRS
    own_folder = folder / name
    own_folder.mkdir(exist_ok=True)
    if options.get("weights") is RASTER:
        options["weights"] = weights_raster(own_folder)
    if options.get("covariates") is RASTER:
        options |= covariate_rasters(own_folder)
    return geoslss.plan(**options)


def _extended(name, folder):
    """Extend from the saved file, as a user would a year later."""
    plan, steps = EXTENSIONS[name]
    survey = geoslss.load(survey_named(plan, folder).save(folder / f"{name}.gpkg"))
    for seed, keywords in enumerate(steps, 2):
        survey = survey.extend(seed=seed, **keywords)
    return survey
