"""What a region's cut-set proves: that it holds too little, or that what must cross cannot be packed into it."""

from collections.abc import Iterator, Sequence

import numpy as np

from planner.algorithms.certificates.packing import can_pack, packs_greedily
from planner.graph.arrays import Arrays
from planner.problem.cut_sets import crossing, cut_set
from planner.problem.instance import Instance
from planner.problem.numbers import exactly
from planner.problem.plan import Cut, Packing
from planner.runtime.compiled import Ints, Marks

PACKING_STEPS = 30_000

_MOST_UNDECIDED = 4  # packing problems in one call
_MOST_TO_PACK = 20_000  # demands
_A_SLICE_TO_PACK = 200  # demands


def region_names(instance: Instance, inside: Ints | Marks) -> tuple[str, ...]:
    """Return the nodes marked in `inside`. Undirected, both sides have one cut-set, and the smaller is named."""
    is_larger_side = 2 * np.count_nonzero(inside) > len(inside)
    wanted = not (instance.link_model == "undirected" and is_larger_side)
    return tuple(node.id for node, mark in zip(instance.nodes, inside.tolist(), strict=True) if bool(mark) == wanted)


def cut_certificate(instance: Instance, inside: Ints | Marks) -> Cut:
    """Return the cut around the nodes marked in `inside`, in the instance's exact numbers."""
    nodes = region_names(instance, inside)
    with exactly():
        need = sum(demand.bandwidth or 0 for demand in crossing(instance, set(nodes)))
        capacity = sum(link.capacity or 0 for link in cut_set(instance, set(nodes)))
    return Cut(nodes, need, capacity)


def crosses(arrays: Arrays, inside: Marks, start: Ints, end: Ints) -> Marks:
    """Return which of the demands or arcs, given by their ends, count on the cut-set of `inside`."""
    marks: Marks = inside[start] != inside[end] if arrays.graph.undirected else inside[start] & ~inside[end]
    return marks


def find_packing(arrays: Arrays, regions: Sequence[Marks], tried: set[bytes]) -> Iterator[Packing | None]:
    """Yield the first of `regions` whose demands do not pack, and None after each that was hard to tell.

    After a few that cannot be told at all, the rest are left for another call. Those in `tried` are skipped.
    """
    graph, demands = arrays.graph, arrays.demands
    undecided = 0
    for inside in regions:
        if inside.tobytes() in tried:
            continue
        tried.add(inside.tobytes())
        sizes = demands.bandwidth[crosses(arrays, inside, demands.source, demands.target)]
        bins = graph.capacity[crosses(arrays, inside, graph.tail, graph.head)]
        # Any order of packing wastes less than the largest demand on each link.
        surely_usable = np.maximum(bins - sizes.max(initial=0) + 1, 0).sum()
        if surely_usable >= sizes.sum() or len(sizes) >= _MOST_TO_PACK:
            continue
        if packs_greedily(sizes.tolist(), bins.tolist()):
            if len(sizes) > _A_SLICE_TO_PACK:
                yield None
            continue
        packs = can_pack(sizes.tolist(), bins.tolist(), PACKING_STEPS)
        yield Packing(region_names(arrays.instance, inside)) if packs is False else None
        undecided += packs is None
        if undecided == _MOST_UNDECIDED:
            return
