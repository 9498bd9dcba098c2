"""How often 95% intervals hold the truth, for composites and quantiles of a synthetic soil.

Run it from the repository's root. It takes about a minute.
"""

import warnings

import numpy as np
import shapely

import geoslss

SURVEYS, SIDE, X, Y = 500, 200, 500_000, 4_000_000
FIELD = shapely.box(X, Y, X + SIDE, Y + SIDE)


def carbon(x, y, rng):
    """A slope with waves, times skewed noise of mean 1."""
    smooth = 2 + (x - X) / 100 + 0.5 * np.sin((y - Y) / 20)
    return smooth * rng.lognormal(-(0.3**2) / 2, 0.3, len(x))


def coverage(truth, groups=None, quantiles=None, **options):
    survey, held = geoslss.plan(FIELD, 40, seed=0, assume_crs="EPSG:32617", **options), 0
    for seed in range(SURVEYS):
        again, rng = survey.redraw(seed), np.random.default_rng([1, seed])
        plots = again.plots
        table = plots[["plot_id"]].assign(soc=carbon(plots["x"], plots["y"], rng))
        if groups:
            table["bag"] = groups(plots, rng)
            table["soc"] = table.groupby("bag")["soc"].transform("mean")
        row = again.estimate(table, "soc", composite=groups and "bag", quantiles=quantiles).iloc[-1]
        # A limit that could not be found leaves that side open.
        held += not (row["mean_low"] > truth or row["mean_high"] < truth)
    return f"{held / SURVEYS:.1%}"


def main():
    warnings.simplefilter("ignore", geoslss.GeoslssWarning)
    rng = np.random.default_rng(0)
    ground = carbon(*rng.uniform((X, Y), (X + SIDE, Y + SIDE), (4_000_000, 2)).T, rng)
    mean = ground.mean()
    print("Five replicates:", coverage(mean, lambda plots, _: plots["replicate"], replicates=5))
    print("Five random groups of srs:", coverage(mean, lambda _, rng: rng.permutation(40) % 5, design="srs"))
    print("Five bands of neighbours:", coverage(mean, lambda plots, _: (plots["x"].rank() - 1) // 8))
    for design in ("srs", "nested"):
        for share in (0.5, 0.75):
            print(
                f"Quantile {share}, {design}:",
                coverage(np.quantile(ground, share), None, share, design=design),
            )


if __name__ == "__main__":
    main()
