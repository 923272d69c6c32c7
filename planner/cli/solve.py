"""``planner solve``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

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
from planner.cli.conditions import takes_conditions
from planner.cli.planning import Planning, replanning_options
from planner.cli.running import mip_solver_option, objective_options, search_options
from planner.cli.survival import survival_options
from planner.engine.options import CLUSTERS, FORMULATIONS, METHODS, OBJECTIVES
from planner.engine.strategy import DEFAULT

if TYPE_CHECKING:
    from planner.problem.conditions import Conditions


@click.command(short_help="Place every demand, or prove that they do not fit.")
@takes_inputs
@takes_conditions("solve")
@survival_options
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
@replanning_options
@click.option(
    "--clusters", type=click.Choice(CLUSTERS), default=CLUSTERS[0], help="FCRAIN's order under several metrics."
)
@click.option("--export-model", metavar="FILE", help="First write the MIP, as .mps or .lp.")
@search_options
@output_option("the plan, as .json, .csv, .xlsx, .sol (SNDlib) or .graphml")
@report_option
@json_option
def solve(inputs: Inputs, output: str | None, as_json: bool, **options: Any) -> None:
    """Find one route for each demand within capacity, or the proof that none exists.

    INPUT is a network and its demands: JSON, CSV or Excel tables, a traffic matrix, SNDlib, REPETITA, GML, GraphML,
    node-link JSON, pyNTM, GNPy, Net2Plan or Cisco WAE, gzipped or not; or topohub:NAME. Or try example:vpn,
    example:backbone, example:bottleneck or example:tight.
    """
    import planner
    from planner.report.summary import summarize

    planning = Planning(inputs, output, as_json, options.pop("report"))
    planning.loaded.require_demands()
    model_file = options.pop("export_model")
    if model_file is not None:
        require_spared([model_file], inputs.files)
        _export(planning, model_file, options)
    if options["warm_start"] is not None:
        options["warm_start"] = read_plan(options["warm_start"])
    replanning = planning.replanning(options.pop("from_plan"), options.pop("pinned"))
    planning.end(planning.run(planner.solve, **replanning, **options), summarize)


def _export(planning: Planning, file: str, options: dict[str, Any]) -> None:
    """Write the MIP of what `solve` is asked."""
    import planner

    conditions: Conditions = options["conditions"]
    objective = "min-utilization" if options["max_scale"] else options["objective"]
    formulation = options["formulation"].replace("auto", "arc")
    same = {name: options[name] for name in ("admit", "protect", "shared", "survive", "restore_priority")}
    with planning.loaded.locating_errors():
        instance = conditions.applied_to(planning.instance)
        planner.write_model(instance, file, objective=objective, formulation=formulation, **same)
    tell(f"Wrote {file}.")
