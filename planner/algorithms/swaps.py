"""Exchanges: the last units of overload, where no single demand can move.

The arcs of a full cut are bins. An overloaded one finds a *partner* where one of its demands would be blocked if it
went another way. Up to two demands of each then change places, chosen by subset sum so that their difference is the
overload. Small demands are preferred, because they find room on the rest of their way.

An exchange is judged by each arc's overload times its length, which grows while the overload lasts, and by the
bandwidth that it spends on detours. A small loss may pass, so that overload wanders until it meets room.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays, Demands, Graph
from planner.graph.astar import AStar, Penalties, cheapest_path, new_astar
from planner.graph.paths import Scratch, new_scratch
from planner.graph.routes import Routes, add_load, is_full, overload_of, record, remove_load, repacked, with_space
from planner.runtime.compiled import SLICE, Floats, Ints, helper, ints, kernel
from planner.runtime.randomness import draw

_SAMPLE = 14  # of an arc's demands
_NOBODY = -1
_ANY_SIZE = 1 << 62
_LONGEST_AT_FIRST = 10.0
_RISE, _DECAY = 0.02, 0.95  # of a length: with each try at its arc, and with each slice
_SHORTENING = 0.7  # the share of moves that only shorten a route, which wins back the room lost to detours
_LEAST_OVERFLOW = Penalties(0.0, 1e6, 0.01, np.inf)
_SCOUTING = Penalties(0.0, 3.0, 0.6, np.inf)
_WITHIN_ROOM = Penalties(np.inf, 0.0, 0.01, np.inf)


class _Tables(NamedTuple):
    """What one slice works with."""

    first: Ints  # an arc's demands, as the slice began, are those from ``user[first[arc]]`` on
    user: Ints
    overloaded: Ints
    sample: Ints  # by side and rank: some demands of the overloaded arc, and of its partner. Rank 0 is nobody
    size: Ints  # their bandwidths
    movers: Ints  # two of each side
    hops: Ints  # their routes before the exchange
    paths: Ints
    temperature: float  # the mean overload, so that the search cools as it succeeds
    fare: float  # the loss for a unit of bandwidth on one arc


def exchanging(
    arrays: Arrays, start: Routes, lengths: Floats, seed: int, *, patience: int, widest: Ints | None = None
) -> Iterator[Routes | None]:
    """After each slice, a copy of the routes if they have the least overload so far. `lengths` are a negotiation's.

    It ends with no overload, or when `patience` slices, and as many as went before, have not removed a tenth of it.
    """
    routes, floor = repacked(arrays, start), np.minimum(lengths, _LONGEST_AT_FIRST)
    astar, scratch = new_astar(arrays, seed, floor, widest), new_scratch(arrays.graph)
    least = mark = overload_of(routes)
    age, last = 0, patience
    while least and age < last:
        routes, age = with_space(arrays, routes), age + 1
        _exchange(arrays.graph, arrays.demands, routes, astar, _new_tables(arrays, routes), scratch)
        astar.length[:] = floor + (astar.length - floor) * _DECAY
        astar.shrunk[0] += np.log(_DECAY)
        overload = overload_of(routes)
        if overload <= 0.9 * mark:
            mark, last = overload, 2 * age + patience
        yield repacked(arrays, routes) if overload < least else None
        least = min(least, overload)


def _new_tables(arrays: Arrays, routes: Routes) -> _Tables:
    overloaded = np.flatnonzero(routes.residual < 0)
    temperature = -float(routes.residual[overloaded].mean())
    return _Tables(
        ints(len(routes.residual) + 2),
        ints(int(routes.used[0])),
        overloaded,
        np.full((2, _SAMPLE + 1), _NOBODY),
        np.zeros((2, _SAMPLE + 1), np.int64),
        ints(4),
        ints(4),
        np.zeros((4, arrays.node_count), np.int64),
        temperature,
        temperature / (1.5 * float(arrays.demands.bandwidth.mean())),
    )


@kernel
def _exchange(graph: Graph, demands: Demands, routes: Routes, astar: AStar, tables: _Tables, scratch: Scratch) -> None:
    _list_users(routes, tables)
    until, left, random = scratch.work[0] + SLICE + routes.used[0], len(tables.overloaded), astar.random
    while left and scratch.work[0] < until and not is_full(routes, 4 * len(scratch.label)):
        at = int(draw(random) * left)
        arc = tables.overloaded[at]
        scratch.work[0] += 40
        if routes.residual[arc] >= 0:
            left -= 1
            tables.overloaded[at] = tables.overloaded[left]
            continue
        astar.length[arc] += _RISE
        if draw(random) < _SHORTENING:
            _shorten(graph, demands, routes, astar, int(draw(random) * len(routes.size)), scratch)
            continue
        scout = _draw_user(routes, tables, arc, tables.first[arc], random)
        if scout == _NOBODY:
            continue
        partner = _find_partner(graph, demands, routes, astar, scout, arc, scratch)
        tables.movers[0], tables.movers[1], tables.movers[2], tables.movers[3] = scout, _NOBODY, _NOBODY, _NOBODY
        if partner >= 0:
            largest = demands.bandwidth[scout] if draw(random) < 0.8 else _ANY_SIZE
            own = _draw_sample(demands, routes, tables, 0, arc, largest, random)
            others = _draw_sample(demands, routes, tables, 1, partner, largest, random)
            _choose(routes.residual, astar.length, tables, arc, own, partner, others)
            scratch.work[0] += (own * others) ** 2 // 16
        _attempt(graph, demands, routes, astar, tables, arc, scratch)
        if partner >= 0 and routes.residual[arc] >= 0 > routes.residual[partner]:
            tables.overloaded[at] = partner


@helper
def _list_users(routes: Routes, tables: _Tables) -> None:
    first = tables.first
    for demand in range(len(routes.size)):
        for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
            first[routes.pool[at] + 2] += 1
    for arc in range(2, len(first)):
        first[arc] += first[arc - 1]
    for demand in range(len(routes.size)):
        for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
            tables.user[first[routes.pool[at] + 1]] = demand
            first[routes.pool[at] + 1] += 1


@helper
def _crosses(routes: Routes, demand: int, arc: int) -> bool:
    found = False
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        found |= routes.pool[at] == arc
    return found


@helper
def _draw_user(routes: Routes, tables: _Tables, arc: int, at: int, random: Ints) -> int:
    """Draw one of the arc's demands from `at` on, and put it there. Nobody, if it has left the arc since."""
    user, end = tables.user, tables.first[arc + 1]
    if at == end:
        return _NOBODY
    other = at + int(draw(random) * (end - at))
    user[at], user[other] = user[other], user[at]
    return int(user[at]) if _crosses(routes, user[at], arc) else _NOBODY


