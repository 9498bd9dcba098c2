"""Each variance method against a plain computation, and what `auto` chooses."""

from pathlib import Path

import numpy as np
import pytest
from simulations import as_rows, assert_covers

from geoslss import GeoslssError, make_design

PAPERS = Path(__file__).parents[1] / "papers"
RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "shape", "n"),
    [
        ("ktuple", (12, 12), 24),
        ("ktuple", (12, 12), 36),
        ("ktuple", (11, 11), 55),
        ("latin-lattice", (11, 11), 33),
        ("latin-lattice", (12, 12), 24),
        ("general-lattice", (12, 12), 24),
        ("general-lattice", (400, 400), 1200),
        ("general-lattice", (15, 6), 30),
        ("bibsd", (10, 5), 30),
    ],
)
def test_residual_is_the_least_squares_residual(name, shape, n):
    for seed in range(3):
        sample = make_design(name, shape, n).draw(seed)
        y = RNG.normal(size=n) + 5 * sample.cells[:, 0]
        x = np.hstack([np.eye(side)[sample.cells[:, axis]] for axis, side in enumerate(shape)])
        fit, _, rank, _ = np.linalg.lstsq(x, y, rcond=1e-10)
        size = shape[0] * shape[1]
        result = sample.estimate(y, "residual")
        assert result.df == n - rank
        assert result.variance == pytest.approx(
            size * (size - n) / n * ((y - x @ fit) ** 2).sum() / (n - rank)
        )


@pytest.mark.parametrize(
    ("name", "shape", "n"),
    [
        ("srs", (9, 7), 12),
        ("slss", (9, 9), 13),
        ("ktuple", (9, 9), 27),
        ("rces", (9, 7), 6),
        ("slcs", (5, 5, 5), 8),
        ("cubic-lattice", (4, 4, 4), 32),
        ("general-lattice", (7, 4), 14),
    ],
)
def test_ht_and_syg_equal_their_sums_over_pairs(name, shape, n):
    design = make_design(name, shape, n)
    sample, y = design.draw(1), RNG.gamma(2, 3, n)
    pi, joint = design.inclusion(sample.cells), design.joint_inclusion(sample.cells[:, None], sample.cells)
    z, weights = y / pi, 1 - np.outer(pi, pi) / joint
    assert sample.estimate(y, "ht").variance == pytest.approx(z @ weights @ z)
    syg = -(weights * np.subtract.outer(z, z) ** 2).sum() / 2
    assert sample.estimate(y, "syg").variance == pytest.approx(syg)
    assert sample.estimate(y + 1e9, "syg").variance == pytest.approx(syg, rel=1e-4)


@pytest.mark.parametrize("method", ["ht", "replicate", "residual", "smooth"])
def test_a_large_constant_does_not_change_a_balanced_designs_variance(method):
    sample, y = make_design("ktuple", (20, 20), 60).draw(1), RNG.normal(size=60)
    assert sample.estimate(y + 1e9, method).variance == pytest.approx(
        sample.estimate(y, method).variance, rel=1e-4
    )


@pytest.mark.parametrize(
    ("name", "shape", "n", "options"),
    [
        ("bibsd", (25, 25), 225, {}),
        ("slss", (40, 40), 40, {}),
        ("nested", (37, 41), 53, {}),
        ("slcs", (60, 60, 60), 61, {}),
        ("slss", (30, 30), 60, {"blocks": 2, "systematic": True}),
    ],
)
def test_smooth_is_exact_on_a_polynomial(name, shape, n, options):
    design = make_design(name, shape, n, **options)
    *_, y, x = np.indices(shape)
    values = x * y + x**2 - 3 * y
    sample = design.draw(2)
    assert sample.estimate(values[tuple(sample.cells.T)], "smooth").variance == pytest.approx(
        design.variance(values)
    )


@pytest.mark.parametrize(
    ("name", "shape", "n", "options", "method", "unbiased"),
    [
        ("srs", (20, 20), 40, {}, "syg", True),
        ("ktuple", (20, 20), 40, {}, "residual", True),
        ("ktuple", (20, 20), 60, {}, "residual", False),
        ("ktuple", (19, 19), 57, {}, "residual", True),
        ("ktuple", (100, 100), 200, {}, "smooth", False),
        ("slss", (20, 20), 21, {}, "smooth", False),
        ("nested", (20, 20), 40, {}, "local", False),
        ("nested", (20, 20), 8, {}, "smooth", False),
        ("nested", (20, 20), 200, {"replicates": 2}, "replicate", True),
        ("srs", (20, 20), 25, {"blocks": 5}, "local", False),
    ],
)
def test_auto_names_its_choice(name, shape, n, options, method, unbiased):
    result = make_design(name, shape, n, **options).draw(1).estimate(RNG.normal(size=n))
    assert (result.variance_method, result.unbiased) == (method, unbiased)
    assert result.low < result.total < result.high


