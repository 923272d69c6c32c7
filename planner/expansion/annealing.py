"""A rerouting search that knows modules: ruin and recreate, under simulated annealing.

A move takes some demands out, and puts each back on the admissible route that adds least to the energy (`ledger.py`).
Most moves are small, and shorten routes or gather spare capacity. A large one frees a module. Half of those pretend
that one link nearby is free, or a module that pays only when shared would never be bought. A demand mostly chooses
among the routes that its generator has found before (`route_pool.py`).
"""

from typing import NamedTuple

import numpy as np

from planner.algorithms.cooling import CHEAPER, Slice
from planner.algorithms.ruin import Removals, new_removals, ruin, sign
from planner.engine.generators import (
    NO_ROUTE,
    ConstrainedSearch,
    GeneratorOptions,
    RouteGenerator,
    generate_route,
    new_generators,
    take_route,
)
from planner.engine.ledger import (
    ENERGY,
    TOTAL_COST,
    Ledger,
    Pretence,
    added_energy,
    book,
    link_of_arc,
    recount,
    set_ramp,
)
from planner.engine.problem import Problem
from planner.expansion.cheapest import Priced
from planner.expansion.route_pool import NO_ENTRY, RoutePool, cheapest_entry, new_route_pool, remember, stocked
from planner.graph.astar import Penalties
from planner.graph.routes import Routes, is_full, no_routes, repacked
from planner.runtime.compiled import SLICE, Ints, helper, inlined, kernel
from planner.runtime.randomness import draw


class AnnealingParameters(NamedTuple):
    """How demands are taken out and put back."""

    large_moves: float = 0.3  # the share that free a module
    first_searches: int = 30  # of each demand, before it chooses from its pool
    searching: float = 0.03  # the share of later reroutings that search
    noise: float = 1.0  # the most by which a search takes an arc as dearer, as a share


_MOST_TO_COPY_AT_EACH_RECORD = 5000  # demands; on more, copying would take longer than the moves
_WORK_A_REPACKING = 5000
_WORK_A_REROUTING = 15


class Heat(NamedTuple):
    """How freely an annealing moves. The `ramp` is the share of each step of a link's cost over which that is paid."""

    temperature: float
    ramp: float


class _State(NamedTuple):
    routes: Routes
    ledger: Ledger
    removals: Removals
    pool: RoutePool
    parameters: AnnealingParameters


class Annealing:
    """One search, which `restart` gives its routes. `advance` may run in a thread of its own."""

    def __init__(self, problem: Problem, ledger: Ledger, parameters: AnnealingParameters, seed: int) -> None:
        self._problem = problem
        options = GeneratorOptions(has_estimates=False, is_strict=True, counted_length=0.0)
        self._generators = new_generators(problem, seed, options=options)
        pool = new_route_pool(problem.demand_count)
        self._state = _State(no_routes(problem), ledger, new_removals(problem), pool, parameters)
        self.found: Priced | None = None  # the cheapest routes of the last slice, if they beat the record

    def restart(self, routes: Routes, widest: Ints) -> None:
        """Go on from these routes. No search takes an arc for a demand above its `widest`."""
        self._generators.generator.astar.widest[:] = widest
        self._restock(routes)
        _take_up(self._state, self._problem.demands.bandwidth)

    def advance(self, heat: Heat, record_cost: float) -> None:
        """Work for one slice."""
        problem, work, ledger = self._problem, self._generators.generator.scratch.work, self._state.ledger
        last_work = int(work[0]) + SLICE
        pauses_at_records = problem.demand_count < _MOST_TO_COPY_AT_EACH_RECORD
        self.found = None
        set_ramp(ledger, heat.ramp)
        while work[0] < last_work:
            recount(ledger, problem.graph.capacity, self._state.routes.residual)
            own = Slice(heat.temperature, record_cost if pauses_at_records else 0.0, last_work)
            if not _anneal(*self._generators, self._state, own):
                self._restock(self._state.routes)
                work[0] += _WORK_A_REPACKING
            cost = float(ledger.totals[TOTAL_COST])
            if cost < record_cost:
                self.found = Priced(cost, repacked(problem, self._state.routes))
                record_cost = cost * CHEAPER

    def present(self) -> Priced:
        """Return the routes as they are after a slice."""
        return Priced(float(self._state.ledger.totals[TOTAL_COST]), repacked(self._problem, self._state.routes))

    def forget_routes(self) -> None:
        """Empty the pool, before a `restart`."""
        self._state = self._state._replace(pool=new_route_pool(self._problem.demand_count))

    def _restock(self, routes: Routes) -> None:
        state = self._state
        self._state = state._replace(routes=stocked(self._problem, routes, state.pool, state.routes))


@kernel
def _take_up(state: _State, bandwidths: Ints) -> None:
    """Sign each demand's route, and put it in the pool."""
    for demand in range(len(bandwidths)):
        sign(state.removals, state.routes, state.ledger, demand)
        remember(state.pool, state.routes, state.ledger, demand, bandwidths[demand])


