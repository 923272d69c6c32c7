"""Headings as people write them, and what the user says of them with ``--column`` and ``--where``."""

import re
import shlex
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

OWN = "attribute"  # in place of a field: the column is only the user's own
OWN_PREFIX = "attributes."  # before a heading, it says the same

_LONGEST_HEADING = 200  # characters; the rest is ignored
_HEADINGS_KEPT = 4096
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]", re.DOTALL)
_UNIT = r"[kmgt]?(?:bps|bits?/s|b/s)|[kmgt]bits?|[mµμun]s(?:ec)?|km|miles|mi"
_SUFFIXED = re.compile(rf"(.*?)(?:[\s_]+in)?[\s_,/-]+({_UNIT})", re.IGNORECASE | re.DOTALL)
_JOINED = re.compile(r"(.*[a-z])([KMGT]bps|Ms|Km|Miles)")  # such as latencyMs


class Heading(NamedTuple):
    """A column's heading: its letters in lower case, and the unit after them."""

    key: str
    unit: str | None


@lru_cache(_HEADINGS_KEPT)
def heading(cell: str) -> Heading:
    """Return the heading in a cell.

    >>> heading("Capacity (Gbps)"), heading("max_latency_ms")
    (Heading(key='capacity', unit='Gbps'), Heading(key='maxlatency', unit='ms'))
    """
    cell = cell[:_LONGEST_HEADING].replace("\uff08", "(").replace("\uff09", ")")  # full-width brackets
    match = _BRACKETED.fullmatch(cell) or _SUFFIXED.fullmatch(cell) or _JOINED.fullmatch(cell)
    name, unit = match.groups() if match else (cell, None)
    return Heading(key_of(name), unit or None)


def key_of(text: str) -> str:
    """Return only the letters and digits of a text, in lower case."""
    return re.sub(r"[\W_]", "", folded(text))


def folded(text: str) -> str:
    """Return a text without the differences of letter case, Unicode form and white space."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def option(flag: str, name: str, value: str) -> str:
    """Return an option as it is typed in a shell.

    >>> option("--column", "bandwidth", "CIR (Mbps)")
    "--column 'bandwidth=CIR (Mbps)'"
    """
    return f"{flag} {shlex.quote(f'{name}={value}')}"


@dataclass
class HeadingOptions:
    """The options about headings, and which of them have met their heading or their value so far.

    Attributes:
        columns: Each a field, and the heading that stands for it.
        where: Each a heading, and a value that a row may have under it.
        periods: Whether ``--periods`` is given, so that whatever could be a period is one.
    """

    columns: Sequence[tuple[str, str]] = ()
    where: Sequence[tuple[str, str]] = ()
    periods: bool = False
    used_columns: set[tuple[str, str]] = field(default_factory=set)
    tried_where: set[tuple[str, str]] = field(default_factory=set)
    used_where: set[tuple[str, str]] = field(default_factory=set)
    seen_headings: set[str] = field(default_factory=set)

    def on_trial(self) -> "HeadingOptions":
        """Return the same options for a reading that may be discarded, and so must not count as a use of them."""
        return HeadingOptions(self.columns, self.where, self.periods)


def is_named(cell: str, name: str, header: Sequence[str]) -> bool:
    """Return whether an option's `name` means this cell of a header. The name may leave out the cell's unit."""
    if folded(cell) == folded(name):
        return True
    key, unit = heading(name)
    if unit or not key or heading(cell).key != key:
        return False
    return all(folded(other) != folded(name) for other in header)
