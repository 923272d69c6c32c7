"""Route generators: for one demand and given prices, its cheapest admissible route, and a lower bound on its price.

This is the only place where the search meets a constraint. The generator is chosen for each demand:

======  ==========================================================================================
PLAIN   A*
PATH    label setting over the arcs that its filters leave, within its limits and through its waypoints
PAIR    a path, and then its backup; Suurballe's pair and branch and bound for traps and for the bound
TREE    a tree grown by cheapest paths, and improved by exchanging its branches
HOSE    a tree around the cheapest centre, which the sites join one at a time
LISTED  the cheapest of its listed routes
======  ==========================================================================================

All but A* also try the demand's listed routes and its present one, so a heuristic that fails loses no route. A
two-way demand is a PATH or a PAIR that also pays for the opposite arcs. The price of any route is that of all the
amounts that it takes, divided by the demand's bandwidth.

A kernel takes a `RouteGenerator` and a `ConstrainedSearch`. The latter is None if no demand has a constraint, and the
kernel is then compiled without any of that code. The generators are linked, so each is compiled once, when a problem
first needs it.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.problem import Problem
from planner.engine.resources import CountedPrices, CountedTables, add_counted_costs, append_counted
from planner.engine.route_rules import HOSE, LISTED, PAIR, PATH, PLAIN, TREE, RouteRules
from planner.graph.arrays import Demands, Graph
from planner.graph.astar import AStar, Penalties, cheapest_path, new_astar, new_salt, noise_factor, refresh_estimates
from planner.graph.constrained_paths import PathRequest, PathSearch, constrained_path, least_walk_cost, new_path_search
from planner.graph.disjoint_paths import (
    MOST_SEARCHES,
    PairRequest,
    PairSearch,
    cheapest_pair,
    new_pair_search,
    pair_bound,
)
from planner.graph.hoses import HoseRequest, HoseSearch, cheap_hose_tree, least_hose_price, new_hose_search
from planner.graph.load_prices import LoadPrices, link_price, route_price
from planner.graph.paths import NO_PATH, Scratch, new_scratch
from planner.graph.routes import UNPLACED, Routes, no_routes, record
from planner.graph.trees import Tree, cheap_tree, new_tree, toward
from planner.graph.uneven import Scales, all_even, weigh
from planner.runtime.compiled import Floats, Ints, helper, inlined, ints
from planner.runtime.linking import UNLINKED, Link, call, link

NO_ROUTE = NO_PATH
PAIR_SEARCHES = 5

_NO_PENALTIES = Penalties(0.0, 0.0, 0.0, np.inf)
_COUNTED_LENGTH = 1e-3  # in hops: next to nothing, but a price can grow from it
_ARCS_A_UNIT_OF_WORK = 6  # in setting their costs


class GeneratorOptions(NamedTuple):
    """How a set of generators searches."""

    has_estimates: bool = True  # if not, the lengths may change freely between searches
    is_strict: bool = False  # whether a counted resource that is full is closed, and not only dear
    is_optimistic: bool = False  # whether delays round down, as they must for a bound, and must not for a route
    pair_searches: int = PAIR_SEARCHES  # of a path, for one pair
    counted_length: float = _COUNTED_LENGTH


class RouteGenerator(NamedTuple):
    """What every search needs. The route that is found is left in ``scratch.path``."""

    graph: Graph
    demands: Demands
    astar: AStar
    scratch: Scratch


class _Links(NamedTuple):
    """The compiled generators, as far as the problem needs them."""

    route: Link = UNLINKED
    bound: Link = UNLINKED
    pair: Link = UNLINKED
    tree: Link = UNLINKED
    hose: Link = UNLINKED


class ConstrainedSearch(NamedTuple):
    """The constraints, and the workspace of the generators that keep them."""

    rules: RouteRules
    counted: CountedTables
    paths: PathSearch
    pairs: PairSearch
    tree: Tree
    hoses: HoseSearch
    scales: Scales
    cost: Floats  # by arc: what it costs the demand that is being routed; for a hose, whatever its load
    unit: Floats  # by arc: what a unit of load costs an uneven demand
    trial: Ints  # a route
    amounts: Ints  # of a route
    move_penalty: float
    is_strict: bool
    pair_searches: int
    bound: Floats  # one number: the result of `_bound_price`
    links: _Links


class Generators(NamedTuple):
    """The two arguments that a kernel takes to generate routes. They serve one thread."""

    generator: RouteGenerator
    constrained: ConstrainedSearch | None


def new_generators(
    problem: Problem,
    seed: int = 0,
    length: Floats | None = None,
    widest: Ints | None = None,
    options: GeneratorOptions = GeneratorOptions(),  # noqa: B008
) -> Generators:
    """Return generators under a `length` for each arc or each resource, by default 1 for an arc.

    An arc takes no demand above its `widest`, which by default is its capacity.
    """
    lengths = np.full(len(problem.capacity), options.counted_length)
    if length is None:
        lengths[: problem.arc_count] = 1.0
    else:
        lengths[: len(length)] = length
    astar = new_astar(problem, seed, lengths, widest, estimates=options.has_estimates)
    scratch = new_scratch(problem.graph, problem.longest_route)
    generator = RouteGenerator(problem.graph, problem.demands, astar, scratch)
    constraints = problem.constraints
    if constraints is None:
        return Generators(generator, None)
    rule = constraints.rules.rule
    to_go = constraints.delays.to_go
    if not options.is_optimistic:
        to_go = to_go._replace(arc_delay=constraints.delays.rounded_up)
    most_waypoints = int((rule["end_node"] - rule["first_node"])[rule["kind"] != TREE].max(initial=0))
    uneven = problem.uneven or all_even(problem.demands.bandwidth)
    most_sites = int(np.diff(uneven.first_site).max(initial=0))
    constrained = ConstrainedSearch(
        rules=constraints.rules,
        counted=constraints.counted.tables,
        paths=new_path_search(problem.graph, to_go, astar.estimate, most_waypoints, scratch.work),
        pairs=new_pair_search(problem, constraints.risks, scratch.work),
        tree=new_tree(problem.node_count),
        hoses=new_hose_search(problem.graph, to_go.arc_delay, most_sites, scratch.work),
        scales=problem.scales_for(uneven),
        cost=np.zeros(problem.arc_count),
        unit=np.zeros(problem.arc_count),
        trial=ints(2 * problem.node_count),
        amounts=np.zeros((problem.longest_route, 2), np.int64),
        move_penalty=float(problem.move_penalty),
        is_strict=options.is_strict,
        pair_searches=options.pair_searches,
        bound=np.zeros(1),
        links=_Links(),
    )
    return Generators(generator, constrained._replace(links=_linked(problem, generator, constrained, options)))


def _linked(
    problem: Problem, generator: RouteGenerator, constrained: ConstrainedSearch, options: GeneratorOptions
) -> _Links:
    """Return the links to the generators that a problem needs, compiled for arguments like these."""
    kinds = constrained.rules.rule["kind"]
    paths, cost, nodes = constrained.paths, constrained.cost, constrained.rules.nodes
    random, route = generator.astar.random, constrained.trial
    request = PathRequest(0, 0, 0.0, 0.0, 0, 0.0)
    links = _Links(link(_constrained_route, lambda: (generator, constrained, no_routes(problem), 0, 0, _NO_PENALTIES)))
    if options.is_optimistic:
        links = links._replace(bound=link(_bound_price, lambda: (generator, constrained, cost.astype(np.int64), 0)))
    if (kinds == PAIR).any():
        pair = PairRequest(request, 0, nodes, 0, True)
        arguments = generator.graph, (paths, constrained.pairs), cost, pair, 0.0, random, route
        links = links._replace(pair=link(cheapest_pair, lambda: arguments))
    if (kinds == TREE).any():
        links = links._replace(
            tree=link(cheap_tree, lambda: (paths, constrained.tree, cost, request, nodes, random, route))
        )
    if (kinds == HOSE).any():
        prices = _load_prices(generator, constrained, generator.astar.widest, _NO_PENALTIES)
        hose = generator.graph, constrained.hoses, prices, cost, HoseRequest(nodes, nodes, 0, 0.0, 0.0), random, route
        links = links._replace(hose=link(cheap_hose_tree, lambda: hose))
    return links


@inlined
def generate_route(
    generator: RouteGenerator,
    constrained: ConstrainedSearch | None,
    routes: Routes,
    demand: int,
    bandwidth: int,
    penalties: Penalties,
) -> int:
    """Put a demand's cheapest route in ``generator.scratch.path``, with `bandwidth` held against the residuals.

    The demand's own load must have been removed. Returns the route's size, or NO_ROUTE if none is under the ceiling.
    """
    if constrained is not None:  # noqa: SIM102 (Numba drops a branch only for this test alone.)
        if constrained.rules.rule[demand]["kind"] != PLAIN:
            return call(constrained.links.route, (generator, constrained, routes, demand, bandwidth, penalties))
    request = generator.demands.source[demand], generator.demands.target[demand], bandwidth
    return cheapest_path(generator.graph, routes.residual, generator.astar, request, penalties, generator.scratch)


@inlined
def take_route(constrained: ConstrainedSearch | None, routes: Routes, demand: int, route: Ints, size: int) -> None:
    """Make the first `size` resources of `route` the demand's route, with their amounts. Loads do not change."""
    record(routes, demand, route, size)
    if constrained is not None:  # noqa: SIM102 (Numba drops a branch only for this test alone.)
        if len(routes.amounts) and size > 0:
            weigh(constrained.scales, demand, route[:size], routes.amounts[routes.start[demand] :])