@helper
def _draw_sample(
    demands: Demands, routes: Routes, tables: _Tables, side: int, arc: int, largest: int, random: Ints
) -> int:
    """Fill one side of the sample. Returns how many ranks it has."""
    count, first = 1, tables.first[arc]
    for at in range(first, min(tables.first[arc + 1], first + 8 * _SAMPLE)):
        demand = _draw_user(routes, tables, arc, at, random)
        if demand != _NOBODY and demands.bandwidth[demand] <= largest:
            tables.sample[side, count], tables.size[side, count] = demand, demands.bandwidth[demand]
            count += 1
            if count > _SAMPLE:
                break
    return count


@helper
def _shorten(graph: Graph, demands: Demands, routes: Routes, astar: AStar, demand: int, scratch: Scratch) -> None:
    if routes.size[demand] > 0:
        source, target, size = demands.source[demand], demands.target[demand], demands.bandwidth[demand]
        remove_load(routes, demand, size)
        hops = cheapest_path(graph, routes.residual, astar, (source, target, size), _WITHIN_ROOM, scratch)
        if hops >= 0:
            record(routes, demand, scratch.path, hops)
        add_load(routes, demand, size)


@helper
def _find_partner(
    graph: Graph, demands: Demands, routes: Routes, astar: AStar, scout: int, arc: int, scratch: Scratch
) -> int:
    """An arc that blocks the scout on a way round `arc`, or -1. Half of the ways seek any room at all."""
    source, target, size = demands.source[scout], demands.target[scout], demands.bandwidth[scout]
    probe, widest = 1 if draw(astar.random) < 0.5 else size, astar.widest[arc]
    remove_load(routes, scout, size)
    astar.widest[arc] = -1
    hops = cheapest_path(graph, routes.residual, astar, (source, target, probe), _SCOUTING, scratch)
    astar.widest[arc] = widest
    add_load(routes, scout, size)
    partner, seen = -1, 0
    for hop in range(hops):
        if routes.residual[scratch.path[hop]] < size and not _crosses(routes, scout, scratch.path[hop]):
            seen += 1
            partner = scratch.path[hop] if draw(astar.random) * seen < 1 else partner
    return partner


