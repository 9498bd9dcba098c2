"""The options of `estimate`."""

from __future__ import annotations

from dataclasses import replace

from .. import vocabulary
from . import shared
from .declaration import EVERYDAY, READING, Box, Option, in_groups


def _columns(flag: str, label: str, help: str, keyword: str = "") -> Option:
    return Option(f"{flag} COLUMN", label, help, keyword=keyword, repeatable=True)


def _condition(flag: str, label: str, help: str) -> Option:
    # A condition may hold commas, so the dialog takes one, whole.
    return Option(f"{flag} CONDITION", label, help, repeatable=True, dialog=[Box(widget="Text")])


_EVERYDAY = [
    shared.SURVEY,
    Option(
        "COUNTS",
        "Counts",
        "A table or layer with a plot_id column. Leave it blank to read the values in the plots layer.",
        "table",
        repeatable=True,
        dialog=[
            Box(widget="Table"),
            Box(
                "MORE_COUNTS",
                "Files",
                "Further files of counts",
                "The files of other crews, or a form's repeat group. They are merged with the counts.",
                group=READING,
            ),
        ],
    ),
    shared.PROTOCOL,
    _columns("--value", "Columns to estimate", "What to estimate. By default, all numbers.", "values"),
    Option("--by COLUMN", "Group by", "Estimate for each class of this column, such as habitat or stratum."),
    Option(
        "--per UNIT",
        "Give densities per",
        "The ground that densities are given for: m2, ha, km2 or acre. By default, as the survey's units "
        "say.",
        choices=vocabulary.PERS,
    ),
    Option(
        "--missing",
        "Plots without a value",
        "For plots without a value: error stops and names them, adjust takes them to be like the measured "
        "plots, and zero takes them to be empty.",
        default="error",
        choices=vocabulary.MISSING_POLICIES,
    ),
    Option(
        "--output FILE.csv",
        "Estimates",
        "Write the estimates as a table, with a row for each value and group.",
        "output",
        short="-o",
        dialog=[Box(widget="ResultTable")],
        python=False,
    ),
    Option(
        "--report FILE.html",
        "Report",
        "Write one web page with the map, the estimates and a methods paragraph.",
        "output",
        dialog=[Box(settings={"fileFilter": "HTML files (*.html)"})],
    ),
]
_MEANING = [
    _columns("--amount", "Amounts in the plot", "Estimate an amount found in each plot, whatever its name."),
    _columns("--per-ha", "Densities per hectare", "Estimate a density, like t/ha. It gives a total too."),
    _columns("--per-acre", "Densities per acre", "Estimate a density, like ft2/acre, and its total."),
    _columns("--per-km", "Densities per km", "On lines: estimate a density, like fish/km, and its total."),
    _columns("--mean", "Means", "Estimate a mean, like cover or pH. It is never added up."),
    Option(
        "--derive NAME=FORMULA",
        "Derived columns",
        "A new column, worked out row by row, like ba = pi * (dbh / 200)^2.",
        repeatable=True,
        # A formula may hold commas.
        dialog=[Box(widget="Lines")],
    ),
    Option(
        "--species COLUMN",
        "Species column",
        "Long tables: the column of each row's species, size class or layer. Two columns are crossed.",
        repeatable=True,
    ),
    Option("--tally", "Each row is one individual", "Long tables: count the rows of each plot.", "switch"),
    Option(
        "--absent",
        "Plots with no rows",
        "Long tables: was a plot with no rows empty, or not visited?",
        choices=vocabulary.ABSENT_POLICIES,
        dialog=[Box(settings={"defaultValue": "not stated"})],
    ),
    Option(
        "--unlisted",
        "Species or layers with no row",
        "Was a species or layer with no row in a plot absent (zero), or not measured (missing)?",
        choices=vocabulary.UNLISTED_POLICIES,
    ),
    _columns(
        "--subplots", "Subplot column", "The column, or columns, that number the quadrats or cores of a plot."
    ),
    Option(
        "--composite COLUMN",
        "Composite samples",
        "The column that names the composite in which each plot was mixed, such as replicate.",
    ),
]
_QUANTITIES = [
    _columns("--proportion", "Proportions", "The share of the ground in each class, such as yes and no."),
    Option("--ratio A/B", "Ratios", "The ratio of two columns' totals, like dead/trees.", repeatable=True),
    Option(
        "--quantile P",
        "Quantiles",
        "A quantile over the ground, like 0.5 for the median.",
        "float",
        "quantiles",
        repeatable=True,
    ),
    Option(
        "--above VALUE",
        "Thresholds",
        "The share of the ground with a value above this.",
        "float",
        repeatable=True,
    ),
    Option(
        "--accuracy MAP REFERENCE",
        "Accuracy of a map",
        "The column of the map's classes, such as stratum, and that of the true classes.",
    ),
    Option("--change BEFORE AFTER", "Change between two columns", "The earlier column, and the later one."),
    Option(
        "--baseline COUNTS",
        "Earlier counts",
        "An earlier visit to these plots, for change.",
        "table",
        repeatable=True,
        dialog=[
            Box(widget="Table"),
            Box(
                "MORE_BASELINE",
                "Files",
                "Further files of earlier counts",
                "The earlier visit's files of other crews or panels.",
            ),
        ],
    ),
    _condition("--baseline-where", "Rows of the earlier visit", "The earlier rows, like year = 2021."),
]
_READING = [
    _condition("--where", "Read only the rows where", "Read only such rows, like year = 2026."),
    Option(
        "--layer NAME",
        "Sheets or layers",
        "The sheet, layer or zipped file to read, in a file with several.",
        repeatable=True,
        # A sheet's name may hold a comma.
        dialog=[Box(widget="Lines")],
    ),
    Option("--id-column COLUMN", "Column of plot names", "The column of plot names, if it is not found."),
    Option(
        "--below-limit",
        "Values below a detection limit",
        "Take ND or <0.5 as zero, or as half the detection limit.",
        choices=vocabulary.BELOW_LIMIT_POLICIES,
        dialog=[Box(settings={"defaultValue": "not stated"})],
    ),
    Option(
        "--decimal MARK",
        "Decimal mark",
        "A point or a comma, if 1,250 could be read in two ways.",
        dialog=[Box(widget="DecimalMark")],
    ),
    Option("--encoding NAME", "Text encoding", "The text encoding, like cp1250, if letters come out wrong."),
]
_METHODS = [
    Option(
        "--target-error PERCENT",
        "Target error (%)",
        "Say how many more plots would bring each error down to this.",
        "float",
    ),
    shared.CONFIDENCE,
    shared.PANEL,
    Option(
        "--adjust-by COLUMN",
        "Adjust for lost plots within",
        "A column of classes, known for lost plots too. Those are like the measured plots of their class.",
    ),
    Option(
        "--merge-strata A,B",
        "Strata to merge",
        "Treat strata that have too few plots for a variance as one, like bog,fen.",
        repeatable=True,
        dialog=[Box(widget="Groups")],
    ),
    replace(
        shared.COVARIATE,
        help="A raster of measurements, such as elevation, for a regression estimate. Every band is used.",
    ),
    shared.COVARIATE_CLASSES,
    shared.ASSUME_CRS,
    Option(
        "--variance",
        "Variance method",
        "auto picks a method that suits the design and is never negative. The report says which. "
        "srs is the textbook formula for a stratified random sample, and stevens-olsen is "
        "spsurvey's local neighbourhood estimator.",
        default="auto",
        choices=vocabulary.VARIANCE_METHODS,
    ),
    Option(
        "--estimator",
        "Estimator",
        "ht weights each plot by its inclusion probability. ratio also scales to the region's known area. "
        "auto is ratio when part of the grid is outside; with weights, it is ratio for densities and means.",
        default="auto",
        choices=vocabulary.ESTIMATORS,
    ),
    Option(
        "--interval",
        "Kind of interval",
        "auto keeps the limits within what is possible. t is symmetric. log is on the log scale.",
        default="auto",
        choices=vocabulary.INTERVALS,
    ),
    shared.OVERWRITE_RESULTS,
    shared.JSON,
]
OPTIONS = in_groups(
    {
        EVERYDAY: _EVERYDAY,
        "What the table means, if there is no protocol": _MEANING,
        "Proportions, quantiles, map accuracy and change": _QUANTITIES,
        READING: _READING,
        "Methods and more": _METHODS,
    }
)
