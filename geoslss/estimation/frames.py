"""The kinds of column and the options that suit the frame of a survey, and what its results are for."""

from __future__ import annotations

from typing import Any

import pandas as pd

from ..checks import column_names
from ..errors import GeoslssError, listed, warn
from ..storage.record import panels_in
from ..vocabulary import PER_HA, PER_KM, PLANNED, RESERVE
from .field_data import FieldData
from .strata import Drawn


def densities(frame: str, per_ha: Any, per_km: Any) -> Any:
    """The columns of densities. On lines they are per km, and are worked as those per hectare are."""
    if column_names(per_ha) and frame != "area":
        remedy = "--per-km" if frame == "lines" else "--mean, or --derive each site's amount from its area"
        raise GeoslssError(f"--per-ha needs an area, and this survey is of {frame}. Use {remedy}.")
    if column_names(per_km) and frame != "lines":
        raise GeoslssError("--per-km is for a survey that was planned with --frame lines. Leave it out.")
    return per_km if frame == "lines" else per_ha


def planned_kinds(drawn: Drawn) -> dict[str, str]:
    return {name: PER_HA if kind == PER_KM else kind for name, kind in drawn.meta.options.kinds.items()}


def check_visited(drawn: Drawn, data: FieldData, missing: str) -> None:
    """Notice a whole panel, or all that `extend` added, with no record. It is not yet visited, not empty."""
    seen = data.recorded & data.has_data | ~pd.Series(data.status).isin((PLANNED, RESERVE)).to_numpy()
    for name in {"panel", "stage"} & {*drawn.meta.added_columns}:
        visited = pd.Series(seen).groupby(drawn.plots[name].to_numpy()).any()
        if visited.all() or not visited.any():
            continue
        idle, done = visited.index[~visited], " ".join(f"--panel {one}" for one in visited.index[visited])
        fault, remedy = f"No plot of panel {listed(idle)} has a record.", f"Estimate the others with {done}."
        if name == "stage":
            fault = f"No plot of stage {listed(idle)} of this extended survey has a record."
            remedy = "Give the counts of every stage, or estimate from the survey as it was before."
        if missing != "adjust" or data.has_data[drawn.plots[name].isin(idle)].any():
            raise GeoslssError(
                f"{fault} {remedy} If they were searched and empty, give them rows that say so."
            )
        warn(f"{fault} {remedy}")


def scope(drawn: Drawn) -> dict[str, Any]:
    """Fields for every estimate, where it is not for the whole region or from all the plots."""
    options, chosen = drawn.meta.options, panels_in(drawn.plots, drawn.meta)
    fields = {"inset_m": options.inset, "panels": chosen and ", ".join(map(str, chosen))}
    return {name: value for name, value in fields.items() if value}
