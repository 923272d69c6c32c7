"""The cuts of an expansion's models, held against every routing of small instances."""

from fractions import Fraction
from itertools import islice, product
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

import planner
from planner.engine.options import settle_options
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.expansion import exact_models
from planner.expansion.cheapest import Cheapest
from planner.expansion.exact_regions import CutSetCuts
from planner.expansion.exact_root import strengthened
from planner.expansion.objective import MinExpansion
from planner.expansion.planning import Expansion
from planner.models.formulations.arc_cuts import ArcCuts
from planner.models.formulations.rounding import Rounding
from planner.models.formulations.routing import RoutingModel
from planner.models.formulations.split_flow import SplitFlow
from planner.models.program import Job
from planner.models.solvers.backend import Solving, deadline_of
from planner.problem.survival import Restoration
from planner.problem.unfolding import Unfolding
from planner.runtime.clock import Clock
from tests.expansion.test_expand import OFFERS, cheapest
from tests.oracles import LINK_MODELS, build, simple_routes
from tests.routing.test_constraints import cases
from tests.routing.test_services import HOSES, instances
from tests.shares import quick_only

ENDS = ["AB", "BC", "CD", "DA", "AC", "BA"]


def design(seed, link_model, **constraints):
    """Four demands on four nodes. The first two share a flow, and the last has the `constraints`."""
    random = Random(f"{seed} {link_model}")
    sizes = [random.randint(1, 6) for _ in range(3)]
    demands = [("AC", sizes[0]), ("AB", sizes[0]), *((random.sample("ABCD", 2), size) for size in sizes[1:])]
    instance = build([(ends, random.choice([0, 0, 2])) for ends in ENDS], demands, link_model)
    links = [replace(link, **random.choice(OFFERS[1:-1])) for link in instance.links]
    demands = [*instance.demands[:-1], replace(instance.demands[-1], **constraints)]
    return replace(instance, network=replace(instance.network, links=links), demands=demands)


def constrained_designs():
    """Demands with all kinds of constraint, and services with hoses, on links that must all be bought."""
    services = instances("duplex", 8, kinds=("reverse", "hub", *HOSES))
    for instance in (*islice(cases(7), 20), *services):
        links = [replace(link, capacity=0, **OFFERS[2 + at % 2]) for at, link in enumerate(instance.links)]
        yield Unfolding(replace(instance, network=replace(instance.network, links=links))).instance


def objective_of(instance):
    return Expansion(instance, 1, Restoration(), None)._objective(MinExpansion, instance, Clock(60))


def choices_of(problem):
    """The arcs of every simple route of each demand."""
    first_arc = {link.id: at * problem.arcs_per_link for at, link in enumerate(problem.instance.links)}
    return [
        [[first_arc[link] + side for link, side in route] for route in simple_routes(problem.instance, demand)]
        for demand in problem.instance.demands
    ]


def every_expansion(model):
    """The values of a model's variables for each routing whose loads can be bought."""
    problem, matrix = model.problem, model.program.matrix()
    routings = (problem.routed(dict(enumerate(routes))) for routes in product(*choices_of(problem)))
    widest = model.objective.widest
    points = np.array([model.hint(routes) for routes in routings if (model.objective.loads_of(routes) <= widest).all()])
    return points.reshape(-1, len(matrix.cost))


def answer_to(job):
    return Solving(job).wait(Clock(60))


def result_of(jobs):
    """What some work returns, once each of its jobs is solved."""
    try:
        job = next(jobs)
        while True:
            job = jobs.send(answer_to(job))
    except StopIteration as end:
        return end.value


def root_of(model):
    run = Run(settle_options(workers=1), Clock(60))
    return result_of(strengthened(model, RoutingIncumbent(model.objective, 0, run.clock), run))