@inlined
def is_uneven(constrained: ConstrainedSearch, demand: int) -> bool:
    """Return whether a demand is a hose, or goes both ways on duplex links."""
    return bool(constrained.rules.rule[demand]["kind"] == HOSE or constrained.scales.uneven.back[demand] > 0)


def _constrained_route(
    generator: RouteGenerator,
    constrained: ConstrainedSearch,
    routes: Routes,
    demand: int,
    bandwidth: int,
    penalties: Penalties,
) -> int:
    astar, scratch = generator.astar, generator.scratch
    _set_arc_costs(generator, constrained, routes.residual, demand, bandwidth, penalties)
    surcharge = np.inf if constrained.is_strict else 1 + penalties.fixed + penalties.proportional
    prices = CountedPrices(astar.length, routes.residual, routes.count_weight, surcharge)
    scratch.work[0] += add_counted_costs(constrained.counted, constrained.pairs.risks, demand, prices, constrained.cost)
    loads = _load_prices(generator, constrained, routes.residual, penalties)
    discount = constrained.move_penalty
    size, least = _cheapest_listed(constrained, loads, demand, discount, penalties.ceiling, scratch.path)
    if routes.size[demand] != UNPLACED:
        present = routes.pool[routes.start[demand] : routes.start[demand] + routes.size[demand]]
        arcs, cost = _cost_of(constrained, loads, demand, present)
        if cost < least:
            size, least = _copy_route(present, arcs, scratch.path), cost
    rule = constrained.rules.rule[demand]
    if rule["kind"] != LISTED and not rule["is_pinned"] and least > 0:
        found = _search(generator, constrained, loads, demand, least)
        if found != NO_ROUTE:
            size = _copy_route(constrained.trial, found, scratch.path)
    if size == NO_ROUTE:
        return NO_ROUTE
    pairs = constrained.pairs
    return append_counted(constrained.counted, pairs.risks, demand, scratch.path, size, pairs.own_risks)


