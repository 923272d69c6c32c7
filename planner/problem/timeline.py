"""Dates and times, and the slots that they fall in."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import MAXYEAR, MINYEAR, UTC, datetime, timedelta, tzinfo
from fractions import Fraction
from zoneinfo import ZoneInfo

from planner.problem.errors import InputError, quoted

_LENGTH = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,9})?) *(s|sec|seconds?|min|minutes?|h|hours?|d|days?)", re.IGNORECASE)
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400}
_DATE = re.compile(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}|[0-9]{1,2}:[0-9]{2}")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_OFFSET = re.compile(r"[T ].*[Z+-]")
_MICROSECONDS = 10**6  # in a second
# What is booked rounds outward, so that it covers the times given. A window rounds inward, so that it stays in them.
_ROUNDING = {"start": math.floor, "end": math.ceil, "earliest": math.ceil, "deadline": math.floor}
TIME_FIELDS = (*_ROUNDING, "duration")


@dataclass(frozen=True)
class Timeline:
    """Slot 0 begins at `start_time`, and each lasts `slot_seconds`. Times with no offset are in `timezone`."""

    start_time: str | None
    slot_seconds: int | None
    timezone: str | None

    def in_slots(self, fields: Mapping[str, object], *, past_is_gone: bool) -> dict[str, object]:
        """Return the fields of a demand or a reservation, with dates and lengths of time turned into slots.

        Only a window may open before slot 0, unless the `past_is_gone`, as it is for a reservation.
        """
        slots = dict(fields)
        exact = {name: self._position(str(fields[name]), name) for name in TIME_FIELDS if is_time(fields.get(name))}
        for name, position in exact.items():
            if position < 0 and name != "earliest" and not past_is_gone:
                raise InputError(f"{name} is {quoted(fields[name])}, before slot 0 begins. Give an earlier start time.")
            rounding = _ROUNDING.get(name, math.ceil)
            slots[name] = max(0, rounding(position))
        duration = exact.get("duration", fields.get("duration"))
        if "start" in exact and isinstance(duration, Fraction | int) and duration > 0:
            # A start within a slot may push the end into one more.
            slots["duration"] = math.ceil(exact["start"] + duration) - math.floor(exact["start"])
        return slots

    def label(self, slot: int) -> str | None:
        """Return the date and time at which a slot begins, or None if that is not known."""
        if self.start_time is None or self.slot_seconds is None:
            return None
        zero = self.moment(self.start_time, "start_time")
        try:
            universal = zero.astimezone(UTC) + timedelta(seconds=slot * self.slot_seconds)
            moment = universal.astimezone(self._zone() or zero.tzinfo)
        except OverflowError:
            return None
        return moment.isoformat(" ", "seconds" if moment.second else "minutes")

    def moment(self, text: str, name: str) -> datetime:
        """Return the one moment that `text` names. Raises InputError, which names the field, if there is not one."""
        given = f"{name} is {quoted(text)}"
        moment = _parsed(text.strip(), given)
        has_offset = moment.tzinfo is not None
        zone = self._zone()
        if zone is None and name != "start_time" and has_offset != self._start_has_offset():
            raise InputError(f"{given}, but only one of it and start_time has an offset. Give both one, or a timezone.")
        if has_offset:
            return moment
        if zone is None:
            return moment.replace(tzinfo=UTC)
        return _in_zone(moment, zone, given)

    def _start_has_offset(self) -> bool:
        return self.start_time is not None and bool(_OFFSET.search(self.start_time))

    def _zone(self) -> tzinfo | None:
        return None if self.timezone is None else ZoneInfo(self.timezone)

    def _position(self, text: str, name: str) -> Fraction:
        """Return a duration in slots, or how many slots after the start of slot 0 a moment is. Neither is rounded."""
        if name == "duration":
            if self.slot_seconds is None:
                raise InputError(f"duration is {quoted(text)}, but slots have no length. Give --slot-length.")
            return to_seconds(text, name) / self.slot_seconds
        moment = self.moment(text, name)
        if self.start_time is None or self.slot_seconds is None:
            raise InputError(
                f"{name} is a date, {quoted(text)}, but slots have none. Give --start-time and --slot-length."
            )
        since = moment.astimezone(UTC) - self.moment(self.start_time, "start_time").astimezone(UTC)
        return Fraction(since // timedelta(microseconds=1), _MICROSECONDS * self.slot_seconds)


def _parsed(text: str, given: str) -> datetime:
    """Return the date and time of an ISO text. An error begins with the words `given`."""
    if not _ISO.match(text):
        raise InputError(f"{given}, which could be read more than one way. Write it like 2026-03-29 14:30.")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{given}, which is no date. Correct it.") from None
    if not MINYEAR < moment.year < MAXYEAR:
        raise InputError(f"{given}, whose year is out of range. Correct it.")
    return moment


def _in_zone(local: datetime, zone: tzinfo, given: str) -> datetime:
    """Return the moment of a local time. One that a change of clocks repeats or skips is refused."""
    early = local.replace(tzinfo=zone, fold=0)
    late = local.replace(tzinfo=zone, fold=1)
    if early.utcoffset() != late.utcoffset():
        happens = "twice" if early.timestamp() < late.timestamp() else "never"
        raise InputError(f"{given}, which happens {happens} in {zone}, as clocks change. Add an offset, like +01:00.")
    return early


def is_time(value: object) -> bool:
    """Return whether a value is written as a date or a length of time, rather than as a number of slots."""
    if not isinstance(value, str | datetime):
        return False
    text = str(value).strip()
    return bool(_DATE.match(text) or _LENGTH.fullmatch(text))


def to_seconds(value: object, name: str) -> Fraction:
    """Return the seconds in a length of time, such as ``15min``. A bare number is in seconds."""
    text = str(value).strip()
    match = _LENGTH.fullmatch(text) or _LENGTH.fullmatch(text + "s")
    if not match:
        raise InputError(f"{name} is {quoted(value)}, which is no length of time. Write one like 15min or 2h.")
    number, unit = match.groups()
    return Fraction(number) * _SECONDS[unit[0].lower()]


def to_slot_seconds(value: object) -> int:
    """Return the length of a slot, which must be a whole number of seconds."""
    seconds = to_seconds(value, "slot_length")
    if seconds < 1 or seconds.denominator != 1:
        raise InputError(f"slot_length is {quoted(value)}. Use a whole number of seconds, 1 or more.")
    return int(seconds)


def to_timezone(value: object) -> str:
    """Return the name of a zone of the IANA database."""
    try:
        return ZoneInfo(str(value)).key
    except (KeyError, ValueError, OSError):
        raise InputError(f"timezone {quoted(value)} is unknown. Use a name like Europe/Zurich, or UTC.") from None
