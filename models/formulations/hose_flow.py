"""The arc-flow formulation for one hose.

The model picks a root, and each site i sends a binary unit flow x[i, a] to it. The directions that any of the flows
takes leave each node at most once, and do not leave the root, so they form a tree.

    load[c] = Σ bandwidth[i] × x[i, a] over the sites, and over both directions a of the link of arc c

That is the sum of the sites on the side away from the root. It is never less than the smaller of the two sums, and it
is that on every link if the root is the tree's centre. So the formulation is exact. The path between two sites is made
of the directions that just one of them takes, and those add up to no more than the limits.
"""

from itertools import combinations

import numpy as np

from planner.engine.admissible import is_admissible
from planner.engine.hose_limits import joining
from planner.graph.simple_paths import Path
from planner.models.formulations.flow_setting import FlowSetting
from planner.models.formulations.own_flow import OwnFlow, Uses
from planner.models.formulations.scaling import Loads, joined
from planner.runtime.compiled import Floats, Ints


class HoseFlow(OwnFlow):
    """Adds the flows of one hose to a program."""

    def __init__(self, setting: FlowSetting, demand: int) -> None:
        super().__init__(setting, demand)
        problem = setting.problem
        assert problem.uneven is not None
        own = problem.uneven.of(np.array([demand]))
        self._sites: list[int] = own.site_node.tolist()
        self._open = np.flatnonzero(self._is_open)
        self._root = self._program.variables(problem.node_count, 1)
        self._flows = [self._add_flow(site) for site in self._sites]
        all_flows = np.tile(self._open, len(self._sites)), np.concatenate(self._flows)
        self._taken = Uses(*self._any_of(*all_flows))
        self._leave_once()
        self._between: list[tuple[Ints, Ints, Ints]] = []  # two sites' flows, and where they differ
        if self._limits():
            for one, other in combinations(self._flows, 2):
                self._keep_limits_between(one, other)
        arcs = self._directions.resource[self._open]
        self.loads = joined(
            [
                Loads(flow, arcs ^ side, np.full(len(arcs), bandwidth / setting.unit))
                for flow, bandwidth in zip(self._flows, own.site_bandwidth.tolist(), strict=True)
                for side in range(problem.arcs_per_link)
            ]
        )

    def route(self, values: Floats) -> Path | None:
        problem = self._setting.problem
        is_taken = np.any([values[flow] > 0 for flow in self._flows], axis=0)
        links = {problem.network.links[arc].id for arc in self._directions.resource[self._open[is_taken]].tolist()}
        tree = joining(problem.network, self._sites, links)
        return tree if is_admissible(problem.network, problem.instance.demands[self._demand], (tree,)) else None

    def set_hint(self, values: Floats, arcs: Path) -> None:
        problem = self._setting.problem
        root = self._centre_of(arcs)
        values[self._root[root]] = 1
        links = {problem.network.links[arc].id for arc in arcs}
        for site, flow in zip(self._sites, self._flows, strict=True):
            for step in problem.network.parents_of(site, joining(problem.network, [site, root], links)).values():
                values[flow[self._open == self._setting.direction_of[step]]] = 1
        for one, other, differs in self._between:
            values[differs] = values[one] != values[other]
        self._set_implied(values)

    def forbid_idle_flow(self) -> None:
        """The root also lies between the sites, so no direction is taken by all of them."""
        super().forbid_idle_flow()
        rows = self._program.rows(len(self._open), upper=len(self._flows) - 1)
        for flow in self._flows:
            self._program.terms(rows, flow, 1)

    def _add_flow(self, site: int) -> Ints:
        """One unit flows from a site to the root, unless the hose is excused."""
        program, directions = self._program, self._directions
        flow = program.variables(len(self._open), 1)
        supply = np.arange(len(self._root)) == site
        rows = program.rows(len(supply), lower=supply, upper=supply)
        program.terms(rows[directions.start[self._open]], flow, 1)
        program.terms(rows[directions.end[self._open]], flow, -1)
        program.terms(rows, self._root, 1)
        self._setting.excuse(np.array([self._demand]), rows[[site]])
        return flow

    def _leave_once(self) -> None:
        """The tree leaves each node by one direction at most, and the root by none."""
        nodes = np.append(self._directions.start[self._taken.direction], np.arange(len(self._root)))
        self._at_most_once(nodes, np.append(self._taken.variable, self._root))

    def _keep_limits_between(self, one: Ints, other: Ints) -> None:
        """The directions that only one of two sites takes are within the limits."""
        program = self._program
        differs = program.variables(len(self._open), 1)
        for sign in (1, -1):
            rows = program.rows(len(differs), upper=0)
            program.terms(rows, one, sign)
            program.terms(rows, other, -sign)
            program.terms(rows, differs, -1)
        for amounts, limit in self._limits():
            self._keep_limit(Uses(self._open, differs), amounts, limit)
        self._between.append((one, other, differs))

    def _centre_of(self, tree: Path) -> int:
        """Return the node of a tree that has no more than half of the bandwidth on any side."""
        problem = self._setting.problem
        assert problem.uneven is not None
        beyond = np.zeros(problem.node_count, np.int64)
        beyond[self._sites] = problem.uneven.of(np.array([self._demand])).site_bandwidth
        total = beyond.sum()
        for node, (parent, _) in reversed(problem.network.parents_of(self._sites[0], tree).items()):
            if 2 * beyond[node] > total:
                return node
            beyond[parent] += beyond[node]
        return self._sites[0]
