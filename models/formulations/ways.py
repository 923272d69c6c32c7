"""A demand's path, tree or backup as variables of a model, and what becomes of it in a failure.

A way has a binary variable x for each direction that it may take, or for each of its given routes. Two things are
built from it:

    cut         c ≥ x for each x that runs a risk, and c ≤ their sum
    given c     z = x × c, as z ≤ x, z ≤ c and z ≥ x + c − 1

Where the way is a path, z must also be a flow of c units along it. That changes no solution, but in the relaxation it
keeps a demand from being cut at one end of its route and whole at the other.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from planner.engine.scenarios.problem import ScenarioProblem
from planner.graph.simple_paths import Path
from planner.models.formulations.flow_setting import FlowSetting
from planner.models.formulations.own_flow import OwnFlow, Uses, joined_uses
from planner.runtime.compiled import Floats, Ints, ints


class PeriodLoads(NamedTuple):
    """Terms of the arcs' loads. Each variable puts an amount on its arc, in each period."""

    variable: Ints
    arc: Ints
    amount: Floats  # by term and period, in the arrays' unit


class Way(NamedTuple):
    """A path or a tree of a demand. All its variables are 0 if the demand does not take it."""

    demand: int
    uses: Uses
    loads: PeriodLoads


class Ways:
    """Builds the ways of a model. `hint_setters` set the variables that it adds, if they are called in order."""

    def __init__(self, scenarios: ScenarioProblem, setting: FlowSetting) -> None:
        self._scenarios = scenarios
        self._setting = setting
        self._program = setting.program
        self._problem = scenarios.problem
        self._uneven = self._problem.uneven
        self._is_hose = np.zeros(self._problem.demand_count, bool) if self._uneven is None else self._uneven.is_hose
        self.hint_setters: list[Callable[[Floats], None]] = []

    def of(self, demand: int, flow: OwnFlow | None, columns: Sequence[tuple[int, Path]], rank: int = 0) -> Way:
        """Return the way that a demand has by its flow or by one of these variables. A backup has the `rank` 1."""
        uses = [Uses(ints(0), ints(0))]
        loads = [self._path_loads(demand, uses[0])]
        if flow is not None:
            uses.append(flow.ways()[rank])
            loads.append(self._hose_loads(flow) if self._is_hose[demand] else self._path_loads(demand, uses[-1]))
        for variable, arcs in columns:
            steps = self._problem.network.parents_of(int(self._problem.demands.source[demand]), arcs).values()
            directions = np.array([self._setting.direction_of[step] for step in steps], np.int64)
            uses.append(Uses(directions, ints(len(directions), variable)))
            if self._is_hose[demand]:
                taken = self._problem.takings_of(demand, arcs)
                loads.append(self._steady(ints(len(taken.amount), variable), taken.resource, taken.amount))
            else:
                loads.append(self._path_loads(demand, uses[-1]))
        return Way(demand, joined_uses(uses), joined_loads(loads))

    def arcs_of(self, way: Way) -> Ints:
        """Return the arc of each of a way's uses."""
        arcs: Ints = self._setting.directions.resource[way.uses.direction]
        return arcs

    def cut(self, way: Way, risk: int) -> int | None:
        """Return a variable that is 1 just if a risk cuts a way. None if it cannot."""
        running = np.unique(way.uses.variable[np.isin(self.arcs_of(way), self._problem.network.arcs_running(risk))])
        if len(running) <= 1:
            return int(running[0]) if len(running) else None
        program = self._program
        is_cut = program.variables(1, 1)
        rows = program.rows(len(running), upper=0)
        program.terms(rows, running, 1)
        program.terms(rows, is_cut.repeat(len(running)), -1)
        row = program.rows(1, upper=0)
        program.terms(row, is_cut, 1)
        program.terms(row, running, -1)
        self.hint_setters.append(lambda values: values.put(is_cut, values[running].max()))
        return int(is_cut[0])

    def both(self, one: int, other: int) -> int:
        """Return a variable that is 1 just if two others are."""
        return int(self._products(np.array([one]), other)[0])

    def negation(self, variable: int) -> int:
        """Return a variable that is 1 just if another is 0."""
        negated = self._program.variables(1, 1)
        self._program.terms(self._program.rows(1, lower=1, upper=1), np.append(negated, variable), 1)
        self.hint_setters.append(lambda values: values.put(negated, 1 - values[variable]))
        return int(negated[0])

    def given(self, way: Way, condition: int) -> Way:
        """Return a way that equals another if `condition` is 1, and is nothing otherwise. It is 0 without a route."""
        factors = np.union1d(way.uses.variable, way.loads.variable)
        products = self._products(factors, condition)
        uses = way.uses._replace(variable=products[factors.searchsorted(way.uses.variable)])
        loads = way.loads._replace(variable=products[factors.searchsorted(way.loads.variable)])
        if not self._problem.instance.demands[way.demand].targets:
            self._conserve(way.demand, uses, condition)
        return Way(way.demand, uses, loads)

    def _products(self, factors: Ints, condition: int) -> Ints:
        program, count = self._program, len(factors)
        products = program.variables(count, 1, whole=self._setting.exact)
        conditions = ints(count, condition)
        for limit in (factors, conditions):
            rows = program.rows(count, upper=0)
            program.terms(rows, products, 1)
            program.terms(rows, limit, -1)
        rows = program.rows(count, lower=-1)
        program.terms(rows, products, 1)
        program.terms(rows, factors, -1)
        program.terms(rows, conditions, -1)
        self.hint_setters.append(lambda values: values.put(products, values[factors] * values[condition]))
        return products

    def _conserve(self, demand: int, uses: Uses, amount: int) -> None:
        """As much flows from a demand's source to its target as the variable `amount` says."""
        program, directions, demands = self._program, self._setting.directions, self._problem.demands
        rows = program.rows(self._problem.node_count, lower=0, upper=0)
        program.terms(rows[directions.end[uses.direction]], uses.variable, 1)
        program.terms(rows[directions.start[uses.direction]], uses.variable, -1)
        program.terms(rows[[demands.source[demand], demands.target[demand]]], ints(2, amount), [1, -1])

    def _path_loads(self, demand: int, uses: Uses) -> PeriodLoads:
        """Return the loads of a demand that is no hose: its bandwidth in each period, and any that goes back."""
        arcs = self._setting.directions.resource[uses.direction]
        bandwidths = self._scenarios.bandwidths[demand].astype(np.float64)
        forth = PeriodLoads(uses.variable, arcs, np.broadcast_to(bandwidths, (len(arcs), len(bandwidths))))
        if self._uneven is None or not self._uneven.back[demand]:
            return forth
        return joined_loads([forth, self._steady(uses.variable, arcs ^ 1, ints(len(arcs), self._uneven.back[demand]))])

    def _hose_loads(self, flow: OwnFlow) -> PeriodLoads:
        return self._steady(flow.loads.variable, flow.loads.arc, flow.loads.amount * self._setting.unit)

    def _steady(self, variables: Ints, arcs: Ints, amounts: Ints | Floats) -> PeriodLoads:
        """Return loads that are the same in every period."""
        periods = self._scenarios.bandwidths.shape[1]
        return PeriodLoads(variables, arcs, amounts.astype(np.float64)[:, None].repeat(periods, axis=1))


def joined_loads(parts: Sequence[PeriodLoads]) -> PeriodLoads:
    """Return the terms of all `parts`, of which there is at least one."""
    return PeriodLoads(*(np.concatenate(column) for column in zip(*parts, strict=True)))
