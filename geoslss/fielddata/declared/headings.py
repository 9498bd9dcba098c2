"""Which of the user's tables is which of the protocol's, and which heading is which column."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import PurePosixPath

from ...errors import GeoslssError, listed
from ...protocols.forms import wide_cells
from ...protocols.model import RESERVED, STATUS, Column, Form, Protocol
from ...tables.headings import key
from ..cells.names import matching


def find_columns(names: Sequence[str], columns: Sequence[Column]) -> dict[str, list[int]]:
    """The positions of each column that a table has. Declared headings come first, and then own names."""
    found: dict[str, list[int]] = {}
    keys = [key(name) for name in names]

    def exactly(spellings: Sequence[str], free: list[str]) -> list[int]:
        same = [i for i, name in enumerate(free) if name and name in spellings]
        return same or [i for i, name in enumerate(free) if name and keys[i] in map(key, spellings)]

    def loosely(spellings: Sequence[str], free: list[str]) -> list[int]:
        """After a form's group, as in site/dbh, or before a unit, as in dbh (cm)."""
        is_form = any(name in ("KEY", "PARENT_KEY") or name.startswith(("_", "ec5_")) for name in names)
        plain = [name if is_form or "-" not in name else "" for name in free]
        return next(filter(None, (matching(plain, one, with_unit=True) for one in spellings)), [])

    for match, declared_only in ((exactly, True), (exactly, False), (loosely, False)):
        for column in columns:
            taken = {i for some in found.values() for i in some}
            free = ["" if i in taken else name for i, name in enumerate(names)]
            spellings = column.headings if declared_only else column.spellings
            if column.name not in found and (positions := match(spellings, free)):
                found[column.name] = positions
    return found


def own_columns(form: Form, protocol: Protocol) -> list[Column]:
    """The recorded columns that show a table to be of this form."""
    columns = [one for one in form.recorded if key(one.name) != key(protocol.visit or "")]
    if form.wide:
        in_cells = [one.name for one in wide_cells(form)] + list(form.by[:1])
        return [one for one in columns if one.name not in in_cells]
    return columns


def is_named(form: Form, name: str | None) -> bool:
    """Whether a sheet, layer or file has a form's name. ODK Central puts a prefix before it."""
    stem = PurePosixPath(name or "").stem
    return bool(name) and bool(matching([name or "", stem], form.sheet or form.name))


def plot_columns(names: Sequence[str], protocol: Protocol) -> list[str]:
    """The columns of whole plots that a table has."""
    columns = [one for one in protocol.plots.columns if one.formula is None and one.name != "plot_id"]
    found = find_columns(names, [*columns, Column(STATUS, headings=("status",))])
    return [name for name in found if key(name) != key(protocol.visit or "")]


def forms_of(
    labels: Sequence[str | None], names: Sequence[str], protocol: Protocol, source: str
) -> list[Form]:
    """The tables of the protocol that a table of the user's holds. `labels` name its sheet and its file."""
    if is_named(protocol.plots, labels[0]) and protocol.tables:
        return []
    # A workbook may be named after its main table, and hold the others too.
    for label in labels[:1] if labels[0] else labels:
        if named := [form for form in protocol.tables if is_named(form, label)]:
            return named
    of_plots = find_columns(
        names, [one for one in protocol.plots.recorded if one.name not in protocol.plots.subplots]
    )
    free = ["" if any(i in some for some in of_plots.values()) else name for i, name in enumerate(names)]
    scores = {}
    for form in protocol.tables:
        own = own_columns(form, protocol)
        if form.wide and len(find_columns(free, [*form.inputs(form.by[0]), *wide_cells(form)])) > 1:
            own = form.recorded  # the table is long after all
        found = find_columns(free, own)
        # Any table may say its plot's status, so that word alone does not make it a table of trees.
        if set(map(key, found)) - {"status", *map(key, protocol.plots.subplots)}:
            scores[form.name] = (len(found), len(found) - len(own))
    if not scores:
        return _without_columns(names, protocol)
    best = [form for form in protocol.tables if scores.get(form.name) == max(scores.values())]
    if len(best) > 1 and not all(form.where for form in best):
        raise GeoslssError(
            f"{source} could be any of the tables {listed(form.name for form in best)}. Name the file or "
            "sheet "
            'after its table, or give each table in the protocol its name, like sheet = "Trees 2026".'
        )
    return best


def _without_columns(names: Sequence[str], protocol: Protocol) -> list[Form]:
    """A wide table, or a bare list of individuals, has no heading of its own to be known by."""
    forms = [form for form in protocol.tables if form.wide or not own_columns(form, protocol)]
    of_plots = set(plot_columns(names, protocol))
    for form in (form for form in forms if form.wide == "columns"):
        species = form.get(form.by[0])
        if species and species.choices:
            if {*map(key, (*species.choices, *species.values))} & set(map(key, names)):
                return [form]
        elif len([name for name in names if name]) > 2 + len(of_plots) or not of_plots:
            return [form]
    return [form for form in forms if not form.wide][:1] if not of_plots - set(RESERVED) else []
