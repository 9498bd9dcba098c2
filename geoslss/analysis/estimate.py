"""From the options of `Survey.estimate` to its table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from ..checks import confidence_level, one_of
from ..errors import collecting
from ..vocabulary import AMOUNT, ESTIMATORS, MEAN, MISSING_POLICIES, PER_HA, VARIANCE_METHODS
from .field_data import FieldData
from .request import Request
from .strata import Drawn, merge_groups
from .table import estimate_table

if TYPE_CHECKING:
    from ..survey import Survey


def estimate(
    survey: Survey,
    *,
    counts: Any,
    values: Any,
    amount: Any,
    per_ha: Any,
    mean: Any,
    by: Any,
    variance: str,
    estimator: str,
    missing: str,
    adjust_by: Any,
    confidence: float,
    interval: str,
    proportion: Any,
    ratio: Any,
    change: Any,
    baseline: Any,
    merge_strata: Any,
    report: Any,
    overwrite: bool,
    **reading: Any,
) -> pd.DataFrame:
    """See `Survey.estimate`. The options in `reading` say how to read the tables."""
    method = one_of(variance, "--variance", VARIANCE_METHODS)
    policy, level = one_of(missing, "--missing", MISSING_POLICIES), confidence_level(confidence)
    request = Request.checked(
        values, {AMOUNT: amount, PER_HA: per_ha, MEAN: mean}, ratio, change, proportion, by
    )
    if report is not None:
        from ..files.report import check_report_path

        check_report_path(report, overwrite)
    reading |= {"footprints": survey.footprints, "kinds": request.kinds}
    with collecting() as warnings:
        plots = survey._plots()
        ids = pd.Index(plots["plot_id"])
        drawn = Drawn(ids, survey._sample, survey._meta, survey._designs, survey.footprints, plots.get("z"))
        strata = drawn.strata(one_of(estimator, "--estimator", ESTIMATORS), merge_groups(merge_strata))
        data = FieldData(plots, counts, baseline, request, reading)
        table = estimate_table(drawn, strata, data, method, policy, level)
    table.attrs |= {"reading": data.account, "warnings": warnings}
    if report is not None:
        from ..files.report import write_report

        write_report(survey._record, table, report, overwrite)
    return table
