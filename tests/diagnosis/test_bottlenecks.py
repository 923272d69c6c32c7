import json
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner.algorithms.certificates import cut_search
from planner.cli.main import main
from planner.graph.arrays import to_arrays
from tests.oracles import LINK_MODELS, arc_graph, build, count_solutions, small_instance


def tightest_by_hand(instance):
    """The highest need / capacity over all sets of nodes."""
    arcs, nodes, best = list(arc_graph(instance).edges(data="capacity")), [node.id for node in instance.nodes], 0
    for size in range(1, len(nodes)):
        for inside in map(set, combinations(nodes, size)):
            leaving = [(one.source in inside, one.target in inside, one.bandwidth) for one in instance.demands]
            need = sum(b for s, t, b in leaving if s != t and (s or instance.link_model == "undirected"))
            have = sum(capacity for start, end, capacity in arcs if start in inside and end not in inside)
            best = max(best, Fraction(need, have) if have else float("inf") if need else 0)
    return best


@pytest.mark.slow
@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_the_proof_is_the_simplest_and_never_of_a_feasible_instance(link_model):
    kinds = set()
    for seed in range(80):
        instance = small_instance(seed, link_model)
        plan, tightness = planner.diagnose(instance), tightest_by_hand(instance)
        assert plan.status == ("feasible" if count_solutions(instance) else "infeasible")
        if plan.certificate:
            kinds.add(plan.certificate.kind)
            assert plan.certificate.kind == "no-route" or (plan.certificate.kind == "cut") == (tightness > 1)
        elif tightness:
            assert Fraction(plan.bottlenecks[0].demand, plan.bottlenecks[0].capacity) == tightness
    assert kinds >= {"no-route", "cut"}


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_the_local_search_finds_the_tightest_cut(link_model, monkeypatch):
    monkeypatch.setattr(cut_search, "ALL_CUTS_UP_TO", 0)
    for seed in range(15):
        instance = planner.generate(nodes=8, demands=30, link_model=link_model, seed=seed)
        finder = cut_search.CutFinder(arrays := to_arrays(instance))
        list(finder.search(None, arrays.graph.capacity, 10))
        assert finder.tightest(1)[0][0] == pytest.approx(float(tightest_by_hand(instance)))


def test_distinct_bottlenecks_come_by_severity_with_the_fewest_to_give_up():
    links = [("AB", 10), ("BC", 100), ("CD", Decimal("10.5"))]
    instance = build(links, [("AB", 7), ("AB", 5), ("AB", 1), *[("CD", size) for size in (9, 8, 4, 2)]])
    plan = planner.diagnose(instance)
    assert [(one.links, one.missing, one.give_up) for one in plan.bottlenecks] == [
        (("L2",), Decimal("12.5"), ("D3", "D5")),
        (("L0",), 3, ("D1",)),
    ]
    solved = planner.solve(instance)
    assert (solved.certificate, solved.bottlenecks) == (plan.certificate, plan.bottlenecks)
    false = replace(plan.bottlenecks[1], demand=14)
    assert not planner.check(instance, replace(plan, bottlenecks=(false,)))


@pytest.mark.parametrize("method", ["auto", "fcrain", "mip"])
def test_a_packing_argument_replaces_a_search(method):
    plan = planner.solve(build([("AB", 10), ("AB", 10)], [("AB", 6)] * 3), method=method)
    assert (plan.certificate.kind, len(plan.bottlenecks[0].give_up)) == ("packing", 1)


def test_a_metric_has_the_smallest_weights_and_is_shown(save):
    links = [(one + other, 1) for one in "AB" for other in "CDE"]
    planner.write(build(links, [(pair, 1) for pair in ("AB", "CD", "DE", "CE")]), "k23.json")
    shown, run = (CliRunner().invoke(main, ["diagnose", "k23.json", *more]) for more in ([], ["--json"]))
    assert (shown.exit_code, "Weight" in shown.stdout) == (3, True)
    assert set(json.loads(run.stdout)["certificate"]["lengths"].values()) == {1}


def test_the_terminal_says_what_to_add_or_what_will_fill():
    short, fitting = (CliRunner().invoke(main, ["diagnose", f"example:{name}"]) for name in ("bottleneck", "backbone"))
    assert "Add at least 15 Gbit/s, or give up 1 demand" in short.stdout
    assert (fitting.exit_code, "Headroom" in fitting.stdout) == (0, True)


@pytest.mark.parametrize(("protected_ends", "short_links"), [("A,D", []), ("D,E", [("CD",)])])
def test_no_capacity_is_advised_for_a_single_link_that_a_route_and_its_backup_must_cross(
    save, protected_ends, short_links
):
    links = "id,source,target,capacity\nAB,A,B,99\nBC,B,C,99\nCA,C,A,99\nCD,C,D,10\nDE,D,E,99\n"
    demands = f"id,source,target,bandwidth,protection\nsafe,{protected_ends},4,link\nx,A,D,6,\ny,B,D,6,\n"
    plan = planner.solve(planner.read(save("links.csv", links), save("demands.csv", demands)))
    assert plan.certificate.demand == "safe"
    assert [bottleneck.links for bottleneck in plan.bottlenecks] == short_links
