"""Latin-square field surveys: plan the plots, export them, and estimate totals from the counts."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._version import __version__
from .errors import GeoslssError, GeoslssWarning

if TYPE_CHECKING:
    from .api.plan import plan
    from .api.protocol import protocol
    from .api.size import sample_size
    from .api.survey import Survey, load
    from .comparison import compare
    from .designs.factory import make_design

__all__ = [
    "GeoslssError",
    "GeoslssWarning",
    "Survey",
    "__version__",
    "compare",
    "load",
    "make_design",
    "plan",
    "protocol",
    "sample_size",
]

# Imported on first use, so that `geoslss --help` and the QGIS toolbox load no GIS library.
_HOMES = {
    "Survey": "api.survey",
    "compare": "comparison",
    "load": "api.survey",
    "make_design": "designs.factory",
    "plan": "api.plan",
    "protocol": "api.protocol",
    "sample_size": "api.size",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'geoslss' has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
