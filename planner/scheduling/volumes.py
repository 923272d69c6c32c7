"""A volume at a varying rate: the path on which it has all arrived soonest (Guérin and Orda, IV).

A path sends, in each slot, the least that its links have free, and with a backup the least over both. Choosing it is
NP-hard, so the exact search is the branch and bound of `volume_paths`, and for each path another for its backup.
``hop-bounded`` stops at the paper's m_max hops, and ``quantized`` solves one such problem of zeros and ones for each
power of two.
"""

import math
from collections.abc import Callable, Iterator
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cache
from itertools import count

import numpy as np

from planner.problem.numbers import Number, to_decimal
from planner.problem.records import Demand
from planner.runtime.clock import Clock
from planner.scheduling.profiles import MOST_IN_INT64, Amounts, Profiles
from planner.scheduling.risks import Risks
from planner.scheduling.volume_paths import Partial, Shipment, VolumePaths, shifted, slots_to_carry
from planner.scheduling.windows import Ask, Found, Stopped

_ALPHA = Fraction(1, 10)  # paths that are expected to hold less than this share of the volume are passed over
_PATHS_BEFORE_STOPPING = 100  # a search with no answer yet tries so many, even if the clock has stopped


class Transfer:
    """`best` is the soonest transfer found so far, even if the search has been stopped."""

    def __init__(self, profiles: Profiles, ask: Ask, demand: Demand, clock: Clock) -> None:
        self._profiles = profiles
        self._ask = ask
        self._volume = Fraction(demand.volume or 0)
        self._risks = Risks(profiles, demand) if demand.protection else None
        self._clock = clock
        self._slots = max(0, ask.deadline - ask.earliest)
        self._arcs = range(len(profiles.arcs))
        self._usable = cache(self._usable_by)
        ample = math.ceil(self._volume)
        self._unlimited = np.full(self._slots, ample, np.int64 if ample < MOST_IN_INT64 else object)
        self._soonest = 0  # the slots that the best route of the present branch and bound takes
        self._overtime = count()
        self.best: Found | None = None

    def search(self, method: str) -> None:
        """Seek the `best` by ``exact``, ``hop-bounded`` or ``quantized``."""
        if method == "exact":
            self._branch_and_bound(Shipment(self._usable, self._volume, self._ask.max_hops))
        elif method == "hop-bounded":
            self._branch_and_bound(Shipment(self._usable, self._volume, self._most_hops(self._usable)))
        else:
            self._search_quantized()

    def _search_quantized(self) -> None:
        widest = max((max(self._usable(arc).tolist(), default=0) for arc in self._arcs), default=0)
        level = min(self._volume, Fraction(widest))
        while level and level * self._slots >= self._volume * _ALPHA:
            ones = cache(lambda arc, level=level: (self._usable(arc) >= level).astype(np.int64))
            slots_needed = max(1, math.ceil(self._volume / level))
            self._branch_and_bound(Shipment(ones, slots_needed, self._most_hops(ones)))
            level /= 2
            if self._clock.stopped():
                raise Stopped

    def _usable_by(self, arc: int) -> Amounts:
        """Return what an arc can take in each slot of the window, and hold through the guard slots after it."""
        free = self._profiles.free(arc)[self._ask.earliest :]
        usable = free[: self._slots].copy()
        for later in range(1, min(self._profiles.guard, len(free)) + 1):
            reach = min(self._slots, len(free) - later)
            usable[:reach] = np.minimum(usable[:reach], free[later : later + reach])
        return usable

    def _most_hops(self, amounts: Callable[[int], Amounts]) -> int | None:
        """Return the paper's m_max, from the share of slots in which a link has anything free."""
        usable_cells = sum(int((amounts(arc) > 0).sum()) for arc in self._arcs)
        all_cells = len(self._arcs) * self._slots
        if self._ask.max_hops is not None or usable_cells in (0, all_cells):
            return self._ask.max_hops
        all_free = sum(float(self._usable(arc).sum()) for arc in self._arcs)
        slots_needed = max(1.0, float(self._volume) * usable_cells / all_free)
        return max(1, int(math.log(self._slots / (_ALPHA * slots_needed)) / math.log(all_cells / usable_cells)))

    def _branch_and_bound(self, shipment: Shipment) -> None:
        """Offer each route that is the soonest so far for a shipment."""
        self._soonest = self._slots + 1
        self._overtime = count()
        view = self._profiles.without(lambda link: link.id in self._ask.closed_to_path)
        paths = VolumePaths(view, self._ask, shipment, self._unlimited)
        if self._risks is None:
            for path in paths.search(self._unlimited, self._is_promising):
                self._soonest = path.bound
                self._offer(Found(path.ways, 0, 0))
            return
        for path in paths.search(self._most_over_two_paths(paths, shipment), self._is_promising):
            for backup in self._backups_of(path, self._risks, shipment):
                route = Found(path.ways, 0, 0, backup=backup.ways)
                slots = slots_to_carry(shipment.volume, backup.sendable) + route.travel
                if slots < self._soonest:
                    self._soonest = slots
                    self._offer(route)

    def _is_promising(self, bound: int) -> bool:
        """Return whether a path with this bound could beat the best. Raises Stopped if the time is up."""
        if bound >= self._soonest:
            return False
        if self._clock.stopped() and (self.best or next(self._overtime) > _PATHS_BEFORE_STOPPING):
            raise Stopped
        return True

    def _backups_of(self, path: Partial, risks: Risks, shipment: Shipment) -> Iterator[Partial]:
        """Yield the promising backups of a path. Each can send no more than the path does."""
        backups = self._paths_without(risks.links_beside(path.ways) | self._ask.closed_to_backup, shipment)
        return backups.search(path.sendable, lambda bound: self._is_promising(max(bound, path.bound)))

    def _most_over_two_paths(self, paths: VolumePaths, shipment: Shipment) -> Amounts:
        """Return a limit on what a path and its backup can send in each slot. One of the two avoids any given link.

        The links tried are those of the best-looking single path, which are likely the hardest to do without.
        """
        most = self._unlimited
        first = next(paths.search(self._unlimited, self._is_promising), None)
        for way in first.ways if first else ():
            most = np.minimum(most, self._paths_without({way.link.id}, shipment).widest_from_source())
        return most

    def _paths_without(self, links: set[str], shipment: Shipment) -> VolumePaths:
        """Return the paths that take none of these links, and need pass no waypoint."""
        view = self._profiles.without(lambda link: link.id in links)
        return VolumePaths(view, self._ask._replace(via=()), shipment, self._unlimited)

    def _offer(self, route: Found) -> None:
        """Give a route its times and rates, and keep it if it delivers the real volume sooner than the best so far."""
        rates = self._rates_on(route)
        if rates is None:
            return
        idle = 0
        if self._ask.latest != self._ask.earliest:  # It need not start before it sends.
            idle = next((slot for slot, rate in enumerate(rates) if rate), 0)
        found = route._replace(start=self._ask.earliest + idle, duration=len(rates) - idle, rates=tuple(rates[idle:]))
        if self.best is None or found.finish < self.best.finish:
            self.best = found

    def _rates_on(self, route: Found) -> list[Number] | None:
        """Return the rates that fill the slots of a route from slot 0 in turn. None if the volume is never sent."""
        sendable: Amounts = np.full(self._slots, self._volume, object)
        for way, offset in route.entries():
            sendable = np.minimum(sendable, shifted(self._usable(way.arc), -offset))
        rates: list[Number] = []
        left = self._volume
        for amount in sendable[: max(0, self._slots - route.travel)].tolist():
            sent = min(left, Fraction(amount))
            rates.append(to_decimal(sent, ROUND_FLOOR))
            left -= sent
            if not left:
                return rates
        return None
