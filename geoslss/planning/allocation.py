"""Share the plots among strata."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GeoslssError, collecting, listed, warn
from ..geo.rasters.classes import stratum_name
from ..geo.region import Region
from ..geo.strata import find_field
from ..options.allocation import RULES
from ..options.plan_options import PlanOptions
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
    options: PlanOptions,
    sizes: dict[str, float],
    step: int,
    census_of: Callable[[str, int], Stratum | None],
) -> tuple[dict[str, int], dict[str, Stratum]]:
    """Plots for each stratum. One that is too small for its share is a census, and the rest go elsewhere."""
    n, rule, unit = options.n, options.allocation, "site" if options.frame == "sites" else "cell"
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
            counts = dict(
                zip(rest, allocate(n - sum(taken.values()), rest, given, step, options.panels), strict=True)
            )
        found = {name: census for name in rest if (census := census_of(name, counts[name]))}
        for name, census in found.items():
            small = f'Stratum "{name}" holds only {census.design.n} {unit}(s), so it must be counted in full'
            if step > 1:
                raise GeoslssError(f"{small}, which --replicates and --blocks forbid. Use smaller cells.")
            if isinstance(rule, dict) and rule[name] != census.design.n:
                raise GeoslssError(f"{small}. Give it {census.design.n} in --allocation, not {rule[name]}.")
        if not found:
            break
        censuses |= found
    if censuses:
        advice.append(
            f"Stratum {listed(censuses)} is so small that all its {unit}s are plots: it is a census."
        )
    if options.panels > 1 and (few := [name for name, count in taken.items() if count < 2 * options.panels]):
        advice.append(_thin_panels(few))
    for message in advice:
        warn(message)
    return counts | taken, censuses


def allocate(
    n: int, sizes: dict[str, float], rule: str | dict[str, int] | None, step: int, panels: int = 1
) -> list[int]:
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
        # Each panel needs as many in every stratum, to be estimated alone.
        counts = (apportion(n // step, shares, max(min(least * panels, n // len(names)), 1)) * step).tolist()
        raised = [name for name, share in zip(names, shares, strict=True) if n * share / shares.sum() < 1.5]
        if raised and least == 2 and panels == 1:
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
    if panels > 1 and (
        few := [name for name, count in zip(names, counts, strict=True) if count < 2 * panels]
    ):
        warn(_thin_panels(few))
    return counts


def _thin_panels(names: list[str]) -> str:
    return (
        f"Stratum {listed(names)} has under two plots for each panel, so a panel alone has no variance "
        "there. Use more plots, or merge strata."
    )


def apportion_within(total: int, sizes: np.ndarray, room: np.ndarray) -> np.ndarray:
    """As `apportion`, but none above its `room`, of which there must be enough."""
    full = room <= 0
    while not full.all():
        counts = np.where(full, room, apportion(total - int(room[full].sum()), sizes * ~full)).astype(
            np.int64
        )
        if (counts <= room).all():
            return counts
        full = full | (counts > room)
    return room.astype(np.int64)


def by_label(rule: Any, labels: dict[str, str], flag: str) -> Any:
    """Numbers in which a class may go by its pixel value, with the strata's names in their place."""
    if not isinstance(rule, dict):
        return rule
    names = set(labels.values())
    renamed = {name if name in names else labels.get(name, name): count for name, count in rule.items()}
    if len(renamed) < len(rule):
        raise GeoslssError(f"{flag} gives a class both by its value and by its name. Give each once.")
    return renamed


def neyman_sizes(sizes: dict[str, float], sd: dict[str, float]) -> dict[str, float]:
    """What the plots must follow for the least variance of a total (Neyman 1934)."""
    check_names(list(sizes), sd, "--sd")
    # Only the ratios matter. A power of two changes no digit of them, and keeps the products finite.
    exponent = np.frexp(max(sd.values()))[1]
    return {name: size * float(np.ldexp(sd[name], -exponent)) for name, size in sizes.items()}


def from_fields(n: int | None, allocation: Any, sd: Any, region: Region) -> dict[str, Any]:
    """The options n, allocation and sd, with numbers in place of any field's name."""
    if isinstance(allocation, str) and allocation not in RULES:
        allocation = _counts(_by_stratum(region, allocation, "--allocation"), allocation, n)
    if isinstance(sd, str):
        values = _by_stratum(region, sd, "--sd")
        if mixed := [name for name, own in values.items() if len(set(own)) > 1]:
            raise GeoslssError(f"--sd {sd} differs among the features of stratum {listed(mixed)}. Give one.")
        sd = {name: own[0] for name, own in values.items()}
    if n is None and not isinstance(allocation, dict):
        raise GeoslssError(
            "Give the number of plots with --n. If you are unsure of it, size can work it out."
        )
    return {"n": sum(allocation.values()) if n is None else n, "allocation": allocation, "sd": sd}


def _by_stratum(region: Region, field: str, flag: str) -> dict[str, list[float]]:
    features = region.features
    column = find_field(features, field) if features else None
    if features is None or column is None:
        rules = f"one of {', '.join(RULES)}, nor " * (flag == "--allocation")
        fields = listed(features.table.columns, 30) if features else ""
        raise GeoslssError(
            f"{flag} {field} is not {rules}a field of the region, whose fields are: {fields or 'none'}. "
            "To give the numbers yourself, write them like wet=10,dry=20."
        )
    if region.strata_field is None:
        raise GeoslssError(
            f"{flag} {field} gives a number for each stratum, so --strata must be a field too. "
            "For a number in each feature, give --strata a field that names the features."
        )
    numbers = features.numbers(column, flag)
    names = np.array([stratum_name(value) for value in features.table[region.strata_field].to_numpy()])
    if (blank := ~(numbers >= 0)).any():
        raise GeoslssError(
            f"{flag} {field} is blank, negative or no number in stratum {listed(np.unique(names[blank]))}. "
            "Fill it in, or leave those features out with --where."
        )
    return {name: own.tolist() for name, own in pd.Series(numbers).groupby(names)}


def _counts(values: dict[str, list[float]], field: str, n: int | None) -> dict[str, float]:
    """A number that all the features of a stratum repeat may be meant for each, or for them all."""
    added = {name: sum(own) for name, own in values.items()}
    once = {name: own[0] for name, own in values.items()}
    if added == once or any(len(set(own)) > 1 for own in values.values()) or n == sum(added.values()):
        return added
    if n == sum(once.values()):
        return once
    raise GeoslssError(
        f"The features of each stratum have the same {field}, which may be each one's plots or the whole "
        f"stratum's. Give --n {sum(added.values()):g} to add them up, or --n {sum(once.values()):g} not to."
    )


def check_names(names: list[str], given: Collection[str], flag: str) -> None:
    unknown = [name for name in given if name not in names]
    left_out = [name for name in names if name not in given]
    if unknown or left_out:
        fault = (
            f"names {listed(unknown)}, which is no stratum" if unknown else f"leaves out {listed(left_out)}"
        )
        raise GeoslssError(f"{flag} {fault}. Give a number for each of: {listed(names, 30)}.")


def _given(n: int, names: list[str], rule: dict[str, int]) -> list[int]:
    check_names(names, rule, "--allocation")
    if sum(rule.values()) != n:
        raise GeoslssError(
            f"--allocation adds up to {sum(rule.values())} plots, but --n is {n}. Make them agree."
        )
    return [rule[name] for name in names]
