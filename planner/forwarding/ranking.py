"""Which of two routings is the better."""

from typing import NamedTuple

import numpy as np

from planner.runtime.compiled import Floats

_LEAST_DIFFERENCE = 1e-9  # as a share of the peak; a search's loads may drift by less


class Goal(NamedTuple):
    """The so many `highest` utilizations are to be lowered, but none below what is `enough`."""

    highest: int
    enough: float

    def top_of(self, utilization: Floats) -> Floats:
        """Return the utilizations that count, the highest first."""
        values = utilization.ravel()
        if len(values) > self.highest:
            values = np.partition(values, -self.highest)[-self.highest :]
        return np.maximum(np.sort(values)[::-1], self.enough)


class Score(NamedTuple):
    """What counts of a routing, the most important first. Less is better."""

    violations: int
    top: Floats
    changes: tuple[int, ...]

    def beats(self, other: "Score") -> bool:
        """Return whether this is better than the other by more than rounding."""
        if self.violations != other.violations:
            return self.violations < other.violations
        rank = self._first_difference(other)
        if rank < len(self.top):
            return bool(self.top[rank] < other.top[rank])
        return self.changes < other.changes

    def _first_difference(self, other: "Score") -> int:
        """Return the first rank at which the utilizations differ, or their number if they are the same."""
        differs = np.abs(self.top - other.top) > _LEAST_DIFFERENCE * self.top[:1]
        return int(differs.argmax()) if differs.any() else len(differs)