def test_a_rounding_holds_for_all_whole_numbers_and_is_tight():
    for need, divisor, sizes in product(range(1, 14), range(1, 9), [(2, 5), (3, 7), (4, 20)]):
        rounding = Rounding.of(need, divisor)
        counts = np.array(list(product(range(8), repeat=2)))
        units = np.maximum(need - counts @ sizes, 0)
        assert (counts @ rounding.worth(np.array(sizes)) + units / rounding.rest >= rounding.parts - 1e-12).all()
        assert rounding.parts == -(-need // divisor)
        assert rounding.worth(np.array(divisor)) == 1


@pytest.mark.parametrize("link_model", quick_only("undirected", LINK_MODELS))
@pytest.mark.parametrize("constraints", quick_only({}, [{}, {"max_hops": 3}]), ids=str)
def test_no_inequality_cuts_off_an_expansion(link_model, constraints):
    found = dict.fromkeys(["linking", "residual capacity", "cut-set"], 0)
    for seed in range(6):
        objective = objective_of(design(seed, link_model, **constraints))
        model = RoutingModel(objective, objective.members, exact=False)
        points, random = every_expansion(model), np.random.default_rng(seed)
        supply = model.purchases.supply
        on_arcs, on_cut_sets = ArcCuts(model, 0.01), CutSetCuts(objective.problem, supply, seed)
        for _ in range(3 if len(points) else 0):
            values = points[random.integers(len(points), size=3)].mean(axis=0)
            values[supply.variable] *= random.random(len(supply.variable))
            families = on_arcs.linking(values), on_arcs.residual_capacity(values), on_cut_sets.violated(values, 0.01)
            for family, cuts in zip(found, families, strict=True):
                for cut in cuts:
                    found[family] += 1
                    assert cut.violation(values) > 0.0099, (family, seed)
                    assert (points[:, cut.variables] @ cut.coefficients).min() > cut.least - 1e-9, (family, seed)
    assert min(found.values()) >= 10, found


@pytest.mark.slow
@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_cuts_raise_the_root_and_leave_the_optimum(link_model):
    raised = 0
    for seed in range(4):
        instance = design(seed, link_model)
        objective, best = objective_of(instance), cheapest(instance, Fraction(1))
        for model in (RoutingModel(objective, objective.members, exact=False), SplitFlow(objective)):
            plain, root = model.program.matrix(), root_of(model)
            jobs = [Job(matrix, "highs", deadline_of(Clock(60))) for matrix in (plain.relaxed(), plain, root.matrix)]
            relaxed, without_cuts, with_cuts = (model.proven(job, answer_to(job)).bound for job in jobs)
            if with_cuts is not None:
                assert root.bound <= with_cuts + 1e-3
                assert with_cuts == pytest.approx(without_cuts, abs=1e-3)
                assert with_cuts <= best
                raised += root.bound > relaxed + 0.01
    assert raised >= 3


@pytest.mark.slow
def test_cuts_leave_the_optimum_under_constraints():
    cut = 0
    for instance in constrained_designs():
        objective = objective_of(instance)
        model = RoutingModel(objective, objective.members, exact=False)
        plain, matrix = model.program.matrix(), root_of(model).matrix
        without_cuts, with_cuts = (answer_to(Job(own, "highs", deadline_of(Clock(60)))) for own in (plain, matrix))
        assert (with_cuts.status, with_cuts.bound) == (without_cuts.status, pytest.approx(without_cuts.bound)), instance
        cut += len(matrix.row_lower) > len(plain.row_lower)
    assert cut >= 10


def test_both_directions_of_a_link_share_one_linking_row():
    instance = build([("AB", 0), ("BC", 0), ("CD", 0)], [("AD", 1)])
    links = [replace(link, modules=[{"capacity": 100, "cost": 1}]) for link in instance.links]
    objective = objective_of(replace(instance, network=replace(instance.network, links=links)))
    model = RoutingModel(objective, objective.members, exact=False)
    values = np.full(model.program.variable_count, 0.5)
    (cut,) = ArcCuts(model, 0.01).linking(values)
    assert sorted(cut.coefficients.tolist()) == [-1, -1, 1]
    assert cut.least == 0


@pytest.mark.parametrize("method", ["auto", "mip"])
def test_a_small_model_goes_on_from_the_default_gap_to_none(method):
    instance = design(0, "undirected")
    links = [*instance.links, planner.Link("far", "A", "E", 0, modules=[{"capacity": 1, "cost": 100_000}])]
    network = replace(instance.network, nodes=[*instance.nodes, planner.Node("E")], links=links)
    instance = replace(instance, network=network, demands=[*instance.demands, planner.Demand("out", "A", "E", 1)])
    objective = planner.expand(instance, method=method, workers=1).objective
    assert objective.optimal
    assert objective.value == 100_000 + cheapest(design(0, "undirected"), Fraction(1))


def test_the_steps_for_larger_models_keep_the_optimum_and_a_true_bound(monkeypatch):
    sizes = exact_models.ModelParameters(most_for_a_tiny_model=0, most_for_a_small_model=0)
    monkeypatch.setattr(exact_models, "_PARAMETERS", sizes)
    for seed in range(2):
        instance, run = design(seed, "undirected"), Run(settle_options(workers=1), Clock(60))
        objective, best = objective_of(instance), cheapest(instance, Fraction(1))
        incumbent = RoutingIncumbent(objective, 0, run.clock)
        models = exact_models.WholeModels(Cheapest(incumbent, objective))
        result_of(models.solve_those_that_fit(run))
        assert incumbent.value is None
        assert 0 < incumbent.bound <= best
        result_of(models.solve_routes(run))
        assert incumbent.value == incumbent.bound == best
