"""The split relaxation: a linear program in which a demand may take several routes, and has no constraints.

All demands from one source s form one commodity, and f[s, a] ≥ 0 is its bandwidth on direction a. A demand with a
backup counts twice, a tree as far as its first target, and an uneven demand for the least that it takes there.

    inflow[s, v] − outflow[s, v] = Σ bandwidth[d] × (1 − y[d]) over the demands from s to v,  for v other than s
    load[c] = Σ f[s, a] over the directions a of arc c

Its use is its dual prices. The bound is worked out from them again by the route generators, so it does not rest on the
solver's arithmetic.
"""

import numpy as np

from planner.engine.objectives.base import RoutingObjective
from planner.models.formulations.arcs import arcs_of, orient
from planner.models.formulations.loads import LoadModel
from planner.models.formulations.scaling import Loads, Owners
from planner.runtime.compiled import Ints, ints


def split_flow_size(objective: RoutingObjective) -> int:
    """Return about how many variables the relaxation has."""
    roots, _ = _ends(objective)
    return len(np.unique(roots)) * len(objective.problem.graph.out.arc)


class SplitFlow(LoadModel):
    """The relaxation, over all of the objective's members."""

    def __init__(self, objective: RoutingObjective) -> None:
        super().__init__(objective, objective.members, None, exact=False)
        program, node_count = self.program, self.problem.node_count
        directions = arcs_of(self.problem.graph)
        root, far_end = _ends(objective)
        roots, commodity_of_demand = np.unique(root, return_inverse=True)
        is_open = (directions.end != roots[:, None]) & (objective.widest[directions.resource] > 0)
        commodity, direction = np.nonzero(is_open)
        flow = program.variables(len(direction), np.inf, whole=False)
        self._add_rejection_variables(whole=False)
        needed = (self.problem.least_bandwidth * self.problem.path_counts)[self.free]
        amount = np.where(root != far_end, needed / self.unit, 0.0)
        ending = commodity_of_demand * node_count + far_end
        wanted = np.bincount(ending, amount, len(roots) * node_count)
        rows = program.rows(len(wanted), lower=wanted, upper=wanted)
        program.terms(rows[commodity * node_count + directions.end[direction]], flow, 1)
        is_onward = directions.start[direction] != roots[commodity]
        program.terms(rows[commodity * node_count + directions.start[direction]][is_onward], flow[is_onward], -1)
        if objective.may_reject:
            program.terms(rows[ending], self.left_out, amount)
        self.loads = Loads(flow, directions.resource[direction], np.ones(len(flow)))
        most = ints(len(roots))
        np.add.at(most, commodity_of_demand, needed)
        self._owners = Owners(commodity, most, ints(len(roots)))
        objective.add_to(self)

    def owners(self) -> Owners:
        return self._owners


def _ends(objective: RoutingObjective) -> tuple[Ints, Ints]:
    demands, members = objective.problem.demands, objective.members
    return orient(objective.problem.graph, demands.source[members], demands.target[members], ints(len(members)))
