"""The lines and words of SNDlib's native format, which its network files and its model files share."""

import re
from collections.abc import Iterator

_TITLE = re.compile(r"\s*\?SNDlib native format; *type: *(\w+)", re.IGNORECASE)


def file_type(text: str) -> str | None:
    """Return the type that the file's title states, such as "network", or None if it has no title."""
    title = _TITLE.match(text)
    return title[1] if title else None


def lines_of(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line's number and text, without comments, empty lines and the title."""
    for line, full_row in enumerate(text.split("\n"), 1):
        row = full_row.partition("#")[0].strip()
        if row and not row.startswith("?"):
            yield line, row


def words_of(row: str) -> list[str]:
    """Return a row's words. Each bracket is one."""
    return row.replace("(", " ( ").replace(")", " ) ").split()
