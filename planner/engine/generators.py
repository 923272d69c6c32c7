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

from planner.engine.constrained_routes import NO_PENALTIES as NO_PENALTIES
from planner.engine.constrained_routes import NO_ROUTE as NO_ROUTE
from planner.engine.constrained_routes import bound_price, constrained_route
from planner.engine.problem import Problem
from planner.engine.route_rules import HOSE, PAIR, PLAIN, TREE
from planner.engine.uneven_routes import hose_bound, hose_route, new_uneven_space, two_way_costs, weigh_route
from planner.engine.workspaces import ConstrainedSearch as ConstrainedSearch
from planner.engine.workspaces import Links
from planner.engine.workspaces import RouteGenerator as RouteGenerator
from planner.graph.astar import Penalties, cheapest_path, new_astar
from planner.graph.constrained_paths import PathRequest, new_path_search
from planner.graph.disjoint_paths import PairRequest, cheapest_pair, new_pair_search
from planner.graph.paths import new_scratch
from planner.graph.routes import Routes, no_routes, record
from planner.graph.trees import cheap_tree, new_tree
from planner.runtime.compiled import Floats, Ints, expanded, helper, inlined, ints
from planner.runtime.linking import call, link

PAIR_SEARCHES = 5

_COUNTED_LENGTH = 1e-3  # in hops: next to nothing, but a price can grow from it


class GeneratorOptions(NamedTuple):
    """How a set of generators searches."""

    has_estimates: bool = True  # if not, the lengths may change freely between searches
    is_strict: bool = False  # whether a counted resource that is full is closed, and not only dear
    is_optimistic: bool = False  # whether delays round down, as they must for a bound, and must not for a route
    pair_searches: int = PAIR_SEARCHES  # of a path, for one pair
    counted_length: float = _COUNTED_LENGTH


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
    constrained = ConstrainedSearch(
        rules=constraints.rules,
        counted=constraints.counted.tables,
        paths=new_path_search(problem.graph, to_go, astar.estimate, most_waypoints, scratch.work),
        pairs=new_pair_search(problem, constraints.risks, scratch.work),
        tree=new_tree(problem.node_count),
        uneven=new_uneven_space(problem),
        cost=np.zeros(problem.arc_count),
        trial=ints(2 * problem.node_count),
        move_penalty=float(problem.move_penalty),
        is_strict=options.is_strict,
        pair_searches=options.pair_searches,
        bound=np.zeros(1),
        links=Links(),
    )
    return Generators(generator, constrained._replace(links=_linked(problem, generator, constrained, options)))


def _linked(
    problem: Problem, generator: RouteGenerator, constrained: ConstrainedSearch, options: GeneratorOptions
) -> Links:
    """Return the links to the generators that a problem needs, compiled for arguments like these."""
    kinds = constrained.rules.rule["kind"]
    paths, cost, nodes = constrained.paths, constrained.cost, constrained.rules.nodes
    random, route = generator.astar.random, constrained.trial
    request = PathRequest(0, 0, 0.0, 0.0, 0, 0.0)
    residual = generator.astar.widest

    def for_a_route() -> tuple[object, ...]:
        return generator, constrained, no_routes(problem), 0, 0, NO_PENALTIES

    def for_a_bound() -> tuple[object, ...]:
        return generator, constrained, residual, 0

    links = Links()
    if ((kinds != PLAIN) & (kinds != HOSE)).any():
        links = links._replace(route=link(constrained_route, for_a_route))
        if options.is_optimistic:
            links = links._replace(bound=link(bound_price, for_a_bound))
    if (kinds == HOSE).any():
        links = links._replace(hose_route=link(hose_route, for_a_route))
        if options.is_optimistic:
            links = links._replace(hose_bound=link(hose_bound, for_a_bound))
    if problem.uneven is not None:
        space, ends = constrained.uneven, (generator.graph.tail, generator.graph.head)
        links = links._replace(weigh=link(weigh_route, lambda: (space, ends, 0, route, space.amounts)))
        if problem.uneven.back.any():
            costs = space, generator.astar, residual, 0, NO_PENALTIES, cost
            links = links._replace(two_way_costs=link(two_way_costs, lambda: costs))
    if (kinds == PAIR).any():
        pair = PairRequest(request, 0, nodes, 0, True)
        arguments = generator.graph, (paths, constrained.pairs), cost, pair, 0.0, random, route
        links = links._replace(pair=link(cheapest_pair, lambda: arguments))
    if (kinds == TREE).any():
        links = links._replace(
            tree=link(cheap_tree, lambda: (paths, constrained.tree, cost, request, nodes, random, route))
        )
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
    if constrained is not None:
        kind = constrained.rules.rule[demand]["kind"]
        if kind != PLAIN:
            linked = constrained.links.hose_route if kind == HOSE else constrained.links.route
            return call(linked, (generator, constrained, routes, demand, bandwidth, penalties))
    request = generator.demands.source[demand], generator.demands.target[demand], bandwidth
    return cheapest_path(generator.graph, routes.residual, generator.astar, request, penalties, generator.scratch)


@expanded
def take_route(
    generator: RouteGenerator, constrained: ConstrainedSearch | None, routes: Routes, demand: int, size: int
) -> None:
    """Make the route in ``generator.scratch.path``, of this size, the demand's. Loads do not change."""
    record(routes, demand, generator.scratch.path, size)
    if constrained is not None:  # noqa: SIM102 (Numba drops a branch only for this test alone.)
        if len(routes.amounts) and size > 0:
            ends, amounts = (generator.graph.tail, generator.graph.head), routes.amounts[routes.start[demand] :]
            call(constrained.links.weigh, (constrained.uneven, ends, demand, generator.scratch.path[:size], amounts))


@helper
def least_price(generator: RouteGenerator, constrained: ConstrainedSearch, routes: Routes, demand: int) -> float:
    """Return a lower bound on the length of a demand's route. It is infinite only if the demand has none.

    Counted resources are ignored. The bound is exact for a PATH without waypoints, for a LISTED demand, and for a HOSE
    that has no limits and is not too large for any arc.
    """
    linked = constrained.links.hose_bound if constrained.rules.rule[demand]["kind"] == HOSE else constrained.links.bound
    call(linked, (generator, constrained, routes.residual, demand))
    least: float = constrained.bound[0]
    return least
