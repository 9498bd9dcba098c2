"""Covariates over the plots, against their true means, for the regression estimator."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..errors import listed, warn
from ..geo.rasters.covariates import Covariates, Means
from ..geo.region import Region
from ..units import HECTARE, spoken
from ..wording import figures
from .method import Auxiliary
from .sample_design import SampleDesign

# A gap is given the mean, which says nothing; past this share of the ground, the user should know.
_NOTABLE_GAP = 0.2


def auxiliary_variables(
    sample: SampleDesign, given: Auxiliary, region: Region, assume_crs: Any
) -> tuple[np.ndarray, list[str]]:
    """The plots' deviations in the covariates, shape (plots, terms), and the covariates' names."""
    rasters = Covariates(given.rasters, given.class_rasters, region, given.assume_crs or assume_crs)
    return _deviations(sample, rasters, region), [*rasters.names, *rasters.class_names]


def _deviations(sample: SampleDesign, covariates: Covariates, region: Region) -> np.ndarray:
    """For each plot, each covariate and each class's share, less the mean over its stratum.

    A gap takes that mean, so it deviates by nothing and the deviations add up to zero over the ground.
    """
    # One pixel of a large code can move the true mean, so none is passed over.
    covariates.check_values(region, most_pixels=math.inf)
    grounds = region.grounds
    strata = [covariates.totals(grounds[facts.name]) for facts in sample.strata]
    plots = covariates.over(sample.footprints.geometry.to_numpy())
    areas = np.array([facts.area for facts in sample.strata])
    gaps = np.average([one.gaps for one in strata], 0, areas)
    for name, gap in zip([*covariates.names, *covariates.class_names], gaps, strict=True):
        if gap > _NOTABLE_GAP:
            warn(f"The covariate {name} has no value on {gap:.0%} of the region, where it cannot help.")
    for band, (name, labels) in enumerate(zip(covariates.class_names, covariates.class_labels, strict=True)):
        shares = np.nan_to_num(
            [one.shares[band] * (1 - one.gaps[len(covariates.names) + band]) for one in strata]
        )
        seen = np.nan_to_num(plots.shares[band][sample.reserve == 0]).any(axis=0)
        missed = {
            label: ha
            for label, ha, hit in zip(labels, areas @ shares / 1e4, seen, strict=True)
            if ha and not hit
        }
        if missed:
            size = spoken().ground.text(sum(missed.values()) * HECTARE.size, lambda one: figures(one, 3))
            warn(
                f"No plot lies in class {listed(missed)} of {name}, which covers "
                f"{size}. That ground is taken to be like the other classes, "
                "and the interval does not allow for its differing."
            )
    widths = [1] * len(covariates.names) + [len(labels) for labels in covariates.class_labels]
    covered = np.repeat(1 - plots.gaps, widths, axis=1)
    return (
        np.nan_to_num(_terms(plots) - np.array([_terms(one) for one in strata])[sample.stratum_index])
        * covered
    )


def _terms(means: Means) -> np.ndarray:
    return np.concatenate([means.values, *means.shares], axis=-1)
