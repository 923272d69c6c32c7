"""FCRAIN as an algorithm that runs in slices."""

import numpy as np

from planner.algorithms.algorithm import Algorithm, Verdict
from planner.algorithms.certificates.cuts import cut_certificate
from planner.algorithms.fcrain.backtracking import (
    BACKTRACKS,
    CUT,
    DEEPEST,
    FULL,
    JUMPS,
    PAUSED,
    ROUTES,
    SOLUTIONS,
    backtrack,
    new_state,
    with_more_space,
)
from planner.engine.strategy import parse_strategy
from planner.graph.arrays import Arrays
from planner.graph.paths import new_scratch
from planner.graph.routes import UNPLACED, Routes, from_resources, gather
from planner.problem.plan import Search
from planner.runtime.compiled import ints

_MOST_STORED = 2**26  # numbers, for the routes or for the conflicts


class Fcrain(Algorithm):
    """The complete search under a named strategy. With `counting` it goes on through all solutions."""

    def __init__(self, arrays: Arrays, strategy: str, *, counting: bool = False) -> None:
        self._arrays = arrays
        self._name = strategy
        self._strategy = parse_strategy(strategy)
        self._counting = counting
        self._state = new_state(arrays)
        self._scratch = new_scratch(arrays.graph)

    def advance(self) -> Verdict | None:
        arrays = self._arrays
        ending = backtrack(arrays.graph, arrays.demands, self._strategy, self._counting, self._state, self._scratch)
        if ending == PAUSED:
            return None
        if ending == FULL:
            return self._enlarge()
        if self._state.counters[SOLUTIONS]:
            return Verdict("fcrain", routes=self.best())
        if ending == CUT:
            return Verdict("fcrain", proof=cut_certificate(arrays.instance, self._state.conflicts.inside))
        return Verdict("fcrain", proof=Search(f"fcrain {self._name}"))

    def best(self) -> Routes:
        deepest = self._state.deepest
        depth = self._state.counters[DEEPEST]
        placed = deepest.demand[:depth]
        start = ints(self._arrays.demand_count)
        start[placed] = deepest.end[:depth]
        hops = ints(self._arrays.demand_count, UNPLACED)
        hops[placed] = np.diff(deepest.end[: depth + 1])
        return from_resources(self._arrays, hops, gather(deepest.arcs, start, hops))

    def counts(self) -> dict[str, int]:
        counters = self._state.counters.tolist()
        counts = {"routes": counters[ROUTES], "backtracks": counters[BACKTRACKS], "jumps": counters[JUMPS]}
        if self._counting:
            counts["solutions"] = counters[SOLUTIONS]
        return counts

    def progress(self) -> str:
        counters = self._state.counters
        reached = f"{counters[SOLUTIONS]:,} solutions" if self._counting else f"at best {counters[DEEPEST]:,} placed"
        return f"{reached}, {counters[BACKTRACKS]:,} backtracks"

    def cut_short(self, why: str) -> Verdict:
        if self._state.counters[SOLUTIONS]:
            return Verdict("fcrain", self.best(), stopped=why)
        return Verdict(None, stopped=why)

    def _enlarge(self) -> Verdict | None:
        """Give the search more space, or end it if it has too much already."""
        if max(len(self._state.generators.store), len(self._state.conflicts.saved)) > _MOST_STORED:
            return self.cut_short("memory")
        self._state = with_more_space(self._state)
        return None
