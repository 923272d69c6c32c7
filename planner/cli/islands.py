"""``planner islands``."""

from typing import Any

import click

from planner.cli.common import Inputs, json_option, note, output_option, read_plan, show, takes_inputs
from planner.cli.conditions import in_service, takes_conditions
from planner.cli.results import JsonAnswer
from planner.problem.numbers import to_amount


@click.command(short_help="Show the blocking islands and their critical links.")
@takes_inputs
@takes_conditions()
@click.option("--plan", "plan_file", metavar="FILE", help="Show the room that this plan leaves.")
@click.option("--levels", metavar="X,Y,...|all", help="Bandwidths to show.  [default: up to 8 of the demands']")
@output_option("the hierarchy, as .json")
@json_option
def islands(
    inputs: Inputs, plan_file: str | None, levels: str | None, output: str | None, as_json: bool, **options: Any
) -> None:
    """Show the abstraction tree of blocking islands, and the critical links between them.

    An island of level X is a largest set of nodes that all reach each other over links with X or more of room.
    """
    import planner
    from planner.islands.hierarchy import default_levels
    from planner.report.conditions import with_conditions
    from planner.report.islands import islands_json, readable_levels, show_islands
    from planner.report.summary import describe_instance

    result = JsonAnswer(output, as_json, [*inputs.files, plan_file or ""])
    loaded = inputs.load()
    chosen = every = default_levels(loaded.instance)
    if levels is None:
        if len(chosen := readable_levels(every)) < len(every):
            note(f"showing {len(chosen)} of {len(every):,} levels. Choose others with --levels.")
    elif levels != "all":
        chosen = [to_amount(level, "a level") for level in levels.split(",")]
    plan = None if plan_file is None else read_plan(plan_file)
    with loaded.locating_errors():
        hierarchy = planner.find_islands(*in_service(loaded.instance, plan, options["conditions"]), levels=chosen)
    if not result.save(islands_json(hierarchy)):
        show(with_conditions(describe_instance(loaded.instance, loaded.link_model_is_assumed), options["conditions"]))
        show(show_islands(loaded.instance, hierarchy))
