"""The first half of a move of the annealing under scenarios: which demands come out, and what the ledger then says."""

from typing import NamedTuple

import numpy as np

from planner.algorithms.ruin import STRIDES, arc_beside, first_move
from planner.engine.ledger import ENERGY, Ledger, link_of_arc, opposite, settle
from planner.engine.scenarios.blocks import HEADER, HOPS, ROUTE_SIZE, WAY_HEADER, WAY_SIZE, Blocks, block_of
from planner.engine.scenarios.booking import book
from planner.engine.scenarios.loads import EVEN, NOT_SHARED, Loads
from planner.engine.scenarios.placing import KEEP_NOTHING, KEEP_PATH, KEEP_ROUTE
from planner.engine.scenarios.worst import BY_ROUTE, UNLOADED, how_loaded, worst_row
from planner.graph.arrays import Graph
from planner.runtime.binding import Bound, Held, invoke
from planner.runtime.compiled import Floats, Ints, Records, expanded, helper, ints
from planner.runtime.randomness import draw, draw_below

COUNT, ENTRIES = range(2)  # in `Removals.size`

_REMOVAL = np.dtype([("demand", np.int64), ("start", np.int64), ("end", np.int64), ("keep", np.int64)])
_ENTRIES_A_REMOVAL = 200
_WORK_A_DEMAND = 3
_NO_LAYER_YET = -1


class RuinParameters(NamedTuple):
    """How much a move takes out."""

    large_moves: float = 0.1  # the share that free a module
    freeing_a_further_module: float = 0.5  # the share of further links on which such a move does too
    most_links: int = 3  # that a move takes demands off, each beside the last
    most_extra: int = 4  # demands on one link, beyond those that free a module
    most_removals: int = 200
    rerouting: float = 0.3  # the chance that a demand gets a new route, although only a spare way was on the link


class Removals(NamedTuple):
    """The demands that a move has taken out, in the order in which they go back, and their old blocks end to end."""

    demands: Records
    size: Ints
    pretence: Ints  # the move's two links, as `pretended` takes them
    old: Ints
    is_out: Ints  # by demand


class Charging(NamedTuple):
    """The state of `charge`."""

    loads: Loads
    ledger: Ledger
    hop: Floats  # by arc: the energy of a unit of a route
    spare_hop: float  # and that of a spare way, as a share of it
    peak: Ints
    booking: Bound


class Ruining(NamedTuple):
    """The state of `ruin`."""

    graph: Graph
    loads: Loads
    ledger: Ledger
    peak: Ints
    is_pinned: Ints
    removals: Removals
    parameters: RuinParameters
    random: Ints
    charge: Bound


def new_removals(demand_count: int, longest_block: int, parameters: RuinParameters) -> Removals:
    """Return an empty workspace."""
    most = min(demand_count, parameters.most_removals)
    old = ints(longest_block + _ENTRIES_A_REMOVAL * most)
    return Removals(np.zeros(most, _REMOVAL), ints(2), ints(2), old, ints(demand_count))


def charge(held: Held[Charging], demand: int, block: Ints, sign: int) -> int:
    """Add a block's loads, or with a `sign` of -1 remove them, and bring the ledger up to date. Returns its size."""
    loads, ledger, hop, spare_hop, peak, booking = held[0]
    book(booking, demand, block, sign)
    sides = 1 if loads.shape[demand] == EVEN else 1 + loads.scales.uneven.opposite
    start, end = HEADER, HEADER + block[ROUTE_SIZE]
    first_spare = end if loads.layers.shared_level[demand] == NOT_SHARED else HEADER + block[HOPS]
    while True:
        for at in range(start, end):
            if block[at] >= len(hop):
                break
            ledger.totals[ENERGY] += sign * peak[demand] * hop[block[at]] * (1.0 if at < first_spare else spare_hop)
            for side in range(sides):
                arc = block[at] ^ side
                rise = loads.residual[arc] - worst_row(loads, arc, loads.periods)[1]
                if rise:
                    loads.residual[arc] -= rise
                    settle(ledger, loads.residual, arc, rise)
        loads.work[0] += (end - start) * loads.periods
        if end == len(block):
            return int(end)
        start, end = end + WAY_HEADER, end + WAY_HEADER + block[end + WAY_SIZE]


