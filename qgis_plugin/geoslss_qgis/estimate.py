"""Estimate from counts."""

from __future__ import annotations

import json
from typing import Any

from qgis.core import QgsProcessing, QgsProcessingParameterMultipleLayers

from .algorithm import Algorithm, Run
from .common import LAYER, SURVEY
from .layers import TABLES, Table
from .library import LIBRARY
from .options import Choice, DecimalMark, Destination, Groups, Names, Number, Option, Pair, Switch
from .results import ResultTable


class Files(Option):
    parameter_class = QgsProcessingParameterMultipleLayers
    defaults = {"optional": True, "layerType": QgsProcessing.SourceType.TypeFile}

    def paths(self, run: Run) -> list[str]:
        given = run.parameters.get(self.name)
        return run.algorithm.parameterAsFileList(run.parameters, self.name, run.context) if given else []


COUNTS = Table(
    "COUNTS",
    "Counts",
    "A table or layer with a plot_id column. Leave it blank if the values are typed into the plots layer.",
    types=TABLES,
)
MORE_COUNTS = Files(
    "MORE_COUNTS",
    "Further files of counts",
    "The files of other crews, or the table of a form's repeat group. They are merged with the counts.",
)
BASELINE = Table(
    "BASELINE",
    "Earlier counts",
    "A table from an earlier visit to the same plots, to estimate change.",
    types=TABLES,
)
OUTPUT = ResultTable(
    "OUTPUT", "Estimates", "One row per value and group, with standard errors and intervals."
)
ADVANCED = [
    MORE_COUNTS,
    Number("CONFIDENCE", "Confidence level", "Of the intervals, between 0 and 1. Default: 0.95.", maxValue=1),
    Choice(
        "VARIANCE",
        "Variance method",
        "auto picks one that suits the design and is never negative. The report says which.",
        options=LIBRARY["variance_methods"],
    ),
    Choice(
        "ESTIMATOR",
        "Estimator",
        "ht weights each plot by its chance of being drawn. ratio also scales to the region's known area, "
        "which helps when part of the grid is outside.",
        options=LIBRARY["estimators"],
    ),
    Choice(
        "INTERVAL",
        "Kind of interval",
        "auto keeps the limits within what is possible. t is symmetric. log is on the log scale.",
        options=LIBRARY["intervals"],
    ),
    Option(
        "ADJUST_BY",
        "Adjust for lost plots within",
        "A column of classes that is known for lost plots too. They are taken to be like the measured plots "
        "of their class.",
    ),
    Names("AMOUNT", "Amounts in the plot", "Columns that hold what was found, whatever their names suggest."),
    Names("PROPORTION", "Proportions", "Columns, such as yes or no, whose share of the region you want."),
    Names("RATIO", "Ratios", "Ratios of two columns, such as dead/trees, with commas between them."),
    Pair("CHANGE", "Change between two columns", "The earlier column, a comma, and the later one."),
    BASELINE,
    Option(
        "BASELINE_WHERE", "Rows of the earlier visit", "A condition such as year = 2021, to estimate change."
    ),
    Groups(
        "MERGE_STRATA",
        "Strata to merge",
        "Join strata that have too few plots for a variance, such as bog,fen. Semicolons part the groups.",
    ),
    Option("ID_COLUMN", "Column of plot names", "Needed only if it is called something unlike plot_id."),
    Option(
        "SPECIES", "Species column", "For a table with a row per plot and species: the column that names it."
    ),
    Switch("TALLY", "Each row is one individual", "Count the rows of each plot, as in a list of trees."),
    Choice(
        "ABSENT",
        "Plots with no rows",
        "In a table with a row per species or individual: was such a plot empty, or not visited?",
        options=["not stated", *LIBRARY["absent_policies"]],
        defaultValue="not stated",
    ),
    Option(
        "SUBPLOTS",
        "Subplot column",
        "For a table with a row per quadrat or core: the column that numbers them.",
    ),
    Choice(
        "UNLISTED",
        "Species or layers with no row",
        "Was one that a plot's rows do not mention absent (zero), or not measured (missing)?",
        options=["auto", *LIBRARY["unlisted_policies"]],
    ),
    Option("WHERE", "Read only the rows where", "A condition on the counts, such as year = 2026."),
    Choice(
        "BELOW_LIMIT",
        "Values below a detection limit",
        "Take ND or <0.5 as zero, or as half the limit.",
        options=["not stated", *LIBRARY["below_limit_policies"]],
        defaultValue="not stated",
    ),
    LAYER,
    Option("ENCODING", "Text encoding", "Such as cp1250, if the letters of a CSV file come out wrong."),
    DecimalMark("DECIMAL", "Decimal mark", "Needed if 1,250 could be read in two ways."),
    Switch(
        "OVERWRITE",
        "Replace existing files",
        "Untick to keep an earlier report or CSV file.",
        defaultValue=True,
    ),
]
for _option in ADVANCED:
    _option.advanced = True


