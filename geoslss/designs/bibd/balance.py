"""Verifying a design, ours or the user's."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ...errors import GeoslssError, listed

_PAIRS_AT_ONCE = 4_000_000
_FORMS = "Give --block-design one block to a row, as its treatments or as a 0 or 1 for every treatment."


def imbalance(blocks: np.ndarray, a: int, names: Sequence[object] | None = None) -> str | None:
    """The first fault in a (b, k) array of treatments 0 to a - 1, or None if it is balanced."""
    names = range(a) if names is None else names
    b, k = blocks.shape
    blocks = np.sort(blocks, axis=1)
    repeats = np.argwhere(blocks[:, 1:] == blocks[:, :-1])
    if len(repeats):
        row, place = repeats[0]
        return f"block {row + 1} holds treatment {names[blocks[row, place]]} more than once"
    uses = np.bincount(blocks.ravel(), minlength=a)
    if uses.min() != uses.max():
        most, least = names[int(uses.argmax())], names[int(uses.argmin())]
        return f"treatment {most} is in {uses.max()} of the blocks but treatment {least} is in {uses.min()}"

    ones = np.ones(b * k, dtype=np.float32 if b < 2**24 else np.float64)
    incidence = sparse.csr_matrix((ones, blocks.ravel(), np.arange(b + 1) * k), shape=(b, a))
    dense = a <= 16 * k
    incidence = incidence.toarray() if dense else incidence
    by_treatment = incidence.T if dense else incidence.T.tocsr()
    step = max(1, _PAIRS_AT_ONCE // a)
    for start in range(0, a, step):
        met = by_treatment[start : start + step] @ incidence
        met = met if dense else met.toarray()
        # All treatments meet others equally often in total, so it is enough that each row is level.
        own = np.arange(len(met))
        met[own, own + start] = met[own, (own + start + 1) % a]
        for row in np.flatnonzero(met.min(axis=1) != met.max(axis=1))[:1]:
            others = np.delete(np.arange(a), start + row)
            high, low = others[met[row, others].argmax()], others[met[row, others].argmin()]
            return (
                f"treatment {names[start + row]} shares {met[row, high]:.0f} of the blocks with treatment "
                f"{names[high]} but {met[row, low]:.0f} with treatment {names[low]}"
            )
    return None


def check(blocks: Any, a: int) -> np.ndarray:
    """Validate a user's own design.

    Parameters
    ----------
    blocks
        One row for each block: either its treatments, under any labels, or a 0 or 1 for each of the
        `a` treatments. Blank entries are ignored.
    a
        The number of treatments.

    Returns
    -------
    numpy.ndarray
        Shape (b, k), with treatments numbered from 0 in the order of their labels.

    Examples
    --------
    >>> check([["A", "B"], ["C", "A"], ["B", "C"]], 3).tolist()
    [[0, 1], [0, 2], [1, 2]]
    """
    rows = _rows(blocks)
    names: Sequence[object] = range(1, a + 1)
    if all(len(row) == a and set(row) <= {0, 1} for row in rows):
        rows = [[place for place, held in enumerate(row) if held] for row in rows]
    else:
        names = sorted({label for row in rows for label in row}, key=lambda x: (isinstance(x, str), x))
        if len(names) != a:
            raise GeoslssError(
                f"The block design has {len(names):,} treatments ({listed(names)}) but the grid needs {a:,}. "
                f"Check --grid. {_FORMS}"
            )
        number = {name: place for place, name in enumerate(names)}
        rows = [[number[label] for label in row] for row in rows]

    k = len(rows[0])
    for place, row in enumerate(rows):
        if len(row) != k:
            raise GeoslssError(
                f"The blocks differ in size: block 1 has size {k} but block {place + 1} has size {len(row)}. "
                "Correct --block-design."
            )
    if not 2 <= k < a:
        raise GeoslssError(
            f"The blocks have size {k}, but a block must hold at least 2 of the {a:,} treatments and not all "
            f"of them. {_FORMS}"
        )
    design = np.sort(np.array(rows, dtype=np.int64), axis=1)
    if fault := imbalance(design, a, names):
        raise GeoslssError(f"The block design is not balanced: {fault}. Correct --block-design.")
    return design


def _rows(blocks: Any) -> list[list[Any]]:
    if isinstance(blocks, (pd.DataFrame, np.ndarray)):
        blocks = np.asarray(blocks).tolist()
    rows = []
    for row in blocks if _is_list(blocks) else [blocks]:
        if not _is_list(row) or any(map(_is_list, row := list(row))):
            raise GeoslssError(f"The block design is not a list of blocks. {_FORMS}")
        if labels := [label for label in map(_label, row) if label != ""]:
            rows.append(labels)
    if not rows:
        raise GeoslssError(f"The block design is empty. {_FORMS}")
    return rows


def _is_list(value: object) -> bool:
    return not isinstance(value, (int, float, str, bytes)) and isinstance(value, Iterable)


def _label(value: Any) -> int | str:
    """Make 3, 3.0 and " 3" one label, as a CSV file or a spreadsheet may give any of them."""
    if isinstance(value, (int, np.integer, np.bool_)):
        return int(value)
    if pd.isna(value):
        return ""
    text = str(value).strip()
    digits = text.removesuffix(".0")
    return int(digits) if digits.isdecimal() and len(digits) < 19 else text
