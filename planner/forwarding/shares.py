"""Who loads an arc in one scenario, and its load in exact fractions."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from operator import truediv
from typing import Any

import numpy as np

from planner.forwarding.carrying import Case, Forwarder
from planner.forwarding.ecmp import NO_PATH, NO_SEGMENT
from planner.graph.arrays import steps_of
from planner.problem.scenarios import bandwidth_in

_Share = Any  # an int, or what a `_Division` gives: a float or a Fraction
_Division = Callable[[_Share, int], _Share]


def loads_on(forwarder: Forwarder, arc: int, case: Case) -> dict[int, float]:
    """Return what each demand puts on an arc in a scenario, by its position in the network's demands."""
    bandwidths = forwarder.network.traffic.bandwidth[case.period].tolist()
    return {demand: share * bandwidths[demand] for demand, share in _shares(forwarder, arc, case, truediv)}


def exact_load(forwarder: Forwarder, arc: int, case: Case) -> Fraction:
    """Return the load of an arc in a scenario."""
    demands = forwarder.network.demands
    shares = _shares(forwarder, arc, case, Fraction)
    return Fraction(sum(share * Fraction(bandwidth_in(demands[demand], case.period)) for demand, share in shares))


def _shares(forwarder: Forwarder, arc: int, case: Case, divide: _Division) -> Iterator[tuple[int, _Share]]:
    """Yield the demands that load an arc, each with the share of it that does."""
    network = forwarder.network
    with forwarder.in_case(case) as carried:
        share_of = _SegmentShares(forwarder, np.flatnonzero(network.routers.arc == arc).tolist(), divide)
        is_steered = forwarder.routing.is_steered(network)[case.period] & carried.keeps_list
        is_carried = (carried.fate != NO_PATH) & (network.traffic.bandwidth[case.period] > 0)
    crosses = np.zeros((network.node_count, network.node_count), bool)
    for target, shares in share_of.by_target.items():
        crosses[target, list(shares)] = True
    sources, targets = network.traffic.source, network.traffic.target
    for demand in np.flatnonzero(is_carried & ~is_steered & crosses[targets, sources]).tolist():
        yield demand, share_of.by_target[targets.item(demand)][sources.item(demand)]
    for demand in np.flatnonzero(is_carried & is_steered).tolist():
        if share := share_of.of_list(sources.item(demand), forwarder.routing.lists[case.period, demand].tolist()):
            yield demand, share


class _SegmentShares:
    """The share of each segment's traffic that takes some interfaces. `by_target` has those above 0, by their start."""

    def __init__(self, forwarder: Forwarder, interfaces: list[int], divide: _Division) -> None:
        self._divide = divide
        self._routers = forwarder.network.routers
        self._node_count = forwarder.network.node_count
        self._hops = forwarder.hops
        self._interfaces = interfaces
        self._leaving = steps_of(self._routers.out)
        self._reaching = steps_of(self._routers.into)
        targets = np.flatnonzero(self._hops.is_next[:, interfaces].any(axis=1))
        self.by_target = {target: self._toward(target) for target in targets.tolist()}

    def of_list(self, node: int, segments: list[int]) -> _Share:
        """Return the share of a list that starts at `node`."""
        share: _Share = 0
        for segment in segments:
            if segment >= self._node_count:
                share += segment - self._node_count in self._interfaces
                node = int(self._routers.head[segment - self._node_count])
            elif segment != NO_SEGMENT:
                share += self.by_target.get(segment, {}).get(node, 0)
                node = segment
        return share

    def _toward(self, target: int) -> dict[int, _Share]:
        """Go upstream from the interfaces, the nearest node first. A node's share is the mean over its next hops."""
        is_next = self._hops.is_next[target].tolist()
        upstream = [int(self._routers.tail[interface]) for interface in self._interfaces if is_next[interface]]
        seen = set(upstream)
        for node in upstream:
            for other, interface in self._reaching[node]:
                if is_next[interface] and other not in seen:
                    seen.add(other)
                    upstream.append(other)
        shares: dict[int, _Share] = {}
        for node in sorted(upstream, key=self._hops.distance[target].tolist().__getitem__):
            onward = [
                1 if interface in self._interfaces else shares.get(other, 0)
                for other, interface in self._leaving[node]
                if is_next[interface]
            ]
            shares[node] = onward[0] if len(onward) == 1 else self._divide(sum(onward), len(onward))
        return shares
