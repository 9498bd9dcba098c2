"""How many plots: the public call, its checks and its wording."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..checks import confidence_level, finite, note_small_target, whole
from ..errors import GeoslssError, listed, rewording, warn
from ..limits import MAX_PLOTS
from ..planning.allocation import apportion
from ..planning.sizing import Spread
from ..units import HECTARE, is_bare, square_metres
from ..wording import counted, figures, percent

Numbers = float | str | Mapping[Any, float] | None
_PAIR = r"(.+?)=\s*([^=,;]+)(?:[,;]|$)"
# Counts are held in 64 bits, and the product of any two numbers must fit in a float.
_MOST_POPULATION, _LARGEST = 9e18, 1e140
_RULES = {
    "neyman": "Neyman allocation, which takes the fewest plots",
    "proportional": "Allocation in proportion to area",
    "each": "To meet the target within each stratum",
}


@dataclass(frozen=True, repr=False)
class SampleSize:
    """The plots that a target error takes. Print it for the answer in words.

    Attributes
    ----------
    n
        The number of plots by the normal formula; with strata, under Neyman allocation.
    n_student
        The same with Student's t, which a survey's own interval uses.
    allocations, allocations_student
        With strata, the plots in each under "neyman", under "proportional", and to meet the target within
        "each". Any of them can be given to `plan` as `allocation`.
    stratum_margin
        With strata and one overall mean, the margin that "each" aims for, in the units of the mean.
    target_error, confidence
        What was asked for.
    """

    n: int
    n_student: int
    allocations: dict[str, dict[str, int]]
    allocations_student: dict[str, dict[str, int]]
    stratum_margin: float | None
    target_error: float
    confidence: float

    def __repr__(self) -> str:
        sampling = "stratified" if self.allocations else "simple"
        asks = "the same" if self.n_student == self.n else counted(self.n_student, "plot")
        lines = [
            f"{counted(self.n, 'plot')} for an error of {figures(self.target_error)}% at "
            f"{percent(self.confidence)} confidence, by the normal formula for {sampling} random sampling.",
            f"A survey's own interval uses Student's t, which asks for {asks}.",
        ]
        for rule in self.allocations:
            aim = f" (a margin of {figures(self.stratum_margin)} in each)" if self.stratum_margin else ""
            lines += [
                "",
                f"{_RULES[rule]}{aim * (rule == 'each')}:",
                f"  normal formula  {_for_plan(self.allocations[rule])}",
                f"  Student's t     {_for_plan(self.allocations_student[rule])}",
            ]
        lines += [
            "",
            "Even if the variation is as you guess, about half of such surveys report a wider margin.",
            "A spread design, such as plan's default, usually does better than random sampling.",
            "With a pilot map, compare can tell how much.",
        ]
        return "\n".join(lines)


def _for_plan(counts: dict[str, int]) -> str:
    text = ",".join(f"{name}={count}" for name, count in counts.items())
    # Double quotes are the ones that every shell knows.
    quoted = text if re.fullmatch(r"[\w=,.-]+", text) else f'"{text}"'
    return f"--n {sum(counts.values())} --allocation {quoted}"


@rewording
def sample_size(
    *,
    target_error: float,
    cv: Numbers = None,
    sd: Numbers = None,
    mean: Numbers = None,
    area: str | Mapping[Any, float] | None = None,
    population: Numbers = None,
    confidence: float = 0.95,
) -> SampleSize:
    """Find how many randomly placed plots reach a target error.

    Numbers by stratum are given as a dictionary, or as text like ``"wet=3,dry=8"``.

    Parameters
    ----------
    target_error
        Half the width of the interval, as a percentage of the estimate.
    cv
        The standard deviation among plots as a percentage of their mean, overall or by stratum.
    sd, mean
        Instead of `cv`: the standard deviation among plots and their mean, overall or by stratum.
    area
        Each stratum's area: in hectares, or with its unit, as "74ac".
    population
        How many plots or sites there are to choose from, in all or by stratum. By default, no limit.
    confidence
        The level of the interval.

    Returns
    -------
    SampleSize
        It has `n`, `n_student` and, with strata, `allocations`.

    Examples
    --------
    >>> size = sample_size(cv=50, target_error=10)
    >>> size.n, size.n_student
    (97, 99)
    >>> sample_size(sd="A=3,B=8", mean=20, area="A=60,B=40", target_error=10).allocations["neyman"]
    {'A': 9, 'B': 16}
    """
    target, level = finite(target_error, "--target-error", positive=True), confidence_level(confidence)
    flags = {"--cv": cv, "--sd": sd, "--mean": mean, "--area": area, "--population": population}
    given = {flag: _numbers(value, flag) for flag, value in flags.items() if value is not None}
    names = _strata(given)
    spread, means = _spread(given, names)
    note_small_target(target)
    if level < 0.5:
        warn(f"--confidence {level:g} asks for a {percent(level)} interval. You may mean {1 - level:g}.")
    margin = target / 100 * float(spread.share @ means)

    def allocations(student: bool) -> dict[str, list[int]]:
        alone = [
            spread.alone(index).fewest(np.ones(1), target / 100 * one, level, student)[0]
            for index, one in enumerate(means)
        ]
        return {
            "neyman": spread.fewest(spread.share * spread.sd, margin, level, student),
            "proportional": spread.fewest(spread.share, margin, level, student),
            "each": alone,
        }

    both = [allocations(student) for student in (False, True)]
    n, n_student = (sum(one["neyman"]) for one in both)
    if n > MAX_PLOTS:
        warn(f"A survey holds at most {MAX_PLOTS:,} plots. Raise --target-error, or use larger plots.")
    normal, student = (
        {rule: dict(zip(names, counts, strict=True)) for rule, counts in one.items() if names} for one in both
    )
    shared_margin = margin if names and not isinstance(given["--mean"], dict) else None
    return SampleSize(n, n_student, normal, student, shared_margin, target, level)


def _numbers(value: Any, flag: str) -> float | dict[str, float]:
    """One number above 0, or a number for each stratum, of which some may be 0."""
    if flag == "--cv" and isinstance(value, str):
        value = re.sub(r"(?<=\d)\s*%(?=\s*([,;]|$))", "", value)
    if hasattr(value, "items"):
        pairs = list(value.items())
    elif isinstance(value, str) and "=" in value:
        pairs = re.findall(_PAIR, value.strip())
        # A decimal comma would end one number and start the next name.
        if re.sub(_PAIR, "", value.strip()) or any(re.match(r"\d+[,;]", name) for name, _ in pairs):
            raise GeoslssError(f"{flag} must read like wet=3.5,dry=8, with decimal points; got {value!r}.")
    else:
        return _workable(finite(value, flag, positive=True), flag)
    if flag == "--area" and not all(is_bare(number) for _, number in pairs):
        if any(is_bare(number) for _, number in pairs):
            raise GeoslssError(f"{flag} has a unit on only some of its areas. Give each one.")
        pairs = [(name, square_metres(number, flag) / HECTARE.size) for name, number in pairs]
    positive = flag in ("--area", "--population")
    numbers = {
        str(name).strip(): finite(number, f"For stratum {str(name).strip()}, {flag}", positive=positive)
        for name, number in pairs
    }
    if len(numbers) < len(pairs):
        raise GeoslssError(f"{flag} names a stratum twice. Give each once.")
    if not any(numbers.values()) or min(numbers.values()) < 0:
        raise GeoslssError(f"{flag} must have a number above 0, and none below; got {value!r}.")
    return {name: _workable(number, flag) for name, number in numbers.items()}


def _workable(number: float, flag: str) -> float:
    if flag == "--population" and number >= _MOST_POPULATION:
        raise GeoslssError(f"A --population of {number:g} is as good as endless. Leave it out.")
    if number and not 1 / _LARGEST <= number <= _LARGEST:
        raise GeoslssError(
            f"{flag} has {number:g}, which is too extreme to work with. Check it, or use other units."
        )
    return number


def _strata(given: dict[str, Any]) -> list[str]:
    """The strata's names, if the options fit together; none for an overall answer."""
    if ("--cv" in given) == ("--sd" in given):
        raise GeoslssError("Say how much plots vary with one of these: --cv 50, or --sd with --mean.")
    flag = "--cv" if "--cv" in given else "--sd"
    if flag == "--sd" and "--mean" not in given:
        raise GeoslssError("The target error is a percentage of the mean, so --sd needs --mean.")
    stratified = [name for name, value in given.items() if isinstance(value, dict)]
    if flag not in stratified:
        if unused := stratified or [name for name in given if name == "--area"]:
            raise GeoslssError(f"With {unused[0]} for strata, {flag} must be by stratum, like wet=3,dry=8.")
        if flag == "--cv" and "--mean" in given:
            raise GeoslssError("An overall --cv needs no mean. Leave --mean out, or give --sd instead.")
        return []
    if flag == "--cv" and "--mean" not in stratified:
        raise GeoslssError("With a CV for each stratum, --mean must be by stratum too, like wet=12,dry=20.")
    if "--area" not in stratified and ("--area" in given or "--population" not in stratified):
        raise GeoslssError("Strata are weighted by their size, so --area must list it, like wet=30,dry=120.")
    for other in stratified:
        if odd := sorted(given[other].keys() ^ given[flag].keys()):
            raise GeoslssError(f"{flag} and {other} must name the same strata; only one has {listed(odd)}.")
    return list(given[flag])


