import json
import os
import subprocess
import sys
from importlib import resources
from pathlib import Path

import pytest
from click.testing import CliRunner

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
