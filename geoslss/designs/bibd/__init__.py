"""Balanced incomplete block designs: b blocks of k out of a treatments, every pair together equally often."""

from .balance import check
from .catalogue import construct, status
from .suggest import nearest

__all__ = ["check", "construct", "nearest", "status"]
