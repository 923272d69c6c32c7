"""Changing a booking in one step."""

import json
import warnings
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from random import Random

import pytest
from click.testing import CliRunner
from msgspec.structs import replace

import planner
from planner import Calendar, Demand, InputError, InputNote
from planner.cli.main import main
from tests.oracles import LINK_MODELS
from tests.scheduling.oracles import cells, fitting, free, meshed, small_calendar, with_links
from tests.scheduling.test_reserve_oracle import SEEDS
from tests.scheduling.test_widest import TWO_BOOKINGS


def link(ends, *reserved, **fields):
    return {"id": ends, "source": ends[0], "target": ends[1], "capacity": 100, "reserved": reserved} | fields


def held(start, end, bandwidth=None, name="x", **fields):
    return {"id": name, "start": start, "end": end, "bandwidth": bandwidth} | fields


@pytest.fixture
def calendar(save):
    def make(*links, **settings):
        return Calendar(save("c.json", json.dumps({"horizon": 12, "links": links} | settings)))

    return make


def holdings(calendar, name="x"):
    links = calendar.read().links
    return [(link.id, one.start, one.end, one.bandwidth) for link in links for one in link.reserved if one.id == name]


def changed(calendar, name="x", **changes):
    """Changes a booking, and has the plan checked against the calendar before and after."""
    before = calendar.read()
    plan = calendar.change(name, **changes)
    verdict = planner.check(before, plan)
    assert (verdict.errors, verdict.unconfirmed) == ((), ())
    assert planner.check(calendar.read(), plan).errors == ()
    return plan


def run(words):
    return CliRunner().invoke(main, words.split())


def test_a_change_at_the_terminal_is_whole_or_leaves_the_file_as_it_was(save):
    own = {"vpns": [{"id": "v", "model": "hose", "sites": [{"node": n, "bandwidth": 1} for n in "AB"]}]}
    own["columns"] = [{"section": "links", "heading": "Owner"}]
    own["nodes"] = [{"id": "A", "attributes": {"Room": "7"}}, {"id": "B"}]
    text = json.dumps(TWO_BOOKINGS | own | {"links": [TWO_BOOKINGS["links"][0] | {"attributes": {"Owner": "é"}}]})
    save("c.json", text)
    save("before.json", text)
    refusal = run("reserve c.json --change r1 --end 5")
    assert refusal.exit_code == 3
    assert "Booking r1 stays as it was, and the calendar is unchanged." in refusal.stdout
    assert "Available for r1: A > B" in run("reserve c.json --change r1 --bandwidth 90 --dry-run").stdout
    assert "Did you mean 'r" in run("reserve c.json --change r11 --bandwidth 90").stderr
    for wrong in ("--change r1 --id r3", "--change r1 --list", "--dry-run", "--change r1 --from A --to A"):
        assert run(f"reserve c.json {wrong}").exit_code == 2
    assert Path("c.json").read_text() == text

    assert "Changed r1: A > B" in run("reserve c.json --change r1 --bandwidth 90 -o plan.json").stdout
    after = json.loads(Path("c.json").read_text())
    assert after["links"][0].pop("reserved") == [held(4, 8, 60, "r2"), held(0, 4, 90, "r1")]
    assert after["links"][0]["attributes"] == {"Owner": "é"}
    assert {name: after[name] for name in own} == own
    assert "holds now is free for its new form" in run("check before.json --plan plan.json").stdout
    assert "has this route, time and rate already" in run("check c.json --plan plan.json").stdout
    run("reserve c.json --cancel r1")
    assert "the calendar has no booking 'r1'" in run("check c.json --plan plan.json").stdout


@pytest.mark.parametrize(
    ("changes", "first", "end", "bandwidth"),
    [
        ({}, 2, 6, 60),
        ({"bandwidth": 100}, 2, 6, 100),
        ({"start": 3}, 3, 7, 60),
        ({"start": "2027-03-01 05:00", "duration": "2h"}, 5, 8, 60),
        ({"end": 7}, 2, 8, 60),
        ({"duration": 1}, 2, 4, 60),
        ({"end": 9, "duration": 2}, 7, 10, 60),
        ({"earliest": 0}, 0, 4, 60),
        ({"deadline": 9}, 2, 6, 60),
        ({"volume": 300}, 2, 8, 60),
        ({"volume": 200, "constant_rate": True}, 2, 5, 100),
        ({"widest": True}, 2, 6, 100),
        ({"longest": True}, 2, 11, 60),
    ],
)
def test_what_is_not_restated_stays_with_its_guard_and_travel_slots(calendar, changes, first, end, bandwidth):
    dates = {"start_time": "2027-03-01", "slot_length": "1h"}
    booked = calendar(link("AB", delay_slots=2), link("BC"), guard_slots=1, **dates)
    booked.book(Demand("x", "A", "C", 60, start=2, duration=3, priority=4))
    changed(booked, **changes)
    assert holdings(booked) == [("AB", first, end, bandwidth), ("BC", first + 2, end + 2, bandwidth)]
    assert booked.bookings()[0].priority == 4


