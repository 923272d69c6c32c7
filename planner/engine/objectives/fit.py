"""``fit``: any routes that place every demand within capacity."""

import numpy as np

from planner.engine.model_terms import ModelTerms
from planner.engine.objectives.base import RoutingObjective
from planner.graph.routes import Routes
from planner.runtime.compiled import Floats


class Fit(RoutingObjective):
    """Every solution is as good as any other."""

    name = "fit"
    takes_any_solution = True

    def value_of(self, routes: Routes) -> int:
        return 0

    @property
    def arc_costs(self) -> Floats:
        """Hops are no part of the value, but guide a solver to its first solution several times faster than nothing."""
        return np.ones(self.problem.arc_count)

    def add_to(self, model: ModelTerms) -> None:
        model.keep_capacities()
        model.minimize_load(self.arc_costs)
