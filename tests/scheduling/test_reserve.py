import math
import os
from decimal import Decimal
from fractions import Fraction
from itertools import product
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner import Demand
from tests.oracles import LINK_MODELS, build
from tests.scheduling.oracles import HORIZON, fitting, options, small_calendar, timed_paths, width
from tests.shares import quick_only

SEEDS = range(int(os.environ.get("PLANNER_TEST_SEEDS", 60)))


def cases(**fields):
    for seed, model in product(SEEDS, LINK_MODELS):
        calendar, random = small_calendar(seed, model, fractions=seed % 3 == 0), Random(seed)
        ends = calendar.demands[0].source, calendar.demands[0].target
        usual = {"bandwidth": random.randint(1, 5), "duration": random.randint(1, 3), "earliest": random.randint(0, 2)}
        yield calendar, Demand("r", *ends, **usual | fields)


def value(plan):
    assert plan.status != "unknown"
    return plan.objective and Fraction(plan.objective.value)


def calendar_of(*links):
    """Rows of (ends, travel, the slots that are taken)."""
    instance = build([(ends, 1) for ends, *_ in links])
    rows = zip(instance.links, links, strict=True)
    timed = [
        replace(link, delay_slots=row[1], reserved=[{"start": t, "end": t + 1} for t in row[2]]) for link, row in rows
    ]
    return replace(instance, network=replace(instance.network, links=timed), horizon=6)


@pytest.mark.parametrize("protocol", ["tell-and-go", "tell-and-wait"])
@pytest.mark.parametrize("choose", quick_only("reception", ["reception", "delay", "hops"]))
@pytest.mark.parametrize("max_hops", [None, 2])
def test_the_exact_search_equals_brute_force(choose, protocol, max_hops):
    for calendar, demand in cases(max_hops=max_hops):
        values = [
            {"reception": start + duration + travel, "delay": travel, "hops": len(path)}[choose]
            for path, start, duration, travel in fitting(calendar, demand)
            if len(path) <= (max_hops or 9) and (protocol == "tell-and-go" or start >= demand.earliest + 2 * travel)
        ]
        assert value(planner.reserve(calendar, demand, choose=choose, protocol=protocol)) == min(values, default=None)


@pytest.mark.parametrize("fields", [{"start": 2}, {"duration": None}])
def test_feasibility_from_a_fixed_start_or_with_no_end(fields):
    for calendar, demand in cases(**fields):
        assert planner.reserve(calendar, demand).status == ("feasible" if fitting(calendar, demand) else "infeasible")


@pytest.mark.slow
@pytest.mark.parametrize("start", [None, 2])
def test_the_longest_duration(start):
    for calendar, demand in cases(duration=None, start=start):
        lasting = [slots for slots in range(1, HORIZON + 1) if fitting(calendar, replace(demand, duration=slots))]
        assert value(planner.reserve(calendar, demand, longest=True)) == max(lasting, default=None)
        odds = value(planner.reserve(calendar, demand, durations={2: 0.75, 5: 0.25}))
        assert odds == (None if not lasting else 0.75 * (2 in lasting) + 0.25 * (5 in lasting))


def test_a_volume_at_a_constant_rate():
    for calendar, demand in cases(bandwidth=None, duration=None, volume=14):
        ends = [
            start + slots + travel
            for slots in range(1, HORIZON + 1)
            for path, start, _, travel in options(calendar, replace(demand, duration=slots))
            if width(calendar, path, start, slots) * slots >= 14
        ]
        assert value(planner.reserve(calendar, demand, constant_rate=True)) == min(ends, default=None)


def test_a_volume_at_a_varying_rate_and_its_approximations():
    found = {"hop-bounded": 0, "quantized": 0, "exact": 0}
    for calendar, demand in cases(bandwidth=None, duration=None, volume=Decimal("17.5")):
        ends = [
            end + travel
            for path, travel in timed_paths(calendar, demand)
            for end in range(HORIZON - travel + 1)
            if sum(width(calendar, path, slot, 1) for slot in range(demand.earliest, end)) >= 17.5
        ]
        assert value(planner.reserve(calendar, demand)) == min(ends, default=None)
        for method in found:
            if (plan := planner.reserve(calendar, demand, method=method)).routes:
                assert plan.objective.value >= min(ends)
                found[method] += 1
    assert min(found.values()) > 0.6 * found["exact"] > 0


def test_the_least_cost_within_the_delay_bounds_of_two_classes():
    for calendar, demand in cases(start=2, bandwidth=1):
        delays, costs = {link.id: link.delay for link in calendar.links}, []
        for path, start, duration, _ in options(calendar, demand):
            delay, queued = sum(delays[key[0]] for key, _ in path), 8 + 2 * len(path)
            if delay < 7:
                high, low = (max(1, Fraction(queued, bound - delay)) for bound in (12, 7))
                if low <= width(calendar, path, start, duration):
                    costs.append(duration * len(path) * (5 * high + 2 * (low - high)))
        plan = planner.reserve(calendar, demand, burst=0.008, packet=0.002, classes=[(1, 7, 2), (2, 12, 5)])
        assert value(plan) == pytest.approx(min(costs, default=None))


