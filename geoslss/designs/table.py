"""The table of design names. It imports no design until one is asked for, so front ends can list it."""

from __future__ import annotations

from typing import NamedTuple


class Entry(NamedTuple):
    """Where a design lives, what it does in plain words, and the key of the paper that describes it."""

    home: str
    summary: str
    paper: str | None = None


DESIGNS = {
    "nested": Entry("nested.design.Nested", "Latin and spread at every scale; any n, any 2-D grid"),
    "srs": Entry("srs.SimpleRandom", "Simple random sample of cells"),
    "slss": Entry("latin.LatinSquare", "One plot per row and column of a square grid", "ktuple"),
    "ktuple": Entry("ktuple.KTuple", "A Latin square sample and shifted copies of it", "ktuple"),
    "rces": Entry("latin.RowColumnElimination", "Plots in distinct rows and columns, plus one", "rces"),
    "slcs": Entry("latin.LatinCube", "One plot per level, row and column of a cube", "cubic"),
    "bibsd": Entry("bibsd.BalancedBlocks", "Rows are the blocks of a balanced block design", "bibsd"),
    "general-lattice": Entry(
        "lattices.GeneralLattice", "Equally many plots in each row and column", "lattice"
    ),
    "latin-lattice": Entry(
        "lattices.LatinLattice", "Small full squares, rows and columns shuffled", "lattice"
    ),
    "cubic-lattice": Entry("lattices.CubicLattice", "Equally many plots on each line of a cube", "lattice"),
    "systematic-lattice": Entry("blocks.SystematicLattice", "Latin squares repeated in blocks", "lattice"),
    "probability-lattice": Entry(
        "weighted.ProbabilityLattice", "Chances follow weights; rows and columns balanced", "lattice"
    ),
}
