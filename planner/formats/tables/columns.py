"""Which row of a table is its header, and whether the table holds nodes, links, demands or the sites of VPNs."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

from planner.problem.field_names import CIRCUIT_IDS, NAMES, ORDER_IDS, SERVICE_IDS
from planner.problem.headings import HeadingOptions, heading, is_named
from planner.problem.layout import Column
from planner.problem.vocabulary import Meaning, meanings

SECTION_KEYS = {"link": "links", "linkid": "links", "demand": "demands", "demandid": "demands"}

_ENDS = {"source", "target"}
_CAPACITIES = {"capacity", "cap", "speed"}
_ORDER_KEYS = {*SERVICE_IDS.split(), *ORDER_IDS.split()}
_CIRCUIT_KEYS = {*CIRCUIT_IDS.split(), "circuit"}
# Headings that give no field, or one of either section, and yet tell an inventory from an order book.
_SIGNS_OF_LINKS = {"provider", "carrier", "supplier", "vendor", "provideraccount", "commitrate"}
_SIGNS_OF_DEMANDS = {*_ORDER_KEYS, "customer", "customername", "client", "vpn", "vpnid", "vrf", "class", "cos", "qos"}
_FIELDS_OF_EITHER = {"id", *_ENDS, "capacity", "bandwidth", "groups", "protection", "service", "start", "end", None}
_CONVINCING = 2  # signs
_SURELY_DEMANDS = re.compile("demand|traffic")
_SURELY_LINKS = re.compile("(?<![a-z])(link|edge|topolog)")
_RATHER_DEMANDS = re.compile("demand|traffic|(?<![a-z])(order|service|request)")
_RATHER_LINKS = re.compile("circuit|inventor|backbone|trunk|network")


class Verdict(NamedTuple):
    """What a table holds.

    Attributes:
        section: ``nodes``, ``links``, ``demands`` or ``vpns``.
        lean: None, unless it may as well be links as demands, and the other inputs should decide. The larger it is
            then, the more the table looks like links.
    """

    section: str
    lean: int | None = None


def is_header(cells: list[str], options: HeadingOptions) -> bool:
    """Return whether a row names the two ends of a link or demand, or a VPN and a site, or else a node's id."""
    keys = [heading(cell).key for cell in cells]
    ends = _ends(cells, options)
    if {end.field for end in ends} == _ENDS:
        # "A,B,10" is a link between two nodes, in a table that has no header.
        return not ("a" in keys and any(key[:1].isdigit() for key in keys))
    if _has_sites(cells, options):
        return True
    if any(end.rank <= 1 for end in ends):
        return False
    as_nodes = meanings(cells, "nodes", options.on_trial())
    if "node" in keys or "nodeid" in keys or any(_is_given_for(cell, cells, "nodes.id", options) for cell in cells):
        return True
    # A mere name or label, beside columns that no node has, could head any table.
    fields = {column.field or column.rival_of for column in as_nodes}
    has_new_name_alone = fields == {"id"} and all(column.rank > 1 for column in as_nodes)
    return "id" in fields and fields != {"id", None} and not has_new_name_alone


def section_of(header: list[str], file: str, options: HeadingOptions) -> Verdict:
    """Return what a table holds, by the options, by its columns or, where they do not tell, by its name."""
    if {end.field for end in _ends(header, options)} != _ENDS:
        return Verdict("vpns" if _has_sites(header, options) else "nodes")
    name = _table_name(file).casefold()
    if any(_is_given_for(cell, header, "links.capacity", options) for cell in header):
        return Verdict("links")
    as_links = [column for column in meanings(header, "links", options.on_trial()) if not column.use]
    as_demands = [column for column in meanings(header, "demands", options.on_trial()) if not column.use]
    keys = {column.key for column in as_links}
    for key, section in SECTION_KEYS.items():
        if key in keys:
            return Verdict(section)
    is_named_links = bool(_SURELY_LINKS.search(name))
    if not is_named_links and any(_is_given_for(cell, header, "demands.bandwidth", options) for cell in header):
        return Verdict("demands")
    if not keys & _CAPACITIES and _SURELY_DEMANDS.search(name):
        return Verdict("demands")
    return Verdict("links") if is_named_links else _by_signs(as_links, as_demands, name)


