"""What the user asked to have estimated."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..checks import column_names, finite
from ..errors import GeoslssError, listed
from ..vocabulary import AMOUNT, MEAN, PER_ACRE, PER_HA
from .densities import checked_per


@dataclass(frozen=True)
class Request:
    """The columns to estimate from. `values` is None for every column of numbers."""

    values: list[str] | None
    kinds: dict[str, str]
    ratios: list[tuple[str, str]]
    change: tuple[str, str] | None
    proportions: list[str]
    by: str | None
    adjust_by: str | None
    quantiles: list[float]
    above: list[float]
    accuracy: tuple[str, str] | None
    composite: str | None
    per: str | None

    @classmethod
    def checked(
        cls,
        frame: str,
        *,
        values: Any,
        amount: Any,
        per_ha: Any,
        per_acre: Any,
        per_km: Any,
        per: Any,
        mean: Any,
        ratio: Any,
        change: Any,
        proportion: Any,
        by: Any,
        adjust_by: Any,
        quantiles: Any,
        above: Any,
        accuracy: Any,
        composite: Any,
    ) -> Request:
        ratios = [ratio] if isinstance(ratio, str) or _is_pair(ratio) else list(ratio or ())
        if change is not None and len(column_names(change)) != 2:
            raise GeoslssError(f"--change takes two different columns, before and after; got {change!r}.")
        for flag, name in (("--by", by), ("--adjust-by", adjust_by), ("--composite", composite)):
            if name is not None and not isinstance(name, str):
                raise GeoslssError(f"{flag} takes the name of one column; got {name!r}.")
        if accuracy is not None and len(column_names(accuracy)) != 2:
            raise GeoslssError(
                "--accuracy takes two different columns, the map's classes and the true ones; "
                f"got {accuracy!r}."
            )
        probabilities = [finite(one, "--quantile") for one in column_names(quantiles)]
        if not all(0 < one < 1 for one in probabilities):
            raise GeoslssError(
                f"--quantile must lie between 0 and 1, like 0.5 for the median; "
                f"got {listed(column_names(quantiles))}."
            )
        kinds = _kinds({AMOUNT: amount, **_densities(frame, per_ha, per_acre, per_km), MEAN: mean})
        named, proportions = column_names([*column_names(values), *kinds]), column_names(proportion)
        asked = named or ratios or change or proportions or accuracy
        return cls(
            named if asked else None,
            kinds,
            [_pair(one) for one in ratios],
            (str(change[0]), str(change[1])) if change else None,
            proportions,
            by,
            adjust_by,
            list(dict.fromkeys(probabilities)),
            list(dict.fromkeys(finite(one, "--above") for one in column_names(above))),
            None if accuracy is None else (column_names(accuracy)[0], column_names(accuracy)[1]),
            composite,
            checked_per(per, frame),
        )

    @property
    def observed(self) -> dict[str, str]:
        """The columns of classes whose shares are wanted, each with the flag that names it."""
        return dict.fromkeys(self.proportions, "--proportion") | dict.fromkeys(
            (self.accuracy or ())[1:], "--accuracy"
        )

    def groupings(self, planned: list[str]) -> dict[str, str]:
        """The columns of classes that sort the plots, each with its flag. `planned` are the plan's own."""
        hint = " (a map that made the strata is named stratum)" if "stratum" in planned else ""
        flags = {
            self.by: "--by",
            self.adjust_by: "--adjust-by",
            self.accuracy[0] if self.accuracy else None: f"--accuracy{hint}",
            self.composite: "--composite",
        }
        return {name: flag for name, flag in flags.items() if name}

    def labels(self, planned: list[str]) -> dict[str, str]:
        """The columns of classes that must be read."""
        return self.observed | {
            name: flag for name, flag in self.groupings(planned).items() if name not in planned
        }

    @property
    def numeric(self) -> list[str] | None:
        """Every column that must be read as numbers, or None for all there are."""
        pairs = [*self.ratios, *([self.change] if self.change else [])]
        return (
            None
            if self.values is None
            else list(dict.fromkeys([*self.values, *(n for pair in pairs for n in pair)]))
        )


def _densities(frame: str, per_ha: Any, per_acre: Any, per_km: Any) -> dict[str, Any]:
    """The columns of densities, by kind. Those per km of line are worked as those per hectare are."""
    of_areas = {PER_HA: per_ha, PER_ACRE: per_acre}
    for kind, names in of_areas.items():
        if column_names(names) and frame != "area":
            remedy = (
                "--per-km" if frame == "lines" else "--mean, or --derive each site's amount from its area"
            )
            raise GeoslssError(f"--{kind} needs an area, and this survey is of {frame}. Use {remedy}.")
    if column_names(per_km) and frame != "lines":
        raise GeoslssError("--per-km is for a survey that was planned with --frame lines. Leave it out.")
    return {PER_HA: per_km} if frame == "lines" else of_areas


def _kinds(by_kind: dict[str, Any]) -> dict[str, str]:
    kinds: dict[str, str] = {}
    seen: dict[str, str] = {}
    for kind, names in by_kind.items():
        for name in column_names(names):
            if (other := seen.setdefault(name.casefold(), kind)) != kind:
                raise GeoslssError(
                    f"{name} is named by both --{other} and --{kind}. A column is of one kind."
                )
            kinds[name] = kind
    return kinds


def _is_pair(value: Any) -> bool:
    return (
        isinstance(value, (tuple, list))
        and len(value) == 2
        and all(isinstance(v, (str, int)) and "/" not in str(v) for v in value)
    )


def _pair(value: Any) -> tuple[str, str]:
    names = value.split(" / " if " / " in value else "/") if isinstance(value, str) else list(map(str, value))
    if len(names) != 2 or not all(name.strip() for name in names):
        raise GeoslssError(
            f"--ratio takes two columns, like dead/trees; got {value!r}. "
            'If a name holds a slash, write "a/b / c".'
        )
    return names[0].strip(), names[1].strip()
