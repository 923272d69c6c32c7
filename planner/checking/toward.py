"""Steps that are measured by how far they stray from the best way to one target.

A step's length is raised by the distance to go after it, and lowered by that before it. So is its delay. No step then
is negative, and all paths from one node to the target change by the same amount. A search for the shortest path heads
straight for the target, as A* does, and drops a path as soon as it cannot arrive in time.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from planner.checking.path_search import Step
from planner.problem.numbers import Number


class ToGo(NamedTuple):
    """The least length and the least delay to a target, from each node that can reach it."""

    length: Mapping[str, Number]
    delay: Mapping[str, Number]


class StepsToward(dict[str, Sequence[Step]]):
    """The steps that leave each node, measured anew when a search first asks for them."""

    def __init__(self, leaving: Mapping[str, Sequence[Step]], to_go: ToGo) -> None:
        super().__init__()
        self._leaving = leaving
        self._to_go = to_go

    def __missing__(self, node: str) -> Sequence[Step]:
        lengths, delays = self._to_go
        self[node] = [
            Step(number, arc, end, length + lengths[end] - lengths[node], delay + delays[end] - delays[node], km)
            for number, arc, end, length, delay, km in self._leaving[node]
            if end in lengths
        ]
        return self[node]
