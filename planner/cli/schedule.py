"""``planner schedule``."""

from typing import Any

import click

from planner.cli.common import Inputs, json_option, output_option, report_option, takes_timed_inputs
from planner.cli.conditions import takes_conditions
from planner.cli.planning import Planning
from planner.cli.running import mip_solver_option, objective_options, search_options
from planner.engine.options import SCHEDULE_METHODS, SCHEDULE_OBJECTIVES


@click.command(short_help="Find a route and a time for each timed demand.")
@takes_timed_inputs
@takes_conditions("schedule")
@click.option("--method", type=click.Choice(SCHEDULE_METHODS), default="auto", show_default=True, help="The engine.")
@objective_options(SCHEDULE_OBJECTIVES)
@mip_solver_option
@search_options
@output_option("the plan, as .json, .csv or .xlsx")
@report_option
@json_option
def schedule(inputs: Inputs, output: str | None, as_json: bool, **options: Any) -> None:
    """Place a batch of timed demands in what the links' reservations leave free, or show which cut is short, and when.

    A demand has a duration or a volume, and a window from earliest to deadline or a fixed start. Try example:calendar.
    """
    import planner
    from planner.report.timetable import show_schedule

    planning = Planning(inputs, output, as_json, options.pop("report"))
    planning.loaded.require_demands()
    planning.end(planning.run(planner.schedule, **options), show_schedule)
