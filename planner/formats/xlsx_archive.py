"""What is done to the zip archive of an ``.xlsx`` workbook before its sheets are read."""

import io
import re
import zipfile
import zlib
from typing import IO

from planner.formats.files import CHUNK_BYTES, MOST_BYTES
from planner.problem.errors import InputError, quoted

MOST_CELLS = 30_000_000
_CHUNK_OVERLAP = 300  # bytes, so that no reference is lost between two chunks
# The column's letters and the row's number, in the tag of a cell or a row.
_REFERENCE = re.compile(rb"""<(?:\w+:)?(?:c|row)\s[^>]{0,200}?\br=["']([A-Z]{0,7})([0-9]{1,12})""")
_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|[<:]f[ />]""")
# A cell's tag up to its type, if that is "e".
_ERROR = re.compile(rb"""(<(?:\w+:)?c\s[^>]{0,200}?\bt=["'])e(?=["'])""")
# A cell with a formula and no value: its namespace's prefix, its reference, and the formula.
_NO_RESULT = re.compile(
    rb"""<((?:\w+:)?)c\s(?![^>]{0,200}\bt=["']str)[^>]{0,200}?\b(r=["']\w+["'])[^>]{0,200}>"""
    rb"<\1f\b[^>]{0,200}?(?:/>|>([^<]*)</\1f>)(?:<\1v ?/>|<\1v></\1v>)?</\1c>"
)


def hold_limits(data: bytes, name: str) -> None:
    """Refuse an archive that is damaged, is no workbook, or is too large.

    The reader unpacks everything, and lays each sheet out in full from its first cell to its last.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(f"{name}: unpacked, the file is over the limit of 512 MB. Split it.")
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(f"{name}: this archive is no Excel workbook. Unpack it, or save it as .xlsx.")
            for member in archive.infolist():
                with archive.open(member) as file:
                    cells = _cells_spanned(file)
                if cells > MOST_CELLS:
                    raise InputError(
                        f"{name}: a sheet spans more than the limit of {MOST_CELLS:,} cells. Delete stray ones."
                    )
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise InputError(f"{name}: the archive is damaged or locked ({quoted(error)}). Save it again.") from None


def with_faults_as_text(data: bytes) -> bytes:
    """Return the archive with each error, such as #REF!, and each formula with no saved result turned into text.

    The reader would take them for empty cells.
    """
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        mended = {}
        for member in archive.namelist():
            if not member.startswith("xl/worksheets/"):
                continue
            xml = archive.read(member)
            if _ERROR_OR_FORMULA.search(xml):
                xml = _ERROR.sub(rb"\1str", xml)
                mended[member] = _NO_RESULT.sub(rb'<\1c \2 t="str"><\1v>=\3</\1v></\1c>', xml)
        if not mended:
            return data
        out = io.BytesIO()
        with zipfile.ZipFile(out, "w") as copy:
            for member in dict.fromkeys(archive.namelist()):
                copy.writestr(member, mended.get(member) or archive.read(member))
    return out.getvalue()


def _cells_spanned(file: IO[bytes]) -> int:
    """Return the number of cells up to the last row and the last column that a sheet's XML refers to."""
    last_row = 0
    last_column = 1
    overlap = b""
    while chunk := file.read(CHUNK_BYTES):
        references = _REFERENCE.findall(overlap + chunk)
        for digits in {digits for _, digits in references}:
            last_row = max(last_row, int(digits))
        for letters in {letters for letters, _ in references}:
            last_column = max(last_column, _column_number(letters))
        overlap = chunk[-_CHUNK_OVERLAP:]
    return last_row * last_column


def _column_number(letters: bytes) -> int:
    """Return 1 for A, 26 for Z, 27 for AA, and so on."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number
