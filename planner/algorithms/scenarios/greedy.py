"""Shortest blocks in the capacity that is left: the greedy baseline, and the last step of the other searches."""

import numpy as np

from planner.algorithms.greedy import NEVER_MOVE, largest_first
from planner.algorithms.partial_plans import placed_by_rank
from planner.algorithms.scenarios.starts import Starts
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.runner import run_slices
from planner.engine.scenarios.blocks import without_demands
from planner.engine.scenarios.solution import Solution
from planner.graph.routes import is_left_out, is_overloaded
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints


class ScenarioGreedy:
    """Places demands in the order of `queue`, by default the largest first. Each takes its old route if that fits."""

    def __init__(self, starts: Starts, queue: Ints | None = None) -> None:
        problem = starts.scenarios.problem
        self._problem = problem
        queue = largest_first(problem) if queue is None else queue
        self._queue = problem.services.side_by_side(queue[~np.isin(queue, problem.excluded)])
        self._placing = starts.negotiation(0, NegotiationTerms(self._queue), NEVER_MOVE)

    def filled(self, start: Solution | None, clock: Clock) -> Solution:
        """Return `start` with no overload and with whole services, and with the further demands that then fit.

        Those that are last in the queue give way first. If the clock stops, there is still no overload.
        """
        placing, queue = self._placing, self._queue
        if start is not None:
            placing.restart(start.blocks)
            if is_overloaded(start.routes):
                placing.evict(np.append(np.setdiff1d(np.arange(self._problem.demand_count), queue), queue[::-1]))
        waiting = queue[is_left_out(self._with_whole_services().routes)[queue]]
        while len(waiting) and not clock.stopped():
            run_slices(placing.place_greedily(waiting), clock)
            left_out = is_left_out(placing.solution().routes)
            in_part = self._problem.services.placed_in_part(left_out)
            if not len(in_part):
                break
            # The first service that does not fit whole leaves its capacity to those after it.
            first = waiting[np.isin(waiting, in_part)][:1]
            waiting = waiting[is_left_out(self._with_whole_services().routes)[waiting]]
            waiting = waiting[np.flatnonzero(np.isin(waiting, self._problem.services.completed(first)))[-1] + 1 :]
        return self._with_whole_services()

    def shortened(self, solution: Solution, clock: Clock) -> Solution:
        """Return a solution that fits with the detours taken out that one pass finds."""
        self._placing.restart(solution.blocks)
        if not clock.stopped():
            run_slices(self._placing.place_greedily(self._queue[~is_left_out(solution.routes)[self._queue]]), clock)
        return self._placing.solution()

    def _with_whole_services(self) -> Solution:
        solution = self._placing.solution()
        in_part = self._problem.services.placed_in_part(is_left_out(solution.routes))
        if not len(in_part):
            return solution
        self._placing.restart(without_demands(solution.blocks, in_part))
        return self._placing.solution()


def salvage(starts: Starts, start: Solution | None, clock: Clock) -> Solution:
    """Return the better of `start` and the greedy plan, both filled up and with no overload.

    They are compared by the bandwidth that they place, the highest rank first.
    """
    problem = starts.scenarios.problem
    filled = [ScenarioGreedy(starts).filled(own, clock) for own in ([start, None] if start else [None])]
    return max(filled, key=lambda solution: placed_by_rank(problem, solution.routes))
