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
from planner.simulation.network import MS_PER_SECOND, SimulatedNetwork
from planner.simulation.settings import POLICIES, Settings, replication_seed, require_in_range, settings_of

_MOST_NODES = 64
_MOST_REQUESTS = 1_000_000
_MOST_WAVELENGTHS = 1024  # so that a node's state fits in a datagram
_MOST_SECONDS = 86_400
_HOLDING = 0.1  # seconds, by default
_LEAST_LEASE = 1  # seconds
_TRIPS_A_LEASE = 4  # a lease is longer by so many trips along the slowest route
_DRAINING_LEASES = 2  # at the end, for the last messages, and for what they miss to lapse
_START_SECONDS = 0.1  # from the last node's port to time zero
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
    """Run the ``signalling`` study in real time, over UDP on loopback, with a process for each node.

    It needs a POSIX system, on which a node can wait for its socket and its pipe at once.

    Args:
        instance: The network, of up to 64 nodes. Requests follow its demands, or are uniform if it has none.
        load: The whole network's Erlangs.
        policy: ``sp``, ``far``, ``least-loaded``, ``far-ll`` or ``far-1sp-ll``.
        requests: The arrivals counted.
        loss: The share of datagrams to drop.
        kill: A node whose process ends halfway, with its own requests.
        seed: Decides the arrivals, the wavelengths and the losses.
        **options: Those of the ``signalling`` study. The ``holding`` time is 0.1 s by default.

    Returns:
        The ``blocking``, the mean ``setup_ms``, the ``collisions``, the wavelengths ``leaked`` at the end, the
        ``malformed`` datagrams, and the count and handling time of each kind of ``messages``.

    Raises:
        InputError: An argument is unknown or out of range, the run would take over a day, or a node's process died.

    >>> from planner import read
    >>> testbed(read("example:triangle"), load=2, requests=20)["leaked"]  # doctest: +SKIP
    0
    """
    if os.name != "posix":
        raise InputError(
            "the testbed needs Linux, macOS or another POSIX system. Here, use planner simulate signalling."
        )
    given = {name: value for name, value in options.items() if value is not None}
    settings = settings_of("signalling", {"holding": _HOLDING} | given)
    require_one_of("policy", policy, POLICIES["signalling"])
    require_in_range("load", load)
    require_in_range("requests", requests)
    require_in_range("loss", loss)
    require_simulable(instance, "signalling")
    _require_runnable(instance, settings, requests + load * settings.warm_up)
    names = [node.id for node in instance.nodes]
    if kill is not None:
        require_one_of("node", kill, names)

    network = SimulatedNetwork(instance, settings)
    slowest_route = sum(sorted(network.delays)[-network.node_count :])
    lease = _LEAST_LEASE + _TRIPS_A_LEASE * slowest_route
    own_seed = replication_seed(seed, 0)
    arrivals = list(network.arrivals(load, requests, own_seed, weighted=True))
    if max(arrival.time + arrival.holding for arrival in arrivals) + _DRAINING_LEASES * lease > _MOST_SECONDS:
        raise InputError("the testbed runs in real time, and this would take over a day. Use planner simulate.")

    with ExitStack() as stack:
        nodes = [_Process(stack) for _ in names]
        for index, node in enumerate(nodes):
            node.tell(Setup(instance, settings, policy, index, own_seed, lease, loss))
        ports = [node.answer() for node in nodes]
        zero = time.time() + _START_SECONDS
        for index, node in enumerate(nodes):
            node.tell((ports, [arrival for arrival in arrivals if arrival.source == index], zero))
        if kill is not None:
            halfway = zero + arrivals[-1 - requests // 2].time
            time.sleep(max(0, halfway - time.time()))
            nodes.pop(names.index(kill)).kill()
        for node in nodes:
            node.answer()  # Its calls are over.
        time.sleep(_DRAINING_LEASES * lease)
        return {"policy": policy, "load": load} | _summary([node.finish() for node in nodes])


def _require_runnable(instance: Instance, settings: Settings, arrivals: float) -> None:
    """Refuse what real nodes cannot do, or what is too large for them."""
    if settings.link_state == "global":
        raise InputError("real nodes cannot have global state. Use another link_state, or planner simulate.")
    for name, number, most in (
        ("nodes", len(instance.nodes), _MOST_NODES),
        ("requests", arrivals, _MOST_REQUESTS),
        ("wavelengths", settings.wavelengths, _MOST_WAVELENGTHS),
    ):
        if number > most:
            raise InputError(f"the testbed takes at most {most:,} {name}. Use fewer, or planner simulate.")


class _Process:
    """A node's process, which is killed when `stack` closes. Orders and answers are pickled over its pipes."""

    def __init__(self, stack: ExitStack) -> None:
        command = [sys.executable, "-P", "-c", _SERVE]
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        stack.enter_context(process)
        stack.callback(process.kill)
        assert process.stdin
        assert process.stdout
        self.kill = process.kill
        self._orders = process.stdin
        self._answers = process.stdout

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
        """End the node, and return its log."""
        self._orders.close()
        return self.answer()


def _summary(logs: list[Log]) -> dict[str, Any]:
    outcomes = [pair for log in logs for pair in log.outcomes]
    times = [MS_PER_SECOND * seconds for outcome, seconds in outcomes if outcome.hops is not None]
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
