"""The searches for segment lists and for metrics."""

import math
from decimal import Decimal
from random import Random

import numpy as np
import pytest
from msgspec.structs import replace

import planner
from planner import Demand, Link
from planner.forwarding.carrying import Case, Forwarder
from planner.forwarding.judging import Phase
from planner.forwarding.metrics.search import MetricSearch
from planner.forwarding.network import IgpNetwork
from planner.forwarding.routing import as_today, longest_list
from planner.forwarding.segments import table
from planner.forwarding.segments.search import SegmentSearch
from planner.problem.igp import Igp, SegmentLimits
from planner.problem.routes import Segment
from tests.forwarding import brute_force, oracle
from tests.forwarding.test_loads import confirmed, instance_of
from tests.shares import SLOW_TO_COMPILE

pytestmark = SLOW_TO_COMPILE

HOT = Phase(math.inf, 3, 1.0, 0.0, math.inf, 20, saves_changes=False, record=0.0, work=12_000)
TRIANGLE = [Link(name, *name, 10) for name in ("AB", "AC", "CB")]


def optimized(instance, what, **options):
    return confirmed(instance, planner.igp(instance, optimize=what, compare=False, workers=1, **options))


def _walk(search, network, cases, most_segments):
    """Make moves, and hold the search's loads against those worked out anew. Returns whether anything changed."""
    search.start_from(as_today(network, most_segments))
    search.advance(HOT)
    forwarder = Forwarder(network, search.routing())
    violations = 0
    for case, kept in zip(cases, search.utilization.reshape(len(cases), -1), strict=True):
        with forwarder.in_case(case) as carried:
            assert kept == pytest.approx(carried.load * network.utilization_per_load, abs=1e-9)
            violations += int(np.isin(carried.fate, (-1, -2), invert=True).sum())
    assert search.violations == violations
    return any(search.changes)


@pytest.mark.parametrize("kind", [SegmentSearch, MetricSearch])
def test_the_loads_that_moves_keep_up_equal_those_worked_out_anew(kind, monkeypatch):
    monkeypatch.setattr(table, "_MOST_ENTRIES", 40)  # so that the table starts again often
    changed = 0
    for seed in range(16):
        network = IgpNetwork(oracle.small_instance(seed), survive=["node"])
        failures = [None, *list(network.failures)[: seed % 3]]
        cases = [Case(period, failure) for period in range(network.period_count) for failure in failures]
        terms = Igp(max_segments=4, max_changes=(None, 3)[seed % 2], symmetric=seed % 4 < 2)
        changed += _walk(kind(network, terms, cases, seed), network, cases, longest_list(network, terms))
    assert changed >= 10


def test_a_crowd_of_small_demands_is_screened_and_shared_out():
    instance = instance_of(TRIANGLE, [Demand(f"D{at}", "A", "B", Decimal("0.125")) for at in range(96)])
    network = IgpNetwork(instance)
    search = SegmentSearch(network, Igp(max_segments=2), [Case(0)], 0)
    search.start_from(as_today(network, 2))
    search.advance(HOT._replace(temperature=0.0, squarings=8, work=150_000))
    assert (search.utilization.max(), search.changes[0]) == (pytest.approx(0.6), 48)


def _few_demands(instance):
    most = {0: 3, 2: 2, 3: 1}[len(instance.periods)]
    return replace(instance, demands=[one for one in instance.demands if one.source != one.target][:most])


@pytest.mark.compiled
@pytest.mark.parametrize("first", range(0, 30, 6))
def test_lists_are_as_good_as_brute_force_and_steer_as_few(first):
    steered = 0
    for seed in range(first, first + 6):
        random = Random(seed)
        survive = random.choice([(), (), ("link",), ("node", "srlg")])
        instance = _few_demands(oracle.small_instance(seed, constrained=not survive))
        most = 2 if instance.periods else random.choice([2, 3])
        budget, adjacencies = random.choice([None, None, 1, 3, 4]), random.random() < 0.6
        limits = {"max_segments": most, "max_changes": budget, "node_segments_only": not adjacencies}
        plan = optimized(instance, "segments", survive=survive, **limits)
        assert brute_force.ranking(instance, plan) == brute_force.best_lists(
            instance, most, adjacencies, budget, survive
        )
        steered += len(plan.routes)
    assert steered


