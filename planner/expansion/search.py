"""The search for the cheapest expansion: annealing on one core, and the bound and then the models on another."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from planner.algorithms.cooling import CHEAPER, FIRST_SLICES, cycle_lengths, temperatures
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import Rounds, Turn, run_rounds, run_slices
from planner.expansion.annealing import Annealing
from planner.expansion.bounds.ascent import DesignAscent
from planner.expansion.cheapest import Cheapest
from planner.expansion.exact import ExactSearch
from planner.expansion.objective import MinExpansion
from planner.expansion.starts import bound_from_prices, routes_along, routes_within_installed
from planner.runtime.clock import Clock
from planner.runtime.randomness import seed_of_worker


class ExpansionParameters(NamedTuple):
    """How the search starts and ends."""

    hop_length: float = 0.01  # beside the prices of the first routes, as a share of a link's best rate
    share_for_prices: float = 0.2  # of the time
    share_for_a_proof: float = 0.1  # of the time, under ``--method mip``
    slices_for_a_proof: int = 30  # of a bound that a solver has already shown


_PARAMETERS = ExpansionParameters()
_OVERTIME_FOR_FIRST_ROUTES = 0.3  # seconds
_OVERTIME_FOR_THE_FIRST_PROOF = 0.1


class ExpansionSearch:
    """Improves an incumbent."""

    def __init__(self, incumbent: RoutingIncumbent, objective: MinExpansion, run: Run) -> None:
        self._incumbent = incumbent
        self._objective = objective
        self._run = run
        self._cheapest = Cheapest(incumbent, objective)
        self._curves = self._cheapest.curves
        self._exact = ExactSearch(self._cheapest, run)
        self._ascent: DesignAscent | None = None

    def search(self) -> None:
        """Search until the gap is closed, the models can add nothing, or the clock stops."""
        run = self._run
        self._find_first_routes()
        if run.options.method == "mip" and not self._cheapest.is_within_gap():
            self._climb_alone(run.for_share(_PARAMETERS.share_for_a_proof).clock)
            self._exact.solve()
        elif self._cheapest.best:
            run_rounds(self._rounds(), run, self._progress)
        self._cheapest.offer()
        self._exact.close_gap()
        self._climb_alone(run.clock)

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
        self._ascent = DesignAscent(objective, prices, run.options.seed)
        run_slices(self._ascent.prove_prices(), run.clock.overtime(_OVERTIME_FOR_THE_FIRST_PROOF))
        self._take_bound()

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
                if slices == FIRST_SLICES or not self._bound_turns():
                    self._turn_to_models(is_early=slices == FIRST_SLICES)
        finally:
            self._exact.finish()

    def _has_ended(self) -> bool:
        return self._cheapest.is_within_gap() or self._exact.has_solved

    def _turn_to_models(self, *, is_early: bool) -> None:
        if not self._has_ended():
            self._exact.start_next(is_early=is_early)

    def _cycle(self, searches: list[Annealing], slices: int) -> Rounds:
        """Cool down in so many rounds, or by the clock if they would not end in time."""
        for temperature in temperatures(self._curves.typical_step(), slices, self._run.clock):
            if self._has_ended():
                return
            bounding = self._bound_turns()
            working = searches[: max(1, len(searches) - self._exact.is_busy - len(bounding))]
            annealing = [partial(search.advance, temperature, self._cheapest.cost * CHEAPER) for search in working]
            yield [*annealing, *bounding]
            for search in working:
                self._cheapest.take(search.found, "negotiate")
            self._take_bound()
            self._exact.poll()
            if bounding and not self._bound_turns() and len(searches) > 1:
                self._turn_to_models(is_early=False)

    def _bound_turns(self) -> list[Turn]:
        """Return the turn of the ascent, unless it has converged or has no cost to aim at."""
        if self._ascent is None or self._ascent.converged or self._cheapest.best is None:
            return []
        return [partial(self._ascent.advance, self._cheapest.cost)]

    def _take_bound(self) -> None:
        ascent = self._ascent
        if ascent and ascent.certified:
            self._incumbent.certify(ascent.certified.bound, "prices", ascent.certified.proof)
        if ascent and ascent.converged and self._cheapest.use is None:
            self._cheapest.use = ascent.use

    def _climb_alone(self, clock: Clock) -> None:
        """Give the ascent a moment by itself, unless its proof already shows that the gap is closed."""

        def slices() -> Iterator[None]:
            while not self._cheapest.is_certified() and (turns := self._bound_turns()):
                turns[0]()
                self._take_bound()
                yield

        if not clock.stopped():
            run_slices(islice(slices(), _PARAMETERS.slices_for_a_proof), clock)
