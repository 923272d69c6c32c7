"""The route that a booking holds, as far as its reservations tell. They may have been written by hand."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from msgspec.structs import replace

from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.records import Link, Reservation
from planner.scheduling.bookings import Parts, parts_of


class Hop(NamedTuple):
    """A link of a booking's path, from the node `start` to the node `end`, and what the booking holds on it."""

    link: Link
    start: str
    end: str
    reservations: list[Reservation]

    @property
    def first_slot(self) -> int:
        """The first slot that is held."""
        return min(held.start for held in self.reservations)


class HeldRoute(NamedTuple):
    """A booking's path and backup, each from the source on. Either is empty if its links do not form one.

    Attributes:
        wavelength: The one wavelength that all its reservations name, or None.
        is_both_ways: Whether it holds both directions of a duplex link.
    """

    path: list[Hop]
    backup: list[Hop]
    wavelength: int | None
    is_both_ways: bool

    @property
    def ends(self) -> tuple[str, ...]:
        """The source and the target, or nothing if there is no path."""
        return (self.path[0].start, self.path[-1].end) if self.path else ()

    @property
    def links(self) -> list[str]:
        """The ids of the path's links."""
        return [hop.link.id for hop in self.path]

    @property
    def backup_links(self) -> list[str]:
        """The ids of the backup's links."""
        return [hop.link.id for hop in self.backup]

    @property
    def keeps_pace(self) -> bool:
        """Whether each link is first held when data that leaves the source in one slot would reach it."""
        departures = set()
        for hops in (self.path, self.backup):
            offsets = accumulate((hop.link.delay_slots or 0 for hop in hops), initial=0)
            departures |= {hop.first_slot - offset for hop, offset in zip(hops, offsets, strict=False)}
        return len(departures) == 1


def held_route(calendar: Instance, name: str, source: object = None, target: object = None) -> HeldRoute:
    """Return the route of a booking. If it can be read either way round, a `source` or `target` that is given decides.

    Raises:
        InputError: If there is no such booking, or if it is maintenance.
    """
    parts = parts_of(calendar, name)
    if any(held.bandwidth is None for _, held in parts):
        raise InputError(
            f"{quoted(name)} takes whole links, as maintenance does, so it has no route or bandwidth to change. "
            "Edit its reservations in the file, or cancel it."
        )
    wavelengths = {held.wavelength for _, held in parts}
    wavelength = wavelengths.pop() if len(wavelengths) == 1 else None
    is_both_ways = calendar.link_model == "duplex" and _holds_both_directions(parts)
    backups = list(_paths_over(calendar, [(link, held) for link, held in parts if held.backup]))
    readings = []
    for path in _paths_over(calendar, [(link, held) for link, held in parts if not held.backup]):
        beside = (backup for backup in backups if (backup[0].start, backup[-1].end) == (path[0].start, path[-1].end))
        readings.append(HeldRoute(path, next(beside, []), wavelength, is_both_ways))

    def likelihood(route: HeldRoute) -> tuple[bool, bool, bool]:
        first = route.path[0]
        has_a_given_end = source == route.ends[0] or target == route.ends[1]
        return route.keeps_pace, has_a_given_end, first.start == first.link.source

    return max(readings, key=likelihood, default=HeldRoute([], [], wavelength, is_both_ways))


def without_booking(calendar: Instance, name: str) -> Instance:
    """Return the calendar in which all that a booking holds is free."""
    links = list(calendar.links)
    for position, link in enumerate(links):
        if any(held.id == name for held in link.reserved):
            links[position] = replace(link, reserved=[held for held in link.reserved if held.id != name])
    return replace(calendar, network=replace(calendar.network, links=links))


def _holds_both_directions(parts: Parts) -> bool:
    directions = {(link.id, held.source) for link, held in parts}
    links = {name for name, _ in directions}
    return len(directions) > len(links) or any(source is None for _, source in directions)


def _paths_over(calendar: Instance, parts: Parts) -> Iterator[list[Hop]]:
    """Yield each simple path that takes all the links of these reservations, in directions that they allow."""
    reservations: dict[str, list[Reservation]] = defaultdict(list)
    links = {}
    for link, held in parts:
        reservations[link.id].append(held)
        links[link.id] = link
    leaving: dict[str, list[Hop]] = defaultdict(list)
    for name, link in links.items():
        sources = {held.source for held in reservations[name]}
        is_directed = calendar.link_model == "directed"
        if is_directed or sources != {link.target}:
            leaving[link.source].append(Hop(link, link.source, link.target, reservations[name]))
        if not is_directed and sources != {link.source}:
            leaving[link.target].append(Hop(link, link.target, link.source, reservations[name]))
    for source in list(leaving):
        path = _walk_from(source, leaving)
        if len(path) == len(links):
            yield path


def _walk_from(source: str, leaving: dict[str, list[Hop]]) -> list[Hop]:
    """Return the hops from `source` on, for as long as one leads to a node that has not been passed."""
    path = []
    passed = {source}
    node = source
    while hop := next((hop for hop in leaving[node] if hop.end not in passed), None):
        path.append(hop)
        passed.add(hop.end)
        node = hop.end
    return path
