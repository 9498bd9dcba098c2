"""Checks on the numbers and words that users pass in."""

from __future__ import annotations

import math
import operator
import os
import re
from collections.abc import Collection, Iterable
from typing import Any

from .errors import GeoslssError, warn


def whole(value: Any, name: str, least: int, most: int | None = None) -> int:
    """Return `value` as an int within bounds, or say what `name` should be."""
    try:
        number = int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)
    except TypeError:
        number = None
    if number is None or isinstance(value, bool) or number < least:
        raise GeoslssError(f"{name} must be a whole number, {least} or more; got {value!r}.")
    if most is not None and number > most:
        raise GeoslssError(f"{name} is limited to {most:,}; got {number:,}. Use a smaller one.")
    return number


def finite(value: Any, name: str, *, positive: bool = False) -> float:
    """Return `value` as a finite float, or say what `name` should be."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number) or (positive and number <= 0):
        raise GeoslssError(f"{name} must be a number{' above 0' if positive else ''}; got {value!r}.")
    return number


def one_of(value: Any, name: str, choices: Collection[str]) -> str:
    """Return `value` as one of the choices, whatever its case."""
    word = str(value).strip().lower().replace("_", "-")
    if word not in choices:
        raise GeoslssError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")
    return word


def dimensions(value: Any, name: str, ndim: int = 2) -> tuple[int, ...]:
    """Read a shape such as 20, "40x20" or (8, 8, 8). A single number is repeated `ndim` times.

    Examples
    --------
    >>> dimensions("40x20", "--grid"), dimensions(8, "--grid", ndim=3)
    ((40, 20), (8, 8, 8))
    """
    if isinstance(value, str):
        words = re.split(r"\s*[xX×*]\s*", value.strip())
        sides = [int(word) if word.isdecimal() else word for word in words]
    else:
        sides = list(value) if hasattr(value, "__iter__") else [value]
    try:
        shape = tuple(whole(side, name, 1) for side in sides)
    except GeoslssError:
        shape = ()
    if not 1 <= len(shape) <= 3:
        raise GeoslssError(
            f"{name} must be one, two or three whole numbers above 0, like 20, 40x20 or 8x8x8; got {value!r}."
        )
    return shape * ndim if len(shape) == 1 else shape


def shape_text(shape: Collection[int]) -> str:
    """Write a shape as people read it: 40 x 20."""
    return " x ".join(str(side) for side in shape)


def column_names(value: Any) -> list[str]:
    """Read no name, one or several. A DataFrame's columns may be named by numbers, such as years."""
    if value is None:
        return []
    return list(
        dict.fromkeys(
            map(str, value if isinstance(value, Iterable) and not isinstance(value, str) else [value])
        )
    )


def band_readings(name: str) -> list[tuple[str, str | None]]:
    """Each way to read a name as a file and a band, the longest file first. Either may hold colons.

    Examples
    --------
    >>> band_readings("C:/maps/stack.tif:2")
    [('C:/maps/stack.tif:2', None), ('C:/maps/stack.tif', '2')]
    """
    colons = [found.start() for found in re.finditer(r"(?<=[^/\\]):(?![/\\])", name)]
    return [(name, None), *((name[:at], name[at + 1 :]) for at in reversed(colons))]


def split_band(source: Any) -> tuple[Any, str | None]:
    """The file and the band of a name like `stack.tif:2`. Anything else comes back as it is, with None."""
    if isinstance(source, (str, os.PathLike)):
        for file, band in band_readings(os.fspath(source)):
            if os.path.exists(file):
                return source if band is None else file, band
    return source, None


def same_source(a: Any, b: Any) -> bool:
    """Whether two arguments are one file on disk, under any names and of any bands, or one object."""
    if all(isinstance(one, (str, os.PathLike)) for one in (a, b)):
        a, b = split_band(a)[0], split_band(b)[0]
        return os.path.exists(a) and os.path.exists(b) and os.path.samefile(a, b)
    return a is not None and a is b


def confidence_level(value: Any) -> float:
    """Return a confidence level strictly between 0 and 1."""
    level = finite(value, "--confidence")
    if not 0 < level < 1:
        raise GeoslssError(f"--confidence must lie between 0 and 1, like 0.95; got {value!r}.")
    return level


def note_small_target(target: float | None) -> None:
    """Warn of a target error that looks like a fraction."""
    if target and target < 1:
        warn(f"--target-error is a percentage, so {target:g} means {target:g}%. For a tenth, give 10.")
