"""Equal-cost multipath: traffic that is spread over a shortest-path graph, and the segments that are made of it.

A segment is a number: a node's own for a node segment, and the number of nodes plus an interface's for an adjacency.
"""

from typing import NamedTuple

import numpy as np

from planner.forwarding.network import Limits, Routers
from planner.forwarding.next_hops import NextHops
from planner.graph.arrays import Star
from planner.graph.paths import pop, push
from planner.runtime.compiled import Floats, Ints, Marks, helper, inlined, ints

NO_SEGMENT = -1  # fills a list behind its target

# How a demand fares. Where a filter is broken, it is the closed arc instead.
CARRIED = -1
NO_PATH = -2
TOO_MANY_HOPS = -3
TOO_SLOW = -4


class Flow(NamedTuple):
    """The workspace of `spread`, and its result: interfaces with their amounts, each after all that feed it."""

    interface: Ints
    amount: Floats
    inflow: Floats  # by node: what waits to be forwarded
    is_queued: Marks
    heap_key: Floats
    heap_item: Ints
    queued: Ints  # one counter
    delay: Floats  # by node: the most on any path to it
    hops: Floats


def new_flow(routers: Routers) -> Flow:
    """Return an empty workspace."""
    nodes, interfaces = len(routers.out.first) - 1, len(routers.tail)
    return Flow(
        interface=ints(interfaces),
        amount=np.zeros(interfaces),
        inflow=np.zeros(nodes),
        is_queued=np.zeros(nodes, bool),
        heap_key=np.zeros(nodes + 1),
        heap_item=ints(nodes + 1),
        queued=ints(1),
        delay=np.zeros(nodes),
        hops=np.zeros(nodes),
    )


@inlined
def inject(flow: Flow, hops: NextHops, row: int, node: int, amount: float) -> None:
    """Hand a node some traffic for the target of `row`, which the next `spread` forwards."""
    flow.inflow[node] += amount
    if not flow.is_queued[node]:
        flow.is_queued[node] = True
        push(flow.heap_key, flow.heap_item, flow.queued[0], -hops.distance[row, node], node)
        flow.queued[0] += 1


@inlined
def next_hop_count(out: Star, hops: NextHops, row: int, node: int) -> int:
    """Return over how many interfaces a node splits the traffic for the target of `row`."""
    count = 0
    for entry in range(out.first[node], out.first[node + 1]):
        count += hops.is_next[row, out.arc[entry]]
    return count


@helper
def spread(out: Star, hops: NextHops, row: int, flow: Flow) -> int:
    """Forward all that was injected, the farthest node first. Returns how many interfaces carry some of it."""
    count = 0
    while flow.queued[0]:
        node = flow.heap_item[0]
        flow.queued[0] -= 1
        pop(flow.heap_key, flow.heap_item, flow.queued[0])
        amount = flow.inflow[node]
        flow.inflow[node] = 0.0
        flow.is_queued[node] = False
        ways = next_hop_count(out, hops, row, node)
        for entry in range(out.first[node], out.first[node + 1]):
            if hops.is_next[row, out.arc[entry]]:
                flow.interface[count] = out.arc[entry]
                flow.amount[count] = amount / ways
                count += 1
                inject(flow, hops, row, out.neighbour[entry], amount / ways)
    return count


@inlined
def end_of(routers: Routers, segment: int) -> int:
    """Return the node to which a segment leads."""
    node_count = len(routers.out.first) - 1
    end: int = segment if segment < node_count else routers.head[segment - node_count]
    return end


@inlined
def can_follow(hops: NextHops, first_row: int, is_up: Marks, start: int, segment: int) -> bool:
    """Return whether a segment is usable from `start`, in the topology with those rows and those interfaces up."""
    node_count = hops.distance.shape[1]
    if segment < node_count:
        return bool(hops.distance[first_row + segment, start] < np.inf)
    return bool(is_up[segment - node_count])


@helper
def trace(routers: Routers, hops: NextHops, first_row: int, start: int, segment: int, flow: Flow) -> int:
    """Send one unit along a usable segment. Returns how many interfaces carry some of it.

    ``flow.delay`` and ``flow.hops`` at the segment's end are then the most that any of its paths has.
    """
    node_count = len(flow.inflow)
    count = 1
    if segment < node_count:
        inject(flow, hops, first_row + segment, start, 1.0)
        count = spread(routers.out, hops, first_row + segment, flow)
    else:
        flow.interface[0] = segment - node_count
        flow.amount[0] = 1.0
    flow.delay[start] = flow.hops[start] = 0.0
    for at in range(count):
        head = routers.head[flow.interface[at]]
        flow.delay[head] = flow.hops[head] = 0.0
    for at in range(count):
        interface = flow.interface[at]
        tail, head = routers.tail[interface], routers.head[interface]
        flow.delay[head] = max(flow.delay[head], flow.delay[tail] + routers.delay[interface])
        flow.hops[head] = max(flow.hops[head], flow.hops[tail] + 1)
    return count


@inlined
def closed_arc(routers: Routers, limits: Limits, demand: int, flow: Flow, count: int) -> int:
    """Return an arc of the last `trace` that a demand's filters close, or else CARRIED."""
    for at in range(count):
        arc: int = routers.arc[flow.interface[at]]
        if limits.is_closed[limits.filters[demand], arc]:
            return arc
    return CARRIED


@inlined
def within_limits(limits: Limits, demand: int, delay: float, hops: float) -> int:
    """Return CARRIED, or the limit of a demand that this delay or so many hops break."""
    if hops > limits.most_hops[demand]:
        return TOO_MANY_HOPS
    return TOO_SLOW if delay > limits.most_delay[demand] else CARRIED
