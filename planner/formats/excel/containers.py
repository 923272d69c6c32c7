"""What a zip archive or an OLE compound file holds. Workbooks come in both, and so do other documents."""

import io
import zipfile
from collections.abc import Collection, Mapping

from planner.formats.files import MOST_BYTES
from planner.problem.errors import InputError

ZIP_SIGNATURE = b"PK\x03\x04"
OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
XLSX_PART = "xl/workbook.xml"

_EXPORT = "which cannot be read. Export its tables as CSV or .xlsx."
_SAVE_AS = "which cannot be read. Save it as .xlsx."
_LOCKED = "which is locked by a password. Save it without one."
# By a member that only such a file has.
_OTHER_ARCHIVES = {
    "xl/workbook.bin": f"a binary Excel workbook (.xlsb), {_SAVE_AS}",
    "word/document.xml": f"a Word document, {_EXPORT}",
    "ppt/presentation.xml": f"a PowerPoint presentation, {_EXPORT}",
    "visio/document.xml": f"a Visio drawing, {_EXPORT}",
    "Index/Document.iwa": f"a document of Apple's Numbers, Pages or Keynote, {_EXPORT}",
    "doc.kml": f"a map of Google Earth (.kmz), {_EXPORT}",
}
_OTHER_COMPOUND_FILES = {
    "EncryptedPackage": f"an Office document, {_LOCKED}",
    "WordDocument": f"a Word document, {_EXPORT}",
    "PowerPoint Document": f"a PowerPoint presentation, {_EXPORT}",
    "VisioDocument": f"a Visio drawing, {_EXPORT}",
    "__properties_version1.0": "an Outlook message. Save its attachments, and pass those.",
}
_OPEN_DOCUMENT = b"application/vnd.oasis.opendocument."
_OTHER_OPEN_DOCUMENTS = {
    "text": f"an OpenDocument text, {_EXPORT}",
    "presentation": f"an OpenDocument presentation, {_EXPORT}",
    "graphics": f"an OpenDocument drawing, {_EXPORT}",
}
_WORKBOOK_STREAMS = ("Workbook", "Book")  # since Excel 97, and before it


def workbook_archive(data: bytes, name: str) -> zipfile.ZipFile:
    """Return the archive of an ``.xlsx`` or ``.ods`` workbook. Any other is refused as what it is."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
        raise InputError(f"{name}: unpacked, the file is over the limit of 512 MB. Split it.")
    members = archive.namelist()
    if XLSX_PART in members:
        return archive
    media_type = archive.read("mimetype") if "mimetype" in members else b""
    kind = media_type.removeprefix(_OPEN_DOCUMENT).strip().decode(errors="replace")
    if kind.startswith("spreadsheet"):
        if "META-INF/manifest.xml" in members and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise InputError(f"{name}: this is an OpenDocument spreadsheet, {_LOCKED}")
        return archive
    _refuse_known([*members, kind], _OTHER_ARCHIVES | _OTHER_OPEN_DOCUMENTS, name)
    raise InputError(f"{name}: this zip archive is no Excel workbook. Unpack it, and pass the files in it.")


def workbook_stream(data: bytes, name: str) -> bytes:
    """Return the records of an ``.xls`` workbook. Any other compound file is refused as what it is."""
    from olefile import OleFileIO

    with OleFileIO(io.BytesIO(data)) as file:
        for stream in _WORKBOOK_STREAMS:
            if file.exists(stream):
                records: bytes = file.openstream(stream).read()
                return records
        _refuse_known([path[0] for path in file.listdir()], _OTHER_COMPOUND_FILES, name)
    raise InputError(f"{name}: this OLE compound file is no Excel workbook. Export its tables as CSV or .xlsx.")


def _refuse_known(members: Collection[str], kinds: Mapping[str, str], name: str) -> None:
    for member, kind in kinds.items():
        if member in members:
            raise InputError(f"{name}: this is {kind}")
