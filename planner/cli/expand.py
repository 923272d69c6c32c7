"""``planner expand``."""

from typing import Any

import click

from planner.cli.common import (
    Inputs,
    json_option,
    note,
    output_option,
    report_option,
    require_spared,
    takes_inputs,
    tell,
)
from planner.cli.conditions import takes_conditions
from planner.cli.endings import deferring_errors
from planner.cli.planning import Planning, replanning_options
from planner.cli.running import gap_option, search_options
from planner.engine.options import EXPANSION_METHODS


@click.command(short_help="Find the cheapest capacity to buy so that everything fits.")
@takes_inputs
@takes_conditions("expand", ["--max-utilization", "--headroom"])
@click.option("--method", type=click.Choice(EXPANSION_METHODS), default="auto", show_default=True, help="The engine.")
@replanning_options
@click.option("--apply", metavar="FILE", help="Write the upgraded instance, as .json, .csv or .xlsx.")
@gap_option
@search_options
@output_option("the plan as .json, or its additions as .csv")
@report_option
@json_option
def expand(inputs: Inputs, apply: str | None, output: str | None, as_json: bool, **options: Any) -> None:
    """Find the cheapest additions under which every demand has a route, with a lower bound on their cost.

    A link can be given its modules, or else capacity at its expansion_cost a unit, by default 1. A link with no
    capacity is a candidate.
    """
    import planner
    from planner.formats.files import write_files
    from planner.formats.writing import INSTANCE_WRITERS, by_ending, instance_files
    from planner.report.expansion import show_expansion

    spared = list(inputs.files)
    if output is not None:
        spared.append(output)
    if apply is not None:
        by_ending(INSTANCE_WRITERS, apply)
        require_spared([apply], spared)
    planning = Planning(inputs, output, as_json, options.pop("report"))
    planning.loaded.require_demands()
    replanning = planning.replanning(options.pop("from_plan"), options.pop("pinned"))
    plan = planning.run(planner.expand, **replanning, **options)
    if apply is not None and plan.status == "feasible":
        with deferring_errors():
            files = instance_files(planner.upgraded(planning.instance, plan), apply, note)
            require_spared(files, spared)
            write_files(files)
            tell(f"Wrote {', '.join(map(str, files))}.")
    planning.end(plan, show_expansion)
