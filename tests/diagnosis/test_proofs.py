from random import Random

import numpy as np
import pytest

import planner
from planner.diagnosis.cuts import CutSweeper
from planner.diagnosis.prices import Prover
from planner.graph.arrays import to_arrays
from tests.oracles import LINK_MODELS, arc_graph, build, count_solutions, small_instance


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_a_starved_region_is_found(link_model):
    for seed in range(8):
        instance = planner.generate(demands=200, tightness=0.5, infeasible=True, link_model=link_model, seed=seed)
        plan = planner.solve(instance, method="negotiate")
        assert plan.certificate.kind in ("cut", "no-route")
        size = {demand.id: demand.bandwidth for demand in instance.demands}
        ours, greedy = (sum(size[r.demand] for r in p.routes) for p in (plan, planner.solve(instance, method="greedy")))
        assert ours >= greedy


def test_a_metric_proves_what_no_cut_can():
    # Okamura and Seymour's example: every cut holds, but 8 units of length are needed and 6 are there.
    instance = build(
        [(one + other, 1) for one in "AB" for other in "XYZ"], [(ends, 1) for ends in ("AB", "XY", "YZ", "XZ")]
    )
    assert planner.solve(instance).certificate.kind == "metric"


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_any_prices_give_a_true_proof_or_none(link_model):
    proofs = 0
    for seed in range(300):
        instance = small_instance(seed, link_model, most_demands=5)
        arrays = to_arrays(instance)
        prices = np.random.default_rng(seed).random(len(arrays.graph.tail)) ** 4
        for proof in filter(None, Prover(arrays).examine(prices)):
            assert planner.check(instance, planner.Plan(status="infeasible", certificate=proof))
            assert count_solutions(instance) == 0
            proofs += 1
    assert proofs > 20


@pytest.mark.parametrize("link_model", LINK_MODELS)
@pytest.mark.parametrize("inward", [False, True])
def test_a_sweep_rates_each_prefix_as_a_count_by_hand_does(link_model, inward):
    for seed in range(60):
        instance = small_instance(seed, link_model)
        names = [node.id for node in instance.nodes]
        order = Random(seed).sample(range(len(names)), len(names) - 1)

        def shortfall(inside, instance=instance):
            ways = lambda one: [(one.source, one.target), (one.target, one.source)][: 1 + (link_model == "undirected")]  # noqa: E731
            need = sum(
                one.bandwidth for one in instance.demands for a, b in ways(one) if a in inside and b not in inside
            )
            return need - sum(
                c for a, b, c in arc_graph(instance).edges(data="capacity") if a in inside and b not in inside
            )

        prefixes = [{names[at] for at in order[: end + 1]} for end in range(len(order))]
        expected = max(shortfall(set(names) - prefix if inward else prefix) for prefix in prefixes)
        found, marks = CutSweeper(to_arrays(instance)).worst(np.array(order), inward=inward)
        assert found == expected == shortfall({name for name, mark in zip(names, marks, strict=True) if mark})


def test_reasons_name_the_link_that_blocks():
    instance = build([("AB", 10), ("BC", 4)], [("AC", 5), ("AB", 8), ("AB", 7)])
    assert {entry.demand: entry.reason for entry in planner.solve(instance).rejected} == {
        "D0": "needs 5, but the widest path holds only 4, at link 'L1'",
        "D2": "needs 7, but the widest path has only 2 free, at link 'L0'",
    }
