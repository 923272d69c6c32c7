"""What a set of prices proves (Lagrangian relaxation).

Give each arc a price, and let each demand pay for its cheapest admissible route with capacities ignored. What the
demands pay, less what the capacities are worth, is a lower bound on the objective, whatever the prices. At the best
prices it equals the split LP over those routes. Every sum here is rounded toward the safe side.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from planner.algorithms.certificates.cuts import crosses
from planner.algorithms.certificates.metrics import lengths_of
from planner.engine.cheapest_routes import CheapestRoutes
from planner.engine.objectives.base import RoutingObjective
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.runner import run_slices
from planner.problem.plan import Cut, Metric, Proof
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints

_FLOAT_MARGIN = 1e-10


class Relaxation:
    """`bound` is the best that any prices have proven, and `prices` are those. `members` are the demands that pay."""

    def __init__(self, objective: RoutingObjective) -> None:
        problem = objective.problem
        self._objective = objective
        self._bandwidth = problem.demands.bandwidth.astype(np.float64)
        self._costs = objective.arc_costs
        self._unpriced = np.where(objective.widest > 0, self._costs, np.inf)
        self.cheapest = CheapestRoutes(problem, objective.widest)
        self.members = self.cheapest.by_target(objective.members[self._bandwidth[objective.members] > 0])
        self.bound = 0.0
        self.prices: Floats = np.zeros(problem.arc_count)

    def route(self, demands: Ints, prices: Floats) -> Iterator[None]:
        """Route some of the members at `prices`, and yield after each slice. `cheapest` then has their load."""
        return self.cheapest.route(demands, self._unpriced + prices)

    def value_of_routing(self, demands: Ints) -> float:
        """Return what the last routing of `demands` adds to the objective: its cost, and the worth that stays out."""
        cheapest = self.cheapest
        left_out = demands[cheapest.distance[demands] > cheapest.worth[demands]]
        return float(self._costs @ cheapest.load) + float(cheapest.worth[left_out] @ self._bandwidth[left_out])

    def evaluate(self, prices: Floats) -> Iterator[None]:
        """Work out the bound at `prices`, and keep it if it is the best. Yields after each slice."""
        yield from self.cheapest.bound(self.members, self._unpriced + prices)
        paid = self._payments(prices) * (1 - _FLOAT_MARGIN)
        capacity_worth = float(prices @ self._objective.usable) * (1 + _FLOAT_MARGIN)
        bound = self._objective.lagrangian_bound(paid, capacity_worth, self.cheapest.worth)
        if self.bound < bound < np.inf:
            self.bound = bound
            self.prices = prices.copy()

    def report(self, incumbent: RoutingIncumbent) -> None:
        """Give the incumbent the bound, with the prices as its proof."""
        incumbent.certify(self.bound, "prices", partial(self._objective.proof_at, self.prices))

    def _payments(self, prices: Floats) -> Floats:
        """Return the least that each demand pays, once its distance under `prices` is known."""
        return self._bandwidth * self.cheapest.distance


def bound_by_certificate(incumbent: RoutingIncumbent, proof: Proof | None, clock: Clock) -> None:
    """Certify the bound at the prices behind a cut or a metric. The ascent can miss those where other cuts are full."""
    objective = incumbent.objective
    problem = objective.problem
    if isinstance(proof, Cut):
        nodes = set(proof.nodes)
        inside = np.array([node.id in nodes for node in problem.instance.nodes])
        prices = crosses(problem, inside, problem.graph.tail, problem.graph.head).astype(np.float64)
    elif isinstance(proof, Metric):
        lengths = lengths_of(problem, proof)
        prices = lengths / (lengths.max(initial=0) or 1)
    else:
        return
    relaxation = Relaxation(objective)
    run_slices(relaxation.evaluate(np.minimum(prices, objective.highest_prices)), clock)
    relaxation.report(incumbent)
