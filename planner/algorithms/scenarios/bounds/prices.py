"""The Lagrangian bound under scenarios, from the first prices to the best.

Any subset of the failures gives a bound. So where a pass over all of them is slow, the ascent starts with none, goes on
with those that cut the dearest traffic, and comes to all of them last.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from planner.algorithms.scenarios.bounds.ascent import ScenarioAscent
from planner.algorithms.scenarios.bounds.cuts import CutPool
from planner.algorithms.scenarios.bounds.pricing import Pricing
from planner.algorithms.scenarios.bounds.traffic import failures_of, legs_of
from planner.algorithms.scenarios.bounds.written import by_case, proof_at, scenario_prices
from planner.engine.cheapest_routes import CheapestRoutes
from planner.engine.scenarios.solution import ScenarioIncumbent
from planner.graph.arrays import Arrays, resized
from planner.graph.widths import most_filling
from planner.problem.bound_proofs.scenarios import ScenarioPrices
from planner.runtime.clock import Clock
from planner.runtime.compiled import SLICE, Floats, Ints, ints


class PriceParameters(NamedTuple):
    """When the ascent takes in more failures, and when it has converged. Work counts the arcs looked at in a pass."""

    quick_work: int = 8_000_000
    most_entries: int = 4_000_000  # of failures × periods × arcs
    passes_a_bound: int = 4
    least_gain: float = 1e-4  # as a share of the bound
    least_gain_of_a_stage: float = 2e-3  # that has another after it
    patience: int = 10  # bounds without such a gain
    patience_of_a_stage: int = 2
    most_passes_of_a_stage: int = 16
    passes_to_ripen: int = 48  # after which little more is gained
    growth: int = 4  # of the failures, from one stage to the next
    steps_for_cuts: int = 6  # of the search for regions


_PARAMETERS = PriceParameters()
_SLICES_A_STEP = 6
_WORK_A_TURN = 20_000  # in Python
_METHOD = "prices"
_BY_WIDEST_PATHS = "islands"


def in_steps(slices: Iterable[None], work: Ints) -> Iterator[None]:
    """Yield after each few milliseconds of `slices`, which count what they do in `work`."""
    until = work[0] + _SLICES_A_STEP * SLICE
    for _ in slices:
        work[0] += _WORK_A_TURN
        if work[0] >= until:
            yield
            until = work[0] + _SLICES_A_STEP * SLICE


class PriceBound:
    """Raises an incumbent's bound. `ascent` is that of the present stage, and `work` counts what is done."""

    def __init__(self, incumbent: ScenarioIncumbent) -> None:
        self._incumbent = incumbent
        self._objective = objective = incumbent.objective
        self.legs = legs_of(objective.scenarios, objective.routing.members)
        self._failures = failures_of(objective.scenarios, self.legs)
        problem = objective.scenarios.problem
        entries = self.legs.profile.shape[1] * max(1, problem.arc_count)
        self._most_failures = min(len(self._failures.risk), _PARAMETERS.most_entries // entries)
        work = max(1, len(self.legs.target)) * (len(problem.graph.out.arc) + entries)
        self._quick_failures = max(1, _PARAMETERS.quick_work // work)
        is_quick = self._most_failures == len(self._failures.risk) <= self._quick_failures
        self._chosen = np.arange(self._most_failures) if is_quick else ints(0)
        self.work = ints(1)
        self.ascent = self._ascent_over(self._chosen, None)
        self._generators: CheapestRoutes | None = None

    @property
    def is_ripe(self) -> bool:
        """Whether the ascent has all the failures that it will get, and has come near its end."""
        return len(self._chosen) == self._most_failures and self.ascent.passes >= _PARAMETERS.passes_to_ripen

    @cached_property
    def cuts(self) -> CutPool:
        """The cut-sets that have been measured, in all failures that change some load."""
        return CutPool(self._objective.scenarios, self.legs, np.unique(self._failures.risk), self.work)

    def another_ascent(self) -> ScenarioAscent:
        """Return an ascent that starts from the best prices, and leaves this one as it is."""
        return self._ascent_over(self._chosen, self.ascent.prices)

    def slices(self, clock: Clock) -> Iterator[None]:
        """Raise the bound in every way that needs no solver. Yields after each slice."""
        if self._objective.routing.is_min_max:
            yield from self._prove_by_cuts()
            yield from self._prove_by_widest_paths(clock)
        yield from self.climb()

    def _prove_by_cuts(self) -> Iterator[None]:
        """Prove the utilization of the fullest cut-set that can be found. Yields after each slice."""
        capacity = self._objective.scenarios.problem.graph.capacity
        for steps in (0, _PARAMETERS.steps_for_cuts):
            yield from self.cuts.search(capacity.astype(np.float64), steps)
            if cut := self.cuts.fullest(capacity.astype(np.float64)):
                proof = partial(scenario_prices, self._objective, self.cuts.prices_of(cut))
                self._incumbent.certify(Fraction(cut.need, int(capacity[cut.arcs].sum())), _METHOD, proof)

    def climb(self) -> Iterator[None]:
        """Raise the bound until it has converged. Yields after each slice."""
        yield from self._climb_one_stage()
        while len(self._chosen) < self._most_failures and not self.ascent.has_run_away:
            self._take_more_failures()
            yield from self._climb_one_stage()

    def _prove_by_widest_paths(self, clock: Clock) -> Iterator[None]:
        """Prove the utilization that one demand causes alone, with nothing down or in a failure. Yields after each."""
        scenarios = self._objective.scenarios
        problem = scenarios.problem
        self._certify_alone(problem, self._objective.routing.members, None, clock)
        for risk, is_carried in zip(self._failures.risk.tolist(), self._failures.is_carried, strict=True):
            self.work[0] += len(self.legs.demand)
            yield
            capacity = problem.graph.capacity.copy()
            capacity[problem.network.arcs_running(risk)] = 0
            failure = str(scenarios.elements[risk])
            self._certify_alone(resized(problem, capacity), self.legs.demand[is_carried], failure, clock)

    def _certify(self, bound: float, prices: Floats, paid: Floats) -> None:
        """Hand over a bound with the prices behind it, which are of the present stage, and what each demand pays."""
        failures = self.ascent.pricing.failures
        self._incumbent.certify(bound, _METHOD, lambda: proof_at(self._objective, by_case(failures, prices), paid))

    def _certify_alone(self, arrays: Arrays, demands: Ints, failure: str | None, clock: Clock) -> None:
        """Hand over the utilization that one of `demands` causes alone, under the capacities of a failure."""
        level, demand = most_filling(arrays, demands, clock)
        if demand is not None:
            proof = partial(ScenarioPrices, demand=arrays.instance.demands[demand].id, failure=failure)
            self._incumbent.certify(level, _BY_WIDEST_PATHS, proof)

    def _ascent_over(self, chosen: Ints, start: Floats | None) -> ScenarioAscent:
        objective = self._objective
        pricing = Pricing(
            objective.scenarios, self.legs, self._failures.only(chosen), objective.routing.widest, self.work
        )
        return ScenarioAscent(objective, pricing, start)

    def _climb_one_stage(self) -> Iterator[None]:
        ascent, is_last = self.ascent, len(self._chosen) == self._most_failures
        least_gain = _PARAMETERS.least_gain if is_last else _PARAMETERS.least_gain_of_a_stage
        patience = _PARAMETERS.patience if is_last else _PARAMETERS.patience_of_a_stage
        last_gain = -1.0
        idle_bounds = 0
        next_with_constraints = 0  # as a number of passes
        while True:
            yield from ascent.evaluate()
            self._certify(ascent.bound, ascent.prices, ascent.paid_at_best)
            idle_bounds += 1
            if ascent.bound > last_gain * (1 + least_gain):
                last_gain = ascent.bound
                idle_bounds = 0
            is_overdue = not is_last and ascent.passes >= _PARAMETERS.most_passes_of_a_stage
            has_ended = idle_bounds >= patience or is_overdue or ascent.has_run_away
            if has_ended or ascent.passes >= next_with_constraints:
                yield from self._prove_with_constraints(ascent.prices)
                next_with_constraints = 2 * ascent.passes + 1
            if has_ended:
                return
            for _ in range(_PARAMETERS.passes_a_bound):
                yield from ascent.one_pass()

    def _take_more_failures(self) -> None:
        """Go on from the best prices, with the failures whose arcs carry the most worth."""
        risks, before = self._objective.scenarios.risks, self.ascent
        price = before.prices.sum(axis=(0, 1))
        worth = (price + (price.mean() or 1.0)) * before.load.max(axis=(0, 1))
        sums = np.append(0, worth[risks.arc].cumsum())
        score = np.diff(sums[risks.first_arc])[self._failures.risk]
        score[self._chosen] = -np.inf
        count = min(self._most_failures, max(self._quick_failures, _PARAMETERS.growth * len(self._chosen)))
        self._chosen = np.append(self._chosen, (-score).argsort(kind="stable")[: count - len(self._chosen)])
        start = np.zeros((1 + count, *before.prices.shape[1:]))
        start[: len(before.prices)] = before.prices
        self.ascent = self._ascent_over(self._chosen, start)

    def _prove_with_constraints(self, prices: Floats) -> Iterator[None]:
        """Let each demand pay what its own generator asks at these prices, where that is more than its legs pay."""
        scenarios, ascent = self._objective.scenarios, self.ascent
        problem, pricing, ways = scenarios.problem, ascent.pricing, scenarios.ways
        assert ways.constraints is not None
        route = np.where(scenarios.is_shared, scenarios.way_in_a_failure, np.arange(problem.demand_count))
        # A two-way demand's price is that of its peak, which tells nothing of its other periods.
        is_steady = (scenarios.bandwidths == problem.least_bandwidth[:, None]).all(axis=1)
        is_priced = ways.constraints.has_own[route] & (is_steady | ~problem.is_uneven)
        constrained = np.unique(self.legs.demand[is_priced[self.legs.demand]])
        if not len(constrained):
            return
        paid = np.zeros(problem.demand_count)
        yield from self._charge(constrained, route, prices[pricing.keeps_routes].sum(axis=0), paid)
        for failure in np.flatnonzero(pricing.failures.releases & prices[1:].any(axis=(1, 2))).tolist():
            around = prices[1 + failure].copy()
            around[:, problem.network.arcs_running(int(pricing.failures.risk[failure]))] = np.inf
            carried = np.intersect1d(constrained, self.legs.demand[pricing.failures.is_carried[failure]])
            yield from self._charge(carried, scenarios.way_in_a_failure, around, paid)
        yield from pricing.charge(prices)
        paid = np.maximum(ascent.paid(), paid)
        bound = ascent.bound_from(prices, paid)
        if bound < np.inf:
            self._certify(bound, prices, paid)

    def _charge(self, demands: Ints, way_of: Ints, prices: Floats, paid: Floats) -> Iterator[None]:
        """Add to `paid` the least price of each demand's way in each period, given prices by period and arc."""
        scenarios, widest = self._objective.scenarios, self._objective.routing.widest
        generators = self._generators = self._generators or CheapestRoutes(scenarios.ways, widest)
        problem, own = scenarios.problem, way_of[demands]
        amounts = np.where(problem.is_uneven[:, None], problem.demands.bandwidth[:, None], scenarios.bandwidths)[
            demands
        ]
        # Each demand's least traffic is there in all periods, and takes one way through the sum of their prices.
        least = amounts.min(axis=1)
        for lengths, amount in [(prices.sum(axis=0), least), *zip(prices, (amounts - least[:, None]).T, strict=True)]:
            if amount.any() and lengths[lengths < np.inf].any():
                for _ in generators.bound(generators.by_target(own[amount > 0]), np.where(widest > 0, lengths, np.inf)):
                    self.work[0] += SLICE
                    yield
                self.work[0] += SLICE // 2  # the last slice is cut short
                distance = generators.distance[own]
                paid[demands] += amount * np.where(distance < np.inf, distance, 0.0)
                yield
