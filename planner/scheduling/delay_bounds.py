"""The cheapest path and start that meet a delay bound (Guérin and Orda, V).

At a rate r over n hops, a burst σ in packets of size c is delayed by at most (σ + n·c) / r plus the links' own delays.
So the rate that a path needs, and its cost, grow with its hops and its delay, and do not depend on the start.

The search is A* over simple paths, by the least cost that a path could still reach. A label holds its path's width for
each of a block of starts, so one pass serves them all. A start is struck out of a label if another label at the same
node is as wide from that start, with no more hops and no more delay. With travel times or waypoints, the other label
must also arrive in the same slot at the same stage, and have passed no node that this one has not.
"""

import heapq
from bisect import bisect_left
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.problem.request import Request, ServiceClass
from planner.runtime.clock import Clock
from planner.scheduling.profiles import Profiles, Way, decimal_rate
from planner.scheduling.waypoints import distances_to_go, hops_to_go, stage_at
from planner.scheduling.windows import Ask, Found, Stopped

# By slot or by start: the position of the free bandwidth among the calendar's levels, from 1. Zero is struck out.
Widths = NDArray[np.unsignedinteger[Any]]

_STARTS_A_BLOCK = 1024
_LABELS_BETWEEN_CLOCKS = 64
_MS_A_SECOND = 1000


def class_rates(request: Request, hops: int, delay: Fraction) -> list[tuple[ServiceClass, Fraction]] | None:
    """Return the rate that each class needs with those above it, the highest first. None if the links are too slow."""
    demand = request.demand
    queued = _MS_A_SECOND * (Fraction(request.burst) + hops * Fraction(request.packet))
    classes = request.classes or (ServiceClass(demand.priority or 0, demand.max_delay or 0, 1),)
    rates = []
    for service in sorted(classes, key=lambda service: -service.priority):
        limit = service.max_delay if demand.max_delay is None else min(service.max_delay, demand.max_delay)
        spare = Fraction(limit) - delay
        if spare < 0 or (queued and not spare):
            return None
        draining = queued / spare if queued else Fraction(0)
        rates.append((service, max(Fraction(demand.bandwidth or 0), draining)))
    return rates


class _Price(NamedTuple):
    """What a path costs for one slot, and the rate that it needs."""

    cost: Fraction
    rate: Fraction


def _price_of(request: Request, hops: int, delay: Fraction) -> _Price | None:
    """Return a path's price, or None if it is too slow. On each hop, a class pays for the rate that it adds."""
    rates = class_rates(request, hops, delay)
    if rates is None:
        return None
    cost = Fraction(0)
    above = Fraction(0)
    for service, rate in rates:
        cost += hops * Fraction(service.price) * (rate - above)
        above = rate
    return _Price(cost, above)


class _Label(NamedTuple):
    """A path from the source. `offset` is its travel time before its last link, and `widths` leave that link out."""

    ways: tuple[Way, ...]
    node: str
    stage: int
    delay: Fraction
    offset: int
    widths: Widths


class _Queued(NamedTuple):
    """A label, after the least cost, hops and delay with which it could reach the target, and the rate they need."""

    cost: Fraction
    hops: int
    delay: Fraction
    number: int
    rate: Fraction
    label: _Label


class _Settled(NamedTuple):
    hops: int
    delay: Fraction
    passed: set[str]
    widths: Widths


