"""``planner rwa``."""

import re
from typing import Any

import click

from planner.cli.common import Command, Inputs, json_option, note, output_option, report_option, takes_inputs
from planner.cli.conditions import takes_conditions
from planner.cli.planning import Planning
from planner.cli.running import search_options
from planner.problem.errors import InputError, quoted

_RANGE = re.compile(r"([0-9]{1,5})(?:-([0-9]{1,5}))?")


def traffic_options(command: Command) -> Command:
    """Add the options that turn demands into lightpaths, and limit the wavelengths."""
    wavelengths = click.option("--wavelengths", type=int, metavar="W", help="Lightpaths: how many a fibre has.")
    rate = click.option("--channel-rate", metavar="X", help="Lightpaths: the bandwidth of one.  [default: 1]")
    pairs = click.option("--all-pairs", is_flag=True, help="Lightpaths: one for each pair of nodes, and no others.")
    return wavelengths(rate(pairs(command)))


@click.command(short_help="Find a route and a wavelength for each lightpath.")
@takes_inputs
@takes_conditions("rwa", share_flags=())
@click.option(
    "--method",
    metavar="NAME",
    default="auto",
    show_default=True,
    help="The engine: auto, ejection, cpsat, mip, bi-rwa, fr-ff, fr-mu, ar-mu or ar-ran.",
)
@traffic_options
@click.option("--converters", metavar="all|NODE,...", default="", help="Where a lightpath may change wavelength.")
@click.option("--set-aside", metavar="0,4-7,...", default="", help="Wavelengths that may not be used.")
@click.option("--reach", metavar="KM", help="The longest route.")
@click.option("--itu-grid", metavar="GHZ", help="Show frequencies, on the ITU grid of 12.5, 25, 50 or 100 GHz.")
@click.option(
    "--alternates", type=int, default=3, show_default=True, help="The routes that BI-RWA tries on each wavelength."
)
@search_options
@output_option("the plan, as .json, .csv or .xlsx")
@report_option
@json_option
def rwa(inputs: Inputs, converters: str, set_aside: str, output: str | None, as_json: bool, **options: Any) -> None:
    """Carry every lightpath on the fewest wavelengths; or, with --wavelengths, as many lightpaths as fit.

    A demand is its bandwidth / --channel-rate lightpaths, rounded up. Capacities are not used.
    """
    import planner
    from planner.report.optical import show_lightpaths

    planning = Planning(inputs, output, as_json, options.pop("report"))
    if not options["all_pairs"]:
        planning.loaded.require_demands()
    elif planning.instance.demands:
        note("--all-pairs takes the place of the file's demands.")
    options["channel_rate"] = options["channel_rate"] or 1
    plan = planning.run(planner.rwa, converters=_converters(converters), set_aside=_wavelengths(set_aside), **options)
    planning.end(plan, show_lightpaths)


def _converters(text: str) -> str | list[str]:
    """Return ``all``, or else the names between the commas."""
    if text == "all":
        return text
    return [name.strip() for name in text.split(",") if name.strip()]


def _wavelengths(text: str) -> list[int]:
    """Return the numbers in a list like ``0,4-7``."""
    parts = [part for part in text.split(",") if part.strip()]
    return [number for part in parts for number in _range(part)]


def _range(part: str) -> range:
    match = _RANGE.fullmatch(part.strip())
    if match:
        first = int(match[1])
        last = int(match[2] or first)
        if first <= last:
            return range(first, last + 1)
    raise InputError(f"--set-aside has {quoted(part)}. Write numbers and ranges, like 0,4-7.")
