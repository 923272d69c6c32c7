"""The cheapest path and start that meet a delay bound (Guérin and Orda, V).

At a rate r over n hops, a burst σ in packets of size c is delayed by at most (σ + n·c) / r plus the links' own delays.
So the rate that a path needs, and its cost, grow with its hops and its delay, and do not depend on the start.

The search is A* over simple paths, by the least cost that a path could still reach. A label holds its path's width for
each of a block of starts, so one pass serves them all. A start is struck out of a label if another label at the same
node is as wide from that start, with no more hops and no more delay. With travel times the other label must also
arrive in the same slot, and have passed no node that this one has not.
"""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.problem.request import Request, ServiceClass
from planner.runtime.clock import Clock
from planner.scheduling.profiles import Profiles, Way, decimal_rate
from planner.scheduling.windows import Ask, Found, Stopped

# By slot or by start: the position of the free bandwidth among the calendar's levels, from 1. Zero is struck out.
Widths = NDArray[np.unsignedinteger[Any]]

_STARTS_A_BLOCK = 1024
_LABELS_BETWEEN_CLOCKS = 64
_MS_A_SECOND = 1000


def class_rates(request: Request, hops: int, delay: Fraction) -> list[tuple[ServiceClass, Fraction]] | None:
    """The rate that each class needs with those above it, the highest first. None if the links alone are too slow."""
    demand = request.demand
    queued = _MS_A_SECOND * (Fraction(request.burst) + hops * Fraction(request.packet))
    classes = request.classes or (ServiceClass(demand.priority or 0, demand.max_delay or 0, 1),)
    rates = []
    for one in sorted(classes, key=lambda one: -one.priority):
        limit = one.max_delay if demand.max_delay is None else min(one.max_delay, demand.max_delay)
        spare = Fraction(limit) - delay
        if spare < 0 or (queued and not spare):
            return None
        draining = queued / spare if queued else Fraction(0)
        rates.append((one, max(Fraction(demand.bandwidth or 0), draining)))
    return rates


class _Price(NamedTuple):
    """What a path costs for one slot, and the rate that it needs."""

    cost: Fraction
    rate: Fraction


def _price_of(request: Request, hops: int, delay: Fraction) -> _Price | None:
    """Each class pays for the rate that it adds to those above it, on each hop. None if the links are too slow."""
    if (rates := class_rates(request, hops, delay)) is None:
        return None
    cost = above = Fraction(0)
    for one, rate in rates:
        cost += hops * Fraction(one.price) * (rate - above)
        above = rate
    return _Price(cost, above)


class _Label(NamedTuple):
    """A path from the source. `offset` is its travel time before its last link, and `widths` leave that link out."""

    ways: tuple[Way, ...]
    delay: Fraction
    offset: int
    widths: Widths


class _Settled(NamedTuple):
    hops: int
    delay: Fraction
    passed: set[str]
    widths: Widths


