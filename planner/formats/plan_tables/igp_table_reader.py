"""Reading the segment lists and the metrics that `igp_sheets` writes. Loads are left for `check` to work out."""

from collections.abc import Iterable

from msgspec.structs import replace

from planner.formats.plan_tables import plan_columns
from planner.formats.plan_tables.plan_rows import Cells, Kind, Note, amount_in, context_in, located, rows_of
from planner.formats.plan_tables.retyped_ids import restored
from planner.formats.plan_tables.route_cells import segments_in
from planner.problem.errors import InputError, quoted
from planner.problem.field_rules import to_count
from planner.problem.igp import Igp
from planner.problem.plan import Plan, Route

LISTS = Kind(("demand", "segments"), plan_columns.LIST_COLUMNS, "segments")
METRICS = Kind(("link", "new_metric"), plan_columns.METRIC_COLUMNS, "old_metric")
LOADS = Kind(("link", "load", "utilization", "context"), plan_columns.LOAD_COLUMNS, "load")
KIND_OF_SHEET = {
    plan_columns.SEGMENTS_SHEET: LISTS,
    plan_columns.METRICS_SHEET: METRICS,
    plan_columns.LINKS_SHEET: LOADS,
}


def read(tables: Iterable[tuple[str, str, Kind]], note: Note) -> Plan:
    """Return the plan in some tables, each given by its text, name and kind. With no context it claims to fit."""
    context: Plan | None = None
    holder = None  # the name of a table that has a column for the context
    routes = []
    metrics: dict[str, int] = {}
    for text, name, kind in tables:
        if kind is LOADS:
            note(f"{name}: the loads are not read, and so not checked. The plan's JSON has them.")
        for where, cells in rows_of(text, name, kind, note):
            if "context" in cells:
                holder = name
            context = context_in(cells, where, context, note)
            with located(where):
                if cells["spelling"]:
                    cells |= restored(cells, cells["spelling"])
                if kind is LISTS and (cells["demand"] or cells["segments"]):
                    routes.append(_route(cells))
                elif kind is METRICS and (cells["link"] or cells["new_metric"]):
                    _add_metric(cells, metrics)
    if context is None and holder:
        note(f"{holder}: no row has the context, so the plan has lost the options that it was made with.")
    plan = context or Plan(status="feasible")
    plan = replace(plan, routes=tuple(routes), metrics=metrics or plan.metrics)
    return plan if plan.follows_igp else replace(plan, igp=Igp())


def _route(cells: Cells) -> Route:
    if not cells["demand"]:
        raise InputError("the demand is empty. Give its id.")
    if not cells["segments"]:
        raise InputError(f"demand {quoted(cells['demand'])} has no segments. If it follows the IGP, remove its row.")
    return Route(cells["demand"], (), segments=segments_in(cells["segments"]), period=cells["period"] or None)


def _add_metric(cells: Cells, metrics: dict[str, int]) -> None:
    link = cells["link"]
    if not link:
        raise InputError("the link is empty. Give its id.")
    if not cells["new_metric"]:
        raise InputError(f"link {quoted(link)} has no new_metric. If it keeps its metric, remove its row.")
    if link in metrics:
        raise InputError(f"link {quoted(link)} has a row already. Keep one; its metric holds in both directions.")
    metrics[link] = to_count(amount_in(cells["new_metric"], "new_metric"), "new_metric")
