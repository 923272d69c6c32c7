"""Demands that have no route at all, and the reason for each rejection."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from planner.graph.arrays import Arrays, each_group
from planner.graph.paths import Scratch, new_scratch, widest_from
from planner.problem.borders import crossing
from planner.problem.errors import quoted
from planner.problem.loads import Usage, usage
from planner.problem.numbers import plain
from planner.problem.plan import Cut, NoRoute, Proof, Rejection, Route
from planner.problem.records import Demand
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints

_UNTRIED = "the search was stopped before it could place this demand"


def find_no_route(arrays: Arrays, clock: Clock) -> NoRoute | None:
    """A demand that no path can carry, even in the empty network."""
    stranded = next(find_stranded(arrays, clock), None)
    return None if stranded is None else NoRoute(arrays.instance.demands[stranded[0]].id)


def find_stranded(arrays: Arrays, clock: Clock) -> Iterator[Ints]:
    """All such demands, one source after another."""
    graph, demands, scratch = arrays.graph, arrays.demands, new_scratch(arrays.graph)
    doubtful = np.flatnonzero(_widths_by_hub(arrays, scratch) < demands.bandwidth)
    for source, group in each_group(demands.source[doubtful], arrays.node_count):
        widest_from(graph.out, graph.capacity, source, scratch)
        members = doubtful[group]
        if len(stranded := members[scratch.label[demands.target[members]] < demands.bandwidth[members]]):
            yield stranded
        if clock.stopped():
            break


def widest_path_bound(arrays: Arrays, members: Ints, clock: Clock) -> Fraction:
    """The highest utilization that one of `members` causes alone, on its widest path."""
    graph, demands, scratch = arrays.graph, arrays.demands, new_scratch(arrays.graph)
    at_most = demands.bandwidth[members] / np.maximum(_widths_by_hub(arrays, scratch)[members], 1e-9)
    bound = Fraction(0)
    while at_most.max(initial=0) > bound and not clock.stopped():
        source = int(demands.source[members[at_most.argmax()]])
        widest_from(graph.out, graph.capacity, source, scratch)
        own = demands.source[members] == source
        widths, sizes = scratch.label[demands.target[members[own]]].clip(1), demands.bandwidth[members[own]]
        if widths[worst := (sizes / widths).argmax()] < np.inf:
            bound = max(bound, Fraction(int(sizes[worst]), int(widths[worst])))
        at_most[own] = 0
    return bound


def _widths_by_hub(arrays: Arrays, scratch: Scratch) -> Floats:
    """Each demand's widest path through one well-connected node, which clears most without a search of their own."""
    graph, demands = arrays.graph, arrays.demands
    if not len(demands.source):
        return np.zeros(0)
    hub = int(np.bincount(graph.tail, graph.capacity, 1).argmax())
    widest_from(graph.into, graph.capacity, hub, scratch)
    to_hub = scratch.label[demands.source]
    widest_from(graph.out, graph.capacity, hub, scratch)
    widths: Floats = np.minimum(to_hub, scratch.label[demands.target])
    return widths


def explain_rejections(
    arrays: Arrays, routes: Sequence[Route], room: Ints, rejected: Ints, proof: Proof | None, clock: Clock
) -> tuple[Rejection, ...]:
    """A reason for each demand in `rejected`, given the `routes` of the others and the `room` that they leave."""
    if not len(rejected):
        return ()
    instance, graph = arrays.instance, arrays.graph
    loads, reasons = usage(instance, routes), dict.fromkeys(rejected.tolist(), _UNTRIED)
    across = {demand.id for demand in crossing(instance, set(proof.nodes))} if isinstance(proof, Cut) else set()
    empty, loaded = new_scratch(graph), new_scratch(graph)
    for source, group in each_group(arrays.demands.source[rejected], arrays.node_count):
        if clock.stopped():
            break
        widest = _narrowest(arrays, graph.capacity, source, empty)
        left = _narrowest(arrays, room, source, loaded)
        members = rejected[group]
        for position, target in zip(members.tolist(), arrays.demands.target[members].tolist(), strict=True):
            demand = instance.demands[position]
            if target == source:
                continue
            if target not in widest:
                reasons[position] = f"no path leads from {quoted(demand.source)} to {quoted(demand.target)}"
                continue
            in_cut = demand.id in across
            reasons[position] = _reason(arrays, demand, loads[widest[target]], loads[left[target]], in_cut)
    return tuple(Rejection(instance.demands[position].id, reason) for position, reason in reasons.items())


def _narrowest(arrays: Arrays, room: Ints, source: int, scratch: Scratch) -> dict[int, int]:
    """For each node that `source` reaches, the narrowest arc on the widest path to it."""
    graph = arrays.graph
    narrowest: dict[int, int] = {}
    nodes = scratch.order[1 : widest_from(graph.out, room, source, scratch)]
    arcs = scratch.via[nodes]
    previous = graph.tail[arcs] + graph.head[arcs] - nodes
    narrows = scratch.label[nodes] < scratch.label[previous]
    for node, arc, before, narrower in zip(*(a.tolist() for a in (nodes, arcs, previous, narrows)), strict=True):
        narrowest[node] = arc if narrower else narrowest[before]
    return narrowest


def _reason(arrays: Arrays, demand: Demand, widest: Usage, left: Usage, in_cut: bool) -> str:
    bandwidth = demand.bandwidth or 0
    needs = f"needs {plain(bandwidth)}, but"
    if widest.capacity < bandwidth:
        return f"{needs} the widest path holds only {plain(widest.capacity)}, at link {quoted(widest.link.id)}"
    if left.room >= bandwidth:
        return "fits only to more digits than the search can hold" if arrays.rounded else _UNTRIED
    cause = "crosses the overloaded cut: " if in_cut else ""
    return f"{cause}{needs} the widest path has only {plain(left.room)} free, at link {quoted(left.link.id)}"
