"""One worker of a local search, over segment lists or metrics alike.

It works in *cycles*. A cycle first anneals all loads under a norm of rising power, which finds a low peak. It then goes
down the ranks: the loads above one stay as they are while those below are annealed. A descent in lexicographic order
ends each of these, and the last stage takes back the changes that the highest loads do not need.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from planner.forwarding.judging import Phase
from planner.forwarding.outcome import ROUNDING
from planner.forwarding.ranking import Goal, Score
from planner.forwarding.routing import Routing
from planner.forwarding.working_set import Cases
from planner.runtime.clock import Clock
from planner.runtime.compiled import SLICE, Floats

_LEAST_SLICES = 8  # of an annealing or a descent
_MOST_WORK_A_SLICE = 2 * SLICE
_SHARE_FOR_SAVING = 0.1  # of a cycle
_MOST_TIME_FOR_THE_PEAK = 0.8  # of what is left, where the clock cuts a cycle short
_SHARE_FOR_A_DESCENT = 0.25  # of an annealing
_RANK_GROWTH = 1.4  # from one ceiling to the next
_SQUARINGS_FOR_SAVING = 5


class Cooling(NamedTuple):
    """How an annealing goes from its start to its end."""

    first_squarings: int
    last_squarings: int
    hot: float
    cold: float
    first_price: float  # of a change, as a share of the norm
    last_price: float
    ranks: int  # how many resources are relieved
    share_for_the_peak: float  # of a cycle's work


class LocalSearch(Protocol):
    """A routing that moves change, and its loads in some scenarios."""

    cases: Cases
    cooling: Cooling

    @property
    def utilization(self) -> Floats:
        """By resource."""

    @property
    def violations(self) -> int:
        """How often a demand's constraints are broken in a scenario."""

    @property
    def changes(self) -> tuple[int, ...]:
        """What has been changed, as counts of which the first matters most."""

    def routing(self) -> Routing:
        """Return a copy of the routing."""

    def start_from(self, routing: Routing) -> None:
        """Take a routing in place of the present one."""

    def advance(self, phase: Phase) -> None:
        """Work for one slice."""


class Found(NamedTuple):
    """A routing and its score."""

    score: Score
    routing: Routing


class Effort(NamedTuple):
    """So much work, which must end when the clock does."""

    work: float
    clock: Clock

    def part(self, of_work: float, of_time: float) -> "Effort":
        """Return a share of the whole work, which may take a share of the time that is left."""
        now = self.clock.seconds()
        return Effort(self.work * of_work, self.clock.until(now + (self.clock.limit - now) * of_time))

    def slices(self) -> Iterator[tuple[float, int]]:
        """Yield for each slice how far it is, from 0 to 1, and its work. It gets there sooner if time is short."""
        count = max(_LEAST_SLICES, math.ceil(self.work / _MOST_WORK_A_SLICE))
        began = self.clock.seconds()
        seconds = self.clock.limit - began
        for turn in range(count):
            by_the_clock = (self.clock.seconds() - began) / seconds if seconds > 0 else 1.0
            if by_the_clock >= 1:
                return
            yield max(turn / (count - 1), by_the_clock), math.ceil(self.work / count)


