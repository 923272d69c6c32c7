"""Filters: the constraints that close some links to a demand, and do nothing else.

A filter is a field of `Demand` and an entry of `FILTERS`. Every engine takes its meaning from here.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Any

from planner.problem.numbers import Number
from planner.problem.records import Demand, Link, defaults


class LinkIndex:
    """A network's links, and their positions by name."""

    def __init__(self, links: Sequence[Link]) -> None:
        self.links = links
        self._by_filter: dict[tuple[str, object], frozenset[int]] = {}
        self._by_filters: dict[tuple[object, ...], frozenset[int]] = {}

    def closed_to(self, demand: Demand) -> frozenset[int]:
        """Return the positions of the links that a demand's filters close. Equal filters give the same object."""
        values = _values_of(demand)
        if values not in self._by_filters:
            closed = [self._closed_by(name, value) for name, value in zip(FILTERS, values, strict=True)]
            self._by_filters[values] = frozenset().union(*closed)
        return self._by_filters[values]

    def named(self, kind: str, names: Iterable[str]) -> set[int]:
        """Return the links that have one of these ids, ends or groups. `kind` is link, node or group."""
        return {position for name in names for position in self._positions.get((kind, name), ())}

    def _closed_by(self, name: str, value: object) -> frozenset[int]:
        if value == defaults(Demand)[name]:
            return frozenset()
        if (name, value) not in self._by_filter:
            self._by_filter[name, value] = frozenset(FILTERS[name](self, value))
        return self._by_filter[name, value]

    @cached_property
    def _positions(self) -> dict[tuple[str, str], list[int]]:
        positions = defaultdict(list)
        for position, link in enumerate(self.links):
            positions["link", link.id].append(position)
            for node in (link.source, link.target):
                positions["node", node].append(position)
            for group in link.groups:
                positions["group", group].append(position)
        return positions


def _less_trusted(index: LinkIndex, least: Number) -> list[int]:
    return [position for position, link in enumerate(index.links) if (link.trust or 0) < least]


def _outside_groups(index: LinkIndex, groups: Iterable[str]) -> set[int]:
    return set(range(len(index.links))) - index.named("group", groups)


# From a field's value to the positions of the links that it closes.
FILTERS: dict[str, Callable[[LinkIndex, Any], Iterable[int]]] = {
    "avoid_nodes": lambda index, nodes: index.named("node", nodes),
    "avoid_links": lambda index, links: index.named("link", links),
    "min_trust": _less_trusted,
    "groups": _outside_groups,
    "avoid_groups": lambda index, groups: index.named("group", groups),
}

_values_of = attrgetter(*FILTERS)
