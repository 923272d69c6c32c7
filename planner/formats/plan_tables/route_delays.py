"""The delay of a route, as plan tables give it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.records import Demand, Link
from planner.problem.vpns import Hose

_Neighbours = Mapping[str, list[tuple[str, Number]]]  # by node: each next node, and the delay to it


class RouteDelays:
    """Adds up the delays of an instance's links, in ms."""

    def __init__(self, instance: Instance) -> None:
        self._links = {link.id: link for link in instance.links if link.delay is not None}
        self._is_directed = instance.link_model == "directed"

    def of(self, demand: Demand, names: Sequence[str]) -> Number | None:
        """Return the delay over these links, or None if one of them has no delay.

        That of a tree is its longest way from the source, and that of a hose the longest between two sites.
        """
        if not self._links or not all(name in self._links for name in names):
            return None
        links = [self._links[name] for name in names]
        with exactly():
            if not demand.targets:
                return sum(link.delay or 0 for link in links)
            return self._longest_way(demand, links)

    def _longest_way(self, demand: Demand, links: Sequence[Link]) -> Number:
        neighbours = defaultdict(list)
        for link in links:
            neighbours[link.source].append((link.target, link.delay or 0))
            if not self._is_directed:
                neighbours[link.target].append((link.source, link.delay or 0))
        ends = (demand.source, demand.target, *demand.targets)
        starts = ends if isinstance(demand, Hose) else ends[:1]
        delays = (_delays_from(start, neighbours) for start in starts)
        return max(reached.get(end, 0) for reached in delays for end in ends)


def _delays_from(start: str, neighbours: _Neighbours) -> dict[str, Number]:
    """Return the delay to each node of a tree."""
    delays: dict[str, Number] = {start: 0}
    waiting = [start]
    while waiting:
        node = waiting.pop()
        for neighbour, delay in neighbours[node]:
            if neighbour not in delays:
                delays[neighbour] = delays[node] + delay
                waiting.append(neighbour)
    return delays
