"""What must be said of every result that is not for the whole region, or not from all the plots."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from ..units import SYSTEMS


def scope_sentences(facts: Mapping[Any, Any]) -> Iterator[str]:
    if inset := facts.get("inset_m"):
        margin = SYSTEMS[facts["units"]].length.text(inset, "g")
        yield f"All results are for the inner ground only: that {margin} or more from the region's edge."
    if panels := facts.get("panels"):
        noun = "panels" if "," in panels else "panel"
        yield f"Only the plots of {noun} {panels} were used."
