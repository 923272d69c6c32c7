"""Cut-sets under periods and failures: what must leave a region, over those of its arcs that a failure leaves.

Regions are found by a beam search. It starts from single nodes, and moves one node into or out of the fullest so far.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.algorithms.certificates.scenario_traffic import NO_FAILURE
from planner.algorithms.scenarios.bounds.traffic import Legs, carried_in
from planner.algorithms.scenarios.bounds.written import ByCase, PricedCase
from planner.engine.scenarios.problem import ScenarioProblem
from planner.runtime.compiled import SLICE, Floats, Ints, Marks

_MOST_PRODUCTS = 300_000_000  # in measuring the regions of one step
_MOST_REGIONS_A_STEP = 1_500
_MOST_ENTRIES = 3_000_000  # of regions × arcs or failures
_ENTRIES_AT_A_TIME = 1_000_000  # of regions × legs
_PRODUCTS_A_UNIT_OF_WORK = 20
_NEW_REGIONS_OF_ONE = 10  # about
_TOLERANCE = 1e-4  # of a shortfall, as a share of the need


class Cut(NamedTuple):
    """Arcs whose held loads add up to `need` or more. They are what a `failure` leaves of a `region`'s, in its pool."""

    arcs: Ints
    need: int
    region: int
    failure: int


