"""Values as people type them: ``10G``, ``5 ms``, ``120 miles``, ``yes``."""

import re
from collections.abc import Callable
from decimal import Decimal

from planner.problem.errors import InputError, quoted
from planner.problem.headings import key_of
from planner.problem.numbers import Number, product, to_amount
from planner.problem.units import conversion, measure_factor, own_unit, rate_exponent

RATE_FIELDS = ("capacity", "bandwidth", "reverse_bandwidth")
MEASURE_FIELDS = ("delay", "max_delay", "length")  # Records keep them in ms and in km.
YES_OR_NO_FIELDS = ("converter", "pinned", "capacity_is_assumed", "shared")
LIST_SEPARATORS = ";,|"

# Takes a numeral and the name of its field, and returns it with a decimal point and no grouping.
Standardize = Callable[[str, str], str]

_LONGEST_QUANTITY = 299  # characters; no unit is sought in a longer text
_WITH_UNIT = re.compile(r"(.*[0-9.,])\s*([A-Za-zµμ/]+)", re.DOTALL)
_ETHERNET = ("ge", "gbe", "gig", "gige")  # as in 10GE
_AT_MOST = re.compile(r"\s*(<=?|≤)\s*")
_NOTHING = ("", "-", "\u2013", "\u2014", "n/a", "none")
_YES = ("yes", "y", "true", "1", "x", "on", "✓", "✔")
_NO = ("no", "n", "false", "0", "off")
_PROTECTED = ("protected", "required", "redundant", "resilient", "dedicated", "1+1", "1:1")
_UNPROTECTED = ("unprotected", "not protected", "not required", "no protection", "1+0")
_VPN_MODELS = {
    "mesh": ("mesh", "fullmesh", "fullymeshed", "meshed", "anytoany", "pipe"),
    "hub": ("hub", "hubandspoke", "hubspoke", "hs", "star"),
    "hose": ("hose",),
}
_DISJOINTNESS = re.compile(r"(link|node|srlg)(?:disjoint|diverse|diversity|protection|protected)?")
_SHARED = re.compile(r"(?<![a-z])(?:shared|sbpp|smp|[1m]:n)(?![a-z])")
# The words that say how a backup is held, and leave open what it protects against.
_OF_A_BACKUP = re.compile(rf"{_SHARED.pattern}|dedicated|1[:+]1|mesh|backup|path|protect(?:ion|ed)")


def as_typed(numeral: str, name: str) -> str:
    """Return a numeral as it is, for a format whose numbers have a decimal point and no grouping."""
    return numeral


def means_nothing(text: str) -> bool:
    """Return whether a text, such as ``n/a`` or a dash, is empty or stands for an empty cell."""
    return text.strip().lower() in _NOTHING


def split_unit(text: str) -> tuple[str, str | None]:
    """Return a text's numeral, and the letters after it or None."""
    match = _WITH_UNIT.fullmatch(text) if len(text) <= _LONGEST_QUANTITY else None
    return (text, None) if match is None else (match[1], match[2])


def rate_unit(letters: str | None) -> str | None:
    """Return the unit of bit rate that the letters after a numeral are, or None."""
    if letters is None:
        return None
    if letters.lower() in _ETHERNET:
        return "Gbps"
    return None if rate_exponent(letters) is None else letters


def to_rate(value: object, name: str, standardize: Standardize = as_typed) -> tuple[Number, str | None]:
    """Return a capacity or a bandwidth, and its own unit or None.

    >>> to_rate("10G", "capacity"), to_rate(2, "capacity")
    ((10, 'G'), (2, None))
    """
    if not isinstance(value, str):
        return to_amount(value, name), None
    numeral, letters = split_unit(value.strip())
    unit = rate_unit(letters)
    return to_amount(standardize(numeral if unit else value, name), name), unit


