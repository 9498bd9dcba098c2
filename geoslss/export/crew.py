"""What every export tells the crew: one table of the plots, and a description of each."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyproj

from ..errors import GeoslssError, listed
from ..kinds import split_kind
from ..storage.record import SurveyRecord
from ..vocabulary import AMOUNT, MEAN, PER_HA, PLAN_COLUMNS, PLANNED, RESERVE, SEARCHED
from ..wording import measure

NOTES = "notes"
_HOW_TO_RECORD = {AMOUNT: "as the amount in the plot", PER_HA: "per hectare", MEAN: "as a mean"}
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """Replace the control characters that XML, and so also a workbook, cannot hold."""
    return _UNPRINTABLE.sub(" ", str(text))


def xml_text(text: object) -> str:
    """Make text safe inside an XML element or a double-quoted attribute.

    Examples
    --------
    >>> xml_text('<b> & "c"')
    '&lt;b&gt; &amp; &quot;c&quot;'
    """
    return escape(printable(text), {'"': "&quot;"})


def value_fields(record: SurveyRecord, fields: str | Sequence[str] | None) -> list[str]:
    """The names of the columns that the crew fills in, spelled as in the survey if it has them."""
    asked = [fields] if isinstance(fields, str) else fields
    names = [] if asked else list(record.meta.options.fields)
    planned = {name.lower(): kind for name, kind in record.meta.options.kinds.items()}
    for name, kind in map(split_kind, asked or ()):
        # A sheet that named a kind would let people think that estimate knows it.
        if kind and planned.get(name.lower()) != kind:
            raise GeoslssError(
                f"The survey does not have {name} as {kind}, and an export cannot change that. Give --field "
                f"{name} here, and --{kind} {name} to estimate."
            )
        names.append(name)
    taken = {*PLAN_COLUMNS, "status", NOTES, "geometry", ""}
    for name in names:
        if name.lower() in taken:
            raise GeoslssError(
                f"{name!r} cannot name a value column: it is blank, repeated or a column of the plan. "
                "Give --field another name."
            )
        taken.add(name.lower())
    held = {str(name).lower(): str(name) for name in record.plots.columns}
    return [held.get(name.lower(), name) for name in names]


def how_to_record(record: SurveyRecord, fields: Sequence[str]) -> str:
    """A sentence on what goes in each value column that has a kind; empty if none has."""
    kinds = record.meta.options.kinds
    parts = [f"{name} {_HOW_TO_RECORD[kinds[name]]}" for name in fields if name in kinds]
    if PER_HA in kinds.values() and "level" in record.plots:
        parts.append("densities for the voxel's own layer only")
    return f"Record {'; '.join(parts)}." if parts else ""


def plot_table(record: SurveyRecord, fields: Sequence[str]) -> pd.DataFrame:
    """The plan's columns, then `status`, the value columns, any other field data, and `notes`."""
    table = pd.DataFrame(record.plots.drop(columns=record.plots.geometry.name)).reset_index(drop=True)
    lost = ~np.isfinite(table[["x", "y", "lon", "lat"]].to_numpy(dtype=float)).all(axis=1)
    if lost.any():
        raise GeoslssError(
            f"Plots {listed(table['plot_id'][lost])} have no coordinates. "
            "Restore the survey file from a copy, or plan it again with the same seed."
        )
    # Rounding comes first, or 179.999999999 would be written as 180, which GPX forbids.
    table["lon"] = ((table["lon"].round(8) + 180) % 360 - 180).round(8)
    table["lat"] = table["lat"].round(8)
    unvisited = np.where(reserve_order(table) > 0, RESERVE, PLANNED)
    table["status"] = table["status"].where(table["status"].notna() & (table["status"] != ""), unvisited)

    for name in fields:
        if name not in table:
            table[name] = np.nan
    notes = next((name for name in table if name.lower() == NOTES), NOTES)
    if notes not in table:
        table[notes] = None
    if reminder := how_to_record(record, fields):
        table["search"] = table["search"] + " " + reminder
    planned = [name for name in PLAN_COLUMNS if name in table and table[name].notna().any()]
    known = {*PLAN_COLUMNS, "status", *fields, notes}
    others = [name for name in table if name not in known and table[name].notna().any()]
    return table[[*planned, "status", *fields, *others, notes]].rename(columns={notes: NOTES})


