"""A fill code is known by how it stands apart. All values are synthetic."""

import numpy as np
import pytest

from geoslss.fill_codes import fill_codes, fill_warning

RNG = np.random.default_rng(5)
COVER, HEIGHT = RNG.integers(0, 101, 5000), RNG.uniform(800, 900, 5000)
SKEWED = RNG.lognormal(0, 1, 5000)


@pytest.mark.parametrize("times", [1, 3, 50, 20_000])
@pytest.mark.parametrize(
    ("values", "code"),
    [
        *((COVER, code) for code in (255, 20000, -9999, 65535, -99, 3.4e38, -3.4e38)),
        *((HEIGHT, code) for code in (0, -1, 255, 9999)),
        *((SKEWED, code) for code in (-9999, -99, 20000)),
        (COVER / 100, 2.55),
        (COVER % 2, 255),
        (COVER % 3 + 1, 99),
        (COVER * 0 + 1, -9999),
        (SKEWED[:15], -9999),
    ],
)
def test_a_code_is_found_however_few_or_many_hold_it(values, code, times):
    assert fill_codes(np.append(values, [code] * times)) == [code]
    assert fill_codes([*values, code], [*np.ones(len(values)), times]) == [code]


@pytest.mark.parametrize("codes", [[254, 255], [-9999, 9999], [-3.4e38, -9999, 255], [249, 250, 253, 255]])
def test_codes_do_not_hide_each_other(codes):
    assert fill_codes(np.append(COVER, codes * 20)) == codes


@pytest.mark.parametrize(
    "values",
    [
        [],
        [7],
        [np.nan, np.inf],
        [0, 1],
        [0, 255],
        [1, 100],
        [1, 5, 100],
        [1, 10, 100, 1000],
        [0, 1, 2, 3, 15],
    ],
)
def test_few_values_are_no_codes(values):
    assert fill_codes(values) == fill_codes(np.repeat(values, 500)) == []


@pytest.mark.parametrize("repeats", [1, 25])
@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.normal(0, 30, 400),
        lambda rng: rng.lognormal(0, 2, 400),
        lambda rng: rng.negative_binomial(0.2, 0.05, 400),
        lambda rng: rng.uniform(10, 30, 40) * (rng.random(40) < 0.5),
        lambda rng: rng.gamma(2, 5, 400) * (rng.random(400) < 0.1),
        lambda rng: np.minimum(rng.exponential(50, 400), 100),
    ],
    ids=["normal", "skewed", "clumped", "absent-or-tall", "mostly-zero", "capped"],
)
def test_honest_values_seldom_raise_an_alarm(draw, repeats):
    rng = np.random.default_rng(1)
    assert sum(bool(fill_codes(np.repeat(draw(rng), repeats))) for _ in range(100)) <= 3


def test_the_warning_names_the_code_and_the_other_values():
    said = fill_warning("cover", np.append(COVER, 255), None, "blank it")
    assert "cover holds 255, far from its other values (0 to 100)" in said
    assert fill_warning("cover", COVER, None, "blank it") is None
