"""What every export tells the crew: one table of the plots, and a description of each."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
import pandas as pd
import pyproj

from ..errors import GeoslssError, listed
from ..expressions import comparisons, parse_condition
from ..kinds import split_kind
from ..protocols.model import Form, Protocol
from ..protocols.suitability import takes
from ..storage.metadata import Metadata
from ..storage.record import SurveyRecord
from ..units import DENSITIES, length_text, spoken
from ..vocabulary import (
    AMOUNT,
    CENTRE_COLUMNS,
    DEFAULT_FIELDS,
    KIND_LABELS,
    MEAN,
    PLANNED,
    RESERVE,
)
from ..wording import measure
from .outlines import centre_name, circle_centres
from .slopes import has_distances

NOTES = "notes"
_HOW_TO_RECORD = KIND_LABELS | {AMOUNT: "as the amount in the plot", MEAN: "as its level there, not as a sum"}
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


def refuse_off_the_globe(record: SurveyRecord, what: str) -> None:
    if not record.meta.located:
        raise GeoslssError(
            f"{what} needs latitude and longitude, and this survey's plots have no coordinates. "
            "Export it as .xlsx or .csv."
        )
    if record.meta.taped:
        raise GeoslssError(
            f"{what} needs latitude and longitude, and this survey was planned with no map: its plots are "
            "tape distances from one corner. Export it as .pdf, .xlsx, .csv or .png."
        )


def value_fields(record: SurveyRecord, fields: str | Sequence[str] | None) -> list[str]:
    """The names of the columns that the crew fills in, spelled as in the survey if it has them."""
    asked = [fields] if isinstance(fields, str) else fields
    names = [] if asked else list(record.meta.fields)
    planned = {name.lower(): kind for name, kind in record.meta.kinds.items()}
    for name, kind in map(split_kind, asked or ()):
        # A sheet that named a kind would let people think that estimate knows it.
        if kind and planned.get(name.lower()) != kind:
            raise GeoslssError(
                f"The survey does not have {name} as {kind}, and an export cannot change that. Give --field "
                f"{name} here, and --{kind} {name} to estimate."
            )
        names.append(name)
    taken = {*map(str.lower, record.meta.plan_columns), "status", NOTES, "geometry", ""}
    for name in names:
        if name.lower() in taken:
            raise GeoslssError(
                f"{name!r} cannot name a value column: it is blank, repeated or a column of the plan. "
                "Give --field another name."
            )
        taken.add(name.lower())
    held = {str(name).lower(): str(name) for name in record.plots.columns}
    return [held.get(name.lower(), name) for name in names]


def tally_fields(record: SurveyRecord, fields: Sequence[str]) -> list[str]:
    """The columns of a sheet with a row for each individual. The rows themselves are the count."""
    conditions = [parse_condition(text, "--subplot") for _, text in record.meta.support.subplots]
    tested = [one.column for condition in conditions for one in comparisons(condition)]
    given = {name.lower(): name for name in fields if name.lower() not in DEFAULT_FIELDS}
    needed = {name.lower(): name for name in ("species", *tested)}
    return [
        name for key, name in (needed | given).items() if key in given or key not in record.meta.plan_columns
    ]


def how_to_record(record: SurveyRecord, fields: Sequence[str]) -> str:
    """A sentence on what goes in each value column that has a kind; empty if none has."""
    kinds = record.meta.kinds
    parts = [f"{name} {_HOW_TO_RECORD[kinds[name]]}" for name in fields if name in kinds]
    if DENSITIES.keys() & kinds.values() and "level" in record.plots:
        parts.append("densities for the voxel's own layer only")
    return f"Record {'; '.join(parts)}." if parts else ""


def plot_table(record: SurveyRecord, fields: Sequence[str]) -> pd.DataFrame:
    """The plan's columns, then `status`, the value columns, any other field data, and `notes`."""
    table = pd.DataFrame(record.plots.drop(columns=record.plots.geometry.name)).reset_index(drop=True)
    lost = ~np.isfinite(table.filter(["x", "y", "lon", "lat"]).to_numpy(dtype=float)).all(axis=1)
    if lost.any():
        raise GeoslssError(
            f"Plots {listed(table['plot_id'][lost])} have no coordinates. "
            "Restore the survey file from a copy, or plan it again with the same seed."
        )
    own = list(record.meta.plan_columns)
    if record.meta.support.is_circle and "centre_x" not in own:
        # An older survey has no such columns. Metres are left out, as estimate could take them for data.
        centres = circle_centres(record).filter(["centre_lon", "centre_lat"])
        if {str(name).lower() for name in (*table, *fields)}.isdisjoint(centres):
            table, own = table.join(centres), [*own, *centres]
    for name in table.filter([name for name in ("lon", "centre_lon") if name in own]):
        # Rounding comes first, or 179.999999999 would be written as 180, which GPX forbids.
        table[name] = ((table[name].round(8) + 180) % 360 - 180).round(8)
    table = table.round({name: 8 for name in ("lat", "centre_lat") if name in own})
    unvisited = np.where(reserve_order(table) > 0, RESERVE, PLANNED)
    table["status"] = table["status"].where(table["status"].notna() & (table["status"] != ""), unvisited)

    for name in fields:
        if name not in table:
            table[name] = np.nan
    notes = next((name for name in table if name.lower() == NOTES), NOTES)
    if notes not in table:
        table[notes] = None
    # The sentence comes last of the plan's columns, beside the cells to fill in.
    own.sort(key=lambda name: name == "search")
    planned = [name for name in own if name in table and table[name].notna().any()]
    known = {*own, "status", *fields, notes}
    others = [name for name in table if name not in known and table[name].notna().any()]
    return table[[*planned, "status", *fields, *others, notes]].rename(columns={notes: NOTES})


