"""``planner expand``."""

from __future__ import annotations

import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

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
from planner.cli.growth import growth_options
from planner.cli.planning import Planning, replanning_options, routing_option
from planner.cli.running import gap_option, search_options
from planner.cli.survival import survival_options
from planner.cli.words import condition_words, file_words
from planner.engine.options import EXPANSION_METHODS

if TYPE_CHECKING:
    from planner.problem.plan import Plan


@click.command(short_help="Find the cheapest capacity to buy so that everything fits.")
@takes_inputs
@takes_conditions("expand", ["--max-utilization", "--headroom"])
@routing_option
@survival_options
@growth_options("Under --growth, the last year to buy for. Year 0 is today.")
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
    capacity is a candidate. With --growth and --years, find what to buy in which year. With --routing igp,
    find what to buy if nothing is steered.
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
    planning = Planning(inputs, output, as_json, options.pop("report"), options["routing"])
    planning.loaded.require_demands()
    replanning = planning.replanning(options.pop("from_plan"), options.pop("pinned"))
    plan = planning.run(planner.expand, **replanning, **options)
    failures_command = None
    if apply is not None and plan.status == "feasible":
        with deferring_errors():
            files = instance_files(planner.upgraded(planning.instance, plan), apply, note)
            require_spared(files, spared)
            write_files(files)
            tell(f"Wrote {', '.join(map(str, files))}.")
            failures_command = _failures_command(files, plan)
    if plan.follows_igp:
        planning.end_igp(plan)
    planning.end(plan, show_expansion, failures_command and f"See what each failure does with {failures_command}")


def _failures_command(files: Iterable[Path], plan: Plan) -> str | None:
    """Return the command that tries the upgraded instance in the failures that the plan was asked to hold under."""
    from planner.problem.survival import protection_of

    kinds = plan.survive or (plan.protect and dict.fromkeys(["link", plan.protect]))
    if not kinds:
        return None
    conditions = condition_words(plan.headroom or 1, plan.down, protection_of(plan), plan.restore_priority)
    return shlex.join(["planner", "failures", *file_words(files), "--kinds", ",".join(kinds), *conditions])
