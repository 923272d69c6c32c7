"""The elements of a Net2Plan file, in one form for all versions of the format.

Version 1 has one layer, refers to elements by their positions, and has names of its own. Versions 2 and 3 number the
links and demands of each layer by themselves. From version 4 on, an id is unique in the file.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from planner.formats.foreign.trees import Element
from planner.problem.numbers import to_number

_SPEED_IN_VERSION_1 = "200000"  # km/s
_NAMES_IN_VERSION_1 = {
    "linkCapacityInErlangs": "capacity",
    "linkLengthInKm": "lengthInKm",
    "offeredTrafficInErlangs": "offeredTraffic",
}
_OWN_IN_VERSION_1 = {"name", "xCoord", "yCoord", "originNodeId", "destinationNodeId", "ingressNodeId", "egressNodeId"}

Key = tuple[str, str]  # a layer's id, and that of a link or a demand


class Route(NamedTuple):
    """A demand's route. `occupation` is what a unit of its traffic takes of a link, or None if it carries none."""

    line: int
    links: list[str]
    occupation: Fraction | None


def is_design(root: Element) -> bool:
    """Return whether a ``<network>`` is Net2Plan's. SNDlib's has the same tag."""
    return any(child.tag in ("layer", "physicalTopology", "demandSet") for child in root.children)


def upgraded(root: Element) -> Element:
    """Return a design of version 1 with the elements of later versions, and any other as it is."""
    if any(root.all("layer")):
        return root
    links = _numbered("link", root.all("physicalTopology", "link"), propagationSpeedInKmPerSecond=_SPEED_IN_VERSION_1)
    demands = _numbered("demand", root.all("demandSet", "demandEntry"))
    routes = list(root.all("routingInfo", "route"))
    layer = Element("layer", root.line, attributes={"id": "0"}, children=[*links, *demands, *routes])
    groups = _numbered("srg", root.all("srgInfo", "srg"))
    for group in groups:
        for members, tag in (("nodes", "nodeEntry"), ("links", "linkEntry")):
            ids = " ".join(entry.get("id") for entry in group.all(tag))
            group.attributes = {**(group.attributes or {}), members: ids}
    nodes = _numbered("node", root.all("physicalTopology", "node"))
    return Element(root.tag, root.line, attributes=root.attributes, children=[*nodes, layer, *groups])


def _numbered(tag: str, elements: Iterator[Element], **more: str) -> list[Element]:
    """Return the elements with their positions as ids, and with the user's attributes as children."""
    result = []
    for position, element in enumerate(elements):
        own = {"id": str(position), **more}
        children = list(element.children)
        for name, value in (element.attributes or {}).items():
            if name in _NAMES_IN_VERSION_1 or name in _OWN_IN_VERSION_1:
                own[_NAMES_IN_VERSION_1.get(name, name)] = value
            else:
                children.append(Element("attribute", element.line, attributes={"key": name, "value": value}))
        result.append(Element(tag, element.line, attributes=own, children=children))
    return result


def routes_of(layer: Element) -> dict[str, list[Route]]:
    """Return the routes and the multicast trees of a layer, by their demands' ids."""
    routes = defaultdict(list)
    for route in (*layer.all("route"), *layer.all("sourceRouting", "route"), *layer.all("multicastTree")):
        links = _first(route, "currentPath", "seqLinks", "currentSetLinks").split()
        routes[route.get("demandId")].append(Route(route.line, links, _occupation(route)))
    return routes


def _first(element: Element, *names: str) -> str:
    """Return the first of these attributes that the element has."""
    return next(filter(None, map(element.get, names)), "")


def _occupation(route: Element) -> Fraction | None:
    carried = _first(route, "currentCarriedTrafficIfNotFailing", "carriedTrafficIfNotFailing", "carriedTraffic")
    occupied = _first(
        route, "currentLinksAndResourcesOccupationIfNotFailing", "occupiedLinkCapacityIfNotFailing", "occupiedCapacity"
    )
    traffic = Fraction(to_number(carried or 0, "a route's traffic"))
    taken = max((Fraction(to_number(word, "a route's occupation")) for word in occupied.split()), default=-1)
    if traffic <= 0:
        return None
    return Fraction(1) if taken < 0 else taken / traffic  # A negative occupation stands for the traffic itself.


def risk_groups(root: Element, names: Sequence[str]) -> dict[Key, set[str]]:
    """Return the names of the risk groups whose failure cuts each link. `names` has one for each group.

    A group cuts its links and those at its nodes. It also cuts a link that is a demand of a lower layer, if it cuts all
    routes of that demand.
    """
    of_node = defaultdict(set)
    of_link = defaultdict(set)  # where "" stands for any layer
    for group, name in zip(root.all("srg"), names, strict=True):
        for node in (*group.get("nodes").split(), *(member.get("id") for member in group.all("node"))):
            of_node[node].add(name)
        for link_id in group.get("links").split():
            of_link["", link_id].add(name)
        for member in group.all("link"):
            of_link[member.get("layerId"), _first(member, "linkId", "id")].add(name)
    risks = {}
    for layer in root.all("layer"):
        for link in layer.all("link"):
            key = layer.get("id"), link.get("id")
            at_ends = of_node[link.get("originNodeId")] | of_node[link.get("destinationNodeId")]
            risks[key] = of_link[key] | of_link["", link.get("id")] | at_ends
    carriers = list(_carriers(root))
    for _ in root.all("layer"):  # Each round passes the risks up by one layer or more.
        for upper, routes in carriers:
            cutting = [set().union(*(risks.get(link, ()) for link in route)) for route in routes]
            risks[upper] = risks.get(upper, set()) | set.intersection(*cutting)
    return risks


def _carriers(root: Element) -> Iterator[tuple[Key, list[list[Key]]]]:
    """Yield each link that is a routed demand of a lower layer, with the links of that demand's routes."""
    layers = list(root.all("layer"))
    routes = {layer.get("id"): routes_of(layer) for layer in layers}
    layer_of = {child.get("id"): layer.get("id") for layer in layers for child in layer.children}
    for coupling in (*root.all("layerCoupling"), *root.all("layerCouplingDemand")):
        link, demand = coupling.get("upperLayerLinkId"), coupling.get("lowerLayerDemandId")
        upper = coupling.get("upperLayerId") or layer_of.get(link, "")
        lower = coupling.get("lowerLayerId") or layer_of.get(demand, "")
        if found := routes.get(lower, {}).get(demand):
            yield (upper, link), [[(lower, step) for step in route.links] for route in found]
