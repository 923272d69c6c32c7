"""A rerouting search that knows modules: ruin and recreate, under simulated annealing.

A move takes some demands out, and puts each back on the admissible route that adds least to the energy (`ledger.py`).
Most moves are small, and shorten routes or gather spare capacity. A large one frees a module. Half of those pretend
that one link nearby is free, or a module that pays only when shared would never be bought.
"""

import numpy as np

from planner.algorithms.cooling import CHEAPER, Slice
from planner.algorithms.ruin import Removals, new_removals, ruin
from planner.engine.capacity_options import purchase
from planner.engine.generators import (
    NO_ROUTE,
    ConstrainedSearch,
    GeneratorOptions,
    RouteGenerator,
    generate_route,
    new_generators,
    take_route,
)
from planner.engine.ledger import ENERGY, TOTAL_COST, Ledger, book, credit_for, link_of_arc, need_of, pretended, recount
from planner.engine.objectives.base import RoutingObjective
from planner.expansion.cheapest import Priced
from planner.graph.astar import Penalties
from planner.graph.routes import Routes, is_full, repacked
from planner.runtime.compiled import SLICE, helper, kernel
from planner.runtime.randomness import draw

_NOISY = Penalties(0.0, 0.0, 0.2, np.inf)
_MOST_TO_COPY_AT_EACH_RECORD = 5000  # demands; on more, copying would take longer than the moves
_WORK_A_REPACKING = 5000


class Annealing:
    """One search, from `start`. `advance` may run in a thread of its own."""

    def __init__(self, objective: RoutingObjective, ledger: Ledger, start: Routes, seed: int) -> None:
        self._problem = objective.problem
        self._ledger = ledger
        options = GeneratorOptions(has_estimates=False, is_strict=True, counted_length=0.0)
        self._generators = new_generators(self._problem, seed, None, objective.widest, options)
        self._removals = new_removals(self._problem)
        self.found: Priced | None = None  # the cheapest routes of the last slice, if they beat the record
        self.restart(start)

    def restart(self, routes: Routes) -> None:
        """Go on from these routes."""
        self._routes = repacked(self._problem, routes)

    def advance(self, temperature: float, record_cost: float) -> None:
        """Work for one slice."""
        problem, work = self._problem, self._generators.generator.scratch.work
        last_work = int(work[0]) + SLICE
        pauses_at_records = problem.demand_count < _MOST_TO_COPY_AT_EACH_RECORD
        self.found = None
        while work[0] < last_work:
            recount(self._ledger, problem.graph.capacity, self._routes.residual)
            own = Slice(temperature, record_cost if pauses_at_records else 0.0, last_work)
            if not _anneal(*self._generators, self._routes, self._ledger, self._removals, own):
                self._routes = repacked(problem, self._routes)
                work[0] += _WORK_A_REPACKING
            cost = float(self._ledger.totals[TOTAL_COST])
            if cost < record_cost:
                self.found = Priced(cost, repacked(problem, self._routes))
                record_cost = cost * CHEAPER


@kernel
def _anneal(
    generator: RouteGenerator,
    constrained: ConstrainedSearch | None,
    routes: Routes,
    ledger: Ledger,
    removals: Removals,
    own: Slice,
) -> bool:
    """Move until the work is done or the cost is under the record. Returns False if the pool needs repacking."""
    scratch, totals = generator.scratch, ledger.totals
    while scratch.work[0] < own.last_work and totals[TOTAL_COST] >= own.record:
        most_energy = totals[ENERGY] - own.temperature * np.log(draw(generator.astar.random))
        pool_end = routes.used[0]
        pretence = ruin(generator, routes, ledger, removals)
        placed = 0
        while placed < removals.size[0] and totals[ENERGY] <= most_energy and not is_full(routes, len(scratch.path)):
            if not _recreate(generator, constrained, routes, ledger, removals.demands[placed]["demand"], pretence):
                break
            placed += 1
        needs_repacking = is_full(routes, len(scratch.path))
        if placed < removals.size[0] or totals[ENERGY] > most_energy:
            _undo(generator, routes, ledger, removals, placed)
            routes.used[0] = pool_end
        if needs_repacking:
            return False
    return True


@helper
def _recreate(
    generator: RouteGenerator,
    constrained: ConstrainedSearch | None,
    routes: Routes,
    ledger: Ledger,
    demand: int,
    pretence: tuple[int, int],
) -> bool:
    """Put a demand on the route that adds least to the energy, under a `pretence`. Returns whether it has one."""
    bandwidth = generator.demands.bandwidth[demand]
    for arc in range(routes.arc_count):
        link = link_of_arc(ledger, arc)
        need = need_of(ledger, routes.residual, arc, bandwidth)
        bought = ledger.bought[link]
        further_cost = 0.0
        if need > bought:
            cost, bought = purchase(ledger.modules, link, need)
            further_cost = pretended(cost - ledger.cost[link], link, pretence)
        lost_credit = ledger.credit[link] - credit_for(ledger, link, bought, need)
        generator.astar.length[arc] = ledger.terms.charge[link] * bandwidth + max(0.0, further_cost + lost_credit)
    generator.scratch.work[0] += routes.arc_count
    size = generate_route(generator, constrained, routes, demand, bandwidth, _NOISY)
    if size == NO_ROUTE:
        return False
    routes.space[demand] = 0  # The old route stays in the pool, in case the move is undone.
    take_route(generator, constrained, routes, demand, size)
    book(ledger, routes, demand, bandwidth, 1)
    return True


@helper
def _undo(generator: RouteGenerator, routes: Routes, ledger: Ledger, removals: Removals, placed: int) -> None:
    """Put all demands of a move back on their old routes. The first `placed` of them have new ones."""
    for rank in range(removals.size[0]):
        removal = removals.demands[rank]
        demand = removal["demand"]
        bandwidth = generator.demands.bandwidth[demand]
        if rank < placed:
            book(ledger, routes, demand, bandwidth, -1)
        routes.start[demand] = removal["start"]
        routes.size[demand] = removal["size"]
        routes.space[demand] = removal["space"]
        book(ledger, routes, demand, bandwidth, 1)
