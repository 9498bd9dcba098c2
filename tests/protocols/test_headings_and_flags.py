"""Seeded properties, on synthetic data: headings never matter under a protocol, and flags agree with it."""

import re
import string

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from declared import estimate

import geoslss

pytestmark = pytest.mark.may_warn("of freedom")
FIELDS = [name + end for name in ("total", "mean", "per_ha") for end in ("", "_se", "_low", "_high")] + [
    "df",
    "n",
]


def survey_of(rng):
    halves = [shapely.box(500_000, 5e6, 500_300, 5e6 + 900), shapely.box(500_300, 5e6, 501_000, 5e6 + 900)]
    region = gpd.GeoDataFrame({"part": ["a", "b"]}, geometry=halves, crs=32633)
    options = [{"design": "srs"}, {"strata": "part", "allocation": "equal"}, {"panels": 2}][rng.integers(3)]
    return geoslss.plan(region, 16, plot_size=20, seed=int(rng.integers(1000)), **options)


def rows_of(survey, rng, counts):
    """Each plot's id, class and status, repeated for so many rows. One plot was not reached."""
    plots = pd.DataFrame(
        {"plot_id": survey.plots.plot_id, "habitat": np.resize(["wet", "dry"], 16), "status": "measured"}
    )
    lost = rng.integers(16)
    return plots.drop(lost).loc[lambda kept: kept.index.repeat(np.resize(counts, 15))], plots.loc[
        [lost]
    ].assign(status="inaccessible")


def trees(survey, rng):
    rows, lost = rows_of(survey, rng, rng.integers(1, 7, 15))
    size = len(rows)
    rows = rows.assign(
        species=rng.choice(["oak", "ash"], size), condition=rng.choice(["live", "dead"], size, p=[0.8, 0.2])
    )
    rows = rows.assign(
        dbh=rng.uniform(8, 60, size).round(1),
        height=np.where(rng.random(size) < 0.3, np.nan, rng.uniform(9, 30, size)),
    )
    text = """[tables.t]\nrow = "individual"\nwhere = "condition = live"\nby = ["species"]\n[tables.t.columns]
    species = { @ }\ncondition = { @ }\ndbh = { @ }\nheight = { kind = "mean", @ }
    ba = { kind = "amount", formula = "pi * (dbh / 200)^2" }"""
    flags = {
        "tally": True,
        "species": "species",
        "where": "condition = live",
        "mean": "height",
        "values": "ba",
    }
    return pd.concat([rows, lost]), text, flags | {"derive": "ba = pi * (dbh / 200)^2"}


def plants(survey, rng):
    rows, lost = rows_of(survey, rng, 6)
    rows = rows.assign(quadrat=np.resize(np.repeat([1, 2], 3), 90), species=np.resize(list("abc"), 90))
    rows = rows.assign(cover=rng.integers(1, 30, 90), height=rng.uniform(5, 50, 90))
    rows = rows[(rng.random(90) < 0.7) | (rows.species == "a")]
    text = """[tables.t]\nrow = "species"\nby = ["species"]\nsubplots = ["quadrat"]\n[tables.t.columns]
    species = { @ }\nquadrat = { @ }\ncover = { kind = "mean", absent = "zero", maximum = 100, @ }
    height = { kind = "mean", absent = "undefined", @ }"""
    return (
        pd.concat([rows, lost]),
        text,
        {"species": "species", "subplots": "quadrat", "mean": ["cover", "height"]},
    )


def soil(survey, rng):
    rows, lost = rows_of(survey, rng, 2)
    rows = rows.assign(depth=np.resize(["0-10", "10-30"], 30), stock=rng.gamma(9, 3, 30))
    text = """[tables.t]\nrow = "layer"\ndepth = "depth"\nby = ["depth"]\n[tables.t.columns]
    depth = { @ }\nstock = { kind = "per-ha", @ }"""
    return pd.concat([rows.iloc[:-1], lost]), text, {"species": "depth", "per_ha": "stock"}


def plots(survey, rng):
    rows, lost = rows_of(survey, rng, 1)
    rows = rows.assign(
        nests=rng.poisson(3, 15), acidity=rng.uniform(4, 8, 15), searched_m2=rng.choice([200, np.nan], 15)
    )
    text = 'nests = { kind = "amount", @ }\nacidity = { kind = "mean", @ }\nsearched_m2 = { @ }'
    return pd.concat([rows, lost]), text, {"values": "nests", "mean": "acidity"}


def with_headings(text, headings):
    text = '[plots.columns]\nplot_id = { @ }\nstatus = { @ }\nhabitat = { type = "string", @ }\n' + text
    return re.sub(
        r"(\w+)( = \{[^@\n]*)@",
        lambda found: f'{found[1]}{found[2]}headings = ["{headings[found[1]]}"]',
        text,
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", [trees, plants, soil, plots])
def test_no_heading_changes_a_number_and_the_flags_agree(kind, seed, tmp_path):
    rng = np.random.default_rng(seed)
    survey = survey_of(rng)
    rows, text, flags = kind(survey, rng)
    rows = rows.reset_index(drop=True)
    options = {
        "missing": "adjust",
        "by": "habitat" if seed % 2 else None,
        "panel": 1 if "panel" in survey.plots else None,
    }
    named = estimate(survey, with_headings(text, {name: name for name in rows}), rows, **options)
    nonsense = {name: "".join(rng.choice(list(string.ascii_lowercase + "äłж"), 7)) for name in rows}
    # Misleading headings are worse than meaningless ones.
    misleading = dict(
        zip(
            rows,
            rng.permutation(["year", "count", "date", "layer", "notes", "total", "x", "plot"]),
            strict=False,
        )
    )
    for headings in (nonsense, misleading):
        rows.rename(columns=headings).to_csv(tmp_path / "t.csv", index=False)
        renamed = estimate(survey, with_headings(text, headings), tmp_path / "t.csv", **options)
        pd.testing.assert_frame_equal(renamed[FIELDS], named[FIELDS])
    by_flags = estimate(survey, None, rows, **options, **flags).set_index("domain", append=True)
    assert len(by_flags) >= 2
    pd.testing.assert_frame_equal(
        named.set_index("domain", append=True).loc[by_flags.index, FIELDS], by_flags[FIELDS]
    )
