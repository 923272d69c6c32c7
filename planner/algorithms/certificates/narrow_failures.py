"""Failures that leave a restored demand some route, but none that is wide enough."""

from collections.abc import Iterator

import numpy as np

from planner.algorithms.certificates.projections import all_have_routes
from planner.algorithms.scenarios.preparation import cut_by_each_failure, widest_in_failure
from planner.algorithms.survey import surveyed
from planner.engine.scenarios.problem import ScenarioProblem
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
    for risk, places in cut_by_each_failure(scenarios, own_ways, capacity, clock):
        cut = np.setdiff1d(doubtful[places], scenarios.exposed.get(risk, ints(0)))
        cut_ways = scenarios.way_in_a_failure[cut]
        stranded = surveyed(ways, clock, widest_in_failure(scenarios, capacity, risk), cut_ways).stranded
        found = cut[np.isin(cut_ways, stranded)]
        yield risk, found if len(found) and all_have_routes(scenarios, found, risk) else found[:0]


def _narrowest_open_arc(scenarios: ScenarioProblem) -> int:
    graph = scenarios.problem.graph
    return int(graph.capacity[graph.out.arc].min(initial=np.iinfo(np.int64).max))
