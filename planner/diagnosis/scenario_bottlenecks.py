"""The distinct cuts that hold a network back, each in its own worst scenario."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import NamedTuple

import numpy as np

from planner.algorithms.certificates.cuts import crosses, region_names
from planner.algorithms.certificates.projections import Projection
from planner.algorithms.certificates.scenario_cuts import Effort, ScenarioCutFinder, Side, TightCut
from planner.algorithms.certificates.scenario_traffic import Case
from planner.algorithms.certificates.worst_cases import Ratings, rate
from planner.diagnosis.bottlenecks import WIDENING, describe_region
from planner.engine.problem import AMPLE
from planner.engine.runner import run_slices
from planner.problem.plan import Bottleneck
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints, Marks

_FIRST_EFFORT = Effort(slices_for_failures=200, periods=24)
_LATER_EFFORT = Effort(slices_for_failures=4, periods=4)
_SHARE_FOR_FIRST_SEARCH = 0.6  # of the time that is left
_MOST_MENDINGS = 8  # of one cut, each in the scenario that is its worst by then


class _Seen(NamedTuple):
    """The cut-sets so far: whole, and as what is left of them in their worst failure."""

    whole: set[bytes]
    in_failure: set[tuple[int, bytes]]


class DistinctCuts:
    """Takes each cut-set that it has listed as widened, so that the next is another bottleneck."""

    def __init__(self, finder: ScenarioCutFinder, clock: Clock) -> None:
        self._finder = finder
        self._traffic = finder.traffic
        self._clock = clock
        self._seen = _Seen(set(), set())
        self._projections: dict[Case, Projection] = {}
        now = clock.seconds()
        run_slices(finder.search(_FIRST_EFFORT), clock.until(now + _SHARE_FOR_FIRST_SEARCH * (clock.limit - now)))

    def short_ones(self, side: Side) -> Iterator[Marks]:
        """Yield the regions that are short, the tightest first. Those that mending another mends are left out."""
        while (cut := self._next(side)) and cut.tightness > 1:
            yield cut.inside
            if self._clock.stopped():
                return
            self._go_on(self._mended(cut.inside))

    def fullest(self, sides: Sequence[Side]) -> Iterator[Marks]:
        """Yield regions, short or not. First comes the tightest by each of `sides`, and then those take turns."""
        listed = [cut for side in sides for cut in self._finder.tightest(1, side) if self._is_new(cut)]
        turns = cycle(sides)
        while listed:
            yield from (cut.inside for cut in listed)
            if self._clock.stopped():
                return
            capacity = self._finder.capacity
            for cut in listed:
                capacity = _scaled(capacity, self._cut_set(cut.inside), WIDENING)
            self._go_on(capacity)
            found = next(filter(None, (self._next(next(turns)) for _ in sides)), None)
            listed = [found] if found else []

    def describe(self, inside: Marks, side: Side, *, by_shortfall: bool = False) -> Bottleneck | None:
        """Return the bottleneck at a region in its worst case, or None if it has none on that `side`."""
        worst = side(self._rated(inside, self._traffic.problem.graph.capacity, by_shortfall=by_shortfall))
        if worst.score[0] == -np.inf:
            return None
        case = worst.case_of(0)
        if case not in self._projections:
            self._projections[case] = Projection(self._traffic.scenarios, self._traffic.scenario_of(case))
        projection = self._projections[case]
        if not projection.is_certain:
            return None
        return projection.named(describe_region(projection.instance, region_names(projection.instance, inside)))

    def _next(self, side: Side) -> TightCut | None:
        count = len(self._seen.whole) + 1
        while True:
            cuts = self._finder.tightest(count, side)
            found = next(filter(self._is_new, cuts), None)
            if found or len(cuts) < count:
                return found
            count *= 2

    def _is_new(self, cut: TightCut) -> bool:
        """Return whether a cut is none of those so far, and if so note it.

        A node that has failed may lie on either side of one and the same cut.
        """
        is_cut = self._cut_set(cut.inside)
        whole, in_failure = is_cut.tobytes(), (cut.case.risk, (is_cut & self._traffic.is_up(cut.case)).tobytes())
        if whole in self._seen.whole or in_failure in self._seen.in_failure:
            return False
        self._seen.whole.add(whole)
        self._seen.in_failure.add(in_failure)
        return True

    def _mended(self, inside: Marks) -> Ints:
        """Return the capacities with as much more on a cut-set as it lacks in any scenario."""
        capacity, is_cut = self._finder.capacity, self._cut_set(inside)
        for _ in range(_MOST_MENDINGS):
            worst = self._rated(inside, capacity, by_shortfall=True).overall
            is_left = is_cut & self._traffic.is_up(worst.case_of(0))
            if worst.score[0] <= 0 or not is_left.any():
                break
            # All its links grow alike, so that the failure of another of them is not the next to be short.
            capacity = np.where(is_cut, np.maximum(capacity, 1), capacity)
            capacity = _scaled(capacity, is_cut, 1 + worst.score[0] / capacity[is_left].sum())
        return capacity

    def _go_on(self, capacity: Ints) -> None:
        self._finder.widen(capacity)
        run_slices(self._finder.search(_LATER_EFFORT), self._clock)

    def _rated(self, inside: Marks, capacity: Ints, *, by_shortfall: bool) -> Ratings:
        return rate(self._traffic, inside[None, :], capacity, by_shortfall=by_shortfall)

    def _cut_set(self, inside: Marks) -> Marks:
        problem = self._traffic.problem
        return crosses(problem, inside, problem.graph.tail, problem.graph.head)


def _scaled(capacity: Ints, is_cut: Marks, factor: float) -> Ints:
    """Return the capacities with those of a cut-set times a factor, as far as no sum of them can overflow."""
    most = min(AMPLE, np.iinfo(np.int64).max // (len(capacity) + 1))
    wider = np.ceil(np.minimum(capacity * factor, most)).astype(np.int64)
    return np.where(is_cut, np.maximum(wider, capacity), capacity)
