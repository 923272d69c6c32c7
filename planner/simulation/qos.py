"""ABR or VBR calls, routed at their source on link state that is flooded periodically."""

import math
from collections import deque
from typing import NamedTuple

from planner.graph.simple_paths import Path
from planner.routing import qos_paths
from planner.simulation.core import Model, Process
from planner.simulation.network import MS_PER_SECOND, Request, SimulatedNetwork

_AMPLE = 10**200  # the buffer of a link that states none


class _Flood(NamedTuple):
    """What each arc had left at a time."""

    time: float
    residual: list[float]
    buffers: list[float]


class _Needs(NamedTuple):
    """What a call reserves on each arc of its path."""

    rate: int
    buffer: int


class Qos(Model):
    """The ``qos`` study. Calls are VBR if the settings have a burst, and else ABR."""

    tallies = ("collisions",)

    def __init__(self, network: SimulatedNetwork, policy: str, seed: int) -> None:
        super().__init__(network, policy, seed)
        self._capacities = list[float](network.capacities)
        self._buffer_sizes = [_AMPLE if link.buffer is None else network.units(link.buffer) for link in network.links]
        self._residual = list(self._capacities)
        self._buffers = list[float](self._buffer_sizes)
        self._burst = network.units(self.settings.burst)
        self._delays_ms = [delay * MS_PER_SECOND for delay in network.delays]
        self._longest_flood = sum(network.delays)
        self._floods = deque([_Flood(-math.inf, list(self._residual), list(self._buffers))])  # the latest first
        self.every(self.settings.period, self._flood)

    def arrive(self, request: Request) -> None:
        path = self._route(request)
        needs = None if path is None else self._needs(request, path)
        if path is None or needs is None:
            self.observe(request, blocking=1, acceptance=0)
        else:
            self.env.process(self._call(request, path, needs))

    def is_idle(self) -> bool:
        return self._residual == self._capacities and self._buffers == self._buffer_sizes

    def _flood(self) -> None:
        """Send the present state, and forget each flood whose successor has reached every node."""
        self._floods.appendleft(_Flood(self.env.now, list(self._residual), list(self._buffers)))
        while len(self._floods) > 1 and self._floods[-2].time + self._longest_flood < self.env.now:
            self._floods.pop()

    def _view(self, node: int) -> tuple[list[float], list[float]]:
        """Return the residual capacities and buffers: the node's own as they are, and the others as last heard."""
        residual = list(self._residual)
        buffers = list(self._buffers)
        delay_from = self.network.control_delays(node)
        for arc, owner in enumerate(self.network.owner):
            if owner != node:
                flood = self._last_flood_by(self.env.now - delay_from[owner])
                residual[arc] = flood.residual[arc]
                buffers[arc] = flood.buffers[arc]
        return residual, buffers

    def _last_flood_by(self, time: float) -> _Flood:
        for flood in self._floods:
            if flood.time <= time:
                return flood
        return self._floods[-1]

    def _route(self, request: Request) -> Path | None:
        find = self.network.finder(request.source, request.target)
        if self.policy == "min-hop":
            return find(self.network.hops)
        rate = request.bandwidth
        residual, buffers = self._view(request.source)
        if self.policy == "abr":
            return qos_paths.abr(find, self._delays_ms, residual, buffers, rate, self.settings.gain)
        if self.policy == "vbr":
            return qos_paths.vbr(find, self._capacities, residual, buffers, rate, self._burst, self.settings.max_delay)
        return qos_paths.lowest_level(find, residual, 0, residual)

    def _needs(self, request: Request, path: Path) -> _Needs | None:
        """Return what each arc of a path must reserve, or None if no amount would do."""
        if not all(self._capacities[arc] for arc in path):
            return None
        if not self._burst:
            buffer = qos_paths.abr_buffer(self._delays_ms, path, request.bandwidth, self.settings.gain)
            return _Needs(request.bandwidth, math.floor(buffer))
        rate = qos_paths.vbr_rate(self._capacities, path, request.bandwidth, self._burst, self.settings.max_delay)
        return None if rate is None else _Needs(math.ceil(rate), self._burst)

    def _call(self, request: Request, path: Path, needs: _Needs) -> Process:
        """Set a call up hop by hop, hold it, and release it hop by hop."""

        def take(hop: int) -> bool:
            arc = path[hop]
            if self._residual[arc] < needs.rate or self._buffers[arc] < needs.buffer:
                return False
            self._residual[arc] -= needs.rate
            self._buffers[arc] -= needs.buffer
            return True

        def free(hop: int) -> None:
            self._residual[path[hop]] += needs.rate
            self._buffers[path[hop]] += needs.buffer

        delays = [self.network.delays[arc] for arc in path]
        is_up = yield from self.reserve_hops(delays, take, free)
        self.observe(request, blocking=not is_up, acceptance=is_up)
        if not is_up:
            self.tally("collisions", 1, request)
            return
        self.observe(request, hops=len(path))
        yield self.env.timeout(sum(delays) + request.holding)
        for hop, delay in enumerate(delays):
            free(hop)
            yield self.env.timeout(delay)
