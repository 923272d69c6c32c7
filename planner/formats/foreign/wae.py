"""Cisco WAE's plan files in text. Each circuit is a duplex link. Rates are in Mbit/s, and delays in ms."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal

from planner.formats.draft import Draft
from planner.formats.foreign import wae_traffic
from planner.formats.foreign.other_tools import distinct_names, some_of
from planner.formats.foreign.wae_tables import Row, Tables
from planner.formats.foreign.wae_traffic import End
from planner.problem.errors import raise_faults
from planner.problem.numbers import Number, exactly, to_amount

_UNIT = "Mbps"


def read(text: str, draft: Draft) -> None:
    """Add a plan's nodes, circuits, demands and LSPs to the draft."""
    draft.source.taken_for = "a plan of Cisco WAE"
    tables = Tables(text, draft)
    draft.source.unit = _UNIT
    for row in tables.rows("Network"):
        title = row.get("Value")
        if row.get("Property") == "Title" and title:
            draft.settings.setdefault("name", title)
    risks = _Risks(tables, draft)
    down = _add_nodes(tables, risks, draft)
    links = _add_circuits(tables, risks, down, draft) if tables.has("Circuits") else {}
    wae_traffic.add(tables, links, draft)
    raise_faults(draft.faults)  # A faulty row is not read to its end, so its columns would seem unused.
    tables.note_unused()


def _end(row: Row, side: str = "", kind: str = "Interface") -> End:
    return row.get(f"Node{side}") or "", row.get(f"{kind}{side}") or ""


def _amounts(rows: Iterable[Row], heading: str) -> list[Number]:
    """Return the numbers that these rows have under a heading."""
    return [to_amount(cell, heading) for row in rows if (cell := row.get(heading))]


class _Risks:
    """The active SRLGs of each node and each interface, and those that have failed."""

    def __init__(self, tables: Tables, draft: Draft) -> None:
        self.failed = set()
        inactive = set()
        for row in tables.rows("SRLGs"):
            with draft.on_line(row.line):
                if row.flag("Failed"):
                    self.failed.add(row.need("Name"))
                if not row.flag("Active", default=True):
                    inactive.add(row.need("Name"))
        self.failed -= inactive
        self.of: dict[str | End, list[str]] = defaultdict(list)
        members: list[tuple[Row, str | End]] = [(row, row.get("Node") or "") for row in tables.rows("SRLGNodes")]
        members += [(row, _end(row, side)) for row in tables.rows("SRLGCircuits") for side in "AB"]
        for row, member in members:
            with draft.on_line(row.line):
                if row.need("SRLG") not in inactive:
                    self.of[member].append(row.need("SRLG"))
        if inactive:
            draft.note(tables.rows("SRLGs")[0].line, f"inactive SRLGs are left out: {some_of(sorted(inactive))}.")


def _add_nodes(tables: Tables, risks: _Risks, draft: Draft) -> set[str]:
    """Add the nodes, and return those that are out of service. A node with no place has that of its site."""
    sites = {row.get("Name"): row for row in tables.rows("Sites")}
    down = set()
    for row in tables.rows("Nodes"):
        draft.sections.add("nodes")
        with draft.on_line(row.line):
            name = row.need("Name")
            site = sites.get(row.get("Site"), row)
            if not row.is_up() or not site.is_up() or not risks.failed.isdisjoint(risks.of[name]):
                down.add(name)
            place = row if row.get("Longitude") else site
            fields = {"id": name, "lon": place.get("Longitude"), "lat": place.get("Latitude")}
            attributes = row.attributes("Site", "Function", "Description", "Tags")
            draft.add("nodes", {**fields, "attributes": attributes}, row.line)
    return down


