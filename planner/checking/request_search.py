"""Every answer that one request could have, by trying each simple path, with each backup, in each slot."""

from collections.abc import Iterator, Sequence, Set
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from planner.checking.calendar import Calendar
from planner.checking.claims import Unconfirmed
from planner.checking.constraints import Risk, closing_filter, passes_in_order, risks_of
from planner.checking.network import Arc, Pool, arcs_by_start, ends_of
from planner.checking.request_values import rate_needed
from planner.checking.timing import Answer, request_window, travel_of
from planner.problem.instance import LIMITS, Instance
from planner.problem.numbers import Number
from planner.problem.request import Request

WAITING = "tell-and-wait"
MOST_SLOTS = 10 * LIMITS["slots"]  # that are searched

Widths = list[Number]  # by slot of departure, from the window's earliest on: the most that can be sent

_MOST_STEPS = 1_000_000  # slots looked at
_STEPS_A_LINK = 30
_STEPS_AN_ANSWER = 30


class Effort:
    """Counts the steps of all searches for one claim."""

    def __init__(self) -> None:
        self._steps = 0

    def spend(self, steps: int) -> None:
        """Count more steps. Raises Unconfirmed if that is too many."""
        self._steps += steps
        if self._steps > _MOST_STEPS:
            raise Unconfirmed("there are too many paths and slots to try them all.")


class _Path(NamedTuple):
    """Arcs from the source. `widths` end with the last slot from which data arrives in time; None has no limit."""

    arcs: list[Arc]
    widths: Widths | None


class AnswerSearch:
    """The answers in one view of the calendar."""

    def __init__(self, instance: Instance, request: Request, calendar: Calendar, effort: Effort) -> None:
        self._request = request
        self._demand = request.demand
        self._window = request_window(request, calendar.horizon)
        self._slots = max(0, self._window.deadline - self._window.earliest)
        self._calendar = calendar
        self._effort = effort
        self._leaving = arcs_by_start(instance)
        self._guard = instance.guard_slots or 0
        self._free: dict[Pool, Widths] = {}

    def answers(self) -> Iterator[Answer]:
        """Yield each route with its first start and each later one that could be better, for its best duration."""
        demand = self._demand
        self._effort.spend(self._slots)
        for path in self._paths(None, set()):
            if not passes_in_order([demand.source, *(arc.end for arc in path.arcs)], demand.via):
                continue
            if not demand.protection:
                yield from self._answers_on([path.arcs], path.widths)
                continue
            risks = {risk for arc in path.arcs for risk in self._risks_of(arc)}
            for backup in self._paths(path.widths, risks):
                yield from self._answers_on([path.arcs, backup.arcs], backup.widths)

    def _paths(self, widths: Widths | None, avoided: Set[Risk]) -> Iterator[_Path]:
        """Yield the simple paths to the target that run no `avoided` risk, where no more than `widths` is sent."""
        demand = self._demand
        stack = [_Path([], widths)]
        while stack:
            path = stack.pop()
            node = path.arcs[-1].end if path.arcs else demand.source
            if node == demand.target:
                yield path
            elif demand.max_hops is None or len(path.arcs) < demand.max_hops:
                stack += self._extensions(path, node, avoided)

    def _extensions(self, path: _Path, node: str, avoided: Set[Risk]) -> Iterator[_Path]:
        """Yield the paths that are one arc longer, and have the bandwidth free in some slot."""
        demand = self._demand
        passed = {demand.source, *(arc.end for arc in path.arcs)}
        for arc in self._leaving[node]:
            if arc.end in passed or closing_filter(demand, arc.link):
                continue
            if avoided and not avoided.isdisjoint(self._risks_of(arc)):
                continue
            free = self._free_on(arc)[travel_of(path.arcs) :]
            narrower = free if path.widths is None else list(map(min, path.widths, free))
            in_time = narrower[: max(0, len(free) - arc.travel)]
            self._effort.spend(len(free) + _STEPS_A_LINK)
            if in_time and max(in_time) >= (demand.bandwidth or 0):
                yield _Path([*path.arcs, arc], in_time)

    def _risks_of(self, arc: Arc) -> set[Risk]:
        return risks_of(arc.link, str(self._demand.protection), ends_of(self._demand))

    def _free_on(self, arc: Arc) -> Widths:
        """Return, for each slot of the window, what stays free through it and the guard slots after it."""
        if arc.pool not in self._free:
            self._effort.spend(self._slots * (1 + self._guard))
            free = self._calendar.free(arc, self._window.earliest, self._window.deadline + self._guard)
            self._free[arc.pool] = [min(free[slot : slot + self._guard + 1]) for slot in range(self._slots)]
        return self._free[arc.pool]

    def _answers_on(self, paths: list[Sequence[Arc]], widths: Widths | None) -> Iterator[Answer]:
        request = self._request
        rate = rate_needed(request, paths)
        if rate is None:
            return
        if widths is None:  # The request ends where it starts, and nothing limits it.
            widths = [int(rate + Fraction(self._demand.volume or 0)) + 1] * self._slots
        first_start = 2 * max(map(travel_of, paths)) if request.protocol == WAITING else 0
        starts = min(1, len(widths)) if self._window.is_fixed else len(widths)
        later_may_be_better = request.longest or request.likeliest or request.constant_rate
        runs = _runs(widths, rate.numerator if rate.denominator == 1 else rate)
        for start in range(first_start, starts):
            if duration := self._duration(widths, start, runs[start]):
                self._effort.spend(_STEPS_AN_ANSWER)
                yield Answer(paths, self._window.earliest + start, duration)
                if not later_may_be_better:
                    return

    def _duration(self, widths: Widths, start: int, run: int) -> int | None:
        """Return how long the request lasts from `start`, where its rate is free for `run` slots. None if it cannot."""
        self._effort.spend(1)
        if self._request.longest:
            return run
        if self._window.kind == "varying":
            return self._time_to_send(widths[start:])
        duration = len(widths) - start if self._window.kind == "open" else self._window.duration
        return duration if duration <= run else None

    def _time_to_send(self, widths: Sequence[Number]) -> int | None:
        """Return the fewest of these slots that carry the volume, or None."""
        self._effort.spend(len(widths))
        sent: Iterator[Number] = accumulate(widths)
        if self._request.constant_rate:
            sent = (rate * slots for slots, rate in enumerate(accumulate(widths, min), 1))
        volume = self._demand.volume or 0
        return next((slots for slots, total in enumerate(sent, 1) if total >= volume), None)


def _runs(widths: Widths, rate: Fraction | int) -> list[int]:
    """Return, for each slot, for how many slots from it on `rate` is free."""
    runs = [0] * (len(widths) + 1)
    for slot in reversed(range(len(widths))):
        runs[slot] = runs[slot + 1] + 1 if widths[slot] >= rate else 0
    return runs
