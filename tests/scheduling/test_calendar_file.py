import json
import os
import stat
import subprocess
import sys
import tempfile
import threading
from contextlib import contextmanager
from importlib import resources
from pathlib import Path

import pytest
from click.testing import CliRunner
from filelock import FileLock

import planner
from planner.cli.main import main

WORKER = """
import planner, sys
calendar = planner.Calendar("calendar.json")
for turn in range(int(sys.argv[1])):
    plan = calendar.book(planner.Demand("b", "A", "B", 1, start=0, duration=2), rename=True)
    print(*(route.demand for route in plan.routes), flush=True)
"""


def one_link(capacity):
    return json.dumps({"horizon": 4, "links": [{"source": "A", "target": "B", "capacity": capacity}]})


def booker(turns):
    environment = os.environ | {"PYTHONPATH": str(Path(planner.__file__).parents[1])}
    return subprocess.Popen(
        [sys.executable, "-c", WORKER, str(turns)], stdout=subprocess.PIPE, text=True, env=environment
    )


def test_two_processes_never_overbook_or_lose_a_booking(save):
    save("calendar.json", one_link(70))
    names = [name for process in [booker(50), booker(50)] for name in process.communicate()[0].split()]
    assert sorted(names) == sorted(booking.id for booking in planner.Calendar("calendar.json").bookings())
    assert len(set(names)) == 70


@pytest.mark.slow
def test_a_kill_leaves_the_calendar_whole_and_unlocked(save):
    save("calendar.json", one_link(10**6))
    promised = set()
    for lines in (1, 4, 9):
        with booker(10**6) as process:
            promised |= {process.stdout.readline().strip() for _ in range(lines)}
            process.kill()
            promised |= set(process.stdout.read().split())
        assert promised <= {booking.id for booking in planner.Calendar("calendar.json").bookings()}
    assert len(promised) >= 14


def test_a_failed_write_changes_nothing(save, monkeypatch):
    save("calendar.json", before := one_link(5))
    monkeypatch.setattr(os, "fsync", lambda _: (_ for _ in ()).throw(OSError(28, "No space left")))
    with pytest.raises(planner.InputError, match="No space left"):
        planner.Calendar("calendar.json").book(planner.Demand("b", "A", "B", 1, duration=1))
    assert Path("calendar.json").read_text() == before


TEAM = 61000
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can act as two users")


@contextmanager
def acting_as(user):
    """Be a user who has a group of their own, and is in the team's as well."""
    groups, group, umask = os.getgroups(), os.getegid(), os.umask(0o077)
    os.setgroups([TEAM])
    os.setegid(user)
    os.seteuid(user)
    try:
        yield
    finally:
        os.seteuid(0)
        os.setegid(group)
        os.setgroups(groups)
        os.umask(umask)


@pytest.fixture
def shared_calendar():
    """A calendar that only the team may read and write."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "calendar.json")
        path.write_text(one_link(5))
        book(path)  # The users may not be able to read the code that this imports.
        path.with_suffix(".json.lock").unlink(missing_ok=True)
        for place, mode in ((folder, 0o770), (path, 0o660)):
            os.chown(place, 0, TEAM)
            os.chmod(place, mode)
        yield path


def book(path, **options):
    return planner.Calendar(path).book(planner.Demand("b", "A", "B", 1, duration=1), rename=True, **options)


@as_root
def test_two_users_book_on_one_calendar(shared_calendar):
    for user in (61001, 61002, 61001):
        with acting_as(user):
            book(shared_calendar)
    status = shared_calendar.stat()
    assert (status.st_gid, stat.S_IMODE(status.st_mode)) == (TEAM, 0o660)
    assert len(planner.Calendar(shared_calendar).bookings()) == 4


@as_root
def test_a_lock_file_that_is_closed_to_the_user_is_named(shared_calendar):
    shared_calendar.with_suffix(".json.lock").touch(0o644)
    with acting_as(61002), pytest.raises(planner.InputError, match=r"calendar\.json\.lock: .* Delete this file"):
        book(shared_calendar)


def test_a_stop_ends_the_wait_for_the_lock(save):
    stop = threading.Event()
    stop.set()
    with FileLock(save("calendar.json", one_link(5)) + ".lock"), pytest.raises(planner.InputError, match="its lock"):
        book("calendar.json", stop=stop)


def test_book_list_preempt_and_cancel_at_the_terminal(save):
    document = json.loads(resources.files("planner.instances").joinpath("calendar.json").read_text())
    save("c.json", json.dumps(document | {"owner": "kept"}))

    def run(words):
        return CliRunner().invoke(main, ["reserve", "c.json", *words.split()])

    request = "--from Bern --to Lugano --bandwidth 80 --start 2027-03-27T23:10 --end 2027-03-28T01:00"
    assert "Booked as booking-2: Bern > Basel > Zurich > Lugano" in run(f"{request} --book -o plan.json").stdout
    assert CliRunner().invoke(main, ["check", "c.json", "--plan", "plan.json"]).exit_code == 0
    listed = json.loads(run("--list --json").stdout)["bookings"][1]
    assert (listed["nodes"], listed["start"], listed["end"]) == (["Bern", "Basel", "Zurich", "Lugano"], 10, 14)
    assert run(f"{request} --book").exit_code == 3
    assert "Preempted: booking-2." in run(f"{request} --book --id urgent --priority 1 --preempt").stdout
    assert "exists" in run(f"{request} --book --id urgent").stderr
    assert "Did you mean 'urgent'" in run("--cancel urgnt").stderr
    assert run("--from Basel --to Lugano --volume 500 --book --id bulk").exit_code == 0
    assert "bulk" in run("--list").stdout
    assert [run(f"--cancel {name}").exit_code for name in ("urgent", "bulk")] == [0, 0]
    after = json.loads(Path("c.json").read_text())
    assert (after["owner"], after["demands"]) == ("kept", document["demands"])
    assert [link.get("reserved", []) for link in after["links"]] == [
        link.get("reserved", []) for link in document["links"]
    ]
