"""``planner igp``."""

from typing import Any

import click

from planner.cli.common import Inputs, json_option, output_option, report_option, takes_inputs
from planner.cli.conditions import takes_conditions
from planner.cli.planning import Planning
from planner.cli.running import Share, gap_option, search_options
from planner.cli.survival import survive_option
from planner.engine.options import HIGHEST_LOADS, IGP_OPTIMIZATIONS, MAX_SEGMENTS
from planner.problem.errors import InputError

_SEGMENTS_HELP = f"The longest list.  [default: the instance's, or {MAX_SEGMENTS}]"
_CHANGES_HELP = (
    "The most metrics that change. Under segments, the most changes into a period, or without periods the most "
    "demands that are steered."
)
_COMPARE_HELP = "Whether to look for the best explicit routes too.  [default: for 2 s, unless the instance is huge]"


@click.command(short_help="Show the loads under shortest paths, and steer demands or change metrics.")
@takes_inputs
@takes_conditions("igp")
@survive_option("Give each link's worst load over every single failure of these kinds: link, node, srlg.")
@click.option("--optimize", type=click.Choice(IGP_OPTIMIZATIONS), help="What may change.  [default: nothing]")
@click.option("--max-segments", type=int, metavar="K", help=_SEGMENTS_HELP)
@click.option("--max-changes", type=int, metavar="N", help=_CHANGES_HELP)
@click.option("--node-segments-only", is_flag=True, help="Use no adjacency segments.")
@click.option("--symmetric", is_flag=True, help="Give opposite directed links the same new metric.")
@click.option(
    "--highest", type=int, metavar="N", default=HIGHEST_LOADS, show_default=True, help="How many utilizations to lower."
)
@click.option("--enough", type=Share(), help="Change nothing for a link that is no fuller than this, such as 70%.")
@click.option("--link", "links", metavar="ID", multiple=True, help="List who loads this link. May be repeated.")
@click.option("--compare/--no-compare", default=None, help=_COMPARE_HELP)
@gap_option
@search_options
@output_option("the plan, as .json, .csv, .xlsx or NAME-srpaths.json (ROADEF 2026)")
@report_option
@json_option
def igp(inputs: Inputs, output: str | None, as_json: bool, **options: Any) -> None:
    """Work out each link's load when routers split traffic evenly over all shortest paths (ECMP).

    A link's length is its metric, or else its cost, or else 1. With --optimize, lower the highest utilizations with
    as few segment lists or new metrics as will do.

    \b
    planner igp example:isp
    planner igp example:isp --optimize segments
    """
    import planner
    from planner.formats.foreign import roadef_solution

    if output is not None and output.lower().endswith(roadef_solution.ENDING):
        if options["optimize"] == "metrics":
            raise InputError(f"{output}: a ROADEF solution holds no metrics. Choose another name, such as plan.json.")
        if options["optimize"] == "segments":
            options["node_segments_only"] = True
    planning = Planning(inputs, output, as_json, options.pop("report"), routing="igp")
    planning.loaded.require_demands()
    planning.end_igp(planning.run(planner.igp, **options), options["links"])
