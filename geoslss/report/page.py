"""The report to hand in: one HTML file that needs no network and no other file."""

from __future__ import annotations

import base64
import html
import io
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ..disk.atomic import check_target, writing
from ..errors import GeoslssError, listed
from ..export.captions import area_text, figures, headline, percent
from ..export.crew import printable, rows
from ..export.maps import write_png
from ..storage.record import SurveyRecord
from ..vocabulary import INACCESSIBLE, KINDS, MEASURED, PER_HA, PLANNED
from .figure import MOST_PANELS, MOST_ROWS, write_figure
from .methods import methods_paragraph, response

_HEADINGS = {
    "total": "Totals",
    "mean": "Means",
    "proportion": "Proportions",
    "ratio": "Ratios",
    "change": "Change between visits",
}
_QUANTITIES = {
    "total": "Total",
    "per_ha": "Per hectare",
    "per_m3": "Per m³",
    "mean": "Mean",
    "area_ha": "Hectares",
}
_STYLE = """
body { margin: 0 auto; padding: 2.5rem 1.25rem; max-width: 52rem; color: #26332e; background: #fff;
  font: 16px/1.55 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; overflow-wrap: break-word; }
h1 { margin: 0; font-size: 2rem; }
h2 { margin: 2.4rem 0 .7rem; padding-bottom: .25rem; border-bottom: 2px solid #dfead6; font-size: 1.3rem; }
h3 { margin: 1.4rem 0 .3rem; font-size: 1rem; }
h2, h3 { break-after: avoid; }
.quiet, figcaption, small { color: #5b6862; }
.quiet, figcaption { margin: .3rem 0; font-size: .92rem; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .45rem .6rem; border-bottom: 1px solid #e3e7e1; text-align: right; vertical-align: top; }
thead th { background: #f6f8f4; font-size: .85rem; }
td { white-space: nowrap; }
.words td { white-space: normal; }
th.name, tbody th, .words td { text-align: left; }
small { display: block; font-size: .8rem; line-height: 1.35; }
figure { margin: 1.5rem 0; }
figure, tr { break-inside: avoid; }
img { display: block; margin: auto; max-width: 100%; max-height: 60rem; }
.warnings { padding: .7rem 1rem .7rem 2rem; border-left: 4px solid #d99a1c; background: #fff9e3; }
.references { padding: 0; list-style: none; font-size: .92rem; }
.references li { margin: .4rem 0 0 1.5rem; text-indent: -1.5rem; }
@media print { body { padding: 0; font-size: 10.5pt; } img { max-height: 21cm; } }
"""


def write_report(
    record: SurveyRecord, estimates: pd.DataFrame, path: str | os.PathLike[str], overwrite: bool = False
) -> Path:
    """Write the estimates, a figure, the map, warnings and a methods paragraph with references.

    Parameters
    ----------
    record
        The survey.
    estimates
        What `Survey.estimate` returned, with its ``attrs``.
    path
        A file ending in .html.
    overwrite
        Replace the file if it exists.

    Returns
    -------
    Path
        The file written.
    """
    target = check_report_path(path, overwrite)
    if estimates.empty or "confidence" not in estimates.attrs:
        raise GeoslssError("A report needs the table that estimate returned, with its rows and its attrs.")
    page = "\n".join(_page(record, estimates))
    with writing(target, overwrite) as scratch:
        scratch.write_text(page, encoding="utf-8")
    return target


