"""`batch`: many instances through one planning command, with a result file for each."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path, PurePath
from threading import Event
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

import planner
from planner.engine.options import BATCH_COMMANDS, require_one_of
from planner.formats.files import Packed, PathLike, read_bytes, write_files
from planner.formats.grouping import group_files
from planner.formats.inputs import is_built_in
from planner.formats.plans import plan_json
from planner.formats.reading import load
from planner.formats.results import results_csv, results_json
from planner.problem.errors import InputError, quoted
from planner.problem.instance import TIME_SETTINGS
from planner.problem.numbers import Number
from planner.runtime.executor import Executor
from planner.runtime.jobs import Lost

_READING = ("capacity", "scale", "link_model", "encoding")
_LEDGER = ".done"


class Entry(msgspec.Struct, frozen=True):
    """One instance of a batch. Its `status` is ``error`` if it could not be planned, and `note` then says why."""

    instance: str
    status: str
    demands: int | None = None
    placed: int | None = None
    value: Number | None = None
    bound: Number | None = None
    seconds: float | None = None
    result: str | None = None
    note: str | None = None


class _Job(NamedTuple):
    """It carries its files' content, so that a worker needs no disk."""

    name: str
    files: tuple[Packed | str, ...]
    replace_demands: bool
    command: str
    options: dict[str, Any]


class _Outcome(NamedTuple):
    """An entry, the content of its result file, and whether its search ran to its own end."""

    entry: Entry
    result: bytes = b""
    is_finished: bool = False


def batch(
    inputs: Sequence[PathLike],
    folder: PathLike,
    *,
    command: str = "solve",
    network: Sequence[PathLike] = (),
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    stop: Event | None = None,
    on_progress: Callable[[int, int], None] | None = None,
    **options: Any,
) -> list[Entry]:
    """Run `command` on each instance, and put the results and ``summary.csv`` in `folder`.

    `options` are the command's own, or those of `read`.

    With a `network`, each input is a file of demands for it. With `resume`, a result is kept if it is whole, and its
    files and options have not changed. Each instance gets one core: of `workers` local processes, or of the cluster
    at `scheduler`. After a `stop`, the running instances keep their best, which `resume` does not take as finished.
    """
    require_one_of("command", command, BATCH_COMMANDS)
    if unknown := options.keys() - {
        *inspect.signature(getattr(planner, command)).parameters,
        *_READING,
        *TIME_SETTINGS,
    }:
        raise InputError(f"command {command} has no option {quoted(min(unknown))}. Leave it out.")
    executor, folder, files = Executor(workers, scheduler, stop), Path(folder), list(dict.fromkeys(map(str, inputs)))
    if network:
        load(network, lambda note: None, encoding=options.get("encoding"))
    groups = (
        {file: [*map(str, network), file] for file in files}
        if network
        else _groups(files, bool(options.get("all_pairs")))
    )
    names = _result_names(list(groups))
    try:
        (folder / _LEDGER).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made: {error.strerror}. Choose another.") from None
    written = {(folder / name).resolve() for name in [*(f"{name}.json" for name in names), "summary.csv"]}
    if clash := next((file for file in [*files, *map(str, network)] if Path(file).resolve() in written), None):
        raise InputError(f"{clash}: this is an input too, and would be lost. Choose another folder for the results.")
    entries, jobs, packed = dict[str, Entry](), list[_Job](), cache(_packed)
    for name, own in zip(names, groups.values(), strict=True):
        try:
            job = _Job(name, tuple(map(packed, own)), bool(network), command, options)
        except InputError as error:
            entries[name] = Entry(name, "error", note=str(error))
            continue
        if resume and (kept := _kept(folder, job)):
            entries[name] = kept
        else:
            jobs.append(job)
    try:
        for at, outcome in executor.run(_work, jobs):
            entries[jobs[at].name] = _keep(folder, jobs[at], outcome, executor.fail)
            if on_progress:
                on_progress(len(entries), len(names))
    finally:  # Even a second Ctrl-C leaves a summary of the results in the folder.
        summary = [entries.get(name) or Entry(name, "unknown", note="the batch ended first") for name in names]
        try:
            write_files({folder / "summary.csv": results_csv(summary, {})})
        except InputError as error:
            executor.fail(str(error))
    return executor.finish(summary)


