"""Bookings, as the reservations that they put on links."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, groupby
from typing import NamedTuple

from msgspec import Struct

from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Backup, Route
from planner.problem.records import Link, Reservation
from planner.problem.request import Request
from planner.scheduling.delay_bounds import class_rates
from planner.scheduling.profiles import decimal_rate

Parts = list[tuple[Link, Reservation]]  # of one booking


class Booking(Struct, frozen=True, omit_defaults=True):
    """The reservations that share an id, as `Calendar.bookings` and `Calendar.cancel` return them.

    Attributes:
        id: The name under which it was booked.
        nodes: Its path, from the source on. Empty if its links are not one path.
        links: Its links, apart from its backup's: along the path if it has one, and else in the calendar's order.
        start: The first slot that it holds on any link.
        end: The slot after the last that it holds, with travel and guard slots.
        bandwidth: The most that it takes of one link in one slot.
        priority: The highest among its reservations, or None.
        wavelength: The wavelength that it is on, or None.
        backup: The nodes and links of its backup, if it is protected.
    """

    id: str
    nodes: tuple[str, ...]
    links: tuple[str, ...]
    start: int
    end: int
    bandwidth: Number
    priority: int | None
    wavelength: int | None
    backup: Backup | None = None


class _Stretch(NamedTuple):
    """A rate that is held from slot `first` up to `end`, counted from when the data enters a link."""

    first: int
    end: int
    rate: Number
    priority: int | None


def reservations_for(calendar: Instance, route: Route, request: Request) -> Iterator[tuple[str, Reservation]]:
    """Yield what the answer to a request takes from each link of its route and its backup, after the link's id."""
    links = {link.id: link for link in calendar.links}
    guard = calendar.guard_slots or 0
    rates = route.rates or (request.demand.bandwidth or 0,) * (route.duration or 0)
    if request.classes:
        stretches = list(_class_stretches(request, [links[name] for name in route.links], rates, guard))
    else:
        stretches = list(_rate_stretches(rates, guard, request.demand.priority))
    for path in route.ways:
        is_backup = path is route.backup
        entered = route.start or 0
        for name, node in zip(path.links, path.nodes, strict=False):
            for first, end, rate, priority in stretches:
                held = Reservation(
                    start=entered + first,
                    end=entered + end,
                    bandwidth=rate,
                    id=route.demand,
                    source=None if request.both_ways else node,
                    priority=priority,
                    wavelength=route.wavelength,
                    backup=is_backup,
                )
                yield name, held
            entered += links[name].delay_slots or 0


def _class_stretches(request: Request, path: list[Link], rates: Sequence[Number], guard: int) -> Iterator[_Stretch]:
    """Yield, for each class, the rate that it adds to those above it."""
    delay = sum((Fraction(link.delay or 0) for link in path), Fraction(0))
    above: Number = 0
    for service_class, needed in class_rates(request, len(path), delay) or ():
        total = decimal_rate(needed, Fraction(rates[0]))
        with exactly():
            added = total - above
        yield _Stretch(0, len(rates) + guard, added, service_class.priority)
        above = total


def _rate_stretches(rates: Sequence[Number], guard: int, priority: int | None) -> Iterator[_Stretch]:
    """Yield the runs of equal rates. Each slot's rate stays held through the guard slots after it."""
    held = (max(rates[max(0, slot - guard) : slot + 1]) for slot in range(len(rates) + guard))
    first = 0
    for rate, alike in groupby(held):
        end = first + len(list(alike))
        if rate or not any(rates):  # A booking of no bandwidth still leaves a record.
            yield _Stretch(first, end, rate, priority)
        first = end


def bookings_of(calendar: Instance) -> list[Booking]:
    """Return the calendar's bookings, by start. Reservations with no id belong to none."""
    parts: dict[str, Parts] = defaultdict(list)
    for link in calendar.links:
        for held in link.reserved:
            if held.id is not None:
                parts[held.id].append((link, held))
    bookings = [_booking(name, own) for name, own in parts.items()]
    return sorted(bookings, key=lambda booking: (booking.start, booking.id))


def parts_of(calendar: Instance, name: str) -> Parts:
    """Return the reservations of one booking. Raises InputError if there is no such booking."""
    parts = [(link, held) for link in calendar.links for held in link.reserved if held.id == name]
    if not parts:
        remedy = suggestion(name, [booking.id for booking in bookings_of(calendar)]) or " --list shows those there are."
        raise InputError(f"there is no booking {quoted(name)}.{remedy}")
    return parts


def booking_named(calendar: Instance, name: str) -> Booking:
    """Return one booking. Raises InputError if there is none of that name."""
    return _booking(name, parts_of(calendar, name))


def _booking(name: str, parts: Parts) -> Booking:
    reservations = [held for _, held in parts]
    path = _path_of([(link, held) for link, held in parts if not held.backup])
    backup = _path_of([(link, held) for link, held in parts if held.backup])
    return Booking(
        id=name,
        nodes=path.nodes,
        links=path.links,
        start=min(held.start for held in reservations),
        end=max(held.end for held in reservations),
        bandwidth=_peak(parts),
        priority=max((held.priority for held in reservations if held.priority is not None), default=None),
        wavelength=reservations[0].wavelength,
        backup=backup if backup.links else None,
    )


def _path_of(parts: Parts) -> Backup:
    """Return the path along the reservations, from a node that none leads to. If they form none, only their links."""
    all_links = tuple(dict.fromkeys(link.id for link, _ in parts))
    steps = {}
    for link, held in parts:
        far_end = link.source if held.source == link.target else link.target
        steps[held.source] = (link.id, far_end)
    sources = {node for node in steps if node} - {far_end for _, far_end in steps.values()}
    if not sources:
        return Backup(all_links)
    nodes = [min(sources)]
    links = []
    while nodes[-1] in steps:
        name, far_end = steps.pop(nodes[-1])
        links.append(name)
        nodes.append(far_end)
    if len(links) != len(all_links):
        return Backup(all_links)
    return Backup(tuple(links), tuple(nodes))


def _peak(parts: Parts) -> Number:
    """Return the most that a booking takes of one link in one slot."""
    changes: dict[str, list[tuple[int, Number]]] = defaultdict(list)
    with exactly():
        for link, held in parts:
            size = (link.capacity or 0) if held.bandwidth is None else held.bandwidth
            changes[link.id] += [(held.start, size), (held.end, -size)]
        return max(max(accumulate(change for _, change in sorted(own))) for own in changes.values())
