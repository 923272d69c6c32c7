"""Reading the plans that `table_plan_writer` writes, also after a person has edited them in a spreadsheet."""

import re
from collections.abc import Iterator

from msgspec.structs import replace

from planner.formats.excel import workbook
from planner.formats.plan_tables import igp_table_reader, recovery_rows, retyped_ids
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
    SHARES_SHEET,
    SITES_SHEET,
    UNSERVED_SHEET,
    YEARS_SHEET,
)
from planner.formats.plan_tables.plan_rows import Cells, Kind, Note, amount_in, context_in, kind_of, located, rows_of
from planner.formats.plan_tables.route_cells import names_in
from planner.formats.tables.table_rows import is_total
from planner.problem.errors import InputError, quoted
from planner.problem.plan import Addition, Backup, Plan, Purchase, Rejection, Route
from planner.problem.records import to_count

_ROUTES = Kind(("demand", "status", "links"), ROUTE_COLUMNS, "status")
_ADDITIONS = Kind(("link", "added", "cost"), ADDITION_COLUMNS, "installed")
_RECOVERY = Kind(("failure", "demand", "status", "links"), RECOVERY_COLUMNS, "failure")
_OF_A_ROUTE = ("links", "backup_links", *NUMBER_COLUMNS)
_FOR_PEOPLE = {LINKS_SHEET, SERVICES_SHEET, SHARES_SHEET, SITES_SHEET, UNSERVED_SHEET, YEARS_SHEET}
_LONGEST_HEADER = 100_000  # characters, of a table of additions
_PURCHASE = re.compile(r"\s*(\S+)\s*[x×]\s*(\S+)\s*")


def read_csv(text: str, name: str, note: Note) -> Plan:
    """Return the plan in one table. It is feasible if nothing is rejected, unless its context says not."""
    kind = kind_of(text, [_ROUTES, *igp_table_reader.KIND_OF_SHEET.values()])
    if kind is not None and kind is not _ROUTES:
        return igp_table_reader.read([(text, name, kind)], note)
    if _is_list_of_additions(text):
        raise InputError(f"{name}: this lists an expansion's additions without its routes. Pass its .json or .xlsx.")
    routes = []
    rejected = []
    recovery = recovery_rows.RecoveryRows()
    context: Plan | None = None
    for where, cells in rows_of(text, name, _ROUTES, note):
        context = context_in(cells, where, context, note)
        if cells["context"] and not cells["demand"] and not cells["status"]:
            continue
        if not cells["status"] and not cells["links"] and (not cells["demand"] or is_total(cells["demand"])):
            note(f"{where}: the row has no demand, status or route, and is not used.")
            continue
        with located(where):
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
    """Return the plan in the sheet of routes, in those of IGP routing or in the first, with additions and recovery.

    Hidden rows count too: a filter only changes how a plan is viewed.
    """
    sheets = dict(workbook.sheets(data, name))
    if of_igp := _sheets_of_igp(sheets):
        plan = igp_table_reader.read([(sheets.pop(title), f"{name}[{title}]", kind) for title, kind in of_igp], note)
    else:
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


def _sheets_of_igp(sheets: dict[str, str]) -> list[tuple[str, Kind]]:
    """Return the title and the kind of each sheet of a plan under IGP routing. A plan of routes has none."""
    if ROUTES_SHEET in sheets or kind_of(next(iter(sheets.values()), ""), [_ROUTES]):
        return []
    titled = [(title, kind) for title, kind in igp_table_reader.KIND_OF_SHEET.items() if title in sheets]
    return titled if any(kind_of(sheets[title], [kind]) for title, kind in titled) else []


def _with_recovery(plan: Plan, text: str, name: str, note: Note) -> Plan:
    """Return the plan with the rows of a sheet. In a plan that is for no failures, a sheet so named is the user's."""
    if not plan.survive:
        note(f"{name}: the sheet is not used.")
        return plan
    recovery = recovery_rows.RecoveryRows()
    for where, cells in rows_of(text, name, _RECOVERY, note):
        with located(where):
            recovery.add(cells)
    return recovery.added_to(plan)


def _is_list_of_additions(text: str) -> bool:
    first_line = text[:_LONGEST_HEADER].partition("\n")[0]
    words = set(re.findall(r"\w+", first_line.lower()))
    return words >= {"link", *PURCHASE_COLUMNS} and not words >= set(_ROUTES.needed)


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
        rates=tuple(amount_in(rate, "a rate") for rate in cells["rates"].split()),
        wavelength=_optional_count(cells, "wavelength"),
        wavelengths=tuple(to_count(wavelength, "a wavelength") for wavelength in cells["wavelengths"].split()),
        backup=backup,
    )


def _additions(text: str, name: str, note: Note) -> Iterator[Addition]:
    for where, cells in rows_of(text, name, _ADDITIONS, note):
        with located(where):
            modules = tuple(_purchase(part) for part in cells["modules"].split(";") if part.strip())
            addition = Addition(
                cells["link"], amount_in(cells["added"], "added"), amount_in(cells["cost"], "cost"), modules
            )
        yield addition


def _purchase(text: str) -> Purchase:
    found = _PURCHASE.fullmatch(text)
    if not found:
        raise InputError(f"modules holds {quoted(text.strip())}. Write a count and a size, like 2 x 100.")
    size = None if found[2].lower() == "unlimited" else amount_in(found[2], "a module's size")
    return Purchase(size, to_count(found[1], "a count of modules"))


def _optional_count(cells: Cells, column: str) -> int | None:
    if not cells[column]:
        return None
    return to_count(amount_in(cells[column], column), column)
