"""The routes of a timed plan, followed through the slots. A backup has the start, duration and rates of its route."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from planner.checking.calendar import Calendar, Span
from planner.checking.network import Arc, Pool, arcs_of
from planner.checking.routes import Walk
from planner.checking.timing import Answer, Window, travel_of, window_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Plan, Route
from planner.problem.records import Demand


class _FalseTime(Exception):
    """What is wrong with a route's times or rates."""


class TimedWalk(Walk):
    """Every route, followed in space and then in time. `finishes` has the slot by which each has arrived."""

    def __init__(self, instance: Instance, plan: Plan, calendar: Calendar) -> None:
        super().__init__(instance, plan)
        self._has_any_length = plan.request is not None and plan.request.longest
        self._calendar = calendar
        self._guard = instance.guard_slots or 0
        self._spans: dict[Pool, list[Span]] = defaultdict(list)
        self._arcs = {(arc.link.id, arc.start): arc for arc in arcs_of(instance)}
        self._arc_of_pool = {arc.pool: arc for arc in self._arcs.values()}
        self.finishes: dict[str, int] = {}
        if self.errors:
            return
        demands = {demand.id: demand for demand in instance.demands}
        for route in plan.routes:
            try:
                if route.demand in demands:
                    self._load_slots(demands[route.demand], route)
            except _FalseTime as fault:
                self.errors.append(f"The route of demand {quoted(route.demand)} {fault}.")

    def overloads(self) -> Iterator[str]:
        """Yield a message for each capacity that is exceeded, with the first slot in which it is."""
        for pool, spans in self._spans.items():
            for slot, _, free, load in self._calendar.stretches(self._arc_of_pool[pool], spans):
                if load > free:
                    yield f"Link {quoted(pool[0])} carries {plain(load)} in slot {slot}, where {plain(free)} is free."
                    break

    def peaks(self) -> Iterator[tuple[str, Number]]:
        """Yield, for each capacity, its link and the most that is taken of it in one slot, reservations included."""
        for pool, arc in self._arc_of_pool.items():
            stretches = self._calendar.stretches(arc, self._spans.get(pool, ()))
            yield arc.link.id, max((arc.capacity - free + load for _, _, free, load in stretches), default=0)

    def answer_of(self, demand: Demand, route: Route) -> Answer:
        """Return a route that has been followed with no error, as its arcs and slots."""
        paths = self._paths_of(demand, route)
        start = route.start or 0
        return Answer(paths, start, self.finishes[demand.id] - start - max(map(travel_of, paths)))

    def _paths_of(self, demand: Demand, route: Route) -> list[Sequence[Arc]]:
        paths: list[Sequence[Arc]] = []
        for way in route.ways:
            node = demand.source
            arcs = []
            for name in way.links:
                arc = self._arcs[name, node]
                arcs.append(arc)
                node = arc.end
            paths.append(arcs)
        return paths

    def _load_slots(self, demand: Demand, route: Route) -> None:
        """Load the slots of a route and its backup, if its times and rates are true."""
        window = window_of(demand, self._calendar.horizon)
        paths = self._paths_of(demand, route)
        travel = max(map(travel_of, paths))
        start = self._start_of(demand, route, window)
        duration = self._duration_of(demand, route, window, window.deadline - start - travel)
        finish = start + duration + travel
        self.finishes[demand.id] = finish
        if finish > window.deadline:
            raise _FalseTime(f"arrives by slot {finish}, after its deadline of {window.deadline}")
        held = self._held(route.rates) if route.rates else [(0, duration + self._guard, demand.bandwidth or 0)]
        for path in paths:
            entered = start
            for arc in path:
                self._spans[arc.pool] += [(entered + first, entered + end, rate) for first, end, rate in held]
                entered += arc.travel

    def _start_of(self, demand: Demand, route: Route, window: Window) -> int:
        if route.start is None:
            raise _FalseTime("has no start")
        is_fixed = demand.start is not None if self._has_any_length else window.is_fixed
        if is_fixed and route.start != window.earliest:
            raise _FalseTime(f"starts in slot {route.start}, but must start in {window.earliest}")
        if route.start < window.earliest:
            raise _FalseTime(f"starts in slot {route.start}, but must start no sooner than {window.earliest}")
        return route.start

    def _duration_of(self, demand: Demand, route: Route, window: Window, slots_left: int) -> int:
        """Return for how long a route sends. `slots_left` is the most that its deadline allows."""
        rates = route.rates
        if min(rates, default=0) < 0:
            raise _FalseTime("has a negative rate")
        if self._has_any_length:
            duration = max(1, route.duration or 0)
        elif window.kind == "open":
            duration = max(1, slots_left)
        else:
            duration = window.duration
        if demand.volume is not None and (rates or window.kind == "varying"):
            if sum(rates) < demand.volume:
                raise _FalseTime(f"sends {plain(sum(rates))} of a volume of {plain(demand.volume)}")
            if demand.bandwidth is not None and set(rates) != {demand.bandwidth}:
                raise _FalseTime(f"does not keep to its rate of {plain(demand.bandwidth)}")
            duration = max(1, len(rates))
        elif rates and (len(rates) != duration or min(rates) < (demand.bandwidth or 0)):
            raise _FalseTime("has rates that fall short of its bandwidth or differ from its duration")
        if route.duration not in (None, duration):
            raise _FalseTime(f"lasts {route.duration} slots, not {duration}")
        return duration

    def _held(self, rates: Sequence[Number]) -> list[Span]:
        """Return what the rates hold of a link, from slot 0. Each stays held through the guard slots after it."""
        if len(set(rates)) == 1:
            return [(0, len(rates) + self._guard, rates[0])]
        slots = range(len(rates) + self._guard)
        return [(slot, slot + 1, max(rates[max(0, slot - self._guard) : slot + 1])) for slot in slots]
