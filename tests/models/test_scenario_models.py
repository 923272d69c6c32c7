import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from ortools.linear_solver.python import model_builder_helper as builder

import planner
from planner import Demand, InputError, Instance
from planner.algorithms.scenarios.exact import solve_scenarios_exactly
from planner.engine.objectives.max_admitted import Allowance
from planner.engine.objectives.min_moves import MinMoves
from planner.engine.scenarios.solution import ScenarioObjective
from planner.models.formulations.scenarios import ScenarioModel
from tests.models.scenario_cases import (
    OBJECTIVES,
    incumbent_and_run,
    objective_of,
    quick_and_slow,
    tracked,
    with_optimum,
)
from tests.oracles import build, changed
from tests.scenarios.cases import MODES, Case, random_case
from tests.scenarios.oracle import Oracle

RING = [("AB", 10), ("BC", 10), ("CD", 10), ("DA", 10)]


def solved(objective, method="cpsat"):
    incumbent, run = incumbent_and_run(objective, method=method)
    assert solve_scenarios_exactly(incumbent, run) is None
    return incumbent


def assert_hint_is_a_solution(incumbent, *, exact):
    model = ScenarioModel(incumbent.objective, incumbent_and_run(incumbent.objective)[1].clock, exact=exact)
    matrix, values = model.program.matrix(), model.hint(incumbent.solution)
    sums = np.bincount(matrix.row, matrix.coefficient * values[matrix.column], len(matrix.row_lower))
    assert ((matrix.row_lower - 1e-9 <= sums) & (sums <= matrix.row_upper + 1e-9)).all()
    assert ((matrix.lower <= values) & (values <= matrix.upper)).all()


@pytest.mark.parametrize(("mode", "seeds"), quick_and_slow(range(2), range(2, 24)))
def test_the_exact_model_has_the_optimum_of_brute_force(mode, seeds):
    solutions = 0
    for seed in seeds:
        objective, best = with_optimum(mode, seed, OBJECTIVES[(1 + seed + seed // 6) % len(OBJECTIVES)])
        for method in ("cpsat", "mip"):
            incumbent = solved(objective, method)
            assert (incumbent.value, incumbent.has_no_solution) == (best, best is None), seed
            if best is not None:
                assert_hint_is_a_solution(incumbent, exact=method == "cpsat")
                solutions += 1
    assert solutions


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_old_routes_and_pins_hold_and_the_fewest_move(mode):
    moves = []
    for seed in range(30):
        case, random = random_case(mode, seed)._replace(max_utilization=None), Random(seed)
        oracle, scenarios = Oracle(case), objective_of(case, "fit").scenarios
        if not all(map(oracle.choices, oracle.units)) or case.instance.vpns:
            continue
        old = {unit: random.choice(oracle.choices(unit)) for unit in oracle.units}
        pinned = [0] if seed % 3 == 0 else []
        arcs = arcs_of(scenarios.problem, old)
        problem = scenarios.problem.with_old_routes(arcs, list(arcs)[: len(pinned)])
        objective = ScenarioObjective(scenarios.with_problem(problem), MinMoves(problem, np.arange(len(old))))
        moves.append(fewest_moves(case, list(old.values()), pinned))
        assert solved(objective).value == moves[-1], seed
        assert moves[-1] is None or tracked(objective, method="negotiate").bound <= moves[-1], seed
    assert any(moves)


def arcs_of(problem, choices):
    position = {demand.id: at for at, demand in enumerate(problem.instance.demands)}
    return {
        position[unit.name]: sum((problem.network.arcs_of(unit.demand.source, way.links) for way in choice if way), ())
        for unit, choice in choices.items()
    }


def fewest_moves(case, old, pinned):
    """By brute force: try the sets of units that may move, the smallest first."""
    for moving in sorted(range(2 ** len(old)), key=int.bit_count):
        oracle = Oracle(case)
        kept = {unit: [old[at]] for at, unit in enumerate(oracle.units) if at in pinned or not moving >> at & 1}
        oracle.choices = lambda unit, kept=kept, oracle=oracle: kept.get(unit) or Oracle.choices(oracle, unit)
        if oracle.fits():
            return moving.bit_count()
    return None


def test_a_higher_priority_keeps_its_allowance():
    objective = objective_of(Case(build(RING, [("AB", 6), ("CD", 7)]), survive=("link",)), "max-admitted")
    assert solved(objective).value == 6
    routing = replace(objective.routing, weight=np.array([0, 7]), allowances=[Allowance(np.array([6, 0]), 0)])
    assert solved(replace(objective, routing=routing)).value == 7
    assert tracked(replace(objective, routing=routing), method="negotiate").bound <= 7


def test_either_of_two_listed_paths_may_be_the_shared_backup():
    ring = build(RING, [("AB", 6), ("CD", 4)])
    names = [link.id for link in ring.links]
    first = changed(ring.demands[0], paths=[[names[3], names[2], names[1]], [names[0]]])
    case = Case(Instance(ring.network, [first, ring.demands[1]]), protect="link", shared=True)
    assert solved(objective_of(case, "min-cost")).value == Oracle(case).optimum("min-cost")


@pytest.mark.parametrize("objective", ["min-utilization", "min-cost"])
def test_periods_are_added_until_the_optimum_holds_in_all(objective):
    random, periods = Random(1), [f"hour {hour}" for hour in range(40)]
    network = build([("AB", 150), ("BC", 170), ("AC", 160), ("CD", 150), ("DA", 140)], []).network
    demands = [
        Demand(ends, *ends, bandwidths=[random.randint(1, 60) for _ in periods])
        for ends in ("AC", "BD", "CA", "AB", "DB")
    ]
    case = Case(Instance(network, demands, periods=periods))
    minimized = objective_of(case, objective)
    assert len(minimized.scenarios.periods) > 10
    incumbent = tracked(minimized)
    assert incumbent.value == incumbent.bound == Oracle(case).optimum(objective)


def test_an_exported_model_has_the_true_optimum(tmp_path):
    case = Case(build([*RING, ("AC", 10)], [("AB", 6), ("CD", 4)]), "link", True, ("node",))
    planner.write_model(case.instance, tmp_path / "model.mps", objective="min-cost", **case.options)
    model, solver = builder.ModelBuilderHelper(), builder.ModelSolverHelper("scip")
    assert model.import_from_mps_string((tmp_path / "model.mps").read_text())
    solver.solve(model)
    assert math.isclose(solver.objective_value(), Oracle(case).optimum("min-cost"))


def test_a_path_formulation_and_a_huge_model_are_refused(tmp_path):
    with pytest.raises(InputError, match="have no path formulation"):
        planner.write_model(build(RING, [("AB", 6)]), tmp_path / "model.lp", survive=["link"], formulation="path")
    with pytest.raises(InputError, match="over the limit"):
        planner.write_model(planner.generate(nodes=30, demands=400), tmp_path / "model.lp", survive=["link"])
    assert not list(tmp_path.iterdir())
