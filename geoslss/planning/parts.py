"""The old home of `design_of`."""

from .stratum import design_of

__all__ = ["design_of"]
