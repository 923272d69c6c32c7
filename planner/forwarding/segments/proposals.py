"""A new list for one demand: in which periods, and which stretch of it is made anew."""

from planner.forwarding.ecmp import NO_SEGMENT, end_of
from planner.forwarding.segments.generator import (
    Request,
    cheap_list,
)
from planner.forwarding.segments.lists import (
    Steering,
    is_same_list,
    length_of,
)
from planner.forwarding.segments.pricing import set_prices
from planner.forwarding.segments.steps import EQUALIZE, UNSTEER, MoveParameters, Rules, Step, Workspace
from planner.runtime.compiled import Ints, expanded, helper, inlined
from planner.runtime.randomness import draw, draw_below


@inlined
def draw_periods(segment: Ints, rules: Rules, random: Ints, step: Step, period: int) -> tuple[int, int]:
    """Return the first of the periods whose lists change and the one after the last: one, a run of equals, or all."""
    odds_of_one = rules.odds_of_one_period / 2 if step.purpose == UNSTEER else rules.odds_of_one_period
    if step.purpose != EQUALIZE and draw(random) < odds_of_one:
        return period, period + 1
    if step.purpose in (EQUALIZE, UNSTEER) or draw(random) < 0.5:
        return 0, len(segment)
    first, last = period, period + 1
    while first and is_same_list(segment, step.demand, first - 1, period):
        first -= 1
    while last < len(segment) and is_same_list(segment, step.demand, last, period):
        last += 1
    return first, last


@expanded
def propose(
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
    if not state.limits.is_constrained[demand] and step.purpose != UNSTEER and draw(random) >= odds.whole_list:
        head = draw_below(random, length)
        tail = head + 1 + draw_below(random, length - head)
    if step.purpose == UNSTEER:
        space.found[0] = target
        count = 1
    elif step.purpose == EQUALIZE and draw(random) < 0.5:
        head, tail, count = length, length, 0
    elif len(proposal) - length + tail - head > 1 and draw(random) < odds.at_random:
        space.found[0] = draw_below(random, len(space.labels.least))
        space.found[1] = end_of(routers, lists.segment[model, demand, tail - 1])
        count = 2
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
            price_of_fallback=float(draw_below(random, 2)),
        )
        set_prices(state, space, request, step, level, odds)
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