class CheapestPath:
    """`best` is the cheapest answer so far and `cost` its cost for one slot, even if the search has been stopped."""

    def __init__(self, profiles: Profiles, ask: Ask, request: Request, clock: Clock) -> None:
        self._profiles = profiles
        self._ask = ask
        self._clock = clock
        self._levels = profiles.levels()
        self._unlimited = len(self._levels) + 1
        self._width_type = np.min_scalar_type(self._unlimited)
        self._widths = cache(self._widths_of)
        self._price = cache(lambda hops, delay: _price_of(request, hops, delay))
        entering = profiles.entering()
        self._hops_to_go = hops_to_go(entering, ask.stops)
        self._delay_to_go = distances_to_go(entering, ask.stops, _delay_of, Fraction(0))
        self._order_matters = bool(profiles.total_travel or ask.via)
        self._order = count()
        self.best: Found | None = None
        self.cost = Fraction(0)

    def search(self) -> None:
        """Find the least cost over all starts, and the earliest start that has it."""
        ask = self._ask
        last = min(ask.latest, ask.deadline - ask.duration)
        for first in range(ask.earliest, last + 1, _STARTS_A_BLOCK):
            if first > ask.earliest and self._clock.stopped():
                raise Stopped
            self._search_block(first, min(_STARTS_A_BLOCK, last + 1 - first))

    def _search_block(self, first: int, starts: int) -> None:
        """Search so many starts at once, from slot `first` on."""
        ask = self._ask
        heap: list[_Queued] = []
        settled: dict[tuple[str, int, int], list[_Settled]] = defaultdict(list)
        stage = stage_at(ask.source, ask.via, 0)
        if stage is not None:
            unlimited = np.full(starts, self._unlimited, self._width_type)
            self._push(heap, _Label((), ask.source, stage, Fraction(0), 0, unlimited))
        for turn in count(1):
            if not heap:
                return
            if turn % _LABELS_BETWEEN_CLOCKS == 0 and self._clock.stopped():
                raise Stopped
            queued = heapq.heappop(heap)
            if self.best and (queued.cost, first) >= (self.cost, self.best.start):
                return
            label = queued.label
            travel = sum(way.travel for way in label.ways)
            passed = {way.start for way in label.ways}
            widths = self._open_starts(queued, first)
            if label.node == ask.target:
                widths[: max(0, ask.arrival - travel - first)] = 0
            own = _Settled(len(label.ways), label.delay, passed, widths)
            rivals = settled[label.node, travel, label.stage]
            self._strike_dominated(own, rivals)
            if not widths.any():
                continue
            if label.node == ask.target:
                self._keep(queued, first, widths)
                continue
            rivals.append(own)
            for way in self._profiles.leaving[label.node]:
                stage = stage_at(way.end, ask.via, label.stage)
                if way.end not in passed and stage is not None:
                    delay = label.delay + _delay_of(way)
                    self._push(heap, _Label((*label.ways, way), way.end, stage, delay, travel, widths))

    def _push(self, heap: list[_Queued], label: _Label) -> None:
        """Queue a label, unless it cannot reach the target within the request's limits."""
        ask = self._ask
        if label.node not in self._hops_to_go[label.stage]:
            return
        if label.node == ask.target and label.stage < len(ask.via):
            return
        hops = len(label.ways) + self._hops_to_go[label.stage][label.node]
        if ask.max_hops is not None and hops > ask.max_hops:
            return
        delay = label.delay + self._delay_to_go[label.stage][label.node]
        if price := self._price(hops, delay):
            heapq.heappush(heap, _Queued(price.cost, hops, delay, next(self._order), price.rate, label))

    def _open_starts(self, queued: _Queued, first: int) -> Widths:
        """Return a label's widths with its last link, for the starts that have its rate free and may beat the best."""
        label = queued.label
        if label.ways:
            entered = first + label.offset
            last_link = self._widths(label.ways[-1].arc)[entered : entered + len(label.widths)]
            widths = np.zeros_like(label.widths)
            widths[: len(last_link)] = np.minimum(label.widths[: len(last_link)], last_link)
            widths[widths <= bisect_left(self._levels, queued.rate)] = 0
        else:
            widths = label.widths.copy()
        if self.best and queued.cost == self.cost:
            widths[self.best.start - first :] = 0
        return widths

    def _strike_dominated(self, own: _Settled, rivals: list[_Settled]) -> None:
        """Strike out of a label's widths the starts from which a rival is as good."""
        for rival in rivals:
            if rival.hops > own.hops or rival.delay > own.delay:
                continue
            if not self._order_matters or rival.passed <= own.passed:
                own.widths[own.widths <= rival.widths] = 0

    def _widths_of(self, arc: int) -> Widths:
        """Return, for each slot in which the request can enter an arc in time, the least free while it holds it."""
        ask = self._ask
        profiles = self._profiles
        lengths, free = profiles.steps(arc)
        amounts = free.tolist()
        positions = {amount: bisect_left(self._levels, amount) + 1 for amount in set(amounts)}
        by_slot = np.array([positions[amount] for amount in amounts], self._width_type).repeat(lengths)
        widths: Widths = np.append(by_slot, np.full(profiles.guard, self._unlimited, self._width_type))
        held = ask.duration + profiles.guard
        covered = 1
        while covered < held:
            step = min(covered, held - covered)
            widths = np.minimum(widths[:-step], widths[step:])
            covered += step
        last_entry = ask.deadline - ask.duration - profiles.arcs[arc].travel
        return widths[: max(0, last_entry + 1)]

    def _keep(self, queued: _Queued, first: int, widths: Widths) -> None:
        """Make a label at the target the best answer, from the first of its starts that is not struck out."""
        ways = queued.label.ways
        position = int(widths.nonzero()[0][0])
        free = self._levels[int(widths[position]) - 1] if ways else None
        rates = (decimal_rate(queued.rate, free),) * self._ask.duration
        self.best = Found(ways, first + position, self._ask.duration, rates)
        self.cost = queued.cost


def _delay_of(way: Way) -> Fraction:
    return Fraction(way.link.delay or 0)
