"""The route of each attempt at a lightpath, under the five policies of Toku's thesis."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from itertools import cycle

from planner.problem.records import Demand
from planner.qos.terrain import Path, Terrain, TooHard
from planner.routing import qos_paths

_STEPS = 100_000


class Alternates:
    def __init__(self, terrain: Terrain, policy: str, attempts: int) -> None:
        self._terrain, self._policy, self._count = terrain, policy, 1 if policy == "sp" else attempts
        self._fixed = lru_cache(2**14)(self._shortest)

    def routes(self, source: int, target: int, loads: Sequence[int]) -> Iterator[Path]:
        """One for each attempt, without end if there is any. `loads` may change meanwhile."""
        if self._policy == "least-loaded":
            find = partial(qos_paths.dijkstra, self._terrain, source, target)
            while path := qos_paths.lowest_level(find, room := [-float(load) for load in loads], min(room), room):
                yield path
            return
        paths = self._fixed(source, target)
        kept = {"far-ll": 0, "far-1sp-ll": 1}.get(self._policy, len(paths))
        yield from cycle(paths[:kept] + sorted(paths[kept:], key=lambda path: max(loads[arc] for arc in path)))

    def _shortest(self, source: int, target: int) -> list[Path]:
        terrain, paths = self._terrain, []
        demand = Demand("request", terrain.instance.nodes[source].id, terrain.instance.nodes[target].id)
        to_go = terrain.least_to(target, delay=False)
        with suppress(TooHard):
            for _, path in terrain.paths(demand, target, terrain.hops, to_go, (), [_STEPS], every=True):
                paths.append(path)
                if len(paths) == self._count:
                    break
        return paths
