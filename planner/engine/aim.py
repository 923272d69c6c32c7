"""An objective in the instance's own numbers: the way to a `Goal`, and back."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from functools import cached_property

import numpy as np

from planner.engine.goal import Goal, Loss
from planner.graph.arrays import Arrays, to_units
from planner.problem.errors import Fault, quoted, raise_faults
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import Number, exactly, ratio, to_decimal
from planner.problem.plan import Objective, Plan, Route, Scale, Tier
from planner.runtime.compiled import Ints


class Aim:
    """Costs round down and weights up, so that a bound on the goal holds for the instance."""

    def __init__(self, arrays: Arrays, name: str, admit: str) -> None:
        self.arrays, self.name, self._admit = arrays, name, admit
        instance = arrays.instance
        self._costs = [1 if link.cost is None else link.cost for link in instance.links]
        self._weights = _weights(instance, admit) if name == "max-admitted" else []
        cost, cost_shift = to_units(self._costs, max(self._costs, default=0), 2**30, math.floor)
        with exactly():
            self.weight, weight_shift = to_units(self._weights, sum(self._weights), 2**51, math.ceil)
        self._cost = cost.repeat(arrays.arcs_per_link)
        shifts = {"min-cost": arrays.shift + cost_shift, "max-admitted": weight_shift, "min-utilization": 0}
        self.unit = Fraction(10) ** -shifts.get(name, arrays.shift)  # of a loss

    @cached_property
    def has_rounded_weights(self) -> bool:
        """If so, two plans that tie here may differ in truth, so a tie on a higher priority bounds no lower one."""
        with exactly():
            total = sum(self._weights)
        return bool(self._weights) and int(self.weight.sum()) * self.unit != Fraction(total)

    def goal(self, members: Ints) -> Goal:
        return Goal(self.name, self.arrays, members, self._cost, self.weight)

    def draft(self, routes: tuple[Route, ...], bounds: Sequence[Loss], *, whole: bool, max_scale: bool) -> Plan:
        """A plan with the objective's exact value, if the routes are a `whole` solution. Unknown if they overload.

        `bounds` has the bound on the loss: under ``max-admitted`` one for each priority, the lowest first.
        """
        if self.name == "max-admitted":
            return Plan(status="feasible", objective=self._admitted(routes, bounds), routes=routes)
        loads, bound = usage(self.arrays.instance, routes), bounds[0] * self.unit
        with exactly():
            over = sum(max(0, -load.room) for load in loads)
            value = Fraction(over)
            if self.name == "min-cost":
                value = Fraction(sum(at.load * (1 if at.link.cost is None else at.link.cost) for at in loads))
        if self.name == "min-utilization":
            whole = whole and all(at.capacity or not at.load for at in loads)
            value = max((Fraction(at.load) / Fraction(at.capacity) for at in loads if at.capacity), default=value * 0)
        objective, scale = Objective(self.name), None
        if whole:
            gap = float((value - bound) / value) if value else 0.0
            objective = Objective(
                self.name, to_decimal(value, ROUND_CEILING), to_decimal(bound, ROUND_FLOOR), not gap, gap
            )
        if whole and max_scale and len(routes) < len(self.arrays.instance.demands):
            scale = Scale(0, 0)
        elif whole and max_scale:
            below = to_decimal(1 / value, ROUND_FLOOR) if value else None
            scale = Scale(below, to_decimal(1 / bound, ROUND_CEILING) if bound else None)
        return Plan(status="unknown" if over else "feasible", objective=objective, max_scale=scale, routes=routes)

    def _admitted(self, routes: Sequence[Route], least_lost: Sequence[Loss]) -> Objective:
        demands, placed = self.arrays.instance.demands, {route.demand for route in routes}
        priorities = sorted({demand.priority or 0 for demand in demands})
        values: list[Number] = [0] * len(priorities)
        totals, units = values.copy(), np.zeros(len(priorities), np.int64)
        np.add.at(units, self.arrays.tiers, self.weight)
        with exactly():
            for demand, weight, tier in zip(demands, self._weights, self.arrays.tiers.tolist(), strict=True):
                totals[tier] += weight
                values[tier] += weight if demand.id in placed else 0
            tiers = [
                Tier(priority, value, min(total, to_decimal((whole - lost) * self.unit, ROUND_CEILING)))
                for priority, value, total, whole, lost in zip(
                    priorities, values, totals, units.tolist(), least_lost, strict=True
                )
            ][::-1]
            value, bound = sum(values), sum(tier.bound for tier in tiers)
            gap = max((ratio(tier.bound - tier.value, tier.bound) for tier in tiers), default=0.0)
        return Objective(self.name, value, bound, not gap, gap, self._admit, tuple(tiers) if len(tiers) > 1 else ())


def _weights(instance: Instance, admit: str) -> list[Number]:
    if admit == "value":
        raise_faults(
            Fault(f"demand {quoted(demand.id)} has no value. Give it one, or use --admit bandwidth.", "demands", at)
            for at, demand in enumerate(instance.demands)
            if demand.value is None
        )
    return [1 if admit == "demands" else getattr(demand, admit) for demand in instance.demands]
