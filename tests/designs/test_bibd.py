"""Block designs, checked by counting pairs one by one."""

import re
from collections import Counter
from itertools import combinations, product
from math import comb

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoslss.designs.bibd import catalogue, check, construct, nearest, status, stored
from geoslss.designs.bibd.existence import obstacle
from geoslss.designs.bibd.fields import field
from geoslss.designs.bibd.search import search
from geoslss.errors import GeoslssError

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)
FANO = [[0, 1, 3], [1, 2, 4], [2, 3, 5], [3, 4, 6], [0, 4, 5], [1, 5, 6], [0, 2, 6]]


def is_balanced(blocks, a):
    pairs = Counter(pair for block in blocks for pair in combinations(sorted(block), 2))
    return set(pairs) == set(combinations(range(a), 2)) and len(set(pairs.values())) == 1


def assert_design(blocks, a, b, k):
    assert blocks is not None and blocks.shape == (b, k), (a, b, k)
    assert is_balanced(blocks.tolist(), a), (a, b, k)


@pytest.mark.parametrize(
    "design",
    [
        *[(4, 6, 2), (4, 4, 3), (5, 10, 2), (5, 10, 3), (25, 25, 9), (25, 25, 16)],  # the paper's
        *[(q * q + q + 1, q * q + q + 1, q + 1) for q in (4, 8, 9, 16)],
        *[(q * q, q * q + q, q) for q in (4, 8, 9, 16)],
        *[(85, 357, 5), (121, 1210, 13), (64, 84, 16), (81, 1170, 9)],  # higher dimensions
        *[(4 * t - 1, 4 * t - 1, 2 * t - 1) for t in (7, 9, 10, 13, 14)],  # Hadamard
        *[(101, 101, 25), (109, 109, 28), (144, 144, 66), (175, 175, 30)],
    ],
    ids=str,
)
def test_known_designs_need_no_search(design):
    assert catalogue.known(*design)
    assert_design(construct(*design), *design)


def test_every_small_design_is_built_or_impossible():
    impossible = set()
    for a, r in product(range(3, 26), range(2, 26)):
        for k in (k for k in range(2, a) if a * r % k == 0 and r * (k - 1) % (a - 1) == 0 and r >= k):
            b = a * r // k
            if catalogue.known(a, b, k):
                assert_design(construct(a, b, k), a, b, k)
            else:
                assert "cannot exist" in status(a, b, k)
                impossible.add((a, b, min(k, a - k)))
    assert impossible == {(15, 21, 5), (21, 28, 6), (22, 22, 7), (22, 33, 8)}


def test_every_construction_on_offer_is_a_design_and_none_is_called_impossible():
    for a in range(4, 51):
        for k in range(2, a // 2 + 1):
            for b, build in catalogue._builders(a, k).items():
                assert obstacle(a, b, k) is None
                if b * k * k < 30_000:
                    assert_design(build(), a, b, k)


def test_every_stored_design_is_balanced():
    assert (25, 9) in stored._entries()
    for a, k in stored._entries():
        for b, build in stored.stored(a, k):
            assert_design(build(), a, b, k)


def test_triple_systems_of_every_order():
    for a, together in product(range(4, 46), range(1, 7)):
        if together * (a - 1) % 2 == 0 and together * a * (a - 1) % 6 == 0:
            b = together * a * (a - 1) // 6
            assert_design(construct(a, b, 3), a, b, 3)


@pytest.mark.parametrize("q", [2, 3, 4, 8, 9, 25, 27, 32])
def test_field_laws(q):
    gf, (x, y, z) = field(q), np.indices((q, q, q))
    assert (gf.multiply(x, gf.add(y, z)) == gf.add(gf.multiply(x, y), gf.multiply(x, z))).all()
    assert sorted(gf.powers) == list(range(1, q))


def test_the_search_finds_designs_and_always_the_same_ones():
    for design in [(13, 26, 3), (15, 35, 3), (12, 44, 3), (21, 21, 5), (12, 33, 4)]:
        blocks = search(*design, 20_000_000)
        assert_design(blocks, *design)
        assert (blocks == search(*design, 20_000_000)).all()
    assert search(15, 21, 5, 5_000_000) is None


def test_construct_falls_back_on_the_search():
    assert not catalogue.known(34, 374, 4)
    assert_design(construct(34, 374, 4), 34, 374, 4)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ((7, 8, 3), "cannot exist.*each of 7 treatments"),
        ((8, 8, 3), "cannot exist.*each pair"),
        ((16, 8, 6), "cannot exist.*Fisher"),
        ((5, 5, 5), "cannot exist.*not all"),
        ((5, 0, 0), "cannot exist"),
        ((22, 22, 7), "cannot exist.*Bruck"),
        ((29, 29, 21), "cannot exist.*Bruck"),
        ((36, 42, 6), "cannot exist.*43 treatments.*Bruck"),
        ((15, 21, 5), "cannot exist.*Hall-Connor"),
        ((22, 33, 14), "cannot exist.*computer"),
        ((46, 69, 6), "cannot exist.*computer"),
        ((100, 110, 10), "cannot exist.*computer"),
        ((157, 157, 13), "may exist.*none is known here"),
        ((10**7, comb(10**7, 2), 2), "may exist.*1,000,000 plots"),
    ],
)
def test_refusals_say_why(design, words):
    assert construct(*design) is None
    assert re.search(words, status(*design))


