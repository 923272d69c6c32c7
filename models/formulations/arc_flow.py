"""The arc-flow formulation, for the demands that have no constraints.

Demands with one source and one bandwidth form a commodity k, and the whole number x[k, a] says how many of them
take direction a. A whole flow from one source always splits into single routes, so this is exact; it is also smaller
than a commodity for each demand, and free of the symmetry between equal demands.

    inflow[k, v] − outflow[k, v] = Σ (1 − z[d]) over the demands of k that end at v,  for v other than the source
    load[c] = Σ bandwidth[k] × x[k, a] over the directions a of arc c

z[d] is 1 if demand d is excused from the flow: it is left out, or takes its old route. Directions into the source, and
those too narrow for the bandwidth, get no variable.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from planner.engine.problem import Problem
from planner.graph.arrays import each_group
from planner.graph.simple_paths import Path
from planner.models.formulations.arcs import decompose, orient
from planner.models.formulations.flow_setting import FlowSetting
from planner.models.formulations.scaling import Loads, Owners
from planner.runtime.compiled import Floats, Ints


class Commodities(NamedTuple):
    """Some demands, grouped."""

    root: Ints  # by demand: the end from which its commodity flows
    far_end: Ints
    of_demand: Ints
    first_demand: Ints  # by commodity


def commodities_of(problem: Problem, demands: Ints) -> Commodities:
    """Group `demands` by their bandwidth and one of their ends."""
    source, target, bandwidth = (column[demands] for column in problem.demands)
    kind = np.unique(bandwidth, return_inverse=True)[1]
    root, far_end = orient(problem.graph, source, target, kind)
    _, first, commodity = np.unique(kind * problem.node_count + root, return_index=True, return_inverse=True)
    return Commodities(root, far_end, commodity, first)


class GroupedFlows:
    """Adds the flows of `demands` to a program. `loads` has what they put on the arcs, and `owners` whose that is."""

    def __init__(self, setting: FlowSetting, demands: Ints) -> None:
        self._setting = setting
        self._demands = demands
        self._groups = groups = commodities_of(setting.problem, demands)
        directions = setting.directions
        bandwidth = setting.problem.demands.bandwidth[demands][groups.first_demand]
        count = np.bincount(groups.of_demand, minlength=len(bandwidth))
        widest = setting.widest[directions.resource]
        is_open = (bandwidth[:, None] <= widest) & (directions.end != groups.root[groups.first_demand, None])
        is_open &= (count[:, None] > 1) | (directions.start != groups.far_end[groups.first_demand, None])
        self._commodity, self._direction = np.nonzero(is_open)
        own_bandwidth = bandwidth[self._commodity]
        most_that_fit = np.where(own_bandwidth, widest[self._direction] // np.maximum(own_bandwidth, 1), len(demands))
        self._flow = setting.program.variables(len(most_that_fit), np.minimum(count[self._commodity], most_that_fit))
        self._conserve_flow()
        self.loads = Loads(self._flow, directions.resource[self._direction], own_bandwidth / setting.unit)
        self.owners = Owners(self._commodity, count * bandwidth, bandwidth)

    def routes(self, values: Floats) -> dict[int, Path | None]:
        """Return the arcs of each demand that a solution does not excuse."""
        groups, setting = self._groups, self._setting
        is_flowing = ~setting.is_excused(values)[self._demands]
        is_reversed = setting.problem.demands.source[self._demands] != groups.root
        used = np.flatnonzero(values[self._flow] > 0)
        used_by_commodity = dict(each_group(self._commodity[used], len(groups.first_demand)))
        routes: dict[int, Path | None] = {}
        for commodity, members in each_group(groups.of_demand, len(groups.first_demand)):
            flowing = members[is_flowing[members]]
            own = used[used_by_commodity.get(commodity, used[:0])]
            flow = zip(self._direction[own].tolist(), values[self._flow[own]].astype(np.int64).tolist(), strict=True)
            root = int(groups.root[members[0]])
            paths = decompose(setting.directions, flow, root, groups.far_end[flowing].tolist())
            for member, path in zip(flowing.tolist(), paths, strict=True):
                step = -1 if is_reversed[member] else 1
                routes[int(self._demands[member])] = None if path is None else tuple(path[::step])
        return routes

    def set_hint(self, values: Floats, routes: Mapping[int, Path]) -> None:
        """Set the flows to those of the `routes` that belong to these demands."""
        groups, setting = self._groups, self._setting
        sources = setting.problem.demands.source[self._demands].tolist()
        ends = setting.directions.end.tolist()
        taken = []
        for member, demand in enumerate(self._demands.tolist()):
            node = int(groups.root[member])
            first_cell = int(groups.of_demand[member]) * len(ends)
            for arc in routes.get(demand, ())[:: 1 if sources[member] == node else -1]:
                direction = setting.direction_of[node, arc]
                taken.append(first_cell + direction)
                node = ends[direction]
        cells = self._commodity * len(ends) + self._direction
        np.add.at(values, self._flow[cells.searchsorted(np.array(taken, np.int64))], 1)

    def _conserve_flow(self) -> None:
        """At each node but its root, a commodity leaves behind one unit for each demand that ends there."""
        groups, setting = self._groups, self._setting
        program, directions, node_count = setting.program, setting.directions, setting.problem.node_count
        is_away = groups.root != groups.far_end
        ending = (groups.of_demand * node_count + groups.far_end)[is_away]
        wanted = np.bincount(ending, minlength=len(groups.first_demand) * node_count)
        rows = program.rows(len(wanted), lower=wanted, upper=wanted)
        first_row = self._commodity * node_count
        program.terms(rows[first_row + directions.end[self._direction]], self._flow, 1)
        is_onward = directions.start[self._direction] != groups.root[groups.first_demand][self._commodity]
        program.terms(rows[first_row + directions.start[self._direction]][is_onward], self._flow[is_onward], -1)
        setting.excuse(self._demands[is_away], rows[ending])
