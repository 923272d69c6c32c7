"""What a solver's answer proves, in the form that an incumbent takes."""

import math
from fractions import Fraction
from typing import NamedTuple


class Proven(NamedTuple):
    """What holds of a program. `bound` is a lower bound on its objective, and `exact` says that CP-SAT proved it."""

    infeasible: bool = False
    bound: Fraction | None = None
    exact: bool = False

    @property
    def whole_bound(self) -> int:
        """The bound, for an objective that is a whole number and never negative."""
        return 0 if self.bound is None else max(0, math.ceil(self.bound))
