"""The moves of the search for segment lists: ejection chains.

A move gives a demand on a hot resource another list. If that is not kept, the chain goes on with a demand on the
highest resource that it has raised. If it passes a budget, another demand gives up its changes.
"""

from typing import NamedTuple

import numpy as np

from planner.forwarding.ecmp import NO_SEGMENT, end_of
from planner.forwarding.judging import (
    NO_RESOURCE,
    Phase,
    allowance,
    draw_early,
    end_move,
    exceeds,
    find_hot,
    highest_raised,
    is_kept,
)
from planner.forwarding.segments.generator import (
    PRICE_OF_A_HOP,
    RATIO,
    RISE,
    WHOLE,
    Labels,
    Prices,
    Request,
    cheap_list,
    price_of_rise,
)
from planner.forwarding.segments.lists import (
    CHANGING,
    ENROL,
    LOAD,
    MOST_STEPS,
    SEGMENTS,
    STEERED,
    STEERING,
    STRIKE,
    UNLOAD,
    VIOLATING,
    VIOLATIONS,
    Steering,
    count_changes,
    has_moved,
    is_usable,
    length_of,
    open_step,
    swap_with_journal,
    visit,
)
from planner.forwarding.segments.rosters import NOBODY, draw_member, enrol
from planner.runtime.compiled import Floats, Ints, Marks, expanded, helper, inlined, kernel
from planner.runtime.randomness import draw, draw_below


class MoveParameters(NamedTuple):
    """The odds of each choice in a move."""

    go_on: float = 0.6  # that a chain which is not kept takes another step
    force: float = 0.4  # that the first demand must leave the hot resource
    whole_list: float = 0.6  # that the whole list is made anew, and not a stretch of it
    one_period: float = 0.4  # that a list changes in one period alone, under a budget that allows it
    one_free_period: float = 0.9  # the same with no budget
    mend: float = 0.2  # that a move starts with a demand whose constraints are broken
    unsteer: float = 0.03  # that it starts by sending a demand back to the IGP
    unsteer_when_saving: float = 0.6
    noise: float = 0.1  # the most by which a utilization is misjudged, as a share
    least_squarings: int = 2  # of the prices
    most_squarings: int = 7
    moves_a_ranking: int = 8


class Rules(NamedTuple):
    """What the lists may be."""

    most: Ints  # by place in the tally
    is_pinned: Marks
    adjacencies: bool
    odds_of_one_period: float


class Workspace(NamedTuple):
    """What the steps of a move need."""

    prices: Prices
    labels: Labels
    found: Ints
    proposal: Ints
    random: Ints


class Step(NamedTuple):
    """A demand that is to get a new list, and why."""

    demand: int
    resource: int  # to be relieved, or NO_RESOURCE
    purpose: int


_RELIEVE, _FORCE, _MEND, _UNSTEER, _EQUALIZE = range(5)
_WORK_A_STEP = 300
_TRIFLE = 2**-20
_PRICE_OF_STAYING = 1e60  # on a resource that a demand is forced to leave


@kernel
def make_moves(state: Steering, rules: Rules, space: Workspace, odds: MoveParameters, phase: Phase) -> None:
    """Try moves for the phase's work."""
    work = space.prices.work
    work[0] = 0
    moves = hot_count = 0
    while work[0] < phase.work:
        if moves % odds.moves_a_ranking == 0:
            hot_count = find_hot(state.loads, phase)
            work[0] += len(state.loads.utilization) // 2
        moves += 1
        work[0] += _WORK_A_STEP
        _try_chain(state, rules, space, odds, phase, _first_step(state, space.random, odds, phase, hot_count))


@expanded
def _first_step(state: Steering, random: Ints, odds: MoveParameters, phase: Phase, hot_count: int) -> Step:
    rosters = state.rosters
    unsteer = odds.unsteer_when_saving if phase.saves_changes else odds.unsteer
    resource = NO_RESOURCE
    if rosters.size[VIOLATING] and draw(random) < odds.mend:
        roster, purpose = VIOLATING, _MEND
    elif not hot_count or (rosters.size[STEERING] and draw(random) < unsteer):
        roster, purpose = STEERING, _UNSTEER
    else:
        roster = resource = state.loads.hot[draw_early(random, hot_count)]
        purpose = _FORCE if draw(random) < odds.force else _RELIEVE
    return Step(draw_member(rosters, roster, random, purpose != _UNSTEER), resource, purpose)


