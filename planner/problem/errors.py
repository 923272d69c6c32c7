"""What the planner says about bad input."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

MOST_FAULTS = 20
_LONGEST_QUOTE = 60  # characters
_LONGEST_COMPARED = 200  # characters of a name for which a near one is sought


class Fault(NamedTuple):
    """One thing wrong with the input. A reader turns `section` and `position` into a file and a line."""

    message: str
    section: str = ""
    position: int = 0


class InputError(ValueError):
    """The input or an option is wrong. The message has a line for each fault, with its remedy.

    Args:
        *faults: What is wrong. The message shows the first 20.

    Attributes:
        faults (tuple of Fault): Each has a `message`.

    >>> from planner import Link
    >>> try:
    ...     Link("L1", "A", "B", capacity=-1)
    ... except InputError as error:
    ...     print(error)
    capacity is '-1', which is negative. Use zero or more.
    """

    def __init__(self, *faults: str | Fault) -> None:
        super().__init__(*faults)
        self.faults = tuple(Fault(fault) if isinstance(fault, str) else fault for fault in faults)

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        """Return the lines of the message, one for each fault."""
        lines = [fault.message for fault in self.faults[:MOST_FAULTS]]
        if len(self.faults) > MOST_FAULTS:
            lines.append(f"... and more; these are the first {MOST_FAULTS}.")
        return lines


class InputNote(UserWarning):
    """The warning that input was read, but that part of it was left out or had to be interpreted.

    >>> import warnings
    >>> from planner import read
    >>> with warnings.catch_warnings(record=True, action="always", category=InputNote) as notes:
    ...     instance = read("example:triangle", capacity=10)
    >>> print(notes[0].message)
    --capacity is not used, since every link has a capacity.
    """


def raise_faults(faults: Iterable[str | Fault]) -> None:
    """Raise one error for all of `faults`, if there are any."""
    if found := list(islice(faults, MOST_FAULTS + 1)):
        raise InputError(*found)


@contextmanager
def unlocated() -> Iterator[None]:
    """Keep the block's faults about demands from getting a file and a line, for a demand that comes from no file."""
    try:
        yield
    except InputError as error:
        faults = (fault.message if fault.section == "demands" else fault for fault in error.faults)
        raise InputError(*faults) from None


def quoted(value: object) -> str:
    """Return a user's value as it goes into a message: quoted, on one line, and short."""
    text = str(value)
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - len("...")] + "..."
    return repr(text)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that suggests the nearest known name, after a space. It is empty if none is near."""
    by_fold = {other.casefold(): other for other in known}
    close = get_close_matches(name.casefold()[:_LONGEST_COMPARED], by_fold, n=1)
    return f" Did you mean {quoted(by_fold[close[0]])}?" if close else ""
