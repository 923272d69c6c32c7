"""Reading the plans that `table_plan_writer` writes, also after a person has edited them in a spreadsheet."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

from msgspec.structs import replace

from planner.formats import json_plan
from planner.formats.excel import workbook
from planner.formats.json_text import Document
from planner.formats.plan_tables import recovery_rows, retyped_ids
from planner.formats.plan_tables.plan_columns import (
    ADDITION_COLUMNS,
    ADDITIONS_SHEET,
    LINKS_SHEET,
    NUMBER_COLUMNS,
    PURCHASE_COLUMNS,
    RECOVERY_COLUMNS,
    RECOVERY_SHEET,
    ROUTE_COLUMNS,
    ROUTES_SHEET,
    SERVICES_SHEET,
    SITES_SHEET,
    YEARS_SHEET,
    column_key,
)
from planner.formats.plan_tables.route_cells import names_in
from planner.formats.tables.numerals import standard_numeral
from planner.formats.tables.table import Table
from planner.formats.tables.table_rows import is_total
from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.numbers import Number, to_amount
from planner.problem.plan import Addition, Backup, Plan, Purchase, Rejection, Route
from planner.problem.records import to_count

Note = Callable[[str], None]
Cells = dict[str, str]  # by column; a column that the table lacks is empty


class _Kind(NamedTuple):
    """The columns that a table needs, those that it may have, and the one before which the user's own stand."""

    needed: Sequence[str]
    known: Sequence[str]
    first_result: str


_ROUTES = _Kind(("demand", "status", "links"), ROUTE_COLUMNS, "status")
_ADDITIONS = _Kind(("link", "added", "cost"), ADDITION_COLUMNS, "installed")
_RECOVERY = _Kind(("failure", "demand", "status", "links"), RECOVERY_COLUMNS, "failure")
_OF_A_ROUTE = ("links", "backup_links", *NUMBER_COLUMNS)
_FOR_PEOPLE = {LINKS_SHEET, SERVICES_SHEET, SITES_SHEET, YEARS_SHEET}
_OWN = "(own)"  # in place of the name of a column that is the user's own
_LONGEST_HEADER = 100_000  # characters, of a table of additions
_PURCHASE = re.compile(r"\s*(\S+)\s*[x×]\s*(\S+)\s*")


def read_csv(text: str, name: str, note: Note) -> Plan:
    """Return the plan in a table of routes. It is feasible if nothing is rejected, unless its context says not."""
    if _is_list_of_additions(text):
        raise InputError(f"{name}: this lists an expansion's additions without its routes. Pass its .json or .xlsx.")
    routes = []
    rejected = []
    recovery = recovery_rows.RecoveryRows()
    context: Plan | None = None
    for where, cells in _rows(text, name, _ROUTES, note):
        if cells["context"]:
            found = _context(cells["context"], where, note)
            if context not in (None, found):
                raise InputError(f"{where}: the context differs from that of an earlier row. Keep one.")
            context = found
            if not cells["demand"] and not cells["status"]:
                continue
        if not cells["status"] and not cells["links"] and (not cells["demand"] or is_total(cells["demand"])):
            note(f"{where}: the row has no demand, status or route, and is not used.")
            continue
        with _located(where):
            if cells["spelling"]:
                cells |= retyped_ids.restored(cells, cells["spelling"])
            if cells["status"].lower() in recovery_rows.STATUSES:
                recovery.add(cells)
                continue
            outcome = _outcome(cells)
        if isinstance(outcome, Route):
            routes.append(outcome)
            continue
        rejected.append(outcome)
        if any(cells[column] for column in _OF_A_ROUTE):
            note(f"{where}: demand {quoted(outcome.demand)} is rejected, so its route is not used.")

    plan = context or Plan(status="feasible")
    status = "unknown" if rejected and plan.status == "feasible" else plan.status
    return recovery.added_to(replace(plan, status=status, routes=tuple(routes), rejected=tuple(rejected)))


