"""The features' own attributes: carried on the plots, and used as weights and covariates."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from ..errors import GeoslssError, listed, warn
from ..fill_codes import fill_warning
from ..frames.frame import Positions
from ..geo.crs import transform
from ..geo.overlaps import counted_once
from ..geo.rasters.classes import stratum_name
from ..geo.rasters.covariates import covariates_of, rasters_in, weights_at
from ..geo.rasters.opening import is_raster
from ..geo.region import Region
from ..geo.strata import find_field
from ..geo.vectors.features import Features
from ..geo.weights import check_positive
from ..options.plan_options import TAKEN_NAMES, PlanOptions
from ..tables.numbers import read_column
from ..units import spoken
from ..vocabulary import CENTRE_COLUMNS, SEARCHED

_EVERY = "all"
_PREFIX = "attr_"


def with_attributes(region: Region, options: PlanOptions) -> tuple[Region, PlanOptions]:
    """Keep the attributes that are needed, under names that a survey has free; the options follow."""
    if options.frame == "lines":
        region = _without_overlaps(region, options)
    features, listing = region.features, options.frame != "area"
    if features is not None and region.strata_field is not None:
        features.check_spelling(region.strata_field)
    asked = options.attributes or [_EVERY] * listing
    if not asked:
        return replace(region, features=None), options
    if features is None:
        raise GeoslssError(
            "--attribute copies the fields of features, but the region has none. Leave it out."
        )
    carried = [column for name in asked for column in _named(features, name)]
    used = [options.weights, *(options.covariates or ()), *(options.covariate_classes or ())] * listing
    fields = {name: column for name in used if (column := find_field(features, name)) is not None}
    taken = {
        *TAKEN_NAMES,
        *CENTRE_COLUMNS,
        SEARCHED,
        spoken().searched,
        "panel",
        "stage",
        *map(str.lower, options.fields),
    }
    names: dict[Any, str] = {}
    for column in dict.fromkeys([*carried, *fields.values()]):
        features.check_spelling(column)
        _warn_if_in_doubt(features, column)
        name = str(column).strip()
        while not name or name.lower() in taken:
            name = _PREFIX + name
        names[column] = name
        taken.add(name.lower())
    table = pd.DataFrame(
        {name: _plain(features.table[column]) for column, name in names.items()}, range(len(features.table))
    )

    def renamed(given: Any) -> Any:
        return names[fields[given]] if given in fields else given

    return replace(region, features=replace(features, table=table)), replace(
        options,
        attributes=[names[column] for column in dict.fromkeys(carried)],
        weights=renamed(options.weights),
        covariates=options.covariates and list(map(renamed, options.covariates)),
        covariate_classes=options.covariate_classes and list(map(renamed, options.covariate_classes)),
    )


def _without_overlaps(region: Region, options: PlanOptions) -> Region:
    assert region.features is not None
    field = find_field(region.features, options.weights)
    return counted_once(region, None if field is None else region.features.numbers(field, "--weights"))


def _warn_if_in_doubt(features: Features, field: Any) -> None:
    """A formula would later read such a cell by the decimal mark of the counts."""
    cells = features.table[field].to_numpy()
    if cells.dtype != object or not read_column(cells[:20]).numeric.any():
        return
    readings = read_column(cells)
    if (readings.numeric | readings.blank).all() and readings.doubtful.any() and not readings.marks():
        row = readings.doubtful.argmax()
        warn(
            f"The field {field} of {features.name} is kept as text, since {cells[row]} may be "
            f"{readings.point[row]:g} or {readings.comma[row]:g}. Before you calculate with it, remove any "
            "marks of thousands and plan again."
        )


def _named(features: Features, name: str) -> list[Any]:
    if (column := find_field(features, name)) is not None:
        return [column]
    if name.strip().lower() == _EVERY:
        return [column for column in features.table if features.table[column].dtype.name != "geometry"]
    if "," in name:
        return [column for word in name.split(",") for column in _named(features, word)]
    raise _no_field("--attribute", name, features, "")


def _no_field(flag: str, name: Any, features: Features, nor: str) -> GeoslssError:
    known = listed(features.table.columns, 30) or "none"
    return GeoslssError(f"{flag} {name} is not a field of {features.name}{nor}. Its fields are: {known}.")


def _plain(column: pd.Series) -> np.ndarray:
    """Whole numbers, floats or text: what every format can keep."""
    column = column.infer_objects()
    # Whole numbers with gaps become floats, which would round a long barcode.
    too_long = column.dtype.kind in "iu" and column.hasnans and (column.abs() > 2**53).any()
    if column.dtype.kind in "biuf" and not too_long:
        whole = column.dtype.kind != "f" and not column.hasnans
        return column.to_numpy(np.int64) if whole else column.to_numpy(float, na_value=np.nan)
    values = column.astype(object).to_numpy(copy=True)
    if pd.api.types.infer_dtype(values) != "string":
        values = np.array([str(value) for value in values], dtype=object)
    values[column.isna().to_numpy()] = None
    return values


def attributes_at(
    region: Region, plots: dict[str, np.ndarray], rows: np.ndarray | None, names: list[str]
) -> dict[str, np.ndarray]:
    """The attributes of each plot's feature: without `rows`, of the polygon that holds its waypoint."""
    features = region.features
    if features is None or not names:
        return {}
    if rows is None:
        points = shapely.points(*transform(plots["x"], plots["y"], region.crs, features.crs))
        plot, feature = shapely.STRtree(features.geometries).query_nearest(points)
        rows = np.full(len(points), len(features.geometries))
        np.minimum.at(rows, plot, feature)
        values = features.table[names].iloc[feature].assign(plot_id=plots["plot_id"][plot]).drop_duplicates()
        if (torn := values["plot_id"].duplicated()).any():
            warn(
                f"Plot {listed(values['plot_id'][torn].unique())} lies in several features whose attributes "
                "differ, and carries those of the first."
            )
    return {name: features.table[name].to_numpy()[rows] for name in names}


