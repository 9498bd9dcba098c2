"""Tables put together: one below the other, or a form's repeats beside their submissions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed
from ...tables.cells import blank, each, text
from ...tables.headings import key
from ...tables.table import Table
from ..account import Account
from ..cells.ids import canonical, named_id_columns
from ..cells.names import is_bookkeeping, leaf, link_columns, may_be_parent
from ..cells.status import find_status_column

_SHEET_NAME = 31  # characters, in Excel


def join_repeats(tables: list[Table], account: Account) -> list[Table]:
    """Join the repeats among the user's tables to their parents, and give the tables that are left."""
    loose = [table for table in tables if link_columns(table.names) and "submission" not in table.marks]
    if not loose:
        return tables
    parents = [p for child in loose if len(child.lines) for p in _parents(child, tables)[1]]
    repeats = stack([table for table in loose if not _among(table, parents)] or loose)
    rest = [table for table in tables if not _among(table, loose)]
    main = [table for table in rest if "submission" not in table.marks and may_be_parent(table.names)]
    unused = [table for table in main if not _among(table, parents)]
    if unused and all(len(table.lines) for table in loose):
        raise GeoslssError(
            f"None of the repeats in {repeats.source} belongs to {unused[0].source}. Give each form's main "
            "table together with its repeats, from the same export."
        )
    candidates = [table for table in tables if _among(table, parents + unused)]
    return [
        with_parents(repeats, candidates, account, unused),
        *(t for t in rest if not _among(t, candidates)),
    ]


def with_all_parents(tables: list[Table], account: Account) -> list[Table]:
    """Join each table of a form's repeats to its main table, which is then read through them."""
    loose = [table for table in tables if link_columns(table.names) and "submission" not in table.marks]
    if not loose:
        return tables
    parents = [table for table in tables if may_be_parent(table.names) and "submission" not in table.marks]
    joined = [with_parents(table, parents, account) for table in loose]
    used = [parent for table in loose for parent in _parents(table, parents)[1] if not _among(parent, loose)]
    rest = [table for table in tables if not _among(table, loose + used)]
    check_repeats_given([*joined, *rest])
    return [*joined, *rest]


def check_repeats_given(tables: list[Table]) -> None:
    """Refuse a form's main table that came without its repeats, beside an export that has them."""
    own = {
        key(name)
        for table in tables
        for i, name in enumerate(table.names)
        if "submission" in table.marks
        and i not in table.shared | {table.id_column}
        and not is_bookkeeping(name)
    }
    for table in tables if own - {""} else ():
        if (
            "submission" not in table.marks
            and may_be_parent(table.names)
            and not own & set(map(key, table.names)) - {""}
        ):
            raise GeoslssError(
                f"{table.source} is a form's main table, but its repeats were not given, so its plots would "
                "count as empty. Give its repeats too, or its whole export, even if nothing was found."
            )


def with_parents(
    child: Table, candidates: Sequence[Table], account: Account, barren: Sequence[Table] = ()
) -> Table:
    """Give each repeat its parent's cells, and add a row for each parent that has no repeat.

    The `barren` tables are parents too, although none of their rows has a repeat.
    """
    links = link_columns(child.names)
    if not links:
        return child
    link, found = _parents(child, candidates)
    found += [table for table in barren if not _among(table, found)]
    if not found:
        return replace(
            child, marks=child.marks | {"submission": 1 + pd.factorize(_keys(child, links[0][0]))[0]}
        )
    for table in found:
        account.add_table(table)
    parent = with_parents(stack(found), [t for t in candidates if not _among(t, found)], account)
    keys = _keys(parent, link[1])
    real = np.flatnonzero(parent.mark("childless") == 0)
    if (twice := pd.Index(keys[real]).duplicated()).any():
        raise GeoslssError(
            f"{parent.source} has the same {link[1]} more than once ({parent.place(real[twice][0])}), so the "
            "repeats cannot be joined to it. Give one export of the form, with all of its submissions."
        )
    rows = pd.Index(keys[real]).get_indexer(_keys(child, link[0]))
    if len(orphans := np.flatnonzero(rows < 0)):
        raise GeoslssError(
            f"Some repeats in {child.source} belong to no row of {parent.source}: "
            f"{child.places(orphans)}. Give both tables whole, from the same export."
        )
    account.note("Repeats are joined to their parent table, and a parent with no repeats counts as empty.")
    return _joined(child, parent, real[rows])


