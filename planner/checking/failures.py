"""The checker's own reading of single failures: what each takes down, and which demands it may not interrupt."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from msgspec.structs import replace

from planner.checking.claims import FalseClaim
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.plan import Plan
from planner.problem.records import Demand, Link

# For each kind of element, the names of those whose failure takes a link down.
ELEMENTS: dict[str, Callable[[Link], Iterable[str]]] = {
    "link": lambda link: (link.id,),
    "node": lambda link: (link.source, link.target),
    "srlg": lambda link: link.srlgs,
}


class Failure(NamedTuple):
    """The failure of one link, node or risk group."""

    kind: str
    name: str

    def in_words(self) -> str:
        """Return the element as a message names it."""
        return f"{noun_of(self.kind)} {quoted(self.name)}"


class Failures:
    """All single failures of a network.

    Attributes:
        links: The ids of the links that each takes down.
    """

    def __init__(self, instance: Instance) -> None:
        self.links: dict[Failure, set[str]] = {Failure("node", node.id): set() for node in instance.nodes}
        self._of_link: dict[str, list[Failure]] = {}
        for link in instance.links:
            own = [Failure(kind, name) for kind, names in ELEMENTS.items() for name in names(link)]
            self._of_link[link.id] = own
            for failure in own:
                self.links.setdefault(failure, set()).add(link.id)

    def cutting(self, links: Iterable[str]) -> Iterable[Failure]:
        """Return the failures that take down any of some links, each once."""
        return {failure: None for name in links for failure in self._of_link[name]}

    def named(self, written: str) -> Failure:
        """Return the failure that is written as ``KIND:NAME``. Raises FalseClaim if there is none."""
        kind, _, name = written.partition(":")
        if (kind, name) not in self.links:
            raise FalseClaim(f"its failure {quoted(written)} is no link:NAME, node:NAME or srlg:NAME of the instance.")
        return Failure(kind, name)


def noun_of(kind: str) -> str:
    """Return a kind of element in words."""
    return "risk group" if kind == "srlg" else kind


def is_guarded(demand: Demand, failure: Failure) -> bool:
    """Return whether a demand's backup is there for this failure."""
    if demand.protection is None:
        return False
    if failure.kind == "node":
        return demand.protection == "node" and failure.name not in (demand.source, demand.target)
    return failure.kind == "link" or demand.protection == "srlg"


def has_shared_backup(demand: Demand) -> bool:
    """Return whether a demand has a backup that holds bandwidth only in failures."""
    return demand.shared and demand.protection is not None


def is_restored(demand: Demand, plan: Plan) -> bool:
    """Return whether a demand's priority is one that the plan restores in the failures that it survives."""
    return (demand.priority or 0) >= (plan.restore_priority or 0)


def gets_new_routes(demand: Demand, plan: Plan) -> bool:
    """Return whether a demand must have a route in each survived failure that leaves it one."""
    return is_restored(demand, plan) and not demand.pinned


def as_restored(demand: Demand) -> Demand:
    """Return a demand as one that needs a single route in a failure. That has no waypoints if a backup has none."""
    if demand.protection is not None:
        return replace(demand, protection=None, shared=False, via=(), disjoint_from=())
    return replace(demand, disjoint_from=()) if demand.disjoint_from else demand
