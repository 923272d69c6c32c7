"""A rerouting search that knows modules: ruin and recreate, under simulated annealing.

A move takes some demands out, usually enough to free a module on one link, and puts each back on the route that adds
least to the bill. Half of the moves pretend that one link nearby is free, or a module that pays only when shared
would never be bought. The energy is the bill plus a small charge on all load, which keeps routes short and leaves room.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.capacity_options import Tariffs, price
from planner.graph.arrays import Arrays, Demands, Graph
from planner.graph.paths import Scratch, new_scratch, shortest_tree, trace
from planner.graph.routes import Routes, is_full, record, repacked
from planner.runtime.compiled import SLICE, Floats, Ints, helper, ints, kernel
from planner.runtime.randomness import draw, new_random

_BILL, _ENERGY = range(2)
_NOISE = 0.2
# Primes above any number of demands: a walk with such a stride meets each demand once.
_STRIDES = (2_000_003, 2_750_159, 3_000_017, 4_256_233, 5_800_079, 7_368_787, 8_960_453, 15_485_863)


class _Books(NamedTuple):
    total: Floats
    cost: Floats  # by link
    bought: Ints  # by link
    routing: Floats  # by link, for each unit of load
    charge: Floats  # the same, in the energy
    length: Floats  # by arc: workspace
    out: Ints  # rows of (demand, start, hops, space): those taken out in this move
    is_out: Ints
    random: Ints
    sides: int  # arcs a link


class Annealing:
    """The engine, from `routes` for all demands."""

    def __init__(self, arrays: Arrays, tariffs: Tariffs, routing: Floats, charge: Floats, seed: int) -> None:
        self._arrays, self._tariffs, self._scratch = arrays, tariffs, new_scratch(arrays.graph)
        links, count, arcs = len(routing), len(arrays.demands.source), len(arrays.graph.tail)
        out = np.zeros((max(4, min(count, 10 * SLICE // (arcs + 1))), 4), np.int64)
        self._books = _Books(
            np.zeros(2),
            np.zeros(links),
            ints(links),
            routing,
            routing + charge,
            np.zeros(arcs),
            out,
            ints(count),
            new_random(seed),
            arrays.arcs_per_link,
        )

    @property
    def bill(self) -> float:
        return float(self._books.total[_BILL])

    def restart(self, routes: Routes) -> None:
        """Go on from these routes."""
        self.routes = repacked(self._arrays, routes)
        self._run(0.0, 0.0, 0)

    def advance(self, temperature: float, record_bill: float) -> tuple[float, Routes] | None:
        """Work for one slice. Returns the cheapest routes that it met, with their bill, if they beat the record."""
        work, found = self._scratch.work, None
        until = work[0] + SLICE
        while work[0] < until:
            # Copying the routes at each new record would take longer than the moves, on a large instance.
            if not self._run(temperature, record_bill if len(self._books.is_out) < 5000 else 0.0, until):
                self.routes = repacked(self._arrays, self.routes)
                work[0] += 5000
            if self.bill < record_bill:
                found, record_bill = (self.bill, repacked(self._arrays, self.routes)), self.bill * (1 - 1e-9)
        return found

    def _run(self, temperature: float, record_bill: float, until: int) -> bool:
        graph, demands = self._arrays.graph, self._arrays.demands
        terms = temperature, record_bill
        return _anneal(graph, demands, self.routes, self._tariffs, self._books, terms, int(until), self._scratch)


@kernel
def _anneal(
    graph: Graph,
    demands: Demands,
    routes: Routes,
    tariffs: Tariffs,
    books: _Books,
    terms: tuple[float, float],
    until: int,
    scratch: Scratch,
) -> bool:
    """Move until the work is done or the bill is under the record. False if the pool needs repacking."""
    (temperature, record_bill), total, out = terms, books.total, books.out
    total[_BILL], total[_ENERGY] = 0.0, 0.0
    for link in range(len(books.cost)):
        books.cost[link], books.bought[link] = price(tariffs, link, _need(routes, books, link * books.sides, 0))
        total[_BILL] += books.cost[link]
    for arc in range(len(routes.residual)):
        total[_BILL] += books.routing[arc // books.sides] * (graph.capacity[arc] - routes.residual[arc])
    while scratch.work[0] < until and total[_BILL] >= record_bill:
        before, used = total[_ENERGY], routes.used[0]
        count, dear, free = _ruin(graph, demands, routes, tariffs, books, scratch)
        limit, done = before - temperature * np.log(draw(books.random)), 0
        while done < count and total[_ENERGY] <= limit and not is_full(routes, len(scratch.label)):
            _recreate(graph, demands, routes, tariffs, books, out[done, 0], dear, free, scratch)
            done += 1
        full = is_full(routes, len(scratch.label))
        for at in range(count):
            books.is_out[out[at, 0]] = 0
        if done < count or total[_ENERGY] > limit:
            for at in range(count):
                demand = out[at, 0]
                if at < done:
                    _load(routes, tariffs, books, demand, -demands.bandwidth[demand])
                routes.start[demand], routes.size[demand], routes.space[demand] = out[at, 1], out[at, 2], out[at, 3]
                _load(routes, tariffs, books, demand, demands.bandwidth[demand])
            routes.used[0] = used
        if full:
            return False
    return True


@helper
def _need(routes: Routes, books: _Books, arc: int, more: int) -> int:
    """What an arc's link lacks, with `more` on that arc."""
    need: int = max(more - routes.residual[arc], -routes.residual[arc ^ (books.sides - 1)])
    return need


