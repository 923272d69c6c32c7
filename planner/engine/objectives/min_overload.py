"""``min-overload``: the least load above capacity, summed over the arcs, with every demand placed."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from planner.engine.model_terms import ModelTerms
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.base import WORTH_IN_HOPS, FirstPrices, RoutingObjective
from planner.graph.routes import Routes, is_left_out, overload_of
from planner.problem.loads import Usage
from planner.problem.numbers import exactly
from planner.runtime.compiled import Floats

_NOTABLE_PRICE = 0.1


class MinOverload(RoutingObjective):
    """Only bandwidth may be overloaded. Connections and disjointness are kept."""

    name = "min-overload"
    may_overload = True
    value_of_a_fit = 0

    def value_of(self, routes: Routes) -> int:
        return overload_of(routes)

    @property
    def value_step(self) -> int:
        return math.gcd(self.load_step, int(np.gcd.reduce(self.problem.graph.capacity)))

    @property
    def highest_prices(self) -> Floats:
        return np.ones(self.problem.arc_count)

    def first_prices(self) -> FirstPrices:
        return FirstPrices(np.zeros(self.problem.arc_count), _NOTABLE_PRICE)

    def negotiation_terms(self, start: Routes | None) -> NegotiationTerms:
        # No length passes the worth of a unit of overload, so that what cannot fit settles down.
        return NegotiationTerms(self.members, WORTH_IN_HOPS, ceiling=WORTH_IN_HOPS)

    def blame(self, routes: Routes, prices: Floats) -> Floats:
        return (routes.residual[: self.problem.arc_count] < 0).astype(np.float64)

    def add_to(self, model: ModelTerms) -> None:
        model.minimize_overload()

    def exact_value(self, loads: Sequence[Usage]) -> Fraction:
        with exactly():
            return Fraction(sum(max(0, -entry.residual) for entry in loads))


class MinViolation(MinOverload):
    """The way to a fit: the overload of every resource, also of connections and diversity tokens."""

    def value(self, solution: Routes) -> int | None:
        return None if is_left_out(solution)[self.members].any() else overload_of(solution)
