"""The arc-flow formulation for one demand that has constraints.

A route is made of *legs*, each a binary unit flow from one node to another. A path through waypoints has a leg from
each stop to the next, a backup is one more leg, and a tree has a leg from its source to each target. The legs of a path
form one *way*, and so does each leg of a tree.

- A way's hops and delay add up to no more than the limits.
- A way through waypoints enters no node twice, so it is a simple path.
- A path and its backup take no link twice, and under node protection enter no inner node twice. For each risk group,
  either the path stays out of it or the backup does.
- A tree holds every direction that one of its legs takes, and enters no node twice.

A flow may also have cycles beside its path. They only add load, and are dropped, so the formulation is exact.
"""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from planner.engine.admissible import is_admissible
from planner.engine.route_rules import PAIR, TREE
from planner.graph.paths import new_scratch, shortest_from
from planner.graph.risks import BY_LINK, BY_NODE, BY_SRLG, risks_beyond_links
from planner.graph.simple_paths import Path
from planner.models.formulations.arcs import decompose
from planner.models.formulations.flow_setting import FlowSetting
from planner.models.formulations.scaling import Loads, unit_for
from planner.runtime.compiled import Floats, Ints, Marks


class _Uses(NamedTuple):
    """Binary variables, each of which says that a direction is taken."""

    direction: Ints
    variable: Ints


class _Leg(NamedTuple):
    start: int
    end: int
    uses: _Uses


