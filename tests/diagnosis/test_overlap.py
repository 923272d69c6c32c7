"""The least overlap of two demands that cannot be fully diverse, against all pairs of paths."""

from collections import Counter
from itertools import product
from random import Random

import networkx as nx
import pytest
from msgspec.structs import replace

import planner
from planner import Demand
from planner.report.overlaps import show_overlaps
from planner.report.plan_page import sentences
from tests.oracles import arc_graph, build, with_demands

BRIDGED = with_demands(
    build([(ends, 100) for ends in ("SA", "AB", "BT", "AC", "CT")]),
    Demand("f1", "S", "T", 10),
    Demand("f2", "S", "T", 10, disjoint_from=["f1"]),
)


def sparse(seed, by):
    random = Random(seed)
    nodes = "ABCDEFG"
    ends = [random.choice(nodes[:at]) + nodes[at] for at in range(1, 7)]
    ends += ["".join(random.sample(nodes, 2)) for _ in range(2)]
    first, second = (random.sample(nodes, 2) for _ in range(2))
    demands = Demand("f", *first, 1), Demand("g", *second, 1, disjoint_from=["f"], disjoint_by=by)
    return with_demands(build([(pair, 9) for pair in ends]), *demands)


def fewest_shared(instance, by):
    first, second = ({demand.source, demand.target} for demand in instance.demands)

    def elements(path):
        nodes = {node for *ends, _ in path for node in ends} - (first & second) if by == "node" else set()
        return {key[0] for *_, key in path} | nodes

    paths = (nx.all_simple_edge_paths(arc_graph(instance), demand.source, demand.target) for demand in instance.demands)
    return min(len(elements(one) & elements(other)) for one, other in product(*paths))


@pytest.mark.slow
@pytest.mark.parametrize("by", ["link", "node"])
def test_the_overlap_is_the_least_and_accepting_it_makes_the_demands_fit(by):
    seen = Counter()
    for seed in range(25):
        instance = sparse(seed, by)
        plan, least = planner.solve(instance, workers=1), fewest_shared(instance, by)
        assert [len(overlap.shared) for overlap in plan.overlaps] == [least] * bool(least)
        assert planner.check(instance, plan).errors == ()
        for overlap in plan.overlaps:
            first, second = instance.demands
            accepting = with_demands(instance, first, replace(second, may_share=overlap.shared))
            assert planner.solve(accepting, workers=1).status == "feasible"
            one_less = with_demands(instance, first, replace(second, may_share=overlap.shared[1:]))
            assert planner.solve(one_less, workers=1).status == "infeasible"
        seen[bool(least)] += 1
    assert min(seen[True], seen[False]) >= 3


def test_the_report_names_what_must_be_shared_and_how_to_accept_it():
    heading, *_, remedy = sentences(show_overlaps(planner.solve(BRIDGED)))
    assert heading.startswith("f1 and f2 cannot be fully diverse. They must share link L0, and on these routes")
    assert remedy == "To accept that, add link:L0 to the may_share of f2."


def test_demands_that_cross_on_a_ring_must_share_a_link_but_no_one_in_particular():
    ring = build([(ends, 9) for ends in ("AB", "BC", "CD", "DA")])
    crossing = with_demands(ring, Demand("f", "A", "C", 1), Demand("g", "B", "D", 1, disjoint_from=["f"]))
    (overlap,) = planner.solve(crossing).overlaps
    assert (len(overlap.shared), overlap.unavoidable) == (1, ())


def test_expand_offers_the_overlap_too():
    assert planner.expand(BRIDGED).overlaps[0].unavoidable == ("link:L0",)


def test_a_name_in_may_share_must_stand_for_something():
    first, second = BRIDGED.demands
    assert planner.solve(with_demands(BRIDGED, first, replace(second, may_share=["L0"]))).status == "feasible"
    with pytest.raises(planner.InputError, match="may_share"):
        planner.solve(with_demands(BRIDGED, first, replace(second, may_share=["node:L0"])))