@pytest.mark.compiled
@pytest.mark.parametrize("seed", range(8))
def test_one_new_metric_is_as_good_as_any_of_a_few_values(seed):
    instance = oracle.small_instance(seed, "duplex")
    plan = optimized(instance, "metrics", max_changes=1)
    assert brute_force.ranking(instance, plan) <= brute_force.best_single_metric(instance, (1, 2, 3, 4, 9))


@pytest.mark.parametrize("what", ["segments", "metrics"])
def test_a_search_that_is_cut_short_is_no_worse_than_today(what):
    instance = planner.read("example:isp")
    plan = optimized(instance, what, survive=["link"], time_limit=0.3)
    capacity = {link.id: link.capacity for link in instance.links}
    assert plan.objective.value <= max(Decimal(entry.before) / capacity[entry.link] for entry in plan.loads)
    assert plan.stats.stopped == "time-limit"


@pytest.mark.compiled
class TestSmallCases:
    def test_no_more_is_steered_than_is_enough(self):
        instance = instance_of(TRIANGLE, [Demand(f"D{size}", "A", "B", size) for size in (4, 3, 2, 1, Decimal("1.5"))])
        plan = optimized(instance, "segments", enough=0.8)
        assert [route.demand for route in plan.routes] == ["D4"]

    def test_a_pinned_demand_is_not_steered(self):
        instance = instance_of(TRIANGLE, [Demand("pinned", "A", "B", 9, pinned=True), Demand("free", "A", "B", 2)])
        assert [route.demand for route in optimized(instance, "segments").routes] == ["free"]

    def test_a_delay_limit_that_one_of_the_equal_paths_breaks_is_met_by_an_adjacency(self):
        links = [Link("slow", "A", "B", 10, delay=9), Link("fast", "A", "B", 10, delay=1)]
        instance = instance_of(links, [Demand("D", "A", "B", 4, max_delay=5)])
        assert optimized(instance, "segments").routes[0].segments == (Segment(link="fast"),)
        assert optimized(instance, "segments", node_segments_only=True).status == "unknown"
        assert optimized(instance, "metrics").status == "feasible"

    @pytest.mark.parametrize(("budget", "periods"), [(2, [None]), (3, ["night"])])
    def test_the_instances_own_budget_holds_between_periods(self, budget, periods):
        demands = [Demand("x", "A", "B", bandwidths=(4, 4)), Demand("y", "A", "B", bandwidths=(0, 8), pinned=True)]
        limits = SegmentLimits(2, (budget,), node_segments_only=True)
        instance = instance_of(TRIANGLE, demands, periods=["day", "night"], segment_limits=limits)
        assert [route.period for route in optimized(instance, "segments").routes] == periods

    @pytest.mark.parametrize("what", ["segments", "metrics"])
    def test_what_no_routing_fits_has_a_proof_and_the_best_is_optimal(self, what):
        plan = optimized(instance_of(TRIANGLE, [Demand(name, "A", "B", 11) for name in "xy"]), what)
        assert (plan.status, plan.certificate.kind) == ("infeasible", "metric")
        assert (plan.objective.value, plan.objective.optimal) == (Decimal("1.1"), True)

    @pytest.mark.parametrize("metrics", [(1, 7), (Decimal("0.01"), Decimal("0.07")), (10**6, 7 * 10**6)])
    def test_symmetric_metrics_are_the_same_both_ways_at_any_scale(self, metrics):
        links = [Link(a + b, a, b, 10, metric=metrics[a > b]) for a in "ABC" for b in "ABC" if a != b]
        plan = optimized(instance_of(links, [Demand("D", "A", "B", 12)], "directed"), "metrics", symmetric=True)
        final = {link.id: link.metric for link in links} | plan.metrics
        assert all(final[name] == final[name[::-1]] for name in final)
        assert plan.objective.value == Decimal("0.6")

    def test_a_link_whose_opposite_is_down_changes_alone(self):
        links = [Link(a + b, a, b, 10) for a in "ABC" for b in "ABC" if a != b]
        instance = instance_of(links, [Demand("D", "A", "B", 12)], "directed")
        assert optimized(instance, "metrics", symmetric=True, down=["BA"]).metrics == {"AB": 2}

    def test_one_seed_gives_one_plan(self):
        instance = oracle.small_instance(5)
        first, second = (optimized(instance, "segments", seed=3) for _ in range(2))
        assert first.routes == second.routes != ()
