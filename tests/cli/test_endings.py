import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

import planner
from planner.cli.main import main
from planner.routing import solving

SOLVE = ["solve", "example:triangle"]
REQUEST = "--from Bern --to Lugano --bandwidth 1 --duration 1"


def failing_with(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.fixture(autouse=True)
def no_traceback_asked_for(monkeypatch):
    monkeypatch.delenv("PLANNER_TRACEBACK", raising=False)


@pytest.mark.parametrize("error", [KeyError("x"), EOFError(), RuntimeError("two\nlines"), RecursionError()], ids=repr)
def test_an_unexpected_error_is_one_line_that_calls_it_a_bug(error, monkeypatch, caplog):
    monkeypatch.setattr(solving, "solve", failing_with(error))
    run = CliRunner().invoke(main, SOLVE)
    (message,) = run.stderr.splitlines()
    assert run.exit_code == 1
    assert f"This is a bug in the planner ({type(error).__name__}" in message
    # The fixture `refusals` fails every other test in which this is logged.
    assert ["This is a bug" in record.getMessage() for record in caplog.records] == [True]
    caplog.clear()


def test_the_traceback_can_be_asked_for(monkeypatch):
    monkeypatch.setattr(solving, "solve", failing_with(error := KeyError("x")))
    assert CliRunner().invoke(main, SOLVE, env={"PLANNER_TRACEBACK": "1"}).exception is error


@pytest.mark.parametrize(
    ("error", "code", "words"),
    [
        (MemoryError(), 2, "not enough memory"),
        (OSError(errno.EMFILE, "Too many open files", "x.csv"), 2, "x.csv: the system reports: Too many open files"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_what_is_no_bug_has_a_message_of_its_own(error, code, words, monkeypatch):
    monkeypatch.setattr(solving, "solve", failing_with(error))
    run = CliRunner().invoke(main, SOLVE)
    assert run.exit_code == code
    assert words in run.stderr


@pytest.mark.parametrize("words", ["--help", "convert example:triangle", "reserve example:calendar --list"])
def test_a_closed_pipe_is_no_bug(words):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "planner", *words.split()]
    run = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, timeout=120)
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, "Note: the output is cut short, because its reader closed the pipe.\n")


@pytest.fixture
def full_disk(save, monkeypatch):
    """A folder with a calendar and a plan, in which no file whose name begins with ``full`` can be written."""
    planner.write(planner.read("example:calendar"), "calendar.json")
    planner.write_plan(triangle := planner.read("example:triangle"), planner.solve(triangle), "plan.json")
    move = os.replace

    def move_unless_full(source, target):
        if Path(target).name.startswith("full"):
            raise OSError(errno.ENOSPC, "No space left on device")
        move(source, target)

    monkeypatch.setattr(os, "replace", move_unless_full)


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        ("solve example:triangle -o full.csv", "Feasible"),
        ("solve example:triangle --report full.html --json", '"routes"'),
        ("diagnose example:bottleneck -o full.json", "Infeasible"),
        ("expand example:triangle --apply full.json --json", '"additions"'),
        ("schedule example:calendar -o full.json --json", '"routes"'),
        (f"reserve example:calendar {REQUEST} -o full.json", "Available"),
        ("rwa example:triangle --all-pairs -o full.json --json", '"wavelength"'),
        ("route example:backbone --from Dublin --to Vienna -o full.json", "Route: Dublin"),
        ("failures example:triangle -o full.csv", "single failures"),
        ("failures example:triangle --report full.html", "single failures"),
        ("check example:triangle --plan plan.json -o full.json --json", '"valid": true'),
        ("compare example:triangle --methods greedy --report full.html", "greedy"),
        ("simulate routing example:triangle --load 1 --requests 12 --workers 1 --plot full.svg", "blocking"),
        ("simulate routing example:triangle --load 1 --requests 12 --workers 1 --report full.html", "blocking"),
        ("islands example:triangle -o full.json", "3 nodes"),
        ("convert example:triangle -o full.csv", '"links"'),
        ("generate -o full.json", '"links"'),
    ],
)
def test_the_result_is_shown_although_its_file_cannot_be_written(words, shown, full_disk):
    run = CliRunner().invoke(main, words.split())
    assert run.exit_code == 2
    assert shown in run.stdout
    assert "planner check" not in run.stdout
    assert "cannot be written: No space left" in run.stderr.splitlines()[-1]
    assert sorted(os.listdir()) == ["calendar.json", "plan.json"]


def test_one_file_that_cannot_be_written_does_not_cost_the_other(full_disk):
    assert CliRunner().invoke(main, [*SOLVE, "-o", "full.json", "--report", "page.html"]).exit_code == 2
    assert Path("page.html").exists()


def test_a_booking_is_told_although_its_file_cannot_be_written(full_disk):
    run = CliRunner().invoke(main, f"reserve calendar.json {REQUEST} --book --id mine -o full.json --json".split())
    assert run.exit_code == 2
    assert json.loads(run.stdout)["routes"][0]["demand"] == "mine"
    assert "booking 'mine' is made" in run.stderr
    assert "mine" in [booking.id for booking in planner.Calendar("calendar.json").bookings()]
