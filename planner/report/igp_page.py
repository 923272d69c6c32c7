"""The data from which ``page.js`` draws a plan under IGP routing."""

import heapq
from operator import attrgetter

from planner.problem.conditions import conditions_of
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan
from planner.report.conditions import with_conditions
from planner.report.igp_changes import changes_between_periods, new_metrics, segment_lists, waypoints
from planner.report.igp_loads import IgpLoads
from planner.report.igp_summary import broken_constraints, show_igp, without_a_path
from planner.report.igp_verdict import peaks
from planner.report.page_tables import Page, proof_weights, purchases, single_points
from planner.report.plan_page import network_map, sentences

_HIGHEST = 40  # utilizations that the chart shows


def igp_page(instance: Instance, plan: Plan) -> Page:
    """Return the page of a plan that the checker has accepted. It has no map if the plan states no loads."""
    loads = IgpLoads(instance, plan)
    summary = show_igp(instance, plan, link_model_is_assumed=False, check_command=None)
    page: Page = {
        "title": instance.name or "Plan",
        "status": plan.status,
        "lines": sentences(with_conditions(summary, conditions_of(plan))),
        "unit": instance.unit or "",
        "tables": [table for table in _tables(loads) if table["rows"]],
    }
    return page | _map(loads) if plan.loads else page


def _tables(loads: IgpLoads) -> list[Page]:
    instance, plan = loads.instance, loads.plan
    fullest_first = sorted(plan.loads, key=attrgetter("utilization"), reverse=True)
    return [
        peaks(loads).on_page(),
        purchases(plan),
        segment_lists(instance, plan).on_page() | {"steered": True},
        changes_between_periods(instance, plan).on_page(),
        new_metrics(instance, plan).on_page(),
        loads.bottlenecks().on_page(),
        without_a_path(plan).on_page(),
        broken_constraints(instance, plan).on_page(),
        single_points(instance, plan),
        loads.links("Links", fullest_first, [loads.used_before(entry) for entry in fullest_first]).on_page(),
        loads.all_shares().on_page(),
        proof_weights(instance, plan),
    ]


def _map(loads: IgpLoads) -> Page:
    """Return the map, on which each link has the load of its worst direction, period and failure."""
    instance, plan = loads.instance, loads.plan
    after: dict[str, Number] = dict.fromkeys(loads.capacities, 0)
    before = after.copy()
    for entry in plan.loads:
        after[entry.link] = max(after[entry.link], entry.load)
        before[entry.link] = max(before[entry.link], entry.before or 0)
    link_numbers = {link.id: number for number, link in enumerate(instance.links)}
    igp: Page = {
        "changed": [link_numbers[name] for name in plan.metrics or ()],
        "waypoints": _waypoints(instance, plan),
    }
    if loads.has_before:
        igp["before"] = list(before.values())
        igp["highest"] = [
            ["After", heapq.nlargest(_HIGHEST, (entry.utilization for entry in plan.loads))],
            ["Before", heapq.nlargest(_HIGHEST, map(loads.used_before, plan.loads))],
        ]
    return {
        **network_map(instance, {name: (load, loads.capacities[name]) for name, load in after.items()}),
        "cut": [],
        "unavoidable": {"links": [], "nodes": []},
        "bought": [link_numbers[addition.link] for addition in plan.additions or ()],
        "igp": igp,
    }


def _waypoints(instance: Instance, plan: Plan) -> list[list[int]]:
    """Return the positions of each list's source and waypoints."""
    numbers = {node.id: number for number, node in enumerate(instance.nodes)}
    links = {link.id: link for link in instance.links}
    sources = {demand.id: demand.source for demand in instance.demands}
    lists = (waypoints(links, sources[route.demand], route.segments) for route in plan.routes)
    return [[numbers[node] for node in nodes] for nodes in lists]
