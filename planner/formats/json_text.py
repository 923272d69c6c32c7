"""JSON with exact numbers, errors that name the line, and one record a line on the way out."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from typing import Any

import msgspec

from planner.problem.errors import InputError, quoted

MOST_DEPTH = 64
_STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"'
_TOKEN = _STRING + r"|\n|[][{},:]|[^][{},:\s]+"
_DEPTH_CHANGE = {"[": 1, "{": 1, "]": -1, "}": -1}
_EXCERPT_REACH = 15  # characters that a message shows on each side of a syntax error
_LONGEST_INT = 999  # characters; Python refuses to make an int of many more
_ENCODER = msgspec.json.Encoder(decimal_format="number")


class Document:
    """A JSON object, and the lines on which its members and their entries begin."""

    def __init__(self, text: str, name: str) -> None:
        self._text = text
        self._name = name
        try:
            value = json.loads(text, parse_float=_decimal, parse_int=_integer, object_pairs_hook=self._object)
        except json.JSONDecodeError as error:
            excerpt = text[max(0, error.pos - _EXCERPT_REACH) : error.pos + _EXCERPT_REACH]
            raise InputError(
                f"{name}:{error.lineno}: not valid JSON at column {error.colno}, near {quoted(excerpt)}: "
                f"{error.msg}. Check the commas, quotes and brackets, and that the file is whole."
            ) from None
        except RecursionError:
            value = None
        if _nesting_depth(text) > MOST_DEPTH:
            raise InputError(f"{name}: nested deeper than the limit of {MOST_DEPTH} levels. Flatten it.")
        if not isinstance(value, dict):
            raise InputError(f"{name}:1: the file must hold one JSON object. Put its members in {{ }}.")
        self.members: dict[str, Any] = value

    def line_of(self, member: str, entry: int = -1) -> int:
        """Return the line of a member, or of one entry of its list. Lines are worked out on the first call."""
        lines = self._lines.get(member, [1])
        return lines[entry + 1] if entry + 1 < len(lines) else lines[0]

    @cached_property
    def _lines(self) -> dict[str, list[int]]:
        """By member: its own line, and then that of each of its entries."""
        lines: dict[str, list[int]] = {}
        current: list[int] = []
        depth = 0
        line = 1
        previous = ""
        for match in re.finditer(_TOKEN, self._text):
            token = match[0]
            if token == "\n":
                line += 1
                continue
            if depth == 1 and previous in "{," and token.startswith('"'):
                current = [line]
                lines[json.loads(token)] = current
            elif depth == 2 and previous in "[,":
                current.append(line)
            depth += _DEPTH_CHANGE.get(token, 0)
            previous = token
        return lines

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """Return the members of one object, and refuse a key that repeats."""
        members = dict(pairs)
        if len(members) < len(pairs):
            counts = Counter(key for key, _ in pairs)
            key = max(counts, key=counts.__getitem__)
            raise InputError(f"{self._name}:{self._repeat_line()}: {quoted(key)} is given twice. Keep one.")
        return members

    def _repeat_line(self) -> int:
        """Return the first line on which an object repeats a key."""
        open_objects: list[set[str]] = []
        for match in re.finditer(rf"({_STRING})(\s*:)?|[{{}}]", self._text):
            if match[0] == "{":
                open_objects.append(set())
            elif match[0] == "}":
                open_objects.pop()
            elif match[2]:  # A colon follows the string.
                key = json.loads(match[1])
                if key in open_objects[-1]:
                    return self._text.count("\n", 0, match.start()) + 1
                open_objects[-1].add(key)
        return 1


def _nesting_depth(text: str) -> int:
    brackets = re.sub(_STRING + r'|[^][{}"]++', "", text)
    return max(accumulate(1 if bracket in "[{" else -1 for bracket in brackets), default=0)


def _integer(digits: str) -> int | Decimal:
    return int(digits) if len(digits) <= _LONGEST_INT else Decimal(digits)


def _decimal(numeral: str) -> Decimal | str:
    try:
        return Decimal(numeral)
    except ArithmeticError:
        return numeral  # Its field will refuse it by name.


def encode(members: Mapping[str, object]) -> bytes:
    """Return a JSON object with each member, and each entry of a list, on a line of its own."""
    lines = []
    for name, value in members.items():
        if isinstance(value, tuple | list) and value:
            text = b"[\n  " + b",\n  ".join(map(_ENCODER.encode, value)) + b"\n ]"
        else:
            text = _ENCODER.encode(value)
        lines.append(b" " + _ENCODER.encode(name) + b": " + text)
    return b"{\n" + b",\n".join(lines) + b"\n}\n"


def inline(value: object) -> str:
    """Return a value as JSON on one line."""
    return _ENCODER.encode(value).decode()
