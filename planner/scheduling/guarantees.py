"""Requests for a guarantee from a given start: a delay bound, or the best odds (Guérin and Orda, V and III-D).

At a rate r over n hops, a burst σ in packets of size c is delayed by at most (σ + n·c) / r plus the links' own delays.
The paper runs one shortest-path search for each rate and hop count. One search over (hops, delay, width) labels gives
the same paths, and allows for travel times.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator
from decimal import ROUND_CEILING
from fractions import Fraction
from functools import cache
from itertools import count

from planner.graph.clock import Clock
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number, to_decimal
from planner.problem.request import Request, ServiceClass
from planner.scheduling.profiles import Profiles, Way
from planner.scheduling.windows import Ask, Found, Stopped

Costs = tuple[Fraction, ...]  # the less, the better, in each

_MOST_OUTCOMES = 200_000


def class_rates(request: Request, hops: int, delay: Fraction) -> list[tuple[ServiceClass, Fraction]] | None:
    """The rate that each class needs with those above it, the highest first. None if the links alone are too slow."""
    demand, queued = request.demand, 1000 * (Fraction(request.burst) + hops * Fraction(request.packet))
    classes = sorted(request.classes, key=lambda one: -one.priority) or [
        ServiceClass(demand.priority or 0, demand.max_delay or 0, 1)
    ]
    rates = []
    for one in classes:
        spare = Fraction(min(one.max_delay, one.max_delay if demand.max_delay is None else demand.max_delay)) - delay
        if spare < 0 or (queued and not spare):
            return None
        rates.append((one, max(Fraction(demand.bandwidth or 0), queued / spare if queued else Fraction(0))))
    return rates


def cost_of(request: Request, hops: int, delay: Fraction) -> Fraction:
    """For one slot: each class pays for the rate that it adds to those above it, on each hop."""
    cost = below = Fraction(0)
    for one, rate in class_rates(request, hops, delay) or ():
        cost, below = cost + hops * Fraction(one.price) * (rate - below), rate
    return cost


def within_delay(profiles: Profiles, ask: Ask, request: Request, start: int, clock: Clock) -> Found | None:
    """The cheapest path that meets the request's delay bounds."""
    free = cache(profiles.free)

    def extend(costs: Costs, way: Way, slot: int) -> Costs | None:
        width = Fraction(free(way.channel)[slot : slot + ask.duration + profiles.guard].min())
        hops, delay, narrowest = costs[0] + 1, costs[1] + Fraction(way.link.delay or 0), max(costs[2], -width)
        rates = class_rates(request, int(hops), delay)
        return (hops, delay, narrowest) if rates and rates[-1][1] <= -narrowest else None

    paths = _undominated(profiles, ask, start, (Fraction(0), Fraction(0), Fraction(-(10**200))), extend, clock)
    best = min(paths, key=lambda path: (cost_of(request, int(path[0][0]), path[0][1]), path[0]), default=None)
    if best is None or not (rates := class_rates(request, int(best[0][0]), best[0][1])):
        return None
    rate = min(Fraction(to_decimal(rates[-1][1], ROUND_CEILING, 12)), -best[0][2])
    return Found(best[1], start, ask.duration, (to_decimal(rate, ROUND_CEILING),) * ask.duration)


def likeliest(
    profiles: Profiles, ask: Ask, bandwidth: Number, start: int, clock: Clock
) -> tuple[Found, Fraction] | None:
    """The path most likely to have `bandwidth` free, and that probability. Links are taken as independent."""
    odds = cache(lambda channel, slot: _odds(profiles, channel, bandwidth, slot, slot + ask.duration + profiles.guard))

    def extend(costs: Costs, way: Way, slot: int) -> Costs | None:
        chance = odds(way.channel, slot)
        return (costs[0] * chance, costs[1] + 1) if chance else None

    best = next(_undominated(profiles, ask, start, (Fraction(-1), Fraction(0)), extend, clock), None)
    return best and (Found(best[1], start, ask.duration), -best[0][0])


def _odds(profiles: Profiles, channel: int, bandwidth: Number, first: int, end: int) -> Fraction:
    """The chance that `bandwidth` stays free, where each reservation comes true with its own probability."""
    link = profiles.channels[channel].link
    spare = Fraction(link.capacity or 0) - Fraction(bandwidth)
    if spare < 0 or not bandwidth:
        return Fraction(spare >= 0)
    # An outcome is what has come true and still runs: a sorted tuple of (end, size).
    outcomes: dict[tuple[tuple[int, Fraction], ...], Fraction] = {(): Fraction(1)}
    end = min(end, profiles.horizon)
    for one in sorted(profiles.reservations(channel), key=lambda one: one.start):
        if one.start < end and one.end > first:
            size = Fraction((link.capacity or 0) if one.bandwidth is None else one.bandwidth)
            chance, before, outcomes = (
                Fraction(1 if one.probability is None else one.probability),
                outcomes,
                defaultdict(Fraction),
            )
            for outcome, weight in before.items():
                running = tuple(pair for pair in outcome if pair[0] > one.start)
                if chance < 1:
                    outcomes[running] += weight * (1 - chance)
                if chance and sum(pair[1] for pair in running) + size <= spare:
                    outcomes[tuple(sorted([*running, (min(one.end, end), size)]))] += weight * chance
            if len(outcomes) > _MOST_OUTCOMES:
                raise InputError(f"link {quoted(link.id)} has too many uncertain reservations at once. Merge some.")
    return sum(outcomes.values(), Fraction(0))


def _undominated(
    profiles: Profiles,
    ask: Ask,
    start: int,
    first: Costs,
    extend: Callable[[Costs, Way, int], Costs | None],
    clock: Clock,
) -> Iterator[tuple[Costs, tuple[Way, ...]]]:
    """The simple paths that no other beats in all costs, in rising order of those.

    With travel times, a label beats another only if it arrives in the same slot and has passed no other nodes.
    """
    heap: list[tuple[Costs, int, int, tuple[Way, ...]]] = [(first, 0, start, ())]
    settled: dict[tuple[str, int], list[tuple[Costs, set[str]]]] = defaultdict(list)
    order = count(1)
    while heap:
        costs, number, slot, ways = heapq.heappop(heap)
        node, passed = ways[-1].end if ways else ask.source, {way.start for way in ways}
        if number % 64 == 63 and clock.stopped():
            raise Stopped
        if any(
            all(map(Fraction.__le__, other, costs)) and (not profiles.travels or before <= passed)
            for other, before in settled[node, slot]
        ):
            continue
        settled[node, slot].append((costs, passed))
        if node == ask.target:
            yield costs, ways
            continue
        for way in profiles.leaving[node] if ask.max_hops is None or len(ways) < ask.max_hops else ():
            in_time = slot + way.travel + ask.duration <= ask.deadline
            if way.end not in passed and in_time and (further := extend(costs, way, slot)):
                heapq.heappush(heap, (further, next(order), slot + way.travel, (*ways, way)))
