"""``planner islands``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from planner.cli.common import Inputs, json_option, note, output_option, read_plan, show, takes_inputs
from planner.cli.conditions import takes_conditions
from planner.cli.results import JsonAnswer
from planner.problem.numbers import Number, to_amount

if TYPE_CHECKING:
    from planner.problem.conditions import Conditions
    from planner.problem.instance import Instance
    from planner.problem.plan import Plan


@click.command(short_help="Show the blocking islands and their critical links.")
@takes_inputs
@takes_conditions()
@click.option("--plan", "plan_file", metavar="FILE", help="Show the capacity that this plan leaves.")
@click.option("--levels", metavar="X,Y,...|all", help="Bandwidths to show.  [default: up to 8 of the demands']")
@output_option("the hierarchy, as .json")
@json_option
def islands(
    inputs: Inputs, plan_file: str | None, levels: str | None, output: str | None, as_json: bool, **options: Any
) -> None:
    """Show the abstraction tree of blocking islands, and the critical links between them.

    An island of level X is a largest set of nodes that all reach each other over links with X or more free.
    """
    import planner
    from planner.report.conditions import with_conditions
    from planner.report.islands import islands_json, show_islands
    from planner.report.summary import describe_instance

    result = JsonAnswer(output, as_json, [*inputs.files, plan_file or ""])
    loaded = inputs.load()
    chosen = _chosen_levels(loaded.instance, levels)
    plan = None if plan_file is None else read_plan(plan_file)
    with loaded.locating_errors():
        hierarchy = planner.find_islands(*_in_service(loaded.instance, plan, options["conditions"]), levels=chosen)
    if not result.save(islands_json(hierarchy)):
        show(with_conditions(describe_instance(loaded.instance, loaded.link_model_is_assumed), options["conditions"]))
        show(show_islands(loaded.instance, hierarchy))


def _in_service(instance: Instance, plan: Plan | None, conditions: Conditions) -> tuple[Instance, Plan | None]:
    """Return the network in service, and the plan's routes as a plan of that network."""
    from planner.engine.in_service import in_service
    from planner.problem.plan import Objective, Plan

    network = in_service(instance, plan, conditions)
    if plan is None:
        return network, None
    # An undecided plan of this objective claims nothing but its routes, and may overload.
    claims_nothing = Objective("min-overload")
    return network, Plan(status="unknown", objective=claims_nothing, routes=plan.routes, rejected=plan.rejected)


def _chosen_levels(instance: Instance, text: str | None) -> list[Number]:
    """Return the levels that ``--levels`` names, or by default as many of the instance's as can be read."""
    from planner.islands.hierarchy import default_levels
    from planner.report.islands import readable_levels

    if text is not None and text != "all":
        return [to_amount(level, "a level") for level in text.split(",")]
    every = default_levels(instance)
    if text == "all":
        return every
    chosen = readable_levels(every)
    if len(chosen) < len(every):
        note(f"showing {len(chosen)} of {len(every):,} levels. Choose others with --levels.")
    return chosen
