"""The worst load of each link over the failures that are tried."""

from collections.abc import Iterable
from typing import NamedTuple

from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly, ratio
from planner.survivability.residuals import Residuals
from planner.survivability.results import WorstLoad

_NOTHING_DOWN = -1  # comes before the number of any failure


class Low(NamedTuple):
    """The least that was left of an arc: in the failure of this `number` and name, and in this period."""

    free: Number
    number: int
    failure: str | None
    period: int


def lows_before_any_failure(residuals: Residuals) -> list[Low]:
    """Return the low of each arc with nothing down."""
    return [Low(min(free), _NOTHING_DOWN, None, free.index(min(free))) for free in residuals.free]


def lower(lows: list[Low], residuals: Residuals, number: int, failure: str) -> None:
    """Put a failure into the `lows` of the arcs on which it leaves less than any before it."""
    for arc, least in enumerate(map(min, residuals.free)):
        if least < lows[arc].free:
            lows[arc] = Low(least, number, failure, residuals.free[arc].index(least))


def worst_loads(built: Instance, residuals: Residuals, lows: Iterable[list[Low]]) -> tuple[WorstLoad, ...]:
    """Return the worst load of each link, the fullest first.

    Args:
        built: The instance with its true capacities.
        residuals: What is left with nothing down, of the capacity that may be used.
        lows: Those of each batch of failures. Of failures that are as bad as each other, the first is named.
    """
    lowest = [min(found) for found in zip(lows_before_any_failure(residuals), *lows, strict=True)]
    loads = []
    for link in built.links:
        arc = min(residuals.arcs_of(link), key=lowest.__getitem__)
        usable, source, target = residuals.arcs[arc]
        low = lowest[arc]
        with exactly():
            load = (usable.capacity or 0) - low.free
        capacity = link.capacity or 0
        period = built.periods[low.period] if built.periods and load else None
        loads.append(WorstLoad(link.id, source, target, load, capacity, ratio(load, capacity), low.failure, period))
    return tuple(sorted(loads, key=lambda worst: -worst.utilization))
