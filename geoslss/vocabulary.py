"""The fixed words of options and files. Plain Python, so that every front end can read it cheaply."""

from typing import Literal, get_args

PLANNED = "planned"
MEASURED = "measured"
INACCESSIBLE = "inaccessible"
NON_TARGET = "non-target"
UNKNOWN = "unknown"
REPLACED = "replaced"
RESERVE = "reserve"
STATUSES = {
    PLANNED: "Not visited yet. A plot with values counts as measured.",
    MEASURED: "Visited and measured.",
    INACCESSIBLE: "Part of the target, but it could not be measured.",
    NON_TARGET: "Not part of the target, such as a lake in a forest survey.",
    UNKNOWN: "Not reached, so nobody knows whether it is part of the target.",
    REPLACED: "Could not be measured, and the next reserve was measured instead.",
    RESERVE: "A reserve that was not needed.",
}

AMOUNT = "amount"
PER_HA = "per-ha"
PER_ACRE = "per-acre"
PER_KM = "per-km"
MEAN = "mean"
KINDS = {
    AMOUNT: "an amount in the plot",
    PER_HA: "a density per hectare",
    PER_ACRE: "a density per acre",
    PER_KM: "a density per km",
    MEAN: "a mean",
}
# A protocol has two more kinds: degrees round the compass, and classes whose shares of the ground are wanted.
DIRECTION = "direction"
PROPORTION = "proportion"
KIND_LABELS = {
    AMOUNT: "in the plot",
    PER_HA: "per hectare",
    PER_ACRE: "per acre",
    PER_KM: "per km",
    MEAN: "mean",
}
# The ground that was searched, where that was only part of a plot.
SEARCHED = "searched_m2"
SUBPLOT_AREA = "subplot_m2"
STARTERS = ("forest", "soil", "vegetation", "cruise", "prism")

FrameName = Literal["area", "sites", "lines"]
LayoutName = Literal["regular", "equal-area"]
UnitsName = Literal["metric", "us"]
Per = Literal["m2", "ha", "km2", "acre"]
Allocation = Literal["proportional", "equal", "neyman"]
Estimator = Literal["auto", "ht", "ratio"]
MissingPolicy = Literal["error", "adjust", "zero"]
Interval = Literal["auto", "t", "log"]
AbsentPolicy = Literal["empty", "unvisited"]
BelowLimitPolicy = Literal["zero", "half"]
UnlistedPolicy = Literal["zero", "missing"]

FRAMES: tuple[str, ...] = get_args(FrameName)
LAYOUTS: tuple[str, ...] = get_args(LayoutName)
UNITS: tuple[str, ...] = get_args(UnitsName)
PERS: tuple[str, ...] = get_args(Per)
ESTIMATORS: tuple[str, ...] = get_args(Estimator)
MISSING_POLICIES: tuple[str, ...] = get_args(MissingPolicy)
INTERVALS: tuple[str, ...] = get_args(Interval)
ABSENT_POLICIES: tuple[str, ...] = get_args(AbsentPolicy)
BELOW_LIMIT_POLICIES: tuple[str, ...] = get_args(BelowLimitPolicy)
UNLISTED_POLICIES: tuple[str, ...] = get_args(UnlistedPolicy)
WITH_REPLACEMENT = "srs"
# The variance estimators that need no design, each with its module in geoslss.variance. See units.py there.
UNIT_VARIANCES = {
    WITH_REPLACEMENT: "with_replacement",
    "stevens-olsen": "local_mean",
}
VARIANCE_METHODS = ("auto", "ht", "syg", "replicate", "residual", "smooth", "local", *UNIT_VARIANCES)
EXPORT_SUFFIXES = (".gpx", ".kml", ".kmz", ".shp", ".geojson", ".csv", ".xlsx", ".pdf", ".png", ".gpkg")
# The options of export that only some formats have a use for.
APPLIES_TO = {
    "--corners": (".gpx",),
    "--route": (".gpx",),
    "--field": (".csv", ".xlsx", ".pdf", ".shp", ".geojson"),
    "--tally": (".csv", ".xlsx", ".pdf"),
    "--crs": (".csv", ".xlsx", ".pdf", ".shp"),
}

# A plot's weight in hectares, kilometres of line, cubic metres or sites.
STANDS_FOR = "stands_for"
# The columns of `plots` that the plan fills in. They are never field data.
PLAN_COLUMNS = (
    "plot_id",
    "stratum",
    "level",
    "row",
    "col",
    "x",
    "y",
    "z",
    "lon",
    "lat",
    "z_top",
    "z_bottom",
    "pi",
    "weight",
    STANDS_FOR,
    "area_m2",
    "volume_m3",
    "replicate",
    "reserve",
    "search",
)
# A circle's centre, which is not its waypoint where the edge clips it. Only surveys of circles have these.
CENTRE_COLUMNS = ("centre_x", "centre_y", "centre_lon", "centre_lat")
DEFAULT_FIELDS = ("count",)


def plot_ids(count: int, first: int | None = None) -> list[str]:
    """Name plots within the six characters of an old GPS unit: after P99999 comes Q00000.

    If the survey began with only the `first` so many, their names stay as they were.

    Examples
    --------
    >>> plot_ids(2), plot_ids(100_001)[-3:]
    (['P001', 'P002'], ['P99999', 'Q00000', 'Q00001'])
    """
    width = min(max(3, len(str(first or count))), 5)
    return [f"{chr(ord('P') + i // 100_000)}{i % 100_000:0{width}d}" for i in range(1, count + 1)]