def _joined(child: Table, parent: Table, rows: np.ndarray) -> Table:
    status = find_status_column(parent, set())
    own = {key(name) for name in child.names} | {"status"}
    names = ["" if key(name) in own or key(leaf(name)) == "status" else name for name in parent.names]
    if status is not None:
        names[status] = "plot_status"
    ids = child.id_column
    if parent.id_column >= 0:
        _check_ids(child, parent, rows)
        ids, names[parent.id_column] = len(child.names) + parent.id_column, parent.names[parent.id_column]
    names = [name or f"_{i}" for i, name in enumerate(names)]
    submission = parent.marks.get("submission", 1 + np.arange(len(parent.lines)))
    joined = replace(
        child,
        names=child.names + names,
        columns=child.columns + [cells[rows] for cells in parent.columns],
        id_column=ids,
        shared=child.shared | {len(child.names) + i for i in range(len(names))},
        geometry=child.geometry if parent.geometry is None else parent.geometry.iloc[rows],
        marks=child.marks | {"submission": submission[rows]},
    )
    childless = ~np.isin(np.arange(len(parent.lines)), rows)
    if parent.id_column >= 0 and childless.any():
        marks = parent.marks | {"submission": submission, "childless": childless.astype(int)}
        joined = stack([joined, replace(parent, names=names, marks=marks).take(childless)])
    # Columns that the child's own have hidden were kept in place under a number until now.
    return replace(
        joined, names=["" if name[1:].isdigit() and name[0] == "_" else name for name in joined.names]
    )


def _check_ids(child: Table, parent: Table, rows: np.ndarray) -> None:
    if named_id_columns(child.names, None):
        own, inherited = child.columns[child.id_column], parent.columns[parent.id_column][rows]
        differing = ~blank(own) & (each(own, canonical, object) != each(inherited, canonical, object))
        if differing.any():
            raise GeoslssError(
                f"The repeats of {child.plots(differing)} in {child.source} belong to submissions of other "
                f"plots in {parent.source}. Correct the plot ids in one of them."
            )


def _parents(child: Table, candidates: Sequence[Table]) -> tuple[tuple[str, str], list[Table]]:
    """Give the pair of columns that links a table of repeats to its parents, and those tables."""
    links, others = link_columns(child.names), [table for table in candidates if table is not child]
    main = [table for table in others if not link_columns(table.names)]
    if _has(child, "_parent_table_name"):
        # Kobo numbers the rows of every sheet from 1, so only the name tells which sheet is meant.
        sheets = {name[:_SHEET_NAME] for name in _keys(child, "_parent_table_name")}
        named = [t for t in others if t.file == child.file and (t.layer or "").casefold() in sheets]
        if named and _has(child, "_parent_index"):
            return ("_parent_index", "_index"), named
    for link in links:
        wanted = set(_keys(child, link[0]))
        among = [t for t in (others if wanted and link[1] != "_index" else main) if _has(t, link[1])]
        if found := [t for t in among if not wanted or not wanted.isdisjoint(_keys(t, link[1]))]:
            return link, found
        if among:
            break
    return links[0], []


def _has(table: Table, name: str) -> bool:
    return name.casefold() in map(str.casefold, table.names)


def _keys(table: Table, name: str) -> np.ndarray:
    column = [other.casefold() for other in table.names].index(name.casefold())
    return each(table.columns[column], lambda cell: text(cell).casefold().strip("{}"), object)


def _among(table: Table, tables: Sequence[Table]) -> bool:
    return any(table is other for other in tables)


def stack(tables: Sequence[Table]) -> Table:
    """Give one table, whose cells are blank where a part lacks the column."""
    if len(tables) == 1:
        return tables[0]
    places: dict[tuple[str, int] | None, int] = {}
    names: list[str] = []
    columns: list[list[np.ndarray]] = []
    units: dict[int, str] = {}
    shared = set()
    for part, table in enumerate(tables):
        seen: Counter[str] = Counter()
        for i, name in enumerate(table.names):
            seen[key(name)] += i != table.id_column
            column = places.setdefault(
                None if i == table.id_column else (key(name), seen[key(name)]), len(names)
            )
            if column == len(names):
                names.append(name)
                columns.append([np.full(len(other.lines), np.nan) for other in tables])
            columns[column][part] = table.columns[i]
            if i in table.units and key(units.setdefault(column, table.units[i])) != key(table.units[i]):
                raise GeoslssError(
                    f"The column {name!r} is in {table.units[i]} in {table.source}, but in {units[column]} "
                    "before that. Convert the values to one unit."
                )
            if i in table.shared:
                shared.add(column)
    parts = [table.parts or (replace(table, columns=[]),) for table in tables]
    starts = np.cumsum([0, *map(len, parts)])
    marks = {"part": np.concatenate([table.mark("part") + starts[i] for i, table in enumerate(tables)])}
    for name in {name for table in tables for name in table.marks} - {"part"}:
        marks[name] = np.concatenate([table.mark(name) for table in tables])
    shapes = [table.geometry for table in tables]
    placed = all(one is not None and one.crs == shapes[0].crs for one in shapes)
    return replace(
        tables[0],
        source=listed(dict.fromkeys(part.source for some in parts for part in some)),
        names=names,
        columns=[np.concatenate(pieces) for pieces in columns],
        lines=np.concatenate([table.lines for table in tables]),
        id_column=places.get(None, -1),
        geometry=pd.concat(shapes) if placed else None,
        code_page=None,
        units=units,
        shared=frozenset(shared),
        parts=tuple(part for some in parts for part in some),
        marks=marks,
    )
