"""Lower bounds from the split LP, in which a demand may be divided over many routes, for `rwa`.

Each bound comes with the prices of the arcs that show it. It is true however early the run's clock stops.
"""

import numpy as np

from planner.algorithms.lagrangian_ascent import LagrangianAscent
from planner.engine.admission_weights import AdmissionWeights
from planner.engine.objectives.base import RoutingObjective
from planner.engine.objectives.max_admitted import MaxAdmitted
from planner.engine.objectives.min_utilization import MinUtilization
from planner.engine.problem import unconstrained
from planner.engine.run import Run
from planner.graph.arrays import Arrays
from planner.runtime.compiled import Floats

_MOST_SLICES = 250  # of one Lagrangian ascent


class _DivisibleAdmission(MaxAdmitted):
    load_step = 1  # A part of a demand need not be a multiple of the demands' common divisor.


def least_utilization(arrays: Arrays, run: Run) -> tuple[float, Floats]:
    """Return a lower bound on the highest utilization, and the prices that show it."""
    return _ascend(MinUtilization(unconstrained(arrays), np.arange(arrays.demand_count)), run)


def least_rejected(arrays: Arrays, run: Run) -> tuple[float, Floats]:
    """Return a lower bound on the bandwidth left out if demands may be admitted in part, and the prices behind it."""
    everyone = np.arange(arrays.demand_count)
    weights = AdmissionWeights(arrays, "demands")
    return _ascend(_DivisibleAdmission(unconstrained(arrays), everyone, weights, arrays.demands.bandwidth), run)


def _ascend(objective: RoutingObjective, run: Run) -> tuple[float, Floats]:
    ascent = LagrangianAscent(objective)
    ascent.advance()
    relaxation = ascent.run(run.clock, _MOST_SLICES)
    return relaxation.bound, relaxation.prices
