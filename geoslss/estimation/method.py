"""How the user asked for the estimates to be made."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..checks import confidence_level, finite, note_small_target, one_of
from ..errors import GeoslssError
from ..geo.rasters.covariates import rasters_in
from ..vocabulary import ESTIMATORS, INTERVALS, MISSING_POLICIES, VARIANCE_METHODS
from .quantities import Intervals


@dataclass(frozen=True)
class Auxiliary:
    """The rasters of measurements and of classes for a regression estimate, and the CRS of any without."""

    rasters: list[Any]
    class_rasters: list[Any]
    assume_crs: Any


@dataclass(frozen=True)
class Method:
    """The keywords of `Survey.estimate` that say how to estimate, checked."""

    variance: str
    estimator: str
    missing: str
    intervals: Intervals
    target_error: float | None
    merges: list[list[str]]
    covariates: Auxiliary | None

    @classmethod
    def checked(
        cls,
        *,
        variance: str,
        estimator: str,
        missing: str,
        interval: str,
        confidence: float,
        target_error: Any,
        merge_strata: Any,
        covariates: Any,
        covariate_classes: Any,
        assume_crs: Any,
    ) -> Method:
        if target_error is not None:
            target_error = finite(target_error, "--target-error", positive=True)
        note_small_target(target_error)
        rasters, class_rasters = rasters_in(covariates), rasters_in(covariate_classes)
        auxiliary = None
        if rasters or class_rasters:
            auxiliary = Auxiliary(rasters, class_rasters, assume_crs)
        elif assume_crs is not None:
            raise GeoslssError("--assume-crs names the CRS of a --covariate raster, but none was given.")
        return cls(
            one_of(variance, "--variance", VARIANCE_METHODS),
            one_of(estimator, "--estimator", ESTIMATORS),
            one_of(missing, "--missing", MISSING_POLICIES),
            Intervals(one_of(interval, "--interval", INTERVALS), confidence_level(confidence)),
            target_error,
            _merges(merge_strata),
            auxiliary,
        )


def _merges(value: Any) -> list[list[str]]:
    """Read "a,b", ["a", "b"], or a list of either, as groups of strata."""
    items = [value] if isinstance(value, str) else list(value or ())
    if items and not any(isinstance(item, (list, tuple)) or "," in str(item) for item in items):
        items = [items]
    groups = [item.split(",") if isinstance(item, str) else item for item in items]
    return [[str(name).strip() for name in group] for group in groups]
