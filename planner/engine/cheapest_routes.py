"""Every demand's cheapest route under one set of lengths, with capacities ignored: the step behind all bounds.

The demands of one target share a shortest-path tree. One with constraints stays on the tree if that keeps them, and
otherwise goes to its own generator, to which the tree gives exact estimates.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.engine.generators import (
    NO_ROUTE,
    ConstrainedSearch,
    GeneratorOptions,
    RouteGenerator,
    generate_route,
    least_price,
    new_generators,
)
from planner.engine.problem import Problem
from planner.engine.route_rules import PATH, PLAIN
from planner.graph.astar import Penalties
from planner.graph.paths import ALL, Scratch, across, new_scratch, shortest_tree
from planner.graph.routes import Routes, no_routes
from planner.graph.uneven import BACK, FORTH
from planner.runtime.compiled import SLICE, Floats, Ints, helper, ints, kernel
from planner.runtime.linking import call

_TRUST = 1 - 1e-6  # in estimates that are rounded to single precision
_FARTHEST_ESTIMATE = 1e30
_ANY_WIDTH = 1 << 62


class _Batch(NamedTuple):
    """Some demands in the order of their targets, and what is asked of them."""

    demands: Ints
    cursor: Ints  # one number: the next of them
    wants_bounds: bool  # if not, it wants routes, whose loads count
    worth: Floats  # by demand: the greatest distance at which it is still routed
    distance: Floats  # by demand
    load: Floats  # by arc


class _TreeState(NamedTuple):
    """The shortest-path tree toward one target. All but `scratch` are by node, and tell of its path in the tree."""

    scratch: Scratch
    carried: Floats  # the bandwidth that starts there
    hops: Floats
    delay: Floats
    width: Ints


class CheapestRoutes:
    """After a search, `distance` has each demand's distance. After `route`, `load` has what they put on each arc.

    An arc takes no constrained demand above its `widest`. A demand loads nothing if its distance is above its `worth`.
    """

    def __init__(self, problem: Problem, widest: Ints) -> None:
        self._problem = problem.with_ample_capacity().with_move_penalty(0.0)
        options = GeneratorOptions(has_estimates=False, is_optimistic=True, counted_length=0.0)
        self._generators = new_generators(self._problem, widest=widest, options=options)
        self._generators.generator.astar.shrunk[0] = np.log(_TRUST)
        self._routes = no_routes(self._problem)
        self.work = self._generators.generator.scratch.work
        nodes = problem.node_count
        scratch = new_scratch(problem.graph)._replace(work=self.work)
        self._tree = _TreeState(scratch, np.zeros(nodes), np.zeros(nodes), np.zeros(nodes), ints(nodes))
        self.worth = np.full(problem.demand_count, np.inf)
        self.distance = np.zeros(problem.demand_count)
        self.load = np.zeros(problem.arc_count)

    def by_target(self, demands: Ints) -> Ints:
        """Return `demands` in the order that the searches need."""
        return demands[self._problem.demands.target[demands].argsort(kind="stable")]

    def route(self, demands: Ints, lengths: Floats) -> Iterator[None]:
        """Find a cheap route for each of `demands`, which are sorted `by_target`. Yields after each slice."""
        return self._run(demands, lengths, wants_bounds=False)

    def bound(self, demands: Ints, lengths: Floats) -> Iterator[None]:
        """Find a lower bound on the distance of each of `demands`, sorted likewise. Yields after each slice."""
        return self._run(demands, lengths, wants_bounds=True)

    def _run(self, demands: Ints, lengths: Floats, *, wants_bounds: bool) -> Iterator[None]:
        self._generators.generator.astar.length[: len(lengths)] = lengths
        self.load[:] = 0.0
        batch = _Batch(demands, ints(1), wants_bounds, self.worth, self.distance, self.load)
        while not _route_by_trees(*self._generators, self._routes, batch, self._tree):
            yield


@kernel
def _route_by_trees(
    generator: RouteGenerator, constrained: ConstrainedSearch | None, routes: Routes, batch: _Batch, tree: _TreeState
) -> bool:
    """Route the demands of one target after another, for one slice. Returns whether all are done."""
    graph, demands, scratch = generator.graph, generator.demands, tree.scratch
    until = scratch.work[0] + SLICE
    at = batch.cursor[0]
    while at < len(batch.demands) and scratch.work[0] < until:
        target = demands.target[batch.demands[at]]
        reached = shortest_tree(graph.into, generator.astar.length, target, ALL, scratch)
        is_measured = False
        last_work = scratch.work[0] + SLICE
        while at < len(batch.demands) and demands.target[batch.demands[at]] == target and scratch.work[0] < last_work:
            demand = batch.demands[at]
            source = demands.source[demand]
            at += 1
            scratch.work[0] += 1
            if constrained is not None:
                # An uneven demand may have no bandwidth on its way to the target, and then takes arcs of any length.
                rule = constrained.rules.rule[demand]
                if rule["is_uneven"] or (rule["kind"] != PLAIN and scratch.label[source] < np.inf):
                    if not is_measured:
                        _measure_tree(generator, constrained, tree, reached)
                        is_measured = True
                    if not _may_take_tree(generator, constrained, tree, demand):
                        _route_alone(generator, constrained, routes, batch, demand)
                        continue
            batch.distance[demand] = scratch.label[source]
            if scratch.label[source] <= batch.worth[demand] and scratch.label[source] < np.inf:
                tree.carried[source] += demands.bandwidth[demand]
        for rank in range(reached - 1, 0, -1):
            node = scratch.order[rank]
            batch.load[scratch.via[node]] += tree.carried[node]
            tree.carried[across(graph, scratch.via[node], node)] += tree.carried[node]
            tree.carried[node] = 0.0
        tree.carried[target] = 0.0
        scratch.work[0] += reached
    batch.cursor[0] = at
    return bool(at == len(batch.demands))


@helper
def _measure_tree(generator: RouteGenerator, constrained: ConstrainedSearch, tree: _TreeState, reached: int) -> None:
    """Note the hops, delay and width of each node's path in the tree, and make its distances the estimates."""
    scratch = tree.scratch
    for node in range(len(scratch.label)):
        generator.astar.estimate[node] = min(scratch.label[node], _FARTHEST_ESTIMATE)
    target = scratch.order[0]
    tree.hops[target] = 0.0
    tree.delay[target] = 0.0
    tree.width[target] = _ANY_WIDTH
    for rank in range(1, reached):
        node = scratch.order[rank]
        arc = scratch.via[node]
        onward = across(generator.graph, arc, node)
        tree.hops[node] = tree.hops[onward] + 1
        tree.delay[node] = tree.delay[onward] + constrained.paths.to_go.arc_delay[arc]
        tree.width[node] = min(tree.width[onward], generator.astar.widest[arc])