@inlined
def _search(
    generator: RouteGenerator, constrained: ConstrainedSearch, loads: LoadPrices, demand: int, ceiling: float
) -> int:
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
        if rule["kind"] == TREE:
            size = call(constrained.links.tree, (paths, constrained.tree, cost, request, nodes, random, trial))
        else:
            hose = _hose_of(generator, constrained, demand)
            size = call(constrained.links.hose, (generator.graph, constrained.hoses, loads, cost, hose, random, trial))
        if size != NO_ROUTE and _cost_of(constrained, loads, demand, trial[:size])[1] >= ceiling:
            size = NO_ROUTE
    generator.astar.spent[request.target] += generator.scratch.work[0] - work_before
    return size


@helper
def least_price(generator: RouteGenerator, constrained: ConstrainedSearch, routes: Routes, demand: int) -> float:
    """Return a lower bound on the length of a demand's route. It is infinite only if the demand has none.

    Counted resources are ignored. The bound is exact for a PATH without waypoints, for a LISTED demand, and for a HOSE
    that has no limits and is not too large for any arc.
    """
    call(constrained.links.bound, (generator, constrained, routes.residual, demand))
    least: float = constrained.bound[0]
    return least


def _bound_price(generator: RouteGenerator, constrained: ConstrainedSearch, residual: Ints, demand: int) -> int:
    """Put `least_price` in ``constrained.bound``. Returns the demand, since a linked kernel must return a number."""
    _set_arc_costs(generator, constrained, residual, demand, generator.demands.bandwidth[demand], _NO_PENALTIES)
    loads = _load_prices(generator, constrained, residual, _NO_PENALTIES)
    constrained.bound[0] = _least_cost(generator, constrained, loads, demand)
    return demand


@inlined
def _least_cost(generator: RouteGenerator, constrained: ConstrainedSearch, loads: LoadPrices, demand: int) -> float:
    rule = constrained.rules.rule[demand]
    if rule["kind"] == LISTED or rule["is_pinned"]:
        return _cheapest_listed(constrained, loads, demand, 0.0, np.inf, constrained.trial)[1]
    if rule["kind"] == HOSE:
        hose = _hose_of(generator, constrained, demand)
        return least_hose_price(generator.graph, constrained.hoses, loads, constrained.cost, hose)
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
    uneven = constrained.scales.uneven
    if uneven.back[demand] > uneven.forth[demand]:
        trust *= uneven.forth[demand] / uneven.back[demand]  # The estimates are for the way forth.
    return PathRequest(source, target, rule["max_hops"], rule["max_delay"], generator.astar.row[target], trust)


