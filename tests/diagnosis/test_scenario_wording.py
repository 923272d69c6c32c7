from decimal import Decimal

import pytest
from msgspec.structs import replace

import planner
from planner import Demand
from planner.diagnosis.scenarios import explain_scenarios, reasons_under_scenarios
from planner.engine.scenarios.solution import to_solution
from planner.problem.conditions import Conditions
from planner.problem.plan import Metric, NoRoute, Search
from planner.problem.survival import Protection, Restoration
from planner.report.bottlenecks import show_bottlenecks
from planner.report.certificates import can_capacity_help, explain
from planner.report.terminal import console
from planner.runtime.clock import Clock
from tests.diagnosis.scenario_oracle import plan_of, prepared
from tests.oracles import build

LINKS = Restoration(("link",))
NO_RESTORATION = Restoration()


def by_day_and_evening(links, demands, link_model="undirected", down=None):
    """The instance of `build`, in which each demand has two bandwidths, and some links are `down` in a period."""
    instance = build(links, link_model=link_model)
    links = [replace(link, down=(down or {}).get(link.id, ())) for link in instance.links]
    demands = [Demand(f"D{at}", *ends, bandwidths=sizes) for at, (ends, sizes) in enumerate(demands)]
    return planner.Instance(replace(instance.network, links=links), demands, periods=["day", "evening"])


def diagnosed(instance, restoration, protection=Protection(), conditions=Conditions(), fits=False):  # noqa: B008
    """A plan with the proof and the bottlenecks of an instance, which the checker has confirmed."""
    scenarios = prepared(conditions.applied_to(protection.applied_to(instance)), restoration)
    nothing = to_solution(scenarios, {}, {})
    plan = plan_of(restoration, *explain_scenarios(scenarios, None, nothing, None, 3, Clock(60), fits=fits))
    plan = conditions.recorded_in(replace(plan, protect=protection.kind, shared=protection.shared))
    assert fits or planner.check(instance, plan).errors == ()
    return plan


def shown(instance, plan):
    terminal = console()
    with terminal.capture() as capture:
        for part in show_bottlenecks(instance, plan, 3):
            terminal.print(part)
    return [" ".join(text.split()) for text in capture.get().splitlines() if text.strip()]


def reasons(instance, restoration, routes, new_routes=None, proof=None):
    scenarios = prepared(instance, restoration)
    solution = to_solution(scenarios, routes, new_routes or {})
    return {entry.demand: entry.reason for entry in reasons_under_scenarios(scenarios, solution, proof, Clock(60))}


SHORT_IN_THE_EVENING = by_day_and_evening([("AB", 100), ("AB", 60)], [("AB", [55, 40]), ("AB", [1, 32])])


def test_a_cut_names_its_failure_and_period_and_advises_nothing_on_the_failed_link():
    plan = diagnosed(SHORT_IN_THE_EVENING, LINKS)
    assert explain(SHORT_IN_THE_EVENING, plan, plan.certificate) == (
        "With L0 down, in period evening, 72 must cross the cut around {B}, but the 1 link left there (L1) can carry "
        "60. The two sides lack 12.",
        "Add at least 12 across that cut, on links other than L0, or give up some of the traffic that crosses it.",
    )
    assert shown(SHORT_IN_THE_EVENING, plan) == [
        "Bottleneck 1: {B} and {A}, with L0 down, in period evening",
        "Joined by 2 links (L0 is down, L1), holding 60. The demands need 72.",
        "Largest across: D0 (40), D1 (32).",
        "Add at least 12, on links other than L0, or give up 1 demand: D1 (32).",
    ]


def test_a_cut_counts_the_options_of_its_plan():
    instance = build([("AB", 100), ("AB", 60), ("AB", 500)], [("AB", 20), ("AB", 20)])
    plan = diagnosed(instance, NO_RESTORATION, Protection("link", True), Conditions("solve", Decimal("0.5"), ("L2",)))
    why, remedy = explain(instance, plan, plan.certificate)
    assert why.startswith("With L0 down, 40 must cross")
    assert why.endswith("can carry 30 at 50% utilization. The two sides lack 10.")
    assert remedy.startswith("Add at least 20 across that cut, on links other than L0")


def test_a_way_back_keeps_its_own_bandwidth_beside_those_of_the_periods():
    instance = by_day_and_evening([("AB", 10)], [("AB", [1, 2]), ("BA", [4, 3])], "duplex")
    instance = replace(instance, demands=[replace(instance.demands[0], reverse_bandwidth=8), instance.demands[1]])
    assert "Largest across: D0 (8), D1 (4)." in shown(instance, diagnosed(instance, NO_RESTORATION))


def test_the_cuts_that_will_fill_first_name_their_worst_scenario():
    instance = by_day_and_evening([("AB", 100), ("AB", 80)], [("AB", [20, 60])])
    assert shown(instance, diagnosed(instance, LINKS, fits=True))[1:] == [
        "Around Links Worst failure Period Demand Capacity Headroom Used",
        "B L0, L1 link L0 evening 60 80 20 75.0%",
    ]


