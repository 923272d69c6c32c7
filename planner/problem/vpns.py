"""A VPN given as its sites, and the demands that carry it."""

from collections.abc import Iterator
from itertools import combinations
from math import comb
from typing import Any, Literal

from planner.problem.attributes import NO_ATTRIBUTES
from planner.problem.errors import InputError, quoted
from planner.problem.field_rules import list_of
from planner.problem.numbers import Number, exactly
from planner.problem.records import RULES, Demand, Record, given_fields, nested

_OWN_FIELDS = ("id", "model", "sites", "hub")  # Every other field of a VPN is one of its demands too.
_FEWEST_SITES = 2


class Site(Record, frozen=True):
    """A node at which a VPN is attached.

    Attributes:
        node (str): The node's id.
        bandwidth (number, default None): The most that the site sends, and the most that it receives. Only a hub may
            leave it out.
        attributes (mapping of str to str, default {}): The user's own columns, by heading.

    >>> Site("Oslo", 10)
    Site(node='Oslo', bandwidth=10)
    """

    node: str
    bandwidth: Number | None = None
    attributes: dict[str, str] = NO_ATTRIBUTES


class Vpn(Record, frozen=True):
    """Sites that are joined to each other. A VPN is admitted whole or not at all.

    Attributes:
        id (str): Its name, which is unique among the VPNs and the demands.
        model ({"mesh", "hub", "hose"}): A mesh has a circuit between each two sites, as wide as the smaller of them.
            Under ``hub`` each other site has a circuit of its own bandwidth to the hub. A hose is one tree, on which
            each site may send and receive its bandwidth, to and from any others.
        sites (tuple of Site): Each as a Site or as a mapping of a Site's fields.
        hub (str, default None): The hub's node, under ``hub``. It need not be listed among the sites.
        priority, value, service: As for a `Demand`. The value is that of the whole VPN.
        max_hops, max_delay: The limits between any two sites that are joined.
        protection, avoid_nodes, avoid_links, min_trust, groups, avoid_groups, via: As for a `Demand`, on each circuit.
            A hose can have no `protection` or `via`.
        disjoint_from, disjoint_by, may_share, pinned: As for a `Demand`, on each circuit.
        parts (int, default None): Into how many equal parts each circuit is split. A hose has none.
        attributes (mapping of str to str, default {}): The user's own columns, by heading.
        shared: As for a `Demand`, on each circuit.

    Raises:
        InputError: If a field's value is not of its kind, or the sites do not suit the model.

    >>> Vpn("acme", "hose", [Site("A", 10), Site("B", 5), Site("C", 5)]).nodes
    ('A', 'B', 'C')
    """

    id: str
    model: Literal["mesh", "hub", "hose"]
    sites: tuple[Site, ...]
    hub: str | None = None
    priority: int | None = None
    value: Number | None = None
    service: str | None = None
    max_hops: int | None = None
    max_delay: Number | None = None
    protection: Literal["link", "node", "srlg"] | None = None
    avoid_nodes: tuple[str, ...] = ()
    avoid_links: tuple[str, ...] = ()
    min_trust: Number | None = None
    groups: tuple[str, ...] = ()
    avoid_groups: tuple[str, ...] = ()
    via: tuple[str, ...] = ()
    disjoint_from: tuple[str, ...] = ()
    disjoint_by: Literal["link", "node", "srlg"] | None = None
    may_share: tuple[str, ...] = ()
    pinned: bool = False
    parts: int | None = None
    attributes: dict[str, str] = NO_ATTRIBUTES
    shared: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for fault in self._faults():
            raise InputError(f"VPN {quoted(self.id)} {fault}")

    @property
    def nodes(self) -> tuple[str, ...]:
        """The nodes that it joins: the hub if there is one, and then the other sites."""
        hubs = [] if self.hub is None else [self.hub]
        return tuple(dict.fromkeys(hubs + [site.node for site in self.sites]))

    def _faults(self) -> Iterator[str]:
        if self.model == "hub" and self.hub is None:
            yield "has no hub. Name its node under 'hub'."
        if self.model != "hub" and self.hub is not None:
            yield f"is a {self.model}, which has no hub. Remove the hub, or use the model 'hub'."
        seen = set()
        for site in self.sites:
            if site.node in seen:
                yield f"has two sites at {quoted(site.node)}. Give one, with the sum of their bandwidths."
            if site.bandwidth is None and site.node != self.hub:
                yield f"has no bandwidth at {quoted(site.node)}. Give it one; zero is allowed."
            seen.add(site.node)
        if len(self.nodes) < _FEWEST_SITES:
            yield "has fewer than two sites. Add one, or remove the VPN."
        if self.model == "hose" and (self.protection or self.via or (self.parts or 1) > 1):
            yield "is a hose, and a tree can have no protection, via or parts. Remove those, or use the model 'mesh'."