def test_a_booking_keeps_its_route_while_that_serves_unless_an_optimum_is_asked_for(calendar):
    booked = calendar(link("AB", capacity=200), link("AC", delay_slots=1), link("CB"))
    booked.book(Demand("x", "A", "B", 60, duration=3, via=["C"]))
    kept = changed(booked, bandwidth=100)
    assert kept.routes[0].links == ("AC", "CB")
    assert (kept.objective.value, kept.objective.bound, kept.objective.optimal) == (4, 3, False)
    for words in ("--bandwidth 101", "--widest", "--down CB", "--avoid-node C", "--max-hops 1", "--choose hops"):
        assert "Links: AB." in run(f"reserve c.json --change x --dry-run {words}").stdout
    assert "keeps its route" in run("reserve c.json --change x --start 1").stdout
    assert "takes other links" in run("reserve c.json --change x --bandwidth 150").stdout
    assert holdings(booked) == [("AB", 1, 4, 150)]


@pytest.mark.parametrize("size", [{"bandwidth": 70}, {"volume": 150, "constant_rate": True}, {"max_delay": 9}])
def test_a_route_and_its_backup_keep_their_roles(calendar, size):
    booked = calendar(link("AB"), link("AC"), link("CB"), link("AD"), link("DB"))
    booked.book(Demand("x", "A", "B", 60, duration=2, via=["D"], avoid_links=["AB"], protection="link"))
    (route,) = changed(booked, **size).routes
    assert (route.links, route.backup.links) == (("AD", "DB"), ("AC", "CB"))
    with pytest.warns(InputNote, match="held to node protection"):
        (route,) = changed(booked, down=["CB"]).routes
    assert (route.links, route.backup.links) == (("AD", "DB"), ("AB",))
    assert run("reserve c.json --change x --unprotected").exit_code == 0
    assert [name for name, *_ in holdings(booked)] == ["AD", "DB"]
    assert changed(booked, protection="node").routes[0].links == ("AD", "DB")


def test_a_new_backup_shares_no_risk_group_if_the_old_one_did_not(calendar):
    booked = calendar(link("AB", srlgs=["duct"]), link("AB", id="2"), link("AB", id="3", srlgs=["duct"]))
    booked.book(Demand("x", "A", "B", 60, duration=2, avoid_links=["3"], protection="srlg"))
    with pytest.warns(InputNote, match="held to srlg protection"):
        assert changed(booked, down=["2"]).status == "infeasible"
    assert changed(booked, down=["2"], protection="link").status == "feasible"


def test_a_booking_keeps_its_wavelength_while_that_serves(calendar):
    booked = calendar(link("AB", held(0, 2, 100, wavelength=2, source="A"), held(6, 9, 1, "y", wavelength=2)))
    assert changed(booked, duration=4).routes[0].wavelength == 2
    assert changed(booked, start=5).routes[0].wavelength == 0
    assert booked.bookings()[0].wavelength == 0


@pytest.mark.parametrize("protection", [None, "link"])
def test_a_varying_rate_is_taken_for_a_volume(calendar, protection):
    booked = calendar(link("AB", held(0, 2, 70, "y")), link("AB", held(0, 2, 70, "z"), id="2"), guard_slots=1)
    old = booked.book(
        Demand("x", "A", "B", volume=200, protection=protection, avoid_links=[] if protection else ["AB"])
    )
    with pytest.warns(InputNote, match="a volume of 200"):
        (route,) = changed(booked, start=4).routes
    assert (route.start, route.rates, route.links) == (4, (100, 100), old.routes[0].links)


def test_a_change_moves_before_it_preempts_and_preempts_at_its_own_priority(calendar):
    booked = calendar(link("AB", held(0, 4, 50, priority=2), held(0, 4, 50, "low")), link("AB", id="2", capacity=60))
    assert "Links: 2." in run("reserve c.json --change x --bandwidth 60 --preempt --dry-run").stdout
    assert changed(booked, bandwidth=80).status == "infeasible"
    assert changed(booked, bandwidth=80, preempt=True).preempted == ("low",)
    assert [(booking.id, booking.priority) for booking in booked.bookings()] == [("x", 2)]


def test_the_classes_of_a_booking_become_one_with_a_note(calendar):
    booked = calendar(link("AB"))
    booked.book(Demand("x", "A", "B", 1, duration=2), burst=0.1, classes=[(2, 10, 2), (1, 5, 1)])
    with pytest.warns(InputNote, match="several priorities"):
        changed(booked, start=3)
    assert holdings(booked) == [("AB", 3, 5, 20)]


