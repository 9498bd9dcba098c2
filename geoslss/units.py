"""Units of length and area: those that users type, and those in which a survey speaks to them.

All that is stored or worked out is in metres. Numbers are converted only here, as they come in and go out.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, NamedTuple

from .checks import finite
from .errors import GeoslssError, listed, warn
from .vocabulary import PER_ACRE, PER_HA, PER_KM, SEARCHED, SUBPLOT_AREA
from .wording import figures, measure


class Unit(NamedTuple):
    """A unit's size in metres or square metres, its symbol, its name, and other ways to write it."""

    size: float
    symbol: str
    one: str
    many: str
    also: tuple[str, ...] = ()

    def text(self, value: float, style: str | Callable[[float], str] = measure) -> str:
        """A value in metres or square metres, in this unit. `style` writes the number, or is its format."""
        number = format(value / self.size, style) if isinstance(style, str) else style(value / self.size)
        return f"{number} {self.one if number == '1' and self.symbol == self.many else self.symbol}"


METRE = Unit(1.0, "m", "metre", "metres", ("meter", "meters"))
KILOMETRE = Unit(1e3, "km", "km", "kilometres")
FOOT = Unit(0.3048, "ft", "foot", "feet", ("'",))
MILE = Unit(1609.344, "miles", "mile", "miles", ("mi",))
SQUARE_METRE = Unit(1.0, "m2", "m2", "square metres", ("sqm",))
HECTARE = Unit(1e4, "ha", "hectare", "hectares")
SQUARE_KILOMETRE = Unit(1e6, "km2", "km2", "square kilometres", ("sqkm",))
SQUARE_FOOT = Unit(0.09290304, "ft2", "ft2", "square feet", ("sqft",))
ACRE = Unit(4046.8564224, "acres", "acre", "acres", ("ac",))
LENGTHS = (
    METRE,
    Unit(0.01, "cm", "centimetre", "centimetres"),
    KILOMETRE,
    FOOT,
    Unit(0.9144, "yd", "yard", "yards"),
    Unit(20.1168, "chains", "chain", "chains", ("ch",)),
    MILE,
)
AREAS = (SQUARE_METRE, HECTARE, SQUARE_KILOMETRE, SQUARE_FOOT, ACRE)
# The ground that a density may be given for, by the words of --per; and that of each kind of density.
GROUNDS = {"m2": SQUARE_METRE, "ha": HECTARE, "km2": SQUARE_KILOMETRE, "acre": ACRE}
DENSITIES = {PER_HA: HECTARE, PER_ACRE: ACRE}
# The columns that say how much of a plot, or of a subplot, was searched.
SEARCHED_AREAS = {SEARCHED: SQUARE_METRE, "searched_ft2": SQUARE_FOOT}
SUBPLOT_AREAS = {SUBPLOT_AREA: SQUARE_METRE, "subplot_ft2": SQUARE_FOOT}


class System(NamedTuple):
    """How a survey speaks to people.

    Attributes
    ----------
    length, far, plot_area, ground, volume
        The units of short and long distances, of small and large areas, and of volumes.
    per, density
        The default of --per, and the kind of column that holds such a density.
    searched, subplot
        The columns of the areas that were searched.
    paper
        The long and short sides of a page, in points.
    headings
        For the plan's columns that a field sheet converts: the new heading, and the size of its unit.
    """

    name: str
    length: Unit
    far: Unit
    plot_area: Unit
    ground: Unit
    volume: Unit
    per: str
    density: str
    searched: str
    subplot: str
    paper: tuple[float, float]
    headings: Mapping[str, tuple[str, float]]

    def extent(self, frame: str) -> Unit:
        """The unit of the size of an area, or of lines."""
        return self.far if frame == "lines" else self.ground

    def density_unit(self, per: str | None) -> Unit:
        """The ground that `per` names, or else the length that a density along a line is for."""
        return GROUNDS.get(per or "", self.far)


METRIC = System(
    name="metric",
    length=METRE,
    far=KILOMETRE,
    plot_area=SQUARE_METRE,
    ground=HECTARE,
    volume=Unit(1.0, "m3", "m3", "cubic metres"),
    per="ha",
    density=PER_HA,
    searched=SEARCHED,
    subplot=SUBPLOT_AREA,
    paper=(842.0, 595.0),
    headings={},
)
US = System(
    name="us",
    length=FOOT,
    far=MILE,
    plot_area=SQUARE_FOOT,
    ground=ACRE,
    volume=Unit(FOOT.size**3, "ft3", "ft3", "cubic feet"),
    per="acre",
    density=PER_ACRE,
    searched="searched_ft2",
    subplot="subplot_ft2",
    paper=(792.0, 612.0),
    headings={
        "area_m2": ("area_ft2", SQUARE_FOOT.size),
        "volume_m3": ("volume_ft3", FOOT.size**3),
        **{name: (f"{name}_ft", FOOT.size) for name in ("z", "z_top", "z_bottom")},
    },
)
SYSTEMS = {one.name: one for one in (METRIC, US)}

