"""A path or a segment list in a cell, as ``A>B>C``."""

from collections.abc import Sequence

from planner.formats.tables.table import join_names, split_names
from planner.problem.routes import Route, Segment

_LINK = "link:"
_NODE = "node:"


def path_cells(route: Route) -> dict[str, str]:
    """Return the `hops`, `nodes` and `links` of a route."""
    return {"hops": str(len(route.links)), "nodes": as_path(route.nodes), "links": as_path(route.links)}


def as_path(names: Sequence[str]) -> str:
    """Return names as one cell. Few need a backslash, and plans have millions."""
    letters = "".join(names)
    return join_names(names, ">") if ">" in letters or "\\" in letters else ">".join(names)


def names_in(cell: str) -> tuple[str, ...]:
    """Return the names that `as_path` has joined."""
    return tuple(split_names(cell, ">"))


def as_segments(segments: Sequence[Segment]) -> str:
    """Return a segment list as one cell. An adjacency segment has ``link:`` before its name.

    >>> as_segments([Segment(node="B"), Segment(link="L7"), Segment(node="link:D")])
    'B>link:L7>node:link:D'
    """
    return as_path(list(map(_segment_name, segments)))


def segments_in(cell: str) -> tuple[Segment, ...]:
    """Return the segments that `as_segments` has joined."""
    return tuple(
        Segment(link=name.removeprefix(_LINK)) if name.startswith(_LINK) else Segment(node=name.removeprefix(_NODE))
        for name in names_in(cell)
    )


def _segment_name(segment: Segment) -> str:
    if segment.node is None:
        return f"{_LINK}{segment.link}"
    return _NODE + segment.node if segment.node.startswith((_LINK, _NODE)) else segment.node
