"""The hypercube design: exact probabilities, balance, reproducibility, and its variance estimator."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from geoslss import GeoslssError, make_design
from geoslss.designs.hypercube import trading
from geoslss.designs.hypercube.colouring import colour
from geoslss.designs.hypercube.design import Hypercube, spread_cells
from geoslss.designs.hypercube.distances import Tally, distance_table
from geoslss.designs.hypercube.features import features
from geoslss.designs.hypercube.sampling import draw_letters
from geoslss.designs.hypercube.thinning import thin
from geoslss.designs.hypercube.variance import balanced_variance
from geoslss.designs.rounding import capped_probabilities
from geoslss.variance.intervals import interval

rng_of = np.random.default_rng


def awkward(size):
    """Synthetic units on a grid, with gaps, ties, and skewed, constant, repeated and empty columns."""
    rng = rng_of(size)
    places = np.column_stack(np.divmod(np.arange(size), 20)) * 25.0
    smooth, blank = places.sum(axis=1), np.full(size, np.nan)
    gappy = np.where(rng.random(size) < 0.2, np.nan, rng.normal(size=size))
    skewed, sparse = rng.lognormal(0, 4, size), rng.poisson(0.2, size)
    covariates = np.column_stack([smooth, smooth, gappy, skewed, sparse, np.full(size, 0.1), blank])
    classes = np.column_stack([np.where(gappy > 1, np.nan, rng.integers(3, size=size)), np.arange(size) // 2])
    return places, {"covariates": covariates, "classes": classes}


def assert_frequencies(counts, pi, draws):
    assert np.all(np.abs(counts - draws * pi) <= 4.5 * np.sqrt(draws * pi * (1 - pi)) + 1e-6)


def assert_distinct(letters):
    assert np.all(np.diff(letters, axis=1) > 0)


@pytest.mark.slow
def test_the_first_letter_has_the_inclusion_probabilities():
    places, known = awkward(23)
    pi = capped_probabilities(np.r_[0, 500, 14, 11, np.linspace(0.2, 3, 19)], 4)
    assert pi[1] == 1 and 0.5 < pi[2] < 1
    rng = rng_of(1)
    drawn = np.array([draw_letters(places, pi, rng, letters=3, **known)[0] for _ in range(600)])
    assert_distinct(drawn)
    assert_frequencies(np.bincount(drawn.ravel(), minlength=23), pi, 600)


@pytest.mark.slow
def test_thinning_is_exact_for_units_that_span_a_border():
    pi, rng = np.array([0.7, 0.6, 0.05, 0.9, 0.35, 0.8, 0.6]), rng_of(2)
    copies = np.array([thin(np.arange(7)[:, None], pi, 1, rng) for _ in range(5000)])
    assert copies.max() == 1 and set(copies.sum(axis=1)) == {4}
    assert_frequencies(copies.sum(axis=0), pi, 5000)


@pytest.mark.parametrize(("size", "n"), [(1, 1), (2, 1), (31, 30), (30, 30), (101, 37), (997, 13)])
@pytest.mark.parametrize("unequal", [False, True])
def test_every_letter_is_a_sample_across_blocks(size, n, unequal, monkeypatch):
    monkeypatch.setattr(trading, "_BLOCK", 5)
    places, known = awkward(size)
    pi = capped_probabilities(rng_of(0).lognormal(0, 2 * unequal, size), n)
    letters = draw_letters(places, pi, rng_of(3), **known)
    assert letters.shape == (40, n)
    assert_distinct(letters)
    assert np.all(np.abs(np.bincount(letters.ravel(), minlength=size) - 40 * pi) < 1)


@pytest.mark.parametrize("block", [128, 8])
def test_letters_are_nearly_latin_and_share_out_classes(block, monkeypatch):
    monkeypatch.setattr(trading, "_BLOCK", block)
    rng, size, n = rng_of(4), 3000, 30
    places, x, soil = rng.random((size, 2)), rng.normal(size=(size, 2)), rng.integers(3, size=size)
    letters = draw_letters(places, np.full(size, n / size), rng, covariates=x, classes=soil)
    # In a simple random sample, counts below the median stray by 2.7, and counts in a class by 2.6.
    for column in x.T:
        below = (column[letters][..., None] < np.quantile(column, np.arange(1, n) / n)).sum(axis=1)
        assert np.sqrt(np.mean((below - np.arange(1, n)) ** 2)) < 0.85
    assert max((soil[letters] == code).sum(axis=1).std() for code in range(3)) < 0.7


def test_one_class_column_is_balanced_though_it_follows_the_ground():
    places = rng_of(5).random((2000, 2))
    soil = (np.sin(14 * places[:, 0]) + np.sin(11 * places[:, 1]) > 0).astype(int)
    letters = draw_letters(places, np.full(2000, 0.01), rng_of(5), classes=soil)
    assert np.ptp(soil[letters].sum(axis=1)) <= 1


def test_unequal_probabilities_estimate_the_number_of_units_closely():
    rng = rng_of(6)
    pi = capped_probabilities(rng.uniform(1, 5, 2000), 20)
    sizes = (1 / pi)[draw_letters(rng.random((2000, 2)), pi, rng)].sum(axis=1)
    with_replacement = (pi * (1 / pi - 100) ** 2).sum()
    assert np.mean((sizes - 2000) ** 2) < 0.05 * with_replacement


@pytest.mark.parametrize(("size", "n", "unequal"), [(400, 20, False), (800, 10, False), (333, 7, True)])
def test_last_digits_do_not_change_the_sample(size, n, unequal):
    places, known = awkward(size)
    pi, noise = capped_probabilities(1.0 + unequal * (np.arange(size) % 4), n), rng_of(7)

    def blurred(values):
        return values * (1 + 1e-13 * noise.uniform(-1, 1, values.shape))

    for seed in range(3):
        exact = draw_letters(places, pi, rng_of(seed), **known)
        noisy = {name: blurred(values) for name, values in known.items()}
        assert np.array_equal(exact, draw_letters(blurred(places + 1e3), blurred(pi), rng_of(seed), **noisy))


def test_a_seed_keeps_its_sample():
    places, known = awkward(300)
    assert draw_letters(places, np.full(300, 0.02), rng_of(8), **known)[0].tolist() == [
        4,
        54,
        108,
        192,
        222,
        298,
    ]


def test_the_tally_agrees_with_the_table(monkeypatch):
    for name in ("_GROUND", "_JOINT", "_JOINT_GROUND"):
        monkeypatch.setattr(f"geoslss.designs.hypercube.distances.{name}", 0.0)
    places, known = awkward(60)
    units, letters = features(places, *known.values(), np.ones(60)), np.arange(30).reshape(3, 10)
    tally = Tally(units, 3)
    tally.add(letters)
    gap = tally.costs(np.arange(60)) + distance_table(units)[letters].sum(axis=1)
    assert np.abs(gap - gap[0] - gap[:, :1] + gap[0, 0]).max() <= 40


def test_costs_steer_the_colouring():
    start, line = np.array([[0, 1], [2, 3]]), np.abs(np.arange(4)[:, None] - np.arange(4))
    for unit in range(4):
        costs = np.zeros((2, 4))
        costs[0, unit] = 1000
        assert unit in colour(start, line, rng_of(9), costs)[1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"probabilities": [0.5, 0.5, 0.5]}, "whole number of plots"),
        ({"probabilities": [1.5, 0.5, 0]}, "from 0 to 1"),
        ({"coordinates": [0, 1, np.nan]}, "coordinates"),
        ({"covariates": [1, 2]}, "one row for each"),
        ({"classes": [1, 2.5, 3]}, "whole numbers"),
    ],
)
def test_bad_input_is_refused(change, message):
    with pytest.raises(GeoslssError, match=message):
        draw_letters(
            **{"coordinates": [0, 1, 2], "probabilities": [0.5, 0.25, 0.25], **change}, rng=rng_of(0)
        )


@pytest.mark.parametrize("shape", [(2_000_000, 1_999_999), (3, 2_000_000), (2_000_000,) * 3, (1, 1, 7)])
def test_any_grid_is_drawn_without_listing_it(shape):
    design = Hypercube(shape, 7)
    cells = design.draw(1).cells
    assert len(np.unique(cells, axis=0)) == 7
    assert design.inclusion(cells) == pytest.approx(7 / np.prod(shape, dtype=float), rel=1e-9, abs=0)
    assert pdist(cells / max(shape)).min() > 0.05


def test_a_pool_of_voxels_makes_every_cell_equally_likely():
    rng = rng_of(10)
    pools = np.sort(
        [np.ravel_multi_index(spread_cells((3, 5, 2), 13, rng).T, (3, 5, 2)) for _ in range(2000)]
    )
    assert_distinct(pools)
    assert_frequencies(np.bincount(pools.ravel(), minlength=30), np.full(30, 13 / 30), 2000)


def test_simulated_variance_is_that_of_srs_on_noise_and_far_less_on_a_trend():
    design, srs = Hypercube((12, 12), 6), make_design("srs", (12, 12), 6)
    noise, trend = rng_of(11).normal(size=(20, 12, 12)), np.indices((12, 12)).sum(axis=0)
    assert np.mean([design.variance(f) / srs.variance(f) for f in noise]) == pytest.approx(1, abs=0.1)
    assert design.variance(trend) < 0.05 * srs.variance(trend)


def test_weighted_voxels():
    weights = np.arange(60.0).reshape(3, 4, 5)
    design = Hypercube((3, 4, 5), 4, weights)
    cells = design.draw(1).cells
    assert design.inclusion(cells) == pytest.approx(4 * weights[tuple(cells.T)] / weights.sum())
    assert design.variance(weights) == pytest.approx(0, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("effect", [0, 3])
def test_estimated_variance_follows_the_true_one(effect):
    rng, size, n = rng_of(12), 2000, 20
    places, x = rng.random((size, 2)), rng.normal(size=size)
    y = effect * (x + places[:, 0]) + rng.normal(size=size)
    drawn = np.vstack([draw_letters(places, np.full(size, n / size), rng, covariates=x) for _ in range(6)])
    found = [balanced_variance(y[units] / n, places[units], covariates=x[units]) for units in drawn]
    errors = y[drawn].mean(axis=1) - y.mean()
    assert 0.75 < np.mean(found, axis=0)[0] / np.mean(errors**2) < 1.4
    assert np.mean([abs(e) < interval(0, *f, 0.95)[2] for e, f in zip(errors, found, strict=True)]) > 0.9


@pytest.mark.parametrize("n", [2, 3, 10, 300])
def test_variance_is_linear_in_values_and_correction(n):
    (places, known), z = awkward(n), rng_of(13).normal(size=n)
    variance, df = balanced_variance(z, places, **known)
    assert variance > 0 and 1 <= df < n
    assert balanced_variance(1e6 - 3 * z, places, correction=0.5, **known) == pytest.approx(
        (4.5 * variance, df)
    )
    assert balanced_variance(np.full(n, 0.1), places, **known)[0] == 0


def test_plots_taken_with_certainty_add_no_variance():
    places, z = rng_of(14).random((9, 2)), np.r_[1e6, rng_of(15).normal(size=8)]
    assert balanced_variance(z, places, correction=np.arange(9) > 0) == balanced_variance(z[1:], places[1:])
    assert balanced_variance(z, places, correction=0)[0] == 0
    assert np.isnan(balanced_variance(z[:1], places[:1])[0])
