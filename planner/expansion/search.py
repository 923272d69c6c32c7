"""The search for the cheapest expansion: annealing on one core, and the bound and then the models on another."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

from planner.algorithms.cooling import FIRST_SLICES, cycle_lengths
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import Rounds, Turn, run_rounds, run_slices
from planner.expansion.bounds.ascent import DesignAscent
from planner.expansion.cheapest import Cheapest, Priced
from planner.expansion.cycles import Cycles
from planner.expansion.exact import ExactSearch
from planner.expansion.objective import MinExpansion
from planner.expansion.starts import bound_from_prices, routes_along, routes_within_installed
from planner.runtime.clock import Clock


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
            run_rounds(self._rounds(self._cheapest.best), run, self._progress)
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
        hops = _PARAMETERS.hop_length * self._curves.rates.repeat(objective.problem.arcs_per_link)
        clock = run.clock.overtime(_OVERTIME_FOR_FIRST_ROUTES)
        cheapest.consider(routes_along(objective, objective.arc_costs + prices + hops, clock), "negotiate")
        self._ascent = DesignAscent(objective, prices, run.options.seed)
        run_slices(self._ascent.prove_prices(), run.clock.overtime(_OVERTIME_FOR_THE_FIRST_PROOF))
        self._take_bound()
        # The ascent frees pinned demands, and on a very large network it may have had no time.
        if self._ascent.certified is None or objective.problem.is_pinned.any():
            self._incumbent.prove(bound, "prices")

    def _progress(self) -> str:
        return f"the cheapest so far costs {self._cheapest.cost:,.6g}, the bound is {float(self._incumbent.bound):,.6g}"

    def _rounds(self, start: Priced) -> Rounds:
        """Yield rounds until the search has ended. The solvers are offered a turn at growing intervals."""
        options = self._run.options
        cycles = Cycles(self._cheapest, start, options.workers, options.seed, self._run.clock)
        try:
            for rounds in cycle_lengths():
                for _ in range(rounds):
                    if self._has_ended():
                        return
                    yield from self._round(cycles)
                if rounds == FIRST_SLICES or not self._bound_turns():
                    self._turn_to_models(is_early=rounds == FIRST_SLICES)
        finally:
            self._exact.finish()

    def _round(self, cycles: Cycles) -> Rounds:
        """Yield one round. The annealings have the cores that the bound and the solvers leave, and one at least."""
        bounding = self._bound_turns()
        workers = self._run.options.workers
        yield [*cycles.turns(max(1, workers - self._exact.is_busy - len(bounding))), *bounding]
        cycles.hand_in()
        self._take_bound()
        self._exact.poll()
        if bounding and not self._bound_turns() and workers > 1:
            self._turn_to_models(is_early=False)

    def _has_ended(self) -> bool:
        return self._cheapest.is_within_gap() or self._exact.has_solved

    def _turn_to_models(self, *, is_early: bool) -> None:
        if not self._has_ended():
            self._exact.start_next(is_early=is_early)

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
