"""A PDF to print: maps, the plot list with room to write, sketches of clipped plots and a slope table."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.backends.backend_pdf import PdfPages

from .._version import __version__
from ..errors import GeoslssError
from ..progress import track
from ..protocols.model import Column
from ..storage.record import SurveyRecord
from ..units import spoken
from ..vocabulary import KIND_LABELS, PLANNED, RESERVE
from ..wording import measure
from . import forms, slopes
from .captions import coordinates, headline
from .crew import NOTES, description, directed, field_data, in_walking_order, instructions, rows
from .fonts import INK, MUTED, lettering, wrapped
from .grid import Grid, placed
from .maps import draw_view, whole_view
from .outlines import circle_centres
from .pages import LONG, MARGIN, SIGNED, Columns, Page, table_pages
from .sketches import sketch_pages

MAX_PRINTED_PLOTS = 5_000
_PLOTS_PER_VIEW = 120
_FIELDS_PER_PAGE = (4, 12)  # beside the descriptions, and on pages that continue them
_FORM_ROWS = 15
_CODES_ACROSS = 6


def write_pdf(
    record: SurveyRecord,
    table: pd.DataFrame,
    fields: Sequence[str],
    path: Path,
    tally: bool,
    declared: dict[str, Column],
    grid: Grid,
) -> None:
    """Write the maps, the list, the forms of a `tally` or a protocol, the sketches and the slopes."""
    if len(table) > MAX_PRINTED_PLOTS:
        raise GeoslssError(
            f"A PDF lists at most {MAX_PRINTED_PLOTS:,} plots, and this survey has {len(table):,}. "
            "Export the map as .png and the list as .xlsx or .csv."
        )
    pages = [*_map_pages(record, path.stem), *_list_pages(record, table, fields, tally, declared, grid)]
    if tally:
        rule = "Copy this page for each plot, and write one row for each individual."
        names = [_headings(record).get(name, name) for name in fields]
        pages += _form(names, [rule, record.meta.support.subplot_rule], {})
    pages += [*_protocol_pages(record, declared), *sketch_pages(record), *_slope_page(record)]
    about = {"Title": path.stem, "Creator": f"geoslss {__version__}", "CreationDate": None}
    with PdfPages(path, metadata=about) as document:
        for index in track(range(len(pages)), "Writing pages"):
            page = pages[index]
            survey = "" if page.sheet.axes else f" {headline(record)}."  # A map's caption has it.
            footer = f"Page {index + 1} of {len(pages)}.{survey}"
            page.write(MARGIN, MARGIN - 4, [footer], 6.8, colour=MUTED)
            document.savefig(page.sheet, facecolor="white")


def _map_pages(record: SurveyRecord, title: str) -> Iterator[Page]:
    page, labelled = _map_page(record, title, whole_view(record).tolist())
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


def _map_page(record: SurveyRecord, title: str, bounds: Sequence[float]) -> tuple[Page, bool]:
    page = Page(landscape=bounds[2] - bounds[0] > 1.15 * (bounds[3] - bounds[1]))
    width = page.width - 2 * MARGIN
    top = page.write(MARGIN, page.height - MARGIN, wrapped(title, width / 17)[:2], 14, "bold")
    box = np.array([MARGIN - 10, MARGIN, width + 20, top - 4 - MARGIN]) / ([page.width, page.height] * 2)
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


def _list_pages(
    record: SurveyRecord,
    table: pd.DataFrame,
    fields: Sequence[str],
    tally: bool,
    declared: dict[str, Column],
    grid: Grid,
) -> Iterator[Page]:
    meta, rules = record.meta, [*instructions(record, fields, tally), coordinates(record, grid)]
    # On paper the rules say what holds for every plot, so each row need not.
    table = directed(record, table)
    if circles := meta.support.is_circle:
        centres = circle_centres(record).filter(like="centre_")
        table = table.assign(**{name.removeprefix("centre_"): centres[name] for name in centres})
    plots = rows(in_walking_order(record, table))

    def typed(name: str) -> list[str]:
        values = (plot[name] for plot in plots)
        return ["" if v is None else f"{v:.12g}" if isinstance(v, float) else str(v) for v in values]

    names = [
        plot["plot_id"] + (f"\nReserve {int(plot['reserve'])}" if plot.get("reserve") else "")
        for plot in plots
    ]
    statuses = ["" if plot["status"] in (PLANNED, RESERVE) else str(plot["status"]) for plot in plots]
    searches = [description(plot | {"reserve": 0, "status": PLANNED}, meta) for plot in plots]
    headings = {name: name for name in declared} if meta.protocol else _headings(record)
    recorded = {name for plot in plots for name in field_data(plot, meta)} - {*fields, *declared, NOTES}
    fields = [
        *(() if tally else fields),
        *(name for name in declared if name != NOTES),
        *(name for name in plots[0] if name in recorded),
    ]

    first, further = _FIELDS_PER_PAGE
    columns: Columns = [("Plot", 58, names)]
    if meta.taped:
        tapes = dict(zip(record.plots["plot_id"], _tape_marks(record), strict=True))
        for axis, tape in enumerate("xy"):
            heading = "Centre on\n" * circles + f"{tape} tape ({spoken().length.symbol})"
            columns.append((heading, 76, [tapes[plot["plot_id"]][axis] for plot in plots]))
    else:
        degrees = [f"{plot['lat']:.6f}\n{plot['lon']:.6f}" for plot in plots]
        x, y = (one.round(grid.places - 2) for one in placed(record, pd.DataFrame(plots)[["x", "y"]], grid))
        marks = [f"x {east:.12g}\ny {north:.12g}" for east, north in zip(x, y, strict=True)]
        unit = grid.unit.split()[-1].capitalize()
        centre = "CENTRE\n" if circles else ""
        columns += [(f"{centre}Latitude,\nlongitude", 60, degrees), (centre + unit, 62, marks)]
    columns += [
        (
            "What to search",
            (240 if meta.taped else 270) - 15 * len(fields[:first]) + 140 * (not fields),
            searches,
        ),
        ("Status", 60, statuses),
        *((headings.get(name, name), 62 if name in headings else 54, typed(name)) for name in fields[:first]),
    ]
    columns.append(("Notes", LONG - 2 * MARGIN - sum(column[1] for column in columns), typed(NOTES)))
    yield from table_pages(columns, [*rules, *_legend(declared, fields[:first])])
    for start in range(first, len(fields), further):
        more = [(headings.get(name, name), 59.0, typed(name)) for name in fields[start : start + further]]
        yield from table_pages([columns[0], *more], _legend(declared, fields[start : start + further]))


def _headings(record: SurveyRecord) -> dict[str, str]:
    return {name: f"{name}\n({KIND_LABELS[kind]})" for name, kind in record.meta.kinds.items()}


def _tape_marks(record: SurveyRecord) -> list[list[str]]:
    """Where each plot's sides, or its centre, fall on the two tapes."""
    boxes = record.footprints.geometry.bounds.to_numpy()
    if record.meta.support.is_circle:
        boxes = np.tile(circle_centres(record)[["centre_x", "centre_y"]].to_numpy(), 2)
    return [
        [" to ".join(dict.fromkeys(map(measure, box[axis::2]))) for axis in (0, 1)]
        for box in (boxes / spoken().length.size).round(2)
    ]


