"""A network, and an instance: a network with its demands."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal, cast, get_args

from msgspec import Struct
from msgspec.structs import force_setattr

from planner.problem.errors import Fault, InputError, quoted, raise_faults, suggestion
from planner.problem.field_rules import list_of, to_count, to_name
from planner.problem.igp import SegmentLimits
from planner.problem.layout import Column
from planner.problem.numbers import Number
from planner.problem.phrases import counted
from planner.problem.records import Demand, Link, Node
from planner.problem.routes import Recovery, Route
from planner.problem.segment_limits import require_budget_per_period, to_segment_limits
from planner.problem.timeline import Timeline, to_slot_seconds, to_timezone
from planner.problem.vpns import Vpn

if TYPE_CHECKING:
    import networkx as nx

LinkModel = Literal["undirected", "duplex", "directed"]
LINK_MODELS: tuple[LinkModel, ...] = get_args(LinkModel)
LIMITS = {
    "nodes": 10_000,
    "links": 100_000,
    "demands": 2_000_000,
    "vpns": 200_000,
    "slots": 100_000,
    "periods": 100_000,
}


class Network(Struct, frozen=True):
    """Nodes, and the links between them.

    Attributes:
        nodes (sequence of Node): Each with an id of its own. They are kept as a tuple.
        links (sequence of Link): Each with an id of its own. They are kept as a tuple, and may be parallel.
        link_model ({"undirected", "duplex", "directed"}, default "undirected"): Whether a link's capacity is shared by
            both directions, is there in full for each, or serves only the one from source to target.

    Raises:
        InputError: If an id repeats, a link ends at an unknown node, or there are too many nodes or links.

    >>> Network([Node("A"), Node("B")], [Link("L1", "A", "B", 100)]).link_model
    'undirected'
    """

    nodes: Sequence[Node]
    links: Sequence[Link]
    link_model: LinkModel = "undirected"

    def __post_init__(self) -> None:
        force_setattr(self, "nodes", tuple(self.nodes))
        force_setattr(self, "links", tuple(self.links))
        force_setattr(self, "link_model", to_link_model(self.link_model))
        raise_faults(network_faults(self.nodes, self.links))


class Instance(Struct, frozen=True):
    """A network and the demands to place on it.

    Attributes:
        network (Network): The nodes and links. `nodes`, `links` and `link_model` are those of the network.
        demands (sequence of Demand, default ()): Each with an id of its own. They are kept as a tuple.
        name (str, default ""): What reports call the instance.
        unit (str, default None): The unit of all capacities and bandwidths, such as "Gbps". None leaves them bare
            numbers.
        horizon (int, default None): The number of slots. None reaches to the last deadline.
        guard_slots (int, default None): For how many slots a timed demand keeps its bandwidth after it has ended. None
            counts as 0.
        start_time (str, default None): When slot 0 begins, as an ISO date and time. With None, slots have no dates.
        slot_length (int, default None): The length of a slot in seconds. Text such as "15min" is converted. With None,
            slots have no length.
        timezone (str, default None): The IANA zone of the times that have no offset, such as "Europe/Zurich". With
            None, clocks never change.
        vpns (sequence of Vpn, default ()): VPNs that are given as their sites. They are kept as a tuple.
        columns (sequence of Column, default ()): The columns of the user's tables, in their order, as `read` found
            them. A plan that is written as a table has these again. They do not count when instances are compared.
        periods (sequence of str, default ()): The names of the periods, each of which has a traffic matrix. A demand
            keeps one route in all of them. They are kept as a tuple.
        routes, recovery (sequences, default ()): Those of the plan for which `upgraded` sized the links, if it planned
            for failures or periods. `failures` tries them, and a search starts from them, as long as they still hold.
        segment_limits (SegmentLimits, default None): What the network allows of segment routing, for `igp`.

    Raises:
        InputError: If a demand repeats an id, ends at an unknown node or has no size, if a setting of time or a
            limit on segments is not valid, or if there are periods and the budgets of changes do not match them.

    >>> network = Network([Node("A"), Node("B")], [Link("L1", "A", "B", 100)])
    >>> instance = Instance(network, [Demand("D1", "A", "B", 40)], unit="Gbps")
    >>> len(instance.links), len(instance.demands)
    (1, 1)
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
    vpns: Sequence[Vpn] = ()
    columns: Sequence[Column] = ()
    periods: Sequence[str] = ()
    routes: Sequence[Route] = ()
    recovery: Sequence[Recovery] = ()
    segment_limits: SegmentLimits | None = None

    def __post_init__(self) -> None:
        force_setattr(self, "demands", tuple(self.demands))
        force_setattr(self, "vpns", tuple(self.vpns))
        force_setattr(self, "columns", tuple(self.columns))
        force_setattr(self, "periods", to_periods(self.periods))
        force_setattr(self, "routes", tuple(self.routes))
        force_setattr(self, "recovery", tuple(self.recovery))
        for name, rule in TIME_SETTINGS.items():
            value = getattr(self, name)
            if value is not None:
                force_setattr(self, name, rule(value))
        if self.start_time is not None:
            self.timeline.moment(self.start_time, "start_time")
        raise_faults(demand_faults(self.nodes, self.demands))
        raise_faults(vpn_faults(self.nodes, self.demands, self.vpns))
        raise_faults(period_faults(self.periods, self.links, self.demands))
        if self.segment_limits is not None:
            force_setattr(self, "segment_limits", to_segment_limits(self.segment_limits))
            if self.periods:  # One period that is taken by itself keeps the limits of the whole.
                require_budget_per_period(self.segment_limits, self.periods)

    def __eq__(self, other: object) -> bool:
        return self._content() == other._content() if isinstance(other, Instance) else NotImplemented

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._content())

    def _content(self) -> tuple[object, ...]:
        """Return all fields but `columns`, which only says how the files were laid out."""
        return tuple(getattr(self, name) for name in self.__struct_fields__ if name != "columns")

    @property
    def nodes(self) -> Sequence[Node]:
        """The network's nodes."""
        return self.network.nodes

    @property
    def links(self) -> Sequence[Link]:
        """The network's links."""
        return self.network.links

    @property
    def link_model(self) -> LinkModel:
        """The network's link model."""
        return self.network.link_model

    @property
    def timeline(self) -> Timeline:
        """The conversion between dates and slots."""
        return Timeline(self.start_time, self.slot_length, self.timezone)

    @staticmethod
    def from_networkx(
        graph: nx.Graph[Any],
        demands: Sequence[Demand | tuple[object, object, Number | float]] | None = None,
        *,
        capacity: str = "capacity",
        link_model: LinkModel | None = None,
    ) -> Instance:
        """Return the instance that a NetworkX graph describes.

        Attributes have the names and units of a table's columns. Any others are kept under `attributes`.

        Args:
            graph: Of any kind. Edges with no ``id`` become L1, L2, ...
            demands: Each a Demand, or (source, target, bandwidth). By default ``graph.graph["demands"]``, or none.
                With ``graph.graph["periods"]``, the bandwidth may be a list that has one for each.
            capacity: The edge attribute that holds the capacity.
            link_model: ``undirected``, ``duplex`` or ``directed``. By default ``graph.graph["link_model"]``, or else
                directed if the graph is.

        Returns:
            The instance, with each node named by its text. Its name, unit, VPNs, periods and settings of time are
            those of ``graph.graph``.

        Raises:
            InputError: If an attribute or a demand is not valid.

        Warns:
            InputNote: For anything that was left out or assumed.

        >>> import networkx as nx
        >>> graph = nx.Graph([("A", "B", {"capacity": 10})])
        >>> Instance.from_networkx(graph, [("A", "B", 4)]).links
        (Link(id='L1', source='A', target='B', capacity=10),)
        """
        from planner.problem.networkx_graphs import from_graph

        return from_graph(graph, demands, capacity, link_model)

    def to_networkx(self) -> nx.MultiGraph[str]:
        """Return a MultiGraph, or a MultiDiGraph for directed links, whose edges are keyed by link id.

        Fields become attributes, and the demands are in ``graph.graph["demands"]``.

        >>> from planner import read
        >>> read("example:triangle").to_networkx().number_of_edges()
        3
        """
        from planner.problem.networkx_graphs import to_graph

        return to_graph(self)


