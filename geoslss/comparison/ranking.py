"""`compare`: every design that fits, ranked by the variance it would have on a pilot."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..checks import confidence_level, finite, whole
from ..designs.table import RANDOM
from ..disk.atomic import check_figure, check_not_input
from ..errors import GeoslssError, collecting, rewording, warn
from ..geo.rasters.covariates import rasters_in
from ..limits import MAX_PLOTS
from ..options.compare import MOST_BALANCED_PLOTS
from ..options.seeds import Seed, checked_seed
from ..progress import track
from ..report.printed import printed_as
from ..report.ranking import ranking_text, variants
from ..variance.advice import has_unbiased_variance
from ..variance.methods import best_method
from .candidates import Candidates, set_up
from .forecast import Forecast
from .populations import Evaluation, FixedGrid, Population
from .sizes import ladder, nearest, smallest

# Relative to the pilot's own size, an error below this is rounding.
_ROUNDING = 1e-13
# The figure has many points, so each may have this relative standard error.
_FIGURE_PRECISION = 0.05
_LIMITED = f"is simulated only up to {MOST_BALANCED_PLOTS} plots"


@rewording
def compare(
    pilot: Any,
    n: int,
    *,
    grid: int | str | Sequence[int] | None = None,
    cell_size: float | str | None = None,
    plot_size: float | str | None = None,
    region: Any = None,
    value: str | None = None,
    weights: Any = None,
    covariates: Any = None,
    covariate_classes: Any = None,
    target_error: float | None = None,
    confidence: float = 0.95,
    figure: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    seed: Seed = None,
    layer: str | None = None,
    region_layer: str | None = None,
    assume_crs: Any = None,
) -> pd.DataFrame:
    """Rank the designs by the variance that the total would have, if the survey met the pilot's population.

    Parameters
    ----------
    pilot : path, array_like, GeoDataFrame or open raster
        A raster of amounts (a path or an open dataset); mapped individuals (a path or a GeoDataFrame); or a
        2-D or 3-D array, or a CSV grid with no header, in which NaN, masked and blank cells are outside.
    n : int
        The whole sample size.
    grid : int, str or sequence of int, optional
    cell_size, plot_size : float or str, optional
        As for `plan`. With none of the three, a plot is one of the pilot's own cells.
    region : path, GeoDataFrame or geometry, optional
        The ground to survey, as for `plan`. By default, all that the pilot covers.
    value : str, optional
        A field of the individuals to add up, instead of counting them.
    weights : path, array_like or open raster, optional
        A raster or array other than the pilot. Adds the designs that follow weights.
    covariates, covariate_classes : path, array_like, open raster or list of them, optional
        Rasters of measurements and of classes, as for `plan`; for an array pilot, arrays of its shape. None
        may be the pilot. Adds a row for the design that balances them.
    target_error : float, optional
        A percentage. Adds the fewest plots with which at least half of each design's surveys would print
        an error within it.
    confidence : float
        The level of the intervals that the errors stand for, as for `Survey.estimate`.
    figure : path, optional
        Draw the error against n, in a .png, .pdf or .svg file.
    overwrite : bool
        Replace that file if it exists.
    seed : int or numpy.random.Generator, optional
        For the figures that are simulated. Without one, every run gives the same figures.
    layer, region_layer : str, optional
        The layers to read, in files with several.
    assume_crs : str, int or pyproj.CRS, optional
        The CRS of a pilot or region that has none.

    Returns
    -------
    pandas.DataFrame
        A row for each design that takes `n` plots, best first, with the fields of ``compare --json``. In its
        `attrs`, "other_sizes" lists such rows for the designs that need another n, "left_out" names those
        that fit at no n near it or are too slow to simulate there, and "total" is the pilot's.

    Examples
    --------
    >>> slope = [[(row + 1) * (column + 1) for column in range(6)] for row in range(6)]
    >>> table = compare(slope, n=6).set_index("design")
    >>> table.loc[["slss", "srs"], "variance_vs_srs"].round(3).tolist()
    [0.149, 1.0]
    """
    n = whole(n, "--n", 2, MAX_PLOTS)
    seed = 0 if seed is None else checked_seed(seed)
    confidence = confidence_level(confidence)
    if target_error is not None:
        target_error = finite(target_error, "--target-error, a percentage,", positive=True)
    if figure is not None:
        check_not_input(
            figure, pilot, region, weights, *rasters_in(covariates), *rasters_in(covariate_classes)
        )
        check_figure(figure, overwrite)
    with collecting() as warnings:
        candidates = set_up(
            pilot,
            n,
            seed,
            grid=grid,
            cell_size=cell_size,
            plot_size=plot_size,
            region=region,
            value=value,
            weights=weights,
            covariates=covariates,
            covariate_classes=covariate_classes,
            layer=layer,
            region_layer=region_layer,
            assume_crs=assume_crs,
        )
        _check_error(candidates, n, target_error is not None or figure is not None)
        # A design far from n is of no use, unless the question is how many plots each would need.
        factor = 2 if target_error is None else math.inf
        entered, left_out = [], []
        for name, population in track(candidates.entries, "Comparing designs"):
            too_slow = population.slow and n > MOST_BALANCED_PLOTS
            if too_slow and population.covariate_flags and not population.weighted:
                warn(f"The covariates were not used, as {name} {_LIMITED}.")
            evaluation = None if too_slow else nearest(population, name, n, factor)
            forecast = Forecast(population, name, confidence)
            row = evaluation and _row(candidates, forecast, evaluation)
            if row:
                entered.append((row, forecast))
            elif not (population.slow and name in left_out):
                left_out.append(name)
        # Designs of equal variance keep the order of the table of designs.
        entered.sort(key=lambda entry: float(f"{entry[0]['variance_vs_srs']:.9g}"))
        if target_error is not None:
            _add_targets(entered, target_error)
        if figure is not None:
            _draw(entered, n, target_error, confidence, figure, overwrite)
    rows = [row for row, _ in entered]
    table = pd.DataFrame([row for row in rows if row["n"] == n], columns=list(rows[0]) if rows else None)
    if target_error is not None:
        table["n_for_target"] = table["n_for_target"].astype("Int64")
    table.attrs = {
        "other_sizes": [row for row in rows if row["n"] != n],
        "left_out": left_out,
        "total": candidates.total,
        "target_error": target_error,
        "confidence": confidence,
        "warnings": warnings,
    }
    return printed_as(ranking_text, table)


def _check_error(candidates: Candidates, n: int, needs_percent: bool) -> None:
    random = candidates.baseline.evaluate(RANDOM, n)
    assert random is not None
    if math.sqrt(random.variance.value) <= _ROUNDING * candidates.scale:
        raise GeoslssError(
            "Every plot would hold the same amount, so every design would give the total without error. "
            "Use smaller plots or a finer --grid, or a pilot that varies like what you will count."
        )
    if not _has_total(candidates):
        message = "The pilot adds up to 0, so an error cannot be a percentage of its total."
        if needs_percent:
            raise GeoslssError(f"{message} Leave out --target-error and --figure, or give real amounts.")
        warn(message)


def _has_total(candidates: Candidates) -> bool:
    return abs(candidates.total) > 1e-9 * candidates.scale


def _row(candidates: Candidates, forecast: Forecast, evaluation: Evaluation) -> dict[str, Any] | None:
    name, population = forecast.name, forecast.population
    design, (variance, se) = evaluation.design, evaluation.variance
    random = candidates.baseline.evaluate(RANDOM, design.n)
    if random is None or math.sqrt(random.variance.value) <= _ROUNDING * candidates.scale:
        return None
    variance = variance if variance > 1e-12 * random.variance.value else 0.0
    error, df = forecast.typical(design.n)
    return {
        "design": name,
        "n": design.n,
        "variance": variance,
        "variance_vs_srs": variance / random.variance.value,
        "error_percent": error if _has_total(candidates) and math.isfinite(error) else math.nan,
        "plots_saved": _random_plots(candidates.baseline, random, variance) - design.n,
        "unbiased_variance": bool(
            population.whole_cells and not evaluation.by_ratio and has_unbiased_variance(design)
        ),
        "variance_method": best_method(design),
        "df": df,
        "simulated": se is not None or not _exact(population),
        "variance_se": math.nan if se is None else se,
        "layout": population.layout,
        "grid": "x".join(map(str, design.shape)),
        "plots_visited": float(evaluation.visited),
        "weighted": population.weighted,
        "covariates": bool(population.covariate_flags),
        "plan_options": _flags(name, design.n, population),
    }


def _exact(population: Population) -> bool:
    return population.density is None or population.density.exact


def _random_plots(baseline: Population, random: Evaluation, variance: float) -> float:
    """How many random plots would have this variance. Theirs is a / n - b; b is 0 if they may overlap."""
    n, b = random.design.n, 0.0
    if isinstance(baseline, FixedGrid):
        b = baseline.cells(RANDOM).finite_population_term
    plots = n * (random.variance.value + b) / (variance + b) if variance + b else math.nan
    return round(plots, 6)


def _flags(name: str, n: int, population: Population) -> str:
    words = [f"--design {name} --n {n}"]
    for option, value in population.options.items():
        text = "x".join(map(str, value)) if option == "grid" else f"{value:.12g}"
        words.append(f"--{option.replace('_', '-')} {text}")
    words += ["--weights WEIGHTS"] * population.weighted
    return " ".join(filter(None, [*words, population.covariate_flags]))


def _add_targets(entered: list[tuple[dict[str, Any], Forecast]], percent: float) -> None:
    for row, forecast in track(entered, "Finding sample sizes"):
        row["n_for_target"], row["target_approximate"] = smallest(forecast, row["n"], percent), True
    cut_short = {
        row["design"]
        for row, each in entered
        if row["n_for_target"] is None and each.population.slow
        if MOST_BALANCED_PLOTS in each.population.sizes(each.name)
    }
    for name in sorted(cut_short):
        warn(f"{name} {_LIMITED}. It may reach {percent:g}% with more.")
    if all(row["n_for_target"] is None for row, _ in entered):
        most = max((each.population.sizes(row["design"]) or [row["n"]])[-1] for row, each in entered)
        warn(
            f"No design reaches {percent:g}% with up to {most:,} plots. Use larger plots, or a wider target."
        )


def _draw(
    entered: list[tuple[dict[str, Any], Forecast]],
    n: int,
    target: float | None,
    confidence: float,
    path: str | os.PathLike[str],
    overwrite: bool,
) -> None:
    from .figure import Line, write_figure

    reached = [row["n_for_target"] for row, _ in entered if row.get("n_for_target")]
    low = max(min([n // 3, *reached]), 2)
    high = max([3 * n, *(size * 5 // 4 for size in reached if size <= 5 * min(reached))])
    several = len({row["layout"] for row, _ in entered}) > 1
    lines = []
    for row, forecast in track(entered, "Drawing the figure"):
        marked = {size for size in (row["n"], row.get("n_for_target")) if size and low <= size <= high}
        sizes = sorted(marked | ladder(forecast.population, row["design"], low, high))
        typical = {size: forecast.typical(size, _FIGURE_PRECISION).error for size in sizes}
        errors = {size: error for size, error in typical.items() if math.isfinite(error)}
        notes = [row["layout"]] * several + variants(row)
        if errors:
            lines.append(Line(row["design"], ", ".join(notes), errors, forecast.simple_random))
    write_figure(lines, n, target, confidence, path, overwrite)
