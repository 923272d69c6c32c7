"""The model of single-path routing, put together demand by demand.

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

import numpy as np

from planner.engine.objectives.base import RoutingObjective
from planner.engine.problem import Problem
from planner.engine.resources import NO_RESOURCE
from planner.engine.route_rules import HOSE, LISTED, is_limited
from planner.graph.routes import Routes, is_left_out
from planner.graph.simple_paths import Path
from planner.models.formulations.arc_flow import GroupedFlows, commodities_of
from planner.models.formulations.demand_flow import DemandFlow
from planner.models.formulations.flow_setting import NO_VARIABLE, FlowSetting
from planner.models.formulations.hose_flow import HoseFlow
from planner.models.formulations.loads import LoadModel
from planner.models.formulations.own_flow import OwnFlow
from planner.models.formulations.path_flow import PathColumns
from planner.models.formulations.scaling import joined
from planner.models.program import Answer
from planner.runtime.compiled import Floats, Ints, Marks, ints


def arc_model_size(objective: RoutingObjective) -> int:
    """Return about how many variables the arc formulation has for all of the objective's members."""
    problem, members = objective.problem, objective.members
    has_flow = ~_has_only_listed_routes(problem)[members]
    is_own = _needs_own_flow(problem)[members]
    flows = len(commodities_of(problem, members[has_flow & ~is_own]).first_demand)
    if problem.constraints is not None:
        own = members[has_flow & is_own]
        rule = problem.constraints.rules.rule[own]
        flows += int((problem.path_counts[own] + rule["end_node"] - rule["first_node"]).sum())
        if problem.uneven is not None:
            sites = np.diff(problem.uneven.first_site)[own]
            flows += int((sites + is_limited(rule) * sites * (sites - 1) // 2).sum())
    return flows * len(problem.graph.out.arc)


class RoutingModel(LoadModel):
    """A program whose solutions are routes for the demands in `free`.

    Given the `candidates` of each, it is the path formulation, and otherwise the arc formulation.
    """

    def __init__(
        self,
        objective: RoutingObjective,
        free: Ints,
        around: Routes | None = None,
        *,
        exact: bool,
        candidates: Sequence[Collection[Path]] | None = None,
    ) -> None:
        super().__init__(objective, free, around, exact=exact)
        problem = self.problem
        self.is_complete = candidates is None
        has_flow = ~_has_only_listed_routes(problem)[free] & self.is_complete
        is_own = _needs_own_flow(problem)[free]
        self._add_rejection_variables(whole=True)
        old_routes = self._old_routes()
        self._columns = PathColumns(self.program, problem, self._given_routes(old_routes, candidates), self.unit)
        self._choose_one(has_flow)
        keeping = {demand: self._columns.variable_of(demand, route) for demand, route in old_routes.items()}
        keeping = {demand: variable for demand, variable in keeping.items() if variable is not None}
        self.unmoved = np.array(list(keeping.values()), np.int64)
        excuses = (
            self._by_demand(free[: len(self.left_out)], self.left_out),
            self._by_demand(list(keeping), self.unmoved),
        )
        self._setting = FlowSetting(self.program, problem, exact, self.unit, self._widest, excuses)
        self._grouped = GroupedFlows(self._setting, free[has_flow & ~is_own])
        self._flows = {demand: _own_flow(self._setting, demand) for demand in free[has_flow & is_own].tolist()}
        self.loads = joined([self._columns.loads, self._grouped.loads, *(flow.loads for flow in self._flows.values())])
        if problem.has_counted_resources:
            self._keep_counted_resources()
        objective.add_to(self)

    def routes(self, answer: Answer) -> Routes | None:
        if answer.values is None:
            return None
        values = np.rint(answer.values)
        is_excused = self._setting.is_excused(values)
        found = self._grouped.routes(values) | self._columns.routes(values)
        found |= {demand: flow.route(values) for demand, flow in self._flows.items() if not is_excused[demand]}
        return self.problem.routed(found, self.around)

    def hint(self, routes: Routes) -> Floats:
        values = np.zeros(self.program.variable_count)
        flowing = {}
        for demand, arcs in zip(self.free.tolist(), self.problem.arcs_taken(routes, self.free), strict=True):
            column = self._columns.variable_of(demand, arcs)
            if column is not None:
                values[column] = 1
            elif arcs is not None:
                flowing[demand] = arcs
        self._grouped.set_hint(values, flowing)
        for demand in flowing.keys() & self._flows.keys():
            self._flows[demand].set_hint(values, flowing[demand])
        values[self.left_out] = is_left_out(routes)[self.free[: len(self.left_out)]]
        for set_hint in self._hint_setters:
            set_hint(values, routes)
        return values

    @property
    def _widest(self) -> Ints:
        return self.objective.widest if self.objective.may_overload else self.residual

    def _old_routes(self) -> dict[int, Path]:
        """Return the old route of each free demand that has one."""
        if self.problem.old_routes is None:
            return {}
        routes = zip(self.free.tolist(), self.problem.arcs_taken(self.problem.old_routes, self.free), strict=True)
        return {demand: route for demand, route in routes if route is not None}

    def _given_routes(
        self, old_routes: dict[int, Path], candidates: Sequence[Collection[Path]] | None
    ) -> dict[int, list[Path]]:
        """Return the routes that get a variable of their own: those that are listed, old or candidates."""
        problem = self.problem
        given: dict[int, list[Path]] = {demand: [route] for demand, route in old_routes.items()}
        if candidates is not None:
            for demand, own in zip(self.free.tolist(), candidates, strict=True):
                given.setdefault(demand, []).extend(own)
        for demand in self.free[(_has_only_listed_routes(problem) & ~problem.is_pinned)[self.free]].tolist():
            given.setdefault(demand, []).extend(problem.listed_routes_of(demand))
        if problem.uneven is not None:
            return {
                demand: [route for route in dict.fromkeys(own) if problem.fits(demand, route, self._widest)]
                for demand, own in given.items()
            }
        widest = self._widest.tolist()
        bandwidths = problem.demands.bandwidth.tolist() if given else []
        return {
            demand: [route for route in dict.fromkeys(own) if all(widest[arc] >= bandwidths[demand] for arc in route)]
            for demand, own in given.items()
        }

    def _choose_one(self, has_flow: Marks) -> None:
        """A demand takes one of its given routes or is left out. One that has a flow may do neither."""
        needs_row = ~has_flow | np.isin(self.free, self._columns.demand)
        rows = self.program.rows(int(needs_row.sum()), lower=~has_flow[needs_row], upper=1)
        self.program.terms(self._by_demand(self.free[needs_row], rows)[self._columns.demand], self._columns.taken, 1)
        if self.objective.may_reject:
            self.program.terms(rows, self.left_out[needs_row], 1)

    def _keep_counted_resources(self) -> None:
        """No link takes more connections, and no token more holders, than the other demands leave it."""
        problem = self.problem
        assert problem.constraints is not None
        uses = [self._columns.counted_uses(), *(flow.add_token_uses() for flow in self._flows.values())]
        grouped = self._grouped.loads
        for flows, arcs in [(grouped.variable, grouped.arc), *(flow.arc_uses() for flow in self._flows.values())]:
            connection = problem.constraints.counted.tables.connection[arcs]
            uses.append((flows[connection != NO_RESOURCE], connection[connection != NO_RESOURCE]))
        variables, resources = (np.concatenate(column) for column in zip(*uses, strict=True))
        distinct, row = np.unique(resources, return_inverse=True)
        rows = self.program.rows(len(distinct), upper=self.around.residual[distinct].clip(0) // problem.count_weight)
        self.program.terms(rows[row], variables, 1)

    def _by_demand(self, demands: Ints | list[int], numbers: Ints) -> Ints:
        """Return the number of a variable or a row for each of all demands, or NO_VARIABLE."""
        by_demand = ints(self.problem.demand_count, NO_VARIABLE)
        by_demand[demands] = numbers
        return by_demand


def _own_flow(setting: FlowSetting, demand: int) -> OwnFlow:
    assert setting.problem.constraints is not None
    is_hose = setting.problem.constraints.rules.rule[demand]["kind"] == HOSE
    return HoseFlow(setting, demand) if is_hose else DemandFlow(setting, demand)


def _has_only_listed_routes(problem: Problem) -> Marks:
    if problem.constraints is None:
        return np.zeros(problem.demand_count, bool)
    marks: Marks = (problem.constraints.rules.rule["kind"] == LISTED) | problem.is_pinned
    return marks


def _needs_own_flow(problem: Problem) -> Marks:
    if problem.constraints is None:
        return np.zeros(problem.demand_count, bool)
    marks: Marks = problem.constraints.has_own | (np.diff(problem.constraints.counted.tables.first_pair) > 0)
    return marks
