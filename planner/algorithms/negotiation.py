"""Negotiation: rerouting under congestion prices.

Every demand is placed, overload allowed. Each sweep then takes out the demands that cross an overloaded
arc, and a random few of the rest, and puts each back on its cheapest route. The search is not complete, but its
prices point to the cut or the metric that proves an instance infeasible.
"""

import numpy as np

from planner.algorithms.algorithm import Engine, Verdict
from planner.algorithms.congestion import (
    CURSOR,
    OVERLOAD,
    SWEEPS,
    Market,
    Temper,
    end_sweep,
    new_market,
    next_demand,
    temper_at,
    terms_for,
)
from planner.graph.arrays import Arrays, Demands, Graph, resized
from planner.graph.astar import Router, cheapest_route, new_router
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
from planner.runtime.compiled import SLICE, Floats, Ints, kernel
from planner.runtime.randomness import draw


class Negotiation(Engine):
    """The engine, over the demands that are `members`: by default, all.

    A demand whose routes all cost more than its `worth` stays unplaced. An arc's length stays between its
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
        self.market = new_market(bandwidth, members, worth, self._router.length, ceiling)
        self._best: Routes | None = None
        self._least_overload: int | None = None

    @property
    def sweeps(self) -> int:
        return int(self.market.state[SWEEPS])

    @property
    def lengths(self) -> Floats:
        return self._router.length

    @property
    def work(self) -> int:
        return int(self._scratch.work[0])

    def advance(self) -> Verdict | None:
        if self.sweep(temper_at(self.sweeps), 1 << 62):
            return Verdict("negotiate", routes=self.routes)
        overload = int(self.market.state[OVERLOAD])
        if self.sweeps and (self._least_overload is None or overload < self._least_overload):
            self._least_overload, self._best = overload, repacked(self._arrays, self.routes)
        return None

    def sweep(self, temper: Temper, until: int) -> bool:
        """Run for one slice, or to the end of sweep `until`. Returns whether all is placed and nothing overloaded."""
        arrays = self._arrays
        self.routes = with_space(arrays, self.routes)
        return _negotiate(
            arrays.graph, arrays.demands, self.routes, self._router, self.market, temper, until, self._scratch
        )

    def resize(self, capacity: Ints) -> None:
        """Go on with other capacities, and the same routes and prices."""
        self.routes.room[:] += capacity - self._arrays.graph.capacity
        self._arrays, self._router.widest[:] = resized(self._arrays, capacity), capacity

    def set_prices(self, prices: Floats) -> None:
        """Go on from these prices."""
        lengths = np.minimum(self.market.floor + prices, self.market.ceiling)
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
            return f"{self.market.state[CURSOR]:,} of {len(self.market.order):,} demands routed"
        return f"sweep {self.sweeps:,}, at best {np.count_nonzero(self.best().room < 0):,} links overloaded"


@kernel
def _negotiate(
    graph: Graph,
    demands: Demands,
    routes: Routes,
    router: Router,
    market: Market,
    temper: Temper,
    last_sweep: int,
    scratch: Scratch,
) -> bool:
    state, until = market.state, scratch.work[0] + SLICE
    while scratch.work[0] < until and state[SWEEPS] < last_sweep and not is_full(routes, len(scratch.label)):
        if state[CURSOR] == len(market.order):
            settled, shrink = end_sweep(graph.capacity, routes.room, router.length, routes.hops, market, temper.heat)
            router.shrunk[0] += np.log(shrink)
            scratch.work[0] += len(routes.room) + 8
            if settled:
                return True
            continue
        demand = next_demand(market, router.random)
        scratch.work[0] += 2
        if routes.hops[demand] != UNPLACED and least_room(routes, demand) >= 0 and draw(router.random) > temper.stir:
            continue
        source, target, bandwidth = demands.source[demand], demands.target[demand], demands.bandwidth[demand]
        add_load(routes, demand, -bandwidth)
        terms = terms_for(market, temper, demand, bandwidth)
        hops = cheapest_route(graph, routes.room, router, source, target, bandwidth, terms, scratch)
        record(routes, demand, scratch.path, hops)
        add_load(routes, demand, bandwidth)
    return False
