"""A calendar: each link's free bandwidth in each slot, as steps, as arrays, and as bit sets."""

import copy
import math
from collections.abc import Callable, Iterable
from decimal import ROUND_CEILING
from fractions import Fraction
from types import NoneType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.problem.constraints import constraints_of
from planner.problem.filters import FILTERS, LinkIndex
from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_amount, to_decimal
from planner.problem.records import Demand, Link, Reservation

# 64-bit integers where they hold the numbers exactly, and else fractions. A value must leave such an array through
# `tolist`: a NumPy integer stays one inside a Fraction, and wraps around in its products.
Amounts = NDArray[Any]

MOST_IN_INT64 = 2**46  # amounts below this can be summed over all slots
_RATE_DIGITS = 12


class Way(NamedTuple):
    """A direction in which a link may be used. `arc` numbers its capacity."""

    link: Link
    start: str
    end: str
    arc: int
    travel: int


class Profiles:
    """Each arc's profile is worked out when it is first asked for. Only what `counts` accepts is reserved."""

    def __init__(self, instance: Instance, horizon: int, counts: Callable[[Reservation], bool] | None = None) -> None:
        self.horizon, self.guard, self._counts = horizon, instance.guard_slots or 0, counts
        self._duplex = duplex = instance.link_model == "duplex"
        self.leaving: dict[str, list[Way]] = {node.id: [] for node in instance.nodes}
        self.arcs: list[Way] = []
        for link in instance.links:
            way = Way(link, link.source, link.target, len(self.arcs), min(link.delay_slots or 0, horizon))
            back = Way(link, link.target, link.source, way.arc + duplex, way.travel)
            self.arcs += [way, back][: 1 + duplex]
            for each in (way,) if instance.link_model == "directed" else (way, back):
                if each.start != each.end:
                    self.leaving[each.start].append(each)
        self.travels = any(way.travel for way in self.arcs)
        self._steps: dict[int, tuple[NDArray[np.int64], Amounts]] = {}
        self._levels: list[Fraction] = []

    def open_to(self, demand: Demand) -> "Profiles":
        """The same, without the links that a demand's filters close."""
        if set(constraints_of(demand)).isdisjoint(FILTERS):
            return self
        view = copy.copy(self)
        view.leaving = {
            node: [way for way in ways if not LinkIndex([way.link]).closed_to(demand)] for node, ways in self.leaving.items()
        }
        return view

    def entering(self) -> dict[str, list[Way]]:
        """The ways that lead into each node."""
        entering: dict[str, list[Way]] = {node: [] for node in self.leaving}
        for ways in self.leaving.values():
            for way in ways:
                entering[way.end].append(way)
        return entering

    def reservations(self, arc: int) -> list[Reservation]:
        """Those that take from an arc."""
        way = self.arcs[arc]
        own: Iterable[Reservation] = way.link.reserved
        if self._duplex:
            own = (one for one in own if one.source in (None, way.start))
        return list(own if self._counts is None else filter(self._counts, own))

    def steps(self, arc: int) -> tuple[NDArray[np.int64], Amounts]:
        """The lengths of stretches that cover the horizon, and what is free in each."""
        if arc not in self._steps:
            own = self.reservations(arc)
            capacity: Number | Fraction = self.arcs[arc].link.capacity or 0
            starts, ends, sizes = [one.start for one in own], [one.end for one in own], [one.bandwidth for one in own]
            kinds = {type(capacity), *map(type, sizes)}
            taken: list[Any] = [capacity if size is None else size for size in sizes]
            if kinds <= {int, NoneType} and capacity + sum(taken) < MOST_IN_INT64:
                amounts: Amounts = np.array(taken, np.int64)
            else:
                amounts, capacity = np.array([Fraction(size) for size in taken], object), Fraction(capacity)
            if max(ends, default=0) >= 2**63:
                starts, ends = ([min(slot, self.horizon) for slot in slots] for slots in (starts, ends))
            slots = np.minimum(np.array([0, *starts, *ends], np.int64), self.horizon)
            order = slots.argsort(kind="stable")
            free = np.concatenate([np.array([capacity], amounts.dtype), -amounts, amounts])[order].cumsum()
            lengths = np.concatenate([slots[order[1:]], [self.horizon]]) - slots[order]
            self._steps[arc] = lengths[lasting := lengths > 0], np.maximum(free[lasting], 0)
        return self._steps[arc]

    def free(self, arc: int) -> Amounts:
        """What is free in each slot."""
        lengths, free = self.steps(arc)
        return free.repeat(lengths)

    def levels(self) -> list[Fraction]:
        """Each amount that some arc has free in some slot, from the least."""
        if not self._levels:
            amounts = {amount for arc in range(len(self.arcs)) for amount in self.steps(arc)[1].tolist()}
            self._levels[:] = sorted(map(Fraction, amounts))
        return self._levels

    def available(self, arc: int, bandwidth: Number | Fraction) -> int:
        """The availability vector: bit t is set if `bandwidth` is free in slot t. Past the horizon, guard slots are."""
        lengths, free = self.steps(arc)
        enough = free >= (Fraction(bandwidth) if free.dtype == object else min(math.ceil(bandwidth), 2**62))
        bits = np.packbits(enough.astype(bool).repeat(lengths), bitorder="little")
        return int.from_bytes(bits.tobytes(), "little") | (1 << self.guard) - 1 << self.horizon


_latest: list[tuple[Instance, Profiles]] = []


def profiles_of(calendar: Instance, horizon: int, counts: Callable[[Reservation], bool] | None) -> Profiles:
    """Working them out is most of a request's time, so those of the last whole calendar are kept."""
    if counts is not None:
        return Profiles(calendar, horizon, counts)
    for known, profiles in _latest[:]:
        if known is calendar and profiles.horizon == horizon:
            return profiles
    _latest[:] = [(calendar, profiles := Profiles(calendar, horizon))]
    return profiles


def decimal_rate(needed: Fraction, free: Fraction | None = None) -> Number:
    """The rate to write into a plan: `needed`, rounded up if it has no end, but never past what is `free`.

    Raises InputError if it has more digits than a plan can hold.
    """
    rate = Fraction(to_decimal(needed, ROUND_CEILING, _RATE_DIGITS))
    if free is not None:
        rate = min(rate, free)
    return to_amount(to_decimal(rate, ROUND_CEILING), "the rate that the request needs")


def runs_of(bits: int, length: int) -> int:
    """The bits of a vector at which `length` set bits begin."""
    done = 1
    while done < length:
        step = min(done, length - done)
        bits &= bits >> step
        done += step
    return bits


def lowest(bits: int) -> int:
    """The position of the first set bit."""
    return (bits & -bits).bit_length() - 1


def between(first: int, last: int) -> int:
    """The bits from `first` to `last`, both included."""
    return (1 << last - first + 1) - 1 << first if last >= first else 0
