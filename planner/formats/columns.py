"""What the columns of a table of nodes, links or demands are called."""

import re
from pathlib import PurePath
from typing import NamedTuple

from planner.formats.draft import KINDS
from planner.problem.field_rules import NAME_LISTS
from planner.problem.records import defaults

RATE_FIELDS = ("capacity", "bandwidth")  # Their headings and cells may have a unit.
LIST_FIELDS = (*NAME_LISTS, "lit")  # One cell holds the whole list.
LIST_SEPARATORS = ";,|"

_LONGEST_HEADING = 200  # characters; the rest is ignored
_ENDS = {
    "source": "src from a aend nodea sitea sourcenode fromnode origin ingress",
    "target": "dst dest destination to b z zend bend nodeb nodez siteb sitez targetnode tonode egress",
}
_ALIASES = {
    "nodes": {"id": "node nodeid name label site", "lon": "longitude long lng x", "lat": "latitude y"},
    "links": {
        "id": "link linkid name label",
        **_ENDS,
        "capacity": "cap speed",
        "cost": "metric weight",
        "delay": "latency",
        "srlgs": "srlg",
        "fibres": "fibers",
        "length": "km distance lengthkm",
        "link_model": "",
    },
    "demands": {
        "id": "demandid name label circuit lsp",
        **_ENDS,
        "bandwidth": "bw traffic rate size",
        "max_delay": "maxlatency",
    },
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]", re.DOTALL)
_SUFFIXED = re.compile(r"(.*?)[\s_]+([kmgt]?(?:bps|bit/s|b/s)|[mµu]s)", re.IGNORECASE | re.DOTALL)


def _own_key(field: str) -> str:
    """Return the key of a heading that is the field's own name."""
    return field.replace("_", "")


def _fields_by_key(section: str) -> dict[str, str]:
    aliases = _ALIASES[section]
    fields = {}
    for field in [*defaults(KINDS[section]), *aliases]:
        for key in [_own_key(field), *aliases.get(field, "").split()]:
            fields[key] = field
    return fields


_FIELDS = {section: _fields_by_key(section) for section in _ALIASES}


class Heading(NamedTuple):
    """A column's heading: its letters in lower case, and the unit after them."""

    key: str
    unit: str | None


def heading(cell: str) -> Heading:
    """Return the heading in a cell: ``Capacity (Gbps)`` is the key ``capacity`` with the unit ``Gbps``."""
    cell = cell[:_LONGEST_HEADING].replace("\uff08", "(").replace("\uff09", ")")  # full-width brackets
    match = _BRACKETED.fullmatch(cell) or _SUFFIXED.fullmatch(cell)
    name, unit = match.groups() if match else (cell, None)
    return Heading(re.sub(r"[\W_]", "", name.casefold()), unit or None)


def is_header(cells: list[str]) -> bool:
    """Return whether a row names the two ends of a link or demand, or a node's id and nothing like an end."""
    keys = [heading(cell).key for cell in cells]
    ends = _named_fields(keys, "links") & {"source", "target"}
    if ends:
        # "A,B,10" is a link between two nodes, in a table that has no header.
        is_data = "a" in keys and any(key[:1].isdigit() for key in keys)
        return len(ends) == 2 and not is_data
    if "node" in keys or "nodeid" in keys:
        return True
    # A mere name or label, beside columns that no node has, could head any table.
    node_fields = _named_fields(keys, "nodes")
    return "id" in node_fields and node_fields != {"id", None}


def section_of(keys: list[str], file: str) -> str:
    """Return "nodes", "links" or "demands": what a table holds by its columns or, where they do not tell, its name."""
    link_fields = _named_fields(keys, "links")
    if "source" not in link_fields:
        return "nodes"
    if "link" in keys or "linkid" in keys:
        return "links"
    if "demand" in keys or "demandid" in keys:
        return "demands"
    if "capacity" in link_fields:
        return "links"
    name = _table_name(file).casefold()
    if re.search("demand|traffic", name):
        return "demands"
    if re.search("(?<![a-z])(link|edge|topolog)", name):
        return "links"
    has_sizes = _named_fields(keys, "demands") & {"bandwidth", "volume"}
    return "demands" if has_sizes else "links"


def fields_of(keys: list[str], section: str) -> list[str | None]:
    """Return the field that each column fills, or None. A field's own name wins over its other names."""
    by_key = dict(_FIELDS[section])
    named = _named_fields(keys, section)
    if section == "links" and "capacity" not in named:
        by_key |= {"bandwidth": "capacity", "bw": "capacity"}
    if section == "demands":
        by_key["demand"] = "id" if named & {"bandwidth", "volume"} else "bandwidth"
    fields: list[str | None] = []
    for key in keys:
        field = by_key.get(key)
        is_overruled = field is not None and key != _own_key(field) and _own_key(field) in keys
        fields.append(None if is_overruled else field)
    return fields


def _named_fields(keys: list[str], section: str) -> set[str | None]:
    """Return the fields of a section that the keys name, with None if some key names none."""
    return {_FIELDS[section].get(key) for key in keys}


def _table_name(file: str) -> str:
    """Return the sheet of ``book.xlsx[sheet]``, or else the stem of a file's name."""
    if file.endswith("]"):
        return file.rpartition("[")[2]
    return PurePath(file).stem