def ruin(held: Held[Ruining], blocks: Blocks) -> int:
    """Take demands off a few neighbouring links. Their blocks stay recorded. Returns their number."""
    state = held[0]
    removals, parameters, random = state.removals, state.parameters, state.random
    arc, is_large, dear, free = first_move(
        state.graph, state.loads.residual, state.ledger, random, parameters.large_moves
    )
    removals.pretence[0], removals.pretence[1] = dear, free
    removals.size[COUNT] = removals.size[ENTRIES] = 0
    for turn in range(1 + draw_below(random, parameters.most_links)):
        extra = draw_below(random, parameters.most_extra) + (turn > 0 or not is_large)
        frees_a_module = is_large and (turn == 0 or draw(random) < parameters.freeing_a_further_module)
        _take_off(state, blocks, arc, extra, frees_a_module)
        arc = arc_beside(state.graph, arc, random)
    for removal in removals.demands[: removals.size[COUNT]]:
        removals.is_out[removal["demand"]] = 0
    return int(removals.size[COUNT])


@expanded
def _take_off(state: Ruining, blocks: Blocks, arc: int, extra: int, frees_a_module: bool) -> None:
    """Take random demands out of a link's worst scenario: if asked until its cost falls, and then so many extra."""
    _, loads, ledger, peak, is_pinned, removals, parameters, random, charging = state
    link = link_of_arc(ledger, arc)
    cost_to_beat = ledger.cost[link] if frees_a_module and ledger.cost[link] > 0 else np.inf
    demand = draw_below(random, len(peak))
    stride = STRIDES[draw_below(random, len(STRIDES))] % len(peak)
    layer = _NO_LAYER_YET
    misses = 0
    while misses < len(peak) and removals.size[COUNT] < len(removals.demands):
        is_freed = ledger.cost[link] < cost_to_beat
        if is_freed and extra == 0:
            break
        if layer == _NO_LAYER_YET:
            if loads.residual[opposite(ledger, arc)] < loads.residual[arc]:
                arc = opposite(ledger, arc)
            layer = loads.worst[arc, worst_row(loads, arc, loads.periods)[0]]
        demand += stride - len(peak) if demand + stride >= len(peak) else stride
        misses += 1
        loads.work[0] += _WORK_A_DEMAND
        block = block_of(blocks, demand)
        if removals.is_out[demand] or len(block) == 0 or removals.size[ENTRIES] + len(block) > len(removals.old):
            continue
        how = how_loaded(loads, demand, block, arc, layer)
        if how == UNLOADED:
            continue
        keep = KEEP_NOTHING if how == BY_ROUTE or draw(random) < parameters.rerouting else KEEP_PATH
        invoke(charging, (demand, block, -1))
        _insert(removals, peak, demand, block, KEEP_ROUTE if is_pinned[demand] else keep, random)
        extra -= is_freed
        misses = 0
        layer = _NO_LAYER_YET


@helper
def _insert(removals: Removals, peak: Ints, demand: int, block: Ints, keep: int, random: Ints) -> None:
    """Note a demand that is taken out. The larger ones go back first, more or less."""
    rank, start = removals.size[COUNT], removals.size[ENTRIES]
    blurred_peak = peak[demand] * (0.5 + draw(random))
    while rank and peak[removals.demands[rank - 1]["demand"]] < blurred_peak:
        removals.demands[rank] = removals.demands[rank - 1]
        rank -= 1
    removal = removals.demands[rank]
    removal["demand"] = demand
    removal["start"] = start
    removal["end"] = start + len(block)
    removal["keep"] = keep
    for at in range(len(block)):
        removals.old[start + at] = block[at]
    removals.is_out[demand] = 1
    removals.size[COUNT] += 1
    removals.size[ENTRIES] += len(block)
