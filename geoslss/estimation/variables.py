"""The variables to estimate, made from the field's columns.

Every kind of column becomes an amount on the plot's ground, so that one estimator serves them all: a density
is multiplied by the plot's hectares, and a mean by its size, to be divided by the total size in the end.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from ..expressions import snapped
from ..fielddata import PlotValues
from ..fielddata.plots.classes import in_size_order
from ..kinds import ceiling
from ..variance.intervals import ASSUMED_FIND, sparse_find
from ..vocabulary import AMOUNT, DIRECTION, INACCESSIBLE, KINDS, MEAN, NON_TARGET, PER_HA, REPLACED, SEARCHED
from .field_data import FieldData, note_units
from .sample_design import SampleDesign

CHANGE_IN = "change in "


@dataclass(frozen=True)
class Variable:
    """Amounts by plot. Where a plot is `blank`, the entries that it lacks are taken as zero.

    `kind` is "total", "mean", "change", "proportion" or "ratio" (to `below`), and `read_as` the kind of its
    columns. Unless it is `signed`, it lies between 0 and `most`, and a `binary` one is 0 or 1 in each plot.
    `find` is its density where it is found at all, which for a `sparse` count is assumed rather than seen.
    `converted` plots were target on only one of two visits, and `new` ones have a value only on the later.

    `levels` are the plots' own values, with an amount raised to the whole plot. Only plots `among` some can
    hold a share. `reported` has fields to set in its rows, and `column` is where a blank is to be filled in.
    For a producer's accuracy, `mapped` plots have its class on the map. The strata settle a `fixed` share.

    A "direction" has its sines in `values` and its cosines in `below`. The change in a mean over what was
    found is the difference between its own ratio and that of the variable `before`. `searched` is the share
    of each plot that was looked at for it, and a subsample allows it `most_df` degrees of freedom.
    """

    name: str
    kind: str
    read_as: str
    unit: str | None
    values: np.ndarray
    blank: np.ndarray
    signed: bool = True
    most: float = math.inf
    binary: bool = False
    find: float = math.nan
    sparse: bool = False
    below: np.ndarray | None = None
    converted: np.ndarray | None = None
    new: np.ndarray | None = None
    levels: np.ndarray | None = None
    among: np.ndarray | None = None
    reported: dict[str, Any] = field(default_factory=dict)
    column: str | None = None
    mapped: np.ndarray | None = None
    fixed: bool = False
    before: Variable | None = None
    searched: np.ndarray | None = None
    most_df: float = math.inf
    detection_limit: float = 0.0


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
    unit_size = sample.measure.unit
    # A voxel's density is that of its own layer, so the layers of one spot add up.
    scale = {AMOUNT: 1.0, PER_HA: sample.size * sample.levels / unit_size, MEAN: sample.size}[read_as]
    values, known = np.nan_to_num(raw) * scale, raw[~np.isnan(raw)]
    most = ceiling(column, unit, known.max(initial=0)) if read_as == MEAN else math.inf
    if read_as == MEAN and known.max(initial=0) <= maximum < math.inf:
        most = maximum
    found = values > 0
    assumed = sparse_find(known) if read_as == AMOUNT else math.nan
    sparse = assumed > 0
    if found.any() and not sparse:
        find = values[found].sum() / sample.size[found].sum()
    elif read_as == MEAN:
        find = most
    else:
        per_plot = sample.levels / unit_size if sample.points else 1 / sample.whole_plot
        find = (assumed if sparse else ASSUMED_FIND) * float(np.mean(per_plot))
    kind, signed = "mean" if read_as == MEAN else "total", bool(np.any(known < 0))
    binary = most == 1 and bool(np.isin(known, (0, 1)).all())
    # Rounding errors in the areas must not part equal counts.
    levels = np.nan_to_num(raw) * (np.round(sample.whole_plot / sample.size, 6) if read_as == AMOUNT else 1)
    facts = signed, most, binary, find, sparse
    return Variable(name, kind, read_as, unit, values, np.isnan(raw), *facts, levels=levels)


def share_above(variable: Variable, limit: float, sample: SampleDesign) -> Variable:
    """The share of the ground where a variable exceeds a limit."""
    above = np.where(variable.blank, np.nan, snapped(np.asarray(variable.levels), limit) > limit)
    if limit < variable.detection_limit:
        warn(
            f"Some values of {variable.name} are only known to be below {variable.detection_limit:g}, so it "
            f"cannot be known whether they are above {limit:g}. --below-limit decided it."
        )
    # Without the brackets, it would read as the change in a share.
    name = f"({variable.name})" if variable.kind == "change" else variable.name
    made = variable_of(f"{name} > {limit:.10g}", "", None, MEAN, above, sample)
    made = replace(made, kind="proportion", converted=variable.converted, new=variable.new, levels=None)
    return replace(made, searched=variable.searched)


def _change(name: str, before: Variable, after: Variable, converted: np.ndarray) -> Variable:
    values, blank = after.values - before.values, before.blank | after.blank
    levels = None if after.levels is None else np.round(after.levels - before.levels, 10) * ~blank
    made = Variable(name, "change", after.read_as, after.unit, values, blank, levels=levels)
    made = replace(made, most_df=min(before.most_df, after.most_df))
    if before.searched is not None and after.searched is not None:
        made = replace(made, searched=np.minimum(before.searched, after.searched))
    if after.below is not None or before.below is not None:
        made = replace(made, values=after.values, below=after.below, before=before, levels=None)
    return replace(made, converted=converted, new=before.blank & ~after.blank)


def _ratio(above: Variable, below: Variable) -> Variable:
    blank = above.blank | below.blank
    is_share = np.all((above.values <= below.values * (1 + 1e-12)) | blank)
    return replace(
        above,
        name=f"{above.name}/{below.name}",
        kind="ratio",
        read_as=AMOUNT if AMOUNT in (above.read_as, below.read_as) else above.read_as,
        unit=None,
        blank=blank,
        signed=above.signed or below.signed,
        most=1.0 if is_share else math.inf,
        binary=False,
        below=below.values,
        levels=None,
    )


def _check_alike(flag: str, first: Variable, second: Variable, alike: bool, sample: SampleDesign) -> None:
    for one in (first, second):
        if one.below is not None:
            raise GeoslssError(
                f"{flag} does not work on {one.name}, which is averaged only over what was found. "
                "Leave one of them out, or give a table with a row for each plot."
            )
    if not alike:
        kinds = [KINDS[sample.named(one.read_as)] for one in (first, second)]
        raise GeoslssError(
            f"{flag} needs columns of a like kind, but {first.name} is read as {kinds[0]}, and "
            f"{second.name} as {kinds[1]}. Name both with --amount, --{sample.named(PER_HA)} or --mean."
        )


def _from_column(read: PlotValues, name: str, values: np.ndarray, sample: SampleDesign) -> Variable:
    """The variable of a column that was `read`, with these `values` of it."""
    source = read.source
    if source.share:
        return replace(variable_of(name, "", None, MEAN, values, sample), kind="proportion", levels=None)
    base = read.base
    if base is not None and not source.of_individuals:
        base = base * sample.size
    if read.cosines is not None:
        weights = np.where(np.isnan(values), 0, sample.size if base is None else base)
        sines, cosines = (np.nan_to_num(one) * weights for one in (values, read.cosines))
        return Variable(name, DIRECTION, MEAN, source.unit, sines, np.isnan(values), below=cosines)
    heading, maximum = (source.column, math.inf) if source.maximum is None else ("", source.maximum)
    if base is None:
        made = variable_of(name, heading, source.unit, source.kind, values, sample, maximum)
    else:  # a mean over what was found, such as a tree's height, is a ratio to how much was found
        made = variable_of(name, heading, source.unit, AMOUNT, values * base, sample)
        made = replace(
            made, kind="mean", read_as=MEAN, sparse=False, below=np.where(made.blank, 0, base), levels=None
        )
    made = replace(
        made, searched=np.asarray(read.searched) * source.least_share, detection_limit=source.detection_limit
    )
    if source.ratio_plots is None:
        return made
    # The plots' values stand for the whole sample's, and are no measurements of their own.
    signed = bool(np.any(np.asarray(read.subsample) < 0))
    return replace(made, levels=None, signed=signed, sparse=False, most_df=max(source.ratio_plots - 1, 1))


def variables(data: FieldData, sample: SampleDesign, measured: np.ndarray) -> Iterator[Variable]:
    """Each variable that was asked for. Values count only where `measured`."""
    request = data.request

    def column(name: str, values: np.ndarray | None = None) -> Variable:
        if name not in data.columns:
            hint = " To add up a column of a long table, name it with --value too." * data.long
            raise GeoslssError(
                f"There is no column {name!r}. The columns are: {listed(data.columns, 30)}.{hint}"
            )
        values = np.where(measured, data.columns[name], np.nan) if values is None else values
        return _from_column(data.read[name], name, values, sample)

    # What a plot held before it left the target is a loss, and what it holds since joining is a gain.
    held = np.any([np.nan_to_num(values) != 0 for values in data.earlier.values()], axis=0)
    left = (data.status == NON_TARGET) & (held | data.earlier_inaccessible)
    joined = data.earlier_off_target & measured

    for name in data.columns if data.reported is None else data.reported:
        yield column(name)
        if name in data.earlier and data.read[name].cosines is not None:
            warn(f"{name} is a direction, so it has no change. Compare the visits' own estimates.")
        elif name in data.earlier:
            earlier = np.where(joined, 0, np.where(measured | left, data.earlier[name], np.nan))
            later = np.where(left, 0, np.where(measured, data.columns[name], np.nan))
            before, after = _from_column(data.read_earlier[name], name, earlier, sample), column(name, later)
            yield _change(CHANGE_IN + name, before, after, left | joined)
    if request.change:
        before, after = map(column, request.change)
        first, second = (data.columns[name] for name in request.change)
        # The one status is the later visit's. A plot with a value on that visit too never counted.
        left = (data.status == NON_TARGET) & (np.nan_to_num(first) != 0) & (np.nan_to_num(second) == 0)
        before = column(before.name, np.where(measured | left, first, np.nan))
        after = column(after.name, np.where(left, 0, np.where(measured, second, np.nan)))
        _check_alike("--change", before, after, before.read_as == after.read_as, sample)
        note_units(after.name, before.unit, after.unit)
        if after.read_as == AMOUNT and np.any(data.searched[measured] < 1):
            warn(
                f"--change takes {SEARCHED} to hold for both {before.name} and {after.name}. If the visits "
                "searched different parts, put each in a table of its own and use --baseline."
            )
        yield _change(f"{after.name} - {before.name}", before, after, left)
    for pair in request.ratios:
        above, below = map(column, pair)
        _check_alike("--ratio", above, below, (above.read_as == MEAN) == (below.read_as == MEAN), sample)
        for one, other in ((above, below), (below, above)):
            if one.read_as != other.read_as and not data.sources[one.name].declared:
                warn(
                    f"In --ratio, {one.name} was read as {KINDS[one.read_as]}. If it is per hectare, as "
                    f"{other.name} is, give it to --per-ha too."
                )
        yield _ratio(above, below)
    for name in request.proportions:
        labels = data.labels[name]
        # A class may be known from the map for a plot that nobody reached.
        mapped = (data.status == INACCESSIBLE) | (data.status == REPLACED)
        known = (measured | mapped & (data.domains is None or ~pd.isna(data.domains))) & ~pd.isna(labels)
        if not known.any():
            raise GeoslssError(
                f"No measured plot has an entry in {name}. Fill it in, or choose another column."
            )
        for label in in_order(labels[known]):
            members = np.where(known, labels == label, np.nan)
            made = variable_of(f"{name}={label}", "", None, MEAN, members, sample)
            yield replace(made, kind="proportion", levels=None, fixed=name == "stratum")


def in_order(labels: Sequence[Any] | np.ndarray) -> list[Any]:
    """The distinct labels, numbers by value and then words by letter."""
    distinct = list(dict.fromkeys(labels))
    return sorted(distinct, key=lambda label: in_size_order(str(label)))
