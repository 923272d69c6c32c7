"""The generator of a hose's tree, and what the arcs cost a two-way demand. All are linked kernels."""

import numpy as np

from planner.engine.constrained_routes import NO_PENALTIES, NO_ROUTE, add_counted_prices, close_filtered, copy_route
from planner.engine.problem import Problem
from planner.engine.resources import append_counted
from planner.engine.workspaces import ConstrainedSearch, RouteGenerator, UnevenSpace
from planner.graph.astar import AStar, Penalties, new_salt, noise_factor
from planner.graph.hoses import HoseRequest, HoseSearch, cheap_hose_tree, least_hose_price, new_hose_tree
from planner.graph.load_prices import LoadPrices, link_price, route_price
from planner.graph.routes import UNPLACED, Routes
from planner.graph.uneven import UNREACHED, Scales, Uneven, all_even, weigh
from planner.runtime.compiled import Floats, Ints, helper, inlined, ints

# The rows of the stacked arrays.
_FORTH, _BACK, _FIRST_SITE = range(3)
_NODE, _BANDWIDTH = range(2)
_BEYOND, _ORDER, _SIZE = range(3)
_UNIT, _TOLL, _COST = range(3)
_TURN = -1  # the last row of the distances


def new_uneven_space(problem: Problem) -> UnevenSpace:
    """Return the workspace for a problem's uneven demands, which is small if it has none."""
    uneven, node_count = problem.uneven or all_even(ints(0)), problem.node_count
    return UnevenSpace(
        by_demand=np.stack([np.append(uneven.forth, 0), np.append(uneven.back, 0), uneven.first_site]),
        by_site=np.stack([uneven.site_node, uneven.site_bandwidth]),
        by_node=np.stack([ints(node_count, UNREACHED), ints(node_count), ints(node_count)]),
        by_arc=np.zeros((3, problem.arc_count)),
        distance=np.zeros((np.diff(uneven.first_site).max(initial=0) + 1, node_count)),
        tree=new_hose_tree(node_count),
        amounts=np.zeros((problem.longest_route, 2), np.int64),
        opposite=uneven.opposite,
        count_weight=problem.count_weight,
    )


def weigh_route(space: UnevenSpace, ends: tuple[Ints, Ints], demand: int, route: Ints, amounts: Ints) -> int:
    """Do as `weigh`, given the arcs' tails and heads. Returns the demand, since a linked kernel returns a number."""
    weigh(_scales_of(space, ends), demand, route, amounts)
    return demand


def two_way_costs(
    space: UnevenSpace, astar: AStar, residual: Ints, demand: int, penalties: Penalties, cost: Floats
) -> int:
    """Give each arc the cost of a two-way demand's bandwidths on it and on its opposite. Returns the demand."""
    forth, back = space.by_demand[_FORTH, demand], space.by_demand[_BACK, demand]
    prices = _load_prices(space, astar, residual, max(forth, back), penalties)
    for arc in range(len(cost)):
        cost[arc] = link_price(prices, arc, forth, back)
    return demand


def hose_route(
    generator: RouteGenerator,
    constrained: ConstrainedSearch,
    routes: Routes,
    demand: int,
    bandwidth: int,
    penalties: Penalties,
) -> int:
    """Do as `generate_route`, for a hose. It takes what its sites do, whatever the `bandwidth`."""
    graph, path, trial, cost = generator.graph, generator.scratch.path, constrained.trial, constrained.cost
    hose = _hose_of(generator, constrained, demand)
    prices = _prices_for(generator, constrained, routes.residual, demand, penalties)
    generator.scratch.work[0] += add_counted_prices(generator, constrained, routes, demand, penalties)
    size, least = _cheapest_listed(generator, constrained, prices, demand, constrained.move_penalty, penalties.ceiling)
    if routes.size[demand] != UNPLACED:
        present = routes.pool[routes.start[demand] : routes.start[demand] + routes.size[demand]]
        arcs, price = _price_of(generator, constrained, prices, demand, present)
        if price < least:
            size, least = copy_route(present, arcs, path), price
    if not constrained.rules.rule[demand]["is_pinned"] and least > 0:
        search = _search_of(generator, constrained)
        found = cheap_hose_tree(graph, search, prices, cost, hose, generator.astar.random, trial)
        if found != NO_ROUTE and _price_of(generator, constrained, prices, demand, trial[:found])[1] < least:
            size = copy_route(trial, found, path)
    if size == NO_ROUTE:
        return NO_ROUTE
    return append_counted(constrained.counted, constrained.pairs.risks, demand, path, size, constrained.pairs.own_risks)


