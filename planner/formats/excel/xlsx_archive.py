"""The looks of the sheets of an ``.xlsx`` workbook, from the XML in its archive.

Sheets are searched as bytes, and only for what they are known to have, so a plain one costs next to nothing.
"""

import posixpath
import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from html import unescape
from typing import IO
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import fromstring

from planner.formats.excel.containers import XLSX_PART
from planner.formats.excel.number_formats import NumberFormat, telling_format
from planner.formats.excel.sheet_looks import BUILT_IN_FORMATS, Flaw, Looks, Merge, column_letters, hold_cell_limit
from planner.formats.files import CHUNK_BYTES

_RELATIONSHIPS_PART = "xl/_rels/workbook.xml.rels"
_STYLES_PART = "xl/styles.xml"
_TRUE = ("1", "true")
_CHUNK_OVERLAP = 300  # bytes, so that no reference is lost between two chunks
_ROOT_WITHIN = 4000  # bytes

_IN_TAG = rb"[^>]{0,400}?"
_POSITION = rb"""\br="([A-Z]{1,3})([0-9]{1,12})\""""
# The column's letters and the row's number, in the tag of a cell or a row.
_REFERENCE = re.compile(rb"""<(?:\w+:)?(?:c|row)\s[^>]{0,200}?\br=["']([A-Z]{0,7})([0-9]{1,12})""")
_PREFIX = re.compile(rb"<(\w+:)worksheet\b")
_SINGLE_QUOTED = re.compile(rb"""(\s\w+=)'([^'"<>]*)'""")
_ROW_OR_CELL = re.compile(rb"<(row|c)(?=[\s/>])([^>]{0,400})>")
_UNPLACED = re.compile(rb"<(?:row|c)(?=[\s/>])(?!" + _IN_TAG + rb"\br=)")
_ATTRIBUTE = re.compile(rb'(\w+)="([^"]*)"')
_HIDDEN = rb'(?=%b\b(?:hidden="(?:1|true)"|(?:ht|width)="0"))' % _IN_TAG
_HIDDEN_ROW = re.compile(rb'<row\s%b%b\br="([0-9]{1,12})"' % (_HIDDEN, _IN_TAG))
_HIDDEN_COLUMNS = re.compile(rb"<col\s%b([^>]{0,400})>" % _HIDDEN)
_MERGE = re.compile(rb'<mergeCell\s+ref="([A-Z]{1,3})([0-9]{1,12}):([A-Z]{1,3})([0-9]{1,12})"')
_FORMULA = rb"\s*<f\b" + _IN_TAG + rb"(?:/>|>([^<]*)</f>)\s*"
_ERROR = re.compile(rb'<c\s(?=%b\bt="e")%b%b%b>(?:%b)?\s*<v>([^<]*)' % (_IN_TAG, _IN_TAG, _POSITION, _IN_TAG, _FORMULA))
# A formula whose result is missing, or is 0. An empty text is a result.
_NO_RESULT = re.compile(
    rb'<c\s(?!%b\bt="(?:str|b)")%b%b[^>]{0,400}>%b(?:<v ?/>|<v>(0?)</v>)?\s*</c>'
    % (_IN_TAG, _IN_TAG, _POSITION, _FORMULA)
)


def looks(archive: ZipFile, name: str) -> dict[str, Looks]:
    """Return the looks of each sheet, by its title. A sheet that is too large is refused."""
    for member in archive.infolist():
        with archive.open(member) as file:
            hold_cell_limit(_cells_spanned(file), name)
    book = fromstring(archive.read(XLSX_PART))
    # A program that writes formulas and cannot calculate them saves 0, and asks for this.
    zero_is_placeholder = any(setting.get("fullCalcOnLoad") in _TRUE for setting in book.iterfind("{*}calcPr"))
    formats = _formats_by_style(archive)
    return {
        title: _sheet_looks(_plain_xml(archive.read(part)), formats, zero_is_placeholder)
        for title, part in _sheet_parts(archive, book)
    }


def _sheet_parts(archive: ZipFile, book: Element) -> Iterator[tuple[str, str]]:
    """Yield each sheet's title, and the member that holds it."""
    members = {member.lower(): member for member in archive.namelist()}
    targets = {link.get("Id"): link.get("Target", "") for link in fromstring(archive.read(_RELATIONSHIPS_PART))}
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        target = targets.get(link, "").lower()
        part = target.lstrip("/") if target.startswith(("/", "xl/")) else posixpath.normpath(f"xl/{target}")
        if part in members:
            yield sheet.get("name", ""), members[part]


