"""A plan as GraphML: the network, with the capacity and the load of each link, and the user's own columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from xml.sax.saxutils import escape, quoteattr

from planner.formats.plan_scope import require_known_names, require_static
from planner.formats.plan_tables.own_cells import attribute_names
from planner.problem.conditions import down_links
from planner.problem.errors import InputError, quoted
from planner.problem.instance import Instance
from planner.problem.loads import Usage, plan_usage
from planner.problem.numbers import plain
from planner.problem.plan import Plan
from planner.problem.records import Link, Node
from planner.problem.upgrades import upgraded

_NUMBER_KEYS = {"node": ("lon", "lat"), "edge": ("capacity", "load", "utilization")}
_WORST = ("worst_failure", "worst_period")
_TAKEN = {"node": ("id", *_NUMBER_KEYS["node"]), "edge": ("id", "key", "down", *_WORST, *_NUMBER_KEYS["edge"])}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write(instance: Instance, plan: Plan) -> bytes:
    """Return a graph with an edge for each link, or for each direction of a duplex one.

    Capacities include the plan's additions. The graph has any `headroom`, and an edge out of service is `down`. With
    failures or periods, the load is that of the edge's `worst_failure` and `worst_period`.
    """
    require_static(plan, "GraphML")
    require_known_names(instance, plan)
    for name in [*(node.id for node in instance.nodes), *(link.id for link in instance.links)]:
        if _NOT_IN_XML.search(name):
            raise InputError(f"GraphML cannot hold the name {quoted(name)}. Write JSON, CSV or Excel.")

    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">']
    for owner, keys in _NUMBER_KEYS.items():
        lines += [_key(key, owner, "double") for key in keys]
    if plan.headroom is not None:
        lines.append(_key("headroom", "graph", "double"))
    if plan.down:
        lines.append(_key("down", "edge", "boolean"))
    terms = _terms(plan)
    lines += [_key(name, "graph", "string") for name in terms]
    built = upgraded(instance, plan)
    arcs = _worst_loads(built, plan) if plan.follows_igp else plan_usage(built, plan)
    if any(arc.failure or arc.period for arc in arcs):
        lines += [_key(name, "edge", "string") for name in _WORST]
    node_keys = _own_keys("node", instance.nodes)
    edge_keys = _own_keys("edge", instance.links)
    lines += [*_own_declarations("node", node_keys), *_own_declarations("edge", edge_keys)]
    edge_default = "undirected" if instance.link_model == "undirected" else "directed"
    lines.append(f'<graph edgedefault="{edge_default}">{_data(headroom=plan.headroom, **terms)}')
    for node in instance.nodes:
        data = _data(lon=node.lon, lat=node.lat) + _own_data(node, node_keys)
        lines.append(f"<node id={quoteattr(node.id)}>{data}</node>")
    lines += _edges(built, plan, arcs, edge_keys)
    return "\n".join([*lines, "</graph>", "</graphml>", ""]).encode()


def _worst_loads(instance: Instance, plan: Plan) -> list[Usage]:
    """Return the highest load over the periods that a plan under IGP routing states for each link or direction."""
    if instance.links and not plan.loads:
        raise InputError("GraphML holds a plan's loads, and this plan states none. Write JSON, CSV or Excel.")
    links = {link.id: link for link in instance.links}
    worst: dict[tuple[str, str], Usage] = {}
    for entry in plan.loads:
        side = entry.link, entry.source
        if side not in worst or entry.load > worst[side].load:
            worst[side] = Usage(links[entry.link], entry.source, entry.target, entry.load, entry.failure, entry.period)
    return list(worst.values())


def _terms(plan: Plan) -> dict[str, object]:
    """Return the options about failures under which the loads hold, as far as they were given."""
    terms = {
        "protect": plan.protect,
        "shared": plan.shared and "true",
        "survive": ",".join(plan.survive),
        "restore_priority": plan.restore_priority,
    }
    return {name: value for name, value in terms.items() if value}


def _edges(instance: Instance, plan: Plan, arcs: Sequence[Usage], own_keys: Mapping[str, str]) -> Iterator[str]:
    """Yield the edges. The way back of a duplex link has the link's id, and as many apostrophes as make it unique."""
    down = down_links(instance, plan.down)
    taken = {link.id for link in instance.links}
    for arc in arcs:
        name = arc.link.id
        while arc.source != arc.link.source and name in taken:
            name += "'"
        taken.add(name)
        utilization = arc.utilization if arc.capacity else None
        data = _data(capacity=plain(arc.capacity), load=plain(arc.load), utilization=utilization)
        data += _data(
            worst_failure=arc.failure and _printable(arc.failure), worst_period=arc.period and _printable(arc.period)
        )
        if arc.link.id in down:
            data += _data(down="true")
        data += _own_data(arc.link, own_keys)
        yield f"<edge id={quoteattr(name)} source={quoteattr(arc.source)} target={quoteattr(arc.target)}>{data}</edge>"


def _own_keys(owner: str, records: Sequence[Node | Link]) -> dict[str, str]:
    """Return the id of a key for each of the user's headings."""
    return {name: f"{owner}{number}" for number, name in enumerate(attribute_names(records))}


def _own_declarations(owner: str, keys: Mapping[str, str]) -> Iterator[str]:
    """Yield a key for each of the user's headings. One that the plan uses too gets "(input)" after it."""
    for heading, key in keys.items():
        name = heading
        while name in _TAKEN[owner] or (name != heading and name in keys):
            name += " (input)"
        yield f'<key id="{key}" for="{owner}" attr.name={quoteattr(_printable(name))} attr.type="string"/>'


def _own_data(record: Node | Link, keys: Mapping[str, str]) -> str:
    return _data(**{keys[heading]: _printable(text) for heading, text in record.attributes.items()})


def _printable(text: str) -> str:
    return _NOT_IN_XML.sub(" ", text)


def _key(name: str, owner: str, kind: str) -> str:
    return f'<key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>'


def _data(**values: object) -> str:
    given = {key: value for key, value in values.items() if value is not None}
    return "".join(f'<data key="{key}">{escape(str(value))}</data>' for key, value in given.items())
