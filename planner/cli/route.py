"""``planner route``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from planner.cli.common import EXIT_CODES, Inputs, json_option, output_option, read_plan, show, takes_inputs
from planner.cli.conditions import takes_conditions
from planner.cli.requests import filter_options
from planner.cli.results import JsonAnswer
from planner.engine.options import ROUTE_METHODS

if TYPE_CHECKING:
    from planner.problem.conditions import Conditions


@click.command(short_help="Find the best route for one request with QoS needs.")
@takes_inputs
@takes_conditions("route")
@click.option("--source", "--from", metavar="NODE", required=True, help="Where it starts.")
@click.option(
    "--target",
    "--to",
    "targets",
    metavar="NODE",
    required=True,
    multiple=True,
    help="Where it ends. Repeat it for a tree.",
)
@click.option("--bandwidth", metavar="X", default="0", help="What it needs.  [default: 0]")
@click.option("--plan", "plan_file", metavar="FILE", help="Use the capacity that this plan leaves.")
@click.option(
    "--method",
    type=click.Choice(ROUTE_METHODS),
    default="shortest",
    show_default=True,
    help="What makes a route the best.",
)
@filter_options
@click.option("--max-delay", metavar="MS", help="Of the links; for vbr, of the switches.")
@click.option("--factor", metavar="X", default="1", help="M of b-dijkstra, or K of abr.  [default: 1]")
@click.option("--burst", metavar="X", default="0", help="For vbr, in the bandwidth's unit × seconds.")
@output_option("the answer, as .json")
@json_option
def route(inputs: Inputs, plan_file: str | None, conditions: Conditions, **fields: Any) -> None:
    """Route one request in the empty network, or in the residual capacity that a plan leaves.

    \b
    planner route example:backbone --from Dublin --to Vienna --bandwidth 40 --protection node
    """
    from msgspec.structs import asdict

    import planner
    from planner.problem.numbers import to_amount
    from planner.report.conditions import with_conditions
    from planner.report.single_route import show_routing

    result = JsonAnswer(fields.pop("output"), fields.pop("as_json"), [*inputs.files, plan_file or ""])
    options = {name: fields.pop(name) for name in ("method", "factor", "burst")}
    if to_amount(options["burst"], "burst"):
        conditions.require_true_speeds()
    loaded = inputs.load()
    given = None if plan_file is None else read_plan(plan_file)
    target, *further_targets = fields.pop("targets")
    demand = planner.Demand("request", target=target, targets=tuple(further_targets), **fields)
    with loaded.locating_errors():
        options |= {"max_utilization": conditions.share, "down": conditions.down}
        answer = planner.route(loaded.instance, demand, plan=given, **options)
    if not result.save(asdict(answer)):
        show(with_conditions(show_routing(loaded.instance, answer), conditions))
    raise SystemExit(EXIT_CODES[answer.status])
