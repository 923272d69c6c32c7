"""A calendar: each link's free bandwidth in each slot, as steps, as arrays, and as bit sets."""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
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
_ABOVE_ANY_AMOUNT = 2**62
_LAST_INT64 = 2**63 - 1
_RATE_DIGITS = 12


class Way(NamedTuple):
    """A direction in which a link may be used. `arc` numbers its capacity, and `travel` is in slots."""

    link: Link
    start: str
    end: str
    arc: int
    travel: int


class Steps(NamedTuple):
    """Stretches of slots that cover the horizon: how long each is, and what is free in it."""

    lengths: NDArray[np.int64]
    free: Amounts


class Profiles:
    """What is free of each arc in each slot. Only the reservations that `counts` accepts take anything.

    An arc's profile is worked out when it is first asked for.
    """

    def __init__(self, instance: Instance, horizon: int, counts: Callable[[Reservation], bool] | None = None) -> None:
        self.horizon = horizon
        self.guard = instance.guard_slots or 0
        self.leaving: dict[str, list[Way]] = {node.id: [] for node in instance.nodes}
        self.arcs: list[Way] = []
        self._counts = counts
        self._link_model = instance.link_model
        self._steps: dict[int, Steps] = {}
        self._levels: list[Fraction] = []
        self._link_index = LinkIndex(instance.links)
        for link in instance.links:
            self._add(link)
        self.total_travel = sum(way.travel for way in self.arcs)

    def _add(self, link: Link) -> None:
        travel = min(link.delay_slots or 0, self.horizon)
        forward = Way(link, link.source, link.target, len(self.arcs), travel)
        self.arcs.append(forward)
        if self._link_model == "duplex":
            backward = Way(link, link.target, link.source, len(self.arcs), travel)
            self.arcs.append(backward)
        else:
            backward = Way(link, link.target, link.source, forward.arc, travel)
        if link.source == link.target:
            return
        self.leaving[link.source].append(forward)
        if self._link_model != "directed":
            self.leaving[link.target].append(backward)

    def without(self, is_closed: Callable[[Link], object]) -> "Profiles":
        """Return the same profiles, with no way over the links that are closed."""
        view = copy.copy(self)
        view.leaving = {node: [way for way in ways if not is_closed(way.link)] for node, ways in self.leaving.items()}
        return view

    def open_to(self, demand: Demand) -> "Profiles":
        """Return the same profiles, without the links that a demand's filters close."""
        if set(constraints_of(demand)).isdisjoint(FILTERS):
            return self
        links = self._link_index.links
        closed = {links[position].id for position in self._link_index.closed_to(demand)}
        return self.without(lambda link: link.id in closed)

    def entering(self) -> dict[str, list[Way]]:
        """Return the ways that lead into each node."""
        entering: dict[str, list[Way]] = {node: [] for node in self.leaving}
        for ways in self.leaving.values():
            for way in ways:
                entering[way.end].append(way)
        return entering

    def reservations(self, arc: int) -> list[Reservation]:
        """Return the reservations that take from an arc."""
        way = self.arcs[arc]
        own: Iterable[Reservation] = way.link.reserved
        if self._link_model == "duplex":
            own = (reservation for reservation in own if reservation.source in (None, way.start))
        if self._counts is not None:
            own = filter(self._counts, own)
        return list(own)

    def steps(self, arc: int) -> Steps:
        """Return an arc's profile as steps."""
        if arc not in self._steps:
            self._steps[arc] = _steps_of(self.arcs[arc].link.capacity or 0, self.reservations(arc), self.horizon)
        return self._steps[arc]

    def free(self, arc: int) -> Amounts:
        """Return what is free of an arc in each slot."""
        lengths, free = self.steps(arc)
        return free.repeat(lengths)

    def levels(self) -> list[Fraction]:
        """Return each amount that some arc has free in some slot, from the least."""
        if not self._levels:
            amounts = {amount for arc in range(len(self.arcs)) for amount in self.steps(arc).free.tolist()}
            self._levels[:] = sorted(map(Fraction, amounts))  # In place, since the views share the list.
        return self._levels

    def available(self, arc: int, bandwidth: Number | Fraction) -> int:
        """Return the availability vector: bit t is set if `bandwidth` is free in slot t.

        The guard slots past the horizon count as free.
        """
        lengths, free = self.steps(arc)
        if free.dtype == object:
            enough = (free >= Fraction(bandwidth)).astype(bool)
        else:
            enough = free >= min(math.ceil(bandwidth), _ABOVE_ANY_AMOUNT)
        packed = np.packbits(enough.repeat(lengths), bitorder="little")
        within_horizon = int.from_bytes(packed.tobytes(), "little")
        return within_horizon | between(self.horizon, self.horizon + self.guard - 1)


