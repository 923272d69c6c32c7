"""Exact repair of a design's neighbourhoods, held against brute force."""

from itertools import product
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

from planner.engine.options import settle_options
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.expansion.cheapest import Cheapest
from planner.expansion.exact import ExactSearch
from planner.expansion.repair import Repair
from planner.models.formulations.routing import RoutingModel
from planner.models.program import Job
from planner.models.solvers.backend import deadline_of
from planner.runtime.clock import Clock
from tests.expansion.test_inequalities import (
    answer_to,
    choices_of,
    constrained_designs,
    design,
    objective_of,
    result_of,
)
from tests.oracles import LINK_MODELS, build
from tests.shares import quick_only


def with_setup_costs(instance):
    links = [replace(link, setup_cost=3 * (at % 3), routing_cost=at % 2) for at, link in enumerate(instance.links)]
    return replace(instance, network=replace(instance.network, links=links))


def costs_of(objective, choices):
    """The exact cost of each routing that can be bought."""
    routings = (objective.problem.routed(dict(enumerate(routes))) for routes in product(*choices))
    return [cost for routes in routings if (cost := objective.value(routes)) is not None]


def starting_from(objective, routes):
    """The cheapest routes of a search that knows only these, with a relaxation that likes every link."""
    cheapest = Cheapest(RoutingIncumbent(objective, 0, Clock(60)), objective)
    cheapest.consider(routes, "negotiate")
    cheapest.use = np.ones(len(objective.options))
    return cheapest


def detours(copies):
    """Pairs of nodes, each with a dear link and a cheap one, and a demand that takes the dear one."""
    pairs = [(f"a{at}", f"b{at}") for at in range(copies)]
    instance = build([(pair, 0) for pair in pairs for _ in range(2)], [(pair, 1) for pair in pairs])
    links = [replace(link, modules=[{"capacity": 2, "cost": 5 - at % 2}]) for at, link in enumerate(instance.links)]
    objective = objective_of(replace(instance, network=replace(instance.network, links=links)))
    return starting_from(objective, objective.problem.routed({at: [2 * at] for at in range(copies)}))


@pytest.mark.parametrize("link_model", quick_only("duplex", LINK_MODELS))
def test_a_neighbourhood_gets_its_cheapest_routes_around_the_other_demands(link_model):
    gains = 0
    for seed in range(8):
        objective, random = objective_of(with_setup_costs(design(seed, link_model))), Random(seed)
        problem, sides = objective.problem, objective.problem.arcs_per_link
        choices = choices_of(problem)
        start = [random.choice(own) for own in choices]
        routes = problem.routed(dict(enumerate(start)))
        if objective.value(routes) is None:
            continue
        free = sorted(random.sample(range(len(start)), 2))
        links = {arc // sides for route in start for arc in route} | {random.randrange(len(objective.options))}
        is_open = np.isin(np.arange(problem.arc_count) // sides, list(links))
        allowed = [
            [route for route in own if is_open[route].all()] if demand in free else [start[demand]]
            for demand, own in enumerate(choices)
        ]
        model = RoutingModel(objective, np.array(free), routes, exact=True, is_open=is_open)
        job = Job(model.program.matrix(), "cpsat", deadline_of(Clock(60)), hint=model.hint(routes))
        answer = answer_to(job)
        assert objective.value(model.routes(answer)) == min(costs_of(objective, allowed)), seed
        assert model.proven(job, answer).bound is None
        gains += objective.value(model.routes(answer)) < objective.value(routes)
    assert gains >= 2


@pytest.mark.slow
def test_a_repair_of_all_demands_keeps_their_constraints():
    repaired = 0
    for instance in constrained_designs():
        objective = objective_of(instance)
        model = RoutingModel(objective, objective.members, exact=True)
        matrix = model.program.matrix()
        best, dear = (
            model.routes(answer_to(Job(own, "cpsat", deadline_of(Clock(60)))))
            for own in (matrix, matrix._replace(cost=np.zeros_like(matrix.cost)))
        )
        if best is not None and objective.value(best) < objective.value(dear):
            cheapest = starting_from(objective, dear)
            result_of(Repair(cheapest, 0).turn(Run(settle_options(workers=1), Clock(60)), 1))
            assert objective.value(cheapest.best.routes) == objective.value(best), instance
            repaired += 1
    assert repaired >= 5


def test_repairs_go_on_while_they_gain_and_rest_until_the_design_changes():
    cheapest = detours(28)
    repair = Repair(cheapest, 0)
    assert repair.is_promising()
    result_of(repair.turn(Run(settle_options(workers=1), Clock(60)), 1000))
    assert cheapest.cost == 28 * 4
    assert cheapest.incumbent.bound == 0
    assert not repair.is_promising()


def test_no_repair_is_tried_where_a_link_carries_many_demands():
    instance = build([("AB", 0)], [("AB", 1)] * 30)
    links = [replace(link, modules=[{"capacity": 4, "cost": 5}]) for link in instance.links]
    objective = objective_of(replace(instance, network=replace(instance.network, links=links)))
    cheapest = starting_from(objective, objective.problem.routed(dict.fromkeys(range(30), (0,))))
    assert not Repair(cheapest, 0).is_promising()


@pytest.mark.parametrize("workers", quick_only(2, [1, 2]))
def test_a_network_that_is_too_large_for_whole_models_gets_repairs(workers):
    cheapest = detours(110)
    exact = ExactSearch(cheapest, Run(settle_options(workers=workers), Clock(60)))
    exact.start_next(is_early=False)
    if workers == 1:
        assert cheapest.cost == 110 * 5
        exact.start_next(is_early=False)
    while exact.is_busy and cheapest.cost == 110 * 5:
        exact.poll()
    exact.finish()
    assert cheapest.cost < 110 * 5
    assert not exact.is_busy
