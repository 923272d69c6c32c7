"""The variables of single-path routing, put together demand by demand.

==========================================  =========================================================
a demand                                    gets
==========================================  =========================================================
with no constraint                          a share in a flow of equal demands (``arc_flow.py``)
with constraints, or in a diverse pair      flows of its own (``demand_flow.py``)
that is a hose                              a flow from each site (``hose_flow.py``)
with `paths`, or pinned                     a variable for each of its routes (``path_flow.py``)
with an old route                           a variable for that too
in the path formulation                     nothing but a variable for each candidate route
==========================================  =========================================================

Each counted resource that the demands may take is one more row.
"""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from planner.engine.problem import Problem
from planner.engine.resources import NO_RESOURCE
from planner.engine.route_rules import HOSE, LISTED
from planner.graph.routes import Routes, is_left_out
from planner.graph.simple_paths import Path
from planner.models.formulations.arc_flow import GroupedFlows
from planner.models.formulations.demand_flow import DemandFlow
from planner.models.formulations.flow_setting import NO_VARIABLE, FlowSetting
from planner.models.formulations.hose_flow import HoseFlow
from planner.models.formulations.loads import LoadProgram
from planner.models.formulations.own_flow import OwnFlow
from planner.models.formulations.path_flow import PathColumns
from planner.models.formulations.scaling import Owners, joined
from planner.runtime.compiled import Floats, Ints, Marks, ints


