"""The abstraction tree and its critical links, for the terminal and as JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict

from rich.console import RenderableType
from rich.tree import Tree

from planner.islands.abstraction import Island
from planner.islands.hierarchy import Hierarchy
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.report.terminal import line, table
from planner.report.text import amount, percent, some

_MOST_LEVELS = 8
_MOST_DEPTH = 12
_MOST_LINKS = 20


def readable_levels(levels: Sequence[Number]) -> list[Number]:
    """A few of many levels, evenly spread, with the least and the largest."""
    return sorted({levels[(len(levels) - 1) * at // (_MOST_LEVELS - 1)] for at in range(_MOST_LEVELS) if levels})


def islands_json(hierarchy: Hierarchy) -> dict[str, object]:
    """The members of the JSON form."""
    return {
        "levels": hierarchy.levels,
        "bandwidth_connectivity": hierarchy.connectivity,
        "islands": [{"id": at, **asdict(island)} for at, island in enumerate(hierarchy.tree)],
    }


def show_islands(instance: Instance, hierarchy: Hierarchy) -> Iterator[RenderableType]:
    """The tree, and the widest of its critical links."""
    levels = some([amount(level) for level in hierarchy.levels], _MOST_LEVELS) or "none"
    unit = f" ({instance.unit})" if instance.unit else ""
    yield line(f"Levels{unit}: {levels}. Bandwidth connectivity {percent(hierarchy.connectivity)}.")
    yield line("")
    branches: list[tuple[Tree, int]] = []
    for at, island in enumerate(hierarchy.tree):
        if island.parent is None:
            branches.append((Tree(line(_label(at, island))), 0))
        else:
            parent, depth = branches[island.parent]
            # Too deep to indent further: the island stands beside its parent and names it.
            inside = f" [in I{island.parent}]" if depth >= _MOST_DEPTH else ""
            branch = parent.add(line(_label(at, island) + inside))
            branches.append((parent if inside else branch, depth + 1))
    yield from (branches[at][0] for at, island in enumerate(hierarchy.tree) if island.parent is None)
    joint = "-" if instance.link_model == "undirected" else ">"
    rows = [
        (link.link, f"{link.source} {joint} {link.target}", f"I{at}", amount(link.room))
        for at, island in enumerate(hierarchy.tree)
        for link in island.critical_links
    ]
    yield line("")
    if rows:
        yield table(["Critical links", "Between", "Island", f"Room{unit}"], rows[:_MOST_LINKS], numbers_from=3)
    else:
        yield line("No link is critical at these levels. Try higher --levels, or --plan for the room that is left.")
    if len(rows) > _MOST_LINKS:
        yield line(f"... and {len(rows) - _MOST_LINKS:,} more; --json lists all.")


def _label(number: int, island: Island) -> str:
    if island.size == 1:
        return f"I{number}: {island.nodes[0]}, alone"
    own = f": {some(island.nodes, 12)}" if island.nodes else ""
    return f"I{number}, level {amount(island.level)}: {island.size:,} nodes joined at {amount(island.width)}{own}"
