"""The cycles of an expansion's annealings: where each starts, how long it takes, and how it cools.

The first cycles grow in length, so that there is a good answer early. The later ones are short reheats of a design that
is nearly the cheapest, and their cooling is chosen by what has paid.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from planner.algorithms.cooling import CHEAPER, cycle_lengths, progress_of_slices
from planner.engine.runner import Turn
from planner.expansion.annealing import Annealing, Heat
from planner.expansion.cheapest import Cheapest, Priced
from planner.expansion.regimes import CROWDED, SPARSE, Cooling, is_crowded
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints
from planner.runtime.randomness import seed_of_worker


class CycleParameters(NamedTuple):
    """How long cycles are, where they start, and which links they may take."""

    longest_opening: float = 0.25  # in slices for each link of each route
    fewest_slices: int = 8
    deviation: float = 0.7  # by which a start may be dearer than the cheapest, as a share of a typical module's cost
    memory: float = 0.99  # the weight of a cooling's past, at each of its reheats
    least_use: float = 0.02  # of a candidate link in the relaxation, below which it is mostly left closed
    reopening: float = 0.05  # the share of those links that a cycle may take all the same


_PARAMETERS = CycleParameters()


@dataclass
class _Record:
    """What a cooling has done of late."""

    cooling: Cooling
    gains: float = 0.0
    slices: float = 1.0

    def note(self, slices: int, *, has_gained: bool) -> None:
        self.gains = _PARAMETERS.memory * self.gains + has_gained
        self.slices = _PARAMETERS.memory * self.slices + slices


class Cycles:
    """An annealing for each worker. All go on from one design, at first the `start`."""

    def __init__(self, cheapest: Cheapest, start: Priced, workers: int, seed: int, clock: Clock) -> None:
        problem = cheapest.objective.problem
        regime = CROWDED if is_crowded(problem, start.routes) else SPARSE
        self._cheapest = cheapest
        self._clock = clock
        self._present = start
        self._step = cheapest.curves.typical_step()
        self._random = np.random.default_rng(seed % 2**63)
        self._records = [_Record(cooling) for cooling in regime.coolings]
        self._annealings = [
            Annealing(
                problem, cheapest.curves.new_ledger(regime.energy), regime.annealing, seed_of_worker(seed, worker)
            )
            for worker in range(workers)
        ]
        self._turns = [self._turns_of(worker) for worker in range(workers)]
        self._is_guided = [False] * workers  # whether its pool has only routes since the relaxation converged

    def turns(self, workers: int) -> list[Turn]:
        """Return the next turns of so many workers. The others wait where they are."""
        return [next(turns) for turns in self._turns[:workers]]

    def hand_in(self) -> None:
        """Give `cheapest` what the last turns have found."""
        for annealing in self._annealings:
            self._cheapest.take(annealing.found, "negotiate")

    def _turns_of(self, worker: int) -> Iterator[Turn]:
        longest = self._slices_for(_PARAMETERS.longest_opening)
        openings = [*takewhile(lambda slices: slices < longest, cycle_lengths()), longest]
        for number, slices in enumerate(openings):
            yield from self._cycle(worker, self._records[(number + worker) % len(self._records)].cooling, slices)
        while True:
            record = self._most_promising()
            slices = self._slices_for(record.cooling.length)
            has_gained = yield from self._cycle(worker, record.cooling, slices)
            record.note(slices, has_gained=has_gained)

    def _most_promising(self) -> _Record:
        """Return a cooling by Thompson sampling: that with the highest draw of its gains for each slice."""
        return max(self._records, key=lambda own: self._random.gamma(own.cooling.promise + own.gains) / own.slices)

    def _slices_for(self, length: float) -> int:
        return max(_PARAMETERS.fewest_slices, int(length * self._present.routes.size.sum()))

    def _cycle(self, worker: int, cooling: Cooling, slices: int) -> Generator[Turn, None, bool]:
        """Yield the turns of one cycle. Returns whether it ended below its start."""
        cheapest, annealing = self._cheapest, self._annealings[worker]
        if cheapest.best and not self._is_near(self._present):
            self._present = cheapest.best
        start = self._present
        if cheapest.use is not None and not self._is_guided[worker]:
            self._is_guided[worker] = True
            annealing.forget_routes()
        annealing.restart(start.routes, self._widest())
        for progress in progress_of_slices(slices, self._clock):
            temperature, ramp = cooling.heat_at(progress)
            yield partial(annealing.advance, Heat(temperature * self._step, ramp), cheapest.cost * CHEAPER)
        end = annealing.present()
        if self._is_near(end):
            self._present = end
        return end.cost < start.cost * CHEAPER

    def _is_near(self, design: Priced) -> bool:
        return design.cost <= self._cheapest.cost + _PARAMETERS.deviation * self._step

    def _widest(self) -> Ints:
        """Return the arcs' widths, without most of the candidate links for which the relaxation has no use."""
        objective, use = self._cheapest.objective, self._cheapest.use
        if use is None:
            return objective.widest
        sides = objective.problem.arcs_per_link
        is_candidate = (objective.problem.graph.capacity[::sides] == 0) & (self._cheapest.curves.steps > 0)
        is_reopened = self._random.random(len(use)) < _PARAMETERS.reopening
        is_closed = is_candidate & (use < _PARAMETERS.least_use) & ~is_reopened
        return np.where(is_closed.repeat(sides), 0, objective.widest)
