"""The traffic of one period: where it flows with nothing down, and what a failure changes.

Routers forward by target alone, so all traffic for one target is pushed through its graph at once. A segment list is
a row of such journeys, and of single arcs.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from heapq import heapify, heappop, heappush

from planner.checking.igp.amounts import PARTS, Amount, split
from planner.checking.igp.demands import Demands, Leg, Lists
from planner.checking.igp.routers import PathGraph, Routers, RoutersInFailure


class Traffic:
    """The demands of one period on their ways. Amounts are in `PARTS` of a step.

    Attributes:
        routers: The IGP with nothing failed.
        sizes: Each demand's traffic, in steps.
        unusable: The demands with traffic whose list is not usable even so. They follow the IGP.
        pathless: The demands with traffic that have no path.
        loads: The amount on each capacity.
    """

    def __init__(self, demands: Demands, routers: Routers, period: str | None, lists: Lists) -> None:
        self.routers = routers
        self.sizes = demands.sizes_in(period)
        self._demands = demands
        self._topology = routers.topology
        self._lists = {demand: legs for demand, legs in lists.items() if self.sizes[demand]}
        self.unusable = [demand for demand, legs in self._lists.items() if not _is_usable(legs, routers)]
        for demand in self.unusable:
            del self._lists[demand]
        self._steered_over: dict[Leg, list[int]] = defaultdict(list)
        for demand, legs in self._lists.items():
            for leg in legs:
                self._steered_over[leg].append(demand)
        self.pathless: list[int] = []
        self.loads: list[Amount] = [0] * len(self._topology.pools)
        self._flows = {target: self._push(target, sent) for target, sent in self._send().items()}

    def legs_of(self, demand: int, routers: Routers) -> Sequence[Leg]:
        """Return the legs that a demand takes: its list if that is usable, and none if it has no traffic or path."""
        legs = self._lists.get(demand)
        if legs and _is_usable(legs, routers):
            return legs
        direct = self._demands.direct(demand)
        return [direct] if self.sizes[demand] and routers.has_path(direct.start, direct.end) else []

    def shares_of(self, pool: int, routers: Routers) -> dict[int, Amount]:
        """Return what each demand puts on a capacity, if it puts anything."""
        link = self._topology.pools[pool].link.id
        arcs = [arc for arc in self._topology.arcs_of_link[link] if self._topology.pool_of[arc] == pool]
        shares: dict[int, Amount] = defaultdict(int)
        for arc in arcs:
            for demand, parts in self._parts_over(arc, routers):
                if parts:
                    shares[demand] += self.sizes[demand] * parts
        return dict(shares)

    def interrupted_by(self, failure: RoutersInFailure) -> set[int]:
        """Return the demands of which a failure leaves some leg with no way."""
        demands = set(self._over_failed_arcs(failure))
        for target in self._flows:
            graph = failure.towards(target)
            for node in graph.rerouted:
                if not graph.next_hops[node]:
                    demands.update(self._over(node, target))
        return demands

    def moved_by(self, failure: RoutersInFailure) -> set[int]:
        """Return the demands of which a failure changes the path of any share."""
        demands = set(self._over_failed_arcs(failure))
        for target in self._flows:
            if rerouted := failure.towards(target).rerouted:
                for node in self.routers.upstream(target, rerouted):
                    demands.update(self._over(node, target))
        return demands

    def changes_in(self, failure: RoutersInFailure, interrupted: Iterable[int]) -> dict[int, Amount]:
        """Return by how much a failure changes the amount on each capacity that it concerns."""
        changes: dict[int, Amount] = defaultdict(int)
        surplus: dict[int, dict[int, Amount]] = defaultdict(lambda: defaultdict(int))  # by target and node
        for demand in filter(self._lists.__contains__, interrupted):
            amount = self.sizes[demand] * PARTS
            surplus[self._demands.targets[demand]][self._demands.sources[demand]] += amount
            for start, end, arc in self._lists[demand]:
                if arc is None:
                    surplus[end][start] -= amount
                else:
                    changes[self._topology.pool_of[arc]] -= amount
        for target in self._flows:
            if failure.towards(target).rerouted:
                self._divert(target, failure.towards(target), surplus[target], changes)
        for target, by_node in surplus.items():
            self._push_surplus(failure.towards(target), by_node, changes)
        return dict(changes)

    def _send(self) -> dict[int, list[int]]:
        """Load the arcs of adjacency segments. Returns the steps that each node sends to each target."""
        count = len(self._topology.nodes)
        sent: dict[int, list[int]] = defaultdict(lambda: [0] * count)
        rows = zip(self.sizes, self._demands.sources, self._demands.targets, strict=True)
        for demand, (size, source, target) in enumerate(rows):
            if size and demand not in self._lists:
                sent[target][source] += size
        for (start, end, arc), demands in self._steered_over.items():
            size = sum(self.sizes[demand] for demand in demands)
            if arc is None:
                sent[end][start] += size
            else:
                self.loads[self._topology.pool_of[arc]] += size * PARTS
        return sent

    def _push(self, target: int, sent: Sequence[int]) -> list[Amount]:
        """Load the shortest paths to a target, the farthest node first. Returns the amount that passes each node."""
        distance, next_hops, _ = self.routers.towards(target)
        ends, pool_of, loads = self._topology.ends, self._topology.pool_of, self.loads
        flow: list[Amount] = [size * PARTS for size in sent]
        for node in sorted(range(len(flow)), key=distance.__getitem__, reverse=True):
            if not flow[node] or node == target:
                continue
            hops = next_hops[node]
            if not hops:
                self.pathless += self._unsteered(node, target)
                continue
            share = split(flow[node], len(hops))
            for arc in hops:
                loads[pool_of[arc]] += share
                flow[ends[arc]] += share
        return flow

    def _divert(self, target: int, graph: PathGraph, surplus: dict[int, Amount], changes: dict[int, Amount]) -> None:
        """Take what passed each rerouted node off its old next hops, and leave it there as a surplus."""
        old_hops = self.routers.towards(target).next_hops
        flow = self._flows[target]
        for node in graph.rerouted:
            if flow[node]:
                surplus[node] += flow[node]
                share = split(flow[node], len(old_hops[node]))
                for arc in old_hops[node]:
                    changes[self._topology.pool_of[arc]] -= share
                    surplus[self._topology.ends[arc]] -= share

    def _push_surplus(self, graph: PathGraph, surplus: dict[int, Amount], changes: dict[int, Amount]) -> None:
        """Push what some nodes have more, or less, to the target. At a node with no path it is lost."""
        distance, next_hops, _ = graph
        ends, pool_of = self._topology.ends, self._topology.pool_of
        heap = [(-distance[node], node) for node in surplus]
        heapify(heap)
        while heap:
            _, node = heappop(heap)
            if not (surplus[node] and next_hops[node]):
                continue
            share = split(surplus[node], len(next_hops[node]))
            for arc in next_hops[node]:
                end = ends[arc]
                if end not in surplus:
                    heappush(heap, (-distance[end], end))
                surplus[end] += share
                changes[pool_of[arc]] += share

    def _parts_over(self, arc: int, routers: Routers) -> Iterator[tuple[int, Amount]]:
        """Yield demands with the parts of them that take an arc, once for each leg."""
        sources, targets = self._demands.sources, self._demands.targets
        ends = {*self._flows, *(targets[demand] for demand in self._lists)}
        parts = {end: routers.parts_over(arc, end) for end in ends}
        for target in filter(parts.__getitem__, parts):
            for demand in self._demands.by_target[target]:
                if sources[demand] in parts[target] and self.sizes[demand] and demand not in self._lists:
                    yield demand, parts[target][sources[demand]]
        for demand in self._lists:
            for leg in self.legs_of(demand, routers):
                if leg.arc is None:
                    yield demand, parts[leg.end].get(leg.start, 0)
                elif leg.arc == arc:
                    yield demand, PARTS

    def _unsteered(self, source: int, target: int) -> list[int]:
        between = self._demands.between(source, target)
        return [demand for demand in between if self.sizes[demand] and demand not in self._lists]

    def _over(self, start: int, target: int) -> list[int]:
        """Return the demands that follow the shortest paths between two nodes, with nothing down."""
        return self._unsteered(start, target) + self._steered_over.get(Leg(start, target), [])

    def _over_failed_arcs(self, failure: RoutersInFailure) -> Iterator[int]:
        for arc in failure.failed:
            yield from self._steered_over.get(Leg(self._topology.starts[arc], self._topology.ends[arc], arc), ())


def _is_usable(legs: Iterable[Leg], routers: Routers) -> bool:
    return all(routers.has_path(start, end) if arc is None else arc not in routers.absent for start, end, arc in legs)
