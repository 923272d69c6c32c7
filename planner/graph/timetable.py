"""Timed demands as integer arrays. A *cell* is one arc in one slot, numbered arc × horizon + slot.

The route of a protected demand lists the arcs of its path and then those of its backup. Both leave the source in the
same slots, at the same rates.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays
from planner.graph.budgets import Budgets
from planner.graph.routes import UNPLACED, Routes, gather, no_routes, repacked
from planner.runtime.compiled import Ints, helper, ints

STEADY, OPEN, VARYING = range(3)  # the kinds of `Timing`
UNPROTECTED, BY_LINK, BY_NODE, BY_SRLG = range(4)

_UNLIMITED = 1 << 62


class Timetable(NamedTuple):
    """The calendar, and when each demand may run. The bandwidth of a VARYING demand is its volume."""

    free: Ints  # by cell: what the reservations leave
    travel: Ints  # by arc, in slots
    kind: Ints  # by demand, like the next five
    earliest: Ints
    latest: Ints  # start
    deadline: Ints
    duration: Ints  # the least, unless it is STEADY
    first_rate: Ints  # where its rates begin, one for each slot of its window, if it is VARYING
    budgets: Budgets  # by arc
    horizon: int
    guard: int


class RouteShapes(NamedTuple):
    """Each demand's waypoints and protection, and the *risks* that a path may not share with its backup.

    The risks are the links and then the risk groups. Arc ``member_arc[m]`` belongs to risk ``member_risk[m]``. The
    first memberships are those of each arc in its own link.
    """

    first_waypoint: Ints  # by demand, and one more: where its waypoints begin
    waypoints: Ints  # nodes, without a first that is the source or a last that is the target
    protection: Ints  # by demand
    member_arc: Ints
    member_risk: Ints

    @property
    def has_any(self) -> bool:
        """Whether some demand has waypoints or protection."""
        return bool(len(self.waypoints) or (self.protection != UNPROTECTED).any())


class Times(NamedTuple):
    """When each placed demand leaves its source, and the residual capacity that all leave in each cell."""

    start: Ints
    duration: Ints
    backup_hops: Ints  # how many arcs, at the end of its route, are its backup
    rates: Ints
    residual: Ints


class Entry(NamedTuple):
    """One demand's part of a placement. Only a VARYING demand needs `rates`."""

    demand: int
    path: Sequence[int]
    backup: Sequence[int]
    start: int
    duration: int
    rates: Sequence[int]


class Placement(NamedTuple):
    """Where and when the demands run. The `residual` of the routes is not used."""

    routes: Routes
    times: Times

    def copy(self, arrays: Arrays) -> "Placement":
        """Return a copy, with space for more routes."""
        return Placement(repacked(arrays, self.routes), Times(*(part.copy() for part in self.times)))

    @property
    def left_out(self) -> Ints:
        """The demands that have no route."""
        return np.flatnonzero(self.routes.size == UNPLACED)

    @property
    def overloaded_cells(self) -> int:
        """The number of cells that carry more than is free."""
        return int(np.count_nonzero(self.times.residual < 0))

    @property
    def fits(self) -> bool:
        """Whether every demand is placed and no cell is overloaded."""
        return not (UNPLACED in self.routes.size or self.overloaded_cells)


def nothing_placed(arrays: Arrays, table: Timetable) -> Placement:
    """Return the placement that leaves every demand out."""
    count = len(table.kind)
    times = Times(
        start=ints(count),
        duration=ints(count),
        backup_hops=ints(count),
        rates=ints(int(table.first_rate[-1])),
        residual=table.free.copy(),
    )
    return Placement(no_routes(arrays), times)


def paths_and_backups(placement: Placement) -> tuple[Routes, Routes]:
    """Return two views of the routes: the paths alone, and the backups alone. An unprotected demand's is empty."""
    routes, times = placement
    is_placed = routes.size != UNPLACED
    path_hops = np.where(is_placed, routes.size - times.backup_hops, UNPLACED)
    backup_hops = np.where(is_placed, times.backup_hops, UNPLACED)
    return routes._replace(size=path_hops), routes._replace(start=routes.start + path_hops, size=backup_hops)


def finishes(table: Timetable, placement: Placement) -> Ints:
    """Return the slot by which each demand has arrived, over its backup too. 0 if it is left out or has no end."""
    paths, backups = paths_and_backups(placement)
    travel = np.maximum(_travel_times(table, paths), _travel_times(table, backups))
    has_end = (paths.size != UNPLACED) & (table.kind != OPEN)
    ends: Ints = np.where(has_end, placement.times.start + placement.times.duration + travel, 0)
    return ends


def _travel_times(table: Timetable, paths: Routes) -> Ints:
    hops = np.maximum(paths.size, 0)
    owners = np.arange(len(hops)).repeat(hops)
    arcs = gather(paths.pool, paths.start, hops)
    return np.bincount(owners, table.travel[arcs], len(hops)).astype(np.int64)


@helper
def hold(table: Timetable, routes: Routes, times: Times, demand: int, bandwidth: int, sign: int) -> int:
    """Add a demand's load to its cells `sign` times. Returns the least residual capacity in any that it loads."""
    least = _UNLIMITED
    entered = times.start[demand]
    duration = times.duration[demand]
    end = routes.start[demand] + routes.size[demand]
    backup_begins = end - times.backup_hops[demand]
    for position in range(routes.start[demand], end):
        if position == backup_begins:
            entered = times.start[demand]
        arc = routes.pool[position]
        first_cell = arc * table.horizon + entered
        for slot in range(min(duration + table.guard, table.horizon - entered)):
            rate = bandwidth
            if table.kind[demand] == VARYING:
                rate = 0
                for sent in range(max(0, slot - table.guard), min(slot + 1, duration)):
                    rate = max(rate, times.rates[table.first_rate[demand] + sent])
            if rate:
                times.residual[first_cell + slot] -= sign * rate
                least = min(least, times.residual[first_cell + slot])
        entered += table.travel[arc]
    return least
