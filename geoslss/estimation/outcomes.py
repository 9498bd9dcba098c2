"""What became of each plot, and so how it counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from ..vocabulary import INACCESSIBLE, MEAN, MEASURED, NON_TARGET, PLANNED, REPLACED, RESERVE, UNKNOWN
from .adjustment import Losses, Participation, adjustment_classes
from .baseline import classes_for_change
from .field_data import FieldData
from .nonresponse import Response
from .sample_design import SampleDesign, Stratum
from .variables import Variable

ASSUMPTIONS = {
    "adjust": "Plots without a value are assumed to be like the measured plots of their stratum.",
    "classes": "Plots without a value are assumed to be like the measured plots with the same {column}, of "
    "their own stratum where it has any.",
    "zero": "Plots without a value are assumed to hold nothing, and count as zero.",
    REPLACED: "Reserves take the place of plots that could not be measured, assumed to be like the rest.",
    NON_TARGET: "Non-target plots add nothing to totals; means and densities are of the target ground only.",
    UNKNOWN: "Plots of unknown status are assumed to be target ground as often as the other plots are.",
    "extra": "Reserves measured beyond the plots lost enlarge the sample and lower the weights to match.",
    "converted": "A plot that was non-target on only one visit counts as zero for that visit in the change "
    "of a total.",
    "both visits": "The change in a mean is over the ground that was target on both visits.",
    "partial": "Where only part of a plot was searched, the rest of it is assumed to be like that part.",
    "mixed": "Each composite is assumed to be an even mix of equal parts from its plots.",
    "grouped": "Plots are assumed to have been put in composites at random or as neighbours. If they were "
    "dealt out to make the composites alike, the intervals are too narrow.",
    "by weight": "For a total, such a plot is taken to hold as much for its weight in the plan as they do.",
    "unseen": "Where all the plots of a stratum agree, as when nothing was found, the limits allow for the "
    "ground that they could have missed, by the exact binomial limit.",
    "merged": "Merged strata are assumed to be alike, and their plots are taken as one random sample.",
}
_LOST = (REPLACED, INACCESSIBLE, UNKNOWN)


class Outcomes:
    """Statuses settled against the data. `policy` is one of `vocabulary.MISSING_POLICIES`."""

    def __init__(self, sample: SampleDesign, strata: Sequence[Stratum], data: FieldData, policy: str) -> None:
        self.sample, self.strata, self.data, self.policy = sample, strata, data, policy
        spare, status = sample.reserve > 0, data.status
        if np.any(~spare & (status == RESERVE)):
            raise GeoslssError(
                f"{self._named(~spare & (status == RESERVE))} has the status {RESERVE} but is a main plot. "
                f"If a reserve took its place, give it the status {REPLACED}."
            )
        self._unmarked = np.isin(status, (PLANNED, RESERVE))
        implied = np.where(data.has_data, MEASURED, np.where(spare, RESERVE, PLANNED))
        self.status = np.where(self._unmarked, implied, status)
        self.unmeasured = np.isin(self.status, _LOST)
        self.counted = ~spare | (self.status == MEASURED)
        self.assumptions = [ASSUMPTIONS[NON_TARGET]] if NON_TARGET in self.status else []
        self._stratum = np.zeros(len(status), dtype=np.int64)
        for number, stratum in enumerate(strata):
            self._stratum[stratum.plots] = number
            self._use_reserves(stratum)
            self._note_skipped(stratum.reserves)
            if stratum.merged and stratum.name:
                self.assume("merged")
            if stratum.groups is not None:
                self.assume("mixed")
                if not data.by_replicate:
                    self.assume("grouped")
        self.target = self.counted & (self.status != NON_TARGET)
        if np.any(self.target & ~self.unmeasured & (data.searched < 1)):
            self.assume("partial")
        self._note_unreached()

    def _named(self, which: np.ndarray) -> str:
        return listed(self.sample.ids[which])

    def assume(self, key: str, **words: str) -> None:
        """Record, once, that the estimates rest on one of the `ASSUMPTIONS`."""
        if (sentence := ASSUMPTIONS[key].format(**words)) not in self.assumptions:
            self.assumptions.append(sentence)

    def _use_reserves(self, stratum: Stratum) -> None:
        """Take out of the sample as many lost plots as reserves were measured, replaced ones first."""
        main, reserves = stratum.main, stratum.reserves
        used = reserves[self.counted[reserves]]
        lost = np.concatenate([main[self.status[main] == word] for word in _LOST])
        self.counted[lost[: len(used)]] = False
        if len(used) and len(lost):
            self.assume(REPLACED)
        if len(used) > len(lost):
            self.assume("extra")
        needed = len(lost) + np.count_nonzero(self.status[main] == NON_TARGET)
        if len(used) > needed and self._unmarked[used[needed:]].any():
            plots = "plots of its stratum" if stratum.name else "plots"
            warn(
                f"Reserve {self._named(used[self._unmarked[used]])} has values and counts as measured, but "
                f"fewer {plots} were given up than reserves used. "
                "Leave an unused reserve blank, not 0, and give a plot that was replaced that status."
            )

    def _note_skipped(self, reserves: np.ndarray) -> None:
        used = reserves[self.counted[reserves]]
        queue = self.sample.queue
        last_used = np.zeros(queue.max() + 1, dtype=np.int64)
        np.maximum.at(last_used, queue[used], self.sample.reserve[used])
        early = self.sample.reserve[reserves] < last_used[queue[reserves]]
        skipped = reserves[early & (self.status[reserves] == RESERVE)]
        if len(skipped):
            warn(
                f"Reserve {self._named(skipped)} was passed over for a later one. Reserves taken out of "
                "order, by convenience, can bias the result. If it held nothing, enter 0; if it could not be "
                "measured, give it that status."
            )

    def _note_unreached(self) -> None:
        lost = np.isin(self.status, (INACCESSIBLE, REPLACED, PLANNED)) & (self.sample.reserve == 0)
        # Whoever uses the status "unknown" has told the two cases apart.
        if lost.any() and NON_TARGET in self.status and UNKNOWN not in self.status and self.policy != "zero":
            warn(
                f"Some plots were non-target, yet {self._named(lost)}, not measured, all count as target "
                f"ground. If nobody knows whether such a plot is target, give it the status {UNKNOWN}: "
                "otherwise totals come out too high."
            )

    def note_ignored(self, variables: Sequence[Variable]) -> None:
        """Warn of values on plots whose status says that there are none."""
        off_target = self.status == NON_TARGET
        ignored = {
            name: ~np.isnan(values) & (self.unmeasured | off_target & (values != 0))
            for name, values in self.data.columns.items()
            if not (self.data.sources[name].from_plan or self.data.request.composite)
        }
        if change := self.data.request.change:
            # The earlier value of a plot that has left the target is its loss.
            changes = [one.change for one in variables if one.change and one.kind == "change"]
            if change[0] in ignored and all(one.name != change[0] for one in variables):
                ignored[change[0]] &= ~changes[-1].converted
        if names := [name for name, plots in ignored.items() if plots.any()]:
            warn(
                f"{self._named(np.any(list(ignored.values()), axis=0))}: the value of {listed(names)} is "
                "ignored, as the status says it was not measured."
            )

    def response(self, variable: Variable) -> tuple[Response, Participation]:
        """How the plots count for a variable, and which of them gave it a value."""
        name, counted, target, sample = variable.column, self.counted, self._target_of(variable), self.sample
        missing = target & variable.blank
        new = missing & (variable.change.new if variable.change else False)
        if missing.any() and self.policy == "error":
            raise self._refusal(name, missing, new)
        unknown, replaced = self.status == UNKNOWN, ~counted & (sample.reserve == 0)
        answered = target & ~missing
        lost = missing | self.unmeasured & ~answered
        participation = Participation(answered, lost & ~unknown, unknown, self.status == NON_TARGET)

        converted = target & (variable.change.converted if variable.change else False)
        losses = Losses(answered & ~converted, missing | replaced, new, counted, unknown)
        column, classes = self._classes(variable, losses)
        if missing.any() and self.policy == "zero":
            self._note_zeros(variable, missing, new)
            missing = np.zeros_like(missing)
        elif np.any(missing & (classes < 0)):
            self.assume("adjust")
        self._note_moved_ground(replaced)
        if column:
            self.assume("classes", column=column)
        # A reserve cannot say whether the plot that it replaced was target, or stand in for its class.
        restored = replaced & (unknown | bool(column))
        counted, target, missing = counted | restored, target | restored, missing | restored
        if np.any(unknown & missing) and NON_TARGET in self.status:
            self.assume(UNKNOWN)
        self._check_donors(name, target, missing)
        plots = (sample.weight, sample.size, sample.area_per_plot, self._stratum, sample.reserve > 0)
        fates = (counted, target, missing, unknown & missing)
        return Response(*plots, *fates, classes, sample.certain, converted), participation

    def _target_of(self, variable: Variable) -> np.ndarray:
        """The target plots. In a change, other ground holds no amount, but its pH is not zero."""
        if variable.change is None or not variable.change.converted.any():
            return self.target
        if variable.read_as == MEAN:
            self.assume("both visits")
            return self.target & ~variable.change.converted
        self.assume("converted")
        return self.target | variable.change.converted & self.counted

    def _classes(self, variable: Variable, losses: Losses) -> tuple[str | None, np.ndarray]:
        """The column within whose classes lost plots are filled in, and each plot's class number or -1."""
        request = self.data.request
        labels = None
        if self.policy == "adjust":
            labels = self.labels(variable, request.adjust_by or request.by)
        return adjustment_classes(request, labels, self.sample.ids, variable.column, losses)

    def _note_zeros(self, variable: Variable, missing: np.ndarray, new: np.ndarray) -> None:
        self.assume("zero")
        if new.any():
            warn(
                f"--missing zero takes {self._named(new)} to have been empty on the earlier visit, so "
                "all that is there now counts as a gain. If it was not measured, use --missing adjust."
            )
        if variable.kind == "mean":
            warn(
                f"--missing zero counts {variable.column} as 0 on {self._named(missing)}. That may suit "
                "cover, but not a mean such as pH, which needs --missing adjust."
            )

    def _note_moved_ground(self, replaced: np.ndarray) -> None:
        domains = self.data.domains
        if self.policy != "adjust" and domains is not None and not pd.isna(domains[replaced]).all():
            warn(
                f"Reserves may lie in another {self.data.request.by} than the plots that they replaced, "
                "which moves ground between the domains. --missing adjust keeps it where it was."
            )

    def labels(self, variable: Variable, column: str | None) -> np.ndarray | None:
        """Each plot's class in a column. For a change, a plot that is gone keeps its earlier class."""
        now = self.data.labels.get(column or "")
        if now is None or variable.kind != "change" or column not in self.data.earlier_labels:
            return now
        emptied = pd.isna(now) & (self.policy == "zero")
        return classes_for_change(
            now, self.data.earlier_labels[column], (self.status == NON_TARGET) | emptied
        )

    def _check_donors(self, name: str, target: np.ndarray, missing: np.ndarray) -> None:
        for stratum in self.strata:
            plots = stratum.plots
            # Where every plot that was reached is non-target, so are the unknown ones taken to be.
            needy = missing[plots] & ~((self.status[plots] == UNKNOWN) & (NON_TARGET in self.status[plots]))
            if needy.any() and missing[plots].sum() == target[plots].sum():
                where = f' in stratum "{stratum.name}"' if stratum.name else ""
                remedy = (
                    "Merge it with a similar one using --merge-strata."
                    if stratum.name
                    else "Enter the values."
                )
                raise GeoslssError(
                    f"No plot{where} has a value of {name}, so there is nothing to adjust from. {remedy}"
                )

    def _refusal(self, name: str, missing: np.ndarray, new: np.ndarray) -> GeoslssError:
        causes = {
            "blank or not in the table": ~self.unmeasured & ~new,
            "no value on the earlier visit": new,
            INACCESSIBLE: self.status == INACCESSIBLE,
            "status unknown": self.status == UNKNOWN,
            "replaced, but with no reserve measured instead": self.status == REPLACED,
        }
        told = "; ".join(
            f"{self._named(missing & why)} ({cause})" for cause, why in causes.items() if any(missing & why)
        )
        hint = ""
        if any(missing & self.unmeasured) and RESERVE in self.status:
            where = " of the same stratum" if len(self.strata) > 1 else ""
            hint = f" If a reserve{where} was measured and held nothing, enter 0 for it."
        if any(missing & (self.status == INACCESSIBLE)) and NON_TARGET in self.status:
            hint += f" A plot that was not reached, and may be non-target, takes the status {UNKNOWN}."
        request = self.data.request
        zero = "" if request.accuracy or request.composite or new.any() else " or --missing zero"
        return GeoslssError(
            f"{name} is missing for {missing.sum()} of {self.target.sum()} plots: {told}. A blank is never "
            "taken for zero. Enter the values, or choose --missing adjust (such plots are like the rest)"
            f"{zero}.{hint}"
        )

    def tally(self) -> dict[str, int]:
        """The number of plots with each status."""
        return dict(Counter(self.status.tolist()))
