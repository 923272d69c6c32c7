"""The note on a booking that lies in the past. `set_now` sets the clock."""

import json
import time
from datetime import UTC, datetime, timedelta, timezone

import pytest
from click.testing import CliRunner

import planner
from planner import Demand, InputNote
from planner.cli.main import main
from planner.scheduling.past import now

HALF_PAST_FIVE = datetime(2027, 3, 1, 5, 30, tzinfo=UTC)


@pytest.fixture
def calendar(save, set_now):
    set_now(HALF_PAST_FIVE)

    def make(**settings):
        dates = {"start_time": "2027-03-01 00:00", "slot_length": "1h", "timezone": "UTC"}
        links = [{"source": "A", "target": "B", "capacity": 100}]
        return planner.Calendar(save("c.json", json.dumps({"horizon": 24, "links": links} | dates | settings)))

    return make


def request(start, end):
    return Demand("r", "A", "B", 1, start=start, end=end)


def test_a_booking_that_is_over_gets_a_note_and_is_made(calendar):
    dated = calendar()
    with pytest.warns(InputNote, match=r"'r' lies in the past, from 2027-03-01 01:00.* until .*05:00.* --earliest 6,"):
        dated.book(request(1, 5))
    assert [booking.id for booking in dated.bookings()] == ["r"]
    with pytest.warns(InputNote, match="'r' lay in the past"):
        dated.change("r", start=9)
    with pytest.warns(InputNote, match="'r' starts in the past, at 2027-03-01 04:00"):
        dated.change("r", start=4)


@pytest.mark.parametrize(
    ("settings", "present"),
    [
        ({}, 5),
        ({"timezone": "Asia/Tokyo"}, 14),
        ({"timezone": None, "start_time": "2027-03-01 00:00-03:00"}, 2),
        ({"timezone": None}, 7),  # by the computer's own clock
    ],
)
def test_the_slot_that_is_running_is_not_past(calendar, set_now, recwarn, settings, present):
    instance = calendar(**settings).read()
    set_now(HALF_PAST_FIVE.astimezone(timezone(timedelta(hours=2))))
    planner.reserve(instance, request(present, 20))
    assert not recwarn.list
    with pytest.warns(InputNote, match="starts in the past"):
        planner.reserve(instance, request(present - 1, 20))


def test_a_calendar_without_dates_has_no_past(calendar, recwarn):
    assert calendar(start_time=None).book(request(0, 1)).routes
    assert not recwarn.list


def test_the_command_tells_of_the_past_on_standard_error(calendar):
    calendar(horizon=5)
    words = "reserve c.json --from A --to B --bandwidth 1 --duration 2 --book --id old --json"
    booked = CliRunner().invoke(main, words.split())
    assert json.loads(booked.stdout)["status"] == "feasible"
    assert booked.stderr.startswith("Note: 'old' lies in the past")
    assert "no slot left to come" in booked.stderr
    assert CliRunner().invoke(main, ["reserve", "c.json", "--list"]).stderr == "Note: 'old' lies in the past.\n"


def test_the_true_clock_is_the_computers():
    assert now().timestamp() == pytest.approx(time.time(), abs=60)
