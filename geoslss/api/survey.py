"""A survey, and what can be done with one: save, export, draw again and estimate."""

from __future__ import annotations

import os
import secrets
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from ..checks import same_source, whole
from ..designs.base import Design
from ..disk.literal import expanded
from ..errors import collecting, warn
from ..planning.parts import design_of
from ..planning.planner import Planner
from ..planning.summary import summarise
from ..storage.integrity import in_memory_as_drawn, in_memory_as_planned, plan_columns
from ..storage.metadata import Metadata
from ..storage.record import Source, SurveyRecord

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PathLike = str | os.PathLike[str]


def load(path: PathLike) -> Survey:
    """Open a saved survey, with whatever was typed into its plots layer. See `Survey.save` for an example."""
    from ..storage.geopackage import LAYERS, read_survey

    with collecting() as edits:
        record = read_survey(path)
    layers = {name: getattr(record, name).copy() for name in LAYERS}
    record = replace(record, source=Source(expanded(path).absolute(), layers, edits))
    return Survey(record.plots, record.footprints, record.sample, record.meta, record)


def checked_seed(seed: int | None) -> int:
    """The user's seed, or a new one."""
    return secrets.randbelow(10**9) if seed is None else whole(seed, "--seed", 0, 2**63 - 1)


class Survey:
    """Drawn plots, with all that is needed to estimate from them. Get one from `plan` or `load`.

    Attributes
    ----------
    plots : geopandas.GeoDataFrame
        One point per plot, reserves last. Columns that you add are saved, and `estimate` can read them.
        The plan's own columns, such as `weight` and `area_m2`, must not be written over.
    footprints : geopandas.GeoDataFrame
        The ground to search at each plot, in the same order.
    """

    def __init__(
        self,
        plots: gpd.GeoDataFrame,
        footprints: gpd.GeoDataFrame,
        sample: pd.DataFrame,
        meta: Metadata,
        origin: Planner | SurveyRecord,
    ) -> None:
        self.plots, self.footprints = plots, footprints
        self._sample, self._meta, self._origin = sample, meta, origin
        self._planned = plan_columns(plots)
        self._source = origin.source if isinstance(origin, SurveyRecord) else None

    def __repr__(self) -> str:
        return summarise(self.plots, self._meta, self._designs)

    @property
    def seed(self) -> int:
        """The seed that gives these plots."""
        return self._meta.seed

    @property
    def region(self) -> gpd.GeoDataFrame:
        """The outline: one row, or one per stratum."""
        return self._origin.region

    @property
    def grid(self) -> gpd.GeoDataFrame:
        """The cells, or lines where the cells are too many."""
        return self._origin.grid

    @property
    def warnings(self) -> list[str]:
        """What `plan` warned of."""
        return list(self._meta.warnings)

    @property
    def _record(self) -> SurveyRecord:
        """The tables that the writers take."""
        layers = self._plots(), self.footprints, self.region, self.grid
        return SurveyRecord(*layers, self._sample, self._meta, self._source)

    def _plots(self) -> gpd.GeoDataFrame:
        """The plots in their own order, once they are known to be still those that were drawn."""
        # Edits that loading passed over belong among the warnings of every result.
        for message in self._source.warnings if self._source else ():
            warn(message)
        plots = in_memory_as_drawn(self.plots, self.footprints, self._sample)
        return in_memory_as_planned(plots, self._planned)

    @cached_property
    def _planner(self) -> Planner:
        if isinstance(self._origin, Planner):
            return self._origin
        with collecting(relay=False):
            return Planner.restored(self.region, self._meta)

    @cached_property
    def _designs(self) -> list[Design]:
        if isinstance(self._origin, Planner):
            return [part.design for part in self._origin.parts]
        return [design_of(facts, self._meta.options) for facts in self._meta.strata]

    def redraw(self, seed: int | None = None) -> Survey:
        """A new survey on the same grid, without rebuilding it: the one `plan` gives for that seed.

        Examples
        --------
        >>> import geoslss, shapely
        >>> wood = shapely.box(500_000, 4_000_000, 500_400, 4_000_300)
        >>> survey = geoslss.plan(wood, n=12, seed=1, assume_crs="EPSG:32617")
        >>> survey.redraw(seed=1).plots.equals(survey.plots), survey.redraw(seed=2).plots.equals(survey.plots)
        (True, False)
        """
        return Survey(*self._planner.draw(checked_seed(seed)), self._planner)

    def save(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Write the survey as one GeoPackage. Overwriting one that holds field data keeps a copy of it.

        Examples
        --------
        >>> import geoslss, shapely, tempfile
        >>> wood = shapely.box(500_000, 4_000_000, 500_400, 4_000_300)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = geoslss.plan(wood, n=12, seed=7, assume_crs="EPSG:32617").save(f"{folder}/s.gpkg")
        ...     geoslss.load(path).seed
        7
        """
        from ..storage.saving import write_survey

        target = write_survey(self._record, path, overwrite)
        if self._source and same_source(target, self._source.path):
            self._source = load(target)._source
        return target

    def export(
        self,
        path: PathLike,
        *,
        overwrite: bool = False,
        corners: bool = False,
        route: bool = False,
        fields: str | Sequence[str] | None = None,
    ) -> Path:
        """Write the plots for the field, in the format that the name ends with.

        Parameters
        ----------
        path
            Ends in .gpx, .kml, .kmz, .shp, .geojson, .csv, .xlsx, .pdf or .png. A name in .gpkg gives one
            self-contained copy of the survey, with the layers and styles of the file it was loaded from.
        overwrite
        corners, route
            For GPX: add the plots' corners, and a walking route.
        fields
            The columns to fill in on a field sheet, in place of the plan's.

        Examples
        --------
        >>> import geoslss, shapely, tempfile
        >>> survey = geoslss.plan(shapely.box(10, 50, 10.01, 50.01), n=12, assume_crs="EPSG:4326")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     survey.export(f"{folder}/plots.gpx").read_text().count("<wpt")
        12
        """
        from ..export.formats import export

        names = [fields] if isinstance(fields, str) else list(fields) if fields else None
        return export(self._record, path, overwrite=overwrite, corners=corners, route=route, fields=names)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the map with matplotlib, on new axes or the given ones."""
        from ..export.maps import draw_map

        return draw_map(self._record, ax)

    def estimate(
        self,
        counts: Any = None,
        values: str | Sequence[str] | None = None,
        *,
        amount: str | Sequence[str] | None = None,
        per_ha: str | Sequence[str] | None = None,
        mean: str | Sequence[str] | None = None,
        by: str | None = None,
        variance: str = "auto",
        estimator: str = "auto",
        missing: str = "error",
        adjust_by: str | None = None,
        confidence: float = 0.95,
        interval: str = "auto",
        proportion: str | Sequence[str] | None = None,
        ratio: Any = None,
        change: Sequence[str] | None = None,
        baseline: Any = None,
        baseline_where: str | Sequence[str] | None = None,
        merge_strata: Any = None,
        report: PathLike | None = None,
        overwrite: bool = False,
        id_column: str | None = None,
        species: str | None = None,
        tally: bool = False,
        subplots: str | None = None,
        absent: str | None = None,
        unlisted: str | None = None,
        where: str | Sequence[str] | None = None,
        below_limit: str | None = None,
        layer: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> pd.DataFrame:
        """Estimate totals, means and densities, with standard errors and intervals.

        Parameters
        ----------
        counts
            A path or a DataFrame with a `plot_id` column, or a list of them. By default, the survey's own
            `plots`.
        values
            The columns to estimate. By default, every column of numbers. Each is of the kind that the plan
            gave it; failing that, an amount on plots and a mean at points.
        amount, per_ha, mean
            Columns to estimate, with their kind: what was found in the plot, a density per hectare, or a
            mean such as cover or pH.
        by
            A column of classes: give a row for each, in place of the whole region.
        variance
            "auto", "ht", "syg", "replicate", "residual", "smooth" or "local".
        estimator
            "ht", "ratio" (to the known area), or "auto": the ratio on a ragged regular grid.
        missing
            For plots without a value: "error", "adjust" (they are like the rest) or "zero".
        adjust_by
            A column of classes, known for lost plots too: those are like the measured plots of their class.
        confidence
            The level of the intervals.
        interval
            "t", "log", or "auto": limits that stay within what is possible.
        proportion
            Columns of classes: estimate the share of the ground in each class.
        ratio
            "a/b", a pair of columns, or a list of either: estimate the ratio of their totals.
        change, baseline
            Two columns, before and after; or the table of an earlier visit to the same plots.
        baseline_where
            A condition that picks the earlier visit's rows, of `baseline` or else of `counts`.
        merge_strata
            "a,b", a list of strata, or a list of either: treat those strata as one.
        report, overwrite
            Also write an HTML report.
        id_column, layer, encoding, decimal
            How to read the table, where it does not show.
        species, tally, absent
            For long tables: the column of species; whether each row is one individual; and whether a
            plot with no rows was "empty" or "unvisited".
        subplots
            The column that numbers the subplots or repeated measurements within a plot.
        unlisted
            Whether a species or layer with no row in a plot is "zero" or "missing".
        where
            A condition that picks rows, such as "year = 2026".
        below_limit
            Take values below a detection limit as "zero", or as "half" the limit.

        Returns
        -------
        pandas.DataFrame
            One row per estimate, with the fields of ``estimate --json``. Its `attrs` hold the area, the
            response rate, the assumptions and the warnings.

        Examples
        --------
        >>> import geoslss, shapely
        >>> wood = shapely.box(500_000, 4_000_000, 500_200, 4_000_200)
        >>> survey = geoslss.plan(wood, n=4, design="srs", grid=20, seed=1, assume_crs="EPSG:32617")
        >>> counts = pd.DataFrame({"plot_id": ["P001", "P002", "P003", "P004"], "trees": [0, 3, 1, 2]})
        >>> survey.estimate(counts)[["variable", "total", "total_se", "per_ha"]].round(1)
          variable  total  total_se  per_ha
        0    trees  600.0     256.9   150.0
        """
        options = {
            key: value for key, value in locals().items() if key not in ("self", "report", "overwrite")
        }
        from ..estimation.estimate import estimate
        from ..estimation.strata import Drawn

        if report is not None:
            from ..report.page import check_report_path, write_report

            check_report_path(report, overwrite)
        with collecting() as warnings:
            drawn = Drawn(self._plots(), self.footprints, self._sample, self._meta, self._designs)
            table = estimate(drawn, self._source.path if self._source else None, **options)
        table.attrs["warnings"] = warnings
        if report is not None:
            write_report(self._record, table, report, overwrite)
        return table
