import pytest

import planner

ZURICH = {"start_time": "2027-03-28 00:00", "slot_length": "1h", "timezone": "Europe/Zurich"}


def read(save, header, row, **times):
    files = (
        save("l.csv", "source,target,capacity\nA,B,1"),
        save("d.csv", f"source,target,bandwidth,{header}\nA,B,1,{row}"),
    )
    return planner.read(*files, **times).demands[0]


def test_a_booking_rounds_outward_and_a_window_inward(save):
    booked = read(save, "start,end", "2027-03-28 00:10,2027-03-28 01:10", **ZURICH)
    lasting = read(save, "start,duration", "2027-03-28 00:50,20min", **ZURICH)
    window = read(save, "earliest,deadline,duration", "2027-03-28 00:10,2027-03-28T23:50Z,61 min", **ZURICH)
    assert (booked.start, booked.end, lasting.duration) == (0, 2, 2)
    assert (window.earliest, window.deadline, window.duration) == (1, 24, 2)


def test_the_day_that_clocks_go_forward_has_23_hours(save):
    assert read(save, "deadline", "2027-03-29", **ZURICH).deadline == 23


@pytest.mark.parametrize(
    ("cell", "times", "message"),
    [
        ("2027-03-28 02:30", ZURICH, "happens never"),
        ("2027-10-31 02:30", ZURICH, "happens twice"),
        ("03/04/2027", ZURICH, "more than one way"),
        ("03.04.2027 10:00", ZURICH, "more than one way"),
        ("2027-02-30", ZURICH, "no date"),
        ("2027-03-01", ZURICH, "before slot 0"),
        ("2027-03-29", {}, "Give --start-time"),
        ("2027-03-29", ZURICH | {"start_time": "2027-03-28T00:00+01:00", "timezone": None}, "has an offset"),
    ],
)
def test_a_doubtful_date_is_refused_by_name(save, cell, times, message):
    with pytest.raises(planner.InputError, match=rf"d\.csv:2: deadline .*{message}"):
        read(save, "deadline", cell, **times)


def test_an_unknown_zone_is_refused(save):
    with pytest.raises(planner.InputError, match="timezone 'Mars/Olympus' is unknown"):
        read(save, "deadline", "4", timezone="Mars/Olympus")


def test_the_settings_of_time_are_kept(save):
    planner.write(instance := planner.read("example:calendar"), "copy.json")
    assert planner.read("copy.json") == instance
