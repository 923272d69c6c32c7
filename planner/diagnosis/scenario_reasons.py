"""Why each demand is rejected under periods and failures.

A reason of capacity names one scenario in which the demand must be carried, and in which no path has room for it.
"""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import numpy as np

from planner.algorithms.certificates.narrow_failures import stranded_by_failures
from planner.algorithms.certificates.projections import Projection
from planner.algorithms.certificates.scenario_traffic import NO_FAILURE, Case, Traffic
from planner.diagnosis.reasons import (
    PINNED,
    blocking_constraints,
    narrowest_arcs,
    reasons_of_services,
    reasons_of_stranded,
)
from planner.engine.problem import Problem
from planner.engine.scenarios.booking import book_all, new_booking
from planner.engine.scenarios.loads import NO_LAYER, new_loads
from planner.engine.scenarios.problem import ScenarioProblem
from planner.engine.scenarios.solution import Solution
from planner.graph.routes import is_left_out
from planner.problem.cut_sets import crossing
from planner.problem.errors import quoted
from planner.problem.numbers import exactly, plain
from planner.problem.plan import Cut, Metric, Packing, Proof, Rejection
from planner.problem.scenarios import all_scenarios_in_words, at_peaks, bandwidth_in, scenario_in_words, scenario_named
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints

_NODES_SEARCHED = 500_000  # by all searches for widest paths together
_DIGITS = 6  # of a number from rounded arrays


def reasons_under_scenarios(
    scenarios: ScenarioProblem, solution: Solution, proof: Proof | None, clock: Clock
) -> tuple[Rejection, ...]:
    """Return a reason for each demand that `solution` leaves out, in the instance's order."""
    rejected = np.flatnonzero(is_left_out(solution.routes))
    if not len(rejected):
        return ()
    problem = replace(scenarios.problem, instance=at_peaks(scenarios.instance))
    stranded = np.intersect1d(rejected, problem.stranded)
    reasons = _with_outages(scenarios, reasons_of_stranded(problem, stranded, clock))
    others = np.setdiff1d(rejected, stranded)
    room = _Room(scenarios, solution)
    reasons |= room.too_narrow_in_a_failure(others, clock)
    in_cut = _crossing_ids(scenarios, proof)
    case = room.case_of(proof)
    demands = problem.instance.demands
    for position in [position for position in others.tolist() if position not in reasons]:
        shortage = None if clock.stopped() or room.is_spent else room.shortage(position, case)
        if demands[position].id in in_cut:
            reasons[position] = _across(proof, shortage)
        elif shortage or problem.is_pinned[position]:
            reasons[position] = shortage or PINNED
    unexplained = [position for position in others.tolist() if position not in reasons]
    reasons |= room.blocking_constraints(problem, unexplained, clock)
    reasons |= reasons_of_services(problem, rejected, reasons)
    everywhere = all_scenarios_in_words(scenarios.instance, scenarios.restoration.kinds)
    otherwise = f"no route was found that has room beside the others in {everywhere}"
    return tuple(Rejection(demands[at].id, reasons.get(at, otherwise)) for at in rejected.tolist())


