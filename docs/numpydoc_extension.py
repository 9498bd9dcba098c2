"""Rewrite the few forms of numpydoc that mkdocstrings would show wrongly."""

from __future__ import annotations

import re
from typing import Any

import griffe


class Numpydoc(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is None:
            return
        text = re.sub(r"\[(\d+)\]_", r"[\1]", obj.docstring.value)
        text = re.sub(r"^\.\. \[(\d+)\]", r"\1.", text, flags=re.M)
        # The first of a set of choices would be shown as the default, whatever the signature says.
        obj.docstring.value = re.sub(r'^([\w, ]+ : )\{(".*?")\}', r"\1one of \2", text, flags=re.M)