def _keep(folder: Path, job: _Job, outcome: _Outcome | Lost, on_error: Callable[[str], None]) -> Entry:
    """Store what a job has given, and return its entry for the summary."""
    if isinstance(outcome, Lost):
        outcome = _Outcome(Entry(job.name, "error", note=str(outcome)))
    try:
        _store(folder, job, outcome)
    except InputError as error:
        on_error(str(error))
        return replace(outcome.entry, result=None, note=str(error))
    return outcome.entry


def _store(folder: Path, job: _Job, outcome: _Outcome) -> None:
    """Write a job's result, and if it is finished, the seal by which `resume` knows that."""
    result_file = folder / f"{job.name}.json"
    if outcome.entry.result is None:
        try:
            result_file.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{result_file}: the old result cannot be removed: {error.strerror}. Delete it.") from None
        return
    files = {result_file: outcome.result}
    if outcome.is_finished:
        files[folder / _LEDGER / result_file.name] = msgspec.json.encode((_seal(job, outcome.result), outcome.entry))
    write_files(files)


def _groups(files: list[str], bare_too: bool) -> dict[str, list[str]]:
    """The instances. A file that belongs to none stands alone, and its own error then says why."""
    return {own[-1]: own for own in group_files(files, bare_too=bare_too, tolerant=True).values()}


def _result_names(files: list[str]) -> list[str]:
    names: dict[str, str] = {}
    for file in files:
        name = stem = PurePath(file.replace(":", "-").removesuffix(".gz")).stem.removesuffix(".demands") or "result"
        number = 1
        while name.casefold() in names:
            name = f"{stem}-{(number := number + 1)}"
        names[name.casefold()] = name
    return list(names.values())


def _packed(file: str) -> Packed | str:
    return file if is_built_in(file) else Packed(file, read_bytes(file))


def _seal(job: _Job, result: bytes) -> str:
    contents = [file if isinstance(file, str) else hashlib.sha256(file.data).hexdigest() for file in job.files]
    return hashlib.sha256(
        repr((version("rain-planner"), job.command, sorted(job.options.items()), contents)).encode() + result
    ).hexdigest()


def _kept(folder: Path, job: _Job) -> Entry | None:
    with suppress(OSError, msgspec.MsgspecError):
        seal, entry = msgspec.json.decode((folder / _LEDGER / f"{job.name}.json").read_bytes(), type=tuple[str, Entry])
        if seal == _seal(job, (folder / f"{job.name}.json").read_bytes()):
            return entry
    return None


def _work(job: _Job, stop: Event) -> _Outcome:
    options, notes = dict(job.options), list[str]()
    reading, times = (
        {name: options.pop(name) for name in names if name in options} for names in (_READING, TIME_SETTINGS)
    )
    try:
        loaded = load(job.files, notes.append, **reading, times=times, last_demands_only=job.replace_demands)
        if not options.get("all_pairs"):
            loaded.require_demands()
        with loaded.locating_errors():
            answer = getattr(planner, job.command)(loaded.instance, **options, workers=1, stop=stop)
        is_finished = not stop.is_set()
        if job.command == "failures":
            plan, result = answer.plan, results_json(answer.failures, {"status": answer.status})
        else:
            plan, result = answer, plan_json(answer)
    except Exception as error:  # One bad file, or even a bug that it meets, must not stop the rest.
        return _Outcome(Entry(job.name, "error", note=_explained(error)))
    if not is_finished:
        notes.append("The search was interrupted, so --resume runs it again.")
    entry = Entry(
        instance=job.name,
        status=answer.status,
        demands=len(loaded.instance.demands),
        placed=len(plan.routes),
        value=plan.objective.value,
        bound=plan.objective.bound,
        seconds=plan.stats.seconds,
        result=f"{job.name}.json",
        note=" ".join(notes) or None,
    )
    return _Outcome(entry, result, is_finished)


def _explained(error: Exception) -> str:
    if isinstance(error, InputError):
        return " ".join(error.lines())
    if isinstance(error, MemoryError):
        return "there is not enough memory. Use fewer workers, or a smaller input."
    if isinstance(error, OSError):
        return f"the system reports: {error}. Check the free space, permissions and limits."
    return f"This is a bug in the planner: {error!r}"
