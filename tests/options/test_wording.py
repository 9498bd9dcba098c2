"""Messages as a Python user gets them: with keywords, and pointing at the user's own line."""

import pickle
import traceback
import warnings

import numpy as np
import pandas as pd
import pytest
import shapely
from as_a_user import edit, run

import geoslss
from geoslss.errors import keeping_flags
from geoslss.options.messages import with_keywords

WOOD = shapely.box(500_000, 4_000_000, 500_200, 4_000_200)


def plan(n=12, **options):
    return geoslss.plan(WOOD, n, seed=1, assume_crs="EPSG:32617", **options)


def counts(survey):
    return pd.DataFrame({"plot_id": survey.plots["plot_id"], "trees": survey.plots.index % 5})


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("Choose --missing adjust or --missing zero.", 'Choose missing="adjust" or missing="zero".'),
        ("--missing must be one of", "missing must be one of"),
        ("add --tally --value oak.", 'add tally=True, values="oak".'),
        ("--value names a field", "values names a field"),
        ("use --species without --tally", "use species without tally=True"),
        ("Give --plot-size 10, or --plot-radius 2.5.", "Give plot_size=10, or plot_radius=2.5."),
        ('Say --mean "a b" or --per-ha c.', 'Say mean="a b" or per_ha="c".'),
        ("Give --z-range -2 0.", "Give z_range=(-2, 0)."),
        ("Leave --crs out.", "Leave crs out."),
        ("--where kind is null is wrong", "`where` kind is null is wrong"),
        ("later with estimate --estimator ht", 'later with estimate(estimator="ht")'),
        ("The plot's size is --plot-size, the crew's", "The plot's size is plot_size, the crew's"),
    ],
)
def test_flags_become_keywords(written, read):
    assert with_keywords(written) == read


@pytest.mark.parametrize(
    "text", ["'--tally'", '"a --by b"', "'the crew's --by x'", "a--n", "--n.csv", "in/--grid/x", "--nothing"]
)
def test_the_users_own_text_is_left_alone(text):
    assert with_keywords(f"No {text} for --n.") == f"No {text} for n."


def test_errors_name_the_keyword_of_their_own_call():
    with pytest.raises(geoslss.GeoslssError, match="^plot_size must be"):
        plan(plot_size=-1)
    with pytest.raises(geoslss.GeoslssError, match="^value "):
        geoslss.compare([[1, 2], [3, 4]], n=2, value="dbh")
    survey = plan()
    with pytest.raises(geoslss.GeoslssError, match='missing="adjust"'):
        survey.estimate(counts(survey).assign(trees=[None, *range(11)]))
    with pytest.raises(geoslss.GeoslssError, match="'--tally'"):
        survey.estimate(counts(survey), values="--tally")
    with pytest.raises(geoslss.GeoslssError, match="^systematic=True .* needs blocks,"):
        geoslss.make_design("srs", (4, 4), 4, systematic=True)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: plan(plot_size=-1), "plot_size must be"),
        (lambda: plan(design="slss", grid=12, systematic=True), "systematic=True"),
        (lambda: plan().redraw(seed=-1), "seed must"),
        (lambda: plan().extend(0), "n must"),
        (lambda: plan().export("never written.gpx", panel=3), "panel"),
        (lambda: plan().estimate(counts(plan()), confidence=95), "confidence must"),
        (lambda: geoslss.sample_size(sd=3, target_error=10), "sd needs mean"),
        (
            lambda: geoslss.make_design("srs", (4, 4), 2).draw(1).estimate([1, 2], variance="x"),
            "variance must",
        ),
    ],
)
def test_an_error_reads_the_same_wherever_it_is_printed(call, words):
    with pytest.raises(geoslss.GeoslssError, match=words) as caught:
        call()
    error = caught.value
    (message,) = error.args
    assert "--" not in message and repr(error) == f"GeoslssError({message!r})"
    assert traceback.format_exception(error)[-1].endswith(f": {message}\n")
    with keeping_flags():
        assert str(error) == str(pickle.loads(pickle.dumps(error))) == message


def test_every_public_call_rewords():
    functions = [getattr(geoslss, name) for name in geoslss.__all__ if name[0].islower()]
    methods = [one for name, one in vars(geoslss.Survey).items() if name[0] != "_" and callable(one)]
    assert len(methods) > 5 and [one for one in functions + methods if not hasattr(one, "__wrapped__")] == []


def test_the_command_line_keeps_its_flags(tmp_path):
    said = run("plan", "x.gpkg", "--n", 9, "--plot-size", -1, "-o", tmp_path / "s.gpkg").stderr
    assert "--plot-size must be" in said


@pytest.mark.may_warn("That may suit cover", "of freedom")
def test_results_have_keywords_and_the_file_has_flags(tmp_path):
    with pytest.warns(geoslss.GeoslssWarning, match="replicates=6"):
        survey = plan(20, design="slss", grid=20)
    path = survey.save(tmp_path / "s.gpkg")
    assert "replicates=6" in " ".join(geoslss.load(path).warnings)
    assert "give plot_size or plot_radius" in str(plan())
    with keeping_flags():
        assert "--replicates 6" in " ".join(geoslss.load(path).warnings)
    table = survey.estimate(counts(survey).assign(trees=[None, *range(19)]), mean="trees", missing="zero")
    assert 'missing="zero" counts' in " ".join(table.attrs["warnings"])


@pytest.mark.may_warn("of freedom")
def test_printed_estimates_have_keywords():
    survey = plan(plot_size=10)
    table = counts(survey).assign(year=2026, crew_id=3, altitude=300, easting=5e5)
    with keeping_flags():
        assert "--value reads one" in str(survey.estimate(table))
    assert "values reads one" in str(survey.estimate(table))


@pytest.mark.slow
@pytest.mark.may_warn("belongs to the plan", "no unbiased variance")
def test_warnings_point_at_the_callers_line(tmp_path):
    survey = plan(20, design="slss", grid=20)
    edit(path := survey.save(tmp_path / "s.gpkg"), "UPDATE plots SET weight = 1")
    edited = geoslss.load(path)
    weighted = geoslss.make_design("probability-lattice", (4, 4), 4, weights=1 - np.eye(4))
    calls = {
        "compare": lambda: geoslss.compare([[1, -1], [2, -2]], n=2),
        "variance": lambda: weighted.variance(np.ones((4, 4))),
        "plan": lambda: plan(20, design="slss", grid=20),
        "load": lambda: geoslss.load(path),
        "estimate": lambda: edited.estimate(counts(edited)),
        "export": lambda: plan().export(tmp_path / "plots.gpx", corners=True),
        "save": lambda: edited.save(tmp_path / "again.gpkg"),
    }
    for name, call in calls.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            call()
        places = {(one.filename, one.lineno) for one in caught if one.category is geoslss.GeoslssWarning}
        line = plan.__code__.co_firstlineno + 1 if name == "plan" else call.__code__.co_firstlineno
        assert places == {(__file__, line)}, name
