"""The most bandwidth in a window, against a search of every path, start, wavelength and preemption."""

import json
from collections import Counter
from fractions import Fraction
from random import Random

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Demand, Instance, Link, Network, Node
from planner.cli.main import main
from planner.problem.plan import NoRoute, Objective, Rejection
from tests.scheduling.oracles import HORIZON, meshed, options, random_shape, width, with_links
from tests.scheduling.test_reserve_oracle import SEEDS, cost_on, random_request, ranks_of, seen_from

TWO_BOOKINGS = {
    "link_model": "duplex",
    "horizon": 24,
    "links": [
        {
            "id": "L",
            "source": "A",
            "target": "B",
            "capacity": 100,
            "reserved": [
                {"id": "r1", "start": 0, "end": 4, "bandwidth": 60},
                {"id": "r2", "start": 4, "end": 8, "bandwidth": 60},
            ],
        }
    ],
}


def widest_request(kind, seed):
    """A `random_request` with at most a least bandwidth. Some have waypoints, protection, or no length."""
    random = Random(f"widest {kind} {seed}")
    calendar, demand, more = random_request(kind, seed)
    more = {name: more[name] for name in ("wavelengths", "preempt", "burst", "packet") if name in more}
    demand = replace(demand, bandwidth=demand.bandwidth if random.random() < 0.3 else 0)
    if random.random() < 0.4:
        calendar = replace(meshed(calendar, random), horizon=HORIZON)
        demand = replace(demand, **random_shape(calendar, demand, random))
    if kind == "delay" and demand.protection:
        more |= {"burst": 0, "packet": 0}
    if kind == "delay" and calendar.horizon and random.random() < 0.5:
        demand = replace(demand, duration=None)
    return calendar, demand, more


def widths_in(calendar, demand, more):
    for path, start, duration, _ in options(calendar, demand):
        free = width(calendar, path, start, duration)
        is_fast_enough = demand.max_delay is None or cost_on(calendar, demand, more, path, free) is not None
        if free and free >= Fraction(demand.bandwidth) and is_fast_enough:
            yield free


def most_bandwidth(calendar, demand, more):
    for level in range(-1, demand.priority if more["preempt"] else 0):
        gone = {name for name, rank in ranks_of(calendar).items() if rank <= level}
        wavelengths = range(more["wavelengths"]) if more["wavelengths"] else [None]
        views = [seen_from(calendar, wavelength, gone) for wavelength in wavelengths]
        if found := [free for view in views for free in widths_in(view, demand, more)]:
            return max(found)
    return None


def narrower(plan):
    """The same route at a lower rate, which is called the most."""
    (route,) = plan.routes
    rate = plan.request.demand.bandwidth or int(route.rates[0]) // 2
    objective = Objective("max-bandwidth", rate, rate, optimal=True)
    return replace(plan, routes=(replace(route, rates=(rate,) * route.duration),), objective=objective)


def refused(plan):
    claims = {"rejected": (Rejection("r"),), "certificate": NoRoute("r")}
    return replace(plan, status="infeasible", routes=(), objective=None, preempted=(), **claims)


@pytest.mark.parametrize("kind", ["steady", "open", "delay"])
def test_the_most_bandwidth_equals_brute_force_and_the_checker_tells_true_from_false(kind):
    seen = Counter()
    for seed in SEEDS:
        calendar, demand, more = widest_request(kind, seed)
        if demand.source == demand.target:
            continue
        plan, most = planner.reserve(calendar, demand, widest=True, **more), most_bandwidth(calendar, demand, more)
        verdict = planner.check(calendar, plan)
        assert (verdict.errors, verdict.unconfirmed) == ((), ()), seed
        assert plan.status == ("feasible" if most else "infeasible"), seed
        seen[plan.status] += 1
        if not most:
            continue
        assert (Fraction(plan.objective.value), Fraction(plan.objective.bound)) == (most, most), seed
        assert plan.objective.optimal
        assert not planner.check(calendar, refused(plan)).valid, seed
        if 0 < narrower(plan).objective.value < most:
            assert not planner.check(calendar, narrower(plan)).valid, seed
            seen["narrower"] += 1
    assert min(seen[name] for name in ("feasible", "infeasible", "narrower")) >= 3