class Annealer:
    """Runs cycles of a search. `best` is what the last one has found."""

    def __init__(self, search: LocalSearch, goal: Goal, start: Routing) -> None:
        self._search = search
        self._goal = goal
        self._heat = 1.0
        search.start_from(start)
        self.best = Found(self._score(), start)
        self._is_at_best = True

    def cycle(self, start: Routing, effort: Effort, heat: float) -> Iterator[None]:
        """Run one cycle at `heat` times the usual temperatures, and yield after each slice."""
        self._heat = heat
        self._search.start_from(start)
        self.best = Found(self._score(), start)
        for_peak = self._search.cooling.share_for_the_peak
        for_ranks = 1 - for_peak - _SHARE_FOR_SAVING
        yield from self._anneal(math.inf, effort.part(for_peak, max(for_peak, _MOST_TIME_FOR_THE_PEAK)))
        yield from self._go_down_the_ranks(effort.part(for_ranks, for_ranks / (1 - for_peak)))
        yield from self._save_changes(effort.part(_SHARE_FOR_SAVING, 1))

    def _go_down_the_ranks(self, effort: Effort) -> Iterator[None]:
        ranks = list(_ranks_below(len(self.best.score.top)))
        for done, rank in enumerate(ranks):
            ceiling = float(self.best.score.top[rank])
            if ceiling > self._goal.enough:
                self._return_to_best()
                yield from self._anneal(ceiling, effort.part(1 / len(ranks), 1 / (len(ranks) - done)))

    def _anneal(self, ceiling: float, effort: Effort) -> Iterator[None]:
        """Anneal the loads up to `ceiling`, and then descend."""
        for progress, work in effort.part(1 - _SHARE_FOR_A_DESCENT, 1 - _SHARE_FOR_A_DESCENT).slices():
            if self._is_enough():
                return
            phase = self._annealing(ceiling, progress, work)
            if ceiling == math.inf and not self._search.violations:
                phase = phase._replace(record=float(self.best.score.top[0]))
            yield from self._advance(phase)
        for _, work in effort.part(_SHARE_FOR_A_DESCENT, 1).slices():
            yield from self._advance(self._keeping(self._goal.enough, work, saves_changes=False))

    def _save_changes(self, effort: Effort) -> Iterator[None]:
        self._return_to_best()
        for _, work in effort.slices():
            yield from self._advance(self._keeping(float(self.best.score.top[-1]), work, saves_changes=True))

    def _annealing(self, ceiling: float, progress: float, work: int) -> Phase:
        """Return the phase of an annealing that is so far along, from 0 to 1."""
        cooling = self._search.cooling
        more_squarings = progress * (cooling.last_squarings - cooling.first_squarings)
        return Phase(
            ceiling=ceiling,
            squarings=round(cooling.first_squarings + more_squarings),
            temperature=self._heat * cooling.hot * (cooling.cold / cooling.hot) ** progress,
            price_of_a_change=cooling.first_price * (cooling.last_price / cooling.first_price) ** progress,
            focus=ceiling,
            ranks=cooling.ranks,
            saves_changes=False,
            record=0.0,
            work=work,
        )

    def _keeping(self, ceiling: float, work: int, *, saves_changes: bool) -> Phase:
        """Return the phase in which the loads above `ceiling` can only get better."""
        return Phase(
            ceiling=ceiling,
            squarings=_SQUARINGS_FOR_SAVING,
            temperature=0.0,
            price_of_a_change=0.0,
            focus=math.inf,
            ranks=self._goal.highest,
            saves_changes=saves_changes,
            record=0.0,
            work=work,
        )

    def _advance(self, phase: Phase) -> Iterator[None]:
        self._search.advance(phase)
        score = self._score()
        self._is_at_best = not self.best.score.beats(score)
        if score.beats(self.best.score):
            self.best = Found(score, self._search.routing())
        yield

    def _return_to_best(self) -> None:
        if not self._is_at_best:
            self._search.start_from(self.best.routing)
            self._is_at_best = True

    def _is_enough(self) -> bool:
        return not self.best.score.violations and self.best.score.top[0] <= self._goal.enough * (1 + ROUNDING)

    def _score(self) -> Score:
        """Return the score of the present routing. Of an arc's loads in one period, only the worst counts."""
        period = self._search.cases.period
        by_case = self._search.utilization.reshape(len(period), -1)
        worst = np.maximum.reduceat(by_case, np.unique(period, return_index=True)[1])
        return Score(self._search.violations, self._goal.top_of(worst), self._search.changes)


def _ranks_below(count: int) -> Iterator[int]:
    """Yield the first few ranks, and then ever fewer."""
    rank = 0
    while rank < count:
        yield rank
        rank = max(rank + 1, int(rank * _RANK_GROWTH))