RULES["sites"] = list_of(nested(Site))


class Hose(Demand, frozen=True):
    """The demand of a hose VPN: a tree over `source` and `targets`, which have these `site_bandwidths`.

    Its `target` is the first of those. Its `bandwidth` is the sum of all, which is what admitting it counts for.
    """

    site_bandwidths: tuple[Number, ...] = ()

    def __post_init__(self) -> None:
        """Check nothing: it is made from a VPN, which is checked."""

    @property
    def sites(self) -> dict[str, Number]:
        """Each site's bandwidth, by its node."""
        return dict(zip((self.source, *self.targets), self.site_bandwidths, strict=True))


def demands_of(vpn: Vpn, link_model: str) -> list[Demand]:
    """Return the demands that carry a VPN, all of one service.

    A hose is one demand, under the VPN's id. A circuit is named ``VPN/A-B``. It carries its bandwidth each way: once on
    undirected links, as a two-way demand on duplex links, and as two demands on directed links.
    """
    shared = {name: value for name, value in given_fields(vpn).items() if name not in _OWN_FIELDS}
    shared["service"] = vpn.service or vpn.id
    if vpn.model == "hose":
        return [_hose(vpn, shared)]
    demands: list[Demand] = []
    for source, target, bandwidth in _circuits(vpn):
        fields = dict(shared)
        if demands and vpn.value is not None:
            fields["value"] = 0  # The first circuit has the value of all.
        if link_model == "duplex":
            fields["reverse_bandwidth"] = bandwidth
        demands.append(Demand(f"{vpn.id}/{source}-{target}", source, target, bandwidth, **fields))
        if link_model == "directed":
            fields["via"] = vpn.via[::-1]
            fields["value"] = None if vpn.value is None else 0
            demands.append(Demand(f"{vpn.id}/{target}-{source}", target, source, bandwidth, **fields))
    return demands


def count_demands(vpn: Vpn, link_model: str) -> int:
    """Return how many demands carry a VPN, without making them."""
    if vpn.model == "hose":
        return 1
    sites = len(vpn.nodes)
    circuits = sites - 1 if vpn.model == "hub" else comb(sites, 2)
    return circuits * (2 if link_model == "directed" else 1)


def _hose(vpn: Vpn, fields: dict[str, Any]) -> Hose:
    source, *others = vpn.nodes
    bandwidths = tuple(site.bandwidth or 0 for site in vpn.sites)
    with exactly():
        total = sum(bandwidths)
    return Hose(vpn.id, source, others[0], total, targets=tuple(others), site_bandwidths=bandwidths, **fields)


def _circuits(vpn: Vpn) -> list[tuple[str, str, Number]]:
    """Return the two ends and the bandwidth of each circuit of a mesh, or of a hub and its spokes."""
    bandwidths = {site.node: site.bandwidth or 0 for site in vpn.sites}
    if vpn.hub is not None:
        return [(vpn.hub, spoke, bandwidths[spoke]) for spoke in vpn.nodes[1:]]
    return [(one, other, min(bandwidths[one], bandwidths[other])) for one, other in combinations(vpn.nodes, 2)]
