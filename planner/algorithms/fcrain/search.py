"""FCRAIN's main loop, on an explicit stack so that it can pause anywhere and has no limit of depth."""

from typing import NamedTuple

import numpy as np

from planner.algorithms.algorithm import Algorithm, Verdict
from planner.algorithms.certificates.cuts import cut_certificate
from planner.algorithms.fcrain.conflicts import (
    Conflicts,
    absorb,
    explain_dead_end,
    explain_exhaustion,
    new_conflicts,
)
from planner.algorithms.fcrain.demand_order import Waiting, all_waiting, choose, put_back, take
from planner.algorithms.fcrain.route_order import (
    ARCS,
    CURRENT,
    EXHAUSTED,
    HOPS,
    STORE_END,
    Generators,
    add_route_room,
    enlarged,
    grade_arcs,
    new_generators,
    next_route,
    open_generator,
)
from planner.engine.strategy import Strategy, parse_strategy
from planner.graph.arrays import Arrays, Demands, Graph
from planner.graph.paths import Scratch, new_scratch
from planner.graph.routes import UNPLACED, Routes, from_resources, gather
from planner.islands.forest import NONE
from planner.islands.tree import Islands, build_islands
from planner.problem.plan import Search
from planner.runtime.compiled import SLICE, Ints, helper, ints, kernel

_MOST_STORED = 2**26

# The search's state. SOLVED_BELOW is how many of the lowest depths have had a solution under them.
_PHASE, _DEPTH, _SOLVED_BELOW, _DEEPEST, _UNCHANGED, _ROUTES, _BACKTRACKS, _JUMPS, _SOLUTIONS = range(9)
_DESCEND, _GRADE, _GENERATE, _RETREAT, _JUMP = range(5)
_PAUSED, _FULL, _SOLUTION, _CUT, _SEARCHED = range(5)


class _Stack(NamedTuple):
    state: Ints
    demand: Ints  # by depth
    deepest_demand: Ints  # the same for the deepest assignment so far
    deepest_end: Ints  # by depth + 1: where its route ends in `deepest_arcs`
    deepest_arcs: Ints


class Fcrain(Algorithm):
    """The complete search under a named strategy. With `counting` it goes on through all solutions."""

    def __init__(self, arrays: Arrays, strategy: str, *, counting: bool = False) -> None:
        self._arrays, self._name, self._counting = arrays, strategy, counting
        self._strategy = parse_strategy(strategy)
        graph, count = arrays.graph, len(arrays.demands.source)
        levels, space = np.unique(arrays.demands.bandwidth), 16 * (count + arrays.node_count + 1)
        self._islands = build_islands(graph, graph.capacity, levels)
        self._waiting = all_waiting(arrays.demands, levels, arrays.node_count)
        self._generators = new_generators(graph, count, space)
        self._conflicts = new_conflicts(graph, count)
        self._stack = _Stack(ints(9), ints(count), ints(count), ints(count + 1), ints(space))
        self._scratch = new_scratch(graph)

    def advance(self) -> Verdict | None:
        end = _search(
            self._arrays.graph,
            self._arrays.demands,
            self._strategy,
            self._counting,
            self._islands,
            self._waiting,
            self._generators,
            self._conflicts,
            self._stack,
            self._scratch,
        )
        if end == _PAUSED:
            return None
        if end == _FULL:
            return self._enlarge()
        if self._stack.state[_SOLUTIONS]:
            return Verdict("fcrain", routes=self.best())
        if end == _CUT:
            return Verdict("fcrain", proof=cut_certificate(self._arrays.instance, self._conflicts.inside))
        return Verdict("fcrain", proof=Search(f"fcrain {self._name}"))

    def best(self) -> Routes:
        stack, deepest = self._stack, self._stack.state[_DEEPEST]
        start, hops = ints(len(stack.demand)), ints(len(stack.demand), UNPLACED)
        start[stack.deepest_demand[:deepest]] = stack.deepest_end[:deepest]
        hops[stack.deepest_demand[:deepest]] = np.diff(stack.deepest_end[: deepest + 1])
        return from_resources(self._arrays, hops, gather(stack.deepest_arcs, start, hops))

    def counts(self) -> dict[str, int]:
        routes, backtracks, jumps, solutions = self._stack.state[_ROUTES:].tolist()
        counts = {"routes": routes, "backtracks": backtracks, "jumps": jumps}
        return counts | {"solutions": solutions} if self._counting else counts

    def progress(self) -> str:
        state = self._stack.state
        reached = f"{state[_SOLUTIONS]:,} solutions" if self._counting else f"at best {state[_DEEPEST]:,} placed"
        return f"{reached}, {state[_BACKTRACKS]:,} backtracks"

    def cut_short(self, why: str) -> Verdict:
        return (
            Verdict("fcrain", self.best(), stopped=why) if self._stack.state[_SOLUTIONS] else Verdict(None, stopped=why)
        )

    def _enlarge(self) -> Verdict | None:
        conflicts, stack = self._conflicts, self._stack
        if max(len(self._generators.store), len(conflicts.saved)) > _MOST_STORED:
            return self.cut_short("memory")
        if _conflicts_full(conflicts, stack.state[_DEPTH]):
            self._conflicts = conflicts._replace(saved=np.tile(conflicts.saved, 2))
        else:
            self._generators = enlarged(self._generators)
            self._stack = stack._replace(deepest_arcs=np.tile(stack.deepest_arcs, 2))
        return None


