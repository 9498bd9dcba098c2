"""Variances and intervals of a total, from one sample. Nothing here knows of maps or files."""
