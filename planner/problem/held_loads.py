"""What each link must hold: its load in its own worst scenario, in the instance's exact numbers.

With nothing down, a link carries all routes and all dedicated backups. A failure changes that in one of two ways. Under
shared protection it adds the backups that it calls on. Under restoration the demands that it cuts give up all that they
hold, and take their new routes.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from planner.problem.elements import Element, elements_of, is_protected_against
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand
from planner.problem.route_loads import loads_along
from planner.problem.routes import Recovery, Route
from planner.problem.scenarios import bandwidth_in, is_shared
from planner.problem.vpns import Hose

Way = tuple[Demand, Sequence[str]]  # a demand, and the links of one of its paths or trees


class HeldLoad(NamedTuple):
    """A load, and the failure and the period in which it first occurs."""

    load: Number
    failure: str | None = None
    period: str | None = None


class _Change(NamedTuple):
    """The ways that carry traffic in a failure and not before it, and those that do no longer."""

    failure: Element
    taken: list[Way]
    given_up: list[Way]


def held_loads(instance: Instance, routes: Sequence[Route], recovery: Sequence[Recovery]) -> list[HeldLoad]:
    """Return the held load of each link of an unfolded instance, or of each direction. Call it within `exactly`."""
    ways = _Ways(instance, routes)
    changes = [*ways.shared_backups(), *ways.restorations(recovery)]
    at_all_times = list(ways.with_nothing_down())
    held: list[HeldLoad] = []
    for period in range(len(instance.periods)) or [None]:
        name = None if period is None else instance.periods[period]
        base = ways.loads(at_all_times, period)
        worst = [HeldLoad(base[arc], None, name) for arc in range(ways.arc_count)]
        for failure, taken, given_up in changes:
            freed = ways.loads(given_up, period)
            for arc, added in ways.loads(taken, period).items():
                load = base[arc] + added - freed[arc]
                if load > worst[arc].load:
                    worst[arc] = HeldLoad(load, str(failure), name)
        held = [new if new.load > old.load else old for old, new in zip(held or worst, worst, strict=True)]
    return held


class _Ways:
    """The routes of a plan, sorted by when they carry traffic."""

    def __init__(self, instance: Instance, routes: Sequence[Route]) -> None:
        demands = {demand.id: demand for demand in instance.demands}
        self._demands = demands
        self._routes = [(demands[route.demand], route) for route in routes]
        self._links = {link.id: link for link in instance.links}
        self._sides = 2 if instance.link_model == "duplex" else 1
        self._first_arc = {name: self._sides * position for position, name in enumerate(self._links)}
        self._elements = {link.id: elements_of(link) for link in instance.links}
        self.arc_count = self._sides * len(self._links)

    def with_nothing_down(self) -> Iterator[Way]:
        for demand, route in self._routes:
            yield from _held_at_all_times(demand, route)

    def shared_backups(self) -> Iterator[_Change]:
        called_on: dict[Element, list[Way]] = defaultdict(list)
        for demand, route in self._routes:
            if route.backup is not None and is_shared(demand):
                for failure in self._failures_cutting(route.links):
                    if is_protected_against(demand, failure):
                        called_on[failure].append((demand, route.backup.links))
        return (_Change(failure, backups, []) for failure, backups in called_on.items())

    def restorations(self, recovery: Sequence[Recovery]) -> Iterator[_Change]:
        given_up: dict[Element, list[Way]] = defaultdict(list)
        for demand, route in self._routes if recovery else ():
            for failure in self._failures_cutting(route.links):
                given_up[failure] += _held_at_all_times(demand, route)
        for entry in recovery:
            failure = Element(entry.kind, entry.element)
            taken: list[Way] = [(self._demands[route.demand], route.links) for route in entry.routes]
            yield _Change(failure, taken, given_up[failure])

    def loads(self, ways: Iterable[Way], period: int | None) -> dict[int, Number]:
        """Return what some ways put on each arc in a period."""
        loads: dict[int, Number] = defaultdict(int)
        first_arc = self._first_arc
        for demand, links in ways:
            bandwidth = bandwidth_in(demand, period)
            if self._sides == 1 and not isinstance(demand, Hose):
                for name in links:
                    loads[first_arc[name]] += bandwidth
                continue
            for name, forth, back in loads_along(demand, links, self._links, bandwidth):
                loads[first_arc[name]] += forth
                if self._sides > 1:
                    loads[first_arc[name] + 1] += back
        return loads

    def _failures_cutting(self, links: Sequence[str]) -> Iterable[Element]:
        return dict.fromkeys(element for name in links for element in self._elements[name])


def _held_at_all_times(demand: Demand, route: Route) -> Iterator[Way]:
    yield demand, route.links
    if route.backup is not None and not is_shared(demand):
        yield demand, route.backup.links
