"""The rates of a volume on a given route, under a price for each cell: the cheapest slots are filled first."""

from typing import NamedTuple

from planner.graph.paths import pop, push
from planner.graph.timetable import Times
from planner.runtime.compiled import Floats, Ints, helper
from planner.scheduling.timed_routes import Candidate
from planner.scheduling.workspace import SlotHeap, TimedProblem, Workspace

_PRICE_OF_WAITING = 1e-6  # for each slot, so that of equal slots the earliest is filled
_WORK_A_SLOT = 2  # beside one for each hop


class _RouteCells(NamedTuple):
    """The arcs of a route, the lengths of all cells, and the number of slots in which the source may send."""

    arcs: Ints
    length: Floats
    slots: int
    horizon: int
    guard: int


@helper
def spread_volume(
    problem: TimedProblem, times: Times, workspace: Workspace, demand: int, route: Candidate, may_overflow: bool
) -> int:
    """Give a demand its rates on the workspace's route, and return its duration.

    What the residual capacity cannot take overflows evenly, and then wherever the reservations allow. If some is left
    even so, this returns 0 and changes nothing.
    """
    table, rates = problem.table, workspace.slots.rates
    slots = table.deadline[demand] - route.arrival
    for slot in range(slots):
        rates[slot] = 0
    entered = table.earliest[demand]
    for hop in range(route.size):
        if hop == route.size - route.backup_hops:
            entered = table.earliest[demand]
        workspace.slots.first_entry[hop] = entered
        entered += table.travel[workspace.route[hop]]

    left = problem.demands.bandwidth[demand]
    cells = _RouteCells(workspace.route[: route.size], workspace.length, slots, table.horizon, table.guard)
    work = slots * (route.size + _WORK_A_SLOT)
    left = _fill(cells, times.residual, workspace.slots, left, left)
    workspace.scratch.work[0] += work
    if may_overflow:
        left = _fill(cells, table.free, workspace.slots, left, left // slots + 1)
        left = _fill(cells, table.free, workspace.slots, left, left)
        workspace.scratch.work[0] += 2 * work
    if left:
        return 0

    duration: int = slots
    while duration > 1 and not rates[duration - 1]:
        duration -= 1
    for slot in range(duration):
        times.rates[table.first_rate[demand] + slot] = rates[slot]
    return duration


@helper
def _fill(cells: _RouteCells, limits: Ints, heap: SlotHeap, volume: int, most: int) -> int:
    """Add up to `most` to the rate of each slot, the cheapest first, within the cells' `limits`.

    Returns what is left of `volume`.
    """
    rates, keys, items, first_entry = heap
    arcs, horizon = cells.arcs, cells.horizon
    if not volume:
        return 0
    for slot in range(cells.slots):
        price = slot * _PRICE_OF_WAITING
        for hop in range(len(arcs)):
            price += cells.length[arcs[hop] * horizon + first_entry[hop] + slot]
        push(keys, items, slot, price, slot)
    for queued in range(cells.slots - 1, -1, -1):
        slot = items[0]
        pop(keys, items, queued)
        added = min(volume, most)
        for hop in range(len(arcs)):
            entered = first_entry[hop] + slot
            for held in range(entered, min(entered + cells.guard + 1, horizon)):
                added = min(added, limits[arcs[hop] * horizon + held] - rates[slot])
        if added > 0:
            rates[slot] += added
            volume -= added
    return volume
