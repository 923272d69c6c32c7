"""`testbed`: the signalling nodes as real processes, in real time."""

import os
import pickle
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack, suppress
from statistics import fmean
from typing import Any

from planner.engine.options import require_one_of
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.scope import require_simulable
from planner.simulation.daemon import Log, Setup
from planner.simulation.ground import Ground
from planner.simulation.settings import POLICIES, require_in_range, settings_of

_MOST_NODES = 64
_MOST_REQUESTS = 1_000_000
_MOST_WAVELENGTHS = 1024  # so that a node's state fits in a datagram
_MOST_SECONDS = 86_400
_HOLDING = 0.1
_DIED = "a node's process has died, perhaps for lack of memory. Use fewer nodes."
_SERVE = "from planner.simulation.daemon import serve; serve()"


def testbed(
    instance: Instance,
    *,
    load: float,
    policy: str = "far-1sp-ll",
    requests: int = 200,
    loss: float = 0,
    kill: str | None = None,
    seed: int = 0,
    **options: Any,
) -> dict[str, Any]:
    """The ``signalling`` study over UDP on loopback, with a process for each node. Holding times are real: 0.1 s.

    A share `loss` of the datagrams is dropped, and the node `kill` dies halfway, with its own requests. The result
    has the ``blocking``, the wavelengths ``leaked`` at the end, and the count and handling time of all ``messages``.
    It needs a POSIX system, on which a node can wait for its socket and its pipe at once.
    """
    if os.name != "posix":
        raise InputError(
            "the testbed needs Linux, macOS or another POSIX system. Here, use planner simulate signalling."
        )
    given = {name: value for name, value in options.items() if value is not None}
    settings, names = settings_of("signalling", {"holding": _HOLDING} | given), [node.id for node in instance.nodes]
    require_one_of("policy", policy, POLICIES["signalling"])
    for name, value in (("load", load), ("requests", requests), ("loss", loss)):
        require_in_range(name, value)
    require_simulable(instance, "signalling")
    if settings.link_state == "global":
        raise InputError("real nodes cannot have global state. Use another link_state, or planner simulate.")
    for name, number, most in (
        ("nodes", len(names), _MOST_NODES),
        ("requests", requests + load * settings.warm_up, _MOST_REQUESTS),
        ("wavelengths", settings.wavelengths, _MOST_WAVELENGTHS),
    ):
        if number > most:
            raise InputError(f"the testbed takes at most {most:,} {name}. Use fewer, or planner simulate.")
    if kill is not None:
        require_one_of("node", kill, names)
    ground = Ground(instance, settings)
    lease = 1 + 4 * sum(sorted(ground.delays)[-ground.size :])
    arrivals = list(ground.arrivals(load, requests, seed * 1000, weighted=True))
    if max(one.time + one.holding for one in arrivals) + 2 * lease > _MOST_SECONDS:
        raise InputError("the testbed runs in real time, and this would take over a day. Use planner simulate.")
    with ExitStack() as stack:
        nodes = [_Process(stack) for _ in names]
        for at, node in enumerate(nodes):
            node.tell(Setup(instance, settings, policy, at, seed * 1000, lease, loss))
        ports, zero = [node.answer() for node in nodes], time.time() + 0.1
        for at, node in enumerate(nodes):
            node.tell((ports, [one for one in arrivals if one.source == at], zero))
        if kill is not None:
            time.sleep(max(0, zero + arrivals[-1 - requests // 2].time - time.time()))
            nodes.pop(names.index(kill)).kill()
        for node in nodes:
            node.answer()
        time.sleep(2 * lease)  # for the last messages, and for what they miss to lapse
        return {"policy": policy, "load": load} | _summary([node.finish() for node in nodes])


class _Process:
    def __init__(self, stack: ExitStack) -> None:
        command, pipe = [sys.executable, "-P", "-c", _SERVE], subprocess.PIPE
        process = stack.enter_context(subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True))
        stack.callback(process.kill)
        assert process.stdin
        assert process.stdout
        self.kill, self._orders, self._answers = process.kill, process.stdin, process.stdout

    def tell(self, value: object) -> None:
        try:
            pickle.dump(value, self._orders)
            self._orders.flush()
        except BrokenPipeError:
            with suppress(BrokenPipeError):
                self._orders.close()
            raise InputError(_DIED) from None

    def answer(self) -> Any:
        try:
            return pickle.load(self._answers)
        except EOFError:
            raise InputError(_DIED) from None

    def finish(self) -> Any:
        self._orders.close()
        return self.answer()


def _summary(logs: list[Log]) -> dict[str, Any]:
    outcomes = [pair for log in logs for pair in log.outcomes]
    times = [1000 * seconds for outcome, seconds in outcomes if outcome.hops is not None]
    received = sum((log.received for log in logs), Counter[str]())
    return {
        "requests": len(outcomes),
        "blocking": 1 - len(times) / len(outcomes) if outcomes else None,
        "setup_ms": fmean(times) if times else None,
        "collisions": sum(log.collisions for log in logs),
        "leaked": sum(log.reserved for log in logs),
        "malformed": sum(log.malformed for log in logs),
        "messages": [
            {"kind": kind, "count": count, "handling_us": 1e6 * sum(log.seconds[kind] for log in logs) / count}
            for kind, count in sorted(received.items())
        ],
    }
