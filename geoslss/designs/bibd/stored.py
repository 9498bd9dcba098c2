"""Designs that took a long search, kept as a group of symmetries and one block from each orbit.

tools/find_block_designs.py finds them and writes stored.jsonl.
"""

from __future__ import annotations

import json
from functools import cache, partial
from importlib.resources import files
from typing import Any

import numpy as np

from .families import Offers


def stored(a: int, k: int) -> Offers:
    """The stored designs with blocks of k out of a treatments."""
    for entry in _entries().get((a, k), []):
        yield entry["b"], partial(develop, entry["generators"], entry["base"], entry["copies"])


def develop(generators: list[list[int]], base: list[list[int]], copies: list[int]) -> np.ndarray:
    """All images of the base blocks under a permutation group, each orbit taken `copies` times."""
    blocks = []
    for block, times in zip(base, copies, strict=True):
        orbit = [tuple(sorted(block))]
        seen = set(orbit)
        for member in orbit:
            for generator in generators:
                image = tuple(sorted(generator[point] for point in member))
                if image not in seen:
                    seen.add(image)
                    orbit.append(image)
        blocks += orbit * times
    return np.array(blocks)


@cache
def _entries() -> dict[tuple[int, int], list[dict[str, Any]]]:
    entries: dict[tuple[int, int], list[dict[str, Any]]] = {}
    text = files("geoslss.designs.bibd").joinpath("stored.jsonl").read_text(encoding="utf-8")
    for entry in map(json.loads, text.splitlines()):
        entries.setdefault((entry["a"], entry["k"]), []).append(entry)
    return entries
