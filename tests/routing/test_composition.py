"""Features together: replanning with objectives and with `expand`, and exact models under constraints."""

from collections import Counter
from fractions import Fraction
from itertools import product

import pytest
from msgspec.structs import replace
from ortools.linear_solver.python import model_builder

import planner
from tests.oracles import LINK_MODELS, capacities, simple_routes, small_instance
from tests.routing.test_constraints import cases, within


def loads_of(instance, choice):
    loads = Counter()
    for demand, route in zip(instance.demands, choice, strict=True):
        loads.update(dict.fromkeys(route or (), demand.bandwidth))
    return loads


def value_of(question, instance, choice):
    """The value to minimize, or None if this choice of routes is no solution."""
    loads, capacity = loads_of(instance, choice), capacities(instance)
    lacks = {key: load - capacity[key] for key, load in loads.items() if load > capacity[key]}
    if question == "max-admitted":
        placed = sum(one.bandwidth for one, route in zip(instance.demands, choice, strict=True) if route is not None)
        return None if lacks else -placed
    if None in choice:
        return None
    return {
        "min-cost": None if lacks else loads.total(),
        "min-overload": sum(lacks.values()),
        "min-utilization": max(Fraction(load) / capacity[key] for key, load in loads.items()),
        "expand": sum(max(lacks.get((link.id, way), 0) for way in (0, 1)) for link in instance.links),
    }[question]


def replannings():
    """Small instances whose demands have grown since a plan was made for all but the last."""
    for seed in range(54):
        new = small_instance(seed, LINK_MODELS[seed % 3], 3)
        is_ordinary = all(one.bandwidth and one.source != one.target for one in new.demands)
        if is_ordinary and len(new.demands) > 1 and all(link.capacity for link in new.links):
            old = planner.solve(replace(new, demands=[replace(one, bandwidth=1) for one in new.demands[:-1]]))
            if old.status == "feasible" and simple_routes(new, new.demands[-1]):
                yield new, old


@pytest.mark.slow
@pytest.mark.parametrize("pinned", [(), ("D0",)], ids=["free", "pinned"])
@pytest.mark.parametrize("question", ["max-admitted", "min-cost", "min-overload", "min-utilization", "expand"])
def test_replanning_has_the_best_value_and_then_the_fewest_moves(question, pinned):
    seen = Counter()
    for new, old in replannings():
        before = {route.demand: route.links for route in old.routes}
        narrowest = min(link.capacity for link in new.links if link.id in before["D0"])
        if pinned and narrowest < new.demands[0].bandwidth:
            continue
        ranks = []
        for choice in product(*([None, *simple_routes(new, demand)] for demand in new.demands)):
            now = {f"D{at}": tuple(key[0] for key in route) for at, route in enumerate(choice) if route is not None}
            moved = {name for name in now.keys() & before.keys() if now[name] != before[name]}
            if (value := value_of(question, new, choice)) is not None and moved.isdisjoint(pinned):
                ranks.append((value, len(moved)))
        options = {"from_plan": old, "pinned": pinned, "gap": 0, "workers": 1}
        plan = (
            planner.expand(new, **options)
            if question == "expand"
            else planner.solve(new, objective=question, **options)
        )
        assert planner.check(new, plan, from_plan=old).errors == ()
        if not ranks:
            assert plan.status == "infeasible"
            continue
        best, fewest_moves = min(ranks)
        assert float(plan.objective.value) == pytest.approx(abs(float(best))), (new, old)
        assert set(pinned).isdisjoint(plan.changes.moved)
        seen["plans"] += 1
        seen["moves"] += len(plan.changes.moved)
        seen["more moves than need be"] += len(plan.changes.moved) > fewest_moves
    assert seen["plans"] >= 10
    assert seen["more moves than need be"] <= 1
    assert seen["moves"] or pinned


def least_cost(instance):
    costs = {link.id: link.cost for link in instance.links}
    whole = [loads for placed, loads in within(instance) if len(placed) == 3]
    return min((sum(load * costs[key[0]] for key, load in loads.items()) for loads in whole), default=None)


def test_the_exported_model_has_the_optimum_of_brute_force(tmp_path):
    solved = 0
    for instance in cases(2):
        planner.write_model(instance, tmp_path / "model.mps", objective="min-cost")
        model, solver = model_builder.Model(), model_builder.Solver("scip")
        assert model.import_from_mps_file(str(tmp_path / "model.mps"))
        is_solved = solver.solve(model) == model_builder.SolveStatus.OPTIMAL
        assert (round(solver.objective_value, 6) if is_solved else None) == least_cost(instance), instance.demands
        solved += is_solved
    assert solved >= 15


@pytest.mark.slow
@pytest.mark.parametrize("formulation", ["arc", "path"])
def test_both_formulations_keep_the_constraints(formulation):
    solved = 0
    for instance in cases(3):
        plan = planner.solve(instance, method="cpsat", formulation=formulation, objective="min-cost", gap=0, workers=1)
        best = least_cost(instance)
        if best is None:
            assert plan.status != "feasible"
        elif formulation == "arc" or plan.objective.optimal:
            assert plan.objective.value == best, instance.demands
            solved += 1
        else:
            assert plan.objective.value is None or plan.objective.bound <= best <= plan.objective.value
    assert solved >= 8
