"""The cases of the record. Each is a function of a folder that gives rows of named values."""

from functools import partial

import numpy as np
import pandas as pd
import recorded_tables as tables
from recorded_plans import EXTENSIONS, LONGLEAF, PLANS, RESERVE, survey_named
from surveys import PINES, SAMPLE_DATA, covariate_rasters

import geoslss

PLOT_FIELDS = [
    "plot_id",
    "x",
    "y",
    "z",
    "weight",
    "area_m2",
    "stratum",
    "reserve",
    "replicate",
    "panel",
    "stage",
]
# What tells the rows of an estimate apart.
LABELS = ["variable", "kind", "probability", "by", "domain", "stratum"]
# A density is a multiple of its total, so its standard error and limits would add nothing.
ESTIMATE_FIELDS = [
    *("n", "df", "total", "total_se", "total_low", "total_high", "mean", "mean_se", "mean_low", "mean_high"),
    *("per_ha", "per_km", "area_ha", "area_ha_se", "length_km", "sites", "more_plots"),
]

ADJUST = {"missing": "adjust"}
TALLY = {"tally": True, "absent": "empty"}
BASAL_AREA = "ba = pi * (dbh / 200)^2"
STOCK = {"derive": "stock = carbon * density * (bottom - top)", "per_ha": "stock", "species": "depth"}
STEMS = {"values": "stems"}
# Stands for the synthetic covariate rasters, among the keywords of an estimate.
REGRESSION = {"covariates": None}

