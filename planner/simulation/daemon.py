"""One testbed node as a process: UDP on loopback to its neighbours, and pipes to the testbed that started it."""

import heapq
import os
import pickle
import select
import socket
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from random import Random
from typing import NamedTuple

import msgspec

from planner.problem.instance import Instance
from planner.simulation.alternates import Alternates
from planner.simulation.link_state import View
from planner.simulation.messages import Message, Outcome, Send, kind_of
from planner.simulation.network import Request, SimulatedNetwork
from planner.simulation.node import Actions, Node
from planner.simulation.settings import Settings
from planner.simulation.validation import is_sound

LOOPBACK = "127.0.0.1"
_TICKS_A_LEASE = 6
_LARGEST_DATAGRAM = 65_535
_DECODER = msgspec.json.Decoder(Message)


class Setup(NamedTuple):
    """What a node is told first. `lease` is in seconds, and `loss` is the share of its datagrams that it drops."""

    instance: Instance
    settings: Settings
    policy: str
    node: int
    seed: int
    lease: float
    loss: float


@dataclass
class Log:
    """`outcomes` are those of counted requests, with their set-up times; `seconds` is spent on each kind of message."""

    outcomes: list[tuple[Outcome, float]] = field(default_factory=list)
    received: Counter[str] = field(default_factory=Counter)
    seconds: defaultdict[str, float] = field(default_factory=partial(defaultdict, float))
    malformed: int = 0
    collisions: int = 0
    reserved: int = 0


class Daemon:
    """Runs a `Node` in real time on a UDP socket. `open_calls` counts its own requests that are not over."""

    def __init__(self, setup: Setup, link: socket.socket) -> None:
        network = SimulatedNetwork(setup.instance, setup.settings)
        alternates = Alternates(network, setup.policy, setup.settings.attempts)
        self.node = Node(network, setup.node, View(network, setup.node), alternates, setup.seed, setup.lease)
        self.open_calls = 0
        self.log = Log()
        self._network = network
        self._setup = setup
        self._link = link
        self._neighbours = network.neighbours(setup.node)
        self._random = Random(f"loss {setup.seed} {setup.node}")
        self._timers: list[tuple[float, int, Callable[[], object]]] = []  # a heap by time, and then by number
        self._timer_numbers = count()
        self._addresses: dict[int, tuple[str, int]] = {}
        self._requests: list[Request] = []
        self._zero = time.time()

    def start(self, ports: list[int], requests: list[Request], zero: float) -> None:
        """Set the timers, given every node's port, this one's requests, and the moment that their times count from."""
        self._addresses = {neighbour: (LOOPBACK, ports[neighbour]) for neighbour in self._neighbours}
        self._zero = zero
        self._requests = requests
        self.open_calls = len(requests)
        for call, request in enumerate(requests):
            self._schedule(request.time, partial(self._ask, call))
        self._every(self._setup.lease / _TICKS_A_LEASE, self.node.tick)
        if self._setup.settings.link_state == "periodic":
            self._every(self._setup.settings.period, self.node.advertise)

    def run_timers(self) -> float:
        """Do what is due. Returns the seconds until more is."""
        now = self._now()
        while self._next_due() <= now:
            _, _, action = heapq.heappop(self._timers)
            action()
        return max(0, self._next_due() - self._now())

    def read(self) -> None:
        """Handle one datagram. What is not a neighbour's sound message is counted and dropped."""
        try:
            data, address = self._link.recvfrom(_LARGEST_DATAGRAM)
        except ConnectionError:
            return
        started = time.perf_counter()
        sender = next((other for other, own in self._addresses.items() if own == address), None)
        try:
            message = _DECODER.decode(data)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
            message = None
        if sender is None or message is None or not is_sound(message, self._network, self._setup.node):
            self.log.malformed += 1
            return
        self._act(self.node.receive(message, sender, self._now()))
        kind = kind_of(message)
        self.log.received[kind] += 1
        self.log.seconds[kind] += time.perf_counter() - started

    def _now(self) -> float:
        return time.time() - self._zero

    def _next_due(self) -> float:
        return self._timers[0][0]

    def _schedule(self, when: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._timers, (when, next(self._timer_numbers), action))

    def _every(self, period: float, action: Callable[[float], Actions]) -> None:
        self._act(action(self._now()))
        self._schedule(self._now() + period, lambda: self._every(period, action))

    def _ask(self, call: int) -> None:
        self._act(self.node.request(call, self._requests[call].target, self._now()))

    def _end(self, call: int) -> None:
        self._act(self.node.release(call, self._now()))
        self.open_calls -= 1

    def _send(self, send: Send) -> None:
        if self._random.random() >= self._setup.loss:
            self._link.sendto(msgspec.json.encode(send.message), self._addresses[send.to])

    def _act(self, actions: Actions) -> None:
        for action in actions:
            if isinstance(action, Send):
                self._schedule(self._now() + action.delay, partial(self._send, action))
            else:
                self._decide(action)

    def _decide(self, outcome: Outcome) -> None:
        """Log a request's outcome, and end it after its holding time, or at once if it is blocked."""
        request = self._requests[outcome.call]
        if request.counted:
            self.log.outcomes.append((outcome, self._now() - request.time))
        holding = 0 if outcome.hops is None else request.holding
        self._schedule(self._now() + holding, partial(self._end, outcome.call))


def serve() -> None:
    """Be a node. If the testbed has gone, end at once and in silence."""
    try:
        _serve()
    except (EOFError, pickle.UnpicklingError, BrokenPipeError):
        os._exit(1)


def _serve() -> None:
    """Answer the testbed with its port, then when its calls are over, and with its log when its input closes."""
    orders = sys.stdin.buffer

    def answer(value: object) -> None:
        pickle.dump(value, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as link:
        link.bind((LOOPBACK, 0))
        daemon = Daemon(pickle.load(orders), link)
        answer(link.getsockname()[1])
        daemon.start(*pickle.load(orders))
        is_done = False
        while True:
            wait = daemon.run_timers()
            if not (is_done or daemon.open_calls):
                is_done = True
                answer(is_done)
            ready, _, _ = select.select([link.fileno(), orders.fileno()], [], [], wait)
            if orders.fileno() in ready:
                break
            if ready:
                daemon.read()
    daemon.log.collisions = daemon.node.collisions
    daemon.log.reserved = daemon.node.reserved
    answer(daemon.log)
