"""The variables to estimate, made from the field's columns.

Every kind of column becomes an amount on the plot's ground, so that one estimator serves them all: a density
is multiplied by the plot's hectares, and a mean by its size, to be divided by the total size in the end.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from ..expressions import snapped
from ..fielddata import PlotValues
from ..fielddata.plots.classes import in_size_order
from ..kinds import ceiling
from ..units import ACRE, DENSITIES, spoken
from ..variance.intervals import ASSUMED_FIND, sparse_find
from ..vocabulary import (
    AMOUNT,
    DIRECTION,
    INACCESSIBLE,
    KIND_LABELS,
    KINDS,
    MEAN,
    NON_TARGET,
    PER_ACRE,
    REPLACED,
)
from .field_data import FieldData, note_units
from .sample_design import SampleDesign

CHANGE_IN = "change in "


@dataclass(frozen=True)
class Bounds:
    """What a variable's interval must respect.

    Unless it is `signed`, it lies between 0 and `most`, and a `binary` one is 0 or 1 in each plot. `find` is
    its density where it is found at all, which for a `sparse` count is assumed rather than seen. The strata
    settle a `fixed` share.
    """

    signed: bool = True
    most: float = math.inf
    binary: bool = False
    find: float = math.nan
    sparse: bool = False
    fixed: bool = False


@dataclass(frozen=True)
class Effort:
    """The share of each plot that was `searched`, the most df that a subsample allows, and the least seen."""

    searched: np.ndarray | None = None
    most_df: float = math.inf
    detection_limit: float = 0.0


@dataclass(frozen=True)
class Change:
    """`converted` plots were target on only one of two visits, and `new` ones have a value only on the later.

    The change in a mean over what was found is the difference between its own ratio and that of `before`.
    """

    converted: np.ndarray
    new: np.ndarray
    before: Variable | None = None


@dataclass(frozen=True)
class MapShare:
    """A measure of a map's accuracy, with `fields` to set in its rows.

    `column` has the true classes. Only plots `among` some can hold the share. For a producer's accuracy,
    `mapped` plots have its class on the map.
    """

    fields: dict[str, Any]
    column: str
    among: np.ndarray | None = None
    mapped: np.ndarray | None = None


@dataclass(frozen=True)
class Variable:
    """Amounts by plot, in arrays of shape (plots,). Where a plot is `blank`, what it lacks is taken as zero.

    `kind` is "total", "mean", "change", "proportion" or "ratio" (to `denominator`), and `read_as` the kind
    of its columns. A "direction" has its sines in `values` and its cosines in `denominator`. `levels` are
    the plots' own values, with an amount raised to the whole plot.
    """

    name: str
    kind: str
    read_as: str
    unit: str | None
    values: np.ndarray
    blank: np.ndarray
    denominator: np.ndarray | None = None
    levels: np.ndarray | None = None
    bounds: Bounds = Bounds()
    effort: Effort = Effort()
    change: Change | None = None
    of_map: MapShare | None = None

    @property
    def among(self) -> np.ndarray | None:
        """The only plots that can hold it, if not all can."""
        return self.of_map.among if self.of_map else None

    @property
    def before(self) -> Variable | None:
        return self.change.before if self.change else None

    @property
    def column(self) -> str:
        """Where a blank is to be filled in."""
        return self.of_map.column if self.of_map else self.name


def variable_of(
    name: str,
    column: str,
    unit: str | None,
    read_as: str,
    raw: np.ndarray,
    sample: SampleDesign,
    maximum: float = math.inf,
) -> Variable:
    """`column` is the heading by which to guess the most that a mean can be, unless it has a `maximum`."""
    levels, known, most = np.nan_to_num(raw), raw[~np.isnan(raw)], math.inf
    if read_as == AMOUNT:
        # Rounding errors in the areas must not part equal counts.
        values, levels = levels, levels * np.round(sample.whole_plot / sample.size, 6)
    elif read_as in DENSITIES:
        # A voxel's density is that of its own layer, so the layers of one spot add up.
        values = levels * (sample.size * sample.levels / _unit_of(read_as, sample))
    else:
        values, most = levels * sample.size, maximum
        if not known.max(initial=0) <= maximum < math.inf:
            most = ceiling(column, unit, known.max(initial=0))
    kind, bounds = "mean" if read_as == MEAN else "total", _bounds(read_as, values, known, most, sample)
    return Variable(name, kind, read_as, unit, values, np.isnan(raw), levels=levels, bounds=bounds)


def _unit_of(kind: str, sample: SampleDesign) -> float:
    """The square metres, or the metres of line, that a density is for."""
    return ACRE.size if kind == PER_ACRE else sample.measure.unit


def _bounds(read_as: str, values: np.ndarray, known: np.ndarray, most: float, sample: SampleDesign) -> Bounds:
    """`values` are the plots' amounts, and `known` the entries of their column that are not blank."""
    found = values > 0
    assumed = sparse_find(known) if read_as == AMOUNT else math.nan
    sparse = assumed > 0
    if found.any() and not sparse:
        find = values[found].sum() / sample.size[found].sum()
    elif read_as == MEAN:
        find = most
    else:
        per_plot = sample.levels / _unit_of(read_as, sample) if sample.points else 1 / sample.whole_plot
        find = (assumed if sparse else ASSUMED_FIND) * float(np.mean(per_plot))
    binary = most == 1 and bool(np.isin(known, (0, 1)).all())
    return Bounds(bool(np.any(known < 0)), most, binary, find, sparse)