def hose_bound(generator: RouteGenerator, constrained: ConstrainedSearch, residual: Ints, demand: int) -> int:
    """Put `least_price` of a hose in ``constrained.bound``. Returns the demand."""
    prices = _prices_for(generator, constrained, residual, demand, NO_PENALTIES)
    if constrained.rules.rule[demand]["is_pinned"]:
        constrained.bound[0] = _cheapest_listed(generator, constrained, prices, demand, 0.0, np.inf)[1]
    else:
        search, hose = _search_of(generator, constrained), _hose_of(generator, constrained, demand)
        constrained.bound[0] = least_hose_price(generator.graph, search, prices, constrained.cost, hose)
    return demand


@helper
def _load_prices(space: UnevenSpace, astar: AStar, residual: Ints, bandwidth: int, penalties: Penalties) -> LoadPrices:
    """Return the prices for one search, under which `bandwidth` pays an arc's length."""
    unit = space.by_arc[_UNIT]
    salt = new_salt(astar.random)
    for arc in range(len(unit)):
        unit[arc] = astar.length[arc] * noise_factor(arc, salt, penalties.noise) / max(bandwidth, 1)
    return LoadPrices(unit, residual, astar.widest, penalties.fixed, penalties.proportional, space.opposite)


@inlined
def _prices_for(
    generator: RouteGenerator, constrained: ConstrainedSearch, residual: Ints, hose: int, penalties: Penalties
) -> LoadPrices:
    """Return the prices of a hose's loads, and close the arcs that its filters do."""
    for arc in range(len(constrained.cost)):
        constrained.cost[arc] = 0.0
    close_filtered(constrained.rules, hose, constrained.cost)
    return _load_prices(constrained.uneven, generator.astar, residual, generator.demands.bandwidth[hose], penalties)


@helper
def _cheapest_listed(
    generator: RouteGenerator,
    constrained: ConstrainedSearch,
    prices: LoadPrices,
    hose: int,
    discount: float,
    ceiling: float,
) -> tuple[int, float]:
    """Put the cheapest listed tree in the scratch path, with the `discount` on an old one.

    Returns its size and its price, or NO_ROUTE and the ceiling.
    """
    listed = constrained.rules.listed
    size = NO_ROUTE
    least = ceiling
    for number in range(listed.first[hose], listed.first[hose + 1]):
        if listed.is_old[number] or not constrained.rules.rule[hose]["is_pinned"]:
            tree = listed.arcs[listed.start[number] : listed.start[number] + listed.size[number]]
            price = _price_of(generator, constrained, prices, hose, tree)[1] - discount * listed.is_old[number]
            if price < least:
                size, least = copy_route(tree, len(tree), generator.scratch.path), price
    return size, least


@helper
def _price_of(
    generator: RouteGenerator, constrained: ConstrainedSearch, prices: LoadPrices, hose: int, route: Ints
) -> tuple[int, float]:
    """Return how many of a route's resources are arcs, and what a hose pays for those."""
    arcs = 0
    price = 0.0
    while arcs < len(route) and route[arcs] < len(constrained.cost):
        price += constrained.cost[route[arcs]]
        arcs += 1
    space = constrained.uneven
    weigh(_scales_of(space, (generator.graph.tail, generator.graph.head)), hose, route[:arcs], space.amounts)
    return arcs, price + route_price(prices, route[:arcs], space.amounts)


@inlined
def _scales_of(space: UnevenSpace, ends: tuple[Ints, Ints]) -> Scales:
    sizes, sites = space.by_demand, space.by_site
    uneven = Uneven(sizes[_FORTH], sizes[_BACK], sizes[_FIRST_SITE], sites[_NODE], sites[_BANDWIDTH], space.opposite)
    return Scales(uneven, ends[0], ends[1], space.by_node[_BEYOND], space.count_weight)


@inlined
def _hose_of(generator: RouteGenerator, constrained: ConstrainedSearch, demand: int) -> HoseRequest:
    rule, space = constrained.rules.rule[demand], constrained.uneven
    first, end = space.by_demand[_FIRST_SITE, demand], space.by_demand[_FIRST_SITE, demand + 1]
    nodes, bandwidths = space.by_site[_NODE][first:end], space.by_site[_BANDWIDTH][first:end]
    return HoseRequest(nodes, bandwidths, generator.demands.bandwidth[demand], rule["max_hops"], rule["max_delay"])


@inlined
def _search_of(generator: RouteGenerator, constrained: ConstrainedSearch) -> HoseSearch:
    space = constrained.uneven
    return HoseSearch(
        scratch=generator.scratch,
        delay=constrained.paths.to_go.arc_delay,
        toll=space.by_arc[_TOLL],
        cost=space.by_arc[_COST],
        distance=space.distance,
        turn=space.distance[_TURN],
        tree=space.tree,
        order=space.by_node[_ORDER],
        size=space.by_node[_SIZE],
    )
