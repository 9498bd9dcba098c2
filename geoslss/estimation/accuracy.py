"""The areas of a map's classes, its error matrix and its accuracy, from reference labels at the plots.

Each is a share of the ground or a ratio of two, so any design will do. With random plots in the map's own
classes, the results are those of Olofsson et al. (2014, Remote Sensing of Environment 148, 42-57).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..errors import GeoslssError, listed, warn
from ..tables.cells import each, text, varies
from .field_data import FieldData
from .sample_design import SampleDesign
from .variables import MapShare, Variable, in_order, share_of

MATRIX, USERS, PRODUCERS, OVERALL = "error_matrix", "users_accuracy", "producers_accuracy", "overall_accuracy"
# The matrix has a row of estimates for each pair of classes.
_MOST_CLASSES = 50


def accuracy_variables(data: FieldData, sample: SampleDesign, measured: np.ndarray) -> Iterator[Variable]:
    """Each reference class's area, the three accuracies, and the cells of the error matrix."""
    if data.request.accuracy is None:
        return
    of_map, of_reference = data.request.accuracy
    mapped, true = _in_common_terms(sample, of_map, *(data.labels[name] for name in data.request.accuracy))
    known = measured & ~pd.isna(mapped) & ~pd.isna(true)
    on_map, found = in_order(mapped[known]), in_order(true[known])
    if not set(on_map) & set(found):
        raise GeoslssError(
            f"--accuracy finds no class that is in both {of_map} ({listed(on_map) or 'blank'}) and "
            f"{of_reference} ({listed(found) or 'blank'}). Label the plots with the map's own classes."
        )
    classes = in_order([*on_map, *found])
    if len(classes) > _MOST_CLASSES:
        raise GeoslssError(
            f"--accuracy is limited to {_MOST_CLASSES} classes, and {of_map} and {of_reference} have "
            f"{len(classes):,}. Check the columns, or group the values with classes() in --derive."
        )
    if sample.strata[0].name and _follows(true, sample.stratum_index, known) > _follows(
        mapped, sample.stratum_index, known
    ):
        warn(
            f"{of_reference} is taken as the truth, but it only repeats the strata. If it is the map, name "
            f"it first: the order is the map's classes, then the true ones."
        )
    if strange := [one for one in found if one not in on_map]:
        warn(
            f"{of_reference} has the class {listed(strange)}, which no plot has in {of_map}. It counts as a "
            "class of its own; correct it if it is misspelt."
        )

    def share(
        name: str,
        plots: np.ndarray,
        among: np.ndarray | None = None,
        on_map: np.ndarray | None = None,
        **fields: Any,
    ) -> Variable:
        of_map = MapShare({"map_class": None, "reference_class": None} | fields, of_reference, among, on_map)
        return replace(share_of(name, np.where(known, plots, np.nan), sample), of_map=of_map)

    def right_among(name: str, plots: np.ndarray, **fields: Any) -> Variable:
        made = share(name, plots & (mapped == true), plots, **fields)
        return replace(made, kind="ratio", denominator=sample.size * (plots & known))

    for one in classes:
        yield share(f"{of_reference}={one}", true == one, reference_class=one)
    yield right_among("overall accuracy", known, kind=OVERALL)
    for one in on_map:
        yield right_among(f"user's accuracy of {one}", mapped == one, kind=USERS, map_class=one)
    for one in found:
        name = f"producer's accuracy of {one}"
        yield right_among(name, true == one, on_map=mapped == one, kind=PRODUCERS, reference_class=one)
    for row in on_map:
        for one in classes:
            name, plots = f"{of_map}={row}, {of_reference}={one}", (mapped == row) & (true == one)
            yield share(name, plots, mapped == row, kind=MATRIX, map_class=row, reference_class=one)


def _follows(labels: np.ndarray, strata: np.ndarray, known: np.ndarray) -> bool:
    """Whether the plots of each stratum all have one label."""
    return not varies(labels, strata, known).any()


def _in_common_terms(sample: SampleDesign, of_map: str, *columns: np.ndarray) -> list[np.ndarray]:
    """Spell each class in one way, whatever its case, and whether it is a name or a pixel value."""
    strata = [facts for facts in sample.strata if facts.name]
    spelling = {_folded(facts.name): facts.name for facts in strata}
    # Another map may use the same pixel values for other classes.
    if of_map == "stratum" or any(_folded(one) in spelling for column in columns for one in set(column)):
        spelling = {_folded(one.pixel_value): one.name for one in strata if one.pixel_value} | spelling

    def spelt(label: object) -> str | None:
        return spelling.setdefault(_folded(label), text(label)) if text(label) else None

    return [each(column, spelt, object) for column in columns]


def _folded(label: object) -> str:
    try:
        return text(float(text(label)))
    except ValueError:
        return text(label).casefold().rstrip(".").replace(" ", "").replace("_", "")
