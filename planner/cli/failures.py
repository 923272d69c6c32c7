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
from planner.cli.mending import mending_command
from planner.cli.notes import telling_notes
from planner.cli.results import Results
from planner.cli.running import as_far_as_done, interruptible, progress, scheduler_option, search_options
from planner.cli.survival import protection_options
from planner.engine.options import FAILURE_KINDS
from planner.report.text import printable

if TYPE_CHECKING:
    from planner.problem.conditions import Conditions

_JSON_MEMBERS = ("status", "untried", "links", "services", "untried_pairs", "restore_priority", "unroutable")
_PLAN_HELP = "The routes in use.  [default: the instance's own, or those of solve]"
_FAIL_HELP = "Try only this link, node or risk group, or several at once as A+B. May be repeated."
_DOUBLE_HELP = "Try pairs of failures too, as many as the time limit allows."
_PRIORITY_HELP = "Restore only the demands of this priority or more.  [default: the plan's, or 0]"


@click.command(short_help="Show which failures can be survived.")
@takes_inputs
@takes_conditions("failures")
@click.option("--plan", "plan_file", metavar="FILE", help=_PLAN_HELP)
@click.option("--kinds", metavar="A,B", default=",".join(FAILURE_KINDS), show_default=True, help="What may fail.")
@click.option("--fail", metavar="NAME", multiple=True, help=_FAIL_HELP)
@click.option("--double", is_flag=True, help=_DOUBLE_HELP)
@protection_options
@click.option("--restore-priority", type=int, metavar="N", help=_PRIORITY_HELP)
@search_options
@scheduler_option
@output_option("the failures, as .csv or .json")
@report_option
@json_option
def failures(inputs: Inputs, plan_file: str | None, conditions: Conditions, **options: Any) -> None:
    """For each link, node and shared-risk group: what its failure cuts, what backups carry, and what can be rerouted.

    Also gives each link's worst utilization, and each service's availability if the links have theirs. Exits with 3 if
    some failure is proven to lose traffic. If capacity would mend that, the last line is the command that buys it.
    """
    import planner
    from planner.report.conditions import with_conditions
    from planner.report.failures import show_failures

    report, output = options.pop("report"), options.pop("output")
    results = Results(output, options.pop("as_json"), report, [*inputs.files, plan_file or ""])
    loaded = inputs.load()
    given = None if plan_file is None else read_plan(plan_file)
    loaded.require_demands()
    options["kinds"] = [kind.strip() for kind in options["kinds"].split(",")]
    with telling_notes(), interruptible() as stop, progress() as update, loaded.locating_errors():
        options |= {"max_utilization": conditions.share, "down": conditions.down, "stop": stop, "on_progress": update}
        study = as_far_as_done(lambda: planner.failures(loaded.instance, given, **options))
    if report is not None:
        with deferring_errors():
            planner.write_report(loaded.instance, study, report)
    command = mending_command(study, inputs, plan_file, conditions, options | {"output": output})
    members = {name: getattr(study, name) for name in _JSON_MEMBERS}
    if not results.save(study.failures, **members, command=command):
        show(with_conditions(show_failures(loaded.instance, study, command_follows=True), conditions))
        if command is not None:
            click.echo(printable(command))  # Rich would break a long line, which could then not be pasted.
    raise SystemExit(EXIT_CODES[study.status])
