"""Which demands are admitted together or not at all. A demand that is in no service counts as one of its own."""

from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import TypeVar

import numpy as np

from planner.problem.records import Demand
from planner.runtime.compiled import Floats, Ints, Marks, ints

Values = TypeVar("Values", Ints, Floats)


@dataclass(frozen=True)
class Services:
    """`leader` has, for each demand, the first demand of its service. It is empty if no service has two demands."""

    leader: Ints

    @property
    def exist(self) -> bool:
        """Whether some service has more than one demand."""
        return len(self.leader) > 0

    def totals(self, values: Values) -> Values:
        """Return for each demand the sum of `values` over its service."""
        return self._combined(np.add, values)

    def highest(self, values: Ints) -> Ints:
        """Return for each demand the highest of `values` in its service. None of them is negative."""
        return self._combined(np.maximum, values)

    def shared_out(self, values: Floats, shares: Floats) -> Floats:
        """Return `values` with each service's total dealt to its demands in proportion to `shares`, if it has any."""
        if not self.exist:
            return values
        all_shares = self.totals(shares)
        return np.where(all_shares > 0, self.totals(values) * shares / np.where(all_shares > 0, all_shares, 1), values)

    def completed(self, demands: Ints) -> Ints:
        """Return some demands together with all others of their services."""
        return np.flatnonzero(np.isin(self.leader, self.leader[demands])) if self.exist else demands

    def placed_in_part(self, is_left_out: Marks) -> Ints:
        """Return the demands that are placed, although another of their service is left out."""
        if not self.exist:
            return ints(0)
        return np.flatnonzero(np.isin(self.leader, self.leader[is_left_out]) & ~is_left_out)

    def side_by_side(self, queue: Ints) -> Ints:
        """Return the queue with the demands of each service moved up to its first."""
        return queue[self.first_places(queue).argsort(kind="stable")] if self.exist else queue

    def first_places(self, queue: Ints) -> Ints:
        """Return, for each place in a queue, the first place that has a demand of the same service."""
        if not self.exist:
            return np.arange(len(queue))
        _, first, service = np.unique(self.leader[queue], return_index=True, return_inverse=True)
        places: Ints = first[service]
        return places

    def _combined(self, operation: np.ufunc, values: Values) -> Values:
        if not self.exist:
            return values
        by_leader = np.zeros_like(values)
        operation.at(by_leader, self.leader, values)
        return by_leader[self.leader]


NO_SERVICES = Services(ints(0))


def to_services(demands: Sequence[Demand]) -> Services:
    """Return the services of some demands."""
    names = list(map(attrgetter("service"), demands))
    if not any(names):
        return NO_SERVICES
    first: dict[str, int] = {}
    leader = np.array([first.setdefault(name, at) if name else at for at, name in enumerate(names)], np.int64)
    return Services(leader) if (leader != np.arange(len(leader))).any() else NO_SERVICES