def share_of(name: str, members: np.ndarray, sample: SampleDesign) -> Variable:
    """A share of the ground, from each plot's own share, or NaN."""
    return replace(variable_of(name, "", None, MEAN, members, sample), kind="proportion", levels=None)


def share_above(variable: Variable, limit: float, sample: SampleDesign) -> Variable:
    """The share of the ground where a variable exceeds a limit."""
    above = np.where(variable.blank, np.nan, snapped(np.asarray(variable.levels), limit) > limit)
    if limit < (least := variable.effort.detection_limit):
        warn(
            f"Some values of {variable.name} are only known to be below {least:g}, so it "
            f"cannot be known whether they are above {limit:g}. --below-limit decided it."
        )
    # Without the brackets, it would read as the change in a share.
    name = f"({variable.name})" if variable.kind == "change" else variable.name
    made = share_of(f"{name} > {limit:.10g}", above, sample)
    return replace(made, change=variable.change, effort=Effort(variable.effort.searched))


def _change(name: str, before: Variable, after: Variable, converted: np.ndarray) -> Variable:
    blank, searched = before.blank | after.blank, None
    if before.effort.searched is not None and after.effort.searched is not None:
        searched = np.minimum(before.effort.searched, after.effort.searched)
    effort = Effort(searched, min(before.effort.most_df, after.effort.most_df))
    change = Change(converted, before.blank & ~after.blank)
    made = Variable(name, "change", after.read_as, after.unit, after.values, blank, effort=effort)
    if after.denominator is not None or before.denominator is not None:
        return replace(made, denominator=after.denominator, change=replace(change, before=before))
    levels = None
    if after.levels is not None and before.levels is not None:
        levels = np.round(after.levels - before.levels, 10) * ~blank
    return replace(made, values=after.values - before.values, levels=levels, change=change)


def _ratio(numerator: Variable, denominator: Variable) -> Variable:
    blank = numerator.blank | denominator.blank
    is_share = np.all((numerator.values <= denominator.values * (1 + 1e-12)) | blank)
    signed = numerator.bounds.signed or denominator.bounds.signed
    return replace(
        numerator,
        name=f"{numerator.name}/{denominator.name}",
        kind="ratio",
        read_as=AMOUNT if denominator.read_as == AMOUNT else numerator.read_as,
        unit=None,
        blank=blank,
        denominator=denominator.values,
        levels=None,
        bounds=replace(numerator.bounds, signed=signed, most=1.0 if is_share else math.inf, binary=False),
    )


def _check_alike(flag: str, first: Variable, second: Variable, alike: bool, sample: SampleDesign) -> None:
    for one in (first, second):
        if one.denominator is not None:
            raise GeoslssError(
                f"{flag} does not work on {one.name}, which is averaged only over what was found. "
                "Leave one of them out, or give a table with a row for each plot."
            )
    if not alike:
        kinds = [KINDS[sample.named(one.read_as)] for one in (first, second)]
        remedy = f"Name both with --amount, --{spoken().density} or --mean."
        if {first.read_as, second.read_as} == DENSITIES.keys():
            remedy = "Convert one with --derive: a value per hectare is 2.4710538 times that per acre."
        raise GeoslssError(
            f"{flag} needs columns of a like kind, but {first.name} is read as {kinds[0]}, and "
            f"{second.name} as {kinds[1]}. {remedy}"
        )


def _from_column(read: PlotValues, name: str, values: np.ndarray, sample: SampleDesign) -> Variable:
    """The variable of a column that was `read`, with these `values` of it."""
    source, base = read.source, read.base
    if source.share:
        return share_of(name, values, sample)
    if base is not None and not source.of_individuals:
        base = base * sample.size
    if read.cosines is not None:
        weights = np.where(np.isnan(values), 0, sample.size if base is None else base)
        sines, cosines = (np.nan_to_num(one) * weights for one in (values, read.cosines))
        return Variable(name, DIRECTION, MEAN, source.unit, sines, np.isnan(values), denominator=cosines)
    heading, maximum = (source.column, math.inf) if source.maximum is None else ("", source.maximum)
    if base is None:
        made = variable_of(name, heading, source.unit, source.kind, values, sample, maximum)
    else:  # a mean over what was found, such as a tree's height, is a ratio to how much was found
        made = variable_of(name, heading, source.unit, AMOUNT, values * base, sample)
        made = replace(made, kind="mean", read_as=MEAN, denominator=np.where(made.blank, 0, base))
        made = replace(made, levels=None, bounds=replace(made.bounds, sparse=False))
    effort = Effort(np.asarray(read.searched) * source.least_share, detection_limit=source.detection_limit)
    if source.ratio_plots is None:
        return replace(made, effort=effort)
    # The plots' values stand for the whole sample's, and are no measurements of their own.
    bounds = replace(made.bounds, signed=bool(np.any(np.asarray(read.subsample) < 0)), sparse=False)
    effort = replace(effort, most_df=max(source.ratio_plots - 1, 1))
    return replace(made, levels=None, bounds=bounds, effort=effort)


