"""Shortest paths and their loads, kept up to date as one metric after another changes.

A change redoes only the targets whose shortest-path graph it alters, and there only the distances upstream of it.
Loads are linear in the traffic, so each node whose next hops change sends the difference down the new graph.
"""

from typing import NamedTuple

import numpy as np

from planner.forwarding.ecmp import CARRIED, Flow, closed_arc, inject, spread, trace, within_limits
from planner.forwarding.judging import Loads, add_load
from planner.forwarding.network import Limits, Routers, Traffic
from planner.forwarding.next_hops import NextHops
from planner.forwarding.working_set import Cases
from planner.graph.paths import Scratch, pop, push
from planner.runtime.compiled import Floats, Ints, Marks, expanded, helper, inlined, kernel


class Rows(NamedTuple):
    """What is known of each target: its next hops by topology, and the rest by scenario."""

    hops: NextHops
    through: Floats  # by row and node: the traffic that the node forwards
    violations: Ints  # by row


class Journal(NamedTuple):
    """The rows that a move has touched, as they were before it."""

    old: Rows
    is_saved: Marks  # by row of next hops
    saved: Ints
    counts: Ints  # of the rows saved, of the violations added, and of the work done


class Rerouting(NamedTuple):
    """The workspace for one target."""

    was_next: Marks
    turned: Ints  # the nodes whose next hops have changed
    forwarded: Floats  # by position in `turned`
    scratch: Scratch
    flow: Flow


class Converged(NamedTuple):
    """A network under some metrics."""

    length: Floats  # by topology and interface; infinite if it is down
    rows: Rows
    journal: Journal
    loads: Loads
    targets: Ints
    first_constrained: Ints  # by target: where its demands begin in `constrained`
    constrained: Ints
    routers: Routers
    cases: Cases
    traffic: Traffic
    limits: Limits
    space: Rerouting


SAVED, MORE_VIOLATIONS, WORK = range(3)  # the places in `Journal.counts`


@kernel
def load_all(net: Converged) -> None:
    """Work out the loads and the violations, given the next hops, and in `through` the traffic that enters."""
    node_count = net.rows.through.shape[1]
    for case in range(len(net.cases.period)):
        for target in net.targets:
            row = net.cases.topology[case] * node_count + target
            for node in range(node_count):
                if net.rows.through[case * node_count + target, node]:
                    inject(net.space.flow, net.rows.hops, row, node, net.rows.through[case * node_count + target, node])
            _forward(net, case, target)


@expanded
def set_length(net: Converged, interface: int, length: float) -> None:
    """Give an interface another length in every topology in which it is up, as a part of a move."""
    hops = net.rows.hops
    node_count = hops.distance.shape[1]
    tail, head = net.routers.tail[interface], net.routers.head[interface]
    for topology in range(len(net.length)):
        old = net.length[topology, interface]
        if old == np.inf or old == length:
            continue
        net.length[topology, interface] = length
        net.journal.counts[WORK] += len(net.targets)
        for target in net.targets:
            row = topology * node_count + target
            over_it = hops.distance[row, head] + length
            if hops.is_next[row, interface] or (over_it <= hops.distance[row, tail] and over_it < np.inf):
                _reroute(net, topology, target, tail, over_it)


@expanded
def _reroute(net: Converged, topology: int, target: int, tail: int, over_it: float) -> None:
    """Bring one target up to date, after the way from `tail` over one interface has come to be `over_it` long."""
    node_count = net.rows.through.shape[1]
    row = topology * node_count + target
    if not net.journal.is_saved[row]:
        net.journal.is_saved[row] = True
        net.journal.saved[net.journal.counts[SAVED]] = row
        net.journal.counts[SAVED] += 1
        copy_rows(net.rows, net.journal.old, net.cases.topology, row)
    _repair_distances(net, topology, row, tail, over_it)
    turned = _turn_next_hops(net, topology, row)
    net.journal.counts[WORK] += len(net.routers.tail)
    for case in range(len(net.cases.period) if turned else 0):
        if net.cases.topology[case] == topology:
            _inject_differences(net, case, target, turned)
            _forward(net, case, target)


@helper
def copy_rows(source: Rows, copy: Rows, topology_of: Ints, row: int) -> None:
    """Copy one row of next hops, and what belongs to it in each scenario."""
    node_count = source.through.shape[1]
    for node in range(node_count):
        copy.hops.distance[row, node] = source.hops.distance[row, node]
    for interface in range(source.hops.is_next.shape[1]):
        copy.hops.is_next[row, interface] = source.hops.is_next[row, interface]
    for case in range(len(topology_of)):
        if topology_of[case] == row // node_count:
            own = case * node_count + row % node_count
            copy.violations[own] = source.violations[own]
            for node in range(node_count):
                copy.through[own, node] = source.through[own, node]


