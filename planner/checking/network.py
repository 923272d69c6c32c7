"""The checker's own view of a network."""

from collections.abc import Iterator
from typing import NamedTuple

from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.records import Link


class Arc(NamedTuple):
    """A way along a link. Arcs with the same `pool` draw on the same capacity."""

    link: Link
    start: str
    end: str
    pool: tuple[str, int]

    @property
    def capacity(self) -> Number:
        return self.link.capacity or 0


def arcs_of(instance: Instance) -> Iterator[Arc]:
    """Every direction in which a link may be used."""
    for link in instance.links:
        yield Arc(link, link.source, link.target, (link.id, 0))
        if instance.link_model != "directed":
            yield Arc(link, link.target, link.source, (link.id, int(instance.link_model == "duplex")))


def arcs_by_start(instance: Instance) -> dict[str, list[Arc]]:
    """The arcs that leave each node."""
    leaving: dict[str, list[Arc]] = {node.id: [] for node in instance.nodes}
    for arc in arcs_of(instance):
        leaving[arc.start].append(arc)
    return leaving
