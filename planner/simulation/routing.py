"""Online routing with exact state: the shortest path, the lowest level and the widest path."""

from planner.qos.terrain import Path
from planner.routing import qos_paths
from planner.simulation.core import Model
from planner.simulation.ground import Ground, Request

_SAMPLING = 10  # connectivity costs several searches, so only one arrival in so many measures it


class Routing(Model):
    def __init__(self, ground: Ground, policy: str, seed: int) -> None:
        super().__init__(ground, policy, seed)
        self._room, self._total, self._seen = list[float](ground.capacities), sum(ground.capacities), 0
        self._levels = sorted({ground.units(one.bandwidth or 0) for one in ground.instance.demands})

    def arrive(self, request: Request) -> None:
        find, room, size = self.ground.finder(request), self._room, request.bandwidth
        if request.counted:
            if self._seen % _SAMPLING == 0 and (empty := _width(find, list(self.ground.capacities))):
                self.observe(request, connectivity=_width(find, room) / empty)
            self._seen += 1
        if self.policy == "sp":
            path = qos_paths.shortest(find, self.ground.terrain.hops, room, size)
        else:
            path = qos_paths.lowest_level(find, room, size, room if self.policy == "wp" else self._levels)
        self.observe(request, blocking=path is None, utilization=1 - sum(room) / self._total if self._total else 0)
        if path is not None:
            self.observe(request, hops=len(path))
            self._add(path, -size)
            self.after(request.holding, self._add, path, size)

    def is_idle(self) -> bool:
        return self._room == self.ground.capacities

    def _add(self, path: Path, amount: int) -> None:
        for arc in path:
            self._room[arc] += amount


def _width(find: qos_paths.Finder, room: list[float]) -> float:
    return min((room[arc] for arc in qos_paths.lowest_level(find, room, 0, room) or ()), default=0)
