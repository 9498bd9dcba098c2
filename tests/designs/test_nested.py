"""The nested design at sizes too large to enumerate."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoslss import make_design


def ratio_to_srs(n, values, **options):
    srs = make_design("srs", values.shape, n).variance(values)
    return make_design("nested", values.shape, n, **options).variance(values) / srs


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.integers(1, 70), st.integers(1, 70), st.floats(0, 1), st.integers(0, 99))
def test_any_grid_and_size_gives_distinct_latin_cells(rows, columns, share, seed):
    n = max(round(share**3 * rows * columns), 1)
    cells = make_design("nested", (rows, columns), n).draw(seed).cells
    assert len(set(map(tuple, cells))) == n
    for axis, side in enumerate((rows, columns)):
        counts = np.bincount(cells[:, axis], minlength=side)
        assert len(counts) == side and cells.min() >= 0 and np.ptp(counts) <= 1


@pytest.mark.parametrize("shape", [(2, 5), (3, 11), (7, 7), (14, 15), (4, 43), (5, 67), (23, 13)])
def test_crowded_grids_give_distinct_cells_at_every_n(shape):
    for n in range(1, shape[0] * shape[1] + 1):
        cells = make_design("nested", shape, n).draw(n).cells
        assert len(set(map(tuple, cells))) == n
        assert np.ptp(np.bincount(cells[:, 1], minlength=shape[1])) <= 1


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(2, 30), st.integers(2, 30), st.integers(2, 4), st.floats(0, 1))
def test_replicates_share_no_cell(rows, columns, replicates, share):
    n = replicates * max(int(share**2 * (rows * columns // replicates)), 1)
    cells = make_design("nested", (rows, columns), n, replicates=replicates).draw(1).cells
    assert len(set(map(tuple, cells))) == n


def test_every_block_of_a_power_of_two_holds_one_plot():
    cells = make_design("nested", (64, 64), 64).draw(5).cells
    for height in (1, 2, 4, 8, 16, 32, 64):
        assert len(set(map(tuple, cells // (height, 64 // height)))) == 64


@pytest.mark.parametrize(
    ("shape", "n", "options"),
    [
        ((67, 67), 67, {}),
        ((23, 47), 101, {}),
        ((40, 61), 37, {}),
        ((38, 38), 37, {}),
        ((60, 45), 67, {}),
        ((30, 30), 45, {}),
        ((20, 20), 40, {"replicates": 4}),
    ],
)
def test_exact_variance_and_probabilities_match_real_draws(shape, n, options):
    rng = np.random.default_rng(0)
    row, column = np.indices(shape)
    values = np.sin(row / 5) * np.cos(column / 7) + row / 20 + rng.normal(0, 0.1, shape)
    design = make_design("nested", shape, n, **options)
    draws = np.array([design.draw(rng).cells for _ in range(3000)])
    totals = values[draws[..., 0], draws[..., 1]].mean(axis=1) * values.size
    assert np.mean((totals - values.sum()) ** 2) == pytest.approx(design.variance(values), rel=0.1)
    seen = np.bincount((draws @ (shape[1], 1)).ravel(), minlength=values.size)
    pi = n / values.size
    assert np.abs(seen - 3000 * pi).max() < 5 * np.sqrt(3000 * pi)


@pytest.mark.parametrize(("shape", "n"), [((29, 31), 43), ((30, 31), 29), ((29, 31), 67), ((47, 22), 17)])
def test_variance_agrees_with_the_sum_over_all_pairs(shape, n):
    values = np.random.default_rng(0).normal(size=shape)
    design = make_design("nested", shape, n)
    cells = np.indices(shape).reshape(2, -1).T
    joint = np.array([design.joint_inclusion(cell, cells) for cell in cells[: shape[1] * 3]])
    assert joint.sum(axis=1) == pytest.approx(n * n / values.size)
    values[3:] = 0
    y = values.ravel()
    by_pairs = y[: len(joint)] @ (joint * (values.size / n) ** 2 - 1) @ y
    assert design.variance(values) == pytest.approx(by_pairs)


@pytest.mark.parametrize("n", [31, 32, 37, 50, 59, 64, 67, 101])
def test_every_n_gains_on_a_smooth_surface(n):
    for side in (n, n - 6, 120):
        y, x = np.indices((side, side)) / side
        assert ratio_to_srs(n, x + y + np.sin(3 * x) * np.cos(4 * y)) < 0.06


@pytest.mark.parametrize("n", [20, 30, 37, 48, 60, 61, 90, 120])
def test_planting_rows_do_not_resonate(n):
    row, column = np.indices((60, 60))
    waves = [
        (a, b, period) for a, b in ((1, 0), (0, 1), (1, 1), (1, -1), (1, 2)) for period in (2, 3, 4, 5, 10)
    ]
    assert (
        max(ratio_to_srs(n, np.cos(2 * np.pi * (a * row + b * column) / p + 0.3)) for a, b, p in waves) < 2.05
    )
