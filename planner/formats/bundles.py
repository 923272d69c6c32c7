"""The files of a folder or of a tar archive, as SNDlib hands out a series. Only ``--periods`` takes them."""

import io
import os
import re
import tarfile
from pathlib import PurePosixPath

from planner.formats.files import MOST_BYTES, Packed, read_bytes
from planner.problem.errors import InputError

_TAR_SIGNATURE_AT = 257
_TAR_SIGNATURE = b"ustar"
_DIGITS = 20  # to which the numbers in a name are padded for sorting
_NO_DATA = re.compile(r"[.~]|(readme|licen[cs]e)\b|(thumbs\.db|desktop\.ini)$", re.IGNORECASE)


def is_archive(data: bytes) -> bool:
    """Return whether unzipped data is a tar archive."""
    return data.startswith(_TAR_SIGNATURE, _TAR_SIGNATURE_AT)


def folder_files(folder: str) -> list[Packed]:
    """Return the files in a folder, in the order of their names. Hidden ones and a README are left out."""
    try:
        names = [entry.path for entry in os.scandir(folder) if not _NO_DATA.match(entry.name)]
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}. Check the path.") from None
    return _in_order([Packed(name, read_bytes(name)) for name in names], folder)


def archive_files(data: bytes, name: str) -> list[Packed]:
    """Return the files of an archive likewise. Nothing is unpacked to the disk."""
    files = []
    try:
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            members = [member for member in archive if not _NO_DATA.match(PurePosixPath(member.name).name)]
            if sum(member.size for member in members) > MOST_BYTES:
                raise InputError(f"{name}: unpacked, the file is over the limit of 512 MB. Split it.")
            for member in members:
                if (content := archive.extractfile(member)) is not None:
                    files.append(Packed(f"{name}/{member.name.removeprefix('./')}", content.read()))
    except (tarfile.TarError, KeyError, RecursionError):
        raise InputError(f"{name}: the archive is damaged or cut off. Get it again.") from None
    return _in_order(files, name)


def _in_order(files: list[Packed], name: str) -> list[Packed]:
    """Return the files by name, with ``hour 2`` before ``hour 10``."""
    if not files:
        raise InputError(f"{name}: there is no file in it. Put one in for each period.")
    return sorted(files, key=lambda file: re.sub("[0-9]+", lambda digits: digits[0].zfill(_DIGITS), file.name))