def reserve_order(plots: pd.DataFrame) -> np.ndarray:
    """Each plot's order of use as a reserve; 0 for a main plot."""
    if "reserve" not in plots:
        return np.zeros(len(plots), dtype=int)
    return np.asarray(plots["reserve"].fillna(0), dtype=int)


def rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The table as plain Python values, with None for every kind of blank."""
    columns = [table[name].astype(object).where(table[name].notna(), None).tolist() for name in table]
    names = list(table.columns)
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]


def description(plot: dict[str, Any]) -> str:
    """Say what a plot is and what to search. Reserves come first: small screens cut the rest.

    Examples
    --------
    >>> description({"reserve": 2, "stratum": "oak", "status": "reserve", "search": "The point."})
    'RESERVE 2. Stratum oak. The point.'
    """
    parts = []
    if plot.get("reserve"):
        parts.append(f"RESERVE {int(plot['reserve'])}.")
    if plot["status"] not in (PLANNED, RESERVE):
        parts.append(f"Status: {plot['status']}.")
    if plot.get("stratum") is not None:
        parts.append(f"Stratum {plot['stratum']}.")
    if plot.get("z_top") is not None:
        parts.append(f"{depth(plot)}.")
    if plot.get("search"):
        parts.append(str(plot["search"]))
    return " ".join(parts)


def depth(plot: dict[str, Any]) -> str:
    """Give a voxel's level and z limits, and its volume or, for a point, the z to measure at."""
    level = f"Level {int(plot['level'])}, " if plot.get("level") is not None else ""
    volume = plot.get("volume_m3")
    if volume:
        extent = f"{measure(volume) if volume >= 1 else format(volume, '.3g')} m3"
    else:
        extent = f"point at z {measure(plot['z'])} m"
    return f"{level}z {measure(plot['z_bottom'])} to {measure(plot['z_top'])} m, {extent}"


def field_data(plot: dict[str, Any]) -> dict[str, Any]:
    """What has been recorded at a plot, besides its status."""
    return {
        name: value
        for name, value in plot.items()
        if name not in PLAN_COLUMNS and name != "status" and value is not None and value != ""
    }


def instructions(record: SurveyRecord, fields: Sequence[str]) -> list[str]:
    """The rules that keep an estimate unbiased, for the sheet in the crew's hands."""
    rules = [
        *filter(None, [how_to_record(record, fields)]),
        "Write 0 where you searched and found nothing. A blank means not measured.",
        "Never move a plot. If it cannot be measured, leave its values blank and give its status: "
        "inaccessible if it is part of the survey's target, non-target if it is not, or unknown if you "
        "could not get near enough to tell.",
    ]
    if reserve_order(record.plots).any():
        scope = " of the same stratum" if "stratum" in record.plots else ""
        rules.append(
            f"To replace a plot, mark it replaced, measure the lowest-numbered unused reserve{scope}, "
            "and mark that measured. Never choose a reserve for being near."
        )
    if record.meta.options.plot_kind != "point":
        rules.append(f"If you searched only part of a plot, give its square metres as {SEARCHED}.")
        angle = round(
            north_angle(record.plots.crs, *record.region.total_bounds.reshape(2, 2).mean(axis=0)), 1
        )
        rules.append(
            "Grid north is up on the map. At the map's centre, "
            f"true bearing = grid bearing {'-' if angle < 0 else '+'} {abs(angle):g} degrees."
        )
    return rules


def north_angle(crs: pyproj.CRS, x: float, y: float) -> float:
    """How far true north lies anticlockwise of the map's up direction at a point, in degrees."""
    to_lonlat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_lonlat.transform(x, y)
    xs, ys = to_lonlat.transform([lon, lon], [max(lat - 1e-4, -90), min(lat + 1e-4, 90)], direction="INVERSE")
    return math.degrees(math.atan2(xs[0] - xs[1], ys[1] - ys[0]))
