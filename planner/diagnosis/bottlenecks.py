"""The distinct cuts that hold a network back, and what to do about each."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from planner.algorithms.certificates.cut_search import CutFinder
from planner.algorithms.certificates.cuts import PACKING_STEPS, crosses, region_names
from planner.algorithms.certificates.packing import can_pack, packs_greedily
from planner.engine.runner import run_slices
from planner.graph.arrays import Arrays
from planner.problem.cut_sets import crossing, cut_set
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Bottleneck
from planner.problem.records import Demand
from planner.problem.vpns import Hose
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints, Marks

WIDENING = 1.25  # of a cut that is not overloaded, once it is listed

_LARGEST = 5  # demands that are named
_SLICES = 12  # of one search for cuts


class Load(NamedTuple):
    """A demand, and how much it puts on a bottleneck."""

    demand: Demand
    amount: Number


def distinct_regions(
    arrays: Arrays, finder: CutFinder, prices: Floats | None, residual: Ints, clock: Clock
) -> Iterator[tuple[str, ...]]:
    """Yield regions, the tightest first. Each cut-set is then taken as widened, so that the next is another bottleneck.

    An overloaded cut-set is widened by what it lacks. Those that this mends as well are not distinct from it.
    """
    seen: set[bytes] = set()
    are_overloaded = False
    if prices is not None:
        run_slices(finder.search(prices, residual, _SLICES), clock)
    while True:
        run_slices(finder.search(None, residual, _SLICES), clock)
        fresh = [found for found in finder.tightest(len(seen) + 1) if found[1].tobytes() not in seen]
        if not fresh:
            return
        tightness, inside = fresh[0]
        if are_overloaded and tightness <= 1:
            return
        if not seen:
            are_overloaded = tightness > 1
        seen.add(inside.tobytes())
        yield region_names(arrays.instance, inside)
        if clock.stopped():
            return
        finder.resize(_widened(arrays, finder, inside, is_overloaded=are_overloaded))


def describe_region(instance: Instance, nodes: Sequence[str], *, unpackable: bool = False) -> Bottleneck:
    """Return the bottleneck at a region's cut-set, in the instance's exact numbers."""
    links = cut_set(instance, set(nodes))
    loads = [Load(demand, demand.bandwidth or 0) for demand in crossing(instance, set(nodes))]
    capacities = [link.capacity or 0 for link in links]
    give_up: tuple[str, ...] = ()
    with exactly():
        need = sum(load.amount for load in loads)
        capacity = sum(capacities)
        if need > capacity:
            give_up = fewest_to_give_up(loads, need - capacity)
        elif unpackable:
            give_up = _until_packed([load for load in loads if not isinstance(load.demand, Hose)], capacities)
    return Bottleneck(tuple(nodes), tuple(link.id for link in links), need, capacity, largest_of(loads), give_up)


def largest_of(loads: Sequence[Load]) -> tuple[str, ...]:
    """Return the ids of the few demands that put most on a bottleneck."""
    return _ids(_largest_first(loads)[:_LARGEST])


def fewest_to_give_up(loads: Sequence[Load], missing: Number) -> tuple[str, ...]:
    """Return the ids of as few demands as make up `missing`: the largest, and last one that is as small as can be."""
    loads = _largest_first(loads)
    totals = accumulate(load.amount for load in loads)
    count = next(count for count, total in enumerate(totals) if total >= missing)
    rest = missing - sum(load.amount for load in loads[:count])
    enough = (load for load in loads[count:] if load.amount >= rest)
    return _ids([*loads[:count], min(enough, key=lambda load: (load.amount, load.demand.priority or 0))])


def _until_packed(loads: Sequence[Load], bins: Sequence[Number]) -> tuple[str, ...]:
    """Return the ids of the largest demands, as many as must go before the rest can be packed."""
    loads = _largest_first(loads)
    sizes = [load.amount for load in loads]
    for count in range(1, len(sizes)):
        if packs_greedily(sizes[count:], bins) or can_pack(sizes[count:], bins, PACKING_STEPS):
            return _ids(loads[:count])
    return _ids(loads)


def _widened(arrays: Arrays, finder: CutFinder, inside: Marks, *, is_overloaded: bool) -> Floats:
    """Return the capacities with more on the cut-set of `inside`."""
    graph, capacity = arrays.graph, finder.capacity
    is_cut = crosses(arrays, inside, graph.tail, graph.head)
    widened = capacity.copy()
    if is_overloaded:
        shares = capacity[is_cut] + 1
        widened[is_cut] = shares * (finder.need_of(inside) + 1) / (shares.sum() or 1)
    else:
        widened[is_cut] *= WIDENING
    return widened


def _largest_first(loads: Sequence[Load]) -> list[Load]:
    return sorted(loads, key=lambda load: load.amount, reverse=True)


def _ids(loads: Sequence[Load]) -> tuple[str, ...]:
    return tuple(load.demand.id for load in loads)
