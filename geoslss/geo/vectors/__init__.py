"""Polygons from vector files and tables, as people save them."""
