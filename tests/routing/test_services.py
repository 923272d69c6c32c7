import os
from collections import Counter
from fractions import Fraction

import pytest
from msgspec.structs import replace

import planner
from tests.oracles import LINK_MODELS, capacities
from tests.routing.service_oracle import KINDS, all_loads, fits, most_admitted, with_services

SEEDS = int(os.environ.get("PLANNER_TEST_SEEDS", 12))
ONE_WAY_KINDS = ("service", "parts", "mesh", "hub")
HOSES = ("hose", "limited hose")
NEARLY = Fraction(1, 10_000)  # Thirds are cut at a millionth.


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def instances(link_model, seeds=SEEDS, kinds=None):
    kinds = kinds or (ONE_WAY_KINDS if link_model == "directed" else KINDS)
    return [with_services(seed, link_model, kinds) for seed in range(seeds)]


def solved(instance, **options):
    plan = planner.solve(instance, workers=1, gap=0, time_limit=20, **options)
    assert plan.stats.stopped != "bug"
    assert planner.check(instance, plan).errors == ()
    return plan


@pytest.mark.parametrize("link_model", LINK_MODELS)
@pytest.mark.parametrize("method", ["auto", "fcrain", *slow("cpsat", "mip")])
def test_the_verdict_is_that_of_brute_force(link_model, method):
    verdicts = Counter()
    for instance in instances(link_model):
        plan = solved(instance, method=method)
        assert plan.status == ("feasible" if fits(instance) else "infeasible"), instance
        if plan.certificate and plan.certificate.kind != "search":
            assert planner.check(instance, plan).unconfirmed == (), instance
        verdicts[plan.status] += 1
    assert len(verdicts) == 2


@pytest.mark.parametrize("link_model", ["undirected", "duplex"])
@pytest.mark.parametrize("method", [*slow("auto"), "cpsat"])
def test_hoses_fit_just_if_some_trees_do(link_model, method):
    verdicts = Counter()
    for instance in instances(link_model, kinds=HOSES):
        plan = solved(instance, method=method)
        assert plan.status == ("feasible" if fits(instance) else "infeasible"), instance
        verdicts[plan.status] += 1
    assert len(verdicts) == 2


@pytest.mark.parametrize("link_model", LINK_MODELS)
@pytest.mark.parametrize("method", [*slow("auto"), "cpsat"])
def test_the_most_is_admitted_in_whole_services(link_model, method):
    for number, instance in enumerate(instances(link_model)):
        admit = ("bandwidth", "value", "demands", "bandwidth")[number % 4]
        objective = solved(instance, method=method, objective="max-admitted", admit=admit).objective
        assert ([tier.value for tier in objective.tiers] or [objective.value]) == most_admitted(instance, admit), (
            instance
        )
        assert objective.optimal, instance


@pytest.mark.parametrize("link_model", ["undirected", "duplex"])
@pytest.mark.parametrize("objective", ["min-cost", *slow("min-utilization", "min-overload")])
def test_an_objective_reaches_the_optimum_of_brute_force(link_model, objective):
    compared = 0
    for instance in instances(link_model, kinds=("reverse", *HOSES)):
        capacity = capacities(instance)
        cost = {link.id: link.cost for link in instance.links}
        loads = all_loads(instance, within=objective == "min-cost")
        if objective == "min-cost":
            values = [sum(cost[link] * load for (link, _), load in own.items()) for own in loads]
        elif objective == "min-overload":
            values = [sum(max(0, own[key] - capacity[key]) for key in own) for own in loads]
        else:
            loads = [own for own in loads if all(capacity[key] for key in own if own[key])]
            values = [max(own[key] / capacity[key] for key in own if capacity[key]) for own in loads]
        found = solved(instance, objective=objective).objective
        if values:
            assert abs(Fraction(found.value) - min(values)) < NEARLY, instance
            assert found.optimal, instance
            compared += 1
    assert compared


@pytest.mark.parametrize("link_model", [*slow("undirected"), "duplex"])
def test_expand_buys_as_little_as_brute_force(link_model):
    compared = 0
    for instance in instances(link_model, kinds=("reverse", "hub", *HOSES)):
        needs = [
            sum(
                max(0, own[link.id, 0] - link.capacity, own.get((link.id, 1), 0) - link.capacity)
                for link in instance.links
            )
            for own in all_loads(instance, within=False)
        ]
        plan = planner.expand(instance, gap=0, workers=1, time_limit=20)
        assert planner.check(instance, plan).errors == ()
        assert plan.status == ("feasible" if needs else "infeasible"), instance
        if needs:
            assert (plan.objective.value, plan.objective.optimal) == (min(needs), True), instance
            compared += min(needs) > 0
    assert compared


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_replanning_keeps_a_plan_that_fits_and_mends_one_that_a_failure_cuts(link_model):
    mended = 0
    for instance in filter(fits, instances(link_model)):
        old = solved(instance)
        assert solved(instance, from_plan=old).changes.moved == ()
        down = next(link for route in old.routes for link in route.links)
        new = solved(instance, from_plan=old, down=[down])
        assert planner.check(instance, new, from_plan=old).errors == ()
        avoiding = {
            name: [replace(record, avoid_links=(*record.avoid_links, down)) for record in getattr(instance, name)]
            for name in ("demands", "vpns")
        }
        assert (new.status == "feasible") == fits(replace(instance, **avoiding))
        mended += 1
    assert mended
