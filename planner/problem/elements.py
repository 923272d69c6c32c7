"""The elements that can fail or be taken out of service: links, nodes and shared-risk groups."""

from collections.abc import Collection, Iterable
from typing import NamedTuple, get_args

from planner.problem.errors import InputError, quoted, suggestion
from planner.problem.instance import Instance
from planner.problem.records import Demand, Link
from planner.problem.routes import FailureKind

KINDS: tuple[FailureKind, ...] = get_args(FailureKind)
NOUNS = {"link": "link", "node": "node", "srlg": "risk group"}


class Element(NamedTuple):
    """A link, a node or a risk group. As text it is ``KIND:NAME``.

    >>> str(Element("node", "Oslo"))
    'node:Oslo'
    """

    kind: FailureKind
    name: str

    def __str__(self) -> str:
        return f"{self.kind}:{self.name}"


def links_by_element(instance: Instance) -> dict[Element, set[str]]:
    """Return the ids of the links that go down with each element: all links, then the nodes, then the groups."""
    links: dict[Element, set[str]] = {Element("link", link.id): set() for link in instance.links}
    links |= {Element("node", node.id): set() for node in instance.nodes}
    for link in instance.links:
        for element in elements_of(link):
            links.setdefault(element, set()).add(link.id)
    return links


def elements_of(link: Link) -> list[Element]:
    """Return the elements whose failure takes a link down."""
    ends = [Element("node", link.source), Element("node", link.target)]
    return [Element("link", link.id), *ends, *(Element("srlg", group) for group in link.srlgs)]


def is_protected_against(demand: Demand, element: Element) -> bool:
    """Return whether a demand's protection promises that this failure leaves its route or its backup whole."""
    if element.kind == "node" and element.name in (demand.source, demand.target):
        return False
    return demand.protection is not None and element.kind in ("link", demand.protection)


def element_named(elements: Collection[Element], name: str, option: str = "--down") -> Element:
    """Return the one of `elements` that a user's `option` names, by its name alone or as ``KIND:NAME``.

    Raises:
        InputError: If the name is unknown or ambiguous.
    """
    prefix, _, rest = name.partition(":")
    meant = [Element(kind, rest) for kind in KINDS if kind == prefix and Element(kind, rest) in elements]
    meant = meant or [Element(kind, name) for kind in KINDS if Element(kind, name) in elements]
    if not meant:
        remedy = suggestion(name, _spellings(elements, prefix)) or " Correct the name."
        raise InputError(f"{option} {quoted(name)} is no link, node or risk group.{remedy}")
    if len(meant) > 1:
        meanings = " and ".join(f"a {NOUNS[element.kind]}" for element in meant)
        spellings = " or ".join(quoted(str(element)) for element in meant)
        raise InputError(f"{option} {quoted(name)} is {meanings}. Write {spellings}.")
    return meant[0]


def _spellings(elements: Iterable[Element], prefix: str) -> list[str]:
    names = [element.name for element in elements]
    return names + [str(element) for element in elements if element.kind == prefix]
