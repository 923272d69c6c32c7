"""Signalling nodes on simulated links."""

from itertools import count

from planner.simulation.alternates import Alternates
from planner.simulation.core import Model
from planner.simulation.ground import Ground, Request
from planner.simulation.link_state import View
from planner.simulation.messages import Send, Signal
from planner.simulation.node import Actions, Node


class Signalling(Model):
    weighted = True
    tallies = ("collisions", "signals", "floods")

    def __init__(self, ground: Ground, policy: str, seed: int) -> None:
        super().__init__(ground, policy, seed)
        shared = View(ground, -1) if self.settings.link_state == "global" else None
        alternates = Alternates(ground.terrain, policy, self.settings.attempts)
        self._nodes = [Node(ground, at, View(ground, at, shared), alternates, seed) for at in range(ground.size)]
        self._waiting, self._numbers = dict[int, Request](), count()
        if self.settings.link_state == "periodic":
            for at in range(ground.size):
                phase = self.random.random() * self.settings.period
                self.after(phase, self.every, self.settings.period, lambda at=at: self._advertise(at))

    def arrive(self, request: Request) -> None:
        self._waiting[call := next(self._numbers)] = request
        self._act(request.source, self._nodes[request.source].request(call, request.target, self.env.now))

    def is_idle(self) -> bool:
        return not (self._waiting or any(node.reserved for node in self._nodes))

    def _advertise(self, at: int) -> None:
        self._act(at, self._nodes[at].advertise(self.env.now))

    def _release(self, at: int, call: int) -> None:
        self._act(at, self._nodes[at].release(call, self.env.now))

    def _deliver(self, sender: int, send: Send) -> None:
        self._act(send.to, self._nodes[send.to].receive(send.message, sender, self.env.now))

    def _act(self, at: int, actions: Actions) -> None:
        if (node := self._nodes[at]).collisions:
            self.tally("collisions", node.collisions)
            node.collisions = 0
        for action in actions:
            if isinstance(action, Send):
                self.tally("signals" if isinstance(action.message, Signal) else "floods")
                self.after(action.delay, self._deliver, at, action)
                continue
            request = self._waiting.pop(action.call)
            self.observe(request, blocking=action.hops is None, retries=action.retries)
            if action.hops is not None:
                self.observe(request, setup_ms=1000 * (self.env.now - request.time), hops=action.hops)
                self.after(request.holding, self._release, at, action.call)
