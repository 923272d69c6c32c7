"""What `reserve` and `schedule` claim and advise at their limits."""

import json
import math
from decimal import Decimal
from pathlib import Path
from threading import Event

import pytest
from click.testing import CliRunner

import planner
from planner import Demand, Instance, Link, Network, Node
from planner.cli.main import main
from planner.models.program import Answer
from planner.report.plan_page import sentences
from planner.report.timetable import show_reservation, show_schedule
from planner.scheduling import exact, odds
from planner.scheduling.bookings import bookings_of
from planner.scheduling.profiles import Profiles

LIMIT = 100_000
FOREVER = 10**9


def link(ends, capacity=10, *reserved, **fields):
    """Each of `reserved` is a reservation's fields, in order."""
    return {"source": ends[0], "target": ends[1], "capacity": capacity, "reserved": reserved, **fields}


def calendar(*links, demands=(), link_model="undirected", **settings):
    names = ("start", "end", "bandwidth", "id", "source", "priority", "wavelength", "probability")
    records = [
        Link(f"L{at}", **one | {"reserved": [dict(zip(names, row, strict=False)) for row in one["reserved"]]})
        for at, one in enumerate(links, 1)
    ]
    return Instance(Network([Node(name) for name in "ABCD"], records, link_model), demands, **settings)


def request(bandwidth=5, **fields):
    return Demand("r", "A", "B", bandwidth, **fields)


def shown(instance, plan):
    if plan.request:
        return " ".join(sentences(show_reservation(instance, plan, booked=False)))
    return " ".join(sentences(show_schedule(instance, plan, link_model_is_assumed=False, check_command=None)))


def test_a_delay_with_many_digits_does_not_overflow():
    instance = calendar(link("AB", 10**10, delay=2.718281828), horizon=4)
    plan = planner.reserve(instance, request(1000, duration=1, max_delay=20), burst=12000)
    assert float(plan.objective.value) == pytest.approx(12_000_000 / (20 - 2.718281828), rel=1e-12)


def test_costs_with_many_digits_are_compared_exactly():
    instance = calendar(link("AB", 3 * 10**10, delay=1.454909825), link("AB", 6 * 10**10, delay=0.482174238), horizon=8)
    plan = planner.reserve(instance, request(0, duration=4, max_delay=7), burst=30_000_000, packet=20_000_000)
    assert (plan.routes[0].links, math.ceil(plan.objective.value)) == (("L2",), 30_685_079_244)


@pytest.mark.parametrize("method", ["exact", "hop-bounded", "quantized"])
def test_a_volume_with_many_digits_is_sent_whole(method):
    instance = calendar(link("AB", 10**11), horizon=10)
    plan = planner.reserve(instance, request(None, volume="300000000000.123456789"), method=method)
    assert plan.routes[0].rates == (10**11, 10**11, 10**11, Decimal("0.123456789"))


def test_a_volume_is_not_rounded_up_where_whole_and_decimal_links_meet():
    instance = calendar(link("AC", 10), link("CB", "2.5"), horizon=3)
    assert planner.reserve(instance, request(None, volume="7.5")).objective.value == 3


@pytest.mark.parametrize(("horizon", "busy"), [(4, 1), (None, 1), (None, 5000)])
def test_the_least_cost_may_start_later(horizon, busy):
    instance = calendar(link("AB", 10, (0, busy)), link("AC"), link("CB"), horizon=horizon)
    plan = planner.reserve(instance, request(duration=1, max_delay=10))
    assert (plan.objective.value, plan.objective.optimal, plan.routes[0].start) == (5, True, busy)


def test_a_constant_rate_from_a_fixed_start_may_outlast_every_reservation():
    plan = planner.reserve(
        calendar(link("AB", 100, (0, 2, 99))), request(None, volume=500, start=0), constant_rate=True
    )
    assert plan.routes[0].rates == (1,) * 500


@pytest.mark.parametrize(
    ("instance", "demand", "options"),
    [
        (calendar(link("AB")), request(duration=1, earliest=LIMIT), {}),
        (calendar(link("AB")), request(duration=LIMIT + 1), {}),
        (calendar(link("AB")), request(None, volume=10 * LIMIT + 1), {}),
        (calendar(link("AB")), request(deadline=LIMIT + 1), {}),
        (calendar(link("AB")), request(deadline=LIMIT + 1), {"longest": True}),
        (calendar(link("AB", 10, (0, LIMIT))), request(duration=1, deadline=2 * LIMIT), {}),
        (calendar(link("AB", delay_slots=LIMIT)), request(duration=1), {}),
        (calendar(link("AB", 10, (LIMIT, LIMIT + 1)), guard_slots=1), request(duration=1, start=LIMIT - 1), {}),
    ],
)
def test_what_the_slot_limit_leaves_undecided_is_refused(instance, demand, options):
    with pytest.raises(planner.InputError, match="limit of 100,000 slots"):
        planner.reserve(instance, demand, **options)


