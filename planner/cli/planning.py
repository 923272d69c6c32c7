"""The course of every command that makes a plan: read, search, save, show, exit."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, NoReturn

from planner.cli.common import EXIT_CODES, Inputs, require_spared, show, show_json
from planner.cli.running import interruptible, progress

if TYPE_CHECKING:
    from rich.console import RenderableType

    from planner.problem.plan import Plan


class Planning:
    """Refuses a bad `output` before any work is spent, and reads the input."""

    def __init__(self, inputs: Inputs, output: str | None, as_json: bool) -> None:
        from planner.formats.plans import PLAN_WRITERS
        from planner.formats.writing import by_ending

        if output is not None:
            by_ending(PLAN_WRITERS, output)
            require_spared([output], inputs.files)
        self._inputs, self._output, self._as_json = inputs, output, as_json
        self.loaded = inputs.load()
        self.instance = self.loaded.instance

    def run(self, search: Callable[..., Plan], **options: Any) -> Plan:
        """Call a search of the library, with progress and Ctrl-C, and save its plan."""
        from planner.formats.plans import write_plan

        with interruptible() as stop:
            with progress() as update, self.loaded.locating_errors():
                plan = search(self.instance, stop=stop, on_progress=update, **options)
            if self._output is not None:
                write_plan(self.instance, plan, self._output)
        return plan

    def end(self, plan: Plan, report: Callable[..., Iterable[RenderableType]]) -> NoReturn:
        """Print the plan or its report, and exit with its status."""
        from planner.formats.plans import plan_json

        if self._as_json:
            show_json(plan_json(plan))
        else:
            output, assumed = self._output, self.loaded.link_model_is_assumed
            # A CSV plan of an expansion is a list to buy from, with no routes to check.
            can_check = output and (plan.additions is None or output.lower().endswith(".json"))
            command = (
                shlex.join(["planner", "check", *self._inputs.words(), "--plan", output or ""]) if can_check else None
            )
            show(report(self.instance, plan, link_model_is_assumed=assumed, check_command=command))
        raise SystemExit(EXIT_CODES[plan.status])
