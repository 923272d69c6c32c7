"""Which bookings may give way to a request, and which must."""

import math
from collections.abc import Iterator, Set
from fractions import Fraction
from itertools import groupby

from planner.problem.instance import Instance
from planner.problem.request import Request
from planner.runtime.clock import Clock
from planner.scheduling.odds import chance_free
from planner.scheduling.profiles import Profiles, between
from planner.scheduling.views import view_of
from planner.scheduling.windows import Found


def booking_priorities(calendar: Instance) -> dict[str, int]:
    """The priority of each booking: the highest among its reservations."""
    priorities: dict[str, int] = {}
    for link in calendar.links:
        for one in link.reserved:
            if one.id is not None:
                priority = one.priority or 0
                priorities[one.id] = max(priority, priorities.get(one.id, priority))
    return priorities


def preemption_levels(calendar: Instance, request: Request) -> Iterator[set[str]]:
    """The sets of bookings to take for gone, in turn: none, and then one more priority at a time, from the lowest."""
    yield set()
    if not request.preempt:
        return
    priorities = booking_priorities(calendar)
    own = min([request.demand.priority or 0, *(one.priority for one in request.classes)])
    for level in sorted({priority for priority in priorities.values() if priority < own}):
        yield {name for name, priority in priorities.items() if priority <= level}


def must_give_way(
    calendar: Instance, request: Request, horizon: int, found: Found, wavelength: int | None, gone: Set[str]
) -> tuple[str, ...]:
    """Those of `gone` without which the answer would not fit, or be less likely to. The highest are spared first."""
    if not gone:
        return ()

    def chance_without(bookings: Set[str]) -> Fraction:
        profiles = view_of(calendar, request, horizon, bookings, wavelength).profiles
        return _chance(profiles, request, found) if request.likeliest else Fraction(_fits(profiles, request, found))

    priorities = booking_priorities(calendar)
    met = dict.fromkeys(str(one.id) for way in found.ways for one in way.link.reserved if one.id in gone)
    preempted = set(met)
    promised = chance_without(preempted)
    ranked = sorted(met, key=lambda name: -priorities[name])
    for name in ranked:
        if chance_without(preempted - {name}) == promised:
            preempted.remove(name)
    return tuple(name for name in ranked if name in preempted)


def _fits(profiles: Profiles, request: Request, found: Found) -> bool:
    first = 0
    for rate, alike in groupby(found.rates or (request.demand.bandwidth or 0,) * found.duration):
        slots = len(list(alike))
        held = between(first, first + slots + profiles.guard - 1)
        if any(held << entered & ~profiles.available(way.arc, rate) for way, entered in found.entries()):
            return False
        first += slots
    return True


def _chance(profiles: Profiles, request: Request, found: Found) -> Fraction:
    bandwidth, held = request.demand.bandwidth or 0, found.duration + profiles.guard
    chance = Fraction(1)
    for way, entered in found.entries():
        chance *= chance_free(profiles, way.arc, bandwidth, range(entered, entered + held), Clock(math.inf))
    return chance
