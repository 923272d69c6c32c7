"""The split relaxation: a linear program in which a demand may take several routes.

All demands from one source s form one commodity, and f[s, a] ≥ 0 is its bandwidth on arc a.

    inflow[s, v] − outflow[s, v] = Σ bandwidth[d] × (1 − y[d]) over the demands from s to v,  for v other than s
    load[c] = Σ f[s, a] over the arcs a of resource c

Its use is its dual prices. The bound is worked out from them again by shortest paths, so it does not rest on the
solver's arithmetic.
"""

import numpy as np

from planner.engine.goal import Goal
from planner.models.formulations.arcs import arcs_of, orient
from planner.models.formulations.routing import Loading
from planner.runtime.compiled import Ints, ints


def split_flow_size(goal: Goal) -> int:
    """About how many variables the relaxation has."""
    return len(np.unique(_ends(goal)[0])) * len(goal.arrays.graph.out.arc)


def _ends(goal: Goal) -> tuple[Ints, Ints]:
    demands, members = goal.arrays.demands, goal.members
    return orient(goal.arrays.graph, demands.source[members], demands.target[members], ints(len(members)))


class SplitFlow(Loading):
    """The relaxation, over all of the goal's demands."""

    def __init__(self, goal: Goal) -> None:
        super().__init__(goal, goal.members, None, exact=False)
        program, arcs, size = self.program, arcs_of(goal.arrays.graph), goal.arrays.node_count
        root, far = _ends(goal)
        roots, commodity = np.unique(root, return_inverse=True)
        of, arc = np.nonzero((arcs.end != roots[:, None]) & (goal.widest[arcs.resource] > 0))
        flow = program.variables(len(arc), np.inf, whole=False)
        self._admission(whole=False)
        amount = np.where(root != far, self.bandwidth / self.unit, 0.0)
        wanted = np.bincount(commodity * size + far, amount, len(roots) * size)
        rows = program.rows(len(wanted), lower=wanted, upper=wanted)
        program.terms(rows[of * size + arcs.end[arc]], flow, 1)
        onward = arcs.start[arc] != roots[of]
        program.terms(rows[of * size + arcs.start[arc]][onward], flow[onward], -1)
        if len(self.left_out):
            program.terms(rows[commodity * size + far], self.left_out, amount)
        self._capacities_and_objective(flow, arcs.resource[arc], np.ones(len(arc)))
