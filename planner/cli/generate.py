"""``planner generate``."""

from typing import Any

import click

from planner.cli.common import Inputs, json_option, link_models, note, output_option, save_instance, seed_option
from planner.cli.running import Share
from planner.problem.errors import InputError

_FOR_TOPOLOGIES = {"traffic", "total", "capacity"}


@click.command(short_help="Make a random instance.", context_settings={"show_default": True})
@click.argument("files", metavar="[TOPOLOGY...]", nargs=-1)
@click.option("--traffic", type=click.Choice(["gravity", "uniform"]), help="For a topology.  [default: gravity]")
@click.option("--total", metavar="X", help="For a topology: the sum of its demands.")
@click.option("--capacity", metavar="X", help="For a topology: of the links that have none.")
@click.option("--nodes", type=int, default=20, help="How many nodes.")
@click.option("--links", type=int, help="How many links.  [default: 1.9 a node]")
@click.option("--demands", type=int, default=80, help="How many demands.")
@click.option("--tightness", type=Share(), default=0.7, help="The share of all capacity that a hidden plan fills.")
@click.option("--infeasible", is_flag=True, help="Narrow one region's border until no plan exists.")
@click.option("--link-model", type=link_models, default="undirected", help="How the two directions share a link.")
@click.option("--bandwidths", metavar="X,Y,...", help="Sizes to draw from.  [default: 16,32,56,64,128,256]")
@click.option("--slots", type=int, help="Make the demands timed. Tightness is then that of each link at its peak.")
@seed_option
@output_option("the instance, as .json, .csv or .xlsx; by default JSON goes to standard output")
@json_option
def generate(files: tuple[str, ...], output: str | None, as_json: bool, **options: Any) -> None:
    """Make a random instance that is known to fit at a given tightness, or known not to.

    Given a TOPOLOGY, add traffic to it instead: for each pair of nodes, or so many --demands.
    """
    import planner

    source = click.get_current_context().get_parameter_source
    given = {name: value for name, value in options.items() if source(name) is not click.core.ParameterSource.DEFAULT}
    if (
        strays := given.keys() - {*_FOR_TOPOLOGIES, "demands", "link_model", "seed"}
        if files
        else given.keys() & _FOR_TOPOLOGIES
    ):
        raise InputError(f"--{min(strays)} is {'not' if files else 'only'} for a topology. Leave it out.")
    if files:
        topology = (
            Inputs(files, given.pop("capacity", None), None, given.pop("link_model", None), None, {}).load().instance
        )
        if topology.demands:
            note("the new traffic takes the place of the file's demands.")
        instance = planner.with_traffic(topology, given.pop("traffic", "gravity"), **given)
    else:
        instance = planner.generate(
            **given | ({"bandwidths": given["bandwidths"].split(",")} if "bandwidths" in given else {})
        )
    save_instance(instance, output, as_json, files)