@expanded
def _try_chain(state: Steering, rules: Rules, space: Workspace, odds: MoveParameters, phase: Phase, step: Step) -> None:
    lists, loads, random = state.lists, state.loads, space.random
    for place in range(len(lists.tally)):
        lists.tally_before[place] = lists.tally[place]
    allowed = allowance(phase, random)
    keep = False
    for _ in range(MOST_STEPS):
        if step.demand != NOBODY and not rules.is_pinned[step.demand] and not has_moved(lists, step.demand):
            _take_step(state, rules, space, odds, step)
        if not loads.touched_count[0]:
            break
        passed = _passed_budget(lists.tally, rules.most)
        if passed == STEERED:
            step = Step(draw_member(state.rosters, STEERING, random, False), NO_RESOURCE, _UNSTEER)
            continue
        if passed:
            step = Step(draw_member(state.rosters, CHANGING, random, False), NO_RESOURCE, _EQUALIZE)
            continue
        more_violations = lists.tally[VIOLATIONS] - lists.tally_before[VIOLATIONS]
        keep = is_kept(loads, phase, allowed, more_violations, _more_changes(lists.tally, lists.tally_before))
        resource = highest_raised(loads)
        if keep or resource == NO_RESOURCE or draw(random) >= odds.go_on:
            break
        step = Step(draw_member(state.rosters, resource, random, draw(random) < 0.5), resource, _RELIEVE)
    _end_chain(state, keep)


@inlined
def _passed_budget(tally: Ints, most: Ints) -> int:
    """Return a place in the tally that is over its limit, or 0."""
    for place in range(STEERED, len(tally)):
        if tally[place] > most[place]:
            return place
    return 0


@inlined
def _more_changes(tally: Ints, before: Ints) -> float:
    """Return how many more demands are steered. Each further segment, or change between periods, adds a trifle."""
    more = float(tally[STEERED] - before[STEERED])
    for place in range(SEGMENTS, len(tally)):
        more += _TRIFLE * (tally[place] - before[place])
    return more


@expanded
def _end_chain(state: Steering, keep: bool) -> None:
    lists = state.lists
    for step in range(lists.step_count[0]):
        swap_with_journal(lists, step)
        if keep:
            visit(state, lists.step[step, 0], lists.step[step, 1], lists.step[step, 2], STRIKE)
            swap_with_journal(lists, step)
            enrol_demand(state, lists.step[step, 0])
    for place in range(0 if keep else len(lists.tally)):
        lists.tally[place] = lists.tally_before[place]
    lists.step_count[0] = 0
    end_move(state.loads, keep)


@expanded
def enrol_demand(state: Steering, demand: int) -> None:
    """Put a demand on the rosters on which its lists belong."""
    lists = state.lists
    violations = visit(state, demand, 0, len(lists.segment), ENROL)
    is_steered = is_changing = False
    for period in range(len(lists.segment)):
        is_steered |= lists.segment[period, demand, 0] != state.traffic.target[demand]
        is_changing |= not _is_same_list(lists.segment, demand, period, 0)
    enrol(state.rosters, VIOLATING, demand, violations > 0)
    enrol(state.rosters, STEERING, demand, is_steered)
    enrol(state.rosters, CHANGING, demand, is_changing)


@expanded
def account_for(state: Steering, demand: int, first: int, last: int, sign: int) -> None:
    """Add a demand's lists in some periods to the loads and the tally, or take them away."""
    state.lists.tally[VIOLATIONS] += sign * visit(state, demand, first, last, sign)
    node_count = len(state.segments.flow.inflow)
    count_changes(state.lists, state.traffic, state.segments.routers.head, node_count, demand, sign)


