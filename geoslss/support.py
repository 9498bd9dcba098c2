"""The support of a measurement: the shape and size of the ground that a plot covers."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .units import length_text

POINT, CELL, RECTANGLE, CIRCLE, SITE = "point", "cell", "rectangle", "circle", "site"
# The columns of a survey's `sample` that place each whole plot, before any edge clipped it. The length runs
# along the grid bearing. They are blank where they do not apply, as for the sides of a circle.
PLACEMENT = ("centre_x", "centre_y", "width", "length", "bearing")

_STEP = 2 * np.pi / 64
# The corners of a circle of radius 1, as complex numbers. The polygon departs from the circle by under 0.1%,
# and is widened a hair to have its area.
RING = np.sqrt(_STEP / np.sin(_STEP)) * np.exp(1j * _STEP * np.arange(64))


@dataclass(frozen=True)
class Support:
    """What all the plots of a survey have in common. `PLACEMENT` has what differs between them.

    Attributes
    ----------
    shape
        A point on the ground or on a line, a whole cell of the grid, a rectangle, a circle or a whole site.
    sides
        A rectangle's width and length, in metres. A square is a rectangle.
    radius
        A circle's radius, in metres.
    subplots
        Smaller circles about the centre, the smallest first: a radius, and what is recorded only within it.
    """

    shape: str
    sides: tuple[float, float] | None = None
    radius: float | None = None
    subplots: tuple[tuple[float, str], ...] = ()

    @property
    def is_point(self) -> bool:
        """Whether plots hold no amounts. A site has no area, but it is whole, and so it does hold them."""
        return self.shape == POINT

    @property
    def is_circle(self) -> bool:
        return self.shape == CIRCLE

    @property
    def has_area(self) -> bool:
        return self.shape not in (POINT, SITE)

    @property
    def area(self) -> float:
        """The square metres of a whole rectangle or circle, and otherwise 0. A cell's follow its grid."""
        if self.radius:
            return self.radius * self.radius * math.pi
        return math.prod(self.sides or [0.0])

    @property
    def subplot_rule(self) -> str:
        """A sentence on what is recorded in which circle; empty if there are no subplots."""
        if not self.subplots:
            return ""
        parts = [f"{condition} only within {length_text(radius)}" for radius, condition in self.subplots]
        rest = f"all else within {length_text(self.radius or 0)}"
        # A condition may overlap an earlier one, and the smallest circle then holds.
        return f"From the centre, record {'; otherwise '.join(parts)}; {rest}."
