"""The words people type for what became of a plot."""

from __future__ import annotations

import numpy as np

from ... import vocabulary
from ...errors import GeoslssError, listed, warn
from ...tables.cells import blank, each, is_blank, text, worded
from ...tables.headings import key
from ...tables.table import Table
from .names import leaf, matching

_SYNONYMS = {
    vocabulary.PLANNED: "not visited, unvisited, not yet, not yet visited, not done, to do, pending",
    vocabulary.MEASURED: """done, ok, okay, complete, completed, visited, sampled, surveyed, counted,
        finished, empty""",
    vocabulary.INACCESSIBLE: """no access, not accessible, unaccessible, unreachable, not reachable,
        access denied, denied, refused, no permission, unsafe, non-response""",
    vocabulary.NON_TARGET: """not target, not a target, not part of the target, not part of target,
        not in target, off target, out of target, outside target, out of scope, ineligible""",
    vocabulary.UNKNOWN: """not known, eligibility unknown, unknown eligibility, status unknown,
        unknown status, undetermined, not determined, not evaluated, unsure, don't know""",
    vocabulary.REPLACED: "replaced by reserve, replaced by a reserve, substituted",
    vocabulary.RESERVE: "unused, not used, unused reserve, not needed, spare",
}
_WORDS = {key(word): status for status, words in _SYNONYMS.items() for word in (status, *words.split(","))}
NOT_MEASURED = (vocabulary.INACCESSIBLE, vocabulary.NON_TARGET, vocabulary.UNKNOWN, vocabulary.REPLACED)
# In any other column, "unknown" is about something else.
_TELLING = set(NOT_MEASURED) - {vocabulary.UNKNOWN}


def read_word(cell: object) -> str | None:
    """Give the status a word means, None for a blank, or "" for an unknown word.

    Examples
    --------
    >>> read_word("Not target"), read_word("OK"), read_word(" "), read_word("lost")
    ('non-target', 'measured', None, '')
    """
    # "Missing" is a blank among numbers, but here it says that something went wrong.
    if is_blank(cell) and text(cell).casefold() not in ("missing", "no data"):
        return None
    return _WORDS.get(key(text(cell)), "")


def is_of_submission(table: Table, column: int) -> bool:
    """Kobo's `_status` and ODK Central's `Status` are about the submission, and not the plot."""
    name = table.names[column]
    if name == "Status" and {"SubmitterID", "AttachmentsExpected"} & set(table.names):
        return "Status" not in table.names[column + 1 :] and not any(
            each(table.columns[column], read_word, object)
        )
    return name.startswith("_") and key(name).endswith("status")


def find_status_column(table: Table, asked: set[int | None]) -> int | None:
    """Find the column of the plots' statuses."""
    names = ["" if is_of_submission(table, i) else name for i, name in enumerate(table.names)]
    found = matching(names, "plot_status") or matching(names, "status")
    if len(found) > 1:
        found = [column for column in found if not blank(table.columns[column]).all()]
    # A column asked for by name that has none of our words is the user's own, such as alive or dead.
    found = [i for i in found if i not in asked or any(each(table.columns[i], read_word, object))]
    if len(found) > 1:
        raise GeoslssError(
            f"Several columns of {table.source} could hold the plots' status: "
            f"{listed(table.names[i] for i in found)}. Rename the right one to plot_status."
        )
    return found[0] if found else None


def warn_if_status_elsewhere(table: Table, taken: set[int | None], status: np.ndarray) -> None:
    """Notice a plot that went wrong according to a column that is not read as its status."""
    for column, cells in enumerate(table.columns):
        if column not in taken and cells.dtype != float:
            unheeded = worded(cells, lambda cell: read_word(cell) in _TELLING)
            if unheeded.any() and (unheeded := unheeded & ~each(status, NOT_MEASURED.__contains__)).any():
                warn(
                    f"The column {table.names[column]!r} has {table.cite(unheeded, column)}, "
                    "but is not read as the plots' status, so their values count as measured. If it is the "
                    "status, rename it to plot_status."
                )


def check_species_are_no_status(table: Table, columns: list[int], at: np.ndarray) -> None:
    """Refuse a plot's only row if it has words such as "no access" where the species belongs."""
    for column in columns:
        lost = each(table.columns[column], lambda cell: read_word(cell) in (*_TELLING, vocabulary.PLANNED))
        if len(rows := np.flatnonzero(lost & (np.bincount(at)[at] == 1))):
            raise GeoslssError(
                f"In {table.source}, {table.cite(rows, column)} stands in {table.names[column]!r}, but reads "
                "like the plot's status. If the plot was not measured, move those words to a column "
                "plot_status. If they name something that was found, give it another name."
            )


def describes_individuals(table: Table, column: int, described: np.ndarray) -> bool:
    """Whether `status` holds words such as live and dead, on the rows that are `described` otherwise."""
    cells = table.columns[column][described]
    meanings = set(each(cells[~each(cells, lambda cell: key(text(cell)) == "ok")], read_word, object))
    return key(leaf(table.names[column])) == "status" and meanings - {None, vocabulary.UNKNOWN} == {""}


def read_status(table: Table, column: int | None) -> np.ndarray:
    """Give each row's status, or None."""
    if column is None:
        return np.full(len(table.lines), None)
    status = each(table.columns[column], read_word, object)
    unknown = np.flatnonzero(status == "")
    if len(unknown):
        raise GeoslssError(
            f"Unknown status in {table.source}: {table.cite(unknown, column)}. Use one of: "
            f"{', '.join(vocabulary.STATUSES)}. If the column {table.names[column]!r} is about "
            "something else, rename it."
        )
    return status
