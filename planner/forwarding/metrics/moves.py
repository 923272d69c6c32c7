"""The moves of the search for metrics.

Most follow some traffic of a hot resource to a router that has another way for it, and change one metric by just enough
to make that way as short, or shorter. The others change a metric at random, or put one back.
"""

from typing import NamedTuple

import numpy as np

from planner.forwarding.judging import Phase, allowance, draw_early, end_move, exceeds, find_hot, is_kept
from planner.forwarding.metrics.incremental import MORE_VIOLATIONS, SAVED, WORK, Converged, copy_rows, set_length
from planner.problem.igp import HIGHEST_METRIC
from planner.runtime.compiled import Floats, Ints, expanded, inlined, kernel
from planner.runtime.randomness import draw, draw_below

AS_GIVEN = 0  # as the metric of a group


class MoveParameters(NamedTuple):
    """The odds of each choice in a move."""

    at_random: float = 0.5  # that any metric changes by a little
    put_back: float = 0.1  # that a changed metric is put back
    put_back_when_saving: float = 0.5
    mend: float = 0.3  # that a move starts from a demand with constraints, while some are broken
    by_traffic: float = 0.5  # that a target is drawn by its traffic on the hot resource, and not evenly
    upstream: float = 0.6  # that the walk to a router goes on
    lower: float = 0.4  # that the other way is made shorter, and not the present one longer
    tie: float = 0.65  # that it is made as short, and not shorter
    second_change: float = 0.15  # that a move which is not kept changes another metric too
    largest_step: float = 0.3  # of a random change, as a share of the metric


class Groups(NamedTuple):
    """The interfaces that change together: those of a link, and if asked those of its opposites."""

    first: Ints
    interface: Ints
    group_of: Ints  # by interface
    of_arc: Ints  # by arc: its two interfaces, or the same twice
    given: Floats  # by interface, as a length
    unit: float  # the length of a metric of 1
    metric: Ints  # by group: its new metric, or AS_GIVEN
    links: Ints  # by group: how many links a change counts for
    changed_links: Ints  # one counter
    most_changes: int
    steps: Ints  # of the move that is being tried: a group, and its metric before


_NO_GROUP = -1
_NO_ROW = -1
_WORK_A_MOVE = 200


@kernel
def make_moves(net: Converged, groups: Groups, odds: MoveParameters, phase: Phase, random: Ints) -> None:
    """Try moves for the phase's work."""
    counts = net.journal.counts
    counts[WORK] = 0
    hot_count = 0
    is_ranked = False
    while counts[WORK] < phase.work:
        if not is_ranked:
            hot_count = find_hot(net.loads, phase)
        if counts[WORK] and hot_count and exceeds(phase.record, net.loads.utilization[net.loads.hot[0]]):
            return
        counts[WORK] += _WORK_A_MOVE
        is_ranked = not _try_move(net, groups, odds, phase, random, hot_count)


@expanded
def _try_move(net: Converged, groups: Groups, odds: MoveParameters, phase: Phase, random: Ints, hot_count: int) -> bool:
    """Change a few metrics, and take that back unless it is kept. Returns whether it is."""
    changed_before = groups.changed_links[0]
    allowed = allowance(phase, random)
    keep = False
    steps = 0
    while steps < len(groups.steps):
        is_over = groups.changed_links[0] > groups.most_changes
        puts_back = odds.put_back_when_saving if phase.saves_changes and not steps else odds.put_back
        if is_over or (groups.changed_links[0] and draw(random) < puts_back):
            group, metric = _changed_group(groups, random), AS_GIVEN
        else:
            group, metric = _propose(net, groups, odds, random, hot_count)
        if group == _NO_GROUP:
            break
        groups.steps[steps, 0], groups.steps[steps, 1] = group, groups.metric[group]
        steps += 1
        _note_metric(groups, group, metric)
        for at in range(groups.first[group], groups.first[group + 1]):
            set_length(net, groups.interface[at], _length_of(groups, groups.interface[at]))
        if groups.changed_links[0] <= groups.most_changes:
            more_changes = float(groups.changed_links[0] - changed_before)
            keep = is_kept(net.loads, net.cases, phase, allowed, net.journal.counts[MORE_VIOLATIONS], more_changes)
            if keep or draw(random) >= odds.second_change:
                break
    _end_move(net, groups, steps, keep)
    return keep


