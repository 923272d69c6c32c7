"""A signalling node, as a state machine with no I/O and no clock of its own.

Each call returns the messages to send and the outcomes of requests. Where messages may be lost, `tick` must be called
now and then: a reservation is then a lease, which lapses unless its source keeps refreshing it.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from operator import and_
from random import Random

from msgspec.structs import replace

from planner.qos.terrain import Path
from planner.simulation.alternates import Alternates
from planner.simulation.ground import Ground
from planner.simulation.link_state import View
from planner.simulation.messages import Hello, Message, Outcome, Send, Signal, State

Actions = list[Send | Outcome]


@dataclass
class _Call:
    number: int
    routes: Iterator[Path]
    attempts: int = 0
    signal: Signal | None = None
    since: float = 0
    is_up: bool = False


class Node:
    """Only the owner of an arc reserves on it, when a message passes. `collisions` counts its refusals to."""

    def __init__(
        self, ground: Ground, index: int, view: View, alternates: Alternates, seed: int, lease: float = math.inf
    ) -> None:
        self._ground, self._index, self._view, self._alternates, self._lease = ground, index, view, alternates, lease
        self._random, self._neighbours = Random(f"{seed} {index}"), ground.neighbours(index)
        self._calls: dict[int, _Call] = {}  # by the serial of the current attempt
        self._up: dict[int, int] = {}
        self._held: dict[tuple[int, int], tuple[list[int], int, float]] = {}
        self._heard: dict[int, float] = {}
        self._actions: Actions = []
        self._now, self._serial, self.collisions = 0.0, 0, 0

    @property
    def reserved(self) -> int:
        """The wavelengths that are taken, over all of its arcs."""
        return sum((self._view.all ^ self._view.free[arc]).bit_count() for arc in self._view.own)

    def request(self, call: int, target: int, now: float) -> Actions:
        self._begin(now)
        self._attempt(_Call(call, self._alternates.routes(self._index, target, self._view.loads)))
        return self._actions

    def release(self, call: int, now: float) -> Actions:
        self._begin(now)
        if (own := self._calls.pop(self._up.pop(call, -1), None)) and own.signal:
            self._handle(replace(own.signal, kind="release"))
        return self._actions

    def receive(self, message: Message, sender: int, now: float) -> Actions:
        self._begin(now)
        self._heard[sender] = now
        if isinstance(message, Signal):
            self._handle(message)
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
        for other, delay in self._neighbours.items():
            self._heard.setdefault(other, now)
            self._actions.append(Send(other, Hello(), delay))
        for key in [key for key, (*_, renewed) in self._held.items() if now - renewed > self._lease]:
            self._free(key)
        for call in list(self._calls.values()):
            if call.signal and call.is_up:
                self._handle(replace(call.signal, kind="refresh"))
            elif call.signal and now - call.since > self._lease / 2:
                self._fail(call.signal, is_silent=True)
        return self._actions

    def is_sound(self, message: Message) -> bool:
        """Whether a message from outside speaks of this network and of this node."""
        ground, most = self._ground, self._view.all
        if isinstance(message, State):
            return all(
                0 <= arc < len(ground.owner)
                and ground.owner[arc] == message.origin
                and 0 <= load <= most.bit_count()
                and 0 <= (free or 0) <= most
                for arc, load, free in message.arcs
            )
        if not isinstance(message, Signal):
            return True
        nodes, steps = message.nodes, zip(message.nodes, message.nodes[1:], message.arcs, strict=False)
        return (
            len(set(nodes)) == len(nodes) == len(message.arcs) + 1 > max(1, message.at)
            and message.at >= 0
            and nodes[message.at] == self._index
            and all(0 <= near < ground.size and (far, way) in ground.terrain.out[near] for near, far, way in steps)
            and 0 <= message.mask <= most
            and (message.kind not in ("path", "reserve") or message.mask.bit_count() == 1)
        )

    def _begin(self, now: float) -> None:
        self._now, self._actions = now, []

    def _attempt(self, call: _Call) -> None:
        settings = self._ground.settings
        while call.attempts < settings.attempts and (path := next(call.routes, None)):
            call.attempts += 1
            mask, is_forward = self._view.all, settings.reservation == "forward"
            if is_forward and not (mask := self._one_of(self._common(mask, path))):
                continue
            self._serial += 1
            nodes = tuple(self._ground.terrain.nodes_of(self._index, path))
            call.signal = Signal("path" if is_forward else "probe", self._serial, nodes, path, 0, mask)
            call.since, self._calls[self._serial] = self._now, call
            self._handle(call.signal)
            return
        self._actions.append(Outcome(call.number, None, max(0, call.attempts - 1)))

    def _handle(self, signal: Signal) -> None:
        kind, at, key = signal.kind, signal.at, (signal.nodes[0], signal.serial)
        near = signal.arcs[max(at - 1, 0) : at + 1]
        own = [arc for arc in near if self._ground.owner[arc] == self._index]
        is_last = at == len(signal.arcs)
        if kind in ("refusal", "release"):
            self._free(key)
        elif kind == "probe":
            signal = replace(signal, mask=self._common(signal.mask, own))
        if kind in ("path", "probe", "reserve", "refresh") and not self._admits(signal, key, own):
            if kind in ("reserve", "refresh"):
                self._handle(replace(signal, kind="release"))
            self._handle(replace(signal, kind="refusal"))
        elif kind in ("confirm", "reserve", "refusal"):
            if at:
                self._pass(signal, -1)
            elif kind == "refusal":
                self._fail(signal)
            else:
                self._succeed(signal)
        elif not is_last:
            self._pass(signal, 1)
        elif kind in ("path", "probe"):
            answer = replace(signal, kind="confirm" if kind == "path" else "reserve", mask=self._one_of(signal.mask))
            self._handle(answer)

    def _admits(self, signal: Signal, key: tuple[int, int], own: list[int]) -> bool:
        """Take or renew what the signal asks of this node, if it can go on."""
        if any(self._is_dead(other) for other in signal.nodes[signal.at + 1 : signal.at + 2]):
            return False
        if signal.kind == "probe" or not own:
            return signal.mask > 0
        if key in self._held:
            self._held[key] = (*self._held[key][:2], self._now)
            return True
        if signal.kind == "refresh":
            return False
        if not self._common(signal.mask, own):
            self.collisions += 1
            return False
        self._held[key] = own, signal.mask, self._now
        self._flood(self._view.flip(own, signal.mask))
        return True

    def _succeed(self, signal: Signal) -> None:
        if (call := self._calls.get(signal.serial)) is None:
            self._handle(replace(signal, kind="release"))
        elif not call.is_up:
            call.is_up, call.signal, self._up[call.number] = True, signal, signal.serial
            self._actions.append(Outcome(call.number, len(signal.arcs), call.attempts - 1))

    def _fail(self, signal: Signal, *, is_silent: bool = False) -> None:
        if call := self._calls.pop(signal.serial, None):
            if is_silent:
                self._handle(replace(signal, kind="release"))
            if not call.is_up:
                self._attempt(call)

    def _is_dead(self, other: int) -> bool:
        return self._now - self._heard.get(other, self._now) > self._lease

    def _common(self, mask: int, arcs: Path | list[int]) -> int:
        return reduce(and_, (self._view.free[arc] for arc in arcs), mask)

    def _one_of(self, mask: int) -> int:
        return mask and 1 << self._random.choice([bit for bit in range(mask.bit_length()) if mask >> bit & 1])

    def _free(self, key: tuple[int, int]) -> None:
        if held := self._held.pop(key, None):
            self._flood(self._view.flip(*held[:2]))

    def _pass(self, signal: Signal, step: int) -> None:
        at = signal.at + step
        delay = self._ground.delays[signal.arcs[min(at, signal.at)]]
        self._actions.append(Send(signal.nodes[at], replace(signal, at=at), delay))

    def _flood(self, state: State | None, sender: int = -1) -> None:
        if state:
            self._actions += [Send(other, state, delay) for other, delay in self._neighbours.items() if other != sender]