def _spread(given: dict[str, Any], names: list[str]) -> tuple[Spread, np.ndarray]:
    """What the options say of each stratum, and its mean. A region with no strata is one stratum."""

    def column(flag: str, default: Any = None) -> np.ndarray:
        value = given.get(flag, default)
        each = [value[name] for name in names] if isinstance(value, dict) else [value] * (len(names) or 1)
        return np.array(each, dtype=float)

    means = column("--mean", 1)
    sd = column("--cv") / 100 * means if "--cv" in given else column("--sd")
    if "--cv" in given and (most := column("--cv").max()) <= 2:
        warn(f"--cv is a percentage, so {most:g} means {most:g}%. If the SD is half the mean, give 50.")
    if empty := [name for name, bad in zip(names, (means == 0) & (sd > 0), strict=False) if bad]:
        raise GeoslssError(f"No error is a percentage of 0, the mean of {listed(empty)}. Give one above 0.")
    sizes = column("--area" if "--area" in given else "--population", 1)
    possible = column("--population", np.inf)
    if "--population" in given:
        by_stratum = isinstance(given["--population"], dict)
        counts = [whole(one, "--population", 1 if by_stratum else len(sizes)) for one in possible.tolist()]
        if not by_stratum:
            possible = apportion(counts[0], sizes, 1).astype(float)
    return Spread(sizes / sizes.sum(), sd, possible), means
