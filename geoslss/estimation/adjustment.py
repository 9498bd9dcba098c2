"""Lost plots by class: which measured plots stand for them, and the response rate of each domain."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from .request import Request


class Losses(NamedTuple):
    """Masks of the plots. Of the `lost` ones, the `new` lack only the earlier value of a change."""

    measured: np.ndarray
    lost: np.ndarray
    new: np.ndarray
    counted: np.ndarray
    unknown: np.ndarray


def adjustment_classes(
    request: Request, labels: np.ndarray | None, ids: pd.Index, variable: str, losses: Losses
) -> tuple[str | None, np.ndarray]:
    """The column within whose classes to adjust, if any, and each plot's class number or -1.

    That is the column of --adjust-by, or else that of the domains if it says where any lost plot belongs.
    """
    measured, lost, new, counted, unknown = losses
    asked, column = request.adjust_by, request.adjust_by or request.by
    none = np.full(len(lost), -1)
    if labels is None or not lost.any():
        return None, none
    classes = pd.factorize(labels)[0]
    # A change is adjusted by domain only if the later visit is, so that both add up to the same whole.
    if not asked and not np.any(lost & ~new & (classes >= 0)):
        return None, none
    # How often an unknown plot is target can only be learnt within a class if the lakes have a class too.
    needed = lost | (counted if np.any(unknown & lost) else measured)
    blank = needed & (classes < 0)
    if asked and blank.any():
        raise GeoslssError(
            f"--adjust-by needs the {column} of {listed(ids[blank])}, but it is blank. Fill it in from "
            "the map, for lost plots too, or leave --adjust-by out."
        )
    if np.any(blank & ~unknown) and np.any(unknown & (classes >= 0)):
        warn(
            f"{column} is blank for {listed(ids[blank & ~unknown])}, so plots of unknown status are "
            f"adjusted for over all the ground. Fill it in to adjust within each {column}."
        )
        classes = np.where(unknown, -1, classes)
    orphans = lost & (classes >= 0) & ~np.isin(classes, classes[measured])
    orphans &= ~(unknown & np.isin(classes, classes[counted & ~lost]))
    if asked and orphans.any():
        raise GeoslssError(
            f"No plot with {column} {listed(dict.fromkeys(labels[orphans]))} has a value of {variable}, so "
            f"nothing can stand for {listed(ids[orphans])}. Give those plots the class most like theirs."
        )
    return (column, classes) if np.any(lost & (classes >= 0)) else (None, none)


@dataclass(frozen=True)
class Participation:
    """The plots that gave a variable a value; those of the target that did not; and the rest."""

    answered: np.ndarray
    lost: np.ndarray
    unknown: np.ndarray
    non_target: np.ndarray

    def rate(self, plots: np.ndarray) -> float:
        """The share of target plots measured, if unknown plots are target as often as the others."""
        answered, lost, unknown, other = (
            np.count_nonzero(some & plots)
            for some in (self.answered, self.lost, self.unknown, self.non_target & ~self.answered)
        )
        settled = answered + lost + other
        return answered / (answered + lost) * settled / (settled + unknown) if answered + lost else 1.0

    def domain_rate(self, members: np.ndarray, labelled: np.ndarray) -> float:
        """A domain's own rate. Lost plots of no known domain are shared out in proportion."""
        return min(self.rate(members) * self.rate(np.ones_like(members)) / (self.rate(labelled) or 1), 1.0)
