"""What load costs on each link, as an annealing takes it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from planner.engine.capacity_options import CapacityOptions, to_module_costs
from planner.engine.ledger import EnergyTerms, Ledger, new_ledger
from planner.engine.objectives.base import RoutingObjective
from planner.engine.problem import Problem


class EnergyParameters(NamedTuple):
    """What an annealing counts beside the cost."""

    demands_in_a_step: float = 0.09  # where capacity is sold by the unit, so many typical demands count as a module
    charge: float = 0.5  # on load, as a share of a link's best rate
    charge_on_several_sizes: float = 0.5  # where it works against the economies of scale
    charge_beside_routing: float = 0.5  # the least to which a routing cost, which keeps routes short too, lowers it
    charge_on_installed: float = 0.003  # such capacity is there to be used
    credit: float = 0.3  # for a spare module, as a share of its cost. It misleads where a link has several sizes


_PARAMETERS = EnergyParameters()
_NO_MODULE = (1, 0.0)  # as a size and a cost


class CostCurves:
    """The costs of some `options`: one for each link, or one for each arc.

    `rates` has what a unit of capacity costs at best, or a typical such cost where it is free or not for sale.
    """

    def __init__(self, problem: Problem, options: Sequence[CapacityOptions], known_cost: float = 0.0) -> None:
        self._problem = problem
        self._options = options
        self.arcs_each = problem.arc_count // len(options) if options else 1
        self._module_costs = to_module_costs(options, int(problem.demands.bandwidth.sum()), known_cost)
        self.routing = np.array([own.routing for own in options], np.float64)
        rates = np.array([own.least_rate for own in options], np.float64)
        is_usable = (rates > 0) & np.isfinite(rates)
        self.rates = np.where(is_usable, rates, float(np.median(rates[is_usable])) if is_usable.any() else 1.0)
        self.steps = np.array([min((cost for _, cost in own.modules), default=own.setup) for own in options])

    def new_ledger(self, parameters: EnergyParameters = _PARAMETERS) -> Ledger:
        """Return a ledger with nothing in it."""
        is_new = self._problem.graph.capacity[:: self.arcs_each] == 0
        has_several_sizes = np.array([len(own.modules) > 1 for own in self._options], bool)
        share = np.where(has_several_sizes, parameters.charge_on_several_sizes, parameters.charge)
        charge = np.maximum(share * self.rates - self.routing, parameters.charge_beside_routing * self.rates)
        charge = np.where(is_new & (self.steps > 0), charge, parameters.charge_on_installed * self.rates)
        only_modules = [own.modules[0] if len(own.modules) == 1 else _NO_MODULE for own in self._options]
        sizes = np.array([max(size, 1) for size, _ in only_modules], np.float64)
        costs = np.array([cost for _, cost in only_modules], np.float64)
        terms = EnergyTerms(charge, sizes, parameters.credit * costs)
        return new_ledger(self._module_costs, self.routing, terms, self.arcs_each)

    def typical_step(self) -> float:
        """Return the typical cost of the least that can be bought for a link."""
        bandwidth = _PARAMETERS.demands_in_a_step * float(np.median(self._problem.demands.bandwidth))
        return float(np.median(np.where(self.steps, self.steps, bandwidth * (self.rates + self.routing))))


def curves_of(objective: RoutingObjective, known_cost: float) -> CostCurves:
    """Return the curves of an objective that pays for load and for overload by the unit, on each arc by itself."""
    prices = zip(objective.highest_prices.tolist(), objective.arc_costs.tolist(), strict=True)
    options = [CapacityOptions(0.0, None if rate == np.inf else rate, (), None, cost) for rate, cost in prices]
    curves = CostCurves(objective.problem, options, known_cost)
    if not objective.may_overload:
        curves.rates = curves.routing
    return curves
