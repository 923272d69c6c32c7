"""``min-utilization``: the lowest peak of load / capacity, with every demand placed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np
from msgspec.structs import replace

from planner.engine.incumbent import Value
from planner.engine.model_terms import ModelTerms
from planner.engine.objectives.base import ANY_WIDTH, FirstPrices, RoutingObjective
from planner.engine.options import Options
from planner.engine.problem import Problem
from planner.graph.routes import Routes
from planner.problem.loads import Usage, usage
from planner.problem.numbers import Number, to_decimal
from planner.problem.plan import Plan, Recovery, Route, Scale
from planner.problem.records import Link
from planner.runtime.compiled import Floats, Ints

_MOST_CAPACITY = 2**53


@dataclass(frozen=True, eq=False)
class MinUtilization(RoutingObjective):
    """With `wants_scale`, the plan also says how far all demands could grow, which is the inverse."""

    wants_scale: bool = False

    name = "min-utilization"
    may_overload = True
    is_min_max = True
    value_of_a_fit = 1
    share_for_fitting = 0.75

    @classmethod
    def of(cls, problem: Problem, options: Options) -> Self:
        return cls(problem, np.arange(problem.demand_count), options.max_scale)

    def value_of(self, routes: Routes) -> Fraction | None:
        return _peak(self.loads_of(routes), self.problem.graph.capacity)

    def round_bound(self, bound: Value | float) -> Value:
        if bound <= 0:
            return 0
        capacity = self.problem.graph.capacity
        reachable = (
            Fraction(math.ceil(Fraction(bound) * size / self.load_step) * self.load_step, size)
            for size in np.unique(capacity[capacity > 0]).tolist()
        )
        return min(reachable, default=0)

    @cached_property
    def widest(self) -> Ints:
        return np.where(self.problem.graph.capacity > 0, ANY_WIDTH, 0)

    @classmethod
    def is_wide_enough(cls, link: Link, amount: Number) -> bool:
        return bool(link.capacity) or not amount

    def capacities_keeping(self, solution: Routes) -> Ints:
        return capacities_at(self.problem, self.value_of(solution) or 0)

    def first_prices(self) -> FirstPrices:
        return FirstPrices(1 / np.maximum(self.problem.graph.capacity, 1), 0.0)

    def lagrangian_bound(self, paid: Floats, capacity_worth: float, limits: Floats) -> float:
        return float(paid.sum()) / capacity_worth if capacity_worth else 0.0

    def blame(self, routes: Routes, prices: Floats) -> Floats:
        utilization = self.loads_of(routes) / np.maximum(self.problem.graph.capacity, 1)
        is_at_peak: Floats = (utilization >= utilization.max()).astype(np.float64)
        return is_at_peak

    def add_to(self, model: ModelTerms) -> None:
        model.minimize_utilization()

    @property
    def unit(self) -> Fraction:
        return Fraction(1)

    def exact_value(self, loads: Sequence[Usage]) -> Fraction | None:
        if any(entry.load and not entry.capacity for entry in loads):
            return None
        shares = (Fraction(entry.load) / Fraction(entry.capacity) for entry in loads if entry.capacity)
        return max(shares, default=Fraction(0))

    def draft(
        self, routes: tuple[Route, ...], bounds: Sequence[Value] | None, recovery: Sequence[Recovery] = ()
    ) -> Plan:
        plan = super().draft(routes, bounds, recovery)
        if not self.wants_scale or bounds is None:
            return plan
        peak = self.exact_value(usage(self.problem.instance, routes, recovery))
        if peak is None:
            return plan
        if len(routes) < self.problem.demand_count:
            return replace(plan, max_scale=Scale(0, 0))
        reached = to_decimal(1 / peak, ROUND_FLOOR) if peak else None
        most = to_decimal(1 / Fraction(bounds[0]), ROUND_CEILING) if bounds[0] else None
        return replace(plan, max_scale=Scale(reached, most))


def capacities_at(problem: Problem, level: Value) -> Ints:
    """Return the most that each arc may carry at a utilization of `level`."""
    sizes, size_of_arc = np.unique(problem.graph.capacity, return_inverse=True)
    scaled = [min(int(level * size), _MOST_CAPACITY) for size in sizes.tolist()]
    return np.array(scaled, np.int64)[size_of_arc]


def _peak(load: Ints, capacity: Ints) -> Fraction | None:
    """Return the highest utilization, exactly. None if an arc with no capacity is loaded."""
    if (load[capacity == 0] > 0).any():
        return None
    share = load / np.maximum(capacity, 1)
    highest = np.flatnonzero((share >= share.max(initial=0.0)) & (load > 0))
    pairs = set(zip(load[highest].tolist(), capacity[highest].tolist(), strict=True))
    return max((Fraction(*pair) for pair in pairs), default=Fraction(0))
