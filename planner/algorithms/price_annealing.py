"""An additive objective by negotiation, in cycles that each cool down to a solution.

The objective's `negotiation_terms` say how its value becomes lengths. Heat is the step by which prices move. A cycle
ends by pressing the overload out, or by a descent on it where the objective allows some.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from planner.algorithms.congestion import NegotiationParameters
from planner.algorithms.negotiation import Negotiation
from planner.algorithms.polish import polishing
from planner.algorithms.swaps import swapping
from planner.engine.incumbent import Incumbent
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.base import RoutingObjective
from planner.graph.routes import Routes, is_left_out, is_overloaded
from planner.runtime.compiled import Floats

Slices = Iterator[Routes | None]  # after each slice, routes that may be a solution


class CoolingParameters(NamedTuple):
    """How the cycles go."""

    first_sweeps: int = 4  # of the first cycle
    growth: float = 1.4  # of the sweeps, from one cycle to the next
    growing_cycles: int = 20
    stages: int = 16  # of heat, in one cycle
    hot: float = 1.0  # the first heat of every third cycle
    warm: float = 0.1  # that of the others. Where demands are small, the split LP's prices need little heat
    cold: float = 0.03
    hot_every: int = 3
    penalty_by_heat: float = 0.1
    least_penalty: float = 0.03
    noise_by_heat: float = 0.01
    idle_reroutes: float = 0.3
    pushes: int = 6  # ever harder tries to end the overload
    pushes_if_rejecting: int = 2  # where evicting the rest still gives a solution
    cycle_to_push: int = 4  # the sweeps of a cycle for each of a push
    cohesion: float = 5.0  # the factor on a demand's worth, when cold, if all of its service is placed


class OverloadParameters(NamedTuple):
    """What differs where the objective is the overload itself."""

    last_penalty_factor: float = 8.0
    idle_reroutes: float = 0.01
    least_descent_sweeps: int = 2
    cycle_to_descent: int = 32  # the sweeps of a cycle for each further one of its descent
    least_sweeps_for_swaps: int = 16


_COOLING = CoolingParameters()
_OVERLOAD = OverloadParameters()
_FIRST_PUSH = NegotiationParameters(0.1, 0.1, noise=0.003, idle_reroutes=0.0, step=0.03)
_DESCENT = NegotiationParameters(fixed_penalty=0.0, proportional_penalty=1e6, noise=0.5, idle_reroutes=0.0, step=0.0)


class PriceAnnealing:
    """The search. `advance` may run in a thread of its own, and `report` runs between rounds."""

    def __init__(self, objective: RoutingObjective, seed: int, start: Routes | None) -> None:
        self._objective = objective
        self._seed = seed
        self._terms = objective.negotiation_terms(start)._replace(widest=objective.widest)
        self.negotiation = Negotiation(objective.problem, seed, self._terms)
        self._own_worth = np.zeros(0) if self._terms.worth is None else self._terms.worth.copy()
        self._prices: Floats = np.zeros(objective.problem.arc_count)
        self._found: Routes | None = None
        self._slices = self._cycles()

    def advance(self) -> None:
        """Work for one slice."""
        self._found = next(self._slices)

    def report(self, incumbent: Incumbent[Routes], prices: Floats) -> None:
        """Offer what the last slice found, and take the best prices so far for the next cycle."""
        incumbent.offer(self._found, "negotiate")
        self._prices = prices

    def _cycles(self) -> Slices:
        for cycle in count():
            sweeps = int(_COOLING.first_sweeps * _COOLING.growth ** min(cycle, _COOLING.growing_cycles))
            is_hot = (cycle + 1) % _COOLING.hot_every == 0
            yield from self._cool(sweeps, is_hot=is_hot)
            if self._objective.may_overload:
                yield from self._descend(cycle, sweeps, is_hot=is_hot)
            else:
                yield from self._press(sweeps)

    def _cool(self, sweeps: int, *, is_hot: bool) -> Slices:
        first_heat = _COOLING.hot if is_hot else _COOLING.warm
        if not is_hot:
            self.negotiation.set_prices(self._prices * self._terms.rate)
            yield from self._sweep(self.negotiation, self._parameters(0, first_heat)._replace(idle_reroutes=1.0), 1)
        stages = min(_COOLING.stages, sweeps)
        for stage in range(stages):
            parameters = self._parameters(stage / (stages - 1), first_heat)
            self._bind_services(stage / (stages - 1))
            yield from self._sweep(self.negotiation, parameters, sweeps // stages)

    def _bind_services(self, progress: float) -> None:
        """Make a demand worth more if most of its service is placed, and less if not: the more so, the cooler it is."""
        problem, worth = self._objective.problem, self._terms.worth
        if worth is None or not problem.services.exist:
            return
        size = problem.demands.bandwidth + 1
        placed = problem.services.totals(size * ~is_left_out(self.negotiation.routes)) / problem.services.totals(size)
        has_company = problem.services.totals(np.ones_like(size)) > 1
        worth[:] = self._own_worth * _COOLING.cohesion ** (has_company * progress * (2 * placed - 1))

    def _descend(self, cycle: int, sweeps: int, *, is_hot: bool) -> Slices:
        """Move single demands while that lessens the overload, and after a hot cycle swap them."""
        objective = self._objective
        terms = NegotiationTerms(objective.members, widest=objective.widest, is_strict=True)
        descent = Negotiation(objective.problem, self._seed, terms, self.negotiation.routes)
        yield from self._sweep(descent, _DESCENT, _OVERLOAD.least_descent_sweeps + sweeps // _OVERLOAD.cycle_to_descent)
        if is_hot and sweeps >= _OVERLOAD.least_sweeps_for_swaps:
            terms = terms._replace(floor=self.negotiation.lengths)
            yield from swapping(objective.problem, descent.routes, terms, self._seed + cycle, patience=2 * cycle)

    def _press(self, sweeps: int) -> Slices:
        """Push until nothing is overloaded, with no demand moving that need not. Then polish."""
        for push in range(_COOLING.pushes_if_rejecting if self._objective.may_reject else _COOLING.pushes):
            parameters = NegotiationParameters(*(value * 2**push for value in _FIRST_PUSH))
            if is_overloaded(self.negotiation.routes):
                yield from self._sweep(self.negotiation, parameters, sweeps // _COOLING.cycle_to_push, until_fit=True)
        for step in polishing(self._objective, self.negotiation.routes):
            yield step.routes if step.ends_a_pass else None

    def _parameters(self, progress: float, first_heat: float) -> NegotiationParameters:
        heat = first_heat * (_COOLING.cold / first_heat) ** progress
        if self._objective.may_overload:
            penalty = NegotiationParameters().proportional_penalty * _OVERLOAD.last_penalty_factor**progress
            return NegotiationParameters(proportional_penalty=penalty, idle_reroutes=_OVERLOAD.idle_reroutes, step=heat)
        penalty = _COOLING.penalty_by_heat * heat + _COOLING.least_penalty
        return NegotiationParameters(penalty, penalty, _COOLING.noise_by_heat * heat, _COOLING.idle_reroutes, heat)

    def _sweep(
        self, negotiation: Negotiation, parameters: NegotiationParameters, sweeps: int, *, until_fit: bool = False
    ) -> Slices:
        until = negotiation.sweeps + sweeps
        while negotiation.sweeps < until:
            fits = negotiation.sweep(parameters, until)
            is_solution = fits or (self._objective.may_overload and negotiation.sweeps == until)
            yield negotiation.routes if is_solution else None
            if fits and until_fit:
                return
