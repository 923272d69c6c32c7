"""The choices that `solve` takes. Nothing here is slow to import, so the command line can list them."""

import os
from dataclasses import dataclass

from planner.problem.errors import InputError, quoted
from planner.search.fcrain.strategy import DEFAULT, GREEDY, canonical

METHODS = ("auto", "fcrain", "negotiate", "greedy")
OBJECTIVES = ("fit",)
TIME_LIMIT = 60.0
MOST_WORKERS = 64
_DEFAULT_WORKERS = 4


@dataclass(frozen=True)
class Options:
    """Choices that have been checked and agree with each other."""

    method: str
    objective: str
    strategy: str
    count_solutions: bool
    time_limit: float
    seed: int
    workers: int


def settle_options(
    method: str,
    objective: str,
    strategy: str | None,
    count_solutions: bool,
    time_limit: float,
    seed: int,
    workers: int | None,
) -> Options:
    """Check the arguments of `solve`, and fill in what they leave open."""
    for name, value, known in (("method", method, METHODS), ("objective", objective, OBJECTIVES)):
        if value not in known:
            raise InputError(f"{name} {quoted(value)} is unknown. Use {', '.join(known)}.")
    if not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit}. Give zero or more seconds.")
    if workers is not None and not 1 <= workers <= MOST_WORKERS:
        raise InputError(f"workers is {workers}. Use 1 to {MOST_WORKERS}.")
    if strategy is not None or count_solutions:
        if method not in ("auto", "fcrain"):
            raise InputError(f"method {method} has no strategies and cannot count solutions. Use fcrain.")
        strategy = canonical(DEFAULT if strategy is None else strategy)
        if strategy == GREEDY and count_solutions:
            raise InputError(f"{GREEDY} never backtracks, so it cannot count solutions. Use {DEFAULT}.")
        method = "greedy" if strategy == GREEDY else "fcrain"
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = workers or min(cores, _DEFAULT_WORKERS)
    return Options(method, objective, strategy or DEFAULT, count_solutions, time_limit, int(seed), workers)
