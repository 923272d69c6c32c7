import numpy as np
import pytest

import planner
from planner.algorithms.greedy import GreedyTerms, routes_alone
from planner.algorithms.lns import LargeNeighbourhoodSearch
from planner.algorithms.survey import surveyed
from planner.engine.naming import named_routes
from planner.engine.objectives.min_cost import MinCost
from planner.engine.options import settle_options
from planner.engine.problem import to_problem
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.graph.arrays import to_arrays
from planner.graph.routes import repacked
from planner.runtime.clock import Clock
from tests.oracles import changed
from tests.planted import planted


@pytest.mark.parametrize("families", [("limits", "node"), ("via", "targets", "filters")], ids="+".join)
def test_a_neighbourhood_is_rerouted_within_the_constraints(families):
    narrow = planted(families, demands=40)
    links = [changed(link, capacity=1000) for link in narrow.links]
    instance = planner.Instance(planner.Network(narrow.nodes, links), narrow.demands)
    run = Run(settle_options(workers=1), Clock(60))
    problem = surveyed(to_problem(to_arrays(instance)), run.clock)
    everyone = np.arange(problem.demand_count)
    roundabout = GreedyTerms(np.random.default_rng(0).random(problem.arc_count) ** 8 + 1e-9)
    incumbent = RoutingIncumbent(MinCost(problem, everyone), 0, run.clock)
    incumbent.offer(repacked(problem, routes_alone(problem, everyone, run.clock, roundabout)), "start")
    before = incumbent.value
    search = LargeNeighbourhoodSearch(incumbent, run)
    while not (search.repairs or search.is_exhausted or run.clock.stopped()):
        search.advance()
    search.close()
    assert (search.repairs, incumbent.finder) == (1, "repair")
    assert incumbent.value < before
    plan = planner.Plan(status="feasible", routes=named_routes(problem, incumbent.solution))
    assert planner.check(instance, plan).errors == ()
