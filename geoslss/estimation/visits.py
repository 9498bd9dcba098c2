"""The estimates of several visits, as one table."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ..errors import GeoslssError, collecting, listed, warn
from .field_data import FieldData
from .reading import Occasion


def over_visits(occasions: Sequence[Occasion], estimate: Callable[[FieldData], pd.DataFrame]) -> pd.DataFrame:
    """Estimate each occasion. Each row gets its `visit`, and a change its `baseline`."""
    if occasions[0].visit is None:
        table = estimate(occasions[0].data)
        del table["of_change"]
        return table
    tables = []
    warned: dict[str, dict[str | None, None]] = {}
    for data, visit, baseline, change_only in occasions:
        with collecting(relay=False) as warnings:
            try:
                table = estimate(data)
            except GeoslssError as error:
                raise GeoslssError(f"On the visit {visit}: {error}") from None
        for message in warnings:
            warned.setdefault(message, {})[visit] = None
        of_change = table.pop("of_change").eq(True).to_numpy()
        table["visit"] = pd.Series(visit, table.index, object)
        table["baseline"] = pd.Series(
            np.where(of_change, np.array(baseline), np.array(None)), table.index, object
        )
        tables.append(table[of_change] if change_only else table)
    visits = list(dict.fromkeys(one.visit for one in occasions))
    for message, on in warned.items():
        warn(message if len(on) == len(visits) else f"On the visit {listed(on)}: {message}")
    facts = [table.attrs for table in tables]
    result = pd.concat([pd.DataFrame(table.to_dict("series")) for table in tables], ignore_index=True)
    result.attrs = facts[len(visits) - 1] | {
        "visits": visits,
        "response_rate": min(one["response_rate"] for one in facts),
        "assumptions": list(dict.fromkeys(sentence for one in facts for sentence in one["assumptions"])),
    }
    return result
