"""What the kernels that place one timed demand read, and where they work."""

from typing import NamedTuple

import numpy as np

from planner.graph.arrays import Arrays, Demands, Graph
from planner.graph.astar import AStar, new_astar
from planner.graph.paths import Scratch, new_scratch
from planner.graph.timetable import RouteShapes, Timetable
from planner.runtime.compiled import Floats, Ints, Marks, ints

_ESTIMATES_ARE_DUE = 1 << 40  # as the work spent on a target, so that its estimates are computed on first use


class TimedProblem(NamedTuple):
    """The network, the demands, and their times, limits and filters."""

    graph: Graph
    demands: Demands
    table: Timetable
    mean_rate: Ints  # by demand: the size that its penalties for overflow go by


class Labels(NamedTuple):
    """What A* knows of a node beside its cost, and what it may not take. Between routes, nothing is closed."""

    entered: Ints  # by node: the slot in which the search reaches it
    spent: Floats  # by node and budget
    closed_nodes: Marks
    closed_arcs: Marks


class SlotHeap(NamedTuple):
    """The work of spreading a volume: a rate for each slot of its window, and a heap of those slots by price."""

    rates: Ints
    keys: Floats
    items: Ints
    first_entry: Ints  # by hop of the route: the slot in which the first data of the window would enter it


class Workspace(NamedTuple):
    """The cells' lengths, and the arrays of one search at a time."""

    length: Floats  # by cell: 1 plus its congestion price
    astar: AStar
    scratch: Scratch
    labels: Labels
    slots: SlotHeap
    route: Ints  # the arcs of the latest candidate
    best_route: Ints
    risks_taken: Marks


def new_workspace(arrays: Arrays, table: Timetable, shapes: RouteShapes, seed: int) -> Workspace:
    """Return a workspace in which no cell has a price."""
    node_count = arrays.node_count
    longest_route = 2 * node_count  # a path and its backup
    astar = new_astar(arrays, seed)
    astar.spent[:] = _ESTIMATES_ARE_DUE
    labels = Labels(
        entered=ints(node_count),
        spent=np.zeros((node_count, table.budgets.spend.shape[1])),
        closed_nodes=np.zeros(node_count, bool),
        closed_arcs=np.zeros(arrays.arc_count, bool),
    )
    heap_size = table.horizon + 2
    return Workspace(
        length=np.ones(len(table.free)),
        astar=astar,
        scratch=new_scratch(arrays.graph),
        labels=labels,
        slots=SlotHeap(ints(heap_size), np.zeros(heap_size), ints(heap_size), ints(longest_route)),
        route=ints(longest_route),
        best_route=ints(longest_route),
        risks_taken=np.zeros(shapes.member_risk.max(initial=0) + 1, bool),
    )
