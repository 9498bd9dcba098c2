"""The papers' own numbers, and the corrections that enumeration forces on them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from geoslss import GeoslssError, make_design

PAPERS = Path(__file__).parents[1] / "papers"


def population(name):
    return np.loadtxt(PAPERS / f"{name}.csv", delimiter=",")


def test_all_100_variances_of_the_ktuple_paper():
    table = pd.read_csv(PAPERS / "published_variances.csv")
    assert 2 * len(table) == 100
    for row in table.itertuples():
        values = population(row.population)
        for name, published in (("srs", row.var_srs), ("ktuple", row.var_ktuple)):
            assert make_design(name, values.shape, row.n).variance(values) == pytest.approx(
                published, abs=0.03
            )


@pytest.mark.parametrize(
    ("name", "n", "true", "srs"),
    [
        ("lattice_4x4", 8, 0.03125, 0.9),
        ("lattice_6x6", 12, 0.024304, 0.02542),
        ("lattice_9x9", 27, 0.0905, 0.2039),
    ],
)
def test_systematic_lattice_has_its_true_variance(name, n, true, srs):
    values = population(name)
    of_mean = {
        d: make_design(d, values.shape, n).variance(values) / values.size**2
        for d in ("srs", "systematic-lattice")
    }
    assert of_mean["systematic-lattice"] == pytest.approx(true, abs=1e-6)
    assert of_mean["srs"] == pytest.approx(srs, abs=5e-5)


def test_latin_cubic_joint_probabilities_match_the_paper():
    d = 5
    design = make_design("slcs", (d, d, d), d + 1)
    found = design.joint_inclusion([0, 0, 0], [[0, 1, 1], [0, 0, 1], [1, 1, 1]])
    sharing, apart = 2 / (d**3 * (d**2 - 1)), (d**2 + 2 * d - 5) / (d**2 * (d - 1) ** 2 * (d**2 - 1))
    assert found == pytest.approx([sharing, sharing, apart])


@pytest.mark.parametrize(
    ("a", "b", "k"), [(4, 6, 2), (4, 4, 3), (5, 10, 2), (5, 10, 3), (25, 25, 9), (25, 25, 16)]
)
def test_the_block_design_papers_six_designs(a, b, k):
    design = make_design("bibsd", (b, a), b * k)
    r = b * k // a
    lam = r * (k - 1) // (a - 1)
    drawn = np.zeros((b, a), dtype=int)
    drawn[tuple(design.draw(seed=3).cells.T)] = 1
    assert np.array_equal(drawn.T @ drawn, (r - lam) * np.eye(a) + lam)
    found = design.joint_inclusion([0, 0], [[1, 0], [0, 1], [1, 1]])
    assert found == pytest.approx([r * (r - 1) / (b * (b - 1)), lam / b, (r**2 - lam) / (b * (b - 1))])


def test_ht_variance_is_often_negative_and_is_reported_so():
    values = population("p2")
    design = make_design("ktuple", values.shape, 20)
    samples = [design.draw(seed) for seed in range(400)]
    ht = [sample.estimate(values[tuple(sample.cells.T)], "ht") for sample in samples]
    negative = [result for result in ht if result.variance < 0]
    assert 0.35 < len(negative) / len(ht) < 0.55
    assert all(np.isnan([result.se, result.low, result.high]).all() for result in negative)
    assert all(sample.estimate(values[tuple(sample.cells.T)]).variance >= 0 for sample in samples)


def test_a_size_that_does_not_fit_names_the_nearest_that_do():
    with pytest.raises(GeoslssError, match="multiple of 20 plots; got n=50. Use n=40 or n=60"):
        make_design("ktuple", (20, 20), 50)
