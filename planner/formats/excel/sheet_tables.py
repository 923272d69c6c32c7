"""A sheet as the CSV text of the table that a person sees in it."""

import math
from collections.abc import Sequence
from functools import partial

from planner.formats.draft import Draft
from planner.formats.excel.sheet import Sheet, on_one_line
from planner.formats.excel.sheet_headers import Header, find_header, join_header_rows, name_merged_columns
from planner.formats.excel.sheet_looks import Flaw, Merge, column_letters
from planner.formats.excel.sheet_numbers import has_one_format_unit, settle_numbers
from planner.formats.tables.table_values import is_numeric
from planner.problem.errors import MOST_FAULTS, InputError, quoted
from planner.problem.headings import OWN, is_named
from planner.problem.phrases import listed
from planner.problem.quantities import RATE_FIELDS

_ENDS = ("source", "target", "node")
_MOST_SPANS = 8  # of rows, in a note
_RECALCULATE = "Open the workbook in a spreadsheet program, have it recalculate, and save it."


def visible_text(sheet: Sheet, name: str, draft: Draft) -> str:
    """Return a sheet's text with its hidden rows empty, for a reader that has a layout of its own."""
    hidden = sheet.hidden_rows()
    _clear_rows(sheet, hidden)
    if hidden:
        draft.notes.append(f"{name}:{hidden[0] + 1}: {_hidden_rows_note(hidden)}")
    return sheet.text()


def table_text(sheet: Sheet, name: str, draft: Draft) -> str:
    """Return the text of a sheet's table, with each row on its own line. It is empty if the sheet holds no table."""
    return _SheetTable(sheet, name, draft).text()


