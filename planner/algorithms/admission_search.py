"""``auto`` on ``max-admitted``: negotiation and ejection chains share a worker.

Negotiation comes close to the bound soonest where a link holds many demands, and the chains do better where it holds
few. So negotiation goes first, and has most of the work for as long as its next gain may beat the chains.
"""

import math
from typing import NamedTuple

from planner.algorithms.ejection_annealing import EjectionAnnealing
from planner.algorithms.price_annealing import PriceAnnealing
from planner.engine.incumbent import Incumbent
from planner.engine.objectives.max_admitted import MaxAdmitted
from planner.graph.routes import Routes
from planner.runtime.compiled import SLICE, Floats


class SharingParameters(NamedTuple):
    """How the work is shared. It is counted in slices, of which one turn of negotiation may do only a part."""

    slices_alone: int = 15  # that negotiation has first. Most small problems are solved by then
    sweeps_alone: int = 40  # and it goes on alone until it has made so many
    patience: float = 3.0  # it may lead until its sweeps are this many times those at its last gain
    while_it_leads: float = 0.25  # the slices of the chains for each of the negotiation
    afterward: float = 1.5


_PARAMETERS = SharingParameters()


class AdmissionSearch(PriceAnnealing):
    """A `PriceAnnealing` that gives some of its turns to an `EjectionAnnealing`."""

    def __init__(self, objective: MaxAdmitted, seed: int, start: Routes) -> None:
        super().__init__(objective, seed, start)
        self._chains = EjectionAnnealing(objective, seed, start)
        self._slices_for_chains = 0.0
        self._own_value = self._best_value = math.inf  # of the negotiation's solutions, and of all
        self._last_gain = 0.0
        self._sweeps_at_last_gain = 0

    def advance(self) -> None:
        if self._slices_for_chains >= 1:
            self._slices_for_chains -= 1
            self._found = None
            self._chains.advance()
            return
        work_before = self.negotiation.work
        super().advance()
        self._slices_for_chains += self._share_of_chains() * (self.negotiation.work - work_before) / SLICE

    def report(self, incumbent: Incumbent[Routes], prices: Floats) -> None:
        value = None if self._found is None else self._objective.value(self._found)
        if value is not None and value < self._own_value:
            self._last_gain, self._own_value = self._own_value - value, float(value)
            self._sweeps_at_last_gain = self.negotiation.sweeps
        super().report(incumbent, prices)
        self._chains.report(incumbent, prices)
        self._best_value = float(incumbent.value or 0)

    def _share_of_chains(self) -> float:
        sweeps = self.negotiation.sweeps
        if self.negotiation.work < _PARAMETERS.slices_alone * SLICE or sweeps < _PARAMETERS.sweeps_alone:
            return 0.0
        still_gains = sweeps <= _PARAMETERS.patience * self._sweeps_at_last_gain
        is_within_reach = self._own_value - self._last_gain < self._best_value
        return _PARAMETERS.while_it_leads if still_gains and is_within_reach else _PARAMETERS.afterward
