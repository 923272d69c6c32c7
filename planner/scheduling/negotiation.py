"""Negotiation over (arc, slot): the sweeps and congestion prices of `solve`, with a price for each cell."""

from collections.abc import Iterator

import numpy as np

from planner.algorithms.congestion import (
    CURSOR,
    SWEEPS,
    Congestion,
    NegotiationParameters,
    end_sweep,
    new_congestion,
    next_demand,
    parameters_at,
    penalties_for,
)
from planner.graph.routes import UNPLACED, is_full, with_space
from planner.graph.timetable import VARYING, Placement, RouteShapes, Timetable, hold, nothing_placed
from planner.runtime.compiled import SLICE, Floats, Ints, kernel
from planner.runtime.randomness import draw
from planner.scheduling.batch import Batch
from planner.scheduling.placing import place
from planner.scheduling.timed_astar import CELLS_A_UNIT_OF_WORK
from planner.scheduling.workspace import TimedProblem, Workspace, new_workspace

_ENDLESS = 1 << 62  # sweeps
_NO_OVERFLOW = NegotiationParameters(
    fixed_penalty=np.inf, proportional_penalty=0.0, noise=0.0, idle_reroutes=0.0, step=0.0
)

# For counting work, whose unit is one arc looked at.
_WORK_A_SWEEP = 8
_WORK_A_DEMAND = 2


class TimedNegotiation:
    """One negotiation among the `members` of a batch.

    Attributes:
        table: Its own timetable, whose deadlines may be brought forward.
        placement: Where the demands are now. It may overload cells.
        is_settled: Whether the last slice ended with every member placed and no cell overloaded.
    """

    def __init__(
        self, batch: Batch, seed: int, members: Ints, *, worth: Floats | None = None, start: Placement | None = None
    ) -> None:
        """`worth` is the dearest route that each demand takes rather than wait. `start` is copied."""
        arrays = batch.arrays
        self.table = batch.table._replace(deadline=batch.table.deadline.copy())
        self.placement = start.copy(arrays) if start else nothing_placed(arrays, self.table)
        self.is_settled = False
        self._arrays = arrays
        mean_rates = _mean_rates(self.table, arrays.demands.bandwidth)
        self._problem = TimedProblem(arrays.graph, arrays.demands, self.table, mean_rates)
        self._shapes = batch.shapes if batch.shapes.has_any else None
        self._workspace = new_workspace(arrays, self.table, batch.shapes, seed)
        self._congestion = new_congestion(mean_rates, members, worth, self._workspace.length)

    @property
    def sweeps(self) -> int:
        """The number of sweeps that have ended."""
        return int(self._congestion.state[SWEEPS])

    def take_prices(self) -> Floats:
        """Return each cell's price, averaged over the recent sweeps."""
        return self._congestion.take_prices()

    def advance(self) -> None:
        """Run for one slice, with the usual parameters for this sweep."""
        self.sweep(parameters_at(self.sweeps))

    def sweep(self, parameters: NegotiationParameters, until: int = _ENDLESS) -> None:
        """Run for one slice, or until so many sweeps have ended."""
        self._run(self._congestion, parameters, until)

    def drop(self, demands: Ints, *, if_overloading: bool) -> None:
        """Take demands out in turn: all of them, or those that then still load an overloaded cell."""
        _drop(self.table, self.placement, self._arrays.demands.bandwidth, demands, if_overloading)

    def fill(self, queue: Ints) -> Iterator[None]:
        """Place those of `queue` that are left out, in turn, at the first start that fits. Yields after each slice."""
        state = np.zeros_like(self._congestion.state)
        congestion = self._congestion._replace(
            state=state, order=queue, worth=np.full(self._arrays.demand_count, np.inf)
        )
        while not congestion.state[SWEEPS]:
            self._run(congestion, _NO_OVERFLOW, 1)
            yield

    def _run(self, congestion: Congestion, parameters: NegotiationParameters, until: int) -> None:
        self.placement = self.placement._replace(routes=with_space(self._arrays, self.placement.routes))
        self.is_settled = _negotiate(
            self._problem, self._shapes, self.placement, self._workspace, congestion, parameters, until
        )


def _mean_rates(table: Timetable, bandwidth: Ints) -> Ints:
    """Return each demand's bandwidth, or for a volume the rate that spreads it over its whole window."""
    window = np.maximum(table.deadline - table.earliest, 1)
    rounded_up = -(-bandwidth // window)
    return np.where(table.kind == VARYING, rounded_up, bandwidth)


@kernel
def _negotiate(
    problem: TimedProblem,
    shapes: RouteShapes | None,
    placement: Placement,
    workspace: Workspace,
    congestion: Congestion,
    parameters: NegotiationParameters,
    last_sweep: int,
) -> bool:
    """Reroute demands for one slice. Returns True as soon as a sweep ends with all placed and nothing overloaded."""
    routes, times = placement
    table, state = problem.table, congestion.state
    work, random = workspace.scratch.work, workspace.astar.random
    until = work[0] + SLICE
    while work[0] < until and state[SWEEPS] < last_sweep and not is_full(routes, len(workspace.route)):
        if state[CURSOR] == len(congestion.order):
            work[0] += len(times.residual) + _WORK_A_SWEEP
            fits, _ = end_sweep(table.free, times.residual, workspace.length, routes.size, congestion, parameters.step)
            if fits:
                return True
            continue
        demand = next_demand(congestion, random)
        bandwidth = problem.demands.bandwidth[demand]
        work[0] += _WORK_A_DEMAND + times.duration[demand] // CELLS_A_UNIT_OF_WORK
        if routes.size[demand] != UNPLACED:
            overloads_nothing = hold(table, routes, times, demand, bandwidth, 0) >= 0
            if overloads_nothing and draw(random) > parameters.idle_reroutes:
                continue
            hold(table, routes, times, demand, bandwidth, -1)
        terms = penalties_for(congestion, parameters, demand, problem.mean_rate[demand])
        has_moved = place(problem, shapes, placement, workspace, demand, terms)
        if not has_moved and terms.ceiling < np.inf:
            routes.size[demand] = UNPLACED
        hold(table, routes, times, demand, bandwidth, 1)
    return False


@kernel
def _drop(table: Timetable, placement: Placement, bandwidth: Ints, demands: Ints, if_overloading: bool) -> None:
    routes, times = placement
    for demand in demands:
        if not if_overloading or hold(table, routes, times, demand, bandwidth[demand], 0) < 0:
            hold(table, routes, times, demand, bandwidth[demand], -1)
            routes.size[demand] = UNPLACED
