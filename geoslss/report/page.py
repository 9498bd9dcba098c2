"""The report to hand in, as one HTML file that needs no network; and a survey as a notebook shows it."""

from __future__ import annotations

import base64
import io
import os
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from .. import wording
from ..disk.atomic import check_target, writing
from ..errors import GeoslssError, listed
from ..export.captions import headline
from ..export.crew import printable, reserve_order, rows
from ..export.maps import write_png
from ..storage.record import SurveyRecord
from ..vocabulary import INACCESSIBLE, KINDS, MEASURED, PLANNED, RESERVE
from .figure import MOST_PANELS, MOST_ROWS, write_figure
from .methods import methods_paragraph, response

_QUANTITIES = {
    "total": "Total",
    "per_ha": "Per hectare",
    "per_m3": "Per m³",
    "mean": "Mean",
    "area_ha": "Hectares",
}


def write_report(
    record: SurveyRecord, estimates: pd.DataFrame, path: str | os.PathLike[str], overwrite: bool = False
) -> Path:
    """Write the estimates, a figure, the map, warnings and a methods paragraph with references.

    Parameters
    ----------
    record : SurveyRecord
        The survey.
    estimates : pandas.DataFrame
        What `Survey.estimate` returned, with its ``attrs``.
    path : str or path
        A file ending in .html.
    overwrite : bool
        Replace the file if it exists.

    Returns
    -------
    Path
        The file written.
    """
    target = check_report_path(path, overwrite)
    if estimates.empty or "confidence" not in estimates.attrs:
        raise GeoslssError("A report needs the table that estimate returned, with its rows and its attrs.")
    page = _page(record, estimates)
    with writing(target, overwrite) as scratch:
        scratch.write_text(page, encoding="utf-8")
    return target


def check_report_path(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """Refuse a name that is not a web page's, so that a slip cannot replace the survey or the counts."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise GeoslssError(f"The report is a web page, so give --report a name ending in .html, not {path}.")
    return check_target(path, overwrite)


def notebook_html(summary: str, record: SurveyRecord | None) -> str:
    """A survey's summary beside a small map, if it can be drawn."""
    picture = io.BytesIO()
    if record is not None:
        write_png(record, picture, dpi=120, shrink=0.65)
    return _render("notebook.html", summary=summary, map=record and _embedded(picture))


def _render(template: str, **values: Any) -> str:
    """Fill in a template. Every value is escaped, so that users' text stays text."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for formatter in (wording.figures, wording.fixed, wording.percent, wording.area_text):
        environment.filters[formatter.__name__] = formatter
    return printable(environment.get_template(template).render(values))


def _embedded(picture: io.BytesIO) -> str:
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()


def _page(record: SurveyRecord, estimates: pd.DataFrame) -> str:
    facts = estimates.attrs
    reading, warnings = facts.get("reading", {}), list(dict.fromkeys(facts.get("warnings", [])))
    figure, map_ = io.BytesIO(), io.BytesIO()
    complete = write_figure(estimates, figure)
    write_png(_as_estimated(record, facts), map_, dpi=170)
    groups = estimates.groupby(["kind", "by"], sort=False, dropna=False)
    methods, references = methods_paragraph(record, estimates)
    return _render(
        "report.html",
        facts=facts,
        headline=headline(record),
        today=date.today().isoformat(),
        files=[*reading.get("files", []), *(reading.get("baseline") or {}).get("files", [])],
        tables=[(_quantities(group, kind), rows(group)) for (kind, _), group in groups],
        places=_places,
        figure=_embedded(figure),
        open_dots=(estimates["mean_low"].isna() & estimates["total_low"].isna()).any(),
        figure_limits=None if complete else (MOST_PANELS, MOST_ROWS),
        ground=rows(estimates[estimates["variable"] == estimates["variable"].iloc[0]]),
        warnings=warnings,
        planning_warnings=[text for text in record.meta.warnings if text not in warnings],
        kinds=KINDS,
        reading=[line for line in reading.get("summary", []) if not line.startswith("Read as")],
        response=response(estimates),
        statuses=[f"{count:,} {status}" for status, count in facts["statuses"].items() if count],
        fates=_by_fate(facts.get("lost_plots", [])),
        map=_embedded(map_),
        area_m2=record.meta.area_m2,
        methods=methods,
        references=references,
    )


def _quantities(group: pd.DataFrame, kind: str) -> dict[str, str]:
    """The fields that a table of estimates has values for, with their headings."""
    shown = {key: name for key, name in _QUANTITIES.items() if key in group and group[key].notna().any()}
    if "mean" in shown and (kind in ("proportion", "ratio") or "total" in shown):
        shown["mean"] = "Mean per plot" if "total" in shown else kind.capitalize()
    return shown


def _places(value: float, error: float, high: float | None) -> int:
    """Decimals for four digits, and for two of the error where the interval would otherwise round away."""
    size = max(abs(value), error) or high or 1.0
    # An error under a billionth of the value is rounding, not sampling.
    return max(wording.decimals(size, 4), wording.decimals(error, 2) if error > 1e-9 * size else 0)


def _by_fate(lost: list[dict[str, Any]]) -> dict[str, list[str]]:
    fates: dict[str, list[str]] = {}
    for plot in lost:
        fate = {PLANNED: "no values", MEASURED: f"no value of {listed(plot['lacks'])}"}
        fates.setdefault(fate.get(plot["status"], plot["status"]), []).append(plot["plot_id"])
    return fates


def _as_estimated(record: SurveyRecord, facts: dict[Any, Any]) -> SurveyRecord:
    """The survey with the statuses that the estimates used, which may have come from another file."""
    ids = record.plots["plot_id"]
    unused = (reserve_order(record.plots) > 0) & ~ids.isin(facts.get("reserves_used", []))
    lost = {plot["plot_id"]: plot["status"] for plot in facts.get("lost_plots", [])}
    status = map(lost.get, ids, np.where(unused, RESERVE, MEASURED).tolist())
    shown = [INACCESSIBLE if word == PLANNED else word for word in status]
    return replace(record, plots=record.plots.assign(status=shown))
