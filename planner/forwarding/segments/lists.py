"""The segment lists of a local search, with their loads and their changes. A move can be taken back."""

from typing import NamedTuple

import numpy as np

from planner.forwarding.ecmp import CARRIED, NO_SEGMENT, can_follow, end_of, within_limits
from planner.forwarding.judging import Loads, add_load, new_loads
from planner.forwarding.network import IgpNetwork, Limits, Traffic
from planner.forwarding.segments.rosters import Rosters, enrol, new_rosters
from planner.forwarding.segments.table import Segments, look_up
from planner.forwarding.working_set import Cases
from planner.runtime.compiled import Ints, helper, inlined, ints

MOST_STEPS = 8  # of one move

_STEERED_ASTRAY = 2**32  # A list that itself breaks a constraint counts as so many violations, and is never kept.

# The places in a tally. The changes into each period follow.
VIOLATIONS = 0  # of a demand's constraints, each in one scenario
STEERED = 1  # demands
SEGMENTS = 2  # in the lists that steer
CHANGES = 3

# The rosters behind those of the resources, from the end.
VIOLATING = -1
STEERING = -2
CHANGING = -3  # the demands whose list is not the same in all periods

# What `visit` does to the resources of a list.
LOAD = 1
UNLOAD = -1
ENROL = 2
STRIKE = -2


class Lists(NamedTuple):
    """The lists, and a journal of the steps of the move that is being tried. Each step is of another demand."""

    segment: Ints  # by period, demand and position
    tally: Ints
    tally_before: Ints
    step: Ints  # by step: the demand, its first period and the one after its last
    old: Ints  # by step, period and position
    step_count: Ints  # one counter


class Steering(NamedTuple):
    """All that belongs to a set of lists."""

    lists: Lists
    loads: Loads
    rosters: Rosters
    segments: Segments
    cases: Cases
    traffic: Traffic
    limits: Limits


def new_steering(network: IgpNetwork, cases: Cases, segments: Segments, most_segments: int) -> Steering:
    """Return a state with no list yet."""
    periods, demands = network.period_count, len(network.demands)
    resources = len(cases.period) * network.arc_count
    lists = Lists(
        segment=np.zeros((periods, demands, most_segments), np.int64),
        tally=ints(CHANGES + periods),
        tally_before=ints(CHANGES + periods),
        step=np.zeros((MOST_STEPS, 3), np.int64),
        old=np.zeros((MOST_STEPS, periods, most_segments), np.int64),
        step_count=ints(1),
    )
    rosters = new_rosters(resources - CHANGING, demands)
    return Steering(lists, new_loads(resources), rosters, segments, cases, network.traffic, network.limits)


@helper
def visit(state: Steering, demand: int, first: int, last: int, action: int) -> int:
    """Do `action` to the resources of a demand's lists in some periods. Returns in how many scenarios they violate."""
    segments, cases, limits = state.segments, state.cases, state.limits
    table = segments.table
    source, target = state.traffic.source[demand], state.traffic.target[demand]
    violations = 0
    for case in range(cases.first[first], cases.first[last]):
        period, topology = cases.period[case], cases.topology[case]
        bandwidth = state.traffic.bandwidth[period, demand]
        if bandwidth == 0 or segments.hops.distance[topology * len(segments.flow.inflow) + target, source] == np.inf:
            continue
        keeps_list = is_usable(state, demand, period, topology)
        takes_closed_arc = False
        delay = hops = 0.0
        node = source
        position = 0
        while node != target:
            segment = state.lists.segment[period, demand, position] if keeps_list else target
            key = look_up(segments, topology, node, segment)
            for entry in range(table.span[key, 0], table.span[key, 1]):
                arc = table.arc[entry]
                resource = case * len(cases.utilization_per_load) + arc
                if action in (LOAD, UNLOAD):
                    load = action * bandwidth * table.share[entry]
                    add_load(state.loads, resource, load * cases.utilization_per_load[arc])
                else:
                    enrol(state.rosters, resource, demand, action == ENROL)
                takes_closed_arc |= limits.is_closed[limits.filters[demand], arc]
            delay += table.longest[key, 0]
            hops += table.longest[key, 1]
            node = end_of(segments.routers, segment)
            position += 1
        if takes_closed_arc or within_limits(limits, demand, delay, hops) != CARRIED:
            is_steered = state.lists.segment[period, demand, 0] != target
            violations += _STEERED_ASTRAY if is_steered and not cases.is_failure[case] else 1
    return violations


