"""Routes for one request over the residual capacities: shortest, widest, and the ABR and VBR of Cavendish and Gerla.

Their B-Dijkstra finds the shortest path whose bottleneck holds more than some multiple of its length. If the shortest
path fails, its bottleneck link is discarded: any other path over that link is at least as long, and fails too.

Every sequence is by arc, and delays are in ms. A function returns None where there is no such path.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

from planner.graph.simple_paths import Lengths as Lengths
from planner.graph.simple_paths import Path

R = TypeVar("R", float, Fraction)  # floats in a simulation, and exact numbers for one request
Finder = Callable[[Lengths], Path | None]  # the shortest path of a request under lengths, which may be infinite

_MS_PER_SECOND = 1000


def shortest(find: Finder, lengths: Lengths, residual: Sequence[R], bandwidth: R) -> Path | None:
    """Return the shortest path over the arcs that have `bandwidth` to spare: CSPF."""
    return find([length if free >= bandwidth else math.inf for length, free in zip(lengths, residual, strict=True)])


def lowest_level(find: Finder, residual: Sequence[R], bandwidth: R, levels: Sequence[R]) -> Path | None:
    """Return the path of fewest hops inside the lowest island that holds both ends.

    With all residual capacities as the `levels`, that is a widest path.
    """
    hops = [1] * len(residual)
    higher = sorted({level for level in levels if level > bandwidth})
    joined_count = bisect_left(higher, True, key=lambda level: shortest(find, hops, residual, level) is None)
    width = higher[joined_count - 1] if joined_count else bandwidth
    return shortest(find, hops, residual, width)


def discarding(find: Finder, lengths: Lengths, resource: Sequence[R], enough: Callable[[Path, R], bool]) -> Path | None:
    """Return the shortest path whose least `resource` is `enough` for it: B-Dijkstra."""
    open_lengths = list(lengths)
    while path := find(open_lengths):
        bottleneck = min(path, key=resource.__getitem__)
        if enough(path, resource[bottleneck]):
            break
        open_lengths[bottleneck] = math.inf
    return path


def abr_buffer(delays: Sequence[R], path: Path, rate: R, gain: R) -> R:
    """Return the buffer that an ABR call needs on each link: gain × rate × round trip in seconds (equation 3)."""
    one_way = sum((delays[arc] for arc in path), _zero_like(rate))
    return gain * rate * 2 * one_way / _MS_PER_SECOND


def abr(
    find: Finder, delays: Sequence[R], residual: Sequence[R], buffers: Sequence[R], rate: R, gain: R
) -> Path | None:
    """Return the path of least delay on which every link has the rate, and the buffer that this delay calls for."""

    def has_the_buffer(path: Path, least_buffer: R) -> bool:
        return least_buffer >= abr_buffer(delays, path, rate, gain)

    lengths = [delay if free >= rate else math.inf for delay, free in zip(delays, residual, strict=True)]
    return discarding(find, lengths, buffers, has_the_buffer)


def vbr_rate(capacities: Sequence[R], path: Path, rate: R, burst: R, bound: R) -> R | None:
    """Return the least rate at which a burst passes all switches within `bound` ms, if any does (equations 5 and 6)."""
    if not (burst and path):
        return rate
    sending_seconds = sum((burst / capacities[arc] for arc in path), _zero_like(rate))
    spare_seconds = bound / _MS_PER_SECOND - sending_seconds
    if spare_seconds <= 0:
        return None
    return max(rate, len(path) * burst / spare_seconds)


def vbr(
    find: Finder, capacities: Sequence[R], residual: Sequence[R], buffers: Sequence[R], rate: R, burst: R, bound: R
) -> Path | None:
    """Return the path of fewest hops on which every link has the burst's buffer, and the rate that it calls for."""

    def has_the_rate(path: Path, least_residual: R) -> bool:
        needed = vbr_rate(capacities, path, rate, burst, bound)
        return needed is not None and least_residual >= needed

    lengths = [
        1 if free >= rate and free > 0 and buffer >= burst else math.inf
        for free, buffer in zip(residual, buffers, strict=True)
    ]
    return discarding(find, lengths, residual, has_the_rate)


def _zero_like(number: R) -> R:
    """Return a zero of the same type, so that a sum of no Fractions stays exact when it is divided."""
    return number * 0
