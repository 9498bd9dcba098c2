"""An axis with fewer slots than rows."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .axes import ScrambledAxis


class StretchedAxis:
    """A scrambled axis of equal strips laid over more rows than it has slots. Each strip takes one row.

    A row that straddles two strips is never taken by both (Deville's systematic sampling), so a strip's
    choice leans a little on the one before it.
    """

    def __init__(self, strips: ScrambledAxis, length: int) -> None:
        self.strips, self.length = strips, length
        self.radices, self.spares, self.slots = strips.radices, strips.spares, strips.slots
        self.labels = strips.labels
        # Of the row between two strips: the probability that the strip before, or after, takes it.
        self._row, rest = np.divmod(np.arange(self.slots + 1, dtype=np.int64) * length, self.slots)
        self._before, self._after = rest / length, -rest % self.slots / length

    def place(self, slots: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the rows of some slots."""
        n, after = self.slots, self._after[:-1]
        start = self._row[:-1] + (after > 0)
        end = np.arange(1, n + 1) * self.length / n
        others = np.minimum(start + rng.random(n) * (end - start), np.ceil(end) - 1).astype(np.int64)
        wants_first = rng.random(n) * (1 - self._before[:-1]) < after
        rows = others.copy()
        for strip in np.flatnonzero(wants_first).tolist():
            if rows[strip - 1] != self._row[strip]:
                rows[strip] = self._row[strip]
        return rows[self.strips.place(slots, rng)]

    def _profiles(self, strip: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A strip's probability of taking a row; that event's covariance with taking its last row; and how
        it moves when the strip before takes this one's first row."""
        n, length = self.slots, self.length
        overlap = np.minimum((row + 1) * n, (strip + 1) * length) - np.maximum(row * n, strip * length)
        probability = np.maximum(overlap, 0) / length
        last = self._before[strip + 1]
        gives = last * ((row == self._row[strip + 1]) - probability)
        before, after = self._before[strip], self._after[strip]
        takes = after / ((1 - before) * (1 - after)) * (probability - (row == self._row[strip]))
        return probability, gives, takes

    def _carried(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """The share of a strip's influence that survives the strips between it and a later one."""
        before, after = self._before[:-1], self._after[:-1]
        passed = self._before[1:] * after / ((1 - before) * (1 - after))
        logs = np.concatenate([[0], np.cumsum(np.log(np.where(passed > 0, passed, 1)))])
        breaks = np.concatenate([[0], np.cumsum(passed == 0)])
        linked = (earlier < later) & (breaks[later] == breaks[earlier + 1])
        return linked * np.exp(np.minimum(logs[later] - logs[earlier + 1], 0))

    def _strips_of(self, rows: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """The one or two strips that each row lies in, with a flag that is false for a repeat."""
        first, last = rows * self.slots // self.length, ((rows + 1) * self.slots - 1) // self.length
        return [(first, np.ones(len(rows), dtype=bool)), (last, last > first)]

    def probabilities(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """For each class, the probability that a given pair of slots lands on rows `a` and `b`."""
        low, high = np.minimum(a, b), np.maximum(a, b)
        parts = []
        for i, real_i in self._strips_of(low):
            for j, real_j in self._strips_of(high):
                (probability_i, gives, _), (probability_j, _, takes) = (
                    self._profiles(i, low),
                    self._profiles(j, high),
                )
                joint = np.maximum(probability_i * probability_j + gives * self._carried(i, j) * takes, 0)
                parts.append(self.strips.probabilities(i, j) * (joint * (real_i & real_j & (a != b))))
        total = np.sum(parts, axis=0)
        total[0] = (a == b) / self.length
        return total

    def apply(self, values: np.ndarray) -> Iterator[np.ndarray]:
        """For each class, the matrix of `probabilities` times `values`, without forming that matrix."""
        yield values / self.length
        rows = np.arange(self.length)
        (first, _), (last, split) = self._strips_of(rows)
        strip, row = np.concatenate([first, last[split]]), np.concatenate([rows, rows[split]])
        probability, gives, takes = (
            sparse.csr_matrix((entries, (strip, row)), shape=(self.slots, self.length))
            for entries in self._profiles(strip, row)
        )
        given, taken = gives @ values, takes @ values
        i, j, carried = self._links()
        by_class = zip(self.strips.apply(probability @ values), self.strips.probabilities(i, j), strict=True)
        next(by_class)
        for independent, pair_probabilities in by_class:
            link = sparse.csr_matrix((pair_probabilities * carried, (i, j)), shape=(self.slots,) * 2)
            yield probability.T @ independent + gives.T @ (link @ taken) + takes.T @ (link.T @ given)

    def _links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pairs of strips whose dependence is not lost in rounding, and its strength."""
        found = []
        earlier = np.arange(self.slots)
        for gap in range(1, self.slots + 1):
            earlier = earlier[earlier + gap < self.slots]
            carried = self._carried(earlier, earlier + gap)
            earlier, carried = earlier[carried > 1e-15], carried[carried > 1e-15]
            found.append((earlier, earlier + gap, carried))
            if not len(earlier):
                break
        i, j, carried = map(np.concatenate, zip(*found, strict=True))
        return i, j, carried
