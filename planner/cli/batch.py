"""``planner batch``."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import click

from planner.cli.common import EXIT_CODES, Inputs, json_option, show, takes_timed_inputs
from planner.cli.conditions import condition_options
from planner.cli.endings import BAD_INPUT, has_deferred_errors
from planner.cli.results import Results
from planner.cli.running import Share, as_far_as_done, counting, interruptible, scheduler_option
from planner.cli.rwa import traffic_options
from planner.cli.survival import survival_options
from planner.engine.options import BATCH_COMMANDS

if TYPE_CHECKING:
    from rich.console import RenderableType

    from planner.experiments.batch_jobs import Entry

_MOST_ROWS = 30


@click.command(short_help="Plan many instances, or many demand files on one network.")
@takes_timed_inputs
@click.option("--command", type=click.Choice(BATCH_COMMANDS), default="solve", show_default=True, help="What to run.")
@click.option("--network", metavar="FILE", multiple=True, help="Take each INPUT as the demands for this network.")
@click.option(
    "-o", "--output", metavar="FOLDER", default="results", show_default=True, help="For the results and summary.csv."
)
@click.option("--resume", is_flag=True, help="Redo only what is missing or has changed.")
@click.option("--workers", type=int, help="Local processes.  [default: one a core]")
@scheduler_option
@click.option("--method", metavar="NAME", help="The engine. This and those below go to the command.")
@click.option("--objective", metavar="NAME", help="What to optimize.")
@click.option("--admit", metavar="NAME", help="What max-admitted counts.")
@click.option("--max-scale", is_flag=True, help="Find how far all demands can grow and still fit.")
@click.option("--gap", type=Share(), help="Stop this close to the bound.")
@click.option("--headroom", type=Share(), help="For expand: the same as --max-utilization.")
@click.option("--routing", metavar="NAME", help="For diagnose and expand: explicit or igp.")
@click.option("--optimize", metavar="NAME", help="For igp: segments or metrics.")
@click.option("--max-segments", type=int, metavar="K", help="For igp: the longest list.")
@click.option("--max-changes", type=int, metavar="N", help="For igp: the most changes.")
@condition_options
@survival_options
@traffic_options
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each instance.")
@click.option("--seed", type=int, help="Seed of all random choices.")
@json_option
def batch(inputs: Inputs, output: str, as_json: bool, **options: Any) -> None:
    """Run a planning command on each instance, and write a result for each and a summary.

    Exits with 2 if a file was bad, or else with 4 if one is undecided, or else with 3 if one is infeasible.
    """
    import planner

    given: dict[str, Any] = {name: value for name, value in (options | inputs.options()).items() if _is_given(value)}
    if not given["survive"]:
        del given["survive"]
    with interruptible() as stop, counting() as update:
        entries = as_far_as_done(lambda: planner.batch(inputs.files, output, stop=stop, on_progress=update, **given))
    results = Results(output=None, as_json=as_json, report=None, inputs=())
    if not results.save(entries):
        show(_summary(entries, output))
    statuses = {entry.status for entry in entries}
    if "error" in statuses:
        raise SystemExit(BAD_INPUT)
    raise SystemExit(max((EXIT_CODES[status] for status in statuses), default=0))


def _is_given(value: object) -> bool:
    """Return whether an option was given. A flag that was not is False, while a 0 counts as given."""
    return value is not None and value is not False


def _summary(entries: Sequence[Entry], folder: str) -> Iterator[RenderableType]:
    """Yield a table of the first entries, with the feasible ones last, then their errors, and then the totals."""
    from planner.report.terminal import line, table
    from planner.report.text import brief_or_blank

    shown = sorted(entries, key=lambda entry: entry.status == "feasible")[:_MOST_ROWS]
    rows = []
    for entry in shown:
        figures = map(brief_or_blank, (entry.demands, entry.placed, entry.value))
        rows.append([entry.instance, entry.status, *figures])
    yield table(["Instance", "Status", "Demands", "Placed", "Value"], rows, numbers_from=2)
    for entry in shown:
        if entry.status == "error":
            yield line(f"{entry.instance}: {entry.note}", "red")
    counts = Counter(entry.status for entry in entries)
    totals = ", ".join(f"{count:,} {status}" for status, count in counts.items())
    where = "" if has_deferred_errors() else f" All are in {folder}/summary.csv."
    yield line(f"{totals}.{where}", "bold")
