"""The search under scenarios, on instances whose answer follows from a formula or from a hidden plan."""

from decimal import Decimal
from itertools import combinations
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

import planner
from benchmarks.planting import guarded
from planner import Demand, InputError, Instance, Link, Network, Node
from planner.engine.scenarios.problem import undominated

SHARED = {"protect": "link", "shared": True}
RESTORED = {"survive": ["link"]}
SEARCH = {"method": "negotiate", "workers": 1}


def ring(size, capacity=None, **fields):
    """A ring with one demand of 10 along each link."""
    ends = [(f"n{at}", f"n{(at + 1) % size}") for at in range(size)]
    links = [Link(f"l{at}", *own, capacity) for at, own in enumerate(ends)]
    demands = [Demand(f"d{at}", *own, 10, **fields) for at, own in enumerate(ends)]
    return Instance(Network([Node(source) for source, _ in ends], links), demands)


def is_true(instance, plan):
    return planner.check(instance, plan).valid and plan.stats.stopped != "bug"


@given(st.lists(st.lists(st.integers(0, 2), min_size=5, max_size=5), min_size=1, max_size=40))
def test_just_the_dominated_periods_are_dropped(rows):
    columns = [tuple(column) for column in np.array(rows).T.tolist()]
    kept = [columns[at] for at in undominated(np.array(rows))]
    dominates = lambda one, other: all(map(int.__ge__, one, other))  # noqa: E731
    assert all(any(dominates(own, column) for own in kept) for column in columns)
    assert not any(dominates(one, other) or dominates(other, one) for one, other in combinations(kept, 2))


@pytest.mark.parametrize(("options", "each_link"), [({"protect": "link"}, 50), (SHARED, 20), (RESTORED, 20)])
def test_a_ring_needs_one_spare_demand_a_link_unless_backups_are_dedicated(options, each_link):
    plan = planner.expand(ring(5), time_limit=0.3, **SEARCH, **options)
    assert [addition.capacity for addition in plan.additions] == [each_link] * 5
    assert is_true(ring(5), plan)


@pytest.mark.parametrize("options", [SHARED, RESTORED], ids=["shared", "restored"])
def test_a_ring_that_lacks_one_unit_is_refuted_by_a_cut_in_a_failure(options):
    assert planner.solve(ring(5, 20), **SEARCH, **options).status == "feasible"
    plan = planner.solve(ring(5, 19), **SEARCH, **options)
    assert (plan.status, plan.certificate.demand, plan.certificate.capacity) == ("infeasible", 20, 19)
    assert plan.certificate.failure.startswith("link:")
    assert not planner.check(ring(5, 19), plan).unconfirmed


def test_best_effort_goes_unrestored():
    assert planner.solve(ring(4, 10, priority=-1), **SEARCH, **RESTORED).recovery == ()
    assert planner.solve(ring(4, 10), restore_priority=1, **SEARCH, **RESTORED).status == "feasible"
    assert planner.solve(ring(4, 10), **SEARCH, **RESTORED).status == "infeasible"


def test_a_demand_is_exposed_to_a_bridge_to_its_ends_and_to_the_link_that_meets_its_limit():
    square = ring(4, 100)
    network = Network([*square.nodes, Node("spur")], [*square.links, Link("bridge", "n0", "spur", 100)])
    demands = [Demand("far", "n2", "spur", 5), Demand("quick", "n1", "n2", 5, max_hops=2)]
    plan = planner.solve(Instance(network, demands), survive="link,node", **SEARCH)
    assert plan.status == "feasible"
    assert {(entry.demand, entry.element) for entry in plan.exposed} == {
        *(("far", element) for element in ("bridge", "n0", "n2", "spur")),
        *(("quick", element) for element in ("l1", "n1", "n2")),
    }


def test_peaks_that_do_not_coincide_share_a_link():
    network = Network([Node("A"), Node("B")], [Link("L", "A", "B")])
    demands = [Demand("work", "A", "B", bandwidths=[80, 5, 5]), Demand("copy", "A", "B", bandwidths=[0, 70, 9])]
    plan = planner.expand(Instance(network, demands, periods=["day", "night", "dawn"]), **SEARCH)
    assert (plan.objective.value, plan.stats.cost_at_peaks, plan.stats.periods) == (80, 150, 2)


def test_a_route_that_leaves_no_backup_gives_way_to_a_pair():
    ends = ["sa", "ab", "bt", "sc", "cd", "db", "ae", "ef", "ft"]
    network = Network([Node(name) for name in "sabtcdef"], [Link(name, *name, 10) for name in ends], "directed")
    plan = planner.solve(Instance(network, [Demand("d", "s", "t", 10)]), **SEARCH, **SHARED)
    assert {way.links for way in plan.routes[0].ways} == {("sc", "cd", "db", "bt"), ("sa", "ae", "ef", "ft")}


