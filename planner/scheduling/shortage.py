"""Which cut, in which interval, is short by how much.

Within an interval, each demand must send some least amount, wherever in its window it runs. Those amounts against the
links' free bandwidth × slots are a problem with no time in it, whose tight cuts the search of `diagnose` finds. For
each such cut the worst interval is then sought, and the two steps alternate.
"""

from dataclasses import replace
from decimal import ROUND_FLOOR
from fractions import Fraction

import numpy as np

from planner.algorithms.certificates.cut_search import CutFinder
from planner.algorithms.certificates.cuts import crosses, region_names
from planner.graph.arrays import resized
from planner.graph.timetable import OPEN, STEADY, VARYING
from planner.problem.numbers import exactly, to_decimal
from planner.problem.plan import Cut
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints, Marks
from planner.scheduling.batch import Batch

_WORK_A_REGION = 3_000_000


class Shortage:
    """The search, for demands that must have arrived by `deadline`."""

    def __init__(self, batch: Batch, deadline: Ints) -> None:
        table = batch.table
        self._batch, self._travel = batch, sum(link.delay_slots or 0 for link in batch.instance.links)
        travel = min(self._travel, 2 * table.horizon)
        self._duration = np.where(table.kind == OPEN, np.maximum(1, deadline - table.earliest - travel), table.duration)
        pinned = np.array([demand.start is not None for demand in batch.instance.demands], bool) & (
            table.kind == STEADY
        )
        self._deadline = np.where(pinned, np.minimum(deadline, table.earliest + table.duration + travel), deadline)
        free = table.free.reshape(len(table.travel), table.horizon)
        self._free_before = np.pad(free.cumsum(axis=1, dtype=float), ((0, 0), (1, 0)))

    def find(self, prices: Floats, clock: Clock) -> Cut | None:
        """The cut that lacks the most, among those that `prices` lead to."""
        batch, horizon = self._batch, self._batch.table.horizon
        if not horizon:
            return None
        by_cell = prices.reshape(-1, horizon)
        intervals, tried, worst = [(0, horizon), *_peaks(by_cell.sum(axis=0))], set[bytes](), None
        for turn, (first, end) in enumerate(intervals):
            if turn > 8 or (turn and clock.stopped()):
                break
            amounts = self.slots_within(first, end) * batch.arrays.demands.bandwidth.astype(np.float64)
            held = self._free_before[:, end] - self._free_before[:, first]
            static = replace(batch.arrays, demands=batch.arrays.demands._replace(bandwidth=amounts))
            finder = CutFinder(resized(static, held))
            list(finder.search(by_cell[:, first:end].sum(axis=1), None, 2))
            for _, inside in finder.tightest(4):
                if inside.tobytes() not in tried:
                    tried.add(inside.tobytes())
                    missing, interval = self._worst_interval(inside, first, end)
                    worst = (missing, inside, interval) if worst is None or missing > worst[0] else worst
            if worst and worst[2] not in intervals:
                intervals.append(worst[2])
        return self._certificate(worst[1], *worst[2]) if worst and worst[0] > 0 else None

    def slots_within(self, first: int | Ints, end: int | Ints, some: slice | Marks = slice(None)) -> Ints:
        """The least number of slots of the interval in which each demand runs. For a volume, 1 if all of it must."""
        table = self._batch.table
        earliest, deadline, duration = table.earliest[some], self._deadline[some], self._duration[some]
        early = np.minimum(earliest + duration, end) - np.maximum(earliest, first)
        late = np.minimum(deadline, end) - np.maximum(deadline - duration, first)
        whole = (first <= earliest) & (deadline <= end)
        slots: Ints = np.where(table.kind[some] == VARYING, whole, np.minimum(early, late).clip(0))
        return slots

    def slots_across(self, cut: Cut) -> Ints:
        """`slots_within` the interval of a cut, for the demands that cross its border. The others have 0."""
        arrays = self._batch.arrays
        inside = np.isin([node.id for node in self._batch.instance.nodes], cut.nodes)
        across = crosses(arrays, inside, arrays.demands.source, arrays.demands.target)
        return self.slots_within(cut.start or 0, cut.end or 0) * across

    def _worst_interval(self, inside: Marks, first: int, end: int) -> tuple[float, tuple[int, int]]:
        arrays, horizon = self._batch.arrays, self._batch.table.horizon
        across = crosses(arrays, inside, arrays.demands.source, arrays.demands.target)
        held = self._free_before[crosses(arrays, inside, arrays.graph.tail, arrays.graph.head)].sum(axis=0)
        points = max(4, int((2 * _WORK_A_REGION / (across.sum() + 50)) ** 0.5))
        near = np.add.outer([first, end], np.arange(-2, 3)).ravel()
        slots = np.unique(np.append(np.linspace(0, horizon, points).round(), near).clip(0, horizon)).astype(np.int64)
        firsts, ends = (slots[at] for at in np.triu_indices(len(slots), 1))
        need = np.einsum(
            "ij,j",
            self.slots_within(firsts[:, None], ends[:, None], across),
            arrays.demands.bandwidth[across].astype(float),
        )
        missing = need - (held[ends] - held[firsts])
        # Where nothing is missing, the interval that is fullest is the best lead.
        at = (missing - 1e-9 * (ends - firsts) if missing.max() > 0 else missing / (need + 1e-9)).argmax()
        return float(missing[at] if missing[at] > 0 else missing[at] / (need[at] + 1e-9)), (
            int(firsts[at]),
            int(ends[at]),
        )

    def _certificate(self, inside: Marks, first: int, end: int) -> Cut | None:
        batch, arrays = self._batch, self._batch.arrays
        slots = self.slots_within(first, end) * crosses(arrays, inside, arrays.demands.source, arrays.demands.target)
        arcs = np.flatnonzero(crosses(arrays, inside, arrays.graph.tail, arrays.graph.head)).tolist()
        have = sum((Fraction(sum(batch.profiles.free(arc)[first:end].tolist())) for arc in arcs), Fraction(0))
        with exactly():
            need = sum(
                (one.bandwidth or 0) * count for one, count in zip(arrays.instance.demands, slots.tolist(), strict=True)
            )
        cut = Cut(region_names(batch.instance, inside), need, to_decimal(have, ROUND_FLOOR), first, end)
        return cut if cut.demand > cut.capacity else None


def _peaks(prices: Floats) -> list[tuple[int, int]]:
    """Ever wider intervals around the dearest slot."""
    if not prices.any():
        return []
    top, found = int(prices.argmax()), []
    for share in (0.7, 0.3, 0.03):
        low = np.flatnonzero(np.concatenate([[True], prices < share * prices[top], [True]])) - 1
        found.append((int(low[low < top].max()) + 1, int(low[low > top].min())))
    return list(dict.fromkeys(found))
