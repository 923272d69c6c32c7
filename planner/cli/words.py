"""The words of a command that one command suggests as the next."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from planner.cli.common import Inputs
    from planner.problem.numbers import Number
    from planner.problem.plan import Plan
    from planner.problem.survival import Protection

_IGP_STEPS = {"steer": ("igp", "--optimize", "segments"), "expand": ("expand", "--routing", "igp")}


def file_words(files: Iterable[object]) -> list[str]:
    """Return the names of files, written so that none looks like an option."""
    return [os.path.join(os.curdir, name) if name.startswith("-") else name for name in map(str, files)]


def condition_words(
    share: Number, down: Iterable[str], protection: Protection, restore_priority: int | None
) -> list[str]:
    """Return the options that put the same question again. Those at their defaults are left out."""
    words = [] if share == 1 else ["--max-utilization", str(share)]
    for name in down:
        words += ["--down", name]
    if protection.kind is not None:
        words += ["--protect", protection.kind]
    if protection.shared:
        words.append("--shared")
    if restore_priority:
        words += ["--restore-priority", str(restore_priority)]
    return words


def igp_command(step: str, inputs: Inputs, plan: Plan) -> str:
    """Return the command that takes a `step`, ``steer`` or ``expand``, on the question that an IGP plan answers."""
    from planner.problem.survival import protection_of

    command, *options = _IGP_STEPS[step]
    words = ["planner", command, *file_words(inputs.files), *inputs.words()[len(inputs.files) :]]
    words += condition_words(plan.headroom or 1, plan.down, protection_of(plan), None)
    if plan.survive:
        words += ["--survive", ",".join(plan.survive)]
    return shlex.join([*words, *options])
