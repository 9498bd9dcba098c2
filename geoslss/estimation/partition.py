"""Regression totals of the parts of a region, kept from falling below zero."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .nonresponse import Response
from .regression import Regression
from .sample_design import Stratum
from .totals import Linear, total


@dataclass(frozen=True, eq=False)
class Domain:
    """Some plots of the strata with these numbers. With `members` None it is all their ground.

    It is `nested` if its class follows the strata, so that a stratum with no plot of it has none of it.
    """

    by: str | None
    name: Any
    strata: Sequence[int]
    members: np.ndarray | None = None
    nested: bool = False


class Partition:
    """The regression totals of some domains, which divide the region or are the whole of it.

    A regression can reach below zero for values that never do. Such a domain is estimated without the
    covariates, and all the domains are then scaled to keep their sum. If the sum itself is negative, none of
    them uses the covariates.
    """

    def __init__(
        self, strata: Sequence[Stratum], response: Response, domains: Sequence[Domain], fit: Regression
    ) -> None:
        self.fit, self._strata, self._response, self._domains = fit, strata, response, domains
        self._mended: dict[bytes, tuple[list[Domain], float]] = {}

    def total(self, domain: Domain, values: np.ndarray) -> Linear:
        plain, factor = self._mend(values)
        found = self._total(domain, values, None if domain in plain else self.fit)
        return Linear(found.value * factor, found.z * factor)

    def is_plain(self, domain: Domain, values: np.ndarray) -> bool:
        """Whether a domain's total had to do without the covariates."""
        return domain in self._mend(values)[0]

    def _mend(self, values: np.ndarray) -> tuple[list[Domain], float]:
        """The domains that do without the covariates, and the factor for all."""
        if np.any(values[self._response.measured] < 0):
            return [], 1.0
        if (key := values.tobytes()) not in self._mended:
            totals = {one: self._total(one, values, self.fit).value for one in self._domains}
            plain, whole = [one for one, value in totals.items() if value < 0], sum(totals.values())
            if whole < 0:
                self._mended[key] = list(totals), 1.0
            else:
                totals |= {one: self._total(one, values, None).value for one in plain}
                self._mended[key] = plain, whole / sum(totals.values()) if plain else 1.0
        return self._mended[key]

    def _total(self, domain: Domain, values: np.ndarray, fit: Regression | None) -> Linear:
        inside = values if domain.members is None else values * domain.members
        return total([self._strata[number] for number in domain.strata], self._response, inside, fit)
