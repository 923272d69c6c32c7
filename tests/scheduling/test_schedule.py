import os
from collections import Counter
from functools import cache
from itertools import product
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner.problem.plan import Cut
from tests.oracles import LINK_MODELS, build
from tests.scheduling.oracles import cells, fitting, free, small_calendar

SEEDS = range(int(os.environ.get("PLANNER_TEST_SEEDS", 10)))


def small_batch(seed, link_model):
    instance, random = small_calendar(seed, link_model), Random(seed)
    demands = []
    for demand in [*instance.demands, replace(instance.demands[0], id="again")]:
        first, duration = random.randint(0, 3), random.randint(1, 4)
        times = random.choice(
            [{"earliest": first, "duration": duration, "deadline": min(9, first + duration + random.randint(0, 3))}] * 3
            + [{"start": first, "duration": duration}, {"earliest": first + 4}]
        )
        demands.append(replace(demand, priority=random.randint(0, 1) * (seed % 3 == 0), **times))
    return replace(instance, demands=demands)


@cache
def outcomes(instance):
    """(admitted bandwidth of priority 1, of priority 0, demands placed, last finish) of every schedule."""
    room = cache(lambda cell: free(instance, *cell))
    choices = [
        [(set(cells(instance, *one[:3])), sum(one[1:]) * bool(d.duration)) for one in fitting(instance, d)]
        for d in instance.demands
    ]

    def rest(at, load):
        if at == len(choices):
            return {(0, 0, 0, 0)}
        found, demand = rest(at + 1, load), instance.demands[at]
        for taken, finish in choices[at]:
            if all(load[cell] + demand.bandwidth <= room(cell) for cell in taken):
                size = demand.bandwidth
                later = rest(at + 1, load + Counter(dict.fromkeys(taken, size)))
                found |= {
                    (a + size * demand.priority, b + size * (1 - demand.priority), n + 1, max(f, finish))
                    for a, b, n, f in later
                }
        return found

    return rest(0, Counter())


def timed(links, *demands, **settings):
    instance = build(links, [(ends, size) for ends, size, _ in [(e, s or 0, f) for e, s, f in demands]])
    rows = zip(instance.demands, demands, strict=True)
    return replace(instance, demands=[replace(one, bandwidth=row[1], **row[2]) for one, row in rows], **settings)


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
@pytest.mark.parametrize("objective", ["fit", "max-admitted", "earliest-finish"])
def test_the_exact_methods_equal_brute_force(method, objective):
    for seed, model in product(SEEDS, LINK_MODELS):
        instance = small_batch(seed, model)
        plan = planner.schedule(instance, method=method, objective=objective, gap=0, workers=1, time_limit=20)
        finishes = [finish for *_, placed, finish in outcomes(instance) if placed == len(instance.demands)]
        assert plan.status == ("feasible" if finishes else "infeasible"), seed
        if objective != "fit":
            best = sum(max(outcomes(instance))[:2]) if objective == "max-admitted" else min(finishes, default=None)
            assert (plan.objective.value, plan.objective.bound) == (best, best), seed


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
@pytest.mark.parametrize("travel", [0, 1])
@pytest.mark.parametrize("guard", [0, 1])
def test_a_volume_flows_around_a_circuit(method, travel, guard):
    # Of 10 in each slot that is left after travel, the circuit takes 6 for two slots and its guard; so does the volume.
    most = 10 * (6 - travel) - 6 * (2 + 2 * guard)
    for volume, status in ((most, "feasible"), (most + 1, "infeasible")):
        instance = timed(
            [("AB", 10)], ("AB", 6, {"start": 1, "duration": 2}), ("AB", None, {"volume": volume}), horizon=6
        )
        link = replace(instance.links[0], delay_slots=travel)
        instance = replace(instance, network=replace(instance.network, links=[link]), guard_slots=guard)
        plan = planner.schedule(instance, method=method, time_limit=20)
        assert plan.status == status
        assert status == "infeasible" or sum(plan.routes[1].rates) == volume


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
def test_volumes_finish_as_early_as_the_link_allows(method):
    instance = timed([("AB", 10)], ("AB", 4, {"volume": 10}), ("BA", None, {"volume": 28}), horizon=9)
    plan = planner.schedule(instance, method=method, objective="earliest-finish", gap=0)
    assert (plan.objective.value, plan.objective.optimal, plan.routes[0].rates) == (4, True, (4, 4, 4))


def test_the_shortage_names_its_cut_and_interval():
    rush = [("AC", 6, {"earliest": 10, "deadline": 14, "duration": 3})] * 3
    instance = timed([("AB", 50), ("BC", 10)], *rush, ("AC", 5, {"duration": 4}), horizon=40)
    plan = planner.schedule(instance)
    cut = plan.certificate
    assert (cut.nodes, cut.demand - cut.capacity, cut.start, cut.end) == (("C",), 16, 11, 13)
    assert len(plan.routes) == 2
    for false in (replace(cut, end=20), replace(cut, demand=37), Cut(("A",), 54, 40, 10, 14)):
        assert not planner.check(instance, replace(plan, certificate=false))


def test_the_checker_refuses_each_false_time(save):
    instance = timed(
        [("AB", 10)],
        *[("AB", 6, {"earliest": 1, "deadline": 5, "duration": 2})] * 2,
        ("AB", None, {"volume": 9}),
        horizon=6,
    )
    plan = planner.schedule(instance)
    one, other, volume = plan.routes
    for routes in (
        (replace(one, start=other.start), other, volume),
        (replace(one, start=None), other, volume),
        (replace(one, start=0), other, volume),
        (replace(one, start=4), other, volume),
        (replace(one, duration=1), other, volume),
        (replace(one, rates=(1, 1)), other, volume),
        (one, other, replace(volume, start=0, duration=None, rates=(4, 4))),
        (one, other, replace(volume, start=1, duration=None, rates=(9,))),
        (one, other, replace(volume, start=0, duration=None, rates=(10, -1))),
    ):
        assert not planner.check(instance, replace(plan, routes=routes))
    for name in ("plan.csv", "plan.json"):
        planner.write_plan(instance, plan, name)
        assert planner.read_plan(name).routes == plan.routes


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_negotiation_places_what_earliest_fit_cannot(link_model):
    instance = planner.generate(demands=400, slots=48, tightness=1, link_model=link_model)
    results = planner.compare(instance, ["negotiate", "greedy"]).results
    assert [result.status for result in results] == ["feasible", "unknown"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"duration": 2, "volume": 5, "deadline": 9}, "both duration and volume"),
        ({"end": 4, "deadline": 9}, "no start before it"),
        ({"duration": 0, "deadline": 9}, "duration of 0"),
        ({"duration": 2}, "no deadline, and there is no horizon"),
    ],
)
def test_contradictory_times_are_refused(fields, message):
    with pytest.raises(planner.InputError, match=message):
        planner.schedule(timed([("AB", 1)], ("AB", 1, fields)))