@expanded
def _repair_distances(net: Converged, topology: int, row: int, tail: int, over_it: float) -> None:
    """Run Dijkstra's algorithm from where the distances have become too long or too short."""
    distance, into, out = net.rows.hops.distance, net.routers.into, net.routers.out
    keys, items, unsettled = net.space.scratch.heap_key, net.space.scratch.heap_item, net.space.scratch.order
    unsettled[0] = tail
    count = 1
    if over_it > distance[row, tail]:
        count = _forget_upstream(net, topology, row, tail)
    queued = 0
    for at in range(count):
        node = unsettled[at]
        nearest = np.inf
        for entry in range(out.first[node], out.first[node + 1]):
            nearest = min(nearest, distance[row, out.neighbour[entry]] + net.length[topology, out.arc[entry]])
        if nearest < distance[row, node]:
            distance[row, node] = nearest
            push(keys, items, queued, nearest, node)
            queued += 1
    while queued:
        reached, node = keys[0], items[0]
        queued -= 1
        pop(keys, items, queued)
        if reached > distance[row, node]:
            continue
        net.journal.counts[WORK] += 4 * (into.first[node + 1] - into.first[node])
        for entry in range(into.first[node], into.first[node + 1]):
            further = reached + net.length[topology, into.arc[entry]]
            if further < distance[row, into.neighbour[entry]]:
                distance[row, into.neighbour[entry]] = further
                push(keys, items, queued, further, into.neighbour[entry])
                queued += 1


@expanded
def _forget_upstream(net: Converged, topology: int, row: int, tail: int) -> int:
    """Make infinite the distances of the nodes that have no shortest path left, and list them. Returns their number."""
    hops, into, unsettled = net.rows.hops, net.routers.into, net.space.scratch.order
    count = at = 0
    if not _keeps_distance(net, topology, row, tail):
        hops.distance[row, tail] = np.inf
        count = 1
    while at < count:
        node = unsettled[at]
        at += 1
        for entry in range(into.first[node], into.first[node + 1]):
            upstream = into.neighbour[entry]
            is_open = hops.is_next[row, into.arc[entry]] and hops.distance[row, upstream] < np.inf
            if is_open and not _keeps_distance(net, topology, row, upstream):
                hops.distance[row, upstream] = np.inf
                unsettled[count] = upstream
                count += 1
    return count


@inlined
def _keeps_distance(net: Converged, topology: int, row: int, node: int) -> bool:
    distance, out = net.rows.hops.distance, net.routers.out
    keeps = False
    for entry in range(out.first[node], out.first[node + 1]):
        keeps |= distance[row, out.neighbour[entry]] + net.length[topology, out.arc[entry]] == distance[row, node]
    return keeps


@expanded
def _turn_next_hops(net: Converged, topology: int, row: int) -> int:
    """Set the next hops from the distances, and list the nodes at which they change. Returns their number."""
    hops, out, space = net.rows.hops, net.routers.out, net.space
    count = 0
    for node in range(hops.distance.shape[1]):
        own = hops.distance[row, node]
        has_turned = False
        for entry in range(out.first[node], out.first[node + 1] if own < np.inf else 0):
            interface = out.arc[entry]
            is_next = hops.distance[row, out.neighbour[entry]] + net.length[topology, interface] == own
            space.was_next[interface] = hops.is_next[row, interface]
            has_turned |= is_next != hops.is_next[row, interface]
            hops.is_next[row, interface] = is_next
        space.turned[count] = node
        count += has_turned
    return count


@expanded
def _inject_differences(net: Converged, case: int, target: int, turned: int) -> None:
    """Move what each node that has turned forwarded from its old next hops to its new ones."""
    hops, out, space, through = net.rows.hops, net.routers.out, net.space, net.rows.through
    node_count = through.shape[1]
    row, own = net.cases.topology[case] * node_count + target, case * node_count + target
    for at in range(turned):
        space.forwarded[at] = through[own, space.turned[at]]
    for at in range(turned):
        node = space.turned[at]
        old_ways = new_ways = 0
        for entry in range(out.first[node], out.first[node + 1]):
            old_ways += space.was_next[out.arc[entry]]
            new_ways += hops.is_next[row, out.arc[entry]]
        for entry in range(out.first[node], out.first[node + 1]):
            interface = out.arc[entry]
            more = space.forwarded[at] * (
                hops.is_next[row, interface] / new_ways - space.was_next[interface] / old_ways
            )
            if more:
                _add_flow(net, case, own, interface, more)
                inject(space.flow, hops, row, out.neighbour[entry], more)


@inlined
def _add_flow(net: Converged, case: int, own: int, interface: int, amount: float) -> None:
    arc = net.routers.arc[interface]
    per_load = net.cases.utilization_per_load
    add_load(net.loads, case * len(per_load) + arc, amount * per_load[arc])
    net.rows.through[own, net.routers.head[interface]] += amount


@expanded
def _forward(net: Converged, case: int, target: int) -> None:
    """Spread what was injected for a target, and count its violations again."""
    flow, traffic, hops = net.space.flow, net.traffic, net.rows.hops
    node_count = net.rows.through.shape[1]
    first_row, own = net.cases.topology[case] * node_count, case * node_count + target
    count = spread(net.routers.out, hops, first_row + target, flow)
    for at in range(count):
        _add_flow(net, case, own, flow.interface[at], flow.amount[at])
    violations = 0
    for at in range(net.first_constrained[target], net.first_constrained[target + 1]):
        demand = net.constrained[at]
        source = traffic.source[demand]
        if traffic.bandwidth[net.cases.period[case], demand] and hops.distance[first_row + target, source] < np.inf:
            taken = trace(net.routers, hops, first_row, source, target, flow)
            is_open = closed_arc(net.routers, net.limits, demand, flow, taken) == CARRIED
            is_short = within_limits(net.limits, demand, flow.delay[target], flow.hops[target]) == CARRIED
            violations += not (is_open and is_short)
            count += taken
    net.journal.counts[WORK] += 10 * count
    net.journal.counts[MORE_VIOLATIONS] += violations - net.rows.violations[own]
    net.rows.violations[own] = violations
