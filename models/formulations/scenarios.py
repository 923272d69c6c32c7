"""The model of routing under periods and failures. The objective's terms take each arc's held load h for its load.

    load[c, p] ≥ Σ bandwidth[d, p] × x[d, c] over all routes and dedicated backups,  for each arc c and period p
    h[c] ≥ load[c, p] + change[f, c, p],  also for no failure

``failure_flow.py`` has the change of each failure f. Connections are counted likewise. No objective gains by a higher
h, so the formulation is exact. Over only some of the periods it is a relaxation.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from planner.engine.admissible import is_admissible
from planner.engine.capacity_options import CapacityOptions
from planner.engine.model_terms import ShortCutSet
from planner.engine.resources import NO_RESOURCE
from planner.engine.scenarios.solution import ScenarioObjective, Solution, to_solution
from planner.graph.simple_paths import Path
from planner.models.formulations.failure_flow import FailureFlows, Signed
from planner.models.formulations.loads import LoadProgram
from planner.models.formulations.route_variables import RouteVariables
from planner.models.formulations.routing import own_flow_counts
from planner.models.formulations.scaling import Loads
from planner.models.formulations.ways import PeriodLoads, Way, Ways, joined_loads
from planner.models.program import Answer
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints, Marks, ints

_PERIODS_LIKE_A_VARIABLE = 6  # a variable takes about as much memory as so many terms


def scenario_model_size(objective: ScenarioObjective, periods: int | None = None) -> int:
    """Return about how many variables the model has, with more for the terms of all or of so many `periods`."""
    scenarios, members = objective.scenarios, objective.routing.members
    flows = own_flow_counts(scenarios.problem)[members]
    is_shared = scenarios.is_shared[members]
    protections = {scenarios.instance.demands[demand].protection for demand in members[is_shared].tolist()}
    shared_in = sum(element.kind in {"link", *protections} for element in scenarios.elements)
    total = int(flows.sum()) * (1 + 2 * int(scenarios.is_survived.sum())) + int(is_shared.sum()) * shared_in
    weight = 1 + (periods or scenarios.bandwidths.shape[1]) // _PERIODS_LIKE_A_VARIABLE
    return total * len(scenarios.problem.graph.out.arc) * weight


class HeldLoadModel(LoadProgram[Solution]):
    """A program over the held loads of all members. `cut_sets` are those that lack capacity in some scenario."""

    def __init__(self, objective: ScenarioObjective, cut_sets: Sequence[ShortCutSet], *, exact: bool) -> None:
        super().__init__(objective.routing, objective.routing.members, None, exact=exact)
        self._cut_sets = cut_sets
        self._sizes = np.append(self._sizes, objective.scenarios.bandwidths[self.free])
        self.program.measure(self._sizes)
        self._grain = max(1, int(np.gcd.reduce(self._sizes))) if exact else self.unit  # in which loads are counted
        self._most_load = int(self.bandwidth.sum()) / self._grain
        self._highest_count = int(self._most_load) + 1
        self.held = self.program.variables(self.problem.arc_count, self._most_load, whole=exact)
        self.loads = Loads(self.held, np.arange(len(self.held)), np.full(len(self.held), self._grain / self.unit))

    def minimize_purchases(
        self, options: Sequence[CapacityOptions], cut_sets: Sequence[ShortCutSet], cost_step: Fraction
    ) -> None:
        # The objective's own cut-sets count every peak and every backup at once.
        super().minimize_purchases(options, self._cut_sets, cost_step)

    def _residual_of(self, solution: Solution) -> Ints:
        return solution.routes.residual


class _OwnRoutes(RouteVariables):
    """Routes in which no two demands share a flow, and in which it matters which of two listed paths is the backup."""

    def _flows_apart(self) -> Marks:
        return np.ones(self._problem.demand_count, bool)

    def _listed_routes_of(self, demand: int) -> list[Path]:
        network, record = self._problem.network, self._problem.instance.demands[demand]
        listed = super()._listed_routes_of(demand)
        swapped = [network.split_into_ways(record, route)[::-1] for route in listed]
        return listed + [sum(ways, ()) for ways in swapped if is_admissible(network, record, ways)]


class ScenarioModel(HeldLoadModel):
    """A program whose solutions hold in every failure, and in all periods or in those columns that are `periods`.

    If the `clock` stops while it is built, it lacks some failures, and must not be solved.
    """

    def __init__(
        self,
        objective: ScenarioObjective,
        clock: Clock,
        *,
        exact: bool,
        cut_sets: Sequence[ShortCutSet] = (),
        periods: Sequence[int] | None = None,
    ) -> None:
        self._scenarios = scenarios = objective.scenarios
        if periods is not None:
            scenarios = replace(scenarios, bandwidths=scenarios.bandwidths[:, periods])
        super().__init__(replace(objective, scenarios=scenarios), cut_sets, exact=exact)
        self.problem = self.problem.with_routes_listed([])  # so that every demand has rules for a flow of its own
        self._add_rejection_variables(whole=True)
        self._routes = _OwnRoutes(self)
        self.unmoved = self._routes.unmoved
        self._ways = Ways(scenarios, self._routes.setting)
        self._own_ways = {demand: self._ways_of(demand) for demand in self.free.tolist()}
        self._failures = FailureFlows(scenarios, self._routes.setting, self._ways, self._own_ways)
        self._unfailed = self.held[:, None].repeat(scenarios.bandwidths.shape[1], axis=1)  # by arc and period
        if scenarios.is_survived.any() or scenarios.is_shared.any():
            self._add_failures(clock)
        self._cover(self._held_ways(), self._unfailed)
        self.objective.add_to(self)

    def routes(self, answer: Answer) -> Solution | None:
        if answer.values is None:
            return None
        values = np.rint(answer.values)
        found = self._routes.routes(values)
        routes = {demand: arcs for demand, arcs in found.items() if arcs is not None}
        new_routes = self._failures.new_routes(values)
        if new_routes is None or len(routes) < len(found):
            return None
        return to_solution(self._scenarios, routes, new_routes)

    def hint(self, solution: Solution) -> Floats:
        values = np.zeros(self.program.variable_count)
        self._routes.set_hint(values, solution.routes)
        self._failures.set_hint(values, solution.new_routes())
        for set_implied in self._ways.hint_setters:
            set_implied(values)
        loads = self._loads_of(self._held_ways())
        np.add.at(values, self._unfailed[loads.arc], values[loads.variable, None] * loads.amount)
        values[self.held] = self.objective.loads_of(solution.routes) / self._grain
        for set_hint in self._hint_setters:
            set_hint(values, solution.routes)
        return values

    def _ways_of(self, demand: int) -> list[Way]:
        """Return a demand's path or tree, and then any backup."""
        record, network = self.problem.instance.demands[demand], self.problem.network
        flow = self._routes.flows.get(demand)
        if flow is not None and self._scenarios.is_survived.any():
            flow.forbid_idle_flow()
        columns = self._routes.columns.of_demand(demand)
        split = [(variable, network.split_into_ways(record, arcs)) for variable, arcs in columns]
        ranks = range(self.problem.path_counts[demand])
        return [self._ways.of(demand, flow, [(taken, ways[rank]) for taken, ways in split], rank) for rank in ranks]

    def _held_ways(self) -> Signed:
        """Return the ways that take bandwidth when nothing is down."""
        is_shared = self._scenarios.is_shared
        return [(way, 1) for demand, own in self._own_ways.items() for way in (own[:1] if is_shared[demand] else own)]

    def _add_failures(self, clock: Clock) -> None:
        unfailed = self.program.variables(self._unfailed.size, self._most_load, whole=self.exact)
        held, self._unfailed = self._unfailed, unfailed.reshape(self._unfailed.shape)
        self.program.terms(self._cover([], held).ravel(), unfailed, 1)
        for risk in range(len(self._scenarios.elements)):
            if clock.stopped():
                return
            for change in self._failures.add(risk):
                self.program.terms(self._cover(change.loads, held).ravel(), unfailed, 1)
                if change.connections and self.problem.has_counted_resources:
                    self._keep_connections(change.connections)

    def _cover(self, ways: Signed, limits: Ints) -> Ints:
        """What some ways put on each arc in each period is no more than a variable. Returns these rows."""
        loads = self._loads_of(ways)
        rows = self.program.rows(limits.size, upper=0).reshape(limits.shape)
        self.program.terms(rows[loads.arc].ravel(), loads.variable.repeat(limits.shape[1]), loads.amount.ravel())
        self.program.terms(rows.ravel(), limits.ravel(), -1)
        return rows

    def _loads_of(self, ways: Signed) -> PeriodLoads:
        nothing = PeriodLoads(ints(0), ints(0), np.zeros((0, self._unfailed.shape[1])))
        signed = [way.loads._replace(amount=sign * way.loads.amount / self._grain) for way, sign in ways]
        return joined_loads([nothing, *signed])

    def _keep_connections(self, change: Signed) -> None:
        """No link takes more connections in a restoration than it may."""
        problem = self.problem
        assert problem.constraints is not None
        counted = problem.constraints.counted
        rows = self.program.rows(
            len(counted.limited_links), upper=counted.capacity[: len(counted.limited_links)] // counted.weight
        )
        for way, sign in [*((way, 1) for own in self._own_ways.values() for way in own), *change]:
            connection = counted.tables.connection[self._ways.arcs_of(way)]
            is_limited = connection != NO_RESOURCE
            self.program.terms(rows[connection[is_limited] - problem.arc_count], way.uses.variable[is_limited], sign)
