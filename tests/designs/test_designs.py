"""One shared check of every design against a list of all its samples."""

from collections import Counter
from functools import cache

import enumeration
import numpy as np
import pytest
from scipy.stats import chi2

from geoslss import GeoslssError, make_design
from geoslss.designs.sample import Sample
from geoslss.designs.table import DESIGNS

CASES = [
    ("srs", (2, 3), 3, {}),
    ("srs", (2, 2, 2), 2, {}),
    ("srs", (1, 5), 2, {}),
    *[("slss", (4, 4), n, {}) for n in range(2, 8)],
    ("slss", (2, 2), 3, {}),
    *[("slcs", (3, 3, 3), n, {}) for n in range(2, 6)],
    ("rces", (3, 4), 4, {}),
    ("rces", (4, 3), 3, {}),
    ("rces", (1, 4), 2, {}),
    ("ktuple", (4, 4), 8, {}),
    ("ktuple", (4, 4), 12, {}),
    ("ktuple", (5, 5), 15, {}),
    ("bibsd", (6, 4), 12, {}),
    ("bibsd", (4, 6), 12, {}),
    ("bibsd", (4, 4), 12, {}),
    ("general-lattice", (4, 4), 8, {}),
    ("general-lattice", (3, 4), 8, {}),
    ("general-lattice", (6, 3), 12, {}),
    ("general-lattice", (4, 2), 4, {}),
    ("latin-lattice", (4, 4), 8, {}),
    ("latin-lattice", (4, 4), 12, {}),
    ("latin-lattice", (5, 5), 10, {}),
    ("cubic-lattice", (3, 3, 3), 9, {}),
    ("cubic-lattice", (3, 3, 3), 18, {}),
    ("systematic-lattice", (4, 4), 8, {}),
    ("systematic-lattice", (6, 6), 12, {}),
    ("systematic-lattice", (6, 6), 18, {}),
    ("srs", (2, 4), 4, {"blocks": (1, 2)}),
    ("srs", (4, 4), 4, {"blocks": (2, 2)}),
    ("srs", (4, 4), 8, {"blocks": (2, 2), "systematic": True}),
    ("slss", (3, 6), 8, {"blocks": (1, 2)}),
    ("ktuple", (3, 6), 12, {"blocks": (1, 2)}),
    ("ktuple", (8, 4), 16, {"blocks": (2, 1), "systematic": True}),
    ("slcs", (4, 2, 2), 6, {"blocks": (2, 1, 1)}),
    ("slcs", (4, 4, 2), 12, {"blocks": (2, 2, 1), "systematic": True}),
    ("nested", (4, 4), 4, {}),
    ("nested", (4, 4), 7, {}),
    ("nested", (5, 5), 5, {}),
    ("nested", (5, 4), 13, {}),
    ("nested", (4, 5), 3, {}),
    ("nested", (5, 4), 4, {}),
    ("nested", (3, 3), 4, {}),
    ("nested", (4, 4), 5, {}),
    ("nested", (3, 5), 4, {}),
    ("nested", (1, 7), 3, {}),
    ("nested", (3, 3), 1, {}),
    ("nested", (4, 4), 8, {"replicates": 2}),
    ("nested", (3, 4), 6, {"replicates": 3}),
    ("nested", (3, 4), 10, {"replicates": 2}),
]
each_case = pytest.mark.parametrize(
    "case", range(len(CASES)), ids=[f"{name}-{shape}-{n}-{options}" for name, shape, n, options in CASES]
)


@cache
def listed(case):
    name, shape, n, options = CASES[case]
    design = make_design(name, shape, n, **options)
    chances = enumeration.distribution(design, **options)
    population = np.random.default_rng(case).gamma(2, 3, shape) + np.indices(shape).prod(axis=0)
    return design, np.array(list(chances)), np.array(list(chances.values())), population


def true_variance(samples, chances, population):
    values = population[tuple(np.moveaxis(samples, -1, 0))]
    totals = values.mean(axis=1) * population.size
    assert chances @ totals == pytest.approx(population.sum())
    return chances @ (totals - population.sum()) ** 2


def test_every_design_is_listed_or_simulated():
    assert {case[0] for case in CASES} | {"probability-lattice", "hypercube"} == set(DESIGNS)


