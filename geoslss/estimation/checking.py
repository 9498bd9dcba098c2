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
from .sample_design import SampleDesign
from .sources import Flags, Sources
from .variables import in_order


def check(sample: SampleDesign, sources: Sources, flags: Flags) -> pd.DataFrame:
    """See `Survey.check`."""
    protocol = sources.protocol
    if protocol is None:
        protocol = _assumed(sample, sources.file if sources.counts is None else sources.counts, flags)
    read = read_declared(sample, protocol, sources, flags)
    problems = read.problems
    table = pd.DataFrame(
        [asdict(one) for one in problems], columns=[one.name for one in fields(Problem)], dtype=object
    )
    visits = [_progress(sample, read.statuses(visit)) for visit in range(len(read.visits))]
    progress = dict(visits[-1])
    if read.named_visits:
        progress["visit"], progress["visits"] = read.visits[-1], dict(zip(read.visits, visits, strict=True))
    table.attrs = {"progress": progress, "reading": read.account()}
    return table


def _assumed(sample: SampleDesign, source: Any, flags: Flags) -> Protocol:
    """With no protocol, the tables are checked against a draft of their own."""
    warn(
        "There is no protocol, so codes and ranges were not checked, and the columns' meaning was guessed. "
        f"{DRAFT}"
    )
    return drafted(sample.plots if source is None else source, vars(flags), points=sample.points)


def _progress(sample: SampleDesign, status: np.ndarray) -> dict[str, Any]:
    def tally(plots: np.ndarray) -> dict[str, int]:
        counted = Counter(status[plots & (status != RESERVE)].tolist())
        return {"plots": int(np.sum(plots & (sample.reserve == 0))), MEASURED: 0, PLANNED: 0} | counted

    strata = sample.plots["stratum"].to_numpy(object) if "stratum" in sample.plots else np.zeros(0)
    by_stratum = {str(name): tally(strata == name) for name in in_order(strata)}
    return tally(np.ones(len(status), bool)) | {"strata": by_stratum}
