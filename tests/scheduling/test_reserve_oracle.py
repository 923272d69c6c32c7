"""Every kind of request, on awkward numbers, against a search of every path, start, wavelength and preemption."""

import math
import os
from collections import Counter
from fractions import Fraction
from itertools import product
from random import Random

import pytest
from msgspec.structs import replace

import planner
from planner import Demand
from planner.problem.request import CHOICES, MULTICOST_METHODS, PROTOCOLS, VOLUME_METHODS
from planner.scheduling import delay_bounds
from tests.magnitudes import MAGNITUDES
from tests.scheduling.oracles import (
    HORIZON,
    awkward_calendar,
    last_slot,
    meshed,
    options,
    random_shape,
    timed_paths,
    width,
    with_links,
)

SEEDS = range(int(os.environ.get("PLANNER_TEST_SEEDS", 40)))
KINDS = ["steady", "multicost", "open", "longest", "durations", "likeliest", "varying", "constant", "delay", "classes"]
MAXIMIZED = ("longest", "durations", "likeliest")
FAR = 45  # a horizon by which any best answer on these calendars has arrived


def random_request(kind, seed):
    """A calendar, a demand and the options of `reserve`."""
    random = Random(f"{kind} {seed}")
    sizes, delays = (random.choice([*MAGNITUDES.values(), lambda number, _: number]) for _ in range(2))
    size, delay = (lambda number: sizes(number, random)), (lambda number: delays(number, random))
    calendar = awkward_calendar(seed, size, delay)
    fields = {"bandwidth": size(random.randint(0, 6)), "duration": random.randint(1, 3)}
    fields[random.choice(["earliest", "earliest", "start"])] = random.randint(0, 3)
    rare = {
        "deadline": random.randint(2, 11),
        "max_hops": None if kind == "multicost" else random.randint(0, 3),
        "avoid_links": [random.choice(calendar.links).id],
        "avoid_nodes": [random.choice(calendar.nodes).id] * random.randint(0, 1),
    }
    fields |= {name: value for name, value in rare.items() if random.random() < 0.15}
    more = {"wavelengths": random.choice([None, None, 2, 3]), "preempt": random.random() < 0.3}
    fields["priority"] = random.randint(1, 3)
    if kind in ("steady", "multicost", "open"):
        more["choose"] = random.choice(CHOICES)
    if kind in ("steady", "multicost"):
        more["protocol"] = random.choice(PROTOCOLS)
    if kind in ("open", "longest", "durations"):
        fields["duration"] = None
    if kind in ("varying", "constant"):
        fields |= {"bandwidth": None, "duration": None, "volume": size(random.randint(0, 20))}
    if kind in ("delay", "classes"):
        fields["max_delay"] = delay(random.randint(3, 12)) if kind == "delay" or random.random() < 0.3 else None
        # Bursts that need about as much as the links have.
        drained = float(size(1)) * float(delay(1)) / 1000
        more |= {"burst": drained * random.choice([0, 3, 10]), "packet": drained * random.choice([0, 0, 2])}
    if kind == "classes":
        limits, prices = sorted([delay(7), delay(12)]), sorted([size(random.randint(0, 2)), size(3)])
        more["classes"] = list(zip((2, 3), limits, prices, strict=True))
    more |= {
        "multicost": {"method": random.choice(MULTICOST_METHODS)},
        "longest": {"longest": True},
        "durations": {"durations": {2: 1 / 3, 5: 2 / 3}},
        "likeliest": {"likeliest": True},
        "varying": {"method": random.choice(["exact", "exact", *VOLUME_METHODS])},
        "constant": {"constant_rate": True},
    }.get(kind, {})
    is_bounded = "deadline" in fields or (fields["duration"] and sizes is not MAGNITUDES["mixed"])
    if is_bounded and random.random() < 0.4:
        calendar = replace(calendar, horizon=None)
    ends = calendar.demands[0].source, calendar.demands[0].target
    return calendar, Demand("r", *ends, **fields), more


def exact(number):
    return Fraction(repr(number)) if isinstance(number, float) else Fraction(number)


def chance_on(calendar, step, start, duration, bandwidth):
    """Add up every way in which a link's reservations can come true."""
    own = next(link for link in calendar.links if link.id == step[0][0]).reserved
    odds = [Fraction(1 if one.probability is None else one.probability) for one in own]
    total = 0
    for outcome in product([False, True], repeat=len(own)):
        chance = math.prod(odd if came else 1 - odd for odd, came in zip(odds, outcome, strict=True))
        true = {id(one) for one, came in zip(own, outcome, strict=True) if came}
        if chance and width(calendar, [step], start, duration, lambda one, true=true: id(one) in true) >= bandwidth:
            total += chance
    return total


def cost_on(calendar, demand, more, path, free):
    """For one slot. None if the path cannot meet the delay bounds with what is `free`."""
    names = {key[0] for key, _ in path}
    delay = sum(Fraction(link.delay) for link in calendar.links if link.id in names)
    if demand.protection:  # It has no burst, and each of its two paths is known to keep the limit.
        delay = 0
    queued = 1000 * (exact(more["burst"]) + len(path) * exact(more["packet"]))
    cost = rate = 0
    for _, limit, price in sorted(more.get("classes", [(0, demand.max_delay, 1)]), reverse=True):
        spare = min(Fraction(one) for one in (limit, demand.max_delay) if one is not None) - delay
        if spare < 0 or (spare == 0 and queued):
            return None
        needed = max(Fraction(demand.bandwidth), queued and queued / spare)
        cost, rate = cost + len(path) * Fraction(price) * (needed - rate), needed
    return cost if rate <= free else None


