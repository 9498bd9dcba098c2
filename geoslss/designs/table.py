"""The table of design names. It imports no design until one is asked for, so front ends can list it."""

from __future__ import annotations

from typing import NamedTuple


class Entry(NamedTuple):
    """Where a design's class lives, what it does in plain words, and the works that describe it.

    `home` is relative to this package if it starts with a dot. `phrase` names the design in a sentence, and
    `papers` are keys of the report's references, the earliest first.
    """

    home: str
    summary: str
    phrase: str = "a design of the user's own"
    papers: tuple[str, ...] = ()


DEFAULT = "nested"
# The baseline that others are measured against, and the design of a census.
RANDOM = "srs"
# The most precise design, and the only one that takes covariates. It is not the default without them only
# because a seed must keep its plots.
BALANCED = "hypercube"
DESIGNS = {
    "nested": Entry(
        ".nested.design.Nested",
        "Latin and spread at every scale; any n, any 2-D grid",
        "a nested Latin design",
        ("nets",),
    ),
    "hypercube": Entry(
        ".hypercube.design.Hypercube",
        "Latin in every covariate and spread in space; the most precise",
        "a Latin hypercube design",
    ),
    "srs": Entry(
        ".srs.SimpleRandom", "Simple random sample of cells", "simple random sampling without replacement"
    ),
    "slss": Entry(
        ".latin.LatinSquare",
        "One plot per row and column of a square grid",
        "a simple Latin square design",
        ("slss", "ktuple"),
    ),
    "ktuple": Entry(
        ".ktuple.KTuple",
        "A Latin square sample and shifted copies of it",
        "a k-tuple simple Latin square design",
        ("slss", "ktuple"),
    ),
    "rces": Entry(
        ".latin.RowColumnElimination",
        "Plots in distinct rows and columns, plus one",
        "a row and column elimination design",
        ("rces",),
    ),
    "slcs": Entry(
        ".latin.LatinCube",
        "One plot per level, row and column of a cube",
        "a simple Latin cubic design",
        ("cubic",),
    ),
    "bibsd": Entry(
        ".bibsd.BalancedBlocks",
        "Rows are the blocks of a balanced block design",
        "a balanced incomplete block sampling design",
        ("bibsd",),
    ),
    "general-lattice": Entry(
        ".lattices.GeneralLattice",
        "Equally many plots in each row and column",
        "a general lattice design",
        ("square-lattice", "lattice"),
    ),
    "latin-lattice": Entry(
        ".lattices.LatinLattice",
        "Small full squares, rows and columns shuffled",
        "a Latin lattice design",
        ("square-lattice", "lattice"),
    ),
    "cubic-lattice": Entry(
        ".lattices.CubicLattice",
        "Equally many plots on each line of a cube",
        "a cubic lattice design",
        ("square-lattice", "lattice"),
    ),
    "systematic-lattice": Entry(
        ".blocks.SystematicLattice",
        "Latin squares repeated in blocks",
        "a systematic lattice design",
        ("lattice",),
    ),
    "probability-lattice": Entry(
        ".weighted.ProbabilityLattice",
        "Chances follow weights; rows and columns balanced",
        "a probability lattice design",
        ("probability-lattice", "lattice"),
    ),
}


def default_design(ndim: int, has_block_design: bool, has_covariates: bool) -> str:
    """The design of a user who named none."""
    if has_covariates:
        return BALANCED
    return "bibsd" if has_block_design else "slcs" if ndim == 3 else DEFAULT
