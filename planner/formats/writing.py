"""Writing an instance in the format that the file's ending names."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from planner.formats import csv_instance, native, workbook
from planner.formats.files import PathLike, write_files
from planner.problem.errors import InputError, InputNote, quoted
from planner.problem.instance import TIME_SETTINGS, Instance

T = TypeVar("T")

# A writer returns the content of each of its files, by what it adds to the name.
INSTANCE_WRITERS: dict[str, Callable[[Instance], dict[str, bytes]]] = {
    ".json": native.write,
    ".csv": csv_instance.write,
    ".xlsx": lambda instance: {
        "": workbook.write({part[1:]: table for part, table in csv_instance.write(instance).items()})
    },
}


def write(instance: Instance, path: PathLike) -> list[Path]:
    """Write ``.json``, ``.csv`` or ``.xlsx``, atomically, and return the files.

    ``x.csv`` becomes ``x.links.csv`` and ``x.demands.csv``, and ``x.nodes.csv`` if the nodes need it.
    """
    files = instance_files(instance, path, lambda note: warnings.warn(note, InputNote, stacklevel=4))
    write_files(files)
    return list(files)


def instance_files(instance: Instance, path: PathLike, note: Callable[[str], None]) -> dict[Path, bytes]:
    """The files that `write` would write."""
    path = Path(path)
    writer = by_ending(INSTANCE_WRITERS, path)
    if writer is not native.write:
        require_csv_names(instance)
        for name in TIME_SETTINGS:
            if (value := getattr(instance, name)) is not None:
                note(f"{path}: CSV has no place for the {name}, {value}. JSON keeps it.")
    return {path.with_stem(path.stem + part): data for part, data in writer(instance).items()}


def by_ending(writers: Mapping[str, T], path: PathLike) -> T:
    """The writer for a file's ending."""
    ending = Path(path).suffix.lower()
    if ending not in writers:
        raise InputError(f"{path}: the ending {quoted(ending)} names no format. Use {' or '.join(writers)}.")
    return writers[ending]


def require_csv_names(instance: Instance) -> None:
    """Refuse ids that would not come back from CSV as they are."""
    for name in (record.id for records in (instance.nodes, instance.links, instance.demands) for record in records):
        if name != name.strip() or "\r" in name or "\0" in name:
            raise InputError(f"CSV cannot keep the white space of id {quoted(name)}. Write JSON.")