def answers(kind, calendar, demand, more):
    """The value and the start of each answer on one view of the calendar."""
    bandwidth, volume = Fraction(demand.bandwidth or 0), Fraction(demand.volume or 0)
    first = demand.earliest if demand.start is None else demand.start
    if kind == "varying":
        for path, travel in timed_paths(calendar, demand):
            sent = 0
            for slot in range(first, last_slot(calendar, demand) - travel):
                if (sent := sent + width(calendar, path, slot, 1)) >= volume:
                    yield slot + 1 + travel, first
        return
    any_length = kind in ("longest", "durations", "constant")
    for slots in range(1, last_slot(calendar, demand) + 1) if any_length else [demand.duration]:
        for path, start, duration, travel in options(calendar, replace(demand, duration=slots)):
            free, finish = width(calendar, path, start, duration), start + duration + travel
            if kind == "likeliest":
                value = math.prod(chance_on(calendar, step, start, duration, bandwidth) for step in path) or None
            elif free < max(bandwidth, volume / duration):
                value = None
            elif kind in ("delay", "classes"):
                cost = cost_on(calendar, demand, more, path, free)
                value = None if cost is None else cost * duration
            elif kind == "durations":
                value = sum(exact(chance) for needed, chance in more["durations"].items() if needed <= duration)
            elif more.get("protocol") == "tell-and-wait" and start < first + 2 * travel:
                value = None
            else:
                values = {"reception": finish, "delay": travel, "hops": len(path)}
                value = duration if kind == "longest" else values[more.get("choose", "reception")]
            if value is not None:
                yield value, start


def seen_from(calendar, wavelength, gone):
    def counts(one):
        return one.id not in gone and (wavelength is None or one.wavelength in (None, wavelength))

    links = [replace(link, reserved=list(filter(counts, link.reserved))) for link in calendar.links]
    return replace(with_links(calendar, links), horizon=calendar.horizon or FAR)


def ranks_of(calendar):
    booked = [one for link in calendar.links for one in link.reserved if one.id]
    return {one.id: max(other.priority or 0 for other in booked if other.id == one.id) for one in booked}


def best_answer(kind, calendar, demand, more):
    """The best value and its first start, at the lowest priority that must give way; and that priority."""
    own = min([demand.priority, *(priority for priority, *_ in more.get("classes", ()))])
    for level in range(-1, own if more["preempt"] else 0):
        gone = {name for name, rank in ranks_of(calendar).items() if rank <= level}
        views = [seen_from(calendar, wavelength, gone) for wavelength in range(more["wavelengths"] or 0)]
        views = views or [seen_from(calendar, None, gone)]
        if found := [answer for view in views for answer in answers(kind, view, demand, more)]:
            return *min(found, key=lambda one: (-one[0] if kind in MAXIMIZED else one[0], one[1])), level
    return None


def is_close(value, truth):
    return abs(Fraction(value) - truth) <= Fraction(truth) / 10**13


def assert_equals_brute_force(kind, calendar, demand, more):
    """Returns the plan."""
    plan, best = planner.reserve(calendar, demand, **more), best_answer(kind, calendar, demand, more)
    assert planner.check(calendar, plan).errors == ()
    if more.get("method", "exact") != "exact":
        assert plan.status in (("feasible", "unknown") if best else ("unknown",))
        if plan.routes:
            assert not plan.objective.optimal
            assert plan.objective.value >= best[0] or more["preempt"]
        return plan
    assert plan.status == ("feasible" if best else "infeasible")
    if best:
        value, start, level = best
        assert plan.objective.optimal
        assert is_close(plan.objective.value, value)
        assert max((ranks_of(calendar)[name] for name in plan.preempted), default=-1) == level
        assert kind not in ("delay", "classes", "likeliest") or plan.routes[0].start == start
    return plan


def statuses_of(kind, make_request, seeds):
    statuses = Counter()
    for seed in seeds:
        try:
            statuses[assert_equals_brute_force(kind, *make_request(kind, seed)).status] += 1
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error
    return statuses


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_request_equals_brute_force(kind, monkeypatch):
    monkeypatch.setattr(delay_bounds, "_STARTS_A_BLOCK", 4)
    statuses = statuses_of(kind, random_request, SEEDS)
    assert statuses["feasible"] > len(SEEDS) / 3
    assert statuses["unknown" if kind == "multicost" else "infeasible"]


def shaped_request(kind, seed):
    """A `random_request` with waypoints or protection, on a calendar with more links."""
    random = Random(f"shape {kind} {seed}")
    calendar, demand, more = random_request(kind, seed)
    calendar = replace(meshed(calendar, random), horizon=HORIZON)
    shaped = [replace(demand, **random_shape(calendar, demand, random)) for _ in range(2)]
    demand = next((one for one in shaped if any(timed_paths(calendar, one))), shaped[0])
    if kind == "classes":
        demand = replace(demand, protection=None)
    elif kind == "delay" and demand.protection:
        more |= {"burst": 0, "packet": 0}
    return calendar, demand, more


@pytest.mark.slow
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "multicost"])
def test_waypoints_and_protection_equal_brute_force(kind):
    statuses = statuses_of(kind, shaped_request, SEEDS[: len(SEEDS) // 3])
    assert statuses["feasible"] > len(SEEDS) / 10
    assert statuses["infeasible"]


@pytest.mark.parametrize("kind", ["steady", "likeliest", "varying", "delay"])
def test_a_stopped_search_for_a_pair_claims_nothing_false(kind):
    for seed in SEEDS[: len(SEEDS) // 3]:
        calendar, demand, more = shaped_request(kind, seed)
        whole, stopped = (planner.reserve(calendar, demand, **more, time_limit=limit) for limit in (60, 0))
        assert stopped.status != "infeasible" or whole.status == "infeasible", seed
        if stopped.routes and stopped.objective.optimal:
            assert stopped.objective.value == whole.objective.value, seed