@inlined
def _note_metric(groups: Groups, group: int, metric: int) -> None:
    is_given = True
    for at in range(groups.first[group], groups.first[group + 1]):
        is_given &= groups.given[groups.interface[at]] == metric * groups.unit
    groups.changed_links[0] -= groups.links[group] * (groups.metric[group] != AS_GIVEN)
    groups.metric[group] = AS_GIVEN if is_given else metric
    groups.changed_links[0] += groups.links[group] * (groups.metric[group] != AS_GIVEN)


@inlined
def _length_of(groups: Groups, interface: int) -> float:
    metric = groups.metric[groups.group_of[interface]]
    length: float = groups.given[interface] if metric == AS_GIVEN else metric * groups.unit
    return length


@expanded
def _end_move(net: Converged, groups: Groups, steps: int, keep: bool) -> None:
    journal = net.journal
    for at in range(journal.counts[SAVED]):
        journal.is_saved[journal.saved[at]] = False
        if not keep:
            copy_rows(journal.old, net.rows, net.cases.topology, journal.saved[at])
    journal.counts[SAVED] = journal.counts[MORE_VIOLATIONS] = 0
    end_move(net.loads, keep)
    for step in range(-1 if keep else steps - 1, -1, -1):
        group = groups.steps[step, 0]
        _note_metric(groups, group, groups.steps[step, 1])
        for at in range(groups.first[group], groups.first[group + 1]):
            interface = groups.interface[at]
            for topology in range(len(net.length)):
                if net.cases.is_up[topology, interface]:
                    net.length[topology, interface] = _length_of(groups, interface)


@inlined
def _changed_group(groups: Groups, random: Ints) -> int:
    """Return a random group whose metric has changed. There must be one."""
    group = draw_below(random, len(groups.metric))
    while groups.metric[group] == AS_GIVEN:
        group = draw_below(random, len(groups.metric))
    return group


@expanded
def _propose(net: Converged, groups: Groups, odds: MoveParameters, random: Ints, hot_count: int) -> tuple[int, int]:
    """Return a group and a new metric for it, or _NO_GROUP."""
    interface, length = _random_change(groups, odds, random)
    traffic_row, loaded = _traffic_to_divert(net, groups, odds, random, hot_count)
    if traffic_row != _NO_ROW:
        case, target = divmod(traffic_row, net.rows.through.shape[1])
        row = net.cases.topology[case] * net.rows.through.shape[1] + target
        interface, length = _diversion(net, groups, odds, random, row, traffic_row, loaded)
    metric = min(max(round(length / groups.unit), 1), HIGHEST_METRIC)
    if metric * groups.unit == _length_of(groups, interface):
        return _NO_GROUP, metric
    return groups.group_of[interface], metric


@inlined
def _random_change(groups: Groups, odds: MoveParameters, random: Ints) -> tuple[int, float]:
    """Return a random interface, and a length for it that is a little more or less than its own."""
    interface = draw_below(random, len(groups.given))
    length = _length_of(groups, interface)
    step = groups.unit + odds.largest_step * length * draw(random) ** 2
    return interface, length + step if draw(random) < 0.5 else length - step


@expanded
def _traffic_to_divert(
    net: Converged, groups: Groups, odds: MoveParameters, random: Ints, hot_count: int
) -> tuple[int, int]:
    """Return the row of some traffic that breaks a constraint or loads a hot resource, and an interface that it takes.

    The row is _NO_ROW if none was found, or if the move is to be a random one.
    """
    traffic_row, loaded = _NO_ROW, 0
    if len(net.constrained) and draw(random) < odds.mend:
        traffic_row, loaded = _violating_traffic(net, random)
    if traffic_row == _NO_ROW and hot_count and draw(random) >= odds.at_random:
        case, arc = divmod(net.loads.hot[draw_early(random, hot_count)], len(groups.of_arc))
        loaded = groups.of_arc[arc, draw_below(random, 2)]
        traffic_row = _traffic_on(net, case, loaded, draw(random) < odds.by_traffic, random)
    return traffic_row, loaded


