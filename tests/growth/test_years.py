"""`expand` under growth, against figures worked out by hand and against brute force."""

import csv
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, product
from threading import Event

import networkx as nx
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import planner
from planner import Demand, InputError, Plan, Route, Site, Vpn
from planner.cli.main import main
from planner.problem.growth import growth_for
from planner.problem.plan import Addition, Purchase
from tests.oracles import build, with_demands, with_links

ONE_LINK = build([("AB", 100)], [("AB", 60)])
TENS = [{"capacity": 10, "cost": 3}]
CAPPED = with_links(build([("AB", 10)], [("AB", 8)]), L0={"modules": TENS, "max_modules": 2})
# The detour has room for one demand, and cannot grow.
DETOUR = with_links(
    build([("AB", 10), ("AC", 8), ("CB", 8)], [("AB", 5), ("AB", 4), ("AB", 4)]),
    L0={"modules": [{"capacity": 100, "cost": 7}]},
    L1={"max_modules": 0},
)


def planned(instance, growth=1, years=2, **options):
    plan = planner.expand(instance, growth=growth, years=years, workers=1, time_limit=20, **options)
    verdict = planner.check(instance, plan, from_plan=options.get("from_plan"))
    assert (verdict.errors, plan.stats.stopped) == ((), None)
    assert [doubt for doubt in verdict.unconfirmed if "rests on the word" not in doubt] == []
    return plan


def costs(plan):
    return [year.cost for year in plan.years]


def test_each_year_buys_exactly_what_its_traffic_adds():
    plan = planned(ONE_LINK, 0.3, 4)
    assert costs(plan) == [0, 0, Decimal("1.4"), Decimal("30.42"), Decimal("39.546")]
    assert [year.bound for year in plan.years] == [year.total for year in plan.years]
    assert plan.additions == (Addition("L0", Decimal("71.366"), Decimal("71.366")),)
    upgraded = planner.upgraded(ONE_LINK, plan)
    assert (upgraded.links[0].capacity, upgraded.demands) == (Decimal("171.366"), ONE_LINK.demands)


def test_every_kind_of_traffic_grows():
    demands = [Demand("f", "A", "B", bandwidths=[10, 20], reverse_bandwidth=4)]
    vpns = [Vpn("v", "hub", [Site("A"), Site("B", 2)], hub="A")]
    grown = growth_for(0.5, 2).in_year(replace(ONE_LINK, demands=demands, vpns=vpns, periods=["day", "night"]), 2)
    assert grown.demands == (Demand("f", "A", "B", bandwidths=[22.5, 45], reverse_bandwidth=9),)
    assert grown.vpns[0].sites == (Site("A"), Site("B", 4.5))


@pytest.mark.parametrize(
    ("offer", "expected"),
    [
        ({"modules": TENS}, [103, 3, 6]),
        ({"expansion_cost": 2}, [116, 16, 32]),
        ({"modules": [{"capacity": None, "cost": 5}]}, [105, 0, 0]),
        ({"modules": [*TENS, {"capacity": 25, "cost": 5}]}, [105, 0, 3]),
    ],
)
def test_a_set_up_cost_is_paid_once(offer, expected):
    candidate = with_links(build([("AB", None)], [("AB", 8)]), L0={"setup_cost": 100, **offer})
    assert costs(planned(candidate)) == expected


def test_a_limit_on_modules_is_not_used_up_on_small_ones():
    one_slot = with_links(CAPPED, L0={"modules": [*TENS, {"capacity": 40, "cost": 9}], "max_modules": 1})
    assert [year.additions for year in planned(one_slot).years] == [
        (),
        (Addition("L0", 40, 9, (Purchase(40, 1),)),),
        (),
    ]


def test_a_year_that_cannot_be_met_has_its_certificate_beside_the_years_before_it():
    plan = planned(CAPPED, 1, 6)
    assert (plan.status, plan.additions, costs(plan)) == ("infeasible", (), [0, 3])
    assert plan.certificate.kind in ("no-route", "cut")
    assert not planner.check(CAPPED, replace(plan, years=plan.years[:1])).valid
    assert planned(with_demands(CAPPED, Demand("f", "A", "B", 31))).years == ()


def test_a_circuit_moves_where_that_lets_a_purchase_wait():
    plan = planned(DETOUR, 0.3, 3)
    assert costs(plan) == [0, 7, 0, 0]
    assert sum(len(year.moved) for year in plan.years) == 1


def test_year_0_follows_the_old_plan_and_pins_hold_in_all_years():
    old = Plan(status="feasible", routes=(Route("D0", ("L1", "L2")), Route("D1", ("L0",)), Route("D2", ("L0",))))
    plan = planned(DETOUR, 0.2, 3, from_plan=old)
    assert (costs(plan), [year.moved for year in plan.years]) == ([0, 0, 7, 0], [(), (), (), ("D0",)])
    pinned = planned(DETOUR, 0.2, 2, from_plan=old, pinned=["D0"])
    assert {year.routes[0].links for year in pinned.years} == {("L1", "L2")}
    assert "takes the old plan" in " ".join(planner.check(DETOUR, plan).unconfirmed)


def test_the_conditions_hold_in_every_year():
    two = build([("AB", 100), ("AB", 500)], [("AB", 30)])
    assert costs(planned(two, max_utilization=0.5, down=["L1"])) == [0, 20, 120]