def test_the_slot_limit_takes_back_only_the_claims_that_it_touches():
    instance = calendar(link("AB", 10, (0, FOREVER)), link("AC"), link("CB", 10, (0, 3)))
    assert planner.reserve(instance, request(duration=1)).objective.optimal
    assert planner.reserve(instance, request(duration=1, start=3), choose="hops").objective.optimal
    assert planner.reserve(instance, request(duration=1, start=0)).status == "infeasible"
    assert planner.reserve(instance, request(11, duration=1)).status == "infeasible"
    plan = planner.reserve(instance, request(duration=1), choose="hops")
    assert (plan.objective.value, plan.objective.optimal, plan.stats.stopped) == (2, False, "slot-limit")
    assert "limit of 100,000 slots" in shown(instance, plan)


def test_a_stopped_search_neither_preempts_nor_calls_a_request_infeasible():
    instance = calendar(link("AB", 10, (0, 4, 10, "low", None, 0, 0)), horizon=4)
    (stop := Event()).set()
    plan = planner.reserve(instance, request(duration=1, priority=1), wavelengths=2, preempt=True, stop=stop)
    assert (plan.status, plan.stats.stopped, plan.preempted) == ("unknown", "interrupted", ())
    assert "Run it again" in shown(instance, plan)


def test_a_stopped_search_keeps_its_best_and_calls_it_no_optimum():
    instance = calendar(link("AB", 10, (0, 5000)), link("AC"), link("CB"))
    plan = planner.reserve(instance, request(duration=1, max_delay=10), time_limit=0)
    assert (plan.objective.value, plan.objective.optimal, plan.stats.stopped) == (10, False, "time-limit")


def test_too_many_outcomes_are_refused_by_name(monkeypatch):
    monkeypatch.setattr(odds, "_MOST_OUTCOMES", 10)
    instance = calendar(link("AB", 100, *[(0, 1, 2**n, None, None, None, None, 0.5) for n in range(5)]), horizon=1)
    with pytest.raises(planner.InputError, match="'L1' have more outcomes at once than the limit of 10"):
        planner.reserve(instance, request(duration=1), likeliest=True)


def test_odds_that_rest_on_preemption_name_what_they_preempt():
    reserved = (0, 1, 10, "sure"), (0, 1, 10, "unsure", None, 0, None, 0.5)
    instance = calendar(link("AB", 10, *reserved), horizon=1)
    plan = planner.reserve(instance, request(duration=1, priority=1), likeliest=True, preempt=True)
    assert (plan.objective.value, plan.preempted) == (1, ("sure", "unsure"))


def test_a_chance_is_not_shown_as_a_certainty_nor_offered_for_booking():
    instance = calendar(link("AB", 10, (0, 1, 10, None, None, None, None, "1e-9")), horizon=1)
    text = shown(instance, planner.reserve(instance, request(duration=1), likeliest=True))
    assert "Chance of success: >99.99%" in text
    assert "--book" not in text


def test_the_bandwidth_of_a_booking_is_its_peak():
    (booking,) = bookings_of(calendar(link("AB", 10, (0, 3, 2, "b"), (1, 2, 3, "b"), (3, 4, 4, "b"))))
    assert booking.bandwidth == 5


def test_a_route_that_the_checker_refuses_is_not_booked(save, monkeypatch, caplog):
    links = [{"source": "A", "target": "B", "capacity": 10, "reserved": [{"start": 0, "end": 4}]}]
    save("c.json", before := json.dumps({"horizon": 4, "links": links}))
    monkeypatch.setattr(Profiles, "available", lambda *_: 0b1111)
    run = CliRunner().invoke(main, "reserve c.json --from A --to B --bandwidth 5 --duration 1 --book")
    assert "Unknown: the checker refused" in run.stdout
    assert Path("c.json").read_text() == before
    caplog.clear()


OBSTACLES = [
    ([link("AC")], {}, "no links lead", "Add a link"),
    ([link("AB")], {"avoid_links": ["L1"]}, "filters or its hop limit", "Ease those"),
    ([link("AB", 4)], {"max_hops": 3}, "has the capacity", "add capacity"),
    ([link("AB", 0)], {"bandwidth": None, "duration": None, "volume": 1}, "has the capacity", "add capacity"),
    ([link("AB", delay=3)], {"max_delay": 2}, "meets its delay bound", "Loosen the delay bound"),
    ([link("AB", delay_slots=3)], {}, "window is too short", "Widen its window"),
    ([link("AB", 10, (0, 4))], {"max_hops": 3}, "enough free for long enough", "Allow it other slots"),
]


@pytest.mark.parametrize(("links", "fields", "reason", "remedy"), OBSTACLES)
@pytest.mark.parametrize("command", ["reserve", "auto", "cpsat", "mip"])
def test_the_advice_fits_the_obstacle(command, links, fields, reason, remedy):
    demand = request(**{"duration": 2} | fields)
    instance = calendar(*links, demands=[demand], horizon=4)
    plan = planner.reserve(instance, demand) if command == "reserve" else planner.schedule(instance, method=command)
    assert plan.status == "infeasible"
    assert reason in plan.rejected[0].reason
    assert remedy in shown(instance, plan).partition("Next: ")[2]
    assert "preempt" not in shown(instance, plan)


