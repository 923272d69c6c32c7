"""What the readers of GNPy's files share: ROADMs, the fibres between them, and path requests.

Traffic is added and dropped only at ROADMs, so these are the nodes. The spans, amplifiers and splices from one ROADM to
the next are one link. GNPy gives a service its spectrum in both directions, so links are undirected.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from planner.formats.draft import Draft
from planner.formats.foreign.other_tools import some_of
from planner.formats.json_text import Document
from planner.problem.errors import quoted
from planner.problem.numbers import Number

UNIT = "Gbps"
_ELEMENT_PREFIX = re.compile(r"(roadm|trx)[ _]+(?=\S)", re.IGNORECASE)


class Section(NamedTuple):
    """The fibre from one ROADM to the next. Its length is in km."""

    line: int
    source: str
    target: str
    length: Number
    cables: tuple[str, ...]


class Request(NamedTuple):
    """A service. Its bandwidth is in Gbit/s, and its route passes `hops`, which are only a wish unless strict."""

    line: int
    id: str
    source: str
    target: str
    bandwidth: Number
    hops: Sequence[str]
    is_strict: bool
    attributes: Mapping[str, object]


def site_of(uid: str) -> str:
    """Return the site's name in that of a ROADM or a transceiver.

    >>> site_of("roadm Brest"), site_of("trx_Oslo"), site_of("Site_A")
    ('Brest', 'Oslo', 'Site_A')
    """
    prefix = _ELEMENT_PREFIX.match(uid)
    return uid[prefix.end() :] if prefix else uid


def entries_of(document: Document, members: Mapping[str, Any], name: str, draft: Draft) -> Iterator[tuple[int, Any]]:
    """Yield the line and the object of each entry of a list in JSON."""
    entries = members.get(name, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise draft.fatal(document.line_of(name), f"{name} is not a list of objects. Write it as GNPy does.")
    for position, entry in enumerate(entries):
        yield document.line_of(name, position), entry


def inside(value: object, *names: str) -> Any:
    """Return the value at the end of a path of members, or None if there is none."""
    for name in names:
        value = value.get(name) if isinstance(value, dict) else None
    return value


def add_links(sections: Iterable[Section], nodes: Sequence[str], draft: Draft, *, is_directed: bool = False) -> None:
    """Add a link for each section. Links are named and ordered by their ends, so both kinds of file give the same."""
    draft.sections.add("links")
    draft.source.unit = UNIT
    with draft.on_line(1):
        draft.set_link_model("directed" if is_directed else "undirected")
    rank = {node: position for position, node in enumerate(nodes)}
    if not is_directed:
        sections = [_reversed(one) if rank[one.target] < rank[one.source] else one for one in sections]
    counts: Counter[str] = Counter()
    for section in sorted(sections, key=lambda one: (rank[one.source], rank[one.target], one.length)):
        name = f"{section.source}-{section.target}"
        counts[name] += 1
        fields = {
            "id": name if counts[name] == 1 else f"{name} ({counts[name]})",
            "source": section.source,
            "target": section.target,
            "length": section.length,
            "attributes": {"Cable id": ";".join(dict.fromkeys(section.cables)) or None},
        }
        draft.add("links", fields, section.line)


def _reversed(section: Section) -> Section:
    return section._replace(source=section.target, target=section.source, cables=section.cables[::-1])


def note_unequal_lengths(lines: Sequence[int], draft: Draft) -> None:
    """Note the links, on these lines, whose two directions differ in length."""
    if lines:
        draft.note(min(lines), f"{len(lines):,} of the links differ in length by direction, and have the longer one.")


def add_requests(requests: Sequence[Request], disjoint_groups: Iterable[Sequence[str]], draft: Draft) -> None:
    """Add a demand for each request. No two requests of one group may share a link."""
    draft.sections.add("demands")
    draft.source.unit = UNIT
    disjoint_from: dict[str, dict[str, None]] = defaultdict(dict)
    for group in disjoint_groups:
        for position, first in enumerate(group):
            disjoint_from[first].update(dict.fromkeys(group[position + 1 :]))
    wishes = []
    for request in requests:
        via = [hop for hop in request.hops if hop not in (request.source, request.target)]
        attributes = dict(request.attributes)
        if via and not request.is_strict:
            wishes.append(request)
            attributes["loose path"] = ";".join(via)
        fields = {
            "id": request.id,
            "source": request.source,
            "target": request.target,
            "bandwidth": request.bandwidth,
            "via": via if request.is_strict else (),
            "disjoint_from": list(disjoint_from[request.id]),
            "attributes": attributes,
        }
        _require_roadms(request, via, draft)
        draft.add("demands", fields, request.line)
    if wishes:
        names = some_of(request.id for request in wishes)
        draft.note(wishes[0].line, f"a loose path is only a wish, and is not kept to: {names}. A strict one is.")


def _require_roadms(request: Request, via: Sequence[str], draft: Draft) -> None:
    """Refuse a strict hop that is no node, such as an amplifier, unless the network is still to be read."""
    if not request.is_strict or not via or not draft.records["nodes"]:
        return
    nodes = {node.id for node in draft.records["nodes"]}
    for hop in via:
        if hop not in nodes:
            message = f"service {quoted(request.id)} must pass {quoted(hop)}, which is no ROADM. Name only ROADMs."
            draft.fault(request.line, message)
