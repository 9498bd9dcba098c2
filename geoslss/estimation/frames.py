"""The kinds of column and the options that suit the frame of a survey, and what its results are for."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from ..checks import column_names
from ..errors import GeoslssError, collecting, listed, warn
from ..storage.record import panels_in
from ..vocabulary import MEASURED, NON_TARGET, PER_HA, PER_KM, PLANNED
from .field_data import FieldData, Visit
from .strata import Drawn

# Only the reader's own phrases are reworded, since a message also quotes the user's headings.
_READERS_PHRASES = ("If each row is a share", "derive each tree's stems", "was found into a density")


def densities(frame: str, per_ha: Any, per_km: Any) -> Any:
    """The columns of densities. On lines they are per km, and are worked as those per hectare are."""
    if column_names(per_ha) and frame != "area":
        remedy = "--per-km" if frame == "lines" else "--mean, or --derive each site's amount from its area"
        raise GeoslssError(f"--per-ha needs an area, and this survey is of {frame}. Use {remedy}.")
    if column_names(per_km) and frame != "lines":
        raise GeoslssError("--per-km is for a survey that was planned with --frame lines. Leave it out.")
    return per_km if frame == "lines" else per_ha


@contextmanager
def in_frames_units(frame: str) -> Iterator[None]:
    """Reword a block's errors and warnings for lines, as the reader knows densities only per hectare."""
    if frame != "lines":
        yield
        return

    def per_km(message: str) -> str:
        for phrase in _READERS_PHRASES:
            message = message.replace(f"{phrase} per hectare", f"{phrase} per km")
        return message.replace("--per-ha", "--per-km")

    try:
        with collecting(relay=False) as warnings:
            yield
    except GeoslssError as error:
        error.args = (per_km(str(error)),)
        raise
    finally:
        for message in warnings:
            warn(per_km(message))


def planned_kinds(drawn: Drawn) -> dict[str, str]:
    return {name: PER_HA if kind == PER_KM else kind for name, kind in drawn.meta.options.kinds.items()}


def check_visited(drawn: Drawn, data: FieldData, missing: str) -> None:
    """Notice plots without a record for which no other can stand."""
    names: list[str] = [name for name in ("panel", "stage") if name in drawn.meta.added_columns]
    for visit in data.visits:
        told = [_note_unvisited(drawn, data, visit, [name], missing) for name in names]
        # The plots added to one panel may be on a sheet of their own.
        if len(names) > 1 and not any(told):
            _note_unvisited(drawn, data, visit, names, missing)
    if (lost := drawn.certain & ~data.has_data & (data.status != NON_TARGET)).any():
        unit = "Site" if drawn.meta.options.frame == "sites" else "Plot"
        warn(
            f"{unit} {listed(drawn.ids[lost])} is so heavy that it was certain to be drawn, and has no "
            "value. No other is like it, so the total may be wrong by more than its interval shows. "
            "Measure it, or enter the best value that you know."
        )


def _note_unvisited(drawn: Drawn, data: FieldData, visit: Visit, by: list[str], missing: str) -> bool:
    """Stop at, or warn of, any whole panel or stage with no record. Tell whether there was one."""
    # A status alone shows no visit: plots are ruled out from a map, and the layer's are of other years.
    seen = visit.recorded & (visit.has_data | (visit.status == MEASURED))
    due = np.isin(visit.status, (PLANNED, MEASURED)) & np.isin(data.status, (PLANNED, MEASURED))
    keys = drawn.plots[by[-1]].to_numpy()
    if len(by) > 1:
        keys = np.array([f"{stage} in panel {panel}" for panel, stage in drawn.plots[by].to_numpy()])
    groups = pd.DataFrame({"seen": seen, "due": due}).groupby(keys).any()
    idle = groups.index[groups["due"] & ~groups["seen"]]
    if not len(idle) or not (seen.any() or len(drawn.others)):
        return False
    done = " ".join(f"--panel {one}" for one in groups.index[groups["seen"]])
    fault = f"No plot of panel {listed(idle)} has a record{visit.label}."
    remedy = f"Estimate the others with {done}." if done else "Check --panel, and the file of counts."
    if "stage" in by:
        fault = f"No plot of stage {listed(idle)} of this extended survey has a record{visit.label}."
        remedy = (
            "Give the counts of every stage, with the survey's own file among them if some are typed "
            "into it; or estimate from the survey as it was before."
        )
    if missing != "adjust" or visit.has_data[np.isin(keys, idle)].any():
        raise GeoslssError(f"{fault} {remedy} If they were searched and empty, give them rows that say so.")
    warn(f"{fault} {remedy}")
    return True


def scope(drawn: Drawn) -> dict[str, Any]:
    """Fields for every estimate, where it is not for the whole region or from all the plots."""
    options, chosen = drawn.meta.options, panels_in(drawn.plots, drawn.meta)
    fields = {"inset_m": options.inset, "panels": chosen and ", ".join(map(str, chosen))}
    return {name: value for name, value in fields.items() if value}
