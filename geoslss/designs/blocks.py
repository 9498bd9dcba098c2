"""A design run in equal blocks of the grid: stratified, systematic, or the systematic lattice."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..variance.interface import DesignInterface
from .base import Design, Shape
from .latin import LatinSquare


def cut(values: np.ndarray, blocks: Shape) -> np.ndarray:
    """Stack an array's blocks, in reading order, along a new first axis."""
    inner = [side // count for side, count in zip(values.shape, blocks, strict=True)]
    split = values.reshape([size for pair in zip(blocks, inner, strict=True) for size in pair])
    return split.transpose([*range(0, split.ndim, 2), *range(1, split.ndim, 2)]).reshape(-1, *inner)


class Blocks(Design):
    """Blocks of one group repeat one draw; different groups are drawn independently.

    `groups` gives each block's group, and `inners` each group's design.
    """

    def __init__(self, inners: Sequence[Design], blocks: Shape, groups: np.ndarray) -> None:
        first = inners[0]
        shape = tuple(side * count for side, count in zip(first.shape, blocks, strict=True))
        super().__init__(shape, first.n * len(groups))
        self.name = self.name or first.name
        self.exact, self.weighted, self.fits_any_grid = first.exact, first.weighted, first.fits_any_grid
        self._inners, self._blocks, self._groups = inners, blocks, groups
        self._alike = inners[-1] is first
        self.spread = first.spread or (first.n == 1 and len(inners) == len(groups))
        if len(inners) < len(groups):
            # Repeats leave few ways for a draw to err, so the true variance strays far from any model's.
            repeats = np.bincount(groups)
            ways = math.prod(max(side - 1, 1) for side in first.shape)
            self.most_df = max(ways * repeats.sum() ** 2 / (repeats @ repeats), 2)

    def draw_cells(self, rng: np.random.Generator) -> np.ndarray:
        draws = np.array([inner.draw_cells(rng) for inner in self._inners])
        corners = np.indices(self._blocks).reshape(len(self.shape), -1).T * self._inners[0].shape
        return (corners[:, None] + draws[self._groups]).reshape(self.n, -1)

    def _locate(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's group, and its place within its block."""
        block, local = np.divmod(cells, self._inners[0].shape)
        return self._groups[np.ravel_multi_index(tuple(block.T), self._blocks)], local

    def pi(self, cells: np.ndarray) -> np.ndarray:
        group, local = self._locate(cells)
        if self._alike:
            return self._inners[0].pi(local)
        pi = np.empty(len(cells))
        for g in np.unique(group):
            pi[group == g] = self._inners[g].pi(local[group == g])
        return pi

    def _joint(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        (group_a, local_a), (group_b, local_b) = self._locate(a), self._locate(b)
        together = self._inners[0]._joint(local_a, local_b)
        return np.where(group_a == group_b, together, self.pi(a) * self.pi(b))

    def _fold(self, by_block: np.ndarray) -> np.ndarray:
        """Add up the blocks of each group, cell by cell."""
        folded = np.zeros((len(self._inners), *by_block.shape[1:]))
        np.add.at(folded, self._groups, by_block)
        return folded

    def _variance(self, populations: np.ndarray) -> float:
        folded = np.concatenate([self._fold(cut(population, self._blocks)) for population in populations])
        if self._alike:
            return self._inners[0]._variance(folded)
        return sum(inner._variance(part[None]) for inner, part in zip(self._inners, folded, strict=True))

    @property
    def core(self) -> tuple[DesignInterface, int]:
        return self._inners[0], len(self._inners)

    def independent_samples(
        self, cells: np.ndarray, z: np.ndarray
    ) -> Iterator[tuple[DesignInterface, np.ndarray, np.ndarray]]:
        """Each group as a sample of its own design, from the population of its blocks added up."""
        count = len(self._groups)
        local = (cells % self._inners[0].shape).reshape(count, -1, cells.shape[1])
        first_blocks = np.unique(self._groups, return_index=True)[1]
        return zip(self._inners, local[first_blocks], self._fold(z.reshape(count, -1)), strict=True)


class SystematicLattice(Blocks):
    name = "systematic-lattice"
    title = "systematic lattice"
    square = True

    def __init__(self, shape: Shape, n: int) -> None:
        r = n // shape[0]
        side = shape[0] // r
        groups = np.minimum.outer(np.arange(r), np.arange(r)).ravel()
        super().__init__([LatinSquare((side, side), side)] * r, (r, r), groups)

    @classmethod
    def sizes(cls, shape: Shape) -> list[int]:
        side = shape[0]
        low = [r for r in range(1, math.isqrt(side) + 1) if side % r == 0]
        return sorted({r * side for r in low} | {side // r * side for r in low})

    @classmethod
    def grid_for(cls, n: int) -> Shape:
        return (next((n // r for r in (2, 3, 5, 7) if n % r**2 == 0 and n > r**2), n),) * 2
