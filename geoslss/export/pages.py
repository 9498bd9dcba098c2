"""Pages of text, drawings and ruled tables."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D

from ..units import METRIC, spoken
from .fonts import INK, MUTED, lettering, wrapped

SIGNED = f"Crew {'_' * 46}      Date {'_' * 24}"
# In points. Columns are given their widths for the long side of A4, and are narrowed to fit other paper.
LONG, MARGIN = METRIC.paper[0], 36.0
SIZE, _LEADING, _ROW, _PAD = 7.5, 9.4, 28.0, 4.0
_MOST_LINES = 12

Columns = list[tuple[str, float, list[str]]]  # heading, width and each plot's text


class Page(Artist):
    """A sheet of text. It draws lines of text directly, which is far quicker than a Text for each."""

    def __init__(self, landscape: bool) -> None:
        super().__init__()
        self.width, self.height = spoken().paper if landscape else spoken().paper[::-1]
        self.sheet = Figure(figsize=(self.width / 72, self.height / 72), dpi=72)
        self.sheet.add_artist(self)
        self._lines: list[tuple[float, float, str, float, str, str]] = []

    def write(
        self,
        x: float,
        top: float,
        lines: Sequence[str],
        size: float = SIZE,
        weight: str = "normal",
        colour: str = INK,
    ) -> float:
        """Write lines downwards from `top`, and return where they end."""
        step = _LEADING * size / SIZE
        self._lines += [
            (x, top - size - i * step, line, size, weight, colour) for i, line in enumerate(lines)
        ]
        return top - step * len(lines)

    def draw_path(self, path: Outline, **style: Any) -> None:
        """Draw a path whose coordinates are points on the page."""
        transform = Affine2D().scale(1 / 72) + self.sheet.dpi_scale_trans
        self.sheet.add_artist(PathPatch(path, transform=transform, **style))

    def draw(self, renderer: Any) -> None:
        for x, y, line, size, weight, colour in self._lines:
            if line:
                style = lettering(line)
                font = FontProperties(family=style["family"], size=size, weight=weight)
                context = renderer.new_gc()
                context.set_foreground(colour)
                renderer.draw_text(context, x, y, style["text"], font, 0)
                context.restore()


def table_pages(columns: Columns, rules: list[str], title: str = SIGNED) -> Iterator[Page]:
    """A table on as many pages as it takes, with `title` on each and the rules on the first."""
    room = spoken().paper[0] - 2 * MARGIN
    edges = MARGIN + np.cumsum([0, *(width for _, width, _ in columns)]) * room / (LONG - 2 * MARGIN)

    def row(texts: Sequence[str], size: float) -> tuple[list[list[str]], float]:
        cells = [
            wrapped(text, (width - 2 * _PAD) / size)
            for text, width in zip(texts, np.diff(edges), strict=True)
        ]
        cells = [lines if len(lines) <= _MOST_LINES else [*lines[: _MOST_LINES - 1], "…"] for lines in cells]
        return cells, max(_ROW, 2 * _PAD + _LEADING * max(map(len, cells)))

    header = row([heading for heading, _, _ in columns], 1.15 * SIZE)  # Bold type is wider.
    body = [row(texts, SIZE) for texts in zip(*(texts for _, _, texts in columns), strict=True)]
    done = 0
    while done < len(body):
        page = Page(landscape=True)
        top = page.write(MARGIN, page.height - MARGIN, [title], 9) - 7
        for rule in rules:
            top = page.write(MARGIN, top, wrapped(rule, room / SIZE), colour=MUTED) - 1
        levels, next_row, rules = [top - 5], header, []
        while levels[-1] - next_row[1] >= MARGIN:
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
