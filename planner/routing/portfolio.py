"""``auto``: negotiation leads, while its prices are examined for a proof and FCRAIN searches beside it.

The engines advance in rounds of one slice each, and a round ends when all have. If that settles nothing in a moment,
exchanges work on the last of the overload, and exact models join in: they repair the neighbourhoods of overloaded
links, and try the whole of a small instance.
"""

from collections import Counter
from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from planner.algorithms.algorithm import Engine, Verdict
from planner.algorithms.certificates.prover import Prover
from planner.algorithms.fcrain.search import Fcrain
from planner.algorithms.negotiation import Negotiation
from planner.algorithms.swaps import exchanging
from planner.engine.board import Board
from planner.engine.goal import Goal
from planner.engine.run import Run
from planner.engine.strategy import DEFAULT
from planner.graph.arrays import Arrays
from planner.graph.routes import Routes, overload_of
from planner.problem.plan import Cut, Packing, Search

if TYPE_CHECKING:
    from planner.algorithms.lns import Repair

_ROUNDS_BEFORE_EXCHANGES = 30
_MOST_ROUNDS_CLOSING_IN = 500
_ROUNDS_BEFORE_MODELS = 200
_SOLO_SWEEPS = 20
_PATIENCE = 2  # further sets of prices to try for a cut, once there is a proof that is harder to read
_SMALL = 300  # demands; on more, FCRAIN seldom decides what the prices do not


class Portfolio(Engine):
    """Negotiations with different seeds, one a worker. Under ``auto`` FCRAIN takes turns too, and so may `models`."""

    def __init__(self, arrays: Arrays, run: Run, pool: Executor, start: Routes | None, *, models: bool) -> None:
        self._arrays, self._pool, self._clock = arrays, pool, run.clock
        self._seed, self._workers = run.options.seed, run.options.workers
        self._complete = run.options.method == "auto"
        self._negotiations = [Negotiation(arrays, self._seed, start=start)]
        self._fcrain: Fcrain | None = None
        self._repair: Repair | None = None
        self._round, self._repair_round = 0, _ROUNDS_BEFORE_MODELS if models else np.inf
        self._held: Verdict | None = None  # a proof, held back in the hope of a simpler one
        self._exchanged: Routes | None = None
        self._turns = self._with_exchanges(self._own_turns())

    def advance(self) -> Verdict | None:
        threads = self._workers - bool(self._repair and self._repair.busy)
        others = [self._pool.submit(negotiation.advance) for negotiation in self._negotiations[1:threads]]
        verdicts = [next(self._turns), *(other.result() for other in others)]
        if self._negotiations[0].sweeps >= _SOLO_SWEEPS:
            for number in range(len(self._negotiations), self._workers):
                self._negotiations.append(Negotiation(self._arrays, self._seed + (number << 32)))
            self._round += 1
        if verdict := next(filter(None, verdicts), None):
            return verdict
        return self._advance_models() if self._round >= self._repair_round and not self._held else None

    def close(self) -> None:
        if self._repair:
            self._repair.close()

    def _advance_models(self) -> Verdict | None:
        if self._repair is None:
            from planner.algorithms.lns import Repair

            goal = Goal("min-overload", self._arrays, np.arange(len(self._arrays.demands.source)))
            board = Board(goal, 0, self._clock)
            self._repair = Repair(board, None, self._clock, self._seed, alone=self._workers == 1, only_fit=True)
        board = self._repair.board
        board.offer(self.best(), "negotiate")
        self._repair.advance()
        if self._workers == 1:
            self._repair_round = self._round + 2 * self._repair.rounds_to_wait
        if board.impossible:
            return Verdict(board.prover, proof=Search(str(board.prover)))
        return Verdict(board.finder, routes=board.routes) if board.fits else None

    def best(self) -> Routes:
        lead = self._negotiations[0]
        started = [negotiation for negotiation in self._negotiations if negotiation.sweeps]
        found = [*(negotiation.best() for negotiation in started), *filter(None, [self._exchanged])]
        return min(found, key=overload_of, default=lead.routes)

    def counts(self) -> dict[str, int]:
        total: Counter[str] = Counter()
        for engine in filter(None, [*self._negotiations, self._fcrain]):
            total.update(engine.counts())
        return dict(total)

    def progress(self) -> str:
        return self._negotiations[0].progress()

    def cut_short(self, why: str) -> Verdict:
        return replace(self._held or Verdict(None), stopped=why)

    def _own_turns(self) -> Iterator[Verdict | None]:
        """The slices of the calling thread."""
        lead = self._negotiations[0]
        while not lead.sweeps:
            yield lead.advance()
        prover = Prover(self._arrays)
        while lead.sweeps < _SOLO_SWEEPS:
            # A plain shortage shows in the first prices.
            until = 2 * lead.sweeps
            for cut in filter(None, prover.cut(lead.congestion.take_prices(), None, 1)):
                yield Verdict("negotiate", proof=cut)
            while lead.sweeps < until:
                yield lead.advance()
        patience, turn, searching = _PATIENCE, 0, self._complete
        while patience or not self._held:
            for proof in prover.examine(lead.congestion.take_prices(), lead.routes.residual.clip(0)):
                if isinstance(proof, Cut | Packing):
                    yield Verdict("negotiate", proof=proof)
                elif proof:
                    self._held = Verdict("negotiate", proof=proof)
                yield lead.advance()
            patience -= self._held is not None
            turn += 1
            # Prices that have shown nothing so far are looked at less and less often.
            until = lead.sweeps + 8
            for _ in range(min(turn, 16)):
                yield lead.advance()
            while lead.sweeps < until:
                yield lead.advance()
            for _ in range(min(turn, 8) if len(self._arrays.demands.source) <= _SMALL else 1):
                if searching and not self._held:
                    self._fcrain = self._fcrain or Fcrain(self._arrays, DEFAULT)
                    verdict = self._fcrain.advance()
                    searching = verdict is None
                    if verdict and (verdict.routes or isinstance(verdict.proof, Cut)):
                        yield verdict
                    elif verdict and verdict.proof:
                        self._held = verdict
                    yield None
        yield self._held

    def _with_exchanges(self, turns: Iterator[Verdict | None]) -> Iterator[Verdict | None]:
        """`turns`, with breaks for exchanges: often while they do far better than negotiation, or else seldom."""
        lead, due = self._negotiations[0], _ROUNDS_BEFORE_EXCHANGES
        for verdict in turns:
            yield verdict
            if self._round >= due and not self._held:
                is_first = due == _ROUNDS_BEFORE_EXCHANGES
                self.is_closing_in |= is_first
                # A young negotiation is the best start: its prices still tell the full cuts from the rest.
                start = lead if is_first else Negotiation(self._arrays, self._seed + due)
                pays = 2 * (yield from self._exchange(start, due)) < overload_of(lead.best())
                self.is_closing_in = pays and self._round < _MOST_ROUNDS_CLOSING_IN
                due = self._round + (_ROUNDS_BEFORE_EXCHANGES // 3 if pays else 2 * self._round)

    def _exchange(self, start: Negotiation, due: int) -> Generator[Verdict | None, None, int]:
        """Returns the least overload that it reached."""
        while start.sweeps < 2 * _SOLO_SWEEPS:
            yield start.advance()
        best = start.best()
        for routes in exchanging(self._arrays, best, start.lengths, self._seed + due, patience=10 + due // 20):
            if routes:
                best, self._exchanged = routes, min(self._exchanged or routes, routes, key=overload_of)
            yield Verdict("negotiate", routes=routes) if routes and not overload_of(routes) else None
        return overload_of(best)
