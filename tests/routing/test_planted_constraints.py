"""Constrained instances with a hidden plan. No search can list their routes, so it must generate the right ones."""

import pytest
from msgspec.structs import replace

import planner
from tests.oracles import changed
from tests.patience import is_decided, until
from tests.planted import FAMILIES, planted

MIXED = ("limits", "filters", "link", "via")


@pytest.mark.slow
@pytest.mark.parametrize("link_model", ["undirected", "duplex"])
@pytest.mark.parametrize("families", [*((family,) for family in FAMILIES), FAMILIES], ids="+".join)
def test_each_family_is_placed_where_the_greedy_search_fails(families, link_model):
    instance = planted(families, link_model=link_model)
    plan = until(is_decided, planner.solve, instance, workers=1)
    assert plan.status == "feasible"
    assert planner.check(instance, plan).errors == ()
    assert planner.solve(instance, method="greedy").status == "unknown"


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_utilization_comes_down_to_that_of_the_hidden_plan(workers):
    instance = planted(MIXED, spare=1)

    def is_as_good(plan):
        return plan.objective.value is not None and plan.objective.value <= 0.5

    objective = until(is_as_good, planner.solve, instance, objective="min-utilization", workers=workers).objective
    assert objective.bound <= objective.value <= 0.5


def test_the_bound_on_cost_knows_the_constraints():
    instance = planted(MIXED, spare=1)
    free = replace(instance, demands=[planner.Demand(d.id, d.source, d.target, d.bandwidth) for d in instance.demands])
    cheapest_free, plan = (
        until(lambda plan: (plan.objective.gap or 0) < 0.02, planner.solve, one, objective="min-cost", gap=0.02)
        for one in (free, instance)
    )
    assert cheapest_free.objective.value * 1.2 < plan.objective.bound <= plan.objective.value
    assert plan.objective.gap < 0.02


@pytest.mark.slow
@pytest.mark.parametrize("families", [("limits",), ("filters",), ("link",), MIXED], ids="+".join)
def test_a_starved_network_is_proven_short_and_mended_for_no_more_than_was_taken(families):
    instance = planted(families, spare=0)
    links = [changed(link, capacity=link.capacity * 2 // 3) for link in instance.links]
    taken = sum(link.capacity for link in instance.links) - sum(link.capacity for link in links)
    starved = replace(instance, network=replace(instance.network, links=links))
    plan = until(is_decided, planner.diagnose, starved)
    verdict = planner.check(starved, plan)
    assert (plan.status, verdict.errors, verdict.unconfirmed) == ("infeasible", (), ())
    mended = until(lambda plan: is_decided(plan) and plan.objective.value <= taken, planner.expand, starved)
    assert 0 < mended.objective.value <= taken
