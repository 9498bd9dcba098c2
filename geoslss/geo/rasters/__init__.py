"""Rasters of any size, read in windows: their outlines, classes and values."""
