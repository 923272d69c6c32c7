"""The checker's own reading of a timed demand, of a route in time, and of the horizon."""

import math
from collections.abc import Sequence
from fractions import Fraction
from operator import attrgetter
from typing import Literal, NamedTuple

from planner.checking.network import Arc
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Cut, Plan
from planner.problem.records import Demand
from planner.problem.request import Request

_time_fields = attrgetter("duration", "volume", "earliest", "deadline", "start", "end")
_TIMELESS = (None,) * 6


class Window(NamedTuple):
    """A demand starts at or after `earliest`, exactly there if it `is_fixed`, and has arrived whole by `deadline`.

    A ``steady`` one lasts `duration` slots, an ``open`` one until its deadline, and a ``varying`` one until its volume
    is sent.
    """

    kind: Literal["steady", "open", "varying"]
    earliest: int
    is_fixed: bool
    deadline: int
    duration: int = 1


class Answer(NamedTuple):
    """A path and any backup, and the slots in which the source sends over both."""

    paths: Sequence[Sequence[Arc]]
    start: int
    duration: int

    @property
    def travel(self) -> int:
        """The slots that the data takes to arrive over the slower path."""
        return max(map(travel_of, self.paths))

    @property
    def finish(self) -> int:
        """The slot by which all has arrived."""
        return self.start + self.duration + self.travel

    @property
    def hops(self) -> int:
        """The links of both paths together."""
        return sum(map(len, self.paths))

    def described(self) -> str:
        """Return its start and its links, in words."""
        listed = [", ".join(quoted(arc.link.id) for arc in path) or "no link" for path in self.paths]
        return f"from slot {self.start}, over {', with a backup over '.join(listed)}"


def travel_of(path: Sequence[Arc]) -> int:
    """Return a path's travel time, in slots."""
    return sum([arc.travel for arc in path])


def window_of(demand: Demand, horizon: int) -> Window:
    """Return when a demand may run, within `horizon` slots."""
    is_fixed = demand.start is not None
    earliest = demand.start if demand.start is not None else demand.earliest or 0
    deadline = horizon if demand.deadline is None else min(demand.deadline, horizon)
    if demand.duration is not None:
        return Window("steady", earliest, is_fixed, deadline, demand.duration)
    if demand.end is not None:
        return Window("steady", earliest, is_fixed, deadline, demand.end - earliest)
    if demand.volume is None:
        return Window("open", earliest, True, deadline)
    if demand.bandwidth is None:
        return Window("varying", earliest, is_fixed, deadline)
    slots = math.ceil(Fraction(demand.volume) / Fraction(demand.bandwidth)) if demand.bandwidth else 0
    return Window("steady", earliest, is_fixed, deadline, max(1, slots))


def has_an_end(demand: Demand) -> bool:
    """Return whether a demand is not open-ended, and so counts for the finish of a schedule."""
    return window_of(demand, 0).kind != "open"


def request_window(request: Request, horizon: int) -> Window:
    """Return when a request may run. One that seeks the longest duration lasts a slot at least, and may wait."""
    window = window_of(request.demand, horizon)
    if request.longest:
        return window._replace(kind="steady", is_fixed=request.demand.start is not None)
    return window


def longest_travel(instance: Instance) -> int:
    """Return a number of slots that no simple path exceeds."""
    return sum(link.delay_slots or 0 for link in instance.links)


def own_horizon(instance: Instance) -> int | None:
    """Return the horizon that the instance states, or else that its demands imply. None if some demand has no end."""
    if instance.horizon is not None:
        return instance.horizon
    last = 1
    travel = longest_travel(instance)
    for demand in instance.demands:
        window = window_of(demand, 0)
        if demand.deadline is not None:
            last = max(last, demand.deadline)
        elif window.is_fixed and window.kind == "steady":
            last = max(last, window.earliest + window.duration + travel)
        else:
            return None
    return last + (instance.guard_slots or 0)


def speaks_of_time(instance: Instance, plan: Plan) -> bool:
    """Return whether the instance or the plan says anything about slots."""
    return (
        plan.horizon is not None
        or (isinstance(plan.certificate, Cut) and plan.certificate.end is not None)
        or any(route.start is not None for route in plan.routes[:1])
        or any(link.reserved for link in instance.links)
        or any(fields != _TIMELESS for fields in map(_time_fields, instance.demands))
    )
