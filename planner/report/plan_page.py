"""What the HTML page is told about a plan."""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace
from rich.console import RenderableType
from rich.text import Text

from planner.checking.calendar import Calendar
from planner.checking.timed_walk import TimedWalk
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import Number
from planner.problem.plan import Plan
from planner.problem.timing import horizon_of
from planner.problem.upgrades import upgraded
from planner.report.expansion import show_expansion
from planner.report.layout import places_of
from planner.report.optical import show_lightpaths
from planner.report.summary import summarize
from planner.report.timetable import show_reservation, show_schedule


def sentences(parts: Iterable[RenderableType]) -> list[str]:
    """The terminal's report without its tables, and without what only makes sense there."""
    lines = (part.plain.strip().partition(" Save the plan")[0] for part in parts if isinstance(part, Text))
    return [line for line in lines if line not in ("", "Next:") and not line.startswith(("...", "Next: Record"))]


def plan_page(instance: Instance, plan: Plan) -> dict[str, Any]:
    is_timed = (
        plan.request is not None or plan.horizon is not None or any(one.start is not None for one in plan.routes[:1])
    )
    report = (
        show_lightpaths
        if plan.optics
        else show_expansion
        if plan.additions is not None
        else show_schedule
        if is_timed
        else summarize
    )
    parts = (
        show_reservation(instance, plan, booked=False)
        if plan.request
        else report(instance, plan, link_model_is_assumed=False, check_command=None)
    )
    page: dict[str, Any] = {
        "title": instance.name or "Plan",
        "status": plan.status,
        "lines": sentences(parts),
        "unit": instance.unit or "",
    }
    instance = (
        plan.optics.applied_to(instance)
        if plan.optics
        else replace(instance, demands=[plan.request.demand])
        if plan.request
        else instance
    )
    instance, demands = upgraded(instance, plan), {demand.id: demand for demand in instance.demands}
    node = {one.id: at for at, one in enumerate(instance.nodes)}
    link = {one.id: at for at, one in enumerate(instance.links)}
    loads = (
        _lightpath_loads(instance, plan)
        if plan.optics
        else _peak_loads(instance, plan)
        if is_timed
        else _loads(instance, plan)
    )
    page["nodes"] = [[one.id, *place] for one, place in zip(instance.nodes, places_of(instance), strict=True)]
    page["links"] = [[one.id, node[one.source], node[one.target], *loads[one.id]] for one in instance.links]
    page["directed"], page["optical"] = instance.link_model == "directed", plan.optics is not None
    page["cut"] = [node[name] for name in getattr(plan.certificate, "nodes", ())]
    page["bought"] = [link[one.link] for one in plan.additions or ()]
    page["routes"] = [
        [
            one.demand,
            node[demands[one.demand].source],
            node[demands[one.demand].target],
            demands[one.demand].bandwidth,
            *([link[name] for name in way.links] for way in one.ways),
        ]
        for one in plan.routes
    ]
    if is_timed:
        page["timeline"] = {
            "horizon": plan.horizon or horizon_of(instance),
            "spans": [
                [one.start, one.duration or len(one.rates) or demands[one.demand].duration or 1] for one in plan.routes
            ],
        }
    if plan.optics:
        page["colours"] = [one.wavelengths or [one.wavelength] for one in plan.routes]
    tables = {
        "What to buy": (["Link", "Add", "Cost"], [[one.link, one.capacity, one.cost] for one in plan.additions or ()]),
        "Bottlenecks": (
            ["Around", "Links", "Demand", "Capacity", "To add"],
            [
                [", ".join(one.nodes), ", ".join(one.links), one.demand, one.capacity, max(0, one.missing)]
                for one in plan.bottlenecks
            ],
        ),
        "Rejected": (["Demand", "Reason"], [[one.demand, one.reason] for one in plan.rejected]),
    }
    return page | {
        "tables": [{"title": title, "header": header, "rows": rows} for title, (header, rows) in tables.items() if rows]
    }


def _loads(instance: Instance, plan: Plan) -> dict[str, tuple[Number, Number]]:
    """Each link's load, in its busier direction if it is duplex, and its capacity."""
    return {at.link.id: (at.load, at.capacity) for at in sorted(usage(instance, plan.routes), key=lambda at: at.load)}


def _lightpath_loads(instance: Instance, plan: Plan) -> dict[str, tuple[Number, Number]]:
    counted = replace(instance, demands=[replace(demand, bandwidth=1) for demand in instance.demands])
    highest = max((colour for one in plan.routes for colour in one.wavelengths or [one.wavelength or 0]), default=0)
    wavelengths, loads = (plan.optics and plan.optics.wavelengths) or highest + 1, _loads(counted, plan)
    return {
        link.id: (loads[link.id][0], wavelengths * (1 if link.fibres is None else link.fibres))
        for link in instance.links
    }


def _peak_loads(instance: Instance, plan: Plan) -> dict[str, tuple[Number, Number]]:
    """Each link's load in its busiest slot, with its reservations."""
    horizon = plan.horizon or horizon_of(instance)
    walk = TimedWalk(instance, plan, Calendar(instance, horizon, lambda one: one.id not in plan.preempted))
    peaks = dict(sorted(walk.peaks(), key=lambda pair: pair[1]))
    return {link.id: (peaks.get(link.id, 0), link.capacity or 0) for link in instance.links}
