"""Shortest routes in the capacity that is left: the greedy baseline, and the last step of every other search."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from planner.algorithms.algorithm import Algorithm, Verdict
from planner.engine.generators import (
    NO_ROUTE,
    PAIR_SEARCHES,
    ConstrainedSearch,
    GeneratorOptions,
    RouteGenerator,
    generate_route,
    new_generators,
    take_route,
)
from planner.engine.problem import Problem
from planner.engine.runner import INCOMPLETE, run_slices
from planner.engine.services import NO_SERVICES, Services
from planner.graph.arrays import Demands
from planner.graph.astar import Penalties
from planner.graph.routes import (
    UNPLACED,
    Routes,
    add_load,
    amount_at,
    amount_back,
    is_full,
    is_left_out,
    is_overloaded,
    is_route,
    no_routes,
    remove_load,
    repacked,
    takings_of,
    with_space,
    without,
)
from planner.graph.uneven import BACK, FORTH
from planner.runtime.clock import Clock
from planner.runtime.compiled import SLICE, Floats, Ints, helper, ints, kernel

NEVER_MOVE = 1e6  # a move penalty, in hops, that no shorter route makes up for

_CURSOR, _CHANGES = range(2)
_SHORTER = 1 - 1e-6  # a new route must be this much of the old one's length, or less
_WORK_A_TURN = 4
_PASSES_WITH_HOSES = 2  # A tree is drawn anew in each pass, so among many hoses some always gains a little.


class GreedyTerms(NamedTuple):
    """What a greedy search takes for the shortest route."""

    lengths: Floats | None = None  # by arc, and above zero; by default 1
    widest: Ints | None = None  # by arc: the largest demand that may take it
    noise: float = 0.0  # the most that is added to a length at random, as a share of it
    seed: int = 0
    pair_searches: int = PAIR_SEARCHES


BY_HOPS = GreedyTerms()


class Greedy(Algorithm):
    """The paper's basic-SP: the largest demand first, on a shortest route that has capacity, with no second try.

    Given `routes` and a `queue`, it places those demands of the queue that are left out, and shortens the rest. It
    places a service whole or not at all, unless each demand is routed `alone`.
    """

    def __init__(
        self,
        problem: Problem,
        routes: Routes | None = None,
        queue: Ints | None = None,
        terms: GreedyTerms = BY_HOPS,
        *,
        alone: bool = False,
    ) -> None:
        self._problem = problem
        self._routes = routes or no_routes(problem)
        self._services = NO_SERVICES if alone else problem.services
        self._queue = self._services.side_by_side(largest_first(problem) if queue is None else queue)
        self._first_of_service = self._services.first_places(self._queue)
        options = GeneratorOptions(is_strict=True, pair_searches=terms.pair_searches, counted_length=0.0)
        self._generators = new_generators(problem, terms.seed, terms.lengths, terms.widest, options)
        self._noise = terms.noise
        self._state = ints(2)

    def advance(self) -> Verdict | None:
        if not self._go_on():
            return None
        if is_left_out(self._routes).any():
            return Verdict(None, stopped=INCOMPLETE)
        return Verdict("greedy", routes=self._routes)

    def one_pass(self) -> Iterator[None]:
        """Go through the queue once, and yield between slices."""
        self._state[:] = 0
        while not self._go_on():
            yield

    @property
    def has_shortened(self) -> bool:
        """Whether the last pass changed a route, which may have freed capacity for others."""
        return bool(self._state[_CHANGES])

    def best(self) -> Routes:
        return with_whole_services(self._problem, self._routes, self._services)

    def counts(self) -> dict[str, int]:
        return {"routes": int(np.count_nonzero(~is_left_out(self._routes)))}

    def progress(self) -> str:
        return f"{self._state[_CURSOR]:,} of {len(self._queue):,} demands tried"

    def _go_on(self) -> bool:
        """Work for one slice. Returns whether the queue has ended."""
        self._routes = with_space(self._problem, self._routes)
        _place(*self._generators, self._routes, self._queue, self._first_of_service, self._state, self._noise)
        return bool(self._state[_CURSOR] == len(self._queue))


def largest_first(problem: Problem) -> Ints:
    """Return the demands by falling rank, and within a rank by falling bandwidth."""
    return np.lexsort((-problem.demands.bandwidth, -problem.ranks))


def routes_alone(problem: Problem, demands: Ints, clock: Clock, terms: GreedyTerms = BY_HOPS) -> Routes:
    """Return the shortest route of each of `demands`, as if it were the only one. The residuals mean nothing.

    A demand is left out if no route is found for it, or if the clock stops before its turn.
    """
    widest = problem.graph.capacity if terms.widest is None else terms.widest
    greedy = Greedy(problem.with_ample_capacity(), None, demands, terms._replace(widest=widest), alone=True)
    run_slices(greedy.one_pass(), clock)
    return greedy.best()


def tidy(problem: Problem, routes: Routes, clock: Clock) -> Routes:
    """Return a copy of `routes` with no overload, in which no further demand fits and no route can be shorter.

    A demand takes its old route wherever that fits. If the clock stops first, there is still no overload.
    """
    queue = largest_first(problem)
    greedy = Greedy(problem.with_move_penalty(NEVER_MOVE), evicted(problem, routes, queue, problem.ranks), queue)
    has_hoses = problem.uneven is not None and problem.uneven.is_hose.any()
    for _ in range(_PASSES_WITH_HOSES) if has_hoses else count():
        if clock.stopped() or (run_slices(greedy.one_pass(), clock) and not greedy.has_shortened):
            break
    return greedy.best()


def evicted(problem: Problem, routes: Routes, queue: Ints, ranks: Ints) -> Routes:
    """Return a copy of `routes` without the demands that had to go to end the overload: the lowest `ranks` first.

    No service is left in part.
    """
    routes = with_whole_services(problem, repacked(problem, routes), problem.services)
    if is_overloaded(routes):
        leaving = queue[::-1]
        resources, _, owner = takings_of(problem, routes, leaving)
        # Within a rank, a demand that is on several overloaded resources frees the most by leaving.
        blame = np.bincount(owner, routes.residual[resources] < 0, len(leaving))
        leaving = problem.services.side_by_side(leaving[np.lexsort((-blame, ranks[leaving]))])
        _evict(problem.demands, routes, leaving, problem.services.first_places(leaving))
    return routes


def with_whole_services(problem: Problem, routes: Routes, services: Services) -> Routes:
    """Return `routes`, or a copy of them without the services that they place only in part."""
    in_part = services.placed_in_part(is_left_out(routes))
    return without(problem, routes, in_part) if len(in_part) else routes


@kernel
def _place(
    generator: RouteGenerator,
    constrained: ConstrainedSearch | None,
    routes: Routes,
    queue: Ints,
    first_of_service: Ints,
    state: Ints,
    noise: float,
) -> None:
    scratch = generator.scratch
    until = scratch.work[0] + SLICE
    while state[_CURSOR] < len(queue) and scratch.work[0] < until and not is_full(routes, len(scratch.path)):
        demand = queue[state[_CURSOR]]
        bandwidth = generator.demands.bandwidth[demand]
        is_placed = routes.size[demand] != UNPLACED
        ceiling = _length_of(routes, demand, bandwidth, generator.astar.length) * _SHORTER if is_placed else np.inf
        remove_load(routes, demand, bandwidth)
        size = generate_route(generator, constrained, routes, demand, bandwidth, Penalties(np.inf, 0.0, noise, ceiling))
        if size != NO_ROUTE and not is_route(routes, demand, scratch.path, size):
            take_route(generator, constrained, routes, demand, size)
            state[_CHANGES] += is_placed
        add_load(routes, demand, bandwidth)
        if routes.size[demand] == UNPLACED:
            state[_CURSOR] = _leave_out(generator.demands, routes, queue, first_of_service, state[_CURSOR])
        else:
            state[_CURSOR] += 1
        scratch.work[0] += _WORK_A_TURN


@helper
def _length_of(routes: Routes, demand: int, bandwidth: int, length: Floats) -> float:
    """Return what a demand's route costs in the eyes of its generator, with no penalties."""
    total = 0.0
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        resource = routes.pool[at]
        if len(routes.amounts) == 0 or bandwidth == 0:
            total += length[resource]
            continue
        total += length[resource] * routes.amounts[at, FORTH] / bandwidth
        if routes.amounts[at, BACK]:
            total += length[resource ^ 1] * routes.amounts[at, BACK] / bandwidth
    return total


@helper
def _leave_out(demands: Demands, routes: Routes, queue: Ints, first_of_service: Ints, place: int) -> int:
    """Leave out the demand at a place in the queue, with all of its service. Returns the place after those."""
    first = end = first_of_service[place]
    while end < len(queue) and first_of_service[end] == first:
        remove_load(routes, queue[end], demands.bandwidth[queue[end]])
        routes.size[queue[end]] = UNPLACED
        end += 1
    return int(end)


@kernel
def _evict(demands: Demands, routes: Routes, queue: Ints, first_of_service: Ints) -> None:
    for place in range(len(queue)):
        demand = queue[place]
        adds_to_overload = False
        for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
            resource = routes.pool[at]
            adds_to_overload |= routes.residual[resource] < 0 < amount_at(routes, at, demands.bandwidth[demand])
            if amount_back(routes, at):
                adds_to_overload |= routes.residual[resource ^ 1] < 0
        if adds_to_overload:
            _leave_out(demands, routes, queue, first_of_service, place)
