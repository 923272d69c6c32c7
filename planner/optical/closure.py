"""Reachability in a small network: Warshall's algorithm on a matrix of bits that is held as one integer."""

from collections.abc import Sequence

MOST_NODES = 40  # the work grows with the fourth power


class Closure:
    """`out` lists each node's steps as (neighbour, arc). Calling it gives the nodes that each node reaches.

    >>> Closure([[(1, 0)], [(2, 1)], [(0, 2)]], 3)(0b011)
    (7, 6, 4)
    """

    def __init__(self, out: Sequence[Sequence[tuple[int, int]]], arcs: int) -> None:
        size, entries = len(out), [0] * arcs
        for node, steps in enumerate(out):
            for other, arc in steps:
                entries[arc] |= 1 << node * size + other
        self._starts, self._row = [node * size for node in range(size)], (1 << size) - 1
        self._column = sum(1 << start for start in self._starts)
        self._diagonal = sum(1 << start + node for node, start in enumerate(self._starts))
        self._tables = []  # for each byte of a set of arcs, the matrix of each of its values
        for first in range(0, arcs, 8):
            table = [0]
            for matrix in entries[first : first + 8]:
                table += [known | matrix for known in table]
            self._tables.append(table)

    def __call__(self, free: int) -> tuple[int, ...]:
        matrix, row, column = self._diagonal, self._row, self._column
        for table, byte in zip(self._tables, free.to_bytes(len(self._tables), "little"), strict=True):
            matrix |= table[byte]
        for node, start in enumerate(self._starts):
            # The product copies the node's row into every row that reaches the node.
            matrix |= (matrix >> node & column) * (matrix >> start & row)
        return tuple([matrix >> start & row for start in self._starts])
