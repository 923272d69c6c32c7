"""``planner simulate`` and ``planner testbed``."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from planner.cli.common import (
    EXIT_CODES,
    Command,
    Inputs,
    json_option,
    note,
    output_option,
    report_option,
    require_spared,
    seed_option,
    show,
    takes_inputs,
)
from planner.cli.conditions import simulated, takes_conditions
from planner.cli.endings import deferring_errors
from planner.cli.results import Results
from planner.cli.running import Share, as_far_as_done, interruptible, progress, scheduler_option
from planner.simulation.settings import CHOICES, POLICIES

# Each option's type and help. Both commands take the first table, and only `simulate` the second.
_SHARED_OPTIONS: dict[str, tuple[Any, str]] = {
    "holding": (float, "Mean holding time, in seconds.  [default: 1; bursts 0.001; testbed 0.1]"),
    "warm_up": (float, "Holding times before the count begins.  [default: 10]"),
    "wavelengths": (int, "On each fibre.  [default: 8; bursts 1]"),
    "delay": (float, "In ms, of links with no delay and no length.  [default: 1]"),
    "period": (float, "Seconds between floods of link state.  [default: the holding time]"),
    "attempts": (int, "How often a request is tried.  [default: 3]"),
    "reservation": (click.Choice(CHOICES["reservation"]), "When a wavelength is reserved.  [default: backward]"),
    "link_state": (click.Choice(CHOICES["link_state"]), "What nodes flood, and when.  [default: periodic]"),
}
_STUDY_OPTIONS: dict[str, tuple[Any, str]] = {
    "bandwidth": (float, "Of each request, if there are no demands.  [default: 1]"),
    "gain": (float, "An ABR call needs buffers of gain × rate × round trip.  [default: 1]"),
    "burst": (float, "Makes the calls VBR, with this burst."),
    "max_delay": (float, "The ms in which a VBR burst must pass the switches."),
    "slot": (float, "In ms.  [default: a twentieth of the holding time]"),
    "update": (click.Choice(CHOICES["update"]), "Upon what others hear of a burst.  [default: reservation]"),
}


def _options(options: dict[str, tuple[Any, str]]) -> Callable[[Command], Command]:
    """Return the decorator that adds a table of options to a command."""

    def add(command: Command) -> Command:
        for name, (kind, text) in reversed(options.items()):
            command = click.option(f"--{name.replace('_', '-')}", type=kind, help=text)(command)
        return command

    return add


def _words(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> list[str]:
    """Return the words between the commas of an option that may be repeated."""
    return [word.strip().lower() for value in values for word in value.split(",")]


def _loads(context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> list[float]:
    try:
        return [float(word) for word in _words(context, option, values)]
    except ValueError:
        raise click.BadParameter("Give numbers with commas between them, like 20,40,60.") from None


@click.command(short_help="Show how policies do under arriving traffic.")
@click.argument("study", type=click.Choice(list(POLICIES)))
@takes_inputs
@takes_conditions("simulate")
@click.option("--load", metavar="A,B", multiple=True, required=True, callback=_loads, help="The network's Erlangs.")
@click.option(
    "--policies", "--policy", metavar="A,B", multiple=True, callback=_words, help="Those to run.  [default: all]"
)
@click.option("--requests", default=10_000, show_default=True, help="Arrivals counted for each policy and load.")
@click.option("--replications", default=6, show_default=True, help="Independent runs that share them.")
@_options(_SHARED_OPTIONS | _STUDY_OPTIONS)
@seed_option
@click.option("--workers", type=int, help="Processes.  [default: one a core]")
@scheduler_option
@output_option("the results, as .csv or .json")
@click.option("--plot", metavar="FILE", help="Draw each measure against load, as .png, .svg or .pdf.")
@report_option
@json_option
def simulate(inputs: Inputs, study: str, output: str | None, plot: str | None, as_json: bool, **options: Any) -> None:
    """Blocking and delay under Poisson arrivals, with 95% confidence intervals.

    Pairs follow the demands, or are uniform if there are none. After Ctrl-C it shows the requests counted so far.
    """
    import planner
    from planner.formats.files import write_files
    from planner.formats.writing import by_ending
    from planner.report import curves

    report = options.pop("report")
    results = Results(output, as_json, report, inputs.files)
    if plot is not None:
        plot_format = by_ending(curves.PLOT_FORMATS, plot)
        require_spared([plot], inputs.files)
        curves.figure_class()
    conditions = options.pop("conditions")
    if options["burst"]:
        conditions.require_true_speeds()
    loaded = inputs.load()
    with interruptible() as stop, progress() as update, loaded.locating_errors():
        instance = simulated(loaded.instance, study, conditions)
        rows = as_far_as_done(lambda: planner.simulate(study, instance, stop=stop, on_progress=update, **options))
    if plot is not None and rows:
        with deferring_errors():
            write_files({Path(plot): curves.plot(rows, f"The {study} study", plot_format)})
    if report is not None and rows:
        from planner.report.page import write_simulation

        with deferring_errors():
            write_simulation(study, rows, report)
    is_printed = results.save(rows, study=study)
    if rows and not is_printed:
        show(curves.show_rows(rows))
    if stop.is_set():
        note(f"the study was interrupted after {sum(row['requests'] for row in rows):,} counted requests.")
    raise SystemExit(EXIT_CODES["unknown"] if stop.is_set() else 0)


@click.command(short_help="Run the signalling nodes as processes, over UDP.")
@takes_inputs
@click.option("--load", default=2.0, show_default=True, help="The network's Erlangs.")
@click.option(
    "--policy",
    type=click.Choice(POLICIES["signalling"]),
    default="far-1sp-ll",
    show_default=True,
    help="How a source chooses routes.",
)
@click.option("--requests", default=200, show_default=True, help="Arrivals counted.")
@click.option("--loss", type=Share(), default=0.0, help="The share of datagrams to drop.")
@click.option("--kill", metavar="NODE", help="End this node's process halfway.")
@_options(_SHARED_OPTIONS)
@seed_option
@output_option("the result, as .csv or .json")
@json_option
def testbed(inputs: Inputs, output: str | None, as_json: bool, **options: Any) -> None:
    """Set up lightpaths in real time, with one process a node on loopback, and time each kind of message."""
    import planner

    results = Results(output, as_json, None, inputs.files)
    loaded = inputs.load()
    with loaded.locating_errors():
        result = planner.testbed(loaded.instance, **options)
    messages = result.pop("messages")
    if not results.save([result], messages=messages):
        _show_testbed(result, messages)


def _show_testbed(result: dict[str, Any], messages: list[dict[str, Any]]) -> None:
    """Print a table of the totals, and one of the kinds of messages."""
    from planner.report.curves import figure
    from planner.report.terminal import table

    totals = [(name, figure(value)) for name, value in result.items() if name != "policy"]
    kinds = [(row["kind"], figure(row["count"]), figure(row["handling_us"])) for row in messages]
    totals_table = table(("policy", result["policy"]), totals, numbers_from=1)
    kinds_table = table(("message", "received", "µs each"), kinds, numbers_from=1)
    show([totals_table, kinds_table])
