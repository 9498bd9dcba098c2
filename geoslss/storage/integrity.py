"""Notice what was changed in a GIS: a survey's estimates hold only for the plots as they were drawn."""

from __future__ import annotations

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from ..errors import GeoslssError, listed, warn
from ..units import length_text, spoken
from ..vocabulary import INACCESSIBLE, PLAN_COLUMNS, STANDS_FOR
from .metadata import Metadata

TOLERANCE_M = 0.01
_OUTLINE = ["footprint_x", "footprint_y", "footprint_length"]
_REMEDY = (
    "Estimates hold only for the plots as drawn. Undo the edit, go back to an earlier copy, or plan again "
    f"with the same seed and options. A plot that cannot be measured stays, with the status {INACCESSIBLE}."
)
_PART_SEARCHED = "If only part of a plot was searched, give that part's area in a column named {}."


def plan_columns(plots: gpd.GeoDataFrame, meta: Metadata) -> pd.DataFrame:
    """A copy of the columns that the plan filled in."""
    return pd.DataFrame(plots)[[name for name in plots if name in meta.plan_columns]].reset_index(drop=True)


def planned_values(plots: gpd.GeoDataFrame, footprints: gpd.GeoDataFrame, meta: Metadata) -> pd.DataFrame:
    """What the plan says of each plot, to be stored where people do not edit."""
    planned = plan_columns(plots, meta)
    planned[_OUTLINE] = _outlines(footprints)
    return planned


