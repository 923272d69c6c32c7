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
_MOST_DEPTH = 12  # of indentation
_MOST_NAMES = 12  # of one island's nodes
_MOST_LINKS = 20


def readable_levels(levels: Sequence[Number]) -> list[Number]:
    """Return a few of many rising levels, evenly spread, with the least and the largest."""
    if not levels:
        return []
    positions = {(len(levels) - 1) * step // (_MOST_LEVELS - 1) for step in range(_MOST_LEVELS)}
    return [levels[position] for position in sorted(positions)]


def islands_json(hierarchy: Hierarchy) -> dict[str, object]:
    """Return the members of the JSON form."""
    return {
        "levels": hierarchy.levels,
        "bandwidth_connectivity": hierarchy.connectivity,
        "islands": [{"id": number, **asdict(island)} for number, island in enumerate(hierarchy.tree)],
    }


def show_islands(instance: Instance, hierarchy: Hierarchy) -> Iterator[RenderableType]:
    """Yield the levels, the tree, and the first of its critical links."""
    levels = some([amount(level) for level in hierarchy.levels], _MOST_LEVELS) or "none"
    unit = f" ({instance.unit})" if instance.unit else ""
    yield line(f"Levels{unit}: {levels}. Bandwidth connectivity {percent(hierarchy.connectivity)}.")
    yield line("")
    yield from _drawn_trees(hierarchy.tree)
    yield line("")
    joint = "-" if instance.link_model == "undirected" else ">"
    rows = [
        (link.link, f"{link.source} {joint} {link.target}", f"I{number}", amount(link.room))
        for number, island in enumerate(hierarchy.tree)
        for link in island.critical_links
    ]
    if rows:
        yield table(["Critical links", "Between", "Island", f"Free{unit}"], rows[:_MOST_LINKS], numbers_from=3)
    else:
        yield line("No link is critical at these levels. Try higher --levels, or --plan for the capacity that is left.")
    if len(rows) > _MOST_LINKS:
        yield line(f"... and {len(rows) - _MOST_LINKS:,} more; --json lists all.")


def _drawn_trees(islands: Sequence[Island]) -> list[Tree]:
    """Return a drawing for each island that has no parent, with the islands inside it."""
    roots = []
    branches: list[Tree] = []  # by island: where its children are drawn
    depths: list[int] = []
    for number, island in enumerate(islands):
        label = _label(number, island)
        if island.parent is None:
            roots.append(Tree(line(label)))
            branches.append(roots[-1])
            depths.append(0)
            continue
        parent = branches[island.parent]
        depths.append(depths[island.parent] + 1)
        if depths[-1] <= _MOST_DEPTH:
            branches.append(parent.add(line(label)))
        else:
            # It is too deep to indent further, so it names its parent instead.
            parent.add(line(f"{label} [in I{island.parent}]"))
            branches.append(parent)
    return roots


def _label(number: int, island: Island) -> str:
    if island.size == 1:
        return f"I{number}: {island.nodes[0]}, alone"
    own = f": {some(island.nodes, _MOST_NAMES)}" if island.nodes else ""
    return f"I{number}, level {amount(island.level)}: {island.size:,} nodes joined at {amount(island.width)}{own}"
