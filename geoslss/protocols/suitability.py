"""Whether a protocol suits a survey: its kinds, its nested subplots and the names that it uses."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from ..errors import GeoslssError, listed, warn
from ..expressions import comparisons, parse_condition
from ..tables.headings import key
from ..units import DENSITIES, FOOT, length_text, spoken, warn_if_bare
from ..vocabulary import AMOUNT, PER_KM
from .forms import undeclared
from .model import INDIVIDUAL, LAYER, SPECIES, THICKNESS, Column, Form, Protocol


def check_suits(protocol: Protocol, frame: str, points: bool) -> None:
    """An amount needs a plot to be in, and a density the ground or the line that it is for."""
    density = {"area": spoken().density, "lines": PER_KM}.get(frame)
    suited = DENSITIES if frame == "area" else [density]
    for column in (column for form in protocol.forms for column in form.estimated):
        where = f"On {protocol.place(column.line)}, {column.name} is"
        if column.kind == AMOUNT and points:
            sized = ", or plan with --plot-size or --plot-radius" if frame == "area" else ""
            raise GeoslssError(
                f"{where} an amount in the plot, but this survey's plots are points. Make it a density, of "
                f"the kind {density}{sized}."
            )
        if column.kind in (*DENSITIES, PER_KM) and column.kind not in suited:
            raise GeoslssError(
                f"{where} of the kind {column.kind}, but this survey is of "
                f"{'an area' if frame == 'area' else frame}. Give it the kind {density or 'amount or mean'}."
            )
    for form in (one for one in protocol.tables if one.row == INDIVIDUAL and spoken().length == FOOT):
        if metric := [f"{one.name} in {one.unit}" for one in form.columns if one.unit in ("cm", "m", "m2")]:
            warn(
                f"This survey is in feet, but {protocol.name} has {listed(metric)}, and those are never "
                "converted. If the crew measures in inches and feet, start from the starter cruise or prism."
            )


def check_circles(protocol: Protocol, plot_radius: float | None, planned: Sequence[str]) -> None:
    """Nested subplots need round plots, and those that were `planned` need a table with their columns."""
    for form in protocol.tables:
        if form.circles and form.circles[-1].radius >= (plot_radius or 0):
            raise GeoslssError(
                f"On {protocol.place(form.line)}, circles needs round plots of more than "
                f"{length_text(form.circles[-1].radius, 'g')} in radius. For a part of any other plot, give "
                f"its area as {spoken().searched}."
            )
        bare = [one.radius for one in form.circles if not one.has_unit]
        warn_if_bare({f"the radius of circles in {form.name}": bare}, map_in_feet=False)
    lists = [form for form in protocol.tables if form.row in (INDIVIDUAL, SPECIES) and not form.circles]
    if (
        planned
        and any(form.row == INDIVIDUAL for form in lists)
        and not any(takes(form, planned) for form in lists)
    ):
        raise GeoslssError(
            f"This survey has nested subplots for {listed(planned)}, but no table of {protocol.name} has "
            "such columns. Declare them under those names."
        )


def takes(form: Form, planned: Sequence[str]) -> bool:
    """Whether the plan's nested subplots, given by their conditions, hold for a table."""
    tested = [one.column for text in planned for one in comparisons(parse_condition(text, "--subplot"))]
    return form.row in (INDIVIDUAL, SPECIES) and not form.circles and all(map(form.source_of, tested))


def given_by_layers(form: Form) -> list[str]:
    """The names that formulas have without a column: the thickness, and the ends of a range of depths."""
    names = [THICKNESS, "top", "bottom"] if len(form.depth) == 1 else [THICKNESS]
    declared = [one.name for one in form.columns if not one.implied]
    return [name for name in names if form.row == LAYER and name not in declared]


def unknown_inputs(protocol: Protocol, form: Form) -> Iterator[Column]:
    """A column for each name in a formula that the protocol does not declare."""
    known = {key(name) for name in (*given_by_layers(form), protocol.visit or "")}
    for column in form.columns:
        for name in column.formula.tree.inputs() if column.formula else ():
            if key(name) not in known and not form.source_of(name) and not protocol.plots.source_of(name):
                known.add(key(name))
                yield Column(name, implied=True, line=column.line)


def check_declared(protocol: Protocol, of_survey: Collection[str]) -> None:
    """Before there are any tables, refuse a name that neither the protocol nor the survey has."""
    known = set(map(key, of_survey))
    for form in protocol.forms:
        # Whatever names a subplot or a depth needs no more said of it.
        implied = [
            one for one in form.columns if one.implied and one.name not in (*form.subplots, *form.depth)
        ]
        for column in (*implied, *unknown_inputs(protocol, form)):
            of_plots = form is not protocol.plots and protocol.plots.source_of(column.name)
            if key(column.name) not in known and not of_plots and column.name not in given_by_layers(form):
                raise undeclared(protocol.place(column.line), column.name, form, list(of_survey))
