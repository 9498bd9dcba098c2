"""Synthetic field data for the recorded estimates. Each function makes a table for any survey."""

import numpy as np
import pandas as pd

LAYERS = ["0-10", "10-30", "30-50"]


def _main_plots(survey):
    return survey.plots.query("reserve == 0") if "reserve" in survey.plots else survey.plots


def by_plot(survey):
    """A row for each main plot, with values that rise to the east."""
    plots, rng = _main_plots(survey), np.random.default_rng(1)
    n, east = len(plots), plots["x"].rank(method="first", pct=True).to_numpy()
    stems = rng.poisson(3 + 12 * east)
    return pd.DataFrame(
        {
            "plot_id": plots["plot_id"].to_numpy(),
            "stems": stems,
            "dead": rng.binomial(stems, 0.3),
            "later": rng.binomial(stems, 0.8) + rng.poisson(6 * east),
            "nests": rng.poisson(0.25, n),
            "carbon": rng.gamma(9, 4 + 3 * east).round(1),
            "ph": rng.normal(5 + east, 0.4).round(2),
            "wet": (rng.random(n) < east).astype(int),
            "cover": np.where(east + rng.normal(0, 0.3, n) > 0.5, "wood", "heath"),
            "mapped": np.where(east > 0.5, "wood", "heath"),
        }
    )


def with_losses(survey, status="inaccessible"):
    """One plot in eight is lost and one is not target. Reserves, if there are any, stand in for the lost."""
    table = by_plot(survey).assign(status="measured")
    table.loc[2::8, "status"] = status
    table.loc[5, "status"] = "non-target"
    table.loc[table["status"] != "measured", "stems":"wet"] = np.nan
    spare = survey.plots.drop(_main_plots(survey).index)
    groups = [name for name in ("stratum", "panel") if name in spare]
    lost = survey.plots[survey.plots["plot_id"].isin(table.loc[2::8, "plot_id"])]
    for _, plot in lost.iterrows():
        alike = spare[(spare[groups] == plot[groups]).all(axis=1)]
        if len(alike):
            table.loc[len(table)] = table.loc[len(spare)].to_dict() | {"plot_id": alike["plot_id"].iloc[0]}
            table.loc[len(table) - 1, ["status", "stems", "ph"]] = "measured", len(spare), 5.5
            spare = spare.drop(alike.index[0])
    return table


def unknown(survey):
    return with_losses(survey, "unknown")


def blanks(survey):
    table = by_plot(survey)
    return table.assign(stems=table["stems"].mask(table.index % 9 == 4))


def part_searched(survey):
    table = by_plot(survey)
    share = np.resize([1, 1, 0.5, 0.75], len(table))
    return table.assign(searched_m2=_main_plots(survey)["area_m2"].to_numpy() * share)


def trees(survey, seed=2):
    """A row for each tree. Two plots have none, and some trees have no height."""
    ids, rng = _main_plots(survey)["plot_id"].to_numpy(), np.random.default_rng(seed)
    each = 1 + rng.poisson(np.linspace(2, 6, len(ids)))
    each[[3, 10]] = 0
    n = each.sum()
    dbh = (5 + rng.gamma(2, 9, n)).round(1)
    return pd.DataFrame(
        {
            "plot_id": np.repeat(ids, each),
            "species": rng.choice(["oak", "ash", "yew"], n, p=[0.55, 0.35, 0.1]),
            "size": np.where(dbh < 20, "pole", "timber"),
            "dbh": dbh,
            "height": np.where(rng.random(n) < 0.2, np.nan, (3 + dbh**0.8 + rng.normal(0, 1, n)).round(1)),
            "status": rng.choice(["live", "dead"], n, p=[0.8, 0.2]),
        }
    )


def earlier_trees(survey):
    return trees(survey, seed=3)


def trees_and_outcomes(survey):
    """The two plots with no trees have a row that says why."""
    ids = _main_plots(survey)["plot_id"].to_numpy()
    outcomes = pd.DataFrame({"plot_id": ids[[3, 10]], "status": ["inaccessible", "measured"]})
    return pd.concat([trees(survey).assign(status="measured"), outcomes], ignore_index=True)


def trees_part_searched(survey):
    table, areas = trees(survey), part_searched(survey).set_index("plot_id")["searched_m2"]
    return table.assign(searched_m2=table["plot_id"].map(areas).mask(table["plot_id"].duplicated()))


def trees_by_cover(survey):
    table = trees(survey, seed=4)
    table = table.merge(by_plot(survey)[["plot_id", "cover"]], how="right")
    return table.assign(species=table["species"].fillna("none"))


