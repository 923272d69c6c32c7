"""Ids that a spreadsheet takes for numbers or dates when it opens CSV, and saves in another spelling: 007 as 7.

CSV has no way to mark a cell as text that scripts would not stumble over. So a row that has such an id spells it
again as JSON, which spreadsheets leave alone, and the reader goes by that.
"""

import json
import re
from collections.abc import Mapping
from decimal import Decimal

from planner.formats.excel.number_formats import DIGITS
from planner.problem.errors import InputError, quoted

# These may hold a single id.
_ROUTE_COLUMNS = ("links", "nodes", "backup_links", "backup_nodes", "segments", "period", "link")
_ID_COLUMNS = ("demand", *_ROUTE_COLUMNS)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_KEPT = re.compile(r"0|[1-9][0-9]{0,10}")  # A longer number is shown, and saved, with an exponent.
_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,99}[.,]?[0-9]{0,99}|[.,][0-9]{1,99})(?:e[+-]?[0-9]{1,3})?", re.IGNORECASE)
_DATE = re.compile(
    rf"[0-9]{{1,4}}(?:[-/.:][0-9]{{1,4}}){{1,2}}(?: [ap]m)?|{_MONTH}[-/ ]?[0-9]{{1,4}}|[0-9]{{1,2}}[-/. ]*{_MONTH}",
    re.IGNORECASE,
)
_LOCAL_DATE = re.compile(r"[0-9]{2}(?:\. |-)[^\W\d]{3,5}\.?")  # with a month in another language
_TRUTH_VALUES = ("true", "false")
_RETYPED = re.compile("|".join([_NUMBER.pattern, _DATE.pattern, *_TRUTH_VALUES]), re.IGNORECASE)


def spelling(demand: str, cells: Mapping[str, str]) -> str:
    """Return the JSON that spells those of a row's ids which a spreadsheet may change, or "" if it has none.

    >>> spelling("007", {"links": "L1", "nodes": "A>B"})
    '{"demand": "007"}'
    """
    fragile = {"demand": demand} if _is_fragile(demand) else {}
    for column in _ROUTE_COLUMNS:
        if column in cells and _is_fragile(cells[column]):
            fragile[column] = cells[column]
    return json.dumps(fragile) if fragile else ""


def restored(cells: Mapping[str, str], spelled: str) -> dict[str, str]:
    """Return the cells that a spreadsheet has changed, as they were. One that a person has changed stays so.

    >>> restored({"demand": "7", "links": "2"}, '{"demand": "007", "links": "01"}')
    {'demand': '007'}
    """
    try:
        originals = {column: text for column, text in json.loads(spelled).items() if column in _ID_COLUMNS}
        return {column: text for column, text in originals.items() if _may_become(text, cells[column])}
    except (ValueError, AttributeError, TypeError, RecursionError):
        raise InputError(f"the spelling is {quoted(spelled)}, which is no JSON object of ids. Clear it.") from None


def _is_fragile(name: str) -> bool:
    return ">" not in name and bool(_RETYPED.fullmatch(name)) and not _KEPT.fullmatch(name)


def _may_become(original: str, saved: str) -> bool:
    if original.lower() in _TRUTH_VALUES:
        return saved == original.upper()
    if _NUMBER.fullmatch(original) and _NUMBER.fullmatch(saved):
        return _is_same_number(original, saved)
    is_date = _DATE.fullmatch(saved) or _LOCAL_DATE.fullmatch(saved)
    return bool(is_date and _DATE.fullmatch(original)) and _is_same_date(original, saved)


def _is_same_number(original: str, saved: str) -> bool:
    """Return whether a number is the other, as far as it shows its digits. The mark may have grouped thousands."""
    before, after = (Decimal(text.replace(",", ".")) for text in (original, saved))
    if before == after or re.sub("[.,](?=[0-9]{3}$)", "", original) == saved:
        return True
    if "e" in saved.lower():
        return abs(before - after) < Decimal(1).scaleb(int(after.as_tuple().exponent))
    return len(original) > DIGITS and abs(before - after) < abs(before).scaleb(1 - DIGITS)


def _is_same_date(original: str, saved: str) -> bool:
    """Return whether a date is the original with its numbers padded, or is written in another form altogether."""
    unpadded = [re.sub("(?<![0-9])0+", "", text.lower()) for text in (original, saved)]
    forms = [re.sub("[0-9]+", "0", re.sub("[a-z]+", "a", text.lower())) for text in (original, saved)]
    return unpadded[0] == unpadded[1] or forms[0] != forms[1]
