"""Parts of the notes that readers write."""

from collections.abc import Iterable

from planner.problem.errors import quoted

_MOST_LISTED = 8


def listed(names: Iterable[object]) -> str:
    """Return the first few names, quoted, and a count of the others.

    >>> listed(["a", "b"])
    "'a', 'b'"
    """
    everything = list(names)
    text = ", ".join(map(quoted, everything[:_MOST_LISTED]))
    others = len(everything) - _MOST_LISTED
    return f"{text} and {others:,} more" if others > 0 else text
