"""The data from which ``page.js`` draws a plan. Nodes and links are referred to by their positions in its lists."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace
from rich.console import RenderableType
from rich.text import Text

from planner.checking.calendar import Calendar
from planner.checking.timed_walk import TimedWalk
from planner.problem.conditions import conditions_of
from planner.problem.growth import with_traffic_of
from planner.problem.instance import Instance
from planner.problem.loads import plan_usage
from planner.problem.numbers import Number
from planner.problem.plan import Diversity, Plan, Route
from planner.problem.timing import horizon_of
from planner.problem.unfolding import unfolded
from planner.problem.upgrades import upgraded
from planner.report.conditions import with_conditions
from planner.report.expansion import show_expansion
from planner.report.layout import node_positions
from planner.report.optical import show_lightpaths
from planner.report.page_tables import Page, plan_tables
from planner.report.summary import summarize
from planner.report.timetable import show_reservation, show_schedule

_Loads = dict[str, tuple[Number, Number]]  # each link's load and capacity, by its id


def plan_page(instance: Instance, plan: Plan) -> Page:
    """Return the page of a plan that the checker has accepted."""
    page: Page = {
        "title": instance.name or "Plan",
        "status": plan.status,
        "lines": sentences(with_conditions(_terminal_report(instance, plan), conditions_of(plan))),
        "unit": instance.unit or "",
    }
    instance = with_traffic_of(instance, plan)
    planned = _as_planned(instance, plan)
    page |= _map(*unfolded(planned, plan))
    if _is_timed(plan):
        page["timeline"] = _timeline(planned, plan)
    if plan.optics:
        page["colours"] = [_wavelengths(route) for route in plan.routes]
    page["tables"] = plan_tables(instance, plan)
    return page


def sentences(parts: Iterable[RenderableType]) -> list[str]:
    """Return the text of a terminal's report, without its tables and without what only makes sense there."""
    lines = []
    for part in parts:
        if not isinstance(part, Text):
            continue
        line, _, _ = part.plain.strip().partition(" Save the plan")
        if line not in ("", "Next:") and not line.startswith(("...", "Next: Record")):
            lines.append(line)
    return lines


def network_map(instance: Instance, loads: _Loads) -> Page:
    """Return the nodes with their points, and the links with their ends, loads and capacities."""
    numbers = {node.id: number for number, node in enumerate(instance.nodes)}
    return {
        "nodes": [[node.id, *point] for node, point in zip(instance.nodes, node_positions(instance), strict=True)],
        "links": [[link.id, numbers[link.source], numbers[link.target], *loads[link.id]] for link in instance.links],
        "directed": instance.link_model == "directed",
    }


def _is_timed(plan: Plan) -> bool:
    if plan.request is not None or plan.horizon is not None:
        return True
    return bool(plan.routes) and plan.routes[0].start is not None  # A plan from a table has no horizon.


def _terminal_report(instance: Instance, plan: Plan) -> Iterable[RenderableType]:
    """Return what the command that makes this kind of plan prints."""
    if plan.request:
        return show_reservation(instance, plan, booked=False)
    if plan.optics:
        return show_lightpaths(instance, plan, link_model_is_assumed=False, check_command=None)
    if plan.additions is not None:
        return show_expansion(instance, plan, link_model_is_assumed=False, check_command=None)
    if _is_timed(plan):
        return show_schedule(instance, plan, link_model_is_assumed=False, check_command=None)
    return summarize(instance, plan, link_model_is_assumed=False, check_command=None)


def _as_planned(instance: Instance, plan: Plan) -> Instance:
    """Return the instance with the demands that the plan's routes are for, and with its additions installed."""
    if plan.optics:
        instance = plan.optics.applied_to(instance)
    elif plan.request:
        instance = replace(instance, demands=[plan.request.demand], vpns=())
    return upgraded(instance, plan)