class CutPool:
    """The regions that have been measured. Failure 0 is that nothing is down. `work` counts what is done."""

    def __init__(self, scenarios: ScenarioProblem, legs: Legs, risks: Ints, work: Ints) -> None:
        problem = scenarios.problem
        self._graph = graph = problem.graph
        self._work = work
        self._risks = [NO_FAILURE, *risks.tolist()]  # by failure
        self._ends = legs.source, legs.target[legs.group]
        self._amounts = legs.amounts
        self._is_up = np.ones((1 + len(risks), problem.arc_count))  # by failure and arc
        for failure, risk in enumerate(risks.tolist(), 1):
            self._is_up[failure, problem.network.arcs_running(risk)] = 0
        # Most failures leave the same legs to be carried, so each such mix of traffic is measured once.
        mixes = [row.tobytes() for row in carried_in(scenarios, legs, risks)]
        numbers = {mix: number for number, mix in enumerate(dict.fromkeys(mixes), 1)}
        self._mix_of_failure = np.array([0, *(numbers[mix] for mix in mixes)])
        self._mixes = [legs.copies, *(np.frombuffer(mix, bool) for mix in numbers)]
        products = max(1, self._amounts.size * len(self._mixes))
        self._regions_a_step = max(1, min(_MOST_REGIONS_A_STEP, _MOST_PRODUCTS // products))
        self._most_regions = _MOST_ENTRIES // max(self._is_up.shape)
        self._is_usable = np.isin(np.arange(problem.arc_count), graph.out.arc)
        self._regions = np.zeros((0, problem.node_count), bool)
        self._crosses = np.zeros((0, problem.arc_count), bool)
        self._need = np.zeros((0, len(self._is_up)))  # by region and failure
        self._is_taken = np.zeros(self._need.shape, bool)
        self._known: set[bytes] = set()
        self._has_grown = np.zeros(0, bool)

    def search(self, capacity: Floats, steps: int) -> Iterator[None]:
        """Measure more regions, next to those that are fullest under a `capacity`. Yields after each slice."""
        if not self._known:
            single = np.eye(self._regions.shape[1], dtype=bool)
            yield from self._measure(np.vstack([single, ~single]))
        for _ in range(steps):
            if len(self._regions) >= self._most_regions:
                return
            fullness = (self._need / self._sums(self._crosses, capacity).clip(1)).max(axis=1)
            fullest = (-fullness).argsort(kind="stable")
            beam = fullest[~self._has_grown[fullest]][: 1 + self._regions_a_step // _NEW_REGIONS_OF_ONE]
            self._has_grown[beam] = True
            yield from self._measure(self._neighbours(beam))

    def take_shortest(self, capacity: Floats, count: int, module: int) -> list[Cut]:
        """Return up to `count` new cuts that a `capacity` falls furthest short of, for their number of arcs.

        What a cut lacks of the installed capacity is first rounded up to whole modules of this size.
        """
        supply = self._sums(self._crosses, capacity)
        near = np.flatnonzero(((self._need > 0) & (self._need + module > supply) & ~self._is_taken).any(axis=1))
        need, crosses = self._need[near], self._crosses[near]
        lacking = (need - self._sums(crosses, self._graph.capacity)).clip(0)
        shortfall = (need + -lacking % module) * (1 - _TOLERANCE) - supply[near]
        row, failure = np.nonzero((shortfall > 0) & ~self._is_taken[near])
        depth = shortfall[row, failure] / np.sqrt(crosses.sum(axis=1))[row]
        chosen = (-depth).argsort(kind="stable")[:count]
        self._is_taken[near[row[chosen]], failure[chosen]] = True
        return list(map(self._cut, near[row[chosen]].tolist(), failure[chosen].tolist()))

    def fullest(self, capacity: Floats) -> Cut | None:
        """Return the cut that needs the largest share of its capacity, of those that have some."""
        supply = self._sums(self._crosses, capacity)
        fullness = np.divide(self._need, supply, out=np.zeros_like(supply), where=supply > 0)
        return self._cut(*divmod(int(fullness.argmax()), fullness.shape[1])) if fullness.any() else None

    def nodes_of(self, cut: Cut) -> Ints:
        """Return the nodes that a cut leaves."""
        return np.flatnonzero(self._regions[cut.region])

    def case_of(self, cut: Cut) -> PricedCase:
        """Return the scenario in which a cut has its need."""
        crossing = (
            self._leaving(self._regions[[cut.region]], *self._ends) * self._mixes[self._mix_of_failure[cut.failure]]
        )
        return PricedCase(self._risks[cut.failure], column=int((crossing @ self._amounts).argmax()))

    def lengths_of(self, cut: Cut) -> Floats:
        """Return 1 for each arc of a cut, and 0 for the others."""
        return np.bincount(cut.arcs, minlength=self._is_up.shape[1]).astype(np.float64)

    def prices_of(self, cut: Cut) -> ByCase:
        """Return prices at which the demands pay a cut's need, or more."""
        return {self.case_of(cut): self.lengths_of(cut)}

    def _cut(self, region: int, failure: int) -> Cut:
        arcs = np.flatnonzero(self._crosses[region] * self._is_up[failure])
        return Cut(arcs, int(self._need[region, failure]), region, failure)

    def _sums(self, crosses: Marks, amounts: Ints | Floats) -> Floats:
        """Return, by region and failure, the sum of some amounts over the arcs that are left of the cut."""
        self._work[0] += crosses.size * len(self._is_up) // _PRODUCTS_A_UNIT_OF_WORK
        sums: Floats = crosses.astype(np.float64) @ (self._is_up * amounts).T
        return sums

    def _neighbours(self, chosen: Ints) -> Marks:
        """Return the regions that differ from a chosen one by an end of a link between it and the rest."""
        regions, tail, head = self._regions[chosen], self._graph.tail, self._graph.head
        region, arc = np.nonzero(regions[:, tail] != regions[:, head])
        may_move = np.zeros_like(regions)
        may_move[region, tail[arc]] = may_move[region, head[arc]] = True
        region, node = np.nonzero(may_move)
        moved = regions[region]
        moved[np.arange(len(node)), node] ^= True
        return moved

    def _measure(self, regions: Marks) -> Iterator[None]:
        """Add those of some regions that are new, with what must leave each in its worst period."""
        if self._graph.undirected:
            regions = regions ^ regions[:, :1]
        new = {key: at for at, key in enumerate(map(bytes, regions)) if key not in self._known}
        regions = regions[list(new.values())]
        need = np.zeros((len(regions), len(self._mixes)))
        at_a_time = max(1, _ENTRIES_AT_A_TIME // max(1, len(self._amounts)))
        for first in range(0, len(regions), at_a_time):
            leaves = self._leaving(regions[first : first + at_a_time], *self._ends).astype(np.float64)
            for number, mix in enumerate(self._mixes):
                need[first : first + at_a_time, number] = (leaves @ (self._amounts * mix[:, None])).max(axis=1)
                self._work[0] += min(SLICE, leaves.size)
                yield
        self._known |= new.keys()
        self._regions = np.vstack([self._regions, regions])
        crosses = self._leaving(regions, self._graph.tail, self._graph.head) & self._is_usable
        self._crosses = np.vstack([self._crosses, crosses])
        # A failure that leaves all of a cut adds nothing, and one that leaves none of it cannot be met by capacity.
        left = self._sums(crosses, np.ones(crosses.shape[1]))
        counts = left > 0
        counts[:, 1:] &= left[:, 1:] < left[:, :1]
        self._need = np.vstack([self._need, need[:, self._mix_of_failure] * counts])
        self._is_taken = np.vstack([self._is_taken, np.zeros_like(counts)])
        self._has_grown = np.append(self._has_grown, np.zeros(len(regions), bool))

    def _leaving(self, regions: Marks, start: Ints, end: Ints) -> Marks:
        """Return, by region, whether each way from a start to its end must take one of the region's arcs."""
        leaves: Marks = regions[:, start] != regions[:, end]
        return leaves if self._graph.undirected else leaves & regions[:, start]
