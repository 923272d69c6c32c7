"""How many workers a run may have."""

import os

from planner.problem.errors import InputError

MOST_WORKERS = 64


def require_workers(workers: int | None) -> None:
    """Refuse a number of workers that is out of range. None leaves it to the planner."""
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"workers is {workers}. Use 1 to {MOST_WORKERS}.")


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
