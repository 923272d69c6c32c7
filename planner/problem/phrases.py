"""Counts and lists as a sentence has them."""

from collections.abc import Sequence

_MOST_LISTED = 30


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, such as ``1 link`` or ``1,200 links``."""
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def listed(words: Sequence[str]) -> str:
    """Return words as a list in a sentence: ``a, b and c``."""
    if len(words) > _MOST_LISTED:
        words = [*words[:_MOST_LISTED], f"{len(words) - _MOST_LISTED:,} more"]
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"
