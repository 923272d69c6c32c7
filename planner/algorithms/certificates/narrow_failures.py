"""Failures that leave a restored demand some route, but none that is wide enough."""

from collections.abc import Iterator

import numpy as np

from planner.algorithms.certificates.projections import all_have_routes, widest_in_failure
from planner.algorithms.greedy import routes_alone
from planner.algorithms.survey import surveyed
from planner.engine.scenarios.problem import ScenarioProblem
from planner.graph.arrays import each_group
from planner.graph.routes import gather, uses_of
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints, ints


def stranded_by_failures(scenarios: ScenarioProblem, among: Ints, clock: Clock) -> Iterator[tuple[int, Ints]]:
    """Yield risks, each with those of the demands `among` that it leaves too narrow routes. There may be none.

    Only the failures that cut a demand's shortest wide route are tried for it, since the others leave that route.
    """
    ways, capacity = scenarios.ways, scenarios.problem.graph.capacity
    is_doubtful = scenarios.is_restored & (scenarios.problem.demands.bandwidth > _narrowest_open_arc(scenarios))
    doubtful = among[is_doubtful[among]]
    if not len(doubtful):
        return
    own_ways = scenarios.way_in_a_failure[doubtful]
    arcs, owner = uses_of(routes_alone(ways, own_ways, clock), own_ways)
    risks = scenarios.risks
    counts = np.diff(risks.first_risk)[arcs]
    owner = owner.repeat(counts)
    for risk, uses in each_group(gather(risks.risk, risks.first_risk[arcs], counts), len(scenarios.elements)):
        if not scenarios.is_survived[risk]:
            continue
        cut = np.setdiff1d(doubtful[owner[uses]], scenarios.exposed.get(risk, ints(0)))
        cut_ways = scenarios.way_in_a_failure[cut]
        stranded = surveyed(ways, clock, widest_in_failure(scenarios, capacity, risk), cut_ways).stranded
        found = cut[np.isin(cut_ways, stranded)]
        yield risk, found if len(found) and all_have_routes(scenarios, found, risk) else found[:0]


def _narrowest_open_arc(scenarios: ScenarioProblem) -> int:
    graph = scenarios.problem.graph
    return int(graph.capacity[graph.out.arc].min(initial=np.iinfo(np.int64).max))
