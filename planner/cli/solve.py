"""``planner solve``."""

import shlex
from typing import Any

import click

from planner.cli.common import (
    EXIT_CODES,
    Inputs,
    json_option,
    output_option,
    require_spared,
    seed_option,
    show,
    show_json,
    takes_inputs,
)
from planner.cli.running import interruptible, progress
from planner.search.fcrain.strategy import DEFAULT
from planner.search.options import METHODS, OBJECTIVES, TIME_LIMIT


@click.command(short_help="Place every demand, or prove that they do not fit.")
@takes_inputs
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True, help="The engine.")
@click.option("--objective", type=click.Choice(OBJECTIVES), default="fit", show_default=True, help="The aim.")
@click.option(
    "--strategy",
    metavar="NAME",
    help=f"Run FCRAIN as basic-SP, BT-SP or BI[-U|-BJ]-{{LL,SP,WP,MS}}-{{HL,NL,N,L,D,LF}}.  [default: {DEFAULT}]",
)
@click.option("--count-solutions", is_flag=True, help="Run FCRAIN through all solutions and count them.")
@click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    default=TIME_LIMIT,
    show_default=True,
    help="When to give up.",
)
@seed_option
@click.option("--workers", type=int, help="Threads to search with.  [default: the cores, up to 4]")
@output_option("the plan, as .json or .csv")
@json_option
def solve(inputs: Inputs, output: str | None, as_json: bool, **options: Any) -> None:
    """Find one route for each demand within capacity, or the proof that none exists.

    INPUT is a network and its demands: the planner's JSON, CSV tables of links and of demands, SNDlib native
    files, or REPETITA files. Or try example:triangle, example:backbone, example:bottleneck or example:tight.
    """
    import planner
    from planner.formats.plans import PLAN_WRITERS, plan_json
    from planner.formats.writing import by_ending
    from planner.report.summary import summarize

    if output is not None:
        by_ending(PLAN_WRITERS, output)
        require_spared([output], inputs.files)
    loaded = inputs.load()
    loaded.require_demands()
    search = planner.solve
    with interruptible() as stop:
        with progress() as update, loaded.locating_errors():
            plan = search(loaded.instance, stop=stop, on_progress=update, **options)
        if output is not None:
            planner.write_plan(loaded.instance, plan, output)
    if as_json:
        show_json(plan_json(plan))
    else:
        command = output and shlex.join(["planner", "check", *inputs.words(), "--plan", output])
        assumed = loaded.link_model_is_assumed
        show(summarize(loaded.instance, plan, link_model_is_assumed=assumed, check_command=command))
    raise SystemExit(EXIT_CODES[plan.status])
