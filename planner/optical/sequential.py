"""Static BI-RWA and the baselines: one lightpath after another, the longest first (Frei et al., IX)."""

from collections import Counter
from functools import reduce
from operator import or_

from planner.graph.fibres import Light, Lights, Plant
from planner.optical.policies import Spectrum
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints


class Sequential:
    """`hops` has each lightpath's fewest hops."""

    def __init__(self, plant: Plant, members: Ints, hops: Ints, policy: str, alternates: int, seed: int) -> None:
        self._members, self._hops, self._count = members.tolist(), hops.tolist(), len(hops)
        self._spectrum, self._alternates = Spectrum(plant, 0, policy, alternates, seed), alternates
        demands = plant.arrays.demands
        self._requests = list(
            zip(demands.source.tolist(), demands.target.tolist(), map(tuple, plant.limits.tolist()), strict=True)
        )
        self.routes = self.backtracks = 0

    def greedy(self, wavelengths: int, clock: Clock) -> Lights:
        """Each lightpath takes its first choice, or is left out."""
        lights: Lights = [None] * self._count
        for at in self._restart(wavelengths):
            if clock.stopped():
                break
            for light in self._spectrum.choices(*self._requests[at])[:1]:
                self._spectrum.take(light)
                lights[at], self.routes = light, self.routes + 1
        return lights

    def backtracking(self, wavelengths: int, backtracks: int, clock: Clock) -> Lights | None:
        """Place all, going back to a lightpath's next alternate whenever one that waits has no route left."""
        order, spectrum = self._restart(wavelengths), self._spectrum
        waiting = Counter(self._requests[at][:2] for at in order)
        stack: list[list[Light]] = []
        while len(stack) < len(order):
            request = self._requests[order[len(stack)]]
            stack.append(spectrum.choices(*request)[: self._alternates] if self._routes_exist(waiting) else [])
            waiting[request[:2]] -= 1
            while not stack[-1]:
                stack.pop()
                waiting[self._requests[order[len(stack)]][:2]] += 1
                if not stack or not backtracks:
                    return None
                spectrum.take(stack[-1].pop(0), -1)
                backtracks, self.backtracks = backtracks - 1, self.backtracks + 1
            if clock.stopped():
                return None
            spectrum.take(stack[-1][0])
            self.routes += 1
        placed = {at: choices[0] for at, choices in zip(order, stack, strict=True)}
        return [placed.get(at) for at in range(self._count)]

    def _restart(self, wavelengths: int) -> list[int]:
        """The order of the lightpaths. Those of equal length come at random."""
        self._spectrum.reset(wavelengths)
        return sorted(self._members, key=lambda at: (-self._hops[at], self._spectrum.random.random()))

    def _routes_exist(self, waiting: Counter[tuple[int, int]]) -> bool:
        """The route existence property: the ends of each waiting lightpath are joined on some wavelength."""
        layers = map(self._spectrum.reached, set(self._spectrum.free))
        reached = [reduce(or_, sets) for sets in zip(*layers, strict=True)]
        return all(
            source == target or (reached and reached[source] >> target & 1)
            for (source, target), count in waiting.items()
            if count
        )
