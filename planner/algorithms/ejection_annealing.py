"""``max-admitted`` by annealing over ejection chains, in cycles that each begin with the best solution.

The lengths are the Lagrangian prices and a little for each hop. Counting them beside the weight that is left out gives
the search a slope where the objective has none: of two solutions that admit as much, it prefers the one that leaves
more of the scarce capacity free.
"""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from planner.algorithms.ejection_chains import NOBODY, Admission, ChainSlice, Stakes, new_chain, run_chains
from planner.engine.generators import new_generators
from planner.engine.incumbent import Incumbent
from planner.engine.objectives.base import typical
from planner.engine.objectives.max_admitted import MaxAdmitted
from planner.engine.occupancy import occupancy_of
from planner.graph.routes import Routes, is_left_out, repacked, with_space
from planner.runtime.compiled import Floats, Ints, Marks, ints

EJECTION = "ejection"  # as `stats.engine`


class EjectionParameters(NamedTuple):
    """How the cycles go. A temperature is a share of a typical service's weight."""

    first_slices: int = 12
    growth: float = 1.3  # of the slices, from one cycle to the next
    growing_cycles: int = 24
    first_temperatures: tuple[float, ...] = (0.04, 0.15, 0.45)  # in turn. Low ones suit links that hold many demands
    cooling: float = 0.15  # the last temperature of a cycle, as a share of its first
    hop_length: float = 1.2  # at 1, a route of the mean length is as dear as the least dense service is worth
    length_share: float = 0.2  # of a route's length, which counts against its weight


_PARAMETERS = EjectionParameters()


class EjectionAnnealing:
    """The search. `advance` may run in a thread of its own, and `report` runs between rounds."""

    def __init__(self, objective: MaxAdmitted, seed: int, start: Routes) -> None:
        problem = objective.problem
        self._objective = objective
        self._seed = seed
        self._service = problem.services.leader if problem.services.exist else np.arange(problem.demand_count)
        self._weight = problem.services.totals(objective.weight)
        self._best = start
        self._prices: Floats = np.zeros(problem.arc_count)
        self._found: Routes | None = None
        self._slices = self._cycles()

    def advance(self) -> None:
        """Work for one slice."""
        self._found = next(self._slices)

    def report(self, incumbent: Incumbent[Routes], prices: Floats) -> None:
        """Offer what the last slice found, and take the best solution and prices so far for the next cycle."""
        incumbent.offer(self._found, EJECTION)
        self._found = None
        self._best = incumbent.solution or self._best
        self._prices = prices

    def _cycles(self) -> Iterator[Routes | None]:
        for cycle in count():
            slices = int(_PARAMETERS.first_slices * _PARAMETERS.growth ** min(cycle, _PARAMETERS.growing_cycles))
            first = _PARAMETERS.first_temperatures[cycle % len(_PARAMETERS.first_temperatures)]
            yield from self._anneal(np.geomspace(first, first * _PARAMETERS.cooling, slices), self._seed + cycle)

    def _anneal(self, temperatures: Floats, seed: int) -> Iterator[Routes | None]:
        """Yield after a slice at each temperature: the routes if they are the best of this cycle, and else None."""
        objective, problem = self._objective, self._objective.problem
        routes = repacked(problem, self._best)
        unit = self._weight_of_a_hop(routes)
        generators = new_generators(problem, seed, self._prices / unit + _PARAMETERS.hop_length)
        rate = 1 / (_PARAMETERS.length_share * unit)
        worth = np.where(self._must_stay(routes), np.inf, self._weight * rate)
        stakes = Stakes(self._service, _next_of_service(self._service), self._weight, worth)
        chain = new_chain(problem.demand_count)
        admission = Admission(routes, occupancy_of(routes, problem.demands.bandwidth), stakes, chain)
        movable = np.unique(self._service[objective.members[worth[objective.members] > 0]])
        to_record = 0
        for temperature in temperatures * typical(self._weight[movable]) * rate:
            routes = with_space(problem, admission.routes)
            if routes is not admission.routes:
                admission = Admission(routes, occupancy_of(routes, problem.demands.bandwidth), stakes, chain)
            left_out = movable[is_left_out(routes)[movable]]
            if len(left_out):
                to_record -= run_chains(*generators, admission, ChainSlice(movable, left_out, temperature, to_record))
            yield routes if to_record < 0 else None
            to_record = max(to_record, 0)

    def _weight_of_a_hop(self, routes: Routes) -> float:
        """Return what a unit of bandwidth is worth on one arc, to the least dense service on a route of mean length."""
        problem = self._objective.problem
        is_placed, bandwidth = ~is_left_out(routes), problem.demands.bandwidth
        density = (self._weight / np.maximum(problem.services.totals(bandwidth), 1))[is_placed]
        least_density = float(density[density > 0].min()) if density.any() else 1.0
        mean_hops = max(1.0, float(self._objective.loads_of(routes).sum()) / max(1, int(bandwidth[is_placed].sum())))
        return least_density / mean_hops

    def _must_stay(self, routes: Routes) -> Marks:
        """Return, for each demand, whether its service is placed and counts for a priority that is settled."""
        settled = sum((weight for weight, _ in self._objective.allowances), ints(len(self._weight)))
        return (self._objective.problem.services.highest(settled) > 0) & ~is_left_out(routes)


def _next_of_service(service: Ints) -> Ints:
    """Return for each demand the next one of its service, or NOBODY."""
    order = service.argsort(kind="stable")
    goes_on = service[order[1:]] == service[order[:-1]]
    following = ints(len(service), NOBODY)
    following[order[:-1][goes_on]] = order[1:][goes_on]
    return following
