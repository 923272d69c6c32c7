"""One instance of a batch: what a worker is given, what it does, and what it hands back."""

import inspect
from collections.abc import Mapping
from threading import Event
from typing import Any, NamedTuple

from msgspec import Struct

import planner
from planner.engine.options import BATCH_COMMANDS, require_one_of
from planner.formats.files import Packed
from planner.formats.plans import plan_json
from planner.formats.reading import load
from planner.formats.results import results_json
from planner.formats.selection import Selection, to_selection
from planner.problem.conditions import conditions_for
from planner.problem.errors import InputError, quoted
from planner.problem.instance import TIME_SETTINGS, Instance
from planner.problem.numbers import Number
from planner.problem.one_way import one_way
from planner.problem.plan import Plan
from planner.problem.services import all_demands

_READING_OPTIONS = ("capacity", "scale", "link_model", "encoding")
_SELECTION_OPTIONS = ("columns", "where", "sheets", "layer", "periods")


class Entry(Struct, frozen=True):
    """One instance of a batch, as a row of ``summary.csv`` has it. A figure that does not apply is None.

    Attributes:
        instance: Its name, which is made from that of its file.
        status: The answer's status, or ``error`` if it could not be planned.
        demands: How many demands it has.
        placed: How many of them have a route, or under IGP routing a path.
        value: The objective's value.
        bound: The value that no plan can beat.
        seconds: The time to the checked answer.
        result: The name of its result file in the batch's folder.
        note: The error, or the notes about its files.
    """

    instance: str
    status: str
    demands: int | None = None
    placed: int | None = None
    value: Number | None = None
    bound: Number | None = None
    seconds: float | None = None
    result: str | None = None
    note: str | None = None


class Job(NamedTuple):
    """An instance, and the command to run on it."""

    name: str
    files: tuple[Packed | str, ...]  # their content, so that a worker needs no disk; or the name of a built-in one
    replace_demands: bool  # the last file's demands take the place of any others
    command: str
    options: dict[str, Any]  # of the command, and of `read`


class Outcome(NamedTuple):
    """What a job has given."""

    entry: Entry
    result: bytes = b""  # the content of its result file
    is_finished: bool = False  # its search ran to its own end, and was not interrupted


def result_file_name(name: str) -> str:
    """Return the name of the file that holds the result of the instance `name`."""
    return f"{name}.json"


def require_known_options(command: str, options: Mapping[str, Any]) -> None:
    """Refuse a command that a batch cannot run, and an option that is neither the command's nor one of `read`."""
    require_one_of("command", command, BATCH_COMMANDS)
    own_options = inspect.signature(getattr(planner, command)).parameters
    unknown = options.keys() - {*own_options, *_READING_OPTIONS, *_SELECTION_OPTIONS, *TIME_SETTINGS}
    if unknown:
        raise InputError(f"command {command} has no option {quoted(min(unknown))}. Leave it out.")
    conditions_for(command, options.get("max_utilization"), options.get("down", ()))


def selection_in(options: Mapping[str, Any]) -> Selection:
    """Return the selection that a batch's options give."""
    return to_selection(*(options.get(name) for name in _SELECTION_OPTIONS))


def run_job(job: Job, stop: Event) -> Outcome:
    """Read and plan the job's instance on one core. Any error becomes an entry with the status ``error``."""
    try:
        return _plan(job, stop)
    except Exception as error:  # One bad file, or even a bug that it meets, must not stop the rest.
        return Outcome(Entry(job.name, "error", note=_explanation(error)))


def _plan(job: Job, stop: Event) -> Outcome:
    reading = {name: value for name, value in job.options.items() if name in _READING_OPTIONS}
    times = {name: job.options[name] for name in TIME_SETTINGS if name in job.options}
    options = {
        name: value for name, value in job.options.items() if name not in (*reading, *times, *_SELECTION_OPTIONS)
    }
    notes: list[str] = []
    reading["selection"] = selection_in(job.options)
    reading["routing"] = "igp" if job.command == "igp" else options.get("routing", "explicit")
    loaded = load(job.files, notes.append, **reading, times=times, last_demands_only=job.replace_demands)
    if not options.get("all_pairs"):
        loaded.require_demands()
    command = getattr(planner, job.command)
    with loaded.locating_errors():
        answer = command(loaded.instance, **options, workers=1, stop=stop)
    is_finished = not stop.is_set()
    if not is_finished:
        notes.append("The search was interrupted, so --resume runs it again.")
    if job.command == "failures":
        plan = answer.plan
        result = results_json(answer.failures, {"status": answer.status})
    else:
        plan = answer
        result = plan_json(plan)
    demands, placed = _counts(loaded.instance, plan)
    entry = Entry(
        instance=job.name,
        status=answer.status,
        demands=demands,
        placed=placed,
        value=plan.objective.value,
        bound=plan.objective.bound,
        seconds=plan.stats.seconds,
        result=result_file_name(job.name),
        note=" ".join(notes) or None,
    )
    return Outcome(entry, result, is_finished)


def _counts(instance: Instance, plan: Plan) -> tuple[int, int]:
    """Return how many demands there are, and how many are placed. Under IGP routing, all are that have a path."""
    if plan.follows_igp:
        demands = len(one_way(instance).demands)
        return demands, demands - len(plan.rejected)
    return len(all_demands(instance)), len({route.demand for route in plan.routes})


def _explanation(error: Exception) -> str:
    """Return what the summary says of an error, on one line."""
    if isinstance(error, InputError):
        return " ".join(error.lines())
    if isinstance(error, MemoryError):
        return "there is not enough memory. Use fewer workers, or a smaller input."
    if isinstance(error, OSError):
        return f"the system reports: {error}. Check the free space, permissions and limits."
    return f"This is a bug in the planner: {error!r}"
