"""Which cut, in which interval, is short by how much.

Within an interval, each demand must send some least amount, wherever in its window it runs, and a protected one sends
it twice. Those amounts against the links' free bandwidth × slots are a problem with no time in it, whose tight cuts the
search of `diagnose` finds. For each such cut the worst interval is then sought, and the two steps alternate.
"""

from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planner.algorithms.certificates.cut_search import CutFinder
from planner.algorithms.certificates.cuts import crosses, region_names
from planner.graph.arrays import resized
from planner.graph.timetable import OPEN, STEADY, VARYING
from planner.problem.numbers import exactly, to_decimal
from planner.problem.plan import Cut
from planner.problem.timing import total_travel
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints, Marks
from planner.scheduling.batch import Batch

_MOST_INTERVALS = 9  # that are searched for cuts
_CUT_SEARCH_EFFORT = 2
_CUTS_AN_INTERVAL = 4
_PEAK_SHARES = (0.7, 0.3, 0.03)  # of the dearest slot's price: an interval around it ends where prices fall below

# The intervals that are tried for one cut have their ends on a grid, as fine as this much work allows.
_WORK_A_CUT = 3_000_000
_WORK_AN_INTERVAL = 50  # beside one for each demand
_LEAST_GRID_POINTS = 4
_NEARBY_SLOTS = 2  # around the ends of the interval that led to the cut, which are tried too
_TINY = 1e-9


class Interval(NamedTuple):
    """The slots from `first` up to `end`."""

    first: int
    end: int


class _Lead(NamedTuple):
    """A cut and its worst interval. If nothing is `missing` there, that is negative, and a share of the need."""

    missing: float
    inside: Marks
    interval: Interval


