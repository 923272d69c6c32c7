"""What the columns of a table of nodes, links or demands are called."""

import re
from pathlib import PurePath
from typing import NamedTuple

from planner.formats.draft import KINDS
from planner.problem.records import defaults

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
_FIELDS = {
    section: {
        alias: field
        for field in [*defaults(KINDS[section]), *aliases]
        for alias in [field.replace("_", ""), *aliases.get(field, "").split()]
    }
    for section, aliases in _ALIASES.items()
}
_BRACKETED = re.compile(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]", re.DOTALL)
_SUFFIXED = re.compile(r"(.*?)[\s_]+([kmgt]?(?:bps|bit/s|b/s)|[mµu]s)", re.IGNORECASE | re.DOTALL)


class Heading(NamedTuple):
    """A column's heading: its letters in lower case, and the unit after them."""

    key: str
    unit: str | None


def heading(cell: str) -> Heading:
    """``Capacity (Gbps)`` is the key ``capacity`` with the unit ``Gbps``."""
    cell = cell[:200].replace("\uff08", "(").replace("\uff09", ")")
    match = _BRACKETED.fullmatch(cell) or _SUFFIXED.fullmatch(cell)
    name, unit = match.groups() if match else (cell, None)
    return Heading(re.sub(r"[\W_]", "", name.casefold()), unit or None)


def is_header(cells: list[str]) -> bool:
    """Whether a row names the two ends of a link or demand, or a node's id and nothing like an end."""
    keys = [heading(cell).key for cell in cells]
    ends = {_FIELDS["links"].get(key) for key in keys} & {"source", "target"}
    if ends:
        # "A,B,10" is a link between two nodes, in a table that has no header.
        return len(ends) == 2 and not ("a" in keys and any(key[:1].isdigit() for key in keys))
    of_nodes = {_FIELDS["nodes"].get(key) for key in keys}
    return "id" in of_nodes and (of_nodes != {"id", None} or "node" in keys or "nodeid" in keys)


def section_of(keys: list[str], file: str) -> str:
    """Whether a table holds nodes, links or demands: by its columns, and where they do not tell, its name."""
    if not any(_FIELDS["links"].get(key) == "source" for key in keys):
        return "nodes"
    if "link" in keys or "linkid" in keys:
        return "links"
    if "demand" in keys or "demandid" in keys:
        return "demands"
    if any(_FIELDS["links"].get(key) == "capacity" for key in keys):
        return "links"
    stem = (file.rpartition("[")[2] if file.endswith("]") else PurePath(file).stem).casefold()
    if re.search("demand|traffic", stem):
        return "demands"
    sized = any(_FIELDS["demands"].get(key) in ("bandwidth", "volume") for key in keys)
    return "demands" if sized and not re.search("(?<![a-z])(link|edge|topolog)", stem) else "links"


def fields_of(keys: list[str], section: str) -> list[str | None]:
    """The field that each column fills, or None. A field's own name wins over its other names."""
    fields = [_FIELDS[section].get(key) for key in keys]
    if section == "links" and "capacity" not in fields:
        fields = ["capacity" if key in ("bandwidth", "bw") else fields[at] for at, key in enumerate(keys)]
    if section == "demands":
        meaning = "id" if "bandwidth" in fields or "volume" in fields else "bandwidth"
        fields = [meaning if key == "demand" else fields[at] for at, key in enumerate(keys)]
    named = {field for key, field in zip(keys, fields, strict=True) if field and key == field.replace("_", "")}
    return [
        None if field in named and field and key != field.replace("_", "") else field
        for key, field in zip(keys, fields, strict=True)
    ]