def feature_weights(region: Region, source: Any, options: PlanOptions) -> np.ndarray:
    """A positive weight for each site or line: a field, or a raster's value at a site."""
    features = region.features
    assert features is not None
    if options.weights in features.table:
        weights = features.numbers(options.weights, "--weights")
    elif options.frame == "sites" and is_raster(source):
        points = shapely.get_coordinates(shapely.point_on_surface(features.geometries))
        weights = weights_at(source, region, options.assume_crs, *points.T)
    else:
        raise _no_field("--weights", options.weights, features, ", nor a raster" * (options.frame == "sites"))
    if (wrong := ~(weights > 0) | np.isinf(weights)).any():
        raise GeoslssError(
            f"--weights {options.weights} is blank, infinite or not above 0 for feature "
            f"{features.called(wrong)}, which could then never be drawn. Give it a small weight, "
            "or leave it out with --where."
        )
    check_positive(weights)
    return weights / weights.mean()


def _covariate(features: Features, name: str) -> np.ndarray:
    numbers = features.numbers(name, "--covariate", "Give classes to --covariate-classes.")
    if told := fill_warning(f"The covariate {name}", numbers, None, "leave those cells blank"):
        warn(told)
    return numbers


class Known:
    """The covariates of a plan: the bands of rasters and, for sites and lines, fields of the features."""

    def __init__(self, region: Region, options: PlanOptions, continuous: Any, classes: Any) -> None:
        features = region.features if options.frame != "area" else None
        rasters: list[list[Any]] = [[], []]
        fields: list[list[str]] = [[], []]
        given = (
            ("--covariate", continuous, options.covariates),
            ("--covariate-classes", classes, options.covariate_classes),
        )
        for kind, (flag, sources, names) in enumerate(given):
            for source, name in zip(rasters_in(sources), names or (), strict=True):
                if features is not None and name in features.table:
                    fields[kind].append(name)
                elif features is None or is_raster(source):
                    rasters[kind].append(source)
                else:
                    raise _no_field(flag, name, features, ", nor a raster")
        self._rasters = found = covariates_of(rasters[0], rasters[1], region, options.assume_crs)
        self.names = (found.names if found else []) + fields[0]
        self.class_names = (found.class_names if found else []) + fields[1]
        self.class_labels = list(found.class_labels if found else [])
        self._values, self._codes = [], []
        if features is not None:
            self._values = [_covariate(features, name) for name in fields[0]]
            for name in fields[1]:
                codes, labels = pd.factorize(features.table[name].replace("", None), sort=True)
                self._codes.append(codes)
                self.class_labels.append([stratum_name(label) for label in labels])

    def at(self, positions: Positions) -> tuple[np.ndarray, np.ndarray]:
        """Measurements with NaN in gaps, and class codes with -1, a row for each position."""
        none = np.empty((len(positions.x), 0), dtype=np.int64)
        values, codes = self._rasters.at(positions.x, positions.y) if self._rasters else (none * 1.0, none)
        return (
            np.column_stack([values, *(column[positions.feature] for column in self._values)]),
            np.column_stack([codes, *(column[positions.feature] for column in self._codes)]),
        )
