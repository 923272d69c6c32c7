"""What the fields of a timed demand ask for. Slots count from 0, and intervals are half-open."""

import math
from collections.abc import Iterator
from fractions import Fraction
from operator import attrgetter
from typing import Literal, NamedTuple

from planner.problem.errors import Fault, InputError, quoted, raise_faults
from planner.problem.instance import Instance, hold_limit
from planner.problem.records import Demand

_NO_HORIZON = 1 << 62
_time_fields = attrgetter("duration", "volume", "earliest", "deadline", "start", "end")
_TIMELESS = (None,) * 6


class Timing(NamedTuple):
    """A demand starts at or after `earliest`, exactly there if `pinned`, and has arrived whole by `deadline`.

    It is ``steady`` for `duration` slots; or ``open``, and steady until the deadline; or a volume at a ``varying``
    rate.
    """

    kind: Literal["steady", "open", "varying"]
    earliest: int
    pinned: bool
    deadline: int
    duration: int


def timing_of(demand: Demand, horizon: int) -> Timing:
    """Return when a demand may run, within `horizon` slots."""
    pinned = demand.start is not None
    earliest = (demand.earliest or 0) if demand.start is None else demand.start
    deadline = horizon if demand.deadline is None else min(demand.deadline, horizon)
    if demand.end is not None:
        return Timing("steady", earliest, pinned, deadline, demand.end - earliest)
    if demand.volume is not None and demand.bandwidth is None:
        return Timing("varying", earliest, pinned, deadline, 1)
    if demand.volume is not None:
        slots = math.ceil(Fraction(demand.volume) / Fraction(demand.bandwidth or 1))
        return Timing("steady", earliest, pinned, deadline, max(1, slots))
    if demand.duration is None:
        return Timing("open", earliest, True, deadline, 1)
    return Timing("steady", earliest, pinned, deadline, demand.duration)


def total_travel(instance: Instance) -> int:
    """Return the travel time of all links together, in slots. No simple path takes longer."""
    return sum(link.delay_slots or 0 for link in instance.links)


def horizon_of(instance: Instance) -> int:
    """Return the instance's horizon, or else the first slot by which every demand must have ended."""
    if instance.horizon is not None:
        return instance.horizon
    travel = total_travel(instance)
    last = 1
    for position, demand in enumerate(instance.demands):
        timing = timing_of(demand, _NO_HORIZON)
        end = timing.deadline
        if demand.deadline is None:
            if not (timing.pinned and timing.kind == "steady"):
                fault = "has no deadline, and there is no horizon. Give one, or --horizon."
                raise InputError(Fault(f"demand {quoted(demand.id)} {fault}", "demands", position))
            end = min(end, timing.earliest + timing.duration + travel)
        last = max(last, end)
    hold_limit("slots", last)
    return last + (instance.guard_slots or 0)


def is_timed(instance: Instance) -> bool:
    """Return whether any demand or link says anything about time."""
    if any(link.reserved for link in instance.links):
        return True
    return any(_time_fields(demand) != _TIMELESS for demand in instance.demands)


def require_sound_timing(instance: Instance) -> None:
    """Refuse demands whose fields contradict each other."""
    raise_faults(
        Fault(f"demand {quoted(demand.id)} {fault}", "demands", position)
        for position, demand in enumerate(instance.demands)
        for fault in _contradictions(demand)
    )


def _contradictions(demand: Demand) -> Iterator[str]:
    lengths = [name for name in ("duration", "end", "volume") if getattr(demand, name) is not None]
    if len(lengths) > 1:
        yield f"has both {lengths[0]} and {lengths[1]}. Keep one."
    if demand.end is not None and (demand.start is None or demand.end <= demand.start):
        yield "has an end, but no start before it. Give one, or call the end a deadline."
    if demand.duration == 0:
        yield "has a duration of 0. Give it 1 slot or more."
    if demand.start is not None and demand.start < (demand.earliest or 0):
        yield "starts before its earliest slot. Keep one of the two."
    if demand.volume and demand.bandwidth == 0:
        yield "has a volume, and a bandwidth of 0 to send it at. Leave the bandwidth out for a varying rate."
