"""Lengths, rectangles and concentric subplots, as users write them."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from ..checks import finite
from ..errors import GeoslssError
from ..expressions import parse_condition
from ..units import FOOT, all_in_metres, is_bare, length_text, metres, spoken, square_metres

# Below a millimetre, a length is a slip of units and beyond what map coordinates can hold.
_SHORTEST = 1e-3
_BY = r"\s*[xX×*]\s*"
_SIDE = r"([\d.]+|[\d.]*\d ?([a-wyzA-WYZ]+|'))"


def checked_length(value: Any, name: str) -> float | None:
    if value is None:
        return None
    length = finite(metres(value, name) if isinstance(value, str) else value, name, positive=True)
    if not _SHORTEST <= length <= 1e7:
        raise GeoslssError(
            f"{name} is in metres unless it has a unit, whatever the CRS, from 0.001 to 10,000,000; got "
            f"{value!r}."
        )
    return length


def checked_distance(value: Any, name: str) -> float | None:
    """A length for which 0 means none."""
    return checked_length(value, name) if value and metres(value, name) else None


def radius_of(area: Any) -> float:
    """The radius of a circle of the area of --plot-area."""
    size = square_metres(area, "--plot-area")
    if not 1e-5 <= size <= 1e14:
        raise GeoslssError(f"--plot-area must be a plot's area, like 500m2 or 0.1ac; got {area!r}.")
    return math.sqrt(size / math.pi)


def subplot_radii(value: Any) -> list[Any]:
    """The radii of some valid subplots, as they were written."""
    return [one.split(":")[0] if isinstance(one, str) else one[0] for one in _each_subplot(value)]


def _each_subplot(value: Any) -> Any:
    return [value] if isinstance(value, str) else value.items() if isinstance(value, Mapping) else value or ()


def checked_sides(value: Any, name: str) -> Any:
    """The side of a square, or a rectangle as a list of its width and length.

    Examples
    --------
    >>> checked_sides("20x50", "--plot-size"), checked_sides((5, 5), "--plot-size")
    ([20.0, 50.0], 5.0)
    """
    if value is None:
        return None
    if isinstance(value, str):
        words = re.split(_BY, value.strip())
    else:
        words = list(value) if getattr(value, "ndim", 0) or isinstance(value, (list, tuple)) else [value]
    if len(words) not in (1, 2):
        raise GeoslssError(f"{name} takes one side, or a width and a length like 20x50; got {value!r}.")
    for word in words:
        checked_length(word, name)
    sides = [checked_length(side, name) for side in all_in_metres(words, name)]
    return sides[0] if sides[0] == sides[-1] else sides


def is_rectangle(value: Any) -> bool:
    """Whether a region is given as its width and length, like "50x80" or (50, 80)."""
    if isinstance(value, str):
        return bool(re.fullmatch(rf"{_SIDE}({_BY}{_SIDE})+", value.strip()))
    return isinstance(value, (list, tuple)) and all(
        isinstance(side, (int, float)) or isinstance(side, str) and re.fullmatch(_SIDE, side)
        for side in value
    )


def checked_subplots(value: Any, plot_radius: float | None) -> list[list[Any]] | None:
    """Pairs of a radius and a condition, the smallest circle first."""
    if not value:
        return None
    if plot_radius is None:
        raise GeoslssError(
            "--subplot is a smaller circle about the centre of a round plot, so it needs --plot-radius. "
            "The centres of square plots lie on a lattice, and circles there would miss most of the ground."
        )
    subplots = []
    for one in _each_subplot(value):
        parts = one.split(":", 1) if isinstance(one, str) else one
        if not isinstance(parts, (list, tuple)) or len(parts) != 2:
            raise GeoslssError(f'--subplot takes a radius and a condition, like "4:dbh < 10"; got {one!r}.')
        radius, condition = checked_length(parts[0], "The radius of --subplot"), str(parts[1]).strip()
        if radius is None or radius >= plot_radius:
            raise GeoslssError(
                f"A --subplot of radius {length_text(radius or 0, 'g')} is not smaller than the plot's "
                f"{length_text(plot_radius, 'g')}. Give "
                "the largest circle to --plot-radius: it holds whatever meets no subplot's condition."
                + " A radius with no unit is in metres."
                * (is_bare(parts[0]) and spoken().length == FOOT)
            )
        # Quotes around the whole condition are the shell's, and stay where no shell took them off.
        condition = re.sub(r"""^(["'])((?:(?!\1).)*)\1$""", r"\2", condition)
        parse_condition(condition, "--subplot")
        subplots.append([radius, condition])
    return sorted(subplots)
