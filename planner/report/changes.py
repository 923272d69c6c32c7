"""What replanning prints."""

from collections.abc import Iterator

from rich.console import RenderableType

from planner.problem.plan import Changes
from planner.report.terminal import line
from planner.report.text import some

_MOST_MOVES = 30


def show_changes(changes: Changes) -> Iterator[RenderableType]:
    """Yield the difference from the old plan, and the order in which to make it."""
    yield line("")
    for title, names in (("Added", changes.added), ("Removed", changes.removed), ("Moved", changes.moved)):
        listed = f" ({some(names)})" if names else ""
        yield line(f"{title}: {len(names):,}{listed}.")
    if changes.order:
        moves = some(changes.order, _MOST_MOVES)
        yield line(f"Make before break: remove and shrink first, then move {moves}; then grow and add.")
    elif changes.order is None:
        yield line("No make-before-break order was found, so some circuit must go down while it moves.", "bold yellow")
