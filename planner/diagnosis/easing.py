"""What a demand could do without some of its constraints."""

from collections.abc import Collection, Sequence

import numpy as np

from planner.algorithms.greedy import GreedyTerms, routes_alone
from planner.engine.exact_network import Ways
from planner.engine.problem import Problem, subproblem
from planner.graph.disjoint_paths import MOST_SEARCHES
from planner.problem.constraints import eased
from planner.runtime.clock import Clock


def routes_if_eased(
    problem: Problem, positions: Sequence[int], dropped: Collection[str], terms: GreedyTerms, clock: Clock
) -> dict[int, Ways]:
    """Return a route for each of these demands that has one, alone, once it has `dropped` some constraints."""
    if not positions or clock.stopped():
        return {}
    demands = [eased(problem.instance.demands[position], dropped) for position in positions]
    easier = subproblem(problem, np.array(positions, np.int64), demands)
    everyone = np.arange(len(demands))
    routes = routes_alone(easier, everyone, clock, terms._replace(pair_searches=MOST_SEARCHES))
    found = zip(positions, demands, easier.arcs_taken(routes, everyone), strict=True)
    network = problem.network
    return {position: network.split_into_ways(demand, arcs) for position, demand, arcs in found if arcs is not None}
