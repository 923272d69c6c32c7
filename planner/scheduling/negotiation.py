"""Negotiation over (link, slot): the sweeps and prices of `solve`, with cells for arcs."""

from collections.abc import Iterator

import numpy as np

from planner.algorithms.congestion import (
    CURSOR,
    OVERLOAD,
    SWEEPS,
    Congestion,
    NegotiationParameters,
    end_sweep,
    new_congestion,
    next_demand,
    penalties_for,
)
from planner.graph.arrays import Demands, Graph
from planner.graph.astar import AStar, Penalties, new_astar
from planner.graph.paths import Scratch, new_scratch
from planner.graph.routes import UNPLACED, Routes, is_full, with_space
from planner.graph.timetable import VARYING, Placement, Times, Timetable, hold, nothing_placed
from planner.runtime.compiled import SLICE, Floats, Ints, ints, kernel
from planner.runtime.randomness import draw
from planner.scheduling.batch import Batch
from planner.scheduling.placing import Desk, place


class TimedNegotiation:
    """The engine, over `members`. `table` is its own, so that deadlines can be brought forward."""

    def __init__(
        self, batch: Batch, seed: int, members: Ints, *, worth: Floats | None = None, start: Placement | None = None
    ) -> None:
        arrays, horizon = batch.arrays, batch.table.horizon
        self._arrays, self.table = arrays, batch.table._replace(deadline=batch.table.deadline.copy())
        self.placement = start.copy(arrays) if start else nothing_placed(arrays, self.table)
        self._astar, self._scratch = new_astar(arrays, seed), new_scratch(arrays.graph)
        self._astar.spent[:] = 1 << 40
        window = np.maximum(self.table.deadline - self.table.earliest, 1)
        self._rate = np.where(
            self.table.kind == VARYING, -(-arrays.demands.bandwidth // window), arrays.demands.bandwidth
        )
        lengths = np.ones(len(self.table.free))
        self.congestion = new_congestion(self._rate, members, worth, lengths)
        self._desk = Desk(
            lengths,
            ints(arrays.node_count),
            np.zeros((arrays.node_count, self.table.budgets.spend.shape[1])),
            ints(horizon + 1),
            np.zeros(horizon + 2),
            ints(horizon + 2),
        )

    @property
    def sweeps(self) -> int:
        return int(self.congestion.state[SWEEPS])

    @property
    def overload(self) -> int:
        return int(self.congestion.state[OVERLOAD])

    def sweep(self, parameters: NegotiationParameters, until: int = 1 << 62) -> bool:
        """Run for one slice, or to the end of sweep `until`. Returns whether all is placed and nothing overloaded."""
        return self._run(self.congestion, parameters, until)

    def drop(self, demands: Ints, *, if_overloading: bool) -> None:
        """Take demands out in turn: all of them, or those that then still load an overloaded cell."""
        _drop(self.table, *self.placement, self._arrays.demands.bandwidth, demands, if_overloading)

    def fill(self, queue: Ints) -> Iterator[None]:
        """Place those of `queue` that are left out, in turn, at the first start with room. Yields after each slice."""
        congestion = self.congestion._replace(state=ints(3), order=queue, worth=np.full(len(self._rate), np.inf))
        while not congestion.state[SWEEPS]:
            self._run(congestion, NegotiationParameters(np.inf, 0.0, 0.0, 0.0, 0.0), 1)
            yield

    def _run(self, congestion: Congestion, parameters: NegotiationParameters, until: int) -> bool:
        arrays = self._arrays
        self.placement = self.placement._replace(routes=with_space(arrays, self.placement.routes))
        (routes, times), graph, demands = self.placement, arrays.graph, arrays.demands
        astar, desk, rate, scratch = self._astar, self._desk, self._rate, self._scratch
        return _negotiate(
            graph, demands, self.table, routes, times, astar, desk, rate, congestion, parameters, until, scratch
        )


@kernel
def _negotiate(
    graph: Graph,
    demands: Demands,
    table: Timetable,
    routes: Routes,
    times: Times,
    astar: AStar,
    desk: Desk,
    rate: Ints,
    congestion: Congestion,
    parameters: NegotiationParameters,
    last_sweep: int,
    scratch: Scratch,
) -> bool:
    state, until = congestion.state, scratch.work[0] + SLICE
    while scratch.work[0] < until and state[SWEEPS] < last_sweep and not is_full(routes, 8 * len(scratch.label)):
        if state[CURSOR] == len(congestion.order):
            scratch.work[0] += len(times.room) + 8
            if end_sweep(table.free, times.room, desk.length, routes.size, congestion, parameters.step)[0]:
                return True
            continue
        demand = next_demand(congestion, astar.random)
        bandwidth = demands.bandwidth[demand]
        scratch.work[0] += 2 + times.duration[demand] // 4
        if routes.size[demand] != UNPLACED:
            if hold(table, routes, times, demand, bandwidth, 0) >= 0 and draw(astar.random) > parameters.idle_reroutes:
                continue
            hold(table, routes, times, demand, bandwidth, -1)
        terms: Penalties = penalties_for(congestion, parameters, demand, rate[demand])
        if (
            not place(graph, demands, table, routes, times, astar, desk, demand, terms, scratch)
            and terms.ceiling < np.inf
        ):
            routes.size[demand] = UNPLACED
        hold(table, routes, times, demand, bandwidth, 1)
    return False


@kernel
def _drop(table: Timetable, routes: Routes, times: Times, bandwidth: Ints, demands: Ints, if_overloading: bool) -> None:
    for demand in demands:
        if not if_overloading or hold(table, routes, times, demand, bandwidth[demand], 0) < 0:
            hold(table, routes, times, demand, bandwidth[demand], -1)
            routes.size[demand] = UNPLACED
