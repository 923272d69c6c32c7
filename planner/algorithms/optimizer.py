"""``auto`` and ``negotiate`` on an objective: negotiation brings the value down while prices bring the bound up."""

import math

from planner.algorithms.admission_search import AdmissionSearch
from planner.algorithms.exact import PRECISION
from planner.algorithms.lagrangian_ascent import LagrangianAscent
from planner.algorithms.lns import LargeNeighbourhoodSearch
from planner.algorithms.min_max import MinMaxSearch
from planner.algorithms.price_annealing import PriceAnnealing
from planner.engine.objectives.max_admitted import MaxAdmitted
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import Rounds, Turn, in_a_row, run_rounds
from planner.runtime.randomness import seed_of_worker

_ROUNDS_BEFORE_MODELS = 40
_MOST_ROUNDS_FOR_PRICES_FIRST = 400  # the models wait for the ascent to converge, but no longer


class Optimizer:
    """One search a worker, and Lagrangian ascent. Under ``auto`` the exact models join in, and take a worker's core."""

    def __init__(self, incumbent: RoutingIncumbent, run: Run) -> None:
        self._incumbent = incumbent
        self._run = run
        self._ascent = LagrangianAscent(incumbent.objective)
        self._searches: list[MinMaxSearch | PriceAnnealing] = []
        self._models: LargeNeighbourhoodSearch | None = None
        self._round = 0
        self._round_for_models = _ROUNDS_BEFORE_MODELS if run.options.method == "auto" else math.inf

    def optimize(self, most_rounds: float = math.inf) -> str | None:
        """Improve the incumbent. Returns why the search stopped, unless it closed the gap."""
        why = run_rounds(self._rounds(), self._run, self._incumbent.progress, most_rounds)
        return None if self._incumbent.is_closed else why or PRECISION

    def counts(self) -> dict[str, int]:
        """Return the counters, under their names in `Stats`."""
        counts = {"sweeps": sum(search.negotiation.sweeps for search in self._searches)}
        if self._models:
            counts["repairs"] = self._models.repairs
        return counts

    def _rounds(self) -> Rounds:
        incumbent, relaxation = self._incumbent, self._ascent.relaxation
        try:
            while not (incumbent.is_closed or (self._models and self._models.is_optimal)):
                searches = self._searches_for_this_round()
                turns: list[Turn] = [search.advance for search in searches]
                if not self._ascent.converged:
                    turns.append(self._ascent.advance)
                yield turns if self._free_workers() > 1 else [in_a_row(turns)]
                relaxation.report(incumbent)
                for search in searches:
                    search.report(incumbent, relaxation.prices)
                self._round += 1
                if self._round >= self._round_for_models and not incumbent.is_closed:
                    self._advance_models()
        finally:
            if self._models:
                self._models.close()

    def _free_workers(self) -> int:
        models_are_busy = self._models is not None and self._models.is_busy
        return max(1, self._run.options.workers - models_are_busy)

    def _searches_for_this_round(self) -> list[MinMaxSearch | PriceAnnealing]:
        """Return one search for each worker that neither the ascent nor the models take, and at least one."""
        wanted = max(1, self._free_workers() - (not self._ascent.converged))
        for worker in range(len(self._searches), wanted):
            self._searches.append(self._new_search(seed_of_worker(self._run.options.seed, worker)))
        return self._searches[:wanted]

    def _new_search(self, seed: int) -> MinMaxSearch | PriceAnnealing:
        objective, start = self._incumbent.objective, self._incumbent.solution
        if objective.is_min_max:
            return MinMaxSearch(objective, seed)
        if isinstance(objective, MaxAdmitted) and start is not None and self._run.options.method == "auto":
            return AdmissionSearch(objective, seed, start)
        return PriceAnnealing(objective, seed, start)

    def _advance_models(self) -> None:
        if self._models is None:
            if not self._ascent.converged and self._round <= _MOST_ROUNDS_FOR_PRICES_FIRST:
                return
            self._models = LargeNeighbourhoodSearch(self._incumbent, self._run, self._ascent)
        self._models.advance()
        if self._run.options.workers == 1:
            self._round_for_models = self._round + self._models.rounds_to_wait
