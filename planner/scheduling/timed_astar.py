"""The cheapest path from one start, by A*, where an arc costs the mean length of the cells that it would take.

Each node has one label. So under travel times, hop limits and delay limits, the search may miss a path that exists.
"""

from typing import NamedTuple

import numpy as np

from planner.graph.astar import Penalties, new_salt, noise_factor
from planner.graph.paths import pop, push
from planner.graph.timetable import STEADY, VARYING
from planner.runtime.compiled import Floats, Ints, helper
from planner.scheduling.workspace import TimedProblem, Workspace

_SETTLED = -1.0  # as a node's label
_LEAST_STEP = 1 - 1e-9  # no arc costs less

# For counting work, whose unit is one arc looked at.
_SETUP_WORK = 8
_LABELS_A_UNIT_OF_WORK = 16
CELLS_A_UNIT_OF_WORK = 4


class Leg(NamedTuple):
    """A part of a demand's route: it leaves `origin` in slot `start`, and must reach `stop` for less than `ceiling`."""

    demand: int
    origin: int
    stop: int
    start: int
    ceiling: float
    penalties: Penalties  # for overflow; their own ceiling plays no part
    avoids_closed: bool  # whether the labels may have closed nodes and arcs


class _Cells(NamedTuple):
    length: Floats
    residual: Ints
    free: Ints


@helper
def cheapest_leg(problem: TimedProblem, residual: Ints, workspace: Workspace, leg: Leg) -> float:
    """Return the cost of the cheapest path for a leg, which `trace` can then follow. Infinite if none is found.

    The estimates for the stop must be computed. A leg from a waypoint goes on from what the one before has `spent`.
    """
    star, table = problem.graph.out, problem.table
    astar, scratch, labels = workspace.astar, workspace.scratch, workspace.labels
    cost_to, keys, items = scratch.label, scratch.heap_key, scratch.heap_item
    spend, limits = table.budgets
    cells = _Cells(workspace.length, residual, table.free)
    demand, penalties = leg.demand, leg.penalties
    bandwidth = problem.demands.bandwidth[demand]
    kind = table.kind[demand]
    duration = table.duration[demand]
    deadline = table.deadline[demand]
    row = astar.row[leg.stop]
    salt = new_salt(astar.random)
    per_unit = penalties.proportional / max(bandwidth, 1)

    for node in range(len(cost_to)):
        cost_to[node] = np.inf
    if leg.avoids_closed:
        for node in range(len(cost_to)):
            if labels.closed_nodes[node]:
                cost_to[node] = _SETTLED
    if leg.origin == problem.demands.source[demand]:
        for budget in range(spend.shape[1]):
            labels.spent[leg.origin, budget] = 0.0
    cost_to[leg.origin] = 0.0
    labels.entered[leg.origin] = leg.start
    keys[0], items[0] = 0.0, leg.origin
    queued = 1
    scratch.work[0] += _SETUP_WORK + len(cost_to) // _LABELS_A_UNIT_OF_WORK

    while queued:
        node = items[0]
        cost = cost_to[node]
        if node == leg.stop:
            return float(cost)
        queued -= 1
        pop(keys, items, queued)
        if cost == _SETTLED:
            continue
        cost_to[node] = _SETTLED
        entered = labels.entered[node]
        for entry in range(star.first[node], star.first[node + 1]):
            other, arc = star.neighbour[entry], star.arc[entry]
            slots_left = deadline - entered - table.travel[arc]
            useful_step = min(cost_to[other], leg.ceiling - astar.estimate[row + other]) - cost
            for budget in range(spend.shape[1]):
                if labels.spent[node, budget] + spend[arc, budget] > limits[demand, budget]:
                    useful_step = 0.0
            if useful_step <= _LEAST_STEP or slots_left < duration:
                continue
            if leg.avoids_closed and labels.closed_arcs[arc]:
                continue
            sending = duration if kind == STEADY else slots_left
            held = min(sending + table.guard, table.horizon - entered)
            first_cell = arc * table.horizon + entered
            if kind == VARYING:
                total = _volume_cost(cells, first_cell, held, bandwidth, penalties.fixed, per_unit)
            else:
                total = _steady_cost(cells, first_cell, held, bandwidth, penalties.fixed, per_unit)
            scratch.work[0] += 1 + held // CELLS_A_UNIT_OF_WORK
            step = total / held * noise_factor(arc, salt, penalties.noise)
            if step < useful_step:
                cost_to[other] = cost + step
                scratch.via[other] = arc
                labels.entered[other] = entered + table.travel[arc]
                for budget in range(spend.shape[1]):
                    labels.spent[other, budget] = labels.spent[node, budget] + spend[arc, budget]
                push(keys, items, queued, cost + step + astar.estimate[row + other], other)
                queued += 1
    return np.inf


@helper
def _steady_cost(cells: _Cells, first: int, count: int, bandwidth: int, fixed: float, per_unit: float) -> float:
    """Return the lengths of `count` cells, each with its penalty for overflow. Infinite if one could never hold it."""
    total = 0.0
    for cell in range(first, first + count):
        overflow = bandwidth - max(cells.residual[cell], 0)
        if overflow <= 0:
            total += cells.length[cell]
        elif bandwidth <= cells.free[cell]:
            total += cells.length[cell] * (1 + fixed + per_unit * overflow)
        else:
            total = np.inf
    return total


@helper
def _volume_cost(cells: _Cells, first: int, count: int, volume: int, fixed: float, per_unit: float) -> float:
    """Return the lengths of `count` cells, with a penalty if together they overflow. Infinite if they always would."""
    total = 0.0
    residual = 0.0
    free = 0.0
    for cell in range(first, first + count):
        total += cells.length[cell]
        residual += max(cells.residual[cell], 0)
        free += cells.free[cell]
    if residual >= volume:
        return total
    if free < volume:
        return np.inf
    return total * (1 + fixed + per_unit * (volume - residual))
