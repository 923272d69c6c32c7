"""A change to a booking: its new form is what is restated, and for the rest what it was."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from planner.problem.errors import InputError, InputNote, quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Plan
from planner.problem.records import Demand, defaults, from_fields, to_count, to_name
from planner.scheduling.booked_forms import booked_fields
from planner.scheduling.bookings import Parts, parts_of
from planner.scheduling.held_routes import HeldRoute, held_route
from planner.scheduling.reserving import reserve

_Fields = dict[str, Any]

_LENGTHS = ("duration", "end", "volume")
_MAY_BE_GIVEN_UP = ("protection", "priority")  # None restates these. For any other field it restates nothing.


def plan_change(calendar: Instance, name: str, /, **changes: Any) -> Plan:
    """Return the plan for a booking's new form. `changes` are as `Calendar.change` takes them; nothing is recorded."""
    if "id" in changes:
        raise InputError("a booking keeps its id. Leave the new one out, or cancel the booking and book again.")
    name = to_name(name, "the booking's id")
    stated = {key: value for key, value in changes.items() if value is not None or key in _MAY_BE_GIVEN_UP}
    options = {key: value for key, value in stated.items() if key not in defaults(Demand)}
    given = {key: value for key, value in stated.items() if key not in options}
    route = held_route(calendar, name, given.get("source"), given.get("target"))
    parts = parts_of(calendar, name)
    booked = booked_fields(calendar, parts, route)
    kept = _kept(booked, given, options)
    if "volume" in kept and "duration" not in booked:
        volume = plain(kept["volume"])
        raise InputError(
            f"booking {quoted(name)} has a pause, so it may be a volume of {volume} or several windows. "
            f"Give --volume {volume}, or --bandwidth and --duration for one window."
        )
    fields = _in_slots(calendar, kept, given)
    _require_whole(name, fields, options)
    if any(held.wavelength is not None for _, held in parts):
        options.setdefault("wavelengths", _wavelengths_in_use(calendar))
    options["change"] = True
    plan = reserve(calendar, from_fields(Demand, {"id": name, **fields}), **options)
    for note in _notes(plan, parts, route, kept):
        warnings.warn(f"booking {quoted(name)} {note}", InputNote, stacklevel=3)
    return plan


def probability_of(parts: Parts) -> Number | None:
    """Return the chance that a booking takes place: the highest among its reservations. None is certain."""
    chances = [held.probability for _, held in parts if held.probability is not None]
    return max(chances) if len(chances) == len(parts) else None


def _kept(booked: _Fields, given: _Fields, options: Mapping[str, Any]) -> _Fields:
    """Return the booking's own fields, without those that are restated or that the request is to find anew."""
    dropped = set(given)
    finds_the_length = options.get("longest") or options.get("durations")
    if finds_the_length or not given.keys().isdisjoint(_LENGTHS):
        dropped.update(_LENGTHS)
    if options.get("widest"):
        dropped.update(("bandwidth", "volume"))
    elif "volume" in booked:
        dropped.add("duration")
    if options.get("constant_rate"):
        dropped.add("bandwidth")
    if "earliest" in given or {"end", "duration"} <= given.keys():
        dropped.add("start")
    return {key: value for key, value in booked.items() if key not in dropped}


def _in_slots(calendar: Instance, kept: _Fields, given: _Fields) -> _Fields:
    """Return all the fields, with times as slots. An end with a duration and no start gives the start."""
    fields = kept | calendar.timeline.in_slots(given, past_is_gone=False)
    if {"end", "duration"} <= given.keys() and "start" not in given:
        start = to_count(fields.pop("end"), "end") - to_count(fields["duration"], "duration")
        if start < 0:
            raise InputError("with that end and duration, the booking would start before slot 0. Correct one of them.")
        fields["start"] = start
    return fields


def _require_whole(name: str, fields: _Fields, options: Mapping[str, Any]) -> None:
    """Refuse a change that leaves open what the booking's reservations do not tell."""
    has_a_length = options.get("longest") or options.get("durations") or fields.keys() & {*_LENGTHS, "deadline"}
    needs = {
        "--from": "source" in fields,
        "--to": "target" in fields,
        "--bandwidth": options.get("widest") or fields.keys() & {"bandwidth", "volume"},
        "--start": fields.keys() & {"start", "earliest"},
        "--duration": has_a_length,
    }
    missing = [option for option, is_known in needs.items() if not is_known]
    if missing:
        raise InputError(
            f"booking {quoted(name)} does not hold one rate for one time along one path, so the calendar cannot fill "
            f"in the rest of its new form. Give {', '.join(missing)} too."
        )


def _wavelengths_in_use(calendar: Instance) -> int:
    """Return how many wavelengths the calendar is known to have: up to the highest that a reservation names."""
    return 1 + max(held.wavelength or 0 for link in calendar.links for held in link.reserved)


def _notes(plan: Plan, parts: Parts, route: HeldRoute, kept: _Fields) -> Iterator[str]:
    """Yield what had to be assumed about the booking, where that bears on the answer."""
    links = [set(way.links) for new in plan.routes for way in new.ways]
    if "volume" in kept:
        yield f"has a varying rate, so it is taken for a volume of {plain(kept['volume'])}. --volume gives another."
    if "protection" in kept and links != [set(route.links), set(route.backup_links)]:
        yield f"is held to {kept['protection']} protection, which its two paths have now. --protection gives another."
    has_classes = len({held.priority or 0 for _, held in parts}) > 1
    if has_classes and "priority" in kept and plan.request and not plan.request.classes:
        yield f"has several priorities, and its new form the highest, {kept['priority']}. --class gives several again."