def test_routing_counts_in_each_total_but_is_no_purchase():
    plan = planned(with_links(ONE_LINK, L0={"routing_cost": 2}))
    assert (costs(plan), [year.total for year in plan.years]) == ([0, 20, 120], [120, 260, 620])


def test_an_interrupted_run_still_has_every_year():
    stop = Event()
    stop.set()
    plan = planner.expand(ONE_LINK, growth=1, years=2, stop=stop)
    assert costs(plan) == [0, 20, 120]
    assert planner.check(ONE_LINK, plan).valid


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"growth": 0.3}, "Add --years"),
        ({"years": 3}, "Add --growth"),
        ({"growth": -0.1, "years": 3}, "negative"),
        ({"growth": float("nan"), "years": 3}, "not a number"),
        ({"growth": 0.3, "years": -1}, "--years"),
        ({"growth": 0.3, "years": 2030}, "up to 100"),
        ({"growth": 0.123456, "years": 50}, "Round --growth"),
        ({"growth": 0.3, "years": 1, "pinned": ["D0"]}, "--from-plan"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        planner.expand(ONE_LINK, **options)


def test_the_checker_refutes_purchases_that_come_late_or_pass_a_limit():
    plan = planned(CAPPED, 0.6, 2)
    nothing, first, second = plan.years
    late = replace(first, additions=(), cost=0, total=0, bound=0), replace(second, additions=plan.additions, cost=6)
    assert planner.check(CAPPED, replace(plan, years=(nothing, *late))).errors[0].startswith("In year 1:")
    assert "limit of 1" in " ".join(planner.check(with_links(CAPPED, L0={"max_modules": 1}), plan).errors)
    early = replace(nothing, additions=first.additions, cost=3, total=3), replace(first, total=6)
    assert not planner.check(CAPPED, replace(plan, years=(*early, second))).valid


def cheapest_expansion(instance, factor, share):
    """By trying every choice of paths, where each link has one size of module or none."""
    graph = nx.Graph((link.source, link.target, {"link": link}) for link in instance.links)
    choices = [list(nx.all_simple_paths(graph, demand.source, demand.target)) for demand in instance.demands]

    def cost(paths):
        total = 0
        for one, other, link in graph.edges(data="link"):
            pairs = zip(instance.demands, paths, strict=True)
            load = sum(own.bandwidth for own, path in pairs if {one, other} in map(set, pairwise(path)))
            need = max(0, load * factor / share - link.capacity)
            price = -(-need // link.modules[0].capacity) * link.modules[0].cost if link.modules else need
            total += price + (link.setup_cost if need and not link.capacity else 0)
        return total

    return min(map(cost, product(*choices)))


@st.composite
def small_instances(draw):
    links = [(ends, draw(st.sampled_from([0, 5, 12]))) for ends in ("AB", "BC", "CD", "DA", "AC")]
    demands = draw(st.lists(st.tuples(st.sampled_from(["AB", "AC", "BD"]), st.integers(1, 9)), min_size=1, max_size=3))
    modules = st.lists(st.fixed_dictionaries({"capacity": st.integers(3, 20), "cost": st.integers(1, 9)}), max_size=1)
    offers = {f"L{at}": {"modules": draw(modules), "setup_cost": draw(st.integers(0, 9))} for at in range(5)}
    return with_links(build(links, demands), **offers)


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(small_instances(), st.sampled_from(["1", "0.7"]))
def test_the_total_is_the_optimum_and_every_bound_is_true(instance, share):
    plan = planner.expand(instance, growth=0.5, years=2, gap=0, workers=1, max_utilization=Decimal(share))
    assert planner.check(instance, plan).errors == ()
    best = [cheapest_expansion(instance, Fraction(3, 2) ** year, Fraction(share)) for year in range(3)]
    assert float(sum(costs(plan))) == pytest.approx(float(best[-1]))
    assert all(
        Fraction(year.bound) <= least <= Fraction(year.total) for year, least in zip(plan.years, best, strict=True)
    )


def test_the_command_shows_the_years_and_its_files_hold_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    planner.write(ONE_LINK, "net.json")
    asked = ["expand", "net.json", "--growth", "100%", "--years", "2"]
    run = CliRunner().invoke(main, [*asked, "-o", "buy.csv", "--report", "years.html", "--apply", "new.json"])
    assert run.output.count("Everything fits up to year 2") == 1
    assert ["2", "L0", "A", "-", "B", "by", "the", "unit", "120", "120", "120"] in map(
        str.split, run.output.splitlines()
    )
    rows = csv.DictReader((tmp_path / "buy.csv").read_text().splitlines())
    assert [(row["year"], row["installed"], row["added"]) for row in rows] == [("1", "100", "20"), ("2", "120", "120")]
    assert '[[1,"L0",20,20],[2,"L0",120,120]]' in (tmp_path / "years.html").read_text()
    assert (planner.read("new.json").links[0].capacity, planner.read("new.json").demands) == (240, ONE_LINK.demands)
    for file in ("plan.json", "plan.xlsx"):
        CliRunner().invoke(main, [*asked, "-o", file])
        assert CliRunner().invoke(main, ["check", "net.json", "--plan", file]).exit_code == 0
    assert costs(planner.read_plan("plan.json")) == [0, 20, 120]


def test_a_bare_number_is_not_taken_for_thousands_of_percent():
    run = CliRunner().invoke(main, ["expand", "example:triangle", "--growth", "30", "--years", "2"])
    assert (run.exit_code, "3,000% a year" in run.output) == (2, True)
