"""Negotiation over menus: a kernel picks among known routes, and Python adds those that the prices call for."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from planner.algorithms.congestion import (
    CURSOR,
    SWEEPS,
    Congestion,
    NegotiationParameters,
    end_sweep,
    new_congestion,
    next_demand,
    penalties_for,
)
from planner.graph.routes import UNPLACED
from planner.qos.menus import Choice, Menus
from planner.qos.shapes import Shape
from planner.runtime.clock import Clock
from planner.runtime.compiled import SLICE, Floats, Ints, helper, ints, kernel
from planner.runtime.randomness import draw, new_random

_NEW_ROUTES_A_ROUND = 250


class _Card(NamedTuple):
    """All menus. Each resource beyond the arcs counts one use as a demand of the mean size."""

    first: Ints  # by demand: its first route
    start: Ints  # by route: its first resource
    resource: Ints
    amount: Ints
    bias: Floats  # by route
    bandwidth: Ints


class Haggling:
    """The engine, from a `choice`. A demand pays `stickiness` for leaving its route in `homes`."""

    def __init__(
        self,
        menus: Menus,
        choice: Choice,
        seed: int,
        *,
        worth: Floats | None = None,
        floor: Floats | None = None,
        homes: Mapping[int, Shape] | None = None,
        stickiness: float = 0.0,
    ) -> None:
        self._menus, self.choice, self._homes, self._stickiness = menus, list(choice), homes or {}, stickiness
        bandwidth = menus.arrays.demands.bandwidth
        self._length = np.append(np.ones(menus.arcs) if floor is None else floor, np.full(len(menus.limits), 1e-3))
        self.congestion = new_congestion(
            bandwidth, np.flatnonzero([bool(known) for known in menus.known]), worth, self._length
        )
        self._use = min(int(self.congestion.mean_bandwidth), 2**28)
        self._capacity = np.append(menus.arrays.graph.capacity, np.array(menus.limits, np.int64) * self._use)
        self.room, self._random, self._picks = ints(0), new_random(seed), np.random.default_rng(seed % 2**63)
        self._card: _Card | None = None

    def resize(self, capacity: Ints) -> None:
        self._capacity[: self._menus.arcs] = capacity

    def round(self, parameters: NegotiationParameters, sweeps: int, clock: Clock) -> bool:
        """Sweep, and then look for new routes where that was not enough. Returns whether all fit."""
        menus, congestion = self._menus, self.congestion
        shapes = [list(known) for known in menus.known]
        if self._card is None or self._card.first[-1] != sum(map(len, shapes)):
            self._card = self._print(shapes)
        card, rows = self._card, enumerate(zip(self.choice, shapes, strict=True))
        taken = np.array(
            [UNPLACED if shape is None else card.first[at] + own.index(shape) for at, (shape, own) in rows], np.int64
        )
        self.room, until, settled = self._capacity.copy(), congestion.state[SWEEPS] + sweeps, False
        _take_all(card, taken, self.room)
        while not (settled or congestion.state[SWEEPS] >= until or clock.stopped()):
            settled = _haggle(
                card, taken, self._capacity, self.room, self._length, congestion, parameters, until, self._random
            )
        self.choice = [
            None if at < 0 else own[at - first]
            for at, first, own in zip(taken.tolist(), card.first.tolist(), shapes, strict=False)
        ]
        if not (settled or menus.complete):
            on_overload = np.bincount(
                np.arange(len(card.bias)).repeat(np.diff(card.start)), self.room[card.resource] < 0, len(card.bias) + 1
            )
            restless = np.flatnonzero((on_overload[taken] > 0) | (taken == UNPLACED))
            self.look_for_routes(self._picks.permutation(restless)[:_NEW_ROUTES_A_ROUND].tolist(), clock)
        return settled

    def look_for_routes(self, demands: Iterable[int], clock: Clock) -> None:
        menus = self._menus
        to_go = menus.bounds_under(self._length)
        for at in demands:
            if clock.stopped():
                return
            if at not in menus.fixed and menus.known[at]:
                is_full = self.room < np.append(np.full(menus.arcs, menus.sizes[at]), np.ones(len(menus.limits)))
                is_full[
                    [
                        resource
                        for resource in menus.known[at].get(self.choice[at] or (), ())
                        if self.room[resource] >= 0
                    ]
                ] = False
                prices = self._length * (1 + self._picks.random(len(is_full)) * 0.2) + is_full * (
                    self._length + 1
                ) * self._picks.choice([0.5, 3])
                menus.cheapest(at, prices, to_go)

    def _print(self, shapes: list[list[Shape]]) -> _Card:
        menus = self._menus
        uses = [resources for known in menus.known for resources in known.values()]
        first, start = (np.cumsum([0, *map(len, parts)], dtype=np.int64) for parts in (shapes, uses))
        resource, bandwidth = np.fromiter(chain.from_iterable(uses), np.int64), menus.arrays.demands.bandwidth
        amount = np.where(resource < menus.arcs, bandwidth.repeat(np.diff(first)).repeat(np.diff(start)), self._use)
        bias = [
            self._stickiness * (self._homes.get(at, shape) != shape) for at, own in enumerate(shapes) for shape in own
        ]
        return _Card(first, start, resource, amount, np.array(bias, np.float64), bandwidth)


@helper
def _take(card: _Card, route: int, room: Ints, sign: int) -> bool:
    """Load a route `sign` times. Returns whether it then overloads anything."""
    overloads = False
    for at in range(card.start[route], card.start[route + 1] if route >= 0 else 0):
        room[card.resource[at]] -= sign * card.amount[at]
        overloads |= room[card.resource[at]] < 0 < card.amount[at]
    return overloads


@kernel
def _take_all(card: _Card, taken: Ints, room: Ints) -> None:
    for route in taken:
        _take(card, route, room, 1)


@kernel
def _haggle(
    card: _Card,
    taken: Ints,
    capacity: Ints,
    room: Ints,
    length: Floats,
    congestion: Congestion,
    parameters: NegotiationParameters,
    last_sweep: int,
    random: Ints,
) -> bool:
    work = 0
    while work < SLICE and congestion.state[SWEEPS] < last_sweep:
        if congestion.state[CURSOR] == len(congestion.order):
            work += len(room) + 8
            if end_sweep(capacity, room, length, taken, congestion, parameters.step)[0]:
                return True
            continue
        demand = next_demand(congestion, random)
        work += 4
        if (
            taken[demand] != UNPLACED
            and not _take(card, taken[demand], room, 0)
            and draw(random) > parameters.idle_reroutes
        ):
            continue
        _take(card, taken[demand], room, -1)
        toll, penalty, noise, best = penalties_for(congestion, parameters, demand, card.bandwidth[demand])
        taken[demand] = UNPLACED
        for route in range(card.first[demand], card.first[demand + 1]):
            cost = card.bias[route]
            for at in range(card.start[route], card.start[route + 1]):
                overflow = card.amount[at] - max(room[card.resource[at]], 0)
                cost += length[card.resource[at]] * (
                    1 + toll + penalty * overflow / card.amount[at] if overflow > 0 else 1.0
                )
            work += 1 + card.start[route + 1] - card.start[route]
            cost *= 1 + noise * draw(random)
            if cost < best:
                taken[demand], best = route, cost
        _take(card, taken[demand], room, 1)
    return False


def settled(
    menus: Menus, choice: Choice, queue: Iterable[int], homes: Mapping[int, Shape], lengths: Floats, clock: Clock
) -> Choice:
    """A choice with no overload. In the order of `queue`, demands keep what fits, and then take better routes.

    A demand's home is best, and then the shortest. Those left out look for a new route in the room that there is.
    """
    room, result = menus.rooms([]).tolist(), Choice([None] * len(choice))
    order, costs, changed = list(queue), lengths.tolist(), True

    def fits(at: int, shape: Shape) -> bool:
        return all(room[resource] >= amount for resource, amount in menus.takes(at, shape))

    def rank(at: int, before: Shape | None, shape: Shape) -> tuple[bool, float, bool]:
        return shape != homes.get(at), sum(costs[arc] for path in shape for arc in path), shape != before

    def put(at: int, shape: Shape | None) -> None:
        for sign, one in ((1, result[at]), (-1, shape)):
            for resource, amount in () if one is None else menus.takes(at, one):
                room[resource] += sign * amount
        result[at] = shape

    for at in order:
        if (shape := choice[at]) is not None and fits(at, shape):
            put(at, shape)
    while changed and not clock.stopped():
        changed = False
        for at in order:
            if result[at] is None and at not in menus.fixed and menus.known[at] and not clock.stopped():
                needs = np.append(np.full(menus.arcs, menus.sizes[at]), np.ones(len(menus.limits)))
                menus.cheapest(
                    at, np.where(np.array(room) >= needs, np.append(lengths, np.zeros(len(menus.limits))), np.inf)
                )
            if result[at] is None or len(menus.known[at]) > 1:
                before = result[at]
                put(at, None)
                options = (shape for shape in menus.known[at] if fits(at, shape))
                put(at, min(options, key=partial(rank, at, before), default=None))
                changed |= result[at] != before
    return result