class TwoWayProfiles(Profiles):
    """What is free of each duplex link in both directions at once. Its two arcs have neighbouring numbers."""

    def steps(self, arc: int) -> Steps:
        """Return, as steps, the lesser of what an arc and its reverse have free."""
        there = super().steps(arc)
        back = super().steps(arc ^ 1)
        ends = np.union1d(there.lengths.cumsum(), back.lengths.cumsum())
        free_there, free_back = (free[lengths.cumsum().searchsorted(ends)] for lengths, free in (there, back))
        return Steps(np.diff(ends, prepend=0), np.minimum(free_there, free_back))


def _steps_of(capacity: Number, reservations: Sequence[Reservation], horizon: int) -> Steps:
    """Return what `reservations` leave of a capacity, as a running sum over their starts and ends."""
    sizes = [reservation.bandwidth for reservation in reservations]
    taken = [capacity if size is None else size for size in sizes]
    are_whole = {type(capacity), *map(type, sizes)} <= {int, NoneType}
    if are_whole and capacity + sum(taken) < MOST_IN_INT64:
        whole_link: Amounts = np.array([capacity], np.int64)
        amounts: Amounts = np.array(taken, np.int64)
    else:
        whole_link = np.array([Fraction(capacity)], object)
        amounts = np.array([Fraction(size) for size in taken], object)
    starts = [reservation.start for reservation in reservations]
    ends = [reservation.end for reservation in reservations]
    moments = [0, *starts, *ends]
    if max(ends, default=0) > _LAST_INT64:
        moments = [min(slot, horizon) for slot in moments]
    slots = np.minimum(np.array(moments, np.int64), horizon)
    order = slots.argsort(kind="stable")
    free = np.concatenate([whole_link, -amounts, amounts])[order].cumsum()
    lengths = np.concatenate([slots[order[1:]], [horizon]]) - slots[order]
    lasting = lengths > 0
    return Steps(lengths[lasting], np.maximum(free[lasting], 0))


_latest: list[tuple[Instance, Profiles]] = []


def profiles_of(calendar: Instance, horizon: int, counts: Callable[[Reservation], bool] | None) -> Profiles:
    """Return a calendar's profiles. They take most of a request's time, so those of the last whole one are kept."""
    if counts is not None:
        return Profiles(calendar, horizon, counts)
    for known, profiles in _latest.copy():
        if known is calendar and profiles.horizon == horizon:
            return profiles
    profiles = Profiles(calendar, horizon)
    _latest[:] = [(calendar, profiles)]
    return profiles


def decimal_rate(needed: Fraction, free: Fraction | None = None) -> Number:
    """Return the rate to write into a plan: `needed`, rounded up if it has no end, but never past what is `free`.

    Raises InputError if it has more digits than a plan can hold.
    """
    rate = Fraction(to_decimal(needed, ROUND_CEILING, _RATE_DIGITS))
    if free is not None:
        rate = min(rate, free)
    return to_amount(to_decimal(rate, ROUND_CEILING), "the rate that the request needs")


def runs_of(bits: int, length: int) -> int:
    """Return the bits of a vector at which `length` set bits begin."""
    done = 1
    while done < length:
        step = min(done, length - done)
        bits &= bits >> step
        done += step
    return bits


def lowest(bits: int) -> int:
    """Return the position of the first set bit."""
    return (bits & -bits).bit_length() - 1


def between(first: int, last: int) -> int:
    """Return the bits from `first` to `last`, both included."""
    if last < first:
        return 0
    return ((1 << (last - first + 1)) - 1) << first