class RouteVariables:
    """Adds a route for each free demand to a model. Given the `candidates` of each, no demand gets a flow.

    `loads` is what the routes put on the arcs, and `unmoved` has the variable of taking each old route.
    """

    def __init__(
        self,
        model: LoadProgram[Any],
        candidates: Sequence[Collection[Path]] | None = None,
        is_open: Marks | None = None,
    ) -> None:
        self._program = model.program
        self._problem = problem = model.problem
        self._free = free = model.free
        self._left_out = model.left_out
        self.widest = model.objective.widest if model.objective.may_overload else model.residual
        if is_open is not None:
            self.widest = np.where(is_open, self.widest, 0)
        has_flow = ~has_only_listed_routes(problem)[free] & (candidates is None)
        is_own = self._flows_apart()[free]
        old_routes = self._old_routes()
        self.columns = PathColumns(self._program, problem, self._given_routes(old_routes, candidates), model.unit)
        self._choose_one(has_flow)
        keeping = {demand: self.columns.variable_of(demand, route) for demand, route in old_routes.items()}
        keeping = {demand: variable for demand, variable in keeping.items() if variable is not None}
        self.unmoved = np.array(list(keeping.values()), np.int64)
        excuses = (
            self._by_demand(free[: len(self._left_out)], self._left_out),
            self._by_demand(list(keeping), self.unmoved),
        )
        self.setting = FlowSetting(self._program, problem, model.exact, model.unit, self.widest, excuses)
        self._grouped = GroupedFlows(self.setting, free[has_flow & ~is_own])
        self.flows = {demand: own_flow(self.setting, demand) for demand in free[has_flow & is_own].tolist()}
        self.loads = joined([self.columns.loads, self._grouped.loads, *(flow.loads for flow in self.flows.values())])
        if problem.has_counted_resources:
            self._keep_counted_resources(model.around.residual)

    def owners(self, unit: float) -> Owners:
        """Return whose each term of `loads` is. Outside the shared flows, each term is a commodity by itself."""
        grouped, loads = self._grouped.owners, self.loads
        bandwidth = np.rint(loads.amount * unit).astype(np.int64)
        most = np.ceil(self._program.upper()[loads.variable] * bandwidth).astype(np.int64)
        step = np.where(self._program.is_whole()[loads.variable], bandwidth, 0)
        of_term = len(grouped.most) + np.arange(len(most))
        first = len(self.columns.loads.variable)
        of_term[first : first + len(grouped.of_term)] = grouped.of_term
        return Owners(of_term, np.append(grouped.most, most), np.append(grouped.step, step))

    def routes(self, values: Floats) -> dict[int, Path | None]:
        """Return the arcs of each demand that a solution of whole `values` places. None is a route that is broken."""
        is_excused = self.setting.is_excused(values)
        found = self._grouped.routes(values) | self.columns.routes(values)
        return found | {demand: flow.route(values) for demand, flow in self.flows.items() if not is_excused[demand]}

    def set_hint(self, values: Floats, routes: Routes) -> None:
        """Set the variables to what stands for `routes`."""
        flowing = {}
        for demand, arcs in zip(self._free.tolist(), self._problem.arcs_taken(routes, self._free), strict=True):
            column = self.columns.variable_of(demand, arcs)
            if column is not None:
                values[column] = 1
            elif arcs is not None:
                flowing[demand] = arcs
        self._grouped.set_hint(values, flowing)
        for demand in flowing.keys() & self.flows.keys():
            self.flows[demand].set_hint(values, flowing[demand])
        values[self._left_out] = is_left_out(routes)[self._free[: len(self._left_out)]]

    def _old_routes(self) -> dict[int, Path]:
        """Return the old route of each free demand that has one."""
        if self._problem.old_routes is None:
            return {}
        routes = zip(self._free.tolist(), self._problem.arcs_taken(self._problem.old_routes, self._free), strict=True)
        return {demand: route for demand, route in routes if route is not None}

    def _given_routes(
        self, old_routes: dict[int, Path], candidates: Sequence[Collection[Path]] | None
    ) -> dict[int, list[Path]]:
        """Return the routes that get a variable of their own: those that are listed, old or candidates."""
        problem = self._problem
        given: dict[int, list[Path]] = {demand: [route] for demand, route in old_routes.items()}
        if candidates is not None:
            for demand, own in zip(self._free.tolist(), candidates, strict=True):
                given.setdefault(demand, []).extend(own)
        for demand in self._free[(has_only_listed_routes(problem) & ~problem.is_pinned)[self._free]].tolist():
            given.setdefault(demand, []).extend(self._listed_routes_of(demand))
        if problem.uneven is not None:
            return {
                demand: [route for route in dict.fromkeys(own) if problem.fits(demand, route, self.widest)]
                for demand, own in given.items()
            }
        widest = self.widest.tolist()
        bandwidths = problem.demands.bandwidth.tolist() if given else []
        return {
            demand: [route for route in dict.fromkeys(own) if all(widest[arc] >= bandwidths[demand] for arc in route)]
            for demand, own in given.items()
        }

    def _listed_routes_of(self, demand: int) -> list[Path]:
        return self._problem.listed_routes_of(demand)

    def _choose_one(self, has_flow: Marks) -> None:
        """A demand takes one of its given routes or is left out. One that has a flow may do neither."""
        needs_row = ~has_flow | np.isin(self._free, self.columns.demand)
        rows = self._program.rows(int(needs_row.sum()), lower=~has_flow[needs_row], upper=1)
        self._program.terms(self._by_demand(self._free[needs_row], rows)[self.columns.demand], self.columns.taken, 1)
        if len(self._left_out):
            self._program.terms(rows, self._left_out[needs_row], 1)

    def _keep_counted_resources(self, residual: Ints) -> None:
        """No link takes more connections, and no token more holders, than the other demands leave it."""
        problem = self._problem
        assert problem.constraints is not None
        uses = [self.columns.counted_uses(), *(flow.add_token_uses() for flow in self.flows.values())]
        grouped = self._grouped.loads
        for flows, arcs in [(grouped.variable, grouped.arc), *(flow.arc_uses() for flow in self.flows.values())]:
            connection = problem.constraints.counted.tables.connection[arcs]
            uses.append((flows[connection != NO_RESOURCE], connection[connection != NO_RESOURCE]))
        variables, resources = (np.concatenate(column) for column in zip(*uses, strict=True))
        distinct, row = np.unique(resources, return_inverse=True)
        rows = self._program.rows(len(distinct), upper=residual[distinct].clip(0) // problem.count_weight)
        self._program.terms(rows[row], variables, 1)

    def _flows_apart(self) -> Marks:
        """Return whether each demand gets flows of its own."""
        return needs_own_flow(self._problem)

    def _by_demand(self, demands: Ints | list[int], numbers: Ints) -> Ints:
        """Return the number of a variable or a row for each of all demands, or NO_VARIABLE."""
        by_demand = ints(self._problem.demand_count, NO_VARIABLE)
        by_demand[demands] = numbers
        return by_demand


def own_flow(setting: FlowSetting, demand: int) -> OwnFlow:
    """Add the flows of one demand to a program, and return them."""
    assert setting.problem.constraints is not None
    is_hose = setting.problem.constraints.rules.rule[demand]["kind"] == HOSE
    return HoseFlow(setting, demand) if is_hose else DemandFlow(setting, demand)


def has_only_listed_routes(problem: Problem) -> Marks:
    """Return whether each demand has `paths` or is pinned, and so has no flow."""
    if problem.constraints is None:
        return np.zeros(problem.demand_count, bool)
    marks: Marks = (problem.constraints.rules.rule["kind"] == LISTED) | problem.is_pinned
    return marks


def needs_own_flow(problem: Problem) -> Marks:
    """Return whether each demand has constraints, or is in a diverse pair."""
    if problem.constraints is None:
        return np.zeros(problem.demand_count, bool)
    marks: Marks = problem.constraints.has_own | (np.diff(problem.constraints.counted.tables.first_pair) > 0)
    return marks
