"""Derived columns: what formulas give, what they refuse, and how they meet the other options."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from geoslss import GeoslssError, GeoslssWarning
from geoslss.fielddata import read_counts

NAN = np.nan
PLOTS = pd.DataFrame({"plot_id": ["P001", "P002", "P003"], "pi": 0.5, "area_m2": [100.0, 50, 100]})
WIDE = PLOTS[["plot_id"]].assign(
    **{
        "a": [2, 0, NAN],
        "tree height": [10, 20, 30],
        "Mass (kg)": [1, 2, 3],
        "kind": ["Oak", "red alder", None],
    }
)
TREES = pd.DataFrame(
    [
        ("P001", "oak", 8),
        ("P001", "oak", 20),
        ("P001", "ash", 45),
        ("P002", "none", NAN),
        ("P003", "ash", 10),
    ],
    columns=["plot_id", "species", "dbh"],
)


def derived(formula, table=WIDE, **options):
    return read_counts(table, PLOTS, values="x1", derive={"x1": formula}, **options).values["x1"].tolist()


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("1 + 2 * a ^ 2 / 4 - 1", [2, 0, NAN]),
        ("-a ** 2 + 2 ^ 3 ^ 2 * 2^-1", [252, 256, NAN]),
        ("pi * `pi`", [np.pi / 2] * 3),
        ('tree height / area_m2 * "Mass (kg)"', [0.1, 0.8, 0.9]),
        ("a ^ 0 + 0 * a", [1, 1, NAN]),
        ("max(a, 1) + min(a, 1, 5)", [3, 1, NAN]),
        ("round(a + 0.5) + round(1.005, 2) + floor(1.9) + ceil(0.1)", [6.01, 4.01, NAN]),
        ("log(exp(a)) + log10(100) + sqrt(abs(-9)) + tan(radians(45))", [8, 6, NAN]),
        ("a > 1", [1, 0, NAN]),
        ("not a > 1", [0, 1, NAN]),
        ("a != 2", [0, 1, NAN]),
        ("10 < tree height <= 20", [0, 1, 0]),
        ("tree height not between 15 and 25", [1, 0, 1]),
        ("a > 1 or tree height < 15", [1, 0, NAN]),
        ("a > 1 and tree height < 15", [1, 0, 0]),
        ("where(a > 0, 4 / a, -1)", [2, -1, NAN]),
        ("if(isblank(a), 7, a)", [2, 0, 7]),
        ("where(kind == 'oak', 1, 2)", [1, 2, NAN]),
        ("kind in (red alder)", [0, 1, NAN]),
        ("where(a > 1, 'Mass (kg)', 0)", [1, 0, NAN]),
    ],
)
def test_a_formula_gives(formula, expected):
    assert derived(formula) == approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("1 / a", "divides by zero for P002 in the table: row 2"),
        ("log(a)", "logarithm of 0 or less for P002"),
        ("sqrt(a - 1)", "negative number for P002"),
        ("9 ^ 9 ^ 9 ^ 9", "no usable result"),
        ("1e999", "too large"),
        ("__import__('os').getcwd()", "cannot be read"),
        ("open('x')", "none of the functions"),
        ("0,5 * a", "decimal points"),
        ("a +", "expected a number or a column"),
        ("sqrt(1, 2)", "takes 1 value"),
        ("(" * 500 + "a" + ")" * 500, "nested too deeply"),
        ("+".join("a" * 2000), "too many steps"),
        ("<".join("a" * 2000), "too"),
        ("(" * 40 + "a" + " between 0 and 1)" * 40, "too many steps"),
        ("b * 2", "no column 'b'"),
        ("kind * 2", "not numbers"),
        ("where(a > 1, 'Mas', 0)", "mixes numbers with words"),
        ("classes(a, 5, 1)", "rising order"),
    ],
    ids=lambda value: value[:20],
)
def test_a_formula_is_refused(formula, words):
    with pytest.raises(GeoslssError, match=words):
        derived(formula)


def test_names_are_new_and_formulas_use_earlier_ones():
    found = read_counts(WIDE, PLOTS, values="c", derive=["b = a + 1", "c=b*b"])
    assert found.values["c"].tolist() == approx([9, 1, NAN], nan_ok=True)
    for derive in ("A = 1", "area_m2 = 1", ["b = 1", "B = 2"], "a >= 2"):
        with pytest.raises(GeoslssError, match="name|NAME"):
            read_counts(WIDE, PLOTS, derive=derive)


def test_a_misspelt_word_is_noticed():
    with pytest.warns(GeoslssWarning, match="'oka', which no row has"):
        derived("kind = 'oka'")


def test_inputs_are_read_as_values_are(tmp_path):
    (path := tmp_path / "lab.csv").write_text("plot_id;lead\nP001;1,5\nP002;<0,5\nP003;1,250\n")
    assert derived("2 * lead", path, below_limit="half") == [3, 0.5, 2.5]
    with pytest.raises(GeoslssError, match="below a detection limit"):
        derived("2 * lead", path)


def test_yes_is_one():
    table = PLOTS[["plot_id"]].assign(alive=["yes", "No", None])
    for formula in ("alive = 1", "alive = yes", "where(alive, 1, 0)"):
        assert derived(formula, table) == approx([1, 0, NAN], nan_ok=True)


def test_a_formula_joins_the_fields_table_to_the_laboratorys():
    field = pd.DataFrame({"plot_id": ["P001", "P001", "P002", "P002"], "depth": ["0-10", "10-30"] * 2})
    tables = [field.assign(bd=[1, 2, 3, 4]), field.assign(carbon=[5, 6, 7, 8]).iloc[::-1]]
    assert derived("bd * carbon", tables, species="depth") == approx([17, 53, NAN], nan_ok=True)


@pytest.mark.may_warn("Rows with no dbh")
def test_an_empty_plot_stays_empty_and_a_blank_tree_does_not_vanish():
    options = {"tally": True, "species": "species"}
    assert derived("2", TREES, **options) == [6, 0, 2]
    assert derived("where(isblank(dbh), 5, dbh)", TREES, **options) == [73, 0, 10]
    with pytest.warns(GeoslssWarning, match="P001 have no 'x1'"):
        found = derived("dbh", TREES.assign(dbh=[8, NAN, 45, NAN, 10]), **options)
    assert found == approx([NAN, 0, 10], nan_ok=True)


def test_conditions_and_formulas_serve_each_other():
    assert derived("log10(dbh - 10)", TREES, tally=True, where="dbh = 20") == [1, 0, 0]
    found = read_counts(TREES, PLOTS, tally=True, derive="girth = pi * dbh", where="girth > 50")
    assert found.values.to_dict("list") == {"count": [2, 0, 0]}


def test_a_lone_tree_with_no_diameter_is_not_left_out_in_silence():
    trees = TREES.assign(dbh=[8, 20, 45, NAN, NAN])
    with pytest.warns(GeoslssWarning, match="left out rows of P003 that have no 'dbh'"):
        derived("dbh", trees, tally=True, where="dbh > 10")


def test_two_columns_of_classes_give_each_and_both():
    options = {"tally": True, "species": ["species", "size"], "derive": "size = classes(dbh, 10, 40)"}
    found = read_counts(TREES, PLOTS, **options).values
    assert list(found)[:6] == ["count", "ash", "oak", "under 10", "10 to 40", "40+"]
    assert found["10 to 40"].tolist() == [1, 0, 1]
    assert found["ash, 10 to 40"].tolist() == [0, 0, 1]
    means = read_counts(TREES, PLOTS, values="dbh", kinds={"dbh": "mean"}, **options)
    assert means.values["dbh: oak"].tolist() == [14, 0, 0]
    assert [one.base.tolist() for one in means.variables if one.name == "dbh: oak"] == [[2, 0, 0]]


def test_copied_attributes_are_the_plans_own_until_named():
    plots = PLOTS.assign(ELEV=[100.0, 200, 300], code=["01", "02", "03"])
    planned = (*plots.columns,)
    sheet = plots.assign(fish=[1, 2, 3], code=[1, 2, 3])
    assert list(read_counts(sheet, plots, planned=planned).values) == ["fish"]
    for table in (TREES, TREES.merge(plots)):
        found = read_counts(table, plots, planned=planned, tally=True, values="ELEV").values
        assert found.to_dict("list") == {"count": [3, 0, 1], "ELEV": [100, 200, 300]}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("now - then >= 2", [1, 1, 0]),
        ("now - then > 2", [0, 0, 0]),
        ("now - then < 2", [0, 0, 1]),
        ("now - then <= 2", [1, 1, 1]),
        ("now - then = 2", [1, 1, 0]),
        ("floor(now - then)", [2, 2, 1]),
        ("ceil(now - then)", [2, 2, 2]),
        ("classes(now - then, 2) = '2+'", [1, 1, 0]),
        ("tag = 1234567890123", [1, 0, 0]),
    ],
)
def test_a_result_on_a_limit_is_judged_as_on_paper(formula, expected):
    """In binary, the first growth is just under 2 and the second just over."""
    grown = PLOTS[["plot_id"]].assign(now=[8.2, 4.4, 7.9999], then=[6.2, 2.4, 6], tag=range(3))
    grown["tag"] += 1234567890123
    assert derived(formula, grown) == expected


@pytest.mark.may_warn("No row of")
def test_where_judges_a_derived_value_on_its_limit_as_on_paper():
    grown = PLOTS[["plot_id"]].assign(now=[8.2, 4.4, 7.9], then=[6.2, 2.4, 6])
    found = read_counts(
        grown, PLOTS, tally=True, derive="gain = now - then", where="gain >= 2", absent="empty"
    )
    assert found.values["count"].tolist() == [1, 1, 0]