@helper
def _conflicts_full(conflicts: Conflicts, depth: int) -> bool:
    return bool(conflicts.saved_end[depth] + 2 * len(conflicts.limit) > len(conflicts.saved))


@kernel
def _search(
    graph: Graph,
    demands: Demands,
    strategy: Strategy,
    counting: bool,
    islands: Islands,
    waiting: Waiting,
    generators: Generators,
    conflicts: Conflicts,
    stack: _Stack,
    scratch: Scratch,
) -> int:
    """Search for one slice. The demands below the current depth are placed; the one at it is being routed."""
    state, frames, store, room = stack.state, generators.frames, generators.store, islands.room
    until, end = scratch.work[0] + SLICE, _PAUSED
    while end == _PAUSED and scratch.work[0] < until:
        phase, depth = state[_PHASE], state[_DEPTH]
        scratch.work[0] += 8
        if _conflicts_full(conflicts, depth):
            end = _FULL
        elif phase == _DESCEND:
            _keep_deepest(generators, stack)
            demand, routable = choose(graph, demands, islands, waiting, strategy, scratch)
            state[_PHASE] = _RETREAT
            if not routable:
                placed = stack.demand[:depth]
                if strategy.conflict_detection and explain_dead_end(
                    graph, demands, room, waiting, generators, placed, demand, conflicts, scratch
                ):
                    end = _CUT
            elif demand == NONE:
                state[_SOLUTIONS] += 1
                state[_SOLVED_BELOW] = depth
                end = _PAUSED if counting else _SOLUTION
            else:
                take(waiting, demand)
                open_generator(frames, depth)
                stack.demand[depth], conflicts.saved_end[depth + 1] = demand, conflicts.saved_end[depth]
                state[_PHASE], state[_SOLVED_BELOW] = _GRADE, min(state[_SOLVED_BELOW], depth)
        elif phase in (_GRADE, _GENERATE):
            demand = stack.demand[depth]
            request = (demands.source[demand], demands.target[demand], demands.bandwidth[demand])
            if frames[depth, STORE_END] + ARCS + len(scratch.path) > len(store):
                return _FULL
            if phase == _GRADE:
                grade_arcs(graph, islands, strategy.route_order, request[0], request[2], generators.grade)
            route = next_route(graph, islands, generators, depth, strategy.route_order, request, scratch)
            state[_PHASE] = _GENERATE
            if route == EXHAUSTED:
                if strategy.backjumping:
                    explain_exhaustion(graph, room, request, depth, conflicts, scratch)
                put_back(waiting, demand)
                state[_PHASE] = _RETREAT
            elif route >= 0:
                add_route_room(graph, islands, store, route, -request[2], scratch)
                state[_PHASE], state[_DEPTH] = _DESCEND, depth + 1
                state[_ROUTES] += 1
        elif depth == 0:
            end = _SEARCHED
        else:
            depth = state[_DEPTH] = depth - 1
            state[_UNCHANGED] = min(state[_UNCHANGED], depth)
            route, bandwidth = frames[depth, CURRENT], demands.bandwidth[stack.demand[depth]]
            add_route_room(graph, islands, store, route, bandwidth, scratch)
            arcs = store[route + ARCS : route + ARCS + store[route + HOPS]]
            # No conflict explains a retreat from a solution, so there is no jumping where one was found.
            may_jump = strategy.backjumping and depth >= state[_SOLVED_BELOW]
            if may_jump and not absorb(graph, room, arcs, bandwidth, depth, conflicts):
                put_back(waiting, stack.demand[depth])
                state[_JUMPS] += phase == _RETREAT
                state[_PHASE] = _JUMP
            else:
                state[_BACKTRACKS] += 1
                state[_PHASE] = _GRADE
    return end


@helper
def _keep_deepest(generators: Generators, stack: _Stack) -> None:
    """Copy the current assignment if it is the deepest so far; only what has changed since the last copy."""
    state, store = stack.state, generators.store
    if state[_DEPTH] <= state[_DEEPEST]:
        return
    for depth in range(state[_UNCHANGED], state[_DEPTH]):
        route, start = generators.frames[depth, CURRENT], stack.deepest_end[depth]
        for hop in range(store[route + HOPS]):
            stack.deepest_arcs[start + hop] = store[route + ARCS + hop]
        stack.deepest_demand[depth], stack.deepest_end[depth + 1] = (
            stack.demand[depth],
            start + store[route + HOPS],
        )
    state[_DEEPEST] = state[_UNCHANGED] = state[_DEPTH]
