"""The looks of the sheets of an OpenDocument spreadsheet, from the XML in its archive."""

import math
import re
from collections.abc import Iterator
from datetime import timedelta
from xml.etree.ElementTree import Element
from zipfile import ZipFile

from defusedxml.ElementTree import iterparse

from planner.formats.excel.number_formats import NumberFormat, telling_format
from planner.formats.excel.sheet_looks import Flaw, Looks, Merge, hold_cell_limit

_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_NUMBER_STYLES = (f"{_NUMBER}number-style", f"{_NUMBER}percentage-style", f"{_NUMBER}currency-style")
_DURATION = re.compile(r"PT([0-9]{1,9})H([0-9]{1,2})M([0-9]{1,2}(?:\.[0-9]+)?)S")
_MOST_DIGITS = 100  # to which a number is padded
_MOST_ANCESTORS = 20  # of a style


def looks(archive: ZipFile, name: str) -> dict[str, Looks]:
    """Return the looks of each sheet, by its title. A sheet that is too large is refused."""
    styles = _Styles()
    sheets = {}
    scan = _SheetScan(styles, name)
    for element in _elements(archive):
        if element.tag == f"{_TABLE}table-row":
            scan.add_rows(element)
            element.clear()
        elif element.tag == f"{_TABLE}table-column":
            scan.add_columns(element)
        elif element.tag == f"{_TABLE}table":
            sheets[element.get(f"{_TABLE}name", "")] = scan.found
            scan = _SheetScan(styles, name)
        elif element.tag == f"{_STYLE}style" or element.tag in _NUMBER_STYLES:
            styles.add(element)
    return sheets


def _elements(archive: ZipFile) -> Iterator[Element]:
    """Yield each element once it is complete, the styles first."""
    for member in ("styles.xml", "content.xml"):
        if member in archive.namelist():
            with archive.open(member) as file:
                yield from (element for _, element in iterparse(file))


class _Styles:
    """The number format of each cell style."""

    def __init__(self) -> None:
        self._cell_styles: dict[str | None, Element] = {}
        self._number_styles: dict[str | None, Element] = {}
        self._formats: dict[str | None, NumberFormat | None] = {}

    def add(self, style: Element) -> None:
        """Keep a style, if it is one of numbers or of cells."""
        if style.tag in _NUMBER_STYLES:
            self._number_styles[style.get(f"{_STYLE}name")] = style
        elif style.get(f"{_STYLE}family") == "table-cell":
            self._cell_styles[style.get(f"{_STYLE}name")] = style

    def format_of(self, name: str | None) -> NumberFormat | None:
        """Return a cell style's format, or None if it changes nothing in how a number reads."""
        if name not in self._formats:
            self._formats[name] = telling_format(self._code(self._number_style_of(name)))
        return self._formats[name]

    def _number_style_of(self, name: str | None) -> Element | None:
        for _ in range(_MOST_ANCESTORS):
            style = self._cell_styles.get(name)
            if style is None:
                break
            if number_style := style.get(f"{_STYLE}data-style-name"):
                return self._number_styles.get(number_style)
            name = style.get(f"{_STYLE}parent-style-name")
        return None

    def _code(self, style: Element | None) -> str:
        """Return a number style as Excel's format code, with a section for each of its conditions."""
        if style is None:
            return ""
        sections = []
        for case in style.iterfind(f"{_STYLE}map"):
            condition = case.get(f"{_STYLE}condition", "").removeprefix("value()").replace("!=", "<>")
            applied = self._number_styles.get(case.get(f"{_STYLE}apply-style-name"))
            if applied is not None:
                sections.append(f"[{condition}]{_section_code(applied)}")
        return ";".join([*sections, _section_code(style)])


def _section_code(style: Element) -> str:
    code = ""
    for part in style:
        kind = part.tag.removeprefix(_NUMBER)
        if kind == "number":
            code += _digits_code(part)
        elif kind in ("scientific-number", "fraction"):
            code += "General"
        elif kind in ("text", "currency-symbol"):
            code += _escaped(part.text or "")
    return code.replace("\\%", "%") if style.tag == f"{_NUMBER}percentage-style" else code