class _SheetTable:
    """Changes a sheet's cells until they say in plain CSV what is seen."""

    def __init__(self, sheet: Sheet, name: str, draft: Draft) -> None:
        self._sheet = sheet
        self._name = name
        self._draft = draft

    def text(self) -> str:
        """Return the table's text, or "" if there is none."""
        sheet = self._sheet
        hidden = sheet.hidden_rows()
        merges = {merge: sheet.value_of(merge) for merge in sheet.merges}
        for (rows, columns), value in merges.items():
            sheet.fill(rows, columns[:1], value)
        _clear_rows(sheet, sheet.hidden_rows() if merges else hidden)
        header = self._header()
        if header is not None and join_header_rows(sheet, header.row, list(merges)):
            self._note(header.row, "this row and the next are read as one header.")
            header = self._header()
        elif header is not None and name_merged_columns(sheet, header.row, list(merges)):
            header = self._header()
        if hidden:
            self._note(hidden[0], _hidden_rows_note(hidden))
        if header is None:
            return ""

        header = self._without_hidden_columns(header)
        self._spread(header, [merge for merge in merges if merge.rows.start > header.row])
        self._refuse_flaws(header)
        numeric = {position: column for position, column in enumerate(header.columns) if is_numeric(column)}
        body = sheet.rows[header.row + 1 :]
        if has_one_format_unit(body, numeric):
            self._draft.defer(math.inf, partial(_take_unit_as_stated, self._name, self._draft))
        for note in settle_numbers(body, numeric):
            self._note(header.row, note)
        for cells in sheet.rows[: header.row + 1]:
            cells[:] = on_one_line(cells)  # so that lines stay rows
        return sheet.text()

    def _header(self) -> Header | None:
        return find_header(self._sheet, self._name, self._draft.heading_options)

    def _note(self, row: int, message: str) -> None:
        self._draft.notes.append(f"{self._name}:{row + 1}: {message}")

    def _without_hidden_columns(self, header: Header) -> Header:
        """Clear the hidden columns, but for those that give what no other does: a limit is not lifted by hiding it."""
        sheet = self._sheet
        hidden = sheet.hidden_columns()
        if not hidden:
            return header
        seen = [column for position, column in enumerate(header.columns) if position not in hidden]
        given = {column.field or column.rival_of or column.use for column in seen} | {None}
        is_needed = {}
        for position in hidden:
            column = header.columns[position]
            is_selected_by = any(is_named(column.heading, name, ()) for name, _ in self._draft.selection.where)
            is_unique = (column.field or column.use) not in given or bool(column.field and column.period)
            is_needed[position] = column.is_given or is_selected_by or is_unique
            if not is_needed[position]:
                first_row = header.row + 1 if header.is_matrix else 0
                sheet.fill(range(first_row, len(sheet.rows)), [position], "")
        for wanted, fate in ((False, "left out"), (True, "read, since no other gives the same")):
            names = [_column_name(header, position) for position in hidden if is_needed[position] == wanted]
            if names:
                subject = f"column {names[0]} is" if len(names) == 1 else f"columns {listed(names)} are"
                self._note(header.row, f"the hidden {subject} {fate}.")
        return self._header() or header

    def _spread(self, header: Header, merges: Sequence[Merge]) -> None:
        """Give merged cells' value to each of their columns, unless they are a caption that runs over a row's ends."""
        sheet = self._sheet
        shared_rates = []
        for rows, columns in merges:
            fields = {header.columns[position].field for position in columns}
            if len(rows) > 1 and not fields.isdisjoint(RATE_FIELDS):
                shared_rates.append(rows.start)
            if fields.isdisjoint(_ENDS):
                headed = [position for position in columns[1:] if header.columns[position].heading]
                for row in rows:
                    sheet.fill(range(row, row + 1), headed, sheet.rows[row][columns.start])
        if shared_rates:
            self._note(min(shared_rates), "a rate in merged cells counts in full for each of their rows.")

    def _refuse_flaws(self, header: Header) -> None:
        """Refuse each formula with no result that a field needs, and each error that would pass for a name."""
        faults = []
        noted = set()
        ends = [position for position, column in enumerate(header.columns) if column.field in _ENDS]
        for row, position, flaw in sorted(self._sheet.looks.flaws):
            cells = self._sheet.rows[row]
            column = header.columns[position]
            is_record = row == header.row or all(cells[end] != "" for end in ends)  # and no row of totals
            if row < header.row or not is_record or not isinstance(cells[position], Flaw):
                continue
            place = f"{column_letters(position)}{row + 1}"
            what = "a heading" if row == header.row else column.field or column.use
            if flaw.is_formula and what in (None, OWN):
                if position not in noted:
                    noted.add(position)
                    self._note(row, f"the formula in {place} was never calculated, so it is kept as its text.")
            elif flaw.is_formula:
                fault = f"{what} is {quoted(flaw)}, a formula in {place} that was never calculated. {_RECALCULATE}"
                faults.append(f"{self._name}:{row + 1}: {fault}")
            elif column.field and not is_numeric(column):
                faults.append(f"{self._name}:{row + 1}: {what} is {quoted(flaw)}, an error in {place}. Correct it.")
            if len(faults) > MOST_FAULTS:
                break
        if faults:
            raise InputError(*faults)


def _take_unit_as_stated(name: str, draft: Draft) -> None:
    """Let a format that a whole column has count as a heading's unit does, which other tables' bare numbers follow."""
    for source in draft.sources:
        if source.name == name:
            source.unit_is_inferred = False


def _clear_rows(sheet: Sheet, rows: Sequence[int]) -> None:
    for row in rows:
        sheet.rows[row] = [""] * sheet.width


def _column_name(header: Header, position: int) -> str:
    heading = header.columns[position].heading
    return quoted(heading) if heading else column_letters(position)


def _hidden_rows_note(rows: Sequence[int]) -> str:
    """Return a note such as "3 hidden or filtered rows are left out: 4, 7-8. ..."."""
    spans: list[list[int]] = []
    for row in rows:
        if spans and spans[-1][-1] == row:
            spans[-1][1:] = [row + 1]
        else:
            spans.append([row + 1])
    lines = ", ".join("-".join(map(str, span)) for span in spans[:_MOST_SPANS])
    if len(spans) > _MOST_SPANS:
        lines += " and more"
    subject = "1 hidden or filtered row is" if len(rows) == 1 else f"{len(rows):,} hidden or filtered rows are"
    return f"{subject} left out: {lines}. To count them, unhide them or clear the filter."