def two_censuses(survey):
    return pd.concat([earlier_trees(survey).assign(year=2018), trees(survey).assign(year=2024)])


def by_species(survey, columns=("species",)):
    """A row for each plot and species that was found."""
    groups = trees(survey).groupby(["plot_id", *columns])["dbh"]
    return groups.agg(stems="size", mass=lambda dbh: round(0.1 * (dbh**2.4).sum(), 1)).reset_index()


def by_species_and_size(survey):
    return by_species(survey, ("species", "size"))


def quadrats(survey):
    """Four quadrats in each plot, of which a few were left out."""
    ids, rng = _main_plots(survey)["plot_id"], np.random.default_rng(5)
    table = pd.MultiIndex.from_product([ids, [1, 2, 3, 4]], names=["plot_id", "quadrat"]).to_frame(
        index=False
    )
    n = len(table)
    table = table.assign(seedlings=rng.poisson(np.linspace(1, 5, n)), moss=rng.integers(0, 90, n))
    return table[table.index % 13 != 7]


def whole_quadrats(survey):
    return quadrats(survey).groupby("plot_id").head(3)


def quadrats_with_areas(survey):
    table = quadrats(survey)
    return table.assign(subplot_m2=np.where(table["quadrat"] == 1, 2, 1))


def quadrats_by_species(survey):
    table = quadrats_with_areas(survey).drop(columns="moss")
    ash = table[::2].assign(species="ash", seedlings=table["seedlings"][::2] % 3 + 1)
    return pd.concat([table.assign(species="oak"), ash]).sort_values(["plot_id", "quadrat"], kind="stable")


def cores(survey):
    """A row for each point and depth."""
    ids, rng = _main_plots(survey)["plot_id"], np.random.default_rng(6)
    table = pd.MultiIndex.from_product([ids, LAYERS], names=["plot_id", "depth"]).to_frame(index=False)
    n = len(table)
    return table.assign(
        top=np.resize([0, 10, 30], n),
        bottom=np.resize([10, 30, 50], n),
        carbon=(rng.gamma(12, 1 / 12, n) * np.resize([4, 2, 1], n)).round(2),
        density=rng.normal(1.2, 0.1, n).round(2),
        ph=rng.normal(6, 0.5, n).round(1),
    )


def short_cores(survey):
    table = cores(survey)
    return table[table.index % 21 != 8]


def field_and_laboratory(survey):
    table = cores(survey)
    return [table.drop(columns=["carbon", "ph"]), table[["plot_id", "depth", "carbon"]][::-1]]


def metals(survey):
    """Concentrations as text, some of them below the limit of detection."""
    table = by_plot(survey)
    lead = (table["carbon"] / 20).round(2)
    return table[["plot_id"]].assign(lead=lead.astype(str).mask(lead < 2, "<2"))


def composites(survey):
    """The value of its replicate's composite, on every plot."""
    table, plots = by_plot(survey), _main_plots(survey)
    bag = plots["replicate"]
    if "stratum" in plots:
        bag = plots["stratum"] + bag.astype(str)
    mixed = table.groupby(bag)["carbon"].transform("mean").round(2)
    return table[["plot_id", "ph"]].assign(bag=bag, carbon=mixed)


def composites_listed(survey):
    """A row for each composite, with its plots in one cell."""
    return composites(survey).groupby("bag", as_index=False).agg({"plot_id": ", ".join, "carbon": "first"})


def composites_alone(survey):
    return composites_listed(survey).drop(columns="plot_id").rename(columns={"bag": "replicate"})


def two_crews(survey):
    """Two tables, whose columns and ids are written differently."""
    table = by_plot(survey)[["plot_id", "stems", "dead"]]
    second = table[12:].assign(plot_id=table.index[12:] + 1).rename(columns={"plot_id": "Plot"})
    return [table[:12], second[["dead", "Plot", "stems"]]]


def trees_of_two_crews(survey):
    table = trees(survey)
    return [table[table["plot_id"] <= "P012"], table[table["plot_id"] > "P012"]]


def form_with_repeats(survey):
    """The two tables of an ODK form: its submissions, and a repeat for each tree."""
    visits = by_plot(survey)[["plot_id"]]
    repeats = trees(survey).drop(columns="status")
    keys = "uuid:" + repeats.pop("plot_id")
    repeats = repeats.assign(PARENT_KEY=keys, KEY=keys + "/tree[" + repeats.index.astype(str) + "]")
    return [visits.assign(KEY="uuid:" + visits["plot_id"]), repeats]


def earlier_visit(survey):
    table = by_plot(survey)
    return table[["plot_id", "cover"]].assign(stems=table["later"], ph=table["ph"] - table["dead"] / 20)