def variables(data: FieldData, sample: SampleDesign, measured: np.ndarray) -> Iterator[Variable]:
    """Each variable that was asked for. Values count only where `measured`."""
    request, maker = data.request, _Maker(data, sample, measured)
    for name in data.columns if data.reported is None else data.reported:
        yield maker.column(name)
        if name in data.earlier and data.read[name].cosines is not None:
            warn(f"{name} is a direction, so it has no change. Compare the visits' own estimates.")
        elif name in data.earlier:
            yield maker.since_baseline(name)
    if request.change:
        yield maker.between_columns(*request.change)
    for pair in request.ratios:
        yield maker.ratio(*pair)
    for name in request.proportions:
        yield from maker.proportions(name)


class _Maker:
    """Makes each kind of variable from the field data."""

    def __init__(self, data: FieldData, sample: SampleDesign, measured: np.ndarray) -> None:
        self._data, self._sample, self._measured = data, sample, measured
        # What a plot held before it left the target is a loss, and what it holds since joining is a gain.
        held = np.any([np.nan_to_num(values) != 0 for values in data.earlier.values()], axis=0)
        self._left = (data.status == NON_TARGET) & (held | data.earlier_inaccessible)
        self._joined = data.earlier_off_target & measured

    def column(self, name: str, emptied: np.ndarray | bool = False) -> Variable:
        """A column's variable, with zeros for the plots that are `emptied`."""
        values = np.where(emptied, 0, np.where(self._measured, self._values(name), np.nan))
        return _from_column(self._data.read[name], name, values, self._sample)

    def _values(self, name: str) -> np.ndarray:
        if name in self._data.columns:
            return self._data.columns[name]
        message = f"There is no column {name!r}. The columns are: {listed(self._data.columns, 30)}."
        if self._data.long:
            message += " To add up a column of a long table, name it with --value too."
        raise GeoslssError(message)

    def since_baseline(self, name: str) -> Variable:
        data, left, joined = self._data, self._left, self._joined
        earlier = np.where(joined, 0, np.where(self._measured | left, data.earlier[name], np.nan))
        before = _from_column(data.read_earlier[name], name, earlier, self._sample)
        return _change(CHANGE_IN + name, before, self.column(name, left), left | joined)

    def between_columns(self, first: str, second: str) -> Variable:
        data, earlier, later = self._data, self._values(first), self._values(second)
        # The one status is the later visit's. A plot with a value on that visit too never counted.
        left = (data.status == NON_TARGET) & (np.nan_to_num(earlier) != 0) & (np.nan_to_num(later) == 0)
        earlier = np.where(self._measured | left, earlier, np.nan)
        before, after = (
            _from_column(data.read[first], first, earlier, self._sample),
            self.column(second, left),
        )
        _check_alike("--change", before, after, before.read_as == after.read_as, self._sample)
        note_units(second, before.unit, after.unit)
        if after.read_as == AMOUNT and np.any(data.searched[self._measured] < 1):
            warn(
                f"--change takes {spoken().searched} to hold for both {first} and {second}. If the visits "
                "searched different parts, put each in a table of its own and use --baseline."
            )
        return _change(f"{second} - {first}", before, after, left)

    def ratio(self, first: str, second: str) -> Variable:
        numerator, denominator = self.column(first), self.column(second)
        alike = (numerator.read_as == MEAN) == (denominator.read_as == MEAN)
        _check_alike("--ratio", numerator, denominator, alike, self._sample)
        for one, other in ((numerator, denominator), (denominator, numerator)):
            if one.read_as != other.read_as and not self._data.sources[one.name].declared:
                kind = self._sample.named(other.read_as)
                warn(
                    f"In --ratio, {one.name} was read as {KINDS[one.read_as]}. If it is {KIND_LABELS[kind]}, "
                    f"as {other.name} is, give it to --{kind} too."
                )
        return _ratio(numerator, denominator)

    def proportions(self, name: str) -> Iterator[Variable]:
        data, labels = self._data, self._data.labels[name]
        # A class may be known from the map for a plot that nobody reached.
        mapped = np.isin(data.status, (INACCESSIBLE, REPLACED))
        if data.domains is not None:
            mapped &= ~pd.isna(data.domains)
        known = (self._measured | mapped) & ~pd.isna(labels)
        if not known.any():
            raise GeoslssError(
                f"No measured plot has an entry in {name}. Fill it in, or choose another column."
            )
        for label in in_order(labels[known]):
            made = share_of(f"{name}={label}", np.where(known, labels == label, np.nan), self._sample)
            yield replace(made, bounds=replace(made.bounds, fixed=name == "stratum"))


def in_order(labels: Sequence[Any] | np.ndarray) -> list[Any]:
    """The distinct labels, numbers by value and then words by letter."""
    distinct = list(dict.fromkeys(labels))
    return sorted(distinct, key=lambda label: in_size_order(str(label)))
