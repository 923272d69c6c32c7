"""Today's loads, and `diagnose` and `expand` with nothing steered."""

import csv
from decimal import Decimal
from fractions import Fraction
from itertools import combinations
from threading import Event

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import planner
from planner import Demand, InputError, Instance, Link, Network, Node, Site, Vpn
from planner.problem.records import Module
from tests.forwarding import oracle


def instance_of(links, demands, link_model="duplex", **more):
    names = dict.fromkeys(end for link in links for end in (link.source, link.target))
    return Instance(Network([Node(name) for name in names], links, link_model), demands, **more)


def confirmed(instance, plan):
    verdict = planner.check(instance, plan)
    assert (verdict.errors, verdict.unconfirmed, plan.stats.stopped == "bug") == ((), (), False)
    return plan


def today(instance, **options):
    return confirmed(instance, planner.igp(instance, compare=False, **options))


def loads_of(plan):
    return {entry.link: entry.load for entry in plan.loads if entry.load}


def by_capacity(plan):
    return {(entry.link, entry.source, entry.period): entry for entry in plan.loads}


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([(), ("link",), ("node", "srlg")]))
def test_loads_and_their_users_are_those_of_listing_every_path(seed, survive):
    instance = oracle.small_instance(seed)
    plan = today(instance, survive=survive, links=[link.id for link in instance.links])
    true = oracle.true_plan(instance, survive=survive)
    assert by_capacity(plan).keys() == by_capacity(true).keys()
    for ours, theirs in zip(plan.loads, true.loads, strict=True):
        assert ours.load == pytest.approx(theirs.load, rel=Decimal("1e-10"))
        assert {share.demand for share in ours.largest} == {share.demand for share in theirs.largest}
    assert (plan.status == "feasible") == (true.status == "feasible")
    assert set(plan.exposed) == set(true.exposed)
    for field in ("rejected", "violations"):
        assert {entry.demand for entry in getattr(plan, field)} == {entry.demand for entry in getattr(true, field)}


DETOUR = [("AB", 100, 10), ("BD", 100, 10), ("AC", 50, 10), ("CD", 50, 15), ("AE", 100, 100), ("ED", 100, 100)]


def test_with_a_node_down_the_detour_is_overloaded():
    links = [Link(name, *name, capacity, cost=cost) for name, capacity, cost in [*DETOUR, ("BX", 100, 10)]]
    instance = instance_of(links, [Demand("d1", "A", "D", 80), Demand("d2", "A", "X", 5)], "undirected")
    assert loads_of(today(instance)) == {"AB": 85, "BD": 80, "BX": 5}
    plan = today(instance, down=["B"])
    assert (loads_of(plan), plan.objective.value) == ({"AC": 80, "CD": 80}, Decimal("1.6"))
    assert (plan.status, plan.certificate.demand) == ("infeasible", "d2")


def test_a_router_splits_by_hop_and_not_by_path():
    links = [Link(name, *name, 100) for name in ("AB", "AC", "BD", "BE", "CF", "DT", "ET", "FT")]
    loads = loads_of(today(instance_of(links, [Demand("D", "A", "T", 12)])))
    assert (loads["DT"], loads["ET"], loads["FT"]) == (3, 3, 6)


@pytest.mark.parametrize(("last", "direct"), [("0.6666666666666666666666", 5), ("0.6666666666666666666667", None)])
def test_metrics_of_many_digits_tie_only_if_they_do_exactly(last, direct):
    third = Decimal("0.3333333333333333333333")
    metrics = {"AB": third, "BC": third, "AC": Decimal(last)}
    instance = instance_of(
        [Link(name, *name, 10, metric=own) for name, own in metrics.items()], [Demand("D", *"AC", 10)]
    )
    assert loads_of(today(instance)).get("AC") == direct
    assert today(instance, survive=["link"]).objective.value == 1


@pytest.mark.parametrize(("more", "status"), [(0, "feasible"), (Decimal("1e-20"), "infeasible")])
def test_a_link_that_is_full_to_the_last_digit_is_judged_exactly(more, status):
    links = [Link(f"AB{at}", "A", "B", 1) for at in range(3)]
    demands = [Demand(f"D{at}", "A", "B", Decimal("0.1")) for at in range(30)]
    assert today(instance_of(links, [*demands, Demand("more", "A", "B", more)])).status == status


def test_ways_back_parts_and_vpns_go_one_way_each():
    demands = [Demand("both", "A", "B", 4, reverse_bandwidth=1), Demand("split", "A", "B", 6, parts=2)]
    vpn = Vpn("V", "mesh", [Site("A", 2), Site("B", 2)])
    plan = today(instance_of([Link("AB", "A", "B", 100)], demands, vpns=[vpn]))
    assert [entry.load for entry in plan.loads] == [12, 3]
    assert {share.demand for share in plan.loads[1].largest} == {"both (back)", "V/A-B (back)"}


@pytest.mark.compiled
def test_two_way_demands_on_directed_links_have_loads_but_no_explicit_routes():
    links = [Link(name, *name, 10) for name in ("AB", "BC", "CA")]
    plan = planner.igp(instance_of(links, [Demand("D", "A", "B", 4, reverse_bandwidth=1)], "directed"))
    assert (loads_of(plan), plan.stats.explicit_peak) == ({"AB": 4, "BC": 1, "CA": 1}, None)


def test_the_name_of_a_way_back_must_be_free():
    demands = [Demand("D", "A", "B", 4, reverse_bandwidth=1), Demand("D (back)", "A", "B", 1)]
    with pytest.raises(InputError, match="Rename it"):
        planner.igp(instance_of([Link("AB", "A", "B", 10)], demands))


