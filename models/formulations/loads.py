"""What all formulations share: the loads, and the terms from which an objective builds its part of a model.

A formulation supplies the load on each arc c as a sum of its variables, and y[d] is 1 if demand d is left out. Demands
outside the model stay where they are, as a background load B[c]. The demands of a service have equal y.

====================  ===========================  ==============================================
term                  minimizes                    or requires, for each arc
====================  ===========================  ==============================================
keep_capacities                                    B + load ≤ capacity
minimize_load         Σ cost[c] × load[c]
minimize_overload     Σ over[c]                    B + load ≤ capacity + over[c]
minimize_utilization  U                            B + load ≤ U × capacity
minimize_rejected     Σ weight[d] × y[d]
limit_rejected                                     once: Σ weight[d] × y[d] ≤ what is allowed
minimize_moves        the old routes not taken
minimize_purchases    see ``expansion.py``
====================  ===========================  ==============================================

For CP-SAT all numbers stay whole, and U counts small steps. For the floating-point solvers, loads and objective are
divided by powers of two that bring them near 1.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import mul
from typing import Generic, TypeVar

import numpy as np

from planner.engine.capacity_options import CapacityOptions
from planner.engine.model_terms import ShortCutSet
from planner.engine.objectives.base import RoutingObjective
from planner.engine.proven import Proven
from planner.graph.routes import Routes, is_left_out, no_routes, without
from planner.models.formulations.expansion import PurchaseTerms
from planner.models.formulations.scaling import Loads, Owners, power_of_two, unit_for, utilization_scale
from planner.models.program import Answer, Job, Matrix, Program
from planner.models.solvers.proofs import proven_by
from planner.runtime.compiled import Floats, Ints, ints

S = TypeVar("S")  # a solution

_JUST_ABOVE = Fraction(1, 2**64)  # of a step of U
_ROUNDED_UP = 1 + 1e-15
_ROUNDED_DOWN = 1 - 1e-15
_MOST_OBJECTIVE = 2**60
_MOST_COST = 2**51
_LARGEST_FLOAT_COST = 1024
_LEAST_TIGHTENING = 1e-4
_TIGHTENING = 4  # times the amount by which a solution passed a capacity


class LoadProgram(ABC, Generic[S]):
    """A program that loads the arcs with the demands in `free`, with the others as they are in `around`.

    A subclass adds its variables and their `loads`, and then lets the objective add its terms.
    """

    def __init__(self, objective: RoutingObjective, free: Ints, around: Routes | None, *, exact: bool) -> None:
        problem = objective.problem
        self.objective = objective
        self.problem = problem
        self.free = free
        self.exact = exact
        self.is_complete = True  # whether every route is open to it, so that its bounds and its infeasibility hold
        self.program = Program()
        self.around = without(problem, around or no_routes(problem), free)
        self.residual = self.around.residual[: problem.arc_count]
        self.bandwidth = problem.demands.bandwidth[free]
        self.unit = 1.0 if exact else unit_for(self.bandwidth)
        self._sizes = problem.sizes_of(free)
        self.program.measure(self._sizes)
        self.loads = Loads(ints(0), ints(0), np.zeros(0))
        self.left_out = ints(0)  # by free demand, if the objective may reject
        self.unmoved = ints(0)  # for each free demand that has an old route, the variable of taking it
        self._background = problem.graph.capacity - self.residual
        self._capacity_rows = ints(0)
        self._row_factor = np.ones(problem.arc_count)
        # The objective's value is `_offset` + `_scale` × the program's.
        self._scale = Fraction(1)
        self._offset = 0
        self._counts_steps = False  # whether the program's value is the true one rounded up to a whole step
        self._most_steps: int | None = None  # of U, where that leaves out some solutions
        self._highest_count = len(free) + 1  # of a variable of the loads
        self.purchases: PurchaseTerms | None = None
        self._hint_setters: list[Callable[[Floats, Routes], None]] = []

    # The terms, which `ModelTerms` describes.

    def keep_capacities(self) -> None:
        # Loads come in steps, so the rest of a capacity is of no use. That tightens the relaxation.
        step = max(1, int(np.gcd.reduce(self._sizes)))
        self._limit_loads(self.residual // step * step)

    def minimize_load(self, cost: Floats) -> None:
        self._offset = sum(map(mul, map(int, cost.tolist()), self._background.tolist()))
        self._minimize(self.loads.variable, cost[self.loads.arc] * self.loads.amount * self.unit)

    def minimize_overload(self) -> None:
        program, residual = self.program, self.residual
        total = int(self.bandwidth.sum())
        self._limit_loads(residual)
        program.measure(self._sizes, residual[residual < total])
        most = np.maximum(total - residual, 0) if self.exact else np.inf
        overload = program.variables(len(residual), most, whole=self.exact)
        program.terms(self._capacity_rows, overload, -1)
        self._minimize(overload, np.full(len(residual), self.unit))

        def set_hint(values: Floats, routes: Routes) -> None:
            values[overload] = np.maximum(-routes.residual[: len(overload)], 0) / self.unit

        self._hint_setters.append(set_hint)

    def minimize_utilization(self) -> None:
        program, capacity = self.program, self.problem.graph.capacity
        most_load = int(self.bandwidth.sum()) + int(self._background.max(initial=0))
        scale = utilization_scale(capacity, most_load, None if self.exact else self.unit)
        self._scale = scale.step
        self._row_factor = scale.load_factor
        self._counts_steps = self.exact
        self._most_steps = scale.most_steps if scale.is_capped else None
        level = program.variables(1, scale.most_steps if self.exact else np.inf, whole=self.exact)
        self._capacity_rows = program.rows(len(capacity), upper=-self._background / self.unit * scale.load_factor)
        amounts = self.loads.amount * scale.load_factor[self.loads.arc]
        program.terms(self._capacity_rows[self.loads.arc], self.loads.variable, amounts)
        program.terms(self._capacity_rows, level.repeat(len(capacity)), -scale.level_factor)
        program.minimize(level, 1)

        def set_hint(values: Floats, routes: Routes) -> None:
            steps = (self.objective.loads_of(routes) / np.maximum(capacity, 1)).max(initial=0) / float(scale.step)
            values[level] = math.ceil(steps * _ROUNDED_UP) if self.exact else steps

        self._hint_setters.append(set_hint)

    def minimize_rejected(self, weight: Ints) -> None:
        self._offset = self._rejected_outside(weight)
        self._minimize(self.left_out, weight[self.free].astype(np.float64))

    def limit_rejected(self, weight: Ints, most: int) -> None:
        unit = 1.0 if self.exact else unit_for(weight)
        row = self.program.rows(1, upper=(most - self._rejected_outside(weight)) / unit)
        self.program.measure(weight[self.free])
        self.program.terms(row, self.left_out, weight[self.free] / unit)

    def minimize_moves(self) -> None:
        # The free demands have no route in `around`, so they count as moved until they take their old one.
        self._offset = int(self.problem.is_moved(self.around)[self.objective.members].sum())
        self.program.minimize(self.unmoved, -1)

    def minimize_purchases(
        self, options: Sequence[CapacityOptions], cut_sets: Sequence[ShortCutSet], cost_step: Fraction
    ) -> None:
        unit = None if self.exact else self.unit
        terms = PurchaseTerms(self.program, self.problem, options, self.loads, unit, self.residual)
        if self.exact:
            self._minimize(terms.variables, terms.costs_in_steps(cost_step))
            self._scale *= cost_step
        else:
            terms.add_rounded_cuts(cut_sets)
            self._minimize(terms.variables, terms.costs)
        self._hint_setters.append(terms.set_hint)
        self.purchases = terms

    # Solutions and answers.

    def hint(self, solution: S) -> Floats | None:
        """Return the values of the variables that stand for a solution, unless the model has no routes."""
        return None

    def routes(self, answer: Answer) -> S | None:
        """Return all routes, with the answer's in place. They may pass a capacity by the solver's tolerance."""
        return None

    def proven(self, job: Job, answer: Answer) -> Proven:
        """Return what the answer proves of the objective."""
        found = proven_by(job, answer) if self.is_complete else Proven()
        if found.infeasible and self._most_steps is not None:
            found = Proven(bound=Fraction(self._most_steps + 1), exact=True)
        if found.bound is None or self.objective.takes_any_solution:
            return found._replace(bound=None)
        least = found.bound
        if self._counts_steps:
            least += _JUST_ABOVE - 1  # One step less is too little, but anything above that may do.
        return found._replace(bound=self._offset + self._scale * least)

    def in_model_units(self, difference: float) -> float:
        """Return a difference between two values of the objective as one between two values of the program."""
        return difference / float(self._scale)

    def prices(self, answer: Answer) -> Floats | None:
        """Return the arcs' dual prices, as the objective's value for each unit of bandwidth."""
        if answer.duals is None:
            return None
        prices: Floats = np.abs(answer.duals[self._capacity_rows]) * self._row_factor * float(self._scale) / self.unit
        return prices

    def tighten(self, matrix: Matrix, solution: S) -> Matrix:
        """Return the program with less capacity where a solution passed one by the solver's tolerance."""
        self.is_complete = False
        if self.objective.may_overload:
            return matrix
        residual = self._residual_of(solution)
        overloaded = np.flatnonzero(residual[: self.problem.arc_count] < 0)
        excess = np.maximum(-residual[overloaded] / self.unit, _LEAST_TIGHTENING)
        upper = matrix.row_upper.copy()
        upper[self._capacity_rows[overloaded]] -= _TIGHTENING * excess
        return matrix._replace(row_upper=upper)

    @abstractmethod
    def _residual_of(self, solution: S) -> Ints:
        """Return the residual capacity of each resource."""

    def _add_rejection_variables(self, *, whole: bool) -> None:
        if self.objective.may_reject:
            self.left_out = self.program.variables(len(self.free), 1, whole=whole)
            if self.problem.services.exist:
                self._keep_services_whole()

    def _keep_services_whole(self) -> None:
        """The demands of a service are all left out, or none. Any that is not free decides for the others."""
        program, services = self.program, self.problem.services
        first = services.first_places(self.free)
        follows = first != np.arange(len(first))
        rows = program.rows(int(follows.sum()), lower=0, upper=0)
        program.terms(rows, self.left_out[follows], 1)
        program.terms(rows, self.left_out[first[follows]], -1)
        is_settled = np.ones(self.problem.demand_count, bool)
        is_settled[self.free] = False
        for is_out in (False, True):
            settled = np.flatnonzero(is_settled & (is_left_out(self.around) == is_out))
            bound = self.left_out[np.isin(self.free, services.completed(settled))]
            program.terms(program.rows(len(bound), lower=is_out, upper=is_out), bound, 1)

    def _limit_loads(self, most: Ints) -> None:
        upper = np.minimum(most, int(self.bandwidth.sum())) / self.unit
        self._capacity_rows = self.program.rows(len(most), upper=upper)
        self.program.terms(self._capacity_rows[self.loads.arc], self.loads.variable, self.loads.amount)

    def _rejected_outside(self, weight: Ints) -> int:
        """Return the weight that is left out of the demands which are not free."""
        is_outside = is_left_out(self.around)
        is_outside[self.free] = False
        return int(weight[is_outside].sum())

    def _minimize(self, variables: Ints, costs: Floats) -> None:
        highest = float(costs.max(initial=0))
        if not self.exact:
            self._scale = Fraction(power_of_two((highest or 1) / _LARGEST_FLOAT_COST))
            self.program.minimize(variables, costs / float(self._scale))
            return
        # Costs so large that their sum could overflow lose their last digits, downward, so that bounds still hold.
        scale = power_of_two(max(1.0, costs.sum() * self._highest_count / _MOST_OBJECTIVE, highest / _MOST_COST))
        self._scale = Fraction(scale)
        self.program.minimize(variables, costs if scale == 1 else np.floor(costs / scale * _ROUNDED_DOWN))


class LoadModel(LoadProgram[Routes]):
    """A program whose solutions, if it has routes at all, are one route for each demand."""

    @abstractmethod
    def owners(self) -> Owners:
        """Return the commodity of each term of the loads."""

    def _residual_of(self, solution: Routes) -> Ints:
        return solution.residual
