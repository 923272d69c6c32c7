"""``max-admitted``: the least weight left out, within capacity. Priorities are settled one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np
from msgspec.structs import replace

from planner.engine.admission_weights import AdmissionWeights
from planner.engine.certified_bounds import by_link, short_decimal, with_proof
from planner.engine.cheapest_routes import CheapestRoutes
from planner.engine.incumbent import Certified, Value
from planner.engine.model_terms import ModelTerms
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.base import WORTH_IN_HOPS, FirstPrices, RoutingObjective, typical
from planner.engine.options import Options
from planner.engine.problem import SENIORITIES, Problem
from planner.graph.routes import Routes, is_left_out
from planner.problem.bound_proofs.admission import AdmissionPrices, TierPrices
from planner.problem.numbers import Number, to_decimal
from planner.problem.plan import Plan, Recovery, Route
from planner.runtime.compiled import Floats, Ints

_NOTABLE_SHARE_OF_WEIGHT = 0.1
_FLOAT_MARGIN = 1e-10
_LEEWAY = 1.02  # on the distance at which a higher priority stays out, so that its last demand is still routed
_TINY_BANDWIDTH = 1e-9


class Allowance(NamedTuple):
    """A higher priority, which is settled: the weights of its demands, and how much of them may be left out."""

    weight: Ints
    most: int


@dataclass(frozen=True, eq=False)
class MaxAdmitted(RoutingObjective):
    """The value is the `weight` that is left out. A solution also keeps the `allowances` of the higher priorities."""

    weights: AdmissionWeights
    weight: Ints  # by demand; 0 outside the priority that is being settled
    allowances: Sequence[Allowance] = ()
    tier: int = 0  # that is being settled

    name = "max-admitted"
    may_reject = True
    value_of_a_fit = 0
    share_for_fitting = 0.75

    @classmethod
    def of(cls, problem: Problem, options: Options) -> Self:
        weights = AdmissionWeights(problem, options.admit)
        return cls(problem, np.arange(problem.demand_count), weights, weights.whole)

    def value_of(self, routes: Routes) -> int | None:
        left_out = is_left_out(routes)
        if any(weight[left_out].sum() > most for weight, most in self.allowances):
            return None
        return int(self.weight[left_out].sum())

    @property
    def value_step(self) -> int:
        return int(np.gcd.reduce(self.weight))

    def gap(self, value: Value, bound: Value) -> float:
        """Return the gap as a share of the most that could be admitted."""
        return float((value - bound) / (int(self.weight.sum()) - bound)) if value > bound else 0.0

    def gap_base(self, value: Value) -> float:
        return float(int(self.weight.sum()) - value)

    def first_prices(self) -> FirstPrices:
        bandwidth = int(self.problem.demands.bandwidth[self.weight > 0].sum())
        mean_weight = (float(self.weight.sum()) or 1.0) / max(1, bandwidth)
        return FirstPrices(np.zeros(self.problem.arc_count), _NOTABLE_SHARE_OF_WEIGHT * mean_weight)

    def lagrangian_bound(self, paid: Floats, capacity_worth: float, limits: Floats) -> float:
        """Let each service, and each other demand, pay for its routes or give up its worth, whichever is less."""
        services = self.problem.services
        payable = np.full(len(paid), np.inf)
        payable[self.members] = paid[self.members]
        worth = self.weight.astype(np.float64)
        allowed = 0.0
        for allowance in self.allowances:
            rate = _marginal_rate(allowance, payable)
            worth += rate * allowance.weight
            allowed += rate * allowance.most
        # The demands of a service share its worth as they share its price, so that all are worth it or none is.
        worth = services.shared_out(worth, np.where(np.isfinite(payable), payable, 0.0))
        payable[np.isinf(services.totals(payable))] = np.inf
        limits[:] = worth / np.maximum(self.problem.demands.bandwidth, 1)
        for weight, most in self.allowances:
            limits[weight > 0] = limits[weight > 0] * _LEEWAY if most else np.inf
        least_paid = float(np.minimum(payable, worth).sum())
        return least_paid * (1 - _FLOAT_MARGIN) - allowed * (1 + _FLOAT_MARGIN) - capacity_worth

    def proof_at(self, prices: Floats) -> AdmissionPrices:
        problem = self.problem
        named = by_link(problem, prices, self.unit * Fraction(10) ** problem.shift)
        return AdmissionPrices((replace(self.tier_at(self._paid_by_the_settled(prices)), prices=named),))

    def tier_at(self, paid: Floats) -> TierPrices:
        """Return the proof of this priority without its prices, given what each demand pays at those."""
        priorities = self.weights.priorities
        rates = np.zeros(len(priorities))
        payable = np.full(len(paid), np.inf)
        payable[self.members] = paid[self.members]
        for allowance in self.allowances:
            rates[self.problem.tiers[allowance.weight > 0]] = _marginal_rate(allowance, payable)
        return TierPrices(priorities[self.tier], {}, tuple(map(short_decimal, rates[: self.tier : -1].tolist())))

    def _paid_by_the_settled(self, prices: Floats) -> Floats:
        """Return what each demand of a higher priority pays for its cheapest route. It is infinite for the rest."""
        bandwidth = self.problem.demands.bandwidth
        paid = np.full(len(bandwidth), np.inf)
        settled = self.members[self.problem.tiers[self.members] > self.tier]
        if len(settled):
            cheapest = CheapestRoutes(self.problem, self.widest)
            paying = cheapest.by_target(settled[bandwidth[settled] > 0])
            for _ in cheapest.bound(paying, np.where(self.widest > 0, prices, np.inf)):
                pass
            paid[settled] = bandwidth[settled] * cheapest.distance[settled]
        return paid

    def negotiation_terms(self, start: Routes | None) -> NegotiationTerms:
        bandwidth, services = self.problem.demands.bandwidth, self.problem.services
        weight = services.totals(self.weight)
        counts = weight > 0
        density = weight / np.maximum(services.totals(bandwidth), 1)
        rate = WORTH_IN_HOPS / typical(density)
        # A demand of no bandwidth can be in another's way only by the counted resources that it takes.
        may_wait = counts if self.problem.has_counted_resources else counts & (bandwidth > 0)
        worth = np.where(may_wait, density * rate, np.inf)
        # Of the higher priorities, those that are placed must stay, and the others stay out.
        takes_part = counts if start is None else counts | ~is_left_out(start)
        return NegotiationTerms(self.members[takes_part[self.members]], rate, worth=worth)

    @property
    def ranks(self) -> Ints:
        return self.problem.services.highest(self.problem.tiers * SENIORITIES + self.problem.seniority)

    def queue(self) -> Ints:
        members, problem = self.members, self.problem
        bandwidth = problem.services.totals(problem.demands.bandwidth)[members]
        density = problem.services.totals(self.weights.whole)[members] / np.maximum(bandwidth, _TINY_BANDWIDTH)
        own_bandwidth = problem.demands.bandwidth[members]
        return members[np.lexsort((-own_bandwidth, -bandwidth, -density, -problem.tiers[members]))]

    def add_to(self, model: ModelTerms) -> None:
        model.keep_capacities()
        model.minimize_rejected(self.weight)
        for weight, most in self.allowances:
            model.limit_rejected(weight, most)

    @property
    def unit(self) -> Fraction:
        return self.weights.unit

    def draft(
        self, routes: tuple[Route, ...], bounds: Sequence[Value] | None, recovery: Sequence[Recovery] = ()
    ) -> Plan:
        placed = {route.demand for route in routes}
        is_placed = np.array([demand.id in placed for demand in self.problem.instance.demands], bool)
        objective = self.weights.summary(self.name, is_placed, bounds or ())
        return Plan(status="feasible", objective=objective, routes=routes)

    def with_proof(self, draft: Plan, certified: Certified | None) -> Plan:
        """Return a draft with the proof of a bound on the weight that is left out of all priorities together."""
        objective = draft.objective
        if objective is None:
            return draft

        def most_admitted(left_out: Value) -> Number:
            most = to_decimal((int(self.weights.whole.sum()) - left_out) * self.unit, ROUND_CEILING)
            return max(most, objective.bound or 0)

        return replace(draft, objective=with_proof(objective, certified, most_admitted))


def _marginal_rate(allowance: Allowance, paid: Floats) -> float:
    """Return what a unit of a higher priority's weight is worth.

    The priority leaves out its dearest demands, as far as it may. The next one sets the rate.
    """
    own = np.flatnonzero(allowance.weight)
    rates = paid[own] / allowance.weight[own]
    dearest_first = (-rates).argsort()
    must_stay = allowance.weight[own][dearest_first].cumsum() > allowance.most
    staying = dearest_first[must_stay & np.isfinite(rates[dearest_first])]
    return float(rates[staying[0]]) if len(staying) else 0.0