@expanded
def _take_step(state: Steering, rules: Rules, space: Workspace, odds: MoveParameters, step: Step) -> None:
    """Give a demand a new list in some periods, or leave it its own if none is found."""
    lists, demand, random = state.lists, step.demand, space.random
    period = draw_below(random, len(lists.segment))
    level = 0.0
    if step.resource != NO_RESOURCE:
        period = state.cases.period[step.resource // len(state.cases.utilization_per_load)]
        level = state.loads.utilization[step.resource]
    first, last = _draw_periods(lists.segment, rules, random, step, period)
    open_step(lists, demand, first, last)
    account_for(state, demand, first, last, UNLOAD)
    space.prices.work[0] += _WORK_A_STEP
    if _propose(state, rules, space, odds, step, first, last, level):
        for period in range(first, last):
            for position in range(len(space.proposal)):
                lists.segment[period, demand, position] = space.proposal[position]
        if not _holds_with_nothing_down(state, demand, first, last):
            swap_with_journal(lists, lists.step_count[0] - 1)
            lists.step_count[0] -= 1
    account_for(state, demand, first, last, LOAD)


@inlined
def _draw_periods(segment: Ints, rules: Rules, random: Ints, step: Step, period: int) -> tuple[int, int]:
    """Return the first of the periods whose lists change and the one after the last: one, a run of equals, or all."""
    odds_of_one = rules.odds_of_one_period / 2 if step.purpose == _UNSTEER else rules.odds_of_one_period
    if step.purpose != _EQUALIZE and draw(random) < odds_of_one:
        return period, period + 1
    if step.purpose in (_EQUALIZE, _UNSTEER) or draw(random) < 0.5:
        return 0, len(segment)
    first, last = period, period + 1
    while first and _is_same_list(segment, step.demand, first - 1, period):
        first -= 1
    while last < len(segment) and _is_same_list(segment, step.demand, last, period):
        last += 1
    return first, last


@inlined
def _is_same_list(segment: Ints, demand: int, period: int, other: int) -> bool:
    is_same = True
    for position in range(segment.shape[2]):
        is_same &= segment[period, demand, position] == segment[other, demand, position]
    return is_same


@expanded
def _holds_with_nothing_down(state: Steering, demand: int, first: int, last: int) -> bool:
    """Return whether a demand's lists are usable in those of the periods in which it has traffic."""
    cases = state.cases
    holds = True
    for case in range(cases.first[first], cases.first[last]):
        period = cases.period[case]
        is_steered = state.lists.segment[period, demand, 0] != state.traffic.target[demand]
        if is_steered and state.traffic.bandwidth[period, demand] and not cases.is_failure[case]:
            holds &= is_usable(state, demand, period, cases.topology[case])
    return holds


@expanded
def _propose(
    state: Steering,
    rules: Rules,
    space: Workspace,
    odds: MoveParameters,
    step: Step,
    first: int,
    last: int,
    level: float,
) -> bool:
    """Put a new list in ``space.proposal``: one that the demand has in a period nearby, with a stretch made anew."""
    lists, demand, random, proposal = state.lists, step.demand, space.random, space.proposal
    routers = state.segments.routers
    source, target = state.traffic.source[demand], state.traffic.target[demand]
    earliest, latest = max(first - 1, 0), min(last + 1, len(lists.segment))
    model = earliest + draw_below(random, latest - earliest)
    length = length_of(lists, model, demand)
    head, tail = 0, length  # The stretch is from position `head` up to `tail`.
    if not state.limits.is_constrained[demand] and step.purpose != _UNSTEER and draw(random) >= odds.whole_list:
        head = draw_below(random, length)
        tail = head + 1 + draw_below(random, length - head)
    if step.purpose == _UNSTEER:
        space.found[0] = target
        count = 1
    elif step.purpose == _EQUALIZE and draw(random) < 0.5:
        head, tail, count = length, length, 0
    else:
        room = len(proposal) - length + tail - head
        request = Request(
            demand=demand,
            start=end_of(routers, lists.segment[model, demand, head - 1]) if head else source,
            end=end_of(routers, lists.segment[model, demand, tail - 1]),
            most_segments=min(room, 2 + draw_below(random, len(proposal))),
            first_case=state.cases.first[first],
            last_case=state.cases.first[last],
            squarings=odds.least_squarings + draw_below(random, odds.most_squarings - odds.least_squarings + 1),
            adjacencies=rules.adjacencies,
        )
        _set_prices(state, space, request, step, level, odds.noise * draw(random) ** 2)
        count = cheap_list(state.segments, state.cases, state.limits, space.prices, space.labels, request, space.found)
    for position in range(len(proposal)):
        if position < head:
            proposal[position] = lists.segment[model, demand, position]
        elif position < head + count:
            proposal[position] = space.found[position - head]
        elif position - head - count + tail < length:
            proposal[position] = lists.segment[model, demand, position - head - count + tail]
        else:
            proposal[position] = NO_SEGMENT
    return (count > 0 or head == tail) and not _comes_back(routers.head, len(space.labels.least), source, proposal)


@helper
def _comes_back(head: Ints, node_count: int, source: int, segments: Ints) -> bool:
    """Return whether a list ends a segment at its source, or two at one node."""
    for position, segment in enumerate(segments):
        if segment == NO_SEGMENT:
            break
        end = segment if segment < node_count else head[segment - node_count]
        for earlier in range(position):
            other = segments[earlier]
            if end == (other if other < node_count else head[other - node_count]):
                return True
        if end == source:
            return True
    return False


@expanded
def _set_prices(state: Steering, space: Workspace, request: Request, step: Step, level: float, noise: float) -> None:
    """Price the resources for a demand that is not on them, against the `level` of the one that is to be relieved."""
    cases, loads, limits, congestion = state.cases, state.loads, state.limits, space.prices.congestion
    demand = request.demand
    arc_count = len(cases.utilization_per_load)
    if not level:
        level = _highest_before(loads.before, loads.touched, loads.touched_count[0])
    for case in range(request.first_case, request.last_case):
        bandwidth = state.traffic.bandwidth[cases.period[case], demand]
        space.prices.is_priced[case] = bandwidth > 0
        for arc in range(arc_count if bandwidth else 0):
            resource = case * arc_count + arc
            scale = (1 + noise * (draw(space.random) - 0.5)) / level
            ratio = max(loads.utilization[resource], 0.0) * scale
            rise = bandwidth * cases.utilization_per_load[arc] * scale
            price = price_of_rise(ratio, rise, request.squarings) + PRICE_OF_A_HOP
            if limits.is_closed[limits.filters[demand], arc]:
                price, rise = np.inf, 0.0
            elif step.purpose == _FORCE and resource == step.resource:
                price, rise = _PRICE_OF_STAYING, 0.0
            elif loads.is_touched[resource] and _was_above(loads.before[resource], level, ratio / scale, rise / scale):
                price, rise = PRICE_OF_A_HOP, 0.0
            congestion[resource, RATIO], congestion[resource, RISE], congestion[resource, WHOLE] = ratio, rise, price
        space.prices.work[0] += 2 * arc_count
    if step.purpose == _MEND and draw(space.random) < 0.5:
        _price_by_length(state, space, request)


@inlined
def _was_above(before: float, level: float, utilization: float, rise: float) -> bool:
    """Return whether the demand may return to a resource for nothing, since that was above the level with it anyway."""
    return exceeds(before, level) and not exceeds(utilization + rise, before)


@inlined
def _highest_before(before: Floats, touched: Ints, count: int) -> float:
    highest = 1e-30
    for at in range(count):
        highest = max(highest, before[touched[at]])
    return highest


@expanded
def _price_by_length(state: Steering, space: Workspace, request: Request) -> None:
    """Price each open arc by the share that it takes of the demand's limits, whatever its load."""
    routers, limits, congestion = state.segments.routers, state.limits, space.prices.congestion
    for case in range(request.first_case, request.last_case):
        for interface in range(len(routers.arc)):
            resource = case * len(state.cases.utilization_per_load) + routers.arc[interface]
            if congestion[resource, WHOLE] < np.inf:
                of_delay = routers.delay[interface] / (limits.most_delay[request.demand] + 1)
                of_hops = 1 / (limits.most_hops[request.demand] + 1)
                congestion[resource, WHOLE] = of_delay + of_hops + PRICE_OF_A_HOP
                congestion[resource, RISE] = 0.0


@kernel
def load_all(state: Steering) -> None:
    """Work out the loads, the tally and the rosters of the lists, which must all be empty."""
    for demand in range(len(state.traffic.source)):
        account_for(state, demand, 0, len(state.lists.segment), LOAD)
        enrol_demand(state, demand)
    end_move(state.loads, True)
