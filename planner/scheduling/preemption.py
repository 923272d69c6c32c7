"""Which bookings may give way to a request, and which must."""

from collections.abc import Iterator, Set
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from planner.problem.instance import Instance
from planner.problem.request import Request
from planner.scheduling.odds import chance_of
from planner.scheduling.profiles import Profiles, between
from planner.scheduling.replies import Reply
from planner.scheduling.views import view_of
from planner.scheduling.windows import Found


def booking_priorities(calendar: Instance) -> dict[str, int]:
    """Return the priority of each booking: the highest among its reservations."""
    priorities: dict[str, int] = {}
    for link in calendar.links:
        for reservation in link.reserved:
            if reservation.id is not None:
                priority = reservation.priority or 0
                priorities[reservation.id] = max(priority, priorities.get(reservation.id, priority))
    return priorities


def preemption_levels(calendar: Instance, request: Request) -> Iterator[set[str]]:
    """Yield the sets of bookings to take for gone: none, and then one more priority at a time, from the lowest."""
    yield set()
    if not request.preempt:
        return
    priorities = booking_priorities(calendar)
    own = min([request.demand.priority or 0, *(service.priority for service in request.classes)])
    for level in sorted({priority for priority in priorities.values() if priority < own}):
        yield {name for name, priority in priorities.items() if priority <= level}


class Answer(NamedTuple):
    """A reply, its wavelength, and the bookings that its search took for `gone`."""

    reply: Reply
    wavelength: int | None
    gone: Set[str]


def must_give_way(calendar: Instance, request: Request, horizon: int, answer: Answer) -> tuple[str, ...]:
    """Return the bookings beside which an answer would not fit, or be less likely to. The highest are spared first."""
    if not answer.gone:
        return ()
    found = answer.reply.found

    def chance_without(bookings: Set[str]) -> Fraction:
        profiles = view_of(calendar, request, horizon, bookings, answer.wavelength).profiles
        if request.likeliest:
            return chance_of(found, profiles, request.demand.bandwidth or 0)
        return Fraction(1 if _fits(profiles, request, found) else 0)

    priorities = booking_priorities(calendar)
    on_its_links = [reservation.id for way, _ in found.entries() for reservation in way.link.reserved]
    met = dict.fromkeys(str(name) for name in on_its_links if name in answer.gone)
    preempted = set(met)
    promised = chance_without(preempted)
    ranked = sorted(met, key=lambda name: -priorities[name])
    for name in ranked:
        if chance_without(preempted - {name}) == promised:
            preempted.remove(name)
    return tuple(name for name in ranked if name in preempted)


def _fits(profiles: Profiles, request: Request, found: Found) -> bool:
    """Return whether every link has the answer's rate free in each slot that it holds."""
    rates = found.rates or (request.demand.bandwidth or 0,) * found.duration
    first = 0
    for rate, alike in groupby(rates):
        slots = len(list(alike))
        held = between(first, first + slots + profiles.guard - 1)
        for way, entered in found.entries():
            if (held << entered) & ~profiles.available(way.arc, rate):
                return False
        first += slots
    return True
