"""The HTML report: what the page is told about a plan, a study of failures, or a comparison.

All that users wrote reaches the page as JSON, and its script puts it in as text.
"""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from importlib import resources
from pathlib import Path
from statistics import fmean
from typing import Any

import jinja2
import networkx as nx
from msgspec.structs import replace
from rich.console import RenderableType
from rich.text import Text

from planner.checking.calendar import Calendar
from planner.checking.checker import check, optics_of
from planner.checking.timed import TimedWalk
from planner.formats.files import PathLike, write_files
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import Number
from planner.problem.plan import Plan, Stats
from planner.problem.timing import horizon_of
from planner.problem.upgrades import upgraded
from planner.report.changes import show_failures
from planner.report.expansion import show_expansion
from planner.report.optical import show_lightpaths
from planner.report.summary import summarize
from planner.report.timetable import show_reservation, show_schedule
from planner.studies.comparison import Comparison
from planner.studies.failures import Failures

_MOST_FOR_SPRINGS = 480  # nodes


def write_report(instance: Instance, result: Plan | Failures, path: PathLike) -> None:
    """Write one HTML file that shows a plan, or the result of `failures`, and needs nothing else."""
    plan = result.plan if isinstance(result, Failures) else result
    if not (checked := check(instance, plan)):
        raise InputError(f"the plan is not true of this instance. {checked.errors[0]}")
    page = _plan_page(
        instance, replace(plan, optics=optics_of(plan), stats=plan.stats if plan.stats.seconds else Stats(seconds=0))
    )
    if isinstance(result, Failures):
        rows = [
            [
                f"{one.kind} {one.element}",
                *map(len, (one.cut, one.protected, one.rerouted, one.lost)),
                one.lost_bandwidth,
            ]
            for one in result.failures
        ]
        header = ["Failure", "Cut", "On backup", "Rerouted", "Lost", "Bandwidth lost"]
        page |= {
            "status": result.status,
            "lines": _sentences(show_failures(instance, result)),
            "ranking": [[row[0], row[-1]] for row in rows[:25]],
        }
        page["tables"].insert(0, {"title": "Failures", "header": header, "rows": rows})
    _write(page, path)


def write_comparison(comparison: Comparison, path: PathLike) -> None:
    """A page with the results, and for each method how many instances it has decided by each time."""
    times: dict[str, list[float]] = defaultdict(list)
    for one in comparison.results:
        times[one.method] += [one.decided_seconds] if one.decided_seconds is not None else []
    best, count = (
        min(times, key=lambda method: (-len(times[method]), sum(times[method])), default=""),
        len({one.instance for one in comparison.results}),
    )
    verdict = f"{best} decides the most instances soonest: {len(times[best]):,} of {count:,}."
    rows = [
        [one.instance, one.method, one.status, one.value, one.bound, one.seconds, one.routes, one.backtracks]
        for one in comparison.results
    ]
    table = {
        "title": "Results",
        "header": ["Instance", "Method", "Status", "Value", "Bound", "Seconds", "Routes", "Backtracks"],
        "rows": rows,
    }
    status, curves = (
        "infeasible" if comparison.contradictions else "feasible",
        [[method, sorted(own)] for method, own in times.items()],
    )
    _write(
        {
            "title": "Comparison",
            "status": status,
            "lines": [*comparison.contradictions, verdict],
            "curves": curves,
            "tables": [table],
        },
        path,
    )


def _write(page: dict[str, Any], path: PathLike) -> None:
    files = {
        name: resources.files("planner.report").joinpath(f"page.{name}").read_text("utf-8")
        for name in ("html", "css", "js")
    }
    data = json.dumps(page, default=float, separators=(",", ":")).replace("<", "\\u003c")
    html = (
        jinja2.Environment(autoescape=True)
        .from_string(files["html"])
        .render(page=page, data=data, style=files["css"], script=files["js"])
    )
    write_files({Path(path): html.encode(errors="replace")})


def _sentences(parts: Iterable[RenderableType]) -> list[str]:
    """The terminal's report without its tables, and without what only makes sense there."""
    lines = (part.plain.strip().partition(" Save the plan")[0] for part in parts if isinstance(part, Text))
    return [line for line in lines if line not in ("", "Next:") and not line.startswith(("...", "Next: Record"))]


def _plan_page(instance: Instance, plan: Plan) -> dict[str, Any]:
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
        "lines": _sentences(parts),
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
    page["nodes"] = [[one.id, *place] for one, place in zip(instance.nodes, _places(instance), strict=True)]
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


def _places(instance: Instance) -> Sequence[tuple[float, float]]:
    """By coordinates where most nodes have their own, and otherwise by a layout."""
    known = {node.id: (node.lon, node.lat) for node in instance.nodes if node.lon is not None and node.lat is not None}
    graph: nx.Graph[str] = nx.Graph()
    graph.add_nodes_from(node.id for node in instance.nodes)
    graph.add_edges_from((link.source, link.target) for link in instance.links)
    if 2 * len(set(known.values())) > len(graph):
        middle = sum(lat for _, lat in known.values()) / len(known)
        squeeze = (
            math.cos(math.radians(middle))
            if all(abs(lat) <= 90 for _, lat in known.values()) and abs(middle) < 80
            else 1
        )
        places = {name: (lon * squeeze, -lat) for name, (lon, lat) in known.items()}
        spread = max(max(axis) - min(axis) for axis in zip(*places.values(), strict=True)) / 30
        for turn, name in enumerate(name for name in graph if name not in places):
            near = [places[other] for other in graph[name] if other in places] or list(places.values())
            places[name] = (
                fmean(x for x, _ in near) + spread * math.cos(turn * 2.4),
                fmean(y for _, y in near) + spread * math.sin(turn * 2.4),
            )
        return [places[name] for name in graph]
    order = list(nx.dfs_preorder_nodes(graph))
    layout = (
        nx.spring_layout(graph, seed=1, iterations=120)
        if len(graph) <= _MOST_FOR_SPRINGS
        else nx.circular_layout(nx.path_graph(order))
    )
    return [(float(layout[name][0]), float(layout[name][1])) for name in graph]
