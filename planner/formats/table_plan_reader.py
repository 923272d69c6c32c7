"""Reading the plans that `table_plan_writer` writes, also after a person has edited them in a spreadsheet."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from msgspec.structs import replace

from planner.formats import json_plan, workbook
from planner.formats.json_text import Document
from planner.formats.numerals import standard_numeral
from planner.formats.table import Table, split_names
from planner.formats.table_plan_writer import (
    ADDITION_COLUMNS,
    ADDITIONS_SHEET,
    COLUMNS,
    LINKS_SHEET,
    NUMBER_COLUMNS,
    OPTIONAL_COLUMNS,
    ROUTES_SHEET,
)
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.numbers import Number, to_amount
from planner.problem.plan import Addition, Backup, Plan, Purchase, Rejection, Route
from planner.problem.records import to_count

Note = Callable[[str], None]
Cells = dict[str, str]  # by column; a column that the table lacks is empty

_NEEDED = ("demand", "status", "links")
_NEEDED_FOR_ADDITIONS = ("link", "added", "cost")
_ROUTE_COLUMNS = ("links", "backup_links", *NUMBER_COLUMNS)
_LONGEST_HEADER = 200  # characters, of a table of additions
_PURCHASE = re.compile(r"\s*(\S+)\s*[x×]\s*(\S+)\s*")


def read_csv(text: str, name: str, note: Note) -> Plan:
    """Return the plan in a table of routes. It is feasible if nothing is rejected, unless its context says not."""
    if _is_list_of_additions(text):
        raise InputError(f"{name}: this lists an expansion's additions without its routes. Pass its .json or .xlsx.")
    routes = []
    rejected = []
    context: Plan | None = None
    for where, cells in _rows(text, name, _NEEDED, (*COLUMNS, *OPTIONAL_COLUMNS), note):
        if cells["context"]:
            found = _context(cells["context"], where, note)
            if context not in (None, found):
                raise InputError(f"{where}: the context differs from that of an earlier row. Keep one.")
            context = found
            if not cells["demand"] and not cells["status"]:
                continue
        with _located(where):
            outcome = _outcome(cells)
        if isinstance(outcome, Route):
            routes.append(outcome)
            continue
        rejected.append(outcome)
        if any(cells[column] for column in _ROUTE_COLUMNS):
            note(f"{where}: demand {quoted(outcome.demand)} is rejected, so its route is not used.")

    plan = context or Plan(status="feasible")
    status = "unknown" if rejected and plan.status == "feasible" else plan.status
    return replace(plan, status=status, routes=tuple(routes), rejected=tuple(rejected))


def read_workbook(data: bytes, name: str, note: Note) -> Plan:
    """Return the plan in the sheet of routes, or else in the first sheet, with any sheet of additions."""
    sheets = dict(workbook.sheets(data, name))
    title = ROUTES_SHEET if ROUTES_SHEET in sheets else next(iter(sheets), "")
    plan = read_csv(sheets.pop(title, ""), name, note)
    if ADDITIONS_SHEET in sheets:
        additions = _additions(sheets.pop(ADDITIONS_SHEET), f"{name}[{ADDITIONS_SHEET}]", note)
        plan = replace(plan, additions=tuple(additions))
    for unused in sorted(sheets.keys() - {LINKS_SHEET}):
        note(f"{name}[{unused}]: the sheet is not used.")
    return plan


def _is_list_of_additions(text: str) -> bool:
    first_line = text[:_LONGEST_HEADER].partition("\n")[0]
    return re.findall(r"\w+", first_line.lower()) == list(ADDITION_COLUMNS)


def _rows(text: str, name: str, needed: Sequence[str], known: Sequence[str], note: Note) -> Iterator[tuple[str, Cells]]:
    """Yield each row, after its file and line. A cell under no heading gets a note."""
    wanted = f"A plan in CSV needs the columns {', '.join(needed)}."
    table = Table(text, name, lambda cells: set(map(_column, cells)) >= set(needed), wanted)
    header = _columns_of(table, f"{name}:{table.header_line}", known, note)
    noted = set()
    for line, cells in table:
        for position, cell in enumerate(cells):
            has_heading = position < len(header) and header[position]
            if cell and not has_heading and position not in noted:
                noted.add(position)
                note(f"{name}:{line}: column {position + 1} has no heading, so {quoted(cell)} is not used.")
        yield f"{name}:{line}", defaultdict(str, zip(header, cells, strict=False))


def _columns_of(table: Table, where: str, known: Sequence[str], note: Note) -> list[str]:
    """Return the names of a table's columns. One that is not `known` gets a note."""
    header = list(map(_column, table.header))
    while not header[-1]:
        header.pop()
    known_columns = set(map(_column, known))
    for position, column in enumerate(header):
        heading = table.header[position]
        if column in known_columns and column in header[:position]:
            raise InputError(f"{where}: column {quoted(heading)} is given twice. Keep one.")
        if column and column not in known_columns:
            note(f"{where}: column {quoted(heading)} is not used.{suggestion(column, known)}")
    return header