@each_case
def test_probabilities_and_variance(case):
    design, samples, chances, population = listed(case)
    drawn = np.zeros((len(samples), population.size))
    np.put_along_axis(
        drawn, np.ravel_multi_index(tuple(np.moveaxis(samples, -1, 0)), design.shape), 1, axis=1
    )
    assert np.all(drawn.sum(axis=1) == design.n)
    cells = np.array(enumeration.cells_of(design.shape))
    assert design.inclusion(cells) == pytest.approx(chances @ drawn)
    joint = design.joint_inclusion(cells[:, None], cells[None])
    assert joint == pytest.approx(drawn.T @ (drawn * chances[:, None]), abs=1e-12)
    expected = true_variance(samples, chances, population)
    assert design.variance(population) == pytest.approx(expected)
    assert design.variance(population + 1e9) == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
@each_case
def test_estimators_are_unbiased_where_they_say_so(case):
    design, samples, chances, population = listed(case)
    expected = true_variance(samples, chances, population)
    # Samples that hold the same cells give the same estimate, unless their order marks replicates.
    _, first, same = np.unique(
        np.sort(np.ravel_multi_index(tuple(np.moveaxis(samples, -1, 0)), design.shape)),
        axis=0,
        return_index=True,
        return_inverse=True,
    )
    for method in ("ht", "syg", "residual", "replicate", "auto"):

        def estimate(cells, method=method):
            return Sample(design, cells).estimate(population[tuple(cells.T)], method)

        try:
            claim = estimate(samples[0])
        except GeoslssError:
            assert method != "auto"
            continue
        if claim.unbiased:
            merged = (samples[first], np.bincount(same.ravel(), chances))
            some, weights = (samples, chances) if claim.variance_method == "replicate" else merged
            variances = np.array([estimate(cells).variance for cells in some])
            assert weights @ variances == pytest.approx(expected), method
            assert method in ("ht", "syg") or variances.min() >= 0
        elif design.n > 1:
            assert all(estimate(cells).variance >= 0 for cells in samples[:20])


@each_case
def test_ht_is_offered_just_when_every_pair_can_be_drawn(case):
    design, samples, _, population = listed(case)
    cells = np.array(enumeration.cells_of(design.shape))
    sample, values = Sample(design, samples[0]), population[tuple(samples[0].T)]
    if design.joint_inclusion(cells[:, None], cells[None]).min() > 0 and design.name != "nested":
        assert sample.estimate(values, "ht").unbiased
    else:
        with pytest.raises(GeoslssError, match="drawn together"):
            sample.estimate(values, "ht")


@pytest.mark.slow
@each_case
def test_draw_follows_the_distribution(case):
    design, samples, chances, _ = listed(case)
    expected = Counter()
    for sample, chance in zip(samples.tolist(), chances, strict=True):
        expected[frozenset(map(tuple, sample))] += chance
    rng, draws = np.random.default_rng(case), 3000
    seen = Counter(frozenset(map(tuple, design.draw(rng).cells.tolist())) for _ in range(draws))
    assert set(seen) <= set(expected)
    statistic = sum((seen[sample] - draws * p) ** 2 / (draws * p) for sample, p in expected.items())
    assert statistic < chi2.isf(1e-5, len(expected) - 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("probability-lattice", {}),
        ("nested", {}),
        ("probability-lattice", {"blocks": (1, 2)}),
    ],
)
def test_weighted_designs_against_their_own_draws(name, options):
    rng = np.random.default_rng(1)
    weights = rng.uniform(1, 3, (4, 6))
    weights[0, 0] = 100
    population = rng.gamma(2, 3, weights.shape)
    design = make_design(name, weights.shape, 8, weights=weights, **options)
    pi = design.inclusion(enumeration.cells_of(weights.shape)).reshape(weights.shape)
    assert pi[0, 0] == 1 and pi.sum() == pytest.approx(8)
    assert pi[1:, :3] / weights[1:, :3] == pytest.approx(np.full((3, 3), pi[1, 0] / weights[1, 0]))

    draws, seen, totals = 2000, np.zeros(weights.shape), []
    for _ in range(draws):
        at = tuple(design.draw(rng).cells.T)
        seen[at] += 1
        totals.append((population / pi)[at].sum())
    assert seen / draws == pytest.approx(pi, abs=4.5 * 0.5 / draws**0.5)
    assert not design.exact
    assert design.variance(population) == pytest.approx(np.var(totals), rel=0.2)
    with pytest.raises(GeoslssError, match="no closed form"):
        design.joint_inclusion([0, 0], [1, 1])
