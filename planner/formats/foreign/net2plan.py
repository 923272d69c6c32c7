"""Net2Plan's ``.n2p``, in versions 1 to 6: the nodes, and the one-way links and the demands of one layer."""

import re
import shlex
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, Decimal
from fractions import Fraction

from planner.formats.draft import Draft
from planner.formats.foreign import net2plan_design
from planner.formats.foreign.net2plan_design import Route
from planner.formats.foreign.other_tools import distinct_names, some_of, take_as_directed
from planner.formats.foreign.trees import Element
from planner.problem.errors import InputError, quoted
from planner.problem.numbers import Number, plain, to_amount, to_decimal
from planner.problem.units import conversion

_LATEST_VERSION = 6
# No limit is written as a number that is not positive, or as the largest double.
_UNLIMITED = re.compile(r"-.*|[0.]*(E.*)?|1\.797\d*E308|Infinity", re.IGNORECASE)
_METRIC_KEYS = ("ospf-linkWeight", "linkWeight")
_MOST_LONGITUDE = 180
_MOST_LATITUDE = 90
_LARGEST_DENOMINATOR = 10**7  # of a route's occupation, which drops the noise of binary numbers


def has_only_demands(text: str) -> bool:
    """Return whether an XML text is a traffic matrix of Net2Plan, which is read after its network."""
    return "ingressNodeId" in text and not re.search(r"<link\s", text)


def read(root: Element, draft: Draft) -> None:
    """Add the nodes and one layer of a design to the draft."""
    version = root.get("version") or "1"
    if not version.isdecimal() or int(version) > _LATEST_VERSION:
        message = f"this is version {quoted(version)} of Net2Plan's format. Save it in one up to {_LATEST_VERSION}."
        raise draft.fatal(root.line, message)
    root = net2plan_design.upgraded(root)
    layer = _chosen_layer(list(root.all("layer")), draft)
    draft.source.taken_for = "a design of Net2Plan"
    draft.source.details = f"from layer {quoted(layer.get('name'))}" if layer.get("name") else ""
    names = _add_nodes(list(root.all("node")), draft)
    draft.source.unit = layer.get("linkCapacityUnitsName").strip() or None
    with draft.on_line(layer.line, fatal=True):
        routes = net2plan_design.routes_of(layer)
        if any(layer.all("link")):
            _add_links(root, layer, names, draft)
        else:
            draft.source.is_matrix = True
    _add_demands(layer, names, routes, draft)
    if routes or any(layer.all("hopByHopRouting", "forwardingRule")):
        message = "the design's own routes, backups and forwarding rules are not used. Each demand gets one route."
        draft.note(layer.line, message)
    for resource in root.all("resource"):
        draft.note(resource.line, "the nodes' resources are not used.")
        break


def _names(elements: Sequence[Element]) -> list[str]:
    return distinct_names([one.get("name").strip() for one in elements], [one.get("id") for one in elements])


def _chosen_layer(layers: Sequence[Element], draft: Draft) -> Element:
    """Return the layer that ``--layer`` names, or else the only one, or else the file's default."""
    by_name = dict(zip(_names(layers), layers, strict=True))
    options = " or ".join(f"--layer {shlex.quote(name)}" for name in by_name)
    wanted = draft.selection.layer
    is_traffic_matrix = len(layers) == 1 and not any(layers[0].all("link"))
    if wanted is not None and not is_traffic_matrix:
        draft.used_options.add("layer")
        by_id = {layer.get("id"): layer for layer in layers}
        by_fold = {name.casefold(): layer for name, layer in by_name.items()}
        found = by_name.get(wanted) or by_fold.get(wanted.casefold()) or by_id.get(wanted)
        if found is None:
            raise draft.fatal(layers[0].line, f"there is no layer {quoted(wanted)}. Give {options}.")
        return found
    if len(layers) == 1:
        return layers[0]
    for name, layer in by_name.items():
        if layer.get("isDefaultLayer") == "true":
            draft.note(layer.line, f"only the default layer {quoted(name)} is read. Choose with {options}.")
            return layer
    raise draft.fatal(layers[0].line, f"the design has {len(layers)} layers, and no default. Give {options}.")


