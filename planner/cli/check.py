"""``planner check``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from planner.cli.common import EXIT_CODES, Inputs, json_option, output_option, read_plan, show, takes_timed_inputs
from planner.cli.conditions import takes_conditions
from planner.cli.results import JsonAnswer
from planner.cli.rwa import traffic_options

if TYPE_CHECKING:
    from planner.checking.checker import Check
    from planner.problem.conditions import Conditions
    from planner.problem.instance import Instance
    from planner.problem.plan import Plan


@click.command(short_help="Confirm a plan or a certificate.")
@takes_timed_inputs
@takes_conditions()
@click.option("--plan", "plan_file", metavar="FILE", required=True, help="The plan, as JSON or CSV.")
@click.option("--from-plan", "old_file", metavar="OLD", help="The old plan that it was made from, for its changes.")
@traffic_options
@output_option("the verdict, as .json")
@json_option
def check(inputs: Inputs, plan_file: str, old_file: str | None, conditions: Conditions, **options: Any) -> None:
    """Confirm a plan or its certificate, in exact arithmetic and with none of the search's code.

    Exits with 3 if the plan is false. Give the --link-model, --capacity and --scale that it was made with. A plan
    records its own --max-utilization and --down. Given here, they are further conditions on its routes.
    """
    import planner
    from planner.report.check import check_json, show_check

    verdict = JsonAnswer(options.pop("output"), options.pop("as_json"), [*inputs.files, plan_file, old_file or ""])
    loaded = inputs.load()
    plan = _with_traffic(read_plan(plan_file), options)
    has_own_demands = plan.request is not None or (plan.optics is not None and plan.optics.all_pairs)
    if not has_own_demands:
        loaded.require_demands()
    old = None if old_file is None else read_plan(old_file)
    with loaded.locating_errors():
        result = planner.check(loaded.instance, plan, from_plan=old)
        if conditions.are_given:
            result = _with_further_conditions(loaded.instance, plan, result, conditions)
    if not verdict.save(check_json(plan, result)):
        show(show_check(loaded.instance, plan, result))
    raise SystemExit(0 if result.valid else EXIT_CODES["infeasible"])


def _with_traffic(plan: Plan, traffic: dict[str, Any]) -> Plan:
    """Return the plan with the options for lightpaths that are given, in place of its own."""
    from msgspec.structs import replace

    from planner.problem.numbers import to_amount
    from planner.problem.optics import Optics

    given = {name: value for name, value in traffic.items() if value is not None and value is not False}
    if not given:
        return plan
    if "channel_rate" in given:
        given["channel_rate"] = to_amount(given["channel_rate"], "--channel-rate")
    return replace(plan, optics=replace(plan.optics or Optics(), **given))


def _with_further_conditions(instance: Instance, plan: Plan, result: Check, conditions: Conditions) -> Check:
    """Return the verdict on a plan whose routes must also keep to the conditions of the command line."""
    from planner.checking.checker import optics_of
    from planner.checking.given_plans import held_to
    from planner.problem.conditions import down_links
    from planner.problem.scope import require_option

    # A bad option is the user's error, and no fault of the plan.
    down_links(instance, conditions.down)
    if optics_of(plan) and conditions.share != 1:
        require_option("rwa", "--max-utilization")
    return held_to(instance, plan, result, conditions.share, conditions.down)
