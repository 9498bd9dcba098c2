"""Run a command, and look into or edit a survey file as a GIS would."""

import sqlite3
from contextlib import closing

from click.testing import CliRunner

from geoslss.cli import main


def run(*words):
    return CliRunner().invoke(main, [str(word) for word in words], catch_exceptions=False)


def connect(path):
    """A connection that can change layers: their triggers name functions that only a GIS provides."""
    database = sqlite3.connect(path, isolation_level=None)
    for function in ("IsEmpty", "MinX", "MaxX", "MinY", "MaxY"):
        database.create_function(f"ST_{function}", 1, lambda geometry: 0)
    return closing(database)


def edit(path, script):
    with connect(path) as database:
        database.executescript(script)


def names(folder):
    return sorted(path.name for path in folder.iterdir())
