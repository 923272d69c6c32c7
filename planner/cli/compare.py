"""``planner compare``."""

from dataclasses import replace
from typing import Any

import click

from planner.cli.common import (
    EXIT_CODES,
    Inputs,
    json_option,
    note,
    output_option,
    report_option,
    show,
    takes_timed_inputs,
    tell,
)
from planner.cli.conditions import condition_options
from planner.cli.endings import BUG, deferring_errors
from planner.cli.results import Results
from planner.cli.running import (
    as_far_as_done,
    interruptible,
    objective_options,
    progress,
    scheduler_option,
    search_options,
)
from planner.cli.rwa import traffic_options
from planner.engine.options import OBJECTIVES, RWA_OBJECTIVES, SCHEDULE_OBJECTIVES


@click.command(short_help="Run several methods side by side.")
@takes_timed_inputs
@condition_options
@click.option(
    "--methods",
    "--method",
    metavar="A,B,...",
    multiple=True,
    help="Methods, FCRAIN strategies, scip, mip-path or cpsat-path.  [default: all methods that have the objective]",
)
@objective_options(OBJECTIVES + SCHEDULE_OBJECTIVES + RWA_OBJECTIVES)
@traffic_options
@search_options
@output_option("the results, as .csv or .json")
@scheduler_option
@report_option
@json_option
def compare(inputs: Inputs, methods: tuple[str, ...], output: str | None, as_json: bool, **options: Any) -> None:
    """Run each method on each instance under one time limit, and hold their answers against each other.

    INPUT may give several instances. A file of demands goes with the network of the same name, or the only one.
    Exits with 1 if two methods contradict each other, and with 4 after Ctrl-C.
    """
    import planner
    from planner.formats.grouping import group_files
    from planner.report.comparison import show_comparison

    results = Results(output, as_json, report := options.pop("report"), inputs.files)
    loaded = {
        name: replace(inputs, files=tuple(files)).load()
        for name, files in group_files(inputs.files, bare_too=options["all_pairs"]).items()
    }
    names = [name for listed in methods for name in listed.replace(",", " ").split()] if methods else None
    instances, run = {name: one.instance for name, one in loaded.items()}, planner.compare
    with interruptible() as stop, progress() as update, next(iter(loaded.values())).locating_errors():
        comparison = as_far_as_done(lambda: run(instances, names, stop=stop, on_progress=update, **options))
    if report is not None and comparison.results:
        from planner.report.page import write_comparison

        with deferring_errors():
            write_comparison(comparison, report)
    if not results.save(comparison.results, contradictions=comparison.contradictions):
        show(show_comparison(comparison))
    for contradiction in comparison.contradictions:
        tell(f"Error: {contradiction} This is a bug in the planner.")
    if comparison.contradictions:
        raise SystemExit(BUG)
    if stop.is_set():
        note("the comparison was interrupted, so some runs are missing or had less time.")
        raise SystemExit(EXIT_CODES["unknown"])
