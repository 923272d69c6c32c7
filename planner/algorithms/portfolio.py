"""``auto`` and ``negotiate`` on a fit: negotiation leads, while its prices are examined for a proof.

If that settles nothing in a moment, swaps work on the last of the overload. Under ``auto`` FCRAIN takes turns too, and
exact models join in: they repair the neighbourhoods of overloaded links, and try the whole of a small instance.
"""

import math
from collections import Counter
from collections.abc import Generator, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from planner.algorithms.algorithm import Algorithm, Verdict
from planner.algorithms.certificates.prover import Prover
from planner.algorithms.fcrain.clusters import ClusterSearch
from planner.algorithms.fcrain.search import Fcrain
from planner.algorithms.lns import LargeNeighbourhoodSearch
from planner.algorithms.negotiation import Negotiation
from planner.algorithms.swaps import swapping
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.fit import Fit
from planner.engine.objectives.min_overload import MinViolation
from planner.engine.problem import Problem
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import INCOMPLETE, Rounds
from planner.engine.strategy import DEFAULT
from planner.graph.routes import Routes, is_a_fit, overload_of
from planner.problem.plan import Cut, Metric, Search
from planner.runtime.randomness import seed_of_worker

Slices = Iterator[Verdict | None]


class PortfolioParameters(NamedTuple):
    """When each algorithm gets its turns."""

    solo_sweeps: int = 20  # of the lead negotiation, before anything else starts and rounds are counted
    sweeps_between_proofs: int = 8
    most_slices_between_proofs: int = 16
    tries_for_a_simpler_proof: int = 2  # once there is one that is harder to read than a cut
    most_fcrain_slices: int = 8  # in a row
    few_demands: int = 300  # on more, FCRAIN seldom decides what the prices do not
    most_for_clusters: int = 2_000  # demands × arcs, since that search runs in Python
    rounds_before_swaps: int = 30
    rounds_between_swaps: int = 10  # while they pay
    sweeps_before_swaps: int = 40
    least_swap_patience: int = 10  # slices
    rounds_a_swap_patience: int = 20
    most_rounds_closing_in: int = 500
    rounds_before_models: int = 200


_PARAMETERS = PortfolioParameters()


