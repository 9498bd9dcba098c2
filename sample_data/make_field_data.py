"""Write the tutorials' field data. From a checkout: python sample_data/make_field_data.py [FOLDER]

Each table is what a crew would bring back from the plots that its tutorial plans, in a synthetic population.
The options here must therefore stay those of docs/tutorials/.
"""

from __future__ import annotations

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
from make_sample_data import HERE, RESERVE_CRS, SEED, blob
from scipy.ndimage import gaussian_filter

import geoslss

HECTARE = 10_000
# Each layer's thickness in cm, its typical carbon in percent, and its bulk density in g/cm3 with no carbon.
LAYERS = {"0-10": (10, 4.2, 1.35), "10-30": (20, 1.6, 1.5)}
Truth = dict[str, float]


def positions(survey: geoslss.Survey) -> pd.DataFrame:
    """With these in a table, `estimate` warns a reader who has planned other plots than the tutorial's."""
    return pd.DataFrame(survey.plots[["plot_id", "lon", "lat"]]).round(5)


def first_survey(folder: Path) -> Truth:
    survey = geoslss.plan(HERE / "reserve.gpkg", n=40, plot_size=50, seed=1)
    trees = gpd.read_file(HERE / "reserve_trees.gpkg").to_crs(survey.plots.crs)
    found = [trees.within(plot).sum() for plot in survey.footprints.geometry]
    positions(survey).assign(trees=found).to_csv(folder / "reserve_counts.csv", index=False)
    return {"trees": len(trees)}


def stand_trees(rng: np.random.Generator, stand: shapely.Polygon) -> gpd.GeoDataFrame:
    """Dense young spruce in the west gives way to fewer, larger beeches in the east, with oaks throughout."""
    west, south, east, north = stand.bounds
    x, y = rng.uniform((west, south), (east, north), (round(0.055 * stand.envelope.area), 2)).T
    age = (x - west) / (east - west)
    keep = shapely.contains_xy(stand, x, y) & (rng.random(len(x)) < 1 - 0.65 * age)
    x, y, age = x[keep], y[keep], age[keep]
    species = np.where(rng.random(len(x)) < age, "beech", "spruce")
    species[rng.random(len(x)) < 0.12] = "oak"
    dbh = 10 + rng.gamma(3, (8 + 22 * age) / 3)
    height = 1.3 + 34 * (1 - np.exp(-dbh / 28)) * rng.lognormal(0, 0.07, len(x))
    columns = {"species": species, "dbh": dbh.round(1), "height": height.round(1)}
    return gpd.GeoDataFrame(columns, geometry=shapely.points(x, y), crs=RESERVE_CRS)


def forest(folder: Path) -> Truth:
    rng = np.random.default_rng([SEED, 1])
    stand = shapely.set_precision(blob(rng, 458_000, 5_431_000, 230, 48), 0.1)
    (folder / "stand.gpkg").unlink(missing_ok=True)
    gpd.GeoDataFrame(geometry=[stand], crs=RESERVE_CRS).to_file(
        folder / "stand.gpkg",
        dataset_options={"VERSION": "1.2"},
        layer_options={"SPATIAL_INDEX": "NO", "DESCRIPTION": "Synthetic data"},
    )
    trees = stand_trees(rng, stand)
    survey = geoslss.plan(folder / "stand.gpkg", n=32, plot_radius=10, seed=1)
    found = trees.sjoin(survey.footprints)[["plot_id", "species", "dbh", "height"]]
    listed = positions(survey).merge(found).sort_values(["plot_id", "dbh", "height", "species"])
    listed.to_csv(folder / "stand_trees.csv", index=False)
    basal_area, hectares = np.pi * (trees["dbh"] / 200) ** 2, stand.area / HECTARE
    return {
        "stems per ha": len(trees) / hectares,
        "basal area in m2/ha": basal_area.sum() / hectares,
        "volume in m3/ha": (0.5 * basal_area * trees["height"]).sum() / hectares,
    }


def soil(folder: Path) -> Truth:
    """Carbon is even within a pixel. It follows the soil class and the elevation, with patches and noise."""
    rng = np.random.default_rng([SEED, 2])
    rasters = {"covariates": HERE / "elevation.tif", "covariate_classes": HERE / "soil.tif"}
    survey = geoslss.plan(HERE / "reserve.gpkg", n=40, seed=1, **rasters)
    with rasterio.open(HERE / "elevation.tif") as heights, rasterio.open(HERE / "soil.tif") as classes:
        elevation, kind, corner = heights.read(1).astype(float), classes.read(1), heights.transform
    richness = np.array([1, 0.7, 1, 1.45])[kind] * np.exp((elevation - 420) / 260)
    richness *= np.exp(1.2 * gaussian_filter(rng.normal(size=kind.shape), 3))
    at = rasterio.transform.rowcol(corner, survey.plots["x"], survey.plots["y"])
    cores, stock = [], np.zeros(kind.shape)
    for layer, (thickness, typical, densest) in LAYERS.items():
        carbon = (typical * richness * rng.lognormal(0, 0.15, kind.shape)).round(2)
        density = (densest * np.exp(-carbon / 16) * rng.lognormal(0, 0.05, kind.shape)).round(2)
        stock += carbon * density * thickness
        measured = {"thickness": thickness, "carbon": carbon[at], "bulk_density": density[at]}
        cores.append(positions(survey).assign(layer=layer, **measured))
    pd.concat(cores).sort_values(["plot_id", "layer"]).to_csv(folder / "soil_cores.csv", index=False)

    rows, columns = np.indices(kind.shape).reshape(2, -1)
    pixels = shapely.box(*(corner * (columns, rows + 1)), *(corner * (columns + 1, rows)))
    hectares = shapely.area(shapely.intersection(pixels, survey.region.geometry[0])) / HECTARE
    stock, order = stock.ravel(), stock.argsort(axis=None)
    return {
        "carbon in t": hectares @ stock,
        "carbon in t/ha": hectares @ stock / hectares.sum(),
        "median carbon in t/ha": stock[order][hectares[order].cumsum() >= hectares.sum() / 2][0],
        "hectares with over 100 t/ha": hectares @ (stock > 100),
    }


def meadow(folder: Path) -> Truth:
    """Daisies in every square metre. They thin out along the longer side, and clover grows in patches."""
    rng = np.random.default_rng([SEED, 3])
    patches = [gaussian_filter(rng.normal(size=(80, 50)), 4) for _ in range(2)]
    daisies = rng.poisson(np.linspace(15, 2, 80)[:, None] * np.exp(3 * patches[0]))
    clover = 5 * np.round(20 / (1 + np.exp(1.2 - 12 * patches[1] - rng.normal(0, 0.4, (80, 50)))))
    plots = geoslss.plan("50x80", n=20, plot_size=1, seed=1).plots
    at = plots["y"].astype(int), plots["x"].astype(int)
    found = plots[["plot_id", "x", "y"]].assign(daisies=daisies[at], clover=clover[at].astype(int))
    found.to_csv(folder / "meadow_counts.csv", index=False)
    return {"daisies": daisies.sum(), "clover cover in percent": clover.mean()}


def main(folder: Path) -> None:
    surveys = {
        "reserve_counts.csv": first_survey,
        "stand_trees.csv": forest,
        "soil_cores.csv": soil,
        "meadow_counts.csv": meadow,
    }
    rows = [(name, *known) for name, survey in surveys.items() for known in survey(folder).items()]
    table = pd.DataFrame(rows, columns=["field data", "quantity", "true value"])
    table.to_csv(folder / "true_values.csv", index=False, float_format="%.1f")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE)
