"""The generators of paths, pairs, trees and listed routes, and their bounds. The two entries are linked kernels."""

import numpy as np

from planner.engine.resources import CountedPrices, add_counted_costs, append_counted
from planner.engine.route_rules import LISTED, PAIR, PATH, RouteRules
from planner.engine.workspaces import ConstrainedSearch, RouteGenerator
from planner.graph.astar import Penalties, new_salt, noise_factor, refresh_estimates
from planner.graph.constrained_paths import PathRequest, constrained_path, least_walk_cost
from planner.graph.disjoint_paths import MOST_SEARCHES, PairRequest, pair_bound
from planner.graph.paths import NO_PATH
from planner.graph.routes import UNPLACED, Routes
from planner.graph.trees import toward
from planner.runtime.compiled import Floats, Ints, expanded, helper, inlined
from planner.runtime.linking import call

NO_ROUTE = NO_PATH
NO_PENALTIES = Penalties(0.0, 0.0, 0.0, np.inf)

_ARCS_A_UNIT_OF_WORK = 6  # in setting their costs


def constrained_route(
    generator: RouteGenerator,
    constrained: ConstrainedSearch,
    routes: Routes,
    demand: int,
    bandwidth: int,
    penalties: Penalties,
) -> int:
    """Do as `generate_route`, for a demand that is neither plain nor a hose."""
    scratch = generator.scratch
    _set_arc_costs(generator, constrained, routes.residual, demand, bandwidth, penalties)
    scratch.work[0] += add_counted_prices(generator, constrained, routes, demand, penalties)
    size, least = _cheapest_listed(constrained, demand, constrained.move_penalty, penalties.ceiling, scratch.path)
    if routes.size[demand] != UNPLACED:
        present = routes.pool[routes.start[demand] : routes.start[demand] + routes.size[demand]]
        arcs, cost = _cost_of(present, constrained.cost)
        if cost < least:
            size, least = copy_route(present, arcs, scratch.path), cost
    rule = constrained.rules.rule[demand]
    if rule["kind"] != LISTED and not rule["is_pinned"] and least > 0:
        found = _search(generator, constrained, demand, least)
        if found != NO_ROUTE:
            size = copy_route(constrained.trial, found, scratch.path)
    if size == NO_ROUTE:
        return NO_ROUTE
    pairs = constrained.pairs
    return append_counted(constrained.counted, pairs.risks, demand, scratch.path, size, pairs.own_risks)


@expanded
def add_counted_prices(
    generator: RouteGenerator, constrained: ConstrainedSearch, routes: Routes, demand: int, penalties: Penalties
) -> int:
    """Add to each arc's cost that of the counted resources which a demand takes with it. Returns the work done."""
    surcharge = np.inf if constrained.is_strict else 1 + penalties.fixed + penalties.proportional
    prices = CountedPrices(generator.astar.length, routes.residual, routes.count_weight, surcharge)
    return add_counted_costs(constrained.counted, constrained.pairs.risks, demand, prices, constrained.cost)


@inlined
def _search(generator: RouteGenerator, constrained: ConstrainedSearch, demand: int, ceiling: float) -> int:
    """Put a route that costs less than `ceiling` in ``constrained.trial``. Returns its size, or NO_ROUTE."""
    rule = constrained.rules.rule[demand]
    nodes = constrained.rules.nodes[rule["first_node"] : rule["end_node"]]
    paths, cost, trial, random = constrained.paths, constrained.cost, constrained.trial, generator.astar.random
    request = _request_of(generator, constrained, demand)
    work_before = generator.scratch.work[0]
    if rule["kind"] == PATH:
        size = constrained_path(paths, cost, request, nodes, ceiling, trial)
    elif rule["kind"] == PAIR:
        # Within tight limits Suurballe's pair is seldom admissible, and it costs far more than two label searches.
        is_unlimited = request.max_hops == np.inf and request.max_delay == np.inf
        pair = PairRequest(request, rule["level"], nodes, constrained.pair_searches, is_unlimited)
        searches = paths, constrained.pairs
        size = call(constrained.links.pair, (generator.graph, searches, cost, pair, ceiling, random, trial))
    else:
        size = call(constrained.links.tree, (paths, constrained.tree, cost, request, nodes, random, trial))
        if size != NO_ROUTE and _cost_of(trial[:size], cost)[1] >= ceiling:
            size = NO_ROUTE
    generator.astar.spent[request.target] += generator.scratch.work[0] - work_before
    return size


def bound_price(generator: RouteGenerator, constrained: ConstrainedSearch, residual: Ints, demand: int) -> int:
    """Put `least_price` in ``constrained.bound``. Returns the demand, since a linked kernel must return a number."""
    _set_arc_costs(generator, constrained, residual, demand, generator.demands.bandwidth[demand], NO_PENALTIES)
    constrained.bound[0] = _least_cost(generator, constrained, demand)
    return demand


