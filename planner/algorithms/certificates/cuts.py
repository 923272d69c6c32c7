"""What a region's border proves: that it holds too little, or that what must cross cannot be packed into it."""

from bisect import bisect_left, insort
from collections.abc import Iterator, Sequence

import numpy as np

from planner.algorithms.certificates.packing import can_pack
from planner.graph.arrays import Arrays
from planner.problem.borders import border, crossing
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Cut, Packing
from planner.runtime.compiled import Ints, Marks

PACKING_STEPS = 30_000
_MOST_UNTOLD = 4


def region_names(instance: Instance, inside: Ints | Marks) -> tuple[str, ...]:
    """The nodes marked in `inside`. Undirected, both sides have one border, and the smaller is easier to read."""
    wanted = not (instance.link_model == "undirected" and 2 * np.count_nonzero(inside) > len(inside))
    return tuple(node.id for node, mark in zip(instance.nodes, inside.tolist(), strict=True) if bool(mark) == wanted)


def cut_certificate(instance: Instance, inside: Ints | Marks) -> Cut:
    """The cut around the nodes marked in `inside`, in the instance's exact numbers."""
    nodes = region_names(instance, inside)
    with exactly():
        need = sum(demand.bandwidth or 0 for demand in crossing(instance, set(nodes)))
        return Cut(nodes, need, sum(link.capacity or 0 for link in border(instance, set(nodes))))


def crosses(arrays: Arrays, inside: Marks, start: Ints, end: Ints) -> Marks:
    """Which of the demands or arcs, given by their ends, count on the border of `inside`."""
    marks: Marks = inside[start] != inside[end] if arrays.graph.undirected else inside[start] & ~inside[end]
    return marks


def find_packing(arrays: Arrays, regions: Sequence[Marks], tried: set[bytes]) -> Iterator[Packing | None]:
    """Yield the first of `regions` whose demands do not pack, and None after each that was hard to tell.

    After a few that cannot be told at all, the rest are left for another call.
    """
    graph, demands, untold = arrays.graph, arrays.demands, 0
    for inside in regions:
        if inside.tobytes() in tried:
            continue
        tried.add(inside.tobytes())
        sizes = demands.bandwidth[crosses(arrays, inside, demands.source, demands.target)]
        bins = graph.capacity[crosses(arrays, inside, graph.tail, graph.head)]
        # Any order of packing wastes less than the largest demand on each link.
        if np.maximum(bins - sizes.max(initial=0) + 1, 0).sum() < sizes.sum() and len(sizes) < 20_000:
            if not packs_greedily(sizes.tolist(), bins.tolist()):
                packs = can_pack(sizes.tolist(), bins.tolist(), PACKING_STEPS)
                yield Packing(region_names(arrays.instance, inside)) if packs is False else None
                if (untold := untold + (packs is None)) == _MOST_UNTOLD:
                    return
            elif len(sizes) > 200:
                yield None


def packs_greedily(sizes: Sequence[Number], bins: Sequence[Number]) -> bool:
    """Whether each size, the largest first, fits the fullest bin that can take it."""
    rooms = sorted(bins)
    with exactly():
        for size in sorted(sizes, reverse=True):
            if (at := bisect_left(rooms, size)) == len(rooms):
                return False
            insort(rooms, rooms.pop(at) - size)
    return True
