"""What a plan under IGP routing changes: segment lists and metrics, and their number against the budgets."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from planner.problem.igp import Igp, SegmentLimits, metric_of
from planner.problem.instance import Instance
from planner.problem.phrases import counted
from planner.problem.plan import Plan
from planner.problem.records import Demand, Link
from planner.problem.routes import Segment
from planner.report.listings import Cell, Listing

Step = tuple[str, Segment]  # a segment, after the node at which it begins


def steered_count(plan: Plan) -> int:
    """Return how many demands have a segment list in some period."""
    return len({route.demand for route in plan.routes})


def max_segments_of(instance: Instance, plan: Plan) -> int | None:
    """Return the most segments that a list may have: by the plan's terms, or else by the instance's."""
    return (plan.igp or Igp()).max_segments or (instance.segment_limits or SegmentLimits()).max_segments


def describe_changes(instance: Instance, plan: Plan) -> Iterator[str]:
    """Yield how much is steered and how many metrics change, each with its limit."""
    terms = plan.igp or Igp()
    if plan.routes:
        budget = terms.max_changes if len(instance.periods) < 2 else None
        longest = max(len(route.segments) for route in plan.routes)
        steered = f"Steered: {steered_count(plan):,} of {counted(len(instance.demands), 'demand')}{_at_most(budget)}."
        yield f"{steered} Longest list: {counted(longest, 'segment')}{_at_most(max_segments_of(instance, plan))}."
    if plan.metrics:
        links = counted(len(instance.links), "link")
        yield f"New metrics: on {len(plan.metrics):,} of {links}{_at_most(terms.max_changes)}."


def segment_lists(instance: Instance, plan: Plan) -> Listing:
    """Return the table of the steered demands, with a row for each list."""
    demands = {demand.id: demand for demand in instance.demands}
    columns: dict[str, Sequence[Cell]] = {
        "Demand": [route.demand for route in plan.routes],
        "From": [demands[route.demand].source for route in plan.routes],
        "Segments": [", ".join(map(_in_words, route.segments)) for route in plan.routes],
    }
    if instance.periods:
        columns["Period"] = [route.period or "all" for route in plan.routes]
    return Listing("Steered demands", columns)


def new_metrics(instance: Instance, plan: Plan) -> Listing:
    """Return the table of the links whose metric changes."""
    metrics = plan.metrics or {}
    links = [link for link in instance.links if link.id in metrics]
    joint = ">" if instance.link_model == "directed" else "-"
    columns: dict[str, Sequence[Cell]] = {
        "Link": [link.id for link in links],
        "Between": [f"{link.source} {joint} {link.target}" for link in links],
        "Old": [metric_of(link) for link in links],
    }
    if instance.link_model != "directed" and any(link.reverse_metric for link in links):
        columns["Old, way back"] = [link.reverse_metric for link in links]
    columns["New"] = [metrics[link.id] for link in links]
    return Listing("New metrics", columns)


def changes_between_periods(instance: Instance, plan: Plan) -> Listing:
    """Return the table of the changes into each period, and its budget. One with neither is left out."""
    periods = instance.periods[1:] if plan.routes else ()
    changes = dict(zip(periods, _changes(instance, plan), strict=False))
    budgets = dict(zip(periods, _budgets(instance, plan), strict=False))
    shown = [period for period in periods if changes[period] or budgets.get(period) is not None]
    columns: dict[str, Sequence[Cell]] = {
        "Period": shown,
        "Changes": [changes[period] for period in shown],
        "Budget": [budgets.get(period) for period in shown],
    }
    return Listing("Changes into a period", columns)


def waypoints(links: dict[str, Link], source: str, segments: Sequence[Segment]) -> list[str]:
    """Return a list's source, and the node at which each of its segments ends."""
    nodes = [source]
    for segment in segments:
        if segment.node is not None:
            nodes.append(segment.node)
        elif segment.link is not None:
            link = links[segment.link]
            nodes.append(link.target if link.source == nodes[-1] else link.source)
    return nodes


def _changes(instance: Instance, plan: Plan) -> list[int]:
    """Return, for each period but the first, the segments that a demand has in just one of it and the one before."""
    links = {link.id: link for link in instance.links}
    demands = {demand.id: demand for demand in instance.demands}
    lists: dict[str, dict[str | None, Sequence[Segment]]] = defaultdict(dict)
    for route in plan.routes:
        lists[route.demand][route.period] = route.segments
    totals = [0 for _ in instance.periods[1:]]
    for name, own in lists.items():
        steps = [_steps(links, demands[name], own.get(period) or own.get(None)) for period in instance.periods]
        for position, (earlier, later) in enumerate(pairwise(steps)):
            totals[position] += len(earlier ^ later)
    return totals


def _steps(links: dict[str, Link], demand: Demand, segments: Sequence[Segment] | None) -> set[Step]:
    segments = segments or [Segment(node=demand.target)]
    return set(zip(waypoints(links, demand.source, segments), segments, strict=False))


def _budgets(instance: Instance, plan: Plan) -> Sequence[int | None]:
    if plan.igp is not None and plan.igp.max_changes is not None:
        return [plan.igp.max_changes for _ in instance.periods[1:]]
    return (instance.segment_limits or SegmentLimits()).max_changes


def _in_words(segment: Segment) -> str:
    return segment.node or f"link {segment.link}"


def _at_most(limit: int | None) -> str:
    return "" if limit is None else f" (at most {limit:,})"
