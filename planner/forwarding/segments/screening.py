"""Which of the many demands on a hot resource to move: the one that would gain most from a single waypoint.

A small demand meets prices that are as good as linear. Under those, the prices of all segments to one target come from
one pass over its shortest-path graph, since a node's price is the mean over its next hops. With that table, a demand
is judged in a fraction of the time that its new list takes.
"""

from typing import NamedTuple

import numpy as np

from planner.forwarding.ecmp import NO_SEGMENT, end_of
from planner.forwarding.judging import power
from planner.forwarding.next_hops import NextHops
from planner.forwarding.segments.lists import Steering
from planner.forwarding.segments.rosters import draw_member
from planner.runtime.compiled import Floats, Ints, expanded, inlined, ints

_HIGHEST_RATIO = 1.1  # of a utilization to the level, beyond which prices rise no further


class Screen(NamedTuple):
    """The linear price of every node segment in one scenario."""

    nearest_first: Ints  # by row of next hops: the nodes
    of_arc: Floats
    to_target: Floats  # by target and start
    from_start: Floats  # the same by start and target
    case: Ints  # one number: the scenario
    uses_left: Ints  # one counter, until the prices are stale


def new_screen(hops: NextHops, arc_count: int) -> Screen:
    """Return a screen that is yet to be priced."""
    square = hops.distance.shape[1], hops.distance.shape[1]
    nearest_first = hops.distance.argsort(axis=1)
    return Screen(nearest_first, np.zeros(arc_count), np.zeros(square), np.zeros(square), ints(1), ints(1))


@expanded
def price_all_segments(state: Steering, screen: Screen, resource: int, squarings: int) -> None:
    """Price the scenario of a hot resource, by how fast (utilization / that resource's) ** power rises on each arc."""
    routers, hops, per_load = state.segments.routers, state.segments.hops, state.cases.utilization_per_load
    node_count = len(screen.to_target)
    case = screen.case[0] = resource // len(per_load)
    for arc in range(len(per_load)):
        ratio = state.loads.utilization[case * len(per_load) + arc] / state.loads.utilization[resource]
        screen.of_arc[arc] = power(min(ratio, _HIGHEST_RATIO), squarings) * per_load[arc]
    for target in range(node_count):
        row = state.cases.topology[case] * node_count + target
        for node in screen.nearest_first[row]:
            total = 0.0
            ways = 0
            for entry in range(routers.out.first[node], routers.out.first[node + 1]):
                interface = routers.out.arc[entry]
                if hops.is_next[row, interface]:
                    total += screen.of_arc[routers.arc[interface]] + screen.to_target[target, routers.head[interface]]
                    ways += 1
            price = total / ways if ways else hops.distance[row, node]  # That is 0 or infinite.
            screen.to_target[target, node] = screen.from_start[node, target] = price


@expanded
def most_promising(state: Steering, screen: Screen, resource: int, draws: int, random: Ints) -> int:
    """Return the demand that would gain most, of so many that are drawn from a resource in the screen's scenario."""
    period = state.cases.period[screen.case[0]]
    chosen = 0
    most = -np.inf
    for turn in range(draws):
        demand = draw_member(state.rosters, resource, random, True)
        gain = _gain(state, screen, period, demand) * state.traffic.bandwidth[period, demand]
        if gain > most or not turn:
            chosen, most = demand, gain
    return chosen


@inlined
def _gain(state: Steering, screen: Screen, period: int, demand: int) -> float:
    """Return by how much the cheapest list of up to two node segments is cheaper than a demand's own."""
    routers = state.segments.routers
    node_count = len(screen.to_target)
    source, target = state.traffic.source[demand], state.traffic.target[demand]
    cheapest = np.inf
    for waypoint in range(node_count):
        cheapest = min(cheapest, screen.from_start[source, waypoint] + screen.to_target[target, waypoint])
    own = 0.0
    node = source
    for position in range(state.lists.segment.shape[2]):
        segment = state.lists.segment[period, demand, position]
        if segment == NO_SEGMENT:
            break
        is_adjacency = segment >= node_count
        own += screen.of_arc[routers.arc[segment - node_count]] if is_adjacency else screen.to_target[segment, node]
        node = end_of(routers, segment)
    return own - cheapest
