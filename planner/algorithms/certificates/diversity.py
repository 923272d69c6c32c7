"""Two demands that must be disjoint, and cannot be at any capacity."""

import math
from collections.abc import Iterable, Iterator

from planner.engine.exact_network import ExactNetwork
from planner.engine.problem import Problem
from planner.engine.resources import DiversePair, allowed_risks
from planner.graph.risks import risk_names
from planner.graph.simple_paths import shortest_path
from planner.problem.plan import Diversity
from planner.problem.records import Demand


def find_diversity(problem: Problem, pairs: Iterable[DiversePair]) -> Iterator[Diversity | None]:
    """Yield a link, node or risk group that lies on every path of two demands which may not share it.

    Yields None after each of `pairs` that has none.
    """
    network, demands = problem.network, problem.instance.demands
    for pair in pairs:
        one, other = demands[pair.one], demands[pair.other]
        shared_ends = ends_of(network, one) & ends_of(network, other)
        # A risk that a demand cannot avoid is on each of its paths, and so on these.
        one_risks = network.risks_of(_shortest_paths(network, one), pair.level, shared_ends)
        other_risks = network.risks_of(_shortest_paths(network, other), pair.level, shared_ends)
        for risk in sorted((one_risks & other_risks).difference(allowed_risks(problem, pair.one, pair.other))):
            if _cannot_avoid(network, one, risk) and _cannot_avoid(network, other, risk):
                kind, name = risk_names(problem)[risk]
                yield Diversity((one.id, other.id), kind, name)
                return
        yield None


def ends_of(network: ExactNetwork, demand: Demand) -> set[int]:
    """Return the numbers of a demand's source and of all its targets."""
    return {network.position[node] for node in (demand.source, demand.target, *demand.targets)}


def _shortest_paths(network: ExactNetwork, demand: Demand) -> Iterator[int]:
    """Yield the arcs of a path of the fewest hops to each target."""
    lengths = network.open_lengths(demand, network.hops)
    for target in (demand.target, *demand.targets):
        yield from shortest_path(network.out, network.position[demand.source], network.position[target], lengths) or ()


def _cannot_avoid(network: ExactNetwork, demand: Demand, risk: int) -> bool:
    """Return whether some target is out of reach without a risk, or beyond the demand's limit on hops."""
    lengths = network.without_risks(network.open_lengths(demand, network.hops), [risk])
    for target in (demand.target, *demand.targets):
        hops = network.distances_to(network.position[target], lengths)[network.position[demand.source]]
        if hops == math.inf or (demand.max_hops is not None and hops > demand.max_hops):
            return True
    return False