class Shortage:
    """The search, for demands that must have arrived by `deadline`."""

    def __init__(self, batch: Batch, deadline: Ints) -> None:
        table = batch.table
        travel = min(total_travel(batch.instance), 2 * table.horizon)
        has_start = np.array([demand.start is not None for demand in batch.instance.demands], bool)
        is_pinned = has_start & (table.kind == STEADY)
        free = table.free.reshape(len(table.travel), table.horizon)
        self._batch = batch
        self._duration = np.where(table.kind == OPEN, np.maximum(1, deadline - table.earliest - travel), table.duration)
        self._deadline = np.where(is_pinned, np.minimum(deadline, table.earliest + table.duration + travel), deadline)
        self._free_before = np.pad(free.cumsum(axis=1, dtype=float), ((0, 0), (1, 0)))  # by arc and slot

    def find(self, prices: Floats, clock: Clock) -> Cut | None:
        """Return the cut that lacks the most, among those that the cells' `prices` lead to. None if none is short."""
        horizon = self._batch.table.horizon
        if not horizon:
            return None
        by_arc = prices.reshape(-1, horizon)
        intervals = [Interval(0, horizon), *_peaks(by_arc.sum(axis=0))]
        tried: set[bytes] = set()
        worst: _Lead | None = None
        for turn, interval in enumerate(intervals):  # The list grows on the way.
            if turn == _MOST_INTERVALS or (turn and clock.stopped()):
                break
            for inside in self._tight_cuts(by_arc, interval):
                if inside.tobytes() in tried:
                    continue
                tried.add(inside.tobytes())
                lead = self._worst_interval(inside, interval)
                if worst is None or lead.missing > worst.missing:
                    worst = lead
            if worst and worst.interval not in intervals:
                intervals.append(worst.interval)
        if worst is None or worst.missing <= 0:
            return None
        return self._certificate(worst.inside, worst.interval)

    def slots_across(self, cut: Cut) -> Ints:
        """Return for how many slots of a cut's interval each demand must cross it, summed over its paths."""
        inside = np.isin([node.id for node in self._batch.instance.nodes], cut.nodes)
        return self._slots_within(cut.start or 0, cut.end or 0) * self._demands_across(inside)

    def _slots_within(self, first: int | Ints, end: int | Ints, some: slice | Marks = slice(None)) -> Ints:
        """Return the least number of slots of the interval in which `some` demands run, summed over their paths.

        A volume at a varying rate has 1 if all of it must be sent in the interval.
        """
        table = self._batch.table
        earliest = table.earliest[some]
        deadline = self._deadline[some]
        duration = self._duration[some]
        if_early = np.minimum(earliest + duration, end) - np.maximum(earliest, first)
        if_late = np.minimum(deadline, end) - np.maximum(deadline - duration, first)
        is_within = (first <= earliest) & (deadline <= end)
        slots: Ints = np.where(table.kind[some] == VARYING, is_within, np.minimum(if_early, if_late).clip(0))
        slots *= self._batch.path_counts[some]
        return slots

    def _demands_across(self, inside: Marks) -> Marks:
        arrays = self._batch.arrays
        return crosses(arrays, inside, arrays.demands.source, arrays.demands.target)

    def _arcs_across(self, inside: Marks) -> Marks:
        arrays = self._batch.arrays
        return crosses(arrays, inside, arrays.graph.tail, arrays.graph.head)

    def _tight_cuts(self, prices: Floats, interval: Interval) -> list[Marks]:
        """Return the tightest cuts of the problem with no time in it that an interval gives."""
        arrays = self._batch.arrays
        first, end = interval
        amounts = self._slots_within(first, end) * arrays.demands.bandwidth.astype(np.float64)
        capacities = self._free_before[:, end] - self._free_before[:, first]
        timeless = replace(arrays, demands=arrays.demands._replace(bandwidth=amounts))
        finder = CutFinder(resized(timeless, capacities))
        list(finder.search(prices[:, first:end].sum(axis=1), None, _CUT_SEARCH_EFFORT))
        return [inside for _, inside in finder.tightest(_CUTS_AN_INTERVAL)]

    def _worst_interval(self, inside: Marks, near: Interval) -> _Lead:
        """Return the interval in which a cut lacks the most. Where nothing is missing, the fullest is the best lead."""
        across = self._demands_across(inside)
        points = self._grid(int(across.sum()), near)
        firsts, ends = (points[positions] for positions in np.triu_indices(len(points), 1))
        slots = self._slots_within(firsts[:, None], ends[:, None], across)
        needed = np.einsum("ij,j", slots, self._batch.arrays.demands.bandwidth[across].astype(float))
        free_before = self._free_before[self._arcs_across(inside)].sum(axis=0)
        missing = needed - (free_before[ends] - free_before[firsts])
        if missing.max() > 0:
            worst = (missing - _TINY * (ends - firsts)).argmax()  # Of equal ones, the shortest.
        else:
            missing /= needed + _TINY
            worst = missing.argmax()
        return _Lead(float(missing[worst]), inside, Interval(int(firsts[worst]), int(ends[worst])))

    def _grid(self, demand_count: int, near: Interval) -> Ints:
        """Return the slots at which intervals may begin and end."""
        horizon = self._batch.table.horizon
        intervals = _WORK_A_CUT / (demand_count + _WORK_AN_INTERVAL)
        even = np.linspace(0, horizon, max(_LEAST_GRID_POINTS, int((2 * intervals) ** 0.5))).round()
        nearby = np.add.outer(near, np.arange(-_NEARBY_SLOTS, _NEARBY_SLOTS + 1))
        return np.unique(np.append(even, nearby).clip(0, horizon)).astype(np.int64)

    def _certificate(self, inside: Marks, interval: Interval) -> Cut | None:
        """Return a cut in the instance's own numbers, if it is short in those too."""
        batch = self._batch
        first, end = interval
        slots = self._slots_within(first, end) * self._demands_across(inside)
        free = Fraction(0)
        for arc in np.flatnonzero(self._arcs_across(inside)).tolist():
            free += sum(batch.profiles.free(arc)[first:end].tolist())
        sizes = [demand.bandwidth or 0 for demand in batch.arrays.instance.demands]
        with exactly():
            needed = sum(size * count for size, count in zip(sizes, slots.tolist(), strict=True))
        cut = Cut(region_names(batch.instance, inside), needed, to_decimal(free, ROUND_FLOOR), first, end)
        return cut if cut.demand > cut.capacity else None


def _peaks(prices: Floats) -> list[Interval]:
    """Return ever wider intervals around the dearest slot."""
    if not prices.any():
        return []
    dearest = int(prices.argmax())
    intervals = []
    for share in _PEAK_SHARES:
        cheap = np.array([-1, *np.flatnonzero(prices < share * prices[dearest]), len(prices)])
        intervals.append(Interval(int(cheap[cheap < dearest].max()) + 1, int(cheap[cheap > dearest].min())))
    return list(dict.fromkeys(intervals))