class DemandFlow:
    """Adds the flows of one demand to a program. `loads` has what they put on the arcs."""

    def __init__(self, setting: FlowSetting, demand: int) -> None:
        problem = setting.problem
        assert problem.constraints is not None
        self._setting = setting
        self._program = setting.program
        self._directions = setting.directions
        self._constraints = problem.constraints
        self._demand = demand
        self._rule = rule = problem.constraints.rules.rule[demand]
        self._source, self._target, bandwidth = (int(column[demand]) for column in problem.demands)
        self._is_open = self._open_directions(bandwidth)
        self._implications: list[tuple[Ints, Ints]] = []  # variables, and beside each one that it sets to 1
        self._ways: list[list[_Leg]] = []
        nodes = problem.constraints.rules.nodes[rule["first_node"] : rule["end_node"]].tolist()
        if rule["kind"] == TREE:
            self._taken = self._add_tree(nodes)
        elif rule["kind"] == PAIR:
            self._taken = self._add_pair(nodes)
        else:
            self._taken = self._add_way([*nodes, self._target])
        self._arcs = self._directions.resource[self._taken.direction]
        self.loads = Loads(self._taken.variable, self._arcs, np.full(len(self._arcs), bandwidth / setting.unit))

    def add_token_uses(self) -> tuple[Ints, Ints]:
        """Return variables that are 1 where the demand takes a diversity token, and beside each its token."""
        variables = [self._arcs[:0]]
        tokens = [self._arcs[:0]]
        for first_token, level in self._constraints.counted.memberships(self._demand):
            variables.append(self._taken.variable)
            tokens.append(first_token + self._arcs // self._setting.problem.arcs_per_link)
            if level != BY_LINK:
                risks, runs_risk = self._any_of(*self._by_risk(self._taken, level))
                variables.append(runs_risk)
                tokens.append(first_token + risks)
        return np.concatenate(variables), np.concatenate(tokens)

    def route(self, values: Floats) -> Path | None:
        """Return the arcs of the demand's route in a solution. None if the solver's tolerance broke a limit."""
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
        """Set the flows to those of a route."""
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
        for causes, effects in self._implications:
            np.maximum.at(values, effects, values[causes])

    def _open_directions(self, bandwidth: int) -> Marks:
        """Return whether each direction is wide enough, passes the filters, and does not enter the source."""
        rules = self._constraints.rules
        is_open = self._setting.widest >= bandwidth
        row = self._rule["filter"]
        is_open[rules.closed[rules.first_closed[row] : rules.first_closed[row + 1]]] = False
        marks: Marks = is_open[self._directions.resource] & (self._directions.end != self._source)
        return marks

    def _add_way(self, stops: Sequence[int]) -> _Uses:
        """Add a simple path from the source through `stops`, within the limits."""
        is_usable = self._is_open & (self._directions.start != stops[-1])
        for amounts, limit in self._limits():
            is_usable &= self._least_through(amounts, stops[-1]) <= limit
        legs = [self._add_leg(start, end, np.flatnonzero(is_usable)) for start, end in pairwise([self._source, *stops])]
        self._ways.append(legs)
        uses = _joined([leg.uses for leg in legs])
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
        return _Leg(start, end, _Uses(directions, flow))

    def _add_pair(self, waypoints: Sequence[int]) -> _Uses:
        """Add a path through the waypoints, and a backup that shares no risk with it."""
        primary = self._add_way([*waypoints, self._target])
        backup = self._add_way([self._target])
        both = _joined([primary, backup])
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

    def _add_tree(self, targets: Sequence[int]) -> _Uses:
        """Add a way to each target, and the tree that holds them all."""
        tree = _Uses(*self._any_of(*_joined([self._add_way([target]) for target in targets])))
        self._at_most_once(self._directions.end[tree.direction], tree.variable)
        return tree

    def _limits(self) -> list[tuple[Floats, float]]:
        """Return what each arc adds to a limit of the demand, and that limit."""
        delays = self._constraints.delays.to_go.arc_delay
        limits = [(np.ones(len(delays)), float(self._rule["max_hops"])), (delays, float(self._rule["max_delay"]))]
        return [(amounts, limit) for amounts, limit in limits if limit < np.inf]

    def _least_through(self, amounts: Floats, end: int) -> Floats:
        """Return the least sum of `amounts` from the source to `end` by way of each direction."""
        graph, directions = self._setting.problem.graph, self._directions
        scratch = new_scratch(graph)
        shortest_from(graph.out, amounts, self._source, scratch)
        before = scratch.label[directions.start]
        shortest_from(graph.into, amounts, end, scratch)
        least: Floats = before + amounts[directions.resource] + scratch.label[directions.end]
        return least

    def _keep_limit(self, uses: _Uses, amounts: Floats, limit: float) -> None:
        """A way's `amounts` add up to no more than the limit."""
        own = amounts[self._directions.resource[uses.direction]].astype(np.int64)
        step = max(1, int(np.gcd.reduce(own)))
        unit = step if self._setting.exact else unit_for(own)
        self._program.measure(own)
        self._program.terms(self._program.rows(1, upper=limit // step * step / unit), uses.variable, own / unit)

    def _by_risk(self, uses: _Uses, level: int) -> tuple[Ints, Ints]:
        """Return the nodes or risk groups that the uses run, and beside each the variable of its use."""
        risks, owner = risks_beyond_links(self._constraints.risks, self._directions.resource[uses.direction], level)
        return risks, uses.variable[owner]

    def _at_most_once(self, keys: Ints, variables: Ints) -> None:
        """Of the variables that have one key, no more than one is 1."""
        distinct, row = np.unique(keys, return_inverse=True)
        self._program.terms(self._program.rows(len(distinct), upper=1)[row], variables, 1)

    def _any_of(self, keys: Ints, variables: Ints) -> tuple[Ints, Ints]:
        """Return the distinct keys, and for each a new variable that is 1 if any of that key's `variables` is."""
        distinct, key_number = np.unique(keys, return_inverse=True)
        is_any = self._program.variables(len(distinct), 1)
        rows = self._program.rows(len(variables), upper=0)
        self._program.terms(rows, variables, 1)
        self._program.terms(rows, is_any[key_number], -1)
        self._implications.append((variables, is_any[key_number]))
        return distinct, is_any

    def _path_of(self, leg: _Leg, values: Floats) -> list[int] | None:
        taken = leg.uses.direction[values[leg.uses.variable] > 0].tolist()
        return decompose(self._directions, [(direction, 1) for direction in taken], leg.start, [leg.end])[0]


def _joined(parts: Sequence[_Uses]) -> _Uses:
    return _Uses(*(np.concatenate(column) for column in zip(*parts, strict=True)))