@inlined
def is_usable(state: Steering, demand: int, period: int, topology: int) -> bool:
    """Return whether every segment of a demand's list in a period can be followed in a topology."""
    segments = state.segments
    node_count = len(segments.flow.inflow)
    node = state.traffic.source[demand]
    for position in range(state.lists.segment.shape[2]):
        segment = state.lists.segment[period, demand, position]
        if segment == NO_SEGMENT:
            break
        if not can_follow(segments.hops, topology * node_count, segments.is_up[topology], node, segment):
            return False
        node = end_of(segments.routers, segment)
    return True


@helper
def count_changes(lists: Lists, traffic: Traffic, head: Ints, node_count: int, demand: int, sign: int) -> int:
    """Add what a demand's lists count for to the tally, or take it away. Returns their changes between periods."""
    segment_count = changes = 0
    for period in range(len(lists.segment)):
        length = length_of(lists, period, demand)
        if lists.segment[period, demand, 0] != traffic.target[demand]:
            segment_count += length
        if period:
            both = _common_segments(lists, head, node_count, period, demand)
            own = length + length_of(lists, period - 1, demand) - 2 * both
            lists.tally[CHANGES + period] += sign * own
            changes += own
    lists.tally[SEGMENTS] += sign * segment_count
    lists.tally[STEERED] += sign * (segment_count > 0)
    return changes


@inlined
def length_of(lists: Lists, period: int, demand: int) -> int:
    """Return how many segments a list has."""
    length = 1
    while length < lists.segment.shape[2] and lists.segment[period, demand, length] != NO_SEGMENT:
        length += 1
    return length


@inlined
def is_same_list(segment: Ints, demand: int, period: int, other: int) -> bool:
    """Return whether a demand has the same list in two periods."""
    is_same = True
    for position in range(segment.shape[2]):
        is_same &= segment[period, demand, position] == segment[other, demand, position]
    return is_same


@inlined
def _common_segments(lists: Lists, head: Ints, node_count: int, period: int, demand: int) -> int:
    """Return how many segments a demand has, from the same node, both in a period and in the one before."""
    common = 0
    for position in range(length_of(lists, period, demand)):
        for earlier in range(length_of(lists, period - 1, demand)):
            if lists.segment[period, demand, position] == lists.segment[period - 1, demand, earlier]:
                start = _start_of(lists, head, node_count, period, demand, position)
                common += start == _start_of(lists, head, node_count, period - 1, demand, earlier)
    return common


@inlined
def _start_of(lists: Lists, head: Ints, node_count: int, period: int, demand: int, position: int) -> int:
    """Return the node at which a segment starts, or NO_SEGMENT for the source."""
    if position == 0:
        return NO_SEGMENT
    before: int = lists.segment[period, demand, position - 1]
    return before if before < node_count else int(head[before - node_count])


@inlined
def open_step(lists: Lists, demand: int, first: int, last: int) -> None:
    """Note in the journal that a demand's lists in some periods are about to change."""
    step = lists.step_count[0]
    lists.step[step, 0], lists.step[step, 1], lists.step[step, 2] = demand, first, last
    for period in range(first, last):
        for position in range(lists.segment.shape[2]):
            lists.old[step, period, position] = lists.segment[period, demand, position]
    lists.step_count[0] += 1


@helper
def swap_with_journal(lists: Lists, step: int) -> None:
    """Exchange the lists of one step with those in the journal."""
    demand = lists.step[step, 0]
    for period in range(lists.step[step, 1], lists.step[step, 2]):
        for position in range(lists.segment.shape[2]):
            current = lists.segment[period, demand, position]
            lists.segment[period, demand, position] = lists.old[step, period, position]
            lists.old[step, period, position] = current


@inlined
def has_moved(lists: Lists, demand: int) -> bool:
    """Return whether a step of this move is of that demand."""
    has_moved = False
    for step in range(lists.step_count[0]):
        has_moved |= lists.step[step, 0] == demand
    return has_moved
