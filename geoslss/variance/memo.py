"""Keep the work on a sample's positions, which every variable and domain of a survey would repeat."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

_Work = TypeVar("_Work")
_KEPT: WeakKeyDictionary[object, dict[Hashable, tuple[np.ndarray, Any]]] = WeakKeyDictionary()


def once(design: object, task: Hashable, cells: np.ndarray, work: Callable[[], _Work]) -> _Work:
    """The result of `work`, kept for the design's latest sample. It must not refer to the design."""
    tasks = _KEPT.setdefault(design, {})
    kept = tasks.get(task)
    if kept is None or not np.array_equal(kept[0], cells):
        kept = tasks[task] = cells.copy(), work()
    return kept[1]
