"""Negotiation: rerouting under congestion prices.

Every demand is placed, overload allowed. Each sweep then takes out the demands that cross an overloaded resource, and a
random few of the rest, and puts each back on its cheapest route. The search is not complete, but its prices point to
the cut or the metric that proves an instance infeasible.
"""

import numpy as np

from planner.algorithms.algorithm import Algorithm, Verdict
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
from planner.engine.generators import (
    NO_ROUTE,
    ConstrainedSearch,
    GeneratorOptions,
    RouteGenerator,
    generate_route,
    new_generators,
    take_route,
)
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.problem import Problem
from planner.graph.arrays import resized
from planner.graph.routes import (
    UNPLACED,
    Routes,
    add_load,
    is_full,
    least_residual,
    no_routes,
    remove_load,
    repacked,
    with_space,
)
from planner.runtime.compiled import SLICE, Floats, Ints, helper, kernel
from planner.runtime.randomness import draw

_ENDLESS = 1 << 62  # as a number of sweeps
_WORK_A_TURN = 2
_WORK_A_SWEEP = 8


class Negotiation(Algorithm):
    """A negotiation under `terms`: by default among all demands, over the fewest hops, from no routes."""

    def __init__(
        self, problem: Problem, seed: int, terms: NegotiationTerms | None = None, start: Routes | None = None
    ) -> None:
        terms = terms or NegotiationTerms(np.arange(problem.demand_count))
        self._problem = problem
        self._capacity = problem.capacity
        self._generators = new_generators(
            problem, seed, terms.floor, terms.widest, GeneratorOptions(is_strict=terms.is_strict)
        )
        self._astar = self._generators.generator.astar
        self.routes = repacked(problem, start) if start else no_routes(problem)
        congestion = new_congestion(problem.demands.bandwidth, terms.members, terms.worth, self._astar.length)
        self._congestion = congestion._replace(ceiling=terms.ceiling, capped=problem.arc_count)
        self._best: Routes | None = None
        self._least_overload = np.inf

    @property
    def sweeps(self) -> int:
        return int(self._congestion.state[SWEEPS])

    @property
    def lengths(self) -> Floats:
        """Each resource's length, with its price."""
        return self._astar.length

    @property
    def work(self) -> int:
        return int(self._generators.generator.scratch.work[0])

    def advance(self) -> Verdict | None:
        if self.sweep(parameters_at(self.sweeps), _ENDLESS):
            return Verdict("negotiate", routes=self.routes)
        overload = int(self._congestion.state[OVERLOAD])
        if self.sweeps and overload < self._least_overload:
            self._least_overload = overload
            self._best = repacked(self._problem, self.routes)
        return None

    def sweep(self, parameters: NegotiationParameters, until: int) -> bool:
        """Run for one slice, or to the end of sweep `until`. Returns whether all is placed and nothing overloaded."""
        self.routes = with_space(self._problem, self.routes)
        return _negotiate(*self._generators, self._capacity, self.routes, self._congestion, parameters, until)

    def take_prices(self) -> Floats:
        """Return the arcs' prices, averaged over the recent sweeps."""
        return self._congestion.take_prices()[: self._problem.arc_count]

    def resize(self, capacity: Ints) -> None:
        """Go on with other capacities for the arcs, and the same routes and prices."""
        self.routes.residual[: len(capacity)] += capacity - self._problem.graph.capacity
        self._problem = resized(self._problem, capacity)
        self._capacity = self._problem.capacity
        self._astar.widest[:] = capacity

    def set_prices(self, prices: Floats) -> None:
        """Go on from these prices for the arcs."""
        arcs = slice(len(prices))
        lengths = np.minimum(self._congestion.floor[arcs] + prices, self._congestion.ceiling)
        self._astar.shrunk[0] += np.log((lengths / self._astar.length[arcs]).min(initial=1.0))
        self._astar.length[arcs] = lengths

    def routes_under(self, problem: Problem) -> Routes:
        """Return the routes, with the residual capacities that they leave in `problem`."""
        return self.routes._replace(residual=self.routes.residual + problem.capacity - self._capacity)

    def best(self) -> Routes:
        return self._best or self.routes

    def counts(self) -> dict[str, int]:
        return {"sweeps": self.sweeps}

    def progress(self) -> str:
        if not self.sweeps:
            return f"{self._congestion.state[CURSOR]:,} of {len(self._congestion.order):,} demands routed"
        return f"sweep {self.sweeps:,}, at best {np.count_nonzero(self.best().residual < 0):,} links overloaded"


@kernel
def _negotiate(
    generator: RouteGenerator,
    constrained: ConstrainedSearch | None,
    capacity: Ints,
    routes: Routes,
    congestion: Congestion,
    parameters: NegotiationParameters,
    last_sweep: int,
) -> bool:
    astar, scratch, state = generator.astar, generator.scratch, congestion.state
    until = scratch.work[0] + SLICE
    while scratch.work[0] < until and state[SWEEPS] < last_sweep and not is_full(routes, len(scratch.path)):
        if state[CURSOR] == len(congestion.order):
            fits, shrinking = end_sweep(
                capacity, routes.residual, astar.length, routes.size, congestion, parameters.step
            )
            astar.shrunk[0] += np.log(shrinking)
            scratch.work[0] += len(routes.residual) + _WORK_A_SWEEP
            if fits:
                return True
            continue
        demand = next_demand(congestion, astar.random)
        scratch.work[0] += _WORK_A_TURN
        if _is_content(routes, demand) and draw(astar.random) > parameters.idle_reroutes:
            continue
        bandwidth = generator.demands.bandwidth[demand]
        remove_load(routes, demand, bandwidth)
        penalties = penalties_for(congestion, parameters, demand, bandwidth)
        size = generate_route(generator, constrained, routes, demand, bandwidth, penalties)
        # A demand that may wait is left out if it finds no route. Any other keeps the one that it has.
        if size != NO_ROUTE or penalties.ceiling < np.inf:
            take_route(generator, constrained, routes, demand, size)
        add_load(routes, demand, bandwidth)
    return False


@helper
def _is_content(routes: Routes, demand: int) -> bool:
    """Return whether a demand is placed, on resources that are not overloaded."""
    return bool(routes.size[demand] != UNPLACED and least_residual(routes, demand) >= 0)
