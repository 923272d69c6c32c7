"""A solution under scenarios, and how any routing objective values it: by the held load of each arc."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from planner.engine.incumbent import Incumbent, SearchObjective, Value
from planner.engine.objectives.base import RoutingObjective
from planner.engine.proven import Proven
from planner.engine.scenarios.blocks import Blocks, new_routes_in, packed_copy, routes_in, to_block, to_blocks
from planner.engine.scenarios.booking import book_all, new_booking
from planner.engine.scenarios.loads import Loads, new_loads, residual_of
from planner.engine.scenarios.problem import ScenarioProblem
from planner.graph.routes import Routes, from_resources
from planner.problem.bound_proofs import BoundProof

NewRoutes = Mapping[tuple[int, int], Sequence[int]]  # by demand and risk: the arcs


class Solution(NamedTuple):
    """The ways of all demands. They may overload resources, and leave demands out. No algorithm changes one.

    The residuals of `routes` are those of each resource's worst scenario.
    """

    blocks: Blocks
    routes: Routes

    def new_routes(self) -> NewRoutes:
        """Return the route of each restored demand in each failure that cuts it and any backup that it has."""
        return {(demand, risk): arcs for demand, risk, arcs in new_routes_in(self.blocks)}


def snapshot(scenarios: ScenarioProblem, blocks: Blocks, loads: Loads) -> Solution:
    """Return a copy of some blocks, which are what is booked in `loads`, under the problem's own capacities."""
    problem = scenarios.problem
    routes = from_resources(problem, *routes_in(blocks))
    routes.residual[:] = residual_of(loads)
    routes.residual[: problem.arc_count] += problem.graph.capacity - loads.capacity[:, 0]
    if loads.periods < loads.capacity.shape[1]:
        assert problem.constraints is not None
        tables = problem.constraints.counted.tables
        connections_left = (loads.capacity - loads.base - loads.excess)[tables.limited_arcs, -1]
        routes.residual[tables.connection[tables.limited_arcs]] = connections_left
    return Solution(packed_copy(blocks), routes)


def to_solution(scenarios: ScenarioProblem, routes: Mapping[int, Sequence[int]], new_routes: NewRoutes) -> Solution:
    """Return the solution in which some demands take these arcs, each path before its backup. The rest are left out.

    `new_routes` must have a route for just those failures in which `Solution.new_routes` has one.
    """
    return solution_of(scenarios, blocks_for(scenarios, routes, new_routes))


def solution_of(scenarios: ScenarioProblem, blocks: Blocks) -> Solution:
    """Return the solution that has these blocks."""
    loads = new_loads(scenarios)
    book_all(new_booking(loads), blocks, 1)
    return snapshot(scenarios, blocks, loads)


def blocks_for(scenarios: ScenarioProblem, routes: Mapping[int, Sequence[int]], new_routes: NewRoutes) -> Blocks:
    """Return the blocks of `to_solution`."""
    problem = scenarios.problem
    by_demand: dict[int, dict[int, Sequence[int]]] = {demand: {} for demand in routes}
    for (demand, risk), arcs in new_routes.items():
        by_demand[demand][risk] = arcs
    blocks = {}
    for demand, arcs in routes.items():
        first_way = problem.network.split_into_ways(problem.instance.demands[demand], arcs)[0]
        blocks[demand] = to_block(problem.resources_of(demand, arcs), len(first_way), by_demand[demand])
    return to_blocks(problem.demand_count, blocks)


@dataclass(frozen=True)
class ScenarioObjective(SearchObjective[Solution]):
    """A `routing` objective that takes each arc's held load for its load."""

    scenarios: ScenarioProblem
    routing: RoutingObjective

    def value(self, solution: Solution) -> Value | None:
        return self.routing.value(solution.routes)

    def round_bound(self, bound: Value | float) -> Value:
        return self.routing.round_bound(bound)

    def gap(self, value: Value, bound: Value) -> float:
        return self.routing.gap(value, bound)

    def shows_fit(self, solution: Solution) -> bool:
        return self.routing.shows_fit(solution.routes)

    def rules_out_fit(self, bound: Value) -> bool:
        return self.routing.rules_out_fit(bound)


class ScenarioIncumbent(Incumbent[Solution]):
    """An incumbent whose objective is known to be one of scenarios, so that algorithms can ask it for more."""

    objective: ScenarioObjective

    # Bounds and models ask a new route of every demand that is not known to be exposed, so they may ask too much.

    def prove(self, bound: Value | float, method: str) -> None:
        if not self.objective.scenarios.may_lack_exposed:
            super().prove(bound, method)

    def certify(self, bound: Value | float, method: str, proof: Callable[[], BoundProof]) -> None:
        if not self.objective.scenarios.may_lack_exposed:
            super().certify(bound, method, proof)

    def take(self, proven: Proven, method: str) -> None:
        if not self.objective.scenarios.may_lack_exposed:
            super().take(proven, method)
