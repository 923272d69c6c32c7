"""What the algorithms, the models and the plan ask of an objective.

An objective is minimized, in the arrays' whole numbers. A new one must say what a solution is worth, in those numbers
and in the instance's own, and which terms it adds to a model. Everything else has a default.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from msgspec.structs import replace as with_fields

from planner.engine.certified_bounds import by_link, pinned_ids, with_proof
from planner.engine.incumbent import Certified, SearchObjective, Value
from planner.engine.model_terms import ModelTerms
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.options import Options
from planner.engine.problem import Problem
from planner.graph.routes import Routes, is_left_out, is_overloaded, repacked
from planner.problem.bound_proofs import BoundProof
from planner.problem.bound_proofs.prices import Prices
from planner.problem.loads import Usage, usage
from planner.problem.numbers import Number, to_decimal
from planner.problem.plan import Objective, Plan, Recovery, Route
from planner.problem.records import Link
from planner.runtime.compiled import Floats, Ints, Marks, ints

ANY_WIDTH = 1 << 62
WORTH_IN_HOPS = 100.0  # of a typical unit of bandwidth that is left out, or that overloads an arc

_LEAST_LENGTH = 1e-4  # of an arc in a negotiation, as a share of a typical one
_NOTABLE_SHARE_OF_COST = 0.3


class FirstPrices(NamedTuple):
    """Where Lagrangian ascent starts."""

    prices: Floats
    notable: float  # the size of a change in price that matters


@dataclass(frozen=True, eq=False)
class RoutingObjective(SearchObjective[Routes]):
    """An objective over the demands of `problem` that are `members`. The others have no route, or are set aside."""

    problem: Problem
    members: Ints

    name: ClassVar[str]
    may_overload: ClassVar[bool] = False  # whether a solution may load an arc above its capacity
    may_reject: ClassVar[bool] = False  # whether it may leave a member out
    is_min_max: ClassVar[bool] = False  # whether the value is a level to which all capacities are scaled
    buys_capacity: ClassVar[bool] = False  # whether it pays for modules, and not for each unit of overload
    takes_any_solution: ClassVar[bool] = False  # whether the first solution ends the search
    value_of_a_fit: ClassVar[float] = math.inf  # no solution in which everything fits has a greater value
    share_for_fitting: ClassVar[float] = 1.0  # of the time, for a first try at making everything fit

    @classmethod
    def of(cls, problem: Problem, options: Options) -> Self:
        """Return the objective over all demands."""
        return cls(problem, np.arange(problem.demand_count))

    def over(self, members: Ints, problem: Problem | None = None) -> Self:
        """Return the same objective over other members, and perhaps on the same problem with more known about it."""
        return replace(self, members=members, problem=problem or self.problem)

    # Solutions and their values.

    @abstractmethod
    def value_of(self, routes: Routes) -> Value | None:
        """Return the value of routes that are within the limits which the objective keeps."""

    def value(self, solution: Routes) -> Value | None:
        limited = solution.residual[self.problem.arc_count if self.may_overload else 0 :]
        if (limited < 0).any():
            return None
        if not self.may_reject and is_left_out(solution)[self.members].any():
            return None
        if self.may_reject and len(self.problem.services.placed_in_part(is_left_out(solution))):
            return None
        return self.value_of(solution)

    def kept(self, solution: Routes) -> Routes:
        return repacked(self.problem, solution)

    def shows_fit(self, solution: Routes) -> bool:
        return not (is_overloaded(solution) or is_left_out(solution)[self.members].any())

    def rules_out_fit(self, bound: Value) -> bool:
        return bound > self.value_of_a_fit

    def round_bound(self, bound: Value | float) -> Value:
        step = self.value_step or 1
        return max(0, math.ceil(Fraction(bound) / step)) * step

    @property
    def value_step(self) -> Value:
        """Every value is a multiple of this."""
        return 1

    def gap_base(self, value: Value) -> float | None:
        """Return what a gap is a share of, if that is not the value itself."""
        return None

    def loads_of(self, routes: Routes) -> Ints:
        """Return each arc's load."""
        return self.problem.graph.capacity - routes.residual[: self.problem.arc_count]

    # Capacities.

    @cached_property
    def load_step(self) -> int:
        """Every load is a multiple of this."""
        if self.problem.instance.periods:
            return 1
        return max(1, int(np.gcd.reduce(self.problem.sizes_of(self.members))))

    @cached_property
    def usable(self) -> Ints:
        """The arcs' capacities. Where none may be passed, they are without the rest that no load can reach."""
        capacity = self.problem.graph.capacity
        return capacity if self.may_overload else capacity // self.load_step * self.load_step

    @cached_property
    def widest(self) -> Ints:
        """The largest demand that may take each arc."""
        return ints(self.problem.arc_count, ANY_WIDTH) if self.may_overload else self.problem.graph.capacity

    @classmethod
    def is_wide_enough(cls, link: Link, amount: Number) -> bool:
        """Return what `widest` says of a link and the amount that a demand takes of it, in exact numbers."""
        return cls.may_overload or (link.capacity or 0) >= amount

    def capacities_keeping(self, solution: Routes) -> Ints:
        """Return how much each arc may carry without making the solution worse, apart from `arc_costs`."""
        return np.maximum(self.problem.graph.capacity, self.loads_of(solution))

    # Lagrangian bounds.

    @property
    def arc_costs(self) -> Floats:
        """What a unit of load on each arc adds to the value."""
        return np.zeros(self.problem.arc_count)

    @property
    def highest_prices(self) -> Floats:
        """What a unit of overload on each arc adds to the value. No price may be higher."""
        return np.full(self.problem.arc_count, np.inf)

    def first_prices(self) -> FirstPrices:
        """Return the prices that Lagrangian ascent starts from."""
        costs = self.arc_costs
        mean_cost = (float(costs.sum()) or 1.0) / max(1, len(costs))
        return FirstPrices(np.zeros(len(costs)), _NOTABLE_SHARE_OF_COST * mean_cost)

    def lagrangian_bound(self, paid: Floats, capacity_worth: float, limits: Floats) -> float:
        """Return the bound that follows from what each demand pays for its cheapest route, and Σ price × capacity.

        An objective that may reject sets `limits`: for each demand, the distance beyond which it stays out.
        """
        return float(paid.sum()) - capacity_worth

    def proof_at(self, prices: Floats) -> BoundProof:
        """Return the proof from which the checker works out the Lagrangian bound at these prices."""
        problem = self.problem
        return Prices(by_link(problem, prices, self.unit * Fraction(10) ** problem.shift), pinned_ids(problem))

    # Searches.

    def negotiation_terms(self, start: Routes | None) -> NegotiationTerms:
        """Return how a negotiation should follow the objective, given the best solution so far."""
        rate = 1 / typical(self.arc_costs)
        return NegotiationTerms(self.members, rate, floor=self.arc_costs * rate + _LEAST_LENGTH)

    @property
    def ranks(self) -> Ints:
        """Each demand's claim to stay where not all can."""
        return self.problem.ranks

    def queue(self) -> Ints:
        """Return the members in the order in which a greedy search should place them."""
        members = self.members
        return members[np.lexsort((-self.problem.demands.bandwidth[members], -self.problem.seniority[members]))]

    def blame(self, routes: Routes, prices: Floats) -> Floats:
        """Return how much each arc is to blame for the gap: by default, the worth of the capacity that it wastes."""
        return prices * (routes.residual[: self.problem.arc_count] + self.load_step)

    def is_wanting(self, routes: Routes) -> Marks:
        """Return, for each demand, whether it would gain by a place that others now hold."""
        return is_left_out(routes)

    @abstractmethod
    def add_to(self, model: ModelTerms) -> None:
        """Add the capacities and the objective function to a model."""

    # The plan.

    @property
    def unit(self) -> Fraction:
        """What a value of 1 is in the instance's own numbers."""
        return Fraction(10) ** -self.problem.shift

    def exact_value(self, loads: Sequence[Usage]) -> Fraction | None:
        """Return the value of these loads in the instance's own numbers, or None if they have none."""
        return None

    def draft(
        self, routes: tuple[Route, ...], bounds: Sequence[Value] | None, recovery: Sequence[Recovery] = ()
    ) -> Plan:
        """Return a plan with these routes and their exact value. Its status is unknown if they overload a link.

        `bounds` has one bound for each level of the objective, and is None if the routes are no solution.
        """
        loads = usage(self.problem.instance, routes, recovery)
        value = None if bounds is None else self.exact_value(loads)
        objective = Objective(self.name)
        if bounds is not None and value is not None:
            objective = _summary(self.name, value, bounds[0] * self.unit)
        overloads = any(entry.residual < 0 for entry in loads)
        return Plan(status="unknown" if overloads else "feasible", objective=objective, routes=routes)

    def with_proof(self, draft: Plan, certified: Certified | None) -> Plan:
        """Return a draft whose objective has the proof of a certified bound."""
        if draft.objective is None:
            return draft
        objective = with_proof(draft.objective, certified, lambda bound: to_decimal(bound * self.unit, ROUND_FLOOR))
        return with_fields(draft, objective=objective)


def typical(values: Ints | Floats) -> float:
    """Return the median of the values above zero, or 1 if there are none."""
    return float(np.median(values[values > 0])) if values.any() else 1.0


def _summary(name: str, value: Fraction, bound: Fraction) -> Objective:
    gap = float((value - bound) / value) if value else 0.0
    return Objective(name, to_decimal(value, ROUND_CEILING), to_decimal(bound, ROUND_FLOOR), not gap, gap)
