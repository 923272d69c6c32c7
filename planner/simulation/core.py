"""The SimPy core: one replication of one policy at one load."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from random import Random
from threading import Event
from typing import Any, ClassVar

import simpy

from planner.simulation.network import Request, SimulatedNetwork

Process = Generator[simpy.Event, Any, Any]


@dataclass(slots=True)
class _Sum:
    """The observations of one measure."""

    total: float = 0
    count: int = 0


class Model:
    """A study is a subclass, which decides each arrival and observes its ``blocking`` once.

    Only sums are kept, so memory does not grow with the requests.
    """

    weighted: ClassVar[bool] = False  # whether all requests are of one size, so that larger demands ask more often
    tallies: ClassVar[tuple[str, ...]] = ()  # events that are reported per request

    def __init__(self, network: SimulatedNetwork, policy: str, seed: int) -> None:
        self.network = network
        self.settings = network.settings
        self.policy = policy
        self.env = simpy.Environment()
        self.random = Random(seed)
        self._sums = defaultdict[str, _Sum](_Sum)
        self._events = dict.fromkeys(self.tallies, 0.0)
        self._is_counting = False
        self._is_over = False
        self._stop = Event()

    @property
    def counted(self) -> int:
        """How many requests have been decided since the warm-up."""
        return self._sums["blocking"].count if "blocking" in self._sums else 0

    def arrive(self, request: Request) -> None:
        """Decide a request, or start the process that will."""
        raise NotImplementedError

    def is_idle(self) -> bool:
        """Return whether nothing is reserved."""
        raise NotImplementedError

    def observe(self, request: Request, **values: float) -> None:
        """Add to the means of these measures."""
        if request.counted:
            for name, value in values.items():
                entry = self._sums[name]
                entry.total += value
                entry.count += 1

    def tally(self, name: str, times: float = 1, request: Request | None = None) -> None:
        """Count events of a counted `request`; or, of none, all from the end of the warm-up on."""
        is_counted = request.counted if request else self._is_counting
        if is_counted:
            self._events[name] += times

    def after(self, delay: float, action: Callable[..., object], *arguments: object) -> None:
        """Call `action` in so many simulated seconds."""

        def act(_: simpy.Event) -> None:
            action(*arguments)

        self.env.timeout(delay).callbacks.append(act)

    def every(self, period: float, action: Callable[[], object]) -> None:
        """Call `action` now, and once a period until the arrivals end."""
        if not self._is_over and not self._stop.is_set():
            action()
            self.after(period, self.every, period, action)

    def reserve_hops(
        self, delays: Sequence[float], take: Callable[[int], bool], free: Callable[[int], object]
    ) -> Generator[simpy.Event, Any, bool]:
        """Send a set-up message that takes hop after hop. Returns whether it has taken all.

        If one refuses, the refusal travels back and frees those before it.
        """
        for hop, delay in enumerate(delays):
            if not take(hop):
                for back in reversed(range(hop)):
                    yield self.env.timeout(delays[back])
                    free(back)
                return False
            yield self.env.timeout(delay)
        return True

    def play(self, requests: Iterable[Request], stop: Event | None = None) -> dict[str, float]:
        """Run until the last request has left, and return the mean of each measure. After `stop`, no more arrive."""
        self._stop = stop or self._stop
        self.env.process(self._feed(requests))
        self.env.run()
        if not self.is_idle():
            raise RuntimeError(f"policy {self.policy} has left a reservation behind")
        if not self.counted:
            return {}
        means = {name: entry.total / entry.count for name, entry in self._sums.items()}
        return means | {name: times / self.counted for name, times in self._events.items()}

    def _feed(self, requests: Iterable[Request]) -> Process:
        for request in requests:
            yield self.env.timeout(max(0, request.time - self.env.now))
            if self._stop.is_set():
                break
            self._is_counting = request.counted
            self.arrive(request)
        self._is_over = True
