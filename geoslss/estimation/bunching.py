"""Notice plots without a value that lie together, so that the others do not stand for their ground."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from ..errors import listed, warn
from .sample_design import SampleDesign, Stratum

# Each of two tests gives a false alarm this often, where plots are lost at random.
_FALSE_ALARMS = 0.01
_SHUFFLES = 1000
# Fewer lost plots, or a smaller share of them, can hardly bias the result.
_FEWEST, _LEAST_SHARE = 3, 0.05
# More plots are thinned to this many, which is ample to see a gap.
_MOST_PLOTS = 200
# A run of empty plots may well be real, so it must be far less likely.
_RARE_RUN = 0.002


def note_bunched(
    sample: SampleDesign,
    strata: Sequence[Stratum],
    lost: np.ndarray,
    answered: np.ndarray,
    classes: np.ndarray,
) -> bool:
    """Warn if the lost plots lie together within their strata and adjustment classes. Tell if they do."""
    if np.count_nonzero(lost) < _FEWEST or np.isnan(sample.coordinates).all():
        return False
    groups = []
    for stratum in strata:
        plots = np.sort(stratum.main[(lost | answered)[stratum.main]])
        groups += [plots[classes[plots] == one] for one in np.unique(classes[plots])]
    bunched = bunched_groups(_places(sample), lost, groups)
    if not bunched:
        return False
    plots = np.sort(np.concatenate(bunched))
    names = [stratum.name for stratum in strata if stratum.name and np.isin(stratum.main, plots).any()]
    where = f"stratum {listed(names)}" if names else f"the {sample.measure.region}"
    warn(
        f"The unvisited or lost plots ({listed(sample.ids[plots[lost[plots]]], 4)}) lie together in one part "
        f"of {where}, as when a crew stops early. The other plots do not stand for that part, so the result "
        "may be wrong by far more than its interval shows. Measure some of them, or report that part as not "
        "surveyed."
    )
    return True


def note_empty_end(sample: SampleDesign, strata: Sequence[Stratum], emptied: np.ndarray) -> None:
    """Warn if a sheet ends in a long run of plots that count as empty only for want of a record."""
    sheets = [np.sort(stratum.main) for stratum in strata]
    if len(sheets) > 1:
        sheets.append(np.flatnonzero(sample.reserve == 0))
    for plots in sheets:
        marks = emptied[plots]
        # The first plot from the end that has a record. If none has, that is 0 too.
        run = int(np.argmin(marks[::-1]))
        chance = np.prod((marks.sum() - np.arange(run)) / (len(marks) - np.arange(run)))
        if run >= _FEWEST and chance < _RARE_RUN:
            warn(
                f"The last {run} plots, {sample.ids[plots[-run]]} to {sample.ids[plots[-1]]}, have no record "
                "and count as empty. They lie together, as when a crew stops early. If they were not "
                "visited, the result is too low: measure them, or give them the status inaccessible."
            )
            return


def bunched_groups(places: np.ndarray, lost: np.ndarray, groups: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The groups of plots in which the lost ones lie together, by two permutation tests.

    Parameters
    ----------
    places : ndarray of shape (plots, dimensions)
    lost : ndarray of bool, shape (plots,)
    groups : list of ndarray
        Positions of plots, in the order of the sheet. Losses are shuffled within each group.
    """
    rng = np.random.default_rng(0)
    groups = [one for one in groups if max(_FEWEST, _LEAST_SHARE * len(one)) <= lost[one].sum() < len(one)]
    if not groups:
        return []
    # The axes are the groups, the two tests and the shuffles, of which the first is what happened.
    scores = np.array([_scores(places[one], lost[one], rng) for one in groups])
    pooled = scores.sum(axis=0) / np.sqrt(len(groups))
    extreme = np.maximum(scores.max(axis=0), pooled)
    limits = np.quantile(extreme, 1 - _FALSE_ALARMS, axis=1) + 1e-9
    bunched = (scores[:, :, 0] > limits).any(axis=1)
    for test in np.flatnonzero(pooled[:, 0] > limits):
        bunched |= scores[:, test, 0] > min(1, scores[:, test, 0].max() / 2)
    return [one for one, found in zip(groups, bunched, strict=True) if found]


def _scores(places: np.ndarray, lost: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Two standardised statistics, for the real losses and for each shuffle of them.

    One is the energy distance between lost and measured plots (Szekely and Rizzo 2013). The other is their
    squared difference in rank, along the direction in which the sheet runs.
    """
    if len(lost) > _MOST_PLOTS:
        kept = np.sort(rng.choice(len(lost), _MOST_PLOTS, replace=False))
        places, lost = places[kept], lost[kept]
    places = places - places.mean(axis=0)
    marks = np.vstack([lost, rng.permuted(np.tile(lost, (_SHUFFLES - 1, 1)), axis=1)]) - lost.mean()
    # A low power of the distance sees a patch in the middle as well as a side.
    energy = -((marks @ cdist(places, places) ** 0.25) * marks).sum(axis=1)
    along = places @ np.linalg.lstsq(places, np.arange(len(lost), dtype=float), rcond=None)[0]
    scores = np.array([energy, (marks @ np.argsort(np.argsort(along))) ** 2])
    scores -= scores.mean(axis=1, keepdims=True)
    return scores / np.maximum(scores.std(axis=1, keepdims=True), 1e-9)


def _places(sample: SampleDesign) -> np.ndarray:
    """The plots' coordinates. Depth is stretched to count as much as a side of the map."""
    places = sample.coordinates
    if "level" in sample.plots and (depth := sample.plots["level"].to_numpy(float)).std():
        places = np.column_stack([places, depth / depth.std() * places.std(axis=0).mean()])
    return np.nan_to_num(places)
