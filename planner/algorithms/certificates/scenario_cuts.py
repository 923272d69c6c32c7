"""The search for the cuts that are tightest in their own worst scenario.

The search of `cut_search.py` proposes regions: with each demand at its peak, around each failure, and in one period
after another. Every region is then rated over all scenarios at once, whichever proposed it. On a small network, all
cuts are rated instead.

A rating may be stale, and is then an upper bound: it was made before some links were widened, or with every demand at
its peak in place of many periods. It is made again only once it is among the highest.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import cycle, islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from planner.algorithms.certificates.cut_search import ALL_CUTS_UP_TO, CutFinder, all_regions
from planner.algorithms.certificates.scenario_traffic import NO_FAILURE, Case, Traffic
from planner.algorithms.certificates.worst_cases import Ratings, Worst, entries_a_region, rate
from planner.graph.arrays import Arrays
from planner.runtime.compiled import SLICE, Ints, Marks

_ENTRIES_A_BATCH = 1_000_000  # of the tables in which regions are rated
_MOST_RATED_AGAIN = 64  # regions at a time
_FEW_PERIODS = 8
_PROPOSED_AT_PEAKS, _PROPOSED_IN_A_PERIOD, _PROPOSED_IN_A_FAILURE = 32, 4, 2  # regions
_SLICES_AT_PEAKS, _SLICES_IN_A_PERIOD = 8, 2
_ROOTS_A_FAILURE = 4
_FOLLOWED_UP = 6  # regions, whose own worst scenarios are searched

Side = Callable[[Ratings], Worst]
OVERALL: Side = attrgetter("overall")
INTACT: Side = attrgetter("intact")
FAILED: Side = attrgetter("failed")


class Effort(NamedTuple):
    """How far one search goes: the slices that it spends around failures, and the periods that it takes singly."""

    slices_for_failures: int
    periods: int


class TightCut(NamedTuple):
    """A region, with its need / capacity in its worst case."""

    tightness: float
    inside: Marks
    case: Case


class ScenarioCutFinder:
    """Collects regions. Each `search` goes on with the failures and periods that the last one did not reach."""

    def __init__(self, traffic: Traffic) -> None:
        problem = traffic.problem
        self.traffic = traffic
        self.capacity = problem.graph.capacity
        self._peaks = traffic.bandwidths.max(axis=1)
        flows, _ = traffic.flows(self._peaks, traffic.paths)
        arrays = Arrays(problem.instance, problem.graph, flows, problem.shift, problem.rounded)
        self._finder = CutFinder(arrays, problem.uneven)
        self._weighed: tuple[Ints, int | None] | None = None
        self._at_first = traffic.at_peaks() if len(traffic.periods) > _FEW_PERIODS else traffic
        self._regions: Marks = np.zeros((0, problem.node_count), bool)
        self._ratings = rate(traffic, self._regions, self.capacity)
        self._is_stale: Marks = np.zeros(0, bool)
        self._known: set[bytes] = set()
        self._unrated: list[Marks] = []
        self._risks = _widest_first(traffic)
        self._failures = cycle(self._risks)
        self._columns = cycle(_busiest_first(traffic))
        self._followed_up: set[Case] = set()
        self._propose(all_regions(problem) if problem.node_count <= ALL_CUTS_UP_TO else _single_nodes(problem))

    def search(self, effort: Effort) -> Iterator[None]:
        """Look for tight cuts, and yield after each slice."""
        yield from self._rate_proposals()
        if self.traffic.problem.node_count <= ALL_CUTS_UP_TO:
            return
        for stage in (self._at_peaks(), self._in_periods(effort), self._around_failures(effort), self._follow_up()):
            yield from stage
            yield from self._rate_proposals()

    def add(self, inside: Marks) -> None:
        """Rate a region that is known from elsewhere."""
        self._propose([inside])
        if self._unrated:
            self._rate_batch()

    def widen(self, capacity: Ints) -> None:
        """Go on with a `capacity` for each arc that is nowhere less than before."""
        self.capacity = capacity
        self._is_stale[:] = True
        self._followed_up.clear()

    def tightest(self, count: int, side: Side = OVERALL) -> list[TightCut]:
        """Return the tightest regions so far that anything must cross, by one `side` of their ratings."""
        while True:
            worst = side(self._ratings)
            order = (-worst.score).argsort(kind="stable")
            best = order[:count][worst.score[order[:count]] > 0]
            if not self._is_stale[best].any():
                return [TightCut(worst.score[at], self._regions[at], worst.case_of(at)) for at in best.tolist()]
            self._rate_again(order[self._is_stale[order]][: min(_MOST_RATED_AGAIN, _batch_for(self.traffic))])

    def _at_peaks(self) -> Iterator[None]:
        """Search from all nodes, with the demands of no failure and with those of each kind of failure."""
        traffic = self.traffic
        for paths in {own.tobytes(): own for own in (traffic.paths, *(own for _, own in traffic.failures))}.values():
            self._aim(paths, None, self.capacity)
            yield from self._finder.search(None, None, _SLICES_AT_PEAKS)
            self._take(_PROPOSED_AT_PEAKS)

    def _in_periods(self, effort: Effort) -> Iterator[None]:
        traffic = self.traffic
        if len(traffic.periods) > 1 or not traffic.outages[0].is_up.all():
            for column in islice(self._columns, min(effort.periods, len(traffic.periods))):
                yield from self._in_case(Case(NO_FAILURE, column))

    def _around_failures(self, effort: Effort) -> Iterator[None]:
        """Search from the ends of the arcs that each failure takes down, with every demand at its peak."""
        slices = work = 0
        for risk in islice(self._failures, len(self._risks)):
            capacity = self.capacity.copy()
            capacity[self.traffic.arcs_of(risk)] = 0
            self._aim(self.traffic.paths_in(risk), None, capacity)
            work += self._search_around(risk)
            self._take(_PROPOSED_IN_A_FAILURE)
            if work > SLICE:
                slices, work = slices + 1, 0
                if slices >= effort.slices_for_failures:
                    return
                yield

    def _follow_up(self) -> Iterator[None]:
        for cut in self.tightest(_FOLLOWED_UP):
            if cut.case not in self._followed_up:
                yield from self._in_case(cut.case)

    def _in_case(self, case: Case) -> Iterator[None]:
        self._followed_up.add(case)
        self._aim(self.traffic.paths_in(case.risk), case.column, self.capacity * self.traffic.is_up(case))
        self._search_around(case.risk)
        yield from self._finder.search(None, None, _SLICES_IN_A_PERIOD)
        self._take(_PROPOSED_IN_A_PERIOD)
        yield

    def _search_around(self, risk: int) -> int:
        """Search from the nodes at which a failure takes most capacity. Returns the work done."""
        graph, arcs = self.traffic.problem.graph, self.traffic.arcs_of(risk)
        arcs = arcs[(-self.capacity[arcs]).argsort(kind="stable")]
        ends = dict.fromkeys(np.column_stack([graph.tail[arcs], graph.head[arcs]]).ravel().tolist())
        lengths = 1 / (self._finder.capacity + 1)
        return sum(self._finder.search_from(root, lengths, None) for root in islice(ends, _ROOTS_A_FAILURE))

    def _aim(self, paths: Ints, column: int | None, capacity: Ints) -> None:
        """Give the finder the demands of a period, or for None of the peaks, and a capacity for each arc."""
        if self._weighed is None or self._weighed[0] is not paths or self._weighed[1] != column:
            self._weighed = paths, column
            bandwidth = self._peaks if column is None else self.traffic.bandwidths[:, column]
            flows, counts = self.traffic.flows(bandwidth, paths)
            uneven = self.traffic.problem.uneven
            if uneven is not None:
                uneven = uneven._replace(site_bandwidth=uneven.site_bandwidth * paths[uneven.hose_of_site])
            self._finder.reweigh((flows.bandwidth * counts).astype(np.float64), uneven)
        self._finder.regions = {}
        self._finder.resize(capacity.astype(np.float64))

    def _take(self, count: int) -> None:
        self._propose(inside for _, inside in self._finder.tightest(count))

    def _propose(self, regions: Iterable[Marks]) -> None:
        is_undirected = self.traffic.problem.graph.undirected
        for given in regions:
            inside = ~given if is_undirected and given[:1].any() else given
            if inside.tobytes() not in self._known:
                self._known.add(inside.tobytes())
                self._unrated.append(inside)

    def _rate_proposals(self) -> Iterator[None]:
        while self._unrated:
            self._rate_batch()
            yield

    def _rate_batch(self) -> None:
        """Rate the latest proposals."""
        batch = _batch_for(self._at_first)
        regions = np.array(self._unrated[-batch:], bool)
        del self._unrated[-batch:]
        self._ratings = Ratings(*map(_joined, self._ratings, rate(self._at_first, regions, self.capacity)))
        self._regions = np.concatenate([self._regions, regions])
        self._is_stale = np.append(self._is_stale, np.full(len(regions), self._at_first is not self.traffic))

    def _rate_again(self, rows: Ints) -> None:
        for old, new in zip(self._ratings, rate(self.traffic, self._regions[rows], self.capacity), strict=True):
            old.score[rows], old.risk[rows], old.column[rows] = new
        self._is_stale[rows] = False


def _batch_for(traffic: Traffic) -> int:
    """Return how many regions are rated at a time."""
    return 1 + _ENTRIES_A_BATCH // (1 + entries_a_region(traffic))


def _single_nodes(arrays: Arrays) -> Iterator[Marks]:
    """Yield the region of each node, and that of all others."""
    for node in range(arrays.node_count):
        inside = np.arange(arrays.node_count) == node
        yield from (inside, ~inside)


def _joined(first: Worst, second: Worst) -> Worst:
    return Worst(*(np.append(one, other) for one, other in zip(first, second, strict=True)))


def _widest_first(traffic: Traffic) -> Sequence[int]:
    """Return the risks of all failures, a kind at a time, and of each kind first those that take most capacity."""
    capacity = traffic.problem.graph.capacity

    def capacity_lost(risk: int) -> int:
        return int(capacity[traffic.arcs_of(risk)].sum())

    return [risk for risks, _ in traffic.failures for risk in sorted(risks.tolist(), key=capacity_lost, reverse=True)]


def _busiest_first(traffic: Traffic) -> Sequence[int]:
    """Return the columns: those with a link down first, and then by their total traffic."""
    total = traffic.bandwidths.sum(axis=0).tolist()
    is_whole = {column: bool(is_up.all()) for columns, is_up in traffic.outages for column in columns.tolist()}
    return sorted(is_whole, key=lambda column: (is_whole[column], -total[column]))
