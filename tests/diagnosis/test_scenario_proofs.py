from collections import Counter
from dataclasses import replace as with_fields
from decimal import Decimal
from itertools import product
from random import Random

import networkx as nx
import numpy as np
import pytest
from msgspec.structs import replace

import planner
from planner import Demand, Site, Vpn
from planner.algorithms.certificates import cut_search, scenario_cuts
from planner.algorithms.scenarios.proofs import ScenarioProver
from planner.diagnosis.overlap import least_overlaps
from planner.diagnosis.scenarios import explain_scenarios, reasons_under_scenarios, tightest_cuts
from planner.engine.scenarios.loads import new_loads
from planner.engine.scenarios.solution import to_solution
from planner.problem.plan import Cut, NoRoute, Packing, Search
from planner.problem.survival import Protection, Restoration
from planner.problem.unfolding import Unfolding
from planner.report.bottlenecks import show_bottlenecks
from planner.report.certificates import explain
from planner.runtime.clock import Clock
from tests.diagnosis.scenario_oracle import (
    all_figures,
    ends_of,
    failures_of,
    figures_of,
    open_graph,
    paths_needed,
    plan_of,
    prepared,
    random_case,
)
from tests.oracles import LINK_MODELS, build

LINKS = Restoration(("link",))
SEEDS = [pytest.param(range(6), id="few"), pytest.param(range(6, 40), id="many", marks=pytest.mark.slow)]


def proof_of(scenarios, prices=None):
    return next(filter(None, ScenarioProver(scenarios).examine(prices)), None)


def cases(seeds):
    """The random cases in which each demand has a route with nothing down."""
    for seed in seeds:
        for link_model in LINK_MODELS:
            instance, restoration = random_case(seed, link_model)
            scenarios = prepared(instance, restoration)
            if not len(scenarios.problem.stranded):
                yield instance, restoration, scenarios


def too_narrow(instance, restoration):
    """Each demand and failure that it must be carried in, with no path of its width."""
    for failure, down in failures_of(instance).items():
        for demand in instance.demands:
            if failure and paths_needed(instance, restoration, demand, failure, down):
                graph, width = open_graph(instance, demand, down), max(demand.bandwidth, demand.reverse_bandwidth or 0)
                graph.remove_edges_from(
                    [edge for *edge, size in graph.edges(keys=True, data="capacity") if size < width]
                )
                if not nx.has_path(graph, *ends_of(demand)):
                    yield demand.id, failure


@pytest.mark.parametrize("seeds", SEEDS)
def test_the_prover_finds_a_short_cut_or_a_narrow_failure_just_if_there_is_one(seeds):
    kinds = Counter()
    for instance, restoration, scenarios in cases(seeds):
        short = {cut for cut in all_figures(instance, restoration) if cut.demand > cut.capacity}
        narrow = set(too_narrow(instance, restoration))
        proof = proof_of(scenarios)
        if narrow:
            assert (proof.demand, proof.failure) in narrow
        elif short:
            assert figures_of(proof) in short
        else:
            assert proof is None or proof.kind == "packing"
        kinds[proof and proof.kind] += 1
    assert kinds["cut"] >= 3
    assert kinds[None] >= 3


@pytest.mark.parametrize("seeds", SEEDS)
def test_each_bottleneck_is_a_cut_of_its_own_in_its_worst_scenario(seeds):
    examined = 0
    for instance, restoration, scenarios in cases(seeds):
        figures = list(all_figures(instance, restoration))
        fits = all(cut.demand <= cut.capacity for cut in figures)
        nothing = to_solution(scenarios, {}, {})
        proof, found = explain_scenarios(scenarios, None, nothing, None, 4, Clock(60), fits=fits)
        worst = (lambda cut: cut.fill) if fits else (lambda cut: cut.demand - cut.capacity)
        listed = [figures_of(cut) for cut in found]
        assert listed == sorted(listed, key=worst, reverse=True)
        assert len({cut.nodes for cut in listed}) == len(listed) <= 4
        for cut in listed:
            assert cut in figures
            assert worst(cut) == max(worst(other) for other in figures if other.nodes == cut.nodes)
            examined += 1
        if fits:
            assert listed[0].fill == max(cut.fill for cut in figures)
        elif proof.kind == "cut":
            assert figures_of(proof) == listed[0]
        assert len(reasons_under_scenarios(scenarios, nothing, proof, Clock(60))) == len(instance.demands)
    assert examined > 20


