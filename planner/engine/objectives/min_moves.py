"""``min-moves``: in a replanning, the fewest demands that leave an old route which they could have kept."""

from fractions import Fraction

import numpy as np

from planner.engine.certified_bounds import with_proof
from planner.engine.incumbent import Certified
from planner.engine.model_terms import ModelTerms
from planner.engine.objectives.base import FirstPrices, RoutingObjective, typical
from planner.engine.old_plans import OldPlan
from planner.engine.problem import Problem
from planner.graph.arrays import each_group
from planner.graph.routes import Routes, is_left_out, takings_of, uses_of
from planner.problem.plan import Changes, Objective
from planner.runtime.compiled import Floats, Marks

_NOTABLE_SHARE_OF_A_MOVE = 0.1


class MinMoves(RoutingObjective):
    """The problem has `old_routes`."""

    name = "min-moves"

    def value_of(self, routes: Routes) -> int:
        return int(self.problem.is_moved(routes)[self.members].sum())

    def least_moves(self) -> int:
        """Return a lower bound: the most demands that must leave any one resource which the old routes overload."""
        problem = self.problem
        resources, amounts, _ = takings_of(problem, self.old_routes, self.members)
        excess = -problem.capacity
        np.add.at(excess, resources, amounts)
        is_short = excess[resources] > 0
        least = 0
        for resource, uses in each_group(resources[is_short], len(excess)):
            freed = np.sort(amounts[is_short][uses])[::-1].cumsum()
            least = max(least, int(freed.searchsorted(excess[resource])) + 1)
        return least

    def first_prices(self) -> FirstPrices:
        typical_size = typical(self.problem.demands.bandwidth[self.members])
        return FirstPrices(np.zeros(self.problem.arc_count), _NOTABLE_SHARE_OF_A_MOVE / typical_size)

    def blame(self, routes: Routes, prices: Floats) -> Floats:
        """Return how many moved demands had their old route on each arc."""
        resources, _ = uses_of(self.old_routes, np.flatnonzero(self.is_wanting(routes)))
        arc_count = self.problem.arc_count
        return np.bincount(resources, minlength=arc_count)[:arc_count].astype(np.float64)

    def is_wanting(self, routes: Routes) -> Marks:
        return self.problem.is_moved(routes) & ~is_left_out(routes)

    def add_to(self, model: ModelTerms) -> None:
        model.keep_capacities()
        model.minimize_moves()

    @property
    def unit(self) -> Fraction:
        return Fraction(1)

    @property
    def old_routes(self) -> Routes:
        """The routes that can be kept."""
        assert self.problem.old_routes is not None
        return self.problem.old_routes


def moves_made(
    problem: Problem, old: OldPlan, changes: Changes, least_chosen: int, certified: Certified | None = None
) -> Objective:
    """Return a plan's objective, given a lower bound on the moves of the demands that could keep their old route."""
    moves = len(changes.moved)
    # A demand whose old route cannot be kept must move in any plan.
    forced = len(old.matched.routes) - int((problem.seniority > 0).sum())
    bound = forced + least_chosen
    objective = Objective(MinMoves.name, moves, bound, moves == bound, 1 - bound / moves if moves else 0.0)
    return with_proof(objective, certified, lambda chosen: forced + int(chosen))
