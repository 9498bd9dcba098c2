"""A PDF to print: the map, closer views where plots are crowded, and the plot list with room to write."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

from .._version import __version__
from ..errors import GeoslssError
from ..progress import track
from ..storage.record import SurveyRecord
from ..vocabulary import KIND_LABELS, PLANNED, RESERVE
from ..wording import measure
from .captions import crs_name, headline
from .crew import (
    NOTES,
    description,
    field_data,
    how_to_record,
    instructions,
    rows,
)
from .fonts import INK, MUTED, lettering, wrapped
from .maps import draw_view

MAX_PRINTED_PLOTS = 5_000
_PLOTS_PER_VIEW = 120
_FIELDS_PER_PAGE = (4, 12)  # beside the descriptions, and on pages that continue them
# A4 in points. The margins leave the content whole on Letter paper too.
_LONG, _SHORT, _MARGIN = 842.0, 595.0, 36.0
_SIZE, _LEADING, _ROW, _PAD = 7.5, 9.4, 28.0, 4.0
_MOST_LINES = 12

Columns = list[tuple[str, float, list[str]]]  # heading, width and each plot's text


class _Page(Artist):
    """An A4 sheet of text. It draws lines of text directly, which is far quicker than a Text for each."""

    def __init__(self, landscape: bool) -> None:
        super().__init__()
        self.width, self.height = (_LONG, _SHORT) if landscape else (_SHORT, _LONG)
        self.sheet = Figure(figsize=(self.width / 72, self.height / 72), dpi=72)
        self.sheet.add_artist(self)
        self._lines: list[tuple[float, float, str, float, str, str]] = []

    def write(
        self,
        x: float,
        top: float,
        lines: Sequence[str],
        size: float = _SIZE,
        weight: str = "normal",
        colour: str = INK,
    ) -> float:
        """Write lines downwards from `top`, and return where they end."""
        step = _LEADING * size / _SIZE
        self._lines += [
            (x, top - size - i * step, line, size, weight, colour) for i, line in enumerate(lines)
        ]
        return top - step * len(lines)

    def draw(self, renderer: Any) -> None:
        for x, y, line, size, weight, colour in self._lines:
            if line:
                style = lettering(line)
                font = FontProperties(family=style["family"], size=size, weight=weight)
                context = renderer.new_gc()
                context.set_foreground(colour)
                renderer.draw_text(context, x, y, style["text"], font, 0)
                context.restore()


def write_pdf(record: SurveyRecord, table: pd.DataFrame, fields: Sequence[str], path: Path) -> None:
    """Write the map pages, then the list."""
    if len(table) > MAX_PRINTED_PLOTS:
        raise GeoslssError(
            f"A PDF lists at most {MAX_PRINTED_PLOTS:,} plots, and this survey has {len(table):,}. "
            "Export the map as .png and the list as .xlsx or .csv."
        )
    pages = [*_map_pages(record, path.stem), *_list_pages(record, rows(table), fields)]
    about = {"Title": path.stem, "Creator": f"geoslss {__version__}", "CreationDate": None}
    with PdfPages(path, metadata=about) as document:
        for index in track(range(len(pages)), "Writing pages"):
            page = pages[index]
            survey = "" if page.sheet.axes else f" {headline(record)}."  # A map's caption has it.
            footer = f"Page {index + 1} of {len(pages)}.{survey}"
            page.write(_MARGIN, _MARGIN - 4, [footer], 6.8, colour=MUTED)
            document.savefig(page.sheet, facecolor="white")


def _map_pages(record: SurveyRecord, title: str) -> Iterator[_Page]:
    page, labelled = _map_page(record, title, record.region.total_bounds)
    yield page
    if labelled:
        return
    views = list(_closer_views(np.unique(record.plots[["x", "y"]].to_numpy(dtype=float), axis=0)))
    if len(views) < 2:
        return
    overview = page.sheet.axes[0]
    for index, (west, south, east, north) in enumerate(views, start=1):
        overview.plot(
            [west, east, east, west, west], [south, south, north, north, south], c=INK, lw=0.6, zorder=6
        )
        box = {"fc": "white", "ec": INK, "lw": 0.6, "boxstyle": "round,pad=0.25"}
        centre = ((west + east) / 2, (south + north) / 2)
        overview.text(*centre, "", size=9, c=INK, ha="center", bbox=box, zorder=7).set(
            **lettering(str(index))
        )
        yield _map_page(record, f"{title}: map {index} of {len(views)}", (west, south, east, north))[0]


def _map_page(record: SurveyRecord, title: str, bounds: Sequence[float]) -> tuple[_Page, bool]:
    page = _Page(landscape=bounds[2] - bounds[0] > 1.15 * (bounds[3] - bounds[1]))
    width = page.width - 2 * _MARGIN
    top = page.write(_MARGIN, page.height - _MARGIN, wrapped(title, width / 17)[:2], 14, "bold")
    box = np.array([_MARGIN - 10, _MARGIN, width + 20, top - 4 - _MARGIN]) / ([page.width, page.height] * 2)
    ax = page.sheet.add_axes(tuple(box))
    labelled = draw_view(record, ax, bounds)
    for text in ax.texts:
        text.set_path_effects([])  # A halo would turn labels into outlines that a reader cannot search for.
    return page, labelled


def _closer_views(points: np.ndarray, parts: int | None = None) -> Iterator[tuple[float, ...]]:
    """Bounds that share the points equally, few enough in each for all to be labelled."""
    parts = parts or max(2, math.ceil(len(points) / _PLOTS_PER_VIEW))
    if len(points) < 2 * parts:
        return
    if parts == 1:
        yield (*points.min(axis=0), *points.max(axis=0))
        return
    points = points[np.argsort(points[:, 0] if np.argmax(np.ptp(points, axis=0)) == 0 else -points[:, 1])]
    cut = len(points) * (parts // 2) // parts
    yield from _closer_views(points[:cut], parts // 2)
    yield from _closer_views(points[cut:], parts - parts // 2)


def _list_pages(record: SurveyRecord, plots: list[dict[str, Any]], fields: Sequence[str]) -> Iterator[_Page]:
    def typed(name: str) -> list[str]:
        values = (plot[name] for plot in plots)
        return ["" if v is None else f"{v:.12g}" if isinstance(v, float) else str(v) for v in values]

    names = [
        plot["plot_id"] + (f"\nReserve {int(plot['reserve'])}" if plot.get("reserve") else "")
        for plot in plots
    ]
    statuses = ["" if plot["status"] in (PLANNED, RESERVE) else str(plot["status"]) for plot in plots]
    # On paper the headings and the rules give the kinds, so each row need not.
    reminder = how_to_record(record, fields)
    searches = [
        description(plot | {"reserve": 0, "status": PLANNED}).removesuffix(reminder) for plot in plots
    ]
    headings = {name: f"{name}\n({KIND_LABELS[kind]})" for name, kind in record.meta.options.kinds.items()}
    positions = [f"x {measure(round(plot['x'], 1))}\ny {measure(round(plot['y'], 1))}" for plot in plots]
    recorded = {name for plot in plots for name in field_data(plot)} - {*fields, NOTES}
    fields = [*fields, *(name for name in plots[0] if name in recorded)]

    first, further = _FIELDS_PER_PAGE
    columns: Columns = [
        ("Plot", 58, names),
        ("Latitude,\nlongitude", 60, [f"{plot['lat']:.6f}\n{plot['lon']:.6f}" for plot in plots]),
        ("Metres", 62, positions),
        ("What to search", 270 - 15 * len(fields[:first]), searches),
        ("Status", 60, statuses),
        *((headings.get(name, name), 62 if name in headings else 54, typed(name)) for name in fields[:first]),
    ]
    columns.append(("Notes", _LONG - 2 * _MARGIN - sum(column[1] for column in columns), typed(NOTES)))
    rules = [
        *instructions(record, fields),
        f"Latitude and longitude are WGS 84; x and y are in {crs_name(record)}.",
    ]
    yield from _table_pages(columns, rules)
    for start in range(first, len(fields), further):
        more = [(headings.get(name, name), 59.0, typed(name)) for name in fields[start : start + further]]
        yield from _table_pages([columns[0], *more], [])


def _table_pages(columns: Columns, rules: list[str]) -> Iterator[_Page]:
    edges = _MARGIN + np.cumsum([0, *(width for _, width, _ in columns)])

    def row(texts: Sequence[str], size: float) -> tuple[list[list[str]], float]:
        cells = [
            wrapped(text, (width - 2 * _PAD) / size)
            for text, width in zip(texts, np.diff(edges), strict=True)
        ]
        cells = [lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 1], "…"] for lines in cells]
        return cells, max(_ROW, 2 * _PAD + _LEADING * max(map(len, cells)))

    header = row([heading for heading, _, _ in columns], 1.15 * _SIZE)  # Bold type is wider.
    body = [row(texts, _SIZE) for texts in zip(*(texts for _, _, texts in columns), strict=True)]
    done = 0
    while done < len(body):
        page = _Page(landscape=True)
        top = page.write(_MARGIN, _SHORT - _MARGIN, [f"Crew {'_' * 46}      Date {'_' * 24}"], 9) - 7
        for rule in rules if done == 0 else ():
            top = page.write(_MARGIN, top, wrapped(rule, (_LONG - 2 * _MARGIN) / _SIZE), colour=MUTED) - 1
        levels, next_row = [top - 5], header
        while levels[-1] - next_row[1] >= _MARGIN:
            for index, lines in enumerate(next_row[0]):
                bold = next_row is header or index == 0
                page.write(edges[index] + _PAD, levels[-1] - _PAD, lines, weight="bold" if bold else "normal")
            levels.append(levels[-1] - next_row[1])
            done += next_row is not header
            if done == len(body):
                break
            next_row = body[done]
        segments = [[(edges[0], y), (edges[-1], y)] for y in levels]
        segments += [[(x, levels[0]), (x, levels[-1])] for x in edges]
        ruling = LineCollection(np.array(segments) / 72, colors="#8b9691", linewidths=0.5)
        page.sheet.add_artist(ruling).set_transform(page.sheet.dpi_scale_trans)
        yield page
