"""Routes for one request, over the room that each arc has. The last three are those of Cavendish and Gerla.

B-Dijkstra finds the shortest path whose bottleneck holds more than some multiple of its length. If the shortest path
fails, its bottleneck link is discarded: any other path over that link is at least as long, and fails too.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

from planner.graph.simple_paths import Path

R = TypeVar("R", float, Fraction)
Lengths = Sequence[float | Fraction]
Finder = Callable[[Lengths], Path | None]  # the shortest path of a request under lengths, which may be infinite


def shortest(find: Finder, lengths: Lengths, room: Sequence[R], bandwidth: R) -> Path | None:
    return find([length if free >= bandwidth else math.inf for length, free in zip(lengths, room, strict=True)])


def lowest_level(find: Finder, room: Sequence[R], bandwidth: R, levels: Sequence[R]) -> Path | None:
    """The fewest hops inside the lowest island that holds both ends. With all rooms as `levels`, a widest path."""
    hops, above = [1] * len(room), sorted({level for level in levels if level > bandwidth})
    joined = bisect_left(above, True, key=lambda level: shortest(find, hops, room, level) is None)
    return shortest(find, hops, room, above[joined - 1] if joined else bandwidth)


def discarding(find: Finder, lengths: Lengths, resource: Sequence[R], enough: Callable[[Path, R], bool]) -> Path | None:
    """The shortest path whose least `resource` is `enough` for it."""
    left = list(lengths)
    while path := find(left):
        if enough(path, resource[bottleneck := min(path, key=resource.__getitem__)]):
            break
        left[bottleneck] = math.inf
    return path


def abr_buffer(delays: Sequence[R], path: Path, rate: R, gain: R) -> R:
    """Equation 3: the gain × the rate × the round trip, in seconds."""
    return gain * rate * 2 * sum((delays[arc] for arc in path), rate * 0) / 1000


def abr(find: Finder, delays: Sequence[R], room: Sequence[R], buffers: Sequence[R], rate: R, gain: R) -> Path | None:
    """The shortest round trip on which every link has the rate, and the buffer that this round trip calls for."""
    lengths = [delay if free >= rate else math.inf for delay, free in zip(delays, room, strict=True)]
    return discarding(find, lengths, buffers, lambda path, least: least >= abr_buffer(delays, path, rate, gain))


def vbr_rate(capacities: Sequence[R], path: Path, rate: R, burst: R, bound: R) -> R | None:
    """Equations 5 and 6: the least rate at which a burst passes all switches within `bound` ms, if any."""
    if not (burst and path):
        return rate
    spare = bound / 1000 - sum((burst / capacities[arc] for arc in path), rate * 0)
    return max(rate, len(path) * burst / spare) if spare > 0 else None


def vbr(
    find: Finder, capacities: Sequence[R], room: Sequence[R], buffers: Sequence[R], rate: R, burst: R, bound: R
) -> Path | None:
    """The fewest hops on which every link has the burst's buffer, and the rate that so many hops call for."""
    lengths = [
        1 if free >= rate and free > 0 and buffer >= burst else math.inf
        for free, buffer in zip(room, buffers, strict=True)
    ]
    return discarding(
        find,
        lengths,
        room,
        lambda path, least: (need := vbr_rate(capacities, path, rate, burst, bound)) is not None and least >= need,
    )
