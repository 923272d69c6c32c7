"""Two demands that cannot be fully diverse: what they must share, and two routes that share as little as is found.

What lies on every path of both is shared by any two routes, which is a lower bound. The search gives each of one
demand's routes the other's best answer, in which a shared link, node or risk group counts far more than a hop.
"""

import math
from collections.abc import Iterator
from itertools import islice

from planner.algorithms.certificates.diversity import ends_of
from planner.engine.admissible import is_admissible
from planner.engine.enumeration import RouteEnumerator
from planner.engine.exact_network import Ways
from planner.engine.naming import named_route
from planner.engine.problem import Problem
from planner.engine.resources import allowed_risks
from planner.graph.risks import risk_names
from planner.graph.routes import Routes, is_left_out
from planner.graph.simple_paths import OutOfSteps
from planner.problem.loads import narrowest_link
from planner.problem.plan import Diversity, Overlap, Proof
from planner.runtime.clock import Clock

_MOST_PAIRS = 20
_MOST_ROUTES = 100  # of the first demand
_ANSWERS_IN_TURN = 4
_STEPS = 50_000  # of one search for routes


def least_overlaps(problem: Problem, routes: Routes, proof: Proof | None, clock: Clock) -> tuple[Overlap, ...]:
    """Return the overlap of each two demands that cannot be diverse even alone, of which `routes` leave one out."""
    if problem.constraints is None:
        return ()
    demands, left_out = problem.instance.demands, is_left_out(routes)
    named = set(proof.demands) if isinstance(proof, Diversity) else set()
    levels: dict[tuple[int, int], list[int]] = {}  # Each of two demands may ask for a diversity of its own.
    for pair in problem.constraints.counted.pairs:
        if left_out[pair.one] or left_out[pair.other]:
            levels.setdefault((pair.one, pair.other), []).append(pair.level)
    pairs = sorted(levels, key=lambda two: {demands[position].id for position in two} != named)
    overlaps = []
    for two in pairs[:_MOST_PAIRS]:
        if clock.stopped():
            break
        if overlap := _OverlapSearch(problem, two, levels[two]).least(clock):
            overlaps.append(overlap)
    return tuple(overlaps)


class _OverlapSearch:
    """The search for one pair. Its demands are the sides 0 and 1, and each takes only links that are wide enough."""

    def __init__(self, problem: Problem, two: tuple[int, int], levels: list[int]) -> None:
        self._problem = problem
        self._network = network = problem.network
        self._levels = levels
        self._demands = problem.instance.demands[two[0]], problem.instance.demands[two[1]]
        self._shared_ends = ends_of(network, self._demands[0]) & ends_of(network, self._demands[1])
        self._allowed = allowed_risks(problem, *two)
        self._lengths = []
        for demand in self._demands:
            # In exact numbers, since rounding could make a link seem unavoidable.
            hops = (1 if (link.capacity or 0) >= narrowest_link(demand) else math.inf for link in network.links)
            self._lengths.append(network.open_lengths(demand, hops))
        self._has_tried_all = False

    def least(self, clock: Clock) -> Overlap | None:
        """Return the least overlap that is found. None unless it is certain that the two must overlap."""
        best: tuple[Ways, Ways] | None = None
        shared: set[int] = set()
        unavoidable: set[int] = set()
        try:
            for candidate in self._candidates():
                own = self._risks_of(candidate[0]) & self._risks_of(candidate[1])
                if best is None:
                    unavoidable = set(filter(self._is_unavoidable, own))
                if best is None or len(own) < len(shared):
                    best, shared = candidate, own
                if shared == unavoidable or clock.stopped():
                    break
        except OutOfSteps:
            pass
        if best is None or not shared or not (unavoidable or self._has_tried_all):
            return None
        one, other = (named_route(self._network, *own) for own in zip(self._demands, best, strict=True))
        return Overlap((one, other), self._names_of(shared), self._names_of(unavoidable))

    def _candidates(self) -> Iterator[tuple[Ways, Ways]]:
        """Yield pairs of routes: first those in which each demand answers the other in turn, and then all others."""
        first = self._answer(0, ())
        for _ in range(_ANSWERS_IN_TURN):
            second = first and self._answer(1, first)
            if first is None or second is None:
                return
            yield first, second
            first = self._answer(0, second)
        routes = RouteEnumerator(self._network, self._demands[0], self._lengths[0], _STEPS).every()
        for first in islice(routes, _MOST_ROUTES):
            second = self._answer(1, first)
            if second is None:
                return
            yield first, second
        # The cheapest tree may not be found in time, so only the answers of paths are sure.
        self._has_tried_all = next(routes, None) is None and not self._demands[1].targets

    def _answer(self, side: int, other: Ways) -> Ways | None:
        """Return a route of one demand that shares little with a route of the other, and nothing if it can."""
        network, demand = self._network, self._demands[side]
        lengths = list(self._lengths[side])
        dear = 2 * len(network.out)  # more than the hops of any route with its backup
        for risk in self._risks_of(other):
            for arc in network.arcs_running(risk):
                lengths[arc] += dear
        enumerator = RouteEnumerator(network, demand, lengths, _STEPS)
        ways = enumerator.cheapest()
        if enumerator.cut_short and not demand.targets:
            raise OutOfSteps
        return ways if ways is not None and is_admissible(network, demand, ways) else None

    def _is_unavoidable(self, risk: int) -> bool:
        """Return whether each of the two has a target that no path reaches without a risk, within its limits."""
        for demand, lengths in zip(self._demands, self._lengths, strict=True):
            if RouteEnumerator(self._network, demand, self._network.without_risks(lengths, [risk]), _STEPS).some():
                return False
        return True

    def _risks_of(self, ways: Ways) -> set[int]:
        arcs = sum(ways, ())
        risks = {risk for level in self._levels for risk in self._network.risks_of(arcs, level, self._shared_ends)}
        return risks.difference(self._allowed)

    def _names_of(self, risks: set[int]) -> tuple[str, ...]:
        names = risk_names(self._problem)
        return tuple(":".join(names[risk]) for risk in sorted(risks))