@pytest.mark.parametrize("seeds", SEEDS)
def test_the_tightest_cuts_hold_the_first_to_fill_with_a_failure_and_without(seeds):
    with_a_failure = 0
    for instance, restoration, scenarios in cases(seeds):
        figures = list(all_figures(instance, restoration))
        pairs = [[cut and figures_of(cut) for cut in pair] for pair in tightest_cuts(scenarios, 3, Clock(60))]
        assert all(intact in figures and failed in [*figures, None] for intact, failed in pairs)
        assert all(failed is None or failed.nodes == intact.nodes for intact, failed in pairs)
        assert max(intact.fill for intact, _ in pairs) == max(cut.fill for cut in figures if cut.failure is None)
        assert max(cut.fill for pair in pairs for cut in pair if cut) == max(cut.fill for cut in figures)
        with_a_failure += any(failed for _, failed in pairs)
    assert with_a_failure > 5


def with_all_features(instance, seed):
    """The instance with constraints, a tree and a hose. Every third has more digits than the arrays hold."""
    random = Random(seed)
    nodes = [node.id for node in instance.nodes]
    unit = Decimal("1.00000000000000000003") if seed % 3 == 0 else 1
    demands = []
    for demand in instance.demands:
        inner = [node for node in nodes if node not in ends_of(demand)]
        extras = [{}, {}, {"max_hops": 3}, {"via": inner[:1]}, {"pinned": True}, {"parts": 2}]
        if not (demand.protection or demand.reverse_bandwidth):
            extras += [{"targets": inner[:1]}, {"disjoint_from": ["D0"] if demand.id != "D0" else []}]
        sizes = {"bandwidth": demand.bandwidth * unit, "bandwidths": [size * unit for size in demand.bandwidths]}
        demands.append(replace(demand, **sizes, **random.choice(extras)))
    sites = [Site(node, random.randint(1, 3)) for node in random.sample(nodes, 3)]
    vpns = [Vpn("V", "hose", sites)] if instance.link_model != "directed" and seed % 2 else []
    return replace(instance, demands=demands, vpns=vpns)


@pytest.mark.parametrize("seeds", [pytest.param(range(2, 12), marks=pytest.mark.slow), [1]])
def test_the_checker_confirms_every_proof_and_bottleneck_whatever_the_prices(seeds):
    proofs = 0
    for seed, link_model in product(seeds, LINK_MODELS):
        instance, restoration = random_case(seed, link_model)
        instance = Unfolding(with_all_features(instance, seed)).instance
        scenarios = prepared(instance, restoration)
        prices = np.random.default_rng(seed).random(new_loads(scenarios).change.shape) ** 4
        stranded = [NoRoute(instance.demands[at].id) for at in prepared(instance, generous=True).problem.stranded]
        first = stranded[0] if stranded else proof_of(scenarios, prices)
        nothing = to_solution(scenarios, {}, {})
        simplest, found = explain_scenarios(scenarios, first, nothing, prices, 3, Clock(60), fits=False)
        for proof in filter(None, (first, simplest)):
            plan = plan_of(restoration, proof, found)
            verdict = planner.check(instance, plan)
            assert (verdict.errors, verdict.unconfirmed) == ((), ())
            assert explain(instance, plan, proof).why.endswith(".")
            list(show_bottlenecks(instance, plan, 3))
            proofs += 1
        assert all(entry.reason for entry in reasons_under_scenarios(scenarios, nothing, simplest, Clock(60)))
    assert proofs >= len(seeds)


