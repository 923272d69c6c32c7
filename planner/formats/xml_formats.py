"""XML: GraphML, and SNDlib's networks and models, which are handed on as the rows of its native format."""

import re
from collections.abc import Iterator
from urllib.parse import quote, unquote

from planner.formats import graphs, sndlib
from planner.formats.draft import Draft
from planner.formats.trees import Element, parse_xml
from planner.problem.errors import quoted


def recognizes(text: str) -> bool:
    return bool(re.match(r"\s*<[?!A-Za-z]", text[:1000]))


def is_model(text: str) -> bool:
    return recognizes(text) and bool(re.search(r"<model[\s>]", text[:2000]))


def read(text: str, draft: Draft) -> None:
    root = parse_xml(text, draft)
    if root.tag == "graphml":
        graphs.read_graphml(root, draft)
    elif root.tag == "model":
        rules = (
            (one.line, f"{re.sub('(?=[A-Z])', '_', one.tag)} = {one.text}")
            for one in root.children
            if one.tag != "meta"
        )
        sndlib.read_rules(rules, draft)
    elif root.tag == "network":
        draft.sections.update(["nodes", *["demands"] * any(root.all("demands"))])
        sndlib.read_rows(_rows(root), draft, unquote)
    else:
        raise draft.fatal(root.line, f"this XML is a {quoted(root.tag)}. Pass GraphML, or an SNDlib network or model.")


def _rows(root: Element) -> Iterator[tuple[str, int, str]]:
    def word(name: str) -> str:
        """Names in XML may have spaces and brackets, which those in a row may not."""
        return re.sub(r"[%\s()]", lambda found: quote(found[0]), name.strip())

    def head(one: Element) -> str:
        return f"{word(one.get('id'))} ( {word(one.text_of('source'))} {word(one.text_of('target'))} )"

    for unit in root.all("meta", "unit"):
        yield "META", unit.line, f"unit = {unit.text.strip()}"
    for node in root.all("networkStructure", "nodes", "node"):
        yield (
            "NODES",
            node.line,
            f"{word(node.get('id'))} ( {node.text_of('coordinates', 'x')} {node.text_of('coordinates', 'y')} )",
        )
    for link in root.all("networkStructure", "links", "link"):
        paths = [("preInstalledModule", "capacity"), ("preInstalledModule", "cost"), ("routingCost",), ("setupCost",)]
        modules = (
            f"{one.text_of('capacity')} {one.text_of('cost')}" for one in link.all("additionalModules", "addModule")
        )
        yield (
            "LINKS",
            link.line,
            f"{head(link)} {' '.join(link.text_of(*path, default='0') for path in paths)} ( {' '.join(modules)} )",
        )
    for demand in root.all("demands", "demand"):
        size = f"{demand.text_of('routingUnit', default='1')} {demand.text_of('demandValue')}"
        yield "DEMANDS", demand.line, f"{head(demand)} {size} {demand.text_of('maxPathLength', default='UNLIMITED')}"
        if listed := [
            f"P ( {' '.join(word(one.text) for one in path.all('linkId'))} )"
            for path in demand.all("admissiblePaths", "admissiblePath")
        ]:
            yield "ADMISSIBLE_PATHS", demand.line, f"{word(demand.get('id'))} ( {' '.join(listed)} )"
