"""The ``planner`` command."""

import io
import sys

import click

from planner.cli.batch import batch
from planner.cli.check import check
from planner.cli.common import show_library_notices
from planner.cli.compare import compare
from planner.cli.convert import convert
from planner.cli.deploy import deploy
from planner.cli.diagnose import diagnose
from planner.cli.endings import ending_plainly
from planner.cli.expand import expand
from planner.cli.failures import failures
from planner.cli.generate import generate
from planner.cli.igp import igp
from planner.cli.islands import islands
from planner.cli.report import report
from planner.cli.reserve import reserve
from planner.cli.route import route
from planner.cli.rwa import rwa
from planner.cli.schedule import schedule
from planner.cli.simulate import simulate, testbed
from planner.cli.solve import solve


class _Commands(click.Group):
    """The group of all commands. It ends every error with a message and an exit code, never a traceback."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        show_library_notices()
        with ending_plainly(ctx):  # --help and --version print from here.
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        with ending_plainly(ctx):
            return super().invoke(ctx)


@click.group(
    cls=_Commands,
    commands=[
        solve,
        diagnose,
        expand,
        igp,
        schedule,
        reserve,
        rwa,
        route,
        failures,
        check,
        deploy,
        compare,
        simulate,
        testbed,
        batch,
        report,
        islands,
        convert,
        generate,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="rain-planner")
def main() -> None:
    """Find one route for each demand within the links' capacities, or prove that none exists.

    \b
    Try it:   planner solve example:backbone
    Exit codes: 0 done, 1 a bug, 2 bad input, 3 infeasible or false, 4 undecided.
    """