@helper
def _may_take_tree(generator: RouteGenerator, constrained: ConstrainedSearch, tree: _TreeState, demand: int) -> bool:
    """Return whether the tree's path is known to keep the demand's own constraints."""
    rule = constrained.rules.rule[demand]
    if rule["kind"] != PATH or rule["filter"] or rule["is_pinned"] or rule["end_node"] > rule["first_node"]:
        return False
    if rule["is_uneven"]:
        return False
    source = generator.demands.source[demand]
    is_within_limits = tree.hops[source] <= rule["max_hops"] and tree.delay[source] <= rule["max_delay"]
    return bool(is_within_limits and generator.demands.bandwidth[demand] <= tree.width[source])


@helper
def _route_alone(
    generator: RouteGenerator, constrained: ConstrainedSearch, routes: Routes, batch: _Batch, demand: int
) -> None:
    """Set a demand's distance by its own generator, and add its load if routes are wanted."""
    if batch.wants_bounds:
        batch.distance[demand] = least_price(generator, constrained, routes, demand)
        return
    bandwidth = generator.demands.bandwidth[demand]
    size = generate_route(generator, constrained, routes, demand, bandwidth, Penalties(0.0, 0.0, 0.0, np.inf))
    route = generator.scratch.path
    if size != NO_ROUTE and constrained.rules.rule[demand]["is_uneven"]:
        ends, amounts = (generator.graph.tail, generator.graph.head), constrained.uneven.amounts
        call(constrained.links.weigh, (constrained.uneven, ends, demand, route[:size], amounts))
        _add_uneven(batch, demand, bandwidth, route[:size], amounts, generator.astar.length)
        return
    distance = np.inf if size == NO_ROUTE else 0.0
    for at in range(size):
        distance += generator.astar.length[route[at]]
    batch.distance[demand] = distance
    for at in range(size):
        if route[at] < routes.arc_count and distance <= batch.worth[demand]:
            batch.load[route[at]] += bandwidth


@helper
def _add_uneven(batch: _Batch, demand: int, bandwidth: int, route: Ints, amounts: Ints, length: Floats) -> None:
    """Set the distance of an uneven demand that takes these amounts, and add its load."""
    price = 0.0
    for at in range(len(route)):
        for side in (FORTH, BACK):
            if amounts[at, side]:
                price += amounts[at, side] * length[route[at] ^ side]
    batch.distance[demand] = price / max(bandwidth, 1)
    for at in range(len(route) if batch.distance[demand] <= batch.worth[demand] else 0):
        if route[at] < len(batch.load):
            batch.load[route[at]] += amounts[at, FORTH]
        if amounts[at, BACK]:
            batch.load[route[at] ^ 1] += amounts[at, BACK]
