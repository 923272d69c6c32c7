"""The texts that inputs stand for: files, the sheets of workbooks, built-in examples and TopoHub's networks."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from importlib import import_module, resources
from typing import NamedTuple

from planner.formats import bundles
from planner.formats.decoding import decode
from planner.formats.draft import Draft
from planner.formats.excel import workbook
from planner.formats.excel.workbook_input import Workbooks
from planner.formats.files import Packed, PathLike, read_bytes, unzipped
from planner.formats.unread import refuse_binary
from planner.problem.errors import InputError, quoted

_EXAMPLES_PACKAGE = "planner.instances"


class NamedText(NamedTuple):
    """A file or a sheet, under the name that messages give it."""

    name: str
    text: str


def texts_of(inputs: Sequence[PathLike | Packed], draft: Draft, encoding: str | None) -> Iterator[NamedText]:
    """Yield the text of each file, and of each sheet that holds a table."""
    workbooks = Workbooks(draft)
    for given in inputs:
        for name, data in _unpacked(given, with_bundles=draft.selection.periods):
            refuse_binary(data, name)
            if workbook.recognizes(data):
                yield from map(NamedText._make, workbooks.texts(data, name))
            else:
                yield NamedText(name, decode(data, name, draft.notes.append, encoding))
    draft.faults += workbooks.faults()


def name_of(given: PathLike | Packed) -> str:
    """Return the name that messages give an input."""
    return given.name if isinstance(given, Packed) else os.fspath(given)


def is_built_in(path: str) -> bool:
    """Return whether an input is ``example:NAME`` or ``topohub:NAME``, rather than a file."""
    return path.startswith(("example:", "topohub:")) and not os.path.exists(path)


def example_names() -> list[str]:
    """Return the names that ``example:NAME`` takes."""
    return sorted(_example_files())


def _unpacked(given: PathLike | Packed, *, with_bundles: bool) -> Iterator[Packed]:
    """Yield the unzipped files of one input. `with_bundles`, a folder or a tar archive stands for the files in it."""
    is_folder = not isinstance(given, Packed) and os.path.isdir(given)
    if is_folder and not with_bundles:
        remedy = "Name its files, or if each is one period, give --periods."
        raise InputError(f"{name_of(given)}: cannot be read, since it is a folder. {remedy}")
    for name, packed in bundles.folder_files(name_of(given)) if is_folder else _files(given):
        data = unzipped(packed, name)
        if with_bundles and bundles.is_archive(data):
            yield from (Packed(own, unzipped(content, own)) for own, content in bundles.archive_files(data, name))
        else:
            yield Packed(name, data)


def _files(given: PathLike | Packed) -> list[Packed]:
    """Return the files of one input. Only an example may have several."""
    if isinstance(given, Packed):
        return [given]
    path = os.fspath(given)
    if not is_built_in(path):
        return [Packed(path, read_bytes(given))]
    scheme, _, name = path.partition(":")
    if scheme == "topohub":
        return [Packed(path, _from_topohub(name))]
    return _example(name)


def _example(name: str) -> list[Packed]:
    files = _example_files().get(name)
    if files is None:
        raise InputError(f"there is no example {quoted(name)}. Use one of {', '.join(example_names())}.")
    folder = resources.files(_EXAMPLES_PACKAGE)
    return [Packed(file, folder.joinpath(file).read_bytes()) for file in files]


def _example_files() -> dict[str, list[str]]:
    """Return the names of each example's files, by the example's name."""
    files: dict[str, list[str]] = {}
    for name in sorted(entry.name for entry in resources.files(_EXAMPLES_PACKAGE).iterdir()):
        if name.endswith((".json", ".csv")):
            files.setdefault(name.partition(".")[0], []).append(name)
    return files


def _from_topohub(name: str) -> bytes:
    """Return a network of TopoHub as node-link JSON."""
    try:
        if not re.fullmatch(r"[\w-]+(/[\w-][\w.-]*)+", name):
            raise KeyError(name)
        return json.dumps(import_module("topohub").get(name)).encode()
    except ImportError:
        raise InputError("topohub names need an extra. Install the planner with: pip install '.[topohub]'.") from None
    except (KeyError, OSError):
        raise InputError(f"topohub has no {quoted(name)}. Write a name like topohub:sndlib/germany50.") from None
