"""What a template sees. None of the user's text is in it as it was typed, so no template needs to escape any.

The sandbox keeps a template from every attribute that starts with an underscore.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from planner.deployment.columns import ADDRESS, ADJACENCY_LABEL, INTERFACE, LOOPBACK, NODE_LABEL, PROTOCOL, Value
from planner.deployment.inventory import Inventory
from planner.deployment.policies import Candidate, Deployment, HopList, MetricChange, Policy
from planner.deployment.safe_text import inert, words_for
from planner.deployment.topology import other_end
from planner.problem.instance import Instance
from planner.problem.records import Demand

Fields = dict[str, Any]

_PREFERENCES = {"primary": 200, "backup": 100}


class Node:
    """A router. It prints as its `name`."""

    def __init__(self, node: str, fields: Fields, inventory: Inventory) -> None:
        self.name, self.id, self.attributes = fields["name"], fields["id"], fields["attributes"]
        self._owner = (node, "")
        self._inventory = inventory

    def __repr__(self) -> str:
        return str(self.name)

    @property
    def loopback(self) -> Value:
        """Its address."""
        return self._inventory.value(LOOPBACK, self._owner)

    @property
    def label(self) -> Value:
        """The label of its node segment."""
        return self._inventory.value(NODE_LABEL, self._owner)

    @property
    def igp(self) -> Value:
        """``ospf``, ``isis``, or empty if that is not known."""
        return self._inventory.value(PROTOCOL, self._owner)


class Interface:
    """One end of a link. It prints as its `name`, and `peer` is the other end."""

    peer: "Interface"

    def __init__(self, link: str, side: str, fields: Fields, node: Node, inventory: Inventory) -> None:
        self.link = fields
        self.node = node
        self._owner = (link, side)
        self._inventory = inventory

    def __repr__(self) -> str:
        return str(self.name)

    @property
    def name(self) -> Value:
        """What its router calls it."""
        return self._inventory.value(INTERFACE, self._owner)

    @property
    def address(self) -> Value:
        """Its address."""
        return self._inventory.value(ADDRESS, self._owner)

    @property
    def label(self) -> Value:
        """The label of the adjacency segment that leaves by it."""
        return self._inventory.value(ADJACENCY_LABEL, self._owner)

    @property
    def by_address(self) -> bool:
        """Whether it has no label of the user's, but both ends of its link have IPv4 addresses."""
        if self._inventory.given(ADJACENCY_LABEL, self._owner) is not None:
            return False
        return all("." in str(self._inventory.given(ADDRESS, end._owner) or "") for end in (self, self.peer))


class Context:
    """Turns a deployment into the `routers` of a template. `demands` are all of the instance's one-way demands."""

    def __init__(self, instance: Instance, demands: Sequence[Demand], inventory: Inventory) -> None:
        self._demands = dict(_named({demand.id: demand.attributes for demand in demands}, "demand"))
        nodes = _named({node.id: node.attributes for node in instance.nodes}, "node")
        self._nodes = {node: Node(node, fields, inventory) for node, fields in nodes}
        self._links = {link.id: link for link in instance.links}
        self._interfaces: dict[tuple[str, str], Interface] = {}  # by link and node
        for name, fields in _named({link.id: link.attributes for link in instance.links}, "link"):
            link = self._links[name]
            near = Interface(name, "source", fields, self._nodes[link.source], inventory)
            far = Interface(name, "target", fields, self._nodes[link.target], inventory)
            near.peer, far.peer = far, near
            self._interfaces[name, link.target] = far
            self._interfaces[name, link.source] = near

    def routers(self, deployment: Deployment) -> list[Fields]:
        """Return the routers that have something to configure, in the order of the nodes."""
        policies = defaultdict(list)
        metrics = defaultdict(list)
        for policy in deployment.policies:
            policies[policy.source].append(self._policy(policy))
        for change in deployment.metrics:
            metrics[change.source].append(self._metric(change))
        return [
            {"node": node, "policies": policies[name], "metrics": metrics[name]}
            for name, node in self._nodes.items()
            if policies[name] or metrics[name]
        ]

    def _policy(self, policy: Policy) -> Fields:
        return self._demands[policy.demand] | {
            "source": self._nodes[policy.source],
            "target": self._nodes[policy.target],
            "bandwidth": policy.bandwidth,
            "color": policy.color,
            "candidates": [self._candidate(policy, candidate) for candidate in policy.candidates],
        }

    def _candidate(self, policy: Policy, candidate: Candidate) -> Fields:
        return {
            "name": f"{self._demands[policy.demand]['name']}-{candidate.role}",
            "role": candidate.role,
            "preference": _PREFERENCES[candidate.role],
            "segments": list(self._segments(policy.source, candidate)),
            "too_long": candidate.too_long,
            "paths": [self._path(path) for path in candidate.paths],
        }

    def _segments(self, node: str, candidate: Candidate) -> Iterator[Fields]:
        for segment in candidate.segments:
            interface = None
            if segment.link is not None:
                interface = self._interfaces[segment.link, node]
                node = other_end(self._links[segment.link], node)
            node = segment.node or node
            yield {"node": self._nodes[node], "interface": interface}

    def _path(self, path: HopList) -> Fields:
        return {
            "nodes": [self._nodes[node] for node in path.nodes],
            "hops": [self._interfaces[hop] for hop in zip(path.links, path.nodes, strict=False)],
            "share": path.share,
        }

    def _metric(self, change: MetricChange) -> Fields:
        return {"interface": self._interfaces[change.link, change.source], "old": change.old, "new": change.new}


def _named(records: Mapping[str, Mapping[str, str]], noun: str) -> Iterator[tuple[str, Fields]]:
    """Yield each id with what a template sees of it and of its attributes."""
    names = words_for(records, noun)
    headings = words_for((heading for attributes in records.values() for heading in attributes), "column")
    for record, attributes in records.items():
        cells = {headings[heading]: inert(text) for heading, text in attributes.items()}
        yield record, {"name": names[record], "id": inert(record), "attributes": cells}
