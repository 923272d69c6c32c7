"""All ways of each demand as one block of numbers, so that memory follows their total length.

A block begins with the size of the demand's route, and with the hops of its first path or its tree. The route follows
as in `graph/routes.py`: that path, any backup, and the counted resources. Then comes each new route for a failure, as
the failure's risk, its size, and its arcs.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from planner.graph.routes import UNPLACED, gather
from planner.runtime.compiled import Ints, expanded, helper, ints

ROUTE_SIZE, HOPS, HEADER = range(3)  # the places at the start of a block, and their number
RISK, WAY_SIZE, WAY_HEADER = range(3)  # likewise for a new route

_SPARE_ENTRIES_A_DEMAND = 16


class Blocks(NamedTuple):
    """Demand d has the ``size[d]`` numbers from ``pool[start[d]]`` on, unless its size is UNPLACED."""

    start: Ints
    size: Ints
    space: Ints  # by demand: how long a block its place in the pool can hold
    pool: Ints
    used: Ints  # one counter: where the pool's free end begins


def to_block(route: Sequence[int], hops: int, new_routes: Mapping[int, Sequence[int]]) -> list[int]:
    """Return the block of a route, whose first path has so many hops, and of a new route for some risks."""
    return [len(route), hops, *route, *chain.from_iterable((risk, len(way), *way) for risk, way in new_routes.items())]


def to_blocks(demand_count: int, blocks: Mapping[int, Sequence[int]]) -> Blocks:
    """Return the blocks of some demands. The others are left out."""
    size = ints(demand_count, UNPLACED)
    placed = sorted(blocks)
    size[placed] = [len(blocks[demand]) for demand in placed]
    return _packed(size, np.fromiter(chain.from_iterable(blocks[demand] for demand in placed), np.int64), 0)


def packed_copy(blocks: Blocks, spare: int = 0) -> Blocks:
    """Return a copy with no gaps. With `spare` entries asked for, it also has space to grow."""
    entries = gather(blocks.pool, blocks.start, blocks.size)
    if spare:
        spare += len(entries) + _SPARE_ENTRIES_A_DEMAND * len(blocks.size)
    return _packed(blocks.size.copy(), entries, spare)


def without_demands(blocks: Blocks, demands: Ints) -> Blocks:
    """Return a copy in which some demands are left out."""
    size = blocks.size.copy()
    size[demands] = UNPLACED
    return packed_copy(blocks._replace(size=size))


def routes_in(blocks: Blocks) -> tuple[Ints, Ints]:
    """Return the size of each demand's route, and the resources of all routes end to end."""
    size = blocks.size.copy()
    is_placed = size != UNPLACED
    size[is_placed] = blocks.pool[blocks.start[is_placed] + ROUTE_SIZE]
    return size, gather(blocks.pool, blocks.start + HEADER, size)


def new_routes_in(blocks: Blocks) -> Iterator[tuple[int, int, tuple[int, ...]]]:
    """Yield each new route as its demand, its risk and its arcs."""
    pool = blocks.pool[: blocks.used[0]].tolist()
    for demand, (start, size) in enumerate(zip(blocks.start.tolist(), blocks.size.tolist(), strict=True)):
        if size == UNPLACED:
            continue
        at = start + HEADER + pool[start + ROUTE_SIZE]
        while at < start + size:
            end = at + WAY_HEADER + pool[at + WAY_SIZE]
            yield demand, pool[at + RISK], tuple(pool[at + WAY_HEADER : end])
            at = end


def _packed(size: Ints, entries: Ints, spare: int) -> Blocks:
    space = np.maximum(size, 0)
    return Blocks(space.cumsum() - space, size, space, np.append(entries, ints(spare)), ints(1, len(entries)))


@expanded
def block_of(blocks: Blocks, demand: int) -> Ints:
    """Return a demand's block. It is empty if the demand is left out."""
    return blocks.pool[blocks.start[demand] : blocks.start[demand] + max(blocks.size[demand], 0)]


@helper
def lacks_space(blocks: Blocks, wanted: int) -> bool:
    """Return whether so many more entries would overrun the pool."""
    return bool(blocks.used[0] + wanted > len(blocks.pool))


@helper
def store(blocks: Blocks, demand: int, block: Ints) -> None:
    """Make `block` the demand's. An empty one leaves it out. Loads do not change."""
    if len(block) > blocks.space[demand]:
        blocks.start[demand] = blocks.used[0]
        blocks.space[demand] = len(block)
        blocks.used[0] += len(block)
    blocks.size[demand] = len(block) if len(block) else UNPLACED
    for at in range(len(block)):
        blocks.pool[blocks.start[demand] + at] = block[at]


@expanded
def new_route_for(block: Ints, risk: int) -> Ints:
    """Return the arcs of a block's new route for a risk. They are empty if it has none."""
    at = HEADER + block[ROUTE_SIZE] if len(block) else 0
    while at < len(block):
        end = at + WAY_HEADER + block[at + WAY_SIZE]
        if block[at + RISK] == risk:
            return block[at + WAY_HEADER : end]
        at = end
    return block[:0]


@helper
def ways_in(block: Ints, arc_count: int) -> tuple[Ints, Ints, Ints]:
    """Return the first path or the tree of a block, its backup, and its counted resources."""
    end = HEADER + block[ROUTE_SIZE]
    first_end = backup_end = HEADER + block[HOPS]
    while backup_end < end and block[backup_end] < arc_count:
        backup_end += 1
    return block[HEADER:first_end], block[first_end:backup_end], block[backup_end:end]


@helper
def has_same_route(block: Ints, other: Ints, arc_count: int) -> bool:
    """Return whether two blocks have the same route and backup. Their counted resources then follow."""
    if block[ROUTE_SIZE] != other[ROUTE_SIZE]:
        return False
    same = True
    for at in range(HEADER, HEADER + block[ROUTE_SIZE]):
        same &= block[at] == other[at] or min(block[at], other[at]) >= arc_count
    return same
