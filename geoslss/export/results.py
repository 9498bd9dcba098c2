"""A table of estimates as a CSV file."""

from __future__ import annotations

import os
from pathlib import Path

import pandas as pd

from ..disk.atomic import check_target, writing
from ..errors import GeoslssError
from .sheets import write_table


def check_results_target(path: str | os.PathLike[str], overwrite: bool) -> None:
    if Path(path).suffix.lower() != ".csv":
        raise GeoslssError(f"The table of estimates is written as CSV; got {path}. End its name in .csv.")
    check_target(path, overwrite)


def write_results(table: pd.DataFrame, path: str | os.PathLike[str], overwrite: bool) -> None:
    check_results_target(path, overwrite)
    with writing(path, overwrite) as scratch:
        write_table(table, scratch)
