"""Plots and estimates are those of release 2, except where a correction says why not. See recorder.py."""

import pytest
from recorded_cases import CASES
from recorded_plans import PLANS
from recorder import CORRECTIONS, described, differences, expected_results, read_lines, results

from geoslss.designs.table import DEFAULT, DESIGNS

EXPECTED = expected_results()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("record")


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=pytest.mark.slow) if case.startswith("compare") else case for case in CASES],
)
def test_the_result_is_as_recorded(case, folder):
    changed = differences(EXPECTED[case], results(case, folder))
    remedy = f'If the record is wrong, run: python tests/record/recorder.py correct "REASON" "{case}"'
    assert not changed, f"{case}\n{described(EXPECTED[case], changed)}\n{remedy}"


def test_no_recorded_case_was_dropped():
    assert set(EXPECTED) == set(CASES)


def test_every_design_is_recorded():
    assert {options.get("design", DEFAULT) for options in PLANS.values()} == set(DESIGNS)


def test_every_correction_says_why():
    assert all(len(line["reason"].split()) >= 4 for line in read_lines(CORRECTIONS))


@pytest.mark.parametrize(
    ("found", "rows"),
    [
        ({"x": {"values": [500_000.001]}, "oak": {"total": 100.0001}}, []),
        ({"x": {"values": [500_000.01]}, "oak": {"total": 100.01}}, ["x", "oak"]),
        ({"x": {"values": [500_000, 500_000]}, "oak": {}}, ["x", "oak"]),
        ({"x": {"values": [500_000]}, "ash": {"total": 100}}, ["oak", "ash"]),
    ],
)
def test_small_changes_are_noticed_and_rounding_is_not(found, rows):
    assert list(differences({"x": {"values": [500_000.0]}, "oak": {"total": 100.0}}, found)) == rows