def test_preemption_is_advised_only_where_it_would_help():
    booked, maintained = (0, 4, 10, "gold"), (0, 4)
    for reserved, helps in (([booked], True), ([booked, maintained], False)):
        instance = calendar(link("AB", 10, *reserved), horizon=4)
        assert ("--preempt" in shown(instance, planner.reserve(instance, request(duration=1)))) == helps


def test_a_wider_window_is_not_advised_where_the_start_is_fixed_before_the_round_trip():
    instance = calendar(link("AB", delay_slots=1), horizon=9)
    plan = planner.reserve(instance, request(duration=1, start=2), protocol="tell-and-wait")
    assert "Give --earliest in place of --start" in shown(instance, plan)


def test_a_heuristic_that_finds_nothing_advises_the_exact_method():
    instance = calendar(link("AB", 10, (0, 1)), horizon=4)
    plan = planner.reserve(instance, request(duration=1), method="dijkstra")
    assert shown(instance, plan).endswith("but one may exist. Next: Use --method exact.")


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
def test_a_delay_limit_that_is_met_to_the_last_digit_is_not_called_infeasible(method):
    links = link("AC", delay=0.1 + 0.2), link("CB", delay="0.69999999999999996")
    instance = calendar(*links, demands=[request(duration=1, max_delay=1)], horizon=1)
    assert planner.schedule(instance, method=method).status == ("feasible" if method == "auto" else "unknown")


def ring_of_volumes(volume, capacity):
    """Each two of three volumes share a link. With a capacity of 1, they fit in two slots only at rates of a half."""
    demands = [Demand(ends, *ends, volume=volume) for ends in ("AC", "BA", "CB")]
    links = (link(ends, capacity) for ends in ("AB", "BC", "CA"))
    return calendar(*links, demands=demands, link_model="directed", horizon=2)


@pytest.mark.parametrize("method", [pytest.param("auto", marks=pytest.mark.slow), "cpsat", "mip"])
@pytest.mark.parametrize("objective", ["fit", "max-admitted"])
def test_whole_rates_prove_nothing_of_rates_that_may_be_any_number(method, objective):
    instance = ring_of_volumes(1, 1)
    plan = planner.schedule(instance, method=method, objective=objective, workers=1)
    assert (plan.status, plan.stats.stopped, plan.objective.bound) == ("unknown", "precision", 3)
    assert "use a smaller unit" in shown(instance, plan)
    assert planner.schedule(ring_of_volumes(10, 10), method=method, objective=objective).status == "feasible"
    assert planner.schedule(ring_of_volumes(11, 10), method=method, objective=objective).status == "infeasible"


@pytest.mark.parametrize("objective", ["fit", "max-admitted", "earliest-finish"])
@pytest.mark.parametrize("answer", [Answer("infeasible"), Answer("failed"), Answer("stopped", bound=3.0)])
def test_a_floating_point_solver_cannot_call_a_schedule_infeasible(objective, answer, monkeypatch):
    solved = exact._solved

    def mistaken(model, run, solver, gap):
        job, true_answer = solved(model, run, solver, gap)
        return job, true_answer if solver == "cpsat" else answer

    monkeypatch.setattr(exact, "_solved", mistaken)
    # Earliest fit gives the first slot to the larger demand, and then has none for the other.
    demands = [Demand("large", "A", "B", 7, duration=1), Demand("small", "A", "B", 6, duration=1, deadline=1)]
    plan = planner.schedule(calendar(link("AB"), demands=demands, horizon=2), method="mip", objective=objective)
    assert plan.status == ("unknown" if answer.status == "stopped" else "feasible")
    assert objective != "max-admitted" or plan.objective.bound == 13


def test_only_a_demand_that_a_cut_counts_is_said_to_cross_it():
    demands = [Demand(f"{ends}{at}", *ends, 6, duration=1) for ends, n in (("AB", 3), ("BA", 2)) for at in range(n)]
    plan = planner.schedule(calendar(link("AB"), demands=demands, link_model="duplex", horizon=1))
    leaving = {one.demand for one in plan.rejected if one.demand[0] in plan.certificate.nodes}
    assert {one.demand for one in plan.rejected if "crosses" in one.reason} == leaving
    assert 0 < len(leaving) < len(plan.rejected)


@pytest.mark.parametrize("method", ["auto", "cpsat", "mip"])
@pytest.mark.parametrize("objective", ["fit", "max-admitted"])
def test_nothing_fits_in_no_slots(method, objective):
    instance = calendar(link("AB"), demands=[request(None, volume=5)], horizon=0)
    assert planner.schedule(instance, method=method, objective=objective).status == "infeasible"
    assert not planner.schedule(instance, method=method, objective=objective, time_limit=0).routes
