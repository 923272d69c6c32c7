"""Headings that name a bandwidth in one period, such as ``Bandwidth day``, ``Night CIR`` or ``08:00 (Mbps)``."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from planner.problem.headings import folded
from planner.problem.units import rate_exponent

_LONGEST_HEADING = 200  # characters
_HEADINGS_KEPT = 4096
_FEWEST_PERIODS = 2
# The words for a bandwidth, the surest first. A capacity or a speed is none, since links have those by year.
_STEMS = ("bandwidths?", "bw", "traffic", "cir", "commit(?:ted)?[ _]?rate", "demand", "rate", "load")
_UNIT_ALONE = len(_STEMS)  # the rank of a heading that has a unit of bit rate and no such word
_BARE = _UNIT_ALONE + 1  # and of one that has neither
_WORD_EDGE = r"(?:(?<![^\W\d_])|(?![^\W\d_])|(?-i:(?<=[a-z])(?=[A-Z])))"
_STEM = [re.compile(rf"^{stem}{_WORD_EDGE}|{_WORD_EDGE}{stem}$", re.IGNORECASE) for stem in _STEMS]
_RATE_UNIT = re.compile(
    rf"(?:\bin )?{_WORD_EDGE}([kmgt](?:bps|bits?(?:/s)?|b/s)|bps|bits?/s)(?![^\W_])|(?<=[(\[])([kmgt]b?)(?=[)\]])",
    re.IGNORECASE,
)
_EMPTY_BRACKETS = re.compile(r"[(\[][\s,]*[)\]]")
_LAST_BRACKETS = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]")
_PUNCTUATION = " _-:,/@.\u2013"
_EXACT = re.compile(r"bandwidths(?: \((.+?)\))? @ (.+)", re.DOTALL)

_TIME_WORDS = re.compile(
    r"day(time)?|night(time|ly)?|overnight|morning|(after)?noon|mid(day|night)|evening|week(day|end)s?|work(ing)?days?"
    r"|holidays?|(off|on|non)?peak|busy|quiet|business|office|prime(time)?|am|pm|spring|summer|autumn|fall|winter"
    r"|(mon|tues|wednes|thurs|fri|satur|sun)day|mon|tue|wed|thu|fri|sat|sun|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?"
    r"|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?"
)
# These name a time only with a number or another word, as in Q3, "week 12" and "off peak".
_COUNTED_WORDS = re.compile(r"[dhmpqtwyz]|fy|tm|utc|to|off|hours?|week|month|quarter|year|period|slot|season")
# With one of these, a heading is about a direction, a statistic or something other than a rate.
_OTHER_WORDS = re.compile(
    r"a ?(to )?[zb]|[zb] ?(to )?a|in|out|(in|out)bound|ingress|egress|[rt]x|(up|down)(stream|load|link)?|rev(erse)?"
    r"|return|back(ward)?|forward|fwd|min(imum)?|max(imum)?|avg|average|mean|median|total|sum|p9[059]|percent(ile)?"
    r"|units?|uom|type|class|profile|id|name|notes?|comments?|remarks?|cost|price|growth|factor|ratio|limit|per|date"
    r"|used|free|available|utili[sz]ation"
)


class PeriodHeading(NamedTuple):
    """The period that a heading names, its unit, and the rank of its word for a bandwidth."""

    period: str
    unit: str | None
    rank: int

    @property
    def is_bare(self) -> bool:
        """Whether nothing in the heading speaks of a bandwidth."""
        return self.rank == _BARE


def exact_heading(period: str, unit: str | None) -> str:
    """Return a heading that is read as this period whatever its name is, and whichever columns are beside it."""
    return f"bandwidths ({unit}) @ {period}" if unit else f"bandwidths @ {period}"


def exact_period(cell: str) -> PeriodHeading | None:
    """Return what an `exact_heading` names, and None for any other."""
    match = _EXACT.fullmatch(cell)
    return None if match is None else PeriodHeading(match[2], match[1], 0)


@lru_cache(_HEADINGS_KEPT)
def period_heading(cell: str) -> PeriodHeading:
    """Return what is left of a heading without its unit and its word for a bandwidth. That may be nothing.

    >>> period_heading("Bandwidth (Mbps) 08:00"), period_heading("Night CIR").period
    (PeriodHeading(period='08:00', unit='Mbps', rank=0), 'Night')
    """
    text, unit = _without_rate_unit(" ".join(unicodedata.normalize("NFKC", cell[:_LONGEST_HEADING]).split()))
    brackets = _LAST_BRACKETS.fullmatch(text)
    if brackets and unit is None and not names_a_time(brackets[2]):
        text, unit = brackets[1].strip(_PUNCTUATION), brackets[2].strip() or None
        brackets = None
    before, after = (brackets[1].strip(_PUNCTUATION), f" ({brackets[2]})") if brackets else (text, "")
    for rank, stem in enumerate(_STEM):
        if stem.search(before):
            return PeriodHeading(_tidied(stem.sub("", before, count=1) + after), unit, rank)
    has_rate_unit = unit is not None and rate_exponent(unit) is not None
    return PeriodHeading(_tidied(text), unit, _UNIT_ALONE if has_rate_unit else _BARE)


def names_a_time(name: str) -> bool:
    """Return whether a name is surely that of a time.

    >>> [names_a_time(name) for name in ("Off-peak", "08:00", "Q3 2027", "gold", "cos 1")]
    [True, True, True, False, False]
    """
    words = _words(name)
    if any(map(_TIME_WORDS.fullmatch, words)):
        return True
    return any(map(str.isdigit, name)) and all(map(_COUNTED_WORDS.fullmatch, words))


def periods_among(headings: Mapping[int, str], *, any_names: bool = False) -> dict[int, PeriodHeading]:
    """Return those of a table's headings that are its periods, by their positions. There are none, or at least two.

    They are the headings that name a time, and the others that have the same word for a bandwidth. With `any_names`,
    none of them need name a time.
    """
    parsed = {at: period_heading(cell) for at, cell in headings.items()}
    possible = {at: found for at, found in parsed.items() if _may_be_period(found)}
    sure = {at: found for at, found in possible.items() if _is_sure(found)}
    if not sure and any_names:
        sure = {at: found for at, found in possible.items() if not found.is_bare}
    best = min((found.rank for found in sure.values()), default=_BARE)
    chosen = {at: found for at, found in possible.items() if found.rank == best and (at in sure or best < _UNIT_ALONE)}
    taken = {folded(found.period) for found in chosen.values()}
    for at, found in sure.items():
        if not found.is_bare and folded(found.period) not in taken:
            taken.add(folded(found.period))
            chosen[at] = found
    return chosen if len(chosen) >= _FEWEST_PERIODS else {}


def _is_sure(found: PeriodHeading) -> bool:
    """Return whether a heading names a time. With no word for a bandwidth it may say no more, as "Start day" does."""
    says_more = not all(_TIME_WORDS.fullmatch(word) or _COUNTED_WORDS.fullmatch(word) for word in _words(found.period))
    return names_a_time(found.period) and not (found.is_bare and says_more)


def _may_be_period(found: PeriodHeading) -> bool:
    if not found.period or "%" in f"{found.period}{found.unit}":
        return False
    words = " ".join(_words(found.period))
    return not re.search(rf"\b(?:{_OTHER_WORDS.pattern})\b", f"{words} {folded(found.period)}")


def _without_rate_unit(text: str) -> tuple[str, str | None]:
    match = _RATE_UNIT.search(text)
    if match is None:
        return text, None
    rest = _EMPTY_BRACKETS.sub(" ", text[: match.start()] + text[match.end() :])
    return " ".join(rest.split()).strip(_PUNCTUATION), match[1] or match[2]


def _tidied(name: str) -> str:
    """Return a name without the punctuation at its ends, and without brackets around all of it."""
    name = name.strip(_PUNCTUATION)
    brackets = _LAST_BRACKETS.fullmatch(name)
    return brackets[2].strip(_PUNCTUATION) if brackets and not brackets[1] else name


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)))
