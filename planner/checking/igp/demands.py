"""The demands in numbers, and the legs of their segment lists."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from planner.checking.claims import FalseClaim
from planner.checking.igp.topology import Topology
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import decimal_places


class Leg(NamedTuple):
    """A segment, from one node to another: over one `arc`, or with None over all shortest paths."""

    start: int
    end: int
    arc: int | None = None


Lists = Mapping[int, Sequence[Leg]]  # by the position of each demand that is steered


class Demands:
    """The one-way demands of an instance, by position.

    Attributes:
        records: The demands themselves.
        sources, targets: The numbers of their ends.
        steps: How many steps make one unit of bandwidth, so that every bandwidth is a whole number of them.
    """

    def __init__(self, instance: Instance, topology: Topology) -> None:
        self.records = instance.demands
        self.sources = [topology.nodes[demand.source] for demand in self.records]
        self.targets = [topology.nodes[demand.target] for demand in self.records]
        self._periods = instance.periods
        self._by_ends: dict[int, dict[int, list[int]]] = {}  # by target and source
        # An exact sum has as many decimal places as the longest of its terms.
        total = sum(sum(own.bandwidths) if own.bandwidths else own.bandwidth or 0 for own in self.records)
        self.steps: int = 10 ** decimal_places(total)

    def sizes_in(self, period: str | None) -> list[int]:
        """Return each demand's traffic in a period, in steps. One whose ends are the same node has none."""
        at = 0 if period is None else self._periods.index(period)
        bandwidths = [own.bandwidths[at] if own.bandwidths else own.bandwidth or 0 for own in self.records]
        rows = zip(bandwidths, self.sources, self.targets, strict=True)
        return [0 if source == target else int(bandwidth * self.steps) for bandwidth, source, target in rows]

    def direct(self, demand: int) -> Leg:
        """Return the one leg of a demand that is not steered."""
        return Leg(self.sources[demand], self.targets[demand])

    def named(self, name: str) -> int:
        """Return the position of the demand that a claim names. Raises FalseClaim if there is none."""
        if name not in self._positions:
            raise FalseClaim(f"demand {quoted(name)} is not in the instance.")
        return self._positions[name]

    def between(self, source: int, target: int) -> Sequence[int]:
        """Return the demands from one node to another."""
        if target not in self._by_ends:
            self._by_ends[target] = defaultdict(list)
            for demand in self.by_target[target]:
                self._by_ends[target][self.sources[demand]].append(demand)
        return self._by_ends[target].get(source, ())

    @cached_property
    def by_target(self) -> dict[int, list[int]]:
        """The demands that end at each node."""
        demands = defaultdict(list)
        for demand, target in enumerate(self.targets):
            demands[target].append(demand)
        return demands

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {demand.id: position for position, demand in enumerate(self.records)}