def test_bruck_ryser_chowla_agrees_with_solving_its_equation():
    y, z = np.indices((40, 40)).reshape(2, -1)[:, 1:]
    for a in range(7, 200, 2):
        for k in (k for k in range(3, a // 2 + 1) if k * (k - 1) % (a - 1) == 0):
            together = k * (k - 1) // (a - 1)
            values = (k - together) * y**2 + (-1) ** (a // 2) * together * z**2
            solved = np.isin(values, np.arange(500) ** 2).any()
            assert solved == ("Bruck" not in (obstacle(a, a, k) or "")), (a, k)


def test_nearest_keeps_the_grid_when_it_can():
    assert nearest(25, 25, 250)[:3] == [(25, 25, 9), (25, 25, 16), (25, 25, 24)]
    assert nearest(7, 8, 24)[0] == (7, 7, 3)


@pytest.mark.parametrize(
    "asked", [(1, 1, 1), (20, 20, 60), (50, 3, 10), (300, 300, 9000), (10**7, 10**7, 10**6), (3, 10**7, 5)]
)
def test_nearest_suggests_only_what_can_be_built(asked):
    found = nearest(*asked)
    assert len(set(found)) == 4
    for a, b, k in found:
        assert construct(a, b, k).shape == (b, k)


def test_check_reads_every_form():
    blocks = np.array(FANO)
    incidence = np.eye(7, dtype=int)[blocks].sum(axis=1)
    letters = np.array(list("ABCDEFG"))[blocks]
    padded = pd.DataFrame(blocks + 1.0).assign(blank=np.nan)
    text = [[f" {label + 6}" for label in block] + [""] for block in FANO]
    forms = [FANO, blocks + 1, letters, padded, text, map(set, FANO)]
    for form in [*forms, incidence, incidence > 0, incidence * 1.0, incidence.astype(str)]:
        assert check(form, 7).tolist() == FANO


@pytest.mark.parametrize(
    ("blocks", "a", "words"),
    [
        ([], 3, "empty"),
        (None, 3, "not a list of blocks"),
        ([1, 2, 3], 3, "not a list of blocks"),
        ([[[1], [2]]], 3, "not a list of blocks"),
        (FANO, 8, "has 7 treatments .* needs 8"),
        ([[1, 2], [1, 2, 3]], 3, "block 2 has size 3"),
        ([[1, 2, 3]], 3, "not all"),
        ([[1, 1], [2, 3]], 3, "block 1 holds treatment 1 more than once"),
        ([["A", "B"], ["A", "C"]], 3, "treatment A is in 2 of the blocks but treatment B is in 1"),
        ([[1, 2], [3, 4]], 4, "treatment 1 shares 1 of the blocks with treatment 2 but 0 with treatment 3"),
        (np.arange(100_000).reshape(-1, 2), 100_000, "not balanced"),
    ],
)
def test_check_names_the_fault(blocks, a, words):
    with pytest.raises(GeoslssError, match=words):
        check(blocks, a)


@seeded
@given(st.sampled_from([(7, 14, 3), (9, 12, 3), (6, 10, 3), (40, 780, 2)]), st.randoms(use_true_random=False))
def test_check_agrees_with_counting_after_a_swap(design, random):
    a, b, k = design
    blocks = construct(*design).tolist()
    (i, j), place = random.sample(range(b), 2), random.randrange(k)
    blocks[i][place], blocks[j][place] = blocks[j][place], blocks[i][place]
    if is_balanced(blocks, a):
        assert check(blocks, a).tolist() == [sorted(block) for block in blocks]
    else:
        with pytest.raises(GeoslssError, match="not balanced"):
            check(blocks, a)