@pytest.mark.parametrize("pop", ["p3", "p4"])
@pytest.mark.parametrize(
    ("name", "n"), [("nested", 37), ("slss", 25), ("ktuple", 60), ("systematic-lattice", 80)]
)
def test_default_intervals_cover(pop, name, n):
    values = np.loadtxt(PAPERS / f"{pop}.csv", delimiter=",")
    design = make_design(name, values.shape, n)
    results = [sample.estimate(values[tuple(sample.cells.T)]) for sample in map(design.draw, range(400))]
    assert_covers(as_rows(results), "total", values.sum(), at_least=0.88)


def test_a_census_has_no_error():
    for name in ("srs", "ktuple", "nested", "systematic-lattice"):
        values = RNG.normal(size=(4, 4))
        sample = make_design(name, (4, 4), 16).draw(1)
        result = sample.estimate(values[tuple(sample.cells.T)])
        assert (result.total, result.se) == (pytest.approx(values.sum()), 0)


@pytest.mark.parametrize(
    ("name", "n", "method", "reason"),
    [
        ("slss", 20, "ht", "never drawn together"),
        ("srs", 20, "replicate", "replicates"),
        ("slss", 25, "residual", "every row"),
        ("ktuple", 40, "local", "bunch"),
        ("srs", 20, "jackknife", "must be one of"),
    ],
)
def test_invalid_methods_are_refused_with_the_reason(name, n, method, reason):
    with pytest.raises(GeoslssError, match=reason):
        make_design(name, (20, 20), n).draw(1).estimate(np.arange(n), method)


@pytest.mark.parametrize(
    "values", [[1, 2, None], [1, 2, np.nan], [1, 2, "x"], [1, 2], np.ma.masked_equal([1, 2, 3], 3)]
)
def test_bad_values_are_refused(values):
    with pytest.raises(GeoslssError):
        make_design("srs", (4, 4), 3).draw(1).estimate(values)


@pytest.mark.parametrize(
    ("args", "options", "message"),
    [
        (("slss", (20, 20), 40), {}, "2 to 39 plots; got n=40. Use n=39"),
        (("slss", (20, 10), 10), {}, "equal sides"),
        (("slcs", (8, 8), 8), {}, "3-D grid"),
        (("nested", (4, 4), 17), {}, "finer grid"),
        (("systematic-lattice", (6, 6), 24), {}, "n=18 or n=36"),
        (("bibsd", (22, 22), 154), {}, "cannot exist.*nearest that work"),
        (("ktuple", (20, 20), 50), {"blocks": 2}, "n=40 or n=80"),
        (("srs", (20, 20), 18), {"blocks": 3}, "21 x 21"),
        (("srs", (20, 20), 18), {"systematic": True}, "needs blocks"),
        (("probability-lattice", (4, 4), 4), {}, "needs weights"),
        (("ktuple", (4, 4), 8), {"weights": np.ones((4, 4))}, "same chance"),
        (("nested", (4, 4), 4), {"weights": -np.ones((4, 4))}, "negative"),
        (("nested", (8, 8), 10), {"replicates": 4}, "n=8 or n=12"),
        (("bibsd", (3, 3), 6), {"block_design": [[0, 1], [0, 1], [1, 2]]}, "balanced|appear"),
        (("latin", (4, 4), 4), {}, "must be one of"),
        (("srs", (4, 0), 2), {}, "whole numbers above 0"),
        (("srs", (4, 4), 2.5), {}, "whole number"),
    ],
)
def test_requests_that_do_not_fit_say_what_would(args, options, message):
    with pytest.raises(GeoslssError, match=message):
        make_design(*args, **options)


def test_a_users_own_block_design_is_used():
    blocks = [[(start + step) % 7 for step in (0, 2, 3)] for start in range(7)]
    cells = make_design("bibsd", (7, 7), 21, block_design=blocks).draw(1).cells
    assert sorted(sorted(cells[cells[:, 0] == row, 1]) for row in range(7)) == sorted(map(sorted, blocks))
