"""A protocol drafted from a table is valid as it is, and marks its guesses. The data are synthetic."""

from pathlib import Path

import pytest
from as_a_user import run
from declared import estimate, points, quadrats, table
from pytest import approx

import geoslss

pytestmark = pytest.mark.may_warn("of freedom")

SAMPLES = Path(__file__).parents[2] / "sample_data"


def each_plot(header, rows):
    return f"{header}|" + "|".join(rows.format(p=p) for p in (1, 2, 3, 4))


@pytest.mark.parametrize(
    ("rows", "survey", "variable", "means"),
    [
        ("plot,nests|1,2|2,0|3,5|4,1", quadrats, "nests", [2]),
        (
            each_plot("plot,nr,species,DBH (cm)", "{p},1,oak,2{p}|{p},2,oak,30|{p},3,ash,17"),
            quadrats,
            "count",
            [3],
        ),
        (
            each_plot("plot,runde,nr,d", "{p},a,1,2{p}|{p},a,2,31|{p},b,1,2{p}|{p},b,2,33"),
            quadrats,
            "count",
            [2, 2],
        ),
        (each_plot("plot,art,grupa", "{p},deer,1|{p},deer,{p}|{p},boar,5"), quadrats, "count", [8.5]),
        (each_plot("plot,species,cover", "{p},a,1{p}|{p},b,20"), quadrats, "a", [12.5]),
        (each_plot("plot,od,do,pH", "{p},0,10,4.{p}|{p},10,40,6"), points, "ph", [(42.5 + 180) / 40]),
        (
            each_plot(
                "plot,l,pin,code", "{p},1,1,a|{p},1,1,b|{p},1,2,b|{p},1,3,b|{p},2,1,a|{p},2,2,b|{p},2,3,a"
            ),
            points,
            "a",
            [50],
        ),
        ("plot,Poa,Carex|1,+,2|2,r,|3,,3|4,1,4", quadrats, "Carex", [115 / 4]),
        ("species,P001,P002,P003,P004|Poa,+,r,,1|Carex,2,,3,4", quadrats, "Carex", [115 / 4]),
    ],
)
def test_a_draft_reads_the_table_that_it_came_from(rows, survey, variable, means):
    draft = geoslss.protocol(table(rows))
    assert "# GUESS" in draft.text
    assert estimate(survey(), draft, rows).loc[[variable], "mean"].tolist() == approx(means)


def test_headings_of_any_letters_stay_text():
    rows = table("plot,a,b|1,1.5,2.5|2,2.5,1.5|3,1.5,2.5|4,2.5,3.5").set_axis(
        ["plot", 'Höhe "x" = 1\n[y]', "高さ\\"], axis=1
    )
    assert estimate(points(), geoslss.protocol(rows), rows)["mean"].tolist() == approx([2, 2.5])


def test_the_command_writes_a_file_once(tmp_path):
    target = tmp_path / "p.toml"
    assert run("protocol", SAMPLES / "stand_trees.csv", "-o", target).exit_code == 0
    assert 'row = "individual"' in target.read_text() and "Left out: lon, lat" in target.read_text()
    assert "already exists" in run("protocol", "soil", "-o", target).stderr
    assert "forest, soil, vegetation" in run("protocol", "forrest").stderr
    assert run("protocol", "vegetation").stdout == geoslss.protocol("vegetation").text