def check_report_path(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """Refuse a name that is not a web page's, so that a slip cannot replace the survey or the counts."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise GeoslssError(f"The report is a web page, so give --report a name ending in .html, not {path}.")
    return check_target(path, overwrite)


def _text(value: object) -> str:
    return html.escape(printable(value))


def _page(record: SurveyRecord, estimates: pd.DataFrame) -> Iterator[str]:
    facts = estimates.attrs
    level = percent(facts["confidence"])
    yield '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">'
    yield '<meta name="viewport" content="width=device-width, initial-scale=1">'
    yield f"<title>Survey report: {_text(headline(record))}</title>\n<style>{_STYLE}</style>\n</head>\n<body>"
    yield f'<h1>Survey report</h1>\n<p class="quiet">{_text(headline(record))}</p>'
    reading = facts.get("reading", {})
    files = [*reading.get("files", []), *(reading.get("baseline") or {}).get("files", [])]
    source = f" from {', '.join(files)}" if files else ""
    yield f'<p class="quiet">Estimated on {date.today().isoformat()}{_text(source)}.</p>'

    yield "<h2>Estimates</h2>"
    yield f'<p class="quiet">Each is followed by its {level} interval and its standard error (SE).'
    yield "The error is half the interval's width, as a percentage of the estimate.</p>"
    for (kind, by), group in estimates.groupby(["kind", "by"], sort=False, dropna=False):
        yield from _estimates_table(group, kind, None if pd.isna(by) else by)
    picture = io.BytesIO()
    complete = write_figure(estimates, picture)
    caption = f"Estimates (dots) with their {level} confidence intervals (bars)."
    if (estimates["mean_low"].isna() & estimates["total_low"].isna()).any():
        caption += " An open dot has no interval."
    if not complete:
        caption += (
            f" At most {MOST_PANELS} variables of {MOST_ROWS} rows are drawn; the tables have them all."
        )
    yield _figure(picture, caption)

    yield from _ground(estimates)

    warnings = list(dict.fromkeys(facts.get("warnings", [])))
    yield "<h2>Warnings</h2>"
    yield _list(warnings, "warnings") if warnings else "<p>The estimates raised no warnings.</p>"
    if planning := [text for text in record.meta.warnings if text not in warnings]:
        yield "<h3>When the survey was planned</h3>" + _list(planning, "warnings")

    yield "<h2>Data</h2>"
    if columns := facts.get("columns"):
        described = ([one["name"], KINDS[one["read_as"]], one["unit"] or "not stated"] for one in columns)
        yield from _plain_table(["Column", "Read as", "Unit"], described, "words")
    yield _list((line for line in reading.get("summary", []) if not line.startswith("Read as")), "reading")

    yield "<h2>Response and assumptions</h2>"
    statuses = ", ".join(f"{count:,} {status}" for status, count in facts["statuses"].items() if count)
    yield f"<p>{response(estimates)}"
    yield f"Plots by status: {_text(statuses)}.</p>"
    if facts.get("assumptions"):
        yield _list(facts["assumptions"], "assumptions")
    if lost := facts.get("lost_plots", []):
        yield "<h3>Plots not measured</h3>"
        yield from _plain_table(["What became of them", "Plots"], _by_fate(lost), "words")

    picture = io.BytesIO()
    write_png(_with_lost(record, lost), picture, dpi=170)
    yield "<h2>Map</h2>"
    yield _figure(picture, f"The study region ({area_text(record.meta.area_m2)}) and the plots drawn in it.")

    paragraph, references = methods_paragraph(record, estimates)
    yield f'<h2>Methods</h2>\n<p id="methods">{_text(paragraph)}</p>'
    yield "<h3>References</h3>" + _list(references, "references")
    yield "</body>\n</html>\n"


def _ground(estimates: pd.DataFrame) -> Iterator[str]:
    """The target area and response rate of the region, and of each stratum or domain."""
    yield "<h2>The ground</h2>"
    lines = [
        [
            "Whole region" if row["by"] is None else f"{row['by']}: {row['domain']}",
            figures(row["target_area_m2"] / 1e4),
            "no SE" if (se := row["target_area_m2_se"]) is None else figures(round(se, 3) / 1e4, 3),
            percent(row["response_rate"]),
        ]
        for row in rows(estimates[estimates["variable"] == estimates["variable"].iloc[0]])
    ]
    yield from _plain_table(["Target ground", "Hectares", "SE", "Response"], lines, "figures")


def _by_fate(lost: list[dict[str, Any]]) -> list[list[str]]:
    fates: dict[str, list[str]] = {}
    for plot in lost:
        fate = {PLANNED: "no values", MEASURED: f"no value of {listed(plot['lacks'])}"}
        fates.setdefault(fate.get(plot["status"], plot["status"]), []).append(plot["plot_id"])
    return [[fate, ", ".join(plots)] for fate, plots in fates.items()]


def _with_lost(record: SurveyRecord, lost: list[dict[str, Any]]) -> SurveyRecord:
    """The survey with the statuses that the estimates used, which may have come from another file."""
    shown = {p["plot_id"]: INACCESSIBLE if p["status"] == PLANNED else p["status"] for p in lost}
    status = [shown.get(name, MEASURED) for name in record.plots["plot_id"]]
    return replace(record, plots=record.plots.assign(status=status))


def _plain_table(header: list[str], lines: Iterable[list[str]], kind: str) -> Iterator[str]:
    yield f'<div class="scroll"><table class="{kind}">\n<thead><tr>'
    for index, name in enumerate(header):
        yield f'<th class="name">{name}</th>' if kind == "words" or not index else f"<th>{name}</th>"
    yield "</tr></thead>\n<tbody>"
    for first, *rest in lines:
        cells = "".join(f"<td>{_text(cell)}</td>" for cell in rest)
        yield f'<tr><th scope="row">{_text(first)}</th>{cells}</tr>'
    yield "</tbody></table></div>"


def _list(items: Iterable[str], kind: str) -> str:
    return f'<ul class="{kind}">' + "".join(f"\n<li>{_text(item)}</li>" for item in items) + "\n</ul>"


def _figure(picture: io.BytesIO, caption: str) -> str:
    source = "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
    text = _text(caption)
    return f'<figure><img alt="{text}" src="{source}"><figcaption>{text}</figcaption></figure>'


def _estimates_table(group: pd.DataFrame, kind: str, by: str | None) -> Iterator[str]:
    shown = {key: name for key, name in _QUANTITIES.items() if key in group and group[key].notna().any()}
    if "mean" in shown and (kind in ("proportion", "ratio") or "total" in shown):
        shown["mean"] = "Mean per plot" if "total" in shown else kind.capitalize()
    names = ["Variable"] if by is None else ["Variable", by]
    yield f"<h3>{_text(_HEADINGS.get(kind, kind))}{'' if by is None else f' by {_text(by)}'}</h3>"
    yield '<div class="scroll"><table>\n<thead><tr>'
    yield "".join(f'<th class="name">{_text(name)}</th>' for name in names)
    yield "".join(f"<th>{name}</th>" for name in [*shown.values(), "Error", "Plots", "Variance"])
    yield "</tr></thead>\n<tbody>"
    for row in rows(group):
        labels = [row["variable"]] if by is None else [row["variable"], row["domain"]]
        error = "" if row["error_percent"] is None else f"{figures(round(row['error_percent'], 4), 2)}%"
        cells = [*(_estimate_cell(row, key) for key in shown), error, _plots_cell(row), _variance_cell(row)]
        if row["unit"] and row["unit"] not in row["variable"]:
            labels[0] += f" ({row['unit']})"
        yield "<tr>" + "".join(f'<th scope="row">{_text(label)}</th>' for label in labels)
        yield "".join(f"<td>{cell}</td>" for cell in cells) + "</tr>"
    yield "</tbody></table></div>"


def _estimate_cell(row: dict[str, Any], key: str) -> str:
    value, error, low, high = (row.get(key + end) for end in ("", "_se", "_low", "_high"))
    if value is None and key == "mean" and row["total"] is not None and row["read_as"] == PER_HA:
        return ""
    if value is None:
        return "<small>not estimable</small>"
    if error is None:
        return f"<strong>{figures(value)}</strong><small>no interval</small><small>no SE</small>"
    # Four digits, and more where the interval would otherwise round away to nothing.
    size = max(abs(value), error) or high or 1.0
    places = max(0, 3 - math.floor(math.log10(size)))
    if error > 1e-9 * size:
        places = max(places, 1 - math.floor(math.log10(error)))

    def rounded(number: float) -> str:
        return f"{round(number, places) + 0.0:,.{places}f}"

    interval = "no interval" if low is None or high is None else f"{rounded(low)} to {rounded(high)}"
    return f"<strong>{rounded(value)}</strong><small>{interval}</small><small>SE {rounded(error)}</small>"


def _plots_cell(row: dict[str, Any]) -> str:
    rate = row.get("response_rate")
    return f"{int(row['n']):,}" + (
        "" if rate is None or rate == 1 else f"<small>{percent(rate)} response</small>"
    )


def _variance_cell(row: dict[str, Any]) -> str:
    if row["total_se"] is None and row["mean_se"] is None:
        negative = (row.get("total_variance") or 0) < 0
        return f"{_text(row['variance_method'])}<small>negative</small>" if negative else "not estimable"
    freedom = "" if row["df"] is None else f"<small>{figures(row['df'], 3)} df</small>"
    quality = "unbiased" if row["unbiased"] else "approximate"
    return f"{_text(row['variance_method'])}<small>{quality}</small>{freedom}"
