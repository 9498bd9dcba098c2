"""The columns of whole plots, from the protocol's tables or from the survey, on every visit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...errors import GeoslssError, listed
from ...tables.cells import each, text
from ...tables.headings import key
from ..cells.names import matching
from ..plots.variables import read_labels
from ..signs import either_mark
from .context import Context
from .gathering import agreed
from .rows import Rows


class PlotColumns:
    """Each column has an entry for every plot on the first visit, then on the second, and so on.

    `rows` are those of the protocol's plots, once they have been read.
    """

    def __init__(self, context: Context, visits: int) -> None:
        self.rows: Rows | None = None
        self._context, self._visits, self._size = context, visits, visits * len(context.ids)

    def of_survey(self, name: str) -> np.ndarray | None:
        plots = self._context.plots
        found = [one for one in plots.columns if key(str(one)) == key(name) and one != "geometry"]
        if not found:
            return None
        cells = plots[found[0]].to_numpy(object)
        values = either_mark(cells) if plots[found[0]].dtype.kind in "iuf" else _words(cells)
        return np.tile(values, self._visits)

    def get(self, name: str) -> np.ndarray | None:
        """A column that the protocol gives the plots, or else the survey's."""
        rows = self.rows
        values = rows.get(name) if rows is not None and rows.form.source_of(name) else None
        if rows is None or values is None:
            return self.of_survey(name)
        return agreed(rows, name, values, rows.slot, self._size)

    def classes(self, name: str, flag: str, forms: list[Rows]) -> np.ndarray:
        """Each plot's class, from any of the `forms` that has the column or else from the survey."""
        count, result = len(self._context.problems), None
        for rows in forms:
            if (words := _column_of(rows, name)) is not None:
                words = agreed(rows, name, words, rows.slot, self._size)
                result = words if result is None else np.where(pd.isna(result), words, result)
        if differing := self._context.problems[count:]:
            raise GeoslssError(
                f"{flag} needs one class for each plot, but the rows of "
                f"{listed(dict.fromkeys(one.plot_id for one in differing))} differ in {name}. For the "
                "classes of a table's rows, give it by in the protocol."
            )
        if result is None and (result := self.of_survey(name)) is None:
            raise GeoslssError(f"Neither the tables nor the survey have a column {name!r}; check {flag}.")
        return _words(result)


def _column_of(rows: Rows, name: str) -> np.ndarray | None:
    """A table's column as words, by its name in the protocol or by its heading. It need not be declared."""
    table = rows.table
    headings = [rows.context.headings.get((table.source, one), one) for one in table.names]
    found = matching(table.names, name) or matching(headings, name)
    own = table.names[found[0]] if found else name
    if (column := rows.form.source_of(own)) is not None and column.name in rows.cells:
        return rows.labels(own)
    return read_labels(table, found[0]) if found else None


def _words(cells: np.ndarray) -> np.ndarray:
    return each(cells, lambda cell: text(cell) or None, object)
