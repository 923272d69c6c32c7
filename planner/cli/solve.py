"""``planner solve``."""

from typing import Any

import click

from planner.cli.common import (
    Inputs,
    json_option,
    output_option,
    read_plan,
    report_option,
    require_spared,
    takes_inputs,
    tell,
)
from planner.cli.planning import Planning
from planner.cli.running import mip_solver_option, objective_options, search_options
from planner.engine.options import CLUSTERS, FORMULATIONS, METHODS, OBJECTIVES
from planner.engine.strategy import DEFAULT


@click.command(short_help="Place every demand, or prove that they do not fit.")
@takes_inputs
@click.option("--method", type=click.Choice(METHODS), default="auto", show_default=True, help="The engine.")
@objective_options(OBJECTIVES)
@click.option("--max-scale", is_flag=True, help="Find how far all demands can grow and still fit.")
@click.option(
    "--strategy",
    metavar="NAME",
    help=f"Run FCRAIN as basic-SP, BT-SP or BI[-U|-BJ]-{{LL,SP,WP,MS}}-{{HL,NL,N,L,D,LF}}.  [default: {DEFAULT}]",
)
@click.option("--count-solutions", is_flag=True, help="Run FCRAIN through all solutions and count them.")
@click.option(
    "--formulation",
    type=click.Choice(FORMULATIONS),
    default="auto",
    help="For cpsat and mip.  [default: arc, or path where that is too large]",
)
@mip_solver_option
@click.option("--warm-start", metavar="PLAN", help="Start from the routes of this plan.")
@click.option("--from-plan", metavar="OLD", help="Move as few of this plan's routes as can be.")
@click.option("--pin", "pinned", metavar="DEMAND", multiple=True, help="Never move this one.")
@click.option(
    "--clusters", type=click.Choice(CLUSTERS), default=CLUSTERS[0], help="FCRAIN's order under several metrics."
)
@click.option("--export-model", metavar="FILE", help="First write the MIP, as .mps or .lp.")
@search_options
@output_option("the plan, as .json, .csv, .xlsx, .sol (SNDlib) or .graphml")
@report_option
@json_option
def solve(
    inputs: Inputs, warm_start: str | None, export_model: str | None, output: str | None, as_json: bool, **options: Any
) -> None:
    """Find one route for each demand within capacity, or the proof that none exists.

    INPUT is a network and its demands: JSON, CSV or Excel tables, a traffic matrix, SNDlib, REPETITA, GML, GraphML,
    node-link JSON or pyNTM, gzipped or not; or topohub:NAME. Or try example:backbone, example:bottleneck or
    example:tight.
    """
    import planner
    from planner.report.summary import summarize

    planning = Planning(inputs, output, as_json, options.pop("report"))
    loaded = planning.loaded
    loaded.require_demands()
    if export_model is not None:
        require_spared([export_model], inputs.files)
        objective = "min-utilization" if options["max_scale"] else options["objective"]
        formulation = options["formulation"].replace("auto", "arc")
        with loaded.locating_errors():
            planner.write_model(
                loaded.instance, export_model, objective=objective, admit=options["admit"], formulation=formulation
            )
        tell(f"Wrote {export_model}.")
    start = None if warm_start is None else read_plan(warm_start)
    if options["from_plan"] is not None:
        options["from_plan"] = read_plan(options["from_plan"])
    planning.end(planning.run(planner.solve, warm_start=start, **options), summarize)
