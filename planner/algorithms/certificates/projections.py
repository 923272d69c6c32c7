"""The plain problem of one scenario. Whatever proves that it does not fit proves that no plan holds in all."""

from functools import cached_property
from typing import TypeVar

import numpy as np
from msgspec.structs import replace

from planner.algorithms.certificates.prices import holds_in_truth
from planner.algorithms.greedy import GreedyTerms, routes_alone
from planner.algorithms.scenarios.preparation import widest_in_failure
from planner.algorithms.survey import surveyed
from planner.engine.objectives.base import ANY_WIDTH
from planner.engine.problem import Problem, to_problem
from planner.engine.scenarios.problem import ScenarioProblem
from planner.graph.arrays import to_arrays
from planner.graph.routes import is_left_out
from planner.graph.widths import too_wide_for_any_path
from planner.problem.elements import is_protected_against
from planner.problem.instance import Instance
from planner.problem.plan import Bottleneck, Cut, Metric, Packing
from planner.problem.scenarios import Scenario, in_scenario
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints, ints

Claim = TypeVar("Claim", bound=Cut | Metric | Packing | Bottleneck)
P = TypeVar("P", bound=Cut | Metric | Packing)

_SECONDS_FOR_A_SURVEY = 0.3
_SECONDS_FOR_EXPOSURE = 5.0  # after which a failure proves nothing


class Projection:
    """One scenario as a plain instance, and as a problem."""

    def __init__(self, scenarios: ScenarioProblem, scenario: Scenario) -> None:
        self._scenarios = scenarios
        self.scenario = scenario
        self._risk = None if scenario.failure is None else scenarios.elements.index(scenario.failure)
        self._exposed = ints(0) if self._risk is None else scenarios.exposed.get(self._risk, ints(0))

    @cached_property
    def instance(self) -> Instance:
        whole = self._scenarios.instance
        exposed = {whole.demands[position].id for position in self._exposed.tolist()}
        return in_scenario(whole, self.scenario, self._scenarios.restoration, exposed)

    @cached_property
    def problem(self) -> Problem:
        return surveyed(to_problem(to_arrays(self.instance, generous=True)), Clock(_SECONDS_FOR_A_SURVEY))

    @cached_property
    def is_certain(self) -> bool:
        """Whether every demand that is counted is known not to be exposed. Otherwise nothing may be claimed."""
        scenarios = self._scenarios
        if self._risk is None:
            return True
        restored = np.flatnonzero(scenarios.is_restored & scenarios.is_survived[self._risk])
        # A protected demand has a route in each failure that it is protected against, unless it is stranded.
        demands, failure = scenarios.instance.demands, scenarios.elements[self._risk]
        stranded = [at for at in scenarios.problem.stranded.tolist() if is_protected_against(demands[at], failure)]
        doubtful = np.union1d(restored, np.array(stranded, np.int64))
        return all_have_routes(scenarios, np.setdiff1d(doubtful, self._exposed), self._risk)

    def named(self, claim: Claim) -> Claim:
        """Return a claim about the plain instance as one about the scenario."""
        failure, period = self.scenario
        period_name = None if period is None else self._scenarios.instance.periods[period]
        return replace(claim, failure=None if failure is None else str(failure), period=period_name)

    def confirmed(self, proof: P) -> P | None:
        """Return a proof about the arrays as one about the scenario, unless it may not hold in the true numbers."""
        is_exact = isinstance(proof, Cut)
        return self.named(proof) if self.is_certain and (is_exact or holds_in_truth(self.problem, proof)) else None


def all_have_routes(scenarios: ScenarioProblem, demands: Ints, risk: int) -> bool:
    """Return whether each of `demands` is found to have a route in a failure, at some capacity."""
    ways, own_ways = scenarios.ways, scenarios.way_in_a_failure[demands]
    widest = widest_in_failure(scenarios, ints(ways.arc_count, ANY_WIDTH), risk)
    clock = Clock(_SECONDS_FOR_EXPOSURE)
    if len(too_wide_for_any_path(ways, widest, own_ways, clock)):
        return False
    constrained = own_ways[:0] if ways.constraints is None else own_ways[ways.constraints.has_own[own_ways]]
    if (
        len(constrained)
        and is_left_out(routes_alone(ways, constrained, clock, GreedyTerms(widest=widest)))[constrained].any()
    ):
        return False
    return not clock.stopped()
