"""The kinds of column and the options that suit the frame of a survey, and what its results are for."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from ..errors import GeoslssError, collecting, listed, warn
from ..vocabulary import MEASURED, NON_TARGET, PLANNED
from .field_data import FieldData, Visit
from .sample_design import SampleDesign


@contextmanager
def in_frames_units(frame: str) -> Iterator[None]:
    """Reword a block's errors and warnings for lines, whose densities the reader is given as per-ha."""
    if frame != "lines":
        yield
        return

    def per_km(message: str) -> str:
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


def check_visited(sample: SampleDesign, data: FieldData, missing: str) -> None:
    """Notice plots without a record for which no other can stand."""
    names: list[str] = [name for name in ("panel", "stage") if name in sample.added_columns]
    for visit in data.visits:
        told = [_note_unvisited(sample, data, visit, [name], missing) for name in names]
        # The plots added to one panel may be on a sheet of their own.
        if len(names) > 1 and not any(told):
            _note_unvisited(sample, data, visit, names, missing)
    if (lost := sample.certain & ~data.has_data & (data.status != NON_TARGET)).any():
        unit = "Site" if sample.frame == "sites" else "Plot"
        warn(
            f"{unit} {listed(sample.ids[lost])} is so heavy that it was certain to be drawn, and has no "
            "value. No other is like it, so the total may be wrong by more than its interval shows. "
            "Measure it, or enter the best value that you know."
        )


def _note_unvisited(sample: SampleDesign, data: FieldData, visit: Visit, by: list[str], missing: str) -> bool:
    """Stop at, or warn of, any whole panel or stage with no record. Tell whether there was one."""
    # A status alone shows no visit: plots are ruled out from a map, and the layer's are of other years.
    seen = visit.recorded & (visit.has_data | (visit.status == MEASURED))
    due = np.isin(visit.status, (PLANNED, MEASURED)) & np.isin(data.status, (PLANNED, MEASURED))
    keys = sample.plots[by[-1]].to_numpy()
    if len(by) > 1:
        keys = np.array([f"{stage} in panel {panel}" for panel, stage in sample.plots[by].to_numpy()])
    groups = pd.DataFrame({"seen": seen, "due": due}).groupby(keys).any()
    idle = groups.index[groups["due"] & ~groups["seen"]]
    if not len(idle) or not (seen.any() or len(sample.others)):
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
