"""What must be carried in each scenario, and on which arcs: `in_scenario` for all scenarios at once, as arrays."""

import copy
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from planner.engine.scenarios.problem import ScenarioProblem
from planner.graph.arrays import Arrays, Demands, each_group, in_units
from planner.graph.risks import LEVELS
from planner.problem.scenarios import Scenario, bandwidth_in
from planner.runtime.compiled import Ints, Marks, ints

NO_FAILURE = -1  # in place of a risk


class Case(NamedTuple):
    """A scenario in the numbers of a `Traffic`: the risk that has failed, and the column of the period."""

    risk: int
    column: int


class Failures(NamedTuple):
    """Risks of one kind, and how many paths each demand needs in their failures unless it is exempt."""

    risks: Ints
    paths: Ints


class Outage(NamedTuple):
    """The columns of the periods in which the same links are down, and whether each arc is up in them."""

    columns: Ints
    is_up: Marks


class Traffic:
    """The scenarios that can be the worst for a cut.

    Attributes:
        periods: By column, the position of a period. A dominated one is there too if a link is down in it, since the
            cut that this narrows is the simplest proof. Without periods it holds just None.
        bandwidths: By demand and column, what the demand takes from its source to its target. A hose has 0.
        paths: How many paths each demand needs with nothing down. A shared backup is not among them.
        failures: Those in which anything must be carried.
        exempt: By risk, the demands that need no path in its failure although they do in others of its kind.
    """

    def __init__(self, scenarios: ScenarioProblem) -> None:
        self.scenarios = scenarios
        self.problem = problem = scenarios.problem
        self.periods, self.bandwidths = _columns_of(scenarios)
        self.outages = _outages_of(scenarios, self.periods)
        self.paths = np.where(scenarios.is_shared, 1, problem.path_counts)
        self.failures = _failures_of(scenarios)
        self.exempt = _exempt_of(scenarios)
        self._paths_by_risk = {risk: paths for risks, paths in self.failures for risk in risks.tolist()}

    def at_peaks(self) -> "Traffic":
        """Return the traffic of one period that is worse than any: with every peak, and every outage."""
        worst = copy.copy(self)
        worst.periods = [None]
        worst.bandwidths = self.bandwidths.max(axis=1, keepdims=True)
        worst.outages = [Outage(ints(1), np.logical_and.reduce([outage.is_up for outage in self.outages]))]
        return worst

    def scenario_of(self, case: Case) -> Scenario:
        """Return a case in the instance's terms."""
        failure = None if case.risk == NO_FAILURE else self.scenarios.elements[case.risk]
        return Scenario(failure, self.periods[case.column])

    def concerns(self, risk: int) -> bool:
        """Return whether a risk is among the `failures`."""
        return risk in self._paths_by_risk

    def is_carried(self, demand: int, risk: int) -> bool:
        """Return whether a demand needs a path in a failure."""
        return (
            self.concerns(risk) and bool(self._paths_by_risk[risk][demand]) and demand not in self.exempt.get(risk, ())
        )

    def paths_in(self, risk: int) -> Ints:
        """Return how many paths each demand needs in a failure, or with NO_FAILURE."""
        if risk == NO_FAILURE:
            return self.paths
        paths = self._paths_by_risk[risk]
        if risk in self.exempt:
            paths = paths.copy()
            paths[self.exempt[risk]] = 0
        return paths

    def arcs_of(self, risk: int) -> Ints:
        """Return the arcs that a failure takes down."""
        risks = self.scenarios.risks
        return ints(0) if risk == NO_FAILURE else risks.arc[risks.first_arc[risk] : risks.first_arc[risk + 1]]

    def is_up(self, case: Case) -> Marks:
        """Return whether each arc is up in a case."""
        is_up = next(outage.is_up for outage in self.outages if case.column in outage.columns).copy()
        is_up[self.arcs_of(case.risk)] = False
        return is_up

    def flows(self, bandwidth: Ints, paths: Ints) -> tuple[Demands, Ints]:
        """Return the demands with this `bandwidth` and then any ways back, and how many `paths` each of those needs."""
        demands, uneven = self.problem.demands._replace(bandwidth=bandwidth), self.problem.uneven
        if uneven is None:
            return demands, paths
        back = Demands(demands.target, demands.source, uneven.back)
        return Demands(*map(np.append, demands, back)), np.append(paths, paths)

    def by_bandwidth_alone(self, case: Case) -> Arrays:
        """Return the arrays of a case, as `Problem.by_bandwidth_alone` does. Their instance is the whole one."""
        problem = self.problem
        flows, paths = self.flows(self.bandwidths[:, case.column], self.paths_in(case.risk))
        demands = Demands(*(column.repeat(paths) for column in flows))
        graph = problem.graph._replace(capacity=problem.graph.capacity * self.is_up(case))
        return Arrays(problem.instance, graph, demands, problem.shift, problem.rounded)


