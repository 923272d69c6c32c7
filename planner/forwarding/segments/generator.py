"""The route generator of segment routing: a cheap list of segments for one demand, under congestion prices.

Lists grow by one segment at a time, and each node keeps the cheapest that ends there. All of them try to finish, so up
to two segments the result is the cheapest there is. Beyond that only a beam of them goes on: those for which the price
so far and that of the cheapest path onward are least.
"""

from typing import NamedTuple

import numpy as np

from planner.forwarding.ecmp import CARRIED, end_of, within_limits
from planner.forwarding.judging import power
from planner.forwarding.network import IgpNetwork, Limits
from planner.forwarding.segments.table import UNUSABLE, Segments, look_up
from planner.forwarding.working_set import Cases
from planner.graph.paths import ALL, Scratch, scratch_over, shortest_tree
from planner.runtime.compiled import Floats, Ints, expanded, helper, inlined, ints

PRICE_OF_A_HOP = 1e-9  # It keeps paths short where no arc is near the level.
HIGHEST_RATIO = 4.0  # of a utilization to the level; beyond it, prices rise only in proportion

_BEAM = 3
_HASTE = 1.3  # The way onward counts this much more, so that the beam prefers nodes that are further on.
_CHEAPER = 1 - 1e-9  # A longer list must cost this share of a shorter one, or less.

# The columns of `Prices.congestion`.
RATIO = 0  # of the utilization to the level, without the demand
RISE = 1  # of that ratio, with all of the demand
WHOLE = 2  # the price of that


class Prices(NamedTuple):
    """What it costs to put a share of one demand on each resource: the rise of (utilization / level) ** power."""

    congestion: Floats  # by resource and column
    is_priced: Ints  # by scenario: whether the demand has traffic in it
    work: Ints  # one counter


class Request(NamedTuple):
    """A stretch of a demand's list that is wanted."""

    demand: int
    start: int
    end: int
    most_segments: int
    first_case: int
    last_case: int  # the one after the last
    squarings: int
    adjacencies: bool
    price_of_fallback: float  # in a failure that makes the list unusable, so that the demand follows the IGP


class Labels(NamedTuple):
    """The workspace. A label is a number of segments and the node at which they end."""

    price: Floats  # by label
    longest: Floats  # by label: its delay and its hops
    last: Ints  # by label: its last segment, and the node at which that starts
    least: Floats  # by node: the price of its cheapest label
    beam: Ints
    tried: Ints  # the segments that one label tries
    length: Floats  # by interface
    onward: Scratch


def new_prices(network: IgpNetwork, cases: Cases) -> Prices:
    """Return prices that are yet to be set."""
    return Prices(np.zeros((len(cases.period) * network.arc_count, 3)), ints(len(cases.period)), ints(1))


def new_labels(network: IgpNetwork, most_segments: int) -> Labels:
    """Return a workspace for lists of up to `most_segments`."""
    labels = most_segments + 1, network.node_count
    return Labels(
        price=np.zeros(labels),
        longest=np.zeros((*labels, 2)),
        last=np.zeros((*labels, 2), np.int64),
        least=np.zeros(network.node_count),
        beam=ints(_BEAM),
        tried=ints(network.node_count + len(network.link_of)),
        length=np.zeros(len(network.link_of)),
        onward=scratch_over(network.routers.out),
    )


@inlined
def price_of_rise(ratio: float, rise: float, squarings: int) -> float:
    """Return the price of raising a resource from a `ratio` to the level by `rise`."""
    if ratio + rise > HIGHEST_RATIO:
        return power(HIGHEST_RATIO, squarings) * (ratio + rise)
    return power(ratio + rise, squarings) - power(ratio, squarings)


@helper
def cheap_list(
    segments: Segments, cases: Cases, limits: Limits, prices: Prices, labels: Labels, request: Request, found: Ints
) -> int:
    """Put a cheap admissible list in `found`. Returns its length, or 0 if none was found."""
    node_count = len(labels.least)
    for node in range(node_count):
        labels.least[node] = np.inf
        for count in range(request.most_segments + 1):
            labels.price[count, node] = np.inf
    labels.price[0, request.start] = labels.least[request.start] = 0.0
    labels.longest[0, request.start, 0] = labels.longest[0, request.start, 1] = 0.0
    if request.most_segments > 2:
        _price_the_way_onward(segments, cases, prices, labels, request)
    for count in range(request.most_segments):
        beam_size = _choose_beam(labels, request, count)
        for node in range(node_count):
            if node == request.end or labels.price[count, node] >= labels.least[request.end]:
                continue
            goes_on = False
            for at in range(beam_size):
                goes_on |= labels.beam[at] == node
            for at in range(_list_tries(segments, labels, request, node, goes_on)):
                _extend(segments, cases, limits, prices, labels, request, count, node, labels.tried[at])
    return _read_back(labels, request, found)


