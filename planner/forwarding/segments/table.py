"""The share of a segment's traffic that each arc carries, worked out when it is first asked for."""

from typing import NamedTuple

import numpy as np

from planner.forwarding.ecmp import Flow, can_follow, end_of, new_flow, trace
from planner.forwarding.network import IgpNetwork, Routers
from planner.forwarding.next_hops import NextHops, ShortestPaths, new_next_hops
from planner.forwarding.working_set import Cases
from planner.runtime.compiled import Floats, Ints, Marks, helper, inlined, ints

UNUSABLE = -1  # as the end of a segment's entries

_MOST_ENTRIES = 16_000_000  # When they are used up, the table starts again.
_UNKNOWN = 0  # as the start of a segment's entries


class Table(NamedTuple):
    """Segments by their key, which stands for a topology, a start and a segment."""

    span: Ints  # by key: where its entries start and end
    longest: Floats  # by key: the most delay, and the most hops, on any of its paths
    arc: Ints  # by entry
    share: Floats
    used: Ints  # one counter of entries


class Segments(NamedTuple):
    """The table, and all that is needed to fill it."""

    table: Table
    routers: Routers
    hops: NextHops
    is_up: Marks
    flow: Flow


def next_hops_in(network: IgpNetwork, cases: Cases) -> NextHops:
    """Return the next hops to every node in each topology, under the given metrics."""
    hops = new_next_hops(network.routers, len(cases.is_up))
    paths = ShortestPaths(network.routers, network.metrics({}))
    for topology, is_up in enumerate(cases.is_up):
        paths.fill(hops.of_topology(topology), np.arange(network.node_count), is_up)
    return hops


def new_segments(network: IgpNetwork, cases: Cases, hops: NextHops) -> Segments:
    """Return an empty table. Memory is taken only as it fills."""
    interfaces = len(network.link_of)
    keys = len(cases.is_up) * (network.node_count**2 + interfaces)
    entries = min(keys * interfaces, _MOST_ENTRIES) + interfaces + 1
    table = Table(
        span=np.zeros((keys, 2), np.int32),
        longest=np.zeros((keys, 2)),
        arc=np.zeros(entries, np.int32),
        share=np.zeros(entries),
        used=ints(1, _UNKNOWN + 1),
    )
    return Segments(table, network.routers, hops, cases.is_up, new_flow(network.routers))


@inlined
def look_up(segments: Segments, topology: int, start: int, segment: int) -> int:
    """Return the key of a segment. Its entries are good until the next one is looked up."""
    node_count = len(segments.flow.inflow)
    key: int = topology * (node_count * node_count + len(segments.routers.tail))
    if segment < node_count:
        key += start * node_count + segment
    else:
        key += node_count * node_count + segment - node_count
    if segments.table.span[key, 0] == _UNKNOWN:
        _work_out(segments, key, topology, start, segment)
    return key


@helper
def _work_out(segments: Segments, key: int, topology: int, start: int, segment: int) -> None:
    table, routers, flow = segments.table, segments.routers, segments.flow
    node_count = len(flow.inflow)
    first_row = topology * node_count
    if table.used[0] + len(routers.tail) > len(table.arc):
        for other in range(len(table.span)):
            table.span[other, 0] = _UNKNOWN
        table.used[0] = _UNKNOWN + 1
    table.span[key, 0] = table.used[0]
    table.span[key, 1] = UNUSABLE
    if not can_follow(segments.hops, first_row, segments.is_up[topology], start, segment):
        return
    for at in range(trace(routers, segments.hops, first_row, start, segment, flow)):
        table.arc[table.used[0]] = routers.arc[flow.interface[at]]
        table.share[table.used[0]] = flow.amount[at]
        table.used[0] += 1
    table.span[key, 1] = table.used[0]
    end = end_of(routers, segment)
    table.longest[key, 0] = flow.delay[end]
    table.longest[key, 1] = flow.hops[end]
