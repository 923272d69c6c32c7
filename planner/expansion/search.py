"""The search for the cheapest expansion: annealing on one core, and a MIP on another."""

from functools import partial
from typing import NamedTuple

from planner.algorithms.cooling import CHEAPER, FIRST_SLICES, cycle_lengths, temperatures
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.expansion.annealing import Annealing
from planner.expansion.cheapest import Cheapest
from planner.expansion.exact import ExactSearch
from planner.expansion.objective import MinExpansion
from planner.expansion.starts import bound_from_prices, routes_along, routes_within_installed
from planner.runtime.randomness import seed_of_worker


class ExpansionParameters(NamedTuple):
    """How the search starts."""

    hop_length: float = 0.01  # beside the prices of the first routes, as a share of a link's best rate
    share_for_prices: float = 0.2  # of the time


_PARAMETERS = ExpansionParameters()
_OVERTIME_FOR_FIRST_ROUTES = 0.3  # seconds


class ExpansionSearch:
    """Improves an incumbent."""

    def __init__(self, incumbent: RoutingIncumbent, objective: MinExpansion, run: Run) -> None:
        self._incumbent = incumbent
        self._objective = objective
        self._run = run
        self._cheapest = Cheapest(incumbent, objective)
        self._curves = self._cheapest.curves
        self._exact = ExactSearch(self._cheapest, run)

    def search(self) -> None:
        """Search until the gap is closed, the models can add nothing, or the clock stops."""
        self._find_first_routes()
        if self._run.options.method == "mip" and not self._cheapest.is_within_gap():
            self._exact.solve()
        elif self._cheapest.best:
            run_rounds(self._rounds(), self._run, self._progress)
        self._cheapest.offer()
        self._exact.close_gap()

    def _find_first_routes(self) -> None:
        objective, run, cheapest = self._objective, self._run, self._cheapest
        if run.options.method != "mip" and objective.problem.graph.capacity.any():
            for routes in routes_within_installed(objective, run):
                cheapest.consider(routes, "negotiate")
                if cheapest.is_within_gap():
                    break
        if cheapest.is_within_gap():
            return
        bound, prices = bound_from_prices(objective, run.for_share(_PARAMETERS.share_for_prices).clock)
        self._incumbent.prove(bound, "prices")
        hops = _PARAMETERS.hop_length * self._curves.rates.repeat(objective.problem.arcs_per_link)
        clock = run.clock.overtime(_OVERTIME_FOR_FIRST_ROUTES)
        cheapest.consider(routes_along(objective, objective.arc_costs + prices + hops, clock), "negotiate")

    def _progress(self) -> str:
        return f"the cheapest so far costs {self._cheapest.cost:,.6g}, the bound is {float(self._incumbent.bound):,.6g}"

    def _rounds(self) -> Rounds:
        """Yield cycles of growing length, each from the cheapest routes."""
        options = self._run.options
        searches: list[Annealing] = []
        try:
            for slices in cycle_lengths():
                if self._cheapest.best is None or self._has_ended():
                    return
                start = self._cheapest.best.routes
                for search in searches:
                    search.restart(start)
                for worker in range(len(searches), options.workers):
                    seed = seed_of_worker(options.seed, worker)
                    searches.append(Annealing(self._objective, self._curves.new_ledger(), start, seed))
                yield from self._cycle(searches, slices)
                if not self._has_ended():
                    self._exact.start_next(is_early=slices == FIRST_SLICES)
        finally:
            self._exact.finish()

    def _has_ended(self) -> bool:
        return self._cheapest.is_within_gap() or self._exact.has_solved

    def _cycle(self, searches: list[Annealing], slices: int) -> Rounds:
        """Cool down in so many rounds, or by the clock if they would not end in time."""
        for temperature in temperatures(self._curves.typical_step(), slices, self._run.clock):
            if self._has_ended():
                return
            working = searches[: len(searches) - self._exact.is_busy]
            yield [partial(search.advance, temperature, self._cheapest.cost * CHEAPER) for search in working]
            for search in working:
                self._cheapest.take(search.found, "negotiate")
            self._exact.poll()