def test_a_delay_bound_raises_the_rate_and_rules_out_slow_links():
    calendar = build([("AB", 100, None, 9), ("AC", 100, None, 1), ("CB", 100, None, 1)])
    plan = planner.reserve(calendar, Demand("r", "A", "B", 5, duration=2, max_delay=10), burst=0.2)
    assert (plan.routes[0].links, plan.routes[0].rates) == (("L1", "L2"), (25, 25))
    assert not planner.check(calendar, replace(plan, routes=(replace(plan.routes[0], rates=(24, 24)),)))


def test_the_likeliest_path():
    for calendar, demand in list(cases(start=2))[::3]:
        links = [
            replace(link, reserved=[replace(one, probability=0.25) for one in link.reserved]) for link in calendar.links
        ]
        calendar = replace(calendar, network=replace(calendar.network, links=links))

        def odds(step, start, duration, calendar=calendar, demand=demand):
            own = next(link for link in calendar.links if link.id == step[0][0]).reserved
            outcomes = product([0, 1], repeat=len(own))
            true = ({id(one) for one, came in zip(own, outcome, strict=True) if came} for outcome in outcomes)
            return sum(
                Fraction(1, 4) ** len(some) * Fraction(3, 4) ** (len(own) - len(some))
                for some in true
                if width(calendar, [step], start, duration, lambda one, some=some: id(one) in some) >= demand.bandwidth
            )

        best = max(
            (math.prod(odds(step, *one[1:3]) for step in one[0]) for one in options(calendar, demand)), default=0
        )
        assert value(planner.reserve(calendar, demand, likeliest=True)) == (best or None)


def test_the_papers_domination_loses_the_only_path():
    calendar = calendar_of(("AB", 0, []), ("AB", 2, []), ("BC", 0, [0, 1]))
    demand = Demand("r", "A", "C", 1, duration=1, start=0)
    assert planner.reserve(calendar, demand, method="om").status == "unknown"
    assert planner.reserve(calendar, demand).routes[0].links == ("L1", "L2")


def test_a_loop_may_not_pass_the_time():
    calendar = calendar_of(("AB", 0, []), ("BD", 1, []), ("BC", 0, [0, 1]))
    assert planner.reserve(calendar, Demand("r", "A", "C", 1, duration=1, start=0)).status == "infeasible"


@pytest.mark.parametrize("choose", quick_only("delay", ["reception", "delay", "hops"]))
def test_the_multicost_family(choose):
    for calendar, demand in cases():
        methods = ("exact", "om", "om-bb", "awhm", "csahm", "dijkstra-ca", "dijkstra")
        plans = {method: planner.reserve(calendar, demand, method=method, choose=choose) for method in methods}
        got = {method: plan.objective.value if plan.routes else math.inf for method, plan in plans.items()}
        assert got["exact"] == min(got.values())
        assert got["dijkstra-ca"] <= got["dijkstra"]
        if not any(link.delay_slots for link in calendar.links):
            assert got["om"] == got["om-bb"] == got["exact"]
        if plans["dijkstra"].routes:
            assert plans["dijkstra"].routes[0].start == demand.earliest


def test_each_wavelength_is_a_network_of_its_own():
    instance = build([("AB", 1), ("BC", 1)])
    links = [
        replace(link, reserved=[{"start": 0, "end": 3 + at, "wavelength": at}])
        for at, link in enumerate(instance.links)
    ]
    calendar, demand = (
        replace(instance, network=replace(instance.network, links=links)),
        Demand("r", "A", "C", 1, duration=2),
    )
    routes = [planner.reserve(calendar, demand, wavelengths=count).routes[0] for count in (2, 3)]
    assert [(route.start, route.wavelength) for route in routes] == [(3, 0), (0, 2)]


def test_preemption_names_as_few_and_as_low_as_will_do():
    booked = [("gold", 4, 5), ("silver", 2, 2), ("tin", 1, 1), ("lead", 3, 1)]
    reserved = [{"start": 0, "end": 4, "id": name, "bandwidth": size, "priority": rank} for name, size, rank in booked]
    instance = build([("AB", 10)])
    calendar = replace(
        instance, network=replace(instance.network, links=[replace(instance.links[0], reserved=reserved)])
    )

    def ask(bandwidth, **more):
        return planner.reserve(calendar, Demand("r", "A", "B", bandwidth, 3, duration=2, start=1), **more)

    assert ask(3).certificate.kind == "no-route"
    assert ask(3, preempt=True).preempted == ("lead",)
    assert set(ask(5, preempt=True).preempted) == {"silver", "lead"}
    assert ask(7, preempt=True).status == "infeasible"
    assert not planner.check(calendar, replace(ask(3, preempt=True), preempted=("gold",)))
