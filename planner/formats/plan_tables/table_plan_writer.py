"""A plan as CSV or as a workbook: the user's table of demands, with a row for each route and each rejection.

A table has no certificate, bound or statistics. What its routes cannot be judged without, such as the request that
they answer, stands as JSON in the column ``context``. The routes in failures are further rows in CSV, and a sheet
of their own in a workbook.
"""

import codecs
from collections import defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from planner.formats.excel.workbook_writer import Grid, write_grids
from planner.formats.json_text import inline
from planner.formats.plan_scope import is_static, require_known_names
from planner.formats.plan_tables import igp_sheets, plan_columns, plan_sheets, recovery_rows, retyped_ids
from planner.formats.plan_tables.joined_tables import Columns, filled, joined
from planner.formats.plan_tables.own_cells import OwnColumn, own_columns
from planner.formats.plan_tables.plan_columns import BACKUP_DELAY, DELAY, FREQUENCY, NUMBER_COLUMNS
from planner.formats.plan_tables.route_cells import as_path, path_cells
from planner.formats.plan_tables.route_delays import RouteDelays
from planner.formats.tables import table
from planner.formats.writing import require_csv_names
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.loads import plan_usage
from planner.problem.numbers import Number, exactly, plain
from planner.problem.optics import Optics
from planner.problem.plan import Plan, Route
from planner.problem.records import Demand
from planner.problem.services import all_demands, services_of

Cells = dict[str, str]  # what the plan says in one row, by column


def write_csv(instance: Instance, plan: Plan) -> bytes:
    """Return the table of routes; or for an expansion that was found, the table of its additions, by any years.

    Under IGP routing, the table of segment lists, of metrics or of loads takes the place of that of routes.
    """
    instance = _planned_instance(instance, plan)
    if plan.years:
        return _encode(plan_sheets.years_table(instance, plan.years))
    if plan.additions is not None and plan.status == "feasible":
        return _encode(plan_sheets.additions_table(instance, plan.additions))
    if plan.follows_igp:
        return _encode(igp_sheets.only_table(instance, plan))
    return _encode(_with_recovery(_routes_table(instance, plan, spells_ids=True), plan))


def write_workbook(instance: Instance, plan: Plan) -> bytes:
    """Return a sheet of routes, and where the plan has them, those of loads, additions, recovery and services."""
    instance = _planned_instance(instance, plan)
    if plan.follows_igp:
        return write_grids(igp_sheets.sheets(instance, plan))
    sheets = {plan_columns.ROUTES_SHEET: _routes_table(instance, plan, spells_ids=False)}
    if is_static(plan):
        sheets[plan_columns.LINKS_SHEET] = plan_sheets.links_table(instance, plan)
    if plan.additions:
        sheets[plan_columns.ADDITIONS_SHEET] = plan_sheets.additions_table(instance, plan.additions)
    if plan.years:
        sheets[plan_columns.YEARS_SHEET] = plan_sheets.years_table(instance, plan.years)
    if rows := list(recovery_rows.rows_of(plan)):
        header = plan_columns.RECOVERY_COLUMNS
        sheets[plan_columns.RECOVERY_SHEET] = Grid(header, _in_order(rows, header), added=header)
    outcomes = plan_sheets.Outcomes(instance, plan)
    if is_static(plan) or services_of(instance):
        sheets[plan_columns.SERVICES_SHEET] = plan_sheets.services_table(instance, outcomes)
    if instance.vpns:
        sheets[plan_columns.SITES_SHEET] = plan_sheets.sites_table(instance, outcomes)
    return write_grids(sheets)


def _with_recovery(routes: Grid, plan: Plan) -> Grid:
    """Return the table of routes, and under it the rows of the failures. They leave the user's columns empty."""
    rows = list(recovery_rows.rows_of(plan))
    for row in rows:
        if spelling := retyped_ids.spelling(row["demand"], row):
            row["spelling"] = spelling
    used = set().union(*rows)
    more = [name for name in ("failure", "spelling") if name in used and name not in routes.header]
    if not more:
        return routes
    header = [*routes.header, *more]
    padding = [""] * len(more)
    return Grid(header, [*([*row, *padding] for row in routes.rows), *_in_order(rows, header)])


def _in_order(rows: Sequence[Cells], header: Sequence[str]) -> list[list[str]]:
    return [[row.get(name, "") for name in header] for row in rows]


def _encode(grid: Grid) -> bytes:
    """Return CSV, with the byte-order mark that Excel needs for UTF-8.

    The mark is left out where it would stick to a heading by which scripts find their column.
    """
    data = table.encode(grid.header, grid.rows)
    if data.startswith(b"ID"):  # Excel would take the file for SYLK, unless the cell is in quotes.
        data = b'"%b",%b' % tuple(data.split(b",", 1))
    if data.isascii() or grid.header[0] in (*plan_columns.DEMAND_COLUMNS, *plan_columns.LINK_COLUMNS):
        return data
    return codecs.BOM_UTF8 + data


def _planned_instance(instance: Instance, plan: Plan) -> Instance:
    """Return the instance with the demands that the plan is about."""
    if plan.request is not None:
        instance = replace(instance, demands=[plan.request.demand], vpns=())
    elif plan.optics is not None:
        instance = plan.optics.applied_to(instance)
    require_csv_names(instance)
    require_known_names(instance, plan)
    return instance


