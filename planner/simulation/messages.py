"""What signalling nodes say to each other, and to their own application."""

from typing import Literal, NamedTuple

from msgspec import Struct

SignalKind = Literal["path", "confirm", "probe", "reserve", "refusal", "release", "refresh"]


class Signal(Struct, frozen=True, tag=True):
    """About one attempt at a lightpath. It is at ``nodes[hop]``, and `mask` is a set of wavelengths.

    `path` reserves forward and `confirm` answers it. `probe` collects the free wavelengths, and `reserve` takes one on
    its way back. `refusal` frees toward the source and `release` toward the target. `refresh` renews the leases.
    """

    kind: SignalKind
    serial: int
    nodes: tuple[int, ...]
    arcs: tuple[int, ...]
    hop: int
    mask: int

    @property
    def attempt(self) -> tuple[int, int]:
        """What tells this attempt from all others: its source and its serial."""
        return self.nodes[0], self.serial

    @property
    def is_at_source(self) -> bool:
        return self.hop == 0

    @property
    def is_at_target(self) -> bool:
        return self.hop == len(self.arcs)


class State(Struct, frozen=True, tag=True):
    """News from the owner of some arcs: each with its load and, if that is told, its free wavelengths."""

    origin: int
    serial: int
    arcs: tuple[tuple[int, int, int | None], ...]


class Hello(Struct, frozen=True, tag=True):
    """Tells a neighbour that the sender is alive."""


Message = Signal | State | Hello


class Send(NamedTuple):
    """A message for a neighbour, which takes `delay` seconds to get there."""

    to: int
    message: Message
    delay: float


class Outcome(NamedTuple):
    """A request is up over so many `hops`, or else blocked."""

    call: int
    hops: int | None
    retries: int


def kind_of(message: Message) -> str:
    """Return the name under which a message is counted."""
    return message.kind if isinstance(message, Signal) else type(message).__name__.lower()
