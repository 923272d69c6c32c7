"""``planner report``."""

import click

from planner.cli.common import Inputs, require_report, takes_timed_inputs, tell


@click.command(short_help="Draw a saved plan as one HTML file.")
@takes_timed_inputs
@click.option("--plan", "plan_file", metavar="FILE", required=True, help="The plan.")
@click.option(
    "-o", "--output", "--report", metavar="FILE.html", default="report.html", show_default=True, help="Write the page."
)
def report(inputs: Inputs, plan_file: str, output: str) -> None:
    """Check a plan, and write a page that shows it and works offline."""
    import planner

    require_report(output, [*inputs.files, plan_file])
    loaded, plan = inputs.load_with_plan(plan_file)
    with loaded.locating_errors():
        planner.write_report(loaded.instance, plan, output)
    tell(f"Wrote {output}.")
