"""Are the segment lists and the new metrics well formed, and within the limits that hold for them?"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from planner.checking.claims import Claims, FalseClaim, members
from planner.checking.igp.demands import Leg, Lists
from planner.checking.igp.outcome import Setting
from planner.checking.igp.topology import Topology, given_metric
from planner.problem.errors import quoted
from planner.problem.igp import HIGHEST_METRIC, Igp, SegmentLimits
from planner.problem.phrases import counted
from planner.problem.plan import Plan, Route
from planner.problem.routes import Segment

_LIST_FIELDS = members("routes", "demand", "links", "period", "segments.node", "segments.link")
_WHAT_CHANGES = {
    None: "nothing is steered",
    "segments": "only segment lists steer traffic",
    "metrics": "only metrics change",
}


def examine_terms(claims: Claims, plan: Plan) -> None:
    """Note that the plan is one of IGP routing, and examine that it changes only what it may."""
    claims.assume("routers split traffic evenly over their shortest paths")
    if plan.igp is None:
        return
    with claims.examining("What the plan says of steering", "igp.optimize"):
        if plan.igp.optimize not in _WHAT_CHANGES:
            raise FalseClaim(f"it optimizes {quoted(plan.igp.optimize)}, not segments or metrics.")
        claims.assume(_WHAT_CHANGES[plan.igp.optimize])
        if plan.routes and plan.igp.optimize != "segments":
            raise FalseClaim("it has segment lists, but does not optimize them.")
        if plan.metrics and plan.igp.optimize != "metrics":
            raise FalseClaim("it has new metrics, but does not optimize them.")


def examine_lists(claims: Claims, setting: Setting, plan: Plan) -> dict[str | None, Lists]:
    """Examine the lists, their lengths and their changes. Returns those of each period that lead where they should."""
    terms = plan.igp or Igp()
    limits = setting.instance.segment_limits or SegmentLimits()
    most = limits.max_segments if terms.max_segments is None else terms.max_segments
    nodes_only = terms.node_segments_only or limits.node_segments_only
    if terms.max_segments is not None or (plan.routes and most is not None):
        claims.assume(f"a list has at most {counted(most or 0, 'segment')}", "igp.max_segments")
    if terms.node_segments_only or (plan.routes and nodes_only):
        claims.assume("lists have node segments only", "igp.node_segments_only")
    lists: dict[str | None, dict[int, Sequence[Leg]]] = {period: {} for period in setting.periods}
    for route in plan.routes:
        with claims.examining(f"The list of demand {quoted(route.demand)}", *_LIST_FIELDS):
            _add_list(lists, setting, route)
            if most is not None and len(route.segments) > most:
                raise FalseClaim(f"it has {counted(len(route.segments), 'segment')}, over the limit of {most}.")
            if nodes_only and any(segment.link is not None for segment in route.segments):
                raise FalseClaim("it has an adjacency segment, but only node segments are allowed.")
    if terms.max_changes is not None and terms.optimize != "metrics":
        _examine_own_budget(claims, setting, lists, terms.max_changes)
    elif plan.routes:
        _examine_given_budgets(claims, setting, lists, limits.max_changes)
    return dict(lists)


def examine_metrics(claims: Claims, setting: Setting, plan: Plan) -> dict[str, int]:
    """Examine the new metrics. Returns those that a router could be given."""
    topology, terms = setting.topology, plan.igp or Igp()
    metrics = {}
    for name, metric in (plan.metrics or {}).items():
        with claims.examining(f"The metric of link {quoted(name)}"):
            if name not in topology.arcs_of_link:
                raise FalseClaim("there is no such link.")
            if type(metric) is not int or not 1 <= metric <= HIGHEST_METRIC:
                raise FalseClaim(f"it is {quoted(metric)}, not a whole number from 1 to {HIGHEST_METRIC:,}.")
            metrics[name] = metric
    claims.examine(["metrics"])
    changed = {arc.link.id for arc in topology.arcs if metrics.get(arc.link.id) not in (None, given_metric(arc))}
    if terms.max_changes is not None and terms.optimize == "metrics":
        claims.assume(f"the metric changes on at most {counted(terms.max_changes, 'link')}", "igp.max_changes")
        if len(changed) > terms.max_changes:
            links = counted(len(changed), "link")
            claims.errors.append(f"The metric changes on {links}, over the limit of {terms.max_changes}.")
    if terms.symmetric:
        claims.assume("a metric that changes is the same in both directions", "igp.symmetric")
        if setting.instance.link_model == "directed":
            claims.errors += _asymmetries(topology, metrics, changed)
    return metrics


def _add_list(lists: Mapping[str | None, dict[int, Sequence[Leg]]], setting: Setting, route: Route) -> None:
    """Enter a list under each period in which it holds. Raises FalseClaim if it cannot be followed."""
    demand = setting.demands.named(route.demand)
    if route.links or not route.segments:
        raise FalseClaim("under IGP routing, a route has segments and no links.")
    record = setting.demands.records[demand]
    node = record.source
    legs = []
    for segment in route.segments:
        leg, node = _leg(setting.topology, node, segment)
        legs.append(leg)
    if node != record.target:
        raise FalseClaim(f"it ends at {quoted(node)}, not at {quoted(record.target)}.")
    periods = setting.periods if route.period is None else [setting.scenario(route.period, None).period]
    if any(demand in lists[period] for period in periods):
        raise FalseClaim("the demand has another list at the same time.")
    for period in periods:
        lists[period][demand] = legs


def _leg(topology: Topology, start: str, segment: Segment) -> tuple[Leg, str]:
    """Return the leg of a segment that begins at a node, and the node at which it ends."""
    if (segment.node is None) == (segment.link is None):
        raise FalseClaim("a segment must have either a node or a link.")
    if segment.node is not None:
        if segment.node not in topology.nodes:
            raise FalseClaim(f"node {quoted(segment.node)} is not in the instance.")
        return Leg(topology.nodes[start], topology.nodes[segment.node]), segment.node
    if segment.link not in topology.arcs_of_link:
        raise FalseClaim(f"link {quoted(segment.link)} is not in the instance.")
    for arc in topology.arcs_of_link[segment.link]:
        if topology.arcs[arc].start == start:
            return Leg(topology.starts[arc], topology.ends[arc], arc), topology.arcs[arc].end
    raise FalseClaim(f"link {quoted(segment.link)} does not lead on from {quoted(start)}.")


def _examine_own_budget(claims: Claims, setting: Setting, lists: Mapping[str | None, Lists], most: int) -> None:
    if len(setting.periods) > 1:
        claims.assume(f"at most {counted(most, 'segment')} may change into each period", "igp.max_changes")
        claims.errors += _passed_budgets(setting, lists, [most] * (len(setting.periods) - 1))
        return
    claims.assume(f"at most {counted(most, 'demand')} may be steered", "igp.max_changes")
    (own,) = lists.values()
    steered = sum(list(legs) != [setting.demands.direct(demand)] for demand, legs in own.items())
    if steered > most:
        claims.errors.append(f"The plan steers {counted(steered, 'demand')}, over the limit of {most}.")


def _examine_given_budgets(
    claims: Claims, setting: Setting, lists: Mapping[str | None, Lists], budgets: Sequence[int | None]
) -> None:
    for period, most in zip(setting.periods[1:], budgets, strict=False):
        if most is not None:
            claims.assume(f"at most {counted(most, 'segment')} may change into period {quoted(period)}")
    claims.errors += _passed_budgets(setting, lists, budgets)


def _passed_budgets(
    setting: Setting, lists: Mapping[str | None, Lists], budgets: Sequence[int | None]
) -> Iterator[str]:
    """Yield a message for each period into which more segments change than its budget allows."""
    for (earlier, later), most in zip(pairwise(setting.periods), budgets, strict=False):
        changes = 0
        for demand in {*lists[earlier], *lists[later]}:
            direct = [setting.demands.direct(demand)]
            changes += len(set(lists[earlier].get(demand, direct)) ^ set(lists[later].get(demand, direct)))
        if most is not None and changes > most:
            yield f"The lists make {counted(changes, 'change')} into period {quoted(later)}, over the budget of {most}."


def _asymmetries(topology: Topology, metrics: Mapping[str, int], changed: set[str]) -> Iterator[str]:
    """Yield a message for each directed link whose new metric is not that of a link opposite to it in the IGP."""
    between = defaultdict(list)
    absent = topology.absent_in(None)
    for position, arc in enumerate(topology.arcs):
        if position not in absent:
            between[arc.start, arc.end].append(arc)
    for arc in topology.arcs:
        if arc.link.id not in changed:
            continue
        for opposite in between[arc.end, arc.start]:
            if metrics.get(opposite.link.id, given_metric(opposite)) != metrics[arc.link.id]:
                yield f"The new metric of link {quoted(arc.link.id)} is not that of {quoted(opposite.link.id)}."
