"""A mistake in the TOML gets its line and a remedy."""

import pytest
from declared import protocol, quadrats, table

import geoslss
from geoslss import GeoslssError

pytestmark = pytest.mark.may_warn("of freedom")

TREES = (
    '[tables.trees]\nrow = "individual"\n{keys}\n[tables.trees.columns]\ndbh = {{ unit = "cm" }}\n{columns}\n'
)


@pytest.mark.parametrize(
    ("keys", "columns", "line", "remedy"),
    [
        ("", "h = { unit = m }", 6, "double quotes"),
        ("", "dbh = {}", 6, "only once"),
        ("", "h = { minimun = 1 }", 6, "Did you mean 'minimum'"),
        ("", 'h = { kind = "average" }', 6, "Use one of: amount"),
        ("", 'h = { minimum = "1" }', 6, "no quotes"),
        ("", "h = { minimum = 9, maximum = 1 }", 6, "Swap them"),
        ("", 'h = "m"', 6, "a table, like"),
        ("", 'h = { type = "string", kind = "mean" }', 6, "cannot be of the kind"),
        ("", 'h = { kind = "mean", absent = "zero" }', 6, "only for a table whose row"),
        ("", 'h = { scale = "londo" }', 6, "daubenmire"),
        ("", 'h = { pattern = "(" }', 6, "no regular expression"),
        ("", 'h = { lookup = "absent.csv" }', 6, "no lookup table"),
        ("", 'ba = { formula = "pi * (dbh" }', 6, "Write a formula like"),
        ("", 'a = { formula = "b" }\nb = { formula = "a" }', "[67]", "use one another"),
        ("", 'a = { formula = "a + 1" }', 6, "uses itself"),
        ("", 'v = { kind = "amount", ratio_to = "cout" }', 6, "Did you mean 'count'"),
        ("", 'v = { kind = "mean", ratio_to = "count" }', 6, "A mean needs no ratio_to"),
        ("", 'a = { headings = ["x"] }\nb = { headings = ["X"] }', 7, "have the heading"),
        ('wher = "dbh > 1"', "", 3, "Did you mean 'where'"),
        ('where = "dbh >"', "", 3, "expected a value"),
        ('where = "alive = yse"', 'alive = { enum = ["yes", "no"] }', 3, "never 'yse'"),
        ('depth = "dbh"', "", 3, "no key of a table whose row"),
        ('by = ["a", "b", "c"]', "", 3, "one column or two"),
        ("subplots_per_plot = 4", "", 3, "the key subplots"),
        ("circles = [{ where = 'dbh < 5' }]", "", 3, "needs its radius"),
    ],
)
def test_a_mistake_has_its_line_and_a_remedy(keys, columns, line, remedy):
    with pytest.raises(GeoslssError, match=rf"(?s)line {line} of p\.toml.*{remedy}"):
        protocol(TREES.format(keys=keys, columns=columns))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing is to be estimated"),
        ("[tables.t]\nby = 'a'", "line 1.*say what a row is"),
        ("[tables.t]\nrow = 'layer'", "line 2.*needs the columns of depths"),
        ("[tables.t]\nrow = 'hit'", "line 2.*name a pin"),
        ("[table.t]\nrow = 'hit'", "line 1.*Did you mean 'tables'"),
        ("[plots.columns]\nn = {kind='amount'}\nstatus = {values={yes='done!'}}", "line 3.*Use: planned"),
        ("[plots.columns.n]\nkind = 'amount'\n\nmaximum = true", "line 4"),
    ],
)
def test_mistakes_of_the_whole_protocol(text, message):
    with pytest.raises(GeoslssError, match=message):
        protocol(text)


def test_a_name_that_nothing_declares_stops_the_plan_and_the_reading():
    misspelt = protocol(TREES.format(keys="", columns='ba = { kind = "amount", formula = "dhb^2" }'))
    message = "line 6 of p.toml, there is no column 'dhb'. Did you mean 'dbh'"
    with pytest.raises(GeoslssError, match=message):
        geoslss.plan("100x100", 4, plot_size=10, protocol=misspelt)
    with pytest.raises(GeoslssError, match=message):
        quadrats().estimate(table("plot,dbh|1,2"), protocol=misspelt)


def test_an_amount_needs_plots_with_an_area():
    with pytest.raises(GeoslssError, match="line .* ba is an amount in the plot, but .* points"):
        geoslss.plan("100x100", 4, protocol="forest")


@pytest.mark.parametrize("flag", [{"tally": True}, {"species": "a"}, {"derive": "a = 1"}, {"subplots": "q"}])
def test_flags_that_describe_a_table_are_refused_beside_a_protocol(flag):
    with pytest.raises(GeoslssError, match=f"{next(iter(flag))}.* cannot be given beside a protocol"):
        quadrats().estimate(table("plot,dbh|1,2"), protocol="forest", **flag)
