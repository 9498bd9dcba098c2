"""Field data as people save it, joined to the survey's plots."""

from .read import Counts, Source, read_counts

__all__ = ["Counts", "Source", "read_counts"]
