"""The tables of a plan under IGP routing: loads, segment lists, new metrics, and the demands that are not served."""

from collections.abc import Sequence

from planner.formats.excel.workbook_writer import Grid
from planner.formats.json_text import inline
from planner.formats.plan_tables import plan_columns, plan_sheets, retyped_ids
from planner.formats.plan_tables.joined_tables import Columns, filled, joined
from planner.formats.plan_tables.own_cells import own_columns
from planner.formats.plan_tables.route_cells import as_segments
from planner.problem.conditions import down_links
from planner.problem.elements import Element
from planner.problem.igp import metric_of
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain, ratio
from planner.problem.one_way import one_way
from planner.problem.plan import Plan
from planner.problem.upgrades import upgraded

_SHARE_HEADER = ("link", "source", "target", "period", "demand", "load")
_UNSERVED_HEADER = ("demand", "status", "period", "failure", "reason")


def only_table(instance: Instance, plan: Plan) -> Grid:
    """Return the one table of a CSV: that of what the plan may change, or else that of its loads."""
    context = _context(plan)
    if _has_lists(plan):
        if plan.metrics:
            context["metrics"] = plan.metrics
        return _with_context(_lists_table(instance, plan, spells_ids=True), context)
    if _has_metrics(plan):
        return _with_context(_metrics_table(instance, plan, spells_ids=True), context)
    return _with_context(_loads_table(instance, plan), context)


def sheets(instance: Instance, plan: Plan) -> dict[str, Grid]:
    """Return the sheets of a workbook, by their titles. The first has the context."""
    tables = {plan_columns.LINKS_SHEET: _loads_table(instance, plan)}
    if _has_lists(plan):
        tables[plan_columns.SEGMENTS_SHEET] = _lists_table(instance, plan, spells_ids=False)
    if _has_metrics(plan):
        tables[plan_columns.METRICS_SHEET] = _metrics_table(instance, plan, spells_ids=False)
    if not plan.loads and len(tables) > 1:
        del tables[plan_columns.LINKS_SHEET]
    first = next(iter(tables))
    tables[first] = _with_context(tables[first], _context(plan))
    if plan.additions:
        tables[plan_columns.ADDITIONS_SHEET] = plan_sheets.additions_table(instance, plan.additions)
    if shares := _share_rows(plan):
        tables[plan_columns.SHARES_SHEET] = _grid(_SHARE_HEADER, shares)
    if unserved := _unserved_rows(plan):
        tables[plan_columns.UNSERVED_SHEET] = _grid(_UNSERVED_HEADER, unserved)
    return tables


def _has_lists(plan: Plan) -> bool:
    return bool(plan.routes) or (plan.igp is not None and plan.igp.optimize == "segments")


def _has_metrics(plan: Plan) -> bool:
    return plan.metrics is not None or (plan.igp is not None and plan.igp.optimize == "metrics")


def _context(plan: Plan) -> dict[str, object]:
    """Return the members of the JSON plan without which the lists and the metrics would be misjudged."""
    context: dict[str, object] = {"status": "feasible" if plan.status == "feasible" else "unknown"}
    if plan.additions is not None:
        context["additions"] = ()  # They have a sheet of their own, if there are any.
    terms = {"igp": plan.igp, "headroom": plan.headroom, "down": plan.down, "survive": plan.survive}
    return context | {name: value for name, value in terms.items() if value not in (None, ())}


def _with_context(grid: Grid, context: dict[str, object]) -> Grid:
    """Return the table with a last column that has the context in its first row, which is added if there is none."""
    first, *others = grid.rows or [[""] * len(grid.header)]
    rows = [[*first, inline(context)], *([*row, ""] for row in others)]
    return grid._replace(header=[*grid.header, "context"], rows=rows, added=[*grid.added, "context"])


