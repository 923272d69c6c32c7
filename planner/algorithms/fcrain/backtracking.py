"""FCRAIN's main loop, on an explicit stack so that it can pause anywhere and has no limit of depth.

The demands below the current depth are placed, and the one at it is being routed. The search is in one of these phases:

========  ==============================================================================================
DESCEND   check forward, and choose the demand of this depth
GRADE     grade the arcs for that demand's generator, which starts or resumes, and take its first step
GENERATE  take a further step toward its next route, and place the route if there is one
RETREAT   after a failure or a solution, remove the route of the depth below
JUMP      the same, after a route whose removal has not lifted the conflict
========  ==============================================================================================
"""

from typing import NamedTuple

import numpy as np

from planner.algorithms.fcrain.conflicts import (
    Conflicts,
    DeadEnd,
    can_save,
    clear_saved,
    explain_dead_end,
    explain_exhaustion,
    is_lifted,
    new_conflicts,
    save_conflict,
)
from planner.algorithms.fcrain.demand_order import Waiting, all_waiting, choose, put_back, take
from planner.algorithms.fcrain.route_order import (
    EXHAUSTED,
    WORKING,
    Generators,
    Request,
    add_along,
    current_span,
    enlarged,
    grade_arcs,
    has_space,
    new_generators,
    next_route,
    open_generator,
)
from planner.engine.strategy import Strategy
from planner.graph.arrays import Arrays, Demands, Graph
from planner.graph.paths import Scratch
from planner.islands.forest import NONE
from planner.islands.tree import Islands, build_islands
from planner.runtime.compiled import SLICE, Ints, expanded, helper, ints, kernel

# The entries of `State.counters`. _SOLVED_BELOW is how many of the lowest depths have had a solution under them, and
# _UNCHANGED how many still have the route that `Deepest` holds for them.
_COUNTERS = 9
_PHASE, _DEPTH, _SOLVED_BELOW, _UNCHANGED, DEEPEST, ROUTES, BACKTRACKS, JUMPS, SOLUTIONS = range(_COUNTERS)

_DESCEND, _GRADE, _GENERATE, _RETREAT, _JUMP = range(5)

# How a slice ends: with more to do, out of space, at a solution, at a cut that is too narrow, or with nothing left.
PAUSED, FULL, SOLVED, CUT, SEARCHED = range(5)

_FIRST_SPACE = 16  # numbers in the store of routes, for each demand and each node
_WORK_A_STEP = 8


class Deepest(NamedTuple):
    """The assignment that has placed the most demands so far. The counter DEEPEST says how many."""

    demand: Ints  # by depth
    end: Ints  # by depth + 1: where its route ends in `arcs`
    arcs: Ints


class State(NamedTuple):
    """All that the search holds between two slices."""

    counters: Ints
    demand: Ints  # by depth
    islands: Islands
    waiting: Waiting
    generators: Generators
    conflicts: Conflicts
    deepest: Deepest


def new_state(arrays: Arrays) -> State:
    """Return the state in which no demand is placed."""
    graph = arrays.graph
    count = arrays.demand_count
    levels = np.unique(arrays.demands.bandwidth)
    space = _FIRST_SPACE * (count + arrays.node_count + 1)
    return State(
        counters=ints(_COUNTERS),
        demand=ints(count),
        islands=build_islands(graph, graph.capacity, levels),
        waiting=all_waiting(arrays.demands, levels, arrays.node_count),
        generators=new_generators(graph, count, space),
        conflicts=new_conflicts(graph, count),
        deepest=Deepest(ints(count), ints(count + 1), ints(space)),
    )


def with_more_space(state: State) -> State:
    """Return the same state, with twice the space for the conflicts or the routes, whichever are FULL."""
    if not can_save(state.conflicts, state.counters[_DEPTH]):
        return state._replace(conflicts=state.conflicts._replace(saved=np.tile(state.conflicts.saved, 2)))
    deepest = state.deepest._replace(arcs=np.tile(state.deepest.arcs, 2))
    return state._replace(generators=enlarged(state.generators), deepest=deepest)


@kernel
def backtrack(
    graph: Graph, demands: Demands, strategy: Strategy, counting: bool, state: State, scratch: Scratch
) -> int:
    """Search for one slice, and return how it has ended. If `counting`, a solution does not end it."""
    until = scratch.work[0] + SLICE
    while scratch.work[0] < until:
        scratch.work[0] += _WORK_A_STEP
        phase = state.counters[_PHASE]
        depth = state.counters[_DEPTH]
        if not can_save(state.conflicts, depth):
            return FULL
        if phase == _DESCEND:
            ending = _descend(graph, demands, strategy, state, scratch)
            if ending == CUT or (ending == SOLVED and not counting):
                return ending
        elif phase in (_GRADE, _GENERATE):
            if not has_space(state.generators, depth, len(scratch.path)):
                return FULL
            _generate(graph, demands, strategy, state, scratch)
        elif depth > 0:
            _retreat(graph, demands, strategy, state, scratch)
        else:
            return SEARCHED
    return PAUSED


