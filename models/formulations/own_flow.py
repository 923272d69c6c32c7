"""What the formulations of a demand that has flows of its own share: its filters, its limits and its tokens."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.graph.risks import BY_LINK, risks_beyond_links
from planner.graph.simple_paths import Path
from planner.models.formulations.flow_setting import FlowSetting
from planner.models.formulations.scaling import Loads, unit_for
from planner.runtime.compiled import Floats, Ints, Marks


class Uses(NamedTuple):
    """Binary variables, each of which says that a direction is taken."""

    direction: Ints
    variable: Ints


def joined_uses(parts: Sequence[Uses]) -> Uses:
    """Return the uses of all `parts`, of which there is at least one."""
    return Uses(*(np.concatenate(column) for column in zip(*parts, strict=True)))


class OwnFlow(ABC):
    """A subclass adds one demand's flows to a program, and sets `_taken` and the `loads` that they put on the arcs."""

    loads: Loads
    _taken: Uses

    def __init__(self, setting: FlowSetting, demand: int) -> None:
        problem = setting.problem
        assert problem.constraints is not None
        self._setting = setting
        self._program = setting.program
        self._directions = setting.directions
        self._constraints = problem.constraints
        self._demand = demand
        self._rule = problem.constraints.rules.rule[demand]
        self._is_open = self._open_directions()
        self._implications: list[tuple[Ints, Ints]] = []  # variables, and beside each one that it sets to 1
        self._orders: list[tuple[Uses, Ints]] = []  # ways, each with a variable for the place of each node along it

    @abstractmethod
    def route(self, values: Floats) -> Path | None:
        """Return the arcs of the demand's route in a solution. None if the solver's tolerance broke a limit."""

    @abstractmethod
    def set_hint(self, values: Floats, arcs: Path) -> None:
        """Set the flows to those of a route."""

    def ways(self) -> list[Uses]:
        """Return the uses of the demand's path or tree, and then those of any backup."""
        return [self._taken]

    def forbid_idle_flow(self) -> None:
        """Let the variables of `ways` be 1 only on the route. A cycle is ruled out as by Miller, Tucker and Zemlin."""
        program, node_count = self._program, self._setting.problem.node_count
        for causes, effects in self._implications:
            distinct, row = np.unique(effects, return_inverse=True)
            rows = program.rows(len(distinct), upper=0)
            program.terms(rows, distinct, 1)
            program.terms(rows[row], causes, -1)
        for way in self.ways():
            place = program.variables(node_count, node_count - 1, whole=self._setting.exact)
            rows = program.rows(len(way.variable), upper=node_count - 1)
            program.terms(rows, place[self._directions.start[way.direction]], 1)
            program.terms(rows, place[self._directions.end[way.direction]], -1)
            program.terms(rows, way.variable, node_count)
            self._orders.append((way, place))

    def arc_uses(self) -> tuple[Ints, Ints]:
        """Return variables that are 1 where the demand's route takes an arc, and beside each its arc."""
        return self._taken.variable, self._directions.resource[self._taken.direction]

    def add_token_uses(self) -> tuple[Ints, Ints]:
        """Return variables that are 1 where the demand takes a diversity token, and beside each its token."""
        taken, arcs = self.arc_uses()
        variables = [arcs[:0]]
        tokens = [arcs[:0]]
        for first_token, level in self._constraints.counted.memberships(self._demand):
            variables.append(taken)
            tokens.append(first_token + arcs // self._setting.problem.arcs_per_link)
            if level != BY_LINK:
                risks, runs_risk = self._any_of(*self._by_risk(self._taken, level))
                variables.append(runs_risk)
                tokens.append(first_token + risks)
        return np.concatenate(variables), np.concatenate(tokens)

    def _set_implied(self, values: Floats) -> None:
        """Set the variables of `_any_of` and of `forbid_idle_flow` to what the flows imply."""
        for causes, effects in self._implications:
            np.maximum.at(values, effects, values[causes])
        for way, place in self._orders:
            taken = way.direction[values[way.variable] > 0]
            earlier, later = place[self._directions.start[taken]], place[self._directions.end[taken]]
            for _ in taken:
                np.maximum.at(values, later, values[earlier] + 1)

    def _open_directions(self) -> Marks:
        """Return whether each direction is wide enough, and passes the filters."""
        rules = self._constraints.rules
        is_open = self._setting.problem.wide_arcs(self._demand, self._setting.widest)
        row = self._rule["filter"]
        is_open[rules.closed[rules.first_closed[row] : rules.first_closed[row + 1]]] = False
        marks: Marks = is_open[self._directions.resource]
        return marks

    def _limits(self) -> list[tuple[Floats, float]]:
        """Return what each arc adds to a limit of the demand, and that limit."""
        delays = self._constraints.delays.to_go.arc_delay
        limits = [(np.ones(len(delays)), float(self._rule["max_hops"])), (delays, float(self._rule["max_delay"]))]
        return [(amounts, limit) for amounts, limit in limits if limit < np.inf]

    def _keep_limit(self, uses: Uses, amounts: Floats, limit: float) -> None:
        """A way's `amounts` add up to no more than the limit."""
        own = amounts[self._directions.resource[uses.direction]].astype(np.int64)
        step = max(1, int(np.gcd.reduce(own)))
        unit = step if self._setting.exact else unit_for(own)
        self._program.measure(own)
        self._program.terms(self._program.rows(1, upper=limit // step * step / unit), uses.variable, own / unit)

    def _by_risk(self, uses: Uses, level: int) -> tuple[Ints, Ints]:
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