def _map(instance: Instance, plan: Plan) -> Page:
    """Return the nodes, the links with their loads, and the routes, each followed by any backup."""
    node_numbers = {node.id: number for number, node in enumerate(instance.nodes)}
    link_numbers = {link.id: number for number, link in enumerate(instance.links)}
    demands = {demand.id: demand for demand in instance.demands}
    routes = []
    for route in plan.routes:
        demand = demands[route.demand]
        paths = [[link_numbers[name] for name in way.links] for way in route.ways]
        bandwidth = route.rates[0] if plan.request and plan.request.widest and route.rates else demand.bandwidth
        targets = [node_numbers[node] for node in dict.fromkeys((demand.target, *demand.targets))]
        routes.append([demand.id, node_numbers[demand.source], targets, bandwidth, *paths])
    region = getattr(plan.certificate, "nodes", ())
    unavoidable_links, unavoidable_nodes = _unavoidable(instance, plan)
    return {
        **network_map(instance, _link_loads(instance, plan)),
        "optical": plan.optics is not None,
        "cut": [node_numbers[name] for name in region],
        "unavoidable": {
            "links": [link_numbers[name] for name in unavoidable_links],
            "nodes": [node_numbers[name] for name in unavoidable_nodes],
        },
        "bought": [link_numbers[addition.link] for addition in plan.additions or ()],
        "routes": routes,
    }


def _unavoidable(instance: Instance, plan: Plan) -> tuple[list[str], list[str]]:
    """Return the links and the nodes that two diverse demands must share, or that constraints force demands over."""
    match plan.certificate:
        case Diversity(by="link", element=link_id):
            return [link_id], []
        case Diversity(by="node", element=node_id):
            return [], [node_id]
        case Diversity(by="srlg", element=group):
            return [link.id for link in instance.links if group in link.srlgs], []
    return [link_id for bottleneck in plan.bottlenecks if bottleneck.forced for link_id in bottleneck.links], []


def _timeline(instance: Instance, plan: Plan) -> Page:
    """Return the horizon, and each route's first slot and number of slots."""
    durations = {demand.id: demand.duration or 1 for demand in instance.demands}
    spans = []
    for route in plan.routes:
        duration = route.duration or len(route.rates) or durations[route.demand]
        spans.append([route.start, duration])
    return {"horizon": plan.horizon or horizon_of(instance), "spans": spans}


def _wavelengths(route: Route) -> Sequence[int | None]:
    """Return a lightpath's wavelength on each link, or just one if it never changes."""
    return route.wavelengths or [route.wavelength]


def _link_loads(instance: Instance, plan: Plan) -> _Loads:
    if plan.optics:
        return _lightpath_loads(instance, plan, plan.optics.wavelengths)
    if _is_timed(plan):
        return _peak_loads(instance, plan)
    return _bandwidth_loads(instance, plan)


def _bandwidth_loads(instance: Instance, plan: Plan) -> _Loads:
    """Return each link's load, in its busier direction if it is duplex, and its capacity."""
    busiest_last = sorted(plan_usage(instance, plan), key=lambda used: used.load)
    return {used.link.id: (used.load, used.capacity) for used in busiest_last}


def _lightpath_loads(instance: Instance, plan: Plan, wavelengths: int | None) -> _Loads:
    """Return how many lightpaths each link carries, and how many it could. `wavelengths` defaults to the plan's."""
    if not wavelengths:
        in_use = {wavelength or 0 for route in plan.routes for wavelength in _wavelengths(route)}
        wavelengths = max(in_use, default=0) + 1
    unit_demands = [replace(demand, bandwidth=1) for demand in instance.demands]
    counts = _bandwidth_loads(replace(instance, demands=unit_demands), plan)
    loads: _Loads = {}
    for link in instance.links:
        lightpaths, _ = counts[link.id]
        fibres = 1 if link.fibres is None else link.fibres
        loads[link.id] = (lightpaths, wavelengths * fibres)
    return loads


def _peak_loads(instance: Instance, plan: Plan) -> _Loads:
    """Return each link's load in its busiest slot, with its reservations, and its capacity."""
    horizon = plan.horizon or horizon_of(instance)
    gone = set(plan.preempted)
    if plan.request is not None and plan.request.change and plan.routes:
        gone.add(plan.request.demand.id)
    calendar = Calendar(instance, horizon, lambda reservation: reservation.id not in gone)
    busiest_last = sorted(TimedWalk(instance, plan, calendar).peaks(), key=lambda pair: pair[1])
    peaks = dict(busiest_last)
    return {link.id: (peaks.get(link.id, 0), link.capacity or 0) for link in instance.links}
