"""The cheapest routes so far. Exact costs are slow to work out, so routes are compared as floats first."""

import math
from typing import NamedTuple

from planner.engine.cost_curves import CostCurves
from planner.engine.ledger import recount
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.expansion.objective import MinExpansion
from planner.graph.routes import Routes, is_left_out, repacked
from planner.runtime.compiled import Floats

_FLOAT_SLACK = 1e-13  # by which a sum of costs may be off


class Priced(NamedTuple):
    """Routes for all demands, and their total cost as a float."""

    cost: float
    routes: Routes


class Cheapest:
    """Keeps the cheapest routes that any search has found, and hands them to the incumbent when asked."""

    def __init__(self, incumbent: RoutingIncumbent, objective: MinExpansion) -> None:
        self.incumbent = incumbent
        self.objective = objective
        self.curves = CostCurves(objective.problem, objective.options, float(incumbent.value or 0))
        self.best: Priced | None = None
        self.use: Floats | None = None  # by link: how much of a purchase the relaxation makes, once it has converged
        self._finder: str | None = None  # of the cheapest routes, until the incumbent has seen them
        self._ledger = self.curves.new_ledger()
        self.consider(incumbent.solution, None)

    @property
    def cost(self) -> float:
        """The cost of the cheapest routes, which is infinite until there are some."""
        return self.best.cost if self.best else math.inf

    def consider(self, routes: Routes | None, finder: str | None) -> None:
        """Keep routes if they place every demand, keep the counted resources, and are the cheapest so far."""
        problem = self.objective.problem
        if routes is None or is_left_out(routes).any() or (routes.residual[problem.arc_count :] < 0).any():
            return
        cost = recount(self._ledger, problem.graph.capacity, routes.residual)
        if self.best is None or cost < self.best.cost:
            self.best = Priced(cost, repacked(problem, routes))
            self._finder = finder

    def take(self, found: Priced | None, finder: str) -> None:
        """Keep routes that a search has already priced, if they are the cheapest so far."""
        if found and found.cost < self.cost:
            self.best = found
            self._finder = finder

    def offer(self) -> None:
        """Bring the incumbent's solution up to date."""
        if self.best and self._finder:
            self.incumbent.offer(self.best.routes, self._finder)
            self._finder = None

    def is_within_gap(self) -> bool:
        """Return whether the cheapest routes are as near to the bound as was asked for."""
        return self.cost * (1 - self.incumbent.gap - _FLOAT_SLACK) <= self.incumbent.bound

    def is_certified(self) -> bool:
        """Return whether the checker can confirm the whole bound, and the cheapest routes are that near to it."""
        return self.incumbent.is_certified and self.is_within_gap()
