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
from planner.graph.routes import UNPLACED, Routes, rerouted
from planner.graph.timetable import (
    OPEN,
    STEADY,
    UNPROTECTED,
    VARYING,
    Entry,
    Placement,
    Times,
    Timetable,
    hold,
    paths_and_backups,
)
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_decimal
from planner.problem.plan import Backup, Route
from planner.problem.records import Demand
from planner.problem.request import Request
from planner.problem.timing import Timing, horizon_of, timing_of
from planner.runtime.compiled import Ints, ints, kernel
from planner.scheduling.profiles import Profiles
from planner.scheduling.route_shapes import route_shapes
from planner.scheduling.windows import Found

MOST_CELLS = 30_000_000
_MOST_UNITS = 2**52  # free in one cell, which holds all demands at once
_FINER_PLACES = 2  # so that a relaxed volume lacks under a hundredth of the last decimal place
_KINDS = {"steady": STEADY, "open": OPEN, "varying": VARYING}


class Batch:
    """An instance's timed demands in whole units.

    Where the numbers have too many digits they round against the demands, so that what fits here does fit.

    Attributes:
        profiles: What the reservations leave free, in exact numbers.
        arrays: The network and the demands. A volume at a varying rate stands in the place of a bandwidth.
        table: The cells, and when each demand may run.
        shapes: The demands' waypoints and protection.
        everyone: The numbers of all demands.
    """

    def __init__(self, instance: Instance, *, relaxed_places: int | None = None) -> None:
        """With `relaxed_places` it is a `relaxation`, in units of so many decimal places if the integers hold them."""
        self.instance = instance
        self.profiles = Profiles(instance, horizon_of(instance))
        self._is_relaxed = relaxed_places is not None
        sized = replace(instance, demands=[_with_size(demand) for demand in instance.demands])
        booked = {reservation.bandwidth or 0 for link in instance.links for reservation in link.reserved}
        finest = Decimal(1).scaleb(-(relaxed_places or 0))
        self.arrays = to_arrays(sized, generous=self._is_relaxed, also=[*booked, finest])
        self._unit = Fraction(10) ** -self.arrays.shift
        self._budgets = budgets_of(instance, generous=self._is_relaxed)
        self.table = self._timetable()
        self.shapes = route_shapes(self.arrays)
        self.everyone = np.arange(len(instance.demands))
        if self._is_relaxed:
            sizes = self.arrays.demands.bandwidth
            lost_to_rounding = np.maximum(np.diff(self.table.first_rate) - 1, 0)
            sizes -= np.minimum(sizes, lost_to_rounding)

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

    @cached_property
    def path_counts(self) -> Ints:
        """How many paths carry each demand: 2 if it is protected, and else 1."""
        return np.where(self.shapes.protection == UNPROTECTED, 1, 2)

    def request_for(self, demand: int) -> Request:
        """Return a demand as a single request. That takes a delay limit only with a duration, so others drop it."""
        record = self.instance.demands[demand]
        if self.table.kind[demand] == STEADY:
            return Request(record)
        return Request(replace(record, max_delay=None))

    def entry_for(self, demand: int, found: Found) -> Entry:
        """Return the answer to a demand's single request as an entry."""
        return Entry(
            demand,
            path=[way.arc for way in found.ways],
            backup=[way.arc for way in found.backup or ()],
            start=found.start,
            duration=found.duration,
            rates=[math.ceil(Fraction(rate) / self._unit) for rate in found.rates],
        )

    def with_entries(self, placement: Placement, entries: Sequence[Entry]) -> Placement:
        """Return a copy of `placement` in which these demands, which it leaves out, are placed."""
        demands = np.array([entry.demand for entry in entries], np.int64)
        routes = rerouted(self.arrays, placement.routes, demands, [[*entry.path, *entry.backup] for entry in entries])
        times = placement.copy(self.arrays).times
        for entry in entries:
            idle = 0
            if self.table.kind[entry.demand] == VARYING:  # Its rates begin with its window.
                idle = entry.start - int(self.table.earliest[entry.demand])
                first = self.table.first_rate[entry.demand]
                times.rates[first : first + idle + entry.duration] = [*[0] * idle, *entry.rates]
            times.start[entry.demand] = entry.start - idle
            times.duration[entry.demand] = entry.duration + idle
            times.backup_hops[entry.demand] = len(entry.backup)
        _hold_all(self.table, routes, times, self.arrays.demands.bandwidth, demands)
        return Placement(routes, times)

    def named(self, placement: Placement) -> tuple[Route, ...]:
        """Return a Route for each placed demand."""
        times = placement.times
        paths, backups = paths_and_backups(placement)
        named_backups = self._named_backups(backups)
        placed = np.flatnonzero(paths.size != UNPLACED)
        starts = times.start[placed].tolist()
        durations = times.duration[placed].tolist()
        primaries = named_paths(self.arrays, paths)
        routes = []
        for path, position, start, duration in zip(primaries, placed.tolist(), starts, durations, strict=True):
            demand = self.instance.demands[position]
            rates: tuple[Number, ...] = ()
            if demand.bandwidth is None:
                rates = self._sent_rates(times, position)
                start += duration - len(rates)
                duration = len(rates)
            elif demand.volume is not None:
                rates = (demand.bandwidth,) * duration
            backup = named_backups.get(demand.id)
            routes.append(Route(demand.id, path.links, path.nodes, start, duration, rates, backup=backup))
        return tuple(routes)

    def _named_backups(self, backups: Routes) -> dict[str, Backup]:
        is_protected = self.shapes.protection != UNPROTECTED
        if not is_protected.any():
            return {}
        of_protected = backups._replace(size=np.where(is_protected, backups.size, UNPLACED))
        return {path.demand: Backup(path.links, path.nodes) for path in named_paths(self.arrays, of_protected)}

    def _sent_rates(self, times: Times, demand: int) -> tuple[Number, ...]:
        """Return a volume's rates, from the first slot in which it sends unless its start is fixed."""
        first = self.table.first_rate[demand]
        sent = times.rates[first : first + times.duration[demand]]
        if self.instance.demands[demand].start is None:
            sent = sent[(sent > 0).argmax() :]
        return tuple(to_decimal(rate * self._unit, ROUND_FLOOR) for rate in sent.tolist())

    def _timetable(self) -> Timetable:
        """Return the timetable. Raises InputError if it would be too large."""
        profiles = self.profiles
        horizon = profiles.horizon
        rows = [_row_of(timing_of(demand, horizon), horizon) for demand in self.instance.demands]
        kind, earliest, pinned, deadline, duration = np.array(rows, np.int64).reshape(-1, len(Timing._fields)).T.copy()
        rate_counts = (kind == VARYING) * np.maximum(deadline - earliest, 0)
        cells = len(profiles.arcs) * horizon + int(rate_counts.sum())
        if cells > MOST_CELLS:
            raise InputError(f"links × slots come to {cells:,}, over the limit of {MOST_CELLS:,}. Use longer slots.")
        return Timetable(
            free=np.concatenate([ints(0), *map(self._free, range(len(profiles.arcs)))]),
            travel=np.array([way.travel for way in profiles.arcs], np.int64),
            kind=kind,
            earliest=earliest,
            latest=np.where((pinned > 0) | (kind == VARYING), earliest, deadline - duration),
            deadline=deadline,
            duration=duration,
            first_rate=np.append(0, rate_counts.cumsum()),
            budgets=Budgets(self._budgets.spend.repeat(self.arrays.arcs_per_link, axis=0), self._budgets.limits),
            horizon=horizon,
            guard=min(profiles.guard, horizon),
        )

    def _free(self, arc: int) -> Ints:
        """Return what is free of an arc in each slot, in whole units."""
        lengths, free = self.profiles.steps(arc)
        rounding = math.ceil if self._is_relaxed else math.floor
        units = {amount: min(_MOST_UNITS, rounding(amount / self._unit)) for amount in set(free.tolist())}
        return np.array([units[amount] for amount in free.tolist()], np.int64).repeat(lengths)


def _with_size(demand: Demand) -> Demand:
    """Return a demand that has a bandwidth: its own, or else its volume."""
    return replace(demand, bandwidth=demand.volume) if demand.bandwidth is None else demand


def _row_of(timing: Timing, horizon: int) -> tuple[int, ...]:
    """Return the fields of a timing as integers, cut down to about the horizon."""
    earliest = min(timing.earliest, horizon)
    duration = min(timing.duration, horizon + 1)
    return _KINDS[timing.kind], earliest, timing.pinned, timing.deadline, duration


@kernel
def _hold_all(table: Timetable, routes: Routes, times: Times, bandwidth: Ints, demands: Ints) -> None:
    for demand in demands:
        hold(table, routes, times, demand, bandwidth[demand], 1)