@helper
def _load(routes: Routes, tariffs: Tariffs, books: _Books, demand: int, bandwidth: int) -> None:
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        arc = routes.pool[at]
        link = arc // books.sides
        routes.residual[arc] -= bandwidth
        cost, books.bought[link] = price(tariffs, link, _need(routes, books, arc, 0))
        books.total[_BILL] += cost - books.cost[link] + books.routing[link] * bandwidth
        books.total[_ENERGY] += cost - books.cost[link] + books.charge[link] * bandwidth
        books.cost[link] = cost


@helper
def _beside(graph: Graph, arc: int, random: Ints) -> int:
    """A random arc at one end of `arc`."""
    node = graph.tail[arc] if draw(random) < 0.5 else graph.head[arc]
    star = graph.out if draw(random) < 0.5 else graph.into
    count = star.first[node + 1] - star.first[node]
    other: int = star.arc[star.first[node] + int(draw(random) * count)] if count else arc
    return other


@helper
def _ruin(
    graph: Graph, demands: Demands, routes: Routes, tariffs: Tariffs, books: _Books, scratch: Scratch
) -> tuple[int, int, int]:
    """Take demands out, in the order in which they go back. Returns their number, a link to avoid and a free one."""
    random, size, out, count = books.random, len(books.is_out), books.out, 0
    arc = int(draw(random) * len(routes.residual))
    for _ in range(30 if draw(random) < 0.9 else 0):
        if routes.residual[arc] >= 0:
            arc = int(draw(random) * len(routes.residual))
    dear, free = arc // books.sides if draw(random) < 0.5 else -1, -1
    if draw(random) < 0.5:
        free = _beside(graph, arc, random) // books.sides
    for turn in range(1 + int(draw(random) * 3)):
        link, extra = arc // books.sides, int(draw(random) * 4) + (turn > 0)
        cost = books.cost[link] if turn == 0 or draw(random) < 0.5 else 0.0
        demand, stride = int(draw(random) * size), _STRIDES[int(draw(random) * len(_STRIDES))] % size
        for _ in range(size):
            if count == len(out) or (extra == 0 and (books.cost[link] < cost or cost == 0)):
                break
            demand += stride - (size if demand + stride >= size else 0)
            takes = False
            for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
                takes |= routes.pool[at] == arc or routes.pool[at] == arc ^ (books.sides - 1)
            scratch.work[0] += 2
            if takes and not books.is_out[demand] and demands.bandwidth[demand]:
                extra -= books.cost[link] < cost or cost == 0
                _load(routes, tariffs, books, demand, -demands.bandwidth[demand])
                at, rank = count, demands.bandwidth[demand] * (0.5 + draw(random))
                while at and demands.bandwidth[out[at - 1, 0]] < rank:
                    for column in range(4):
                        out[at, column] = out[at - 1, column]
                    at -= 1
                out[at, 0], out[at, 1] = demand, routes.start[demand]
                out[at, 2], out[at, 3] = routes.size[demand], routes.space[demand]
                books.is_out[demand], count = 1, count + 1
        arc = _beside(graph, arc, random)
    scratch.work[0] += 40
    return count, dear, free


@helper
def _recreate(
    graph: Graph,
    demands: Demands,
    routes: Routes,
    tariffs: Tariffs,
    books: _Books,
    demand: int,
    dear: int,
    free: int,
    scratch: Scratch,
) -> None:
    bandwidth, source, target = demands.bandwidth[demand], demands.source[demand], demands.target[demand]
    draw(books.random)
    salt = books.random[0] | 1
    for arc in range(len(routes.residual)):
        link, need = arc >> (books.sides - 1), _need(routes, books, arc, bandwidth)
        length = books.charge[link] * bandwidth
        if need > books.bought[link]:
            more = price(tariffs, link, need)[0] - books.cost[link]
            length += more * (3.0 if link == dear else 0.05 if link == free else 1.0)
        books.length[arc] = length * (1 + _NOISE / 1024 * ((arc + 7919) * salt >> 21 & 1023))
    scratch.work[0] += len(routes.residual)
    shortest_tree(graph.out, books.length, source, target, scratch)
    routes.space[demand] = 0
    record(routes, demand, scratch.path, trace(graph, source, target, scratch))
    _load(routes, tariffs, books, demand, bandwidth)
