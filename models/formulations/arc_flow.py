"""The arc-flow formulation.

Demands with one source and one bandwidth form a commodity k, and the whole number x[k, a] says how many of them
take arc a. A whole flow from one source always splits into single routes, so this is exact; it is also smaller
than a commodity for each demand, and free of the symmetry between equal demands.

    inflow[k, v] − outflow[k, v] = Σ (1 − y[d]) over the demands of k that end at v,  for v other than the source
    load[c] = Σ bandwidth[k] × x[k, a] over the arcs a of resource c

Arcs into the source, and arcs too narrow for the bandwidth, get no variable.
"""

from collections.abc import Sequence

import numpy as np

from planner.engine.goal import Goal
from planner.graph.arrays import each_group
from planner.graph.routes import Routes
from planner.models.formulations.arcs import arcs_of, decompose, orient
from planner.models.formulations.routing import Path, Routing
from planner.runtime.compiled import Floats, Ints


def arc_flow_size(goal: Goal) -> int:
    """About how many variables the formulation has for all of the goal's demands."""
    return len(_commodities(goal, goal.members)[2]) * len(goal.arrays.graph.out.arc)


def _commodities(goal: Goal, free: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """Each demand's root and far end, one demand of each commodity, and each demand's commodity."""
    graph, demands = goal.arrays.graph, goal.arrays.demands
    kind = np.unique(demands.bandwidth[free], return_inverse=True)[1]
    root, far = orient(graph, demands.source[free], demands.target[free], kind)
    _, first, commodity = np.unique(kind * goal.arrays.node_count + root, return_index=True, return_inverse=True)
    return root, far, first, commodity


class ArcFlow(Routing):
    """The formulation, over the demands in `free`."""

    def __init__(self, goal: Goal, free: Ints, around: Routes | None = None, *, exact: bool) -> None:
        super().__init__(goal, free, around, exact=exact)
        self._arcs = arcs = arcs_of(goal.arrays.graph)
        self._root, self._far, self._first, self._commodity = _commodities(goal, free)
        size, count = self.bandwidth[self._first], np.bincount(self._commodity, minlength=len(self._first))
        widest = (goal.widest if goal.may_overload else self._around.residual)[arcs.resource]
        is_open = (size[:, None] <= widest) & (arcs.end != self._root[self._first, None])
        is_open &= (count[:, None] > 1) | (arcs.start != self._far[self._first, None])
        self._of, self._arc = np.nonzero(is_open)
        most = np.minimum(
            count[self._of], np.where(size[self._of], widest[self._arc] // np.maximum(size, 1)[self._of], len(free))
        )
        self._flow = self.program.variables(len(most), most)
        self._admission()
        self._conserve_flow()
        self._capacities_and_objective(self._flow, arcs.resource[self._arc], size[self._of] / self.unit)

    def _conserve_flow(self) -> None:
        """At each node but its source, a commodity leaves behind one unit for each demand that ends there."""
        program, size = self.program, self.goal.arrays.node_count
        away = np.flatnonzero(self._root != self._far)
        ending = self._commodity[away] * size + self._far[away]
        wanted = np.bincount(ending, minlength=len(self._first) * size)
        rows = program.rows(len(wanted), lower=wanted, upper=wanted)
        program.terms(rows[self._of * size + self._arcs.end[self._arc]], self._flow, 1)
        onward = self._arcs.start[self._arc] != self._root[self._first][self._of]
        program.terms(rows[self._of * size + self._arcs.start[self._arc]][onward], self._flow[onward], -1)
        if len(self.left_out):
            program.terms(rows[ending], self.left_out[away], 1)

    def _paths(self, values: Floats) -> list[Path | None]:
        paths: list[Path | None] = [None] * len(self.free)
        used = np.flatnonzero(values[self._flow] > 0)
        flows = dict(each_group(self._of[used], len(self._first)))
        source = self.goal.arrays.demands.source[self.free]
        for commodity, members in each_group(self._commodity, len(self._first)):
            if len(self.left_out):
                members = members[values[self.left_out[members]] == 0]
            own = used[flows.get(commodity, used[:0])]
            flow = zip(self._arc[own].tolist(), values[self._flow[own]].astype(np.int64).tolist(), strict=True)
            found = decompose(self._arcs, flow, int(self._root[self._first[commodity]]), self._far[members].tolist())
            for member, path in zip(members.tolist(), found, strict=True):
                paths[member] = path and (path if source[member] == self._root[member] else path[::-1])
        return paths

    def _fill(self, values: Floats, paths: Sequence[Path | None]) -> None:
        arcs, source = self._arcs, self.goal.arrays.demands.source[self.free]
        arc_of = {pair: arc for arc, pair in enumerate(zip(arcs.start.tolist(), arcs.resource.tolist(), strict=True))}
        ends, taken = arcs.end.tolist(), []
        for member, path in enumerate(paths):
            node, base = int(self._root[member]), int(self._commodity[member]) * len(ends)
            for resource in (path or [])[:: 1 if source[member] == node else -1]:
                taken.append(base + (arc := arc_of[node, resource]))
                node = ends[arc]
        cells = self._of * len(ends) + self._arc
        np.add.at(values, self._flow[cells.searchsorted(np.array(taken, np.int64))], 1)