def test_a_demand_that_a_failure_leaves_only_narrow_routes():
    instance = build([("AB", 100), ("AB", 10), ("AB", 10)], [("AB", 15)])
    plan = diagnosed(instance, LINKS)
    assert plan.certificate == NoRoute("D0", "link:L0")
    assert can_capacity_help(instance, plan)
    why = "With L0 down, no route is wide enough for demand D0 (15), even in the empty network."
    assert explain(instance, plan, plan.certificate).why == why
    assert reasons(instance, LINKS, {}) == {
        "D0": "with L0 down, no route is wide enough for it, even in the empty network"
    }


def test_a_demand_whose_only_link_is_down_while_it_has_traffic():
    instance = by_day_and_evening([("AB", 10)], [("AB", [1, 2])], down={"L0": ["day"]})
    plan = plan_of(NO_RESTORATION, NoRoute("D0"))
    assert not can_capacity_help(instance, plan)
    assert (
        "no route without the links that are down while it has traffic (L0)"
        in explain(instance, plan, NoRoute("D0")).why
    )
    assert reasons(instance, NO_RESTORATION, {})["D0"].endswith("the links that are down while it has traffic: 'L0'")


def test_a_demand_that_is_too_large_at_its_peak():
    instance = by_day_and_evening([("AB", 10)], [("AB", [1, 12])])
    plan = plan_of(NO_RESTORATION, NoRoute("D0"))
    assert can_capacity_help(instance, plan)
    assert explain(instance, plan, NoRoute("D0")).why == "No path can carry demand D0 (12), even in the empty network."
    assert reasons(instance, NO_RESTORATION, {}) == {"D0": "needs 12, but the widest path holds only 10, at link 'L0'"}


def test_the_protection_of_a_plan_is_what_leaves_a_demand_no_route():
    instance = build([("AB", 10)], [("AB", 1)])
    plan = replace(plan_of(NO_RESTORATION, NoRoute("D0")), protect="link", shared=True)
    assert explain(instance, plan, NoRoute("D0")).why == "Demand D0 (1) has no route under its protection."
    assert not can_capacity_help(instance, plan)


def test_demands_that_an_outage_forces_over_a_link_in_another_period():
    instance = by_day_and_evening([("AB", 10), ("AB", 10)], [("AB", [6, 1]), ("AB", [7, 1])], down={"L1": ["evening"]})
    assert shown(instance, diagnosed(instance, NO_RESTORATION))[-5:] == [
        "Bottleneck 1: link L0, holding 10, in period day",
        "2 demands cannot avoid the link. That takes 13.",
        "By outages in other periods: D1 (7), D0 (6).",
        "Either add at least 3 there, or take 1 demand off the link:",
        "Move the outages to periods that have no traffic of D0 (6).",
    ]


def test_a_metric_gives_no_weight_to_the_failed_link():
    proof = Metric({"L0": 9, "L1": 1}, failure="link:L0", period="evening")
    why, remedy = explain(SHORT_IN_THE_EVENING, plan_of(LINKS, proof), proof)
    assert why.startswith("With L0 down, in period evening, several bottlenecks")
    assert remedy == "Add capacity on the links that weigh most in the proof: L1."


@pytest.mark.parametrize(
    ("restoration", "words"), [(LINKS, "every period and failure"), (NO_RESTORATION, "every period")]
)
def test_a_search_says_what_the_routes_had_to_hold_in(restoration, words):
    why, _ = explain(SHORT_IN_THE_EVENING, plan_of(restoration, Search("cpsat")), Search("cpsat"))
    assert why == f"A complete search found no routes that hold in {words}."


def test_a_reason_names_the_scenario_that_has_no_room():
    shortage = "with L0 down, in period evening, it needs 32, but the widest path has only 20 free, at link 'L1'"
    routes, new_routes = {0: [0]}, {(0, 0): [1]}
    assert reasons(SHORT_IN_THE_EVENING, LINKS, routes, new_routes) == {"D1": shortage}
    proof = diagnosed(SHORT_IN_THE_EVENING, LINKS).certificate
    assert reasons(SHORT_IN_THE_EVENING, LINKS, routes, new_routes, proof) == {
        "D1": f"crosses the overloaded cut: {shortage}"
    }


def test_a_best_effort_demand_is_never_rejected_for_a_failure():
    demands = [SHORT_IN_THE_EVENING.demands[0], replace(SHORT_IN_THE_EVENING.demands[1], priority=-1)]
    assert reasons(replace(SHORT_IN_THE_EVENING, demands=demands), LINKS, {0: [0]}, {(0, 0): [1]}) == {
        "D1": "no route was found that has room beside the others in every period and failure"
    }


def test_a_reason_names_a_constraint_and_a_service_goes_together():
    instance = by_day_and_evening(
        [("AB", 10), ("AC", 10), ("CB", 10)], [("AB", [8, 1]), ("AB", [5, 2]), ("AC", [1, 1])]
    )
    first, limited, other = instance.demands
    demands = [first, replace(limited, max_hops=1, service="S"), replace(other, service="S")]
    assert reasons(replace(instance, demands=demands), NO_RESTORATION, {0: [0]}) == {
        "D1": "no route keeps its max_hops, in the room that is left",
        "D2": "goes with its service 'S', of which 'D1' cannot be placed",
    }
