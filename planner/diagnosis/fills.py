"""`diagnose` under growth: the year in which each tight cut fills, with and without a failure."""

from msgspec.structs import replace

from planner.algorithms.scenarios.preparation import problem_at_peaks, scenarios_of
from planner.checking.last_word import last_word
from planner.diagnosis.scenarios import tightest_cuts
from planner.problem.conditions import conditions_of
from planner.problem.growth import Growth
from planner.problem.instance import Instance
from planner.problem.plan import Bottleneck, Fill, Plan
from planner.problem.survival import Restoration, protection_of
from planner.problem.unfolding import Unfolding
from planner.runtime.clock import Clock

_OVERTIME = 1.0  # seconds
_DIGITS = 6  # of a time


def with_fills(instance: Instance, plan: Plan, growth: Growth, most: int, clock: Clock) -> Plan:
    """Return a diagnosis of `instance` with the years in which some `most` cuts fill, under its own conditions.

    All traffic grows alike, so the cuts that are tightest today are the first to fill. The failures are those that
    the plan survives, or else those of links.
    """
    planned = Unfolding(protection_of(plan).applied_to(conditions_of(plan).applied_to(instance))).instance
    restoration = Restoration(plan.survive or ("link",), plan.restore_priority or 0)
    late = clock.overtime(_OVERTIME)
    scenarios = scenarios_of(problem_at_peaks(planned, generous=True), restoration, late, generous=True)
    knows_the_exposed = not late.stopped()  # Without them, what must cross a cut in a failure is unknown.
    fills = []
    for intact, failed in tightest_cuts(scenarios, most, late):
        fills.append(_fill(intact, growth))
        if failed is None or not knows_the_exposed:
            continue
        if (failed.demand, failed.capacity) != (intact.demand, intact.capacity):
            fills.append(_fill(failed, growth))
    plan = last_word(instance, replace(growth.recorded_in(plan), fills=tuple(fills)))
    return replace(plan, stats=replace(plan.stats, seconds=round(clock.seconds(), _DIGITS)))


def _fill(cut: Bottleneck, growth: Growth) -> Fill:
    year = growth.first_year_above(cut.demand, cut.capacity)
    return Fill(cut.nodes, cut.links, cut.demand, cut.capacity, year, cut.failure, cut.period)
