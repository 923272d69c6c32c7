"""Reading files within a limit on their size, and writing them whole or not at all."""

import gzip
import io
import os
import secrets
import shutil
import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from planner.formats.decoding import decode
from planner.problem.errors import InputError

PathLike = str | os.PathLike[str]

MOST_BYTES = 512 * 2**20
CHUNK_BYTES = 2**22  # that are unpacked at a time
_READ_BYTES = 2**24  # that are read at a time
_GZIP_SIGNATURE = b"\x1f\x8b"


class Packed(NamedTuple):
    """A file that has been read already."""

    name: str
    data: bytes


def read_text(path: PathLike, note: Callable[[str], None]) -> str:
    """Return the text of a file, with plain line ends."""
    return decode(unzipped(read_bytes(path), str(path)), str(path), note)


def read_bytes(path: PathLike) -> bytes:
    """Return the content of a file, which may be a pipe."""
    too_large = InputError(f"{path}: the file is over the limit of 512 MB. Split it.")
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size > MOST_BYTES:
                raise too_large
            data = bytearray()
            while chunk := file.read(_READ_BYTES):
                data += chunk
                if len(data) > MOST_BYTES:
                    raise too_large
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    return bytes(data)


def unzipped(data: bytes, name: str) -> bytes:
    """Return what a gzip file holds, and any other file as it is."""
    if not data.startswith(_GZIP_SIGNATURE):
        return data
    try:
        # Measured first, so that a file which is too large is never held.
        with gzip.open(io.BytesIO(data)) as file:
            size = 0
            while chunk := file.read(CHUNK_BYTES):
                size += len(chunk)
                if size > MOST_BYTES:
                    raise InputError(f"{name}: unpacked, the file is over the limit of 512 MB. Split it.")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{name}: the gzip file is damaged or cut off. Get it again.") from None


def require_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, before any work is spent on it."""
    folder = Path(os.path.realpath(path)).parent
    if os.path.isdir(path):
        raise InputError(f"{path}: this is a folder. Name a file.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: this is a device or a pipe, which cannot be replaced. Name a file.")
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
                if target.exists():
                    _copy_permissions(target, aside)
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
        for path, aside in staged.items():
            os.replace(aside, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Choose another place.") from None
    finally:
        for aside in staged.values():
            with suppress(OSError):
                aside.unlink()
    for folder in {target.parent for target in staged}:
        _sync_folder(folder)


def _copy_permissions(old: Path, new: Path) -> None:
    """Keep a replaced file open to the same users: its mode and, where the system allows, its owners and ACL."""
    if hasattr(os, "chown"):
        status = old.stat()
        with suppress(OSError):  # Any member of the group may do this.
            os.chown(new, -1, status.st_gid)
        with suppress(OSError):  # Only root may do this.
            os.chown(new, status.st_uid, -1)
    shutil.copymode(old, new)
    with suppress(OSError):
        shutil.copystat(old, new)


def _sync_folder(folder: Path) -> None:
    """Make the new names outlast a power cut. Windows and some file systems cannot, and the files stand anyway."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