def is_plain(layout: Sequence[Column]) -> bool:
    """Return whether a table has only fields, and no id of the trade, so that nothing in it raises a doubt."""
    trade_ids = (_ORDER_KEYS | _CIRCUIT_KEYS) - {"circuit"}  # Demands may be called circuits.
    return all(column.field and heading(column.heading).key not in trade_ids for column in layout)


def _by_signs(as_links: Sequence[Meaning], as_demands: Sequence[Meaning], name: str) -> Verdict:
    """Tell an inventory from an order book. A capacity makes links and a bandwidth demands, unless signs say not."""
    keys = {column.key for column in as_links}
    is_named_orders = bool(_RATHER_DEMANDS.search(name))
    lean = _signs(as_links, _SIGNS_OF_LINKS) - _signs(as_demands, _SIGNS_OF_DEMANDS) - is_named_orders
    has_sizes = any(column.field in ("bandwidth", "volume") for column in as_demands)
    if has_sizes and not keys & _CAPACITIES:
        if lean >= _CONVINCING:
            return Verdict("links")
        if all(column.period for column in as_demands if column.field in ("bandwidth", "volume")):
            return Verdict("demands", min(lean, 0) - 1)  # Links with no capacity may list their traffic so.
        is_named_inventory = bool(_RATHER_LINKS.search(name))
        is_open = lean > 0 or (lean == 0 and (is_named_inventory or bool(keys & _CIRCUIT_KEYS)))
        return Verdict("demands", lean + is_named_inventory if is_open else None)
    has_orders = (is_named_orders and has_sizes) or bool(keys & _ORDER_KEYS)
    if has_orders and lean <= -_CONVINCING:
        return Verdict("demands")
    is_open = lean <= -_CONVINCING or (has_orders and lean < 0)
    return Verdict("links", lean if is_open else None)


def _signs(columns: Sequence[Meaning], telling_keys: set[str]) -> int:
    """Return how many columns belong to just one section."""
    return sum(column.field not in _FIELDS_OF_EITHER or column.key in telling_keys for column in columns)


def _ends(cells: list[str], options: HeadingOptions) -> list[Meaning]:
    sections = ("links", "demands") if options.columns else ("links",)
    columns = [column for section in sections for column in meanings(cells, section, options.on_trial())]
    return [column for column in columns if column.field in _ENDS]


def _has_sites(cells: list[str], options: HeadingOptions) -> bool:
    """Return whether a row names a VPN and a site, and is no table of nodes that mentions a VPN."""
    by_field = {column.field: column for column in meanings(cells, "vpns", options.on_trial())}
    if "id" not in by_field or "node" not in by_field:
        return False
    if by_field["id"].key == "id" and not by_field["id"].is_given:
        return False
    keys = {heading(cell).key for cell in cells}
    is_like_nodes = "node" in keys or any(NAMES["nodes"].get(key, [""])[0] in ("lon", "lat") for key in keys)
    return "bandwidth" in by_field or not is_like_nodes


def _is_given_for(cell: str, header: list[str], wanted: str, options: HeadingOptions) -> bool:
    """Return whether ``--column`` gives a cell the field `wanted`, such as ``links.capacity``, under its own name."""
    spellings = {heading(wanted).key, "node" if wanted == "nodes.id" else wanted.partition(".")[2]}
    return any(heading(name).key in spellings and is_named(cell, named, header) for name, named in options.columns)


def _table_name(file: str) -> str:
    """Return the sheet of ``book.xlsx[sheet]``, or else the stem of a file's name."""
    if file.endswith("]"):
        return file.rpartition("[")[2]
    return PurePath(file).stem
