"""``--max-utilization`` and ``--down``: the options, and what they make of a command's input."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import wraps
from typing import TYPE_CHECKING, Any

import click

from planner.cli.common import Command
from planner.cli.running import Share
from planner.problem.errors import InputError

if TYPE_CHECKING:
    from planner.problem.conditions import Conditions
    from planner.problem.instance import Instance

_SHARE_FLAGS = ("--max-utilization",)
_SHARE_HELP = "Fill no link beyond this share of its capacity, such as 0.8 or 80%."
_DOWN_HELP = "This link, node or risk group is out of service. May be repeated."


def condition_options(command: Command, share_flags: Sequence[str] = _SHARE_FLAGS) -> Command:
    """Give a command the arguments `down` and, unless there are no `share_flags`, `max_utilization`."""
    command = click.option("--down", metavar="NAME", multiple=True, help=_DOWN_HELP)(command)
    if not share_flags:
        return command
    return click.option(*share_flags, "max_utilization", type=Share(), default=1.0, help=_SHARE_HELP)(command)


def takes_conditions(name: str = "solve", share_flags: Sequence[str] = _SHARE_FLAGS) -> Callable[[Command], Command]:
    """Give a command both options as one argument, `conditions`, applied as the command `name` applies them."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(*arguments: Any, down: Sequence[str], max_utilization: float = 1, **options: Any) -> None:
            from planner.problem.conditions import conditions_for

            command(*arguments, conditions=conditions_for(name, max_utilization, down), **options)

        return condition_options(run, share_flags)

    return decorate


def simulated(instance: Instance, study: str, conditions: Conditions) -> Instance:
    """Return the instance for a study of `simulate`. Its down links are gone, since some policies route blindly."""
    from msgspec.structs import replace

    from planner.problem.conditions import down_links
    from planner.problem.scope import STUDIES_OF_BANDWIDTH, require_simulable

    if not conditions.are_given:
        return instance
    if conditions.share != 1 and study not in STUDIES_OF_BANDWIDTH:
        raise InputError(f"the {study} study counts wavelengths, not capacity. Leave out --max-utilization.")
    require_simulable(instance, study)
    down = down_links(instance, conditions.down)
    links = [link for link in conditions.applied_to(instance).links if link.id not in down]
    return replace(instance, network=replace(instance.network, links=links))
