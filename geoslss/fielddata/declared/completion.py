"""A protocol's forms with all that they leave unsaid: the columns that any table may have, and the flags."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...errors import GeoslssError, listed
from ...expressions import Condition, Logic, clauses, comparisons, parse_condition
from ...protocols.model import STATUS, STRING, Column, Form, Protocol, Selection
from ...protocols.suitability import given_by_layers, unknown_inputs
from ...tables.headings import key
from ...units import SEARCHED_AREAS, SUBPLOT_AREAS


def completed(protocol: Protocol, where: Sequence[Condition]) -> Protocol:
    """Give every form the visit and the areas, the plots their status, and each table its part of --where."""
    declared = [column for form in protocol.forms for column in form.columns]
    status = next((one for one in declared if one.name == STATUS), Column(STATUS, STRING, implied=True))
    visit = None
    if protocol.visit:
        named = (one for one in declared if key(one.name) == key(protocol.visit or ""))
        visit = next(named, Column(protocol.visit, STRING, implied=True))
    for condition in where:
        if not any(_applies(condition, form) for form in protocol.tables or protocol.forms):
            names = listed(dict.fromkeys(one.column for one in comparisons(condition)))
            raise GeoslssError(
                "Under a protocol, --where picks visits, or rows by the columns of one table, and none "
                f"declares {names}. Declare it there, or as the visit. For a class of whole plots, use --by."
            )

    def complete(form: Form) -> Form:
        # A name that the table does not declare may be the plots', or be given by the layers.
        elsewhere = [one.name for one in protocol.plots.columns if form is not protocol.plots]
        elsewhere = [
            key(one)
            for one in (*elsewhere, *given_by_layers(form))
            if one not in (*form.subplots, *form.depth)
        ]
        columns = [
            one
            for one in form.columns
            if one.name != STATUS and not (one.implied and key(one.name) in elsewhere)
        ]
        extra = [*unknown_inputs(protocol, form), *(Column(name, implied=True) for name in SEARCHED_AREAS)]
        extra += [Column(name, implied=True) for name in SUBPLOT_AREAS if form.subplots]
        extra += [replace(status, title="status")] if form is protocol.plots else []
        extra += [visit] if visit else []
        columns += [one for one in extra if key(one.name) not in [key(other.name) for other in columns]]
        return replace(form, columns=tuple(columns), where=_selection(form, where))

    tables = tuple(map(complete, protocol.tables))
    return replace(
        protocol, plots=complete(protocol.plots), tables=tables, visit=visit.name if visit else None
    )


def split_where(
    typed: Sequence[str], flag: str, visit: str | None
) -> tuple[list[Condition], list[Condition]]:
    """The conditions of a flag that pick visits, and those that pick rows."""
    conditions = [one for text in typed for one in clauses(parse_condition(text, flag))]
    of_visit = [
        one for one in conditions if {key(part.column) for part in comparisons(one)} == {key(visit or "")}
    ]
    return of_visit, [one for one in conditions if one not in of_visit]


def _applies(condition: Condition, form: Form) -> bool:
    return all(form.source_of(one.column) for one in comparisons(condition))


def _selection(form: Form, where: Sequence[Condition]) -> Selection | None:
    added = [one for one in where if _applies(one, form)]
    if not added:
        return form.where
    if form.where is None:
        return Selection("--where", Logic("and", tuple(added)))
    return Selection(f"{form.where.text} and --where", Logic("and", (form.where.condition, *added)))