def _columns_of(scenarios: ScenarioProblem) -> tuple[list[int | None], Ints]:
    instance, problem = scenarios.instance, scenarios.problem
    kept = scenarios.periods.tolist()
    with_outage = {name for link in instance.links for name in link.down}
    further = sorted({at for at, name in enumerate(instance.periods) if name in with_outage}.difference(kept))
    sizes = [bandwidth_in(demand, period) for demand in instance.demands for period in further] if further else []
    more = in_units(sizes, problem.shift, math.floor).reshape(problem.demand_count, len(further))
    bandwidths = np.column_stack([scenarios.bandwidths, more])
    if problem.uneven is not None:
        bandwidths[problem.uneven.is_hose] = 0
    return [*kept, *further] or [None], bandwidths


def _outages_of(scenarios: ScenarioProblem, periods: list[int | None]) -> list[Outage]:
    instance, problem = scenarios.instance, scenarios.problem
    down_in = defaultdict(list)
    for position, link in enumerate(instance.links):
        for name in link.down:
            down_in[name].append(position)
    columns_by_links = defaultdict(list)
    for column, period in enumerate(periods):
        columns_by_links[() if period is None else tuple(down_in[instance.periods[period]])].append(column)
    link_of_arc = np.arange(problem.arc_count) // problem.arcs_per_link
    return [Outage(np.array(columns), ~np.isin(link_of_arc, links)) for links, columns in columns_by_links.items()]


def _failures_of(scenarios: ScenarioProblem) -> list[Failures]:
    has_arcs = np.diff(scenarios.risks.first_arc) > 0
    found = []
    for kind in LEVELS:
        is_carried = _is_protected_against(scenarios, kind)
        if kind in scenarios.restoration.kinds:
            is_carried |= scenarios.is_restored
        risks = np.flatnonzero(np.array([element.kind == kind for element in scenarios.elements], bool) & has_arcs)
        if len(risks) and is_carried.any():
            found.append(Failures(risks, is_carried.astype(np.int64)))
    return found


def _exempt_of(scenarios: ScenarioProblem) -> dict[int, Ints]:
    """Return the exposed demands of each risk, and for a node also the protected ones that end at it."""
    problem = scenarios.problem
    exempt = dict(scenarios.exposed)
    protected = np.flatnonzero(_is_protected_against(scenarios, "node"))
    ends = np.append(problem.demands.source[protected], problem.demands.target[protected])
    for node, members in each_group(ends, problem.node_count):
        risk = len(scenarios.instance.links) + node
        exempt[risk] = np.union1d(exempt.get(risk, ints(0)), protected[members % len(protected)])
    return exempt


def _is_protected_against(scenarios: ScenarioProblem, kind: str) -> Marks:
    if kind == "link":
        return scenarios.problem.path_counts > 1
    return np.array([demand.protection == kind for demand in scenarios.instance.demands], bool)
