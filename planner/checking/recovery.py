"""Does each demand that a survived failure cuts take its backup, get a new route, or truly have none to get?"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from planner.checking.claims import Claims, members
from planner.checking.constraints import constrained_demands, path_faults
from planner.checking.exposure import ExposureSearch
from planner.checking.failures import Failure, Failures, is_restored
from planner.checking.periods import avoiding_outages
from planner.checking.reachability import TOO_MANY_ROUTES
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Backup, Plan, Route
from planner.problem.records import Demand

_FIELDS = (
    *members("recovery", "kind", "element", "routes.demand", "routes.links", "routes.nodes"),
    *members("exposed", "demand", "kind", "element"),
)


class Rerouting(NamedTuple):
    """The ids of the demands that a failure cuts, and the way that each of them then takes, if any."""

    failure: Failure
    cut: Sequence[str]
    taken: Mapping[str, Route | Backup]


def examine_recovery(claims: Claims, instance: Instance, plan: Plan, failures: Failures) -> list[Rerouting]:
    """Examine who is listed in `recovery` and `exposed`. Returns what happens in each survived failure.

    The plan's routes must lead where they should. Its new routes are not followed here.
    """
    rule = _Rule(claims, instance, plan, failures)
    reroutings = list(rule.reroutings())
    rule.examine_exposures()
    claims.examine(_FIELDS)
    return reroutings


def new_route_errors(instance: Instance, reroutings: Sequence[Rerouting]) -> Iterator[str]:
    """Yield what the new routes break of their demands' constraints. They must lead where they should."""
    constrained = constrained_demands(instance)
    links = {link.id: link for link in instance.links}
    for failure, _, taken in reroutings:
        for name in filter(constrained.__contains__, taken):
            demand = constrained[name]
            via = () if demand.protection else demand.via
            for fault in path_faults(demand, [links[link] for link in taken[name].links], via):
                yield of_new_route(name, failure, fault)


def of_new_route(name: str, failure: Failure, fault: str) -> str:
    """Return the message for a fault of a demand's new route."""
    return f"With {failure.in_words()} down, the new route of demand {quoted(name)} {fault}."


