"""Reading text from files, and writing files whole or not at all."""

import codecs
import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path

from planner.problem.errors import InputError

PathLike = str | os.PathLike[str]

MOST_BYTES = 512 * 2**20
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_PACKED = {b"\x1f\x8b": "Unpack it with gunzip.", b"PK\x03\x04": "Unpack it, or save its sheets as CSV."}


def read_text(path: PathLike, note: Callable[[str], None]) -> str:
    """The text of a file, with plain line ends."""
    too_large = InputError(f"{path}: the file is over the limit of 512 MB. Split it.")
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > MOST_BYTES:
                raise too_large
            data = bytearray()
            while chunk := file.read(2**24):
                data += chunk
                if len(data) > MOST_BYTES:
                    raise too_large
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    return decode(bytes(data), str(path), note)


def decode(data: bytes, name: str, note: Callable[[str], None]) -> str:
    """Text from UTF-8, UTF-16 or UTF-32; anything else is taken as Windows-1252, with a note."""
    for start, remedy in _PACKED.items():
        if data.startswith(start):
            raise InputError(f"{name}: the file is compressed. {remedy}")
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    if marked is None and data[:4].count(0) == 2:
        marked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        text = data.decode("cp1252", errors="replace")
        if marked or "\ufffd" in text:
            raise InputError(f"{name}:{line}: this is not valid text. Save the file as UTF-8.") from None
        note(f"{name}:{line}: not UTF-8, so read as Windows-1252. If names look wrong, save it as UTF-8.")
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file. Save it as CSV or JSON, in UTF-8.")
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\r\n", "\n")
    return text if "\n" in text else text.replace("\r", "\n")


def require_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, before any work is spent on it."""
    folder = Path(os.path.realpath(path)).parent
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder. Name a file.")
    if not os.path.isdir(folder):
        raise InputError(f"{path}: its folder does not exist. Create it first.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path}: its folder cannot be written. Choose another.")


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all files aside, then move each into place. A failure to write leaves the old files as they were."""
    staged: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            require_writable(path)
            target = Path(os.path.realpath(path))
            aside = target.with_name(f".planner-{secrets.token_hex(6)}.tmp")
            with open(aside, "xb") as file:
                staged[target] = aside
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, aside)
        for path, aside in staged.items():
            os.replace(aside, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from None
    finally:
        for aside in staged.values():
            aside.unlink(missing_ok=True)