@inlined
def _violating_traffic(net: Converged, random: Ints) -> tuple[int, int]:
    """Draw a demand with constraints. If its target has violations, return that row and an interface of its paths."""
    hops, out = net.rows.hops, net.routers.out
    node_count = net.rows.through.shape[1]
    demand = net.constrained[draw_below(random, len(net.constrained))]
    case = draw_below(random, len(net.cases.period))
    node, target = net.traffic.source[demand], net.traffic.target[demand]
    row = net.cases.topology[case] * node_count + target
    if not net.rows.violations[case * node_count + target] or hops.distance[row, node] == np.inf:
        return _NO_ROW, 0
    chosen = passed = 0
    while node != target:
        entry = out.first[node] + draw_below(random, out.first[node + 1] - out.first[node])
        if hops.is_next[row, out.arc[entry]]:
            passed += 1
            chosen = out.arc[entry] if draw(random) * passed < 1 else chosen
            node = out.neighbour[entry]
    return case * node_count + target, chosen


@inlined
def _traffic_on(net: Converged, case: int, interface: int, by_traffic: bool, random: Ints) -> int:
    """Return the row of a random target whose traffic takes an interface in a scenario, or _NO_ROW."""
    node_count = net.rows.through.shape[1]
    chosen = _NO_ROW
    total = 0.0
    for target in net.targets:
        through = net.rows.through[case * node_count + target, net.routers.tail[interface]]
        if through > 0 and net.rows.hops.is_next[net.cases.topology[case] * node_count + target, interface]:
            weight = through if by_traffic else 1.0
            total += weight
            if draw(random) * total < weight:
                chosen = case * node_count + target
    return chosen


@inlined
def _diversion(
    net: Converged, groups: Groups, odds: MoveParameters, random: Ints, row: int, traffic_row: int, loaded: int
) -> tuple[int, float]:
    """Return an interface and a length for it, under which some of a target's traffic would leave `loaded`."""
    hops, routers = net.rows.hops, net.routers
    present = loaded
    while draw(random) < odds.upstream:
        present = _feeding(net, random, row, traffic_row, present)
    node = routers.tail[present]
    other = -1
    count = 0
    for entry in range(routers.out.first[node], routers.out.first[node + 1]):
        interface = routers.out.arc[entry]
        leads_on = hops.distance[row, routers.head[interface]] < np.inf
        if interface != present and leads_on and net.cases.is_up[row // hops.distance.shape[1], interface]:
            count += 1
            other = interface if draw(random) * count < 1 else other
    if other < 0:
        return loaded, _length_of(groups, loaded) + groups.unit
    slack = hops.distance[row, routers.head[other]] + _length_of(groups, other) - hops.distance[row, node]
    if slack == 0 or draw(random) >= odds.tie:
        slack += groups.unit
    if draw(random) < odds.lower and _length_of(groups, other) - slack >= groups.unit:
        return other, _length_of(groups, other) - slack
    raised = present if draw(random) < 0.5 else loaded
    return raised, _length_of(groups, raised) + slack


@inlined
def _feeding(net: Converged, random: Ints, row: int, traffic_row: int, interface: int) -> int:
    """Return a random interface that brings a target's traffic to the tail of `interface`, or else that itself."""
    into = net.routers.into
    node = net.routers.tail[interface]
    count = 0
    for entry in range(into.first[node], into.first[node + 1]):
        if net.rows.hops.is_next[row, into.arc[entry]] and net.rows.through[traffic_row, into.neighbour[entry]] > 0:
            count += 1
            interface = into.arc[entry] if draw(random) * count < 1 else interface
    return interface
