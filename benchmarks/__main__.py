"""Run the suites, and print a Markdown table for each."""

import tempfile
from pathlib import Path

import click

import planner
from benchmarks import (
    beside,
    constraints,
    daily,
    design,
    diagnosis,
    fit,
    growth,
    igp,
    objectives,
    operations,
    optical,
    paper,
    paths,
    peers,
    pyntm_loads,
    scenarios,
    scheduling,
    services,
    simulation,
)
from benchmarks.common import Suite

GENERATED: list[Suite] = [
    fit.tight,
    fit.fcrain_alone,
    fit.no_slack,
    fit.scale,
    fit.startup,
    fit.overshoot,
    objectives.baselines,
    peers.peers,
    paper.strategies,
    paper.all_solutions,
    paper.infeasibility,
    diagnosis.proofs,
    diagnosis.hidden_cut,
    design.generated_designs,
    daily.reading,
    daily.order_book,
    daily.batches,
    constraints.constraints,
    constraints.operated_scale,
    services.many_hoses,
    services.limited_hoses,
    services.whole_services,
    operations.replanning,
    scenarios.restoration_scale,
    scheduling.timetables,
    scheduling.requests,
    simulation.claims,
]
ON_DATA: list[Suite] = [
    fit.repetita,
    fit.planted,
    objectives.utilization,
    objectives.overload,
    paths.disjoint_paths,
    diagnosis.starved,
    diagnosis.expansion,
    design.canad,
    design.sndlib_designs,
    growth.growth,
    constraints.idle_limit,
    constraints.operated,
    constraints.late,
    constraints.protected_expansion,
    services.planted_hoses,
    operations.failures,
    scenarios.guarded,
    scenarios.survivable_expansion,
    scenarios.periods,
    igp.todays_loads,
    igp.two_segments,
    igp.metrics,
    igp.roadef,
    igp.fewest_steered,
    pyntm_loads.pyntm_loads,
    optical.real_wavelengths,
    optical.wavelength_records,
    optical.table_three,
    scheduling.booked,
    simulation.arrivals,
]
SUITES = {suite.__name__: suite for suite in GENERATED + ON_DATA}


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(SUITES)))
@click.option("--data", type=click.Path(exists=True, file_okay=False, path_type=Path), help="The public files.")
@click.option(
    "--save", type=click.Path(file_okay=False, path_type=Path), help="Where to keep plans that beat a record."
)
@click.option("--beside", "commit", help="Run each suite on this commit, and then on HEAD.")
def main(names: tuple[str, ...], data: Path | None, save: Path | None, commit: str | None) -> None:
    """Run the named suites, or all that can run. They need the machine to themselves."""
    suites = [SUITES[name] for name in names] or GENERATED + (ON_DATA if data else [])
    if data is None and set(suites) & set(ON_DATA):
        raise click.UsageError("That suite reads the public benchmark files. Give their folder with --data.")
    if commit:
        _compare(suites, data, commit)
    else:
        _run(suites, data, save)


def _compare(suites: list[Suite], data: Path | None, commit: str) -> None:
    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
        folders = {commit: Path(theirs), "HEAD": Path(ours)}
        for name, folder in folders.items():
            beside.export(name, folder)
        for suite in suites:
            for name, folder in folders.items():
                click.echo(f"\n## {name}")
                beside.run_in(folder, suite.__name__, data)


def _run(suites: list[Suite], data: Path | None, save: Path | None) -> None:
    for method in ("auto", "fcrain"):
        planner.solve(planner.read("example:bottleneck"), method=method)
    for suite in suites:
        click.echo(f"\n### {suite.__name__}\n\n| work | measured | target |\n| --- | --- | --- |")
        for figure in suite(data or Path()):
            click.echo(f"| {figure.work} | {figure.measured} | {figure.target}{' (missed)' * (figure.met is False)} |")
            if save and figure.record:
                save.mkdir(parents=True, exist_ok=True)
                planner.write_plan(*figure.record, save / f"{figure.work}.plan.json")


main()
