"""Exact repair of a design: CP-SAT reroutes some demands, over the links in use and a few that the relaxation likes.

That pays where a link carries so few demands that one neighbourhood can empty several links, and open others.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.algorithms.exact import method_of
from planner.engine.run import Run
from planner.expansion.cheapest import Cheapest
from planner.expansion.exact_root import Jobs
from planner.expansion.regimes import is_crowded
from planner.graph.routes import Routes, uses_of
from planner.models.formulations.routing import RoutingModel
from planner.models.program import Job
from planner.models.solvers.backend import deadline_of
from planner.models.solvers.proofs import EXACT_SOLVER
from planner.runtime.compiled import Floats, Marks


class RepairParameters(NamedTuple):
    """Where repairs are tried, how large they are, and for how long they go on."""

    most_arcs: int = 2_000  # of the network
    effort: float = 0.6  # on one neighbourhood, in CP-SAT's count of work
    first_demands: float = 25.0  # in a neighbourhood
    least_demands: float = 5.0
    growth: float = 1.4  # of a neighbourhood that was solved in time
    shrinking: float = 0.77  # of one that was not
    opening: float = 1.5  # the chance that an unused link is open, as a multiple of its use in the relaxation
    noise: float = 0.5  # on that use, where the least liked links are emptied
    memory: float = 0.8  # the weight of a kind's past in its rate of success
    least_rate: float = 0.15  # so that no kind is given up
    patience: int = 6  # failures in a row that end a turn
    patience_a_gain: int = 2  # more for each gain so far


_PARAMETERS = RepairParameters()
_REACH = 8  # hops over which the distance from a node is worked out
_LEAST_LENGTH = 0.3  # of a link, to which a random length of up to 1 is added


@dataclass
class _Kind:
    """A kind of neighbourhood. It frees the demands on the links that `ranks` puts lowest."""

    ranks: Callable[[Floats, Marks], Floats]  # from each link's use in the relaxation, and whether routes take it
    demands: float = _PARAMETERS.first_demands
    rate: float = 1.0  # of success, of late


class Repair:
    """Improves the cheapest routes. It chooses the kind and the size of each neighbourhood by what has paid."""

    def __init__(self, cheapest: Cheapest, seed: int) -> None:
        self._cheapest = cheapest
        self._objective = cheapest.objective
        self._problem = cheapest.objective.problem
        self._random = np.random.default_rng(seed % 2**63)
        self._kinds = [_Kind(self._by_liking), _Kind(self._by_distance_from_a_node)]
        self._gains = 0
        self._cost_given_up_at = np.inf

    def is_promising(self) -> bool:
        """Return whether the design suits repairs, and has changed since they last stopped paying."""
        cheapest, arc_count = self._cheapest, self._problem.arc_count
        if cheapest.best is None or cheapest.use is None or cheapest.cost >= self._cost_given_up_at:
            return False
        if arc_count > _PARAMETERS.most_arcs or not cheapest.curves.steps.any():
            return False
        return not is_crowded(self._problem, cheapest.best.routes)

    def turn(self, run: Run, most_tries: int) -> Jobs[None]:
        """Repair one neighbourhood after another, for as long as that pays."""
        failures = 0
        for _ in range(most_tries):
            self._cheapest.offer()
            routes, use = self._cheapest.incumbent.solution, self._cheapest.use
            if routes is None or use is None or self._cheapest.is_within_gap() or run.clock.stopped():
                return
            rates = np.array([max(kind.rate, _PARAMETERS.least_rate) for kind in self._kinds])
            kind = self._kinds[self._random.choice(len(rates), p=rates / rates.sum())]
            has_gained = yield from self._repair(routes, use, kind, run)
            kind.rate += (1 - _PARAMETERS.memory) * (has_gained - kind.rate)
            self._gains += has_gained
            failures = 0 if has_gained else failures + 1
            if failures >= _PARAMETERS.patience + _PARAMETERS.patience_a_gain * self._gains:
                self._cost_given_up_at = self._cheapest.cost
                return

    def _repair(self, routes: Routes, use: Floats, kind: _Kind, run: Run) -> Jobs[bool]:
        """Solve one neighbourhood, and adapt the size of its kind. Returns whether the cheapest routes came of it."""
        model = self._neighbourhood(routes, use, kind)
        job = Job(model.program.matrix(), EXACT_SOLVER, deadline_of(run.clock), _PARAMETERS.effort)
        answer = yield job._replace(hint=model.hint(routes), seed=run.options.seed)
        demands = kind.demands * (_PARAMETERS.growth if answer.status == "solved" else _PARAMETERS.shrinking)
        kind.demands = min(max(demands, _PARAMETERS.least_demands), len(self._objective.members))
        cost = self._cheapest.cost
        self._cheapest.consider(model.routes(answer), method_of(job.solver))
        return self._cheapest.cost < cost

    def _neighbourhood(self, routes: Routes, use: Floats, kind: _Kind) -> RoutingModel:
        """Return the model of a neighbourhood. Its bounds say nothing of the whole problem."""
        members, sides = self._objective.members, self._problem.arcs_per_link
        resources, owners = uses_of(routes, members)
        is_arc = resources < self._problem.arc_count
        links = resources[is_arc] // sides
        is_taken = np.isin(np.arange(len(use)), links)
        ranks = np.full(len(members), np.inf)
        np.minimum.at(ranks, owners[is_arc], kind.ranks(use, is_taken)[links])
        free = np.sort(members[ranks.argsort(kind="stable")[: int(kind.demands)]])
        is_installed = self._problem.graph.capacity[::sides] > 0
        is_open = is_taken | is_installed | (self._random.random(len(use)) < _PARAMETERS.opening * use)
        return RoutingModel(self._objective, free, routes, exact=True, is_open=is_open.repeat(sides))

    def _by_liking(self, use: Floats, is_taken: Marks) -> Floats:
        return use - _PARAMETERS.noise * self._random.random(len(use))

    def _by_distance_from_a_node(self, use: Floats, is_taken: Marks) -> Floats:
        """Return how far each link's nearer end is from a random node, along the links in use."""
        graph, sides = self._problem.graph, self._problem.arcs_per_link
        tail, head = graph.tail[::sides], graph.head[::sides]
        lengths = np.where(is_taken, _LEAST_LENGTH + self._random.random(len(use)), np.inf)
        distance = np.full(self._problem.node_count, np.inf)
        distance[self._random.integers(len(distance))] = 0
        for _ in range(_REACH):
            np.minimum.at(distance, head, distance[tail] + lengths)
            np.minimum.at(distance, tail, distance[head] + lengths)
        ranks: Floats = np.minimum(distance[tail], distance[head]) + _LEAST_LENGTH * self._random.random(len(use))
        return ranks
