"""DataFrames, Series and dicts, each brought to a Table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import GeoslssError, warn
from ...tables.cells import text
from ...tables.limits import check_size
from ...tables.table import Table
from ...vocabulary import DEFAULT_FIELDS
from ..cells.ids import IdColumn, find_id_column, named_id_columns
from ..options import Options
from .header import sections
from .joins import stack


def from_memory(source: Any, label: str, options: Options) -> Table:
    values, id_column = options.values, options.id_column
    if isinstance(source, pd.DataFrame):
        return from_frame(source, label, id_column, in_memory=True)
    if not isinstance(source, pd.Series | Mapping):
        raise GeoslssError(
            "Counts must be a path, a DataFrame, or a Series or dict keyed by plot id, or a list of those; "
            f"got {type(source).__name__}."
        )
    if isinstance(source, Mapping):
        if source and all(isinstance(row, Mapping) for row in source.values()):
            frame = pd.DataFrame(list(source.values()), index=list(source))
            frame = frame.rename_axis(None if id_column in frame else id_column or "plot_id")
            return from_frame(frame, label, id_column, in_memory=True)
        if named_id_columns([text(name) for name in source], id_column):
            try:
                return from_frame(pd.DataFrame(source), label, id_column, in_memory=True)
            except ValueError as error:
                raise GeoslssError(f"The columns given do not make a table: {error}.") from None
        source = pd.Series(list(source.values()), index=list(source))
    name = values[0] if values else source.name if isinstance(source.name, str) else DEFAULT_FIELDS[0]
    if source.index.nlevels > 1:
        return from_frame(source.to_frame(name), label, id_column, in_memory=True)
    if id_column is not None:
        warn("--id-column was not used, as the keys are the plot ids.")
    check_size(label, rows=len(source))
    columns = [_cells(source.index), _cells(source)]
    return Table(label, ["plot_id", name], columns, np.arange(1, len(source) + 1), 0, "row", True)


def from_frame(frame: pd.DataFrame, source: str, id_column: IdColumn, *, in_memory: bool) -> Table:
    check_size(source, rows=len(frame), columns=frame.shape[1])
    found = [(name, column) for name, column in frame.items() if column.dtype.name != "geometry"]
    geometry = frame.geometry if getattr(frame, "active_geometry_name", None) is not None else None
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None:
        for level, name in enumerate(frame.index.names):
            if name is None or name not in frame.columns:
                found.append((name or "index", frame.index.get_level_values(level)))
    names = [text(name) for name, _ in found]
    columns = [_cells(column) for _, column in found]
    ids = find_id_column(names, columns, id_column, source)
    table = Table(source, names, columns, np.arange(1, len(frame) + 1), ids, "row", in_memory, geometry)
    return stack(sections(table))


def _cells(column: pd.Series | pd.Index) -> np.ndarray:
    if column.dtype.kind not in "iuf":
        return np.asarray(column.array, dtype=object)
    if isinstance(column.dtype, np.dtype):
        return np.asarray(column.array, dtype=float)
    return column.to_numpy(float, na_value=np.nan)
