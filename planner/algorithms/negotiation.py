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
    Congestion,
    NegotiationParameters,
    end_sweep,
    new_congestion,
    next_demand,
    parameters_at,
    penalties_for,
)
from planner.graph.arrays import Arrays, Demands, Graph, resized
from planner.graph.astar import AStar, cheapest_path, new_astar
from planner.graph.paths import Scratch, new_scratch
from planner.graph.routes import (
    UNPLACED,
    Routes,
    add_load,
    is_full,
    least_residual,
    no_routes,
    record,
    remove_load,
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
        self._astar = new_astar(arrays, seed, floor, widest)
        self.congestion = new_congestion(bandwidth, members, worth, self._astar.length)._replace(
            ceiling=ceiling, capped=arrays.arc_count
        )
        self._best: Routes | None = None
        self._least_overload: int | None = None

    @property
    def sweeps(self) -> int:
        return int(self.congestion.state[SWEEPS])

    @property
    def lengths(self) -> Floats:
        return self._astar.length

    @property
    def work(self) -> int:
        return int(self._scratch.work[0])

    def advance(self) -> Verdict | None:
        if self.sweep(parameters_at(self.sweeps), 1 << 62):
            return Verdict("negotiate", routes=self.routes)
        overload = int(self.congestion.state[OVERLOAD])
        if self.sweeps and (self._least_overload is None or overload < self._least_overload):
            self._least_overload, self._best = overload, repacked(self._arrays, self.routes)
        return None

    def sweep(self, parameters: NegotiationParameters, until: int) -> bool:
        """Run for one slice, or to the end of sweep `until`. Returns whether all is placed and nothing overloaded."""
        arrays = self._arrays
        self.routes = with_space(arrays, self.routes)
        return _negotiate(
            arrays.graph, arrays.demands, self.routes, self._astar, self.congestion, parameters, until, self._scratch
        )

    def resize(self, capacity: Ints) -> None:
        """Go on with other capacities, and the same routes and prices."""
        self.routes.residual[:] += capacity - self._arrays.graph.capacity
        self._arrays, self._astar.widest[:] = resized(self._arrays, capacity), capacity

    def set_prices(self, prices: Floats) -> None:
        """Go on from these prices."""
        lengths = np.minimum(self.congestion.floor + prices, self.congestion.ceiling)
        self._astar.shrunk[0] += np.log((lengths / self._astar.length).min(initial=1.0))
        self._astar.length[:] = lengths

    def routes_under(self, arrays: Arrays) -> Routes:
        """The routes, with the room that they leave in `arrays`."""
        return self.routes._replace(residual=self.routes.residual + arrays.graph.capacity - self._arrays.graph.capacity)

    def best(self) -> Routes:
        return self._best or self.routes

    def counts(self) -> dict[str, int]:
        return {"sweeps": self.sweeps}

    def progress(self) -> str:
        if not self.sweeps:
            return f"{self.congestion.state[CURSOR]:,} of {len(self.congestion.order):,} demands routed"
        return f"sweep {self.sweeps:,}, at best {np.count_nonzero(self.best().residual < 0):,} links overloaded"


@kernel
def _negotiate(
    graph: Graph,
    demands: Demands,
    routes: Routes,
    astar: AStar,
    congestion: Congestion,
    parameters: NegotiationParameters,
    last_sweep: int,
    scratch: Scratch,
) -> bool:
    state, until = congestion.state, scratch.work[0] + SLICE
    while scratch.work[0] < until and state[SWEEPS] < last_sweep and not is_full(routes, len(scratch.label)):
        if state[CURSOR] == len(congestion.order):
            settled, shrink = end_sweep(
                graph.capacity, routes.residual, astar.length, routes.size, congestion, parameters.step
            )
            astar.shrunk[0] += np.log(shrink)
            scratch.work[0] += len(routes.residual) + 8
            if settled:
                return True
            continue
        demand = next_demand(congestion, astar.random)
        scratch.work[0] += 2
        if (
            routes.size[demand] != UNPLACED
            and least_residual(routes, demand) >= 0
            and draw(astar.random) > parameters.idle_reroutes
        ):
            continue
        source, target, bandwidth = demands.source[demand], demands.target[demand], demands.bandwidth[demand]
        remove_load(routes, demand, bandwidth)
        terms = penalties_for(congestion, parameters, demand, bandwidth)
        hops = cheapest_path(graph, routes.residual, astar, (source, target, bandwidth), terms, scratch)
        record(routes, demand, scratch.path, hops)
        add_load(routes, demand, bandwidth)
    return False
