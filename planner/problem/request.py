"""One request against a calendar."""

from collections.abc import Iterator
from itertools import pairwise

from msgspec import Struct

from planner.problem.numbers import Number
from planner.problem.records import Demand

CHOICES = ("reception", "delay", "hops")
MULTICOST_METHODS = ("om", "om-bb", "awhm", "csahm", "dijkstra", "dijkstra-ca")
VOLUME_METHODS = ("hop-bounded", "quantized")
RESERVE_METHODS = ("exact", *MULTICOST_METHODS, *VOLUME_METHODS)
PROTOCOLS = ("tell-and-go", "tell-and-wait")

_MOST_WAVELENGTHS = 10_000


class ServiceClass(Struct, frozen=True):
    """A delay bound, in ms, to be met with bandwidth of this priority or above, at `price` a unit, hop and slot."""

    priority: int
    max_delay: Number
    price: Number


class Request(Struct, frozen=True, omit_defaults=True):
    """A demand, and what else was asked of its route. `reserve` tells what each field means."""

    demand: Demand
    longest: bool = False
    constant_rate: bool = False
    likeliest: bool = False
    burst: Number = 0
    packet: Number = 0
    classes: tuple[ServiceClass, ...] = ()
    preempt: bool = False
    wavelengths: int | None = None
    protocol: str | None = None  # older plans do not say
    durations: tuple[tuple[int, Number], ...] = ()  # pairs of slots and their probability
    widest: bool = False
    change: bool = False  # It is the new form of the booking that has its id.
    both_ways: bool = False  # It holds both directions of each duplex link, as that booking does.

    @property
    def bounds_delay(self) -> bool:
        """Whether the request has a delay bound, of its own or in its classes."""
        return self.demand.max_delay is not None or bool(self.classes)

    def faults(self, method: str, choose: str, protocol: str) -> Iterator[str]:
        """Yield a message, with its remedy, for each thing that cannot be asked together with the rest."""
        yield from self._mode_faults()
        yield from self._widest_faults()
        yield from self._change_faults()
        yield from self._method_faults(method, choose, protocol)
        yield from self._constraint_faults(method)
        yield from self._range_faults()

    @property
    def _is_volume(self) -> bool:
        return self.demand.volume is not None and self.demand.bandwidth is None

    @property
    def _has_length(self) -> bool:
        return (self.demand.duration, self.demand.end, self.demand.volume) != (None, None, None)

    def _modes(self) -> list[str]:
        """Return the names of the modes asked for. Each has a search of its own, so a request may have only one."""
        modes = {
            "a volume with no bandwidth": self._is_volume,
            "--longest": self.longest,
            "--likeliest": self.likeliest,
            "--widest": self.widest,
            "a delay bound": self.bounds_delay and not self.widest,
        }
        return [name for name, is_asked in modes.items() if is_asked]

    def _mode_faults(self) -> Iterator[str]:
        modes = self._modes()
        if len(modes) > 1:
            yield f"{modes[0]} and {modes[1]} cannot be combined. Keep one."
        if self.longest and self._has_length:
            yield "--longest finds the duration itself. Leave the duration, end or volume out."
        if (self.likeliest or self.bounds_delay) and not (self._has_length or self.widest):
            yield "this request needs a length. Give --duration."
        if (self.burst or self.packet) and not self.bounds_delay:
            yield "a burst and a packet size matter only to a delay bound. Give --max-delay."
        if self.bounds_delay and self.demand.volume is not None:
            yield "a delay bound needs a bandwidth and a duration, not a volume. Give those."
        if self.constant_rate and not self._is_volume:
            yield "--constant-rate is for a volume with no bandwidth. Leave one of them out."

    def _widest_faults(self) -> Iterator[str]:
        if not self.widest:
            return
        if self.demand.volume is not None and not self._is_volume:
            yield "--widest finds the rate for a window, not for a volume. Give --duration or --end."
        if self.classes:
            yield "--widest finds one rate, not one for each class. Give --max-delay in place of --class."
        if self.demand.source == self.demand.target:
            yield "the request ends where it starts, so nothing limits its bandwidth. Give two different nodes."

    def _change_faults(self) -> Iterator[str]:
        if self.change and self.demand.source == self.demand.target:
            yield "the booking would end where it starts, and hold no link. Give two different nodes, or cancel it."
        if self.both_ways and self.likeliest:
            yield "--likeliest cannot weigh a booking that holds both directions. Leave it out."

    def _method_faults(self, method: str, choose: str, protocol: str) -> Iterator[str]:
        modes = self._modes()
        is_multicost = method in MULTICOST_METHODS
        waits = protocol != PROTOCOLS[0]
        if is_multicost and not (self._has_length or modes):
            yield "this request needs a length. Give --duration."
        if method in VOLUME_METHODS and (self.constant_rate or not self._is_volume):
            yield f"method {method} is for a volume at a varying rate. Use exact."
        if modes and (is_multicost or waits or choose != CHOICES[0]):
            yield f"{modes[0]} has no such method, choice or protocol. Leave them at their defaults."
        if waits and not self._has_length:
            yield "tell-and-wait needs a length. Give --duration."

    def _constraint_faults(self, method: str) -> Iterator[str]:
        if method in MULTICOST_METHODS:
            for name in ("max_hops", "via", "protection"):
                if getattr(self.demand, name) not in (None, ()):
                    yield f"method {method} cannot honour {name}. Use exact."
        if self.demand.protection and (self.burst or self.packet or self.classes):
            yield (
                "--burst, --packet and --class cannot honour protection, since each path would need a rate of its own. "
                "Give --max-delay alone, with the --bandwidth that drains the burst."
            )

    def _range_faults(self) -> Iterator[str]:
        if self.wavelengths is not None and not 1 <= self.wavelengths <= _MOST_WAVELENGTHS:
            yield f"wavelengths is {self.wavelengths}. Use 1 to {_MOST_WAVELENGTHS:,}."
        ranked = sorted(self.classes, key=lambda service: -service.priority)
        for high, low in pairwise(ranked):
            if high.priority == low.priority or high.max_delay < low.max_delay or high.price < low.price:
                yield "a higher class must have a delay bound no tighter and a price no lower. Correct the classes."
