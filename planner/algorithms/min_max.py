"""Min-max utilization by negotiation: shrink every capacity to a target level, and make the demands fit.

Routes and prices carry over from one target to the next. A target that is met is followed by a bolder one, and one
that is missed by a more modest one with more patience.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planner.algorithms.congestion import cooled
from planner.algorithms.negotiation import Negotiation
from planner.engine.incumbent import Incumbent, Value
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.base import RoutingObjective
from planner.engine.objectives.min_utilization import capacities_at
from planner.graph.routes import Routes
from planner.runtime.compiled import Floats


class MinMaxParameters(NamedTuple):
    """How targets are chosen. Boldness is the share of the gap that a target tries to close."""

    first_boldness: float = 0.7
    most_boldness: float = 0.8
    least_boldness: float = 0.04  # below this it starts again from the most
    bolder: float = 1.5  # after a target that is met
    more_modest: float = 0.5  # after one that is missed
    first_patience: float = 24.0  # sweeps for one target
    more_patient: float = 1.3
    last_step: float = 0.3  # of the prices, as patience runs out
    near_full: Fraction = Fraction(1, 5)  # a target within this share of the gap from 100% becomes that


_PARAMETERS = MinMaxParameters()


class MinMaxSearch:
    """The search. `advance` may run in a thread of its own, and `report` runs between rounds."""

    def __init__(self, objective: RoutingObjective, seed: int) -> None:
        self._problem = objective.problem
        self.negotiation = Negotiation(objective.problem, seed, NegotiationTerms(objective.members))
        self._boldness = _PARAMETERS.first_boldness
        self._patience = _PARAMETERS.first_patience
        self._target: Value | None = None
        self._first_sweep = 0  # toward the target
        self._is_met = False

    def advance(self) -> None:
        """Negotiate toward the target for one slice."""
        if self._target is not None:
            progress = min(1.0, (self.negotiation.sweeps - self._first_sweep) / self._patience)
            last_sweep = self._first_sweep + int(self._patience) + 1
            self._is_met = self.negotiation.sweep(cooled(progress, _PARAMETERS.last_step), last_sweep)

    def report(self, incumbent: Incumbent[Routes], prices: Floats) -> None:
        """Offer what was reached, and choose the next target if this one is met, missed or overtaken."""
        if self._is_met or self.negotiation.sweeps > self._first_sweep + self._patience:
            incumbent.offer(self.negotiation.routes_under(self._problem), "negotiate")
            self._adapt()
        elif self._target is not None and incumbent.bound <= self._target and incumbent.is_beaten_by(self._target):
            return
        if not incumbent.is_closed:
            self._target = self._next_target(incumbent)
            self._first_sweep = self.negotiation.sweeps
            self._is_met = False
            self.negotiation.resize(capacities_at(self._problem, self._target))

    def _adapt(self) -> None:
        if self._is_met:
            self._boldness = min(_PARAMETERS.most_boldness, self._boldness * _PARAMETERS.bolder)
            return
        self._patience *= _PARAMETERS.more_patient
        self._boldness *= _PARAMETERS.more_modest
        if self._boldness < _PARAMETERS.least_boldness:
            self._boldness = _PARAMETERS.most_boldness

    def _next_target(self, incumbent: Incumbent[Routes]) -> Value:
        if incumbent.value is None:
            # Only connections or disjointness can be in the way, so let every arc hold all demands.
            return max(1, int(np.sum(self._problem.demands.bandwidth)))
        gap = incumbent.value - incumbent.bound
        target = incumbent.value - Fraction(self._boldness) * gap
        if incumbent.bound <= 1 < incumbent.value and abs(target - 1) < gap * _PARAMETERS.near_full:
            return Fraction(1)
        return target