def _add_circuits(tables: Tables, risks: _Risks, down: set[str], draft: Draft) -> dict[End, str]:
    """Add the circuits that are in service, and return the id of each by its two interfaces."""
    draft.sections.add("links")
    circuits = tables.rows("Circuits")
    with draft.on_line(circuits[0].line):
        draft.set_link_model("duplex")
    interfaces = {_end(row): row for row in tables.rows("Interfaces")}
    bundles = _bundles(tables, draft)
    only_lsps = tables.has("LSPs") and not tables.has("Demands") and not draft.follows_igp
    names = distinct_names([row.get("Name") or "" for row in circuits], [":".join(_end(row, "A")) for row in circuits])
    links: dict[End, str] = {}
    remarks: dict[str, dict[str, int]] = defaultdict(dict)  # by remark: the circuits that it is about, with their lines
    for row, name in zip(circuits, names, strict=True):
        with draft.on_line(row.line):
            ends = _end(row, "A"), _end(row, "B")
            nodes = row.need("NodeA"), row.need("NodeB")
            srlgs = dict.fromkeys(group for member in (*ends, *nodes) for group in risks.of[member])
            if not row.is_up() or not down.isdisjoint(nodes) or not risks.failed.isdisjoint(srlgs):
                remarks["are inactive or have failed, or their nodes have, and are left out"][name] = row.line
                continue
            sides = [interfaces[end] for end in ends if end in interfaces]
            capacity = _capacity(row, sides, bundles.get(ends[0]), only_lsps)
            if capacity is None:
                remarks["have no capacity, which --capacity gives them in Mbit/s"][name] = row.line
            if _is_asymmetric(sides):
                remarks["differ by direction, and have the larger delay and all affinities"][name] = row.line
            fields = {"id": name, "source": nodes[0], "target": nodes[1], "capacity": capacity, "srlgs": list(srlgs)}
            draft.add("links", fields | _circuit_fields(row, sides), row.line)
            links |= dict.fromkeys(ends, name)
    for remark, lines in remarks.items():
        draft.note(min(lines.values()), f"{len(lines):,} of the circuits {remark}: {some_of(lines)}.")
    if only_lsps and any(row.get("ResvBW") or row.get("ResvBWPercent") for row in interfaces.values()):
        draft.note(circuits[0].line, "the plan has only LSPs, so a circuit's capacity is what may be reserved on it.")
    return links


def _capacity(circuit: Row, sides: Sequence[Row], bundle: Number | None, only_lsps: bool) -> Number | None:
    """Return the least capacity that the circuit, its interfaces or its ports state, or None if none does."""
    stated = _amounts([circuit, *sides], "Capacity")
    if bundle is not None:
        stated.append(bundle)
    if only_lsps and stated:
        with exactly():
            stated += [Decimal(min(stated) * share) / 100 for share in _amounts(sides, "ResvBWPercent")]
    if only_lsps:
        stated += _amounts(sides, "ResvBW")
    return min(stated, default=None)


def _bundles(tables: Tables, draft: Draft) -> Mapping[End, Number]:
    """Return the capacity of the port circuits in service under each interface, if all of them state one."""
    ports = {_end(row, kind="Port"): row for row in tables.rows("Ports")}
    totals: dict[End, Number] = defaultdict(int)
    unknown = set()
    for row in tables.rows("PortCircuits"):
        with draft.on_line(row.line), exactly():
            ends = [ports[end] for side in "AB" if (end := _end(row, side, "Port")) in ports]
            capacities = _amounts([row, *ends], "Capacity")
            is_up = all(part.is_up() for part in (row, *ends))
            for interface in map(_end, ends):
                totals[interface] += min(capacities, default=0) if is_up else 0
                if is_up and not capacities:
                    unknown.add(interface)
    return {interface: total for interface, total in totals.items() if interface not in unknown}


def _is_asymmetric(sides: Sequence[Row]) -> bool:
    delays = set(_amounts(sides, "Delay"))
    affinities = {frozenset(side.names("Affinities")) for side in sides}
    return max(len(delays), len(affinities)) > 1


def _circuit_fields(circuit: Row, sides: Sequence[Row]) -> dict[str, object]:
    metrics = _amounts(sides, "IGPMetric")  # that of side A first; one that is alone serves both directions
    return {
        "delay": circuit.get("Delay") or max(_amounts(sides, "Delay"), default=None),
        "length": circuit.get("Distance"),
        "metric": metrics[0] if metrics else None,
        "reverse_metric": metrics[1] if len(set(metrics)) > 1 else None,
        "groups": list(dict.fromkeys(name for side in sides for name in side.names("Affinities"))),
        "attributes": circuit.attributes("InterfaceA", "InterfaceB", "Tags"),
    }