# The plan, the function that makes the field data, and the keywords of `estimate`.
ESTIMATES = {
    "kinds": ("squares", tables.by_plot, {"amount": "stems", "per_ha": "carbon", "mean": ["ph", "wet"]}),
    "kinds at points": ("points", tables.by_plot, {"per_ha": "carbon", "mean": "ph"}),
    "every column": ("circles", tables.by_plot, {}),
    "rare things": ("strata", tables.by_plot, {"values": "nests"}),
    "t interval": ("squares", tables.by_plot, {"interval": "t", "confidence": 0.9, **STEMS}),
    "log interval": ("squares", tables.by_plot, {"interval": "log", **STEMS}),
    "plain total": ("cells", tables.by_plot, {"estimator": "ht", **STEMS}),
    "ratio to the area": ("weights", tables.by_plot, {"estimator": "ratio", **STEMS}),
    **{
        f"{method} variance": ("ktuple", tables.by_plot, {"variance": method, **STEMS})
        for method in ("ht", "syg", "residual", "replicate", "smooth")
    },
    "local variance": ("replicates", tables.by_plot, {"variance": "local", **STEMS}),
    "merged strata": ("strata", tables.by_plot, {"merge_strata": "a,b", **STEMS}),
    "target error": ("strata", tables.by_plot, {"target_error": 5, **STEMS}),
    "domains": ("squares", tables.by_plot, {"by": "cover", "mean": "ph", **STEMS}),
    "domains, strata, lost": ("strata", tables.with_losses, {"by": "cover", **STEMS, **ADJUST}),
    "domains, weights": ("weights", tables.by_plot, {"by": "cover", **STEMS}),
    "domains, hypercube": ("covariates", tables.by_plot, {"by": "cover", **STEMS}),
    "proportions": ("strata of points", tables.by_plot, {"proportion": "cover"}),
    "quantiles": (
        "weights at points",
        tables.by_plot,
        {"mean": "ph", "quantiles": [0.25, 0.5], "above": 5.5},
    ),
    "accuracy": ("points", tables.by_plot, {"accuracy": ("mapped", "cover")}),
    "ratio": ("strata", tables.by_plot, {"ratio": "dead/stems"}),
    "ratio by domain": ("squares", tables.by_plot, {"ratio": "dead/stems", "by": "cover"}),
    "unknown plots": ("strata", tables.unknown, STEMS | ADJUST),
    "adjusted by class": ("squares", tables.with_losses, {"adjust_by": "mapped", **STEMS, **ADJUST}),
    "blanks refused": ("squares", tables.blanks, STEMS),
    "blanks adjusted": ("squares", tables.blanks, STEMS | ADJUST),
    "blanks as zero": ("squares", tables.blanks, {"missing": "zero", **STEMS}),
    "part searched": ("strata", tables.part_searched, {"mean": "ph", **STEMS}),
    "regression": ("squares", tables.by_plot, {"mean": "ph", **STEMS, **REGRESSION}),
    "regression, planned": ("covariates", tables.by_plot, STEMS | REGRESSION),
    "regression, strata, lost": ("strata", tables.with_losses, STEMS | ADJUST | REGRESSION),
    "regression, domains": ("weights", tables.by_plot, {"by": "cover", **STEMS, **REGRESSION}),
    "one panel": ("panels", tables.by_plot, {"panel": 2, **STEMS}),
    "two panels": ("panels", tables.by_plot, {"panel": [1, 3], "by": "cover", **STEMS}),
    "one panel, strata, lost": (
        "panels, nested, strata",
        tables.with_losses,
        {"panel": 1, **STEMS, **ADJUST},
    ),
    "one panel, extended": ("extended panels", tables.by_plot, {"panel": 1, **STEMS}),
    "sites by class": ("sites, weights", tables.by_plot, {"by": "sort", "mean": "ph", **STEMS}),
    "share of sites": ("sites", tables.by_plot, {"proportion": "cover"}),
    "per km": ("lines, strata", tables.by_plot, {"per_km": "stems"}),
    "per km by class": ("lines, weights", tables.by_plot, {"per_km": "stems", "by": "cover"}),
    "share of lines": ("lines", tables.by_plot, {"proportion": "cover"}),
    "change": ("strata", tables.by_plot, {"change": ("stems", "later")}),
    "change by domain": ("squares", tables.by_plot, {"change": ("stems", "later"), "by": "cover"}),
    "baseline": ("squares", tables.by_plot, {"baseline": tables.earlier_visit, "mean": "ph", **STEMS}),
    "baseline, lost": ("strata", tables.with_losses, {"baseline": tables.earlier_visit, **STEMS, **ADJUST}),
    "baseline, domains": (
        "squares",
        tables.by_plot,
        {"baseline": tables.earlier_visit, "by": "cover", **STEMS},
    ),
    "baseline, panel": ("panels", tables.by_plot, {"baseline": tables.earlier_visit, "panel": 1, **STEMS}),
    "baseline, species": (
        "circles",
        tables.trees,
        {"baseline": tables.earlier_trees, "species": "species", **TALLY},
    ),
    "baseline in one table": (
        "circles",
        tables.two_censuses,
        {"where": "year = 2024", "baseline_where": "year = 2018", **TALLY},
    ),
    "composites": ("replicates", tables.composites, {"composite": "bag", "per_ha": "carbon"}),
    "composites, strata": ("replicates, strata", tables.composites, {"composite": "bag", "mean": "carbon"}),
    "composites listed": ("replicates", tables.composites_listed, {"composite": "bag", "mean": "carbon"}),
    "composites alone": ("replicates", tables.composites_alone, {"composite": "replicate", "mean": "carbon"}),
    "tally": ("circles", tables.trees, TALLY),
    "tally refused": ("circles", tables.trees, {"tally": True}),
    "tally, unvisited": ("circles", tables.trees, {"tally": True, "absent": "unvisited", **ADJUST}),
    "tally, statuses": ("strata", tables.trees_and_outcomes, {"tally": True, **ADJUST}),
    "tally, values": ("circles", tables.trees, {"values": "dbh", "mean": "height", **TALLY}),
    "tally at points": ("points", tables.trees, {"mean": "dbh", **TALLY, **ADJUST}),
    "tally, species": ("strata", tables.trees, {"species": "species", **TALLY}),
    "tally, species, mean": ("circles", tables.trees, {"species": "species", "mean": "dbh", **TALLY}),
    "tally, two classes": ("circles", tables.trees, {"species": ["species", "size"], **TALLY}),
    "tally, domains": (
        "circles",
        tables.trees_by_cover,
        {"tally": True, "species": "species", "by": "cover"},
    ),
    "tally, part searched": ("circles", tables.trees_part_searched, TALLY),
    "tally, sites": ("sites", tables.trees, {"species": "species", **TALLY}),
    "tally, ratio": ("circles", tables.trees, {"species": "species", "ratio": "oak/count", **TALLY}),
    "derive": ("weights", tables.trees, {"derive": BASAL_AREA, "species": "species", **TALLY}),
    "derive classes": (
        "circles",
        tables.trees,
        {
            "derive": ["mass = where(species = 'oak', 0.12, 0.09) * dbh^2.4", "band = classes(dbh, 15, 30)"],
            "values": "mass",
            "species": "band",
            **TALLY,
        },
    ),
    "derive per hectare": (
        "circles",
        tables.trees,
        {"derive": "factor = 2 / (pi * (dbh / 200)^2)", "per_ha": "factor", **TALLY},
    ),
    "derive from blanks": (
        "circles",
        tables.trees,
        {"derive": "v = dbh^2 * height", "missing": "zero", **TALLY},
    ),
    "derive by plot": ("squares", tables.by_plot, {"derive": ["live = stems - dead", "acid = ph < 5.5"]}),
    "where, individuals": ("circles", tables.trees, {"where": ["status = live", "dbh >= 15"], **TALLY}),
    "where, species": ("circles", tables.trees, {"where": "species in (ash, yew)", "values": "dbh", **TALLY}),
    "where, visit": ("circles", tables.two_censuses, {"where": "year = 2018", **TALLY}),
    "visits refused": ("circles", tables.two_censuses, TALLY),
    "concentric subplots": ("concentric", tables.trees, {"derive": BASAL_AREA, "mean": "height", **TALLY}),
    "concentric, species": (
        "concentric",
        tables.trees,
        {"species": "size", "where": "status = live", **TALLY},
    ),
    "species": ("circles", tables.by_species, {"species": "species", "absent": "empty", **STEMS}),
    "species, two values": ("circles", tables.by_species, {"species": "species", "absent": "empty"}),
    "species, unlisted": (
        "circles",
        tables.by_species,
        {"species": "species", "absent": "unvisited", "unlisted": "missing", **STEMS, **ADJUST},
    ),
    "species and size": (
        "circles",
        tables.by_species_and_size,
        {"species": ["species", "size"], "absent": "empty", **STEMS},
    ),
    "subplots": (
        "squares",
        tables.whole_quadrats,
        {"subplots": "quadrat", "values": "seedlings", "mean": "moss"},
    ),
    "subplots with areas": (
        "squares",
        tables.quadrats_with_areas,
        {"subplots": "quadrat", "values": "seedlings", "mean": "moss"},
    ),
    "subplots at points": ("points", tables.quadrats, {"subplots": "quadrat", "mean": "moss"}),
    "subplots, species": (
        "squares",
        tables.quadrats_by_species,
        {"subplots": "quadrat", "species": "species", "values": "seedlings"},
    ),
    "layers": ("strata of points", tables.cores, STOCK),
    "layers, means": ("points", tables.cores, {"species": "depth", "mean": "ph"}),
    "layers lacking": ("points", tables.short_cores, STOCK | ADJUST),
    "layers lacking as zero": ("points", tables.short_cores, {"unlisted": "zero", **STOCK}),
    "layers, where": ("points", tables.cores, {"where": "bottom <= 30", **STOCK}),
    "layers in two tables": ("points", tables.field_and_laboratory, STOCK),
    "below the limit refused": ("points", tables.metals, {"mean": "lead"}),
    "below the limit as half": ("points", tables.metals, {"mean": "lead", "below_limit": "half"}),
    "below the limit as zero": ("points", tables.metals, {"mean": "lead", "below_limit": "zero"}),
    "two crews": ("squares", tables.two_crews, {}),
    "two crews, tally": ("circles", tables.trees_of_two_crews, {"species": "species", **TALLY}),
    "form with repeats": ("circles", tables.form_with_repeats, {"tally": True, "values": "dbh"}),
}
# These estimates are also read from files of other kinds. All the rest are read from plain CSV files.
OTHER_SOURCES = ["kinds", "tally, values", "layers", "two crews, tally"]
PILOTS = {
    "grid": {"pilot": PINES, "n": 40},
    "target error": {"pilot": PINES, "n": 20, "grid": 10, "target_error": 25},
    "raster": {"pilot": LONGLEAF, "n": 30, "plot_size": 5},
    "weights": {
        "pilot": np.where(np.tri(20, k=8), PINES, np.nan),
        "n": 30,
        "weights": np.indices((20, 20))[0] + 9,
    },
    "trees": {"pilot": SAMPLE_DATA / "reserve_trees.gpkg", "n": 24, "plot_size": 60, "region": RESERVE},
}


