"""What the fields of a timed demand ask for. Slots count from 0, and intervals are half-open."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

from planner.problem.errors import Fault, InputError, quoted, raise_faults
from planner.problem.instance import Instance, hold_limit
from planner.problem.records import Demand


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
    earliest = (demand.earliest or 0) if demand.start is None else demand.start
    deadline = horizon if demand.deadline is None else min(demand.deadline, horizon)
    pinned, duration = demand.start is not None, demand.duration
    if demand.end is not None:
        duration = demand.end - earliest
    elif demand.volume is not None:
        if demand.bandwidth is None:
            return Timing("varying", earliest, pinned, deadline, 1)
        duration = max(1, math.ceil(Fraction(demand.volume) / Fraction(demand.bandwidth or 1)))
    return (
        Timing("open", earliest, True, deadline, 1)
        if duration is None
        else Timing("steady", earliest, pinned, deadline, duration)
    )


def horizon_of(instance: Instance) -> int:
    """The instance's horizon, or else the first slot by which every demand must have ended."""
    if instance.horizon is not None:
        return instance.horizon
    travel, ends = sum(link.delay_slots or 0 for link in instance.links), [1]
    for demand in instance.demands:
        timing = timing_of(demand, 1 << 62)
        if demand.deadline is None and not (timing.pinned and timing.kind == "steady"):
            position = instance.demands.index(demand)
            message = f"demand {quoted(demand.id)} has no deadline, and there is no horizon. Give one, or --horizon."
            raise InputError(Fault(message, "demands", position))
        ends.append(
            min(timing.deadline, timing.earliest + timing.duration + travel)
            if demand.deadline is None
            else timing.deadline
        )
    hold_limit("slots", max(ends))
    return max(ends) + (instance.guard_slots or 0)


def is_timed(instance: Instance) -> bool:
    """Whether any demand or link says anything about time."""
    unset = (None,) * 6
    return any(link.reserved for link in instance.links) or any(
        (one.duration, one.volume, one.earliest, one.deadline, one.start, one.end) != unset for one in instance.demands
    )


def require_sound_timing(instance: Instance) -> None:
    """Refuse demands whose fields contradict each other."""
    raise_faults(
        Fault(f"demand {quoted(demand.id)} {fault}", "demands", position)
        for position, demand in enumerate(instance.demands)
        for fault in _contradictions(demand)
    )


def _contradictions(demand: Demand) -> Iterator[str]:
    if len(lengths := [name for name in ("duration", "end", "volume") if getattr(demand, name) is not None]) > 1:
        yield f"has both {lengths[0]} and {lengths[1]}. Keep one."
    if demand.end is not None and (demand.start is None or demand.end <= demand.start):
        yield "has an end, but no start before it. Give one, or call the end a deadline."
    if demand.duration == 0:
        yield "has a duration of 0. Give it 1 slot or more."
    if demand.start is not None and demand.start < (demand.earliest or 0):
        yield "starts before its earliest slot. Keep one of the two."
    if demand.volume and demand.bandwidth == 0:
        yield "has a volume, and a bandwidth of 0 to send it at. Leave the bandwidth out for a varying rate."
