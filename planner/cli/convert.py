"""``planner convert``."""

import click

from planner.cli.common import Inputs, json_option, output_option, save_instance, takes_timed_inputs


@click.command(short_help="Write an instance in another format.")
@takes_timed_inputs
@output_option("the instance, as .json, .csv or .xlsx; by default JSON goes to standard output")
@json_option
def convert(inputs: Inputs, output: str | None, as_json: bool) -> None:
    """Write the instance that INPUT gives as the planner's JSON, as CSV or as an Excel workbook.

    --output x.csv writes x.links.csv and x.demands.csv, and x.nodes.csv and x.vpns.csv if they are needed.
    """
    instance = inputs.load().instance
    save_instance(instance, output, as_json, inputs.files)
