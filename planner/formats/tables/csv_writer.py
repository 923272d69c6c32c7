"""Writing an instance as CSV: a table of links, one of demands, and those of nodes and VPNs where they are needed."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from planner.formats.doubts import each_has_its_reverse
from planner.formats.json_text import inline
from planner.formats.tables import period_columns
from planner.formats.tables.columns import SECTION_KEYS
from planner.formats.tables.table import encode, join_names
from planner.problem.doubtful_fields import doubtful_field
from planner.problem.field_names import KINDS, NAMES
from planner.problem.field_rules import LIST_FIELDS
from planner.problem.headings import OWN_PREFIX, HeadingOptions
from planner.problem.instance import Instance
from planner.problem.numbers import plain
from planner.problem.own_columns import looks_like_constraint
from planner.problem.period_headings import exact_heading
from planner.problem.quantities import LIST_SEPARATORS, RATE_FIELDS
from planner.problem.records import defaults, given_fields
from planner.problem.statuses import is_in_service
from planner.problem.vocabulary import meanings
from planner.problem.vpns import Vpn

_Row = dict[str, Any]  # the fields of a record

_ALWAYS_WRITTEN = {
    "nodes": ("id",),
    "links": ("id", "source", "target", "capacity"),
    "demands": ("id", "source", "target", "bandwidth"),
    "vpns": ("id", "node", "bandwidth", "model"),
}
# The fields that a table would take for something else under their own names.
_HEADINGS = {("links", "metric"): "igp_metric", ("vpns", "id"): "vpn", ("vpns", "node"): "site"}


def write(instance: Instance) -> dict[str, bytes]:
    """Return the content of each table, by what its file adds to the name."""
    links = list(map(given_fields, instance.links))
    if instance.link_model != "undirected" or each_has_its_reverse(instance.links):
        links = [row | {"link_model": instance.link_model} for row in links]
    tables = {
        ".links": encode(*_table("links", links, instance.unit)),
        ".demands": _demands_table(instance),
    }
    if _needs_node_table(instance):
        tables[".nodes"] = encode(*_table("nodes", list(map(given_fields, instance.nodes)), None))
    if instance.vpns:
        sites = [row for vpn in instance.vpns for row in _site_rows(vpn)]
        tables[".vpns"] = encode(*_table("vpns", sites, instance.unit))
    return tables


def _demands_table(instance: Instance) -> bytes:
    """Return the table of demands. With periods it has a column for each, and `bandwidth` only for steady demands."""
    rows = list(map(given_fields, instance.demands))
    if not instance.periods:
        return encode(*_table("demands", rows, instance.unit))
    by_period = []
    for row in rows:
        rates = row.pop("bandwidths", None)
        by_period.append([_cell("bandwidth", rate) for rate in rates or [None] * len(instance.periods)])
        if rates:
            del row["bandwidth"]
    header, cells = _table("demands", rows, instance.unit)
    end = len(_ALWAYS_WRITTEN["demands"])
    start = end if any("bandwidth" in row for row in rows) else end - 1
    table = [[*row[:start], *rates, *row[end:]] for row, rates in zip(cells, by_period, strict=True)]
    suffix = f" ({instance.unit})" if instance.unit else ""
    usual = [*header[:start], *(f"bandwidth {period}{suffix}" for period in instance.periods), *header[end:]]
    if _gives_periods(usual, table, instance):
        return encode(usual, table)
    exact = [exact_heading(period, instance.unit) for period in instance.periods]
    return encode([*header[:start], *exact, *header[end:]], table)


def _gives_periods(header: Sequence[str], rows: Sequence[Sequence[str]], instance: Instance) -> bool:
    """Return whether a table would be read back with just the instance's periods, in its unit."""
    columns = period_columns.settled(
        meanings(header, "demands", HeadingOptions()), lambda at: [row[at] for row in rows]
    )
    has_unit = all(column.unit == instance.unit for column in columns if column.period)
    return has_unit and period_columns.periods_of(columns) == tuple(instance.periods)


def _needs_node_table(instance: Instance) -> bool:
    """Return whether some node has no link, or has more than an id."""
    linked = {end for link in instance.links for end in (link.source, link.target)}
    return any(node.id not in linked or len(given_fields(node)) > 1 for node in instance.nodes)


def _site_rows(vpn: Vpn) -> Iterator[_Row]:
    """Yield a row for each site, with the fields of its VPN."""
    common = given_fields(vpn)
    del common["sites"]
    for site in vpn.sites:
        yield common | given_fields(site) | {"attributes": {**vpn.attributes, **site.attributes}}


def _table(section: str, rows: Sequence[_Row], unit: str | None) -> tuple[list[str], Iterator[list[str]]]:
    """Return the header and the rows: a column for each field that is in use, and then the user's own."""
    used = set(_ALWAYS_WRITTEN[section]).union(*rows) - {"attributes"}
    in_order = dict.fromkeys([*_ALWAYS_WRITTEN[section], *defaults(KINDS[section]), "link_model"])
    fields = [field for field in in_order if field in used]
    attributes = [row.get("attributes", {}) for row in rows]
    own = list(dict.fromkeys(heading for cells in attributes for heading in cells))
    header = [_heading(section, field, unit) for field in fields]
    if section == "nodes" and own:
        header[0] = "node"  # An id beside columns that no node has could head any table.
    header += [_own_heading(section, heading, attributes) for heading in own]
    cells = (
        [_cell(field, row.get(field)) for field in fields] + [own_cells.get(heading, "") for heading in own]
        for row, own_cells in zip(rows, attributes, strict=True)
    )
    return header, cells


def _heading(section: str, field: str, unit: str | None) -> str:
    return f"{field} ({unit})" if unit and field in RATE_FIELDS else _HEADINGS.get((section, field), field)


def _own_heading(section: str, heading: str, attributes: Sequence[dict[str, str]]) -> str:
    """Return the heading of one of the user's columns, after a prefix if it would be read back as anything else."""
    (column,) = meanings([heading], section, HeadingOptions())
    if column.use == "status":
        is_plain = all(map(is_in_service, {cells.get(heading, "") for cells in attributes}))
    else:
        # A table of nodes or of sites is known by what it lacks.
        telling = (section, "links", "vpns") if section in ("nodes", "vpns") else (section,)
        is_known = column.key in SECTION_KEYS or any(column.key in NAMES[other] for other in telling)
        is_known = is_known or bool(column.period or doubtful_field(heading, section))
        is_plain = not (column.use or is_known or looks_like_constraint(column, section))
    return heading if is_plain and heading else OWN_PREFIX + heading


def _cell(field: str, value: object) -> str:
    if isinstance(value, tuple):
        return join_names(map(str, value), LIST_SEPARATORS) if field in LIST_FIELDS else inline(value)
    if isinstance(value, Decimal):
        return plain(value)
    return "" if value is None else str(value)
