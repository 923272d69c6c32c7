"""Would a rejected demand fit in equal parts?"""

import numpy as np
from msgspec.structs import replace

from planner.algorithms.greedy import Greedy
from planner.engine.problem import Problem, subproblem
from planner.engine.runner import run_slices
from planner.graph.arrays import resized
from planner.graph.routes import is_a_fit
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints

_COUNTS = (2, 3, 4, 5, 6, 8, 10, 12, 16)  # of parts


def fewest_parts(problem: Problem, position: int, capacity: Ints, clock: Clock) -> int | None:
    """Return the fewest equal parts in which a demand is found to fit these arcs, if it does in any that are tried."""
    demand = problem.instance.demands[position]
    source = problem.demands.source[position]
    out = problem.graph.out
    leaving = out.arc[out.first[source] : out.first[source + 1]]
    if capacity[leaving].sum() < problem.least_bandwidth[position]:
        return None
    for count in _COUNTS:
        parts = [replace(demand, id=str(number), service=None) for number in range(count)]
        # So many whole demands fit so many times the capacity just if the parts fit it, and nothing is rounded.
        trial = resized(subproblem(problem, np.full(count, position), parts), capacity * count)
        greedy = Greedy(trial)
        if not run_slices(greedy.one_pass(), clock):
            return None
        if is_a_fit(greedy.best()):
            return count
    return None
