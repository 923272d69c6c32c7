"""A problem with scenarios: a route for each demand must hold in every period, and in every failure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from msgspec.structs import replace as with_fields

from planner.engine.problem import Problem, to_problem
from planner.engine.resources import CountedTables, to_counted_resources
from planner.graph.arrays import Arrays, Demands, in_units
from planner.graph.risks import Risks, risk_names, to_risks
from planner.problem.elements import Element
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Demand
from planner.problem.scenarios import in_a_failure, is_shared
from planner.problem.survival import Restoration
from planner.runtime.compiled import Ints, Marks

_DEMANDS_AT_A_TIME = 32  # in comparing periods; few pairs are left after the first of them


@dataclass(frozen=True)
class ScenarioProblem:
    """What the algorithms need beside a `problem`, which has each demand at its peak and with any backup.

    A failure is known by its number as a risk (`graph/risks.py`). The problem's own instance has the periods, and its
    demands avoid the links that are down in them.

    Attributes:
        periods: The positions, among the instance's periods, of those that no other dominates. Empty without periods.
        bandwidths: By demand and kept period, what it carries toward its target. Without periods there is one column.
        ways: The problem whose generators find single ways. Its first demands are those of `problem`, with no counted
            resource. After them come the protected ones again, as they are routed in a failure.
        way_in_a_failure: By demand, the one of `ways` that finds its backup and its new routes.
        exposed: By risk, the restored demands that it leaves with no route at any capacity.
        may_lack_exposed: Whether that was left undecided for some demand.
    """

    problem: Problem
    restoration: Restoration
    periods: Ints
    bandwidths: Ints
    ways: Problem
    way_in_a_failure: Ints
    exposed: Mapping[int, Ints] = field(default_factory=dict)
    may_lack_exposed: bool = False

    @property
    def instance(self) -> Instance:
        return self.problem.instance

    @cached_property
    def risks(self) -> Risks:
        return to_risks(self.problem)

    @cached_property
    def counted(self) -> CountedTables:
        """The problem's counted resources, which may be none."""
        constraints = self.problem.constraints
        return (constraints.counted if constraints else to_counted_resources(self.problem, self.risks, [])).tables

    @cached_property
    def elements(self) -> list[Element]:
        """The element of each risk."""
        return [Element(*name) for name in risk_names(self.problem)]

    @cached_property
    def is_survived(self) -> Marks:
        """Whether demands are restored in the failure of each risk."""
        return np.array([element.kind in self.restoration.kinds for element in self.elements], bool)

    @cached_property
    def is_shared(self) -> Marks:
        """Whether each demand has a shared backup."""
        return np.array([is_shared(demand) for demand in self.instance.demands], bool)

    @cached_property
    def is_restored(self) -> Marks:
        """Whether each demand gets a new route in a failure that cuts it and any backup, unless it is exposed."""
        demands = self.instance.demands
        return np.array([self.restoration.restores(demand) and not demand.pinned for demand in demands], bool)

    def with_problem(self, problem: Problem) -> "ScenarioProblem":
        """Return the same scenarios over the same problem with more known about it."""
        return replace(self, problem=problem)


def period_sizes(instance: Instance) -> list[Number]:
    """Return the distinct bandwidths of all periods, for which the unit of the arrays must be fine enough."""
    return list({bandwidth for demand in instance.demands for bandwidth in demand.bandwidths})


def to_scenario_problem(problem: Problem, restoration: Restoration, *, generous: bool) -> ScenarioProblem:
    """Return the scenarios of a problem, with nothing exposed as yet. Its arrays round as `generous` says."""
    bandwidths = _bandwidths_by_period(problem, generous=generous)
    kept = undominated(bandwidths)
    protected = np.flatnonzero(problem.path_counts > 1)
    way_in_a_failure = np.arange(problem.demand_count)
    way_in_a_failure[protected] = problem.demand_count + np.arange(len(protected))
    periods = kept if problem.instance.periods else kept[:0]
    columns = np.ascontiguousarray(bandwidths[:, kept])
    return ScenarioProblem(problem, restoration, periods, columns, _ways_of(problem, protected), way_in_a_failure)


def undominated(bandwidths: Ints) -> Ints:
    """Return the columns for which no other is as large in every row. Of equal ones, the first is kept.

    >>> undominated(np.array([[5, 1, 4, 5], [2, 3, 2, 2]])).tolist()
    [0, 1]
    """
    kept: list[int] = []
    for period in (-bandwidths.sum(axis=0)).argsort(kind="stable").tolist():
        rivals = np.array(kept, np.int64)
        for first in range(0, len(bandwidths), _DEMANDS_AT_A_TIME):
            if len(rivals):
                some = bandwidths[first : first + _DEMANDS_AT_A_TIME]
                rivals = rivals[(some[:, rivals] >= some[:, [period]]).all(axis=0)]
        if not len(rivals):
            kept.append(period)
    return np.sort(np.array(kept, np.int64))


def _bandwidths_by_period(problem: Problem, *, generous: bool) -> Ints:
    instance = problem.instance
    bandwidths = problem.least_bandwidth[:, None].repeat(max(1, len(instance.periods)), axis=1)
    varying = [position for position, demand in enumerate(instance.demands) if demand.bandwidths]
    given = [bandwidth for position in varying for bandwidth in instance.demands[position].bandwidths]
    if varying:
        units = in_units(given, problem.shift, math.floor if generous else math.ceil)
        bandwidths[varying] = units.reshape(len(varying), -1)
    return bandwidths


def _ways_of(problem: Problem, protected: Ints) -> Problem:
    instance = problem.instance
    links = [with_fields(link, max_connections=None) if link.max_connections else link for link in instance.links]
    demands = [_by_itself(demand) for demand in instance.demands]
    taken = {demand.id for demand in demands}
    for position in protected.tolist():
        name = demands[position].id
        while name in taken:
            name += "'"
        taken.add(name)
        demands.append(with_fields(in_a_failure(demands[position]), id=name))
    alone = Instance(with_fields(instance.network, links=links), demands, periods=instance.periods)
    rows = np.append(np.arange(problem.demand_count), protected)
    columns = Demands(*(column[rows] for column in problem.demands))
    uneven = None if problem.uneven is None else problem.uneven.of(rows)
    ways = to_problem(Arrays(alone, problem.graph, columns, problem.shift, problem.rounded, uneven=uneven))
    hard = np.flatnonzero(problem.is_hard_to_route).tolist()
    listed = [(demand, route) for demand in hard for route in problem.listed_routes_of(demand)]
    return ways.with_routes_listed(listed)


def _by_itself(demand: Demand) -> Demand:
    return with_fields(demand, disjoint_from=()) if demand.disjoint_from else demand