def to_link_model(value: object) -> LinkModel:
    """Return the link model that `value` names."""
    for model in LINK_MODELS:
        if str(value).strip().lower() == model:
            return model
    raise InputError(f"link_model is {quoted(value)}. Use undirected, duplex or directed.")


def to_periods(value: object) -> tuple[str, ...]:
    """Return the names of periods, of which none may repeat."""
    names = cast(tuple[str, ...], list_of(to_name)(value, "periods"))
    hold_limit("periods", len(names))
    for name, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(f"period {quoted(name)} is named twice. Give each its own name.")
    return names


def hold_limit(what: str, count: int) -> None:
    """Refuse more nodes, links, demands or slots than the planner takes."""
    if count > LIMITS[what]:
        raise InputError(f"{count:,} {what} are over the limit of {LIMITS[what]:,}. Split the instance.")


def _slots(value: object, name: str) -> int:
    count = to_count(value, name)
    hold_limit("slots", count)
    return count


# The instance's settings of time, in the order of its fields, each with the function that checks its value.
TIME_SETTINGS: dict[str, Callable[[object], object]] = {
    "horizon": lambda value: _slots(value, "horizon"),
    "guard_slots": lambda value: _slots(value, "guard_slots"),
    "start_time": str,
    "slot_length": to_slot_seconds,
    "timezone": to_timezone,
}


