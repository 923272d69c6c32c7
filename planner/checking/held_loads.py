"""What does each link hold in its own worst period and failure?

With nothing down it carries all routes and all dedicated backups. Shared protection adds the backups that a failure
calls on, and releases nothing. Under restoration, the demands that a failure cuts give up all that they hold.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from operator import add, attrgetter, sub

from planner.checking.claims import Claims
from planner.checking.failures import Failure, Failures, has_shared_backup, is_guarded
from planner.checking.hoses import is_uneven, takings_of
from planner.checking.periods import outage_errors
from planner.checking.recovery import Rerouting, examine_recovery, new_route_errors, of_new_route
from planner.checking.routes import BrokenRoute, Load, Steps, overload_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Backup, Plan, Route
from planner.problem.records import Demand

Amounts = Sequence[Number]  # one for each period
Takings = dict[int, Amounts]  # by the number of a capacity


def has_scenarios(instance: Instance, plan: Plan) -> bool:
    """Return whether a plan of an unfolded instance speaks of periods, or of loads that depend on a failure."""
    if instance.periods or plan.survive or plan.recovery or plan.exposed:
        return True
    return any(map(has_shared_backup, filter(attrgetter("shared"), instance.demands)))


def examine_held_loads(claims: Claims, instance: Instance, plan: Plan) -> "HeldLoads | None":
    """Examine a plan whose routes lead where they should, in every period and failure.

    Returns its held loads, or None if some new route does not lead where it should.
    """
    failures = Failures(instance)
    claims.errors += outage_errors(instance, plan)
    reroutings = examine_recovery(claims, instance, plan, failures)
    held = HeldLoads(instance, plan, failures, reroutings)
    if held.errors:
        claims.errors += held.errors
        return None
    claims.errors += new_route_errors(instance, reroutings)
    claims.errors += _connection_errors(instance, plan, reroutings)
    return held


class HeldLoads:
    """The loads of a plan in all its scenarios.

    Attributes:
        errors: A message for each new route that does not lead where it should.
        loads: The highest load on each capacity.
    """

    def __init__(self, instance: Instance, plan: Plan, failures: Failures, reroutings: Iterable[Rerouting]) -> None:
        self._periods = instance.periods
        self._varies = any(map(attrgetter("bandwidths"), instance.demands))
        self._steps = Steps(instance)
        self._demands = {demand.id: demand for demand in instance.demands}
        self._nothing = self._in_every_period(0)
        self.errors: list[str] = []
        self._held: dict[str, list[Takings]] = defaultdict(list)  # at all times, by demand
        called_on = self._sort_ways(plan, failures)
        self._base = _total(takings for own in self._held.values() for takings in own)
        self._worst: dict[int, tuple[Number, Failure | None, int]] = {}
        self._note(None, self._base)
        for failure, backups in called_on.items():
            self._note(failure, self._changed(backups, []))
        for rerouting in reroutings:
            given_up = [takings for name in rerouting.cut for takings in self._held[name]]
            self._note(rerouting.failure, self._changed(self._new_takings(rerouting), given_up))
        self.loads: list[Load] = [
            (arc, self._worst[pool][0] if pool in self._worst else 0) for pool, arc in enumerate(self._steps.pools)
        ]

    def overloads(self) -> Iterator[str]:
        """Yield a message for each capacity that is exceeded, with the failure and the period in which it is most."""
        for pool, (arc, load) in enumerate(self.loads):
            if load > arc.capacity:
                _, failure, period = self._worst[pool]
                when = "" if failure is None else f" with {failure.in_words()} down"
                if self._varies:
                    when += f" in period {quoted(self._periods[period])}"
                yield overload_of(arc, load, when)

    def _sort_ways(self, plan: Plan, failures: Failures) -> dict[Failure, list[Takings]]:
        """Note what each demand holds at all times. Returns the shared backups that each failure calls on."""
        called_on: dict[Failure, list[Takings]] = defaultdict(list)
        for route in plan.routes:
            demand = self._demands.get(route.demand)
            if demand is None:
                continue
            self._held[demand.id].append(self._takings(demand, route))
            if route.backup is None:
                continue
            backup = self._takings(demand, route.backup)
            if not has_shared_backup(demand):
                self._held[demand.id].append(backup)
                continue
            for failure in failures.cutting(route.links):
                if is_guarded(demand, failure):
                    called_on[failure].append(backup)
        return called_on

    def _new_takings(self, rerouting: Rerouting) -> Iterator[Takings]:
        for name, way in rerouting.taken.items():
            try:
                yield self._takings(self._demands[name], way)
            except BrokenRoute as fault:
                self.errors.append(of_new_route(name, rerouting.failure, str(fault)))

    def _takings(self, demand: Demand, way: Route | Backup) -> Takings:
        steps = self._steps.along(demand, way)
        takings: Takings = {}
        if is_uneven(demand):
            for pool, amount in takings_of(demand, [arc for _, _, arc in steps]).items():
                takings[self._steps.number_of[pool]] = self._in_every_period(amount)
            if not demand.bandwidths:
                return takings
        forth = demand.bandwidths or self._in_every_period(demand.bandwidth or 0)
        for _, number, _ in steps:
            takings[number] = forth
        return takings

    def _in_every_period(self, amount: Number) -> Amounts:
        return (amount,) * (len(self._periods) if self._varies else 1)

    def _changed(self, taken: Iterable[Takings], given_up: Iterable[Takings]) -> Takings:
        """Return the loads in a failure, on the capacities of which it takes anything. No other load rises."""
        freed = _total(given_up)
        loads: Takings = {}
        for pool, more in _total(taken).items():
            kept = map(sub, self._base.get(pool, self._nothing), freed.get(pool, self._nothing))
            loads[pool] = tuple(map(add, kept, more))
        return loads

    def _note(self, failure: Failure | None, loads: Takings) -> None:
        for pool, amounts in loads.items():
            peak = max(amounts)
            if pool not in self._worst or peak > self._worst[pool][0]:
                self._worst[pool] = peak, failure, amounts.index(peak)


def _total(ways: Iterable[Takings]) -> Takings:
    """Return what some ways take of each capacity together, period by period."""
    terms: dict[int, list[Amounts]] = defaultdict(list)
    for takings in ways:
        for pool, amounts in takings.items():
            terms[pool].append(amounts)
    return {pool: tuple(map(sum, zip(*own, strict=True))) for pool, own in terms.items()}


def _connection_errors(instance: Instance, plan: Plan, reroutings: Iterable[Rerouting]) -> Iterator[str]:
    """Yield a message for each link and failure in which new routes pass a limit on connections."""
    limits = {link.id: link.max_connections for link in instance.links if link.max_connections is not None}
    if not limits:
        return
    held = {route.demand: [link for way in route.ways for link in way.links if link in limits] for route in plan.routes}
    before = Counter(link for links in held.values() for link in links)
    for failure, cut, taken in reroutings:
        change = Counter(link for way in taken.values() for link in way.links if link in limits)
        change.subtract(link for name in cut for link in held[name])
        for link, more in change.items():
            if more > 0 and before[link] + more > limits[link]:
                has = f"Link {quoted(link)} has {before[link] + more} connections with {failure.in_words()} down"
                yield f"{has}, over its limit of {limits[link]}."
