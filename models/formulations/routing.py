"""The model of single-path routing: the variables of ``route_variables.py``, under the terms of an objective."""

from collections.abc import Collection, Sequence

import numpy as np

from planner.engine.objectives.base import RoutingObjective
from planner.engine.problem import Problem
from planner.engine.route_rules import is_limited
from planner.graph.routes import Routes
from planner.graph.simple_paths import Path
from planner.models.formulations.arc_flow import commodities_of
from planner.models.formulations.loads import LoadModel
from planner.models.formulations.route_variables import RouteVariables, has_only_listed_routes, needs_own_flow
from planner.models.formulations.scaling import Owners
from planner.models.program import Answer
from planner.runtime.compiled import Floats, Ints, Marks, ints


def arc_model_size(objective: RoutingObjective) -> int:
    """Return about how many variables the arc formulation has for all of the objective's members."""
    problem, members = objective.problem, objective.members
    has_flow = ~has_only_listed_routes(problem)[members]
    is_own = needs_own_flow(problem)[members]
    flows = len(commodities_of(problem, members[has_flow & ~is_own]).first_demand)
    flows += int(own_flow_counts(problem)[members[has_flow & is_own]].sum())
    return flows * len(problem.graph.out.arc)


def own_flow_counts(problem: Problem) -> Ints:
    """Return about how many flows each demand takes, if it gets flows of its own."""
    if problem.constraints is None:
        return ints(problem.demand_count, 1)
    rule = problem.constraints.rules.rule
    counts: Ints = problem.path_counts + rule["end_node"] - rule["first_node"]
    if problem.uneven is not None:
        sites = np.diff(problem.uneven.first_site)
        counts += sites + is_limited(rule) * sites * (sites - 1) // 2
    return counts


class RoutingModel(LoadModel):
    """A program whose solutions are routes for the demands in `free`.

    Given the `candidates` of each, it is the path formulation, and otherwise the arc formulation. Given
    whether each arc `is_open`, they take no others.
    """

    def __init__(
        self,
        objective: RoutingObjective,
        free: Ints,
        around: Routes | None = None,
        *,
        exact: bool,
        candidates: Sequence[Collection[Path]] | None = None,
        is_open: Marks | None = None,
    ) -> None:
        super().__init__(objective, free, around, exact=exact)
        self.is_complete = candidates is None and is_open is None
        self._add_rejection_variables(whole=True)
        self._variables = RouteVariables(self, candidates, is_open)
        self.unmoved = self._variables.unmoved
        self.loads = self._variables.loads
        objective.add_to(self)

    def owners(self) -> Owners:
        return self._variables.owners(self.unit)

    def routes(self, answer: Answer) -> Routes | None:
        if answer.values is None:
            return None
        return self.problem.routed(self._variables.routes(np.rint(answer.values)), self.around)

    def hint(self, solution: Routes) -> Floats:
        values = np.zeros(self.program.variable_count)
        self._variables.set_hint(values, solution)
        for set_hint in self._hint_setters:
            set_hint(values, solution)
        return values