def _attributes(element: Element) -> dict[str, str]:
    """Return what the user has attached to an element."""
    own = {name: element.get(name) for name in ("description", "siteName", "qosType")}
    own["tags"] = ";".join(tag.get("value") for tag in element.all("tag"))
    own |= {attribute.get("key"): attribute.get("value") for attribute in element.all("attribute")}
    return {name: text for name, text in own.items() if text}


def _add_nodes(nodes: Sequence[Element], draft: Draft) -> dict[str, str]:
    """Add the nodes, and return their names by their ids. A file with none refers to those read so far, by position."""
    if not nodes:
        return {str(position): node.id for position, node in enumerate(draft.records["nodes"])}
    draft.sections.add("nodes")
    is_map = all(map(_is_on_the_globe, nodes))
    if not is_map:
        draft.note(nodes[0].line, "the nodes' coordinates are no longitudes and latitudes, and are not used.")
    names: dict[str, str] = {}
    for node, name in zip(nodes, _names(nodes), strict=True):
        if node.get("id") in names:
            draft.fault(node.line, f"node id {quoted(node.get('id'))} is used twice. Give each its own id.")
        names[node.get("id")] = name
        place = {"lon": node.get("xCoord"), "lat": node.get("yCoord")} if is_map else {}
        draft.add("nodes", {"id": name, **place, "attributes": _attributes(node)}, node.line)
    return names


def _is_on_the_globe(node: Element) -> bool:
    try:
        return abs(float(node.get("xCoord"))) <= _MOST_LONGITUDE and abs(float(node.get("yCoord"))) <= _MOST_LATITUDE
    except ValueError:
        return False


def _node(node_id: str, names: Mapping[str, str]) -> str:
    if node_id not in names:
        raise InputError(f"no node has the id {quoted(node_id)}. Correct it, or pass the network's file too.")
    return names[node_id]


def _add_links(root: Element, layer: Element, names: Mapping[str, str], draft: Draft) -> None:
    draft.sections.add("links")
    if root.get("name").strip():
        draft.settings.setdefault("name", root.get("name"))
    take_as_directed(layer.line, draft)
    groups = list(root.all("srg"))
    labels = [group.get("name").strip() or f"SRG {group.get('id')}" for group in groups]
    risks = net2plan_design.risk_groups(root, distinct_names(labels, [group.get("id") for group in groups]))
    if dynamic := [group for group in groups if group.get("isDynamic") == "true"]:
        draft.note(dynamic[0].line, "dynamic risk groups are worked out by Net2Plan's own code, and are not used.")
    failed_nodes = {node.get("id") for node in root.all("node") if node.get("isUp") == "false"}
    links = list(layer.all("link"))
    failed = {}
    for link, name in zip(links, _names(links), strict=True):
        ends = link.get("originNodeId"), link.get("destinationNodeId")
        if link.get("isUp") == "false" or not failed_nodes.isdisjoint(ends):
            failed[name] = link.line
            continue
        with draft.on_line(link.line):
            fields = {"id": name, "source": _node(ends[0], names), "target": _node(ends[1], names)}
            srlgs = sorted(risks[layer.get("id"), link.get("id")])
            draft.add("links", {**fields, **_link_fields(link), "srlgs": srlgs}, link.line)
    if failed:
        draft.note(min(failed.values()), f"these links or their nodes are down, and are left out: {some_of(failed)}.")


def _link_fields(link: Element) -> dict[str, object]:
    attributes = _attributes(link)
    metrics = [attributes.pop(key) for key in _METRIC_KEYS if key in attributes]
    length = to_amount(link.get("lengthInKm") or 0, "lengthInKm")
    return {
        "capacity": link.get("capacity"),
        "length": length,
        "delay": _delay(length, link.get("propagationSpeedInKmPerSecond")),
        "metric": metrics[0] if metrics else None,
        "attributes": attributes,
    }


