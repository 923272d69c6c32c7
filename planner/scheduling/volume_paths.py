"""Branch and bound over the simple paths for a volume. Its bound lets each slot's data take its own widest way on."""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from planner.scheduling.profiles import Amounts, Profiles, Way
from planner.scheduling.waypoints import hops_to_go, stage_at
from planner.scheduling.windows import Ask


class Shipment(NamedTuple):
    """A `volume` to carry in no more than `max_hops`, where each arc can take its `amounts`, one for each slot."""

    amounts: Callable[[int], Amounts]
    volume: Fraction | int
    max_hops: int | None


class Partial(NamedTuple):
    """A path from the source."""

    bound: int  # the fewest slots in which any path that goes on from it could deliver the volume
    hops: int  # the fewest that such a path could have
    ways: tuple[Way, ...]
    stage: int
    arriving: Amounts  # the most that can reach its last node in each slot

    @property
    def sendable(self) -> Amounts:
        """The most that can leave the source in each slot."""
        return shifted(self.arriving, -sum(way.travel for way in self.ways))


class VolumePaths:
    """The paths through the stops of `ask`. `unlimited` has, for each slot of its window, more than is ever sent."""

    def __init__(self, profiles: Profiles, ask: Ask, shipment: Shipment, unlimited: Amounts) -> None:
        self._leaving = profiles.leaving
        self._entering = profiles.entering()
        self._ask = ask
        self._shipment = shipment
        self._unlimited = unlimited
        self._hops_to_go = hops_to_go(self._entering, ask.stops)
        self._onward = self._widest_onward()

    def widest_from_source(self) -> Amounts:
        """Return the most that any path can send in each slot."""
        return self._onward[0].get(self._ask.source, np.zeros_like(self._unlimited))

    def search(self, sendable: Amounts, is_promising: Callable[[int], bool]) -> Iterator[Partial]:
        """Yield whole paths, depth first and the lowest bound first, where the source sends at most `sendable`.

        A path is followed only if `is_promising` accepts its bound.
        """
        ask = self._ask
        stage = stage_at(ask.source, ask.via, 0)
        if stage is None:
            return
        stack = [Partial(0, 0, (), stage, sendable)]
        while stack:
            partial = stack.pop()
            if not is_promising(partial.bound):
                continue
            node = partial.ways[-1].end if partial.ways else ask.source
            if node != ask.target:
                children = self._extensions(partial, node)
                stack += sorted(children, key=lambda child: (child.bound, child.hops), reverse=True)
            elif partial.stage == len(ask.via):
                yield partial

    def _extensions(self, partial: Partial, node: str) -> Iterator[Partial]:
        """Yield the paths that are one link longer, and can still reach the target within the hop limit."""
        amounts, volume, max_hops = self._shipment
        passed = {node, *(way.start for way in partial.ways)}
        for way in self._leaving[node]:
            stage = stage_at(way.end, self._ask.via, partial.stage)
            if way.end in passed or stage is None or way.end not in self._onward[stage]:
                continue
            hops = len(partial.ways) + 1 + self._hops_to_go[stage][way.end]
            if max_hops is not None and hops > max_hops:
                continue
            arriving = shifted(np.minimum(partial.arriving, amounts(way.arc)), way.travel)
            bound = slots_to_carry(volume, np.minimum(arriving, self._onward[stage][way.end]))
            yield Partial(bound, hops, (*partial.ways, way), stage, arriving)

    def _widest_onward(self) -> list[dict[str, Amounts]]:
        """Return, for each stage and each node that leads to the target, the most that can go on in each slot."""
        by_stage: list[dict[str, Amounts]] = []
        onward = {self._ask.target: self._unlimited}
        for stop in reversed(self._ask.stops):
            onward = {stop: onward[stop]} if stop in onward else {}
            self._spread_backward(onward)
            by_stage.insert(0, onward)
        return by_stage

    def _spread_backward(self, onward: dict[str, Amounts]) -> None:
        """Extend `onward` to every node that leads to one of its own, until no slot's amount grows."""
        waiting = deque(onward)
        while waiting:
            node = waiting.popleft()
            for way in self._entering[node]:
                through = np.minimum(self._shipment.amounts(way.arc), shifted(onward[node], -way.travel))
                if way.start in onward and not (through > onward[way.start]).any():
                    continue
                onward[way.start] = np.maximum(through, onward.get(way.start, through))
                if way.start not in waiting:
                    waiting.append(way.start)


def shifted(amounts: Amounts, slots: int) -> Amounts:
    """Return `amounts` moved later by so many slots, or earlier by a negative number. Zeros fill the gap."""
    if not slots:
        return amounts
    moved = np.zeros_like(amounts)
    if slots > 0:
        moved[slots:] = amounts[:-slots]
    else:
        moved[:slots] = amounts[-slots:]
    return moved


def slots_to_carry(volume: Fraction | int, amounts: Amounts) -> int:
    """Return how many slots of `amounts` add up to `volume`. One more than there are, if all of them fall short."""
    carried = amounts.cumsum()
    if carried.dtype == object:
        return bisect_left(carried, volume) + 1
    return int(carried.searchsorted(min(math.ceil(volume), np.iinfo(np.int64).max))) + 1