def as_csv(table, stem):
    table.to_csv(path := stem.with_suffix(".csv"), index=False)
    return path


def as_european_csv(table, stem):
    table.to_csv(path := stem.with_suffix(".csv"), index=False, sep=";", decimal=",", encoding="cp1252")
    return path


def as_workbook(table, stem):
    table.to_excel(path := stem.with_suffix(".xlsx"), index=False, startrow=2)
    return path


def as_frame(table, stem):
    return table


def _sources(made, write, stem):
    parts = made if isinstance(made, list) else [made]
    return [write(table, stem.with_name(f"{stem.name} {number}")) for number, table in enumerate(parts)]


def plots(plan, folder):
    drawn = survey_named(plan, folder).plots
    return {field: {"values": drawn[field].tolist()} for field in PLOT_FIELDS if field in drawn}


def estimate(plan, make_table, keywords, write, folder):
    survey, keywords = survey_named(plan, folder), dict(keywords)
    if "baseline" in keywords:
        keywords["baseline"] = _sources(keywords["baseline"](survey), write, folder / "earlier")
    if "covariates" in keywords:
        keywords |= covariate_rasters(folder)
    table = survey.estimate(_sources(make_table(survey), write, folder / "counts"), **keywords)
    rows = {}
    for position, row in enumerate(table.to_dict("records")):
        label = " / ".join(dict.fromkeys(str(row[name]) for name in LABELS if pd.notna(row.get(name))))
        assert label not in rows, label
        rows[label] = {"position": position} | {name: row.get(name) for name in ESTIMATE_FIELDS}
    return rows


def ranking(options, folder):
    table = geoslss.compare(seed=1, **options)
    return {row.design: {"n": row.n, "variance": row.variance} for row in table.itertuples()}


def _cases():
    for plan in [*PLANS, *EXTENSIONS]:
        yield f"plots: {plan}", partial(plots, plan)
        # A plain count says too little for concentric subplots.
        if plan == "concentric":
            continue
        yield f"counts: {plan}", partial(estimate, plan, tables.by_plot, STEMS, as_frame)
        yield f"lost: {plan}", partial(estimate, plan, tables.with_losses, STEMS | ADJUST, as_frame)
    for name, arguments in ESTIMATES.items():
        yield f"estimate: {name}", partial(estimate, *arguments, as_csv)
    for name in OTHER_SOURCES:
        yield f"workbook: {name}", partial(estimate, *ESTIMATES[name], as_workbook)
        yield f"semicolons: {name}", partial(estimate, *ESTIMATES[name], as_european_csv)
        yield f"frame: {name}", partial(estimate, *ESTIMATES[name], as_frame)
    for name, options in PILOTS.items():
        yield f"compare: {name}", partial(ranking, options)


CASES = dict(_cases())
