"""The demand that a booking stands for, as far as its reservations tell."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from planner.problem.instance import LIMITS, Instance
from planner.problem.numbers import Number, exactly
from planner.problem.records import Reservation
from planner.scheduling.bookings import Parts
from planner.scheduling.held_routes import HeldRoute, Hop


class _Run(NamedTuple):
    """So many slots in a row, in which one rate is held."""

    slots: int
    rate: Number


_Profile = tuple[_Run, ...]  # what a booking holds of one capacity, from its first slot on


def booked_fields(calendar: Instance, parts: Parts, route: HeldRoute) -> dict[str, Any]:
    """Return the fields of `Demand` that a booking's reservations agree on. What they do not tell is left out."""
    fields: dict[str, Any] = {}
    if route.path:
        fields["source"], fields["target"] = route.ends
    priorities = [held.priority for _, held in parts if held.priority is not None]
    if priorities:
        fields["priority"] = max(priorities)
    if any(held.backup for _, held in parts):
        fields["protection"] = _diversity_of(route)
    capacities = _by_capacity(parts, route)
    first_slots = {min(held.start for held in own) for own in capacities if own}
    if route.keeps_pace or len(first_slots) == 1:
        fields["start"] = min(first_slots)
    profiles = set(map(_profile_of, capacities))
    # `reserve` gives each reservation of a volume a source, unless both directions are held.
    may_be_a_volume = route.is_both_ways or all(held.source for _, held in parts)
    return fields | _size_of(profiles, calendar.guard_slots or 0, may_be_a_volume=may_be_a_volume)


def _diversity_of(route: HeldRoute) -> str:
    """Return the protection that a path and its backup give. Risk groups count only if their links are in some."""

    def groups(hops: list[Hop]) -> set[str]:
        return {group for hop in hops for group in hop.link.srlgs}

    def inner_nodes(hops: list[Hop]) -> set[str]:
        return {hop.start for hop in hops[1:]}

    if not route.backup:
        return "link"
    if groups(route.path + route.backup) and groups(route.path).isdisjoint(groups(route.backup)):
        return "srlg"
    return "node" if inner_nodes(route.path).isdisjoint(inner_nodes(route.backup)) else "link"


def _by_capacity(parts: Parts, route: HeldRoute) -> list[list[Reservation]]:
    """Return the reservations on each link; for a booking that holds both directions, on each direction."""
    reservations: dict[tuple[str, str | None], list[Reservation]] = defaultdict(list)
    for link, held in parts:
        for end in (link.source, link.target) if route.is_both_ways else (None,):
            own = reservations[link.id, end]
            if end is None or held.source in (None, end):
                own.append(held)
    return list(reservations.values())


def _profile_of(reservations: Iterable[Reservation]) -> _Profile:
    changes: dict[int, Number] = defaultdict(int)
    runs: list[_Run] = []
    rate: Number = 0
    with exactly():
        for held in reservations:
            changes[held.start] += held.bandwidth or 0
            changes[held.end] -= held.bandwidth or 0
        for since, until in pairwise(sorted(changes)):
            rate += changes[since]
            earlier = runs.pop().slots if runs and runs[-1].rate == rate else 0
            runs.append(_Run(earlier + until - since, rate))
    return tuple(runs)


def _size_of(profiles: set[_Profile], guard: int, *, may_be_a_volume: bool) -> dict[str, Any]:
    """Return the `duration`, and the `bandwidth` or the `volume`, as far as all the profiles agree on them.

    A booking that pauses has no duration.
    """
    fields: dict[str, Any] = {}
    lengths = {sum(run.slots for run in profile) for profile in profiles}
    rates = {run.rate for profile in profiles for run in profile}
    pauses = len(rates) > 1 and 0 in rates
    if len(lengths) == 1 and min(lengths) > guard and not pauses:
        fields["duration"] = min(lengths) - guard
    if len(rates) == 1:
        fields["bandwidth"] = min(rates)
    elif may_be_a_volume and len(profiles) == 1 and guard < min(lengths) <= LIMITS["slots"] + guard:
        with exactly():
            fields["volume"] = sum(_sendable(min(profiles), guard))
    return fields


def _sendable(profile: _Profile, guard: int) -> Iterator[Number]:
    """Yield the most that can be sent in each slot, and held through the guard slots after it."""
    held = [run.rate for run in profile for _ in range(run.slots)]
    for slot in range(len(held) - guard):
        yield min(held[slot : slot + guard + 1])
