"""Signalling nodes on simulated links."""

from functools import partial
from itertools import count

from planner.simulation.alternates import Alternates
from planner.simulation.core import Model
from planner.simulation.link_state import NO_NODE, View
from planner.simulation.messages import Outcome, Send, Signal
from planner.simulation.network import MS_PER_SECOND, Request, SimulatedNetwork
from planner.simulation.node import Actions, Node


class Signalling(Model):
    """The ``signalling`` study: it carries the nodes' messages, each after its link's delay."""

    weighted = True
    tallies = ("collisions", "signals", "floods")

    def __init__(self, network: SimulatedNetwork, policy: str, seed: int) -> None:
        super().__init__(network, policy, seed)
        shared = View(network, NO_NODE) if self.settings.link_state == "global" else None
        alternates = Alternates(network, policy, self.settings.attempts)
        numbers = range(network.node_count)
        self._nodes = [Node(network, node, View(network, node, shared), alternates, seed) for node in numbers]
        self._undecided: dict[int, Request] = {}  # by call
        self._calls = count()
        if self.settings.link_state == "periodic":
            for node in numbers:
                phase = self.random.random() * self.settings.period
                self.after(phase, self.every, self.settings.period, partial(self._advertise, node))

    def arrive(self, request: Request) -> None:
        call = next(self._calls)
        self._undecided[call] = request
        self._act(request.source, self._nodes[request.source].request(call, request.target, self.env.now))

    def is_idle(self) -> bool:
        return not (self._undecided or any(node.reserved for node in self._nodes))

    def _advertise(self, node: int) -> None:
        self._act(node, self._nodes[node].advertise(self.env.now))

    def _release(self, node: int, call: int) -> None:
        self._act(node, self._nodes[node].release(call, self.env.now))

    def _deliver(self, sender: int, send: Send) -> None:
        self._act(send.to, self._nodes[send.to].receive(send.message, sender, self.env.now))

    def _act(self, node: int, actions: Actions) -> None:
        """Carry out what a node has returned."""
        collisions = self._nodes[node].collisions
        if collisions:
            self.tally("collisions", collisions)
            self._nodes[node].collisions = 0
        for action in actions:
            if isinstance(action, Send):
                self.tally("signals" if isinstance(action.message, Signal) else "floods")
                self.after(action.delay, self._deliver, node, action)
            else:
                self._decide(node, action)

    def _decide(self, node: int, outcome: Outcome) -> None:
        request = self._undecided.pop(outcome.call)
        self.observe(request, blocking=outcome.hops is None, retries=outcome.retries)
        if outcome.hops is not None:
            self.observe(request, setup_ms=MS_PER_SECOND * (self.env.now - request.time), hops=outcome.hops)
            self.after(request.holding, self._release, node, outcome.call)
