"""Where unequal weights leave ground with almost no plots."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..storage.metadata import extent_text
from ..units import spoken
from .stratum import Stratum

# The few plots on light ground carry most of the variance, and a sample that misses what is there cannot
# show it. In benchmarks/regions.py, 95% intervals covered 90% or more while light ground had a quarter of its
# share of plots, or over 10 of them, and 89% or more while it was 5% of the region. Past all three limits
# they covered from 93% down to 32%.
_LIGHT, _FEW_PLOTS, _MUCH_GROUND = 1 / 4, 10, 0.05


def effort_advice(strata: Sequence[Stratum], frame: str) -> Iterator[str]:
    """A warning, if much ground expects few plots, and under a quarter of its share of its stratum's."""
    for one in strata if frame == "sites" else ():
        certain = np.count_nonzero(_expected(one)[1] > 1 - 1e-9)
        if not one.census and certain == one.design.n - 1 > 0:
            yield (
                f"The weights make all the plots{f' of stratum {one.name}' if one.name else ''} but one "
                "certain, and one gives no variance, so there will be no interval. "
                + ("Give it more with --allocation." if one.name else "Raise --n.")
            )
    pieces = [_expected(stratum) for stratum in strata]
    areas, plots = (np.concatenate(column) for column in zip(*pieces, strict=True))
    effort = np.concatenate([count / count.sum() / (area / area.sum()) for area, count in pieces])
    # Continuous weights may give their light ground plots enough, and still leave the lightest with none.
    for limit in _LIGHT / 2 ** np.arange(20):
        light = effort < limit * (1 - 1e-6)
        area, expected = areas[light].sum(), plots[light].sum()
        if area < _MUCH_GROUND * areas.sum():
            return
        if expected < _FEW_PLOTS:
            ground = spoken().ground.text(area, ",.0f" if area >= 1e6 else ".3g")
            size = ground if frame == "area" else extent_text(frame, area)
            whole, part = ("list", "those sites") if frame == "sites" else ("region", "that ground")
            yield (
                f"The weights leave {size} ({area / areas.sum():.0%} of the {whole}) with only "
                f"{expected:.2g} of the {plots.sum():,.0f} plots, on average. If any of what you measure is "
                f"there, the interval will often be too narrow. Make {part} a stratum with plots of its "
                "own (--strata and --allocation), or add a constant to the weights."
            )
            return


def _expected(stratum: Stratum) -> tuple[np.ndarray, np.ndarray]:
    """The areas of pieces of ground that are sampled evenly throughout, and the plots that each expects."""
    design = stratum.design
    if stratum.census:
        return np.array([stratum.frame.size]), np.array([float(design.n)])
    areas, weights = stratum.frame.pieces()
    if weights is not None:
        return areas, design.n * areas * weights / (areas @ weights)
    pi = design.inclusion(np.indices(design.shape).reshape(len(design.shape), -1).T)
    return areas[areas > 0], pi.reshape(-1, areas.size).sum(axis=0)[areas > 0]
