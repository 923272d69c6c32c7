"""The steps of every command that makes a plan: read, search, save, show, exit."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Collection, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

import click

from planner.cli.common import EXIT_CODES, Command, Inputs, read_plan, require_report, require_spared, show, show_json
from planner.cli.endings import deferring_errors
from planner.cli.running import interruptible, progress
from planner.cli.words import igp_command
from planner.engine.options import ROUTINGS

if TYPE_CHECKING:
    from rich.console import RenderableType

    from planner.problem.conditions import Conditions
    from planner.problem.plan import Plan

_CHECKABLE = (".json", ".csv", ".xlsx")
_CHECKABLE_EXPANSIONS = (".json",)
_EXPLICIT_ONLY = (".sol",)
_ROUTING_HELP = "Give each demand a route of its own, or let all follow the IGP's shortest paths."

routing_option = click.option(
    "--routing", type=click.Choice(ROUTINGS), default="explicit", show_default=True, help=_ROUTING_HELP
)


def replanning_options(command: Command) -> Command:
    """Give a command ``--from-plan`` and ``--pin``, which `Planning.replanning` takes."""
    from_plan = click.option("--from-plan", metavar="OLD", help="Move as few of this plan's routes as can be.")
    pin = click.option("--pin", "pinned", metavar="DEMAND", multiple=True, help="Never move this one.")
    return from_plan(pin(command))


class Planning:
    """One run of a command that makes a plan. It refuses a bad `output` before any work is spent, and reads the input.

    Attributes:
        loaded: The input, which can say where in its files an error lies.
        instance: Its instance, with the true capacities.
    """

    def __init__(
        self, inputs: Inputs, output: str | None, as_json: bool, report: str | None, routing: str = "explicit"
    ) -> None:
        from planner.formats.plans import PLAN_WRITERS
        from planner.formats.writing import by_ending

        if output is not None:
            unfit = _EXPLICIT_ONLY if routing == "igp" else ()
            by_ending({ending: None for ending in PLAN_WRITERS if ending not in unfit}, output)
            require_spared([output], inputs.files)
        require_report(report, inputs.files)
        self._inputs = inputs
        self._output = output
        self._as_json = as_json
        self._report = report
        self._routing = routing
        self._old_file: str | None = None
        self._saved_as: str | None = None
        self.loaded = inputs.load(routing=routing)
        self.instance = self.loaded.instance

    def replanning(self, old_file: str | None, pinned: tuple[str, ...]) -> dict[str, Any]:
        """Return the library's arguments for whichever of ``--from-plan`` and ``--pin`` are given."""
        self._old_file = old_file
        arguments: dict[str, Any] = {}
        if old_file is not None:
            arguments["from_plan"] = read_plan(old_file)
        if pinned:
            arguments["pinned"] = pinned
        return arguments

    def run(self, search: Callable[..., Plan], conditions: Conditions | None = None, **options: Any) -> Plan:
        """Return the plan of a search of the library, run with progress and Ctrl-C. Saves it if that can be done."""
        from planner.formats.plans import write_plan
        from planner.problem.conditions import Conditions

        conditions = conditions or Conditions()
        if self._routing == "igp":
            # The search needs the true capacities, so it applies the conditions itself.
            search = partial(search, max_utilization=conditions.share, down=conditions.down)
            conditions = Conditions()
        with interruptible() as stop:
            with progress() as update, self.loaded.locating_errors():
                plan = conditions.run(search, self.instance, stop=stop, on_progress=update, **options)
            if self._output is not None:
                with deferring_errors():
                    write_plan(self.instance, plan, self._output)
                    self._saved_as = self._output
        if self._report is not None:
            from planner.report.page import write_report

            with deferring_errors():
                write_report(self.instance, plan, self._report)
        return plan

    def end(
        self, plan: Plan, report: Callable[..., Iterable[RenderableType]], last_line: str | None = None
    ) -> NoReturn:
        """Print the plan, or its report with any `last_line`, and exit with its status."""
        from planner.formats.plans import plan_json
        from planner.problem.conditions import conditions_of

        if self._as_json:
            show_json(plan_json(plan))
        else:
            from planner.report.conditions import with_conditions
            from planner.report.text import printable

            is_assumed = self.loaded.link_model_is_assumed
            parts = report(self.instance, plan, link_model_is_assumed=is_assumed, check_command=self._check(plan))
            show(with_conditions(parts, conditions_of(plan)))
            if last_line is not None:
                click.echo(printable(last_line))  # Rich would break a long line, which could then not be pasted.
        raise SystemExit(EXIT_CODES[plan.status])

    def end_igp(self, plan: Plan, links: Collection[str] = ()) -> NoReturn:
        """Do as `end` for a plan under IGP routing, with who loads the `links`, and the command to try next."""
        from planner.report.igp_loads import IgpLoads
        from planner.report.igp_summary import show_igp
        from planner.report.igp_verdict import advice_on

        step = advice_on(IgpLoads(self.instance, plan)).step
        last_line = step and f"Try {igp_command(step, self._inputs, plan)}"
        self.end(plan, partial(show_igp, links=links), last_line)

    def _check(self, plan: Plan) -> str | None:
        """Return the command that checks the saved plan. None if no file holds enough of it."""
        endings = _CHECKABLE if plan.additions is None else _CHECKABLE_EXPANSIONS
        if self._saved_as is None or not self._saved_as.lower().endswith(endings):
            return None
        words = ["planner", "check", *self._inputs.words(), "--plan", self._saved_as]
        if self._old_file is not None and self._old_file != self._saved_as:
            words += ["--from-plan", self._old_file]
        return shlex.join(words)