@kernel
def _anneal(generator: RouteGenerator, constrained: ConstrainedSearch | None, state: _State, own: Slice) -> bool:
    """Move until the work is done or the cost is under the record. Returns False if the routes need more space."""
    routes, ledger, removals, pool, parameters = state
    scratch, totals = generator.scratch, ledger.totals
    while scratch.work[0] < own.last_work and totals[TOTAL_COST] >= own.record:
        most_energy = totals[ENERGY] - own.temperature * np.log(draw(generator.astar.random))
        pretence = ruin(generator, routes, ledger, removals, parameters.large_moves)
        to_come = 0.0  # the least that the demands which are still out will add
        for rank in range(removals.size[0]):
            to_come += pool.least_charge[removals.demands[rank]["demand"]]
        placed = 0
        while placed < removals.size[0] and totals[ENERGY] + to_come <= most_energy:
            removal = removals.demands[placed]
            to_come -= pool.least_charge[removal["demand"]]
            removal["entry"] = _recreate(generator, constrained, state, removal["demand"], pretence)
            if removal["entry"] == NO_ENTRY:
                break
            placed += 1
        if placed < removals.size[0] or totals[ENERGY] > most_energy:
            _undo(generator, state, placed)
        else:
            _keep(state, scratch.work[0])
        if is_full(routes, len(scratch.path)):
            return False
    return True


@inlined
def _recreate(
    generator: RouteGenerator, constrained: ConstrainedSearch | None, state: _State, demand: int, pretence: Pretence
) -> int:
    """Put a demand on the route that adds least to the energy, under a `pretence`. Returns its entry in the pool."""
    routes, ledger, _, pool, parameters = state
    bandwidth, random, work = generator.demands.bandwidth[demand], generator.astar.random, generator.scratch.work
    entry = NO_ENTRY
    should_search = pool.searches[demand] < parameters.first_searches or draw(random) < parameters.searching
    if should_search and not is_full(routes, len(generator.scratch.path)):
        entry = _search(generator, constrained, state, demand, pretence)
    if entry == NO_ENTRY:
        entry, looked_at = cheapest_entry(pool, routes, ledger, (demand, bandwidth), pretence, random)
        work[0] += _WORK_A_REROUTING + looked_at
    if entry != NO_ENTRY:
        routes.start[demand] = pool.entries[demand, entry]["start"]
        routes.size[demand] = pool.entries[demand, entry]["size"]
        book(ledger, routes, demand, bandwidth, 1)
    return entry


@helper
def _search(
    generator: RouteGenerator, constrained: ConstrainedSearch | None, state: _State, demand: int, pretence: Pretence
) -> int:
    """Ask a demand's generator for a route under noisy lengths. Returns its entry in the pool, or else NO_ENTRY."""
    routes, ledger, _, pool, parameters = state
    bandwidth = generator.demands.bandwidth[demand]
    pool.searches[demand] += 1
    for arc in range(routes.arc_count):
        length = ledger.terms.charge[link_of_arc(ledger, arc)] * bandwidth
        generator.astar.length[arc] = length + added_energy(ledger, routes.residual, arc, (bandwidth, 0), pretence)
    generator.scratch.work[0] += routes.arc_count
    size = generate_route(
        generator, constrained, routes, demand, bandwidth, Penalties(0.0, 0.0, parameters.noise, np.inf)
    )
    if size == NO_ROUTE:
        return NO_ENTRY
    end = routes.used[0]
    take_route(generator, constrained, routes, demand, size)
    routes.space[demand] = 0  # The route is never overwritten.
    entry = remember(pool, routes, ledger, demand, bandwidth)
    if pool.entries[demand, entry]["start"] < end:
        routes.used[0] = end
    else:
        pool.entries[demand, entry]["last_taken"] = generator.scratch.work[0]
    return entry


@inlined
def _keep(state: _State, now: int) -> None:
    """Note the new routes of all demands of a move."""
    routes, ledger, removals, pool, _ = state
    for rank in range(removals.size[0]):
        removal = removals.demands[rank]
        pool.entries[removal["demand"], removal["entry"]]["last_taken"] = now
        sign(removals, routes, ledger, removal["demand"])


@inlined
def _undo(generator: RouteGenerator, state: _State, placed: int) -> None:
    """Put all demands of a move back on their old routes. The first `placed` of them have new ones."""
    routes, ledger, removals, _, _ = state
    for rank in range(removals.size[0]):
        removal = removals.demands[rank]
        demand = removal["demand"]
        bandwidth = generator.demands.bandwidth[demand]
        if rank < placed:
            if routes.start[demand] == removal["start"]:
                continue
            book(ledger, routes, demand, bandwidth, -1)
        routes.start[demand] = removal["start"]
        routes.size[demand] = removal["size"]
        book(ledger, routes, demand, bandwidth, 1)