def _routes_table(instance: Instance, plan: Plan, spells_ids: bool) -> Grid:
    demands, rows = _rows(instance, plan)
    own = own_columns(instance, "demands", demands)
    identity = {
        "demand": [demand.id for demand in demands],
        "source": [demand.source for demand in demands],
        "target": [demand.target for demand in demands],
        "bandwidth": [_numbers(demand.bandwidth) for demand in demands],
    }
    if not any(column.field == "service" for column, _ in own):
        service_of = {demand.id: name for name, members in services_of(instance).items() for demand in members}
        identity |= filled({"service": [service_of.get(demand.id, "") for demand in demands]})
    if spells_ids:
        for demand, row in zip(demands, rows, strict=True):
            if spelling := retyped_ids.spelling(demand.id, row):
                row["spelling"] = spelling

    if context := _context(instance, plan):
        if not rows:
            rows = [{}]
            own = [OwnColumn(column, [""]) for column, _ in own]
            identity = {name: [""] for name in identity}
        rows[0]["context"] = inline(context)
    used = set().union(*rows)
    optional = [name for name in (*plan_columns.OPTIONAL_COLUMNS, *plan_columns.MACHINE_COLUMNS) if name in used]
    results = {**_columns(rows, plan_columns.OUTCOME_COLUMNS), **filled(_columns(rows, optional))}
    in_failures = ("failure",) if plan.recovery or plan.exposed else ()
    return joined(own, identity, results, (*plan_columns.READ_COLUMNS, *in_failures))


def _columns(rows: Sequence[Cells], names: Sequence[str]) -> Columns:
    return {name: [row.get(name, "") for row in rows] for name in names}


def _rows(instance: Instance, plan: Plan) -> tuple[list[Demand], list[Cells]]:
    """Return each row's demand and cells, in the order of the demands."""
    by_id = {demand.id: demand for demand in all_demands(instance)}
    delays = RouteDelays(instance)
    outcomes: dict[str, list[Cells]] = defaultdict(list)
    for route in plan.routes:
        demand = by_id[route.demand]
        cells = _route_cells(route, plan.optics)
        if (delay := delays.of(demand, route.links)) is not None:
            cells[DELAY] = plain(delay)
        if route.backup is not None:
            cells[BACKUP_DELAY] = _numbers(delays.of(demand, route.backup.links))
        if (demand.parts or 1) > 1:
            cells["part"] = f"{len(outcomes[demand.id]) + 1} of {demand.parts}"
        outcomes[demand.id].append(cells)
    for rejection in plan.rejected:
        outcomes[rejection.demand].append({"status": "rejected", "reason": rejection.reason})

    demands = []
    rows = []
    for demand in by_id.values():
        needs_a_row = plan.optics is None or demand.bandwidth
        if needs_a_row and demand.id not in outcomes:
            raise InputError(f"plan and instance differ in demand {quoted(demand.id)}. Pass the plan's instance.")
        for cells in outcomes[demand.id]:
            demands.append(demand)
            rows.append(cells)
    return demands, rows


def _route_cells(route: Route, optics: Optics | None) -> Cells:
    cells = {"status": "placed", **path_cells(route)}
    for column in NUMBER_COLUMNS:
        if (value := getattr(route, column)) not in (None, ()):
            cells[column] = _numbers(value)
    if route.backup is not None:
        cells["backup_nodes"] = as_path(route.backup.nodes)
        cells["backup_links"] = as_path(route.backup.links)
    if optics is not None and route.wavelength is not None:
        frequencies = map(optics.frequency, route.wavelengths or [route.wavelength])
        cells[FREQUENCY] = _numbers(tuple(filter(None, frequencies)))
    return cells


def _context(instance: Instance, plan: Plan) -> dict[str, object]:
    """Return the members of the JSON plan without which the rows would be misjudged."""
    context: dict[str, object] = {}
    if plan.status != "feasible" and not plan.rejected:
        context["status"] = "unknown"
    if plan.objective is not None and (plan.request is not None or _overloads(instance, plan)):
        context["objective"] = {"name": plan.objective.name, "value": plan.objective.value}
    if plan.optics is not None:
        context["optics"] = plan.optics
    if plan.request is not None:
        context |= {"horizon": plan.horizon, "request": plan.request}
    if plan.preempted:
        context["preempted"] = plan.preempted
    if plan.additions is not None:
        context["additions"] = ()  # They have a sheet of their own, if there are any.
    if plan.headroom is not None:
        context["headroom"] = plan.headroom
    if plan.down:
        context["down"] = plan.down
    survival = {name: getattr(plan, name) for name in ("protect", "shared", "survive", "restore_priority")}
    return context | {name: value for name, value in survival.items() if value}


def _overloads(instance: Instance, plan: Plan) -> bool:
    """Return whether the routes pass the capacity that they may use, which only the objective can allow."""
    if plan.status == "feasible" or not is_static(plan):
        return False
    with exactly():
        return any(entry.load > entry.capacity * (plan.headroom or 1) for entry in plan_usage(instance, plan))


def _numbers(value: Number | tuple[Number, ...] | None) -> str:
    if value is None:
        return ""
    return " ".join(map(plain, value)) if isinstance(value, tuple) else plain(value)
