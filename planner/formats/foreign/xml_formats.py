"""XML: GraphML, Net2Plan, and SNDlib's networks and models, which are handed on as the rows of its native format."""

import re
from collections.abc import Iterator
from functools import lru_cache
from urllib.parse import quote, unquote

from planner.formats import unread
from planner.formats.draft import Draft
from planner.formats.foreign import graphml, net2plan, net2plan_design, sndlib, sndlib_model
from planner.formats.foreign.sndlib import Row
from planner.formats.foreign.trees import Element, parse_xml
from planner.problem.errors import quoted

_FIRST_TAG_WITHIN = 1000  # characters
_NAMES_KEPT = 4096
_ROOT_WITHIN = 2000  # characters


def recognizes(text: str) -> bool:
    """Return whether the text begins as XML does."""
    return bool(re.match(r"\s*<[?!A-Za-z]", text[:_FIRST_TAG_WITHIN]))


def is_model(text: str) -> bool:
    """Return whether the text looks like an SNDlib model in XML."""
    return recognizes(text) and bool(re.search(r"<model[\s>]", text[:_ROOT_WITHIN]))


def read(text: str, draft: Draft) -> None:
    """Add an XML file to the draft, in the way that its root element calls for."""
    root = parse_xml(text, draft)
    if root.tag == "graphml":
        graphml.read(root, draft)
    elif root.tag == "model":
        sndlib_model.read_rules(_rules(root), draft)
    elif root.tag == "network" and net2plan_design.is_design(root):
        net2plan.read(root, draft)
    elif root.tag == "network":
        draft.sections.add("nodes")
        if any(root.all("demands")):
            draft.sections.add("demands")
            draft.source.has_demands = True
        sndlib.read_rows(_rows(root), draft, unquote)
    else:
        unread.refuse_xml(root.tag, draft.source.name)
        remedy = "Pass GraphML, a design of Net2Plan, or an SNDlib network or model."
        raise draft.fatal(root.line, f"this XML is a {quoted(root.tag)}. {remedy}")


def _rules(model: Element) -> Iterator[tuple[int, str]]:
    """Yield each rule with its line. ``<linkModel>`` becomes ``link_Model``, and letter case does not matter."""
    for element in model.children:
        if element.tag != "meta":
            rule = re.sub("(?=[A-Z])", "_", element.tag)
            yield element.line, f"{rule} = {element.text}"


def _rows(network: Element) -> Iterator[Row]:
    for name in ("unit", "time"):
        for setting in network.all("meta", name):
            yield Row("META", setting.line, f"{name} = {setting.text.strip()}")
    for node in network.all("networkStructure", "nodes", "node"):
        yield Row("NODES", node.line, _node_text(node))
    for link in network.all("networkStructure", "links", "link"):
        yield Row("LINKS", link.line, _link_text(link))
    for demand in network.all("demands", "demand"):
        yield Row("DEMANDS", demand.line, _demand_text(demand))
        paths = [_path_text(path) for path in demand.all("admissiblePaths", "admissiblePath")]
        if paths:
            yield Row("ADMISSIBLE_PATHS", demand.line, f"{_word(demand.get('id'))} ( {' '.join(paths)} )")


def _node_text(node: Element) -> str:
    lon = node.text_of("coordinates", "x")
    lat = node.text_of("coordinates", "y")
    return f"{_word(node.get('id'))} ( {lon} {lat} )"


def _link_text(link: Element) -> str:
    numbers = [
        link.text_of("preInstalledModule", "capacity", default="0"),
        link.text_of("preInstalledModule", "cost", default="0"),
        link.text_of("routingCost", default="0"),
        link.text_of("setupCost", default="0"),
    ]
    modules = [
        f"{module.text_of('capacity')} {module.text_of('cost')}"
        for module in link.all("additionalModules", "addModule")
    ]
    return f"{_id_and_ends(link)} {' '.join(numbers)} ( {' '.join(modules)} )"


def _demand_text(demand: Element) -> str:
    routing_unit = demand.text_of("routingUnit", default="1")
    value = demand.text_of("demandValue")
    hops = demand.text_of("maxPathLength", default="UNLIMITED")
    return f"{_id_and_ends(demand)} {routing_unit} {value} {hops}"


def _path_text(path: Element) -> str:
    links = [_word(link.text) for link in path.all("linkId")]
    return f"P ( {' '.join(links)} )"


def _id_and_ends(element: Element) -> str:
    source, target = _word(element.text_of("source")), _word(element.text_of("target"))
    return f"{_word(element.get('id'))} ( {source} {target} )"


@lru_cache(_NAMES_KEPT)
def _word(name: str) -> str:
    """Return a name with its spaces and brackets percent-encoded, since those in a row may have none."""
    return re.sub(r"[%\s()]", lambda found: quote(found[0]), name.strip())
