"""A batch of timed demands: the way from the instance to arrays, and from a placement back."""

import math
from collections.abc import Sequence
from decimal import ROUND_FLOOR, Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np
from msgspec.structs import replace

from planner.engine.naming import named_paths
from planner.graph.arrays import to_arrays
from planner.graph.budgets import Budgets, budgets_of
from planner.graph.routes import Routes, rerouted
from planner.graph.timetable import OPEN, STEADY, VARYING, Placement, Times, Timetable, hold
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_decimal
from planner.problem.plan import Route
from planner.problem.request import Request
from planner.problem.timing import horizon_of, timing_of
from planner.runtime.compiled import Ints, kernel
from planner.scheduling.profiles import Profiles

MOST_CELLS = 30_000_000
_FINER_PLACES = 2  # so that a relaxed volume lacks under a hundredth of the last decimal place
_KINDS = {"steady": STEADY, "open": OPEN, "varying": VARYING}

Entry = tuple[int, Sequence[int], int, int, Sequence[int]]  # a demand, its arcs, start, duration and rates


class Batch:
    """Where the numbers have too many digits they round against the demands, so that what fits here does fit.

    With `relaxed_places` it is a `relaxation`, in units of so many decimal places if there is room for them.
    """

    def __init__(self, instance: Instance, *, relaxed_places: int | None = None) -> None:
        self.instance, self.profiles = instance, Profiles(instance, horizon := horizon_of(instance))
        self._relaxed = relaxed = relaxed_places is not None
        sized = [one if one.bandwidth is not None else replace(one, bandwidth=one.volume) for one in instance.demands]
        booked = {one.bandwidth or 0 for link in instance.links for one in link.reserved}
        finest = Decimal(1).scaleb(-(relaxed_places or 0))
        self.arrays = to_arrays(replace(instance, demands=sized), generous=relaxed, also=[*booked, finest])
        self._unit = Fraction(10) ** -self.arrays.shift
        timings = [timing_of(demand, horizon) for demand in instance.demands]
        rows = [
            (_KINDS[one.kind], min(one.earliest, horizon), one.pinned, one.deadline, min(one.duration, horizon + 1))
            for one in timings
        ]
        kind, earliest, pinned, deadline, duration = np.array(rows, np.int64).reshape(-1, 5).T.copy()
        first_rate = np.append(0, ((kind == VARYING) * np.maximum(deadline - earliest, 0)).cumsum())
        arcs = range(len(self.profiles.arcs))
        if (cells := len(arcs) * horizon + int(first_rate[-1])) > MOST_CELLS:
            raise InputError(f"links × slots come to {cells:,}, over the limit of {MOST_CELLS:,}. Use longer slots.")
        self._budgets = budgets = budgets_of(instance, generous=relaxed)
        if relaxed:
            sizes = self.arrays.demands.bandwidth
            lost_to_rounding = np.maximum(np.diff(first_rate) - 1, 0)
            sizes -= np.minimum(sizes, lost_to_rounding)
        self.table = Timetable(
            np.concatenate([np.zeros(0, np.int64), *map(self._free, arcs)]),
            np.array([way.travel for way in self.profiles.arcs], np.int64),
            kind,
            earliest,
            np.where((pinned > 0) | (kind == VARYING), earliest, deadline - duration),
            deadline,
            duration,
            first_rate,
            Budgets(budgets.spend.repeat(self.arrays.arcs_per_link, axis=0), budgets.limits),
            horizon,
            min(self.profiles.guard, horizon),
        )

    @cached_property
    def is_rounded(self) -> bool:
        """Whether some number has more digits than the arrays hold."""
        generous = budgets_of(self.instance, generous=True)
        return self.arrays.rounded or not np.array_equal(self._budgets.spend, generous.spend)

    @cached_property
    def relaxation(self) -> "Batch":
        """A batch in whole numbers whose proofs hold, since it loses no solution. It may be this one.

        Its numbers round in favour of the demands. A varying rate may be any real number, and rounded down it loses
        less than one unit in each slot. So each volume is that much smaller, in a unit so fine that this is little.
        """
        longest_window = int(np.diff(self.table.first_rate).max(initial=0))
        if not longest_window:
            return Batch(self.instance, relaxed_places=0) if self.is_rounded else self
        finer = len(str(longest_window)) + _FINER_PLACES
        return Batch(self.instance, relaxed_places=self.arrays.shift + finer)

    def request_for(self, demand: int) -> Request:
        """A demand as a single request. That search takes a delay limit only with a duration, so others drop it."""
        record = self.instance.demands[demand]
        return Request(record if self.table.kind[demand] == STEADY else replace(record, max_delay=None))

    def _free(self, arc: int) -> Ints:
        lengths, free = self.profiles.steps(arc)
        rounding = math.ceil if self._relaxed else math.floor
        units = {amount: min(2**52, rounding(amount / self._unit)) for amount in set(free.tolist())}
        return np.array([units[amount] for amount in free.tolist()], np.int64).repeat(lengths)

    def to_units(self, rates: Sequence[Number]) -> list[int]:
        return [math.ceil(Fraction(rate) / self._unit) for rate in rates]

    def with_entries(self, placement: Placement, entries: Sequence[Entry]) -> Placement:
        """A copy of `placement` in which these demands, which it leaves out, are placed."""
        demands, times = np.array([entry[0] for entry in entries], np.int64), placement.copy(self.arrays).times
        routes = rerouted(self.arrays, placement.routes, demands, [entry[1] for entry in entries])
        for demand, _, start, duration, rates in entries:
            if self.table.kind[demand] == VARYING:
                idle, first = start - int(self.table.earliest[demand]), self.table.first_rate[demand]
                start, duration = start - idle, duration + idle
                times.rates[first : first + duration] = [*[0] * idle, *rates]
            times.start[demand], times.duration[demand] = start, duration
        _hold_all(self.table, routes, times, self.arrays.demands.bandwidth, demands)
        return Placement(routes, times)

    def named(self, placement: Placement) -> tuple[Route, ...]:
        """A Route for each placed demand."""
        table, times, routes = self.table, placement.times, []
        placed = np.flatnonzero(placement.routes.size >= 0)
        rows = zip(placed.tolist(), times.start[placed].tolist(), times.duration[placed].tolist(), strict=True)
        for route, (at, start, duration) in zip(named_paths(self.arrays, placement.routes), rows, strict=True):
            demand, rates = self.instance.demands[at], tuple[Number, ...]()
            if demand.bandwidth is None:
                sent = times.rates[table.first_rate[at] : table.first_rate[at] + duration]
                idle = 0 if demand.start is not None else int((sent > 0).argmax())
                rates = tuple(to_decimal(rate * self._unit, ROUND_FLOOR) for rate in sent[idle:].tolist())
                start, duration = start + idle, duration - idle
            elif demand.volume is not None:
                rates = (demand.bandwidth,) * duration
            routes.append(Route(route.demand, route.links, route.nodes, start, duration, rates))
        return tuple(routes)


@kernel
def _hold_all(table: Timetable, routes: Routes, times: Times, bandwidth: Ints, demands: Ints) -> None:
    for demand in demands:
        hold(table, routes, times, demand, bandwidth[demand], 1)
