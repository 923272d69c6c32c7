"""Turning the rows of one table into records."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import compress, islice, repeat
from operator import itemgetter
from typing import Any

from planner.formats.draft import Draft
from planner.formats.tables import doubtful_columns, period_columns, table_columns, table_ids, table_rows
from planner.formats.tables.grid import Grid, positions_of
from planner.formats.tables.table import Table
from planner.formats.tables.table_values import CellReader, mark_of
from planner.formats.tables.vpn_table import SiteRow, add_vpns
from planner.problem import quantities
from planner.problem.attributes import NO_ATTRIBUTES, Attributes
from planner.problem.errors import MOST_FAULTS, quoted
from planner.problem.headings import option
from planner.problem.timeline import TIME_FIELDS
from planner.problem.vocabulary import meanings, own_option, require_distinct

_NOUNS = {"nodes": "node", "links": "link", "demands": "demand", "vpns": "site"}
_ESSENTIAL = ("id", "source", "target", "node", "capacity", "bandwidth")
_BY_ROW = {*TIME_FIELDS, "reserved"}  # The draft turns their dates into slots, a row at a time.
_MOST_SHARED = 50_000  # distinct rows of attributes; with more, sharing them saves little


class TableReader:
    """Reads a table of one section into the draft."""

    def __init__(self, table: Table, section: str, draft: Draft) -> None:
        self._table = table
        self._section = section
        self._draft = draft
        self._line = table.header_line
        draft.sections.add(section)
        draft.source.is_table = True
        draft.source.has_demands = section == "demands"
        draft.source.taken_for = "a table of VPNs' sites" if section == "vpns" else f"a table of {section}"
        self._grid = Grid(table)
        header = table.header[: len(self._grid.columns)]
        draft.heading_options.seen_headings.update(header)
        columns = table_columns.with_outcomes_as_own(meanings(header, section, draft.heading_options))
        columns = period_columns.settled(columns, self._grid.columns.__getitem__)
        self._columns = table_columns.with_distinct_headings(columns)
        self._faults: dict[int, str] = {}  # the first of each row, by its position

    def read(self) -> None:
        """Add the table's records, or its faults, and its notes."""
        mark = self._choose_rows_and_columns()
        values = self._values(CellReader(self._draft, mark))
        self._describe(values)
        self._find_missing_names(values)
        for position in sorted(self._faults):
            self._draft.fault(self._grid.lines[position], self._faults[position])
        self._set_link_model(values.pop("link_model", ()))
        if not self._faults:
            self._add(values | self._attributes())

    def _choose_rows_and_columns(self) -> str | None:
        """Settle what each column is and which rows are records. Return the table's decimal mark."""
        grid, columns, section, draft = self._grid, self._columns, self._section, self._draft
        with draft.on_line(self._line, fatal=True):
            require_distinct(columns)
        table_rows.take_row_of_units(grid, columns, draft)
        self._require_sizes()
        mark = mark_of(columns, grid.columns, self._table.delimiter)
        table_rows.drop_layout_rows(grid, self._table.header, columns, section, draft)
        self._refuse_surplus_cells()
        table_rows.drop_rows_that_do_not_count(grid, columns, section, draft, self._line)
        if section != "vpns" and self._heading_of("period") is None:  # With periods in rows, ids are meant to repeat.
            table_ids.settle_ids(grid, columns, section)
            table_ids.refuse_repeated_id(grid, columns, section, draft)
        table_columns.take_columns_of_units(grid, columns)
        table_columns.take_units_of_time(grid, columns, draft, self._line)
        table_columns.settle_units(grid, columns, draft, self._line)
        table_columns.restate_columns_of_units(grid, columns, draft.source.unit)
        doubtful_columns.settle(grid, columns, section)
        table_columns.judge_own_columns(grid, columns, section, draft, self._line)
        return mark

    def _heading_of(self, use: str) -> str | None:
        return next((column.heading for column in self._columns if column.use == use), None)

    def _require_sizes(self) -> None:
        fields = {column.field for column in self._columns}
        if self._section in ("demands", "vpns") and not fields & {"bandwidth", "volume"}:
            heading = table_columns.likeliest_rates(self._grid, self._columns) or "HEADING"
            remedy = f"Name one 'bandwidth', or give {option('--column', 'bandwidth', heading)}."
            if self._section == "demands":
                remedy += period_columns.hint_without_bandwidth(self._columns)
            raise self._draft.fatal(self._line, f"these {_NOUNS[self._section]}s have no column of sizes. {remedy}")

    def _refuse_surplus_cells(self) -> None:
        """Refuse the rows with too many cells, whatever their status, since their cells may have slipped."""
        surplus = self._grid.surplus
        for line in islice(surplus, MOST_FAULTS + 1):
            remedy = f"Put quotes around a cell that holds {self._table.delimiter!r}."
            self._draft.fault(line, f"the row has more cells than the header: {quoted(surplus[line])}. {remedy}")
        if surplus:
            self._grid.keep([line not in surplus for line in self._grid.lines])

    def _values(self, reader: CellReader) -> dict[str, Sequence[Any]]:
        """Return the values of each field, and record the faults."""
        by_field: dict[str, Sequence[Any]] = {}
        by_period = []
        for column, cells in zip(self._columns, self._grid.columns, strict=True):
            if column.field is None:
                continue
            values, faults = reader.read(column, cells)
            if column.period is None:
                by_field[column.field] = values
            else:
                by_period.append(values)
            for count, position in enumerate(positions_of(cells, set(faults))[: MOST_FAULTS + 1]):
                message = faults[cells[position]]
                if column.period is not None:
                    message = f"under {quoted(column.heading)}, {message}"
                if count == 0 and (column.field not in _ESSENTIAL or column.period):
                    message += f" If the column is only yours, give {own_option(column.heading, self._section)}."
                self._faults.setdefault(position, message)
        if self._section == "demands" and (ids := table_ids.ids_within_services(self._grid, self._columns)):
            by_field["id"] = ids
        if self._faults:
            return by_field
        if by_period:
            by_field |= period_columns.bandwidth_fields(by_period, by_field.get("bandwidth"))
        return by_field | doubtful_columns.values_of(self._grid, self._columns, by_field)

    def _find_missing_names(self, values: dict[str, Sequence[Any]]) -> None:
        for field in table_rows.NEEDED[self._section]:
            names = values.get(field, [None] * len(self._grid.lines))
            if all(names):
                continue
            for position in islice((at for at, name in enumerate(names) if not name), MOST_FAULTS + 1):
                self._faults.setdefault(position, f"{field} is missing. Every {_NOUNS[self._section]} needs one.")

    def _describe(self, values: dict[str, Sequence[Any]]) -> None:
        """Record what the table was taken for, and note what was assumed of its services, periods and protection."""
        grid, columns, section, draft = self._grid, self._columns, self._section, self._draft
        draft.source.columns = list(table_columns.layout(grid, columns, section, draft.source.unit))
        draft.source.details = table_columns.origins(columns)
        draft.source.rates_heading = table_columns.likeliest_rates(grid, columns)
        draft.source.periods = period_columns.periods_of(columns)
        draft.source.period_heading = self._heading_of("period")
        draft.source.down_heading = self._heading_of("down")
        remarks = [
            table_ids.services_remark(grid, columns, section),
            *period_columns.remarks(columns, grid.columns.__getitem__),
            doubtful_columns.protection_remark(grid, columns),
            None if self._faults else doubtful_columns.sharing_remark(columns, values, section),
        ]
        for remark in filter(None, remarks):
            draft.note(self._line, remark)
        for column in draft.source.columns:
            if column.field == "protection" and column.yes:
                draft.note(self._line, quantities.protection_note(column.heading, column.yes))

    def _set_link_model(self, models: Sequence[Any]) -> None:
        for model in filter(None, dict.fromkeys(models)):
            with self._draft.on_line(self._grid.lines[models.index(model)]):
                self._draft.set_link_model(model)

    def _attributes(self) -> dict[str, Sequence[Any]]:
        """Return the attributes of each row, under the name of that field. Nothing if the table has none."""
        own = [at for at, column in enumerate(self._columns) if column.field is None and any(self._grid.columns[at])]
        if not own:
            return {}
        headings = [self._columns[at].heading for at in own]
        return {"attributes": _attributes_of(headings, [self._grid.columns[at] for at in own])}

    def _add(self, values: dict[str, Sequence[Any]]) -> None:
        lines = self._grid.lines
        if self._section == "vpns":
            by_use = dict(zip((column.use for column in self._columns), self._grid.columns, strict=True))
            add_vpns(list(map(SiteRow, lines, _rows_of(values), by_use.get("role", repeat("")))), self._draft)
        elif _BY_ROW.isdisjoint(values):
            self._grid.columns.clear()  # Frees memory for the records.
            self._draft.add_columns(self._section, values, lines)
        else:
            for line, fields in zip(lines, _rows_of(values), strict=True):
                self._draft.add(self._section, fields, line)


def _attributes_of(headings: list[str], columns: list[list[str]]) -> list[Attributes]:
    """Return the cells of each row by their headings, without the empty ones. Equal rows share one mapping."""
    rows = zip(*columns, strict=True)
    attributes: list[Attributes] = []
    shared: dict[tuple[str, ...], Attributes] = {("",) * len(columns): NO_ATTRIBUTES}
    for cells in rows:
        if cells not in shared:
            shared[cells] = Attributes(compress(zip(headings, cells, strict=True), cells))
        attributes.append(shared[cells])
        if len(shared) > _MOST_SHARED:
            break
    # The remaining rows are made with no step in Python.
    pairs: Iterator[Iterator[tuple[str, str]]] = map(zip, repeat(headings), rows)
    if not all(map(all, columns)):
        pairs = map(partial(filter, itemgetter(1)), pairs)
    attributes += map(Attributes, pairs)
    return attributes


def _rows_of(values: dict[str, Sequence[Any]]) -> Iterator[dict[str, Any]]:
    """Yield the fields that each row gives."""
    for row in zip(*values.values(), strict=True):
        yield {field: value for field, value in zip(values, row, strict=True) if value is not None}
