"""Reading CSV: a table of nodes, links or demands, or a traffic matrix."""

import re
from decimal import Decimal

from planner.formats import columns, matrix
from planner.formats.columns import LIST_FIELDS, LIST_SEPARATORS, RATE_FIELDS
from planner.formats.draft import KINDS, Draft
from planner.formats.json_text import Document
from planner.formats.numerals import decimal_mark, standard_numeral
from planner.formats.table import Table, split_names
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.instance import to_link_model
from planner.problem.numbers import exactly, to_number
from planner.problem.records import defaults
from planner.problem.timeline import TIME_FIELDS, is_time
from planner.problem.units import conversion, rate_exponent

_YES_OR_NO_FIELDS = ("converter", "pinned", "capacity_is_assumed")
_TEXT_FIELDS = ("id", "source", "target", "protection", "link_model", "disjoint_by", *_YES_OR_NO_FIELDS)
_JSON_FIELDS = ("modules", "reserved", "paths")
_DELAY_FIELDS = ("delay", "max_delay")
_PLAIN_FIELDS = ("source", "target", "bandwidth")  # all that a plain demand has, but for its id
_DELAY_EXPONENTS = {"ms": 0, "us": -3, "µs": -3, "s": 3}  # the power of ten that turns each unit into ms
_LONGEST_RATE = 299  # characters; no unit is sought in a longer cell
_is_small_whole = re.compile(r"[0-9]{1,18}").fullmatch
_WITH_UNIT = re.compile(r"(.*[0-9.,])\s*([A-Za-z/]+)", re.DOTALL)
_NO_HEADER_REMEDY = (
    "CSV needs the columns source, target and capacity for links, or source, target and bandwidth for "
    "demands. For the other formats, see planner solve --help."
)


def is_table(text: str, draft: Draft) -> bool:
    """Return whether a sheet holds anything that `read` could take."""
    try:
        return bool(matrix.find(text, "") or Table(text, "", columns.is_header, ""))
    except InputError:
        return False


def read(text: str, draft: Draft) -> None:
    """Add the records of one table to the draft."""
    square = matrix.find(text, draft.source.name)
    if square:
        matrix.read(square, draft)
        return
    table = Table(text, draft.source.name, columns.is_header, _NO_HEADER_REMEDY)
    for line, cells in table.titles:
        draft.note(line, f"{quoted(' '.join(cells).strip())} is above the header, and is taken as a title.")
    _Reader(table, draft).read()


