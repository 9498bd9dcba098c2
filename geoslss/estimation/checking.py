"""The problems in a survey's field data, and how far the field work has come."""

from __future__ import annotations

from collections import Counter
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from ..errors import warn
from ..fielddata.drafting import drafted
from ..fielddata.problems import DRAFT, Problem
from ..protocols.model import Protocol
from ..vocabulary import MEASURED, PLANNED, RESERVE
from .reading import read_declared
from .strata import Drawn
from .variables import in_order


def check(
    drawn: Drawn, protocol: Protocol | None, counts: Any, own: Any, reading: dict[str, Any]
) -> pd.DataFrame:
    """See `Survey.check`. `own` is the survey's file, whose layers are read where there are no `counts`."""
    if protocol is None:
        protocol = _assumed(drawn, own if counts is None else counts, reading)
    read = read_declared(drawn, protocol, counts, own, None, reading)
    problems = read.problems
    table = pd.DataFrame(
        [asdict(one) for one in problems], columns=[one.name for one in fields(Problem)], dtype=object
    )
    visits = [_progress(drawn, read.statuses(visit)) for visit in range(len(read.visits))]
    progress = dict(visits[-1])
    if read.named_visits:
        progress["visit"], progress["visits"] = read.visits[-1], dict(zip(read.visits, visits, strict=True))
    table.attrs = {"progress": progress, "reading": read.account()}
    return table


def _assumed(drawn: Drawn, source: Any, reading: dict[str, Any]) -> Protocol:
    """With no protocol, the tables are checked against a draft of their own."""
    warn(
        "There is no protocol, so codes and ranges were not checked, and the columns' meaning was guessed. "
        f"{DRAFT}"
    )
    return drafted(drawn.plots if source is None else source, reading, points=drawn.points)


def _progress(drawn: Drawn, status: np.ndarray) -> dict[str, Any]:
    def tally(plots: np.ndarray) -> dict[str, int]:
        counted = Counter(status[plots & (status != RESERVE)].tolist())
        return {"plots": int(np.sum(plots & (drawn.reserve == 0))), MEASURED: 0, PLANNED: 0} | counted

    strata = drawn.plots["stratum"].to_numpy(object) if "stratum" in drawn.plots else np.zeros(0)
    by_stratum = {str(name): tally(strata == name) for name in in_order(strata)}
    return tally(np.ones(len(status), bool)) | {"strata": by_stratum}
