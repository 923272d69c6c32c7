"""The loads of a local search, and whether it keeps a move.

A *resource* is an arc in one of the scenarios that the search works on. The order that counts is lexicographic: the
highest utilization, then the next. A descent in that order soon stalls, so below a *ceiling* a move is judged by a
norm of the utilizations that it changes, and may worsen that a little, as in simulated annealing.
"""

import math
from typing import NamedTuple

import numpy as np

from planner.forwarding.outcome import ROUNDING
from planner.forwarding.working_set import Cases
from planner.runtime.compiled import Floats, Ints, Marks, helper, inlined, ints
from planner.runtime.randomness import draw

NO_RESOURCE = -1

_HOT_RESOURCES = 1024
_OLD, _NEW = range(2)
_DUST = 1e-13  # of utilization, which is what adding and taking away may leave
_LEAST_RATIO = 1e-150  # Smaller numbers are not squared, since subnormal floats are slow.


class Phase(NamedTuple):
    """How the moves of one slice are judged."""

    ceiling: float  # Above this utilization, nothing may get worse in lexicographic order.
    squarings: int  # Below it, the norm is of the power 2 ** this.
    temperature: float  # the share of its own size by which a move may typically raise that norm
    price_of_a_change: float  # the share by which a move must lower it for each further change
    focus: float  # Moves relieve resources up to this utilization,
    ranks: int  # and of those the so many highest.
    saves_changes: bool  # whether fewer changes count for more than the loads below the ceiling
    record: float  # The slice may end as soon as the peak is below this, so that the routing is noted.
    work: int


class Loads(NamedTuple):
    """The utilization of each resource, and the record of the move that is being tried."""

    utilization: Floats
    before: Floats  # by resource, if it is touched
    is_touched: Marks
    touched: Ints
    touched_count: Ints  # one counter
    hot: Ints  # the resources to relieve, the highest first
    compared: Floats  # two rows of utilizations, the old and the new


def new_loads(resources: int) -> Loads:
    """Return loads of zero."""
    return Loads(
        utilization=np.zeros(resources),
        before=np.zeros(resources),
        is_touched=np.zeros(resources, bool),
        touched=ints(resources),
        touched_count=ints(1),
        hot=ints(_HOT_RESOURCES),
        compared=np.zeros((2, resources)),
    )


@inlined
def add_load(loads: Loads, resource: int, utilization: float) -> None:
    """Add to a resource as a part of the move that is being tried."""
    if not loads.is_touched[resource]:
        loads.is_touched[resource] = True
        loads.before[resource] = loads.utilization[resource]
        loads.touched[loads.touched_count[0]] = resource
        loads.touched_count[0] += 1
    loads.utilization[resource] += utilization


@helper
def end_move(loads: Loads, keep: bool) -> None:
    """Keep the move's loads, or put back those from before it."""
    for at in range(loads.touched_count[0]):
        resource = loads.touched[at]
        loads.is_touched[resource] = False
        if not keep:
            loads.utilization[resource] = loads.before[resource]
    loads.touched_count[0] = 0


@inlined
def power(ratio: float, squarings: int) -> float:
    """Return `ratio` to the power 2 ** `squarings`."""
    for _ in range(squarings):
        ratio = ratio * ratio if ratio > _LEAST_RATIO else 0.0
    return ratio


@inlined
def exceeds(one: float, other: float) -> bool:
    """Return whether a utilization is higher than another by more than rounding."""
    return one > other * (1 + ROUNDING) + _DUST


@helper
def find_hot(loads: Loads, phase: Phase) -> int:
    """List the resources that the phase relieves. Returns their number."""
    most = min(phase.ranks, len(loads.hot))
    count = 0
    lowest = _DUST
    for resource in range(len(loads.utilization)):
        utilization = loads.utilization[resource]
        if utilization <= lowest or exceeds(utilization, phase.focus):
            continue
        at = min(count, most - 1)
        while at and loads.utilization[loads.hot[at - 1]] < utilization:
            loads.hot[at] = loads.hot[at - 1]
            at -= 1
        loads.hot[at] = resource
        count = min(count + 1, most)
        if count == most:
            lowest = loads.utilization[loads.hot[most - 1]]
    return count


@inlined
def draw_early(random: Ints, count: int) -> int:
    """Return a position below `count`, the early ones more often."""
    return int(draw(random) ** 2 * count)