class _Reader:
    """Turns the cells of one table into the fields of records."""

    def __init__(self, table: Table, draft: Draft) -> None:
        self._table = table
        self._draft = draft
        headings = [columns.heading(cell) for cell in table.header]
        keys = [heading.key for heading in headings]
        self._section = columns.section_of(keys, draft.source.name)
        self._fields = columns.fields_of(keys, self._section)
        self._units = {field: heading.unit for field, heading in zip(self._fields, headings, strict=True)}
        self._numeric = set(self._fields) - {None, *_TEXT_FIELDS, *LIST_FIELDS, *_JSON_FIELDS}
        self._width = max(column for column, cell in enumerate(table.header, 1) if cell)  # up to the last heading
        self._check_columns()
        self._check_numeric_columns()
        self._decimal_mark = self._find_unit_and_decimal_mark()

    def read(self) -> None:
        """Add every row to the draft."""
        self._draft.sections.add(self._section)
        if set(self._fields) - {"id"} == set(_PLAIN_FIELDS) and not self._draft.source.unit_is_inferred:
            self._read_plain_demands()
            return
        for line, cells in self._table:
            self._read_row(line, cells)

    def _read_plain_demands(self) -> None:
        """Rows of plain demands come by the million, so a full row of a whole size skips the parsing of each cell."""
        add_plain = self._draft.add_plain
        column_count = len(self._fields)
        id_column = self._fields.index("id") if "id" in self._fields else None
        source_column, target_column, size_column = map(self._fields.index, _PLAIN_FIELDS)
        for line, cells in self._table:
            if len(cells) == column_count and all(cells) and _is_small_whole(cells[size_column]):
                name = None if id_column is None else cells[id_column]
                if add_plain(name, cells[source_column], cells[target_column], int(cells[size_column]), line):
                    continue
            self._read_row(line, cells)

    def _read_row(self, line: int, cells: list[str]) -> None:
        try:
            if len(cells) > self._width:
                self._refuse_surplus_cells(cells)
            row = {
                field: cell if field in _TEXT_FIELDS else self._value(field, cell)
                for field, cell in zip(self._fields, cells, strict=False)
                if field and cell
            }
            if "link_model" in row:
                self._draft.set_link_model(to_link_model(row.pop("link_model")))
        except InputError as error:
            self._draft.fault(line, str(error))
        else:
            self._draft.add(self._section, row, line)

    def _refuse_surplus_cells(self, cells: list[str]) -> None:
        for cell in cells[self._width :]:
            if cell:
                raise InputError(
                    f"the row has more cells than the header: {quoted(cell)}. "
                    f"Put quotes around a cell that holds {self._table.delimiter!r}."
                )

    def _check_columns(self) -> None:
        """Note each column that is not used, and refuse two that give the same field."""
        header = self._table.header
        line = self._table.header_line
        known = defaults(KINDS[self._section])
        for column, (cell, field) in enumerate(zip(header, self._fields, strict=True)):
            if field is None:
                if cell or self._has_content(column):
                    name = quoted(cell) if cell else column + 1
                    self._draft.note(line, f"column {name} is not used.{suggestion(cell, known)}")
            elif self._fields.index(field) < column:
                first = header[self._fields.index(field)]
                raise self._draft.fatal(
                    line, f"columns {quoted(first)} and {quoted(cell)} both give {field}. Keep one."
                )

    def _has_content(self, column: int) -> bool:
        return any(column < len(cells) and cells[column] for _, cells in self._table)

    def _check_numeric_columns(self) -> None:
        """Refuse demands with no sizes, and delays in an unknown unit."""
        line = self._table.header_line
        if self._section == "demands" and not {"bandwidth", "volume"} & self._numeric:
            raise self._draft.fatal(line, "these demands have no column of sizes. Name one 'bandwidth'.")
        for field in _DELAY_FIELDS:
            if field in self._numeric and self._delay_unit(field) not in _DELAY_EXPONENTS:
                raise self._draft.fatal(line, f"{field} is in {quoted(self._units[field])}. Use ms, us or s.")

    def _delay_unit(self, field: str) -> str:
        return (self._units[field] or "ms").lower()

    def _find_unit_and_decimal_mark(self) -> str | None:
        """Set the file's unit, and return its decimal mark. Any row may reveal either."""
        source = self._draft.source
        source.unit = next((self._units[field] for field in RATE_FIELDS if field in self._fields), None)
        numeric_columns = [column for column, field in enumerate(self._fields) if field in self._numeric]
        numerals = set()
        for _, cells in self._table:
            for column in numeric_columns:
                if column >= len(cells) or cells[column].isdigit() or is_time(cells[column]):
                    continue
                numeral = cells[column]
                if self._fields[column] in RATE_FIELDS:
                    numeral, unit = _split_unit(numeral)
                    if unit and not source.unit:
                        source.unit = unit
                        source.unit_is_inferred = True
                numerals.add(numeral)
        return decimal_mark(numerals, self._table.delimiter)

    def _value(self, field: str, cell: str) -> object:
        """Return the value of a cell that is not plain text."""
        if field in RATE_FIELDS:
            if _is_small_whole(cell) and not self._draft.source.unit_is_inferred:
                return int(cell)
            return self._rate(field, cell)
        if field in TIME_FIELDS and is_time(cell):
            return cell
        if field in LIST_FIELDS:
            return split_names(cell, LIST_SEPARATORS)
        if field in _JSON_FIELDS:
            return _json_value(field, cell)
        number = to_number(standard_numeral(cell, self._decimal_mark, field), field)
        if field in _DELAY_FIELDS:
            with exactly():
                return Decimal(number).scaleb(_DELAY_EXPONENTS[self._delay_unit(field)])
        return number

    def _rate(self, field: str, cell: str) -> object:
        """Return a capacity or a bandwidth in the file's unit."""
        source = self._draft.source
        numeral, unit = _split_unit(cell)
        number = to_number(standard_numeral(numeral, self._decimal_mark, field), field)
        if unit is None:
            if source.unit_is_inferred and number:
                raise InputError(f"{field} is {quoted(cell)}, with no unit, while other rows have one. Add it.")
            return number
        factor = conversion(unit, source.unit or unit)
        if factor is None:
            raise InputError(f"{field} is {quoted(cell)}, but its column is in {quoted(source.unit)}. Use that.")
        with exactly():
            return number * factor


def _json_value(field: str, cell: str) -> object:
    try:
        return Document(f'{{"cell": {cell}}}', "").members["cell"]
    except InputError:
        raise InputError(f"{field} is {quoted(cell)}. Write it as a JSON list.") from None


def _split_unit(cell: str) -> tuple[str, str | None]:
    """Return a cell's numeral, and the unit of bit rate after it or None."""
    if len(cell) > _LONGEST_RATE:
        return cell, None
    match = _WITH_UNIT.fullmatch(cell)
    if match is None or rate_exponent(match[2]) is None:
        return cell, None
    return match[1], match[2]
