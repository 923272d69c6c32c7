"""How prices by scenario are written into a plan."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planner.algorithms.certificates.scenario_traffic import NO_FAILURE
from planner.algorithms.scenarios.bounds.traffic import Failures
from planner.engine.certified_bounds import by_link
from planner.engine.scenarios.solution import ScenarioObjective
from planner.problem.bound_proofs.design import RoundedCutSet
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


def scenario_prices(
    objective: ScenarioObjective, prices: ByCase, cut_sets: Mapping[PricedCase, Sequence[RoundedCutSet]] | None = None
) -> ScenarioPrices:
    """Return the proof that has these prices and cut-sets."""
    scenarios, unit, cut_sets = objective.scenarios, _unit_of_prices(objective), cut_sets or {}
    periods = [scenarios.instance.periods[period] for period in scenarios.periods.tolist()]

    def named(case: PricedCase) -> PricedScenario:
        return PricedScenario(
            prices=by_link(scenarios.problem, prices[case], unit) if case in prices else {},
            period=periods[case.column] if periods else None,
            failure=None if case.risk == NO_FAILURE else str(scenarios.elements[case.risk]),
            shared=case.is_shared,
            cut_sets=tuple(cut_sets.get(case, ())),
        )

    return ScenarioPrices(tuple(map(named, sorted({*prices, *cut_sets}))))


def _unit_of_prices(objective: ScenarioObjective) -> Fraction:
    routing = objective.routing
    if routing.is_min_max:
        return Fraction(1)  # Only their ratios matter.
    return (1 if routing.buys_capacity else routing.unit) * Fraction(10) ** routing.problem.shift