def _formats_by_style(archive: ZipFile) -> dict[bytes, NumberFormat]:
    """Return the formats that change how a number reads, by the number of the cell style."""
    if _STYLES_PART not in archive.namelist():
        return {}
    styles = fromstring(archive.read(_STYLES_PART))
    codes = {str(number): code for number, code in BUILT_IN_FORMATS.items()}
    for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[entry.get("numFmtId", "")] = entry.get("formatCode", "")
    formats = {}
    for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        if number_format := telling_format(codes.get(style.get("numFmtId", "0"), "")):
            formats[b"%d" % number] = number_format
    return formats


def _plain_xml(xml: bytes) -> bytes:
    """Return a sheet as Excel writes one: no prefix on its tags, and double quotes around attributes."""
    if prefix := _PREFIX.search(xml, 0, _ROOT_WITHIN):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    return _SINGLE_QUOTED.sub(rb'\1"\2"', xml) if b"='" in xml else xml


def _sheet_looks(xml: bytes, formats: Mapping[bytes, NumberFormat], zero_is_placeholder: bool) -> Looks:
    found = Looks()
    has_hidden = b"hidden=" in xml or b'ht="0"' in xml or b'width="0"' in xml
    has_errors = b't="e"' in xml
    has_formulas = b"<f>" in xml or b"<f " in xml
    if (has_hidden or has_errors or has_formulas or formats) and _UNPLACED.search(xml):
        xml = _with_positions(xml)
    if has_hidden:
        found.hidden_rows = [range(int(line) - 1, int(line)) for line in _HIDDEN_ROW.findall(xml)]
        for tag in _HIDDEN_COLUMNS.findall(xml):
            span = dict(_ATTRIBUTE.findall(tag))
            found.hidden_columns.append(range(int(span[b"min"]) - 1, int(span[b"max"])))
    if has_errors:
        for letters, line, _, error in _ERROR.findall(xml):
            found.flaws.append((int(line) - 1, _column(letters), Flaw(error.decode())))
    if has_formulas:
        for letters, line, formula, zero in _NO_RESULT.findall(xml):
            if zero_is_placeholder or not zero:
                found.flaws.append((int(line) - 1, _column(letters), Flaw("=" + unescape(formula.decode()))))
    if formats:
        styled = rb'<c\s(?=%b\bs="(%b)")%b%b' % (_IN_TAG, b"|".join(formats), _IN_TAG, _POSITION)
        cells = (match.groups() for match in re.finditer(styled, xml))
        found.formats = [(int(line) - 1, _column(letters), formats[style]) for style, letters, line in cells]
    for left, top, right, bottom in _MERGE.findall(xml, max(0, xml.rfind(b"</sheetData>"))):
        found.merges.append(Merge(range(int(top) - 1, int(bottom)), range(_column(left), _column(right) + 1)))
    return found


def _with_positions(xml: bytes) -> bytes:
    """Return a sheet in which each row and cell states its position. One that does not follows the one before."""
    line = 0
    column = -1

    def placed(match: re.Match[bytes]) -> bytes:
        nonlocal line, column
        tag, attributes = match.groups()
        given = dict(_ATTRIBUTE.findall(attributes)).get(b"r")
        if tag == b"row":
            line, column = int(given or line + 1), -1
            position = str(line)
        else:
            column = _column(given.rstrip(b"0123456789")) if given else column + 1
            position = f"{column_letters(column)}{line}"
        return match[0] if given else b'<%b r="%b"%b>' % (tag, position.encode(), attributes)

    return _ROW_OR_CELL.sub(placed, xml)


def _cells_spanned(file: IO[bytes]) -> int:
    """Return the number of cells up to the last row and the last column that a sheet's XML refers to."""
    last_row = 0
    last_column = 0
    overlap = b""
    while chunk := file.read(CHUNK_BYTES):
        references = _REFERENCE.findall(overlap + chunk)
        for digits in {digits for _, digits in references}:
            last_row = max(last_row, int(digits))
        for letters in {letters for letters, _ in references}:
            last_column = max(last_column, _column(letters))
        overlap = chunk[-_CHUNK_OVERLAP:]
    return last_row * (last_column + 1)


@lru_cache(maxsize=1024)
def _column(letters: bytes) -> int:
    """Return 0 for A, 25 for Z, 26 for AA, and so on."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
