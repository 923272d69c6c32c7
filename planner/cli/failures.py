"""``planner failures``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from planner.cli.common import (
    EXIT_CODES,
    Inputs,
    json_option,
    output_option,
    read_plan,
    report_option,
    show,
    takes_inputs,
)
from planner.cli.conditions import takes_conditions
from planner.cli.endings import deferring_errors
from planner.cli.results import Results
from planner.cli.running import as_far_as_done, interruptible, progress, scheduler_option, search_options
from planner.engine.options import FAILURE_KINDS

if TYPE_CHECKING:
    from planner.problem.conditions import Conditions


@click.command(short_help="Show which single failures can be survived.")
@takes_inputs
@takes_conditions("failures")
@click.option("--plan", "plan_file", metavar="FILE", help="The routes in use.  [default: those of solve]")
@click.option("--kinds", metavar="A,B", default=",".join(FAILURE_KINDS), show_default=True, help="What may fail.")
@search_options
@scheduler_option
@output_option("the failures, as .csv or .json")
@report_option
@json_option
def failures(inputs: Inputs, plan_file: str | None, conditions: Conditions, **options: Any) -> None:
    """For each link, node and shared-risk group: what its failure cuts, what backups carry, and what can be rerouted.

    Exits with 3 if some failure is proven to lose traffic.
    """
    import planner
    from planner.report.conditions import with_conditions
    from planner.report.failures import show_failures

    report = options.pop("report")
    results = Results(options.pop("output"), options.pop("as_json"), report, [*inputs.files, plan_file or ""])
    loaded = inputs.load()
    given = None if plan_file is None else read_plan(plan_file)
    loaded.require_demands()
    options["kinds"] = [kind.strip() for kind in options["kinds"].split(",")]
    with interruptible() as stop, progress() as update, loaded.locating_errors():
        options |= {"max_utilization": conditions.share, "down": conditions.down, "stop": stop, "on_progress": update}
        study = as_far_as_done(lambda: planner.failures(loaded.instance, given, **options))
    if report is not None:
        with deferring_errors():
            planner.write_report(loaded.instance, study, report)
    if not results.save(study.failures, status=study.status, untried=study.untried):
        show(with_conditions(show_failures(loaded.instance, study), conditions))
    raise SystemExit(EXIT_CODES[study.status])
