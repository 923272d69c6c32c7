"""A path in a cell, as ``A>B>C``."""

from collections.abc import Sequence

from planner.formats.tables.table import join_names, split_names
from planner.problem.routes import Route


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
