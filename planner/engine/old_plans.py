"""The routes of an earlier plan on today's instance: as a warm start, or as what a replanning should keep."""

import logging
from collections.abc import Callable, Collection
from typing import NamedTuple

from planner.engine.admissible import is_admissible
from planner.engine.exact_network import ExactNetwork, Ways
from planner.engine.problem import Problem
from planner.graph.routes import Routes
from planner.problem.constraints import is_constrained
from planner.problem.errors import InputError, quoted
from planner.problem.explicit_plans import require_explicit
from planner.problem.matching import OldRoutes, match_old_plan
from planner.problem.numbers import Number
from planner.problem.plan import Plan, Recovery, Route
from planner.problem.records import Demand, Link
from planner.problem.unfolding import Unfolding

_log = logging.getLogger("planner")


class OldPlan(NamedTuple):
    """An old plan's routes, `matched` to today's demands, and the ids of the demands that may not move."""

    matched: OldRoutes
    pinned: frozenset[str]
    recovery: tuple[Recovery, ...] = ()


def old_plan_for(unfolding: Unfolding, plan: Plan | None, pinned: Collection[str]) -> OldPlan | None:
    """Return what a replanning from `plan` should keep, or None if there is no plan."""
    if plan is None:
        if pinned:
            raise InputError("demands are pinned to the routes of an old plan. Give --from-plan.")
        return None
    require_explicit(plan, "to keep")
    instance = unfolding.instance
    pinned = unfolding.names_of(pinned)
    unknown = set(pinned) - {demand.id for demand in instance.demands}
    if unknown:
        name = quoted(min(unknown))
        raise InputError(f"demand {name} is to be pinned, but is not in the instance. Correct the name.")
    plan = unfolding.unfolded(plan)
    matched = match_old_plan(instance, plan)
    if matched.is_renamed:
        _log.info(
            "Note: ids that come from row numbers have shifted, so the old routes were matched by their nodes. "
            "To tell apart rows with the same ends for certain, give them ids."
        )
    all_pinned = frozenset(pinned).union(demand.id for demand in instance.demands if demand.pinned)
    return OldPlan(matched, all_pinned, plan.recovery)


def with_old_plan(problem: Problem, old: OldPlan, is_wide_enough: Callable[[Link, Number], bool]) -> Problem:
    """Return the problem with the old routes that could be kept: those that are admissible, on links wide enough."""
    kept: dict[int, tuple[int, ...]] = {}
    pinned = []
    for position, demand in enumerate(problem.instance.demands):
        if demand.id not in old.matched.routes:
            continue
        ways = _admissible_ways(problem.network, demand, old.matched.routes[demand.id])
        if ways and all(is_wide_enough(link, amount) for link, amount in _amounts(problem.network, demand, ways)):
            kept[position] = sum(ways, ())
        if demand.id in old.pinned:
            pinned.append(position)
            if position not in kept:
                name = quoted(demand.id)
                raise InputError(f"demand {name} is pinned, but its old route can no longer carry it. Unpin it.")
    return problem.with_old_routes(kept, pinned)


def warm_start(problem: Problem, plan: Plan) -> Routes:
    """Return the routes of a plan to start from. They may overload the network, and leave demands out.

    Under constraints, a route that its demand cannot take is dropped. Without any, it shows that the plan is not one
    for this instance, and is refused.
    """
    instance = problem.instance
    old = match_old_plan(instance, plan)
    faults = [f"Demand {quoted(name)} is not in the instance." for name in old.unmatched]
    link_ids = {link.id for link in instance.links}
    usable = {}
    for position, demand in enumerate(instance.demands):
        route = old.routes.get(demand.id)
        if route is None:
            continue
        ways = _ways_of(problem.network, demand, route)
        if ways is not None and not demand.protection:
            ways = ways[:1]
        if ways is not None and is_admissible(problem.network, demand, ways):
            usable[position] = sum(ways, ())
        else:
            is_broken = not link_ids.issuperset(route.links)
            fault = "takes a link that does not exist" if is_broken else "is no path between its ends"
            faults.append(f"The route of demand {quoted(old.old_ids[demand.id])} {fault}.")
    if faults and not is_constrained(instance):
        raise InputError(f"the plan to start from is not one for this instance. {faults[0]}")
    return problem.routed(usable)


def _amounts(network: ExactNetwork, demand: Demand, ways: Ways) -> list[tuple[Link, Number]]:
    """Return each link of a route, with the most that the demand takes of it in either direction."""
    return [(network.links[arc], amount) for way in ways for arc, amount in network.takings(demand, way).items()]


def _admissible_ways(network: ExactNetwork, demand: Demand, route: Route) -> Ways | None:
    """Return the arcs of an old route, if it passes the nodes that it did and keeps the demand's constraints."""
    ways = _ways_of(network, demand, route)
    if ways is None or not is_admissible(network, demand, ways):
        return None
    source = network.position[demand.source]
    for named, arcs in zip(route.ways, ways, strict=True):
        if named.nodes and list(map(network.position.get, named.nodes)) != network.nodes_of(source, arcs):
            return None
    return ways


def _ways_of(network: ExactNetwork, demand: Demand, route: Route) -> Ways | None:
    """Return the arcs of a route and its backup, if all their links still lead on from the demand's source."""
    ways = []
    for named in route.ways:
        arcs = network.arcs_of(demand.source, named.links)
        if arcs is None:
            return None
        ways.append(arcs)
    return tuple(ways)