def test_an_interrupted_sweep_of_failures_claims_nothing():
    stop = Event()
    stop.set()
    instance = planner.read("example:isp")
    for command, options in (
        (planner.igp, {}),
        *((one, {"routing": "igp"}) for one in (planner.diagnose, planner.expand)),
    ):
        plan = command(instance, survive=["link"], stop=stop, **options)
        assert (plan.status, plan.loads, plan.stats.stopped) == ("unknown", (), "interrupted")
        assert planner.check(instance, plan).valid


@pytest.mark.compiled
def test_the_result_stands_beside_explicit_routes_and_the_bound_of_a_cut():
    instance = instance_of([Link(name, *name, 10) for name in ("AB", "AC", "CB")], [Demand(n, *"AB", 4) for n in "xyz"])
    plan = confirmed(instance, planner.igp(instance))
    figures = plan.objective.value, plan.stats.explicit_peak, plan.objective.bound
    assert figures == (Decimal("1.2"), Decimal("0.8"), Decimal("0.6"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"optimize": "weights"}, "Use segments, metrics"),
        ({"max_segments": 2}, "Add --optimize segments"),
        ({"optimize": "metrics", "node_segments_only": True}, "Add --optimize segments"),
        ({"optimize": "segments", "symmetric": True}, "Add --optimize metrics"),
        ({"optimize": "segments", "max_segments": 0}, "Give 1 or more"),
        ({"optimize": "segments", "highest": 0}, "Give 1 for the peak"),
        ({"max_changes": 1}, "limits an optimization"),
        ({"enough": 0.5}, "how far to optimize"),
        ({"links": ["FRA-ZRX"]}, "FRA-ZRH"),
    ],
)
def test_an_option_that_would_do_nothing_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        planner.igp(planner.read("example:isp"), **options)


@pytest.mark.parametrize(
    ("link", "demand", "message"),
    [
        ({"metric": 0}, {}, "has a metric of 0"),
        ({"cost": 0}, {}, "cannot serve as one"),
        ({"capacity": None}, {}, "has no capacity"),
        ({}, {"protection": "link"}, "sets protection"),
    ],
)
def test_what_routers_cannot_do_is_refused(link, demand, message):
    instance = instance_of([replace(Link("AB", "A", "B", 1), **link)], [Demand("D", "A", "B", 1, **demand)])
    with pytest.raises(InputError, match=message):
        planner.igp(instance)


@pytest.mark.parametrize("command", [planner.diagnose, planner.expand])
def test_options_of_explicit_routes_are_refused_under_the_igp(command):
    with pytest.raises(InputError, match="--restore-priority needs explicit routes"):
        command(planner.read("example:isp"), routing="igp", restore_priority=0)


def test_diagnose_names_the_overloaded_links_in_their_worst_failure():
    instance = instance_of(
        [Link(name, *name, size, cost=cost) for name, size, cost in DETOUR], [Demand("D", *"AD", 80)]
    )
    plan = confirmed(instance, planner.diagnose(instance, routing="igp", survive=["link"], bottlenecks=2))
    assert [(one.links, one.missing, one.failure) for one in plan.bottlenecks] == [
        (("AC",), 30, "link:AB"),
        (("CD",), 30, "link:AB"),
    ]


@pytest.mark.parametrize("seed", range(12))
def test_an_expansion_is_the_cheapest_over_all_choices_of_candidates(seed):
    instance = oracle.small_instance(seed, constrained=False)
    links = [replace(link, capacity=link.capacity // 3, setup_cost=2, down=()) for link in instance.links]
    links[0] = replace(links[0], capacity=0 if seed % 2 else 1)
    instance = replace(instance, network=replace(instance.network, links=links))
    plan = confirmed(instance, planner.expand(instance, routing="igp"))
    candidates = [link.id for link in links if not link.capacity]
    costs = [_cost_with(instance, own) for size in range(3) for own in combinations(candidates, size)]
    cheapest = min((cost for cost in costs if cost is not None), default=None)
    if cheapest is None:
        assert plan.certificate.kind == "no-route"
    else:
        assert (Fraction(plan.objective.value), plan.objective.optimal) == (pytest.approx(cheapest), not candidates)
        assert today(planner.upgraded(instance, plan)).status == "feasible"


def _cost_with(instance, built):
    links = [replace(link, capacity=1) if link.id in built else link for link in instance.links]
    plan = oracle.true_plan(replace(instance, network=replace(instance.network, links=links)))
    cost = 0
    for link in instance.links:
        lacking = max(entry.load for entry in plan.loads if entry.link == link.id) - link.capacity
        cost += lacking + 2 * (link.id in built) if lacking > 0 else 0
    return None if plan.rejected else float(cost)


@pytest.mark.parametrize(("most", "status", "cost"), [(3, "feasible", 21), (2, "infeasible", None)])
def test_modules_are_bought_for_the_headroom_as_far_as_there_are_any(most, status, cost):
    link = Link("AB", "A", "B", 10, modules=[Module(10, 7)], max_modules=most)
    instance = instance_of([link, Link("AC", "A", "C", 99), Link("CB", "C", "B", 99)], [Demand("D", "A", "B", 20)])
    plan = confirmed(instance, planner.expand(instance, routing="igp", max_utilization=0.5))
    assert (plan.status, plan.objective and plan.objective.value) == (status, cost)


def test_the_peaks_of_repetita_are_those_published(data):
    rows = list(csv.DictReader((data / "repetita/reference-igp.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        instance = planner.read(*(data / f"repetita/{row['name']}.{ending}" for ending in ("graph", "demands")))
        assert round(planner.igp(instance, compare=False).objective.value, 6) == Decimal(row["igp"])
