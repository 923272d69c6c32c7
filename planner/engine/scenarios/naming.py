"""Between a solution under scenarios and a plan's routes, recovery and exposures."""

from collections.abc import Iterator, Sequence

import numpy as np

from planner.engine.admissible import is_admissible
from planner.engine.naming import named_route, named_routes
from planner.engine.old_plans import warm_start
from planner.engine.scenarios.blocks import Blocks
from planner.engine.scenarios.problem import ScenarioProblem
from planner.engine.scenarios.solution import NewRoutes, Solution, blocks_for
from planner.graph.routes import Routes
from planner.graph.simple_paths import Path
from planner.problem.elements import Element
from planner.problem.plan import Plan
from planner.problem.routes import Exposure, Recovery, Route


def named_solution(scenarios: ScenarioProblem, solution: Solution) -> Plan:
    """Return a plan with the solution's routes, recovery and exposures. It claims nothing else."""
    problem, demands = scenarios.problem, scenarios.instance.demands
    ways = {(risk, demand): arcs for (demand, risk), arcs in solution.new_routes().items()}
    exposed = {(risk, demand) for risk, own in scenarios.exposed.items() for demand in own.tolist()}
    for demand, risk, backup in _cut_without_new_routes(scenarios, solution.routes):
        if backup:
            ways[risk, demand] = backup
        elif demands[demand].pinned and scenarios.restoration.restores(demands[demand]):
            exposed.add((risk, demand))
    by_risk: dict[int, list[Route]] = {}
    for (risk, demand), arcs in sorted(ways.items()):
        by_risk.setdefault(risk, []).append(named_route(problem.network, demands[demand], (tuple(arcs),)))
    plan = Plan(
        status="unknown",
        routes=named_routes(problem, solution.routes),
        recovery=tuple(Recovery(*scenarios.elements[risk], tuple(routes)) for risk, routes in by_risk.items()),
        exposed=tuple(Exposure(demands[demand].id, *scenarios.elements[risk]) for risk, demand in sorted(exposed)),
    )
    return scenarios.restoration.recorded_in(plan)


def blocks_of_routes(scenarios: ScenarioProblem, routes: Routes, recovery: Sequence[Recovery] = ()) -> Blocks:
    """Return blocks with these routes, and with the admissible new routes of a `recovery`. Others may be missing."""
    problem = scenarios.problem
    taken = enumerate(problem.arcs_taken(routes, np.arange(problem.demand_count)))
    placed = {demand: arcs for demand, arcs in taken if arcs is not None}
    new_routes = {key: arcs for key, arcs in _new_routes_of(scenarios, recovery).items() if key[0] in placed}
    return blocks_for(scenarios, placed, new_routes)


def blocks_of_plan(scenarios: ScenarioProblem, plan: Plan) -> Blocks:
    """Return the blocks of a plan to start from, as `warm_start` takes it."""
    return blocks_of_routes(scenarios, warm_start(scenarios.problem, plan), plan.recovery)


def _cut_without_new_routes(scenarios: ScenarioProblem, routes: Routes) -> Iterator[tuple[int, int, Path]]:
    """Yield each protected or pinned demand with each survived risk that cuts it, and its backup if that is whole."""
    problem, demands = scenarios.problem, scenarios.instance.demands
    if not scenarios.restoration.kinds:
        return
    chosen = np.flatnonzero([bool(demand.protection or demand.pinned) for demand in demands])
    is_survived = scenarios.is_survived.tolist()
    for demand, arcs in zip(chosen.tolist(), problem.arcs_taken(routes, chosen), strict=True):
        if not arcs:
            continue
        path, *backups = problem.network.split_into_ways(demands[demand], arcs)
        backup = backups[0] if backups else ()
        cutting_backup = problem.network.failures_cutting(backup)
        for risk in problem.network.failures_cutting(path):
            if is_survived[risk]:
                yield demand, risk, () if risk in cutting_backup else backup


def _new_routes_of(scenarios: ScenarioProblem, recovery: Sequence[Recovery]) -> NewRoutes:
    if not recovery:
        return {}
    network, in_a_failure = scenarios.problem.network, scenarios.ways.instance.demands
    risk_of = {element: risk for risk, element in enumerate(scenarios.elements) if scenarios.is_survived[risk]}
    position = {demand.id: at for at, demand in enumerate(scenarios.instance.demands)}
    found = {}
    for entry in recovery:
        risk = risk_of.get(Element(entry.kind, entry.element))
        for route in entry.routes:
            if risk is None or route.demand not in position:
                continue
            demand = in_a_failure[scenarios.way_in_a_failure[position[route.demand]]]
            arcs = network.arcs_of(demand.source, route.links)
            if arcs and is_admissible(network, demand, (arcs,)):
                found[position[route.demand], risk] = arcs
    return found
