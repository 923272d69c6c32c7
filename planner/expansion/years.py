"""`expand` under growth: what to buy in which year.

The last year is planned first, from today's network, so the total is that of one expansion and nothing is bought that
a later year has no use for. Each earlier year then takes the cheapest part of what the next one has. The next year's
routes always fit that, so a circuit moves only where it lets enough purchases wait.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from planner.checking.last_word import last_word
from planner.engine.run import Run
from planner.expansion.instalments import beyond, needed_of, offering_only
from planner.problem.errors import InputError
from planner.problem.growth import Growth
from planner.problem.instance import Instance
from planner.problem.loads import plan_usage
from planner.problem.matching import match_old_plan
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Addition, Plan, Route, Year
from planner.problem.records import Demand
from planner.problem.unfolding import Unfolding

_SHARE_FOR_THE_LAST_YEAR = 0.5  # of the time. It decides the total
_SHARE_FOR_A_BOUND = 0.2  # of an earlier year's time
_WORTH_OF_ALL_MOVES = Fraction(1, 10)  # of a total: moving a tenth of the circuits must put off a hundredth
_DIGITS = 6  # of a time


class _Stage(NamedTuple):
    """A year with the routes of `plan`. Its `additions` are all since today, and with routing they cost `total`."""

    plan: Plan
    additions: tuple[Addition, ...]
    total: Number
    bound: Number = 0


class YearlyTerms(NamedTuple):
    """`expand` plans one year under all other options. Year 0 follows the `old` plan, whose `pinned` routes stay."""

    expand: Callable[..., Plan]
    old: Plan | None = None
    pinned: Collection[str] = ()


def expand_by_year(instance: Instance, growth: Growth, terms: YearlyTerms, run: Run) -> Plan:
    """Return the checked plan of all years."""
    years = _Years(instance, growth, terms, run)
    met, plan = years.last_met()
    stages = years.up_to(*met) if met else []
    plan = replace(growth.recorded_in(plan), years=tuple(years.listed(stages)))
    plan = last_word(instance, plan)
    stopped = plan.stats.stopped or (run.clock.stopped() if plan.status == "feasible" else None)
    return replace(plan, stats=replace(plan.stats, seconds=round(run.clock.seconds(), _DIGITS), stopped=stopped))


class _Years:
    def __init__(self, instance: Instance, growth: Growth, terms: YearlyTerms, run: Run) -> None:
        self._in_year = partial(growth.in_year, instance)
        self._last_year = growth.last_year
        self._expand, self._old, self._pinned = terms
        self._run = run
        self._unfolding = Unfolding(instance)

    def last_met(self) -> tuple[tuple[int, Plan] | None, Plan]:
        """Return the last year that can be met with its plan, and the plan of the next year, or else that one again.

        Traffic only grows, so a bisection finds it.
        """
        met: tuple[int, Plan] | None = None
        earliest, latest = 0, self._last_year  # of the years that are open
        year = latest
        unmet: Plan | None = None
        while earliest <= latest:
            run = self._run.for_share(_SHARE_FOR_THE_LAST_YEAR)
            plan = self._planned(self._in_year(year), year, run, from_plan=self._old, pinned=self._pinned)
            if plan.status == "feasible":
                met, earliest = (year, plan), year + 1
            else:
                unmet, latest = plan, year - 1
            year = (earliest + latest + 1) // 2
        return met, unmet or plan

    def up_to(self, last: int, plan: Plan) -> list[_Stage]:
        """Return the stages from year 0 to the `last`, which has this plan."""
        assert plan.objective is not None
        stages = [_Stage(plan, plan.additions or (), plan.objective.value or 0, plan.objective.bound or 0)]
        for year in reversed(range(last)):
            stages.insert(0, self._before(stages[0], year, self._run.for_share(1 / (year + 1))))
        for year in range(1, last):
            stages[year] = self._unmoved(stages[year], year, stages[year - 1].plan)
        return stages

    def listed(self, stages: Sequence[_Stage]) -> Iterator[Year]:
        """Yield what each stage adds to the one before it."""
        bought: tuple[Addition, ...] = ()
        before = self._old
        bound: Number = 0
        for year, stage in enumerate(stages):
            additions = beyond(stage.additions, bought)
            with exactly():
                cost = sum(addition.cost for addition in additions)
            bound = min(stage.total, max(bound, stage.bound))
            moved = () if before is None else self._moved(before, stage.plan)
            routing = stage.plan.routes, stage.plan.recovery, stage.plan.exposed
            yield Year(year, additions, cost, stage.total, bound, moved, *routing)
            bought, before = stage.additions, stage.plan

    def _before(self, later: _Stage, year: int, run: Run) -> _Stage:
        """Return the cheapest stage that is found for a year within the additions of the next."""
        instance = replace(self._in_year(year), routes=later.plan.routes, recovery=later.plan.recovery)
        best = _stage(instance, later.plan, later.additions)
        if best is None:
            raise InputError("--growth is finer than the last digit of a demand's parts. Give a larger one.")
        bound = self._bound(instance, year, run.for_share(_SHARE_FOR_A_BOUND)) if best.total else 0
        start = self._old if year == 0 and self._old is not None else later.plan
        # The first offers come in coarse steps, so any time that is left goes to the true ones.
        for offers in (offering_only(instance, later.additions), instance):
            is_within_gap = float(best.total) * (1 - run.options.gap) <= bound
            may_save_moves = best.plan is later.plan and bool(self._moved(start, best.plan))
            if run.clock.stopped() or (is_within_gap and not may_save_moves):
                break
            plan = self._planned(offers, year, run, from_plan=start, pinned=self._pinned)
            is_usable = plan.status == "feasible" and self._keeps_pins(plan, later.plan)
            found = _stage(instance, plan, later.additions) if is_usable else None
            if found and self._rank(found, start) < self._rank(best, start):
                best = found
        return best._replace(bound=bound)

    def _bound(self, instance: Instance, year: int, run: Run) -> Number:
        """Return a bound on the cost of any expansion for a year's traffic."""
        objective = None if run.clock.stopped() else self._planned(instance, year, run).objective
        return 0 if objective is None else objective.bound or 0

    def _unmoved(self, stage: _Stage, year: int, earlier: Plan) -> _Stage:
        """Return the stage with the routes of the year before, if those still fit it and cost no more."""
        if earlier.routes == stage.plan.routes:
            return stage
        kept = _stage(self._in_year(year), earlier, stage.additions)
        if kept is None:
            return stage
        with exactly():
            total = kept.total + sum(addition.cost for addition in beyond(stage.additions, kept.additions))
        return stage._replace(plan=earlier, total=total) if total <= stage.total else stage

    def _planned(self, instance: Instance, year: int, run: Run, **replanning: object) -> Plan:
        def tell(text: str) -> None:
            if run.on_progress:
                run.on_progress(f"year {year}: {text}")

        seconds = max(0.0, run.clock.limit - run.clock.seconds())
        return self._expand(instance, time_limit=seconds, on_progress=tell, **replanning)

    def _keeps_pins(self, plan: Plan, later: Plan) -> bool:
        """Return whether every pinned demand keeps its route. The old plan holds only those that it has."""
        pinned = {demand.id for demand in self._unfolding.instance.demands if demand.pinned}
        return pinned.union(self._unfolding.names_of(self._pinned)).isdisjoint(self._moved(plan, later))

    def _rank(self, stage: _Stage, start: Plan) -> tuple[Fraction, int]:
        """Return a stage's total with a surcharge for its moves, and those. The least is the best."""
        moves = len(self._moved(start, stage.plan))
        surcharge = _WORTH_OF_ALL_MOVES * moves / max(1, len(stage.plan.routes))
        return Fraction(stage.total) * (1 + surcharge), moves

    def _moved(self, old: Plan, new: Plan) -> tuple[str, ...]:
        unfolding = self._unfolding
        demands = {demand.id: demand for demand in unfolding.instance.demands}
        before = match_old_plan(unfolding.instance, unfolding.unfolded(old)).routes
        kept = (route for route in unfolding.unfolded(new).routes if route.demand in before)
        return tuple(route.demand for route in kept if _differ(demands[route.demand], before[route.demand], route))


def _stage(instance: Instance, plan: Plan, additions: Sequence[Addition]) -> _Stage | None:
    """Return the stage in which the plan's routes carry a year's traffic on part of `additions`, if they can."""
    loads = plan_usage(instance, plan)
    needed = needed_of(additions, loads, plan.headroom or 1)
    if needed is None:
        return None
    with exactly():
        routing = sum(entry.load * (entry.link.routing_cost or 0) for entry in loads)
        return _Stage(plan, needed, routing + sum(addition.cost for addition in needed))


def _differ(demand: Demand, old: Route, new: Route) -> bool:
    if demand.targets:
        return set(old.links) != set(new.links)
    is_reversed = bool(old.nodes and new.nodes) and old.nodes[0] != new.nodes[0]
    return is_reversed or [way.links for way in old.ways] != [way.links for way in new.ways]
