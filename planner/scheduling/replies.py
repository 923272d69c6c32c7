"""What the search for one request returns, and what it may be kept off."""

from fractions import Fraction
from typing import NamedTuple

from planner.problem.numbers import Number
from planner.scheduling.protection import Rank
from planner.scheduling.windows import Found


class Reply(NamedTuple):
    """What was found, and its `value` under the `objective` of that name. The lower its `rank`, the better."""

    found: Found
    objective: str
    value: Number | Fraction
    rank: Rank
    may_be_beaten_later: bool  # by an answer that arrives after the slots that were searched

    @property
    def is_maximized(self) -> bool:
        """Whether a larger value is better. The rank of such a reply begins with a negated number."""
        return self.rank[0] < 0


class Closed(NamedTuple):
    """The ids of the links that a search keeps its path off, and its backup."""

    to_path: frozenset[str] = frozenset()
    to_backup: frozenset[str] = frozenset()


ALL_OPEN = Closed()