def test_a_booking_with_no_source_goes_on_holding_both_directions(calendar):
    links = link("BA", held(0, 4, 50, probability=0.5)), link("BC", held(0, 4, 50), held(4, 6, "40.5", "y", source="C"))
    booked = calendar(*links, link_model="duplex")
    for ends in ({"source": "A"}, {"source": "C"}):
        assert changed(booked, bandwidth=60, duration=5, **ends).status == "infeasible"
        plan = changed(booked, widest=True, duration=5, **ends)
        assert plan.objective.value == Decimal("59.5")
        too_wide = replace(plan.routes[0], rates=(60,) * 5)
        assert "59.5 is free" in planner.check(booked.read(), replace(plan, routes=(too_wide,))).errors[0]
    assert {one.source for link in booked.read().links for one in link.reserved if one.id == "x"} == {None}


def test_a_booking_keeps_its_probability(calendar):
    booked = calendar(link("AB", held(0, 4, 50, probability=0.5)))
    changed(booked, bandwidth=70)
    assert booked.read().links[0].reserved[0].probability == Decimal("0.5")


@pytest.mark.parametrize(
    ("links", "message", "rest"),
    [
        ([link("AB", held(0, 2))], "as maintenance does", None),
        (
            [link("AB", held(0, 2, 5)), link("CD", held(0, 2, 5))],
            "Give --from, --to too",
            {"source": "A", "target": "B"},
        ),
        ([link("AB", held(0, 2, 5)), link("BC", held(0, 2, 6))], "Give --bandwidth too", {"bandwidth": 5}),
        ([link("AB", held(0, 2, 5)), link("BC", held(4, 6, 5))], "Give --start too", {"start": 1}),
        ([link("AB", held(0, 2, 5), held(4, 6, 5))], "--bandwidth, --duration too", {"bandwidth": 5, "duration": 2}),
        ([link("AB", held(0, 2, 5, source="A"), held(4, 6, 5, source="A"))], "Give --volume 20,", {"volume": 20}),
    ],
)
def test_what_the_calendar_cannot_tell_is_asked_for(calendar, links, message, rest):
    booked = calendar(*links)
    text = Path("c.json").read_text()
    with pytest.raises(InputError, match=message):
        booked.change("x", priority=1)
    assert Path("c.json").read_text() == text
    assert rest is None or changed(booked, **rest).status == "feasible"


def test_changes_at_once_never_overbook(calendar):
    booked = calendar(link("AB", *(held(0, 2, 10, name) for name in "abcd")))
    with ThreadPoolExecutor(4) as threads:
        plans = list(threads.map(lambda name: Calendar("c.json").change(name, bandwidth=40), "abcd"))
    assert Counter(plan.status for plan in plans) == {"feasible": 2, "infeasible": 2}
    assert sorted(booking.bandwidth for booking in booked.bookings()) == [10, 10, 40, 40]


def taken(before, after):
    """What the calendar `after` has less of than the one `before`, by arc and slot."""
    keys = [(link.id, way) for link in before.links for way in range(1 + (before.link_model == "duplex"))]
    slots = [(key, slot) for key in keys for slot in range(before.horizon)]
    return {cell: less for cell in slots if (less := free(before, *cell) - free(after, *cell))}


def test_a_change_equals_brute_force_on_the_calendar_without_the_booking(save):
    seen = Counter()
    for seed in SEEDS:
        random = Random(f"change {seed}")
        empty = meshed(small_calendar(seed, random.choice(LINK_MODELS)), random)
        empty = with_links(empty, [replace(link, capacity=link.capacity + 2) for link in empty.links])
        ends = empty.demands[0].source, empty.demands[0].target
        old = Demand("x", *ends, 2, start=random.randint(0, 3), duration=2, protection=random.choice([None, "link"]))
        booked = Calendar(planner.write(empty, save("c.json", ""))[0])
        first = booked.book(replace(old, avoid_links=[random.choice(empty.links).id]))
        if not first.routes or not first.routes[0].links:
            continue
        choices = {"bandwidth": random.randint(1, 8), "start": random.randint(0, 5), "duration": random.randint(1, 4)}
        changes = dict(random.sample(sorted(choices.items()), 2)) | {"protection": old.protection}
        new, text = replace(old, **changes), Path("c.json").read_text()
        with warnings.catch_warnings(action="ignore", category=InputNote):
            plan = changed(booked, **changes)
        answers = {tuple(key[0] for key, _ in path): (path, *rest) for path, *rest in fitting(empty, new)}
        assert plan.status == ("feasible" if answers else "infeasible"), seed
        if not answers:
            assert Path("c.json").read_text() == text
            seen["refused"] += 1
            continue
        was, now = (sum((way.links for way in one.routes[0].ways), ()) for one in (first, plan))
        assert now == was or was not in answers, seed
        seen["kept" if now == was else "moved"] += 1
        assert taken(empty, booked.read()) == dict.fromkeys(cells(empty, *answers[now][:3]), new.bandwidth), seed
    assert min(seen[name] for name in ("refused", "kept", "moved")) >= 2