@helper
def _choose(room: Ints, length: Floats, tables: _Tables, arc: int, own: int, partner: int, others: int) -> None:
    """Set the movers that would leave the least loss on the two arcs."""
    sample, size, movers, least = tables.sample, tables.size, tables.movers, np.inf
    excess, spare, here, there = -room[arc], room[partner], length[arc], length[partner]
    for one in range(1, own):
        for two in range(one):
            leaving = size[0, one] + size[0, two]
            for three in range(others):
                rest = leaving - size[1, three]
                for four in range(max(three, 1) if rest > 0 else 0):
                    moved = rest - size[1, four]
                    loss = here * max(0, excess - moved) + there * max(0, moved - spare) + tables.fare * leaving
                    if moved > 0 and loss < least:
                        least, movers[0], movers[1] = loss, sample[0, one], sample[0, two]
                        movers[2], movers[3] = sample[1, three], sample[1, four]


@helper
def _attempt(
    graph: Graph, demands: Demands, routes: Routes, astar: AStar, tables: _Tables, arc: int, scratch: Scratch
) -> None:
    """Reroute the movers, the first two away from `arc`, and undo that if the loss is too great."""
    movers, loss, widest = tables.movers, tables.temperature * np.log(draw(astar.random)), astar.widest[arc]
    for rank in range(4):
        # One that crosses both arcs may have been chosen twice.
        if rank >= 2 and (movers[rank] == movers[0] or movers[rank] == movers[1]):
            movers[rank] = _NOBODY
        demand = movers[rank]
        if demand != _NOBODY:
            tables.hops[rank] = routes.size[demand]
            for hop in range(routes.size[demand]):
                tables.paths[rank, hop] = routes.pool[routes.start[demand] + hop]
            loss += _load(routes, astar.length, tables.fare, demand, -demands.bandwidth[demand])
    for rank in range(4):
        demand = movers[rank]
        if demand != _NOBODY:
            source, target, size = demands.source[demand], demands.target[demand], demands.bandwidth[demand]
            if loss <= 0:
                astar.widest[arc] = -1 if rank < 2 else widest
                hops = cheapest_path(graph, routes.residual, astar, (source, target, size), _LEAST_OVERFLOW, scratch)
                if hops >= 0:
                    record(routes, demand, scratch.path, hops)
            loss += _load(routes, astar.length, tables.fare, demand, size)
    astar.widest[arc] = widest
    for rank in range(4 if loss > 0 else 0):
        demand = movers[rank]
        if demand != _NOBODY:
            remove_load(routes, demand, demands.bandwidth[demand])
            record(routes, demand, tables.paths[rank], tables.hops[rank])
            add_load(routes, demand, demands.bandwidth[demand])


@helper
def _load(routes: Routes, length: Floats, fare: float, demand: int, bandwidth: int) -> float:
    """`add_load`, which also returns the loss."""
    loss = 0.0
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        arc = routes.pool[at]
        room = routes.residual[arc]
        loss += (max(0, bandwidth - room) - max(0, -room)) * length[arc] + fare * bandwidth
        routes.residual[arc] = room - bandwidth
    return loss
