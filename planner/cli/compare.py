"""``planner compare``."""

from dataclasses import replace
from functools import partial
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
from planner.cli.survival import survival_options
from planner.engine.options import OBJECTIVES, RWA_OBJECTIVES, SCHEDULE_OBJECTIVES


@click.command(short_help="Run several methods side by side.")
@takes_timed_inputs
@condition_options
@survival_options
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

    report = options.pop("report")
    results = Results(output, as_json, report, inputs.files)
    groups = group_files(
        inputs.files, bare_too=options["all_pairs"], selection=inputs.selection, encoding=inputs.encoding
    )
    loaded = {name: replace(inputs, files=tuple(files)).load() for name, files in groups.items()}
    instances = {name: source.instance for name, source in loaded.items()}
    method_names = " ".join(methods).replace(",", " ").split() if methods else None
    # An error about a record is raised only if there is one instance. With several, it is a refusal in the table.
    first_source = next(iter(loaded.values()))
    run = partial(planner.compare, instances, method_names, **options)
    with interruptible() as stop, progress() as update, first_source.locating_errors():
        comparison = as_far_as_done(lambda: run(stop=stop, on_progress=update))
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
