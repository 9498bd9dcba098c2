"""The report to hand in, as one HTML file that needs no network; and a survey as a notebook shows it."""

from __future__ import annotations

import io
import os
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..disk.atomic import check_target, writing
from ..errors import GeoslssError, listed
from ..export.captions import headline
from ..export.crew import reserve_order, rows
from ..export.maps import write_png
from ..storage.record import SurveyRecord
from ..units import US
from ..vocabulary import INACCESSIBLE, KINDS, MEASURED, PLANNED, RESERVE
from ..wording import percent
from .covariates import write_covariates
from .elements import Element, bullets, html, image, picture, table, tag
from .figure import MOST_PANELS, MOST_ROWS, write_figure
from .grids import grids, only_in_grid
from .methods import methods_paragraph, response
from .scope import scope_sentences
from .shown import as_shown, shown_measure
from .tables import estimates_table, grid_table, ground_table
from .targets import HEDGE, target_lines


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
    """A survey's summary beside a small map, and the figure of its covariates, if they can be drawn."""
    shown = [tag("pre", summary, style="flex: 1 1 24em; max-width: 44em; white-space: pre-wrap")]
    if record is not None:
        write_png(record, png := io.BytesIO(), dpi=120, shrink=0.65)
        size = "max-width: min(100%, 520px); max-height: 560px"
        shown.append(image(png, "Map of the region and its plots", style=size))
        if record.meta.covariates:
            write_covariates(record, png := io.BytesIO(), dpi=120)
            about = "The plots against the region in each covariate"
            shown.append(image(png, about, style="max-width: min(100%, 760px)"))
    return html(
        tag("div", shown, style="display: flex; flex-wrap: wrap; gap: 1em 2em; align-items: flex-start")
    )


def _page(record: SurveyRecord, estimates: pd.DataFrame) -> str:
    paper = "@page { size: letter; }" if record.meta.units == US.name else ""
    head = [
        tag("meta", charset="utf-8"),
        Element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"Survey report: {headline(record)}"),
        tag("style", Path(__file__).with_name("report.css").read_text("utf-8") + paper),
    ]
    sections = _results(record, estimates), _caveats(record, estimates), _methods(record, estimates)
    body = ([element, "\n"] for section in sections for element in section)
    return f"<!DOCTYPE html>\n{html(tag('html', tag('head', head), tag('body', body), lang='en'))}\n"


def _results(record: SurveyRecord, estimates: pd.DataFrame) -> Iterator[Element]:
    reading, level = estimates.attrs.get("reading", {}), percent(estimates.attrs["confidence"])
    files = ", ".join([*reading.get("files", []), *(reading.get("baseline") or {}).get("files", [])])
    estimates, measure = as_shown(estimates), shown_measure(estimates.attrs)
    yield tag("h1", "Survey report")
    yield tag("p.quiet", headline(record))
    yield tag("p.quiet", f"Estimated on {date.today().isoformat()}{files and f' from {files}'}.")
    yield tag("h2", "Estimates")
    yield from (tag("p", tag("strong", sentence)) for sentence in scope_sentences(estimates.attrs))
    yield tag(
        "p.quiet",
        f"Each is followed by its {level} interval and its standard error (SE). "
        "The error is half the interval's width, as a percentage of the estimate.",
    )
    records = rows(estimates)
    listed_rows = estimates[[not only_in_grid(row) for row in records]]
    # All that is said of the whole region comes before its parts.
    for whole in (True, False):
        part = listed_rows[listed_rows["by"].isna() == whole]
        for _, group in part.groupby(["kind", "by"], sort=False, dropna=False):
            yield from estimates_table(group, measure)
        for grid in grids([row for row in records if (row["by"] is None) == whole], estimates.attrs):
            yield from grid_table(grid)
    caption = f"Estimates (dots) with their {level} confidence intervals (bars)."
    if (estimates["mean_se"].isna() & estimates["total_se"].isna()).any():
        caption += " An open dot has no interval."
    if not write_figure(listed_rows, png := io.BytesIO(), measure):
        caption += (
            f" At most {MOST_PANELS} variables of {MOST_ROWS} rows are drawn; the tables have them all."
        )
    yield picture(png, caption, tall=True)
    if wanted := target_lines(records, estimates.attrs):
        yield from (tag("h2", "More plots"), table("figures", wanted[0], wanted[1:]), tag("p.quiet", HEDGE))
    yield tag("h2", f"The {measure.ground}")
    yield ground_table(estimates, measure)


def _caveats(record: SurveyRecord, estimates: pd.DataFrame) -> Iterator[Element]:
    facts = estimates.attrs
    warnings = list(dict.fromkeys(facts.get("warnings", [])))
    yield tag("h2", "Warnings")
    yield bullets("warnings", warnings) if warnings else tag("p", "The estimates raised no warnings.")
    if planning := [text for text in record.meta.warnings if text not in warnings]:
        yield from (tag("h3", "When the survey was planned"), bullets("warnings", planning))
    yield tag("h2", "Data")
    if columns := facts.get("columns"):
        described = ([one["name"], KINDS[one["read_as"]], one["unit"] or "not stated"] for one in columns)
        yield table("words", ["Column", "Read as", "Unit"], described)
    summary = facts.get("reading", {}).get("summary", [])
    yield bullets("reading", (line for line in summary if not line.startswith("Read as")))
    yield tag("h2", "Response and assumptions")
    statuses = ", ".join(f"{count:,} {status}" for status, count in facts["statuses"].items() if count)
    yield tag("p", f"{response(estimates)} Plots by status: {statuses}.")
    yield bullets("assumptions", facts.get("assumptions", []))
    if fates := _by_fate(facts.get("lost_plots", [])):
        yield tag("h3", "Plots not measured")
        yield table("words", ["What became of them", "Plots"], ([k, ", ".join(v)] for k, v in fates.items()))


def _methods(record: SurveyRecord, estimates: pd.DataFrame) -> Iterator[Element]:
    if record.meta.located:
        write_png(_as_estimated(record, estimates.attrs), png := io.BytesIO(), dpi=170)
        yield tag("h2", "Map")
        yield picture(png, f"The study region ({record.meta.extent}) and the plots drawn in it.")
    if record.meta.covariates:
        write_covariates(record, png := io.BytesIO())
        yield tag("h2", "Covariates")
        yield picture(
            png,
            "The plots as planned, against the region, in each covariate of the plan. Each plot counts by "
            "the ground that it stands for, and ticks mark the plots' values.",
        )
    paragraph, references = methods_paragraph(record, estimates)
    yield from (tag("h2", "Methods"), tag("p", paragraph, id="methods"))
    yield from (tag("h3", "References"), bullets("references", references))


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