class _Rule:
    def __init__(self, claims: Claims, instance: Instance, plan: Plan, failures: Failures) -> None:
        self._claims = claims
        self._instance = instance
        self._plan = plan
        self._failures = failures
        self._demands = {demand.id: demand for demand in instance.demands}
        self._routes = {route.demand: route for route in plan.routes if route.demand in self._demands}
        self._new_routes = self._listed_routes()
        self._exposed = self._listed_exposures()
        self._to_search: dict[Failure, list[str]] = defaultdict(list)

    def reroutings(self) -> Iterator[Rerouting]:
        """Yield what happens in each survived failure, and note what is false in that."""
        cut_by: dict[Failure, list[str]] = defaultdict(list)
        for name, route in self._routes.items() if self._plan.survive else ():
            for failure in self._failures.cutting(route.links):
                if failure.kind in self._plan.survive:
                    cut_by[failure].append(name)
        for failure in dict.fromkeys([*cut_by, *self._new_routes, *self._exposed]):
            cut = cut_by[failure]
            ways = {name: self._way_of(self._demands[name], failure) for name in cut}
            for name in self._new_routes[failure]:
                if name not in ways:
                    self._refute(failure, name, "has a new route, but no route that this cuts")
            self._to_search[failure] += [name for name in self._exposed[failure] if name not in ways]
            yield Rerouting(failure, cut, {name: way for name, way in ways.items() if way is not None})

    def examine_exposures(self) -> None:
        """Search for a route of each demand that goes without one in a failure. Call it after `reroutings`."""
        if not any(self._to_search.values()):
            return
        instance = avoiding_outages(self._instance)
        demands = {demand.id: demand for demand in instance.demands}
        search = ExposureSearch(instance, self._failures, thorough=self._claims.thorough)
        undecided = []
        for failure, names in self._to_search.items():
            answers = search.are_exposed([demands[name] for name in names], failure) if names else []
            for name, is_exposed in zip(names, answers, strict=True):
                if is_exposed is None:
                    undecided.append(f"demand {quoted(name)} is exposed to {failure.in_words()}")
                elif not is_exposed and name in self._exposed[failure]:
                    self._refute(failure, name, "is called exposed, but a route is left for it")
                elif not is_exposed:
                    self._refute(failure, name, "is cut, and has no new route")
        if undecided:
            others = f", like {len(undecided) - 1:,} more," if undecided[1:] else ""
            self._claims.doubts.append(f"That {undecided[0]}{others} cannot be confirmed: {TOO_MANY_ROUTES}")

    def _way_of(self, demand: Demand, failure: Failure) -> Route | Backup | None:
        """Return the way that a cut demand takes in a failure, and note what is false in that."""
        name = demand.id
        down = self._failures.links[failure]
        new = self._new_routes[failure].get(name)
        backup = self._routes[name].backup
        if backup is not None and not down.isdisjoint(backup.links):
            backup = None
        if new is None and backup is None:
            self._examine_loss(demand, failure)
            return None
        if name in self._exposed[failure]:
            self._refute(failure, name, "is called exposed, but has a route")
        if new is None:
            if self._claims.must_list_all:
                self._refute(failure, name, "must take its backup, but the recovery does not list that")
            return backup
        if backup is not None and new.links != backup.links:
            self._refute(failure, name, "must take its backup, but has another new route")
        elif backup is None and demand.pinned:
            self._refute(failure, name, "is pinned, but has a new route")
        elif not down.isdisjoint(new.links):
            fault = f"takes link {quoted(min(down.intersection(new.links)))}, which is then down"
            self._claims.errors.append(of_new_route(name, failure, fault))
        return new

    def _examine_loss(self, demand: Demand, failure: Failure) -> None:
        """Examine that a cut demand may go without a route. A pinned one is exposed by the cut itself."""
        if demand.id not in self._exposed[failure]:
            if not is_restored(demand, self._plan):
                return
            if self._claims.must_list_all:
                self._refute(failure, demand.id, "is cut, but neither has a new route nor is listed as exposed")
                return
        if not demand.pinned:
            self._to_search[failure].append(demand.id)

    def _listed_routes(self) -> dict[Failure, dict[str, Route]]:
        listed: dict[Failure, dict[str, Route]] = defaultdict(dict)
        for entry in self._plan.recovery:
            failure = Failure(entry.kind, entry.element)
            if failure in listed:
                self._claims.errors.append(f"The recovery lists {failure.in_words()} twice.")
            elif self._is_survived(failure, "The recovery"):
                routes = listed[failure]
                for route in entry.routes:
                    if route.demand in routes:
                        self._refute(failure, route.demand, "has two new routes")
                    if route.backup is not None:
                        self._claims.errors.append(of_new_route(route.demand, failure, "has a backup"))
                    routes[route.demand] = route
        return listed

    def _listed_exposures(self) -> dict[Failure, dict[str, None]]:
        listed: dict[Failure, dict[str, None]] = defaultdict(dict)
        for entry in self._plan.exposed:
            failure = Failure(entry.kind, entry.element)
            if not self._is_survived(failure, "The list of exposed demands"):
                continue
            if entry.demand not in self._demands:
                self._refute(failure, entry.demand, "is called exposed, but is not in the instance")
            elif entry.demand in listed[failure]:
                self._refute(failure, entry.demand, "is called exposed twice")
            else:
                listed[failure][entry.demand] = None
        return listed

    def _is_survived(self, failure: Failure, subject: str) -> bool:
        """Return whether a list may name this failure, and note it as false if not."""
        if failure not in self._failures.links:
            fault = "which is not in the instance"
        elif failure.kind not in self._plan.survive:
            fault = "but the plan does not say that it survives such a failure"
        else:
            return True
        self._claims.errors.append(f"{subject} names {failure.in_words()}, {fault}.")
        return False

    def _refute(self, failure: Failure, name: str, fault: str) -> None:
        self._claims.errors.append(f"With {failure.in_words()} down, demand {quoted(name)} {fault}.")