def directed(record: SurveyRecord, table: pd.DataFrame, *endings: str) -> pd.DataFrame:
    """The table, with a warning in `search` where a circle's centre is not its waypoint, and any endings."""
    search = table["search"].to_numpy(dtype=object, copy=True)
    if record.meta.support.is_circle:
        centres = circle_centres(record)
        for one in centres[centres["apart"]].itertuples():
            warning = "Measure from the centre, NOT from x and y."
            if not record.meta.taped:
                name = centre_name(table["plot_id"].iloc[one.Index])
                warning = f"CENTRE is {name}, NOT the waypoint: {one.centre_lat:.6f}, {one.centre_lon:.6f}."
            search[one.Index] = f"{warning} {search[one.Index]}"
    return table.assign(search=search + "".join(f" {text}" for text in endings if text))


def reminders(record: SurveyRecord, fields: Sequence[str]) -> list[str]:
    """What every row or waypoint repeats, as it may be read with no page of rules."""
    level = "Distances are horizontal." if has_distances(record) else ""
    return [circle_rules(record), level, how_to_record(record, fields)]


def circle_rule(record: SurveyRecord, form: Form) -> str:
    """What one table records in which circle: by its own circles, or by the plan's if those hold for it."""
    support = record.meta.support
    if not form.circles:
        return support.subplot_rule if takes(form, [condition for _, condition in support.subplots]) else ""
    parts = [
        f"{one.where.text if one.where else 'everything'} only within {length_text(one.radius)}"
        for one in form.circles
    ]
    rest = ""
    if all(one.where for one in form.circles):
        rest = f"; all else within {length_text(support.radius or 0)}"
    return f"From the centre, record {'; otherwise '.join(parts)}{rest}."


def circle_rules(record: SurveyRecord) -> str:
    """What is recorded in which circle, table by table if there is a protocol."""
    if (protocol := record.meta.protocol) is None:
        return record.meta.support.subplot_rule
    return " ".join(f"{form.name}: {rule}" for form in protocol.tables if (rule := circle_rule(record, form)))


