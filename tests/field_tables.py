"""Small synthetic tables of field data, and three plots to join them to."""

import pandas as pd

from geoslss.errors import collecting
from geoslss.files.counts import read_counts

PLOTS = pd.DataFrame({"plot_id": ["P001", "P002", "P003"], "area_m2": 100.0})
POINTS = PLOTS.assign(area_m2=0.0)


def frame(rows):
    """A table of text, from rows that are separated by bars."""
    header, *body = (row.split(",") for row in rows.split("|"))
    return pd.DataFrame(body, columns=header)


def heard(*args, **options):
    """The counts, and all the warnings as one text."""
    with collecting(relay=False) as warnings:
        return read_counts(*args, **options), " ".join(warnings)
