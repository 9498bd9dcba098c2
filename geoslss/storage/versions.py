"""How each format version of the file stores a survey's metadata, as the rows of the `geoslss` table."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

from ..measures import AREA, MEASURES
from ..options.plan_options import PlanOptions
from ..support import POINT, RECTANGLE, SITE, Support
from ..units import METRIC, SYSTEMS
from ..vocabulary import STANDS_FOR
from .metadata import CovariateFacts, Extension, Metadata, StratumFacts

FORMAT_VERSION = 4
_STORED_SHAPES = {RECTANGLE: "square", SITE: POINT}


def format_version(meta: Metadata) -> int:
    """The oldest version that holds a survey, so that release 2 opens all that it can.

    Versions 1 and 2 are only read. Their readers would take `stands_for` for field data.
    """
    return 4 if meta.kept_protocol or meta.plan is None or meta.units != METRIC.name else 3


def stored_rows(meta: Metadata) -> dict[str, Any]:
    """The rows of the `geoslss` table. Some repeat others, for people and for older releases."""
    rows = _rows_without_plan(meta) if meta.plan is None else _rows_of_plan(meta, meta.plan)
    rows |= {
        "plot_area_m2": meta.plot_area_m2,
        **frame_size(meta),
        "fields": meta.fields,
        "parts": [_stratum_row(stratum) for stratum in meta.strata],
        "pixels": meta.pixels,
        "warnings": meta.warnings,
        "geoslss_version": meta.geoslss_version,
    }
    # Listed so that release 2 knows it for one of the plan's columns.
    added = [*meta.added_columns, STANDS_FOR] if meta.has_stands_for else meta.added_columns
    optional = {
        "class_map": meta.class_map,
        "covariates": [asdict(one) for one in meta.covariates],
        "added_columns": added,
        "extensions": [asdict(one) for one in meta.extensions],
        "features": meta.features,
        "protocol": meta.kept_protocol,
        "units": meta.units if meta.units != METRIC.name else None,
        "crs_in_feet": meta.crs_in_feet,
    }
    return rows | {key: value for key, value in optional.items() if value}


def frame_size(meta: Metadata) -> dict[str, Any]:
    """The size of the frame under its own name. `area_m2` is always there, and is None unless it is that."""
    size = round(meta.area_m2) if meta.frame == "sites" else meta.area_m2
    return {AREA.whole: None, meta.measure.whole: size}


def _rows_of_plan(meta: Metadata, plan: PlanOptions) -> dict[str, Any]:
    return {
        "design": plan.design,
        "layout": plan.layout,
        "seed": meta.seed,
        "n": plan.n,
        "plot_shape": _STORED_SHAPES.get(meta.support.shape, meta.support.shape),
        "options": asdict(plan) | {"seed": meta.seed},
    }


def _rows_without_plan(meta: Metadata) -> dict[str, Any]:
    return {
        "frame": meta.frame,
        "support": asdict(meta.support),
        "kinds": meta.kinds,
        "located": meta.located,
    }


def _stratum_row(stratum: StratumFacts) -> dict[str, Any]:
    # An older release knows only some of the keys, and takes one that is present to have a value.
    always = ("stratum", "searched")
    return {key: value for key, value in asdict(stratum).items() if value is not None or key in always}


def from_rows(rows: dict[str, Any]) -> Metadata:
    """Read the `geoslss` table of a file of any version. Nothing in it is checked again."""
    strata = [StratumFacts(**stratum) for stratum in rows["parts"]]
    if "options" in rows:
        meta = Metadata.of_plan(_plan(rows["options"]), rows["seed"], strata)
    else:
        support = _support(**rows["support"])
        meta = Metadata(strata, MEASURES[rows["frame"]], support, fields=rows["fields"], kinds=rows["kinds"])
    added = rows.get("added_columns", [])
    has_stands_for = STANDS_FOR in added and STANDS_FOR not in meta.attributes
    return replace(
        meta,
        located=rows.get("located", True),
        has_stands_for=has_stands_for,
        pixels=rows["pixels"],
        class_map=rows.get("class_map"),
        covariates=[CovariateFacts(**covariate) for covariate in rows.get("covariates", [])],
        added_columns=[name for name in added if name != STANDS_FOR or not has_stands_for],
        extensions=[Extension(**extension) for extension in rows.get("extensions", [])],
        features=rows.get("features"),
        warnings=rows["warnings"],
        geoslss_version=rows["geoslss_version"],
        kept_protocol=rows.get("protocol"),
        units=SYSTEMS[rows.get("units", METRIC.name)].name,
        crs_in_feet=rows.get("crs_in_feet"),
    )


def _plan(stored: dict[str, Any]) -> PlanOptions:
    """Options that came after the file take the values that leave its plan as it was."""
    # In version 1 no column had a kind, so a name such as "oak:mean" is a name and no more.
    later = {"kinds": {}, "frame": "area", "attributes": []}
    missing = {name: value for name, value in later.items() if stored.get(name) is None}
    return PlanOptions.restored(stored | missing)


def _support(shape: str, sides: list[float] | None, radius: float | None, subplots: list[Any]) -> Support:
    pair = (sides[0], sides[1]) if sides else None
    return Support(shape, pair, radius, tuple((inner, condition) for inner, condition in subplots))
