"""A plan as CSV or as a workbook: a row for each route and each rejection.

A table has no certificate, bound or statistics. What its routes cannot be judged without, such as the request that
they answer, stands as JSON in the column ``context``.
"""

from collections import defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from planner.formats import table, workbook
from planner.formats.json_text import inline
from planner.formats.plan_scope import is_static, require_known_names
from planner.formats.writing import require_csv_names
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import Number, exactly, plain
from planner.problem.optics import Optics
from planner.problem.plan import Addition, Plan, Purchase, Route
from planner.problem.upgrades import upgraded

COLUMNS = ("demand", "source", "target", "bandwidth", "status", "hops", "nodes", "links", "reason")
NUMBER_COLUMNS = ("start", "duration", "rates", "wavelength", "wavelengths")
FREQUENCY = "frequency (THz)"
# These are written only if some row has a value for them.
OPTIONAL_COLUMNS = (*NUMBER_COLUMNS, "backup_nodes", "backup_links", FREQUENCY, "context")
ADDITION_COLUMNS = ("link", "source", "target", "installed", "added", "cost", "modules")
ROUTES_SHEET = "Routes"
LINKS_SHEET = "Links"
ADDITIONS_SHEET = "Additions"


def write_csv(instance: Instance, plan: Plan) -> bytes:
    """Return the table of routes; or for an expansion that was found, the table of its additions."""
    instance = _planned_instance(instance, plan)
    if plan.additions is not None and plan.status == "feasible":
        return _additions_table(instance, plan.additions)
    return _routes_table(instance, plan)


def write_workbook(instance: Instance, plan: Plan) -> bytes:
    """Return a sheet of routes, and where the plan has them, one of loads and one of additions."""
    instance = _planned_instance(instance, plan)
    sheets = {ROUTES_SHEET: _routes_table(instance, plan)}
    if is_static(plan):
        sheets[LINKS_SHEET] = _loads_table(instance, plan)
    if plan.additions:
        sheets[ADDITIONS_SHEET] = _additions_table(instance, plan.additions)
    return workbook.write(sheets)


def _planned_instance(instance: Instance, plan: Plan) -> Instance:
    """Return the instance with the demands that the plan is about."""
    if plan.request is not None:
        instance = replace(instance, demands=[plan.request.demand])
    elif plan.optics is not None:
        instance = plan.optics.applied_to(instance)
    require_csv_names(instance)
    require_known_names(instance, plan)
    return instance


def _routes_table(instance: Instance, plan: Plan) -> bytes:
    outcomes: dict[str, list[dict[str, str]]] = defaultdict(list)
    for route in plan.routes:
        outcomes[route.demand].append(_route_cells(route, plan.optics))
    for rejection in plan.rejected:
        outcomes[rejection.demand].append({"status": "rejected", "reason": rejection.reason})

    rows = []
    for demand in instance.demands:
        needs_a_row = plan.optics is None or demand.bandwidth
        if needs_a_row and demand.id not in outcomes:
            raise InputError(f"plan and instance differ in demand {quoted(demand.id)}. Pass the plan's instance.")
        cells = {"demand": demand.id, "source": demand.source, "target": demand.target}
        cells["bandwidth"] = _numbers(demand.bandwidth)
        rows += [cells | outcome for outcome in outcomes[demand.id]]

    context = _context(instance, plan)
    if context:
        rows = rows or [{}]
        rows[0]["context"] = inline(context)
    filled = [column for column in OPTIONAL_COLUMNS if any(row.get(column) for row in rows)]
    header = [*COLUMNS, *filled]
    return table.encode(header, ([row.get(column, "") for column in header] for row in rows))


def _route_cells(route: Route, optics: Optics | None) -> dict[str, str]:
    cells = {
        "status": "placed",
        "hops": str(len(route.links)),
        "nodes": table.join_names(route.nodes, ">"),
        "links": table.join_names(route.links, ">"),
    }
    for column in NUMBER_COLUMNS:
        numbers = _numbers(getattr(route, column))
        if numbers:
            cells[column] = numbers
    if route.backup is not None:
        cells["backup_nodes"] = table.join_names(route.backup.nodes, ">")
        cells["backup_links"] = table.join_names(route.backup.links, ">")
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
    return context


def _overloads(instance: Instance, plan: Plan) -> bool:
    """Return whether the routes pass the capacity that they may use, which only the objective can allow."""
    if plan.status == "feasible" or not is_static(plan):
        return False
    with exactly():
        return any(entry.load > entry.capacity * (plan.headroom or 1) for entry in usage(instance, plan.routes))


def _loads_table(instance: Instance, plan: Plan) -> bytes:
    arcs = usage(upgraded(instance, plan), plan.routes)
    rows = ([arc.link.id, arc.source, arc.target, plain(arc.capacity), plain(arc.load)] for arc in arcs)
    return table.encode(("link", "source", "target", "capacity", "load"), rows)


def _additions_table(instance: Instance, additions: Sequence[Addition]) -> bytes:
    links = {link.id: link for link in instance.links}
    rows = []
    for addition in additions:
        link = links[addition.link]
        figures = map(plain, (link.capacity or 0, addition.capacity, addition.cost))
        rows.append([link.id, link.source, link.target, *figures, "; ".join(map(_purchase, addition.modules))])
    return table.encode(ADDITION_COLUMNS, rows)


def _purchase(purchase: Purchase) -> str:
    size = "unlimited" if purchase.capacity is None else plain(purchase.capacity)
    return f"{purchase.count} x {size}"


def _numbers(value: Number | tuple[Number, ...] | None) -> str:
    if value is None:
        return ""
    return " ".join(map(plain, value)) if isinstance(value, tuple) else plain(value)
