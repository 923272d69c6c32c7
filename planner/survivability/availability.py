"""Each service's availability, from the failures of links that were tried. Links fail independently.

A *state* is a set of links that are down while all others are up. Few states are tried, but two facts hold in all:

- A demand is carried if its route is whole, or its dedicated backup. That bounds the downtime from above.
- A demand is down if a link is down to which it is exposed. That bounds the downtime from below.

The states that were tried then move each bound toward the other. With all states tried and decided, the two meet.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from planner.problem.plan import Route
from planner.problem.records import Demand, Link
from planner.problem.scenarios import is_shared
from planner.problem.unfolding import OF_PARTS
from planner.survivability.cases import Case
from planner.survivability.results import Availability, Failure
from planner.survivability.routes_in_use import RoutesInUse, has_whole_backup

MINUTES_A_YEAR = 365.25 * 24 * 60

_DIGITS = 12  # of a share. Sums of floats are good to about 15.
_DIGITS_OF_MINUTES = 6


class Chances:
    """The chances that links are down. A link with no `availability`, or one that no route may take, never counts."""

    def __init__(self, links: Sequence[Link]) -> None:
        self._up = {
            link.id: float(link.availability)
            for link in links
            if link.availability is not None and link.max_connections != 0
        }
        self._never_up = {name for name, up in self._up.items() if not up}
        self._all_others_up = math.prod(filter(None, self._up.values()))

    def of_any(self, links: Iterable[str]) -> float:
        """Return the chance that at least one of the links is down."""
        return 1 - math.prod(self._up.get(name, 1.0) for name in sorted(links))

    def of_state(self, case: Case) -> float:
        """Return the chance that just the links of a failure are down."""
        return self._all_others_up * self.odds(case) if self._never_up <= case.links else 0.0

    def odds(self, case: Case) -> float:
        """Return the odds of a failure against its links being up. Nodes and risk groups have no figure, and get 0."""
        if any(element.kind != "link" for element in case.elements):
            return 0.0
        return math.prod(1 / self._up.get(name, 1.0) - 1 for name in sorted(case.links - self._never_up))


@dataclass(eq=False)
class _Service:
    """What is known of the states in which a service is down.

    Attributes:
        links: Those of all its routes.
        fatal: Those without which it is down, whatever else is.
        at_risk: The expected number of its demands that have neither a whole route nor a whole dedicated backup, less
            what the states that were tried show to be too many.
        saved: The chance of the states that were tried in which it is cut, and carried all the same.
        down: The chance of the states that were tried in which it is down, though no fatal link is.
    """

    name: str
    is_left_out: bool = False
    links: set[str] = field(default_factory=set)
    fatal: set[str] = field(default_factory=set)
    at_risk: float = 0.0
    saved: float = 0.0
    down: float = 0.0


def availabilities(in_use: RoutesInUse, tried: Collection[tuple[Case, Failure]]) -> tuple[Availability, ...]:
    """Return the bounds for each service, the lowest first. There are none if no link has an `availability`."""
    links = in_use.residuals.instance.links
    if all(link.availability is None for link in links):
        return ()
    chances = Chances(links)
    services = _services(in_use, chances)
    for case, failure in tried:
        if failure.kind == "link":
            _note_fatal_link(in_use, services, case, failure)
    for case, failure in tried:
        if chance := chances.of_state(case):
            _note_state(in_use, services, case, failure, chance)
    bounds = [_bounds(service, chances) for service in dict.fromkeys(services.values())]
    return tuple(sorted(bounds, key=lambda one: (one.at_least, one.at_most)))


def _services(in_use: RoutesInUse, chances: Chances) -> dict[str, _Service]:
    """Return the service of each unfolded demand, with what its routes alone say."""
    named: dict[tuple[bool, str], _Service] = {}
    services = {}
    for demand in in_use.demands.values():
        service = None if (demand.service or "").endswith(OF_PARTS) else demand.service
        name = service or in_use.unfolding.whole_of(demand.id)
        services[demand.id] = named.setdefault((service is None, name), _Service(name))
    for demand in in_use.left_out():
        services[demand.id].is_left_out = True
    for route in in_use.routes:
        ways = (route,) if is_shared(in_use.demands[route.demand]) else route.ways
        services[route.demand].links.update(route.links)
        services[route.demand].at_risk += math.prod(chances.of_any(way.links) for way in ways)
    return services


def _note_fatal_link(in_use: RoutesInUse, services: dict[str, _Service], case: Case, failure: Failure) -> None:
    exposed, unrestored = set(failure.exposed), set(failure.unrestored)
    for demand, route in in_use.cut_by(case.links):
        name = in_use.unfolding.whole_of(demand.id)
        if name in exposed or (name in unrestored and route.backup is None):
            services[demand.id].fatal |= case.links


def _note_state(
    in_use: RoutesInUse, services: dict[str, _Service], case: Case, failure: Failure, chance: float
) -> None:
    down, undecided = {*failure.lost, *failure.unrestored}, set(failure.undecided)
    cut: dict[_Service, set[str]] = defaultdict(set)
    at_risk: Counter[_Service] = Counter()
    for demand, route in in_use.cut_by(case.links):
        cut[services[demand.id]].add(in_use.unfolding.whole_of(demand.id))
        at_risk[services[demand.id]] += _is_at_risk(demand, route, case)
    for service, names in cut.items():
        is_down = not names.isdisjoint(down)
        may_be_down = is_down or not names.isdisjoint(undecided)
        service.at_risk -= chance * (at_risk[service] - may_be_down)
        if not may_be_down:
            service.saved += chance
        if is_down and service.fatal.isdisjoint(case.links):
            service.down += chance


def _is_at_risk(demand: Demand, route: Route, case: Case) -> bool:
    return is_shared(demand) or not has_whole_backup(route, case)


def _bounds(service: _Service, chances: Chances) -> Availability:
    least = chances.of_any(service.fatal) + service.down
    most = min(chances.of_any(service.links) - service.saved, service.at_risk)
    if service.is_left_out:
        least = most = 1.0
    least, most = round(least, _DIGITS), round(max(least, most), _DIGITS)
    minutes = (round(share * MINUTES_A_YEAR, _DIGITS_OF_MINUTES) for share in (least, most))
    return Availability(service.name, round(1 - most, _DIGITS), round(1 - least, _DIGITS), *minutes)
