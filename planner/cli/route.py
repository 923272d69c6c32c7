"""``planner route``."""

from typing import Any

import click

from planner.cli.common import EXIT_CODES, Inputs, json_option, output_option, read_plan, show, takes_inputs
from planner.cli.requests import filter_options
from planner.cli.results import JsonAnswer
from planner.engine.options import ROUTE_METHODS


@click.command(short_help="Find the best route for one request with QoS needs.")
@takes_inputs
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
@click.option("--plan", "plan_file", metavar="FILE", help="Use the room that this plan leaves.")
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
def route(
    inputs: Inputs, targets: tuple[str, ...], plan_file: str | None, output: str | None, as_json: bool, **fields: Any
) -> None:
    """Route one request in the empty network, or in the room that a plan leaves.

    \b
    planner route example:backbone --from Dublin --to Vienna --bandwidth 40 --protection node
    """
    from msgspec.structs import asdict

    import planner
    from planner.report.changes import show_routing

    result = JsonAnswer(output, as_json, [*inputs.files, plan_file or ""])
    options = {name: fields.pop(name) for name in ("method", "factor", "burst")}
    loaded, plan = inputs.load(), None if plan_file is None else read_plan(plan_file)
    demand = planner.Demand("request", target=targets[0], targets=targets[1:], **fields)
    with loaded.locating_errors():
        answer = planner.route(loaded.instance, demand, plan=plan, **options)
    if not result.save(asdict(answer)):
        show(show_routing(loaded.instance, answer))
    raise SystemExit(EXIT_CODES[answer.status])
