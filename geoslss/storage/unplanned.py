"""The record of plots that geoslss did not draw."""

from __future__ import annotations

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from ..errors import GeoslssError, listed
from ..geo.crs import to_lonlat
from ..measures import AREA, Measure
from ..support import POINT, SITE, Support
from ..vocabulary import PLANNED, STANDS_FOR
from .metadata import Metadata, StratumFacts
from .record import SurveyRecord

CLUSTER = "cluster"
# A GeoPackage's layers need some CRS, even when their geometries are blank.
_NOWHERE = CRS.from_wkt(
    'LOCAL_CS["No coordinates",LOCAL_DATUM["None",32767],UNIT["metre",1],'
    'AXIS["Easting",EAST],AXIS["Northing",NORTH]]'
)
_GIVEN = ("plot_id", "stratum", CLUSTER, "x", "y", STANDS_FOR, "area_m2")


def record_without_plan(
    table: pd.DataFrame,
    *,
    measure: Measure = AREA,
    support: Support | None = None,
    crs: CRS | None = None,
    sizes: Mapping[str | None, float] | None = None,
) -> SurveyRecord:
    """Make a survey of plots whose weights are given.

    Parameters
    ----------
    table
        A row for each plot, with `plot_id` and `stands_for`. It may have `stratum`, `cluster`, `status`, and
        `area_m2` where plots differ in size. Its other columns are field data.
    measure, support
        What `stands_for` is measured in, and the shape of a plot: by default a point, or a whole site.
    crs
        The projected CRS, in metres, of the columns `x` and `y`. Without it, the plots have no coordinates.
    sizes
        The known size of each stratum, or of the whole under None, in the units of `stands_for`.
    """
    support = support or Support(SITE if measure.frame == "sites" else POINT)
    table = pd.DataFrame(table).reset_index(drop=True)
    plots = _plan_columns(table, support, crs)
    part, names = np.zeros(len(plots), dtype=np.int64), [None]
    if "stratum" in plots:
        part, names = pd.factorize(plots["stratum"], sort=True)
    # Points and sites count as one unit each, so that their weight is what they stand for.
    size = plots["area_m2"] if support.has_area else pd.Series(measure.unit, plots.index, dtype=float)
    plots["weight"] = plots[STANDS_FOR] * measure.unit / size

    sample = plots.reindex(columns=["plot_id", "x", "y", "weight", "area_m2"])
    sample = sample.assign(part=part, reserve=0, shared=-1)
    if CLUSTER in plots:
        sample[CLUSTER] = plots.groupby([part, plots[CLUSTER]]).ngroup()
    strata = []
    for number, name in enumerate(names):
        own = plots[STANDS_FOR][part == number]
        known = (sizes or {}).get(name)
        whole = (known or own.sum()) * measure.unit
        plot = support.area or float(size.mean())
        strata.append(StratumFacts(name, len(own), [], float(whole), plot, size_estimated=known is None))
    meta = Metadata(
        strata, measure, support, located=crs is not None, added_columns=[*plots.filter([CLUSTER])]
    )

    data = table.drop(columns=list(_GIVEN), errors="ignore")
    if taken := [name for name in data if str(name).lower() in meta.plan_columns]:
        raise GeoslssError(f"A survey needs the column name {listed(taken)} for itself. Rename yours.")
    plots = plots[[name for name in meta.plan_columns if name in plots]].join(data)
    if "status" not in plots:
        plots["status"] = PLANNED
    points = shapely.points(sample["x"], sample["y"]) if crs else np.full(len(plots), None)
    layer = gpd.GeoDataFrame(plots, geometry=points, crs=crs or _NOWHERE)
    nothing = gpd.GeoDataFrame(geometry=[], crs=layer.crs)
    return SurveyRecord(layer, layer[["plot_id", "geometry"]].copy(), nothing, nothing.copy(), sample, meta)


def _plan_columns(table: pd.DataFrame, support: Support, crs: CRS | None) -> pd.DataFrame:
    """The columns that a plan would have filled in, checked."""
    needed = ["plot_id", STANDS_FOR, *(("x", "y") if crs else ())]
    if support.has_area and not support.area:
        needed.append("area_m2")
    if lacking := [name for name in needed if name not in table]:
        raise GeoslssError(f"The table of plots needs a column named {listed(lacking)}.")
    if not crs and "x" in table:
        raise GeoslssError("The plots have coordinates, but no CRS. Say which they are in.")
    if table.empty:
        raise GeoslssError("The table of plots has no rows.")
    plots = table.filter(_GIVEN).copy()
    for name in plots.filter(["plot_id", "stratum", CLUSTER]):
        labels = plots[name].astype(object).where(plots[name].notna(), "").map(str).str.strip()
        if labels.eq("").any():
            raise GeoslssError(
                f"{name} is blank in row {listed(plots.index[labels.eq('')] + 1)}. Fill it in."
            )
        plots[name] = labels
    ids = plots["plot_id"]
    if ids.duplicated().any():
        raise GeoslssError(f"Plot {listed(ids[ids.duplicated()].unique())} has several rows. Give each one.")
    if "area_m2" not in plots or not support.has_area:
        plots["area_m2"] = support.area
    for name in plots.filter(["x", "y", STANDS_FOR, "area_m2"]):
        plots[name] = pd.to_numeric(plots[name], errors="coerce").astype(float)
        if (wrong := ~np.isfinite(plots[name])).any():
            raise GeoslssError(f"{name} is not a number for plot {listed(ids[wrong])}. Fill it in.")
    for name in (STANDS_FOR, "area_m2") if support.has_area else (STANDS_FOR,):
        if (wrong := plots[name] <= 0).any():
            raise GeoslssError(f"{name} must be above 0, and is not for plot {listed(ids[wrong])}.")
    if crs:
        plots["lon"], plots["lat"] = to_lonlat(crs, plots["x"].to_numpy(), plots["y"].to_numpy())
    plots["search"] = "Measure the plot as it was first laid out."
    return plots
