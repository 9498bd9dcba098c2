"""What a frame is measured in, and what its estimates are called for that reason."""

from __future__ import annotations

from typing import NamedTuple


class Measure(NamedTuple):
    """Sizes are square metres, metres or sites. `unit` of them make a hectare, a kilometre or a site.

    Attributes
    ----------
    frame
        The kind of frame: area, lines or sites.
    whole, target
        The fields of the frame's size, and of a domain's target part.
    density, extent
        The fields of an amount for each unit, and of the units in a class.
    symbol, units, per, per_volume
        Those units, that density and the density in a volume, in words.
    ground, region, size
        What is sampled, the whole of it, and what it is measured by, in words.
    """

    frame: str
    unit: float
    whole: str
    target: str
    density: str
    extent: str
    symbol: str
    units: str
    per: str
    ground: str
    region: str
    size: str
    per_volume: str = "per m3"


AREA = Measure(
    frame="area",
    unit=1e4,
    whole="area_m2",
    target="target_area_m2",
    density="per_ha",
    extent="area_ha",
    symbol="ha",
    units="hectares",
    per="per hectare",
    ground="ground",
    region="region",
    size="area",
)
LINES = Measure(
    frame="lines",
    unit=1e3,
    whole="length_m",
    target="target_length_m",
    density="per_km",
    extent="length_km",
    symbol="km",
    units="kilometres",
    per="per km",
    ground="length",
    region="network",
    size="length",
)
# A site's density is its mean, so it has no field of its own.
SITES = Measure(
    frame="sites",
    unit=1,
    whole="sites",
    target="target_sites",
    density="",
    extent="sites",
    symbol="",
    units="sites",
    per="",
    ground="sites",
    region="list",
    size="number of sites",
)
MEASURES = {one.frame: one for one in (AREA, LINES, SITES)}