def _protocol_pages(record: SurveyRecord, of_plots: dict[str, Column]) -> Iterator[Page]:
    """A form for each table, and then the lists of codes that are too long to stand above one."""
    sheets = forms.table_sheets(record, record.meta.protocol) if record.meta.protocol else []
    for sheet in sheets:
        rules = [" ".join(["Copy this page for each plot.", *sheet.rules])]
        yield from _form(list(sheet.columns), rules, sheet.columns, f"{sheet.title}      ")
    columns = [*of_plots.values(), *(one for sheet in sheets for one in sheet.columns.values())]
    for name, codes in dict.fromkeys((one.name, tuple(forms.codes(one))) for one in columns):
        if len(codes) > forms.MOST_CODES:
            # Three codes to a cell fill the height of a row.
            cells = ["\n".join(codes[i : i + 3]) for i in range(0, len(codes), 3)]
            cells += [""] * (-len(cells) % _CODES_ACROSS)
            width = (LONG - 2 * MARGIN) / _CODES_ACROSS
            lists = [(name, width, cells[i::_CODES_ACROSS]) for i in range(_CODES_ACROSS)]
            yield from table_pages(lists, [], f"Codes for {name}")


def _legend(declared: dict[str, Column], names: Sequence[str]) -> list[str]:
    """What to write in some columns, cut to leave the page room for its rows."""
    lines = forms.legend({name: declared[name] for name in names if name in declared})
    return [textwrap.shorten(line, 500, placeholder="…") for line in lines]


def _form(
    headings: Sequence[str], rules: list[str], declared: dict[str, Column], title: str = ""
) -> Iterator[Page]:
    """Blank rows for one plot. Further columns go on further pages, whose rows match by their numbers."""
    most = _FIELDS_PER_PAGE[1] - 2
    headings = [name for name in headings if name != NOTES]
    for start in range(0, max(len(headings), 1), most):
        names = headings[start : start + most]
        widths = [34.0, *[min(110, 620 / max(len(names), 1))] * len(names)]
        sized = zip(["No.", *names, "Notes"], [*widths, LONG - 2 * MARGIN - sum(widths)], strict=True)
        columns = [(name, width, [""] * _FORM_ROWS) for name, width in sized]
        yield next(
            table_pages(columns, [*rules, *_legend(declared, names)], f"{title}Plot {'_' * 16}      {SIGNED}")
        )


def _slope_page(record: SurveyRecord) -> Iterator[Page]:
    if slopes.has_distances(record):
        headings, lines = slopes.slope_table(record)
        columns = [(heading, 76.0, texts) for heading, *texts in zip(headings, *lines, strict=True)]
        yield from table_pages(columns, [slopes.HOW], f"Distances along a slope, in {spoken().length.many}")
