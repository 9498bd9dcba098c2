"""Latin-square field surveys: plan the plots, export them, and estimate totals from the counts."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import GeoslssError, GeoslssWarning

if TYPE_CHECKING:
    from .comparison import compare
    from .designs.factory import make_design
    from .planning.plan import plan
    from .survey import Survey, load

__all__ = [
    "GeoslssError",
    "GeoslssWarning",
    "Survey",
    "__version__",
    "compare",
    "load",
    "make_design",
    "plan",
]

# Imported on first use, so that `geoslss --help` and the QGIS toolbox load no GIS library.
_HOMES = {
    "Survey": "survey",
    "compare": "comparison",
    "load": "survey",
    "make_design": "designs.factory",
    "plan": "planning.plan",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'geoslss' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
