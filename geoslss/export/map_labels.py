"""Plot labels, placed so that no label covers another or a plot."""

from __future__ import annotations

import numpy as np
import pandas as pd

from .crew import reserve_order

_SIDES = np.array([(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, 1), (1, -1), (-1, -1)])


def label_texts(plots: pd.DataFrame, with_panels: bool) -> tuple[np.ndarray, list[str]]:
    """One label for each place, with the index of its first plot. Voxels may share a place."""
    places: dict[tuple[float, float], list[tuple[int, str]]] = {}
    names = plots["plot_id"] + "/" + plots["panel"].astype(str) if with_panels else plots["plot_id"]
    columns = zip(plots["x"].round(3), plots["y"].round(3), names, reserve_order(plots), strict=True)
    for index, (x, y, name, reserve) in enumerate(columns):
        places.setdefault((x, y), []).append((index, f"{name} R{reserve}" if reserve else str(name)))
    texts = [
        "\n".join(name for _, name in stack) if len(stack) <= 3 else f"{stack[0][1]}\n+{len(stack) - 1} more"
        for stack in places.values()
    ]
    return np.array([stack[0][0] for stack in places.values()], dtype=int), texts


def place_labels(
    anchors: np.ndarray, texts: list[str], size: float, radius: float, frame: np.ndarray
) -> np.ndarray:
    """The offset of each label's centre from its anchor, or NaN where no side is free. All in points.

    `radius` is the markers' and `frame` holds the lower and upper corner that labels stay within.
    """
    count = len(anchors)
    lines = [text.split("\n") for text in texts]
    halves = np.array([(0.32 * size * max(map(len, text)), 0.58 * size * len(text)) for text in lines])
    # Boxes as centres and half sides: first the markers, then the labels as they are placed.
    centres = np.vstack([anchors, np.full((count, 2), np.inf)])
    sizes = np.vstack([np.full((count, 2), radius), halves])
    # The most hemmed-in choose first.
    crowding = [(np.abs(anchors - anchor) < 5 * size).all(axis=1).sum() for anchor in anchors]
    for index in np.argsort(-np.array(crowding), kind="stable"):
        half = halves[index]
        gap = np.where(_SIDES.all(axis=1, keepdims=True), 0.6 * radius, radius + 1.2)
        options = anchors[index] + _SIDES * (half + gap)
        overlaps = (np.abs(options[:, None] - centres) < half + sizes).all(axis=2)
        overlaps[:, index] = False
        inside = ((options - half >= frame[0]) & (options + half <= frame[1])).all(axis=1)
        free = inside & ~overlaps.any(axis=1)
        # A label that nearly touches another plot could be read as that plot's.
        close = (np.abs(options[:, None] - anchors) < half + radius + 0.6 * size).all(axis=2)
        close[:, index] = False
        if free.any():
            centres[count + index] = options[np.argmax(free * (2 - close.any(axis=1)))]
    offsets = centres[count:] - anchors
    return np.where(np.isfinite(offsets), offsets, np.nan)