@helper
def highest_raised(loads: Loads) -> int:
    """Return the resource of the highest utilization among those that the move has raised, or NO_RESOURCE."""
    highest = NO_RESOURCE
    for at in range(loads.touched_count[0]):
        resource = loads.touched[at]
        is_raised = exceeds(loads.utilization[resource], loads.before[resource])
        if is_raised and (highest == NO_RESOURCE or loads.utilization[resource] > loads.utilization[highest]):
            highest = resource
    return highest


@inlined
def allowance(phase: Phase, random: Ints) -> float:
    """Draw the share of its own size by which one move may raise the norm."""
    return -phase.temperature * math.log(draw(random))


@helper
def is_kept(
    loads: Loads, cases: Cases, phase: Phase, allowed: float, more_violations: int, more_changes: float
) -> bool:
    """Return whether to keep the move, which may raise the norm by the `allowed` share of its own size."""
    if more_violations:
        return more_violations < 0
    order = _order_above(loads, cases, phase.ceiling)
    if order:
        return order < 0
    if phase.saves_changes and more_changes:
        return more_changes < 0
    rise, size = _rise_below(loads, phase)
    if abs(rise) <= ROUNDING:
        return more_changes <= 0
    return rise + phase.price_of_a_change * more_changes < allowed * size


@inlined
def _order_above(loads: Loads, cases: Cases, ceiling: float) -> int:
    """Return -1 if the utilizations above `ceiling` have got better in lexicographic order, 1 if worse, and else 0."""
    count = _list_changes(loads, cases)
    while True:
        old = _take_highest(loads.compared, _OLD, count, ceiling)
        new = _take_highest(loads.compared, _NEW, count, ceiling)
        if exceeds(old, new):
            return -1
        if exceeds(new, old):
            return 1
        if not exceeds(old, ceiling):
            return 0


@inlined
def _list_changes(loads: Loads, cases: Cases) -> int:
    """List an arc's worst utilization in a period, before the move and after, where they differ. Returns how many."""
    arc_count = len(cases.utilization_per_load)
    count = 0
    for at in range(loads.touched_count[0]):
        own_case, arc = divmod(loads.touched[at], arc_count)
        period = cases.period[own_case]
        old = new = 0.0
        is_listed = False
        for case in range(cases.first[period], cases.first[period + 1]):
            resource = case * arc_count + arc
            is_listed |= loads.is_touched[resource] and case < own_case
            old = max(old, loads.before[resource] if loads.is_touched[resource] else loads.utilization[resource])
            new = max(new, loads.utilization[resource])
        if not is_listed and _differ(old, new):
            loads.compared[_OLD, count], loads.compared[_NEW, count] = old, new
            count += 1
    return count


@inlined
def _take_highest(compared: Floats, side: int, count: int, ceiling: float) -> float:
    """Strike out the highest utilization of one side. Returns it, or `ceiling` if that is more."""
    highest = 0
    for at in range(count):
        if compared[side, at] > compared[side, highest]:
            highest = at
    taken: float = max(compared[side, highest], ceiling) if count else ceiling
    compared[side, highest] = 0.0
    return taken


@inlined
def _differ(one: float, other: float) -> bool:
    return exceeds(one, other) or exceeds(other, one)


@inlined
def _rise_below(loads: Loads, phase: Phase) -> tuple[float, float]:
    """Return the share by which the norm of the changed utilizations below the ceiling has risen, and the move's size.

    That is the largest change, as a share of the highest of those utilizations.
    """
    highest = largest = 0.0
    for at in range(loads.touched_count[0]):
        resource = loads.touched[at]
        if _counts_below(loads, phase, resource):
            highest = max(highest, loads.before[resource], loads.utilization[resource])
            largest = max(largest, abs(loads.utilization[resource] - loads.before[resource]))
    if highest <= _DUST:
        return 0.0, 0.0
    old = new = _LEAST_RATIO
    for at in range(loads.touched_count[0]):
        resource = loads.touched[at]
        if _counts_below(loads, phase, resource):
            old += power(loads.before[resource] / highest, phase.squarings)
            new += power(loads.utilization[resource] / highest, phase.squarings)
    return math.log(new / old) / (1 << phase.squarings), largest / highest


@inlined
def _counts_below(loads: Loads, phase: Phase, resource: int) -> bool:
    old, new = loads.before[resource], loads.utilization[resource]
    return _differ(old, new) and not exceeds(max(old, new), phase.ceiling)
