"""Users' text in forms that no configuration, shell, spreadsheet or terminal takes for anything but text."""

import json
import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Iterable

LONGEST_WORD = 48  # characters. FRR keeps 63 of a name, which leaves room for an ending such as "-primary".

_LONGEST_STEM = 40  # characters of a word that is made up, which leaves room for its number
_LONGEST_TEXT = 100  # characters. Even if all are escaped, two such texts fit into one of vtysh's lines of 4,096.
_NOTE_WIDTH = 110  # characters
_WORD = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")
_PLAIN_TEXT = re.compile(r"[A-Za-z0-9][A-Za-z0-9_./:-]*")
_UNSAFE_IN_QUOTES = re.compile(r"^\W|[^\w ./:()-]")
_UNSAFE_IN_NOTES = re.compile(r"[^\w .,/:()'-]")


def words_for(names: Iterable[str], noun: str) -> dict[str, str]:
    """Return a word of ASCII letters, digits and ``_.-`` for each name. No two are the same.

    A name that is such a word already stays as it is. One with no such letter or digit is called by `noun`.

    >>> list(words_for(["New York", "New_York", "Zürich", "=!"], "node").values())
    ['New_York.2', 'New_York', 'Zurich', 'node']
    """
    words = {name: name if len(name) <= LONGEST_WORD and _WORD.fullmatch(name) else "" for name in names}
    taken = set(words.values())
    tried: Counter[str] = Counter()
    for name in words:
        if words[name]:
            continue
        word = stem = _stem(name) or noun
        while word in taken:
            tried[stem] += 1
            word = f"{stem}.{tried[stem] + 1}"
        words[name] = word
        taken.add(word)
    return words


def is_plain(text: str) -> bool:
    """Return whether a text is one short token, such as an address or the name of an interface."""
    return len(text) <= _LONGEST_TEXT and bool(_PLAIN_TEXT.fullmatch(text))


def inert(text: str) -> str:
    r"""Return a plain text as it is, and any other as a JSON string with its signs escaped. A long one is cut short.

    >>> print(inert("ge-0/0/1"), inert("New York"), inert("=A1\nexit"))
    ge-0/0/1 "New York" "\u003dA1\u000aexit"
    """
    if is_plain(text):
        return text
    if len(text) > _LONGEST_TEXT:
        text = text[:_LONGEST_TEXT] + "..."
    return f'"{_UNSAFE_IN_QUOTES.sub(_escape, text)}"'


def comment_lines(notes: Iterable[str]) -> list[str]:
    """Return notes as short lines, with their signs escaped. A line that continues a note is indented."""
    escaped = (_UNSAFE_IN_NOTES.sub(_escape, note) for note in notes)
    wrapper = textwrap.TextWrapper(_NOTE_WIDTH, subsequent_indent="  ", break_on_hyphens=False)
    return [line for note in escaped for line in wrapper.wrap(note)]


def _stem(name: str) -> str:
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter))
    return re.sub(r"[^A-Za-z0-9.-]+", "_", letters).lstrip("_.-")[:_LONGEST_STEM].rstrip("_")


def _escape(match: re.Match[str]) -> str:
    sign = match[0]
    return f"\\u{ord(sign):04x}" if sign.isascii() else json.dumps(sign).strip('"')
