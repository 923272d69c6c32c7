"""What the planner says about bad input."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

MOST_FAULTS = 20


class Fault(NamedTuple):
    """One thing wrong with the input. A reader turns `section` and `position` into a file and a line."""

    message: str
    section: str = ""
    position: int = 0


class InputError(ValueError):
    """The input or an option is wrong. The message has a line for each fault, with its remedy."""

    def __init__(self, *faults: str | Fault) -> None:
        super().__init__(*faults)
        self.faults = tuple(Fault(fault) if isinstance(fault, str) else fault for fault in faults)

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        """The message, a fault a line."""
        lines = [fault.message for fault in self.faults[:MOST_FAULTS]]
        if len(self.faults) > MOST_FAULTS:
            lines.append(f"... and more; these are the first {MOST_FAULTS}.")
        return lines


class InputNote(UserWarning):
    """The input was read, but part of it was left out or had to be interpreted."""


def raise_faults(faults: Iterable[str | Fault]) -> None:
    """Raise one error for all of `faults`, if there are any."""
    if found := list(islice(faults, MOST_FAULTS + 1)):
        raise InputError(*found)


@contextmanager
def unlocated() -> Iterator[None]:
    """For a demand that comes from no file: its faults have no line."""
    try:
        yield
    except InputError as error:
        faults = (fault.message if fault.section == "demands" else fault for fault in error.faults)
        raise InputError(*faults) from None


def quoted(value: object) -> str:
    """A user's value as it goes into a message: quoted, on one line, and short."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    by_fold = {other.casefold(): other for other in known}
    close = get_close_matches(name.casefold()[:200], by_fold, n=1)
    return f" Did you mean {quoted(by_fold[close[0]])}?" if close else ""
