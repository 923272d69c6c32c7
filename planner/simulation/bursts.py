"""Bursts that are routed and scheduled at their source, tell-and-go, on what it has heard of others' bookings."""

import math
from collections import defaultdict
from dataclasses import dataclass

from planner.problem.errors import InputError
from planner.runtime.clock import Clock
from planner.scheduling.multicost import Effort, multicost, rank_of
from planner.scheduling.profiles import Way, between
from planner.scheduling.windows import Ask, Found
from planner.simulation.core import Model, Process
from planner.simulation.ground import Ground, Request

_PATIENCE = 20  # a burst may wait for so many mean durations
_MOST_SLOTS = 1_000_000


@dataclass
class _Booking:
    """Slots of one arc and wavelength. News of it, and of its end, leaves a node at a time."""

    first: int
    last: int
    told: tuple[int, float] | None = None
    withdrawn: tuple[int, float] | None = None
    is_held: bool = False


class Bursts(Model):
    weighted = True
    tallies = ("collisions", "paths", "operations", "messages")

    def __init__(self, ground: Ground, policy: str, seed: int) -> None:
        super().__init__(ground, policy, seed)
        self._slot, self._clock, terrain = self.settings.slot / 1000, Clock(math.inf), ground.terrain
        travel = [math.ceil(delay / self._slot - 1e-9) for delay in ground.delays]
        self._leaving = {
            str(node): [Way(terrain.links[arc], str(node), str(other), arc, travel[arc]) for other, arc in steps]
            for node, steps in enumerate(terrain.out)
        }
        self._patience = math.ceil(_PATIENCE * self.settings.holding / self._slot)
        self._longest = sum(sorted(travel)[-ground.size :])
        if self._patience + self._longest > _MOST_SLOTS:
            raise InputError(f"slots of {self.settings.slot:g} ms are too many for these times. Use a longer slot.")
        self._bookings = defaultdict[tuple[int, int], list[_Booking]](list)

    def arrive(self, request: Request) -> None:
        self.env.process(self._send(request))

    def is_idle(self) -> bool:
        return not any(one.is_held for own in self._bookings.values() for one in own)

    def _send(self, request: Request) -> Process:
        for retries in range(self.settings.attempts):
            now = math.ceil(self.env.now / self._slot)
            if (choice := self._choose(request, now)) is None:
                break
            (colour, found), sent = choice, self.env.now
            if (yield from self._set_up(request, colour, found, now)):
                delay = (now + found.finish) * self._slot - request.time
                self.observe(request, blocking=0, retries=retries, delay_ms=1000 * delay, hops=len(found.ways))
                return
            self.tally("collisions", 1, request)
            if self.env.now == sent:
                # A refusal that took no time would only be repeated, so the source backs off.
                yield self.env.timeout(self.random.expovariate(1 / self.settings.holding))
        self.observe(request, blocking=1, retries=retries)

    def _choose(self, request: Request, now: int) -> tuple[int, Found] | None:
        duration, effort = max(1, math.ceil(request.holding / self._slot)), Effort()
        deadline = self._patience + duration + self._longest
        ask = Ask(str(request.source), str(request.target), 0, self._patience, deadline, duration)
        distance = self.ground.distances(request.source)
        own = {way.arc for way in self._leaving[ask.source]}

        def has_heard(news: tuple[int, float] | None) -> bool:
            return news is not None and news[1] + distance[news[0]] <= self.env.now

        def best_on(colour: int) -> Found | None:
            def available(arc: int) -> int:
                vector = between(0, deadline)
                for one in self._bookings[colour, arc] if self.policy != "dijkstra" else ():
                    if (one.is_held and arc in own) or (has_heard(one.told) and not has_heard(one.withdrawn)):
                        vector &= ~between(max(one.first - now, 0), one.last - now)
                return vector

            return multicost(self._leaving, available, ask, self.policy, 0, self._clock, effort)

        colours = self.random.sample(range(self.settings.wavelengths), self.settings.wavelengths)
        choices = [(colour, found) for colour in colours if (found := best_on(colour))]
        self.tally("paths", effort.paths, request)
        self.tally("operations", effort.operations, request)
        return min(choices, key=lambda choice: rank_of(choice[1], "reception"), default=None)

    def _set_up(self, request: Request, colour: int, found: Found, now: int) -> Process:
        first, own, at_once = now + found.start, list[_Booking](), self.settings.update == "selection"
        lines = [self._bookings[colour, way.arc] for way in found.ways]
        for way, line in zip(found.ways, lines, strict=True):
            own.append(_Booking(first, first + found.duration - 1))
            line[:] = [*(one for one in line if one.last >= now - 1), own[-1]]
            first += way.travel
        if at_once:
            self._tell(request, request.source, own, "told")

        def take(hop: int) -> bool:
            mine, node = own[hop], int(found.ways[hop].start)
            if any(one.is_held and one.first <= mine.last and mine.first <= one.last for one in lines[hop]):
                if at_once:
                    self._tell(request, node, own[hop:], "withdrawn")
                return False
            mine.is_held = True
            self.after(max(0, (mine.last + 1) * self._slot - self.env.now), setattr, mine, "is_held", False)
            if not at_once:
                self._tell(request, node, [mine], "told")
            return True

        def free(hop: int) -> None:
            own[hop].is_held = False
            self._tell(request, int(found.ways[hop].start), [own[hop]], "withdrawn")

        return (yield from self.walk([way.travel * self._slot for way in found.ways], take, free))

    def _tell(self, request: Request, node: int, bookings: list[_Booking], news: str) -> None:
        """One message to each node that could still act on it: equations 4 and 5 of the paper."""
        for booking in bookings:
            setattr(booking, news, (node, self.env.now))
        left = (bookings[-1].last + 1) * self._slot - self.env.now
        distances = enumerate(self.ground.distances(node))
        self.tally("messages", sum(2 * distance <= left for other, distance in distances if other != node), request)