def _digits_code(number: Element) -> str:
    zeros = min(int(number.get(f"{_NUMBER}min-integer-digits", 1)), _MOST_DIGITS)
    inserts = {int(text.get(f"{_NUMBER}position", 0)): text.text or "" for text in number}
    places = min(max(zeros, max(inserts, default=0) + 1), _MOST_DIGITS)
    code = ""
    for digits_to_the_right in reversed(range(places)):
        code += ("0" if digits_to_the_right < zeros else "#") + _escaped(inserts.get(digits_to_the_right, ""))
    thousands = round(math.log(float(number.get(f"{_NUMBER}display-factor", 1)), 1000))
    return code + "," * thousands


def _escaped(text: str) -> str:
    return "".join("\\" + letter for letter in text)


class _SheetScan:
    """Gathers the looks of one sheet from its columns and rows, each of which may stand for many."""

    def __init__(self, styles: _Styles, name: str) -> None:
        self.found = Looks()
        self._styles = styles
        self._name = name
        self._column_styles: list[tuple[range, str | None]] = []
        self._next_row = 0
        self._next_column = 0
        self._width = 0

    def add_columns(self, element: Element) -> None:
        """Take in a ``table-column``."""
        columns = _span(self._next_column, element, "number-columns-repeated")
        self._next_column = columns.stop
        self._column_styles.append((columns, element.get(f"{_TABLE}default-cell-style-name")))
        if _is_hidden(element):
            self.found.hidden_columns.append(columns)

    def add_rows(self, element: Element) -> None:
        """Take in a ``table-row``."""
        rows = _span(self._next_row, element, "number-rows-repeated")
        self._next_row = rows.stop
        if _is_hidden(element):
            self.found.hidden_rows.append(rows)
        columns = range(0)
        for cell in element:
            columns = _span(columns.stop, cell, "number-columns-repeated")
            if len(cell) or cell.get(f"{_OFFICE}value-type") or cell.get(f"{_TABLE}formula"):
                self._width = max(self._width, columns.stop)
                hold_cell_limit(rows.stop * self._width, self._name)
                self._add_cells(cell, rows, columns, element.get(f"{_TABLE}default-cell-style-name"))

    def _add_cells(self, cell: Element, rows: range, columns: range, row_style: str | None) -> None:
        merge = Merge(
            _span(rows.start, cell, "number-rows-spanned"), _span(columns.start, cell, "number-columns-spanned")
        )
        if len(merge.rows) > 1 or len(merge.columns) > 1:
            self.found.merges.append(merge)
        if flaw := _flaw_in(cell):
            self.found.flaws += [(row, column, flaw) for row in rows for column in columns]
        elif length := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", "")):
            hours, minutes, seconds = map(float, length.groups())
            duration = timedelta(hours=hours, minutes=minutes, seconds=seconds)
            if duration.days:
                self.found.durations += [(row, column, duration) for row in rows for column in columns]
        elif cell.get(f"{_OFFICE}value"):
            for column in columns:
                style = cell.get(f"{_TABLE}style-name") or row_style or self._style_of(column)
                if number_format := self._styles.format_of(style):
                    self.found.formats += [(row, column, number_format) for row in rows]

    def _style_of(self, column: int) -> str | None:
        return next((style for columns, style in self._column_styles if column in columns), None)


def _flaw_in(cell: Element) -> Flaw | None:
    formula = cell.get(f"{_TABLE}formula")
    if cell.get(f"{_CALC}value-type") == "error":
        return Flaw("".join(cell.itertext()).strip() or "#N/A")
    if formula and not len(cell) and not cell.get(f"{_OFFICE}value-type"):
        return Flaw("=" + formula.partition("=")[2])
    return None


def _span(start: int, element: Element, count: str) -> range:
    return range(start, start + max(1, int(element.get(_TABLE + count, 1))))


def _is_hidden(element: Element) -> bool:
    return element.get(f"{_TABLE}visibility") in ("collapse", "filter")