def network_faults(nodes: Sequence[Node], links: Sequence[Link]) -> Iterator[Fault]:
    """Yield a fault for each repeated id, and for each end of a link that is no node."""
    yield from _repeated_ids("nodes", nodes)
    yield from _repeated_ids("links", links)
    yield from _unknown_ends("links", links, nodes)


def demand_faults(nodes: Sequence[Node], demands: Sequence[Demand]) -> Iterator[Fault]:
    """Yield a fault for each repeated id, each end that is no node, and each demand with no size."""
    yield from _repeated_ids("demands", demands)
    yield from _unknown_ends("demands", demands, nodes)
    for position, demand in enumerate(demands):
        if demand.bandwidth is None and demand.volume is None:
            message = f"demand {quoted(demand.id)} has no bandwidth. Give it one; zero is allowed."
            yield Fault(message, "demands", position)


def vpn_faults(nodes: Sequence[Node], demands: Sequence[Demand], vpns: Sequence[Vpn]) -> Iterator[Fault]:
    """Yield a fault for each VPN whose id is taken, and for each site that is no node."""
    if not vpns:
        return
    yield from _repeated_ids("vpns", vpns)
    known = dict.fromkeys(node.id for node in nodes)
    demand_ids = {demand.id for demand in demands}
    for position, vpn in enumerate(vpns):
        if vpn.id in demand_ids:
            yield Fault(f"VPN {quoted(vpn.id)} has the id of a demand. Give each its own id.", "vpns", position)
        for node in vpn.nodes:
            if node not in known:
                remedy = suggestion(node, known) or " Correct the name, or add the node."
                message = f"VPN {quoted(vpn.id)} has a site at unknown node {quoted(node)}.{remedy}"
                yield Fault(message, "vpns", position)


def period_faults(periods: Sequence[str], links: Sequence[Link], demands: Sequence[Demand]) -> Iterator[Fault]:
    """Yield a fault for each demand that has not one bandwidth a period, and for each unknown period of a link."""
    known = dict.fromkeys(periods)
    for position, link in enumerate(links):
        for name in link.down:
            if name not in known:
                remedy = suggestion(name, known) or " Correct the name, or list it under periods."
                yield Fault(
                    f"link {quoted(link.id)} is down in unknown period {quoted(name)}.{remedy}", "links", position
                )
    if not any(map(attrgetter("bandwidths"), demands)):
        return
    for position, demand in enumerate(demands):
        if demand.bandwidths and len(demand.bandwidths) != len(periods):
            counts = f"{counted(len(demand.bandwidths), 'bandwidth')} for {counted(len(periods), 'period')}"
            message = f"demand {quoted(demand.id)} has {counts}. Name every period, and give one for each."
            yield Fault(message, "demands", position)


def _repeated_ids(section: str, records: Sequence[Node | Link | Demand | Vpn]) -> Iterator[Fault]:
    hold_limit(section, len(records))
    if len({record.id for record in records}) == len(records):
        return
    noun = "VPN" if section == "vpns" else section.removesuffix("s")
    seen = set()
    for position, record in enumerate(records):
        if record.id in seen:
            message = f"{noun} id {quoted(record.id)} is used twice. Give each its own id."
            yield Fault(message, section, position)
        seen.add(record.id)


def _unknown_ends(section: str, records: Sequence[Link | Demand], nodes: Sequence[Node]) -> Iterator[Fault]:
    known = dict.fromkeys(node.id for node in nodes)
    ends = {record.source for record in records} | {record.target for record in records}
    if ends <= known.keys():
        return
    noun = section.removesuffix("s")
    for position, record in enumerate(records):
        for end in (record.source, record.target):
            if end not in known:
                remedy = suggestion(end, known) or " Correct the name, or add the node."
                message = f"{noun} {quoted(record.id)} ends at unknown node {quoted(end)}.{remedy}"
                yield Fault(message, section, position)
