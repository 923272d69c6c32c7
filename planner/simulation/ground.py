"""The network as the studies see it: arcs, their delays, and the node that keeps each one's state."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache, partial
from itertools import accumulate
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from planner.graph.arrays import to_arrays
from planner.problem.instance import Instance
from planner.problem.numbers import decimal_places, to_amount
from planner.problem.records import Link
from planner.qos.terrain import Terrain, distances_from
from planner.routing.qos_paths import Finder, dijkstra
from planner.simulation.settings import Settings

_MS_PER_KM = 0.005


class Request(NamedTuple):
    """`time` and `holding` are in seconds, and `bandwidth` in the ground's units."""

    time: float
    source: int
    target: int
    bandwidth: int
    holding: float
    counted: bool


class Ground:
    """Delays are in seconds. Amounts are whole multiples of a small `unit`, so that releases cancel exactly."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.instance, self.settings = instance, settings
        sized = [replace(link, capacity=link.capacity or 0) for link in instance.links]
        bare = replace(instance, network=replace(instance.network, links=sized), demands=())
        self.terrain = terrain = Terrain(to_arrays(bare))
        self.size = len(terrain.out)
        self.delays = [self._delay(link) / 1000 for link in terrain.links]
        self.owner = [
            terrain.position[link.target if arc % terrain.sides else link.source]
            for arc, link in enumerate(terrain.links)
        ]
        amounts = [link.capacity or 0 for link in instance.links] + [one.bandwidth or 0 for one in instance.demands]
        self._scale = 10 ** (9 + max(map(decimal_places, amounts), default=0))
        self.capacities = [self.units(link.capacity or 0) for link in terrain.links]
        self._steps = [out + into for out, into in zip(terrain.out, terrain.into, strict=True)]
        self.distances = cache(self._distances)

    def units(self, amount: float | Decimal) -> int:
        numerator, denominator = to_amount(amount, "an amount").as_integer_ratio()
        return int(numerator * self._scale // denominator)

    def finder(self, request: Request) -> Finder:
        return partial(dijkstra, self.terrain, request.source, request.target)

    def neighbours(self, node: int) -> dict[int, float]:
        """The delay to each. Control messages pass a directed link both ways."""
        steps = sorted(self._steps[node], key=lambda step: -self.delays[step[1]])
        return {other: self.delays[arc] for other, arc in steps}

    def arrivals(self, load: float, requests: int, seed: int, *, weighted: bool) -> Iterator[Request]:
        """A Poisson stream: those of the warm-up, and then so many counted ones.

        Each is a copy of a random demand; if `weighted`, of one drawn by its bandwidth.
        """
        random, settings, position = Random(f"arrivals {seed}"), self.settings, self.terrain.position
        kinds = [
            (position[one.source], position[one.target], self.units(one.bandwidth))
            for one in self.instance.demands
            if one.bandwidth and one.source != one.target
        ]
        weights = list(accumulate(float(size) if weighted else 1.0 for *_, size in kinds))
        time, usual = 0.0, self.units(settings.bandwidth)
        while True:
            time += random.expovariate(load / settings.holding)
            if kinds:
                source, target, size = random.choices(kinds, cum_weights=weights)[0]
            else:
                source, size = random.randrange(self.size), usual
                target = (source + random.randrange(1, self.size)) % self.size
            counted = time >= settings.warm_up * settings.holding
            yield Request(time, source, target, size, random.expovariate(1 / settings.holding), counted)
            if not (requests := requests - counted):
                return

    def _delay(self, link: Link) -> float:
        if link.delay is not None:
            return float(link.delay)
        return self.settings.delay if link.length is None else float(link.length) * _MS_PER_KM

    def _distances(self, node: int) -> list[float]:
        """How long news takes between `node` and each other."""
        return distances_from(self._steps, node, self.delays)
