"""The geoslss toolbox for QGIS. It gathers inputs and shows results; the core runs in a child process.

This package runs on the Python of any QGIS from 3.22, which may be as old as 3.8.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .provider import Plugin

    return Plugin(iface)
