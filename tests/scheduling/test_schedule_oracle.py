"""Each method and objective of `schedule`, on awkward numbers, against a search of every schedule."""

import os
from collections import Counter
from fractions import Fraction
from functools import cache
from random import Random

import pytest
from msgspec.structs import replace

import planner
from tests.magnitudes import MAGNITUDES
from tests.scheduling.oracles import (
    UNLIMITED,
    awkward_calendar,
    cells,
    fitting,
    free,
    last_slot,
    meshed,
    random_shape,
    timed_paths,
)

SEEDS = range(int(os.environ.get("PLANNER_TEST_SEEDS", 2 * len(MAGNITUDES))))


@cache
def awkward_batch(seed, shaped=False):
    """Three demands that compete. In every third batch the last is a volume at a varying rate.

    If `shaped`, the first and the last have waypoints or protection.
    """
    random = Random(f"batch {seed}")
    sizes, delays = list(MAGNITUDES.values())[seed % len(MAGNITUDES)], random.choice(list(MAGNITUDES.values()))
    size, delay = (lambda number: sizes(number, random)), (lambda number: delays(number, random))
    calendar, demands = awkward_calendar(seed, size, delay), []
    if shaped:
        calendar = meshed(calendar, random)
    while len(demands) < 3:
        first, duration = random.randint(1, 3), random.randint(1, 4)
        window = {"earliest": first, "duration": duration, "deadline": first + duration + random.randint(0, 2)}
        fields = random.choice([window] * 3 + [{"start": first, "duration": duration}, {"earliest": first + 2}])
        fields |= {"bandwidth": size(random.randint(2, 7)), "priority": random.choice([0, 0, 1])}
        fields |= random.choice([{}, {}, {}, {"max_hops": 2}, {"max_delay": delay(random.randint(2, 7))}])
        if len(demands) == 2 and seed % 3 == 0:
            fields |= {"bandwidth": None, "duration": None, "volume": size(random.randint(4, 24))}
        demand = replace(random.choice(calendar.demands[:2]), id=f"D{len(demands)}", **fields)
        if shaped and len(demands) != 1:
            demand = replace(demand, **random_shape(calendar, demand, random))
        if list(placings(calendar, demand, Counter())) or random.random() < 0.05:
            demands.append(demand)
    return replace(calendar, demands=demands)


def placings(instance, demand, load):
    """The cells and the finish of each way to add a demand to `load`. A volume takes no cells, so it must come last."""
    room = cache(lambda cell: free(instance, *cell) - load[cell])
    if demand.bandwidth is not None:
        for path, start, duration, travel in alone(instance, demand):
            taken = cells(instance, path, start, duration)
            if all(room(cell) >= Fraction(demand.bandwidth) for cell in taken):
                yield taken, start + duration + travel if demand.duration else 0
        return
    for path, travel in timed_paths(instance, demand):
        sent = 0
        for slot in range(demand.start or demand.earliest or 0, last_slot(instance, demand) - travel):
            sent += min(map(room, cells(instance, path, slot, 1)), default=UNLIMITED)
            if sent >= Fraction(demand.volume):
                yield [], slot + 1 + travel
                break


alone = cache(fitting)


def size_of(demand):
    return Fraction(demand.volume if demand.bandwidth is None else demand.bandwidth)


@cache
def schedules(instance):
    """The ids placed, and the last finish, of every schedule."""

    def rest(demands, load):
        if not demands:
            return {(frozenset(), 0)}
        first, found = demands[0], rest(demands[1:], load)
        for taken, finish in {(frozenset(taken), finish) for taken, finish in placings(instance, first, load)}:
            later = rest(demands[1:], load + Counter(dict.fromkeys(taken, size_of(first))))
            found |= {(placed | {first.id}, max(finish, last)) for placed, last in later}
        return found

    return rest(instance.demands, Counter())


def admitted(instance, placed):
    """By priority, the highest first."""
    priorities = sorted({one.priority for one in instance.demands}, reverse=True)
    own = [one for one in instance.demands if one.id in placed]
    return [sum(size_of(one) for one in own if one.priority == priority) for priority in priorities]


