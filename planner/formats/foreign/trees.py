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
from planner.problem.errors import InputError, quoted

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
        """Yield the elements that this path of tags leads to."""
        first, *further = tags
        for child in self.children:
            if child.tag != first:
                continue
            if further:
                yield from child.all(*further)
            else:
                yield child

    def text_of(self, *tags: str, default: str = "") -> str:
        """Return the text of the first element that this path leads to, or `default` if there is no such text."""
        for found in self.all(*tags):
            return found.text.strip() or default
        return default

    def get(self, name: str) -> str:
        """Return an attribute, or "" if it is absent."""
        return (self.attributes or {}).get(name, "")


class _Builder:
    """Builds a tree, within the limits. `start`, `end`, `data` and `close` are what an XML parser calls."""

    def __init__(self, draft: Draft) -> None:
        self.top = Element("", 1)  # around all that the file holds
        self.open = [self.top]  # the elements that are not closed yet, the innermost last
        self.parser: Any = None  # Expat's, which knows the current line
        self._draft = draft
        self._count = 0

    def begin(self, element: Element) -> None:
        """Add an element to the innermost open one, and open it."""
        self._count += 1
        if len(self.open) > MOST_DEPTH:
            raise self._over_limit(element, f"{MOST_DEPTH} levels of nesting")
        if self._count > MOST_ELEMENTS:
            raise self._over_limit(element, f"{MOST_ELEMENTS:,} elements")
        self.open[-1].children.append(element)
        self.open.append(element)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        without_namespace = sys.intern(tag.rpartition("}")[2])
        self.begin(Element(without_namespace, self.parser.CurrentLineNumber, "", attributes or None))

    def end(self, _: str) -> None:
        self.open.pop()

    def data(self, text: str) -> None:
        if not self.open[-1].children:
            self.open[-1].text += text

    def close(self) -> None:
        """Do nothing: the tree is in `top`."""

    def _over_limit(self, element: Element, limit: str) -> InputError:
        return self._draft.fatal(element.line, f"the file is over the limit of {limit}. Use CSV or JSON.")


def parse_xml(text: str, draft: Draft) -> Element:
    """Return the root element. Entities are refused, since a few can unfold to gigabytes or name other files."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    builder: Any = _Builder(draft)
    parser: Any = DefusedXMLParser(target=builder)
    builder.parser = parser.parser
    # The declaration must come first. Moving the white space behind it keeps the numbers of the lines.
    text = re.sub(r"^(\s*)(<\?xml[^>]*>)", r"\2\1", text, count=1)
    try:
        parser.feed(text)
        parser.close()
    except DefusedXmlException:
        line = builder.parser.CurrentLineNumber
        raise draft.fatal(line, "the XML defines entities, which are not read. Write them out.") from None
    except ParseError as error:
        line, _ = error.position
        cause = str(error).rpartition(": line")[0]
        raise draft.fatal(line, f"not valid XML ({cause}). Check that the file is whole.") from None
    root: Element = builder.top.children[0]
    return root


def parse_gml(text: str, draft: Draft) -> Element:
    """Return an element around the file's keys and values."""
    builder = _Builder(draft)
    key = None  # the one that waits for its value
    for line, token in _gml_tokens(text):
        if key is None and (token[0].isalpha() or token[0] == "_"):
            key = sys.intern(token)
        elif key is None and token == "]" and len(builder.open) > 1:
            builder.open.pop()
        elif key is None or token == "]":
            raise draft.fatal(line, f"{quoted(token)} is out of place in GML. Write each key with its value.")
        elif token == "[":
            builder.begin(Element(key, line))
            key = None
        else:
            builder.begin(Element(key, line, html.unescape(token.strip('"'))))
            builder.open.pop()
            key = None
    if key is not None or len(builder.open) > 1:
        raise draft.fatal(builder.open[-1].line, "this list is never closed. Add ']', or get the whole file.")
    return builder.top


def _gml_tokens(text: str) -> Iterator[tuple[int, str]]:
    """Yield each key, value and bracket, with the line on which it begins."""
    line = 1
    for match in _GML_TOKEN.finditer(text):
        token = match[0]
        if token != "\n" and not token.startswith("#"):
            yield line, token
        line += token.count("\n")
