"""A plan's routes on the network in service, arranged for the question of what a failure cuts."""

from collections import defaultdict
from collections.abc import Iterable

from planner.problem.elements import Element
from planner.problem.instance import Instance
from planner.problem.numbers import exactly
from planner.problem.plan import Plan, Route
from planner.problem.records import Demand
from planner.problem.scenarios import avoiding_outages, is_shared
from planner.problem.unfolding import Unfolding
from planner.survivability.cases import Case
from planner.survivability.exposure import Exposures
from planner.survivability.residuals import Residuals


class RoutesInUse:
    """The routes of a true plan, with VPNs and parts unfolded.

    Attributes:
        demands: The unfolded demands, by their ids. Each avoids the links that are down in a period of its traffic.
        routes: Their routes.
        residuals: What those leave with nothing down. A shared backup takes no bandwidth then.
    """

    def __init__(self, network: Instance, plan: Plan) -> None:
        self.unfolding = Unfolding(network)
        instance = avoiding_outages(self.unfolding.instance)
        plan = self.unfolding.unfolded(plan)
        self.demands = {demand.id: demand for demand in instance.demands}
        self.routes = plan.routes
        self.exposures = Exposures(instance)
        self.residuals = Residuals(instance)
        self._survived = plan.survive
        self._recovery = {Element(entry.kind, entry.element): entry.routes for entry in plan.recovery}
        self._routes_over: dict[str, list[int]] = defaultdict(list)
        with exactly():
            for position, route in enumerate(self.routes):
                demand = self.demands[route.demand]
                self.residuals.take(demand, route.links)
                if route.backup is not None:
                    self.residuals.take(demand, route.backup.links, is_idle=is_shared(demand))
                for name in route.links:
                    self._routes_over[name].append(position)

    def cut_by(self, links: Iterable[str]) -> list[tuple[Demand, Route]]:
        """Return the demands whose routes take any of these links, with those routes, in the plan's order."""
        positions = {position for name in links for position in self._routes_over.get(name, ())}
        routes = (self.routes[position] for position in sorted(positions))
        return [(self.demands[route.demand], route) for route in routes]

    def covers(self, case: Case) -> bool:
        """Return whether the plan is made to survive a failure."""
        return len(case.elements) == 1 and case.elements[0].kind in self._survived

    def recovery_in(self, element: Element) -> dict[str, Route]:
        """Return the plan's new routes in a single failure, by their demands."""
        return {route.demand: route for route in self._recovery.get(element, ())}

    def left_out(self) -> list[Demand]:
        """Return the demands that have no route."""
        routed = {route.demand for route in self.routes}
        return [demand for demand in self.demands.values() if demand.id not in routed]


def ends_at(demand: Demand, nodes: set[str]) -> bool:
    """Return whether one of the nodes is an end or a site of a demand."""
    return bool(nodes) and not nodes.isdisjoint((demand.source, demand.target, *demand.targets))


def has_whole_backup(route: Route, case: Case) -> bool:
    """Return whether a route has a backup that a failure does not cut."""
    return route.backup is not None and case.links.isdisjoint(route.backup.links)
