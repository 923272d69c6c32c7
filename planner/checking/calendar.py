"""The checker's own view of a calendar."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from planner.checking.network import Arc
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Reservation

Span = tuple[int, int, Number]  # from, up to, amount
Stretch = tuple[int, int, Number, Number]  # from, up to, what the reservations leave free, and the load of a plan


class Calendar:
    """What is free of each capacity in each slot. Only the reservations that `counts` accepts take anything."""

    def __init__(self, instance: Instance, horizon: int, counts: Callable[[Reservation], bool]) -> None:
        self.horizon = horizon
        self._counts = counts
        self._is_duplex = instance.link_model == "duplex"

    def reservations(self, arc: Arc) -> list[Reservation]:
        """Return the reservations that take from the capacity of `arc`."""
        reservations: Iterable[Reservation] = arc.link.reserved
        if self._is_duplex:
            reservations = (held for held in reservations if held.source in (None, arc.start))
        return list(filter(self._counts, reservations))

    def stretches(self, arc: Arc, loads: Iterable[Span] = ()) -> Iterator[Stretch]:
        """Yield stretches that cover the horizon, each with the sum of the `loads` in it."""
        booked = self._changes((held.start, held.end, size_of(held, arc)) for held in self.reservations(arc))
        loaded = self._changes(loads)
        capacity = arc.capacity
        taken: Number = 0
        load: Number = 0
        since = 0
        for slot in sorted({*booked, *loaded, self.horizon}):
            if slot > since:
                yield since, slot, max(0, capacity - taken), load
            since = slot
            taken += booked.get(slot, 0)
            load += loaded.get(slot, 0)

    def free(self, arc: Arc, first: int, end: int) -> list[Number]:
        """Return what is free in each slot from `first` up to `end`, or up to the horizon."""
        by_slot: list[Number] = []
        for since, until, free, _ in self.stretches(arc):
            by_slot += [free] * (min(until, end) - max(since, first))
        return by_slot

    def free_within(self, arc: Arc, first: int, end: int) -> Number:
        """Return what is free from `first` up to `end`, as rate × slots."""
        return sum(free * max(0, min(until, end) - max(since, first)) for since, until, free, _ in self.stretches(arc))

    def _changes(self, spans: Iterable[Span]) -> dict[int, Number]:
        """Return by how much the sum of the spans changes in each slot before the horizon."""
        changes: dict[int, Number] = defaultdict(int)
        for start, end, amount in spans:
            changes[start] += amount
            changes[end] -= amount
        return {slot: change for slot, change in changes.items() if slot < self.horizon}


class TwoWayCalendar(Calendar):
    """What is free of each link in both directions at once."""

    def stretches(self, arc: Arc, loads: Iterable[Span] = ()) -> Iterator[Stretch]:
        """Yield stretches that cover the horizon, each with the lesser of what the two directions have free."""
        reverse = super().stretches(arc._replace(start=arc.end, end=arc.start))
        reverse_until = 0
        reverse_free: Number = 0
        for since, until, free, load in super().stretches(arc, loads):
            slot = since
            while slot < until:
                if slot == reverse_until:
                    _, reverse_until, reverse_free, _ = next(reverse)
                end = min(until, reverse_until)
                yield slot, end, min(free, reverse_free), load
                slot = end


def size_of(reservation: Reservation, arc: Arc) -> Number:
    """Return what a reservation takes: with no bandwidth, the whole link."""
    return arc.capacity if reservation.bandwidth is None else reservation.bandwidth