@expanded
def _descend(graph: Graph, demands: Demands, strategy: Strategy, state: State, scratch: Scratch) -> int:
    """Choose the next demand, or turn back. Returns SOLVED if none waits, CUT if one is found, and else PAUSED."""
    counters = state.counters
    depth = counters[_DEPTH]
    if depth > counters[DEEPEST]:
        _keep_deepest(counters, state.demand, state.generators, state.deepest)
    demand, has_a_route = choose(graph, demands, state.islands, state.waiting, strategy, scratch)
    if not has_a_route:
        counters[_PHASE] = _RETREAT
        if strategy.conflict_detection:
            dead_end = DeadEnd(demand, state.demand[:depth], state.generators, state.waiting, state.islands.residual)
            if explain_dead_end(graph, demands, dead_end, state.conflicts, scratch):
                return CUT
        return PAUSED
    if demand == NONE:
        counters[_PHASE] = _RETREAT
        counters[_SOLVED_BELOW] = depth
        counters[SOLUTIONS] += 1
        return SOLVED
    take(state.waiting, demand)
    state.demand[depth] = demand
    open_generator(state.generators, depth)
    clear_saved(state.conflicts, depth)
    counters[_PHASE] = _GRADE
    counters[_SOLVED_BELOW] = min(counters[_SOLVED_BELOW], depth)
    return PAUSED


@expanded
def _generate(graph: Graph, demands: Demands, strategy: Strategy, state: State, scratch: Scratch) -> None:
    """Take a step toward the current demand's next route. Place that route, or turn back if there is no more."""
    counters = state.counters
    depth = counters[_DEPTH]
    demand = state.demand[depth]
    request = Request(demands.source[demand], demands.target[demand], demands.bandwidth[demand], strategy.route_order)
    if counters[_PHASE] == _GRADE:
        grade_arcs(graph, state.islands, request, state.generators.grade)
    route = next_route(graph, state.islands, state.generators, depth, request, scratch)
    if route == WORKING:
        counters[_PHASE] = _GENERATE
    elif route == EXHAUSTED:
        if strategy.backjumping:
            explain_exhaustion(graph, state.islands.residual, request, depth, state.conflicts, scratch)
        put_back(state.waiting, demand)
        counters[_PHASE] = _RETREAT
    else:
        arcs = state.generators.store[current_span(state.generators, depth)]
        add_along(graph, state.islands, arcs, -request.bandwidth, scratch)
        counters[_PHASE] = _DESCEND
        counters[_DEPTH] += 1
        counters[ROUTES] += 1


@expanded
def _retreat(graph: Graph, demands: Demands, strategy: Strategy, state: State, scratch: Scratch) -> None:
    """Remove the latest route. Go on to its demand's next one, or jump past that demand if the conflict still holds."""
    counters = state.counters
    counters[_DEPTH] -= 1
    depth = counters[_DEPTH]
    counters[_UNCHANGED] = min(counters[_UNCHANGED], depth)
    demand = state.demand[depth]
    arcs = state.generators.store[current_span(state.generators, depth)]
    add_along(graph, state.islands, arcs, demands.bandwidth[demand], scratch)

    # No conflict explains a retreat from a solution, so there is no jumping where one was found.
    if strategy.backjumping and depth >= counters[_SOLVED_BELOW]:
        if not is_lifted(state.conflicts, state.islands.residual, arcs):
            put_back(state.waiting, demand)
            if counters[_PHASE] == _RETREAT:
                counters[JUMPS] += 1
            counters[_PHASE] = _JUMP
            return
        save_conflict(graph, arcs, demands.bandwidth[demand], depth, state.conflicts)
    counters[_PHASE] = _GRADE
    counters[BACKTRACKS] += 1


@helper
def _keep_deepest(counters: Ints, demand_by_depth: Ints, generators: Generators, deepest: Deepest) -> None:
    """Make the current assignment the deepest. Only the routes that have changed since the last time are copied."""
    for depth in range(counters[_UNCHANGED], counters[_DEPTH]):
        end = deepest.end[depth]
        for arc in generators.store[current_span(generators, depth)]:
            deepest.arcs[end] = arc
            end += 1
        deepest.end[depth + 1] = end
        deepest.demand[depth] = demand_by_depth[depth]
    counters[DEEPEST] = counters[_DEPTH]
    counters[_UNCHANGED] = counters[_DEPTH]
