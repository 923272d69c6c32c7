"""``planner diagnose``."""

from typing import Any

import click

from planner.cli.common import Inputs, json_option, output_option, report_option, takes_inputs
from planner.cli.conditions import takes_conditions
from planner.cli.growth import growth_options
from planner.cli.planning import Planning, routing_option
from planner.cli.running import search_options
from planner.cli.survival import survival_options
from planner.engine.options import BOTTLENECKS


@click.command(short_help="Say why the demands do not fit, or where they soon will not.")
@takes_inputs
@takes_conditions("diagnose")
@routing_option
@survival_options
@growth_options("Under --growth, how many years to look ahead.  [default: 100]")
@click.option("--bottlenecks", type=int, default=BOTTLENECKS, show_default=True, help="The most to list.")
@search_options
@output_option("the plan with its certificate and bottlenecks, as .json")
@report_option
@json_option
def diagnose(inputs: Inputs, output: str | None, as_json: bool, **options: Any) -> None:
    """Find the simplest proof that the demands do not fit, and the distinct bottlenecks, the worst first.

    If they do fit, list the cuts that will fill first, and their headroom. With --growth, give the year in which
    each fills, with nothing down and in its worst failure: of the kinds of --survive, or else of any one link.
    With --routing igp, list the busiest links under shortest paths, and what each lacks.
    """
    import planner
    from planner.formats.writing import by_ending
    from planner.report.summary import show_diagnosis

    if output is not None:
        by_ending({".json": None}, output)
    planning = Planning(inputs, output, as_json, options.pop("report"), options["routing"])
    planning.loaded.require_demands()
    plan = planning.run(planner.diagnose, **options)
    if plan.follows_igp:
        planning.end_igp(plan)
    planning.end(plan, show_diagnosis)
