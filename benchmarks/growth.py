"""Buying by year with the last year in view, beside buying what is cheapest in each year."""

from collections.abc import Iterator
from pathlib import Path

import planner
from benchmarks.common import Figure, read_sndlib
from planner.problem.growth import growth_for

_GROWTH = growth_for(0.3, 5)
_SECONDS = 30  # for all years


def growth(data: Path) -> Iterator[Figure]:
    for name in ("polska", "pdh", "geant", "germany50"):
        instance = read_sndlib(data, name)
        plan = planner.expand(instance, growth=_GROWTH.rate, years=_GROWTH.last_year, time_limit=_SECONDS)
        first, total, moves = _year_by_year(instance)
        measured = (
            f"total {plan.objective.value:,.0f} against {total:,.0f}, gap {plan.objective.gap:.1%}; "
            f"year 0 {plan.years[0].cost:,.0f} against {first:,.0f}; "
            f"{sum(len(year.moved) for year in plan.years):,} moves against {moves:,}"
        )
        work = f"{name}, 30% for 5 years, {_SECONDS} s"
        yield Figure(work, measured, "no dearer than year by year", plan.objective.value <= total)


def _year_by_year(instance: planner.Instance) -> tuple[float, float, int]:
    """Return the cost of year 0, that of all years, and the moves, if no year looks ahead."""
    years = range(_GROWTH.last_year + 1)
    plan = None
    costs = []
    moves = 0
    for year in years:
        plan = planner.expand(_GROWTH.in_year(instance, year), from_plan=plan, time_limit=_SECONDS / len(years))
        instance = planner.upgraded(instance, plan)
        costs.append(plan.objective.value)
        moves += len(plan.changes.moved) if plan.changes else 0
    return costs[0], sum(costs), moves
