"""What an answer to one request is worth, under each objective of `reserve`."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import product
from math import prod
from typing import NamedTuple

from planner.checking.calendar import Calendar, size_of
from planner.checking.claims import Unconfirmed
from planner.checking.network import Arc
from planner.checking.quality import ROUNDED
from planner.checking.timing import Answer, Window
from planner.problem.numbers import Number
from planner.problem.records import Reservation
from planner.problem.request import Request, ServiceClass

_MS_A_SECOND = 1000
_MOST_UNCERTAIN = 12  # reservations on one link, whose every outcome is tried


class Valuation:
    """The values of answers to one request. `calendar` holds the uncertain reservations as well as the certain."""

    def __init__(self, request: Request, calendar: Calendar, guard: int) -> None:
        self._request = request
        self._calendar = calendar
        self._guard = guard
        self._steps = 0

    def steps_taken(self) -> int:
        """Return how much work the values have taken since the last call."""
        steps = self._steps
        self._steps = 0
        return steps

    def cost(self, answer: Answer) -> Fraction:
        """Return the cost: on each hop and in each slot, each class pays for the rate that it adds to those above."""
        cost = Fraction(0)
        for path in answer.paths:
            paid_for = Fraction(0)
            for service, rate in class_rates(self._request, path) or ():
                cost += Fraction(service.price) * (rate - paid_for) * len(path)
                paid_for = rate
        return cost * answer.duration

    def odds_of_lasting(self, answer: Answer) -> Fraction:
        """Return the probability that the uncertain duration is no longer than the answer's."""
        if not self._request.durations:
            raise Unconfirmed("the plan does not give the durations and their probabilities.")
        return Fraction(sum(chance for slots, chance in self._request.durations if slots <= answer.duration))

    def odds_of_being_free(self, answer: Answer) -> Fraction:
        """Return the probability that every link of the answer has the bandwidth free while it is held."""
        odds = Fraction(1)
        for path in answer.paths:
            entered = answer.start
            for arc in path:
                end = min(entered + answer.duration + self._guard, self._calendar.horizon)
                odds *= self._odds_on(arc, entered, end)
                entered += arc.travel
        return odds

    def _odds_on(self, arc: Arc, first: int, end: int) -> Fraction:
        """Return the probability that the bandwidth is free in these slots, from every outcome of the reservations."""
        bandwidth = self._request.demand.bandwidth or 0
        if not bandwidth:
            return Fraction(1)
        met = [held for held in self._calendar.reservations(arc) if max(held.start, first) < min(held.end, end)]
        if sum(not is_certain(held) for held in met) > _MOST_UNCERTAIN:
            raise Unconfirmed("its uncertain reservations have too many outcomes.")
        moments = {max(held.start, first) for held in met} | {first}
        odds = Fraction(0)
        for outcome in product(*map(_outcomes, met)):
            self._steps += len(met) * len(moments) + 1
            come_true = [held for held, (comes_true, _) in zip(met, outcome, strict=True) if comes_true]
            peak = max(_taken_in(slot, come_true, arc) for slot in moments)
            if peak + bandwidth <= arc.capacity:
                odds += prod(chance for _, chance in outcome)
        return odds


def _any_window(window: Window, value: int) -> Window | None:
    return None


def _sooner(window: Window, finish: int) -> Window | None:
    if window.kind == "open":  # It finishes at its deadline on any path, so nothing is sooner.
        return window._replace(deadline=0)
    return window._replace(deadline=finish - 1) if window.kind == "steady" else None


def _longer(window: Window, duration: int) -> Window | None:
    return window._replace(duration=duration + 1)


