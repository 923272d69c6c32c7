"""Lower bounds from the split LP, in which a demand may be divided over many routes, for callers that have no engine.

Each bound comes with the prices of the arcs that show it. It is true however early the run's clock stops.
"""

import numpy as np

from planner.algorithms.lagrangian_ascent import Ascent
from planner.engine.goal import Goal
from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.graph.arrays import Arrays
from planner.runtime.compiled import Floats

_MOST_SLICES = 250  # of one Lagrangian ascent


def least_utilization(arrays: Arrays, run: Run) -> tuple[float, Floats]:
    """Return a lower bound on the highest utilization, and the prices that show it."""
    return _ascend(Ascent(Goal("min-utilization", arrays, np.arange(arrays.demand_count))), run)


def least_rejected(arrays: Arrays, run: Run) -> tuple[float, Floats]:
    """Return a lower bound on the bandwidth left out if demands may be admitted in part, and the prices behind it."""

    class Divisible(Goal):
        step = 1  # A part of a demand need not be a multiple of the demands' common divisor.

    everyone = np.arange(arrays.demand_count)
    return _ascend(Ascent(Divisible("max-admitted", arrays, everyone, weight=arrays.demands.bandwidth)), run)


def _ascend(ascent: Ascent, run: Run) -> tuple[float, Floats]:
    """Return the bound and the prices that a Lagrangian ascent reaches."""

    def rounds() -> Rounds:
        while not ascent.converged:
            yield [ascent.advance]

    run_rounds(rounds(), run, most=_MOST_SLICES)
    return ascent.relaxation.bound, ascent.relaxation.prices
