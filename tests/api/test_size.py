"""Sample sizes against published values, and against surveys of synthetic populations."""

import itertools
import json
import re
import shlex

import geopandas as gpd
import numpy as np
import pytest
import shapely
from as_a_user import run
from scipy import stats

import geoslss

# The five strata of Voorst (D. Brus, R package sswr, CC BY 4.0).
VOORST = {
    "sd": "1=42.42,2=15.44,3=40.66,4=43.65,5=54.25",
    "area": "1=2371,2=1442,3=1710,4=659,5=1346",
    "mean": 81.13,
}


def test_the_textbook_answer():
    assert json.loads(run("size", "--cv", 50, "--target-error", 10, "--json").stdout)["n"] == 97
    assert geoslss.sample_size(sd=4, mean=8, target_error=10).n == 97


def test_neyman_allocation_is_that_of_brus_table_4_2():
    size = geoslss.sample_size(**VOORST, target_error=15)
    assert list(size.allocations["neyman"].values()) == [14, 3, 9, 4, 10]
    assert size.n == 40 < sum(size.allocations["proportional"].values())


@pytest.mark.parametrize(
    ("population", "n"), [(10, 10), (100, 80), (500, 218), (1000, 278), (10_000, 370), (1_000_000, 384)]
)
def test_finite_populations_match_the_usual_table_for_a_share_of_a_half(population, n):
    cv = 100 * np.sqrt(population / (population - 1))
    assert geoslss.sample_size(cv=cv, target_error=10, population=population).n == n


@pytest.mark.parametrize(("cv", "confidence"), [(10, 0.95), (25, 0.8), (50, 0.99)])
def test_students_size_is_the_first_whose_interval_is_narrow_enough(cv, confidence):
    widths = ((n, stats.t.interval(confidence, n - 1, scale=cv / n**0.5)[1]) for n in itertools.count(2))
    first = next(n for n, width in widths if width <= 10)
    assert geoslss.sample_size(cv=cv, target_error=10, confidence=confidence).n_student == first


def test_simulated_surveys_meet_the_target_as_often_as_promised():
    rng = np.random.default_rng(1)
    strata = {"a": rng.gamma(9, 2, 400), "b": rng.gamma(4, 10, 150), "c": rng.gamma(3, 90, 12)}
    size = geoslss.sample_size(
        sd={name: values.std(ddof=1) for name, values in strata.items()},
        mean={name: values.mean() for name, values in strata.items()},
        population={name: len(values) for name, values in strata.items()},
        target_error=5,
        confidence=0.9,
    )
    assert size.allocations["neyman"]["c"] == 12  # its share would be more than it holds
    shuffled = {name: rng.permuted(np.tile(values, (4000, 1)), axis=1) for name, values in strata.items()}

    def within(counts):
        total = sum(shuffled[name][:, :n].mean(axis=1) * len(strata[name]) for name, n in counts.items())
        return np.mean(abs(total / sum(strata[name].sum() for name in counts) - 1) <= 0.05)

    each = [{name: size.allocations["each"][name]} for name in "ab"]
    for counts in (size.allocations["neyman"], size.allocations["proportional"], *each):
        assert within(counts) == pytest.approx(0.9, abs=0.02)


def test_printed_allocations_can_be_pasted_into_plan(tmp_path):
    halves = [shapely.box(x, 4e6, x + 500, 4e6 + 500) for x in (500_000, 500_500)]
    gpd.GeoDataFrame({"kind": ["wet heath", "dry"]}, geometry=halves, crs=32617).to_file(tmp_path / "r.gpkg")
    given = ("--sd", "wet heath=3,dry=9", "--area", "dry=25,wet heath=25", "--mean", 20)
    words = shlex.split(re.search("--n .*", run("size", *given, "--target-error", 12).stdout)[0])
    run("plan", tmp_path / "r.gpkg", "--strata", "kind", *words, "-o", tmp_path / "s.gpkg")
    assert geoslss.load(tmp_path / "s.gpkg").plots["stratum"].value_counts().to_dict() == {
        "dry": 19,
        "wet heath": 6,
    }


def test_a_stratum_with_nothing_in_it_gets_two_plots():
    size = geoslss.sample_size(cv="a=60,b=0", mean="a=5,b=0", area="a=1,b=9", target_error=20)
    assert size.allocations["neyman"] == size.allocations["each"] == {"a": 35, "b": 2}


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("", "--cv 50, or --sd"),
        ("--cv 5 --sd 3", "one of these"),
        ("--sd 3", "needs --mean"),
        ("--cv 50 --mean 3", "Leave --mean out"),
        ("--cv 50 --area 30", "must be by stratum"),
        ("--cv nan", "above 0"),
        ("--cv 1e9", "would take over"),
        ("--cv 50 --population 2.5", "whole number"),
        ("--cv a=5,b=9 --mean 4 --area a=1,b=1", "--mean must be by stratum"),
        ("--sd a=3,b=8 --mean 4", "--area must list"),
        ("--sd a=3,b=8 --mean 4 --area a=1,c=1", "only one has b, c"),
        ("--sd a=3,5,b=8 --mean 4 --area a=1,5,b=1", "decimal points"),
        ("--sd a=3,b=8,5 --mean 4 --area a=1,b=1", "decimal points"),
        ("--sd a=3,a=8 --mean 4 --area a=1", "twice"),
        ("--sd a=3,b=-8 --mean 4 --area a=1,b=1", "none below"),
        ("--sd a=3,b=8 --mean a=0,b=4 --area a=1,b=1", "the mean of a"),
    ],
)
def test_mistakes_are_refused(words, said):
    result = run("size", "--target-error", 10, *words.split())
    assert result.exit_code == 2 and said in result.stderr


def test_fractions_given_for_percentages_are_questioned():
    assert run("size", "--cv", 0.5, "--target-error", 0.1).stderr.count("is a percentage") == 2


def test_python_users_see_keywords():
    with pytest.raises(geoslss.GeoslssError, match="so sd needs mean"):
        geoslss.sample_size(sd=3, target_error=10)


def test_cvs_may_have_percent_signs():
    rest = {"mean": "wet=12,dry=20", "area": "wet=30,dry=120", "target_error": 10}
    assert geoslss.sample_size(cv="wet=25%,dry=40 %", **rest).n == 56
    assert geoslss.sample_size(cv="50%", target_error=10).n == 97


def test_a_significance_level_is_noticed():
    with pytest.warns(geoslss.GeoslssWarning, match="You may mean 0.95"):
        geoslss.sample_size(cv=50, target_error=10, confidence=0.05)