def _column(heading: str) -> str:
    return "_".join(heading.lower().split())


@contextmanager
def _located(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _context(cell: str, where: str, note: Note) -> Plan:
    try:
        members = Document(cell, "").members
    except InputError:
        raise InputError(f"{where}: the context is {quoted(cell)}, which is no JSON object. Write it again.") from None
    listed = members.keys() & {"routes", "rejected"}
    if listed:
        raise InputError(f"{where}: the context has {min(listed)}. Give each a row.")
    return json_plan.to_plan({"status": "feasible"} | members, lambda member, entry: where, note)


def _outcome(cells: Cells) -> Route | Rejection:
    status = cells["status"].lower()
    if status not in ("placed", "rejected"):
        raise InputError(f"status is {quoted(cells['status'])}. Use placed or rejected.")
    if not cells["demand"]:
        raise InputError("the demand is empty. Give its id.")
    if status == "rejected":
        return Rejection(cells["demand"], cells["reason"])
    backup = None
    if cells["backup_links"] or cells["backup_nodes"]:
        backup = Backup(_names(cells["backup_links"]), _names(cells["backup_nodes"]))
    return Route(
        cells["demand"],
        links=_names(cells["links"]),
        nodes=_names(cells["nodes"]),
        start=_optional_count(cells, "start"),
        duration=_optional_count(cells, "duration"),
        rates=tuple(_amount(rate, "a rate") for rate in cells["rates"].split()),
        wavelength=_optional_count(cells, "wavelength"),
        wavelengths=tuple(to_count(wavelength, "a wavelength") for wavelength in cells["wavelengths"].split()),
        backup=backup,
    )


def _additions(text: str, name: str, note: Note) -> Iterator[Addition]:
    for where, cells in _rows(text, name, _NEEDED_FOR_ADDITIONS, ADDITION_COLUMNS, note):
        with _located(where):
            modules = tuple(_purchase(part) for part in cells["modules"].split(";") if part.strip())
            addition = Addition(
                cells["link"], _amount(cells["added"], "added"), _amount(cells["cost"], "cost"), modules
            )
        yield addition


def _purchase(text: str) -> Purchase:
    found = _PURCHASE.fullmatch(text)
    if not found:
        raise InputError(f"modules holds {quoted(text.strip())}. Write a count and a size, like 2 x 100.")
    size = None if found[2].lower() == "unlimited" else _amount(found[2], "a module's size")
    return Purchase(size, to_count(found[1], "a count of modules"))


def _names(cell: str) -> tuple[str, ...]:
    return tuple(split_names(cell, ">"))


def _optional_count(cells: Cells, column: str) -> int | None:
    if not cells[column]:
        return None
    return to_count(_amount(cells[column], column), column)


def _amount(cell: str, name: str) -> Number:
    """Return a number with a decimal point, or with a decimal comma that cannot be taken for anything else."""
    return to_amount(standard_numeral(cell, "", name), name)
