"""Share the plots among strata."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..errors import GeoslssError, collecting, listed, warn
from .stratum import Stratum


def apportion(total: int, sizes: np.ndarray, least: int = 0) -> np.ndarray:
    """Whole numbers that add up to `total`, in proportion to `sizes` but none below `least`.

    Examples
    --------
    >>> apportion(10, np.array([70.0, 29.0, 1.0]), least=2)
    array([6, 2, 2])
    """
    floored = np.zeros(len(sizes), dtype=bool)
    while True:
        shares = np.where(floored, least, (total - least * floored.sum()) * sizes / sizes[~floored].sum())
        if not np.any(shares < least - 1e-9):
            break
        floored |= shares < least - 1e-9
    counts = np.floor(shares + 1e-9).astype(np.int64)
    counts[np.argsort(counts - shares, kind="stable")[: total - counts.sum()]] += 1
    return counts


def allocate_with_censuses(
    n: int,
    sizes: dict[str, float],
    rule: str | dict[str, int] | None,
    step: int,
    census_of: Callable[[str, int], Stratum | None],
) -> tuple[dict[str, int], dict[str, Stratum]]:
    """Plots for each stratum. One that is too small for its share is a census, and the rest go elsewhere."""
    censuses: dict[str, Stratum] = {}
    while True:
        taken = {name: census.design.n for name, census in censuses.items()}
        rest = {name: size for name, size in sizes.items() if name not in taken}
        if not rest:
            if sum(taken.values()) == n:
                return taken, censuses
            raise GeoslssError(
                f"The strata hold only {sum(taken.values())} cells in all; got n={n}. "
                "Lower --n, or use smaller cells."
            )
        given = {name: rule[name] for name in rule if name not in taken} if isinstance(rule, dict) else rule
        with collecting(relay=False) as advice:
            counts = dict(zip(rest, allocate(n - sum(taken.values()), rest, given, step), strict=True))
        found = {name: census for name in rest if (census := census_of(name, counts[name]))}
        for name, census in found.items():
            small = f'Stratum "{name}" holds only {census.design.n} cell(s), so it must be counted in full'
            if step > 1:
                raise GeoslssError(f"{small}, which --replicates and --blocks forbid. Use smaller cells.")
            if isinstance(rule, dict) and rule[name] != census.design.n:
                raise GeoslssError(f"{small}. Give it {census.design.n} in --allocation, not {rule[name]}.")
        if not found:
            break
        censuses |= found
    if censuses:
        advice.append(f"Stratum {listed(censuses)} is so small that all its cells are plots: it is a census.")
    for message in advice:
        warn(message)
    return counts | taken, censuses


def allocate(n: int, sizes: dict[str, float], rule: str | dict[str, int] | None, step: int) -> list[int]:
    """Plots for each stratum, in multiples of `step` unless the user gave them."""
    names = list(sizes)
    if isinstance(rule, dict):
        counts = _given(n, names, rule)
    else:
        if n < step * len(names) or n % step:
            raise GeoslssError(
                f"The {len(names)} strata ({listed(names)}) need "
                + (f"a multiple of {step} plots, and " if step > 1 else "")
                + f"at least {step * len(names)} plots; got n={n}. Raise --n, or merge strata in the region."
            )
        shares = np.ones(len(names)) if rule == "equal" else np.array(list(sizes.values()))
        least = 2 if step == 1 and n >= 2 * len(names) else 1
        counts = (apportion(n // step, shares, least) * step).tolist()
        raised = [name for name, share in zip(names, shares, strict=True) if n * share / shares.sum() < 1.5]
        if raised and least == 2:
            warn(
                f"Stratum {listed(raised)} would get one plot or none in proportion, too few for a variance, "
                "and gets 2. To spend them elsewhere, merge it with another stratum in the region."
            )
    alone = [name for name, count in zip(names, counts, strict=True) if count == 1]
    if alone:
        warn(
            f"Stratum {listed(alone)} has one plot, so its variance cannot be estimated. Give it 2 or more, "
            "or merge it with a similar stratum, now in the region or later with estimate --merge-strata."
        )
    return counts


def by_label(rule: str | dict[str, int] | None, labels: dict[str, str]) -> str | dict[str, int] | None:
    """An allocation in which a class may go by its pixel value, with the strata's names in their place."""
    if not isinstance(rule, dict):
        return rule
    names = set(labels.values())
    renamed = {name if name in names else labels.get(name, name): count for name, count in rule.items()}
    if len(renamed) < len(rule):
        raise GeoslssError("--allocation gives a class both by its value and by its name. Give each once.")
    return renamed


def _given(n: int, names: list[str], rule: dict[str, int]) -> list[int]:
    unknown, left_out = (
        [name for name in rule if name not in names],
        [name for name in names if name not in rule],
    )
    if unknown or left_out:
        fault = (
            f"names {listed(unknown)}, which is no stratum" if unknown else f"leaves out {listed(left_out)}"
        )
        raise GeoslssError(f"--allocation {fault}. Give a number for each of: {listed(names, 30)}.")
    if sum(rule.values()) != n:
        raise GeoslssError(
            f"--allocation adds up to {sum(rule.values())} plots, but --n is {n}. Make them agree."
        )
    return [rule[name] for name in names]
