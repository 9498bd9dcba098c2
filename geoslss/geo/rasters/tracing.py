"""The exact outline of a mask that is seen one strip at a time. Memory follows the outline, not the mask."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components
from shapely.geometry.base import BaseGeometry

from ..polygons import collect


class Tracer:
    """Collects the horizontal edges of a mask; the vertical ones follow from them.

    Coordinates are (column, row) of pixel corners.

    Examples
    --------
    >>> tracer = Tracer(left=0)
    >>> tracer.add(0, np.packbits([[1, 1, 1], [1, 0, 1], [1, 1, 1]], axis=1))
    >>> outline = tracer.outline()
    >>> outline.area, len(outline.interiors)
    (8.0, 1)
    """

    def __init__(self, left: int) -> None:
        self.vertices = 0
        self._left = left
        self._edges: list[np.ndarray] = []
        self._last_row: np.ndarray | None = None
        self._bottom = 0

    def add(self, top: int, bits: np.ndarray) -> None:
        """Take the next strip, packed eight pixels to a byte. Rows that were skipped are empty."""
        if top != self._bottom:
            self._close()
        above = np.empty_like(bits)
        above[0], above[1:] = 0 if self._last_row is None else self._last_row, bits[:-1]
        where = np.flatnonzero(bits != above)
        if where.size:
            row, byte = np.divmod(where, bits.shape[1])
            now, before = bits.ravel()[where], above.ravel()[where]
            # Top edges run to the right and bottom edges to the left, so the mask is always on one side.
            self._add_runs(top + row, byte, now & ~before, rightwards=True)
            self._add_runs(top + row, byte, before & ~now, rightwards=False)
        self._last_row, self._bottom = bits[-1].copy(), top + len(bits)

    def _add_runs(self, row: np.ndarray, byte: np.ndarray, bits: np.ndarray, rightwards: bool) -> None:
        index, bit = np.divmod(np.flatnonzero(np.unpackbits(bits)), 8)
        if not index.size:
            return
        row, col = row[index], self._left + 8 * byte[index] + bit
        breaks = (np.diff(col) != 1) | (np.diff(row) != 0)
        first, last = np.append(True, breaks), np.append(breaks, True)
        ends = (col[first], col[last] + 1) if rightwards else (col[last] + 1, col[first])
        self._edges.append(np.array([row[first], *ends], dtype=np.int32))
        self.vertices += 2 * int(first.sum())

    def _close(self) -> None:
        if self._last_row is not None:
            self.add(self._bottom, np.zeros_like(self._last_row)[None])
            self._last_row = None

    def outline(self) -> BaseGeometry:
        """A valid polygon or multipolygon, with a vertex at each corner and nowhere else."""
        self._close()
        if not self._edges:
            return shapely.MultiPolygon()
        row, start, end = np.concatenate(self._edges, axis=1)
        order, ring = _in_ring_order(_successors(row, start, end))
        return _assemble(row[order], start[order], end[order], ring)


def _successors(row: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """For each horizontal edge, the next one on its ring."""
    n = len(row)
    x, y = np.concatenate([start, end]), np.tile(row, 2)
    # Down each column, the ends of edges pair off into vertical edges. Where two pixels meet only at a
    # corner, two ends coincide: the bottom edge's comes first, which keeps the pixels apart.
    order = np.lexsort((np.tile(end > start, 2), y, x))
    partner = np.empty(2 * n, dtype=np.int64)
    partner[order[0::2]], partner[order[1::2]] = order[1::2], order[0::2]

    # A ring may not touch itself. Turning the other way at such a corner splits it into two that may touch.
    twin = np.flatnonzero((np.diff(x[order]) == 0) & (np.diff(y[order]) == 0))
    if twin.size:
        ring = _rings(partner[n:])
        a, b = order[twin], order[twin + 1]
        same = ring[a % n] == ring[b % n]
        order[twin[same]], order[twin[same] + 1] = b[same], a[same]
        partner[order[0::2]], partner[order[1::2]] = order[1::2], order[0::2]
    return partner[n:]


def _graph(successor: np.ndarray) -> csr_matrix:
    n = len(successor)
    return csr_matrix((np.ones(n), successor, np.arange(n + 1)), shape=(n, n))


def _rings(successor: np.ndarray) -> np.ndarray:
    return connected_components(_graph(successor), directed=False)[1]


def _in_ring_order(successor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges ring by ring, each in walking order, and the ring number of each."""
    ring = _rings(successor)
    first = np.unique(ring, return_index=True)[1]
    # Leading the end of each ring on to the start of the next makes one path, which scipy walks in C.
    redirect = np.arange(len(successor))
    redirect[first] = np.roll(first, -1)
    order = breadth_first_order(_graph(redirect[successor]), first[0], return_predecessors=False)
    return order, ring[order]


def _assemble(row: np.ndarray, start: np.ndarray, end: np.ndarray, ring: np.ndarray) -> BaseGeometry:
    """Polygons from edges in ring order."""
    xy = np.column_stack([start, row, end, row]).reshape(-1, 2).astype(float)
    rings = shapely.linearrings(xy, indices=np.repeat(ring, 2))
    area = np.bincount(ring, (start - end).astype(float) * row)
    shells, holes = np.flatnonzero(area > 0), np.flatnonzero(area < 0)
    owner = np.zeros(len(rings), dtype=np.int64)
    owner[shells] = np.arange(len(shells))
    if len(holes) and len(shells) > 1:
        # A hole belongs to the smallest shell around a pixel of the mask that borders it.
        edge = np.searchsorted(ring, holes)
        side = np.sign(end[edge] - start[edge]) / 2
        beside = shapely.points(start[edge] + side, row[edge] + side)
        roomy = shells[area[shells] >= 8]
        shell, hole = shapely.STRtree(beside).query(shapely.polygons(rings[roomy]), predicate="contains")
        by_size = np.argsort(area[roomy[shell]], kind="stable")
        smallest = by_size[np.unique(hole[by_size], return_index=True)[1]]
        owner[holes] = owner[roomy[shell[smallest]]]
    order = np.lexsort((area < 0, owner))
    return collect(shapely.polygons(rings[order], indices=owner[order]))
