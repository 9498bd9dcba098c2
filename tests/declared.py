"""Small synthetic surveys and tables, for tests of protocols. Each plot is 400 m2 of 100 ha."""

import io
from functools import cache
from pathlib import Path

import pandas as pd

import geoslss
from geoslss.errors import collecting
from geoslss.protocols.files import parse_protocol
from geoslss.protocols.lookups import read_lookup

PER_HA = 25


@cache
def quadrats(n=4, **options):
    return geoslss.plan("1000x1000", n, cell_size=20, design="srs", seed=5, **options)


@cache
def points(n=4):
    return geoslss.plan("1000x1000", n, design="srs", seed=5)


def protocol(text, folder=Path()):
    return parse_protocol(text, "p.toml", lambda file: read_lookup(folder, file))


def table(rows):
    """Rows of CSV with | between them, as text, so that nothing is parsed before geoslss sees it."""
    return pd.read_csv(io.StringIO(rows.replace("|", "\n")), dtype=str, keep_default_na=False)


def _tables(rows):
    if isinstance(rows, list):
        return [_tables(one) for one in rows]
    return table(rows) if isinstance(rows, str) else rows


def estimate(survey, text, rows, **options):
    """The estimates by name. Their warnings are in `attrs`."""
    declared = protocol(text) if isinstance(text, str) else text
    with collecting(relay=False):
        found = survey.estimate(_tables(rows), protocol=declared, **options)
    indexed = found.set_index("variable")
    indexed.attrs = found.attrs
    return indexed


def said(estimates):
    return " ".join(estimates.attrs["warnings"])


def problems(survey, text, rows, **options):
    """Each problem's plot, line, column and kind."""
    with collecting(relay=False):
        found = survey.check(_tables(rows), protocol=protocol(text), **options)
    return [tuple(row) for row in found[["plot_id", "line", "column", "code"]].to_numpy()]
