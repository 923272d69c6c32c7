"""A new list for one demand: in which periods, and which stretch of it is made anew."""

from planner.forwarding.ecmp import NO_SEGMENT, end_of
from planner.forwarding.network import Routers
from planner.forwarding.segments.generator import Request, cheap_list
from planner.forwarding.segments.lists import Steering, is_same_list, length_of
from planner.forwarding.segments.pricing import set_prices
from planner.forwarding.segments.steps import EQUALIZE, UNSTEER, MoveParameters, Rules, Span, Step, Workspace
from planner.runtime.compiled import Ints, expanded, helper, inlined
from planner.runtime.randomness import draw, draw_below


@inlined
def draw_periods(segment: Ints, rules: Rules, odds: MoveParameters, random: Ints, step: Step, period: int) -> Span:
    """Return the periods whose lists change: the one, those around it that have the same list, or all."""
    odds_of_one = rules.odds_of_one_period / 2 if step.purpose == UNSTEER else rules.odds_of_one_period
    if step.purpose != EQUALIZE and draw(random) < odds_of_one:
        return Span(period, period + 1)
    if step.purpose in (EQUALIZE, UNSTEER) or draw(random) < odds.all_periods:
        return Span(0, len(segment))
    first, last = period, period + 1
    while first and is_same_list(segment, step.demand, first - 1, period):
        first -= 1
    while last < len(segment) and is_same_list(segment, step.demand, last, period):
        last += 1
    return Span(first, last)


@expanded
def propose(
    state: Steering, rules: Rules, space: Workspace, odds: MoveParameters, step: Step, span: Span, level: float
) -> bool:
    """Put a new list in ``space.proposal``: one that the demand has in a period nearby, with a stretch made anew.

    Returns whether there is one.
    """
    lists, demand, random = state.lists, step.demand, space.random
    routers = state.segments.routers
    earliest, latest = max(span.first - 1, 0), min(span.last + 1, len(lists.segment))
    model = earliest + draw_below(random, latest - earliest)
    length = length_of(lists, model, demand)
    first, last = 0, length  # the positions of the stretch
    if not state.limits.is_constrained[demand] and step.purpose != UNSTEER and draw(random) >= odds.whole_list:
        first = draw_below(random, length)
        last = first + 1 + draw_below(random, length - first)
    room = len(space.proposal) - length + last - first
    request = Request(
        demand=demand,
        start=end_of(routers, lists.segment[model, demand, first - 1]) if first else state.traffic.source[demand],
        end=end_of(routers, lists.segment[model, demand, last - 1]),
        most_segments=min(room, 2 + draw_below(random, len(space.proposal))),
        first_case=state.cases.first[span.first],
        last_case=state.cases.first[span.last],
        squarings=odds.least_squarings + draw_below(random, odds.most_squarings - odds.least_squarings + 1),
        adjacencies=rules.adjacencies,
        price_of_fallback=float(draw_below(random, 2)),
    )
    if step.purpose == UNSTEER:
        space.found[0] = request.end
        count = 1
    elif step.purpose == EQUALIZE and draw(random) < odds.copy:
        last = first
        count = 0
    elif draw(random) < odds.at_random:
        count = _random_list(routers, request, random, space.found)
    else:
        set_prices(state, space, request, step, level, odds)
        count = cheap_list(state.segments, state.cases, state.limits, space.prices, space.labels, request, space.found)
    _splice(lists.segment[model, demand], Span(first, last), space.found, count, space.proposal)
    has_new_stretch = count > 0
    is_a_copy = first == last
    return (has_new_stretch or is_a_copy) and not _comes_back(routers, state.traffic.source[demand], space.proposal)


@helper
def _splice(old: Ints, stretch: Span, found: Ints, count: int, proposal: Ints) -> None:
    """Make `proposal` the `old` list, with the first `count` segments of `found` in place of a stretch."""
    for position in range(len(proposal)):
        behind_stretch = position - stretch.first - count + stretch.last
        if position < stretch.first:
            proposal[position] = old[position]
        elif position < stretch.first + count:
            proposal[position] = found[position - stretch.first]
        elif behind_stretch < len(old):
            proposal[position] = old[behind_stretch]
        else:
            proposal[position] = NO_SEGMENT


@helper
def _random_list(routers: Routers, request: Request, random: Ints, found: Ints) -> int:
    """Put random segments in `found`, of which the last leads to the end. Returns their number."""
    node_count = len(routers.out.first) - 1
    node = request.start
    count = 0
    while node != request.end:
        degree = routers.out.first[node + 1] - routers.out.first[node]
        if count == request.most_segments - 1:
            found[count] = request.end
        elif request.adjacencies and degree and draw_below(random, 2):
            found[count] = node_count + routers.out.arc[routers.out.first[node] + draw_below(random, degree)]
        else:
            found[count] = draw_below(random, node_count)
        node = end_of(routers, found[count])
        count += 1
    return count


@helper
def _comes_back(routers: Routers, source: int, segments: Ints) -> bool:
    """Return whether a list ends a segment at its source, or two at one node."""
    for position, segment in enumerate(segments):
        if segment == NO_SEGMENT:
            break
        end = end_of(routers, segment)
        if end == source:
            return True
        for earlier in range(position):
            if end == end_of(routers, segments[earlier]):
                return True
    return False