def in_walking_order(record: SurveyRecord, table: pd.DataFrame) -> pd.DataFrame:
    """With tapes, order the main plots along the longer one, so that the other only moves forward."""
    if not record.meta.taped:
        return table
    low = record.footprints.geometry.bounds.to_numpy()[:, :2].round(3)
    if record.meta.support.is_circle:
        low = circle_centres(record)[["centre_x", "centre_y"]].to_numpy()
    along, across = low.T if base_tape(record) == "x" else low.T[::-1]
    reserve = reserve_order(table)
    # Every other line is walked back.
    line = np.searchsorted(np.unique(along[reserve == 0]), along)
    keys = [np.where(line % 2, -across, across), along, np.where(reserve > 0, np.arange(len(table)), -1)]
    return table.iloc[np.lexsort(keys)]


def base_tape(record: SurveyRecord) -> str:
    """The tape that stays on the ground: that along the longer side."""
    _, _, width, length = record.region.total_bounds
    return "x" if width >= length else "y"


def reserve_order(plots: pd.DataFrame) -> np.ndarray:
    """Each plot's order of use as a reserve; 0 for a main plot."""
    if "reserve" not in plots:
        return np.zeros(len(plots), dtype=int)
    return np.asarray(plots["reserve"].fillna(0), dtype=int)


def panels_of(record: SurveyRecord) -> list[int]:
    """The panels that the plots belong to; none in a survey without panels."""
    return sorted(map(int, record.plots["panel"].unique())) if record.meta.panels > 1 else []


def rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """The table as plain Python values, with None for every kind of blank."""
    columns = [table[name].astype(object).where(table[name].notna(), None).tolist() for name in table]
    names = list(table.columns)
    return [dict(zip(names, values, strict=True)) for values in zip(*columns, strict=True)]


def description(plot: dict[str, Any], meta: Metadata) -> str:
    """Say what a plot is and what to search. Reserves come first: small screens cut the rest."""
    parts = []
    if plot.get("reserve"):
        parts.append(f"RESERVE {int(plot['reserve'])}.")
    if plot["status"] not in (PLANNED, RESERVE):
        parts.append(f"Status: {plot['status']}.")
    if meta.panels > 1:
        parts.append(f"Panel {plot['panel']}.")
    attributes = meta.attributes
    if "stage" in meta.plan_columns and "stage" not in attributes and plot["stage"] > 1:
        parts.append(f"Added at stage {plot['stage']}.")
    if plot.get("stratum") is not None:
        parts.append(f"Stratum {plot['stratum']}.")
    if plot.get("z_top") is not None:
        parts.append(f"{depth(plot)}.")
    if plot.get("search"):
        parts.append(str(plot["search"]))
    for name in attributes:
        if (value := plot.get(name)) is not None:
            parts.append(f"{name}: {format(value, '.12g') if isinstance(value, float) else value}.")
    return " ".join(parts)


def centre_description(plot: dict[str, Any], record: SurveyRecord) -> str:
    """Say what the waypoint of a circle's centre is for."""
    reserve = f", RESERVE {int(plot['reserve'])}" if plot.get("reserve") else ""
    return (
        f"CENTRE of {plot['plot_id']}{reserve}. Measure the radius of "
        f"{length_text(record.meta.support.radius or 0)} from here, horizontally, even if this is outside "
        f"the region. {circle_rules(record)}"
    ).rstrip()


def depth(plot: dict[str, Any]) -> str:
    """Give a voxel's level and z limits, and its volume or, for a point, the z to measure at."""
    level = f"Level {int(plot['level'])}, " if plot.get("level") is not None else ""
    volume = plot.get("volume_m3")
    if volume:
        extent = spoken().volume.text(
            volume, lambda size: measure(size) if size >= 1 else format(size, ".3g")
        )
    else:
        extent = f"point at z {length_text(plot['z'])}"
    return (
        f"{level}z {measure(plot['z_bottom'] / spoken().length.size)} to {length_text(plot['z_top'])}, "
        f"{extent}"
    )


