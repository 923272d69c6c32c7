"""A signalling node, as a state machine with no I/O and no clock of its own.

Each call returns the messages to send and the outcomes of requests. Where messages may be lost, `tick` must be called
now and then: a reservation is then a lease, which lapses unless its source keeps refreshing it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from random import Random

from msgspec.structs import replace

from planner.graph.simple_paths import Path
from planner.simulation.alternates import Alternates
from planner.simulation.link_state import NO_NODE, View
from planner.simulation.messages import Hello, Message, Outcome, Send, Signal, SignalKind, State
from planner.simulation.network import SimulatedNetwork

Actions = list[Send | Outcome]

_Attempt = tuple[int, int]  # its source, and its serial there

_ANSWER_SHARE = 0.5  # of a lease: how long a source waits for an answer


@dataclass
class _Call:
    """A request at its source. `signal` is that of its current attempt, which began at `since`."""

    number: int
    routes: Iterator[Path]
    attempts: int = 0
    signal: Signal | None = None
    since: float = 0
    is_up: bool = False


@dataclass
class _Reservation:
    """A wavelength, as a mask, that a node holds on its own arcs of a route."""

    arcs: list[int]
    wavelength: int
    renewed: float


class Node:
    """Only the owner of an arc reserves on it, when a message passes. `collisions` counts its refusals to."""

    def __init__(
        self,
        network: SimulatedNetwork,
        index: int,
        view: View,
        alternates: Alternates,
        seed: int,
        lease: float = math.inf,
    ) -> None:
        self.collisions = 0
        self._network = network
        self._index = index
        self._view = view
        self._alternates = alternates
        self._lease = lease
        self._random = Random(f"{seed} {index}")
        self._neighbours = network.neighbours(index)
        self._calls: dict[int, _Call] = {}  # by the serial of the current attempt
        self._serial_of: dict[int, int] = {}  # by the number of a call that is up
        self._reservations: dict[_Attempt, _Reservation] = {}
        self._last_heard: dict[int, float] = {}  # by neighbour
        self._actions: Actions = []
        self._now = 0.0
        self._serial = 0
        self._handlers: dict[str, Callable[[Signal], None]] = {
            "path": self._on_path,
            "confirm": self._on_confirm,
            "probe": self._on_probe,
            "reserve": self._on_reserve,
            "refusal": self._on_refusal,
            "release": self._on_release,
            "refresh": self._on_refresh,
        }

    @property
    def reserved(self) -> int:
        """The wavelengths that are taken, over all of its arcs."""
        view = self._view
        return sum((view.all_wavelengths ^ view.free[arc]).bit_count() for arc in view.own)

    def request(self, call: int, target: int, now: float) -> Actions:
        """Begin to set up a lightpath from this node."""
        self._begin(now)
        self._attempt(_Call(call, self._alternates.routes(self._index, target, self._view.loads)))
        return self._actions

    def release(self, call: int, now: float) -> Actions:
        """Take down a lightpath from this node, if it is up."""
        self._begin(now)
        if call in self._serial_of:
            own = self._calls.pop(self._serial_of.pop(call), None)
            if own and own.signal:
                self._handle_as("release", own.signal)
        return self._actions

    def receive(self, message: Message, sender: int, now: float) -> Actions:
        """Act on a neighbour's message."""
        self._begin(now)
        self._last_heard[sender] = now
        if isinstance(message, Signal):
            self._handlers[message.kind](message)
        elif isinstance(message, State) and self._view.learn(message):
            self._flood(message, sender)
        return self._actions

    def advertise(self, now: float) -> Actions:
        """Flood the state of all own arcs."""
        self._begin(now)
        self._flood(self._view.state(self._view.own))
        return self._actions

    def tick(self, now: float) -> Actions:
        """Say hello, refresh own lightpaths, and give up what has lapsed. Due several times in a lease."""
        self._begin(now)
        for neighbour, delay in self._neighbours.items():
            self._last_heard.setdefault(neighbour, now)
            self._actions.append(Send(neighbour, Hello(), delay))
        for attempt, reservation in list(self._reservations.items()):
            if now - reservation.renewed > self._lease:
                self._free(attempt)
        for call in list(self._calls.values()):
            if call.signal and call.is_up:
                self._handle_as("refresh", call.signal)
            elif call.signal and now - call.since > _ANSWER_SHARE * self._lease:
                self._fail(call.signal, is_unanswered=True)
        return self._actions

    def _begin(self, now: float) -> None:
        self._now = now
        self._actions = []

    # At the source

    def _attempt(self, call: _Call) -> None:
        """Send out the call's next attempt, or report it blocked."""
        settings = self._network.settings
        while call.attempts < settings.attempts:
            path = next(call.routes, None)
            if not path:
                break
            call.attempts += 1
            call.signal = self._first_signal(path)
            if call.signal:
                call.since = self._now
                self._calls[call.signal.serial] = call
                self._handlers[call.signal.kind](call.signal)
                return
        self._actions.append(Outcome(call.number, None, max(0, call.attempts - 1)))

    def _first_signal(self, path: Path) -> Signal | None:
        """Return the signal that starts an attempt, or None if it needs a wavelength and the view has none free."""
        mask = self._view.all_wavelengths
        is_forward = self._network.settings.reservation == "forward"
        if is_forward:
            mask = self._view.free_on_all(path, mask)
            if not mask:
                return None
            mask = self._one_of(mask)
        self._serial += 1
        nodes = self._network.nodes_of(self._index, path)
        return Signal("path" if is_forward else "probe", self._serial, nodes, path, 0, mask)

    def _succeed(self, signal: Signal) -> None:
        call = self._calls.get(signal.serial)
        if call is None:  # The source has given this attempt up.
            self._handle_as("release", signal)
        elif not call.is_up:
            call.is_up = True
            call.signal = signal
            self._serial_of[call.number] = signal.serial
            self._actions.append(Outcome(call.number, len(signal.arcs), call.attempts - 1))

    def _fail(self, signal: Signal, *, is_unanswered: bool = False) -> None:
        call = self._calls.pop(signal.serial, None)
        if call is None:
            return
        if is_unanswered:
            self._handle_as("release", signal)
        if not call.is_up:
            self._attempt(call)

    # Along the route

    def _handle_as(self, kind: SignalKind, signal: Signal) -> None:
        """Turn a signal into one of another kind, and act on that here."""
        self._handlers[kind](replace(signal, kind=kind))

    def _on_path(self, signal: Signal) -> None:
        if not self._reserve(signal):
            self._handle_as("refusal", signal)
        elif signal.is_at_target:
            self._handle_as("confirm", replace(signal, mask=self._one_of(signal.mask)))
        else:
            self._pass_on(signal)

    def _on_confirm(self, signal: Signal) -> None:
        if signal.is_at_source:
            self._succeed(signal)
        else:
            self._pass_back(signal)

    def _on_probe(self, signal: Signal) -> None:
        signal = replace(signal, mask=self._view.free_on_all(self._own_arcs(signal), signal.mask))
        if not signal.mask or self._is_next_dead(signal):
            self._handle_as("refusal", signal)
        elif signal.is_at_target:
            self._handle_as("reserve", replace(signal, mask=self._one_of(signal.mask)))
        else:
            self._pass_on(signal)

    def _on_reserve(self, signal: Signal) -> None:
        if self._reserve(signal):
            self._on_confirm(signal)
        else:
            self._tear_down(signal)

    def _on_refresh(self, signal: Signal) -> None:
        if not self._reserve(signal):
            self._tear_down(signal)
        elif not signal.is_at_target:
            self._pass_on(signal)

    def _on_refusal(self, signal: Signal) -> None:
        self._free(signal.attempt)
        if signal.is_at_source:
            self._fail(signal)
        else:
            self._pass_back(signal)

    def _on_release(self, signal: Signal) -> None:
        self._free(signal.attempt)
        if not signal.is_at_target:
            self._pass_on(signal)

    def _tear_down(self, signal: Signal) -> None:
        """Free a route from here toward both of its ends."""
        self._handle_as("release", signal)
        self._handle_as("refusal", signal)

    def _reserve(self, signal: Signal) -> bool:
        """Take or renew the signal's wavelength on own arcs. Returns whether the route holds here."""
        if self._is_next_dead(signal):
            return False
        arcs = self._own_arcs(signal)
        if not arcs:
            return signal.mask > 0
        reservation = self._reservations.get(signal.attempt)
        if reservation:
            reservation.renewed = self._now
            return True
        if signal.kind == "refresh":  # It has lapsed.
            return False
        if not self._view.free_on_all(arcs, signal.mask):
            self.collisions += 1
            return False
        self._reservations[signal.attempt] = _Reservation(arcs, signal.mask, self._now)
        self._flood(self._view.flip(arcs, signal.mask))
        return True

    def _free(self, attempt: _Attempt) -> None:
        reservation = self._reservations.pop(attempt, None)
        if reservation:
            self._flood(self._view.flip(reservation.arcs, reservation.wavelength))

    def _own_arcs(self, signal: Signal) -> list[int]:
        """Return the arcs of the route, before and after this node, whose state it keeps."""
        adjacent = signal.arcs[max(signal.hop - 1, 0) : signal.hop + 1]
        return [arc for arc in adjacent if self._network.owner[arc] == self._index]

    def _is_next_dead(self, signal: Signal) -> bool:
        """Return whether the next node toward the target has been silent for a whole lease."""
        if signal.is_at_target:
            return False
        return self._now - self._last_heard.get(signal.nodes[signal.hop + 1], self._now) > self._lease

    def _one_of(self, mask: int) -> int:
        """Return a random one of a set of wavelengths that is not empty."""
        return 1 << self._random.choice([bit for bit in range(mask.bit_length()) if mask >> bit & 1])

    def _pass_on(self, signal: Signal) -> None:
        self._send(signal, signal.hop + 1, signal.arcs[signal.hop])

    def _pass_back(self, signal: Signal) -> None:
        self._send(signal, signal.hop - 1, signal.arcs[signal.hop - 1])

    def _send(self, signal: Signal, hop: int, arc: int) -> None:
        self._actions.append(Send(signal.nodes[hop], replace(signal, hop=hop), self._network.delays[arc]))

    def _flood(self, state: State | None, sender: int = NO_NODE) -> None:
        if state:
            self._actions += [Send(other, state, delay) for other, delay in self._neighbours.items() if other != sender]