def converted(number: Number, unit: str, wanted: str, name: str) -> Number:
    """Return a rate in the unit `wanted`."""
    factor = conversion(unit, wanted)
    if factor is None:
        raise InputError(f"{name} is in {quoted(unit)}, but the other rates are in {quoted(wanted)}. Use that.")
    return product(number, factor, name)


def to_measure(value: object, field: str, unit: str | None, standardize: Standardize = as_typed) -> Number:
    """Return a delay in ms or a length in km. `unit` is that of a value that has none of its own.

    >>> to_measure("250 us", "delay", None), to_measure(2, "delay", "s")
    (Decimal('0.25'), 2000)
    """
    if isinstance(value, str):
        text = value.strip()
        if field == "max_delay" and (sign := _AT_MOST.match(text)):
            text = text[sign.end() :]
        numeral, letters = split_unit(text)
        if letters and measure_factor(field, letters):
            text, unit = numeral, letters
        value = standardize(text, field)
    return product(to_amount(value, field), require_measure_unit(field, unit), field)


def require_measure_unit(field: str, unit: str | None) -> Decimal:
    """Return the factor from `unit` to that of a delay or a length, and refuse a unit that is not known."""
    factor = measure_factor(field, unit or own_unit(field))
    if factor is None:
        known = "km, m or miles" if field == "length" else "ms, us or s"
        raise InputError(f"{field} is in {quoted(unit)}. Use {known}.")
    return factor


def yes_or_no(value: object) -> bool | None:
    """Return whether a value says yes or no, or None if it says neither."""
    word = str(value).strip().lower()
    if word in _YES or word in _NO:
        return word in _YES
    return None


def is_protected(value: object) -> bool | None:
    """Return whether a value asks for a backup or for none, without naming a kind. None if it does neither."""
    word = str(value).strip().lower()
    if word in _PROTECTED or word in _UNPROTECTED or means_nothing(word):
        return word in _PROTECTED
    if asks_for_sharing(word) and not key_of(_OF_A_BACKUP.sub("", word)):
        return True
    return yes_or_no(value)


def to_protection(value: object) -> str | None:
    """Return the kind of protection that a value asks for. A plain yes is ``link``.

    >>> to_protection("Yes"), to_protection("node-diverse"), to_protection("Unprotected"), to_protection("1:1 shared")
    ('link', 'node', None, 'link')
    """
    wanted = is_protected(value)
    if wanted is not None:
        return "link" if wanted else None
    kind = key_of(_OF_A_BACKUP.sub("", str(value).lower()))
    match = _DISJOINTNESS.fullmatch(kind)
    if match is None:
        remedy = "Use link, node or srlg, or yes or no. For a shared backup, write as in 'shared node'."
        raise InputError(f"protection is {quoted(value)}. {remedy}")
    return match[1]


def asks_for_sharing(value: object) -> bool:
    """Return whether a value of protection, such as ``shared node``, says that the backup is shared."""
    return bool(_SHARED.search(str(value).lower()))


def to_vpn_model(word: str) -> str:
    """Return the model of a VPN that a word such as ``Hub and spoke`` names."""
    for model, words in _VPN_MODELS.items():
        if key_of(word) in words:
            return model
    raise InputError(f"model is {quoted(word)}. Use mesh, hub or hose.")


def protection_note(heading: str, word: str) -> str:
    """Return the note on a word that asks for a backup and names no kind."""
    cell = f"{quoted(word)} under {quoted(heading)}"
    if asks_for_sharing(word):
        return f"{cell} is taken as a shared backup against a link's failure. For more, add node or srlg."
    return f"{cell} is taken as a backup that shares no link. For more, write node or srlg."


def split_names(cell: str, separators: str) -> list[str]:
    """Return the names in a text. A backslash protects a separator that is part of a name."""
    names = re.findall(rf"(?:\\.|[^{separators}])+", cell, re.DOTALL)
    return [re.sub(r"\\(.)", r"\1", name.strip()) for name in names if name.strip()]
