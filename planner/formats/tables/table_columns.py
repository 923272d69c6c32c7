"""What the columns of one table are, once its cells are known: their units, and those that give no field."""

import re
from collections.abc import Iterator, Sequence

from planner.formats.draft import Draft
from planner.formats.plan_tables.plan_columns import OPTIONAL_COLUMNS, OUTCOME_COLUMNS
from planner.formats.tables import doubtful_columns, period_columns
from planner.formats.tables.grid import Grid
from planner.formats.tables.table_values import first_rate_unit
from planner.problem import quantities
from planner.problem.errors import InputError, quoted
from planner.problem.headings import OWN, is_named, option
from planner.problem.layout import Column
from planner.problem.own_columns import refuse_constraint, unused_note
from planner.problem.phrases import counted, listed
from planner.problem.quantities import MEASURE_FIELDS, RATE_FIELDS, YES_OR_NO_FIELDS
from planner.problem.timeline import is_time
from planner.problem.vocabulary import LENGTH_UNIT_KEYS, Meaning, unit_option

_CELLS_TRIED = 20  # to tell whether a column is numeric
_COUNTED_IN = {
    "duration": "A bare number counts slots, unless --slot-length is given and the unit is s, min, h or d.",
    "volume": "A volume is in the unit of the rates, times slots.",
}
_NUMBER = re.compile(r"[0-9][0-9.,' ]*[A-Za-z/]*")


def with_outcomes_as_own(columns: Sequence[Meaning]) -> list[Meaning]:
    """Return the columns of a table. If it is a plan's, its status and hops neither select rows nor limit routes."""
    if not {column.heading for column in columns}.issuperset(OUTCOME_COLUMNS):
        return list(columns)
    outcomes = (*OUTCOME_COLUMNS, *OPTIONAL_COLUMNS)
    return [own._replace(use=OWN) if own.field is None and own.heading in outcomes else own for own in columns]


def with_distinct_headings(columns: Sequence[Meaning]) -> list[Meaning]:
    """Return the columns, with a heading of its own for each of the user's: ``column 3``, or ``Remark (2)``."""
    taken: set[str] = set()
    named = []
    for position, column in enumerate(columns, 1):
        heading = stem = column.heading or f"column {position}"
        count = 1
        while column.field is None and heading in taken:
            count += 1
            heading = f"{stem} ({count})"
        if column.field is None:
            taken.add(heading)
        named.append(column._replace(heading=heading))
    return named


def take_columns_of_units(grid: Grid, columns: list[Meaning]) -> None:
    """Where a column gives the unit of each row's rates or length, put that unit into their cells."""
    for at, column in enumerate(columns):
        if column.use != "unit":
            continue
        units = grid.columns[at]
        is_of_lengths = column.key in LENGTH_UNIT_KEYS
        if not is_of_lengths and not column.is_given and not any(map(quantities.rate_unit, set(units))):
            columns[at] = column._replace(use=None)
            continue
        for other, cells in zip(columns, grid.columns, strict=True):
            if other.field in (("length",) if is_of_lengths else RATE_FIELDS):
                cells[:] = map(_with_unit, cells, units)


def take_units_of_time(grid: Grid, columns: Sequence[Meaning], draft: Draft, line: int) -> None:
    """Put the unit of a heading such as ``Duration (h)`` into its cells, and note a unit that cannot be honoured."""
    for column, cells in zip(columns, grid.columns, strict=True):
        if column.field not in _COUNTED_IN or not column.unit or "slot" in column.unit.lower():
            continue
        if column.field == "duration" and draft.timeline.slot_seconds and is_time(f"1 {column.unit}"):
            cells[:] = [cell if is_time(cell) else _with_unit(cell, column.unit) for cell in cells]
        else:
            draft.note(line, f"the unit of {quoted(column.heading)} is not used. {_COUNTED_IN[column.field]}")


def restate_columns_of_units(grid: Grid, columns: Sequence[Meaning], unit: str | None) -> None:
    """Put the unit to which all rows are converted into each column of units, so that it stays true."""
    for column, cells in zip(columns, grid.columns, strict=True):
        if column.use == "unit":
            restated = "km" if column.key in LENGTH_UNIT_KEYS else unit or ""
            cells[:] = [restated if cell else "" for cell in cells]


def settle_units(grid: Grid, columns: list[Meaning], draft: Draft, line: int) -> None:
    """Set the file's unit: that of its heading, or else the first that a cell has. Refuse unknown units of measures."""
    source = draft.source
    rates = sorted(
        (at for at, column in enumerate(columns) if column.field in RATE_FIELDS),
        key=lambda at: _is_reverse(columns[at]),
    )
    in_cells = {at: first_rate_unit(grid.columns[at]) for at in rates if _may_need_cells(columns[at])}
    for at in rates:
        if columns[at].has_netbox_unit and in_cells[at]:
            columns[at] = columns[at]._replace(unit=None)
        elif columns[at].has_netbox_unit:
            remedy = f"For another unit, give one as in {unit_option(columns[at], 'Mbps')}."
            draft.note(line, f"{quoted(columns[at].heading)} is taken to be in kbit/s, as NetBox has it. {remedy}")
    source.unit = next((columns[at].unit for at in rates if columns[at].unit), None)
    if source.unit is None:
        source.unit = next(filter(None, in_cells.values()), None)
        source.unit_is_inferred = source.unit is not None
    if rates:
        source.unit_option = unit_option(columns[rates[0]], "Mbps")
    for column in columns:
        if column.field in MEASURE_FIELDS:
            _require_known_unit(column, draft, line)