class CheapestPath:
    """`best` is the cheapest answer so far and `cost` its cost for one slot, even if the search has been stopped."""

    def __init__(self, profiles: Profiles, ask: Ask, request: Request, clock: Clock) -> None:
        self._profiles, self._ask, self._clock = profiles, ask, clock
        self._levels = profiles.levels()
        self._unlimited = len(self._levels) + 1
        self._width_type = np.min_scalar_type(self._unlimited)
        self._widths = cache(self._widths_of)
        self._price = cache(lambda hops, delay: _price_of(request, hops, delay))
        entering = profiles.entering()
        self._hops_to_go = _distances_to(ask.target, entering, lambda way: Fraction(1))
        self._delay_to_go = _distances_to(ask.target, entering, _delay_of)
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
        heap: list[tuple[Fraction, int, Fraction, int, Fraction, _Label]] = []
        settled: dict[tuple[str, int], list[_Settled]] = defaultdict(list)
        order = count()

        def push(node: str, label: _Label) -> None:
            if node not in self._hops_to_go:
                return
            hops = len(label.ways) + int(self._hops_to_go[node])
            delay = label.delay + self._delay_to_go[node]
            if self._ask.max_hops is not None and hops > self._ask.max_hops:
                return
            if price := self._price(hops, delay):
                heapq.heappush(heap, (price.cost, hops, delay, next(order), price.rate, label))

        push(self._ask.source, _Label((), Fraction(0), 0, np.full(starts, self._unlimited, self._width_type)))
        for turn in count(1):
            if not heap:
                return
            if turn % _LABELS_BETWEEN_CLOCKS == 0 and self._clock.stopped():
                raise Stopped
            cost, *_, rate, label = heapq.heappop(heap)
            if self.best and (cost, first) >= (self.cost, self.best.start):
                return
            node = label.ways[-1].end if label.ways else self._ask.source
            travel = sum(way.travel for way in label.ways)
            passed = {way.start for way in label.ways}
            widths = self._open_starts(label, first, rate)
            if self.best and cost == self.cost:
                widths[self.best.start - first :] = 0
            for other in settled[node, travel]:
                no_longer = other.hops <= len(label.ways) and other.delay <= label.delay
                if no_longer and (not self._profiles.travels or other.passed <= passed):
                    widths[widths <= other.widths] = 0
            if not widths.any():
                continue
            if node == self._ask.target:
                at = int(widths.nonzero()[0][0])
                self._keep(label.ways, first + at, _Price(cost, rate), int(widths[at]))
                continue
            settled[node, travel].append(_Settled(len(label.ways), label.delay, passed, widths))
            for way in self._profiles.leaving[node]:
                if way.end not in passed:
                    push(way.end, _Label((*label.ways, way), label.delay + _delay_of(way), travel, widths))

    def _open_starts(self, label: _Label, first: int, rate: Fraction) -> Widths:
        """The label's widths with its last link, for the starts from which `rate` is free."""
        if not label.ways:
            return label.widths.copy()
        entered = first + label.offset
        last_link = self._widths(label.ways[-1].arc)[entered : entered + len(label.widths)]
        widths = np.zeros_like(label.widths)
        widths[: len(last_link)] = np.minimum(label.widths[: len(last_link)], last_link)
        widths[widths <= bisect_left(self._levels, rate)] = 0
        return widths

    def _widths_of(self, arc: int) -> Widths:
        """For each slot in which the request can enter an arc in time: the least that is free while it holds it."""
        ask, profiles = self._ask, self._profiles
        lengths, free = profiles.steps(arc)
        amounts = free.tolist()
        positions = {amount: bisect_left(self._levels, amount) + 1 for amount in set(amounts)}
        by_slot = np.array([positions[amount] for amount in amounts], self._width_type).repeat(lengths)
        widths: Widths = np.append(by_slot, np.full(profiles.guard, self._unlimited, self._width_type))
        covered, held = 1, ask.duration + profiles.guard
        while covered < held:
            step = min(covered, held - covered)
            widths = np.minimum(widths[:-step], widths[step:])
            covered += step
        last_entry = ask.deadline - ask.duration - profiles.arcs[arc].travel
        return widths[: max(0, last_entry + 1)]

    def _keep(self, ways: tuple[Way, ...], start: int, price: _Price, width: int) -> None:
        free = self._levels[width - 1] if ways else None
        rates = (decimal_rate(price.rate, free),) * self._ask.duration
        self.best, self.cost = Found(ways, start, self._ask.duration, rates), price.cost


def _delay_of(way: Way) -> Fraction:
    return Fraction(way.link.delay or 0)


def _distances_to(
    target: str, entering: dict[str, list[Way]], length: Callable[[Way], Fraction]
) -> dict[str, Fraction]:
    """The shortest distance to `target` from each node that leads there, by Dijkstra's method."""
    distances: dict[str, Fraction] = {}
    heap = [(Fraction(0), target)]
    while heap:
        distance, node = heapq.heappop(heap)
        if node not in distances:
            distances[node] = distance
            for way in entering[node]:
                if way.start not in distances:
                    heapq.heappush(heap, (distance + length(way), way.start))
    return distances
