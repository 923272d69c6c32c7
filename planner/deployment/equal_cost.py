"""The paths over which routers spread the traffic of a segment list."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_EVEN, Context
from typing import NamedTuple

from planner.deployment.policies import HopList
from planner.deployment.topology import Arc, Topology
from planner.problem.routes import Segment

MOST_PATHS = 16  # that are listed for one demand, since their number can grow exponentially

_SHARES = Context(prec=12, rounding=ROUND_HALF_EVEN)

Split = tuple[int, tuple[Arc, ...]]  # a path that carries one part in so many


class Spread(NamedTuple):
    """How many paths there are, and those with the largest shares, the largest first."""

    total: int
    largest: list[Split]


_NO_STEP = Spread(1, [(1, ())])


class EqualCostPaths:
    """The paths in one topology. Those from a node to a waypoint are worked out once."""

    def __init__(self, topology: Topology) -> None:
        self._topology = topology
        self._spreads: dict[str, dict[str, Spread]] = {}  # by waypoint and node

    def along(self, source: str, segments: Sequence[Segment]) -> tuple[int, tuple[HopList, ...]] | None:
        """Return how many paths a list has, and those with the largest shares. None if the list cannot be followed."""
        whole = _NO_STEP
        node = source
        for segment in segments:
            if segment.node is not None and node in self._topology.distances_to(segment.node):
                step = self._between(node, segment.node)
                node = segment.node
            elif arc := self._topology.adjacency(node, segment.link):
                step = Spread(1, [(1, (arc,))])
                node = arc.target
            else:
                return None
            whole = _joined(whole, step)
        return whole.total, tuple(hop_list(source, arcs, parts) for parts, arcs in whole.largest)

    def _between(self, source: str, waypoint: str) -> Spread:
        known = self._spreads.setdefault(waypoint, {waypoint: _NO_STEP})
        next_hops: dict[str, list[Arc]] = {}
        waiting = [source]
        while waiting:
            node = waiting.pop()
            if node not in known and node not in next_hops:
                next_hops[node] = self._topology.next_hops(node, waypoint)
                waiting += [arc.target for arc in next_hops[node]]
        for node in sorted(next_hops, key=self._topology.distances_to(waypoint).__getitem__):
            arcs = next_hops[node]
            paths = ((len(arcs) * parts, (arc, *rest)) for arc in arcs for parts, rest in known[arc.target].largest)
            known[node] = Spread(sum(known[arc.target].total for arc in arcs), _largest(paths))
        return known[source]


def hop_list(source: str, arcs: Sequence[Arc], parts: int = 1) -> HopList:
    """Return the path that carries one part in so many."""
    nodes = (source, *(arc.target for arc in arcs))
    share = 1 if parts == 1 else _SHARES.divide(1, parts)
    return HopList(nodes, tuple(arc.link for arc in arcs), share)


def _joined(first: Spread, second: Spread) -> Spread:
    paths = ((parts * more, start + end) for parts, start in first.largest for more, end in second.largest)
    return Spread(first.total * second.total, _largest(paths))


def _largest(paths: Iterable[Split]) -> list[Split]:
    return sorted(paths, key=lambda path: path[0])[:MOST_PATHS]
