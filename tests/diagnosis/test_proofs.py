import numpy as np
import pytest

import planner
from planner.algorithms.certificates.prover import Prover
from planner.engine.problem import to_problem
from planner.graph.arrays import to_arrays
from tests.oracles import LINK_MODELS, build, count_solutions, small_instance


@pytest.mark.slow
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
        for proof in filter(None, Prover(to_problem(arrays)).examine(prices, None)):
            assert planner.check(instance, planner.Plan(status="infeasible", certificate=proof))
            assert count_solutions(instance) == 0
            proofs += 1
    assert proofs > 20


def test_reasons_name_the_link_that_blocks():
    instance = build([("AB", 10), ("BC", 4)], [("AC", 5), ("AB", 8), ("AB", 7)])
    assert {entry.demand: entry.reason for entry in planner.solve(instance).rejected} == {
        "D0": "needs 5, but the widest path holds only 4, at link 'L1'",
        "D2": "needs 7, but the widest path has only 2 free, at link 'L0'",
    }
