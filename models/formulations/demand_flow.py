"""The arc-flow formulation for one demand that has constraints.

A route is made of *legs*, each a binary unit flow from one node to another. A path through waypoints has a leg from
each stop to the next, a backup is one more leg, and a tree has a leg from its source to each target. The legs of a path
form one *way*, and so does each leg of a tree.

- A way's hops and delay add up to no more than the limits.
- A way through waypoints enters no node twice, so it is a simple path.
- A path and its backup take no link twice, and under node protection enter no inner node twice. For each risk group,
  either the path stays out of it or the backup does.
- A tree holds every direction that one of its legs takes, and enters no node twice.
- A two-way demand also loads the opposite of each arc that it takes.

A flow may also have cycles beside its path. They only add load, and are dropped, so the formulation is exact.
"""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from planner.engine.admissible import is_admissible
from planner.engine.route_rules import PAIR, TREE
from planner.graph.paths import new_scratch, shortest_from
from planner.graph.risks import BY_NODE, BY_SRLG
from planner.graph.simple_paths import Path
from planner.models.formulations.arcs import decompose
from planner.models.formulations.flow_setting import FlowSetting
from planner.models.formulations.own_flow import OwnFlow, Uses, joined_uses
from planner.models.formulations.scaling import Loads
from planner.runtime.compiled import Floats, Ints


class _Leg(NamedTuple):
    start: int
    end: int
    uses: Uses


class DemandFlow(OwnFlow):
    """Adds the flows of one demand to a program."""

    def __init__(self, setting: FlowSetting, demand: int) -> None:
        super().__init__(setting, demand)
        problem, rule = setting.problem, self._rule
        self._source = int(problem.demands.source[demand])
        self._target = int(problem.demands.target[demand])
        self._is_open &= self._directions.end != self._source
        self._ways: list[list[_Leg]] = []
        nodes = self._constraints.rules.nodes[rule["first_node"] : rule["end_node"]].tolist()
        if rule["kind"] == TREE:
            self._taken = self._add_tree(nodes)
        elif rule["kind"] == PAIR:
            self._taken = self._add_pair(nodes)
        else:
            self._taken = self._add_way([*nodes, self._target])
        variables, arcs = self.arc_uses()
        taken = problem.takings(np.array([demand]), np.array([len(arcs)]), arcs)
        self.loads = Loads(np.resize(variables, len(taken.resource)), taken.resource, taken.amount / setting.unit)

    def route(self, values: Floats) -> Path | None:
        ways = []
        for legs in self._ways:
            paths = [self._path_of(leg, values) for leg in legs]
            if None in paths:
                return None
            ways.append(tuple(chain.from_iterable(filter(None, paths))))
        if self._rule["kind"] == TREE:
            ways = [tuple(dict.fromkeys(chain.from_iterable(ways)))]
        problem = self._setting.problem
        is_true = is_admissible(problem.network, problem.instance.demands[self._demand], tuple(ways))
        return sum(ways, ()) if is_true else None

    def set_hint(self, values: Floats, arcs: Path) -> None:
        problem = self._setting.problem
        ways = problem.network.split_into_ways(problem.instance.demands[self._demand], arcs)
        for number, legs in enumerate(self._ways):
            parents = problem.network.parents_of(self._source, ways[min(number, len(ways) - 1)])
            for leg in legs:
                node = leg.end
                while node != leg.start:
                    direction = self._setting.direction_of[parents[node]]
                    values[leg.uses.variable[leg.uses.direction == direction]] = 1
                    node = parents[node][0]
        self._set_implied(values)

    def ways(self) -> list[Uses]:
        if self._rule["kind"] != PAIR:
            return super().ways()
        return [joined_uses([leg.uses for leg in legs]) for legs in self._ways]

    def _add_way(self, stops: Sequence[int]) -> Uses:
        """Add a simple path from the source through `stops`, within the limits."""
        is_usable = self._is_open & (self._directions.start != stops[-1])
        for amounts, limit in self._limits():
            is_usable &= self._least_through(amounts, stops[-1]) <= limit
        legs = [self._add_leg(start, end, np.flatnonzero(is_usable)) for start, end in pairwise([self._source, *stops])]
        self._ways.append(legs)
        uses = joined_uses([leg.uses for leg in legs])
        for amounts, limit in self._limits():
            self._keep_limit(uses, amounts, limit)
        if len(legs) > 1:
            self._at_most_once(self._directions.end[uses.direction], uses.variable)
        return uses

    def _add_leg(self, start: int, end: int, directions: Ints) -> _Leg:
        """One unit flows from `start` to `end`, unless the demand is excused."""
        program = self._program
        flow = program.variables(len(directions), 1)
        if start != end:
            wanted = np.arange(self._setting.problem.node_count) == end
            rows = program.rows(len(wanted), lower=wanted, upper=wanted)
            for nodes, sign in ((self._directions.end[directions], 1), (self._directions.start[directions], -1)):
                program.terms(rows[nodes[nodes != start]], flow[nodes != start], sign)
            self._setting.excuse(np.array([self._demand]), rows[[end]])
        return _Leg(start, end, Uses(directions, flow))

    def _add_pair(self, waypoints: Sequence[int]) -> Uses:
        """Add a path through the waypoints, and a backup that shares no risk with it."""
        primary = self._add_way([*waypoints, self._target])
        backup = self._add_way([self._target])
        both = joined_uses([primary, backup])
        links = self._directions.resource[both.direction] // self._setting.problem.arcs_per_link
        self._at_most_once(links, both.variable)
        if self._rule["level"] == BY_NODE:
            entered = self._directions.end[both.direction]
            self._at_most_once(entered[entered != self._target], both.variable[entered != self._target])
        elif self._rule["level"] == BY_SRLG:
            primary_groups, in_primary = self._any_of(*self._by_risk(primary, BY_SRLG))
            backup_groups, in_backup = self._any_of(*self._by_risk(backup, BY_SRLG))
            self._at_most_once(np.append(primary_groups, backup_groups), np.append(in_primary, in_backup))
        return both

    def _add_tree(self, targets: Sequence[int]) -> Uses:
        """Add a way to each target, and the tree that holds them all."""
        tree = Uses(*self._any_of(*joined_uses([self._add_way([target]) for target in targets])))
        self._at_most_once(self._directions.end[tree.direction], tree.variable)
        return tree

    def _least_through(self, amounts: Floats, end: int) -> Floats:
        """Return the least sum of `amounts` from the source to `end` by way of each direction."""
        graph, directions = self._setting.problem.graph, self._directions
        scratch = new_scratch(graph)
        shortest_from(graph.out, amounts, self._source, scratch)
        before = scratch.label[directions.start]
        shortest_from(graph.into, amounts, end, scratch)
        least: Floats = before + amounts[directions.resource] + scratch.label[directions.end]
        return least

    def _path_of(self, leg: _Leg, values: Floats) -> list[int] | None:
        taken = leg.uses.direction[values[leg.uses.variable] > 0].tolist()
        return decompose(self._directions, [(direction, 1) for direction in taken], leg.start, [leg.end])[0]
