"""The path that is most likely to be free, where reservations may not come true (Guérin and Orda, III-D).

Each reservation comes true with its own probability, whatever the others do.
"""

import heapq
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import count

from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number
from planner.runtime.clock import Clock
from planner.scheduling.profiles import Profiles, Way
from planner.scheduling.windows import Ask, Found, Stopped

# The reservations that have come true and still run, as sorted pairs of end and size.
Outcome = tuple[tuple[int, Fraction], ...]

_MOST_OUTCOMES = 200_000
_LABELS_BETWEEN_CLOCKS = 64
_QUICK_OUTCOMES = 1000  # so few take less time than a user would notice


def likeliest(
    profiles: Profiles, ask: Ask, bandwidth: Number, start: int, to_beat: Fraction, clock: Clock
) -> tuple[Found, Fraction] | None:
    """The path most likely to have `bandwidth` free from `start`, and that chance. None if it is `to_beat` or less.

    Labels are settled by falling chance, so one is dropped if an earlier one at its node has no more hops. With travel
    times that one must also arrive in the same slot, and have passed no node that this one has not.
    """
    held = ask.duration + profiles.guard
    odds = cache(lambda arc, slot: chance_free(profiles, arc, bandwidth, range(slot, slot + held), clock))
    heap: list[tuple[Fraction, int, int, int, tuple[Way, ...]]] = [(Fraction(-1), 0, 0, start, ())]
    settled: dict[tuple[str, int], list[set[str]]] = defaultdict(list)
    order = count(1)
    for turn in count(1):
        if not heap:
            break
        if turn % _LABELS_BETWEEN_CLOCKS == 0 and clock.stopped():
            raise Stopped
        negated, hops, _, slot, ways = heapq.heappop(heap)
        node = ways[-1].end if ways else ask.source
        if node == ask.target:
            return Found(ways, start, ask.duration), -negated
        passed = {way.start for way in ways}
        if any(other <= passed if profiles.travels else len(other) <= hops for other in settled[node, slot]):
            continue
        settled[node, slot].append(passed)
        if hops == ask.max_hops:
            continue
        for way in profiles.leaving[node]:
            if way.end in passed or slot + way.travel + ask.duration > ask.deadline:
                continue
            chance = -negated * odds(way.arc, slot)
            if chance > to_beat:
                heapq.heappush(heap, (-chance, hops + 1, next(order), slot + way.travel, (*ways, way)))
    return None


def chance_free(profiles: Profiles, arc: int, bandwidth: Number, slots: range, clock: Clock) -> Fraction:
    """The chance that an arc has `bandwidth` free in all of `slots`."""
    link = profiles.arcs[arc].link
    capacity = Fraction(link.capacity or 0)
    spare = capacity - Fraction(bandwidth)
    if spare < 0 or not bandwidth:
        return Fraction(spare >= 0)
    end = min(slots.stop, profiles.horizon)
    met = [one for one in profiles.reservations(arc) if max(one.start, slots.start) < min(one.end, end)]
    outcomes: dict[Outcome, Fraction] = {(): Fraction(1)}
    for one in sorted(met, key=lambda one: one.start):
        size = capacity if one.bandwidth is None else Fraction(one.bandwidth)
        chance = Fraction(1 if one.probability is None else one.probability)
        before, outcomes = outcomes, defaultdict(Fraction)
        for outcome, weight in before.items():
            running = tuple(pair for pair in outcome if pair[0] > one.start)
            if chance < 1:
                outcomes[running] += weight * (1 - chance)
            if chance and sum(pair[1] for pair in running) + size <= spare:
                outcomes[tuple(sorted([*running, (min(one.end, end), size)]))] += weight * chance
        if len(outcomes) > _MOST_OUTCOMES:
            raise InputError(
                f"the uncertain reservations of link {quoted(link.id)} have more outcomes at once than the limit of "
                f"{_MOST_OUTCOMES:,}. Merge some."
            )
        if len(outcomes) > _QUICK_OUTCOMES and clock.stopped():
            raise Stopped
    return sum(outcomes.values(), Fraction(0))