@pytest.mark.parametrize("seeds", [pytest.param(range(2, 12), marks=pytest.mark.slow), range(2)])
def test_the_local_search_finds_the_tightest_cut_of_all_scenarios(seeds, monkeypatch):
    monkeypatch.setattr(cut_search, "ALL_CUTS_UP_TO", 0)
    monkeypatch.setattr(scenario_cuts, "ALL_CUTS_UP_TO", 0)
    compared = 0
    for seed, link_model in product(seeds, LINK_MODELS):
        instance, restoration = random_case(seed, link_model, node_count=7)
        scenarios = prepared(instance, restoration)
        if not len(scenarios.problem.stranded):
            found = [figures_of(cut) for pair in tightest_cuts(scenarios, 2, Clock(60)) for cut in pair if cut]
            assert max(cut.fill for cut in found) == max(cut.fill for cut in all_figures(instance, restoration))
            compared += 1
    assert compared >= len(seeds)


@pytest.mark.parametrize("instance", [build([]), build([], nodes="A"), build([("AB", 1)]), build([], [("AA", 1)])])
def test_an_instance_with_nothing_to_cut_has_no_proof_and_no_bottleneck(instance):
    scenarios = prepared(replace(instance, periods=["day", "night"]), Restoration(("link", "node")))
    assert proof_of(scenarios, np.ones(new_loads(scenarios).change.shape)) is None
    assert tightest_cuts(scenarios, 3, Clock(60)) == []


def with_a_spare_link(links, demands):
    """The instance of `build`, whose last link is so wide that everything fits until it fails."""
    return build([*links, (demands[0][0], 1000)], demands)


def test_demands_that_do_not_pack_once_the_widest_link_is_down():
    instance = with_a_spare_link([("AB", 10), ("AB", 10)], [("AB", 6)] * 3)
    assert proof_of(prepared(instance)) is None
    assert proof_of(prepared(instance, LINKS)) == Packing(("B",), failure="link:L2")


def test_the_prices_lead_to_a_metric_in_one_period():
    # Okamura and Seymour's example, in the evening only: every cut holds, but 8 units of length are needed of 6.
    instance = build([(one + other, 1) for one in "AB" for other in "XYZ"])
    demands = [Demand(ends, *ends, bandwidths=[0, 1]) for ends in ("AB", "XY", "YZ", "XZ")]
    instance = replace(instance, demands=[*demands, Demand("N", "A", "X", bandwidths=[1, 0])], periods=["night", "eve"])
    scenarios = prepared(instance)
    assert proof_of(scenarios) is None
    prices = np.zeros(new_loads(scenarios).change.shape)
    prices[0, :, 1] = 1
    proof = proof_of(scenarios, prices)
    assert (proof.kind, proof.period) == ("metric", "eve")
    nothing = to_solution(scenarios, {}, {})
    simplest, _ = explain_scenarios(scenarios, Search("cpsat"), nothing, None, 3, Clock(60), fits=False)
    assert (set(simplest.lengths.values()), simplest.period) == ({1}, "eve")


def test_a_shared_backup_is_never_counted_twice():
    dedicated = replace(
        build([("AB", 10)] * 3), demands=[Demand(name, "A", "B", 10, protection="link") for name in "PQ"]
    )
    shared = Protection(shared=True).applied_to(dedicated)
    assert proof_of(prepared(dedicated)) == Cut(("B",), 40, 30)
    assert proof_of(prepared(shared)) is None


def test_a_failure_proves_nothing_if_there_was_no_time_to_find_what_it_exposes():
    instance = build([("AB", 10), ("BC", 10), ("BC", 10)], [("AC", 5)])
    scenarios = prepared(instance, LINKS)
    assert {risk: demands.tolist() for risk, demands in scenarios.exposed.items()} == {0: [0]}
    assert proof_of(with_fields(scenarios, exposed={})) is None


def test_two_demands_that_cannot_be_diverse_get_a_proof_and_their_least_overlap():
    demands = [Demand("P", "A", "C", bandwidths=[1, 2]), Demand("Q", "A", "C", bandwidths=[2, 1], disjoint_from=["P"])]
    instance = replace(build([("AB", 9), ("BC", 9), ("BC", 9)]), demands=demands, periods=["day", "night"])
    scenarios = prepared(instance, LINKS)
    proof = proof_of(scenarios)
    assert (set(proof.demands), proof.element) == ({"P", "Q"}, "L0")
    (overlap,) = least_overlaps(scenarios.problem, to_solution(scenarios, {}, {}).routes, proof, Clock(60))
    assert overlap.shared == overlap.unavoidable == ("link:L0",)