class _Room:
    """What the placed demands leave free in each scenario."""

    def __init__(self, scenarios: ScenarioProblem, solution: Solution) -> None:
        self._scenarios = scenarios
        self._problem = problem = scenarios.problem
        self.traffic = Traffic(scenarios)
        self._loads = loads = new_loads(scenarios)
        book_all(new_booking(loads), solution.blocks, 1)
        self._free = (loads.capacity - loads.base)[:, : loads.periods]
        self._least_free = solution.routes.residual[: problem.arc_count].clip(0)
        self._narrowest: dict[tuple[int, int, Case | None], dict[int, int]] = {}

    @property
    def is_spent(self) -> bool:
        """Whether so many paths have been searched that further demands must do with a reason in general."""
        return len(self._narrowest) * self._problem.node_count > _NODES_SEARCHED

    def case_of(self, proof: Proof | None) -> Case | None:
        """Return the case that a proof names, if its loads are at hand."""
        if not isinstance(proof, Cut | Metric | Packing):
            return None
        failure, period = scenario_named(self._scenarios.instance, proof.failure, proof.period)
        if period not in self.traffic.periods[: self._loads.periods]:
            return None
        risk = NO_FAILURE if failure is None else self._scenarios.elements.index(failure)
        return Case(risk, self.traffic.periods.index(period))

    def too_narrow_in_a_failure(self, among: Ints, clock: Clock) -> dict[int, str]:
        """Return reasons for the demands that some failure leaves no wide route, even in the empty network."""
        reasons: dict[int, str] = {}
        for risk, stranded in stranded_by_failures(self._scenarios, among, clock):
            when = scenario_in_words(str(self._scenarios.elements[risk]), None)
            for position in stranded.tolist():
                reasons.setdefault(position, f"{when}, no route is wide enough for it, even in the empty network")
            if clock.stopped():
                break
        return reasons

    def shortage(self, position: int, proven: Case | None) -> str | None:
        """Return what the widest path lacks in some scenario that a demand must be carried in, if one is found."""
        source, target = int(self._problem.demands.source[position]), int(self._problem.demands.target[position])
        for case in self._suspects(position, proven):
            layer = self._layer_of(position, case.risk)
            if layer is None:
                continue
            arc = self._narrowest_arcs(source, layer, case).get(target)
            if arc is None:
                continue
            free = max(0, int(self._free[arc, case.column] - self._loads.change[layer, arc, case.column]))
            if free < self.traffic.bandwidths[position, case.column] and self.traffic.is_up(case)[arc]:
                return self._in_words(position, case, arc, free)
        return None

    def blocking_constraints(self, problem: Problem, positions: list[int], clock: Clock) -> dict[int, str]:
        """Return reasons for the demands whose own constraints leave them no route with room, with nothing down."""
        scenarios = self._scenarios
        if problem.constraints is None:
            return {}
        # A shared backup needs no room with nothing down, so such a search would not be true of it.
        is_tried = problem.constraints.has_own & ~scenarios.is_shared
        busiest = scenarios.bandwidths.argmax(axis=1)
        reasons: dict[int, str] = {}
        for column in np.unique(busiest[positions]).tolist():
            members = [position for position in positions if is_tried[position] and busiest[position] == column]
            reasons |= blocking_constraints(problem, members, self._free[:, column].clip(0), clock, is_empty=False)
        return _with_outages(scenarios, reasons)

    def _suspects(self, position: int, proven: Case | None) -> Iterator[Case]:
        """Yield the case of a proof, the demand's busiest period, and those that fill or cut its widest path."""
        scenarios, loads = self._scenarios, self._loads
        busiest = int(scenarios.bandwidths[position].argmax())
        if proven is not None:
            yield proven
        yield Case(NO_FAILURE, busiest)
        demands = self._problem.demands
        arc = self._narrowest_arcs(int(demands.source[position]), NO_LAYER, None).get(int(demands.target[position]))
        if arc is None:
            return
        lack = scenarios.bandwidths[position] - self._free[arc] + loads.change[:, arc, : loads.periods]
        layer, column = map(int, np.unravel_index(lack.argmax(), lack.shape))
        yield Case(NO_FAILURE, column)
        if layer != NO_LAYER:
            yield Case(int(loads.layers.risk[layer]), column)
        risks = scenarios.risks
        yield from (
            Case(risk, busiest) for risk in risks.risk[risks.first_risk[arc] : risks.first_risk[arc + 1]].tolist()
        )

    def _layer_of(self, position: int, risk: int) -> int | None:
        """Return the layer that holds the loads of a failure, or None if the demand need not be carried in it."""
        if risk == NO_FAILURE:
            return NO_LAYER
        if not self.traffic.is_carried(position, risk):
            return None
        layers = self._loads.layers
        return int(layers.of_restoration[risk] or layers.of_protection[risk])

    def _narrowest_arcs(self, source: int, layer: int, case: Case | None) -> dict[int, int]:
        """Return `narrowest_arcs` in a case, or for None with each arc in its own worst scenario."""
        if (source, layer, case) not in self._narrowest:
            widths = self._least_free
            if case is not None:
                free = self._free[:, case.column] - self._loads.change[layer, :, case.column]
                widths = (free.clip(0) + 1) * self.traffic.is_up(case)  # A full arc is wider than one that is down.
            self._narrowest[source, layer, case] = narrowest_arcs(self._problem, widths, source)
        return self._narrowest[source, layer, case]

    def _in_words(self, position: int, case: Case, arc: int, free: int) -> str:
        instance, problem = self._scenarios.instance, self._problem
        failure, period = self.traffic.scenario_of(case)
        when = scenario_in_words(failure and str(failure), None if period is None else instance.periods[period])
        with exactly():
            left = Decimal(free).scaleb(-problem.shift)
        figure = f"about {float(left):.{_DIGITS}g}" if problem.rounded else plain(left)
        needs = plain(bandwidth_in(instance.demands[position], period))
        link = quoted(instance.links[arc // problem.arcs_per_link].id)
        shortage = f"needs {needs}, but the widest path has only {figure} free, at link {link}"
        return f"{when}, it {shortage}" if when else shortage


def _crossing_ids(scenarios: ScenarioProblem, proof: Proof | None) -> set[str]:
    if not isinstance(proof, Cut):
        return set()
    projection = Projection(scenarios, scenario_named(scenarios.instance, proof.failure, proof.period))
    return {demand.id for demand in crossing(projection.instance, set(proof.nodes))}


def _across(proof: Proof | None, shortage: str | None) -> str:
    assert isinstance(proof, Cut)
    if shortage:
        return f"crosses the overloaded cut: {shortage}"
    return f"crosses the cut that is overloaded {scenario_in_words(proof.failure, proof.period)}".rstrip()


def _with_outages(scenarios: ScenarioProblem, reasons: dict[int, str]) -> dict[int, str]:
    """Say so where the links that a demand must avoid include some that are down in a period."""
    instance = scenarios.instance
    with_outage = {link.id for link in instance.links if link.down}
    explained = {}
    for position, reason in reasons.items():
        down = [quoted(name) for name in instance.demands[position].avoid_links if name in with_outage]
        is_blamed = bool(down) and "avoid_links" in reason
        note = f"; those include the links that are down while it has traffic: {', '.join(down)}"
        explained[position] = reason + note if is_blamed else reason
    return explained
