"""Steps that the readers of other tools' files share."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING
from fractions import Fraction

from planner.formats.draft import Draft
from planner.problem.errors import quoted
from planner.problem.numbers import plain, to_decimal
from planner.problem.phrases import listed

SHARE_DIGITS = 9  # of an LSP's share of the traffic
_MOST_NAMED = 8


def some_of(names: Iterable[object]) -> str:
    """Return the first few names for a note, quoted, and a count of the others.

    >>> some_of(["a", "b"])
    "'a' and 'b'"
    """
    everything = list(names)
    words = [quoted(name) for name in everything[:_MOST_NAMED]]
    if len(everything) > _MOST_NAMED:
        words.append(f"{len(everything) - _MOST_NAMED:,} more")
    return listed(words)


def distinct_names(labels: Sequence[str], keys: Sequence[str]) -> list[str]:
    """Return each label, with its key added if it repeats. The key stands in for an empty label.

    >>> distinct_names(["A", "B", "B", ""], ["0", "1", "2", "3"])
    ['A', 'B (1)', 'B (2)', '3']
    """
    names = [label or key for label, key in zip(labels, keys, strict=True)]
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({key})" for name, key in zip(names, keys, strict=True)]


def take_as_directed(line: int, draft: Draft) -> None:
    """Record that the file's links are one-way, with a note if the user's link model says otherwise."""
    with draft.on_line(line):
        draft.set_link_model("directed")
    if draft.two_way:
        draft.note(line, "the file's links are one-way. Under --link-model each of them serves both directions.")


def note_lsps_under_igp(line: int, has_demands: bool, draft: Draft) -> None:
    """Note what becomes of LSPs in an instance for IGP routing."""
    if has_demands:
        draft.note(line, "under IGP routing the LSPs are left out, and their traffic follows the IGP.")
    else:
        draft.note(line, "there are no demands, so each LSP's set-up bandwidth is traffic that follows the IGP.")


def note_lsps(line: int, unreserved: Iterable[Fraction], draft: Draft) -> None:
    """Note that LSPs stand for their traffic. `unreserved` has, for each group, its traffic less its bandwidth."""
    message = "each LSP is a demand, in place of the traffic between its ends."
    if excess := sum((amount for amount in unreserved if amount > 0), Fraction(0)):
        amount = plain(to_decimal(excess, ROUND_CEILING, SHARE_DIGITS))
        message += f" Of that traffic, {amount} is more than the LSPs are set to reserve, and is not planned."
    draft.note(line, message)
