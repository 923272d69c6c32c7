"""The abstraction tree for given levels, with each island once however many levels it spans."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field

from networkx.utils import UnionFind

from planner.problem.instance import Instance
from planner.problem.loads import Usage
from planner.problem.numbers import Number


@dataclass(frozen=True)
class CriticalLink:
    """A link between two islands, with the room that it has from `source` to `target`."""

    link: str
    source: str
    target: str
    room: Number


@dataclass(frozen=True)
class Island:
    """A vertex of the abstraction tree: an island that falls apart at the next level above `level`.

    Its nodes all reach each other with `width`. It consists of `nodes` and of the islands whose `parent` it is,
    and `critical_links` run between those parts. At the highest level there are none.
    """

    parent: int | None
    level: Number
    width: Number
    size: int
    nodes: tuple[str, ...]
    critical_links: tuple[CriticalLink, ...]


@dataclass(eq=False)
class _Vertex:
    """A node, or an island in the making. `step` counts the levels that it holds together at."""

    step: int
    name: str = ""
    width: Number = 0
    size: int = 1
    parent: "_Vertex | None" = None
    parts: list["_Vertex"] = field(default_factory=list)
    links: list[CriticalLink] = field(default_factory=list)


def abstraction_tree(
    instance: Instance,
    loads: Sequence[Usage],
    joins: Sequence[tuple[int, int, Number]],
    levels: Sequence[Number],
) -> tuple[tuple[Island, ...], float]:
    """The tree and the bandwidth connectivity, from the forest's edges, widest first."""
    leaves = {node.id: _Vertex(len(levels) + 1, node.id) for node in instance.nodes}
    top, united = dict(enumerate(leaves.values())), 0
    sets: UnionFind[int] = UnionFind()
    for one, other, width in joins:
        step = bisect_right(levels, width)
        halves = sorted((top.pop(sets[one]), top.pop(sets[other])), key=lambda half: (half.step, -len(half.parts)))
        united += halves[0].size * halves[1].size * step
        sets.union(one, other)
        # Halves that came together at this same level are not islands of any level themselves.
        island = halves[0] if halves[0].step == step else _Vertex(step, parts=halves[:1])
        island.parts += halves[1].parts if halves[1].step == step else halves[1:]
        island.width, island.size = width, halves[0].size + halves[1].size
        top[sets[one]] = island
    vertices = _in_preorder(list(top.values()))
    for load in loads:
        father = _common_father(leaves[load.source], leaves[load.target])
        if father is not None and father.step < len(levels):
            father.links.append(CriticalLink(load.link.id, load.source, load.target, load.room))
    combinations = len(leaves) * (len(leaves) - 1) // 2 * len(levels)
    return _frozen(vertices, [0, *levels, 0]), united / combinations if combinations else 1.0


def _in_preorder(roots: list[_Vertex]) -> list[_Vertex]:
    """The islands under `roots`, larger ones first, and any root that is a lone node. Sets their parents."""
    ordered, stack = [], sorted(roots, key=lambda vertex: -vertex.size)[::-1]
    while stack:
        ordered.append(vertex := stack.pop())
        for part in vertex.parts:
            part.parent = vertex
        stack += sorted((part for part in vertex.parts if part.parts), key=lambda part: -part.size)[::-1]
    return ordered


def _common_father(one: _Vertex | None, other: _Vertex | None) -> _Vertex | None:
    while one and other and one is not other:
        one, other = (one.parent, other) if one.step >= other.step else (one, other.parent)
    return one if one is other else None


def _frozen(vertices: list[_Vertex], levels: list[Number]) -> tuple[Island, ...]:
    number = {vertex: at for at, vertex in enumerate(vertices)}
    return tuple(
        Island(
            number[vertex.parent] if vertex.parent else None,
            levels[vertex.step],
            vertex.width,
            vertex.size,
            tuple(sorted(part.name for part in vertex.parts or [vertex] if not part.parts)),
            tuple(sorted(vertex.links, key=lambda link: link.room, reverse=True)),
        )
        for vertex in vertices
    )
