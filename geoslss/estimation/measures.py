"""What a frame is measured in, and what its estimates are called for that reason."""

from __future__ import annotations

from typing import NamedTuple


class Measure(NamedTuple):
    """Sizes are square metres, metres or sites. `unit` of them make a hectare, a kilometre or a site.

    Attributes
    ----------
    whole, target
        The fields of the frame's size, and of a domain's target part.
    density, extent
        The fields of an amount for each unit, and of the units in a class.
    units, per
        Those units, and that density, in words.
    ground, region, size
        What is sampled, the whole of it, and what it is measured by, in words.
    """

    unit: float
    whole: str
    target: str
    density: str
    extent: str
    units: str
    per: str
    ground: str
    region: str
    size: str


MEASURES = {
    "area": Measure(
        1e4,
        "area_m2",
        "target_area_m2",
        "per_ha",
        "area_ha",
        "hectares",
        "per hectare",
        "ground",
        "region",
        "area",
    ),
    "lines": Measure(
        1e3,
        "length_m",
        "target_length_m",
        "per_km",
        "length_km",
        "kilometres",
        "per km",
        "length",
        "network",
        "length",
    ),
    # A site's density is its mean, so it has no field of its own.
    "sites": Measure(
        1, "sites", "target_sites", "", "sites", "sites", "", "sites", "list", "number of sites"
    ),
}