def load_of(instance, plan):
    demands, load = {one.id: one for one in instance.demands}, Counter()
    for route in plan.routes:
        demand, held = demands[route.demand], Counter()
        links = [name for way in route.ways for name in way.links]
        path = next(path for path, _ in timed_paths(instance, demand) if links == [key[0] for key, _ in path])
        for slot, rate in enumerate(route.rates or [demand.bandwidth] * route.duration, route.start):
            held |= dict.fromkeys(cells(instance, path, slot, 1), Fraction(rate))
        load += held
    return load


def assert_all_is_true(instance, plan):
    finishes = [finish for placed, finish in schedules(instance) if len(placed) == len(instance.demands)]
    assert planner.check(instance, plan).errors == ()
    assert plan.status in ("feasible" if finishes else "infeasible", "unknown")
    objective = plan.objective
    if objective.name == "earliest-finish" and objective.value is not None:
        assert objective.bound <= min(finishes) <= objective.value
        assert not objective.optimal or objective.value == min(finishes)
    if objective.name == "max-admitted":
        best = max(admitted(instance, placed) for placed, _ in schedules(instance))
        tiers = objective.tiers or [objective]
        assert all(Fraction(tier.bound) >= most for tier, most in zip(tiers, best, strict=True))
        assert not objective.optimal or [Fraction(tier.value) for tier in tiers] == best
    for rejection in plan.rejected:
        demand = next(one for one in instance.demands if one.id == rejection.demand)
        if "no path has room" in rejection.reason:
            assert not list(placings(instance, demand, load_of(instance, plan)))
        elif "no room was found" not in rejection.reason:
            assert not list(placings(instance, demand, Counter()))


def count_infeasible():
    return sum(all(len(placed) < 3 for placed, _ in schedules(awkward_batch(seed))) for seed in SEEDS)


def undecided(objective, shaped=False, **options):
    """Check a plan for each batch. Returns how many leave their status or their optimum open."""
    count = 0
    for seed in SEEDS:
        instance = awkward_batch(seed, shaped)
        plan = planner.schedule(instance, objective=objective, workers=1, **options)
        try:
            assert_all_is_true(instance, plan)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error
        count += plan.stats.stopped is not None
    return count


@pytest.mark.parametrize("objective", ["fit", "max-admitted", "earliest-finish"])
@pytest.mark.parametrize(
    ("method", "solver"),
    [
        ("cpsat", None),
        ("mip", "highs"),
        pytest.param("auto", None, marks=pytest.mark.slow),
        pytest.param("mip", "scip", marks=pytest.mark.slow),
    ],
)
def test_the_exact_methods_say_nothing_untrue_and_mostly_decide(method, solver, objective):
    assert undecided(objective, method=method, mip_solver=solver, time_limit=20) <= len(SEEDS) / 4


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["fit", "max-admitted", "earliest-finish"])
def test_negotiation_says_nothing_untrue(objective):
    assert undecided(objective, method="negotiate", time_limit=0.3) <= count_infeasible() + len(SEEDS) / 4


def test_earliest_fit_says_nothing_untrue():
    assert undecided("fit", method="greedy") <= count_infeasible() + len(SEEDS) / 4


@pytest.mark.parametrize(
    ("method", "objective"),
    [
        ("cpsat", "fit"),
        ("cpsat", "max-admitted"),
        ("cpsat", "earliest-finish"),
        pytest.param("mip", "earliest-finish", marks=pytest.mark.slow),
        pytest.param("auto", "fit", marks=pytest.mark.slow),
        pytest.param("auto", "max-admitted", marks=pytest.mark.slow),
        pytest.param("auto", "earliest-finish", marks=pytest.mark.slow),
    ],
)
def test_waypoints_and_protection_are_decided_truly(method, objective):
    assert undecided(objective, shaped=True, method=method, time_limit=20) <= len(SEEDS) / 4


@pytest.mark.parametrize("method", ["greedy", pytest.param("negotiate", marks=pytest.mark.slow)])
def test_the_kernels_place_most_waypoints_and_backups(method):
    batches = [awkward_batch(seed, True) for seed in SEEDS]
    infeasible = sum(all(len(placed) < 3 for placed, _ in schedules(batch)) for batch in batches)
    assert undecided("fit", shaped=True, method=method, time_limit=0.3) <= infeasible + len(SEEDS) / 4
