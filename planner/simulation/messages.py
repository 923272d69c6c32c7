"""What signalling nodes say to each other, and to their own application."""

from typing import Literal, NamedTuple

from msgspec import Struct


class Signal(Struct, frozen=True, tag=True):
    """About one attempt at a lightpath. It is at ``nodes[at]``, and `mask` is a set of wavelengths.

    `path` reserves forward and `confirm` answers it. `probe` collects the free wavelengths, and `reserve` takes one on
    its way back. `refusal` frees toward the source and `release` toward the target. `refresh` renews the leases.
    """

    kind: Literal["path", "confirm", "probe", "reserve", "refusal", "release", "refresh"]
    serial: int
    nodes: tuple[int, ...]
    arcs: tuple[int, ...]
    at: int
    mask: int


class State(Struct, frozen=True, tag=True):
    """News from the owner of some arcs: each with its load and, if that is told, its free wavelengths."""

    origin: int
    serial: int
    arcs: tuple[tuple[int, int, int | None], ...]


class Hello(Struct, frozen=True, tag=True):
    """The sender lives."""


Message = Signal | State | Hello


class Send(NamedTuple):
    to: int
    message: Message
    delay: float


class Outcome(NamedTuple):
    """A request is up over so many `hops`, or else blocked."""

    call: int
    hops: int | None
    retries: int


def kind_of(message: Message) -> str:
    return message.kind if isinstance(message, Signal) else type(message).__name__.lower()
