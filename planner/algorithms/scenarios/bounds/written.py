"""How prices by scenario are written into a plan."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from planner.algorithms.certificates.scenario_traffic import NO_FAILURE
from planner.algorithms.scenarios.bounds.traffic import Failures
from planner.engine.certified_bounds import by_link
from planner.engine.objectives.max_admitted import MaxAdmitted
from planner.engine.scenarios.problem import ScenarioProblem
from planner.engine.scenarios.solution import ScenarioObjective
from planner.problem.bound_proofs import BoundProof
from planner.problem.bound_proofs.admission import AdmissionPrices
from planner.problem.bound_proofs.scenarios import PricedScenario, ScenarioPrices
from planner.runtime.compiled import Floats


class PricedCase(NamedTuple):
    """A scenario by its numbers. Its loads are those of shared protection, or else those of restoration."""

    risk: int = NO_FAILURE
    is_shared: bool = False
    column: int = 0  # among the periods that are kept


ByCase = dict[PricedCase, Floats]  # prices by arc


def by_case(failures: Failures, prices: Floats) -> ByCase:
    """Return the prices of each scenario that has any, given those by layer, period and arc."""
    risks = [NO_FAILURE, *failures.risk.tolist()]
    is_shared = [False, *(~failures.releases).tolist()]
    priced = np.argwhere(prices.any(axis=2)).tolist()
    return {PricedCase(risks[layer], is_shared[layer], column): prices[layer, column] for layer, column in priced}


def proof_at(objective: ScenarioObjective, prices: ByCase, paid: Floats) -> BoundProof:
    """Return the proof of the Lagrangian bound at some prices, at which each demand has `paid` so much."""
    proof = scenario_prices(objective, prices)
    if not isinstance(objective.routing, MaxAdmitted):
        return proof
    return AdmissionPrices((replace(objective.routing.tier_at(paid), scenarios=proof.scenarios),))


def scenario_prices(objective: ScenarioObjective, prices: ByCase) -> ScenarioPrices:
    """Return the proof that has these prices."""
    scenarios, unit = objective.scenarios, _unit_of_prices(objective)
    priced = (
        PricedScenario(by_link(scenarios.problem, prices[case], unit), *names_of(scenarios, case), case.is_shared)
        for case in sorted(prices)
    )
    return ScenarioPrices(tuple(priced))


def names_of(scenarios: ScenarioProblem, case: PricedCase) -> tuple[str | None, str | None]:
    """Return how a plan names the period and the failure of a scenario."""
    period = scenarios.instance.periods[scenarios.periods[case.column]] if len(scenarios.periods) else None
    return period, None if case.risk == NO_FAILURE else str(scenarios.elements[case.risk])


def _unit_of_prices(objective: ScenarioObjective) -> Fraction:
    routing = objective.routing
    if routing.is_min_max:
        return Fraction(1)  # Only their ratios matter.
    return (1 if routing.buys_capacity else routing.unit) * Fraction(10) ** routing.problem.shift
