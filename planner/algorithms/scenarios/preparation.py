"""From an instance to the scenarios that the algorithms search, with the demands that no capacity could save."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.algorithms.greedy import GreedyTerms, routes_alone
from planner.algorithms.survey import surveyed
from planner.engine.objectives.base import ANY_WIDTH
from planner.engine.problem import Problem, to_problem
from planner.engine.scenarios.pricing import CLOSED
from planner.engine.scenarios.problem import ScenarioProblem, period_sizes, to_scenario_problem
from planner.graph.arrays import each_group, to_arrays
from planner.graph.routes import gather, uses_of
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.scenarios import avoiding_outages
from planner.problem.survival import Restoration
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints, ints


def problem_at_peaks(
    instance: Instance, *, generous: bool, proportional: bool = False, also: Sequence[Number] = ()
) -> Problem:
    """Return the problem of an unfolded instance, in a unit that suits all periods. The options are `to_arrays`'s."""
    sizes = [*also, *period_sizes(instance)]
    arrays = to_arrays(avoiding_outages(instance), generous=generous, proportional=proportional, also=sizes)
    return to_problem(arrays)


def scenarios_of(problem: Problem, restoration: Restoration, clock: Clock, *, generous: bool) -> ScenarioProblem:
    """Return the scenarios of a `problem_at_peaks`, with what each failure exposes.

    A demand that the clock or the search leaves undecided is not exposed.
    """
    problem = surveyed_at_any_width(problem, clock)
    scenarios = to_scenario_problem(problem, restoration, generous=generous)
    ways, exposed = _stranded_in_failures(scenarios, ints(problem.arc_count, ANY_WIDTH), clock)
    is_cut_short = bool(restoration.kinds) and clock.stopped() is not None
    return replace(scenarios, ways=ways, exposed=exposed, may_lack_exposed=ways.may_lack_stranded or is_cut_short)


def without_route(scenarios: ScenarioProblem, widest: Ints, clock: Clock) -> Ints:
    """Return the demands that have no route over arcs this wide: at all, or in a failure that does not expose them."""
    problem = scenarios.problem
    hopeless = [surveyed(problem, clock, widest, problem.stranded).stranded]
    if (widest < problem.demands.bandwidth.max(initial=0)).any():
        for risk, demands in _stranded_in_failures(scenarios, widest, clock)[1].items():
            hopeless.append(np.setdiff1d(demands, scenarios.exposed.get(risk, ints(0))))
    return np.unique(np.concatenate(hopeless))


def _stranded_in_failures(scenarios: ScenarioProblem, widest: Ints, clock: Clock) -> tuple[Problem, dict[int, Ints]]:
    """Return the single ways with a listed route wherever one is hard to find, and by risk those that have none."""
    ways = scenarios.ways
    restored = np.flatnonzero(scenarios.is_restored)
    own_ways = scenarios.way_in_a_failure[restored]
    if not len(restored):
        return ways, {}
    stranded = {}
    for risk, cut in cut_by_each_failure(scenarios, own_ways, widest, clock):
        ways = surveyed(ways, clock, widest_in_failure(scenarios, widest, risk), own_ways[cut])
        if len(ways.stranded):
            stranded[risk] = restored[cut[np.isin(own_ways[cut], ways.stranded)]]
    return ways, stranded


def surveyed_at_any_width(problem: Problem, clock: Clock) -> Problem:
    """Return the problem with a listed route wherever a generator could miss one, and with its own `stranded`."""
    if problem.constraints is None:
        return problem
    hard = np.flatnonzero(problem.is_hard_to_route)
    unlisted = hard[np.diff(problem.constraints.rules.listed.first)[hard] == 0]
    return surveyed(problem, clock, ints(problem.arc_count, ANY_WIDTH), unlisted).with_stranded(problem.stranded)


def widest_in_failure(scenarios: ScenarioProblem, widest: Ints, risk: int) -> Ints:
    """Return the widest demand that each arc takes, with the arcs of a risk closed to all."""
    risks = scenarios.risks
    left = widest.copy()
    left[risks.arc[risks.first_arc[risk] : risks.first_arc[risk + 1]]] = CLOSED
    return left


def cut_by_each_failure(
    scenarios: ScenarioProblem, own_ways: Ints, widest: Ints, clock: Clock
) -> list[tuple[int, Ints]]:
    """Return each survived risk, with the positions in `own_ways` whose shortest route it cuts.

    That route is over arcs this wide. No other failure can strand a demand, since the route is left.
    """
    ways, risks = scenarios.ways, scenarios.risks
    routes = routes_alone(ways, own_ways, clock, GreedyTerms(widest=widest))
    arcs, owner = uses_of(routes, own_ways)
    counts = np.diff(risks.first_risk)[arcs]
    risk = gather(risks.risk, risks.first_risk[arcs], counts)
    owner = owner.repeat(counts)
    groups = each_group(risk, len(scenarios.is_survived))
    return [(number, np.unique(owner[uses])) for number, uses in groups if scenarios.is_survived[number]]