@inlined
def _least_cost(generator: RouteGenerator, constrained: ConstrainedSearch, demand: int) -> float:
    rule = constrained.rules.rule[demand]
    if rule["kind"] == LISTED or rule["is_pinned"]:
        return _cheapest_listed(constrained, demand, 0.0, np.inf, constrained.trial)[1]
    nodes = constrained.rules.nodes[rule["first_node"] : rule["end_node"]]
    paths, cost = constrained.paths, constrained.cost
    request = _request_of(generator, constrained, demand)
    if rule["kind"] == PATH:
        return least_walk_cost(paths, cost, request, nodes)
    if rule["kind"] == PAIR:
        pair = PairRequest(request, rule["level"], nodes[:0], MOST_SEARCHES, True)
        random, searches = generator.astar.random, (paths, constrained.pairs)
        call(constrained.links.pair, (generator.graph, searches, cost, pair, np.inf, random, constrained.trial))
        return pair_bound(constrained.pairs)
    farthest = 0.0
    for target in nodes:
        farthest = max(farthest, least_walk_cost(paths, cost, toward(request, target), nodes[:0]))
    return farthest


@inlined
def _request_of(generator: RouteGenerator, constrained: ConstrainedSearch, demand: int) -> PathRequest:
    rule = constrained.rules.rule[demand]
    source, target = generator.demands.source[demand], generator.demands.target[demand]
    trust = refresh_estimates(generator.graph, generator.astar, target, generator.scratch)
    trust *= rule["share_forth"]  # The estimates are for the whole bandwidth on the way forth.
    return PathRequest(source, target, rule["max_hops"], rule["max_delay"], generator.astar.row[target], trust)


@inlined
def _set_arc_costs(
    generator: RouteGenerator,
    constrained: ConstrainedSearch,
    residual: Ints,
    demand: int,
    bandwidth: int,
    penalties: Penalties,
) -> None:
    """Give each arc the cost that A* would, and close those that the demand's filters do."""
    length, widest, cost = generator.astar.length, generator.astar.widest, constrained.cost
    fixed, noise = penalties.fixed, penalties.noise
    per_unit = penalties.proportional / max(bandwidth, 1)
    if constrained.rules.rule[demand]["is_uneven"]:
        call(constrained.links.two_way_costs, (constrained.uneven, generator.astar, residual, demand, penalties, cost))
    else:
        salt = new_salt(generator.astar.random)
        for arc in range(len(cost)):
            overflow = bandwidth - max(residual[arc], 0)
            surcharge = fixed + per_unit * overflow if overflow > 0 else 0.0
            own = length[arc] * noise_factor(arc, salt, noise) * (1 + surcharge)
            cost[arc] = own if bandwidth <= widest[arc] else np.inf
    close_filtered(constrained.rules, demand, cost)
    generator.scratch.work[0] += len(cost) // _ARCS_A_UNIT_OF_WORK


@expanded
def close_filtered(rules: RouteRules, demand: int, cost: Floats) -> None:
    """Give an infinite cost to the arcs that a demand's filters close."""
    row = rules.rule[demand]["filter"]
    for entry in range(rules.first_closed[row], rules.first_closed[row + 1]):
        cost[rules.closed[entry]] = np.inf


@inlined
def _cheapest_listed(
    constrained: ConstrainedSearch, demand: int, discount: float, ceiling: float, route: Ints
) -> tuple[int, float]:
    """Put the cheapest listed route in `route`, with the `discount` on an old one.

    Returns its size and its cost, or NO_ROUTE and the ceiling.
    """
    listed = constrained.rules.listed
    size = NO_ROUTE
    least = ceiling
    for number in range(listed.first[demand], listed.first[demand + 1]):
        own = listed.arcs[listed.start[number] : listed.start[number] + listed.size[number]]
        cost = _cost_of(own, constrained.cost)[1]
        if listed.is_old[number]:
            cost -= discount
        elif constrained.rules.rule[demand]["is_pinned"]:
            continue
        if cost < least:
            size, least = copy_route(own, len(own), route), cost
    return size, least


@helper
def _cost_of(route: Ints, cost: Floats) -> tuple[int, float]:
    """Return how many of a route's resources are arcs, and what those cost."""
    arcs = 0
    total = 0.0
    while arcs < len(route) and route[arcs] < len(cost):
        total += cost[route[arcs]]
        arcs += 1
    return arcs, total


@helper
def copy_route(source: Ints, size: int, target: Ints) -> int:
    """Copy the first `size` entries of a route. Returns their number."""
    for at in range(size):
        target[at] = source[at]
    return size