def field_data(plot: dict[str, Any], meta: Metadata) -> dict[str, Any]:
    """What has been recorded at a plot, besides its status."""
    own = {*meta.plan_columns, "status", *(CENTRE_COLUMNS[2:] if meta.support.is_circle else ())}
    return {
        name: value for name, value in plot.items() if name not in own and value is not None and value != ""
    }


def _how_to_fill(protocol: Protocol | None, tally: bool) -> str:
    if protocol and protocol.tables:
        return (
            "Give every plot that you finish the status measured. If it then has no row in a table of "
            "individuals or species, it counts as searched and empty. Among the plot's own values, a blank "
            "means not measured."
        )
    if tally:
        return "Write one row for each individual. Give an empty plot one row, with the status measured."
    return "Write 0 where you searched and found nothing. A blank means not measured."


def instructions(record: SurveyRecord, fields: Sequence[str], tally: bool = False) -> list[str]:
    """The rules that keep an estimate unbiased, for the sheet in the crew's hands."""
    rules = [
        *filter(None, [how_to_record(record, fields), circle_rules(record)]),
        _how_to_fill(record.meta.protocol, tally),
        "Never move a plot. If it cannot be measured, leave its values blank and give its status: "
        "inaccessible if it is part of the survey's target, non-target if it is not, or unknown if you "
        "could not get near enough to tell.",
    ]
    if reserve_order(record.plots).any():
        rules.append(_reserve_rule(record))
    return [*rules, *_layout_rules(record)]


def _reserve_rule(record: SurveyRecord) -> str:
    groups = []
    if "stratum" in record.plots:
        groups.append("stratum")
    if panels_of(record):
        groups.append("panel")
    scope = f" of the same {' and '.join(groups)}" if groups else ""
    return (
        f"To replace a plot, mark it replaced, measure the lowest-numbered unused reserve{scope}, "
        "and mark that measured. Never choose a reserve for being near."
    )


def _layout_rules(record: SurveyRecord) -> Iterator[str]:
    """How to lay a plot out on the ground."""
    meta = record.meta
    if meta.taped:
        base, moved = "xy" if base_tape(record) == "x" else "yx"
        yield (
            "Both tapes start at the map's bottom-left corner. As you look along x from there, y runs to "
            f"your left. Leave the {base} tape on the ground, and move the {moved} tape along it at a right "
            "angle: the plots are listed in that order."
        )
    if meta.support.is_circle and meta.plan:
        yield (
            "Measure the radius from the circle's CENTRE. At an edge, the centre may differ from the "
            f"{'point at x and y' if meta.taped else 'waypoint'}, and may lie outside the region. "
            f"Record only what stands inside the {'stratum' if 'stratum' in record.plots else 'region'}."
        )
    if meta.inset:
        yield (
            f"The region here is the inner ground, {length_text(meta.inset)} or more from the edge. "
            "Record nothing in the strip outside it."
        )
    if has_distances(record):
        yield "All distances are horizontal. On a slope, hold the tape level or use the slope table."
    if meta.support.has_area:
        units = spoken()
        yield f"If you searched only part of a plot, give its {units.plot_area.many} as {units.searched}."
    if meta.support.has_area and meta.plan and not meta.taped:
        middle = record.region.total_bounds.reshape(2, 2).mean(axis=0)
        angle = round(north_angle(record.plots.crs, *middle), 1)
        yield (
            "Grid north is up on the map. At the map's centre, "
            f"true bearing = grid bearing {'-' if angle < 0 else '+'} {abs(angle):g} degrees."
        )


def north_angle(crs: pyproj.CRS, x: float, y: float) -> float:
    """How far true north lies anticlockwise of the map's up direction at a point, in degrees."""
    to_lonlat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True)
    lon, lat = to_lonlat.transform(x, y)
    xs, ys = to_lonlat.transform([lon, lon], [max(lat - 1e-4, -90), min(lat + 1e-4, 90)], direction="INVERSE")
    return math.degrees(math.atan2(xs[0] - xs[1], ys[1] - ys[0]))