def read_workbook(data: bytes, name: str, note: Note) -> Plan:
    """Return the plan in the sheet of routes, or else in the first sheet, with any of additions and of recovery.

    Hidden rows count too: a filter only changes how a plan is viewed.
    """
    sheets = dict(workbook.sheets(data, name))
    title = ROUTES_SHEET if ROUTES_SHEET in sheets else next(iter(sheets), "")
    plan = read_csv(sheets.pop(title, ""), name, note)
    if ADDITIONS_SHEET in sheets:
        additions = _additions(sheets.pop(ADDITIONS_SHEET), f"{name}[{ADDITIONS_SHEET}]", note)
        plan = replace(plan, additions=tuple(additions))
    if RECOVERY_SHEET in sheets:
        plan = _with_recovery(plan, sheets.pop(RECOVERY_SHEET), f"{name}[{RECOVERY_SHEET}]", note)
    if YEARS_SHEET in sheets:
        note(f"{name}[{YEARS_SHEET}]: the years are not read, so the plan is for today's traffic. Its JSON has them.")
    for unused in sorted(sheets.keys() - _FOR_PEOPLE):
        note(f"{name}[{unused}]: the sheet is not used.")
    return plan


def _with_recovery(plan: Plan, text: str, name: str, note: Note) -> Plan:
    """Return the plan with the rows of a sheet. In a plan that is for no failures, a sheet so named is the user's."""
    if not plan.survive:
        note(f"{name}: the sheet is not used.")
        return plan
    recovery = recovery_rows.RecoveryRows()
    for where, cells in _rows(text, name, _RECOVERY, note):
        with _located(where):
            recovery.add(cells)
    return recovery.added_to(plan)


def _is_list_of_additions(text: str) -> bool:
    first_line = text[:_LONGEST_HEADER].partition("\n")[0]
    words = set(re.findall(r"\w+", first_line.lower()))
    return words >= {"link", *PURCHASE_COLUMNS} and not words >= set(_ROUTES.needed)


def _rows(text: str, name: str, kind: _Kind, note: Note) -> Iterator[tuple[str, Cells]]:
    """Yield each row, after its file and line. A cell under no heading gets a note."""
    wanted = f"A plan in CSV needs the columns {', '.join(kind.needed)}."
    table = Table(text, name, lambda cells: set(map(column_key, cells)) >= set(kind.needed), wanted)
    header = _columns_of(table, f"{name}:{table.header_line}", kind, note)
    noted = set()
    for line, cells in table:
        for position, cell in enumerate(cells):
            has_heading = position < len(header) and header[position]
            if cell and not has_heading and position not in noted:
                noted.add(position)
                note(f"{name}:{line}: column {position + 1} has no heading, so {quoted(cell)} is not used.")
        yield f"{name}:{line}", defaultdict(str, zip(header, cells, strict=False))


def _columns_of(table: Table, where: str, kind: _Kind, note: Note) -> list[str]:
    """Return the names of a table's columns. One that is not known gets a note, unless it is among the user's own."""
    header = list(map(column_key, table.header))
    while not header[-1]:
        header.pop()
    known = set(map(column_key, kind.known))
    own_count = _count_own(table.header, kind.first_result)
    for position, column in enumerate(header):
        heading = table.header[position]
        if position < own_count:
            if column not in known or column in header[position + 1 :]:
                header[position] = _OWN
        elif column in known and column in header[:position]:
            raise InputError(f"{where}: column {quoted(heading)} is given twice. Keep one.")
        elif column and column not in known:
            note(f"{where}: column {quoted(heading)} is not used.{suggestion(column, kind.known)}")
    return header


def _count_own(header: list[str], first_result: str) -> int:
    """Return how many columns stand before the plan's results. Of two with that name, the plan's is in lower case."""
    if first_result in header:
        return header.index(first_result)
    columns = list(map(column_key, header))
    return columns.index(first_result) if first_result in columns else 0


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
        backup = Backup(names_in(cells["backup_links"]), names_in(cells["backup_nodes"]))
    return Route(
        cells["demand"],
        links=names_in(cells["links"]),
        nodes=names_in(cells["nodes"]),
        start=_optional_count(cells, "start"),
        duration=_optional_count(cells, "duration"),
        rates=tuple(_amount(rate, "a rate") for rate in cells["rates"].split()),
        wavelength=_optional_count(cells, "wavelength"),
        wavelengths=tuple(to_count(wavelength, "a wavelength") for wavelength in cells["wavelengths"].split()),
        backup=backup,
    )


def _additions(text: str, name: str, note: Note) -> Iterator[Addition]:
    for where, cells in _rows(text, name, _ADDITIONS, note):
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


def _optional_count(cells: Cells, column: str) -> int | None:
    if not cells[column]:
        return None
    return to_count(_amount(cells[column], column), column)


def _amount(cell: str, name: str) -> Number:
    """Return a number with a decimal point, or with a decimal comma that cannot be taken for anything else."""
    return to_amount(standard_numeral(cell, "", name), name)
