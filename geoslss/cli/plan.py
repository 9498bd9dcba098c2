"""geoslss plan"""

from __future__ import annotations

from typing import Any

import click

from ..designs.table import DESIGNS
from ..vocabulary import LAYOUTS
from . import shared

_DESIGNS = "\b\nDesigns:\n" + "\n".join(f"  {name:<21}{entry.summary}" for name, entry in DESIGNS.items())


@click.command(epilog=_DESIGNS)
@click.argument("region")
@shared.sample_size
@click.option("-o", "--output", required=True, metavar="FILE.gpkg", help="The survey file to write.")
@click.option("--design", metavar="NAME", help="One of the designs below.  [default: nested; slcs in 3-D]")
@click.option("--seed", type=int, help="The same seed gives the same plots. Without one, one is made.")
@shared.plot_size
@click.option("--plot-radius", type=float, metavar="METRES", help="Radius of circular plots.")
@click.option(
    "--points", is_flag=True, help="Plots are points, such as soil cores: the default without a grid."
)
@shared.grid
@shared.cell_size
@click.option("--layout", type=click.Choice(LAYOUTS), help="[default: regular with a grid, else equal-area]")
@click.option("--rotate", metavar="DEGREES|auto", help="Turn the grid anticlockwise, or to suit the region.")
@click.option(
    "--z-range", nargs=2, type=float, metavar="BOTTOM TOP", help="Sample voxels between these heights."
)
@click.option("--blocks", metavar="SHAPE", help="Run the design in equal blocks of the grid, like 2x2.")
@click.option("--systematic", is_flag=True, help="Repeat one draw in every block.")
@click.option("--strata", metavar="FIELD|RASTER", help="A field of the region, or a raster of classes.")
@click.option("--allocation", metavar="RULE", help="proportional (default), equal, or like wet=10,dry=20.")
@click.option("--weights", metavar="RASTER", help="Give ground plots in proportion to these positive values.")
@click.option("--reserves", type=int, default=0, metavar="M", help="Add M ordered replacement plots.")
@click.option("--replicates", type=int, metavar="R", help="Draw R smaller samples, for an unbiased variance.")
@click.option(
    "--block-design", metavar="FILE", help="For bibsd: your own design, with a line for each block."
)
@click.option(
    "--field",
    "fields",
    multiple=True,
    metavar="NAME[:amount|per-ha|mean]",
    help="A column to fill in, and its kind: an amount in the plot, a density per hectare, or a mean such "
    "as cover. Repeat for more.  [default: count]",
)
@click.option(
    "--layer",
    multiple=True,
    metavar="NAME",
    help="A layer, folder or NetCDF variable. Repeat for more layers.",
)
@click.option(
    "--classes", multiple=True, metavar="A,B", help="Survey only these classes of a raster, by value or name."
)
@click.option("--outline", is_flag=True, help="Join corner points in their order, or close an open line.")
@click.option("--where", metavar="SQL", help="Use only the features that meet this condition.")
@shared.assume_crs
@click.option("--crs", metavar="CRS", help="The projected CRS to work in. By default one is chosen.")
@shared.overwrite
@shared.as_json
def plan(region: str, output: str, overwrite: bool, as_json: bool, **options: Any) -> None:
    """Draw plots in REGION, a polygon file, a boundary or a raster, and save the survey."""
    from ..disk.atomic import check_not_input, check_target

    check_not_input(output, region, options["strata"], options["weights"])
    check_target(output, overwrite)

    from ..api.plan import plan as draw
    from ..geo.crs import describe_crs

    options["classes"] = options["classes"] or None
    survey = draw(region, **options)
    path = survey.save(output, overwrite=overwrite)
    if not as_json:
        click.echo(f"{survey}\nSaved:     {path}")
        return
    meta = survey._meta.stored()
    shared.print_json(
        {
            "path": str(path),
            **{name: meta[name] for name in ("design", "layout", "seed", "n", "area_m2")},
            "plots": len(survey.plots) - options["reserves"],
            "reserves": options["reserves"],
            "crs": describe_crs(survey.plots.crs),
            "summary": str(survey),
        }
    )
