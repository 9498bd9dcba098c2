"""A survey, and what can be done with one: save, export, draw again and estimate."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec, TypeVar

import geopandas as gpd
import pandas as pd

from ..checks import same_source
from ..designs.base import Design
from ..disk.literal import expanded
from ..errors import GeoslssError, collecting, rewording, warn
from ..options.seeds import Seed, checked_seed
from ..planning.extension import extend
from ..planning.planner import Planner
from ..planning.stratum import design_of
from ..planning.summary import summarise
from ..protocols.files import open_protocol
from ..protocols.model import Protocol
from ..protocols.suitability import check_circles, check_declared, check_suits
from ..storage.integrity import in_memory_as_drawn, in_memory_as_planned, plan_columns, unindexed
from ..storage.metadata import Metadata
from ..storage.record import Source, SurveyRecord, of_panels, saved_region
from ..units import speaking
from ..vocabulary import (
    AbsentPolicy,
    BelowLimitPolicy,
    Estimator,
    Interval,
    MissingPolicy,
    Per,
    UnlistedPolicy,
)

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes

    from ..estimation.sample_design import SampleDesign
    from ..geo.region import Region

PathLike = str | os.PathLike[str]
P = ParamSpec("P")
T = TypeVar("T")


@rewording
def load(path: PathLike) -> Survey:
    """Open a saved survey, with whatever was typed into its plots layer.

    Parameters
    ----------
    path : str or path
        A GeoPackage that `Survey.save` wrote; see there for an example.

    Returns
    -------
    Survey
    """
    from ..storage.geopackage import LAYERS, read_survey

    with collecting() as edits:
        record = read_survey(path)
    layers = {name: getattr(record, name).copy() for name in LAYERS}
    record = replace(record, source=Source(expanded(path).absolute(), layers, edits))
    return Survey(record.plots, record.footprints, record.sample, record.meta, record)


def _public(method: Callable[Concatenate[Survey, P], T]) -> Callable[Concatenate[Survey, P], T]:
    """A public method, which speaks in its survey's units."""

    @wraps(method)
    def in_own_units(survey: Survey, /, *args: P.args, **keywords: P.kwargs) -> T:
        with speaking(survey._meta.units, survey._meta.frame):
            return method(survey, *args, **keywords)

    return rewording(in_own_units)


