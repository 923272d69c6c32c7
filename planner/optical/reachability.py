"""Which nodes reach which over a set of arcs. Sets of arcs and of nodes are bit masks."""

from collections import deque
from collections.abc import Callable
from functools import partial

from planner.graph.simple_paths import Steps

Reachability = Callable[[int], tuple[int, ...]]  # from a set of arcs to the set of nodes that each node reaches

_MOST_MATRIX_NODES = 40  # the work on a matrix grows with the fourth power


def reachability(out: Steps, into: Steps, arc_count: int) -> Reachability:
    """Return the quicker of two ways to find what each node reaches, for a network of this size.

    >>> reachability([[(1, 0)], [(2, 1)], [(0, 2)]], [[(2, 2)], [(0, 0)], [(1, 1)]], 3)(0b011)
    (7, 6, 4)
    """
    if len(out) <= _MOST_MATRIX_NODES:
        return _Warshall(out, arc_count).reached
    return partial(_propagate, into)


def _propagate(into: Steps, arcs: int) -> tuple[int, ...]:
    """Return what each node reaches, by handing each node's set back along the arcs until none grows."""
    reached = [1 << node for node in range(len(into))]
    waiting = deque(range(len(into)))
    while waiting:
        node = waiting.popleft()
        for neighbour, arc in into[node]:
            if arcs >> arc & 1 and reached[node] & ~reached[neighbour]:
                reached[neighbour] |= reached[node]
                waiting.appendleft(neighbour)
    return tuple(reached)


class _Warshall:
    """Warshall's algorithm on a matrix of bits that is held as one integer, row after row."""

    def __init__(self, out: Steps, arc_count: int) -> None:
        size = len(out)
        self._row_starts = [node * size for node in range(size)]
        self._first_row = (1 << size) - 1
        self._first_column = sum(1 << start for start in self._row_starts)
        self._diagonal = sum(1 << (start + node) for node, start in enumerate(self._row_starts))
        matrix_of_arc = [0] * arc_count
        for node, steps in enumerate(out):
            for neighbour, arc in steps:
                matrix_of_arc[arc] |= 1 << (node * size + neighbour)
        self._tables = []  # for each byte of a set of arcs, the matrix of each of its values
        for first in range(0, arc_count, 8):
            table = [0]
            for matrix in matrix_of_arc[first : first + 8]:
                table += [known | matrix for known in table]
            self._tables.append(table)

    def reached(self, arcs: int) -> tuple[int, ...]:
        """Return the nodes that each node reaches over these arcs."""
        row = self._first_row
        column = self._first_column
        matrix = self._diagonal
        for table, byte in zip(self._tables, arcs.to_bytes(len(self._tables), "little"), strict=True):
            matrix |= table[byte]
        for node, start in enumerate(self._row_starts):
            # The product copies the node's row into every row that reaches the node.
            matrix |= (matrix >> node & column) * (matrix >> start & row)
        return tuple([matrix >> start & row for start in self._row_starts])
