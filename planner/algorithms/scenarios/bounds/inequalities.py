"""The inequalities that the held loads of every expansion keep, each with the scenarios and prices that show it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from planner.algorithms.scenarios.bounds.cuts import Cut, CutPool
from planner.algorithms.scenarios.bounds.pricing import Pricing
from planner.algorithms.scenarios.bounds.written import ByCase, PricedCase, by_case, names_of, scenario_prices
from planner.engine.certified_bounds import rounded_cut_set
from planner.engine.model_terms import ShortCutSet
from planner.engine.scenarios.solution import ScenarioObjective
from planner.models.formulations.metric_bound import Inequality
from planner.models.formulations.metric_prices import Multipliers
from planner.problem.bound_proofs.scenarios import ScenarioPrices, Shortage
from planner.runtime.compiled import Floats

_LEAST_NEED = 1e-4  # as a share of all that is paid. A smaller one may be nothing but the error of a difference


class Metric(NamedTuple):
    """An inequality whose lengths are the sums of `prices`, at which the demands pay its need or more."""

    inequality: Inequality
    prices: ByCase


def metrics_at(pricing: Pricing, prices: Floats) -> list[Metric]:
    """Return what the prices that were charged last prove: in all layers that release nothing, and in each failure."""
    payments, keeps_routes, failures = pricing.payments, pricing.keeps_routes, pricing.failures
    total = float(payments.paid.sum())
    kept = by_case(failures.only(np.flatnonzero(~failures.releases)), prices[keeps_routes])
    needs = [(kept, total - float(payments.around[~keeps_routes].sum()))]
    for layer, (risk, arcs) in enumerate(zip(failures.risk.tolist(), pricing.failed_arcs, strict=True), 1):
        around = prices[layer].copy()
        around[:, arcs] = 0
        own = {PricedCase(risk, column=column): row for column, row in enumerate(around) if row.any()}
        needs.append((own, float(payments.around[layer])))
    notable = ((own, need) for own, need in needs if _LEAST_NEED * total < need < np.inf)
    return [Metric(Inequality(np.sum(list(own.values()), axis=0), need), own) for own, need in notable]


class Inequalities:
    """Some cuts of a `pool`, and some metrics. It does not change."""

    def __init__(
        self, objective: ScenarioObjective, pool: CutPool, cuts: Iterable[Cut], metrics: Sequence[Metric]
    ) -> None:
        self._objective = objective
        self._problem = objective.scenarios.problem
        self._pool = pool
        self._cuts = list(cuts)
        self._metrics = list(metrics)
        self._short = [cut for cut in self._cuts if self._missing(cut) > 0]

    @property
    def rows(self) -> list[Inequality]:
        """The cuts, and then the metrics."""
        cuts = [Inequality(self._pool.lengths_of(cut), cut.need) for cut in self._cuts]
        return cuts + [metric.inequality for metric in self._metrics]

    @property
    def cut_sets(self) -> list[ShortCutSet]:
        """The cuts that lack capacity."""
        return [ShortCutSet(cut.arcs // self._problem.arcs_per_link, self._missing(cut)) for cut in self._short]

    def proof(self, multipliers: Multipliers) -> ScenarioPrices:
        """Return the proof with the sum of the `rows`' prices, each times its multiplier, and with the roundings."""
        prices: ByCase = {}
        for row in np.flatnonzero(multipliers.of_metrics).tolist():
            for case, own in self._prices_of(row).items():
                prices[case] = prices.get(case, 0) + multipliers.of_metrics[row] * own
        cut_sets = defaultdict(list)
        for number, module, price in multipliers.of_roundings:
            cut = self._short[number]
            stated = rounded_cut_set(self._problem, self._pool.nodes_of(cut), self._missing(cut), module, price)
            cut_sets[self._pool.case_of(cut)].append(stated)
        scenarios = self._objective.scenarios
        shortages = tuple(Shortage(tuple(cut_sets[case]), *names_of(scenarios, case)) for case in sorted(cut_sets))
        return replace(scenario_prices(self._objective, prices), shortages=shortages)

    def _prices_of(self, row: int) -> ByCase:
        if row < len(self._cuts):
            return self._pool.prices_of(self._cuts[row])
        return self._metrics[row - len(self._cuts)].prices

    def _missing(self, cut: Cut) -> int:
        return cut.need - int(self._problem.graph.capacity[cut.arcs].sum())
