"""A network, and an instance: a network with its demands."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal, get_args

from msgspec import Struct
from msgspec.structs import force_setattr

from planner.problem.errors import Fault, InputError, quoted, raise_faults, suggestion
from planner.problem.numbers import Number
from planner.problem.records import Demand, Link, Node, to_count
from planner.problem.timeline import Timeline, to_slot_seconds, to_timezone

if TYPE_CHECKING:
    import networkx as nx

LinkModel = Literal["undirected", "duplex", "directed"]
LINK_MODELS: tuple[LinkModel, ...] = get_args(LinkModel)
LIMITS = {"nodes": 10_000, "links": 100_000, "demands": 2_000_000, "slots": 100_000}


class Network(Struct, frozen=True):
    """Nodes and links. Ids are unique within each, and links may be parallel."""

    nodes: Sequence[Node]
    links: Sequence[Link]
    link_model: LinkModel = "undirected"

    def __post_init__(self) -> None:
        force_setattr(self, "nodes", tuple(self.nodes))
        force_setattr(self, "links", tuple(self.links))
        force_setattr(self, "link_model", to_link_model(self.link_model))
        raise_faults(network_faults(self.nodes, self.links))


class Instance(Struct, frozen=True):
    """A network and the demands to place on it. `unit` is that of capacities and bandwidths.

    Time has `horizon` slots of `slot_length` seconds, the first at `start_time`. A timed demand keeps its bandwidth
    for `guard_slots` after it has ended.
    """

    network: Network
    demands: Sequence[Demand] = ()
    name: str = ""
    unit: str | None = None
    horizon: int | None = None
    guard_slots: int | None = None
    start_time: str | None = None
    slot_length: int | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        force_setattr(self, "demands", tuple(self.demands))
        for name, rule in TIME_SETTINGS.items():
            if (value := getattr(self, name)) is not None:
                force_setattr(self, name, rule(value))
        if self.start_time is not None:
            self.timeline.moment(self.start_time, "start_time")
        raise_faults(demand_faults(self.nodes, self.demands))

    @property
    def nodes(self) -> Sequence[Node]:
        return self.network.nodes

    @property
    def links(self) -> Sequence[Link]:
        return self.network.links

    @property
    def link_model(self) -> LinkModel:
        return self.network.link_model

    @property
    def timeline(self) -> Timeline:
        return Timeline(self.start_time, self.slot_length, self.timezone)

    @staticmethod
    def from_networkx(
        graph: nx.Graph[Any],
        demands: Sequence[Demand | tuple[object, object, Number | float]] | None = None,
        *,
        capacity: str = "capacity",
        link_model: LinkModel | None = None,
    ) -> Instance:
        """An instance from any NetworkX graph, whose edge attribute `capacity` holds the capacities.

        `demands` are Demands or (source, target, bandwidth). They default to ``graph.graph["demands"]``.
        """
        from planner.problem.networkx_graphs import from_graph

        return from_graph(graph, demands, capacity, link_model)

    def to_networkx(self) -> nx.MultiGraph[str]:
        """A MultiGraph, or a MultiDiGraph for directed links, keyed by link id."""
        from planner.problem.networkx_graphs import to_graph

        return to_graph(self)


def to_link_model(value: object) -> LinkModel:
    """The link model that `value` names."""
    for model in LINK_MODELS:
        if str(value).strip().lower() == model:
            return model
    raise InputError(f"link_model is {quoted(value)}. Use undirected, duplex or directed.")


def hold_limit(what: str, count: int) -> None:
    """Refuse more nodes, links, demands or slots than the planner takes."""
    if count > LIMITS[what]:
        raise InputError(f"{count:,} {what} are over the limit of {LIMITS[what]:,}. Split the instance.")


def _slots(value: object, name: str) -> int:
    hold_limit("slots", count := to_count(value, name))
    return count


TIME_SETTINGS: dict[str, Callable[[object], object]] = {
    "horizon": lambda value: _slots(value, "horizon"),
    "guard_slots": lambda value: _slots(value, "guard_slots"),
    "start_time": str,
    "slot_length": to_slot_seconds,
    "timezone": to_timezone,
}


def network_faults(nodes: Sequence[Node], links: Sequence[Link]) -> Iterator[Fault]:
    """Repeated ids, and links that end nowhere."""
    yield from _repeated_ids("nodes", nodes)
    yield from _repeated_ids("links", links)
    yield from _unknown_ends("links", links, nodes)


def demand_faults(nodes: Sequence[Node], demands: Sequence[Demand]) -> Iterator[Fault]:
    """Repeated ids, demands that end nowhere, and demands of no size."""
    yield from _repeated_ids("demands", demands)
    yield from _unknown_ends("demands", demands, nodes)
    for position, demand in enumerate(demands):
        if demand.bandwidth is None and demand.volume is None:
            message = f"demand {quoted(demand.id)} has no bandwidth. Give it one; zero is allowed."
            yield Fault(message, "demands", position)


def _repeated_ids(section: str, records: Sequence[Node | Link | Demand]) -> Iterator[Fault]:
    hold_limit(section, len(records))
    if len({record.id for record in records}) == len(records):
        return
    seen = set()
    for position, record in enumerate(records):
        if record.id in seen:
            message = f"{section[:-1]} id {quoted(record.id)} is used twice. Give each its own id."
            yield Fault(message, section, position)
        seen.add(record.id)


def _unknown_ends(section: str, records: Sequence[Link | Demand], nodes: Sequence[Node]) -> Iterator[Fault]:
    known = dict.fromkeys(node.id for node in nodes)
    if {record.source for record in records} | {record.target for record in records} <= known.keys():
        return
    for position, record in enumerate(records):
        for end in (record.source, record.target):
            if end not in known:
                remedy = suggestion(end, known) or " Correct the name, or add the node."
                message = f"{section[:-1]} {quoted(record.id)} ends at unknown node {quoted(end)}.{remedy}"
                yield Fault(message, section, position)
