"""What all formulations of single-path routing share: capacities and objectives.

A formulation supplies the load on each resource c as a sum of its variables, and a variable y[d] that is 1 if
demand d is left out. Demands outside the model stay where they are, as a background load B[c].

===============  ===========================  ==============================================
objective        minimize                     subject to, for each resource
===============  ===========================  ==============================================
fit              Σ load[c]                    B + load ≤ capacity
min-cost         Σ cost[c] × load[c]          the same
max-admitted     Σ weight[d] × y[d]           the same; no higher priority loses more than it did
min-overload     Σ over[c]                    B + load ≤ capacity + over[c]
min-utilization  U                            B + load ≤ U × capacity
===============  ===========================  ==============================================

Under ``fit`` the first solution ends the search. The objective only guides it there, which it does several times
faster than none.

For CP-SAT all numbers stay whole, and U counts small steps. For the floating-point solvers, loads and objective
are divided by powers of two that bring them near 1.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from planner.engine.goal import Goal, Loss
from planner.engine.proven import Proven
from planner.graph.routes import UNPLACED, Routes, no_routes, rerouted, routes_as_tuples, without
from planner.models.program import Answer, Job, Matrix, Program
from planner.models.solvers.proofs import proven_by
from planner.runtime.compiled import Floats, Ints, ints

Path = Sequence[int]

_JUST_ABOVE = Fraction(1, 2**64)  # of a step of U
_LEVEL_TIMES_CAPACITY = 2.0**46  # the most that leaves U some thousand steps in 64 bits
_LOWEST_CEILING = 64.0


class Loading:
    """A program that loads the resources with the demands in `free`, with the others as they are in `around`."""

    complete = True  # whether every route is open to it, so that its bounds and its infeasibility hold

    def __init__(self, goal: Goal, free: Ints, around: Routes | None, *, exact: bool) -> None:
        arrays = goal.arrays
        self.goal, self.free, self.exact, self.program = goal, free, exact, Program()
        self._around = without(arrays, around or no_routes(arrays), free)
        self._background = arrays.graph.capacity - self._around.residual
        self.bandwidth = arrays.demands.bandwidth[free]
        self.unit = 1.0 if exact else _power_of_two(self.bandwidth.max(initial=1) / 64)
        self.program.measure(self.bandwidth)
        self.left_out = ints(0)
        self._slack, self._capacity_rows = ints(0), ints(0)
        self._scale: Loss = 1  # the loss is `_offset` + `_scale` × the program's objective
        self._offset = 0
        self._row_factor = np.ones(len(self._background))
        self._most_steps: int | None = None  # of U, where that leaves out some solutions

    def proven(self, job: Job, answer: Answer) -> Proven:
        """What the answer proves of the goal. Its bound is on the loss."""
        found = proven_by(job, answer) if self.complete else Proven()
        if found.infeasible and self._most_steps is not None:
            found = Proven(bound=Fraction(self._most_steps + 1), exact=True)
        if found.bound is None or self.goal.name == "fit":
            return found._replace(bound=None)
        least = found.bound
        if self.exact and self.goal.name == "min-utilization":
            least += _JUST_ABOVE - 1  # One step less is too little; anything above that may do.
        return found._replace(bound=self._offset + self._scale * least)

    def in_objective_units(self, loss: float) -> float:
        return loss / float(self._scale)

    def prices(self, answer: Answer) -> Floats | None:
        """The resources' dual prices, as loss for each unit of bandwidth."""
        if answer.duals is None:
            return None
        prices: Floats = np.abs(answer.duals[self._capacity_rows]) * self._row_factor * float(self._scale) / self.unit
        return prices

    def tighten(self, matrix: Matrix, routes: Routes) -> Matrix:
        """The program with less room where `routes` passed a capacity by the solver's tolerance."""
        over, upper = np.flatnonzero(routes.residual < 0), matrix.row_upper.copy()
        upper[self._capacity_rows[over]] -= np.maximum(-routes.residual[over] / self.unit, 1e-4) * 4
        self.complete = False
        return matrix._replace(row_upper=upper)

    def _admission(self, *, whole: bool = True) -> None:
        """Under ``max-admitted``, a variable for each free demand that says whether it is left out."""
        if self.goal.name == "max-admitted":
            self.left_out = self.program.variables(len(self.free), 1, whole=whole)

    def _capacities_and_objective(self, variables: Ints, resources: Ints, amounts: Floats) -> None:
        """Finish the program, given that each variable puts its amount, in `unit`s, on its resource."""
        goal, program, room = self.goal, self.program, self._around.residual
        if goal.name == "min-utilization":
            self._level(variables, resources, amounts)
            return
        # Loads come in steps, so the rest of a capacity is of no use. That tightens the relaxation.
        step = 1 if goal.may_overload else max(1, int(np.gcd.reduce(self.bandwidth)))
        total = int(self.bandwidth.sum())
        self._capacity_rows = program.rows(len(room), upper=np.minimum(room // step * step, total) / self.unit)
        program.terms(self._capacity_rows[resources], variables, amounts)
        if goal.name == "min-overload":
            program.measure(self.bandwidth, room[room < total])
            self._slack = program.variables(
                len(room), np.maximum(total - room, 0) if self.exact else np.inf, whole=self.exact
            )
            program.terms(self._capacity_rows, self._slack, -1)
            self._minimize(self._slack, np.full(len(room), self.unit))
        elif goal.name == "min-cost":
            self._offset = goal.cost_of(self._background)
            self._minimize(variables, goal.cost[resources] * amounts * self.unit)
        elif goal.name == "max-admitted":
            self._admit()
        else:
            self._minimize(variables, amounts * self.unit)

    def _admit(self) -> None:
        """Lose the least weight, and no more of any higher priority than is allowed."""
        goal, outside = self.goal, self._around.size == UNPLACED
        outside[self.free] = False
        self._offset = int(goal.weight[outside].sum())
        self._minimize(self.left_out, goal.weight[self.free].astype(np.float64))
        for weight, most in goal.kept:
            scale = 1.0 if self.exact else _power_of_two(weight.max(initial=1) / 64)
            row = self.program.rows(1, upper=(most - int(weight[outside].sum())) / scale)
            self.program.measure(weight[self.free])
            self.program.terms(row, self.left_out, weight[self.free] / scale)

    def _level(self, variables: Ints, resources: Ints, amounts: Floats) -> None:
        """Keep every resource's utilization under one level, and minimize that."""
        program, capacity = self.program, self.goal.arrays.graph.capacity
        total = int(self.bandwidth.sum()) + int(self._background.max(initial=0))
        highest = total / int(capacity[capacity > 0].min(initial=2**62))
        ceiling = max(_LOWEST_CEILING, _LEVEL_TIMES_CAPACITY / float(capacity.max(initial=1) or 1))
        is_capped = self.exact and highest > ceiling
        if self.exact:
            highest = min(highest, ceiling)
            # Powers of two keep the products exact as floats, and these are small enough not to overflow.
            enough = _power_of_two(
                min(4.0 * float(capacity.max(initial=1)) ** 2, 2**24 * max(1, 1 / (highest or 1))) + 1
            )
            reach = max(2.0 * total, highest * float(capacity.max(initial=1)), 1.0)
            steps = max(1.0, min(enough, _power_of_two(2.0**58 / reach), _power_of_two(2.0**51 / max(highest, 1))))
            self._scale, factor = Fraction(1 / steps), np.full(len(capacity), steps)
            share = capacity.astype(np.float64)
        else:
            typical = _power_of_two(max(total, 1) / max(1, int(capacity.sum())) / 64)
            self._scale, factor = Fraction(typical), self.unit / typical / np.maximum(capacity, 1)
            share = np.ones(len(capacity))
        self._row_factor = factor
        most_steps = math.ceil(highest / self._scale) + 1
        self._most_steps = most_steps if is_capped else None
        self._slack = program.variables(1, most_steps if self.exact else np.inf, whole=self.exact)
        self._capacity_rows = program.rows(len(capacity), upper=-self._background / self.unit * factor)
        program.terms(self._capacity_rows[resources], variables, amounts * factor[resources])
        program.terms(self._capacity_rows, self._slack.repeat(len(capacity)), -share)
        program.minimize(self._slack, 1)

    def _minimize(self, variables: Ints, costs: Floats) -> None:
        if self.exact:
            # Costs so large that their sum could overflow lose their last digits, downward, so bounds still hold.
            self._scale = int(
                _power_of_two(max(1.0, costs.sum() * (len(self.free) + 1) / 2**60, costs.max(initial=0) / 2**51))
            )
            self.program.minimize(variables, costs if self._scale == 1 else np.floor(costs / self._scale * (1 - 1e-15)))
        else:
            self._scale = Fraction(_power_of_two((costs.max(initial=0) or 1) / 1024))
            self.program.minimize(variables, costs / float(self._scale))


class Routing(Loading, ABC):
    """A program whose solutions are single routes."""

    @abstractmethod
    def _paths(self, values: Floats) -> Sequence[Path | None]:
        """The route of each free demand, in a solution."""

    @abstractmethod
    def _fill(self, values: Floats, paths: Sequence[Path | None]) -> None:
        """Set the formulation's own variables to the given routes."""

    def routes(self, answer: Answer) -> Routes | None:
        """All routes, with the answer's in place. They may break a capacity by the solver's tolerance."""
        if answer.values is None:
            return None
        return rerouted(self.goal.arrays, self._around, self.free, self._paths(np.rint(answer.values)))

    def hint(self, routes: Routes) -> Floats:
        """The values of the variables that stand for `routes`."""
        values, capacity = np.zeros(self.program.variable_count), self.goal.arrays.graph.capacity
        self._fill(values, routes_as_tuples(routes, self.free))
        values[self.left_out] = (routes.size[self.free] == UNPLACED)[: len(self.left_out)]
        if self.goal.name == "min-overload":
            values[self._slack] = np.maximum(-routes.residual, 0) / self.unit
        elif self.goal.name == "min-utilization":
            level = ((capacity - routes.residual) / np.maximum(capacity, 1)).max(initial=0) / float(self._scale)
            values[self._slack] = math.ceil(level * (1 + 1e-15)) if self.exact else level
        return values


def _power_of_two(value: float) -> float:
    return 2.0 ** math.floor(math.log2(value))