def _loads_table(instance: Instance, plan: Plan) -> Grid:
    """Return the user's inventory, with a row for each of the plan's loads."""
    as_given = {link.id: link for link in instance.links}
    capacity_of = {link.id: link.capacity or 0 for link in upgraded(instance, plan).links}
    down = down_links(instance, plan.down)
    new_metrics = plan.metrics or {}
    loads = plan.loads
    metrics = []
    for entry in loads:
        link = as_given[entry.link]
        metrics.append(new_metrics.get(link.id) or metric_of(link, is_backward=entry.source != link.source))
    identity = {
        "link": [entry.link for entry in loads],
        "source": [entry.source for entry in loads],
        "target": [entry.target for entry in loads],
        "capacity": [plain(capacity_of[entry.link]) for entry in loads],
        "metric": list(map(plain, metrics)),
    }
    is_down = [entry.link in down or entry.period in as_given[entry.link].down for entry in loads]
    optional = {
        "load_before": ["" if entry.before is None else plain(entry.before) for entry in loads],
        "utilization_before": [_utilization(entry.before, capacity_of[entry.link]) for entry in loads],
        "worst_failure": [entry.failure or "" for entry in loads],
        "down": ["yes" if out else "" for out in is_down],
    }
    results = {
        **filled({"period": [entry.period or "" for entry in loads]}),
        "load": [plain(entry.load) for entry in loads],
        "utilization": [plain(entry.utilization) if capacity_of[entry.link] else "" for entry in loads],
        **filled(optional),
    }
    own = own_columns(instance, "links", [as_given[entry.link] for entry in loads])
    grid = joined(own, identity, results, plan_columns.IGP_READ_COLUMNS)
    return grid._replace(shares=results.keys() & {"utilization", "utilization_before"})


def _utilization(load: Number | None, capacity: Number) -> str:
    return "" if load is None or not capacity else f"{ratio(load, capacity):.12g}"


def _metrics_table(instance: Instance, plan: Plan, spells_ids: bool) -> Grid:
    """Return the rows of the user's inventory whose metric changes."""
    new_metrics = plan.metrics or {}
    links = [link for link in instance.links if link.id in new_metrics]
    identity = {
        "link": [link.id for link in links],
        "source": [link.source for link in links],
        "target": [link.target for link in links],
    }
    results = {"old_metric": [plain(metric_of(link)) for link in links]}
    if instance.link_model != "directed" and any(link.reverse_metric is not None for link in links):
        results["old_reverse_metric"] = [
            plain(metric_of(link, is_backward=link.target != link.source)) for link in links
        ]
    results["new_metric"] = [str(new_metrics[link.id]) for link in links]
    if spells_ids:
        results |= _spellings({"link": identity["link"]})
    return joined(own_columns(instance, "links", links), identity, results, plan_columns.IGP_READ_COLUMNS)


def _lists_table(instance: Instance, plan: Plan, spells_ids: bool) -> Grid:
    """Return the user's demands that are steered, with a row for each list."""
    by_id = {demand.id: demand for demand in one_way(instance).demands}
    demands = [by_id[route.demand] for route in plan.routes]
    identity = {
        "demand": [demand.id for demand in demands],
        "source": [demand.source for demand in demands],
        "target": [demand.target for demand in demands],
        "bandwidth": [plain(demand.bandwidth or 0) for demand in demands],
    }
    results = {
        "segments": [as_segments(route.segments) for route in plan.routes],
        **filled({"period": [route.period or "" for route in plan.routes]}),
    }
    if spells_ids:
        results |= _spellings({"demand": identity["demand"], **results})
    return joined(own_columns(instance, "demands", demands), identity, results, plan_columns.IGP_READ_COLUMNS)


def _spellings(ids: Columns) -> Columns:
    """Return the column that spells again those cells which a spreadsheet may change, if there are any."""
    rows = (dict(zip(ids, cells, strict=True)) for cells in zip(*ids.values(), strict=True))
    return filled({"spelling": [retyped_ids.spelling(row.get("demand", ""), row) for row in rows]})


def _share_rows(plan: Plan) -> list[Sequence[str]]:
    return [
        (entry.link, entry.source, entry.target, entry.period or "", share.demand, plain(share.load))
        for entry in plan.loads
        for share in entry.largest
    ]


def _unserved_rows(plan: Plan) -> list[Sequence[str]]:
    rows: list[Sequence[str]] = [(entry.demand, "rejected", "", "", entry.reason) for entry in plan.rejected]
    for violation in plan.violations:
        reason = f"a share of it breaks its {violation.constraint}"
        rows.append((violation.demand, "violated", violation.period or "", violation.failure or "", reason))
    for exposure in plan.exposed:
        failure = str(Element(exposure.kind, exposure.element))
        rows.append((exposure.demand, "exposed", "", failure, "the failure leaves it no path"))
    return rows


def _grid(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Grid:
    """Return a table that is all the plan's, without its empty columns."""
    columns = filled({name: [row[position] for row in rows] for position, name in enumerate(header)})
    return joined([], {}, columns)
