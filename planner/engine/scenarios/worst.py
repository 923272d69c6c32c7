"""Each arc's worst scenario, and which demands load it there."""

from planner.engine.scenarios.blocks import HEADER, ROUTE_SIZE, WAY_HEADER, WAY_SIZE, new_route_for, ways_in
from planner.engine.scenarios.loads import EVEN, NOT_SHARED, Loads
from planner.graph.risks import Risks
from planner.runtime.binding import Held
from planner.runtime.compiled import Ints, helper, inlined

# How a demand loads an arc in a layer: not at all, with what it holds at all times, or with a spare way.
UNLOADED, BY_SPARE_WAY, BY_ROUTE = range(3)

_CELLS_A_UNIT_OF_WORK = 2


@inlined
def worst_row(loads: Loads, arc: int, rows: int) -> tuple[int, int]:
    """Return the one of the first `rows` in which an arc has least left, and its residual capacity there."""
    worst = 0
    least = loads.capacity[arc, 0] - loads.base[arc, 0] - loads.excess[arc, 0]
    for row in range(1, rows):
        left = loads.capacity[arc, row] - loads.base[arc, row] - loads.excess[arc, row]
        if left < least:
            worst, least = row, left
    return worst, least


@inlined
def how_loaded(loads: Loads, demand: int, block: Ints, arc: int, layer: int) -> int:
    """Return how a demand's block loads an arc in a layer. An uneven demand counts in both directions."""
    layers = loads.layers
    other = arc if loads.shape[demand] == EVEN else arc ^ loads.scales.uneven.opposite
    route, backup, _ = ways_in(block, len(loads.base))
    risk = layers.risk[layer]
    is_cut = layer > 0 and _runs(layers.risks, route, risk)
    is_given_up = is_cut and layers.of_restoration[risk] == layer
    if _takes(route, arc, other) and not is_given_up:
        return BY_ROUTE
    if _takes(backup, arc, other):
        if layers.shared_level[demand] == NOT_SHARED:
            return BY_ROUTE
        if is_cut:
            return BY_SPARE_WAY
    return BY_SPARE_WAY if is_given_up and _takes(new_route_for(block, risk), arc, other) else UNLOADED


def blame_for_overload(held: Held[Loads], demand: int, block: Ints) -> int:
    """Return how a demand loads the worst scenario of an overloaded resource: BY_ROUTE if it does that anywhere."""
    loads = held[0]
    blame = UNLOADED
    arc_count, rows = loads.base.shape
    is_even = loads.shape[demand] == EVEN
    start, end = HEADER, HEADER + block[ROUTE_SIZE]
    while True:
        for resource in block[start:end]:
            if resource >= arc_count:
                blame = BY_ROUTE if loads.residual[resource] < 0 else blame
                continue
            for side in range(1 if is_even else 1 + loads.scales.uneven.opposite):
                arc = resource ^ side
                row, left = worst_row(loads, arc, rows)
                if left < 0 and (loads.amount[demand, row] or not is_even):
                    blame = max(blame, how_loaded(loads, demand, block, arc, loads.worst[arc, row]))
        loads.work[0] += (end - start) * rows // _CELLS_A_UNIT_OF_WORK
        if end == len(block) or blame == BY_ROUTE:
            return blame
        start, end = end + WAY_HEADER, end + WAY_HEADER + block[end + WAY_SIZE]


@helper
def _takes(way: Ints, arc: int, other: int) -> bool:
    found = False
    for own in way:
        found |= own in (arc, other)
    return found


@helper
def _runs(risks: Risks, way: Ints, risk: int) -> bool:
    found = False
    for arc in way:
        for entry in range(risks.first_risk[arc], risks.first_risk[arc + 1]):
            found |= risks.risk[entry] == risk
    return found