class Estimate(Algorithm):
    command = "estimate"
    title = "Estimate from counts"
    about = [
        "Turns the values from the plots into totals, means and densities, with intervals and a report.",
        "Type the values into the survey's plots layer and save the edits, or choose a table of counts. "
        "Write 0 where nothing was found: a blank is never taken for zero.",
        "The status of a plot sets its weight:",
        *(f"{status}: {meaning}" for status, meaning in LIBRARY["statuses"].items()),
    ]
    options = [
        SURVEY,
        COUNTS,
        Names(
            "VALUE", "Columns to estimate", "Names with commas between them. Default: all that hold values."
        ),
        Names("PER_HA", "Densities per hectare", "Columns such as t/ha or stems/ha. They give totals too."),
        Names("MEAN", "Means", "Columns such as cover, pH or height, which are averaged and never added up."),
        Option("BY", "Group by", "Also estimate for each value of this column, such as habitat or stratum."),
        Choice(
            "MISSING",
            "Plots without a value",
            "error stops and names them. adjust assumes that they are like the measured plots. zero "
            "assumes that they were empty.",
            options=LIBRARY["missing_policies"],
            defaultValue="error",
        ),
        *ADVANCED,
        OUTPUT,
        Destination(
            "REPORT",
            "Report",
            "One web page with the map, the estimates and a methods paragraph.",
            fileFilter="HTML files (*.html)",
        ),
    ]

    def execute(self, run: Run) -> None:
        files = [path for path in (SURVEY.value(run), COUNTS.value(run), *MORE_COUNTS.paths(run)) if path]
        OUTPUT.protect(run, files)
        # The core writes CSV itself, so that a spreadsheet takes none of its text for a formula.
        as_csv = []
        if OUTPUT.target(run).lower().endswith(".csv"):
            run.results[OUTPUT.name] = self.parameterAsOutputLayer(run.parameters, OUTPUT.name, run.context)
            as_csv = [f"--output={run.results[OUTPUT.name]}"]
        answer = json.loads(run.call(files, "--json", *as_csv, without=[SURVEY, COUNTS, MORE_COUNTS]))
        if not as_csv:
            OUTPUT.write(run, answer["estimates"])
        for row in answer["estimates"]:
            run.feedback.pushInfo(_headline(row, answer["confidence"]))
        for sentence in [*answer["assumptions"], *answer["reading"]["summary"]]:
            run.feedback.pushInfo(run.reword(sentence))


def _headline(row: dict[str, Any], confidence: float) -> str:
    measure = "mean" if row["total"] is None else "total"
    name = row["variable"] + (f", {row['by']} {row['domain']}" if row["by"] else "")
    value, low, high = (row[measure + part] for part in ("", "_low", "_high"))
    if value is None:
        return f"{name}: no estimate"
    interval = (
        "no interval" if low is None else f"{100 * confidence:g}% interval {_figure(low)} to {_figure(high)}"
    )
    return f"{name}: {row['kind']} {_figure(value)} ({interval})"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
