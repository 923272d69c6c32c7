"""The checker's own reading of the filters: the constraints that only close links. A filter is one entry here."""

from collections.abc import Callable
from typing import Any

from planner.problem.records import Demand, Link

# By the demand's field: whether a value of it, which is set, closes a link.
FILTERS: dict[str, Callable[[Any, Link], bool]] = {
    "avoid_links": lambda links, link: link.id in links,
    "avoid_nodes": lambda nodes, link: link.source in nodes or link.target in nodes,
    "min_trust": lambda least, link: (link.trust or 0) < least,
    "groups": lambda groups, link: set(groups).isdisjoint(link.groups),
    "avoid_groups": lambda groups, link: not set(groups).isdisjoint(link.groups),
}

Filters = list[tuple[str, object]]  # fields, and their values


def filters_of(demand: Demand) -> Filters:
    """Return the filters that a demand sets."""
    return [(field, getattr(demand, field)) for field in FILTERS if getattr(demand, field) not in (None, ())]


def first_closing(filters: Filters, link: Link) -> str | None:
    """Return the field of the first filter that closes a link, if any does."""
    for field, value in filters:
        if FILTERS[field](value, link):
            return field
    return None
