"""ABR or VBR calls, routed at their source on link state that is flooded periodically."""

import math
from collections import deque

from planner.qos.terrain import Path
from planner.routing import qos_paths
from planner.simulation.core import Model, Process
from planner.simulation.ground import Ground, Request

_AMPLE = 10**200


class Qos(Model):
    tallies = ("collisions",)

    def __init__(self, ground: Ground, policy: str, seed: int) -> None:
        super().__init__(ground, policy, seed)
        self._empty = [_AMPLE if link.buffer is None else ground.units(link.buffer) for link in ground.terrain.links]
        self._room, self._buffers = list[float](ground.capacities), list[float](self._empty)
        self._capacities, self._burst = list(self._room), ground.units(self.settings.burst)
        self._ms = [delay * 1000 for delay in ground.delays]
        self._floods = deque([(-math.inf, list(self._room), list(self._buffers))])
        self._slowest = sum(ground.delays)
        self.every(self.settings.period, self._flood)

    def arrive(self, request: Request) -> None:
        if (path := self._route(request)) is None or (needs := self._needs(request, path)) is None:
            self.observe(request, blocking=1, acceptance=0)
        else:
            self.env.process(self._call(request, path, *needs))

    def is_idle(self) -> bool:
        return self._room == self._capacities and self._buffers == self._empty

    def _flood(self) -> None:
        self._floods.appendleft((self.env.now, list(self._room), list(self._buffers)))
        while len(self._floods) > 1 and self._floods[-2][0] + self._slowest < self.env.now:
            self._floods.pop()

    def _view(self, node: int) -> tuple[list[float], list[float]]:
        """The node's own links as they are, and the others as in the last flood that has reached it."""
        room, buffers, distance = list(self._room), list(self._buffers), self.ground.distances(node)
        for arc, owner in enumerate(self.ground.owner):
            if owner != node:
                sent = self.env.now - distance[owner]
                flood = next((flood for flood in self._floods if flood[0] <= sent), self._floods[-1])
                room[arc], buffers[arc] = flood[1][arc], flood[2][arc]
        return room, buffers

    def _route(self, request: Request) -> Path | None:
        find, rate = self.ground.finder(request), request.bandwidth
        if self.policy == "min-hop":
            return find(self.ground.terrain.hops)
        room, buffers = self._view(request.source)
        if self.policy == "abr":
            return qos_paths.abr(find, self._ms, room, buffers, rate, self.settings.gain)
        if self.policy == "vbr":
            return qos_paths.vbr(find, self._capacities, room, buffers, rate, self._burst, self.settings.max_delay)
        return qos_paths.lowest_level(find, room, 0, room)

    def _needs(self, request: Request, path: Path) -> tuple[int, int] | None:
        """The rate and the buffer that each link of a path must reserve."""
        if not all(self._capacities[arc] for arc in path):
            return None
        if not self._burst:
            buffer = qos_paths.abr_buffer(self._ms, path, request.bandwidth, self.settings.gain)
            return request.bandwidth, math.floor(buffer)
        rate = qos_paths.vbr_rate(self._capacities, path, request.bandwidth, self._burst, self.settings.max_delay)
        return None if rate is None else (math.ceil(rate), self._burst)

    def _call(self, request: Request, path: Path, rate: int, buffer: int) -> Process:
        def free(hop: int, sign: int = 1) -> None:
            self._room[path[hop]] += sign * rate
            self._buffers[path[hop]] += sign * buffer

        def take(hop: int) -> bool:
            if fits := self._room[path[hop]] >= rate and self._buffers[path[hop]] >= buffer:
                free(hop, -1)
            return fits

        delays = [self.ground.delays[arc] for arc in path]
        is_up = yield from self.walk(delays, take, free)
        self.observe(request, blocking=not is_up, acceptance=is_up)
        if not is_up:
            self.tally("collisions", 1, request)
            return
        self.observe(request, hops=len(path))
        yield self.env.timeout(sum(delays) + request.holding)
        for hop, delay in enumerate(delays):
            free(hop)
            yield self.env.timeout(delay)
