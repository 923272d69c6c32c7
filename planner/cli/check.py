"""``planner check``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from planner.cli.common import EXIT_CODES, Inputs, json_option, output_option, read_plan, show, takes_timed_inputs
from planner.cli.conditions import takes_conditions
from planner.cli.results import JsonAnswer
from planner.cli.rwa import traffic_options
from planner.cli.survival import survival_options

if TYPE_CHECKING:
    from planner.checking.checker import Check
    from planner.checking.given_plans import Terms
    from planner.problem.conditions import Conditions
    from planner.problem.instance import Instance
    from planner.problem.plan import Plan
    from planner.problem.survival import Survival


@click.command(short_help="Confirm a plan or a certificate.")
@takes_timed_inputs
@takes_conditions()
@survival_options
@click.option("--plan", "plan_file", metavar="FILE", required=True, help="The plan, as JSON or CSV.")
@click.option("--from-plan", "old_file", metavar="OLD", help="The old plan that it was made from, for its changes.")
@traffic_options
@output_option("the verdict, as .json")
@json_option
def check(inputs: Inputs, plan_file: str, old_file: str | None, conditions: Conditions, **options: Any) -> None:
    """Confirm a plan or its certificate, in exact arithmetic and with none of the search's code.

    Exits with 3 if the plan is false. Give the --link-model, --capacity and --scale that it was made with. A plan
    records its own --max-utilization, --down, --protect, --shared, --survive and --restore-priority. Given here, they
    are further conditions on its routes. For a plan of segment lists or metrics, the peak utilization is told.
    """
    from planner.problem.explicit_plans import require_explicit
    from planner.problem.survival import survival_for
    from planner.report.check import check_json, show_check

    survival = survival_for(*map(options.pop, ("protect", "shared", "survive", "restore_priority")))
    verdict = JsonAnswer(options.pop("output"), options.pop("as_json"), [*inputs.files, plan_file, old_file or ""])
    loaded, plan = inputs.load_with_plan(plan_file)
    plan = _with_traffic(plan, options)
    has_own_demands = plan.request is not None or (plan.optics is not None and plan.optics.all_pairs)
    if not has_own_demands:
        loaded.require_demands()
    old = None if old_file is None else read_plan(old_file)
    require_explicit(old, "to have moved from")
    with loaded.locating_errors():
        result = _verdict(loaded.instance, plan, old, _terms(loaded.instance, plan, conditions, survival))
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


def _terms(instance: Instance, plan: Plan, conditions: Conditions, survival: Survival) -> Terms:
    """Return the further conditions of the command line. A bad one is the user's error, and no fault of the plan."""
    from planner.checking.checker import optics_of
    from planner.checking.given_plans import Terms
    from planner.checking.timing import speaks_of_time
    from planner.problem.conditions import down_links
    from planner.problem.scope import require_option

    protection, restoration = survival
    if conditions.down:
        down_links(instance, conditions.down)
    given = {
        "--max-utilization": conditions.share != 1,
        "--protect": protection.kind is not None,
        "--shared": protection.shared,
        "--survive": bool(restoration.kinds),
        "--restore-priority": plan.follows_igp and bool(restoration.least_priority),
    }
    for option in filter(given.__getitem__, given):
        if plan.follows_igp:
            require_option("igp", option)
        elif optics_of(plan):
            require_option("rwa", option)
        elif plan.request is not None:
            require_option("reserve", option)
        elif speaks_of_time(instance, plan):
            require_option("schedule", option)
    if any(protection):
        # This refuses a backup for a tree, and --shared where nothing has a backup.
        protection._replace(kind=protection.kind or plan.protect).applied_to(instance)
    least_priority = restoration.least_priority or None
    return Terms(conditions.share, conditions.down, *protection, restoration.kinds, least_priority)


def _verdict(instance: Instance, plan: Plan, old: Plan | None, terms: Terms) -> Check:
    """Return the verdict on a plan whose routes must also keep to the conditions of the command line."""
    import planner
    from planner.checking.given_plans import Terms, as_made_under, held_to

    result = planner.check(instance, plan, from_plan=old)
    if terms == Terms():
        return result
    if not result.valid and (completed := as_made_under(plan, terms)) != plan:
        plan = completed
        result = planner.check(instance, plan, from_plan=old)
    return held_to(instance, plan, result, terms)
