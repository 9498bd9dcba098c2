"""Random rounding, on synthetic weights and surfaces."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import ndimage, stats

from geoslss.designs import rounding
from geoslss.designs.rounding import capped_probabilities, round_lattice, round_spread
from geoslss.designs.rounding_tree import pivot_in_tree

seeded = settings(derandomize=True, deadline=None, max_examples=120, database=None)
both = pytest.mark.parametrize("draw", [round_lattice, round_spread])


@st.composite
def weights_and_n(draw):
    values = st.one_of(st.integers(0, 3).map(float), st.floats(1e-6, 1e6))
    weights = draw(arrays(float, array_shapes(min_dims=2, max_dims=2, max_side=11), elements=values))
    weights[0, 0] += not weights.any()
    return weights, draw(st.integers(1, np.count_nonzero(weights)))


def counts(cells, pi):
    table = np.zeros(pi.shape)
    np.add.at(table, tuple(cells.T), 1)
    assert table.sum() == round(pi.sum()) and table.max() == 1
    assert table[pi == 1].all() and not table[pi == 0].any()
    return table


def assert_lines_kept(cells, pi):
    error = counts(cells, pi) - pi
    assert max(abs(error.sum(0)).max(), abs(error.sum(1)).max()) < 1 - 1e-10


def assert_squares_kept(cells, pi):
    error = counts(cells, pi) - pi
    while error.size > 1:
        for axis in (0, 1):
            error = np.add.reduceat(error, np.arange(0, error.shape[axis], 2), axis)
        assert abs(error).max() < 1 - 1e-10


@seeded
@given(weights_and_n())
def test_capping_agrees_with_capping_repeatedly(case):
    weights, n = case
    expected, free = (weights > 0).astype(float), weights > 0
    while free.any():
        expected[free] = weights[free] * (n - expected[~free].sum()) / weights[free].sum()
        if expected.max() <= 1:
            break
        free &= expected < 1
        expected = np.minimum(expected, 1)
    np.testing.assert_allclose(capped_probabilities(weights, n), expected, atol=1e-12)


def test_capping_survives_extreme_weights():
    assert capped_probabilities(np.array([1e308, 1e308, 1e-300, 3e-300]), 3) == pytest.approx(
        [1, 1, 0.25, 0.75]
    )
    assert capped_probabilities(np.full(4, 1e308), 1) == pytest.approx([0.25] * 4)


@pytest.mark.slow
@seeded
@given(weights_and_n(), st.integers(0, 1000))
def test_every_draw_keeps_its_margins(case, seed):
    pi, rng = capped_probabilities(*case), np.random.default_rng(seed)
    assert_lines_kept(round_lattice(pi, rng), pi)
    assert_squares_kept(round_spread(pi, rng), pi)


def test_large_tables_keep_their_margins():
    rng = np.random.default_rng(1)
    for weights, n in (
        (rng.random((150, 211)) ** 4, 5000),
        (np.ones((210, 70)), 630),
        (np.ones((1, 9000)), 77),
    ):
        pi = capped_probabilities(weights, n)
        assert_lines_kept(round_lattice(pi, rng), pi)
        assert_squares_kept(round_spread(pi, rng), pi)


def test_a_whole_margin_holds_however_few_digits_are_kept(monkeypatch):
    monkeypatch.setattr(rounding, "_bits", lambda pi: 3)
    pi, rng = np.full((3, 3), 1 / 3), np.random.default_rng(2)
    for _ in range(50):
        assert_lines_kept(round_lattice(pi, rng), pi)


def assert_frequencies(hits, draws, p):
    """Exact binomial tails: a correct method fails once in 10,000 seeds."""
    tails = np.minimum(stats.binom.cdf(hits, draws, p), stats.binom.sf(hits - 1, draws, p))
    assert tails.min() > 1e-4 / (2 * p.size)


@pytest.mark.slow
@both
def test_cells_are_drawn_with_their_probabilities(draw):
    rng = np.random.default_rng(3)
    pi = capped_probabilities(np.array([[1, 5, 0, 2, 9], [40, 0.1, 3, 7, 1], [2, 2, 11, 0.5, 4]]), 5)
    assert_frequencies(sum(counts(draw(pi, rng), pi) for _ in range(2000)), 2000, pi)


@pytest.mark.slow
@both
def test_cells_of_a_large_table_are_drawn_with_their_probabilities(draw):
    rng = np.random.default_rng(4)
    pi = capped_probabilities(np.tile([[1, 5, 0.02], [9, 0.3, 3], [2, 7, 4]], (30, 30)), 2000)
    hits = sum(counts(draw(pi, rng), pi) for _ in range(40))
    assert_frequencies(hits, 40, pi)
    # Pooled over the repeats of the pattern, a far smaller bias would show.
    assert_frequencies(hits.reshape(30, 3, 30, 3).sum((0, 2)), 40 * 900, pi[:3, :3])


def test_the_pivotal_step_is_unbiased():
    # It moves less than 1/128 of a plot, so a fault would hide in whole draws.
    rng, part = np.random.default_rng(5), np.array([0.1, 0.7, 0.95, 0.25, 0.0, 0.6, 0.3, 0.1])
    rounded = pivot_in_tree(np.tile(part + 2, 50_000), np.arange(400_000), rng)
    assert_frequencies((rounded - 2).reshape(-1, 8).sum(0), 50_000, part)


@both
def test_a_seed_fixes_the_draw(draw):
    pi = capped_probabilities(np.arange(63.0).reshape(7, 9), 11)
    first, again, other = (draw(pi, np.random.default_rng(seed)).tolist() for seed in (1, 1, 2))
    assert first == again != other


@both
@pytest.mark.parametrize("pi", [[[0.5, 0.7]], [[1.5, 0.5]], [[np.nan, 1]], [0.5, 0.5]])
def test_improper_probabilities_are_refused(draw, pi):
    with pytest.raises(ValueError, match="whole sum"):
        draw(np.array(pi), np.random.default_rng(0))


def systematic(pi, rng):
    cells = np.searchsorted(pi.cumsum(), rng.random() + np.arange(round(pi.sum())))
    return np.column_stack(np.unravel_index(cells, pi.shape))


def errors(draw, pi, rng):
    return np.array([counts(draw(pi, rng), pi) - pi for _ in range(150)])


def test_spread_beats_the_alternatives_on_smooth_surfaces():
    rng = np.random.default_rng(6)
    pi = capped_probabilities(np.add.outer(np.arange(32), np.arange(27)) + 10.0, 41)
    surfaces = ndimage.gaussian_filter(rng.normal(size=(20, 32, 27)), (0, 5, 5))
    spread, *others = (
        np.mean(np.tensordot(errors(draw, pi, rng), surfaces, ((1, 2), (1, 2))) ** 2)
        for draw in (round_spread, round_lattice, systematic)
    )
    assert spread < 0.5 * min(others)


# With half of all cells taken, even rows and columns favour chessboards of 2 x 2 cells, at about 4 times.
@pytest.mark.parametrize(("n", "most"), [(16, 2), (64, 3), (128, 5.5)])
def test_no_period_costs_much(n, most):
    pi, rng = np.full((16, 16), n / 256), np.random.default_rng(7)
    # The variance on each wave, relative to simple random sampling.
    spread, regular = (
        (abs(np.fft.fft2(errors(draw, pi, rng))) ** 2).mean(0).max() / (n * (1 - n / 256))
        for draw in (round_spread, systematic)
    )
    assert spread < most and regular > 15