def judge_own_columns(grid: Grid, columns: Sequence[Meaning], section: str, draft: Draft, line: int) -> None:
    """Refuse the unused columns that look like constraints, and gather the others into one note."""
    header = [column.heading for column in columns]
    shown = []
    for at, (column, cells) in enumerate(zip(columns, grid.columns, strict=True)):
        is_selected_by = any(is_named(column.heading, name, header) for name, _ in draft.heading_options.where)
        if column.field or column.use or is_selected_by or _is_spacer(at, column, cells):
            continue
        with draft.on_line(line):
            if not all(map(quantities.means_nothing, cells)):
                refuse_constraint(column, columns, section)
            shown.append(column)
    if not shown:
        return
    note = unused_note(shown, section) + doubtful_columns.hints(shown, section)
    if section == "demands":
        note += period_columns.hint_beside_bandwidth(columns)
    if section == "links" and all(column.field != "capacity" for column in columns):
        heading = likeliest_rates(grid, columns)
        note += f" If it is the capacity, give {option('--column', 'capacity', heading)}." if heading else ""
        note += period_columns.hint_without_bandwidth(columns)
    for column in shown:
        if column.rival_of not in (None, "id"):
            given = option("--column", str(column.rival_of), column.heading)
            note += f" To take {column.rival_of} from {quoted(column.heading)} instead, give {given}."
    draft.note(line, note)


def likeliest_rates(grid: Grid, columns: Sequence[Meaning]) -> str | None:
    """Return the heading of the column that gives the table's rates, or else of the unused one most like rates."""
    for column in columns:
        if column.field in ("capacity", "bandwidth"):
            return column.heading
    numeric = [
        column
        for column, cells in zip(columns, grid.columns, strict=True)
        if column.field is None and any(cells) and all(_NUMBER.fullmatch(cell or "0") for cell in cells[:_CELLS_TRIED])
    ]
    # What stands before the ends is more likely to number the rows.
    first_field = next((column for column in columns if column.field), columns[0])
    leading = columns[: columns.index(first_field)]
    numeric.sort(key=lambda column: (quantities.rate_unit(column.unit) is None, column in leading))
    return numeric[0].heading if numeric else None


def layout(grid: Grid, columns: Sequence[Meaning], section: str, unit: str | None) -> Iterator[Column]:
    """Yield the table's columns as an instance keeps them. `unit` is the file's."""
    for at, (column, cells) in enumerate(zip(columns, grid.columns, strict=True)):
        if column.field in RATE_FIELDS:
            yield Column(section, column.heading, column.field, column.unit or unit, period=column.period)
        elif column.field in MEASURE_FIELDS:
            yield Column(section, column.heading, column.field, column.unit)
        elif column.field in ("protection", *YES_OR_NO_FIELDS) or _marks_hubs(column, cells):
            words = _words_for_yes_and_no(column, cells)
            yield Column(section, column.heading, column.field, yes=words.get(True), no=words.get(False))
        elif column.field == "availability" and any("%" in cell for cell in cells):
            yield Column(section, column.heading, column.field, "%")
        elif not _is_spacer(at, column, cells) and column.use != "period":
            yield Column(section, column.heading, column.field)


def origins(columns: Sequence[Meaning]) -> str:
    """Return words such as "with id from 'Circuit ID'", for the fields that do not go by their own names."""
    roles = ((column.field or (column.use if column.use not in (OWN, "down") else None), column) for column in columns)
    renamed = [
        f"{role} from {quoted(column.heading)}"
        for role, column in roles
        if role and not column.period and (column.use == "unit" or column.key != role.replace("_", ""))
    ]
    if periods := period_columns.periods_of(columns):
        renamed.append(f"{counted(len(periods), 'period')} from its columns ({period_columns.some_names(periods)})")
    return f"with {listed(renamed)}" if renamed else ""


def _words_for_yes_and_no(column: Meaning, cells: Sequence[str]) -> dict[bool | None, str]:
    """Return the first word for each. One that asks for a shared backup says more than yes."""
    words = [cell for cell in reversed(dict.fromkeys(cells)) if cell]
    if column.field == "shared":
        return {quantities.yes_or_no(word): word for word in words}
    return {quantities.is_protected(word): word for word in words if not quantities.asks_for_sharing(word)}


def _marks_hubs(column: Meaning, cells: Sequence[str]) -> bool:
    """Return whether a column of hubs says yes or no in words. A digit may be the name of a node."""
    return column.field == "hub" and all(
        quantities.yes_or_no(cell) is not None and not cell.isdigit() for cell in set(cells) - {""}
    )


def _with_unit(cell: str, unit: str) -> str:
    return f"{cell} {unit}" if unit and cell[-1:].isdigit() else cell


def _is_reverse(column: Meaning) -> bool:
    return column.field == "reverse_bandwidth"


def _may_need_cells(column: Meaning) -> bool:
    """Return whether a column's heading leaves its unit open."""
    return column.unit is None or column.has_netbox_unit


def _require_known_unit(column: Meaning, draft: Draft, line: int) -> None:
    field = str(column.field)
    try:
        quantities.require_measure_unit(field, column.unit)
    except InputError as error:
        example = unit_option(column, "km" if field == "length" else "ms")
        raise draft.fatal(line, f"{error} An option can say which, as {example} does.") from None


def _is_spacer(at: int, column: Meaning, cells: Sequence[str]) -> bool:
    """Return whether a column has neither a heading of its own nor any content."""
    return column.heading == f"column {at + 1}" and not any(cells)
