"""Write the sample data. From a checkout: python sample_data/make_sample_data.py [FOLDER]"""

from __future__ import annotations

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from shapely import affinity

HERE = Path(__file__).parent
RESERVE_CRS, RESERVE_ORIGIN = "EPSG:32633", (452_000, 5_428_000)
SEED = 2010
PIXEL = 25


def write_longleaf(folder: Path) -> None:
    counts = np.loadtxt(HERE.parent / "tests" / "papers" / "p4.csv", delimiter=",", dtype=np.uint8)
    placement = {"crs": "EPSG:32616", "transform": rasterio.Affine(10, 0, 690_000, 0, -10, 3_410_200)}
    with rasterio.open(
        folder / "longleaf.tif", "w", "GTiff", 20, 20, 1, dtype="uint8", **placement
    ) as raster:
        raster.write(counts, 1)
        raster.set_band_description(1, "trees")
        raster.update_tags(SOURCE="Rathbun and Cressie's longleaf pine census; the location is illustrative")


def blob(rng: np.random.Generator, x: float, y: float, radius: float, vertices: int) -> shapely.Polygon:
    """A ragged ring: random waves, weaker as they get shorter."""
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    waves = np.arange(2, vertices // 6)[:, None]
    wobble = (0.33 / waves * np.cos(waves * angle + rng.uniform(0, 2 * np.pi, waves.shape))).sum(axis=0)
    reach = radius * np.exp(wobble)
    return shapely.Polygon(np.column_stack([x + 1.25 * reach * np.cos(angle), y + reach * np.sin(angle)]))


def habitats(rng: np.random.Generator) -> gpd.GeoDataFrame:
    """Three bands around a lake, and an island; in metres from the middle of the reserve."""
    mainland = blob(rng, 0, 0, 900, 240).difference(blob(rng, 120, -60, 190, 60))
    y = np.linspace(-2000, 2000, 81)

    def west_of(x: float) -> shapely.Polygon:
        edge = np.column_stack([x + 0.25 * y + 70 * np.sin(y / 170 + x), y])
        return shapely.Polygon([(-3000, -2000), *edge, (-3000, 2000)])

    # One overlay for all three, so that neighbours share their vertices exactly.
    lines = shapely.union_all([mainland.boundary, west_of(-420).boundary, west_of(520).boundary])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    faces = faces[shapely.contains(mainland, shapely.point_on_surface(faces))]
    band = sum(~shapely.contains(west_of(x), shapely.point_on_surface(faces)) for x in (-420, 520))
    shapes = [shapely.union_all(faces[band == i]) for i in range(3)]
    columns = {
        "name": ["West heath", "Lake woods", "East forest", "Island"],
        "habitat": ["heath", "woodland", "forest", "forest"],
    }
    return gpd.GeoDataFrame(columns, geometry=[*shapes, blob(rng, 1500, -950, 190, 60)])


def trees(rng: np.random.Generator, reserve: shapely.Geometry) -> gpd.GeoDataFrame:
    """Scattered trees and clumps, both denser to the east."""
    west, south, east, north = reserve.bounds
    scattered = rng.uniform((west, south), (east, north), (14_000, 2))
    parents = rng.uniform((west, south), (east, north), (120, 2))
    clumped = np.repeat(parents, 40, axis=0) + rng.normal(0, 45, (120 * 40, 2))
    x, y = np.vstack([scattered, clumped]).T
    eastness = np.clip((x - west) / (east - west), 0, 1)
    keep = rng.random(len(x)) < np.minimum(0.05 + 1.3 * eastness**1.5, 1)
    keep &= shapely.contains_xy(reserve.buffer(-1), x, y)
    species = np.where(rng.random(len(x)) < eastness, "oak", "pine").astype(object)
    species[len(scattered) :] = "birch"
    return gpd.GeoDataFrame({"species": species[keep]}, geometry=shapely.points(x[keep], y[keep]))


def write_layer(features: gpd.GeoDataFrame, path: Path) -> None:
    placed = [affinity.translate(shape, *RESERVE_ORIGIN) for shape in features.geometry]
    path.unlink(missing_ok=True)
    features.set_geometry(placed, crs=RESERVE_CRS).to_crs("EPSG:4326").to_file(
        path,
        layer=path.stem,
        dataset_options={"VERSION": "1.2"},
        layer_options={"SPATIAL_INDEX": "NO", "DESCRIPTION": "Synthetic data"},
    )


def write_covariates(folder: Path, reserve: shapely.Geometry) -> None:
    """Ground that rises to the east, and soils in bands across it. A patch of the soil map is a gap."""
    west, south, east, north = (PIXEL * round(side / PIXEL) for side in reserve.buffer(100).bounds)
    x, y = np.meshgrid(np.arange(west, east, PIXEL) + PIXEL / 2, np.arange(north, south, -PIXEL) - PIXEL / 2)
    elevation = 420 + 0.07 * x + 14 * np.sin(x / 260 + y / 410) + 9 * np.cos(y / 190 - x / 530)
    soil = 1 + np.digitize(0.6 * x + y + 160 * np.sin(x / 210), [-450, 350])
    soil[np.hypot(x + 500, y - 250) < 220] = 0
    corner = rasterio.Affine(PIXEL, 0, west + RESERVE_ORIGIN[0], 0, -PIXEL, north + RESERVE_ORIGIN[1])
    profile = {"crs": RESERVE_CRS, "transform": corner, "nodata": 0, "compress": "deflate", "predictor": 2}
    for name, values in {"elevation": np.round(elevation * 8) / 8, "soil": soil}.items():
        kind = "uint8" if name == "soil" else "float32"
        with rasterio.open(
            folder / f"{name}.tif", "w", "GTiff", *x.shape[::-1], 1, dtype=kind, **profile
        ) as raster:
            raster.write(values.astype(kind), 1)
            raster.update_tags(SOURCE="Synthetic data")


def main(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    reserve = habitats(rng)
    write_longleaf(folder)
    write_layer(reserve, folder / "reserve.gpkg")
    write_layer(trees(rng, reserve.union_all()), folder / "reserve_trees.gpkg")
    write_covariates(folder, reserve.union_all())


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE)
