"""Writing an instance as CSV: a table of links, one of demands, and one of nodes where it is needed."""

from collections.abc import Sequence
from decimal import Decimal

from planner.formats.columns import LIST_FIELDS, LIST_SEPARATORS, RATE_FIELDS
from planner.formats.draft import KINDS
from planner.formats.json_text import inline
from planner.formats.table import encode, join_names
from planner.problem.instance import Instance
from planner.problem.numbers import plain
from planner.problem.records import Record, defaults, given_fields

_ALWAYS_WRITTEN = {
    "nodes": ("id",),
    "links": ("id", "source", "target", "capacity"),
    "demands": ("id", "source", "target", "bandwidth"),
}


def write(instance: Instance) -> dict[str, bytes]:
    """Return the content of each table, by what its file adds to the name."""
    model = {} if instance.link_model == "undirected" else {"link_model": str(instance.link_model)}
    tables = {
        ".links": _table("links", instance.links, instance.unit, model),
        ".demands": _table("demands", instance.demands, instance.unit, {}),
    }
    if _needs_node_table(instance):
        tables[".nodes"] = _table("nodes", instance.nodes, None, {})
    return tables


def _needs_node_table(instance: Instance) -> bool:
    """Return whether some node has no link, or has more than an id."""
    linked = {end for link in instance.links for end in (link.source, link.target)}
    return any(node.id not in linked or len(given_fields(node)) > 1 for node in instance.nodes)


def _table(section: str, records: Sequence[Record], unit: str | None, constants: dict[str, str]) -> bytes:
    """Return a table with a column for each field that is in use, and one for each of `constants`."""
    rows = [given_fields(record) for record in records]
    used = set(_ALWAYS_WRITTEN[section]).union(*rows)
    fields = [field for field in defaults(KINDS[section]) if field in used]
    header = [f"{field} ({unit})" if unit and field in RATE_FIELDS else field for field in fields]
    cells = ([_cell(field, row.get(field)) for field in fields] + [*constants.values()] for row in rows)
    return encode([*header, *constants], cells)


def _cell(field: str, value: object) -> str:
    if isinstance(value, tuple):
        return join_names(map(str, value), LIST_SEPARATORS) if field in LIST_FIELDS else inline(value)
    if isinstance(value, Decimal):
        return plain(value)
    return "" if value is None else str(value)
