"""The folder of a batch: a result file for each instance, the summary, and the records by which a batch resumes.

A finished job leaves a record in ``.done``, with its entry and a checksum. That covers the planner's version, the
command, the options, the input files and the result, so a change to any of them makes `resume` run the job again.
"""

import hashlib
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

import msgspec

from planner.experiments.batch_jobs import Entry, Job, Outcome, result_file_name
from planner.formats.files import Packed, PathLike, write_files
from planner.formats.results import results_csv
from planner.problem.errors import InputError

_SUMMARY = "summary.csv"
_RECORDS = ".done"


class BatchFolder:
    """The files in one folder, which is made if need be. Whatever cannot be written raises an `InputError`."""

    def __init__(self, path: PathLike) -> None:
        self._path = Path(path)
        try:
            (self._path / _RECORDS).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{self._path}: the folder cannot be made: {error.strerror}. Choose another.") from None

    def require_spared(self, inputs: Iterable[str], names: Iterable[str]) -> None:
        """Refuse an input that the summary, or the result of one of the instances `names`, would replace."""
        outputs = {self._result_file(name).resolve() for name in names}
        outputs.add((self._path / _SUMMARY).resolve())
        for file in inputs:
            if Path(file).resolve() in outputs:
                raise InputError(
                    f"{file}: this is an input too, and would be lost. Choose another folder for the results."
                )

    def store(self, job: Job, outcome: Outcome) -> None:
        """Write a job's result, with its record if it is finished. If it has no result, remove any old one."""
        result_file = self._result_file(job.name)
        if outcome.entry.result is None:
            _remove_old_result(result_file)
            return
        files = {result_file: outcome.result}
        if outcome.is_finished:
            record = (_checksum(job, outcome.result), outcome.entry)
            files[self._record_file(job.name)] = msgspec.json.encode(record)
        write_files(files)

    def finished_entry(self, job: Job) -> Entry | None:
        """Return the entry that an earlier run of the same job left, or None if the job must be run."""
        try:
            record = self._record_file(job.name).read_bytes()
            checksum, entry = msgspec.json.decode(record, type=tuple[str, Entry])
            result = self._result_file(job.name).read_bytes()
        except (OSError, msgspec.MsgspecError):
            return None
        return entry if checksum == _checksum(job, result) else None

    def write_summary(self, entries: Sequence[Entry]) -> None:
        """Write ``summary.csv``, with a row for each entry."""
        write_files({self._path / _SUMMARY: results_csv(entries, {})})

    def _result_file(self, name: str) -> Path:
        return self._path / result_file_name(name)

    def _record_file(self, name: str) -> Path:
        return self._path / _RECORDS / result_file_name(name)


def _remove_old_result(file: Path) -> None:
    try:
        file.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{file}: the old result cannot be removed: {error.strerror}. Delete it.") from None


def _checksum(job: Job, result: bytes) -> str:
    inputs = [_fingerprint(file) for file in job.files]
    description = repr((version("rain-planner"), job.command, sorted(job.options.items()), inputs))
    return hashlib.sha256(description.encode() + result).hexdigest()


def _fingerprint(file: Packed | str) -> str:
    """Return the hash of a file's content, or the name of a built-in input."""
    return file if isinstance(file, str) else hashlib.sha256(file.data).hexdigest()
