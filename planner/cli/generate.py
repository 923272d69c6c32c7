"""``planner generate``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from planner.cli.common import (
    SELECTION_OPTIONS,
    Inputs,
    json_option,
    link_models,
    note,
    output_option,
    save_instance,
    seed_option,
    selection_options,
)
from planner.cli.running import Share
from planner.problem.errors import InputError

if TYPE_CHECKING:
    from planner.problem.instance import Instance

_ONLY_FOR_TOPOLOGIES = {"traffic", "total", "capacity", *SELECTION_OPTIONS}
_FOR_BOTH = {"demands", "link_model", "seed"}


@click.command(short_help="Make a random instance.", context_settings={"show_default": True})
@click.argument("files", metavar="[TOPOLOGY...]", nargs=-1)
@click.option("--traffic", type=click.Choice(["gravity", "uniform"]), help="For a topology.  [default: gravity]")
@click.option("--total", metavar="X", help="For a topology: the sum of its demands.")
@click.option("--capacity", metavar="X", help="For a topology: of the links that have none.")
@selection_options
@click.option("--nodes", type=int, default=20, help="How many nodes.")
@click.option("--links", type=int, help="How many links.  [default: 1.9 a node]")
@click.option("--demands", type=int, default=80, help="How many demands.")
@click.option("--tightness", type=Share(), default=0.7, help="The share of all capacity that a hidden plan fills.")
@click.option("--infeasible", is_flag=True, help="Narrow the links around one region until no plan exists.")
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
    context = click.get_current_context()
    given = {}
    for name, value in options.items():
        if context.get_parameter_source(name) is not ParameterSource.DEFAULT:
            given[name] = value
    instance = _topology_with_traffic(files, given) if files else _random_instance(given)
    save_instance(instance, output, as_json, files)


def _topology_with_traffic(files: tuple[str, ...], given: dict[str, Any]) -> Instance:
    import planner

    strays = given.keys() - _ONLY_FOR_TOPOLOGIES - _FOR_BOTH
    if strays:
        raise InputError(f"--{min(strays)} is not for a topology. Leave it out.")
    capacity = given.pop("capacity", None)
    link_model = given.pop("link_model", None)
    model = given.pop("traffic", "gravity")
    selection = {name: given.pop(name) for name in SELECTION_OPTIONS if name in given}
    inputs = Inputs(files, capacity=capacity, scale=None, link_model=link_model, encoding=None, times={}, **selection)
    topology = inputs.load().instance
    if topology.demands:
        note("the new traffic takes the place of the file's demands.")
    return planner.with_traffic(topology, model, **given)


def _random_instance(given: dict[str, Any]) -> Instance:
    import planner

    strays = given.keys() & _ONLY_FOR_TOPOLOGIES
    if strays:
        raise InputError(f"--{min(strays)} is only for a topology. Leave it out.")
    if "bandwidths" in given:
        given["bandwidths"] = given["bandwidths"].split(",")
    return planner.generate(**given)
