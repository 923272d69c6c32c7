"""Negotiation: rerouting under congestion prices.

Every demand is placed, overload allowed. Each sweep then takes out the demands that cross an overloaded
channel, and a random few of the rest, and puts each back on its cheapest route. Between sweeps, the length of
an overloaded channel (1 + its price) grows and that of any other decays. The search is not complete, but its
prices point to the cut or the metric that proves an instance infeasible.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays, Demands, Graph, resized
from planner.graph.compiled import SLICE, Floats, Ints, helper, ints, kernel
from planner.graph.paths import Scratch, new_scratch
from planner.graph.routes import (
    UNPLACED,
    Routes,
    add_load,
    is_full,
    least_room,
    no_routes,
    record,
    repacked,
    with_space,
)
from planner.search.engine import Engine, Verdict
from planner.search.router import Router, Terms, cheapest_route, draw, new_router

_CURSOR, _SWEEPS, _OVERLOAD = range(3)
_LONGEST = 1e7


class Temper(NamedTuple):
    """How hard the negotiation pushes."""

    toll: float = 0.3  # see `Terms`; these two are for a demand of the mean bandwidth
    penalty: float = 0.25
    noise: float = 0.012
    stir: float = 0.002  # the chance that a demand which overloads nothing is rerouted too
    heat: float = 1.0  # scales every change of price


class _Table(NamedTuple):
    state: Ints
    order: Ints
    worth: Floats  # by demand: the dearest route that it takes rather than wait
    floor: Floats  # by channel: its length with no price
    history: Floats  # by channel: its share of the total price, summed over the sweeps
    unit: float  # the mean bandwidth
    ceiling: float


class Negotiation(Engine):
    """The engine, over the demands that are `members`: by default, all.

    A demand whose routes all cost more than its `worth` stays unplaced. A channel's length stays between its
    `floor` and the `ceiling`, and it takes no demand above its `widest`.
    """

    def __init__(
        self,
        arrays: Arrays,
        seed: int,
        *,
        members: Ints | None = None,
        worth: Floats | None = None,
        floor: Floats | None = None,
        ceiling: float = np.inf,
        widest: Ints | None = None,
        start: Routes | None = None,
    ) -> None:
        bandwidth = arrays.demands.bandwidth
        members = np.arange(len(bandwidth)) if members is None else members
        self._arrays, self._scratch = arrays, new_scratch(arrays.graph)
        self.routes = repacked(arrays, start) if start else no_routes(arrays)
        self._router = new_router(arrays, seed, floor, widest)
        self._table = _Table(
            ints(3),
            members[(-bandwidth[members]).argsort(kind="stable")],
            np.full(len(bandwidth), np.inf) if worth is None else worth,
            self._router.length.copy(),
            np.zeros(len(arrays.graph.tail)),
            max(1.0, int(bandwidth[members].sum()) / max(1, len(members))),
            ceiling,
        )
        self._best: Routes | None = None
        self.least_overload: int | None = None

    @property
    def sweeps(self) -> int:
        return int(self._table.state[_SWEEPS])

    @property
    def work(self) -> int:
        return int(self._scratch.work[0])

    def advance(self) -> Verdict | None:
        if self.sweep(temper_at(self.sweeps), 1 << 62):
            return Verdict("negotiate", routes=self.routes)
        overload = int(self._table.state[_OVERLOAD])
        if self.sweeps and (self.least_overload is None or overload < self.least_overload):
            self.least_overload, self._best = overload, repacked(self._arrays, self.routes)
        return None

    def sweep(self, temper: Temper, until: int) -> bool:
        """Run for one slice, or to the end of sweep `until`. Returns whether all is placed and nothing overloaded."""
        arrays = self._arrays
        self.routes = with_space(arrays, self.routes)
        return _negotiate(
            arrays.graph, arrays.demands, self.routes, self._router, self._table, temper, until, self._scratch
        )

    def resize(self, capacity: Ints) -> None:
        """Go on with other capacities, and the same routes and prices."""
        self.routes.room[:] += capacity - self._arrays.graph.capacity
        self._arrays, self._router.widest[:] = resized(self._arrays, capacity), capacity

    def set_prices(self, prices: Floats) -> None:
        """Go on from these prices."""
        lengths = np.minimum(self._table.floor + prices, self._table.ceiling)
        self._router.shrunk[0] += np.log((lengths / self._router.length).min(initial=1.0))
        self._router.length[:] = lengths

    def routes_under(self, arrays: Arrays) -> Routes:
        """The routes, with the room that they leave in `arrays`."""
        return self.routes._replace(room=self.routes.room + arrays.graph.capacity - self._arrays.graph.capacity)

    def best(self) -> Routes:
        return self._best or self.routes

    def counts(self) -> dict[str, int]:
        return {"sweeps": self.sweeps}

    def progress(self) -> str:
        if not self.sweeps:
            return f"{self._table.state[_CURSOR]:,} of {len(self._table.order):,} demands routed"
        return f"sweep {self.sweeps:,}, at best {np.count_nonzero(self.best().room < 0):,} links overloaded"

    def take_prices(self) -> Floats:
        """The channels' prices, averaged over the recent sweeps. Older sweeps count less after each call."""
        prices = self._table.history.copy()
        self._table.history[:] *= 0.8
        return prices


