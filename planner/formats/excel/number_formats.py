"""What a spreadsheet's number format makes of a number: the words around it, its scale and its leading zeros.

Rounding and the grouping of digits are left out, so no digit of the number is lost.
"""

import operator
import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

DIGITS = 15  # Excel's own precision. Digits beyond it are binary noise.

_LONGEST_CODE = 1000  # characters
_TOKEN = re.compile(r'"[^"]*"?|\[[^\]]*\]?|[\\_*].|general|e[+-]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?)\]")
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "<>": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
_PLACEHOLDERS = ("0", "#", "?", "@", "general")
_is_date_code = re.compile(r"[ymdhs]|\[(h+|m+|s+)\]").fullmatch
_GROUPING = " \u00a0\u202f,'"
_SIGNS_OF_NEGATIVES = "-−() "


class Shown(NamedTuple):
    """A number as its format shows it.

    Attributes:
        typed: The number that the cell holds.
        before, digits, after: What is seen, from left to right. A format such as ``"Yes";;"No"`` shows no digits.
        exponent: The power of ten by which the format multiplies: 2 for a percentage, and -3 for each scaling comma.
    """

    typed: float
    before: str
    digits: str
    after: str
    exponent: int

    def __str__(self) -> str:
        return (self.before + self.digits + self.after).strip()


class _Section(NamedTuple):
    """One of a format's parts between semicolons."""

    condition: tuple[str, float] | None
    before: str = ""
    after: str = ""
    has_digits: bool = True
    exponent: int = 0
    least_digits: int = 0  # before the point
    inserts: tuple[tuple[int, str], ...] = ()  # each text among the digits, after the count of digits to its right

    @property
    def is_plain(self) -> bool:
        """Whether it shows a number and no more, but for its sign."""
        words = (self.before + self.after).strip(_SIGNS_OF_NEGATIVES)
        return not (words or self.exponent or self.inserts or self.least_digits > 1)


class NumberFormat:
    """A format code such as ``0.0 "Gbps"``, ``"CKT-"000`` or ``[>=1000]0.0,"G";0"M"``."""

    def __init__(self, code: str) -> None:
        parts: list[list[str]] = [[]]
        for token in _TOKEN.findall(code[:_LONGEST_CODE]):
            if token == ";":
                parts.append([])
            else:
                parts[-1].append(token)
        if len(parts) > 1 and "@" in parts[-1]:
            parts.pop()  # The last part is for text.
        self._sections = [_section(tokens) for tokens in parts]

    @property
    def is_plain(self) -> bool:
        """Whether every number reads the same with this format as without it."""
        return all(section.is_plain for section in self._sections)

    def show(self, number: float) -> Shown | float:
        """Return the number as it is seen, or the number itself if the format adds nothing to it."""
        section = self._section_for(number)
        if section.is_plain:
            return number
        before, after = section.before, section.after
        if not section.has_digits:
            return Shown(number, before, "", "", 0)
        whole, point, fraction = numeral(abs(number), section.exponent).partition(".")
        whole = whole.zfill(section.least_digits)
        for digits_to_the_right, text in section.inserts:
            whole = whole[:-digits_to_the_right] + text + whole[-digits_to_the_right:]
        if number < 0:
            before, after = before.strip(_SIGNS_OF_NEGATIVES), after.rstrip(_SIGNS_OF_NEGATIVES)
            whole = "-" + whole
        return Shown(number, before, whole + point + fraction, after, section.exponent)

    def _section_for(self, number: float) -> _Section:
        """Without conditions, the sections are for positive numbers, negative ones and zero."""
        sections = self._sections
        if not any(section.condition for section in sections):
            position = 0 if number > 0 else 1 if number < 0 else 2
            return sections[position] if position < len(sections) else sections[0]
        for position, section in enumerate(sections):
            if section.condition is not None:
                comparison, bound = section.condition
                if _COMPARISONS[comparison](number, bound):
                    return section
            elif number < 0 or position == len(sections) - 1:
                return section
        return _Section(None)


@lru_cache(maxsize=1024)
def telling_format(code: str) -> NumberFormat | None:
    """Return the format of a code, or None if it changes nothing in how a number reads.

    >>> str(telling_format('0.0,, "Mbps"').show(2_500_000)), telling_format("#,##0.00")
    ('2.5 Mbps', None)
    """
    number_format = NumberFormat(code)
    return None if number_format.is_plain else number_format


def numeral(number: float, exponent: int = 0) -> str:
    """Return `number` × 10 ** `exponent` in Excel's precision, written in full."""
    text = f"{number:.{DIGITS}g}"
    if exponent or "e" in text:
        return format(Decimal(text).scaleb(exponent).normalize(), "f")
    return text


def _section(tokens: list[str]) -> _Section:
    conditions = [found for found in map(_CONDITION.fullmatch, tokens) if found]
    condition = (conditions[0][1], float(conditions[0][2])) if conditions else None
    codes = [token.lower() for token in tokens]
    places = [position for position, code in enumerate(codes) if code in _PLACEHOLDERS]
    shows_digits = any(codes[position] != "?" for position in places)  # Question marks alone only pad a dash.
    if not shows_digits:
        is_date = any(map(_is_date_code, codes))
        return _Section(condition) if is_date else _Section(condition, _text(tokens), has_digits=False)

    first, last = places[0], places[-1]
    if codes[first - 1 : first] == ["."]:
        first -= 1
    end = last + 1
    while codes[end : end + 1] in ([","], ["."]):
        end += 1
    before, after = _text(tokens[:first]), _text(tokens[end:])
    if {"e+", "e-", "/"} & set(codes[first:end]):  # an exponent or a fraction, which is read in full
        return _Section(condition, before, after)
    if any(map(_is_date_code, codes)) and ":" in codes:
        return _Section(condition)
    whole_end = codes.index(".", first) if "." in codes[first:end] else last + 1
    commas = codes[last:end].count(",")
    if whole_end < last and codes[whole_end - 1] == ",":  # as in 0,.0
        commas += len(list(takewhile(",".__eq__, reversed(codes[first:whole_end]))))
    whole = tokens[first:whole_end]
    exponent = 2 * codes.count("%") - 3 * commas
    return _Section(condition, before, after, True, exponent, whole.count("0"), _inserts(whole))


def _inserts(tokens: list[str]) -> tuple[tuple[int, str], ...]:
    """Return the texts that stand among a whole number's digits, from the left. Mere grouping is none."""
    inserts = []
    for position, token in enumerate(tokens):
        text = _text([token])
        digits_to_the_right = sum(later in _PLACEHOLDERS for later in tokens[position + 1 :])
        if text.strip(_GROUPING) and digits_to_the_right:
            inserts.append((digits_to_the_right, text))
    return tuple(inserts)


def _text(tokens: list[str]) -> str:
    """Return what the tokens print, without digits, padding, colours and conditions."""
    text = ""
    for token in tokens:
        if token.startswith('"'):
            text += token.strip('"')
        elif token.startswith("\\"):
            text += token[1:]
        elif token.startswith("[$"):  # a currency and its locale, as in [$€-407]
            text += token[2:-1].partition("-")[0]
        elif not token.startswith(("[", "_", "*")) and token.lower() not in _PLACEHOLDERS:
            text += token
    return text
