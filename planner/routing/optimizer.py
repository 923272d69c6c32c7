"""``auto`` and ``negotiate`` on an objective: negotiation brings the loss down while prices bring the bound up."""

import math
from concurrent.futures import Executor
from typing import TYPE_CHECKING

from planner.algorithms.lagrangian_ascent import Ascent
from planner.algorithms.min_max import Levelling
from planner.algorithms.price_annealing import Cooling
from planner.engine.board import Board
from planner.engine.run import Run

if TYPE_CHECKING:
    from planner.algorithms.lns import Repair

_ROUNDS_BEFORE_MODELS = 40


class Optimizer:
    """Advances the engines in rounds of one slice each. Between rounds, they read and write the board."""

    def __init__(self, board: Board, run: Run, pool: Executor) -> None:
        self._board, self._options, self._pool, self._clock = board, run.options, pool, run.clock
        self._tell = run.tell
        self._ascent, self._searches = Ascent(board.goal), [self._search(0)]
        self._repair: Repair | None = None
        self._round, self._repair_round = 0, _ROUNDS_BEFORE_MODELS

    def run(self, rounds: float = math.inf) -> str | None:
        """Returns why it stopped, unless it closed the gap."""
        why = None
        try:
            while not self._board.closed:
                self._advance()
                if why := self._clock.stopped() or ("incomplete" if self._round >= rounds else None):
                    break
                if self._repair and self._repair.optimal:
                    why = "precision"
                    break
                self._tell(self._board.progress)
        finally:
            if self._repair:
                self._repair.close()
        return None if self._board.closed else why

    def counts(self) -> dict[str, int]:
        counts = {"sweeps": sum(search.negotiation.sweeps for search in self._searches)}
        return counts | {"repairs": self._repair.repairs} if self._repair else counts

    def _search(self, number: int) -> Levelling | Cooling:
        goal, seed = self._board.goal, self._options.seed + (number << 32)
        return Levelling(goal, seed) if goal.name == "min-utilization" else Cooling(goal, seed, self._board.routes)

    def _advance(self) -> None:
        board, ascent = self._board, self._ascent
        threads = max(1, self._options.workers - bool(self._repair and self._repair.busy))
        wanted = max(1, threads - (not ascent.converged))
        self._searches += map(self._search, range(len(self._searches), wanted))
        slices = [search.advance for search in self._searches[:wanted]] + [ascent.advance] * (not ascent.converged)
        others = [self._pool.submit(work) for work in slices[1:threads]]
        for work in slices[:1] + slices[threads:]:
            work()
        for other in others:
            other.result()
        board.prices = ascent.relaxation.prices
        board.prove(ascent.relaxation.bound, "prices")
        for search in self._searches[:wanted]:
            search.report(board)
        self._round += 1
        if self._options.method == "auto" and self._round >= self._repair_round and not board.closed:
            self._advance_models()

    def _advance_models(self) -> None:
        from planner.algorithms.lns import Repair

        options = self._options
        if self._ascent.converged or self._round > 10 * _ROUNDS_BEFORE_MODELS:
            alone = options.workers == 1
            self._repair = self._repair or Repair(self._board, self._ascent, self._clock, options.seed, alone=alone)
        if self._repair:
            self._repair.advance()
            if options.workers == 1:
                self._repair_round = self._round + self._repair.rounds_to_wait
