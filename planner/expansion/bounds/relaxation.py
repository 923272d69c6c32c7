"""The bound that follows from prices, potentials and the multipliers of cut-sets, and its subgradient."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.engine.cheapest_routes import CheapestRoutes
from planner.engine.problem import Problem
from planner.expansion.bounds.inequalities import Inequalities
from planner.expansion.bounds.knapsack import new_knapsack
from planner.expansion.bounds.link_choices import Choices, Climbers, LinkSpace, Multipliers, choose
from planner.expansion.bounds.offers import Offers
from planner.expansion.bounds.price_caps import PriceCaps
from planner.expansion.objective import MinExpansion
from planner.graph.paths import new_scratch, shortest_from
from planner.runtime.compiled import SLICE, Floats, Ints, Marks

_FLOAT_MARGIN = 1e-10  # as a share of all that is added up
_WORK_AN_ENTRY = 4  # for one demand on one arc, or for one offer


class Parts(NamedTuple):
    """The three parts of a vector of multipliers, or of a subgradient."""

    prices: Floats  # by arc
    cut_sets: Floats  # by place
    potentials: Floats  # by node and climbing demand


class DesignRelaxation:
    """The `climbing` demands have potentials, and the others pay prices along the routes of their generators.

    After `evaluate`, `value` is the bound, `subgradient` says how it changes, and `amounts` what the links have bought.
    """

    def __init__(self, objective: MinExpansion, offers: Offers, inequalities: Inequalities, climbing: Ints) -> None:
        problem = objective.problem.without_pins()
        self.problem = problem
        self.inequalities = inequalities
        self.climbing = climbing
        self._offers = offers
        self._caps = PriceCaps(objective, offers)
        self._routing = objective.arc_costs
        self._unpriced = np.where(objective.widest > 0, self._routing, np.inf)
        self.cheapest = CheapestRoutes(problem, objective.widest)
        self._paying = self.cheapest.by_target(np.setdiff1d(np.flatnonzero(problem.demands.bandwidth), climbing))
        bandwidth = problem.demands.bandwidth[climbing]
        self._climbers = Climbers(bandwidth, _barred(problem, climbing, objective.widest), self._routing)
        knapsacks = new_knapsack(len(climbing)), new_knapsack(len(climbing))
        self._space = LinkSpace(knapsacks, np.zeros(len(climbing)), np.zeros(len(offers.size)))
        link_count = len(offers.setup)
        entries = problem.arc_count * len(climbing) + len(offers.size)
        self._work_a_link = 1 + _WORK_AN_ENTRY * entries // link_count
        self._batches = np.array_split(np.arange(link_count), 1 + _WORK_AN_ENTRY * entries // (SLICE // 2))
        self.value = 0.0
        self.amounts = np.zeros(len(offers.size))
        self.subgradient = self.zeros()
        self._to_arrive = np.zeros((problem.node_count, len(climbing)))
        each, paths = np.arange(len(climbing)), problem.path_counts[climbing]
        self._to_arrive[problem.demands.target[climbing], each] += paths
        self._to_arrive[problem.demands.source[climbing], each] -= paths

    def zeros(self) -> Floats:
        """Return a vector with a 0 for each multiplier."""
        potentials = self.problem.node_count * len(self.climbing)
        return np.zeros(self.problem.arc_count + len(self.inequalities.places) + potentials)

    def parts_of(self, vector: Floats) -> Parts:
        """Return views of the parts of such a vector."""
        arcs = self.problem.arc_count
        end = arcs + len(self.inequalities.places)
        return Parts(vector[:arcs], vector[arcs:end], vector[end:].reshape(self._to_arrive.shape))

    @property
    def has_paying_demands(self) -> bool:
        return len(self._paying) > 0

    def start_from(self, prices: Floats, of_cut_sets: Floats) -> Floats:
        """Return multipliers under which each climbing demand pays what its shortest path costs at `prices`."""
        vector = self.zeros()
        start, demands = self.parts_of(vector), self.problem.demands
        start.prices[:] = prices if self.has_paying_demands else 0.0
        start.cut_sets[:] = of_cut_sets
        scratch = new_scratch(self.problem.graph)
        sources = demands.source[self.climbing]
        for source in np.unique(sources).tolist():
            shortest_from(self.problem.graph.out, self._unpriced + prices, source, scratch)
            own = self.climbing[sources == source]
            distances = np.minimum(scratch.label[:, np.newaxis], scratch.label[demands.target[own]])
            start.potentials[:, sources == source] = distances * demands.bandwidth[own]
        return vector

    def capped(self, vector: Floats) -> Floats:
        """Return a copy of some multipliers with the prices that `evaluate` takes."""
        capped = vector.copy()
        given = self.parts_of(capped)
        given.prices[:] = self._caps.capped(given.prices, self._costs_under(given))
        return capped

    def evaluate(self, vector: Floats, *, as_proof: bool = False) -> Iterator[None]:
        """Work out the bound, and yield after each slice.

        `as_proof`, it is a true lower bound, with no use for the subgradient. Otherwise a route that a heuristic has
        found counts as the cheapest.
        """
        given, change = self.parts_of(vector), self.parts_of(self.subgradient)
        costs = self._costs_under(given)
        if not as_proof:
            given = given._replace(prices=self._caps.capped(given.prices, costs))
        search = self.cheapest.bound if as_proof else self.cheapest.route
        yield from search(self._paying, self._unpriced + given.prices)
        choices = self._no_choices()
        multipliers = Multipliers(given.prices, given.potentials, costs)
        for links in self._batches:
            choose(self.problem.graph, self._offers, self._climbers, multipliers, self._space, choices, links)
            self.cheapest.work[0] += len(links) * self._work_a_link
            yield
        change.prices[:] = self.cheapest.load - choices.spare if self.has_paying_demands else 0.0
        self._caps.buy_for(change.prices, self.amounts)
        change.cut_sets[:] = self.inequalities.shortfalls(self.amounts)
        np.subtract(self._to_arrive, choices.arrivals, out=change.potentials)
        paid = float(self.problem.demands.bandwidth[self._paying] @ self.cheapest.distance[self._paying])
        paid += float((given.potentials * self._to_arrive).sum() + given.cut_sets @ self.inequalities.parts)
        self.value = paid + float(choices.net_cost.sum())
        if as_proof:
            self.value -= _FLOAT_MARGIN * (abs(paid) + float(np.abs(choices.net_cost).sum()))

    def _costs_under(self, given: Parts) -> Floats:
        return self._offers.cost - self.inequalities.rebates(given.cut_sets)

    def _no_choices(self) -> Choices:
        offers, problem = self._offers, self.problem
        self.amounts[:] = 0.0
        return Choices(
            net_cost=np.zeros(len(offers.setup)),
            amount=self.amounts,
            spare=np.zeros(problem.arc_count),
            arrivals=np.zeros(self._to_arrive.shape),
        )


def _barred(problem: Problem, demands: Ints, widest: Ints) -> Marks:
    """Return for each arc and each of `demands` whether a filter closes it, or it can never be wide enough."""
    is_barred: Marks = widest[:, np.newaxis] < problem.demands.bandwidth[demands]
    if problem.constraints is not None:
        rules = problem.constraints.rules
        for position, row in enumerate(rules.rule["filter"][demands].tolist()):
            is_barred[rules.closed[rules.first_closed[row] : rules.first_closed[row + 1]], position] = True
    return is_barred