class Portfolio(Algorithm):
    """Negotiations with different seeds, one a worker. The first shares its thread with the other algorithms.

    With `most_rounds` it is a short try, in which the models take no part. Rounds in which swaps close in on a fit do
    not count.
    """

    def __init__(self, problem: Problem, run: Run, start: Routes | None, most_rounds: float = math.inf) -> None:
        self._problem = problem
        self._run = run
        self._is_auto = run.options.method == "auto"
        self._lead = Negotiation(problem, run.options.seed, start=start)
        self._negotiations = [self._lead]
        self._backtracking: Algorithm | None = None
        self._can_backtrack = self._is_auto
        self._models: LargeNeighbourhoodSearch | None = None
        self._round = 0
        self._rounds_left = most_rounds
        self._round_for_models = math.inf
        if self._is_auto and most_rounds == math.inf:
            self._round_for_models = _PARAMETERS.rounds_before_models
        self._is_closing_in = False
        self._held: Verdict | None = None  # a proof, held back in the hope of a simpler one
        self._swapped: Routes | None = None
        self._slices = self._with_swaps(self._negotiate_and_prove())

    def advance(self) -> Verdict | None:
        return next(self._slices)

    def rounds(self) -> Rounds:
        try:
            while self._verdict is None:
                models_are_busy = self._models is not None and self._models.is_busy
                others = self._negotiations[1 : self._run.options.workers - models_are_busy]
                verdicts: list[Verdict | None] = [None] * len(others)
                yield [self.take_turn, *(partial(_advance, other, verdicts, at) for at, other in enumerate(others))]
                self._verdict = self._verdict or next(filter(None, verdicts), None) or self._end_round()
        finally:
            if self._models:
                self._models.close()

    def best(self) -> Routes:
        found = [negotiation.best() for negotiation in self._negotiations if negotiation.sweeps]
        if self._swapped:
            found.append(self._swapped)
        return min(found, key=overload_of, default=self._lead.routes)

    def counts(self) -> dict[str, int]:
        total: Counter[str] = Counter()
        for algorithm in filter(None, [*self._negotiations, self._backtracking]):
            total.update(algorithm.counts())
        return dict(total)

    def progress(self) -> str:
        return self._lead.progress()

    def cut_short(self, why: str) -> Verdict:
        return replace(self._held or Verdict(None), stopped=why)

    def _end_round(self) -> Verdict | None:
        """Start the other workers and the models when they are due. Returns any verdict of the models."""
        if self._lead.sweeps >= _PARAMETERS.solo_sweeps:
            self._round += 1
            for worker in range(len(self._negotiations), self._run.options.workers):
                self._negotiations.append(self._new_negotiation(seed_of_worker(self._run.options.seed, worker)))
        self._rounds_left -= not self._is_closing_in
        if self._rounds_left <= 0:
            return self.cut_short(INCOMPLETE)
        if self._round >= self._round_for_models and not self._held:
            return self._advance_models()
        return None

    def _new_negotiation(self, seed: int) -> Negotiation:
        return Negotiation(self._problem, seed, start=self._problem.old_routes)

    def _advance_models(self) -> Verdict | None:
        if self._models is None:
            everyone = np.arange(self._problem.demand_count)
            incumbent = RoutingIncumbent(MinViolation(self._problem, everyone), 0, self._run.clock)
            self._models = LargeNeighbourhoodSearch(incumbent, self._run, whole=Fit(self._problem, everyone))
        incumbent = self._models.incumbent
        incumbent.offer(self.best(), "negotiate")
        self._models.advance()
        if self._run.options.workers == 1:
            self._round_for_models = self._round + 2 * self._models.rounds_to_wait
        if incumbent.has_no_solution:
            return Verdict(incumbent.prover, proof=Search(str(incumbent.prover)))
        return Verdict(incumbent.finder, routes=incumbent.solution) if incumbent.fits else None

    def _negotiate_and_prove(self) -> Slices:
        """Yield the slices of the first worker, apart from swaps."""
        lead = self._lead
        yield from self._negotiate_until(1)
        prover = Prover(self._problem)
        while lead.sweeps < _PARAMETERS.solo_sweeps:
            # A plain shortage shows in the first prices.
            twice_as_many = 2 * lead.sweeps
            for cut in filter(None, prover.cut(lead.take_prices(), None, 1)):
                yield Verdict("negotiate", proof=cut)
            yield from self._negotiate_until(twice_as_many)
        tries_left = _PARAMETERS.tries_for_a_simpler_proof
        examinations = 0
        while tries_left:
            yield from self._examine_prices(prover)
            tries_left -= self._held is not None
            examinations += 1
            # Prices that have shown nothing so far are looked at less and less often.
            next_sweep = lead.sweeps + _PARAMETERS.sweeps_between_proofs
            for _ in range(min(examinations, _PARAMETERS.most_slices_between_proofs)):
                yield lead.advance()
            yield from self._negotiate_until(next_sweep)
            is_small = self._problem.demand_count <= _PARAMETERS.few_demands
            yield from self._backtrack(min(examinations, _PARAMETERS.most_fcrain_slices) if is_small else 1)
        yield self._held

    def _negotiate_until(self, sweeps: int) -> Slices:
        while self._lead.sweeps < sweeps:
            yield self._lead.advance()

    def _examine_prices(self, prover: Prover) -> Slices:
        """Look for a proof along the lead's prices, with a slice of negotiation after each of the prover's."""
        for proof in prover.examine(self._lead.take_prices(), self._lead.routes.residual.copy()):
            # Where constraints are needed for a metric, no cut can be short.
            is_plain_metric = isinstance(proof, Metric) and not proof.constrained
            if is_plain_metric:
                self._held = Verdict("negotiate", proof=proof)
            elif proof:
                yield Verdict("negotiate", proof=proof)
            yield self._lead.advance()

    def _backtrack(self, slices: int) -> Slices:
        """Give FCRAIN its slices, until it has ended."""
        for _ in range(slices):
            if not self._can_backtrack or self._held:
                return
            self._backtracking = self._backtracking or self._new_backtracking()
            if self._backtracking is None:
                return
            verdict = self._backtracking.advance()
            self._can_backtrack = verdict is None
            if verdict and (verdict.routes or isinstance(verdict.proof, Cut)):
                yield verdict
            elif verdict and verdict.proof:
                self._held = verdict
            yield None

    def _new_backtracking(self) -> Algorithm | None:
        problem = self._problem
        if problem.constraints is None:
            return Fcrain(problem, DEFAULT)
        if problem.demand_count * problem.arc_count <= _PARAMETERS.most_for_clusters:
            return ClusterSearch(problem, self._run.options.clusters)
        return None

    def _with_swaps(self, slices: Slices) -> Slices:
        """Yield `slices`, with breaks for swaps: often while they do far better than negotiation, or else seldom."""
        due = _PARAMETERS.rounds_before_swaps
        for verdict in slices:
            yield verdict
            if self._round < due or self._held:
                continue
            is_first = due == _PARAMETERS.rounds_before_swaps
            self._is_closing_in |= is_first
            # A young negotiation is the best start: its prices still tell the full cuts from the rest.
            young = self._lead if is_first else self._new_negotiation(self._run.options.seed + due)
            overload = yield from self._swap(young, due)
            pays = 2 * overload < overload_of(self._lead.best())
            self._is_closing_in = pays and self._round < _PARAMETERS.most_rounds_closing_in
            due = self._round + (_PARAMETERS.rounds_between_swaps if pays else 2 * self._round)

    def _swap(self, negotiation: Negotiation, due: int) -> Generator[Verdict | None, None, int]:
        """Swap from a negotiation's best routes. Returns the least overload that was reached."""
        while negotiation.sweeps < _PARAMETERS.sweeps_before_swaps:
            yield negotiation.advance()
        best = negotiation.best()
        terms = NegotiationTerms(np.arange(self._problem.demand_count), floor=negotiation.lengths)
        patience = _PARAMETERS.least_swap_patience + due // _PARAMETERS.rounds_a_swap_patience
        for routes in swapping(self._problem, best, terms, self._run.options.seed + due, patience=patience):
            if routes:
                best = routes
                self._swapped = min(self._swapped or routes, routes, key=overload_of)
            yield Verdict("negotiate", routes=routes) if routes and is_a_fit(routes) else None
        return overload_of(best)


def _advance(negotiation: Negotiation, verdicts: list[Verdict | None], worker: int) -> None:
    verdicts[worker] = negotiation.advance()
