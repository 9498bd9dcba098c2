"""Sampling with a balanced incomplete block design: its blocks are the grid's rows, in random order."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..checks import shape_text
from ..errors import GeoslssError
from . import bibd
from .base import Shape
from .pair_classes import MarginDesign


class BalancedBlocks(MarginDesign):
    name = "bibsd"
    title = "balanced incomplete block design"

    def __init__(self, shape: Shape, n: int, block_design: Any = None) -> None:
        super().__init__(shape, n)
        # A balanced design has at least as many blocks as treatments, so blocks lie along the longer side.
        self._transposed = shape[1] > shape[0]
        b, a = max(shape), min(shape)
        found = _constructed(shape, n) if block_design is None else bibd.check(block_design, a)
        if found is None:
            raise self._refusal(shape, n, 1)
        if len(found) != b or found.size != n:
            raise GeoslssError(
                f"The block design has {len(found)} blocks of {found.shape[1]}, so it needs a "
                f"{len(found)} x {a} grid and n={found.size}; got a {shape_text(shape)} grid and n={n}."
            )
        self._blocks = found

    @classmethod
    def sizes(cls, shape: Shape) -> list[int]:
        b, a = max(shape), min(shape)
        return sorted(b * k for a2, b2, k in bibd.nearest(a, b, a * b // 2, count=24) if (a2, b2) == (a, b))

    @classmethod
    def fits(cls, shape: Shape, n: int) -> bool:
        return _constructed(shape, n) is not None

    @classmethod
    def _refusal(cls, shape: Shape, n: int, copies: int) -> GeoslssError:
        b, a = max(shape), min(shape)
        k, rest = divmod(n, b * copies)
        if rest or not 2 <= k < a:
            why = f"each of {b * copies} lines takes equally many plots, at least 2 and fewer than {a}"
        else:
            why = bibd.status(a, b, k)
        others = [
            f"{shape_text((b2, a2) if shape[0] >= shape[1] else (a2, b2))} with n={b2 * k2 * copies}"
            for a2, b2, k2 in bibd.nearest(a, b, n // copies)
        ]
        where = "a grid" if copies == 1 else "blocks"
        return GeoslssError(
            f"No {cls.title} fits {where} of {shape_text(shape)} cells with n={n}: {why}. "
            f'The nearest that work are {"; ".join(others)}. Or use design "nested".'
        )

    @classmethod
    def grid_for(cls, n: int) -> Shape:
        for k in (k for k in range(2, 12) if n % k == 0):
            b = n // k
            for a in range(min(b, 100), k, -1):
                if n % a == 0 and n * (k - 1) % (a * (a - 1)) == 0 and cls.fits((b, a), n):
                    return (b, a)
        side = max(round((2 * n) ** 0.5), 3)
        raise cls._refusal((side, side), n, 1)

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        b, k = self._blocks.shape
        cells = np.column_stack([np.repeat(np.arange(b), k), self._blocks[rng.permutation(b)].ravel()])
        return cells[:, ::-1] if self._transposed else cells


def _constructed(shape: Shape, n: int) -> np.ndarray | None:
    b, a = max(shape), min(shape)
    return bibd.construct(a, b, n // b) if n % b == 0 and 2 <= n // b < a else None
