"""Headings, cells and last lines that the tables of several reports share."""

from collections.abc import Iterator

from rich.console import RenderableType

from planner.problem.igp import LinkLoad
from planner.problem.instance import Instance
from planner.problem.loads import Usage
from planner.report.terminal import line


def with_unit(heading: str, instance: Instance) -> str:
    """Return the heading of a column of bandwidths, with the instance's unit if it has one."""
    return f"{heading} ({instance.unit})" if instance.unit else heading


def between(instance: Instance, entry: Usage | LinkLoad) -> str:
    """Return the ends of a link, with an arrow if its capacity is that of one direction."""
    joint = "-" if instance.link_model == "undirected" else ">"
    return f"{entry.source} {joint} {entry.target}"


def more_rows(count: int, where: str = ", all in the plan file") -> Iterator[RenderableType]:
    """Yield the line that says how many rows are left out and `where` they are, if any are."""
    if count > 0:
        yield line(f"... and {count:,} more{where}.")
