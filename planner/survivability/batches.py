"""Many failures, shared out among workers."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from threading import Event
from typing import NamedTuple

from planner.problem.numbers import exactly
from planner.runtime.clock import Clock
from planner.runtime.executor import Executor
from planner.runtime.workers import MOST_WORKERS, cores
from planner.survivability.cases import Case
from planner.survivability.results import Failure
from planner.survivability.routes_in_use import RoutesInUse
from planner.survivability.trial import Trial
from planner.survivability.utilization import Low, lower, lows_before_any_failure

_BATCHES_A_WORKER = 6
_SHARE_FOR_SEARCHING = 2 / 3  # of the time for a failure; the rest goes to setting up and checking
_LEAST_SECONDS = 0.05  # for a failure
_MOST_SECONDS = 5.0
_LEAST_SECONDS_IN_TURN = 0.25  # for a failure, where those that find no time are left untried
_WORTH_PROCESSES = 20_000  # searches × routes; a smaller study does not repay the second that processes take to start


class _Terms(NamedTuple):
    restore_priority: int
    seed: int
    seconds_a_failure: float
    seconds_a_batch: float


def workers_for(in_use: RoutesInUse, cases: Sequence[Case]) -> int:
    """Return how many workers are worth starting."""
    return 1 if _searches(in_use, cases) * len(in_use.routes) < _WORTH_PROCESSES else min(cores(), MOST_WORKERS)


class Batches:
    """Tries failures on so many `workers` of an executor, and gathers what they find.

    Attributes:
        tried: Each failure that was tried, with its result.
        lows: For each batch, the least that its failures have left of each arc.
    """

    def __init__(
        self,
        in_use: RoutesInUse,
        executor: Executor,
        workers: int,
        restore_priority: int,
        seed: int,
        on_progress: Callable[[str], None] | None,
    ) -> None:
        self._in_use = in_use
        self._executor = executor
        self._workers = workers
        self._restore_priority = restore_priority
        self._seed = seed
        self._on_progress = on_progress
        self.tried: list[tuple[Case, Failure]] = []
        self.lows: list[list[Low]] = []

    def try_all(self, cases: Sequence[Case], time_limit: float) -> None:
        """Try every one of the failures, and share the time among those that need a search."""
        self._run(cases, self._seconds_each(cases, time_limit, _LEAST_SECONDS), math.inf)

    def try_in_turn(self, cases: Sequence[Case], time_limit: float) -> None:
        """Try the failures from the first on, until the time is up."""
        if cases and time_limit > 0:
            rounds = math.ceil(self._batch_count(cases) / self._workers)
            self._run(cases, self._seconds_each(cases, time_limit, _LEAST_SECONDS_IN_TURN), time_limit / rounds)

    def _batch_count(self, cases: Sequence[Case]) -> int:
        return min(len(cases), _BATCHES_A_WORKER * self._workers)

    def _seconds_each(self, cases: Sequence[Case], time_limit: float, least: float) -> float:
        seconds = _SHARE_FOR_SEARCHING * time_limit * self._workers / max(1, _searches(self._in_use, cases))
        return min(max(seconds, least), _MOST_SECONDS)

    def _run(self, cases: Sequence[Case], seconds_a_failure: float, seconds_a_batch: float) -> None:
        numbered = list(enumerate(cases, len(self.tried)))
        count = self._batch_count(cases)
        terms = _Terms(self._restore_priority, self._seed, seconds_a_failure, seconds_a_batch)
        batches = [numbered[first::count] for first in range(count)]
        for tried, lows in self._executor.results(partial(_try, self._in_use, terms), batches, self._on_progress):
            self.tried += tried
            self.lows.append(lows)


def _searches(in_use: RoutesInUse, cases: Sequence[Case]) -> int:
    return sum(not in_use.covers(case) for case in cases)


def _try(
    in_use: RoutesInUse, terms: _Terms, batch: Sequence[tuple[int, Case]], stop: Event
) -> tuple[list[tuple[Case, Failure]], list[Low]]:
    clock = Clock(terms.seconds_a_batch, stop)
    tried = []
    lows = lows_before_any_failure(in_use.residuals)
    for number, case in batch:
        if clock.stopped():
            break
        with exactly():
            trial = Trial(in_use, case, terms.restore_priority)
            tried.append((case, trial.run(terms.seconds_a_failure, terms.seed, stop)))
        lower(lows, trial.residuals, number, str(case))
    return tried, lows
