"""The cheapest route and time for one demand, under a price for each cell."""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Demands, Graph
from planner.graph.astar import AStar, Penalties, refresh_estimates
from planner.graph.paths import Scratch, pop, push, trace
from planner.graph.routes import UNPLACED, Routes, record
from planner.graph.timetable import OPEN, VARYING, Times, Timetable
from planner.runtime.compiled import Floats, Ints, helper
from planner.runtime.randomness import draw

_STARTS = 6  # tried at random, beside the one that the demand has


class Desk(NamedTuple):
    """The cells' lengths, and a workspace."""

    length: Floats
    entered: Ints  # by node: the slot in which the search reaches it
    spent: Floats  # by node: of each budget
    rates: Ints  # by slot of a window, like the next two
    keys: Floats
    items: Ints


@helper
def place(
    graph: Graph,
    demands: Demands,
    table: Timetable,
    routes: Routes,
    times: Times,
    astar: AStar,
    desk: Desk,
    demand: int,
    terms: Penalties,
    scratch: Scratch,
) -> bool:
    """Give a demand, whose load is off, the cheapest of a few starts. With no overflow allowed, the first that fits.

    Returns False, and changes nothing, if there is none under the ceiling, which is for one slot.
    """
    earliest = table.earliest[demand]
    starts = min(table.latest[demand], table.deadline[demand] - table.duration[demand]) - earliest + 1
    if starts <= 0:
        return False
    refresh_estimates(graph, astar, demands.target[demand], scratch)
    tries = min(starts, _STARTS + 1) if terms.fixed < np.inf else 0
    stride, best, found = starts / max(tries - 1, 1), terms.ceiling, False
    phase = draw(astar.random) * stride
    for turn in range(tries + (starts if tries < starts and (terms.ceiling == np.inf or not tries) else 0)):
        if turn >= tries and found:
            break
        start = earliest + (turn - tries if turn >= tries else turn)
        if turn < tries < starts:
            own = turn == 0 and routes.size[demand] != UNPLACED and times.start[demand] < earliest + starts
            start = times.start[demand] if own else earliest + int(phase + turn * stride) % starts
        cost = _search(graph, demands, table, times.room, astar, desk, demand, start, terms, best, scratch)
        if cost < best:
            hops = trace(graph, demands.source[demand], demands.target[demand], scratch)
            duration = table.deadline[demand] - desk.entered[demands.target[demand]]
            if table.kind[demand] == VARYING:
                duration = _pour(table, times, desk, demand, demands.bandwidth[demand], hops, duration, terms, scratch)
            elif table.kind[demand] != OPEN:
                duration = table.duration[demand]
            if duration > 0:
                record(routes, demand, scratch.path, hops)
                times.start[demand], times.duration[demand], best, found = start, duration, cost, True
    return found


@helper
def _search(
    graph: Graph,
    demands: Demands,
    table: Timetable,
    room: Ints,
    astar: AStar,
    desk: Desk,
    demand: int,
    start: int,
    terms: Penalties,
    ceiling: float,
    scratch: Scratch,
) -> float:
    """A* from one start, where a link costs the mean length of the cells that it would take. Infinite if none."""
    star, label, keys, items = graph.out, scratch.label, scratch.heap_key, scratch.heap_item
    source, target, bandwidth = demands.source[demand], demands.target[demand], demands.bandwidth[demand]
    kind, deadline, row = table.kind[demand], table.deadline[demand], astar.row[target]
    draw(astar.random)
    salt, per_unit = astar.random[0] | 1, terms.proportional / max(bandwidth, 1)
    for node in range(len(label)):
        label[node] = np.inf
    label[source], desk.entered[source], keys[0], items[0], size = 0.0, start, 0.0, source, 1
    spend, limits = table.budgets
    for budget in range(spend.shape[1]):
        desk.spent[source, budget] = 0.0
    scratch.work[0] += 8 + len(label) // 16
    while size:
        node = items[0]
        cost, entered = label[node], desk.entered[node]
        if node == target:
            return float(cost)
        size -= 1
        pop(keys, items, size)
        label[node] = -1.0
        for entry in range(star.first[node], star.first[node + 1] if cost >= 0 else 0):
            other, arc = star.neighbour[entry], star.arc[entry]
            left = deadline - entered - table.travel[arc]
            most = min(label[other], ceiling - astar.estimate[row + other]) - cost
            for budget in range(spend.shape[1]):
                if desk.spent[node, budget] + spend[arc, budget] > limits[demand, budget]:
                    most = 0.0
            if left < table.duration[demand] or most <= 1 - 1e-9:
                continue
            held = min(
                (left if kind in (OPEN, VARYING) else table.duration[demand]) + table.guard, table.horizon - entered
            )
            first, total, spare, free = arc * table.horizon + entered, 0.0, 0.0, 0.0
            for cell in range(first, first + held):
                overflow = bandwidth - max(room[cell], 0)
                if kind == VARYING:
                    total, spare, free = total + desk.length[cell], spare + max(room[cell], 0), free + table.free[cell]
                elif overflow <= 0:
                    total += desk.length[cell]
                elif bandwidth <= table.free[cell]:
                    total += desk.length[cell] * (1 + terms.fixed + per_unit * overflow)
                else:
                    total = np.inf
            if kind == VARYING and spare < bandwidth:
                total *= 1 + terms.fixed + per_unit * (bandwidth - spare) if free >= bandwidth else np.inf
            scratch.work[0] += 1 + held // 4
            step = total / held * (1 + terms.noise / 1024 * ((arc + 7919) * salt >> 21 & 1023))
            if step < most:
                label[other], scratch.via[other] = cost + step, arc
                desk.entered[other] = entered + table.travel[arc]
                for budget in range(spend.shape[1]):
                    desk.spent[other, budget] = desk.spent[node, budget] + spend[arc, budget]
                push(keys, items, size, cost + step + astar.estimate[row + other], other)
                size += 1
    return np.inf


@helper
def _pour(
    table: Timetable,
    times: Times,
    desk: Desk,
    demand: int,
    volume: int,
    hops: int,
    slots: int,
    terms: Penalties,
    scratch: Scratch,
) -> int:
    """Fill the cheapest slots of ``scratch.path``; what is left over overflows evenly. Returns the duration, or 0."""
    earliest, left = table.earliest[demand], volume
    for slot in range(slots):
        desk.rates[slot] = 0
    for turn in range(3 if terms.fixed < np.inf else 1):
        limits, share = table.free if turn else times.room, left // slots + 1 if turn == 1 else left
        for slot in range(slots if left else 0):
            entered, price = earliest + slot, slot * 1e-6
            for hop in range(hops):
                price += desk.length[scratch.path[hop] * table.horizon + entered]
                entered += table.travel[scratch.path[hop]]
            push(desk.keys, desk.items, slot, price, slot)
        for size in range(slots - 1 if left else -1, -1, -1):
            slot = desk.items[0]
            pop(desk.keys, desk.items, size)
            entered, more = earliest + slot, min(left, share)
            for hop in range(hops):
                for held in range(entered, min(entered + table.guard + 1, table.horizon)):
                    more = min(more, limits[scratch.path[hop] * table.horizon + held] - desk.rates[slot])
                entered += table.travel[scratch.path[hop]]
            desk.rates[slot] += max(more, 0)
            left -= max(more, 0)
        scratch.work[0] += slots * (hops + 2)
    while slots > 1 and not desk.rates[slots - 1]:
        slots -= 1
    for slot in range(0 if left else slots):
        times.rates[table.first_rate[demand] + slot] = desk.rates[slot]
    return 0 if left else slots