class Survey:
    """Drawn plots, with all that is needed to estimate from them. Get one from `plan` or `load`.

    Attributes
    ----------
    plots : geopandas.GeoDataFrame
        One point per plot, reserves last. Columns that you add are saved, and `estimate` can read them.
        The plan's own columns, such as `weight` and `area_m2`, must not be written over. It may be sorted,
        or indexed by `plot_id`.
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
        self._planned = plan_columns(plots, meta)
        self._source, self._parent = (
            (origin.source, origin.parent) if isinstance(origin, SurveyRecord) else (None, None)
        )

    @_public
    def __repr__(self) -> str:
        return summarise(self.plots, self._sample, self._meta, self._designs)

    @_public
    def _repr_html_(self) -> str:
        from ..report.page import notebook_html

        try:
            with collecting(relay=False):
                return notebook_html(repr(self), self._record)
        except GeoslssError as error:
            return notebook_html(f"{self!r}\n\n{error}", None)

    @property
    def seed(self) -> int | None:
        """The seed that gives these plots, if geoslss drew them."""
        return self._meta.seed

    @property
    @_public
    def protocol(self) -> Protocol | None:
        """What is measured, if the survey was told."""
        return self._meta.protocol

    def _under(self, protocol: Protocol) -> Metadata:
        """The plan with a protocol that is known to suit it."""
        support = self._meta.support
        check_declared(protocol, [str(name) for name in self.plots.columns])
        check_suits(protocol, self._meta.frame, support.is_point)
        check_circles(protocol, support.radius, [condition for _, condition in support.subplots])
        return self._meta.with_protocol(protocol)

    def _sample_design(self, part: SurveyRecord | None) -> SampleDesign:
        """The sample as estimation sees it: of the whole survey, or of a part with some of its panels."""
        from ..estimation.builder import of_some_panels, sample_design

        if part is not None:
            return of_some_panels(part, self._designs, self._checked()[0]["plot_id"])
        return sample_design(*self._checked(), self._sample, self._meta, self._designs)

    def _panels(self, panel: int | Sequence[int] | None) -> SurveyRecord | None:
        return None if panel is None else of_panels(self._record, panel)

    def _ground(self) -> tuple[Region, Any]:
        """The region over which covariates are averaged, and the CRS that the plan assumed."""
        if self.region.empty:
            raise GeoslssError("--covariate needs the region's outline, and this survey has none.")
        plan = self._meta.plan
        return saved_region(self.region, self._meta), plan and plan.assume_crs

    def _protocol_or(self, given: Any) -> Protocol | None:
        return self.protocol if given is None else open_protocol(given)

    @property
    def _file(self) -> Path | None:
        return self._source.path if self._source else None

    @property
    def region(self) -> gpd.GeoDataFrame:
        """The outline: one row, or one per stratum."""
        return self._origin.region

    @property
    def grid(self) -> gpd.GeoDataFrame:
        """The cells, or lines where the cells are too many."""
        return self._origin.grid

    @property
    @_public
    def warnings(self) -> list[str]:
        """What `plan` warned of."""
        return list(self._meta.warnings)

    @property
    def _record(self) -> SurveyRecord:
        """The tables that the writers take."""
        layers = *self._checked(), self.region, self.grid
        return SurveyRecord(*layers, self._sample, self._meta, self._source, self._parent)

    def _checked(self) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
        """The plots and footprints in one order, once they are known to be still those that were drawn."""
        # Edits that loading passed over belong among the warnings of every result.
        for message in self._source.warnings if self._source else ():
            warn(message)
        footprints = unindexed(self.footprints)
        plots = in_memory_as_drawn(unindexed(self.plots), footprints, self._sample)
        return in_memory_as_planned(plots, self._planned), footprints

    @cached_property
    def _planner(self) -> Planner:
        if isinstance(self._origin, Planner):
            return self._origin
        with collecting(relay=False):
            return Planner.restored(self.region, self._meta, self._file)

    @cached_property
    def _designs(self) -> list[Design]:
        if self._meta.plan is None:
            return []
        if isinstance(self._origin, Planner) and not self._meta.extensions:
            return self._origin.designs
        return [design_of(facts, self._meta.options) for facts in self._meta.strata]

    @_public
    def redraw(self, seed: Seed = None) -> Survey:
        """A new survey on the same grid, without rebuilding it: the one `plan` gives for that seed.

        Parameters
        ----------
        seed : int or numpy.random.Generator, optional
            As for `plan`. A generator gives another survey at each call.

        Returns
        -------
        Survey

        Examples
        --------
        >>> import geoslss, shapely
        >>> wood = shapely.box(500_000, 4_000_000, 500_400, 4_000_300)
        >>> survey = geoslss.plan(wood, n=12, seed=1, assume_crs="EPSG:32617")
        >>> survey.redraw(seed=1).plots.equals(survey.plots), survey.redraw(seed=2).plots.equals(survey.plots)
        (True, False)
        """
        plots, footprints, sample, meta = self._planner.draw(checked_seed(seed), self._meta.extensions)
        meta = replace(meta, kept_protocol=self._meta.kept_protocol, crs_in_feet=self._meta.crs_in_feet)
        return Survey(plots, footprints, sample, meta, self._planner)

    @_public
    def extend(
        self, n: int | None = None, *, allocation: Mapping[str, int] | str | None = None, seed: Seed = None
    ) -> Survey:
        """A new survey with `n` more plots, which keep away from these and make up for their gaps.

        These plots keep their names, places and data, and their weights fall to match. The new ones have
        a higher `stage`. An estimate from them all is unbiased.

        Parameters
        ----------
        n : int
            How many plots to add. It may be left out if `allocation` gives the numbers.
        allocation : dict or str, optional
            The new plots of some strata, as {"wet": 5}. By default each stratum grows in proportion.
        seed : int or numpy.random.Generator, optional
            As for `plan`.

        Returns
        -------
        Survey

        Examples
        --------
        >>> import geoslss
        >>> larger = geoslss.plan("50x80", n=12, plot_size=1, seed=1).extend(8, seed=2)
        >>> larger.plots.groupby("stage")["plot_id"].max().tolist()
        ['P012', 'P020']
        """
        record = extend(self._record, self._planner, n, allocation, checked_seed(seed))
        larger = Survey(record.plots, record.footprints, record.sample, record.meta, record)
        larger._planner = self._planner
        return larger

    @_public
    def save(self, path: PathLike, *, overwrite: bool = False) -> Path:
        """Write the survey as one GeoPackage.

        Parameters
        ----------
        path : str or path
            Ends in .gpkg.
        overwrite : bool
            Replace the file if it exists. One that holds field data is kept as a copy.

        Returns
        -------
        pathlib.Path
            The file written.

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

    @_public
    def export(
        self,
        path: PathLike,
        *,
        overwrite: bool = False,
        corners: bool = False,
        route: bool = False,
        fields: str | Sequence[str] | None = None,
        tally: bool = False,
        panel: int | Sequence[int] | None = None,
        protocol: Any = None,
        crs: Any = None,
    ) -> Path:
        """Write the plots for the field, in the format that the name ends with.

        Parameters
        ----------
        path : str or path
            Ends in .gpx, .kml, .kmz, .shp, .geojson, .csv, .xlsx, .pdf or .png. A name in .gpkg gives one
            self-contained copy of the survey, with the layers and styles of the file it was loaded from.
        overwrite : bool
            Replace the file if it exists.
        corners, route : bool
            For GPX: add the plots' corners, and a walking route.
        fields : str or list of str, optional
            The columns to fill in on a field sheet, in place of the plan's.
        tally : bool
            Give sheets a row for each individual. A survey with subplots always has that.
        panel : int or list of int, optional
            Write only the plots and reserves of these panels.
        protocol : str, path or Protocol, optional
            What is measured, in place of the survey's own protocol. It shapes the sheets, and a .gpkg
            copy keeps it.
        crs : str, int or pyproj.CRS, optional
            For sheets and shapefiles: write `x` and `y` in this CRS, in its own unit.

        Returns
        -------
        pathlib.Path
            The file written.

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
        if panel is not None and Path(path).suffix.lower() == ".gpkg":
            raise GeoslssError("A .gpkg file is a copy of the whole survey. Leave --panel out.")
        record = self._record
        if protocol is not None:
            record = replace(record, meta=self._under(open_protocol(protocol)))
        if panel is not None:
            record = replace(of_panels(record, panel), sample=record.sample, meta=record.meta)
        return export(
            record,
            path,
            overwrite=overwrite,
            corners=corners,
            route=route,
            fields=names,
            tally=tally,
            crs=crs,
        )

    @_public
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the map with matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default, a new figure shaped like the region.

        Returns
        -------
        matplotlib.axes.Axes
            Its coordinates are those of `plots`, so other layers can be added.
        """
        from ..export.maps import draw_map

        return draw_map(self._record, ax)

    @_public
    def plot_covariates(self) -> list[Axes]:
        """Draw the plots against the region in each covariate of the plan, with matplotlib.

        Each plot counts by the ground that it stands for. The rasters are not read again.

        Returns
        -------
        list of matplotlib.axes.Axes
            A panel for each covariate, in one new figure.
        """
        from matplotlib import pyplot

        from ..report.covariates import draw_covariates

        return draw_covariates(self._record, pyplot.figure)

    @_public
    def explore(self, **options: Any) -> folium.Map:
        """An interactive map of the region, footprints and plots. It needs folium, and a network to view.

        Parameters
        ----------
        **options
            Keywords of `folium.Map`, such as ``tiles="Esri.WorldImagery"``.

        Returns
        -------
        folium.Map
            A notebook shows it, and its `save` writes a web page.
        """
        from ..export.web_map import web_map

        return web_map(self._record, **options)

    @_public
    def check(
        self,
        counts: Any = None,
        *,
        protocol: Any = None,
        panel: int | Sequence[int] | None = None,
        below_limit: BelowLimitPolicy | None = None,
        id_column: str | None = None,
        layer: str | Sequence[str] | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> pd.DataFrame:
        """List every problem in the field data, so that a crew can mend them before it leaves the site.

        `estimate` stops on the same problems. Plots that have not been visited yet are not among them.

        Parameters
        ----------
        counts : path or DataFrame, or a list of them, optional
            The field data. By default, the layers of the survey's own file.
        protocol : str, path or Protocol, optional
            What is measured, in place of the survey's own protocol. With neither, a draft is used.
        panel, below_limit, id_column, layer, encoding, decimal : optional
            As for `estimate`.

        Returns
        -------
        pandas.DataFrame
            A row for each problem: `plot_id`, `table`, `line`, `column`, `message`, and its kind as `code`.
            Its `attrs` hold the `progress`, overall and by stratum.

        Examples
        --------
        >>> import geoslss
        >>> survey = geoslss.plan("80x50", n=4, plot_size=10, protocol="forest", seed=1)
        >>> trees = pd.DataFrame({"plot_id": "P001", "species": "oak", "dbh": [31, 450], "height": 20})
        >>> survey.check(trees)[["plot_id", "line", "column", "code"]].values.tolist()
        [['P001', 2, 'dbh', 'range']]
        """
        from ..estimation.checking import check
        from ..estimation.sources import Flags, Sources
        from ..report.printed import printed_as
        from ..report.problems import problems_text

        flags = Flags(
            id_column=id_column, layer=layer, encoding=encoding, decimal=decimal, below_limit=below_limit
        )
        with collecting() as warnings:
            sample = self._sample_design(self._panels(panel))
            table = check(sample, Sources(counts, self._file, self._protocol_or(protocol)), flags)
        table.attrs["warnings"] = warnings
        return printed_as(problems_text, table)

    @_public
    def estimate(
        self,
        counts: Any = None,
        values: str | Sequence[str] | None = None,
        *,
        protocol: Any = None,
        amount: str | Sequence[str] | None = None,
        per_ha: str | Sequence[str] | None = None,
        per_acre: str | Sequence[str] | None = None,
        per_km: str | Sequence[str] | None = None,
        per: Per | None = None,
        mean: str | Sequence[str] | None = None,
        derive: Mapping[str, str] | str | Sequence[str] | None = None,
        by: str | None = None,
        panel: int | Sequence[int] | None = None,
        variance: str = "auto",
        estimator: Estimator = "auto",
        missing: MissingPolicy = "error",
        adjust_by: str | None = None,
        confidence: float = 0.95,
        interval: Interval = "auto",
        proportion: str | Sequence[str] | None = None,
        quantiles: float | Sequence[float] | None = None,
        above: float | Sequence[float] | None = None,
        accuracy: Sequence[str] | None = None,
        target_error: float | None = None,
        composite: str | None = None,
        ratio: Any = None,
        change: Sequence[str] | None = None,
        baseline: Any = None,
        baseline_where: str | Sequence[str] | None = None,
        covariates: Any = None,
        covariate_classes: Any = None,
        assume_crs: Any = None,
        merge_strata: Any = None,
        report: PathLike | None = None,
        overwrite: bool = False,
        id_column: str | None = None,
        species: str | Sequence[str] | None = None,
        tally: bool = False,
        subplots: str | Sequence[str] | None = None,
        absent: AbsentPolicy | None = None,
        unlisted: UnlistedPolicy | None = None,
        where: str | Sequence[str] | None = None,
        below_limit: BelowLimitPolicy | None = None,
        layer: str | Sequence[str] | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> pd.DataFrame:
        """Estimate totals, means and densities, with standard errors and intervals.

        Parameters
        ----------
        counts : path, DataFrame, Series or dict, or a list of them, optional
            The field data, with `plot_id` as a column or the index. By default, the survey's own `plots`.
        values : str or list of str, optional
            The columns to estimate. By default, every column of numbers. Each is of the kind that the plan
            gave it; failing that, an amount on plots and a mean at points.
        protocol : str, path or Protocol, optional
            What the tables mean, in place of the survey's own protocol. With one, no other option is needed.
        amount, per_ha, per_acre, per_km, mean : str or list of str, optional
            Columns to estimate, with their kind: what was found in the plot, a density per hectare, per acre
            or, on lines, per km, or a mean such as cover or pH.
        per : {"m2", "ha", "km2", "acre"}, optional
            The ground that `density` is given for. By default, hectares, or acres in a survey in US units.
        derive : dict, str or list of str, optional
            Formulas by name, or as "name = formula": new columns, worked out row by row and in order.
        by : str, optional
            A column of classes: give a row for each, in place of the whole region.
        panel : int or list of int, optional
            Estimate for the whole region from the plots of these panels alone.
        variance : {"auto", "ht", "syg", "replicate", "residual", "smooth", "local", "srs", "stevens-olsen"}
            The variance estimator. "auto" suits the design; see docs/estimators.md.
        estimator : {"auto", "ht", "ratio"}
            Horvitz-Thompson [1]_, or its ratio to the known area, which "auto" takes on a ragged grid.
        missing : {"error", "adjust", "zero"}
            For plots without a value: stop, take them to be like the rest, or take them as zero.
        adjust_by : str, optional
            A column of classes, known for lost plots too: those are like the measured plots of their class.
        confidence : float
            The level of the intervals.
        interval : {"auto", "t", "log"}
            Symmetric limits, limits on the log scale, or by default limits within what is possible.
        proportion : str or list of str, optional
            Columns of classes: estimate the share of the ground in each class.
        quantiles : float or list of float, optional
            Probabilities, such as 0.5 for the median: estimate those quantiles over the ground.
        above : float or list of float, optional
            Thresholds: estimate the share of the ground where each value exceeds them.
        accuracy : (str, str), optional
            The columns of a map's classes and of the true ones: estimate the areas and the map's accuracy.
        target_error : float, optional
            A percentage: say how many more plots would make the intervals that narrow.
        composite : str, optional
            The column that names the composite sample in which each plot was mixed.
        ratio : str, (str, str) or list, optional
            "a/b", a pair of columns, or a list of either: estimate the ratio of their totals.
        change : (str, str), optional
            Two columns, before and after: estimate the change.
        baseline : path, DataFrame or list of them, optional
            The tables of an earlier visit to the same plots: estimate the change since.
        baseline_where : str or list of str, optional
            A condition that picks the earlier visit's rows, of `baseline` or else of `counts`.
        covariates, covariate_classes : path, open rasterio dataset or list of them, optional
            Rasters of measurements and of classes, for a regression estimate. Any design will do.
        assume_crs : str or pyproj.CRS, optional
            The CRS of a covariate raster that has none. By default, the one that the plan assumed.
        merge_strata : str or list, optional
            "a,b", a list of strata, or a list of either: treat those strata as one.
        report : str or path, optional
            Also write an HTML report.
        overwrite : bool
            Replace the report if it exists.
        id_column, layer, encoding, decimal : str, optional
            How to read the table, where it does not show.
        species : str or list of str, optional
            The column of species, sizes or layers in a long table, or two such columns to cross.
        tally : bool
            Each row is one individual.
        absent : {"empty", "unvisited"}, optional
            What a plot with no rows was.
        subplots : str or list of str, optional
            The columns that name the subplots or repeated measurements within a plot.
        unlisted : {"zero", "missing"}, optional
            What a species or layer with no row in a plot is.
        where : str or list of str, optional
            A condition that picks rows, such as "year = 2026".
        below_limit : {"zero", "half"}, optional
            Take values below a detection limit as zero, or as half the limit.

        Returns
        -------
        pandas.DataFrame
            One row per estimate, with the fields of ``estimate --json``. Its `attrs` hold the area, the
            response rate, the assumptions and the warnings. It prints as the command does; once changed,
            sliced or copied, it prints as any other DataFrame.

        References
        ----------
        .. [1] Horvitz, D. G. and Thompson, D. J. (1952). A generalization of sampling without replacement
           from a finite universe. Journal of the American Statistical Association 47, 663-685.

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
        from ..estimation.estimate import estimate
        from ..estimation.method import Method
        from ..estimation.request import Request
        from ..estimation.sources import Flags, Sources
        from ..report.printed import printed_as
        from ..report.text import estimates_text

        if report is not None:
            from ..report.page import check_report_path, write_report

            check_report_path(report, overwrite)
        with collecting() as warnings:
            part = self._panels(panel)
            sources = Sources(counts, self._file, self._protocol_or(protocol), baseline, baseline_where)
            if sources.protocol is not None:
                composite = composite or sources.protocol.composite
            method = Method.checked(
                variance=variance,
                estimator=estimator,
                missing=missing,
                interval=interval,
                confidence=confidence,
                target_error=target_error,
                merge_strata=merge_strata,
                covariates=covariates,
                covariate_classes=covariate_classes,
                assume_crs=assume_crs,
            )
            request = Request.checked(
                self._meta.frame,
                values=values,
                amount=amount,
                per_ha=per_ha,
                per_acre=per_acre,
                per_km=per_km,
                per=per,
                mean=mean,
                ratio=ratio,
                change=change,
                proportion=proportion,
                by=by,
                adjust_by=adjust_by,
                quantiles=quantiles,
                above=above,
                accuracy=accuracy,
                composite=composite,
            )
            flags = Flags(
                id_column=id_column,
                layer=layer,
                encoding=encoding,
                decimal=decimal,
                below_limit=below_limit,
                where=where,
                species=species,
                tally=tally,
                subplots=subplots,
                absent=absent,
                unlisted=unlisted,
                derive=derive,
                composite=composite,
            )
            table = estimate(self._sample_design(part), sources, flags, request, method, self._ground)
        table.attrs["warnings"] = warnings
        if report is not None:
            write_report(part or self._record, table, report, overwrite)
        return printed_as(estimates_text, table)
