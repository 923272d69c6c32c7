"""The columns that give no field: those that look like constraints, and the one note on the others."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from planner.problem.errors import InputError, quoted
from planner.problem.field_names import NAMES, NOT_BY_NAME
from planner.problem.headings import option
from planner.problem.phrases import listed
from planner.problem.vocabulary import Meaning, own_option

_MOST_SHOWN = 30  # headings in a note
_LONGEST_COMPARED = 200  # characters
_MISSPELT = 0.8  # the least likeness of a heading to a name that it may be a slip for
_SURELY_MISSPELT = 0.87
_SLIPS_REFUSED = ("protection", "disjoint_from", "max_delay", "max_hops", "avoid_nodes", "via", "srlgs", "delay")
_LAST_RANK_COMPARED = {"reverse_bandwidth": 0}  # Its other names are near to those of any bandwidth.
_DELAY = r"latenc\w*|latenz|delay|rtt|rtd|round trip"
# By field: the words of a heading that suggest it. The last are limits for which there is no field.
_OF_TRAFFIC = {
    "protection": r"\w*protect\w*|backup|redundan\w*|resilien\w*|frr",
    "disjoint_from": r"divers\w*|disjoint\w*",
    "max_delay": _DELAY,
    "max_hops": r"hops?",
    "avoid_nodes": r"avoid\w*|exclud\w*|exclusions?|forbidden",
    "via": r"via|waypoints?|must|explicit",
    "groups": r"affinit\w*",
    "reverse_bandwidth": r"reverse|upstream",
    None: r"max|maximum|min|minimum|limit|constraints?|jitter|srlgs?",
}
_SUGGESTIVE: dict[str, dict[str | None, str]] = {
    "nodes": {},
    "links": {"srlgs": r"srlgs?|shared risks?", "delay": _DELAY},
    "demands": _OF_TRAFFIC,
    "vpns": _OF_TRAFFIC,
}


def looks_like_constraint(column: Meaning, section: str) -> bool:
    """Return whether the heading of an unused column suggests a constraint."""
    return bool(_suggested_fields(column, section))


def refuse_constraint(column: Meaning, all_columns: Sequence[Meaning], section: str) -> None:
    """Refuse an unused column that looks like a constraint, unless another column gives that constraint."""
    fields = _suggested_fields(column, section)
    if not fields:
        return
    field = fields[0]
    if field is not None and any(other.field == field for other in all_columns):
        return
    own = own_option(column.heading, section)
    if field is not None and field.replace("_", "") in NAMES[section]:
        remedy = f"If it is {field}, give {option('--column', field, column.heading)}. If it is only yours, {own}."
    else:
        remedy = f"To plan without it, give {own}."
    raise InputError(f"column {quoted(column.heading)} looks like a constraint, but is none that is known. {remedy}")


def unused_note(columns: Sequence[Meaning], section: str, noun: str = "column") -> str:
    """Return the one note on columns that play no part in planning.

    >>> unused_note([Meaning("Provider"), Meaning("Type")], "links")
    "columns 'Provider' and 'Type' are not used. They are kept as your own."
    """
    names = listed([quoted(column.heading) for column in columns])
    is_one = len(columns) == 1
    note = f"{noun} {names} is not used." if is_one else f"{noun}s {names} are not used."
    for column in columns[:_MOST_SHOWN]:
        field = None if column.rival_of or column.period else _nearest_field(column, section, _MISSPELT)
        if field not in (None, "id", "source", "target"):
            note += f" Did you mean {quoted(field)}{'' if is_one else f' by {quoted(column.heading)}'}?"
    return f"{note} {'It is' if is_one else 'They are'} kept as your own."


def _suggested_fields(column: Meaning, section: str) -> list[str | None]:
    """Return the constraints that a heading suggests, the likeliest first. None is one that the planner lacks."""
    name = column.heading[:_LONGEST_COMPARED].replace("(min)", "")  # minutes, and no minimum
    words = " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)).lower()
    suggestive = _SUGGESTIVE[section]
    fields = [field for field, pattern in suggestive.items() if re.search(rf"\b(?:{pattern})\b", words)]
    slip = _nearest_field(column, section, _SURELY_MISSPELT)
    return [slip, *fields] if slip in _SLIPS_REFUSED and slip in suggestive else fields


def _nearest_field(column: Meaning, section: str, likeness: float) -> str | None:
    """Return the field whose own or first other names are nearest to a column's, if any is so near."""
    names = NAMES[section].items()
    keys = [key for key, (field, rank) in names if rank <= _LAST_RANK_COMPARED.get(field, 1) and key not in NOT_BY_NAME]
    close = get_close_matches(column.key, keys, n=1, cutoff=likeness)
    return NAMES[section][close[0]][0] if close else None
