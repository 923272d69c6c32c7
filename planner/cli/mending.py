"""The ``planner expand`` command that would mend what a study of failures loses."""

from __future__ import annotations

import os
import shlex
from collections.abc import Mapping
from itertools import count
from typing import TYPE_CHECKING, Any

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
    if not study.survive:
        return None
    plan = study.plan
    words = ["planner", "expand", *_input_words(inputs)]
    if conditions.share != 1:
        words += ["--max-utilization", str(conditions.share)]
    for name in dict.fromkeys([*conditions.down, *plan.down]):
        words += ["--down", name]
    if plan.protect is not None:
        words += ["--protect", plan.protect]
    if plan.shared:
        words.append("--shared")
    if study.restore_priority:
        words += ["--restore-priority", str(study.restore_priority)]
    if plan_file is not None:
        words += ["--from-plan", plan_file]
    for name, default in _SEARCH_DEFAULTS.items():
        if options[name] != default:
            words += [f"--{name.replace('_', '-')}", str(options[name]).removesuffix(".0")]
    return shlex.join([*words, "--survive", ",".join(study.survive), "--apply", _new_file(options["output"])])


def _input_words(inputs: Inputs) -> list[str]:
    """Return the words that read the same instance, with no file's name that looks like an option."""
    files = [os.path.join(os.curdir, file) if file.startswith("-") else file for file in inputs.files]
    return files + inputs.words()[len(files) :]


def _new_file(output: str | None) -> str:
    taken = output and os.path.abspath(output)
    names = ("upgraded.json" if number == 1 else f"upgraded-{number}.json" for number in count(1))
    return next(name for name in names if not os.path.lexists(name) and os.path.abspath(name) != taken)