@expanded
def _price_the_way_onward(segments: Segments, cases: Cases, prices: Prices, labels: Labels, request: Request) -> None:
    """Label each node with the price of its cheapest single path to the end, however many segments that takes."""
    routers = segments.routers
    arc_count = len(cases.utilization_per_load)
    for interface in range(len(labels.length)):
        length = 0.0
        for case in range(request.first_case, request.last_case):
            if prices.is_priced[case]:
                length += prices.congestion[case * arc_count + routers.arc[interface], WHOLE]
        labels.length[interface] = length
    shortest_tree(routers.into, labels.length, request.end, ALL, labels.onward)
    prices.work[0] += 4 * len(labels.length)


@expanded
def _choose_beam(labels: Labels, request: Request, count: int) -> int:
    """List the nodes from which lists of `count` segments go on to any node. Returns their number."""
    size = 0
    if count == 0 and request.most_segments > 1:
        labels.beam[0] = request.start
        size = 1
    elif count < request.most_segments - 1:
        for node in range(len(labels.least)):
            if node == request.end or labels.price[count, node] >= labels.least[request.end]:
                continue
            at = size
            while at and _promise(labels, count, node) < _promise(labels, count, labels.beam[at - 1]):
                if at < _BEAM:
                    labels.beam[at] = labels.beam[at - 1]
                at -= 1
            if at < _BEAM:
                labels.beam[at] = node
                size = min(size + 1, _BEAM)
    return size


@inlined
def _promise(labels: Labels, count: int, node: int) -> float:
    promise: float = labels.price[count, node] + _HASTE * labels.onward.label[node]
    return promise


@expanded
def _list_tries(segments: Segments, labels: Labels, request: Request, node: int, goes_on: bool) -> int:
    """List the segments from a node to the end, and to all other nodes if it `goes_on`. Returns their number."""
    node_count = len(labels.least)
    out = segments.routers.out
    labels.tried[0] = request.end
    count = 1
    for other in range(node_count if goes_on else 0):
        if other != node and other != request.end:
            labels.tried[count] = other
            count += 1
    if request.adjacencies:
        for entry in range(out.first[node], out.first[node + 1]):
            if goes_on or out.neighbour[entry] == request.end:
                labels.tried[count] = node_count + out.arc[entry]
                count += 1
    return count


@inlined
def _extend(
    segments: Segments,
    cases: Cases,
    limits: Limits,
    prices: Prices,
    labels: Labels,
    request: Request,
    count: int,
    node: int,
    segment: int,
) -> None:
    """Add a segment to a label, and keep the result if it is admissible and the cheapest at its end."""
    table = segments.table
    end = end_of(segments.routers, segment)
    to_beat = min(labels.least[end], labels.least[request.end]) * _CHEAPER
    price = labels.price[count, node]
    delay = hops = 0.0
    for case in range(request.first_case, request.last_case):
        if price >= to_beat or not prices.is_priced[case]:
            continue
        key = look_up(segments, cases.topology[case], node, segment)
        if table.span[key, 1] == UNUSABLE:
            price += _price_of_no_way(segments, cases, request, case)
            continue
        first_resource = case * len(cases.utilization_per_load)
        entry = table.span[key, 0]
        while entry < table.span[key, 1] and price < to_beat:
            price += _price_of_share(prices, first_resource + table.arc[entry], table.share[entry], request.squarings)
            entry += 1
        prices.work[0] += entry - table.span[key, 0] + 1
        if limits.is_constrained[request.demand]:
            delay = max(delay, table.longest[key, 0])
            hops = max(hops, table.longest[key, 1])
    if price >= to_beat:
        return
    delay += labels.longest[count, node, 0]
    hops += labels.longest[count, node, 1]
    if within_limits(limits, request.demand, delay, hops) != CARRIED:
        return
    labels.price[count + 1, end] = labels.least[end] = price
    labels.longest[count + 1, end, 0], labels.longest[count + 1, end, 1] = delay, hops
    labels.last[count + 1, end, 0], labels.last[count + 1, end, 1] = segment, node


@inlined
def _price_of_no_way(segments: Segments, cases: Cases, request: Request, case: int) -> float:
    """Return the price of a segment that is unusable in a scenario. It is free if no other would do."""
    first_row = cases.topology[case] * len(segments.flow.inflow)
    if segments.hops.distance[first_row + request.end, request.start] == np.inf:
        return 0.0
    return request.price_of_fallback if cases.is_failure[case] else np.inf


@inlined
def _price_of_share(prices: Prices, resource: int, share: float, squarings: int) -> float:
    whole: float = prices.congestion[resource, WHOLE]
    rise = prices.congestion[resource, RISE]
    if share == 1 or rise == 0:
        return whole * share
    return price_of_rise(prices.congestion[resource, RATIO], share * rise, squarings) + share * PRICE_OF_A_HOP


@expanded
def _read_back(labels: Labels, request: Request, found: Ints) -> int:
    length = request.most_segments
    while length and labels.price[length, request.end] == np.inf:
        length -= 1
    node = request.end
    for count in range(length, 0, -1):
        found[count - 1] = labels.last[count, node, 0]
        node = labels.last[count, node, 1]
    return length
