"""The values of ``choose``: what the answer to a request with a duration minimizes."""

from typing import NamedTuple


class Measures(NamedTuple):
    """What answers are compared by. With a backup, the finish and the travel are the slower path's, and hops add up."""

    finish: int
    travel: int
    hops: int

    def with_backup(self, backup: "Measures") -> "Measures":
        """Return the measures of this path together with a backup."""
        return Measures(max(self.finish, backup.finish), max(self.travel, backup.travel), self.hops + backup.hops)


class Choice(NamedTuple):
    """An objective, by its name in a plan. It minimizes the travel time, or the hops, or else the finish."""

    objective: str
    by_travel: bool = False
    by_hops: bool = False

    @property
    def by_finish(self) -> bool:
        """Whether the soonest answer is the best."""
        return not (self.by_travel or self.by_hops)

    def value(self, measures: Measures) -> int:
        """Return the measure that is minimized."""
        if self.by_travel:
            return measures.travel
        return measures.hops if self.by_hops else measures.finish

    def rank(self, measures: Measures) -> tuple[int, int, int]:
        """Return the value, and then its tie-breaks: the finish and the hops."""
        return self.value(measures), measures.finish, measures.hops


SOONEST = Choice("earliest-finish")
CHOICES = {
    "reception": SOONEST,
    "delay": Choice("least-delay", by_travel=True),
    "hops": Choice("fewest-hops", by_hops=True),
}
