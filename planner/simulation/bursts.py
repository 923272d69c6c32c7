"""Bursts that are routed and scheduled at their source, tell-and-go, on what it has heard of others' bookings."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from planner.problem.errors import InputError
from planner.runtime.clock import Clock
from planner.scheduling.multicost import Effort, multicost, rank_of
from planner.scheduling.profiles import Way, between
from planner.scheduling.windows import Ask, Found
from planner.simulation.core import Model, Process
from planner.simulation.network import MS_PER_SECOND, Request, SimulatedNetwork

_PATIENCE = 20  # a burst may wait for so many mean durations
_MOST_SLOTS = 1_000_000
_TOLERANCE = 1e-9  # so that a delay of a whole number of slots is not rounded up


class _News(NamedTuple):
    """Where and when a message set out."""

    node: int
    time: float


@dataclass
class _Booking:
    """The slots from `first` to `last` of one arc and wavelength, and the news of its making and of its end."""

    first: int
    last: int
    told: _News | None = None
    withdrawn: _News | None = None
    is_held: bool = False

    def overlaps(self, other: "_Booking") -> bool:
        return self.first <= other.last and other.first <= self.last

    def end(self) -> None:
        self.is_held = False


class Bursts(Model):
    """The ``bursts`` study. A source counts time in slots from its present one, `now`."""

    weighted = True
    tallies = ("collisions", "paths", "operations", "messages")

    def __init__(self, network: SimulatedNetwork, policy: str, seed: int) -> None:
        super().__init__(network, policy, seed)
        self._slot_seconds = self.settings.slot / MS_PER_SECOND
        self._no_deadline = Clock(math.inf)
        travel = [math.ceil(delay / self._slot_seconds - _TOLERANCE) for delay in network.delays]
        self._leaving = {
            str(node): [Way(network.links[arc], str(node), str(other), arc, travel[arc]) for other, arc in steps]
            for node, steps in enumerate(network.out)
        }
        self._longest_wait = math.ceil(_PATIENCE * self.settings.holding / self._slot_seconds)
        self._longest_travel = sum(sorted(travel)[-network.node_count :])
        if self._longest_wait + self._longest_travel > _MOST_SLOTS:
            raise InputError(f"slots of {self.settings.slot:g} ms are too many for these times. Use a longer slot.")
        self._bookings = defaultdict[tuple[int, int], list[_Booking]](list)  # by wavelength and arc

    def arrive(self, request: Request) -> None:
        self.env.process(self._send(request))

    def is_idle(self) -> bool:
        return not any(booking.is_held for bookings in self._bookings.values() for booking in bookings)

    def _send(self, request: Request) -> Process:
        """Try a burst until it gets through, has no path, or has used up its attempts."""
        for retries in range(self.settings.attempts):
            now = math.ceil(self.env.now / self._slot_seconds)
            choice = self._choose(request, now)
            if choice is None:
                break
            wavelength, found = choice
            sent = self.env.now
            is_through = yield from self._set_up(request, wavelength, found, now)
            if is_through:
                delay = (now + found.finish) * self._slot_seconds - request.time
                self.observe(request, blocking=0, retries=retries, delay_ms=MS_PER_SECOND * delay, hops=len(found.ways))
                return
            self.tally("collisions", 1, request)
            if self.env.now == sent:
                # A refusal that took no time would only be repeated, so the source backs off.
                yield self.env.timeout(self.random.expovariate(1 / self.settings.holding))
        self.observe(request, blocking=1, retries=retries)

    def _choose(self, request: Request, now: int) -> tuple[int, Found] | None:
        """Return the wavelength, and the path and start on it, by which the source expects the earliest reception."""
        duration = max(1, math.ceil(request.holding / self._slot_seconds))
        deadline = self._longest_wait + duration + self._longest_travel
        ask = Ask(str(request.source), str(request.target), 0, self._longest_wait, deadline, duration)
        effort = Effort()
        delay_from = self.network.control_delays(request.source)
        own_arcs = {arc for _, arc in self.network.out[request.source]}

        def has_heard(news: _News | None) -> bool:
            return news is not None and news.time + delay_from[news.node] <= self.env.now

        def knows_of(booking: _Booking, arc: int) -> bool:
            if booking.is_held and arc in own_arcs:
                return True
            return has_heard(booking.told) and not has_heard(booking.withdrawn)

        def best_on(wavelength: int) -> Found | None:
            def free_slots(arc: int) -> int:
                slots = between(0, deadline)
                if self.policy == "dijkstra":  # It takes no notice of bookings.
                    return slots
                for booking in self._bookings[wavelength, arc]:
                    if knows_of(booking, arc):
                        slots &= ~between(max(booking.first - now, 0), booking.last - now)
                return slots

            return multicost(self._leaving, free_slots, ask, self.policy, 0, self._no_deadline, effort)

        choices = []
        for wavelength in self.random.sample(range(self.settings.wavelengths), self.settings.wavelengths):
            found = best_on(wavelength)
            if found:
                choices.append((wavelength, found))
        self.tally("paths", effort.paths, request)
        self.tally("operations", effort.operations, request)
        return min(choices, key=lambda choice: rank_of(choice[1], "reception"), default=None)

    def _set_up(self, request: Request, wavelength: int, found: Found, now: int) -> Process:
        """Send the message that reserves hop after hop ahead of the burst. Returns whether none has refused."""
        bookings = self._book(wavelength, found, now)
        source_tells = self.settings.update == "selection"
        if source_tells:
            self._announce(request, request.source, bookings)

        def take(hop: int) -> bool:
            booking = bookings[hop]
            way = found.ways[hop]
            if any(other.is_held and other.overlaps(booking) for other in self._bookings[wavelength, way.arc]):
                if source_tells:
                    self._withdraw(request, int(way.start), bookings[hop:])
                return False
            booking.is_held = True
            self.after(max(0, self._seconds_left(booking)), booking.end)
            if not source_tells:
                self._announce(request, int(way.start), [booking])
            return True

        def free(hop: int) -> None:
            bookings[hop].end()
            self._withdraw(request, int(found.ways[hop].start), [bookings[hop]])

        delays = [way.travel * self._slot_seconds for way in found.ways]
        return (yield from self.reserve_hops(delays, take, free))

    def _book(self, wavelength: int, found: Found, now: int) -> list[_Booking]:
        """Return a new booking on each arc of a path, not yet held. Those that are over are forgotten."""
        bookings = []
        first = now + found.start
        for way in found.ways:
            booking = _Booking(first, first + found.duration - 1)
            current = [other for other in self._bookings[wavelength, way.arc] if other.last >= now - 1]
            self._bookings[wavelength, way.arc] = [*current, booking]
            bookings.append(booking)
            first += way.travel
        return bookings

    def _announce(self, request: Request, node: int, bookings: list[_Booking]) -> None:
        for booking in bookings:
            booking.told = _News(node, self.env.now)
        self._count_messages(request, node, bookings[-1])

    def _withdraw(self, request: Request, node: int, bookings: list[_Booking]) -> None:
        for booking in bookings:
            booking.withdrawn = _News(node, self.env.now)
        self._count_messages(request, node, bookings[-1])

    def _count_messages(self, request: Request, node: int, booking: _Booking) -> None:
        """Count one message to each node that could still act on the news: equations 4 and 5 of the paper."""
        left = self._seconds_left(booking)
        delays = self.network.control_delays(node)
        hearers = [other for other, delay in enumerate(delays) if other != node and 2 * delay <= left]
        self.tally("messages", len(hearers), request)

    def _seconds_left(self, booking: _Booking) -> float:
        return (booking.last + 1) * self._slot_seconds - self.env.now
