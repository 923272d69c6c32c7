"""How many demands must leave their old routes."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction

from planner.checking.bounds.routing import Relaxation, price_of, route_takings
from planner.checking.constraints import constraint_errors, route_faults
from planner.checking.failures import Failures
from planner.checking.held_loads import HeldLoads
from planner.checking.network import Pool
from planner.checking.route_search import holds_it
from planner.checking.routes import BrokenRoute, Steps
from planner.problem.instance import Instance
from planner.problem.matching import match_old_plan
from planner.problem.numbers import Number
from planner.problem.plan import Backup, Plan, Route
from planner.problem.records import Demand, Link


class OldLoads:
    """The routes of an old plan that their demands could keep, each by itself. The other demands must move."""

    def __init__(self, instance: Instance, old: Plan) -> None:
        self._instance = instance
        self._links = {link.id: link for link in instance.links}
        self._steps = Steps(instance)
        self._capacities = {arc.pool: arc.capacity for arc in self._steps.pools}
        self._routes: list[Route] = []
        self._takings: dict[str, list[tuple[Pool, Number]]] = {}
        before = match_old_plan(instance, old).routes
        for demand in instance.demands:
            if demand.id in before:
                self._keep_if_possible(demand, _as_rival_would_keep(demand, before[demand.id], self._links))
        self._forced = len(before) - len(self._routes)

    def least_moves(self) -> Fraction:
        """Return the demands that must move, and the most that must leave any one limit which the others pass."""
        amounts: dict[Pool, list[Number]] = defaultdict(list)
        for takings in self._takings.values():
            for pool, amount in takings:
                amounts[pool].append(amount)
        kept = Plan(status="unknown", routes=tuple(self._routes))
        held = HeldLoads(self._instance, kept, Failures(self._instance), ()).loads
        leaving = [_fewest_to_remove(amounts[arc.pool], load - arc.capacity) for arc, load in held]
        connections = Counter(name for route in self._routes for way in route.ways for name in way.links)
        leaving += [count - (self._links[name].max_connections or count) for name, count in connections.items()]
        are_in_conflict = any(constraint_errors(self._instance, kept))
        return Fraction(self._forced + max([int(are_in_conflict), *leaving]))

    def least_moves_under(self, relaxation: Relaxation) -> Fraction:
        """Return the bound if each demand pays for its old route, or pays 1 for a move and takes its cheapest."""
        paid = relaxation.payments(holds_it, relaxation.prices)
        for name, takings in self._takings.items():
            if name in paid:
                paid[name] = min(price_of(takings, relaxation.prices), 1 + paid[name])
        return Fraction(self._forced + math.ceil(Fraction(sum(paid.values())) - relaxation.usable_worth()))

    def _keep_if_possible(self, demand: Demand, route: Route) -> None:
        try:
            takings = route_takings(self._steps, demand, route)
        except BrokenRoute:
            return
        is_too_wide = any(amount > self._capacities[pool] for pool, amount in takings)
        is_closed = any(self._links[name].max_connections == 0 for way in route.ways for name in way.links)
        if not (is_too_wide or is_closed or any(route_faults(demand, route, self._links))):
            self._routes.append(route)
            self._takings[demand.id] = takings


def _as_rival_would_keep(demand: Demand, old: Route, links: Mapping[str, Link]) -> Route:
    """Return the route that counts as no move: the same links, which in a tree may come in another order."""
    if not demand.targets:
        return Route(demand.id, old.links, backup=old.backup and Backup(old.backup.links))
    reached = {demand.source}
    ordered = []
    waiting = list(dict.fromkeys(old.links))
    while waiting:
        touching = (name for name in waiting if name in links and reached & {links[name].source, links[name].target})
        name = next(touching, None)
        if name is None:
            break
        reached |= {links[name].source, links[name].target}
        waiting.remove(name)
        ordered.append(name)
    return Route(demand.id, (*ordered, *waiting))


def _fewest_to_remove(amounts: list[Number], excess: Number) -> int:
    """Return how many of some amounts must go to make up for an excess."""
    removed = 0
    for amount in sorted(amounts, reverse=True):
        if excess <= 0:
            break
        excess -= amount
        removed += 1
    return removed
