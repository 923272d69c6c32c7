"""A volume at a varying rate: the path on which it has all arrived soonest (Guérin and Orda, IV).

A path sends, in each slot, the least that its links have free. Choosing it is NP-hard, so the exact search is branch
and bound over simple paths. Its bound lets each slot's data take its own widest way onward. ``hop-bounded`` stops at
the paper's m_max hops, and ``quantized`` solves one such problem of zeros and ones for each power of two.
"""

import math
from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from decimal import ROUND_FLOOR
from fractions import Fraction
from functools import cache
from itertools import count

import numpy as np

from planner.problem.numbers import Number, to_decimal
from planner.runtime.clock import Clock
from planner.scheduling.profiles import MOST_IN_INT64, Amounts, Profiles, Way
from planner.scheduling.windows import Ask, Found, Stopped

_ALPHA = Fraction(1, 10)  # paths that are expected to hold less than this share of the volume are passed over
_PATHS_BEFORE_STOPPING = 100  # a search with no answer yet tries so many, even if the clock has stopped


class Transfer:
    """`best` is the soonest transfer found so far, even if the search has been stopped."""

    def __init__(self, profiles: Profiles, ask: Ask, volume: Number, clock: Clock) -> None:
        self._profiles, self._ask, self._volume, self._clock = profiles, ask, Fraction(volume), clock
        self._slots = max(0, ask.deadline - ask.earliest)
        self._usable = cache(self._usable_by)
        self.best: Found | None = None

    def search(self, method: str) -> None:
        """Seek the `best` by ``exact``, ``hop-bounded`` or ``quantized``."""
        ask, arcs = self._ask, range(len(self._profiles.arcs))
        if method == "exact":
            self._branch(self._usable, ask.max_hops)
        elif method == "hop-bounded":
            self._branch(self._usable, self._most_hops(self._usable))
        else:
            widest = max((max(self._usable(arc).tolist(), default=0) for arc in arcs), default=0)
            level = min(self._volume, Fraction(widest))
            while level * self._slots >= self._volume * _ALPHA and level:
                ones = cache(lambda arc, level=level: (self._usable(arc) >= level) * 1)
                self._branch(ones, self._most_hops(ones), max(1, math.ceil(self._volume / level)))
                level /= 2
                if self._clock.stopped():
                    raise Stopped

    def _usable_by(self, arc: int) -> Amounts:
        """What an arc can take in each slot of the window, and hold through the guard slots after it."""
        free = self._profiles.free(arc)[self._ask.earliest :]
        usable = free[: self._slots].copy()
        for later in range(1, min(self._profiles.guard, len(free)) + 1):
            reach = min(self._slots, len(free) - later)
            usable[:reach] = np.minimum(usable[:reach], free[later : later + reach])
        return usable

    def _most_hops(self, amounts: Callable[[int], Amounts]) -> int | None:
        """The paper's m_max, from the share of slots in which a link has anything free."""
        profiles = [amounts(arc) for arc in range(len(self._profiles.arcs))]
        busy, total = sum(int((one > 0).sum()) for one in profiles), len(profiles) * self._slots
        if self._ask.max_hops is not None or busy in (0, total):
            return self._ask.max_hops
        needed = max(1.0, float(self._volume) * busy / sum(float(self._usable(c).sum()) for c in range(len(profiles))))
        return max(1, int(math.log(self._slots / (_ALPHA * needed)) / math.log(total / busy)))

    def _branch(self, amounts: Callable[[int], Amounts], max_hops: int | None, volume: int | None = None) -> None:
        """Search over `amounts`, for a path that soonest carries `volume` of them: by default, the real one."""
        ask, slots, wanted = self._ask, self._slots, self._volume if volume is None else volume
        onward, hops_left = self._widest_onward(amounts)
        soonest = slots + 1
        stack: list[tuple[int, int, tuple[Way, ...], Amounts]] = [(0, 0, (), onward[ask.target])]
        turns = count()
        while stack:
            bound, _, ways, arriving = stack.pop()
            node = ways[-1].end if ways else ask.source
            if bound >= soonest:
                continue
            if self._clock.stopped() and (self.best or next(turns) > _PATHS_BEFORE_STOPPING):
                raise Stopped
            if node == ask.target:
                soonest = bound
                self._offer(ways)
                continue
            passed, children = {node, *(way.start for way in ways)}, []
            for way in self._profiles.leaving[node]:
                hops = len(ways) + 1 + hops_left.get(way.end, math.inf)
                if way.end not in passed and hops <= (len(onward) if max_hops is None else max_hops):
                    further = _later(np.minimum(arriving, amounts(way.arc)), way.travel)
                    done = _slots_to_carry(wanted, np.minimum(further, onward[way.end]))
                    children.append((done, int(hops), (*ways, way), further))
            stack += sorted(children, key=lambda child: child[:2], reverse=True)

    def _widest_onward(self, amounts: Callable[[int], Amounts]) -> tuple[dict[str, Amounts], dict[str, int]]:
        """For each node that leads to the target: the most that can go on from it in each slot, and its fewest hops."""
        entering = self._profiles.entering()
        ample = math.ceil(self._volume)
        onward = {self._ask.target: np.full(self._slots, ample, np.int64 if ample < MOST_IN_INT64 else object)}
        hops, waiting = {self._ask.target: 0}, deque([self._ask.target])
        while waiting:
            for way in entering[node := waiting.popleft()]:
                through = np.minimum(amounts(way.arc), _later(onward[node], -way.travel))
                hops.setdefault(way.start, hops[node] + 1)
                if way.start not in onward or (through > onward[way.start]).any():
                    onward[way.start] = np.maximum(through, onward.get(way.start, through))
                    waiting += [way.start] * (way.start not in waiting)
        return onward, hops

    def _offer(self, ways: tuple[Way, ...]) -> None:
        """Fill a path's slots in turn, and keep it if it is the soonest."""
        ask, offset = self._ask, 0
        sendable: Amounts = np.full(self._slots, self._volume, object)
        for way in ways:
            sendable, offset = np.minimum(sendable, _later(self._usable(way.arc), -offset)), offset + way.travel
        rates, left = list[Number](), self._volume
        for amount in sendable[: max(0, self._slots - offset)].tolist():
            rates.append(to_decimal(sent := min(left, Fraction(amount)), ROUND_FLOOR))
            if not (left := left - sent):
                idle = 0 if ask.latest == ask.earliest else next((at for at, rate in enumerate(rates) if rate), 0)
                found = Found(ways, ask.earliest + idle, len(rates) - idle, tuple(rates[idle:]))
                self.best = found if self.best is None or found.finish < self.best.finish else self.best
                return


def _later(amounts: Amounts, slots: int) -> Amounts:
    """`amounts` moved later by so many slots, or earlier by a negative number."""
    if not slots:
        return amounts
    moved, kept = np.zeros_like(amounts), max(0, len(amounts) - abs(slots))
    moved[max(0, slots) :][:kept] = amounts[max(0, -slots) :][:kept]
    return moved


def _slots_to_carry(volume: Fraction | int, amounts: Amounts) -> int:
    """How many slots of `amounts` add up to `volume`. One more than there are, if all of them fall short."""
    carried = amounts.cumsum()
    if carried.dtype == object:
        return bisect_left(carried, volume) + 1
    return int(carried.searchsorted(min(math.ceil(volume), np.iinfo(np.int64).max))) + 1
