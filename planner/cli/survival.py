"""``--protect``, ``--shared`` and ``--survive``: the options, which go to the library under the same names."""

from collections.abc import Callable

import click

from planner.cli.common import Command
from planner.engine.options import FAILURE_KINDS

_PROTECT_HELP = "Give each demand that names no protection a backup that shares no link, node or risk group."
_SHARED_HELP = "Let backups share capacity if their routes cannot fail together."
_SURVIVE_HELP = "Hold a new route for each demand in every single failure of these kinds: link, node, srlg."
_PRIORITY_HELP = "Under --survive, restore only the demands of this priority or more.  [default: 0]"


def protection_options(command: Command) -> Command:
    """Give a command the arguments `protect` and `shared`."""
    protect = click.option("--protect", type=click.Choice(FAILURE_KINDS), help=_PROTECT_HELP)
    shared = click.option("--shared", is_flag=True, help=_SHARED_HELP)
    return protect(shared(command))


def survive_option(help_text: str) -> Callable[[Command], Command]:
    """Return the decorator that gives a command the argument `survive`."""
    return click.option("--survive", metavar="A,B", multiple=True, callback=_kinds, help=help_text)


def survival_options(command: Command) -> Command:
    """Give a command the `protection_options`, and the arguments `survive` and `restore_priority`."""
    survive = survive_option(_SURVIVE_HELP)
    priority = click.option("--restore-priority", type=int, metavar="N", help=_PRIORITY_HELP)
    return protection_options(survive(priority(command)))


def _kinds(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(kind for text in given for kind in text.split(","))
