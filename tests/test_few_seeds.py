"""The main engines against brute force, on few enough instances for kernels that are interpreted."""

from fractions import Fraction

import pytest

import planner
from tests.algorithms.test_fcrain import STRATEGIES
from tests.optical.test_rwa import most_placed, small_fibre_network
from tests.oracles import LINK_MODELS, count_solutions, optimum
from tests.routing.test_constraints import cases, within


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_fcrain_counts_the_solutions_of_a_tight_instance(link_model):
    instance = planner.generate(nodes=4, links=6, demands=5, tightness=0.8, link_model=link_model)
    counts = {planner.solve(instance, strategy=one, count_solutions=True).stats.solutions for one in STRATEGIES[::5]}
    assert counts == {count_solutions(instance)}


@pytest.mark.parametrize("clusters", ["serialization", "combination"])
def test_fcrain_decides_under_constraints(clusters):
    expected = ["feasible" if any(len(placed) == 3 for placed, _ in within(one)) else "infeasible" for one in cases(13)]
    found = [planner.solve(one, method="fcrain", clusters=clusters, workers=1).status for one in cases(13)]
    assert found == expected
    assert set(found) == {"feasible", "infeasible"}


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
@pytest.mark.parametrize("objective", ["min-cost", "min-utilization", "min-overload"])
def test_an_objective_reaches_its_optimum(method, objective):
    instance = planner.generate(nodes=4, links=6, demands=5, tightness=0.8, infeasible=objective == "min-overload")
    found = planner.solve(instance, method=method, objective=objective, gap=0, workers=1).objective
    assert Fraction(found.bound) <= optimum(instance, objective) <= Fraction(found.value)
    assert found.optimal


@pytest.mark.parametrize("method", ["cpsat", "mip"])
@pytest.mark.parametrize("seed", range(4))
def test_the_exact_models_place_the_most_lightpaths(method, seed):
    instance, options = small_fibre_network(seed, "undirected")
    found = planner.rwa(instance, method=method, wavelengths=2, workers=1, **dict(options)).objective
    assert found.value == found.bound == most_placed(instance, options, 2)
