"""What prices prove of the number of moves in a replanning.

Each demand either pays for its old route, or pays 1 for a move and takes its cheapest. One that has no old route to
keep just takes its cheapest.
"""

from collections.abc import Iterator

import numpy as np

from planner.algorithms.lagrangian import Relaxation
from planner.engine.objectives.min_moves import MinMoves
from planner.graph.routes import takings_of
from planner.runtime.compiled import Floats, Ints


class MovesRelaxation(Relaxation):
    """A demand's `worth` is the distance up to which a move pays. Beyond that it loads its old route."""

    def __init__(self, objective: MinMoves) -> None:
        super().__init__(objective)
        problem = objective.problem
        self._can_stay = problem.seniority > 0
        resources, amounts, owners = takings_of(problem, objective.old_routes, self.members)
        is_arc = resources < problem.arc_count
        self._old_arcs = resources[is_arc]
        self._old_amounts = amounts[is_arc]
        self._old_owners = self.members[owners[is_arc]]

    def route(self, demands: Ints, prices: Floats) -> Iterator[None]:
        cheapest = self.cheapest
        cheapest.worth[:] = (self._price_of_staying(prices) - 1) / np.maximum(self._bandwidth, 1)
        yield from super().route(demands, prices)
        stays = np.zeros(len(self._can_stay))
        stays[demands] = cheapest.distance[demands] > cheapest.worth[demands]
        cheapest.load += np.bincount(self._old_arcs, self._old_amounts * stays[self._old_owners], len(prices))

    def value_of_routing(self, demands: Ints) -> float:
        moves = self.cheapest.distance[demands] <= self.cheapest.worth[demands]
        return float(np.count_nonzero(moves & self._can_stay[demands]))

    def _payments(self, prices: Floats) -> Floats:
        least: Floats = np.minimum(self._price_of_staying(prices), self._can_stay + super()._payments(prices))
        return least

    def _price_of_staying(self, prices: Floats) -> Floats:
        """Return what each demand pays for its old route. That is infinite if it has none."""
        paid = np.bincount(self._old_owners, self._old_amounts * prices[self._old_arcs], len(self._can_stay))
        return np.where(self._can_stay, paid, np.inf)
