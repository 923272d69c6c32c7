"""The checker's own shortest paths under limits, by label setting.

Labels are settled in order of length, and one is dropped if an earlier label at its node has spent no more of any
limit. So the first label at a node that keeps a demand's limits is that demand's shortest path, and one search serves
every demand from the same source. A search that is cut short still gives a lower bound: the next label's length.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from planner.checking.network import Arc
from planner.problem.numbers import Number

ENDLESS = Decimal("Infinity")


class Step(NamedTuple):
    """An arc, with a `number` of its own and what it adds to a path."""

    number: int
    arc: Arc
    end: str
    length: Number
    delay: Number
    km: Number


class Limits(NamedTuple):
    """The most that a path may spend."""

    delay: Number = ENDLESS
    hops: Number = ENDLESS
    km: Number = ENDLESS


class Path(NamedTuple):
    """A shortest path. If `steps` is None, none was found, and `length` is a lower bound."""

    length: Number
    steps: tuple[Step, ...] | None


NO_PATH = Path(ENDLESS, None)


class Effort:
    """How many more steps and comparisons some searches may take between them."""

    def __init__(self, left: int) -> None:
        self.left = left

    @property
    def is_spent(self) -> bool:
        return self.left <= 0


class Subgraph(NamedTuple):
    """The steps that leave each node, apart from those whose numbers are `closed`."""

    leaving: Mapping[str, Sequence[Step]]
    closed: frozenset[int]

    def without(self, numbers: frozenset[int]) -> "Subgraph":
        """Return the subgraph in which these steps are closed too."""
        return Subgraph(self.leaving, self.closed | numbers)


class Waypoints(NamedTuple):
    """A walk must pass the nodes of `via` in order, and those of `once` at most once."""

    via: tuple[str, ...] = ()
    once: frozenset[str] = frozenset()


_NO_WAYPOINTS = Waypoints()


class _Label(NamedTuple):
    """A walk from the source. What has no limit counts as 0."""

    length: Number
    delay: Number
    hops: int
    km: Number
    serial: int  # breaks ties, in favour of few hops
    node: str
    passed: int  # how many waypoints
    visited: frozenset[str]  # of the nodes that may be passed only once
    step: Step | None
    before: "_Label | None"


class PathSearch:
    """A search from `source` within `limits`, which goes only as far as the questions put to it need."""

    def __init__(
        self, graph: Subgraph, source: str, limits: Limits, effort: Effort, waypoints: Waypoints = _NO_WAYPOINTS
    ) -> None:
        self._graph = graph
        self._limits = limits
        self._effort = effort
        self._waypoints = waypoints
        self._serials = count()
        self._settled: dict[tuple[str, int], list[_Label]] = defaultdict(list)
        passed = 1 if waypoints.via[:1] == (source,) else 0
        self._heap = [_Label(0, 0, 0, 0, next(self._serials), source, passed, waypoints.once & {source}, None, None)]

    def shortest(self, target: str, limits: Limits) -> Path:
        """Return the shortest walk to `target`. `limits` may be tighter than the search's, but add no new kind."""
        arrivals = self._settled[target, len(self._waypoints.via)]
        tried = 0
        while True:
            for label in arrivals[tried:]:
                if label.delay <= limits.delay and label.hops <= limits.hops and label.km <= limits.km:
                    return Path(label.length, _steps_to(label))
            tried = len(arrivals)
            while len(arrivals) == tried:
                if not self._heap:
                    return NO_PATH
                if self._effort.is_spent:
                    return Path(self._heap[0].length, None)
                self._settle(heapq.heappop(self._heap))

    def _settle(self, label: _Label) -> None:
        rivals = self._settled[label.node, label.passed]
        self._effort.left -= len(rivals)
        if not _is_dominated(rivals, label.delay, label.hops, label.km, label.visited):
            rivals.append(label)
            self._extend(label)

    def _extend(self, label: _Label) -> None:
        most_delay, most_hops, most_km = self._limits
        hops = 0 if most_hops is ENDLESS else label.hops + 1
        if hops > most_hops:
            return
        via, once = self._waypoints
        next_waypoint = via[label.passed] if label.passed < len(via) else None
        leaving, closed = self._graph
        work = len(leaving[label.node])
        for step in leaving[label.node]:
            end = step.end
            if step.number in closed or end in label.visited:
                continue
            delay = 0 if most_delay is ENDLESS else label.delay + step.delay
            km = 0 if most_km is ENDLESS else label.km + step.km
            if delay > most_delay or km > most_km:
                continue
            passed = label.passed + 1 if end == next_waypoint else label.passed
            visited = label.visited | {end} if end in once else label.visited
            rivals = self._settled[end, passed]
            work += len(rivals)
            if not _is_dominated(rivals, delay, hops, km, visited):
                length = label.length + step.length
                longer = _Label(length, delay, hops, km, next(self._serials), end, passed, visited, step, label)
                heapq.heappush(self._heap, longer)
        self._effort.left -= work


def shortest_path(graph: Subgraph, stops: Sequence[str], limits: Limits, effort: Effort) -> Path:
    """Return the shortest path from the first of `stops` to the last, through the others in order.

    The shortest such walk may pass a node twice. That node is then allowed only once, and the search is repeated
    (decremental state-space relaxation).
    """
    source, *via, target = stops
    once: frozenset[str] = frozenset()
    least: Number = 0
    while True:
        walk = PathSearch(graph, source, limits, effort, Waypoints(tuple(via), once)).shortest(target, limits)
        least = max(least, walk.length)
        if walk.steps is None:
            return Path(least, None)
        visits = Counter([source, *(step.end for step in walk.steps)])
        repeated = {node for node, times in visits.items() if times > 1}
        if not repeated:
            return walk
        once |= repeated


def _is_dominated(rivals: list[_Label], delay: Number, hops: int, km: Number, visited: frozenset[str]) -> bool:
    for rival in reversed(rivals):  # This is the inner loop, where any() would be slow.
        if rival.delay <= delay and rival.hops <= hops and rival.km <= km and rival.visited <= visited:
            return True
    return False


def _steps_to(label: _Label) -> tuple[Step, ...]:
    steps = []
    while label.step is not None and label.before is not None:
        steps.append(label.step)
        label = label.before
    return tuple(reversed(steps))


class Estimate(NamedTuple):
    """No route of a demand is shorter than `least`, and one of length `found` exists. Either may be ENDLESS."""

    least: Number
    found: Number = ENDLESS

    @property
    def is_exact(self) -> bool:
        return self.least == self.found


def estimate_of(path: Path) -> Estimate:
    """Return what the search for a single path has shown."""
    if path.steps is None:
        return Estimate(path.length)
    return Estimate(path.length, path.length)
