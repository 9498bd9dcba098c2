"""The columns of a table that hold x and y, and their numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from pyproj import CRS

from ...errors import GeoslssError, listed, warn
from ...tables.cells import distinct, each, short, text
from ...tables.numbers import Readings, read_column
from ...tables.table import Table
from ...units import FOOT, KILOMETRE, METRE
from ..crs import describe_crs, unit_size
from .degrees import read_angle

WKT = r"(?i)\s*(SRID=\d+;)?\s*(MULTI)?(POLYGON|LINESTRING|POINT|GEOMETRYCOLLECTION)\s*[ZM]*\s*(\(|EMPTY)"
# The words that name x and y, in any part of a heading, and whether they are in degrees.
_AXES = (
    ("lon|long|lng|longitude|longitud|länge|laenge", "lat|latitude|latitud|breite", True),
    (
        "easting|east|utme|rechtswert|ostwert|^e$|utm e",
        "northing|north|utmn|hochwert|nordwert|^n$|utm n",
        False,
    ),
    ("x|xcoord|utmx", "y|ycoord|utmy", None),
)
# How a heading or a cell names the negative and the positive half of x, and of y.
_HALVES = (("w|west|oeste|ouest", "e|east|este|est|ost"), ("s|south|sur|sul|sud|süd", "n|north|norte|nord"))
_METRES = {"m": METRE.size, "km": KILOMETRE.size, "ft": FOOT.size, "feet": FOOT.size}


class NoGeometryError(GeoslssError):
    """A table has no columns of coordinates or shapes."""


def no_geometry(name: str, columns: Sequence[str]) -> GeoslssError:
    shown = listed((column[:40] for column in columns if column), 30) or "none"
    return NoGeometryError(
        f"There is no geometry in {name}, whose columns are: {shown}. A table "
        "needs a column of WKT, or two headed lon and lat, easting and northing, or x and y."
    )


def axis_pairs(names: Sequence[str]) -> list[tuple[bool | None, list[int], list[int]]]:
    """For each way of naming axes that some headings have: whether it means degrees, and the x and the y."""
    words = [_words(name[:200]) for name in names]
    pairs = []
    for *patterns, in_degrees in _AXES:
        x, y = ([i for i, word in enumerate(words) if re.search(rf"\b({one})\b", word)] for one in patterns)
        if x and y and x != y:
            pairs.append((in_degrees, x, y))
    return pairs


def find_axes(table: Table, crs: CRS | None) -> list[int]:
    """The columns of x and y. Of several pairs, the one that suits the CRS."""
    degrees = None if crs is None else crs.is_geographic
    halves = _halves(table, 0) + _halves(table, 1)
    pairs = axis_pairs(["" if i in halves else name for i, name in enumerate(table.names)])
    if not pairs:
        raise no_geometry(table.source, table.names)
    _, x, y = min(pairs, key=lambda pair: (pair[0] != degrees, pair[0] is not None))
    if len(x) > 1 or len(y) > 1:
        names = listed(table.names[i] for i in x + y)
        raise GeoslssError(
            f"{table.source} has several columns of coordinates: {names}. Keep only two, and put any degrees "
            "and minutes together in them, like 42 30.5."
        )
    return x + y


def coordinate_marks(table: Table, axes: list[int]) -> set[str]:
    """The decimal marks that the first coordinates prove."""
    return {mark for i in axes for mark in read_column(table.columns[i][:1000]).marks()}


def read_coordinates(table: Table, axes: list[int], crs: CRS) -> list[np.ndarray]:
    """x and y, in the units of the CRS."""
    if crs.is_geographic:
        return [_signed(table, i, axis, _degrees(table, i, axis)) for axis, i in enumerate(axes)]
    _check_zone(table, crs)
    return [_lengths(table, column, axes, crs) for column in axes]


def _words(heading: str) -> str:
    return re.sub(r"[\W_\dº]+|(?<=[a-z])(?=[A-Z])", " ", heading).strip().lower()


def _only(cells: np.ndarray, pattern: str) -> bool:
    """Whether a column has some text, all of which fits a pattern."""
    found = False
    for word in filter(None, map(text, distinct(cells)[1])):
        if not (found := bool(re.fullmatch(pattern, word.lower()))):
            break
    return found


def _halves(table: Table, axis: int) -> list[int]:
    """The columns that hold only the hemispheres of an axis."""
    return [i for i, cells in enumerate(table.columns) if _only(cells, "|".join(_HALVES[axis]))]


def _plain(cells: np.ndarray) -> np.ndarray | None:
    """The usual column, of numbers with a decimal point, at a small part of the cost."""
    with suppress(ValueError, TypeError):
        numbers = cells.astype(float)
        if np.isfinite(numbers).all():
            return numbers
    return None


def _degrees(table: Table, column: int, axis: int) -> np.ndarray:
    cells = table.columns[column]
    if (numbers := _plain(cells)) is not None:
        return numbers
    codes, found = distinct(cells)
    angles, halves = (np.array(one)[codes] for one in zip(*map(read_angle, found), strict=True))
    if np.isnan(angles).any():  # such as 1e-05
        readings = read_column(cells)
        angles = np.where(np.isnan(angles), np.fmin(readings.point, readings.comma), angles)
    check_cells(table, column, ~np.isfinite(angles), "decimal degrees, such as -3.2051, or as 3°12'18\"W")
    other = np.isin(halves, ("n", "s") if axis == 0 else ("e", "w"))
    check_cells(table, column, other, f"a {'longitude' if axis == 0 else 'latitude'}, or swap the headings")
    return angles


def _lengths(table: Table, column: int, axes: list[int], crs: CRS) -> np.ndarray:
    name, unit = table.names[column], table.units.get(column, "").lower()
    if unit in _METRES and abs(_METRES[unit] / unit_size(crs) - 1) > 1e-3:
        raise GeoslssError(
            f"{name} in {table.source} is in {unit}, which is not the unit of {describe_crs(crs)}. "
            "Convert it, or name the right CRS with --assume-crs."
        )
    cells, marks = table.columns[column], coordinate_marks(table, axes)
    if marks == {"."} and (numbers := _plain(cells)) is not None:
        return numbers
    readings = read_column(cells)
    if not readings.numeric.all():  # such as 512345 E
        cells = each(cells, lambda cell: re.sub(r"(?<=\d) ?m? ?[EN]?$", "", text(cell)), object)
        readings = read_column(cells)
    check_cells(table, column, ~readings.numeric, "a plain number, such as 512345.6")
    if not readings.doubtful.any():
        return np.fmax(readings.point, readings.comma)
    mark = _length_mark(table, readings, readings.marks() or marks)
    if mark is None:
        row = int(readings.doubtful.argmax())
        raise GeoslssError(
            f"{_cell(table, column, row)}, which may be {readings.point[row]:.12g} or "
            f"{readings.comma[row]:.12g}. Remove the marks of thousands, or add a decimal place."
        )
    return np.where(readings.doubtful, readings.by(mark), np.fmax(readings.point, readings.comma))


def _length_mark(table: Table, readings: Readings, marks: set[str]) -> str | None:
    if not marks and table.point_is_usual and readings.written() == {"."}:
        return "."
    return next(iter(marks)) if len(marks) == 1 else None


def _signed(table: Table, column: int, axis: int, degrees: np.ndarray) -> np.ndarray:
    """Degrees made negative where their heading, or a column of hemispheres, says south or west."""
    name, words = table.names[column], _HALVES[axis]
    heading = _words(f"{name} {table.units.get(column, '')}")
    negative, positive = (bool(re.search(rf"\b({one})\b", heading)) for one in words)
    said, source = np.full(len(degrees), negative and not positive), column
    # Under a heading such as aspect, and away from the coordinate, the same letters mean something else.
    hints = r"\b(hemi?s?\w*|n ?s|s ?n|e ?w|w ?e|ref|lat\w*|lon\w*)\b"
    halves = _halves(table, axis)
    named = [i for i in halves if re.search(hints, _words(table.names[i]))]
    halves = named or [i for i in halves if i == column + 1 and _is_hemisphere(table, i, axis, degrees)]
    if halves:
        source, cells = halves[0], table.columns[halves[0]]
        check_cells(table, source, each(cells, text, object) == "", "the hemisphere of that row")
        said = each(cells, lambda cell: bool(re.fullmatch(words[0], text(cell).lower())))
    elif not said.any():
        return degrees
    lettered = each(table.columns[column][said], lambda cell: read_angle(cell)[1] in ("n", "e"))
    if lettered.any() or ((degrees < 0).any() and ((degrees < 0) != said)[degrees != 0].any()):
        raise GeoslssError(
            f"The signs under {name} in {table.source} disagree with the hemisphere that "
            f"{table.names[source]} names. "
            "Remove the hemisphere, and write south and west as negative numbers."
        )
    if said.any() and source != column:
        warn(f"{name} in {table.source} is read as {words[0].split('|')[1]}, as {table.names[source]} says.")
    return np.where(said, -np.abs(degrees), degrees)


def _is_hemisphere(table: Table, column: int, axis: int, degrees: np.ndarray) -> bool:
    """Whether letters that follow a coordinate, under any heading, are its hemisphere and no aspect."""
    if not table.names[column] or _halves(table, 1 - axis):
        return True
    turns = each(table.columns[column], lambda cell: bool(re.fullmatch(_HALVES[axis][0], text(cell).lower())))
    if turns.any() and not (degrees < 0).any():
        raise GeoslssError(
            f"{table.names[column]} in {table.source} may be the hemisphere of {table.names[column - 1]}, or "
            "may not. If it is, name it hemisphere. If not, move it away from the coordinates."
        )
    return False


def _check_zone(table: Table, crs: CRS) -> None:
    """Warn of a column of UTM zones that are not the CRS's. It may just be the site's own zones."""
    if not (zone := re.fullmatch(r"(\d+)([NS])", crs.utm_zone or "")):
        return
    # Bands C to M lie south of the equator. S is a northern band, but is also written for south.
    fitting = rf"0?{zone[1]} ?[{'c-ms' if zone[2] == 'S' else 'n-x'}]?"
    for name, cells in zip(table.names, table.columns, strict=True):
        titled = re.search(r"zon[ea]|[fh]uso|\butm\b", _words(name))
        if titled and _only(cells, r"\d\d? ?[c-x]?") and not _only(cells, fitting):
            zones = listed(filter(None, map(text, distinct(cells)[1])))
            warn(
                f"{table.source} has {zones} under {name}, but was read as {describe_crs(crs)}. "
                "If that is its UTM zone, the plots are in the wrong place: name it with --assume-crs."
            )


def check_cells(table: Table, column: int, bad: np.ndarray, wanted: str) -> None:
    if bad.any():
        raise GeoslssError(
            f"{_cell(table, column, int(bad.argmax()))}. Write it as {wanted}, or remove that row."
        )


def _cell(table: Table, column: int, row: int) -> str:
    shown = short(table.columns[column][row]) if text(table.columns[column][row]) else "nothing"
    first = next(filter(None, (text(cells[row]) for cells in table.columns[:1] if column)), "")
    called = f" ({short(first)})" if first and not re.match(r"-?\d+[.,]\d{3}", first) else ""
    return f"Row {table.lines[row]} of {table.source}{called} has {shown} under {table.names[column]}"