@inlined
def _hose_of(generator: RouteGenerator, constrained: ConstrainedSearch, demand: int) -> HoseRequest:
    rule, uneven = constrained.rules.rule[demand], constrained.scales.uneven
    first, end = uneven.first_site[demand], uneven.first_site[demand + 1]
    nodes, bandwidths = uneven.site_node[first:end], uneven.site_bandwidth[first:end]
    return HoseRequest(nodes, bandwidths, generator.demands.bandwidth[demand], rule["max_hops"], rule["max_delay"])


@inlined
def _load_prices(
    generator: RouteGenerator, constrained: ConstrainedSearch, residual: Ints, penalties: Penalties
) -> LoadPrices:
    widest, opposite = generator.astar.widest, constrained.scales.uneven.opposite
    return LoadPrices(constrained.unit, residual, widest, penalties.fixed, penalties.proportional, opposite)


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
    cost = constrained.cost
    if is_uneven(constrained, demand):
        _set_uneven_costs(generator, constrained, residual, demand, penalties)
    else:
        _set_even_costs(generator.astar, residual, bandwidth, penalties, cost)
    rules = constrained.rules
    row = rules.rule[demand]["filter"]
    for entry in range(rules.first_closed[row], rules.first_closed[row + 1]):
        cost[rules.closed[entry]] = np.inf
    generator.scratch.work[0] += len(cost) // _ARCS_A_UNIT_OF_WORK


@inlined
def _set_even_costs(astar: AStar, residual: Ints, bandwidth: int, penalties: Penalties, cost: Floats) -> None:
    length, widest = astar.length, astar.widest
    fixed, noise = penalties.fixed, penalties.noise
    per_unit = penalties.proportional / max(bandwidth, 1)
    salt = new_salt(astar.random)
    for arc in range(len(cost)):
        overflow = bandwidth - max(residual[arc], 0)
        surcharge = fixed + per_unit * overflow if overflow > 0 else 0.0
        own = length[arc] * noise_factor(arc, salt, noise) * (1 + surcharge)
        cost[arc] = own if bandwidth <= widest[arc] else np.inf


@inlined
def _set_uneven_costs(
    generator: RouteGenerator, constrained: ConstrainedSearch, residual: Ints, demand: int, penalties: Penalties
) -> None:
    """Set the arcs' prices of a unit, and for a two-way demand what its two bandwidths cost at those."""
    cost, uneven = constrained.cost, constrained.scales.uneven
    share_of_a_unit = 1 / max(generator.demands.bandwidth[demand], 1)
    salt = new_salt(generator.astar.random)
    for arc in range(len(cost)):
        constrained.unit[arc] = generator.astar.length[arc] * noise_factor(arc, salt, penalties.noise) * share_of_a_unit
        cost[arc] = 0.0
    if uneven.back[demand]:
        loads = _load_prices(generator, constrained, residual, penalties)
        for arc in range(len(cost)):
            cost[arc] = link_price(loads, arc, uneven.forth[demand], uneven.back[demand])


@inlined
def _cheapest_listed(
    constrained: ConstrainedSearch, loads: LoadPrices, demand: int, discount: float, ceiling: float, route: Ints
) -> tuple[int, float]:
    """Put the cheapest listed route in `route`, with the `discount` on an old one.

    Returns its size and its cost, or NO_ROUTE and the ceiling.
    """
    listed = constrained.rules.listed
    size = NO_ROUTE
    least = ceiling
    for number in range(listed.first[demand], listed.first[demand + 1]):
        own = listed.arcs[listed.start[number] : listed.start[number] + listed.size[number]]
        cost = _cost_of(constrained, loads, demand, own)[1]
        if listed.is_old[number]:
            cost -= discount
        elif constrained.rules.rule[demand]["is_pinned"]:
            continue
        if cost < least:
            size, least = _copy_route(own, len(own), route), cost
    return size, least


@inlined
def _cost_of(constrained: ConstrainedSearch, loads: LoadPrices, demand: int, route: Ints) -> tuple[int, float]:
    """Return how many of a route's resources are arcs, and what those cost a demand."""
    cost = constrained.cost
    arcs = 0
    total = 0.0
    while arcs < len(route) and route[arcs] < len(cost):
        total += cost[route[arcs]]
        arcs += 1
    if constrained.rules.rule[demand]["kind"] == HOSE:
        weigh(constrained.scales, demand, route[:arcs], constrained.amounts)
        total += route_price(loads, route[:arcs], constrained.amounts)
    return arcs, total


@helper
def _copy_route(source: Ints, size: int, target: Ints) -> int:
    for at in range(size):
        target[at] = source[at]
    return size
