"""Before any search: which demands have no route even alone, and one route for each that is hard to route."""

import math

import numpy as np

from planner.algorithms.greedy import GreedyTerms, routes_alone
from planner.engine.cheapest_routes import CheapestRoutes
from planner.engine.enumeration import RouteEnumerator
from planner.engine.exact_network import Ways
from planner.engine.problem import Problem
from planner.engine.runner import run_slices
from planner.graph.disjoint_paths import MOST_SEARCHES
from planner.graph.routes import is_left_out, uses_of
from planner.graph.simple_paths import OutOfSteps
from planner.graph.widths import too_wide_for_any_path
from planner.problem.vpns import Hose
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints

OVERTIME_FOR_THE_SURVEY = 0.3  # seconds

_QUICK_PAIR_SEARCHES = 2  # a path and one backup for it
_ENUMERATION_STEPS = 300_000


def surveyed(problem: Problem, clock: Clock, widest: Ints | None = None, among: Ints | None = None) -> Problem:
    """Return the problem with its `stranded` demands, and with a listed route wherever a generator could miss one.

    An arc takes no demand above its `widest`, by default its capacity. Only the demands `among` are looked at, by
    default all. One that the clock or the search leaves undecided is not stranded.
    """
    widest = problem.graph.capacity if widest is None else widest
    among = np.arange(problem.demand_count) if among is None else among
    stranded = too_wide_for_any_path(problem, widest, among, clock)
    if problem.constraints is None:
        return problem.with_stranded(stranded)
    unrouted = np.setdiff1d(among[problem.constraints.has_own[among]], stranded)
    for searches in (_QUICK_PAIR_SEARCHES, MOST_SEARCHES):
        if len(unrouted):
            problem, unrouted = _with_compiled_routes(
                problem, unrouted, GreedyTerms(None, widest, pair_searches=searches), clock
            )
    if len(unrouted) and not clock.stopped():
        hopeless = _beyond_any_bound(problem, unrouted, widest, clock)
        problem, without_route = _with_enumerated_routes(problem, np.setdiff1d(unrouted, hopeless), widest, clock)
        stranded = np.concatenate([stranded, hopeless, without_route])
    return problem.with_stranded(np.sort(stranded))


def _with_compiled_routes(problem: Problem, demands: Ints, terms: GreedyTerms, clock: Clock) -> tuple[Problem, Ints]:
    """List the routes that the generators find where they are not exact. Also returns the demands with none."""
    routes = routes_alone(problem.without_pins(), demands, clock, terms)
    is_unrouted = is_left_out(routes)[demands]
    owners = demands[~is_unrouted & problem.is_hard_to_route[demands]]
    resources, owner = uses_of(routes, owners)
    is_arc = resources < problem.arc_count
    sizes = np.bincount(owner[is_arc], minlength=len(owners))
    return problem.with_listed_routes(owners, sizes, resources[is_arc]), demands[is_unrouted]


def _beyond_any_bound(problem: Problem, demands: Ints, widest: Ints, clock: Clock) -> Ints:
    """Return those of `demands` whose generator's lower bound is infinite, which proves that they have no route."""
    cheapest = CheapestRoutes(problem.without_pins(), widest)
    run_slices(cheapest.bound(cheapest.by_target(demands), np.ones(problem.arc_count)), clock)
    hopeless: Ints = demands[cheapest.distance[demands] == np.inf]
    return hopeless


def _with_enumerated_routes(problem: Problem, demands: Ints, widest: Ints, clock: Clock) -> tuple[Problem, Ints]:
    """List a route for each of `demands` by the complete search. Also returns those that are proven to have none."""
    found = {}
    without_route = []
    for demand in demands.tolist():
        if clock.stopped():
            break
        try:
            ways = _some_route(problem, demand, widest)
        except OutOfSteps:
            problem = problem.with_stranded(problem.stranded, in_doubt=True)
            continue
        if ways is None:
            without_route.append(demand)
        else:
            found[demand] = sum(ways, ())
    return problem.with_routes_to_try(found), np.array(without_route, np.int64)


def _some_route(problem: Problem, position: int, widest: Ints) -> Ways | None:
    """Return a route by the complete search. None proves that there is none."""
    demand = problem.instance.demands[position]
    lengths = np.where(problem.wide_arcs(position, widest), 1, math.inf).tolist()
    enumerator = RouteEnumerator(problem.network, demand, lengths, _ENUMERATION_STEPS)
    if isinstance(demand, Hose):
        # Only the whole tree tells what each of its links must hold.
        return next((ways for ways in enumerator.every() if problem.fits(position, ways[0], widest)), None)
    return enumerator.some()
