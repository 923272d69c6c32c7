"""Timed demands as integer arrays. A *cell* is one arc in one slot, numbered arc × horizon + slot."""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays
from planner.graph.budgets import Budgets
from planner.graph.routes import UNPLACED, Routes, gather, no_routes, repacked
from planner.runtime.compiled import Ints, helper, ints

STEADY, OPEN, VARYING = range(3)


class Timetable(NamedTuple):
    """The calendar, and when each demand may run. The bandwidth of a VARYING demand is its volume."""

    free: Ints  # by cell
    travel: Ints  # by arc
    kind: Ints
    earliest: Ints
    latest: Ints  # start
    deadline: Ints
    duration: Ints  # the least, unless it is STEADY
    first_rate: Ints  # where its rates begin, one for each slot of its window, if it is VARYING
    budgets: Budgets  # by arc
    horizon: int
    guard: int


class Times(NamedTuple):
    """When each placed demand leaves its source, and the room that all leave in each cell."""

    start: Ints
    duration: Ints
    rates: Ints
    room: Ints


class Placement(NamedTuple):
    """Where and when. The `room` of the routes is not used."""

    routes: Routes
    times: Times

    def copy(self, arrays: Arrays) -> "Placement":
        """A copy, with space for more routes."""
        return Placement(repacked(arrays, self.routes), Times(*(part.copy() for part in self.times)))

    @property
    def fits(self) -> bool:
        """Whether every demand is placed and no cell is overloaded."""
        return not (UNPLACED in self.routes.size or (self.times.room < 0).any())


def nothing_placed(arrays: Arrays, table: Timetable) -> Placement:
    count = len(table.kind)
    return Placement(
        no_routes(arrays), Times(ints(count), ints(count), ints(int(table.first_rate[-1])), table.free.copy())
    )


def finishes(table: Timetable, placement: Placement) -> Ints:
    """The slot by which each demand has arrived; 0 if it is left out or has no end."""
    routes, times = placement
    hops = np.maximum(routes.size, 0)
    travel = np.bincount(
        np.arange(len(hops)).repeat(hops), table.travel[gather(routes.pool, routes.start, hops)], len(hops)
    )
    ends: Ints = np.where(
        (routes.size == UNPLACED) | (table.kind == OPEN), 0, times.start + times.duration + travel.astype(np.int64)
    )
    return ends


@helper
def hold(table: Timetable, routes: Routes, times: Times, demand: int, bandwidth: int, sign: int) -> int:
    """Add a demand's load to its cells `sign` times. Returns the least room in any that it loads."""
    least, entered, duration = 1 << 62, times.start[demand], times.duration[demand]
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        arc = routes.pool[at]
        first = arc * table.horizon + entered
        for slot in range(min(duration + table.guard, table.horizon - entered)):
            rate = bandwidth
            if table.kind[demand] == VARYING:
                rate = 0
                for sent in range(max(0, slot - table.guard), min(slot + 1, duration)):
                    rate = max(rate, times.rates[table.first_rate[demand] + sent])
            if rate:
                times.room[first + slot] -= sign * rate
                least = min(least, times.room[first + slot])
        entered += table.travel[arc]
    return least