def temper_at(sweep: int) -> Temper:
    """The temper for a sweep. Rounds of doubling length each start hot and cool down."""
    length = 1 << max(8, sweep.bit_length() - 1)
    progress = sweep % length / length
    return Temper(penalty=0.25 * 4**progress, heat=0.1**progress)


@kernel
def _negotiate(
    graph: Graph,
    demands: Demands,
    routes: Routes,
    router: Router,
    table: _Table,
    temper: Temper,
    last_sweep: int,
    scratch: Scratch,
) -> bool:
    state, order, until = table.state, table.order, scratch.work[0] + SLICE
    while scratch.work[0] < until and state[_SWEEPS] < last_sweep and not is_full(routes, len(scratch.label)):
        at = state[_CURSOR]
        if at == len(order):
            state[_OVERLOAD] = _reprice(graph, routes.room, router, table, temper.heat)
            state[_CURSOR] = 0
            state[_SWEEPS] += 1
            scratch.work[0] += len(routes.room) + 8
            settled = state[_OVERLOAD] == 0
            for rank in range(len(order) if settled else 0):
                settled &= routes.hops[order[rank]] != UNPLACED
            if settled:
                return True
            continue
        state[_CURSOR] += 1
        scratch.work[0] += 2
        if state[_SWEEPS]:
            other = at + int(draw(router.random) * (len(order) - at))
            order[at], order[other] = order[other], order[at]
        demand = order[at]
        if routes.hops[demand] != UNPLACED and least_room(routes, demand) >= 0 and draw(router.random) > temper.stir:
            continue
        bandwidth = demands.bandwidth[demand]
        # A small demand steps aside from any overflow; a large one cares more for how much overflows.
        size = np.sqrt(max(bandwidth, 1) / table.unit)
        terms = Terms(temper.toll / size, temper.penalty * size, temper.noise, table.worth[demand])
        add_load(routes, demand, -bandwidth)
        source, target = demands.source[demand], demands.target[demand]
        hops = cheapest_route(graph, routes.room, router, source, target, bandwidth, terms, scratch)
        record(routes, demand, scratch.path, hops)
        add_load(routes, demand, bandwidth)
    return False


@helper
def _reprice(graph: Graph, room: Ints, router: Router, table: _Table, heat: float) -> int:
    """Move every price by its channel's overload or room, and return the total overload."""
    length, overload, longest, total, shrink = router.length, 0, 1.0, 1e-9, 1.0
    for channel in range(len(room)):
        # The gap to a full channel, against a typical demand and against the channel itself.
        in_demands = min(abs(room[channel]) / table.unit, 1.0)
        in_capacity = min(abs(room[channel]) / (graph.capacity[channel] + table.unit), 1.0)
        before, price = length[channel], length[channel] - table.floor[channel]
        if room[channel] < 0:
            overload -= room[channel]
            rise = (1 + price) * heat * (0.135 + 0.04 * in_demands + 0.34 * in_capacity)
            length[channel] = min(before + rise, table.ceiling)
        else:
            length[channel] -= price * heat * (0.004 + 0.07 * in_demands + 0.05 * in_capacity)
        shrink, longest = min(shrink, length[channel] / before), max(longest, price)
        total += (length[channel] - table.floor[channel]) * (graph.capacity[channel] + 1)
    # Where nothing fits prices grow without end, and only their proportions matter.
    scale = 0.01 if longest > _LONGEST else 1.0
    for channel in range(len(room)):
        table.history[channel] += (length[channel] - table.floor[channel]) / total
        length[channel] = max(table.floor[channel], length[channel] * scale)
    router.shrunk[0] += np.log(shrink * scale)
    return overload