def test_an_upgraded_instance_is_solved_by_the_routes_that_it_carries_until_it_is_edited():
    instance = replace(ring(4), demands=[Demand("d", "n0", "n2", 10, parts=2), Demand("e", "n1", "n2", 7)])
    plan = planner.expand(instance, time_limit=0.2, **SEARCH, **RESTORED)
    built = planner.upgraded(instance, plan)
    again = planner.solve(built, **SEARCH, **RESTORED)
    assert (again.status, again.stats.engine) == ("feasible", "start")
    assert planner.solve(replace(built, demands=[Demand("new", "n0", "n1", 1)]), **SEARCH, **RESTORED).routes


def test_a_replanning_moves_only_one_of_two_routes_that_do_not_fit_together():
    instance = ring(5, 20)
    old = planner.solve(instance, **SEARCH, **RESTORED)
    detours = planner.Route("d0", ("l4", "l3", "l2", "l1")), planner.Route("d1", ("l0", "l4", "l3", "l2"))
    plan = planner.solve(instance, from_plan=replace(old, routes=(*detours, *old.routes[2:])), **SEARCH, **RESTORED)
    assert (plan.status, len(plan.changes.moved), plan.changes.order) == ("feasible", 1, None)


def test_digits_that_the_arrays_lose_do_not_make_a_plan_false():
    fine = [Demand(f"d{at}", "n0", "n1", bandwidths=[10**17 + 1, 1]) for at in range(2)]
    for capacity, may_be in ((2 * 10**17 + 1, {"unknown", "infeasible"}), (3 * 10**17, {"feasible"})):
        network = Network([Node("n0"), Node("n1")], [Link("l", "n0", "n1", capacity)])
        instance = Instance(network, fine, periods=["day", "night"])
        plan = planner.solve(instance, time_limit=0.3, **SEARCH)
        assert plan.status in may_be
        assert is_true(instance, plan)


def test_routes_that_fit_only_rounded_are_not_taken_for_the_cheapest():
    thirds = [Demand(f"d{at}", "n0", "n1", Decimal("3.33333333333333333333334")) for at in range(3)]
    instance = replace(ring(4, 10), demands=thirds)
    plan = planner.solve(instance, objective="min-cost", time_limit=0.3, **SEARCH, **RESTORED)
    assert plan.status != "feasible"
    assert is_true(instance, plan)


@pytest.mark.parametrize("objective", ["fit", "max-admitted", "min-cost", "min-utilization", "min-overload"])
def test_a_run_with_no_time_ends_with_a_true_plan(objective):
    assert is_true(ring(4, 15), planner.solve(ring(4, 15), objective=objective, time_limit=0, **SEARCH, **RESTORED))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"survive": ["links"]}, "Use link, node or srlg"),
        ({"shared": True}, "Add --protect"),
        ({"restore_priority": 1}, "Add --survive"),
        ({"method": "fcrain", **RESTORED}, "Use --method auto"),
    ],
)
def test_options_that_make_no_sense_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        planner.solve(ring(3, 100), **options)


def test_a_tree_is_not_given_a_backup():
    instance = replace(ring(3, 100), demands=[Demand("tv", "n0", "n1", 1, targets=["n2"])])
    with pytest.raises(InputError, match="'tv' is multipoint"):
        planner.solve(instance, protect="link")


@pytest.mark.slow
@pytest.mark.parametrize("options", [SHARED, RESTORED], ids=["shared", "restored"])
@pytest.mark.parametrize("seed", range(3))
def test_a_hidden_plan_that_fills_the_network_is_found_again_and_alike(options, seed):
    instance = guarded(20, 40, 200, 0.99, seed)
    plan, again = (planner.solve(instance, time_limit=30, **SEARCH, **options) for _ in range(2))
    assert plan.status == "feasible"
    assert (plan.routes, plan.recovery) == (again.routes, again.recovery)
    assert is_true(instance, plan)


@pytest.mark.slow
def test_periods_failures_and_shared_backups_go_together_on_a_larger_network():
    random = Random(0)
    instance = guarded(20, 40, 200, 0.95)
    demands = [
        replace(
            demand,
            bandwidth=None,
            bandwidths=[random.randint(0, demand.bandwidth) for _ in range(4)],
            protection=random.choice([None, "link"]),
            shared=True,
        )
        for demand in instance.demands
    ]
    instance = replace(instance, demands=demands, periods=list("abcd"))
    plan = planner.solve(instance, time_limit=30, **RESTORED)
    assert plan.status == "feasible"
    assert is_true(instance, plan)


def test_what_a_plan_holds_for_failures_is_not_free_for_another_route():
    instance = ring(4, 25)
    plan = planner.solve(instance, **SEARCH, **RESTORED)
    statuses = [planner.route(instance, Demand("new", "n0", "n1", size), plan=plan).status for size in (5, 6)]
    assert statuses == ["feasible", "infeasible"]
    assert [len(planner.find_islands(instance, plan).islands(size)) for size in (5, 6)] == [1, 4]