class RequestObjective(NamedTuple):
    """An objective of `reserve`, as the checker knows it."""

    name: str
    measure: Callable[[Valuation, Answer], Fraction | int]
    is_maximized: bool = False
    rounding: Fraction = Fraction(0)  # how far off, relatively, the plan may write the value
    pays_for_rate: bool = False
    # From the request's window and a value, to a window that any better answer fits. None if there is no such test.
    window_to_beat: Callable[[Window, int], Window | None] = _any_window

    def value(self, valuation: Valuation, answer: Answer) -> Fraction:
        """Return what an answer is worth."""
        return Fraction(self.measure(valuation, answer))


_CHOICES = (
    RequestObjective("earliest-finish", lambda _, answer: answer.finish, window_to_beat=_sooner),
    RequestObjective("least-delay", lambda _, answer: answer.travel),
    RequestObjective("fewest-hops", lambda _, answer: answer.hops),
)
_LONGEST = RequestObjective(
    "longest-duration", lambda _, answer: answer.duration, is_maximized=True, window_to_beat=_longer
)
_LIKELIEST_TO_LAST = RequestObjective("likeliest", Valuation.odds_of_lasting, is_maximized=True, rounding=ROUNDED)
_LIKELIEST_FREE = RequestObjective("likeliest", Valuation.odds_of_being_free, is_maximized=True, rounding=ROUNDED)
_CHEAPEST = RequestObjective("least-cost", Valuation.cost, rounding=ROUNDED, pays_for_rate=True)


def objectives_of(request: Request) -> dict[str, RequestObjective]:
    """Return the objectives that an answer to `request` can have, by name."""
    objectives: Sequence[RequestObjective] = _CHOICES
    if request.longest:
        # An older plan does not say whether it had uncertain durations.
        objectives = [_LIKELIEST_TO_LAST] if request.durations else [_LONGEST, _LIKELIEST_TO_LAST]
    elif request.likeliest:
        objectives = [_LIKELIEST_FREE]
    elif request.bounds_delay:
        objectives = [_CHEAPEST]
    return {objective.name: objective for objective in objectives}


def is_certain(reservation: Reservation) -> bool:
    """Return whether a reservation is sure to come true."""
    return reservation.probability in (None, 1)


def _outcomes(reservation: Reservation) -> list[tuple[bool, Fraction]]:
    """Return whether a reservation comes true, with the probability of each case."""
    if is_certain(reservation):
        return [(True, Fraction(1))]
    chance = Fraction(reservation.probability or 0)
    return [(True, chance), (False, 1 - chance)]


def _taken_in(slot: int, reservations: Sequence[Reservation], arc: Arc) -> Number:
    return sum(size_of(held, arc) for held in reservations if held.start <= slot < held.end)


def class_rates(request: Request, arcs: Sequence[Arc]) -> list[tuple[ServiceClass, Fraction]] | None:
    """Return the least rate that meets each class's delay bound on a path, the highest first. None if no rate does.

    At a rate r, the delay is that of the links plus (burst + hops × packet) / r.
    """
    demand = request.demand
    only_class = ServiceClass(demand.priority or 0, demand.max_delay or 0, 1)
    queued = Fraction(request.burst + len(arcs) * request.packet) * _MS_A_SECOND
    delay = sum(arc.link.delay or 0 for arc in arcs)
    rates = []
    for service in sorted(request.classes or [only_class], key=lambda service: service.priority, reverse=True):
        limit = service.max_delay if demand.max_delay is None else min(service.max_delay, demand.max_delay)
        if delay > limit or (queued and delay == limit):
            return None
        needed = queued / Fraction(limit - delay) if queued else Fraction(0)
        rates.append((service, max(needed, Fraction(demand.bandwidth or 0))))
    return rates


def rate_needed(request: Request, paths: Sequence[Sequence[Arc]]) -> Fraction | None:
    """Return the least rate that the request can have on all these paths. None if one is too slow at any rate."""
    needed = Fraction(request.demand.bandwidth or 0)
    for path in paths if request.bounds_delay else ():
        rates = class_rates(request, path)
        if rates is None:
            return None
        needed = max(needed, *(rate for _, rate in rates))
    return needed
