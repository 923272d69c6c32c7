"""What the ways of running jobs have in common.

A job's function takes the job and a `threading.Event`. Once that is set, it soon returns the best that it has.
"""

from collections.abc import Callable
from threading import Event
from typing import TypeVar

from planner.problem.errors import InputError

J = TypeVar("J")  # a job
T = TypeVar("T")  # its result

POLL_SECONDS = 0.1  # between looks at the running jobs and at the stop


class Lost(Exception):
    """Stands in for the result of a job when every process that took it has died."""


class Unfinished(InputError):
    """Workers, a cluster or the disk failed a study. `result` is what the study would return, for the jobs done."""

    result: object = None


def run_unless_stopped(function: Callable[[J, Event], T], job: J, stop: Event) -> list[T]:
    """Return the job's result in a list, which is empty if the stop came before the job's start."""
    return [] if stop.is_set() else [function(job, stop)]
