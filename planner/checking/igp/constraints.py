"""Does every share of a demand keep its filters and limits?

Each constraint is a weight on arcs with a limit on its sum along a path: hops, delay, or the links that a filter
closes, of which a path may have none.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from operator import attrgetter

from planner.checking.constraints import LIMITS, UNCONSTRAINED
from planner.checking.filters import FILTERS, filters_of
from planner.checking.igp.demands import Leg
from planner.checking.igp.routers import Routers
from planner.problem.numbers import Number
from planner.problem.records import Demand

_constraints_of = attrgetter(*FILTERS, *LIMITS)


def constrained_among(demands: Sequence[Demand]) -> set[int]:
    """Return the positions of the demands that have a filter or a limit."""
    none = _constraints_of(UNCONSTRAINED)
    return {position for position, own in enumerate(map(_constraints_of, demands)) if own != none}


class WorstPaths:
    """Holds demands to their constraints under one state of the IGP."""

    def __init__(self, routers: Routers) -> None:
        self._routers = routers
        self._known: dict[tuple[str, object, int], dict[int, Number]] = defaultdict(dict)  # by weight and target

    def broken(self, demand: Demand, legs: Sequence[Leg]) -> Iterator[str]:
        """Yield the fields of a demand that some path along its legs breaks."""
        for field, value in filters_of(demand):
            if self._heaviest(legs, field, value):
                yield field
        for field in LIMITS:
            limit = getattr(demand, field)
            if limit is not None and self._heaviest(legs, field, None) > limit:
                yield field

    def _heaviest(self, legs: Sequence[Leg], field: str, value: object) -> Number:
        weight = partial(self._weight, field, value)
        total: Number = 0
        for start, end, arc in legs:
            if arc is None:
                total += self._routers.heaviest(start, end, weight, self._known[field, value, end])
            else:
                total += weight(arc)
        return total

    def _weight(self, field: str, value: object, arc: int) -> Number:
        link = self._routers.topology.arcs[arc].link
        if field == "max_hops":
            return 1
        if field == "max_delay":
            return link.delay or 0
        return int(FILTERS[field](value, link))
