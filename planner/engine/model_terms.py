"""The terms from which an objective builds its part of a model. `formulations/loads.py` has the mathematics."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from planner.engine.capacity_options import CapacityOptions
from planner.runtime.compiled import Floats, Ints


class ShortCutSet(NamedTuple):
    """The links of a cut-set, and how much capacity they lack."""

    links: Ints
    missing: int


class ModelTerms(Protocol):
    """A model in which the routes, and so the loads, are already variables."""

    def keep_capacities(self) -> None:
        """Let no arc carry more than its capacity."""

    def minimize_load(self, cost: Floats) -> None:
        """Minimize Σ cost × load over the arcs."""

    def minimize_overload(self) -> None:
        """Minimize the load above capacity, summed over the arcs."""

    def minimize_utilization(self) -> None:
        """Minimize the highest load / capacity."""

    def minimize_rejected(self, weight: Ints) -> None:
        """Minimize the weight of the demands that are left out."""

    def limit_rejected(self, weight: Ints, most: int) -> None:
        """Leave out no more than so much weight."""

    def minimize_moves(self) -> None:
        """Minimize the number of demands that leave their old route."""

    def minimize_purchases(
        self, options: Sequence[CapacityOptions], cut_sets: Sequence[ShortCutSet], cost_step: Fraction
    ) -> None:
        """Minimize the cost of the capacity that the loads need. Every cost is a multiple of `cost_step`."""
