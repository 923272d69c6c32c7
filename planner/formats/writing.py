"""Writing an instance in the format that the file's ending names."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from planner.formats import native
from planner.formats.excel import workbook
from planner.formats.files import PathLike, write_files
from planner.formats.json_text import inline
from planner.formats.tables import csv_writer
from planner.problem.errors import InputError, InputNote, quoted
from planner.problem.instance import TIME_SETTINGS, Instance

T = TypeVar("T")


def _write_workbook(instance: Instance) -> dict[str, bytes]:
    """Return one file, with a sheet for each table of the CSV."""
    sheets = {part.removeprefix("."): table for part, table in csv_writer.write(instance).items()}
    return {"": workbook.write(sheets)}


# A writer returns the content of each of its files, by what it adds to the name.
INSTANCE_WRITERS: dict[str, Callable[[Instance], dict[str, bytes]]] = {
    ".json": native.write,
    ".csv": csv_writer.write,
    ".xlsx": _write_workbook,
}


def write(instance: Instance, path: PathLike) -> list[Path]:
    """Write an instance in the format that the ending of `path` names. A failure leaves old files as they were.

    Args:
        instance: What to write.
        path: It ends in ``.json``, ``.csv`` or ``.xlsx``. ``x.csv`` becomes ``x.links.csv`` and ``x.demands.csv``, and
            also ``x.nodes.csv`` if some node has no link or has more than an id. VPNs go to ``x.vpns.csv``. Beside CSV
            or Excel, the instance's `routes` and `recovery` go to ``x.routes.json``.

    Returns:
        The files that were written, which `read` takes together.

    Raises:
        InputError: If the ending names no format, the format cannot hold the instance, or a file cannot be written.

    Warns:
        InputNote: For each setting of time, and for any `segment_limits`, that CSV or Excel has no place for.

    >>> from tempfile import TemporaryDirectory
    >>> from planner import read
    >>> with TemporaryDirectory() as folder:
    ...     [file.name for file in write(read("example:triangle"), f"{folder}/x.json")]
    ['x.json']
    """
    files = instance_files(instance, path, lambda note: warnings.warn(note, InputNote, stacklevel=4))
    write_files(files)
    return list(files)


def instance_files(instance: Instance, path: PathLike, note: Callable[[str], None]) -> dict[Path, bytes]:
    """Return the content of each file that `write` would write, by its path."""
    path = Path(path)
    writer = by_ending(INSTANCE_WRITERS, path)
    if writer is not native.write:
        require_csv_names(instance)
        _require_csv_periods(instance)
        for name in TIME_SETTINGS:
            value = getattr(instance, name)
            if value is not None:
                note(f"{path}: CSV has no place for the {name}, {value}. JSON keeps it.")
        if instance.segment_limits is not None:
            note(f"{path}: CSV has no place for segment_limits, {inline(instance.segment_limits)}. JSON keeps them.")
    files = {path.with_stem(path.stem + part): data for part, data in writer(instance).items()}
    if writer is not native.write and (instance.routes or instance.recovery):
        files[path.with_name(f"{path.stem}.routes.json")] = native.write_routes(instance)
    return files


def by_ending(writers: Mapping[str, T], path: PathLike) -> T:
    """Return the writer for a file's ending."""
    ending = Path(path).suffix.lower()
    if ending not in writers:
        raise InputError(f"{path}: the ending {quoted(ending)} names no format. Use {' or '.join(writers)}.")
    return writers[ending]


def require_csv_names(instance: Instance) -> None:
    """Refuse ids that would not come back from CSV as they are."""
    for records in (instance.nodes, instance.links, instance.demands, instance.vpns):
        for record in records:
            name = record.id
            if name != name.strip() or "\r" in name or "\0" in name:
                raise InputError(f"CSV cannot keep the white space of id {quoted(name)}. Write JSON.")


def _require_csv_periods(instance: Instance) -> None:
    """Refuse the name of a period that would not come back from a heading as it is."""
    for name in instance.periods:
        if name != name.strip() or len(name.splitlines()) > 1 or "\0" in name:
            raise InputError(f"CSV cannot keep the white space of period {quoted(name)}. Write JSON.")
