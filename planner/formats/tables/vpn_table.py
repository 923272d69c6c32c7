"""VPNs from a table that has a row for each site."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from planner.formats.draft import Draft
from planner.problem.errors import InputError, quoted
from planner.problem.headings import key_of
from planner.problem.numbers import exactly
from planner.problem.phrases import counted
from planner.problem.quantities import yes_or_no
from planner.problem.spellings import normal_form

_SITE_FIELDS = ("node", "bandwidth", "attributes")
_HUB_ROLES = ("hub", "root", "hubsite")
_SPOKE_ROLES = ("spoke", "leaf", "spokesite")


class SiteRow(NamedTuple):
    """One row: its line, the fields that it gives, and its cell under the heading of roles."""

    line: int
    fields: dict[str, Any]
    role: str


def add_vpns(rows: Sequence[SiteRow], draft: Draft) -> None:
    """Add a VPN for each name in the rows. One with no model and no hub is a hose."""
    by_vpn: dict[str, list[SiteRow]] = {}
    for row in rows:
        by_vpn.setdefault(normal_form(row.fields["id"]), []).append(row)
    if _marks_hubs(rows, by_vpn):
        for row in rows:
            if yes_or_no(row.fields.pop("hub", None)):
                row.fields["hub"] = row.fields["node"]
    hoses = []
    merged: list[SiteRow] = []
    for own_rows in by_vpn.values():
        first = own_rows[0]
        fields = _common_fields(own_rows, draft)
        with draft.on_line(first.line):
            fields |= _hub_by_roles(own_rows, fields)
        if "model" not in fields and "hub" not in fields:
            hoses.append(first)
        fields.setdefault("model", "hub" if "hub" in fields else "hose")
        fields["attributes"] = _common_attributes(own_rows)
        fields["sites"] = _sites(own_rows, fields["attributes"], merged)
        draft.add("vpns", fields, first.line)
    _note_assumptions(hoses, merged, draft)


def _note_assumptions(hoses: Sequence[SiteRow], merged: Sequence[SiteRow], draft: Draft) -> None:
    if hoses:
        draft.note(
            hoses[0].line,
            f"no model is given for {counted(len(hoses), 'VPN')}, such as {quoted(hoses[0].fields['id'])}, so the "
            "model is hose. A column 'model' may say mesh, hub or hose.",
        )
    if merged:
        fields = merged[0].fields
        draft.note(
            merged[0].line,
            f"VPN {quoted(fields['id'])} has a site at {quoted(fields['node'])} already. Sites of one VPN at one node "
            f"become one, with the sum of their bandwidths ({counted(len(merged), 'row')} in all).",
        )


def _marks_hubs(rows: Sequence[SiteRow], by_vpn: Mapping[str, list[SiteRow]]) -> bool:
    """Return whether the column of hubs says yes or no of each site, rather than naming a node."""
    cells = {row.fields["hub"] for row in rows if "hub" in row.fields}
    if any(yes_or_no(cell) is None for cell in cells):
        return False
    # A node may be called 1 or N, too. But its name would not change within a VPN.
    if any(len({row.fields.get("hub") for row in own} - {None}) > 1 for own in by_vpn.values()):
        return True
    is_name = any(all(yes_or_no(row.fields.get("hub")) for row in own) for own in by_vpn.values())
    needs_name = any(row.fields.get("model") == "hub" for row in rows) and not any(map(yes_or_no, cells))
    return not is_name and not needs_name and cells.isdisjoint(row.fields["node"] for row in rows)


def _common_fields(rows: Sequence[SiteRow], draft: Draft) -> dict[str, Any]:
    """Return the fields of a whole VPN. Each may stand in one of its rows or in all, but rows may not disagree."""
    fields = {"id": rows[0].fields["id"]}
    for row in rows:
        for field, value in row.fields.items():
            if field not in ("id", *_SITE_FIELDS) and fields.setdefault(field, value) != value:
                draft.fault(
                    row.line,
                    f"VPN {quoted(fields['id'])} has the {field} {quoted(value)} here, but {quoted(fields[field])} "
                    "above. A VPN has one for all its sites.",
                )
    return fields


def _hub_by_roles(rows: Sequence[SiteRow], fields: Mapping[str, Any]) -> dict[str, str]:
    """Return the hub and the model that the sites' roles give, unless the VPN is said to have no hub."""
    if fields.get("model", "hub") != "hub":
        return {}
    hubs = [row.fields["node"] for row in rows if key_of(row.role) in _HUB_ROLES]
    hubs = list(dict.fromkeys([*hubs, fields["hub"]] if "hub" in fields else hubs))
    if len(hubs) > 1:
        raise InputError(
            f"VPN {quoted(fields['id'])} has hubs at {quoted(hubs[0])} and {quoted(hubs[1])}. Keep one, or make a VPN "
            "for each."
        )
    if hubs:
        return {"hub": hubs[0]}
    return {"model": "hub"} if any(key_of(row.role) in _SPOKE_ROLES for row in rows) else {}


def _common_attributes(rows: Sequence[SiteRow]) -> dict[str, str]:
    """Return the user's own cells that are the same in all rows. They are the VPN's, and the others its sites'."""
    first, *others = (row.fields.get("attributes", {}) for row in rows)
    return {heading: text for heading, text in first.items() if all(other.get(heading) == text for other in others)}


def _sites(rows: Sequence[SiteRow], common: Mapping[str, str], merged: list[SiteRow]) -> list[dict[str, Any]]:
    """Return the fields of each site. A row at the node of an earlier one is added to that, and listed in `merged`."""
    sites: dict[str, dict[str, Any]] = {}
    for row in rows:
        own = {heading: text for heading, text in row.fields.get("attributes", {}).items() if heading not in common}
        site = {"node": row.fields["node"], "bandwidth": row.fields.get("bandwidth"), "attributes": own}
        earlier = sites.setdefault(normal_form(site["node"]), site)
        if earlier is not site:
            merged.append(row)
            _merge(earlier, site)
    return list(sites.values())


def _merge(site: dict[str, Any], other: Mapping[str, Any]) -> None:
    if site["bandwidth"] is None or other["bandwidth"] is None:
        site["bandwidth"] = None  # The VPN will ask for the one that is missing.
    else:
        with exactly():
            site["bandwidth"] += other["bandwidth"]
    for heading, text in other["attributes"].items():
        if site["attributes"].setdefault(heading, text) != text:
            site["attributes"][heading] += f"; {text}"
