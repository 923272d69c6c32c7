"""The abstraction tree for given levels, with each island once however many levels it spans."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from networkx.utils import UnionFind

from planner.problem.instance import Instance
from planner.problem.loads import Usage
from planner.problem.numbers import Number


@dataclass(frozen=True)
class CriticalLink:
    """A link between two islands.

    Attributes:
        link: Its id.
        source: The node that it leaves. Each direction of a duplex link is listed on its own.
        target: The node that it enters.
        room: Its residual capacity from `source` to `target`.
    """

    link: str
    source: str
    target: str
    room: Number


@dataclass(frozen=True)
class Island:
    """A vertex of the abstraction tree. It consists of its own `nodes`, and of the islands whose `parent` it is.

    Attributes:
        parent: The position in the tree of the island that holds this one, or None.
        level: The highest level at which it holds together. It is 0 if there is none, and for a lone node.
        width: The largest bandwidth with which its nodes all reach each other.
        size: The number of its nodes, with those of the islands inside it.
        nodes: Those that lie in no island inside it.
        critical_links: The links between its parts, the widest first. At the highest level there are none.
    """

    parent: int | None
    level: Number
    width: Number
    size: int
    nodes: tuple[str, ...]
    critical_links: tuple[CriticalLink, ...]


class ForestEdge(NamedTuple):
    """Two nodes, by position, that reach each other with `width`."""

    child: int
    parent: int
    width: Number


@dataclass(eq=False)
class _Vertex:
    """A node, or an island in the making. It holds together at the lowest `level_count` levels."""

    level_count: int
    name: str = ""
    width: Number = 0
    size: int = 1
    parent: "_Vertex | None" = None
    parts: list["_Vertex"] = field(default_factory=list)
    links: list[CriticalLink] = field(default_factory=list)


def abstraction_tree(
    instance: Instance, loads: Sequence[Usage], edges: Sequence[ForestEdge], levels: Sequence[Number]
) -> tuple[tuple[Island, ...], float]:
    """Return the tree and the bandwidth connectivity, given the forest's edges with the widest first."""
    leaves = {node.id: _Vertex(len(levels) + 1, node.id) for node in instance.nodes}
    roots = dict(enumerate(leaves.values()))  # by the representative of their nodes
    sets: UnionFind[int] = UnionFind()
    united = 0  # (pair of nodes, level) combinations that lie in one island
    for child, parent, width in edges:
        level_count = bisect_right(levels, width)
        first = roots.pop(sets[child])
        second = roots.pop(sets[parent])
        united += first.size * second.size * level_count
        sets.union(child, parent)
        roots[sets[child]] = _merged((first, second), width, level_count)

    vertices = _in_preorder(roots.values())
    for load in loads:
        father = _common_father(leaves[load.source], leaves[load.target])
        if father is not None and father.level_count < len(levels):
            father.links.append(CriticalLink(load.link.id, load.source, load.target, load.residual))
    combinations = math.comb(len(leaves), 2) * len(levels)
    connectivity = united / combinations if combinations else 1.0
    return _frozen(vertices, levels), connectivity


def _merged(halves: tuple[_Vertex, _Vertex], width: Number, level_count: int) -> _Vertex:
    """Return the island that two halves make.

    A half that came together at this same level is no island of any level itself, so only its parts are kept.
    """
    base, added = sorted(halves, key=lambda half: (half.level_count, -len(half.parts)))
    island = base
    if base.level_count != level_count:
        island = _Vertex(level_count, parts=[base])
    if added.level_count == level_count:
        island.parts += added.parts
    else:
        island.parts.append(added)
    island.width = width
    island.size = base.size + added.size
    return island


def _in_preorder(roots: Iterable[_Vertex]) -> list[_Vertex]:
    """Return the `roots` and the islands under them, larger ones first. Sets the parent of every vertex."""
    ordered = []
    stack = _largest_last(roots)
    while stack:
        vertex = stack.pop()
        ordered.append(vertex)
        for part in vertex.parts:
            part.parent = vertex
        stack += _largest_last(part for part in vertex.parts if part.parts)
    return ordered


def _largest_last(vertices: Iterable[_Vertex]) -> list[_Vertex]:
    """Return a stack from which vertices come by falling size, and those of one size in their given order."""
    return sorted(vertices, key=lambda vertex: -vertex.size)[::-1]


def _common_father(first: _Vertex | None, second: _Vertex | None) -> _Vertex | None:
    """Return the lowest vertex that holds both, or None if they lie in different trees."""
    while first and second:
        if first is second:
            return first
        if first.level_count >= second.level_count:
            first = first.parent
        else:
            second = second.parent
    return None


def _frozen(vertices: list[_Vertex], levels: Sequence[Number]) -> tuple[Island, ...]:
    """Return the vertices as islands, which refer to their parents by position."""
    position = {vertex: index for index, vertex in enumerate(vertices)}
    level_by_count = [0, *levels, 0]  # The last is that of a lone node.
    islands = []
    for vertex in vertices:
        parts = vertex.parts or [vertex]
        island = Island(
            parent=position[vertex.parent] if vertex.parent else None,
            level=level_by_count[vertex.level_count],
            width=vertex.width,
            size=vertex.size,
            nodes=tuple(sorted(part.name for part in parts if not part.parts)),
            critical_links=tuple(sorted(vertex.links, key=lambda link: link.room, reverse=True)),
        )
        islands.append(island)
    return tuple(islands)