_spoken = ContextVar("spoken", default=METRIC)
_WITH_UNIT = re.compile(r"([-+]?[\d.]+(?:[eE][-+]?\d+)?)(?:/([1-9]\d*))?[\s-]*([^\W\d_][\w\s.^]*|')?")


@contextmanager
def speaking(system: str, frame: str = "area") -> Iterator[None]:
    """Word all that a block says or writes for people in a survey's units."""
    chosen = SYSTEMS[system]
    token = _spoken.set(chosen._replace(density=PER_KM) if frame == "lines" else chosen)
    try:
        yield
    finally:
        _spoken.reset(token)


def spoken() -> System:
    return _spoken.get()


def length_text(metres: float, style: str | Callable[[float], str] = measure) -> str:
    """A length with its unit.

    Examples
    --------
    >>> with speaking("us"):
    ...     length_text(30.48)
    '100 ft'
    """
    return spoken().length.text(metres, style)


def area_text(area_m2: float) -> str:
    """An area in the unit that suits its size."""
    if spoken().ground == ACRE:
        unit = ACRE if area_m2 > 0.009 * ACRE.size else SQUARE_FOOT
    else:
        unit = SQUARE_KILOMETRE if area_m2 >= 1e8 else HECTARE if area_m2 >= 1e4 else SQUARE_METRE
    return raised(unit.text(area_m2, figures))


def raised(text: str) -> str:
    """A text that ends in a unit, with its power as it is printed."""
    return re.sub(r"(?<=[a-z])[23]$", lambda power: {"2": "²", "3": "³"}[power[0]], text)


def sheet_heading(name: str) -> str:
    """What a field sheet calls one of the plan's columns."""
    return spoken().headings.get(name, (name, 1.0))[0]


def to_density() -> str:
    """The options that turn a plot's count into a density."""
    ground, kind = spoken().ground, spoken().density
    return f'--derive "density = count / area_m2 * {ground.size:.8g}" and --{kind} density'


def metres(value: Any, name: str) -> float:
    """Read a length. A bare number is metres.

    Examples
    --------
    >>> metres("37.24ft", "--plot-radius"), metres("2 chains", "--inset"), metres(5, "--inset")
    (11.350752, 40.2336, 5.0)
    """
    return all_in_metres([value], name)[0]


def square_metres(value: Any, name: str) -> float:
    """Read an area. A bare number is hectares.

    Examples
    --------
    >>> square_metres("1/10 acre", "--plot-area"), square_metres(0.05, "--plot-area")
    (404.68564224, 500.0)
    """
    number, unit = _read(value, name, AREAS)
    return _scaled(number, unit or HECTARE)


def all_in_metres(values: Iterable[Any], name: str) -> list[float]:
    """Read lengths that go together. The last one's unit holds for those that have none, as in 20x50ft."""
    read = [_read(value, name, LENGTHS) for value in values]
    last = read[-1][1] if read else None
    if last is None and any(unit for _, unit in read) and any(number and not unit for number, unit in read):
        raise GeoslssError(f"{name} has a unit on only some of its numbers. Give each one, or only the last.")
    return [_scaled(number, unit or last or METRE) for number, unit in read]


def _scaled(number: float, unit: Unit) -> float:
    # Without the product's last bits, 50 ft is the very number that 15.24 is, and so gives the same plots.
    return number if unit.size == 1 else float(f"{number * unit.size:.14g}")


def _read(value: Any, name: str, units: tuple[Unit, ...]) -> tuple[float, Unit | None]:
    with suppress(TypeError, ValueError):
        value = float(value)
    found = _WITH_UNIT.fullmatch(value.strip()) if isinstance(value, str) else None
    if found is None:
        return finite(value, name), None
    number = finite(found[1], name) / int(found[2] or 1)
    if found[3] is None:
        return number, None
    word = re.sub(r"[\s.^]", "", found[3]).replace("²", "2").casefold()
    for unit in units:
        if word in (unit.symbol, unit.one, unit.many.replace(" ", ""), *unit.also):
            return number, unit
    what = "a length" if units is LENGTHS else "an area"
    raise GeoslssError(
        f"{name} takes {what}, and {found[3]!r} is no unit of that. "
        f"Use one of: {listed(one.symbol for one in units)}."
    )


def is_bare(value: Any) -> bool:
    """Whether a size, or several that go together, was given without any unit."""
    parts = value if isinstance(value, (list, tuple)) else [value]
    text = " ".join(str(part) for part in parts if part is not None)
    # An x parts two sides, and an e starts an exponent.
    return bool(re.search("[1-9]", text)) and not re.search(r"[a-df-wyz']", text, re.IGNORECASE)


def warn_if_bare(sizes: Mapping[str, Any], map_in_feet: bool) -> None:
    """A number with no unit is metric, which is seldom meant among feet. `sizes` go by their flags."""
    bare = [flag for flag, value in sizes.items() if is_bare(value)]
    if bare and (map_in_feet or spoken().name == US.name):
        warn(
            f"{'The map' if map_in_feet else 'The survey'} is in feet, but a number with no unit is read as "
            f"metres, or as hectares: {listed(bare)}. Give it a unit, like 37.2ft, 0.1ac or 10m."
        )
