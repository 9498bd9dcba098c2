"""Regions, rasters and coordinate reference systems. Nothing here knows of probabilities."""
