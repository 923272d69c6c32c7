from itertools import pairwise
from random import Random

import numpy as np
import pytest

import planner
from planner.algorithms.negotiation import Negotiation
from planner.algorithms.survey import surveyed
from planner.algorithms.swaps import swapping
from planner.engine.naming import named_routes
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.options import settle_options
from planner.engine.problem import to_problem
from planner.engine.run import Run
from planner.graph.arrays import resized, to_arrays
from planner.graph.routes import from_resources, overload_of, repacked, rerouted, routes_as_tuples
from planner.runtime.clock import Clock
from tests.oracles import LINK_MODELS, build, changed, optimum, simple_routes, small_instance
from tests.planted import planted


def full_bins(seed, sources="A", bins=8):
    """Each source's links hold its demands exactly, as they are the pieces of those links cut at random."""
    random, links, demands = Random(seed), [("YZ", 10**6)], []
    for source in sources:
        for _ in range(bins):
            cuts = [0, *sorted(random.sample(range(1, 10_000), 11)), 10_000]
            links.append((source + random.choice("YZ"), 10_000))
            demands += [(source + "Z", end - start) for start, end in pairwise(cuts)]
    random.shuffle(demands)
    return build(links, demands, "directed")


@pytest.mark.parametrize("seed", range(3))
def test_swaps_find_a_planted_partition_from_all_demands_on_one_link(seed):
    instance = full_bins(seed)
    arrays = to_problem(to_arrays(instance))
    path = [1] if instance.links[1].target == "Z" else [1, 0]
    start = from_resources(arrays, np.full(96, len(path)), np.array(path * 96))
    *_, routes = swapping(arrays, start, NegotiationTerms(np.arange(96)), seed, patience=50)
    assert overload_of(start) == 70_000
    assert planner.check(instance, planner.Plan(status="feasible", routes=named_routes(arrays, routes)))


def first_routes(instance, arrays):
    """Each demand on the first route that NetworkX lists, which leaves swaps something to improve."""
    paths = [next(iter(simple_routes(instance, demand)), None) for demand in instance.demands]
    arcs = [int(link[1:]) * arrays.arcs_per_link + way for path in paths for link, way in path or ()]
    hops = [-1 if path is None else len(path) for path in paths]
    return from_resources(arrays, np.array(hops, np.int64), np.array(arcs, np.int64))


@pytest.mark.slow
@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_swaps_keep_routes_whole_and_never_pass_the_optimum(link_model):
    improvements = 0
    for seed in range(60):
        instance = small_instance(seed, link_model, 5)
        arrays, everyone = to_problem(to_arrays(instance)), np.arange(len(instance.demands))
        terms = NegotiationTerms(everyone, widest=np.full(arrays.arc_count, 1 << 62))
        start = first_routes(instance, arrays)
        least, known = overload_of(start), optimum(instance, "min-overload")
        for routes in filter(None, swapping(arrays, start, terms, seed, patience=1)):
            improvements += 1
            assert known <= overload_of(routes) < least
            least, paths = overload_of(routes), routes_as_tuples(routes, everyone)
            assert [path is None for path in paths] == [path is None for path in routes_as_tuples(start, everyone)]
            assert rerouted(arrays, start, everyone, paths).residual.tolist() == routes.residual.tolist()
            placed = [instance.demands[at] for at in np.flatnonzero(routes.size >= 0)]
            ends = [(route.nodes[0], route.nodes[-1]) for route in named_routes(arrays, routes)]
            assert ends == [(demand.source, demand.target) for demand in placed]
    assert improvements >= 10


@pytest.mark.parametrize("objective", ["fit", "min-overload", "max-admitted"])
def test_full_cuts_are_filled_to_the_last_unit(objective):
    plan = planner.solve(full_bins(0, "ABC"), method="negotiate", objective=objective, workers=1, time_limit=60)
    assert plan.status == "feasible"


@pytest.mark.slow
@pytest.mark.parametrize("families", [("limits", "link"), ("via", "targets"), ("disjoint_from", "max_connections")])
def test_swaps_lessen_the_overload_and_keep_every_constraint(families):
    instance = planted(families, spare=0, demands=60)
    problem = surveyed(to_problem(to_arrays(instance)), Clock(60))
    everyone = np.arange(problem.demand_count)
    ample = resized(problem, problem.graph.capacity * 100)
    start = repacked(problem, Negotiation(ample, 0).decide(Run(settle_options(), Clock(60))).routes)
    *_, routes = filter(None, swapping(problem, start, NegotiationTerms(everyone), 0, patience=2))
    assert overload_of(routes) < overload_of(start)
    links = [changed(link, capacity=link.capacity * 100) for link in instance.links]
    wide = planner.Instance(planner.Network(instance.nodes, links), instance.demands)
    assert planner.check(wide, planner.Plan(status="feasible", routes=named_routes(problem, routes))).errors == ()