def test_the_most_bandwidth_is_shown_checked_and_booked(save):
    save("c.json", json.dumps(TWO_BOOKINGS))

    def run(words):
        return CliRunner().invoke(main, words.split())

    ask = "reserve c.json --from A --to B --widest"
    assert "Most bandwidth: 40." in run(f"{ask} --start 2 --end 6").stdout
    assert "Most bandwidth: 40." in run(f"{ask} --earliest 2 --deadline 6").stdout
    assert "Most bandwidth: 20." in run(f"{ask} --start 2 --end 6 --max-utilization 80%").stdout
    assert "Starts in slot 8," in run(f"{ask} --duration 4").stdout
    assert run(f"{ask} --start 2 --end 6 --bandwidth 41").exit_code == 3
    assert run(f"{ask} --start 2 --end 6 --down L").exit_code == 3
    assert run(f"{ask} --start 2 --end 6 -o plan.csv").exit_code == 0
    assert "The plan is valid" in run("check c.json --plan plan.csv").stdout
    assert run(f"{ask} --start 2 --end 6 --book --id rest -o plan.json --report page.html").exit_code == 0
    assert "The plan is valid" in run("check c.json --plan plan.json").stdout
    assert {one.id: one.bandwidth for one in planner.Calendar("c.json").bookings()}["rest"] == 40
    assert "Next: Allow it other slots, or let it --preempt" in run(f"{ask} --start 2 --end 6").stdout
    assert "unknown node 'Q'" in run("reserve c.json --from A --to Q --widest").stderr


@pytest.mark.parametrize(
    ("fields", "more", "message"),
    [
        ({"volume": 5}, {}, "cannot be combined"),
        ({"volume": 5, "bandwidth": 1}, {}, "not for a volume"),
        ({}, {"longest": True}, "cannot be combined"),
        ({"duration": 1}, {"classes": [(1, 5, 1)]}, "in place of --class"),
        ({"duration": 1}, {"method": "om"}, "no such method"),
        ({"duration": 1, "target": "Bern"}, {}, "nothing limits"),
    ],
)
def test_what_cannot_go_with_the_most_bandwidth_is_refused(fields, more, message):
    demand = Demand(**{"id": "r", "source": "Bern", "target": "Lugano"} | fields)
    with pytest.raises(planner.InputError, match=message):
        planner.reserve(planner.read("example:calendar"), demand, widest=True, **more)


def grid(side):
    """A calendar with far too many paths to try, whose links differ in capacity, delay and what is booked."""
    random = Random(side)
    names = {(x, y): f"{x}-{y}" for x in range(side) for y in range(side)}
    pairs = [(names[x, y], names[far]) for x, y in names for far in ((x + 1, y), (x, y + 1)) if far in names]
    links = []
    for number, ends in enumerate(pairs):
        start = random.randrange(10)
        held = {"start": start, "end": start + 3, "bandwidth": random.randint(1, 40)}
        links.append(Link(f"L{number}", *ends, random.randint(50, 150), delay=random.randint(1, 9), reserved=[held]))
    return Instance(Network([Node(name) for name in names.values()], links), horizon=12)


@pytest.mark.parametrize("limit", [{"max_hops": 12}, {"max_delay": 48}, {"protection": "node"}])
def test_the_checker_confirms_the_most_bandwidth_under_limits_without_trying_every_path(limit):
    calendar = grid(7)
    plan = planner.reserve(calendar, Demand("r", "0-0", "6-6", duration=4, **limit), widest=True)
    verdict = planner.check(calendar, plan)
    assert plan.objective.optimal
    assert (verdict.errors, verdict.unconfirmed) == ((), ())
    roomier = with_links(calendar, [replace(link, capacity=link.capacity + 1) for link in calendar.links])
    assert "another answer gives" in planner.check(roomier, plan).errors[0]


def test_a_stopped_search_has_an_answer_and_no_bound():
    plan = planner.reserve(grid(4), Demand("r", "0-0", "3-3", duration=4), widest=True, time_limit=0)
    assert (plan.status, plan.objective.bound, plan.objective.optimal) == ("feasible", None, False)
