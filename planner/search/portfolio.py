"""``auto``: negotiation leads, while its prices are examined for a proof and FCRAIN searches beside it.

The engines advance in rounds of one slice each, and a round ends when all have. So a seed and a number of
workers give the same plan on any machine.
"""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import replace

from planner.diagnosis.prices import Prover
from planner.graph.arrays import Arrays
from planner.graph.routes import Routes
from planner.problem.plan import Cut, Metric
from planner.search.engine import Engine, Verdict
from planner.search.fcrain.search import Fcrain
from planner.search.fcrain.strategy import DEFAULT
from planner.search.negotiation import Negotiation

_SOLO_SWEEPS = 20
_PATIENCE = 4  # further sets of prices to try for a cut, once there is a proof that is harder to read
_SMALL = 300  # demands; on more, FCRAIN seldom decides what the prices do not


class Portfolio(Engine):
    """Negotiations with different seeds, one a worker. With `complete`, FCRAIN takes turns too."""

    def __init__(self, arrays: Arrays, seed: int, workers: int, pool: Executor, *, complete: bool) -> None:
        self._arrays, self._seed, self._workers, self._pool = arrays, seed, workers, pool
        self._complete = complete
        self._negotiations = [Negotiation(arrays, seed)]
        self._fcrain: Fcrain | None = None
        self._held: Verdict | None = None  # a proof, held back in the hope of a simpler one
        self._turns = self._own_turns()

    def advance(self) -> Verdict | None:
        others = [self._pool.submit(negotiation.advance) for negotiation in self._negotiations[1:]]
        verdicts = [next(self._turns), *(other.result() for other in others)]
        if self._negotiations[0].sweeps >= _SOLO_SWEEPS:
            for number in range(len(self._negotiations), self._workers):
                self._negotiations.append(Negotiation(self._arrays, self._seed + (number << 32)))
        return next(filter(None, verdicts), None)

    def best(self) -> Routes:
        lead = self._negotiations[0]
        started = [negotiation for negotiation in self._negotiations if negotiation.sweeps]
        return min(started, key=lambda negotiation: negotiation.least_overload or 0, default=lead).best()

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
        while lead.sweeps < _SOLO_SWEEPS:
            yield lead.advance()
        prover, patience, turn = Prover(self._arrays), _PATIENCE, 0
        searching = self._complete
        while patience or not self._held:
            for proof in prover.examine(lead.take_prices()):
                if isinstance(proof, Cut):
                    yield Verdict("negotiate", proof=proof)
                elif isinstance(proof, Metric):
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
