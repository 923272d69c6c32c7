"""The moves of the search for segment lists: ejection chains.

A move gives a demand on a hot resource another list. If that is not kept, the chain goes on with a demand on the
highest resource that it has raised. If it passes a budget, another demand gives up its changes.
"""

from planner.forwarding.judging import (
    NO_RESOURCE,
    Phase,
    allowance,
    draw_early,
    end_move,
    find_hot,
    highest_raised,
    is_kept,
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
    is_same_list,
    is_usable,
    open_step,
    swap_with_journal,
    visit,
)
from planner.forwarding.segments.proposals import draw_periods, propose
from planner.forwarding.segments.rosters import NOBODY, draw_member, enrol
from planner.forwarding.segments.screening import most_promising, price_all_segments
from planner.forwarding.segments.steps import (
    EQUALIZE,
    FORCE,
    MEND,
    RELIEVE,
    UNSTEER,
    MoveParameters,
    Rules,
    Step,
    Workspace,
)
from planner.runtime.compiled import Ints, expanded, inlined, kernel
from planner.runtime.randomness import draw, draw_below

_WORK_A_STEP = 300
_TRIFLE = 2**-20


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
        _try_chain(state, rules, space, odds, phase, _first_step(state, space, odds, phase, hot_count))


@expanded
def _first_step(state: Steering, space: Workspace, odds: MoveParameters, phase: Phase, hot_count: int) -> Step:
    """Draw the demand with which a move starts."""
    rosters, random = state.rosters, space.random
    unsteer = odds.unsteer_when_saving if phase.saves_changes else odds.unsteer
    resource = NO_RESOURCE
    if rosters.size[VIOLATING] and draw(random) < odds.mend:
        roster, purpose = VIOLATING, MEND
    elif not hot_count or (rosters.size[STEERING] and draw(random) < unsteer):
        roster, purpose = STEERING, UNSTEER
    else:
        roster = resource = state.loads.hot[draw_early(random, hot_count)]
        purpose = FORCE if draw(random) < odds.force else RELIEVE
        if rosters.size[resource] >= odds.crowd and draw(random) < odds.screen:
            return Step(_screened(state, space, odds, phase, resource), resource, RELIEVE)
    return Step(draw_member(rosters, roster, random, purpose != UNSTEER), resource, purpose)


@expanded
def _screened(state: Steering, space: Workspace, odds: MoveParameters, phase: Phase, resource: int) -> int:
    """Return a promising demand on a resource, or any if the screen is still in use for another scenario."""
    screen = space.screen
    node_count = len(screen.to_target)
    if screen.uses_left[0] <= 0:
        price_all_segments(state, screen, resource, min(phase.squarings, odds.most_squarings))
        screen.uses_left[0] = odds.uses_of_a_screen
        space.prices.work[0] += node_count * len(screen.of_arc) // 2
    screen.uses_left[0] -= 1
    draws = odds.screened if resource // len(screen.of_arc) == screen.case[0] else 1
    space.prices.work[0] += draws * node_count
    return most_promising(state, screen, resource, draws, space.random)


@expanded
def _try_chain(state: Steering, rules: Rules, space: Workspace, odds: MoveParameters, phase: Phase, step: Step) -> None:
    """Take steps until the move is kept or given up."""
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
            step = Step(draw_member(state.rosters, STEERING, random, False), NO_RESOURCE, UNSTEER)
            continue
        if passed:
            step = Step(draw_member(state.rosters, CHANGING, random, False), NO_RESOURCE, EQUALIZE)
            continue
        more_violations = lists.tally[VIOLATIONS] - lists.tally_before[VIOLATIONS]
        more_changes = _more_changes(lists.tally, lists.tally_before)
        keep = is_kept(loads, state.cases, phase, allowed, more_violations, more_changes)
        resource = highest_raised(loads)
        if keep or resource == NO_RESOURCE or draw(random) >= odds.go_on:
            break
        step = Step(draw_member(state.rosters, resource, random, draw(random) < odds.large_next), resource, RELIEVE)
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
def _take_step(state: Steering, rules: Rules, space: Workspace, odds: MoveParameters, step: Step) -> None:
    """Give a demand a new list in some periods, or leave it its own if none is found."""
    lists, demand, random = state.lists, step.demand, space.random
    period = draw_below(random, len(lists.segment))
    level = 0.0
    if step.resource != NO_RESOURCE:
        period = state.cases.period[step.resource // len(state.cases.utilization_per_load)]
        level = state.loads.utilization[step.resource]
    span = draw_periods(lists.segment, rules, odds, random, step, period)
    first, last = span
    open_step(lists, demand, first, last)
    _account_for(state, demand, first, last, UNLOAD)
    space.prices.work[0] += _WORK_A_STEP
    if propose(state, rules, space, odds, step, span, level):
        for period in range(first, last):
            for position in range(len(space.proposal)):
                lists.segment[period, demand, position] = space.proposal[position]
        if not _holds_with_nothing_down(state, demand, first, last):
            swap_with_journal(lists, lists.step_count[0] - 1)
            lists.step_count[0] -= 1
    _account_for(state, demand, first, last, LOAD)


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
def _end_chain(state: Steering, keep: bool) -> None:
    """Put the old lists back, or else bring the rosters up to date."""
    lists = state.lists
    for step in range(lists.step_count[0]):
        swap_with_journal(lists, step)
        if keep:
            visit(state, lists.step[step, 0], lists.step[step, 1], lists.step[step, 2], STRIKE)
            swap_with_journal(lists, step)
            _enrol_demand(state, lists.step[step, 0])
    for place in range(0 if keep else len(lists.tally)):
        lists.tally[place] = lists.tally_before[place]
    lists.step_count[0] = 0
    end_move(state.loads, keep)


@expanded
def _enrol_demand(state: Steering, demand: int) -> None:
    """Put a demand on the rosters on which its lists belong."""
    lists = state.lists
    violations = visit(state, demand, 0, len(lists.segment), ENROL)
    is_steered = is_changing = False
    for period in range(len(lists.segment)):
        is_steered |= lists.segment[period, demand, 0] != state.traffic.target[demand]
        is_changing |= not is_same_list(lists.segment, demand, period, 0)
    enrol(state.rosters, VIOLATING, demand, violations > 0)
    enrol(state.rosters, STEERING, demand, is_steered)
    enrol(state.rosters, CHANGING, demand, is_changing)


@expanded
def _account_for(state: Steering, demand: int, first: int, last: int, sign: int) -> None:
    """Add a demand's lists in some periods to the loads and the tally, or take them away."""
    state.lists.tally[VIOLATIONS] += sign * visit(state, demand, first, last, sign)
    node_count = len(state.segments.flow.inflow)
    count_changes(state.lists, state.traffic, state.segments.routers.head, node_count, demand, sign)


@kernel
def load_all(state: Steering) -> None:
    """Work out the loads, the tally and the rosters of the lists, which must all be empty."""
    for demand in range(len(state.traffic.source)):
        _account_for(state, demand, 0, len(state.lists.segment), LOAD)
        _enrol_demand(state, demand)
    end_move(state.loads, True)
