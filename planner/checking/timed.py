"""Do the routes keep their times, and fit in every slot?"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate

from planner.checking.calendar import Calendar, Span
from planner.checking.network import Arc, arcs_of
from planner.checking.routes import Walk
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain, to_amount
from planner.problem.plan import Plan, Route
from planner.problem.records import Demand
from planner.problem.timing import timing_of


class TimedWalk(Walk):
    """Every route, followed in space and then in time. `finishes` has the slot by which each has arrived."""

    def __init__(self, instance: Instance, plan: Plan, calendar: Calendar) -> None:
        self._any_length = plan.request is not None and plan.request.longest
        super().__init__(instance, plan)
        self._calendar, self._guard = calendar, instance.guard_slots or 0
        self._spans: dict[tuple[str, int], list[Span]] = defaultdict(list)
        self._arcs = {(arc.link.id, arc.start): arc for arc in arcs_of(instance)}
        self.finishes: dict[str, int] = {}
        demands = {demand.id: demand for demand in instance.demands}
        for route in () if self.errors else plan.routes:
            try:
                if route.demand in demands and (error := self._time(demands[route.demand], route)):
                    self.errors.append(f"The route of demand {quoted(route.demand)} {error}.")
            except InputError as fault:
                self.errors.append(f"In the route of demand {quoted(route.demand)}, {fault}")

    def overloads(self) -> Iterator[str]:
        pools = {arc.pool: arc for arc in self._arcs.values()}
        for pool, spans in self._spans.items():
            for slot, _, free, load in self._calendar.spans(pools[pool], spans):
                if load > free:
                    yield f"Link {quoted(pool[0])} carries {plain(load)} in slot {slot}, where {plain(free)} is free."
                    break

    def peaks(self) -> Iterator[tuple[str, Number]]:
        """For each capacity, its link and the most that is taken of it in one slot, reservations included."""
        for pool, arc in {arc.pool: arc for arc in self._arcs.values()}.items():
            spans = self._calendar.spans(arc, self._spans.get(pool, ()))
            yield pool[0], max((arc.capacity - free + load for *_, free, load in spans), default=0)

    def _time(self, demand: Demand, route: Route) -> str | None:
        timing, node, arcs = timing_of(demand, self._calendar.horizon), demand.source, list[Arc]()
        for name in route.links:
            arcs.append(self._arcs[name, node])
            node = arcs[-1].end
        *offsets, travel = accumulate((arc.link.delay_slots or 0 for arc in arcs), initial=0)
        if (start := route.start) is None:
            return "has no start"
        pinned = demand.start is not None if self._any_length else timing.pinned
        if start < timing.earliest or (pinned and start != timing.earliest):
            return f"starts in slot {start}, but must start {'in' if pinned else 'no sooner than'} {timing.earliest}"
        duration = max(1, timing.deadline - start - travel) if timing.kind == "open" else timing.duration
        if self._any_length:
            duration = max(1, route.duration or 0)
        rates = [to_amount(rate, "a rate") for rate in route.rates]
        if demand.volume is not None and (rates or timing.kind == "varying"):
            if sum(rates) < demand.volume:
                return f"sends {plain(sum(rates))} of a volume of {plain(demand.volume)}"
            if demand.bandwidth is not None and set(rates) != {demand.bandwidth}:
                return f"does not keep to its rate of {plain(demand.bandwidth)}"
            duration = max(1, len(rates))
        elif rates and (len(rates) != duration or min(rates) < (demand.bandwidth or 0)):
            return "has rates that fall short of its bandwidth or differ from its duration"
        if route.duration not in (None, duration):
            return f"lasts {route.duration} slots, not {duration}"
        self.finishes[demand.id] = start + duration + travel
        if start + duration + travel > timing.deadline:
            return f"arrives by slot {start + duration + travel}, after its deadline of {timing.deadline}"
        held = self._held(rates) if rates else [(0, duration + self._guard, demand.bandwidth or 0)]
        for arc, offset in zip(arcs, offsets, strict=True):
            self._spans[arc.pool] += [(start + offset + first, start + offset + end, rate) for first, end, rate in held]
        return None

    def _held(self, rates: Sequence[Number]) -> list[Span]:
        """Each slot's rate stays held through the guard slots after it."""
        if len(set(rates)) == 1:
            return [(0, len(rates) + self._guard, rates[0])]
        slots = range(len(rates) + self._guard)
        return [(slot, slot + 1, max(rates[max(0, slot - self._guard) : slot + 1])) for slot in slots]
