"""Random combinations of a plan's options and of what can go wrong in the field. All of it is synthetic."""

import numpy as np
import pandas as pd
import shapely
from surveys import CUT, SQUARE, X, Y, bands, plan, weights_raster

from geoslss import GeoslssError

DISC = shapely.Point(X + 100, Y + 100).buffer(100).difference(shapely.box(X + 60, Y + 60, X + 90, Y + 120))
PLOTS = [{"points": True}, {"plot_size": 7}, {"plot_size": 20}, {"plot_radius": 9}, {"grid": 12}]
DESIGNS = [
    {},
    {},
    {"design": "srs"},
    {"replicates": 3},
    {"design": "ktuple", "grid": 12},
    {"design": "latin-lattice", "grid": 12},
    {"design": "probability-lattice", "grid": 12},
    {"design": "slss", "grid": 18, "blocks": "2x2"},
    {"design": "srs", "grid": "3x12x12", "z_range": (-3, 0)},
    {"design": "slcs", "grid": "20x20x20", "z_range": (-1, 0)},
]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def draw_options(rng, folder):
    """The keywords of a plan, which need not go together."""
    region = pick(rng, [SQUARE, CUT, DISC])
    options = {"region": region, "n": 36} | pick(rng, PLOTS) | pick(rng, DESIGNS)
    if "grid" in options:
        options["layout"] = pick(rng, ["regular", "equal-area"])
    if rng.random() < 0.3:
        options |= {"region": bands(region, a=80, b=120), "n": 72, "allocation": "equal"}
    if rng.random() < 0.3:
        options["weights"] = weights_raster(folder)
    return options | {"reserves": pick(rng, [0, 0, 6])}


def try_plan(options, seed):
    """The survey, or the message that refused it."""
    try:
        return plan(seed=seed, **options)
    except GeoslssError as error:
        return str(error)


def draw_statuses(rng, plots, non_target, lost, rate=0.15):
    """Statuses as an honest crew would give them: `lost` is the one for plots that it did not reach."""
    reserve = plots["reserve"].to_numpy() > 0 if "reserve" in plots else np.zeros(len(plots), bool)
    status = np.where(non_target, "non-target", "measured").astype(object)
    if lost:
        # Only "unknown" can befall a lake: the others say that the plot is target.
        status[(rng.random(len(plots)) < rate) & ~reserve & (~non_target | (lost == "unknown"))] = lost
    strata = plots["stratum"].to_numpy() if "stratum" in plots else np.zeros(len(plots))
    for name in pd.unique(strata):
        wanted = np.sum((strata == name) & ~reserve & (status == lost))
        spare = np.flatnonzero((strata == name) & reserve)
        found_before = np.cumsum(~non_target[spare]) - ~non_target[spare]
        status[spare[found_before >= wanted]] = "reserve"
    return status
