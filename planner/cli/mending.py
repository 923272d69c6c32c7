"""The ``planner expand`` command that would mend what a study of failures loses."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping
from itertools import count
from typing import TYPE_CHECKING, Any

from planner.cli.words import condition_words, file_words
from planner.engine.options import TIME_LIMIT

if TYPE_CHECKING:
    from planner.cli.common import Inputs
    from planner.problem.conditions import Conditions
    from planner.survivability.results import Failures

_SEARCH_DEFAULTS = {"time_limit": TIME_LIMIT, "seed": 0, "workers": None}


def mending_command(
    study: Failures, inputs: Inputs, plan_file: str | None, conditions: Conditions, options: Mapping[str, Any]
) -> str | None:
    """Return the command, quoted for the shell, or None if no expansion would mend anything.

    It has the study's inputs and `options`, and writes a file that does not exist and is not the study's own output.
    """
    from planner.problem.survival import protection_of

    if not study.survive:
        return None
    plan = study.plan
    down = dict.fromkeys([*conditions.down, *plan.down])
    words = ["planner", "expand", *file_words(inputs.files), *inputs.words()[len(inputs.files) :]]
    words += condition_words(conditions.share, down, protection_of(plan), study.restore_priority)
    if plan_file is not None:
        words += ["--from-plan", plan_file]
    for name, default in _SEARCH_DEFAULTS.items():
        if options[name] != default:
            words += [f"--{name.replace('_', '-')}", str(options[name]).removesuffix(".0")]
    return shlex.join([*words, "--survive", ",".join(study.survive), "--apply", _new_file(options["output"])])


def _new_file(output: str | None) -> str:
    taken = output and os.path.abspath(output)
    names = ("upgraded.json" if number == 1 else f"upgraded-{number}.json" for number in count(1))
    return next(name for name in names if not os.path.lexists(name) and os.path.abspath(name) != taken)
