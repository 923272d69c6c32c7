"""XML and GML as one kind of tree, whose elements know their lines."""

import html
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import ParseError

from planner.formats.draft import Draft
from planner.formats.json_text import MOST_DEPTH
from planner.problem.errors import quoted

MOST_ELEMENTS = 5_000_000
_GML_TOKEN = re.compile(r'\n|#[^\n]*|"[^"]*"?|[][]|[^][\s"]+')


@dataclass(slots=True)
class Element:
    """A GML value is an element with text, and a list one with children."""

    tag: str
    line: int
    text: str = ""
    attributes: dict[str, str] | None = None
    children: list["Element"] = field(default_factory=list)

    def all(self, *tags: str) -> Iterator["Element"]:
        """The elements that this path of tags leads to."""
        for child in self.children:
            if child.tag == tags[0]:
                yield from child.all(*tags[1:]) if tags[1:] else (child,)

    def text_of(self, *tags: str, default: str = "") -> str:
        return next((found.text.strip() for found in self.all(*tags)), "") or default

    def get(self, name: str) -> str:
        return (self.attributes or {}).get(name, "")


class _Builder:
    def __init__(self, draft: Draft) -> None:
        self.open, self._draft, self._count = [Element("", 1)], draft, 0
        self.parser: Any = None

    def begin(self, element: Element) -> None:
        self._count += 1
        if len(self.open) > MOST_DEPTH or self._count > MOST_ELEMENTS:
            limit = f"{MOST_DEPTH} levels of nesting" if len(self.open) > MOST_DEPTH else f"{MOST_ELEMENTS:,} elements"
            raise self._draft.fatal(element.line, f"the file is over the limit of {limit}. Use CSV or JSON.")
        self.open[-1].children.append(element)
        self.open.append(element)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.begin(Element(sys.intern(tag.rpartition("}")[2]), self.parser.CurrentLineNumber, "", attributes or None))

    def end(self, _: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        if not self.open[-1].children:
            self.open[-1].text += text

    def close(self) -> None:
        """The tree is in `open`."""


def parse_xml(text: str, draft: Draft) -> Element:
    """The root. Entities are refused, since a few can unfold to gigabytes or name other files."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    builder: Any = _Builder(draft)
    parser: Any = DefusedXMLParser(target=builder)
    builder.parser = parser.parser
    try:
        parser.feed(re.sub(r"^(\s*)(<\?xml[^>]*>)", r"\2\1", text, count=1))
        parser.close()
    except DefusedXmlException:
        raise draft.fatal(
            builder.parser.CurrentLineNumber, "the XML defines entities, which are not read. Write them out."
        ) from None
    except ParseError as error:
        raise draft.fatal(
            error.position[0], f"not valid XML ({str(error).rpartition(': line')[0]}). Check that the file is whole."
        ) from None
    root: Element = builder.open[0].children[0]
    return root


def parse_gml(text: str, draft: Draft) -> Element:
    """An element around the file's keys and values."""
    builder, line, key = _Builder(draft), 1, None
    for match in _GML_TOKEN.finditer(text):
        token = match[0]
        if token == "]" and key is None and len(builder.open) > 1:
            builder.open.pop()
        elif token != "\n" and token[0] != "#":
            if token == "]" or (key is None and not token[0].isalpha() and token[0] != "_"):
                raise draft.fatal(line, f"{quoted(token)} is out of place in GML. Write each key with its value.")
            if key is not None:
                builder.begin(Element(sys.intern(key), line, "" if token == "[" else html.unescape(token.strip('"'))))
                if token != "[":
                    builder.open.pop()
            key = token if key is None else None
        line += token.count("\n")
    if key is not None or len(builder.open) > 1:
        raise draft.fatal(builder.open[-1].line, "this list is never closed. Add ']', or get the whole file.")
    return builder.open[0]