def _delay(length: Number, speed: str) -> Decimal:
    """Return the propagation delay in ms, to the nearest ns."""
    if _UNLIMITED.fullmatch(speed):
        return Decimal(0)
    seconds = Fraction(length) / Fraction(to_amount(speed, "propagationSpeedInKmPerSecond"))
    return Decimal(round(seconds * 10**9)).scaleb(-6)


def _add_demands(layer: Element, names: Mapping[str, str], routes: Mapping[str, list[Route]], draft: Draft) -> None:
    demands = [child for child in layer.children if child.tag in ("demand", "multicastDemand")]
    if not demands:
        return
    draft.sections.add("demands")
    occupations = {demand: _occupation(own) for demand, own in routes.items()}
    usual = _usual_occupation(layer, set(occupations.values()), draft)
    scaled = []
    for demand, name in zip(demands, _names(demands), strict=True):
        with draft.on_line(demand.line):
            occupation = occupations.get(demand.get("id")) or usual
            if occupation is None:
                raise InputError(
                    "the layer counts traffic and capacity in different units, and no route says what this demand "
                    "takes of a link. Route it in Net2Plan, or give another --layer."
                )
            draft.add("demands", {"id": name, **_demand_fields(demand, occupation, names)}, demand.line)
            if occupation != 1:
                scaled.append(demand.line)
    if scaled:
        message = "traffic is not in the unit of capacity, so a demand's bandwidth is what its traffic takes of a link."
        draft.note(scaled[0], message)
    if protected := [demand for demand in demands if _is_protected(demand)]:
        draft.note(protected[0].line, "a demand whose recovery is protection gets a backup that shares no link.")


def _occupation(routes: Sequence[Route]) -> Fraction | None:
    """Return the most that a unit of traffic takes of a link on these routes, or None if they carry nothing."""
    most = max((route.occupation for route in routes if route.occupation), default=None)
    return None if most is None else most.limit_denominator(_LARGEST_DENOMINATOR) or most


def _usual_occupation(layer: Element, of_routes: set[Fraction | None], draft: Draft) -> Fraction | None:
    """Return what a unit of traffic with no route takes of a link, or None if the file does not tell."""
    of_routes = of_routes - {None}
    if of_routes:
        return of_routes.pop() if len(of_routes) == 1 else None
    traffic_unit = layer.get("demandTrafficUnitsName").strip()
    if not traffic_unit:
        return Fraction(1)
    if draft.source.unit is None or draft.source.is_matrix:
        draft.source.unit = traffic_unit
    factor = conversion(traffic_unit, draft.source.unit)
    return None if factor is None else Fraction(factor)


def _is_protected(demand: Element) -> bool:
    return demand.get("intendedRecoveryType").startswith("PROTECTION")


def _demand_fields(demand: Element, occupation: Fraction, names: Mapping[str, str]) -> dict[str, object]:
    if any(demand.all("serviceChainResourceTypeOfSequence")):
        raise InputError("the demand is a service chain, which cannot be planned. Remove its sequence of resources.")
    targets = [_node(node, names) for node in demand.get("egressNodeIds").split() or [demand.get("egressNodeId")]]
    traffic = to_amount(demand.get("offeredTraffic"), "offeredTraffic")
    attributes = _attributes(demand)
    if occupation != 1:
        attributes["offeredTraffic"] = plain(traffic)
    limit = demand.get("maximumAcceptableE2EWorstCaseLatencyInMs")
    return {
        "source": _node(demand.get("ingressNodeId"), names),
        "target": targets[0],
        "targets": targets[1:],
        "bandwidth": to_decimal(Fraction(traffic) * occupation, ROUND_CEILING),
        "max_delay": None if _UNLIMITED.fullmatch(limit) else limit,
        "protection": "link" if _is_protected(demand) else None,
        "attributes": attributes,
    }
