"""``planner generate``."""

from typing import Any

import click

from planner.cli.common import json_option, link_models, output_option, save_instance, seed_option


@click.command(short_help="Make a random instance.", context_settings={"show_default": True})
@click.option("--nodes", type=int, default=20)
@click.option("--links", type=int, help="[default: 1.9 a node]")
@click.option("--demands", type=int, default=80)
@click.option("--tightness", type=float, default=0.7, help="The share of all capacity that a hidden plan fills.")
@click.option("--infeasible", is_flag=True, help="Narrow one region's border until no plan exists.")
@click.option("--link-model", type=link_models, default="undirected")
@click.option("--bandwidths", metavar="X,Y,...", help="Sizes to draw from.  [default: 16,32,56,64,128,256]")
@click.option("--slots", type=int, help="Make the demands timed. Tightness is then that of each link at its peak.")
@seed_option
@output_option("the instance, as .json or .csv; by default JSON goes to standard output")
@json_option
def generate(bandwidths: str | None, output: str | None, as_json: bool, **options: Any) -> None:
    """Make a random instance that is known to fit at a given tightness, or known not to."""
    import planner

    if bandwidths is not None:
        options["bandwidths"] = bandwidths.split(",")
    save_instance(planner.generate(**options), output, as_json)
