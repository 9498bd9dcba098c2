"""The plan's own columns, written over by a script or in a GIS."""

import numpy as np
import pytest
from as_a_user import edit
from surveys import bands, plan, sheet, warned

import geoslss
from geoslss import GeoslssError, GeoslssWarning


@pytest.fixture(params=["planned", "loaded"])
def survey(request, tmp_path_factory):
    survey = plan(bands(a=100, b=100), n=8, plot_size=10, reserves=2)
    if request.param == "planned":
        return survey
    return geoslss.load(survey.save(tmp_path_factory.mktemp("saved") / "s.gpkg"))


@pytest.mark.may_warn("than reserves used")
@pytest.mark.parametrize("name", ["weight", "pi", "area_m2", "x", "lat", "stratum", "search", "reserve"])
def test_a_column_written_over_is_refused_with_advice_that_works(survey, name, tmp_path):
    counts, planned = sheet(survey), survey.plots[name].tolist()
    total = survey.estimate(counts)["total"][0]
    survey.plots[name] = own = np.full(10, 100.0 if name != "area_m2" else 50.0)
    for call, argument in (
        (survey.save, tmp_path / "a.gpkg"),
        (survey.export, tmp_path / "a.gpkg"),
        (survey.export, tmp_path / "a.csv"),
        (survey.estimate, counts),
    ):
        with pytest.raises(GeoslssError, match=f"column {name} .* belongs to the plan") as caught:
            call(argument)
    assert not list(tmp_path.iterdir())
    exec(str(caught.value).partition("back: ")[2], {"survey": survey})
    back = geoslss.load(survey.save(tmp_path / "a.gpkg")).plots
    assert back[name].tolist() == planned
    assert back["searched_m2" if name == "area_m2" else f"my_{name}"].tolist() == own.tolist()
    assert name == "area_m2" or survey.estimate(counts)["total"][0] == total


@pytest.mark.may_warn("than reserves used")
def test_one_edited_value_is_found_in_any_row_order(survey):
    counts = sheet(survey)
    survey.plots, survey.footprints = survey.plots[::-1].copy(), survey.footprints[::-1]
    survey.estimate(counts)
    survey.plots.loc[2, "area_m2"] = 1.0
    with pytest.raises(GeoslssError, match=r"changed for P003\. .*part of a plot.*searched_m2"):
        survey.estimate(counts)


@pytest.mark.may_warn("a name that plans use", "than reserves used")
def test_an_added_column_with_a_plans_name_is_named(survey):
    survey.plots["volume_m3"] = 2.5
    assert warned(survey.estimate(sheet(survey)), "volume_m3")


@pytest.mark.may_warn("belongs to the plan", "than reserves used")
def test_an_area_edited_in_the_file_is_among_the_estimates_warnings(survey, tmp_path):
    edit(path := survey.save(tmp_path / "s.gpkg"), "UPDATE plots SET area_m2 = 1 WHERE plot_id = 'P002'")
    with pytest.warns(GeoslssWarning, match="area_m2.*P002.*searched_m2") as caught:
        edited = geoslss.load(path)
    assert caught[0].filename == __file__
    assert warned(edited.estimate(sheet(survey)), "searched_m2")
