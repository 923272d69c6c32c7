"""`batch`: many instances through one planning command, with a result file for each."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from pathlib import PurePath
from threading import Event
from typing import Any

from msgspec.structs import replace

from planner.experiments.batch_folder import BatchFolder
from planner.experiments.batch_jobs import Entry, Job, Outcome, require_known_options, run_job, selection_in
from planner.formats.files import Packed, PathLike, read_bytes
from planner.formats.grouping import group_files
from planner.formats.inputs import is_built_in
from planner.formats.reading import load
from planner.problem.errors import InputError
from planner.runtime.executor import Executor
from planner.runtime.jobs import Lost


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
    """Run `command` on each instance, with one core for each, and put the results and ``summary.csv`` in `folder`.

    Args:
        inputs: The instances' files. One of demands goes with the network of the same name, or with the only one.
        folder: Where the results go. It is made if it does not exist.
        command: ``solve``, ``diagnose``, ``expand``, ``schedule``, ``rwa``, ``failures`` or ``igp``.
        network: The files of one network. Each input is then a file of demands for it.
        resume: Keep each result in `folder` that is whole, and whose files and options have not changed.
        workers: How many local processes to run. By default, one a core.
        scheduler: The address of a Dask cluster to run on instead.
        stop: Once it is set, no more instances start. Those that run keep their best, which `resume` runs again.
        on_progress: Called as each instance ends, with how many are done and how many there are.
        **options: The command's own, or those of `read`.

    Returns:
        An `Entry` for each instance. One that cannot be read or planned has the status ``error``, and stops no other.

    Raises:
        InputError: If the command, an option's name, the network or the folder is not valid. If the cluster or the
            disk fails on the way, the error's `result` is the list of entries.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     [(entry.result, entry.status) for entry in batch(["example:triangle"], folder)]
    [('example-triangle.json', 'feasible')]
    """
    require_known_options(command, options)
    selection = selection_in(options)
    executor = Executor(workers, scheduler, stop)
    files = list(dict.fromkeys(map(str, inputs)))
    network_files = [str(file) for file in network]
    if network:
        # A bad network is refused once, and not for each instance.
        load(network, lambda note: None, encoding=options.get("encoding"), selection=selection)
    instances = _files_by_instance(files, network_files, options)
    results = BatchFolder(folder)
    results.require_spared([*files, *network_files], instances)

    entries: dict[str, Entry] = {}
    jobs = []
    read_once = cache(_packed)
    for name, own_files in instances.items():
        try:
            contents = tuple(map(read_once, own_files))
        except InputError as error:
            entries[name] = Entry(name, "error", note=str(error))
            continue
        job = Job(name, contents, replace_demands=bool(network), command=command, options=options)
        finished = results.finished_entry(job) if resume else None
        if finished is None:
            jobs.append(job)
        else:
            entries[name] = finished

    try:
        for position, outcome in executor.run(run_job, jobs):
            job = jobs[position]
            entries[job.name] = _store(results, job, outcome, executor.fail)
            if on_progress:
                on_progress(len(entries), len(instances))
    finally:  # Even a second Ctrl-C leaves a summary of the results in the folder.
        summary = [entries.get(name) or Entry(name, "unknown", note="the batch ended first") for name in instances]
        try:
            results.write_summary(summary)
        except InputError as error:
            executor.fail(str(error))
    return executor.finish(summary)


def _files_by_instance(files: list[str], network_files: list[str], options: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return each instance's files, by its name. A file that belongs to none stands alone, and its error says why."""
    groups: Iterable[list[str]]
    if network_files:
        groups = [[*network_files, file] for file in files]
    else:
        bare_too = bool(options.get("all_pairs"))
        reading: dict[str, Any] = {"selection": selection_in(options), "encoding": options.get("encoding")}
        groups = group_files(files, bare_too=bare_too, tolerant=True, **reading).values()
    by_last_file = {group[-1]: group for group in groups}
    return dict(zip(_instance_names(by_last_file), by_last_file.values(), strict=True))


def _instance_names(files: Iterable[str]) -> list[str]:
    """Return each file's stem, with a number where it repeats. Some file systems ignore letter case, so this does."""
    names = []
    taken = set()
    for file in files:
        path = PurePath(file.replace(":", "-").removesuffix(".gz"))
        stem = path.stem.removesuffix(".demands") or "result"
        name = stem
        number = 1
        while name.casefold() in taken:
            number += 1
            name = f"{stem}-{number}"
        taken.add(name.casefold())
        names.append(name)
    return names


def _packed(file: str) -> Packed | str:
    """Return a file with its content. A built-in input stays a name, since every worker has it."""
    return file if is_built_in(file) else Packed(file, read_bytes(file))


def _store(results: BatchFolder, job: Job, outcome: Outcome | Lost, on_error: Callable[[str], None]) -> Entry:
    """Store what a job has given, and return its entry for the summary."""
    if isinstance(outcome, Lost):
        outcome = Outcome(Entry(job.name, "error", note=str(outcome)))
    try:
        results.store(job, outcome)
    except InputError as error:
        on_error(str(error))
        return replace(outcome.entry, result=None, note=str(error))
    return outcome.entry
