"""Annealing over ejection chains, against brute force and the checker."""

from itertools import islice

import numpy as np
import pytest
from msgspec.structs import replace

import planner
from planner import Demand
from planner.algorithms.admission_search import AdmissionSearch
from planner.algorithms.ejection_annealing import EJECTION, EjectionAnnealing
from planner.algorithms.polish import polished
from planner.algorithms.survey import surveyed
from planner.engine.admission_weights import AdmissionWeights
from planner.engine.naming import named_routes
from planner.engine.objectives.max_admitted import Allowance, MaxAdmitted
from planner.engine.problem import to_problem
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.graph.arrays import to_arrays
from planner.graph.routes import is_left_out, no_routes, repacked
from planner.problem.plan import Rejection
from planner.runtime.clock import Clock
from tests.oracles import LINK_MODELS, build, changed, disjoint_paths, optimum, priced_instance, with_demands
from tests.planted import FAMILIES, planted
from tests.shares import SLOW_TO_COMPILE

pytestmark = SLOW_TO_COMPILE


def admission_of(instance, admit="bandwidth"):
    problem = surveyed(to_problem(to_arrays(instance)), Clock(60))
    weights = AdmissionWeights(problem, admit)
    return MaxAdmitted(problem, np.setdiff1d(np.arange(problem.demand_count), problem.excluded), weights, weights.whole)


def annealed(objective, start, slices, until=0):
    """The incumbent after so many slices, or once no more than `until` is left out. All that is offered must hold."""
    incumbent = RoutingIncumbent(objective, 0, Clock(60))
    incumbent.offer(start, "start")
    search = EjectionAnnealing(objective, 0, start)
    for found in islice(search._slices, slices):
        if found is not None:
            assert (found.residual == repacked(objective.problem, found).residual).all()
            assert objective.value(found) is not None
            incumbent.offer(found, EJECTION)
        search.report(incumbent, np.zeros(objective.problem.arc_count))
        if incumbent.value <= until:
            break
    return incumbent


def errors_in(instance, incumbent):
    problem, routes = incumbent.objective.problem, incumbent.solution
    rejected = tuple(Rejection(instance.demands[at].id) for at in np.flatnonzero(is_left_out(routes)))
    plan = planner.Plan(status="unknown", routes=named_routes(problem, routes), rejected=rejected)
    return planner.check(instance, plan).errors


def test_the_chains_reach_the_optimum_of_small_instances_from_no_routes():
    with_rejections = 0
    for seed in range(1, 30, 3):
        for link_model in LINK_MODELS:
            instance = priced_instance(seed, link_model)
            instance = with_demands(instance, *(replace(d, bandwidth=2 * d.bandwidth) for d in instance.demands))
            objective = admission_of(instance, "value")
            [most] = optimum(instance, "max-admitted", "value")
            least_left_out = int(objective.weight.sum()) - most
            assert annealed(objective, no_routes(objective.problem), 40, least_left_out).value == least_left_out
            with_rejections += least_left_out > 0
    assert with_rejections >= 10


def test_a_settled_priority_makes_way_but_is_never_left_out():
    instance = with_demands(
        build([("AB", 2), ("BC", 2), ("AC", 2), ("CD", 2)]),
        Demand("gold", "A", "D", 2, priority=1),
        Demand("local", "A", "C", 2),
        Demand("second", "A", "C", 2),
        Demand("rival", "C", "D", 2),
    )
    whole = admission_of(instance)
    is_gold = whole.problem.tiers == 1
    allowance = Allowance(whole.weight * is_gold, 0)
    objective = MaxAdmitted(whole.problem, whole.members, whole.weights, whole.weight * ~is_gold, [allowance])
    incumbent = annealed(objective, whole.problem.routed({0: [2, 3]}), 3)
    assert incumbent.value == 4
    assert not is_left_out(incumbent.solution)[0]


@pytest.mark.parametrize("link_model", ["undirected", "duplex"])
def test_the_chains_beat_a_greedy_plan_and_keep_every_constraint_and_service(link_model):
    fitting = planted(FAMILIES, link_model=link_model, demands=60)
    demands = [
        changed(
            demand,
            bandwidth=2 * demand.bandwidth,
            reverse_bandwidth=3 if link_model == "duplex" and at % 5 == 0 and not demand.targets else None,
            service=f"S{at % 4}" if at % 7 == 0 else None,
        )
        for at, demand in enumerate(fitting.demands)
    ]
    instance = with_demands(fitting, *demands)
    objective = admission_of(instance)
    greedy = polished(objective, no_routes(objective.problem), Clock(60))
    incumbent = annealed(objective, greedy, 30)
    assert incumbent.value < objective.value(greedy)
    assert errors_in(instance, incumbent) == ()


def test_the_chains_join_a_negotiation_and_admit_more_than_it_has():
    objective = admission_of(disjoint_paths(8, 50))
    incumbent = RoutingIncumbent(objective, 0, Clock(60))
    incumbent.offer(no_routes(objective.problem), "start")
    search = AdmissionSearch(objective, 0, incumbent.solution)
    for _ in range(3000):
        search.advance()
        search.report(incumbent, np.zeros(objective.problem.arc_count))
        if incumbent.finder == EJECTION:
            break
    assert incumbent.finder == EJECTION
    assert search.negotiation.sweeps > 0
