"""The distinct bottlenecks of a network, and what to do about each."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from planner.algorithms.certificates.cut_search import CutFinder
from planner.algorithms.certificates.cuts import PACKING_STEPS, crosses, packs_greedily, region_names
from planner.algorithms.certificates.packing import can_pack
from planner.graph.arrays import Arrays
from planner.problem.borders import border, crossing
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Bottleneck
from planner.problem.records import Demand
from planner.runtime.clock import Clock
from planner.runtime.compiled import Floats, Ints

_LARGEST = 5
_SLICES = 12


def distinct_regions(
    arrays: Arrays, finder: CutFinder, prices: Floats | None, room: Ints, clock: Clock
) -> Iterator[tuple[str, ...]]:
    """Regions, the tightest first. Each border is then taken as widened, so that the next is another bottleneck.

    An overloaded border is widened by what it lacks. Those that this mends as well are not distinct from it.
    """
    graph, seen, overloaded = arrays.graph, set[bytes](), None
    while True:
        for lengths in (prices, None)[prices is None or bool(seen) :]:
            for _ in finder.search(lengths, room, _SLICES):
                if clock.stopped():
                    break
        fresh = [found for found in finder.tightest(len(seen) + 1) if found[1].tobytes() not in seen]
        if not fresh or (overloaded and fresh[0][0] <= 1):
            return
        tightness, inside = fresh[0]
        overloaded = tightness > 1 if overloaded is None else overloaded
        seen.add(inside.tobytes())
        yield region_names(arrays.instance, inside)
        if clock.stopped():
            return
        links, demands = crosses(arrays, inside, graph.tail, graph.head), arrays.demands
        need = float(demands.bandwidth[crosses(arrays, inside, demands.source, demands.target)].sum())
        capacity = finder.capacity.copy()
        if overloaded:
            capacity[links] = (capacity[links] + 1) * (need + 1) / ((capacity[links] + 1).sum() or 1)
        else:
            capacity[links] *= 1.25
        finder.resize(capacity)


def describe_region(instance: Instance, nodes: Sequence[str], *, unpackable: bool = False) -> Bottleneck:
    """The border of a region in the instance's exact numbers."""
    links = border(instance, set(nodes))
    demands = sorted(crossing(instance, set(nodes)), key=_size, reverse=True)
    with exactly():
        need, have = sum(map(_size, demands)), sum(link.capacity or 0 for link in links)
        give_up = []
        if need > have:
            give_up = _fewest_worth(demands, need - have)
        elif unpackable:
            give_up = _until_packed(demands, [link.capacity or 0 for link in links])
    largest, given_up = (tuple(demand.id for demand in some) for some in (demands[:_LARGEST], give_up))
    return Bottleneck(tuple(nodes), tuple(link.id for link in links), need, have, largest, given_up)


def _size(demand: Demand) -> Number:
    return demand.bandwidth or 0


def _fewest_worth(demands: Sequence[Demand], missing: Number) -> list[Demand]:
    """As few of `demands`, which come largest first, as make up `missing`; the last as small as can be."""
    count = next(at for at, total in enumerate(accumulate(map(_size, demands))) if total >= missing)
    rest = missing - sum(map(_size, demands[:count]))
    enough = (demand for demand in demands[count:] if _size(demand) >= rest)
    return [*demands[:count], min(enough, key=lambda demand: (_size(demand), demand.priority or 0))]


def _until_packed(demands: Sequence[Demand], bins: Sequence[Number]) -> list[Demand]:
    sizes = [_size(demand) for demand in demands]
    fits = (
        count
        for count in range(1, len(sizes))
        if packs_greedily(sizes[count:], bins) or can_pack(sizes[count:], bins, PACKING_STEPS)
    )
    return list(demands[: next(fits, len(sizes))])
