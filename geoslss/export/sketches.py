"""Pages of small drawings that show the crew which part of a clipped or split plot to search."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely

from ..storage.metadata import Metadata
from ..storage.record import SurveyRecord
from ..units import length_text, raised, spoken
from ..wording import figures, measure
from .crew import circle_rules
from .fonts import INK, MUTED, wrapped
from .map_ground import path_of
from .map_margin import scale_bar
from .map_symbols import PLOT_COLOUR
from .outlines import centre_name, circle_centres, partial_plots, whole_outlines
from .pages import MARGIN, SIZE, Page
from .slopes import inner_radii

_ACROSS = 3
_HIGH, _DRAWING = 178.0, 108.0  # points, for a whole sketch and for its plot
_STYLES = {
    "ground": {"fc": "#fbc9a8", "ec": PLOT_COLOUR, "lw": 0.9},
    "outline": {"fill": False, "ec": INK, "lw": 0.6, "ls": (0, (5, 3))},
    "subplot": {"fill": False, "ec": INK, "lw": 0.8, "ls": (0, (1, 2))},
    "frame": {"fill": False, "ec": "#c3cac6", "lw": 0.5},
    "waypoint": {"fc": PLOT_COLOUR, "ec": "white", "lw": 0.5},
    "ink": {"fill": False, "ec": INK, "lw": 0.8},
}


def sketch_pages(record: SurveyRecord) -> Iterator[Page]:
    """Sketch each plot that is not whole. With subplots, one whole plot comes first."""
    support, partial = record.meta.support, partial_plots(record)
    chosen = np.flatnonzero(partial).tolist()
    example = None
    if inner_radii(record) and record.meta.plan and not partial.all():
        example = int(partial.argmin())
        chosen.insert(0, example)
    if not chosen:
        return
    outlines, grounds = whole_outlines(record), record.footprints.geometry.to_numpy()
    centres = circle_centres(record) if support.is_circle else None
    per_page = _ACROSS * int((spoken().paper[0] - 3 * MARGIN) // _HIGH)
    for start in range(0, len(chosen), per_page):
        page = Page(landscape=False)
        room = page.width - 2 * MARGIN
        top = page.write(MARGIN, page.height - MARGIN, ["Which ground to search"], 12, "bold")
        top = page.write(MARGIN, top, wrapped(_key(record), room / SIZE)[:4], colour=MUTED) - 4
        shapes: dict[str, list[shapely.Geometry]] = {name: [] for name in _STYLES}
        for place, index in enumerate(chosen[start : start + per_page]):
            left, high = MARGIN + place % _ACROSS * room / _ACROSS, top - place // _ACROSS * _HIGH
            frame = (left, high - _HIGH, left + room / _ACROSS, high)
            plot, outline = record.plots.iloc[index], outlines[index]
            title = "Every whole plot" if index == example else plot["plot_id"]
            area = raised(spoken().plot_area.text(plot["area_m2"], figures))
            page.write(left + 6, high - 4, [f"{title}: {area}"], 8.5, "bold")
            centre = None if outline is None else outline.centroid
            waypoint = None if record.meta.taped else shapely.Point(plot["x"], plot["y"])
            _draw(record, page, shapes, frame, grounds[index], outline, centre, waypoint)
            if index != example:
                circle = None if centres is None else centres.iloc[index]
                page.write(left + 6, frame[1] + 22, _places(record.meta, plot, centre, circle), 7)
        for name, style in _STYLES.items():
            page.draw_path(path_of(shapes[name]), **style)
        yield page


def _key(record: SurveyRecord) -> str:
    meta = record.meta
    key = "Search only the shaded ground. The dashed line is the whole plot, and the cross is its centre. "
    key += "The x tape runs to the right." if meta.taped else "The dot is the waypoint. Grid north is up."
    if inner_radii(record):
        key += f" Dotted circles are subplots. {circle_rules(record)}"
    return key


def _places(
    meta: Metadata, plot: pd.Series, centre: shapely.Point | None, circle: pd.Series | None
) -> list[str]:
    """The coordinates to print under a sketch."""
    if meta.taped:
        if centre is None:
            return []
        x, y = (length_text(one, lambda mark: measure(round(mark, 2))) for one in (centre.x, centre.y))
        return [f"Centre at x {x}, y {y}"]
    lines = [f"Waypoint {plot['lat']:.6f}, {plot['lon']:.6f}"]
    if circle is not None and circle["apart"]:
        name = centre_name(plot["plot_id"])
        lines.insert(0, f"Centre {name} {circle['centre_lat']:.6f}, {circle['centre_lon']:.6f}")
    return lines


def _draw(
    record: SurveyRecord,
    page: Page,
    shapes: dict[str, list[shapely.Geometry]],
    frame: tuple[float, float, float, float],
    ground: shapely.Geometry,
    outline: shapely.Geometry | None,
    centre: shapely.Point | None,
    waypoint: shapely.Point | None,
) -> None:
    """Add one sketch's shapes, in points on the page."""
    left, bottom, right, top = frame
    low, high = np.reshape(shapely.total_bounds([ground, outline]), (2, 2))
    scale = (high - low).max() / _DRAWING
    middle = np.array([(left + right) / 2, top - 22 - _DRAWING / 2])

    def placed(shape: shapely.Geometry | None) -> shapely.Geometry:
        return shapely.transform(shape, lambda xy: middle + (xy - (low + high) / 2) / scale)

    shapes["frame"].append(shapely.box(*frame))
    shapes["ground"].append(placed(ground))
    shapes["outline"].append(placed(outline))
    if waypoint:
        shapes["waypoint"].append(placed(waypoint).buffer(2.6))
    strokes: list[list[tuple[float, float]]] = []
    if centre:
        x, y = placed(centre).coords[0]
        strokes += [[(x - 5, y), (x + 5, y)], [(x, y - 5), (x, y + 5)]]
        shapes["subplot"] += [placed(centre.buffer(radius)) for radius in inner_radii(record)]

    length, label = scale_bar(60 * scale)
    x, y = left + 7, bottom + 28
    strokes.append([(x, y + 3), (x, y), (x + length / scale, y), (x + length / scale, y + 3)])
    page.write(x + length / scale + 4, y + 7, [label], 7)
    x, y = right - 14, top - 18
    strokes += [[(x, y - 20), (x, y)], [(x - 3, y - 6), (x, y), (x + 3, y - 6)]]
    page.write(x - 2.7, y + 11, ["y" if record.meta.taped else "N"], 7.5)
    shapes["ink"] += map(shapely.LineString, strokes)
