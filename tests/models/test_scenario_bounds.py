from fractions import Fraction

import numpy as np
import pytest

import planner
from benchmarks.common import read_sndlib, reference
from planner import Demand, Instance
from planner.algorithms.scenarios.bounds import prices as bounds_prices
from planner.algorithms.scenarios.bounds import track as bounds
from planner.algorithms.scenarios.bounds.modules import ModuleBound
from planner.algorithms.scenarios.bounds.prices import PriceBound
from planner.algorithms.scenarios.bounds.track import SolverTrack
from planner.engine.objectives.min_moves import MinMoves
from planner.engine.scenarios.solution import ScenarioObjective
from planner.models.solvers.backend import Solving
from tests.models.scenario_cases import (
    OBJECTIVES,
    incumbent_and_run,
    objective_of,
    quick_and_slow,
    tracked,
    with_optimum,
)
from tests.oracles import build, changed
from tests.scenarios.cases import MODES, Case

RING = [("AB", 10), ("BC", 10), ("CD", 10), ("DA", 10)]


def with_links(instance, **fields):
    return Case(instance).with_links([changed(link, **fields) for link in instance.links])


def bounded_by_modules(objective):
    """The incumbent after prices and the MIP over the modules, with no model of the routes."""
    incumbent, run = incumbent_and_run(objective)
    prices = PriceBound(incumbent)
    list(prices.climb())
    modules = ModuleBound(incumbent, prices, run)
    list(modules.start())
    while not modules.is_exhausted:
        assert not run.clock.stopped()
        jobs = modules.one_round()
        jobs.send(Solving(next(jobs)).wait(run.clock))
        list(jobs)
    return incumbent


@pytest.mark.parametrize(("mode", "seeds"), quick_and_slow(range(2), range(2, 24)))
def test_no_bound_passes_the_optimum_and_the_track_ends_at_it(mode, seeds):
    solutions = 0
    for seed in seeds:
        objective, best = with_optimum(mode, seed, OBJECTIVES[(1 + seed + seed // 6) % len(OBJECTIVES)])
        incumbent = tracked(objective)
        assert incumbent.is_closed
        assert incumbent.value == best, seed
        if best is not None:
            assert tracked(objective, method="negotiate").bound <= best, seed
            solutions += 1
    assert solutions


@pytest.mark.slow
@pytest.mark.parametrize("mode", MODES)
def test_the_bound_from_modules_does_not_pass_the_cheapest_expansion(mode):
    cases = [with_optimum(mode, seed, "min-expansion") for seed in range(30)]
    shares = [bounded_by_modules(objective).bound / best for objective, best in cases if best]
    assert 0 < max(shares) <= 1


@pytest.mark.parametrize("options", [{"protect": "link", "shared": True}, {"survive": ("link",)}])
def test_the_bound_of_a_ring_counts_each_failure_by_itself_and_whole_modules(options):
    ring = build(RING, [("AB", 3), ("CD", 3)])
    case = with_links(ring, capacity=0, modules=[{"capacity": 5, "cost": 5}])._replace(**options)
    objective = objective_of(case, "min-expansion")
    assert tracked(objective, method="negotiate").bound == 20  # AB and CD hold 6 and the others 3, so 18 rounded up
    assert bounded_by_modules(objective).bound == 30


def test_a_demand_pays_for_one_route_over_all_periods():
    """Routed anew in each period, the steady demand would always find the link that the other two leave free."""
    network = build([("AB", 10), ("AB", 10)], []).network
    one, other = (link.id for link in network.links)
    demands = [
        Demand("by day", "A", "B", bandwidths=[8, 0], avoid_links=[one]),
        Demand("by night", "A", "B", bandwidths=[0, 8], avoid_links=[other]),
        *(Demand(f"steady {number}", "A", "B", 1) for number in range(8)),
    ]
    objective = objective_of(Case(Instance(network, demands, periods=["day", "night"])), "min-utilization")
    assert tracked(objective, method="negotiate").bound == Fraction(12, 10)


@pytest.mark.slow
def test_the_failures_come_in_stages_to_the_same_bound(monkeypatch):
    case = with_links(planner.generate(nodes=8, demands=20), capacity=0, expansion_cost=1)
    objective = objective_of(case._replace(protect="link", shared=True), "min-expansion")
    at_once = tracked(objective, method="negotiate").bound
    monkeypatch.setattr(bounds_prices, "_PARAMETERS", bounds_prices.PriceParameters(quick_work=1))
    assert tracked(objective, method="negotiate").bound == pytest.approx(at_once, rel=0.01)


def test_old_routes_must_move_only_as_far_as_their_worst_period_overloads_a_link():
    network = build([("AB", 10), ("AB", 10)], []).network
    sizes = [[4, 0], [4, 0], [4, 4], [0, 4], [0, 4]]
    demands = [Demand(f"D{at}", "A", "B", bandwidths=own) for at, own in enumerate(sizes)]
    scenarios = objective_of(Case(Instance(network, demands, periods=["day", "night"])), "fit").scenarios
    problem = scenarios.problem.with_old_routes(dict.fromkeys(range(5), (0,)), [])
    objective = ScenarioObjective(scenarios.with_problem(problem), MinMoves(problem, np.arange(5)))
    assert tracked(objective, method="negotiate").bound == tracked(objective).value == 1


def test_negotiate_starts_no_solver(monkeypatch):
    monkeypatch.setattr(bounds, "Solving", None)
    monkeypatch.setattr(bounds, "wait_for", None)
    objective = objective_of(Case(build(RING, [("AB", 6), ("CD", 7)]), survive=("link",)), "min-utilization")
    assert tracked(objective, method="negotiate").bound == Fraction(13, 10)


def test_a_solver_runs_beside_the_caller_and_close_collects_its_answer():
    objective = objective_of(Case(build(RING, [("AB", 6), ("CD", 7)]), survive=("link",)), "fit")
    incumbent, run = incumbent_and_run(objective, workers=2)
    track = SolverTrack(incumbent, run)
    track.advance()
    assert track.is_solving
    assert track._solving.done(60)
    assert not incumbent.has_no_solution
    track.close()
    assert incumbent.has_no_solution
    assert track.is_done
    assert not track.is_solving


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"protect": "link", "shared": True}, {"survive": ("link",)}])
@pytest.mark.parametrize("name", ["polska", "geant"])
def test_the_bound_on_sndlib_lies_just_below_the_reference(data, name, options):
    (row,) = (row for row in reference(data / "sndlib", "reference-protected") if row["name"] == name)
    bound = bounded_by_modules(objective_of(Case(read_sndlib(data, name), **options), "min-expansion")).bound
    assert 0.9 < bound / int(row["highs_shared_cost"]) < 1
