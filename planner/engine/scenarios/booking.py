"""Adding a demand's block to the loads of all layers, and taking it off again."""

from typing import NamedTuple

import numpy as np

from planner.engine.scenarios.blocks import (
    HEADER,
    HOPS,
    RISK,
    ROUTE_SIZE,
    WAY_HEADER,
    WAY_SIZE,
    Blocks,
    block_of,
    ways_in,
)
from planner.engine.scenarios.loads import EVEN, HOSE, NO_LAYER, NOT_SHARED, Loads, shares_in
from planner.graph.risks import RiskSet, collect_all_risks, new_risk_set
from planner.graph.uneven import BACK, FORTH, weigh
from planner.runtime.binding import Bound, Held, bind, invoke
from planner.runtime.compiled import Ints, Records, expanded, helper, inlined, ints, kernel

# One way of a block in one layer: where its arcs lie in the block, its rows, and whether it is added or given up.
_ENTRY = np.dtype([(name, np.int64) for name in ("start", "end", "layer", "first_row", "end_row", "sign")])
_ENTRIES_A_RISK = 4
_CELLS_A_UNIT_OF_WORK = 4


class _Booking(NamedTuple):
    loads: Loads
    entries: Records
    weights: Ints  # the amounts of one uneven way
    cut: RiskSet  # the risks of the route
    cut_backup: RiskSet


def new_booking(loads: Loads) -> Bound:
    """Return the kernel that `book` takes to change these loads."""
    risks = loads.layers.risks
    entries = np.zeros(2 + _ENTRIES_A_RISK * len(loads.layers.level), _ENTRY)
    weights = np.zeros((len(loads.scales.beyond), 2), np.int64)
    return bind(_book, _Booking(loads, entries, weights, new_risk_set(risks), new_risk_set(risks)), (0, ints(0), 1))


@inlined
def book(booking: Bound, demand: int, block: Ints, sign: int) -> None:
    """Add the loads of a demand's block, or with a `sign` of -1 remove them."""
    if len(block):
        invoke(booking, (demand, block, sign))


@kernel
def book_all(booking: Bound, blocks: Blocks, sign: int) -> None:
    """Add the loads of all blocks, or with a `sign` of -1 remove them."""
    for demand in range(len(blocks.size)):
        book(booking, demand, block_of(blocks, demand), sign)


def _book(held: Held[_Booking], demand: int, block: Ints, sign: int) -> int:
    """Do as `book`. Returns how many ways were booked."""
    booking = held[0]
    loads = booking.loads
    for resource in ways_in(block, len(loads.base))[2]:
        loads.residual[resource] -= sign * loads.scales.count_weight
    count = _list_entries(booking, demand, block)
    shape, opposite = loads.shape[demand], loads.scales.uneven.opposite
    cells = 0
    for entry in booking.entries[:count]:
        way = block[entry["start"] : entry["end"]]
        if shape != EVEN:
            weigh(loads.scales, demand, way, booking.weights)
        for at in range(len(way)):
            for side in range(1 + opposite):
                # An even demand takes nothing of the opposite arc but the connection, which is the link's.
                first_row = max(entry["first_row"], loads.periods) if side and shape == EVEN else entry["first_row"]
                for row in range(first_row, entry["end_row"]):
                    amount = loads.amount[demand, row]
                    if row < loads.periods and (side or shape == HOSE):
                        amount = booking.weights[at, BACK if side else FORTH]
                    cells += _add(loads, entry["layer"], way[at] ^ side, row, sign * entry["sign"] * amount)
    loads.work[0] += count + cells // _CELLS_A_UNIT_OF_WORK
    return count


@expanded
def _list_entries(booking: _Booking, demand: int, block: Ints) -> int:
    """List what each way of a block changes in each layer. Returns the number of entries."""
    loads, layers, entries = booking.loads, booking.loads.layers, booking.entries
    route_arcs, backup_arcs, _ = ways_in(block, len(loads.base))
    route = HEADER, HEADER + block[HOPS]
    backup = route[1], route[1] + len(backup_arcs)
    # A shared backup holds a connection at all times, and bandwidth only when it is called on.
    first_held_row = 0 if layers.shared_level[demand] == NOT_SHARED else loads.periods
    all_rows = 0, loads.base.shape[1]
    called_rows = 0, first_held_row
    held_rows = first_held_row, all_rows[1]
    count = _enter(entries, 0, route, 0, all_rows, 1)
    count = _enter(entries, count, backup, 0, held_rows, 1)
    if len(layers.risk) == 1:
        return count
    collect_all_risks(layers.risks, route_arcs, booking.cut)
    collect_all_risks(layers.risks, backup_arcs, booking.cut_backup)
    for risk in booking.cut.members[: booking.cut.size[0]]:
        if shares_in(layers, demand, risk):
            count = _enter(entries, count, backup, layers.of_protection[risk], called_rows, 1)
        layer = layers.of_restoration[risk]
        if layer != NO_LAYER:
            count = _enter(entries, count, route, layer, all_rows, -1)
            if booking.cut_backup.holds[risk]:
                count = _enter(entries, count, backup, layer, held_rows, -1)
            else:
                count = _enter(entries, count, backup, layer, called_rows, 1)
    at = HEADER + block[ROUTE_SIZE]
    while at < len(block):
        new_route = at + WAY_HEADER, at + WAY_HEADER + block[at + WAY_SIZE]
        count = _enter(entries, count, new_route, layers.of_restoration[block[at + RISK]], all_rows, 1)
        at = new_route[1]
    return count


@helper
def _enter(entries: Records, count: int, way: tuple[int, int], layer: int, rows: tuple[int, int], sign: int) -> int:
    """Add an entry after the first `count`, unless it would change nothing. Returns their new number."""
    if way[0] == way[1] or rows[0] == rows[1]:
        return count
    entry = entries[count]
    entry["start"], entry["end"] = way
    entry["layer"] = layer
    entry["first_row"], entry["end_row"] = rows
    entry["sign"] = sign
    return count + 1


@inlined
def _add(loads: Loads, layer: int, arc: int, row: int, amount: int) -> int:
    """Change one load, and keep track of the arc's worst layer. Returns how many loads were looked at."""
    if layer == 0:
        loads.base[arc, row] += amount
        return 1
    loads.change[layer, arc, row] += amount
    if loads.change[layer, arc, row] > loads.excess[arc, row]:
        loads.excess[arc, row] = loads.change[layer, arc, row]
        loads.worst[arc, row] = layer
    elif layer == loads.worst[arc, row] and amount:
        most = worst = 0
        for other in range(len(loads.change)):
            if loads.change[other, arc, row] > most:
                most, worst = loads.change[other, arc, row], other
        loads.excess[arc, row] = most
        loads.worst[arc, row] = worst
        return len(loads.change)
    return 1
