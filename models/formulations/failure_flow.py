"""What each failure changes in a model's loads, with the ways of ``ways.py``. c says that it cuts a demand's route.

======================  ========================================================================================
a failure               adds, for each demand that it may cut
======================  ========================================================================================
as shared backups       + backup × c, if the demand's protection is against it
meet it
as restoration does     − route × c, and with l for "it cuts any backup too":
                        + shared backup × (c − l), − dedicated backup × l, + a new flow of l units around it
======================  ========================================================================================

A demand could earn a new route by a cycle that runs through the failure, so under restoration no way may have one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from planner.engine.route_rules import LISTED
from planner.engine.scenarios.problem import ScenarioProblem
from planner.engine.scenarios.solution import NewRoutes
from planner.graph.simple_paths import Path
from planner.models.formulations.flow_setting import FlowSetting
from planner.models.formulations.own_flow import OwnFlow
from planner.models.formulations.path_flow import PathColumns
from planner.models.formulations.route_variables import own_flow
from planner.models.formulations.ways import Way, Ways
from planner.problem.elements import is_protected_against
from planner.runtime.compiled import Floats, ints

_CLOSED = -1  # as the widest demand that may take an arc

Signed = list[tuple[Way, int]]  # ways that are added or, with -1, taken away


@dataclass
class Change:
    """What one failure changes of the loads, and of the connections."""

    loads: Signed = field(default_factory=list)
    connections: Signed = field(default_factory=list)

    def add(self, way: Way, sign: int) -> None:
        """Change both."""
        self.loads.append((way, sign))
        self.connections.append((way, sign))


class _NewRoute(NamedTuple):
    """The variables of one demand's new route in one failure."""

    is_needed: int
    flow: OwnFlow | None
    columns: list[tuple[int, Path]]


class FailureFlows:
    """Adds failures to a program, given each demand's route and any backup."""

    def __init__(
        self, scenarios: ScenarioProblem, setting: FlowSetting, ways: Ways, own_ways: Mapping[int, list[Way]]
    ) -> None:
        self._scenarios = scenarios
        self._setting = setting
        self._ways = ways
        self._own_ways = own_ways
        self._new_routes: dict[tuple[int, int], _NewRoute] = {}

    def add(self, risk: int) -> list[Change]:
        """Return what a failure changes as shared backups meet it, and as restoration does, if it changes anything."""
        scenarios = self._scenarios
        protecting, restoring = Change(), Change()
        for demand, (route, *backups) in self._own_ways.items():
            is_covered = is_protected_against(scenarios.instance.demands[demand], scenarios.elements[risk])
            shares = is_covered and scenarios.is_shared[demand]
            is_cut = self._ways.cut(route, risk) if shares or scenarios.is_survived[risk] else None
            if is_cut is None:
                continue
            if scenarios.is_shared[demand]:
                called = self._ways.given(backups[0], is_cut), 1
                restoring.loads.append(called)
                protecting.loads += [called] if shares else []
            if scenarios.is_survived[risk]:
                restoring.add(self._ways.given(route, is_cut), -1)
                if not is_covered:
                    self._lose(demand, risk, is_cut, restoring)
        changes = [protecting, restoring] if scenarios.is_survived[risk] else [protecting]
        return [change for change in changes if change.loads]

    def new_routes(self, values: Floats) -> NewRoutes | None:
        """Return the new routes in a solution of whole `values`. None if the solver's tolerance broke one."""
        found = {}
        for key, (is_needed, flow, columns) in self._new_routes.items():
            if not values[is_needed]:
                continue
            listed = (arcs for variable, arcs in columns if values[variable])
            arcs = next(listed, None) if flow is None else flow.route(values)
            if arcs is None:
                return None
            found[key] = arcs
        return found

    def set_hint(self, values: Floats, new_routes: NewRoutes) -> None:
        """Set the variables of the new routes."""
        for key in new_routes.keys() & self._new_routes.keys():
            _, flow, columns = self._new_routes[key]
            arcs = tuple(new_routes[key])
            if flow is not None:
                flow.set_hint(values, arcs)
            values[[variable for variable, listed in columns if listed == arcs]] = 1

    def _lose(self, demand: int, risk: int, is_cut: int, change: Change) -> None:
        """A demand that loses its backup too, or has none, gives that up. If it is restored, it gets a new route."""
        scenarios = self._scenarios
        is_lost = is_cut
        for backup in self._own_ways[demand][1:]:
            is_backup_cut = self._ways.cut(backup, risk)
            if is_backup_cut is None:
                return
            is_lost = self._ways.both(is_cut, is_backup_cut)
            change.add(self._ways.given(backup, is_lost), -1)
        if scenarios.is_restored[demand] and demand not in scenarios.exposed.get(risk, ()):
            new_route = self._new_routes[demand, risk] = self._add_new_route(demand, risk, is_lost)
            change.add(self._ways.of(demand, new_route.flow, new_route.columns), 1)

    def _add_new_route(self, demand: int, risk: int, is_needed: int) -> _NewRoute:
        """A demand takes a route around a failure just if `is_needed` is 1."""
        program, problem = self._setting.program, self._scenarios.ways
        assert problem.constraints is not None
        own = int(self._scenarios.way_in_a_failure[demand])
        widest = self._setting.widest.copy()
        widest[self._scenarios.problem.network.arcs_running(risk)] = _CLOSED
        is_idle = self._ways.negation(is_needed)
        if problem.constraints.rules.rule[own]["kind"] != LISTED:
            excuses = (ints(problem.demand_count, is_idle),)
            setting = replace(self._setting, problem=problem, widest=widest, excuses=excuses)
            return _NewRoute(is_needed, own_flow(setting, own), [])
        routes = [route for route in dict.fromkeys(problem.listed_routes_of(own)) if problem.fits(own, route, widest)]
        columns = PathColumns(program, problem, {own: routes}, self._setting.unit)
        program.terms(program.rows(1, lower=1, upper=1), np.append(columns.taken, is_idle), 1)
        return _NewRoute(is_needed, None, columns.of_demand(own))