def same_place(xy: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Which rows of coordinates agree. Plots that have none agree too."""
    return np.isclose(xy, other, rtol=0, atol=TOLERANCE_M, equal_nan=True).all(axis=1)


def check_crs(layers: dict[str, gpd.GeoDataFrame], path: Path) -> None:
    """Refuse layers of which some were given another CRS."""
    if any(layer.crs is None or layer.crs != layers["plots"].crs for layer in layers.values()):
        found = listed(f"{name}: {layer.crs.name if layer.crs else 'none'}" for name, layer in layers.items())
        raise GeoslssError(f"The layers of {path} no longer share one CRS ({found}). {_REMEDY}")


def as_drawn(
    plots: gpd.GeoDataFrame, footprints: gpd.GeoDataFrame, sample: pd.DataFrame, order: pd.Series, path: Path
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Sort both layers as the plot ids in `order`, refusing plots that were deleted, added or moved."""
    plots = _in_order(plots, "plots", order, path)
    footprints = _in_order(footprints, "footprints", order, path)
    _check_positions(plots, sample[sample["plot_id"] != ""].set_index("plot_id").loc[order], path)
    return plots, footprints


def _in_order(layer: gpd.GeoDataFrame, name: str, plot_ids: pd.Series, path: Path) -> gpd.GeoDataFrame:
    if "plot_id" not in layer:
        raise GeoslssError(f"The layer {name} of {path} has lost its plot_id column. {_REMEDY}")
    found = layer["plot_id"].astype(object).fillna("").replace("", "(no plot_id)")
    faults = {
        "deleted": plot_ids[~plot_ids.isin(found)],
        "added": found[~found.isin(plot_ids)],
        "duplicated": found[found.duplicated() & found.isin(plot_ids)].unique(),
    }
    told = [f"{fault}: {listed(names)}" for fault, names in faults.items() if len(names)]
    if told:
        raise GeoslssError(f"The layer {name} of {path} was edited. Plots {'; '.join(told)}. {_REMEDY}")
    return layer.iloc[pd.Index(found).get_indexer(plot_ids)].reset_index(drop=True)


def _check_positions(plots: gpd.GeoDataFrame, drawn: pd.DataFrame, path: Path) -> None:
    points = plots.geometry.centroid.to_numpy()
    points = np.where(shapely.is_empty(points), None, points)
    shift = np.hypot(
        shapely.get_x(points) - drawn["x"].to_numpy(), shapely.get_y(points) - drawn["y"].to_numpy()
    )
    moved = ~(shift <= TOLERANCE_M) & drawn["x"].notna().to_numpy()
    if moved.any():
        names = [
            f"{name} (by {length_text(metres, ',.2f')})"
            if np.isfinite(metres)
            else f"{name} (its point is gone)"
            for name, metres in zip(plots["plot_id"][moved], shift[moved], strict=True)
        ]
        raise GeoslssError(f"The layer plots of {path} was edited. Plots moved: {listed(names)}. {_REMEDY}")


def unindexed(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A layer in which whatever a script has made the index, such as `plot_id`, is a column again."""
    moved = [name for name in layer.index.names if name is not None and name not in layer.columns]
    return (layer.reset_index(moved) if moved else layer).reset_index(drop=True)


def in_memory_as_drawn(
    plots: gpd.GeoDataFrame, footprints: gpd.GeoDataFrame, sample: pd.DataFrame
) -> gpd.GeoDataFrame:
    """A survey's plots in the order of its footprints, unless a script has removed or moved some."""
    remedy = "Add columns to survey.plots if you like, but make any other change on a copy."
    if "plot_id" not in plots or "plot_id" not in footprints:
        raise GeoslssError(f"The survey's plots have lost their plot_id column. {remedy}")
    drawn = sample[sample["weight"].to_numpy() > 0]
    ids, own = pd.Index(drawn["plot_id"]), pd.Index(plots["plot_id"])
    order, at = ids.get_indexer(footprints["plot_id"]), ids.get_indexer(own)
    if not np.array_equal(np.sort(at), np.arange(len(ids))) or not np.array_equal(
        np.sort(order), np.sort(at)
    ):
        raise GeoslssError(f"Plots were added to or removed from this survey. {remedy}")
    xy = shapely.bounds(plots.geometry.to_numpy())[:, :2]
    in_place = same_place(xy, np.column_stack([drawn["x"], drawn["y"]])[at])
    if not in_place.all() or plots.crs != footprints.crs:
        raise GeoslssError(f"The survey's plots were moved or reprojected. {remedy}")
    return plots if np.array_equal(at, order) else plots.iloc[np.argsort(at)[order]].reset_index(drop=True)


def in_memory_as_planned(plots: gpd.GeoDataFrame, planned: pd.DataFrame) -> gpd.GeoDataFrame:
    """Refuse plots whose plan columns a script has written over, and put back any that it has removed."""
    if not planned["plot_id"].equals(plots["plot_id"]):
        planned = planned.iloc[pd.Index(planned["plot_id"]).get_indexer(plots["plot_id"])]
        planned = planned.set_axis(plots.index)
    for name in planned:
        if name not in plots:
            plots = plots.assign(**{name: planned[name]})
        elif not plots[name].equals(planned[name]) and (edited := _differs(plots[name], planned[name])).any():
            own = spoken().searched if name == "area_m2" else f"my_{name}"
            raise GeoslssError(
                f"The column {name} of survey.plots belongs to the plan, but was changed for "
                f"{listed(planned['plot_id'][edited])}. "
                + (
                    _PART_SEARCHED.format(own)
                    if name == "area_m2"
                    else "Your own values need a name of their own."
                )
                + " This keeps them, and brings the plan's back: "
                f'survey.plots = survey.plots.rename(columns={{"{name}": "{own}"}})'
            )
    if taken := [name for name in plots if name in PLAN_COLUMNS and name not in (*planned, STANDS_FOR)]:
        warn(
            f"The column {listed(taken)} that was added to survey.plots has a name that plans use, and is "
            "taken for part of the plan. If it holds field data, give it another name."
        )
    return plots


def check_footprints(footprints: gpd.GeoDataFrame, planned: pd.DataFrame, path: Path) -> None:
    """Refuse footprints that were moved or reshaped."""
    same = np.isclose(_outlines(footprints), planned[_OUTLINE], rtol=0, atol=TOLERANCE_M, equal_nan=True)
    if not same.all():
        names = listed(footprints["plot_id"][~same.all(axis=1)])
        raise GeoslssError(
            f"The layer footprints of {path} was edited. Plots moved or reshaped: {names}. {_REMEDY}"
        )


def restore_plan(plots: gpd.GeoDataFrame, planned: pd.DataFrame, path: Path) -> gpd.GeoDataFrame:
    """Put the plan's own values back in its columns, and say where they had been changed."""
    plots = plots.copy()
    names = planned.columns.drop(_OUTLINE)
    for name in names:
        if name not in plots:
            warn(f"The column {name} was removed from the plots of {path}. The plan's own values are used.")
        elif (edited := _differs(plots[name], planned[name])).any():
            warn(
                f"The column {name} of {path} belongs to the plan, but was edited for "
                f"{listed(planned['plot_id'][edited])}. The edits are ignored; the plan's values are used."
                + (f" {_PART_SEARCHED.format(spoken().searched)}" if name == "area_m2" else "")
            )
        plots[name] = planned[name]
    return plots[[*names, *plots.columns.drop(names)]]


def _differs(found: pd.Series, planned: pd.Series) -> np.ndarray:
    if planned.dtype.kind in "biuf":
        numbers = pd.to_numeric(found, errors="coerce").to_numpy("float64", na_value=np.nan)
        return ~np.isclose(numbers, planned.to_numpy("float64"), rtol=1e-12, atol=0, equal_nan=True)
    return (found.astype(object).fillna("") != planned.astype(object).fillna("")).to_numpy()


def _outlines(footprints: gpd.GeoDataFrame) -> np.ndarray:
    shapes = footprints.geometry.to_numpy()
    centres = shapely.bounds(shapely.centroid(shapes))[:, :2]
    return np.column_stack([centres, shapely.length(shapes)])
