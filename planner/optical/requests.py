"""The lightpaths that a search has to place, and what is known of each before it starts."""

import numpy as np

from planner.graph.fibres import NO_HOPS, Assignment, FibreNetwork
from planner.optical.guide import new_guide
from planner.runtime.compiled import Ints, Marks


class Requests:
    """The lightpaths of a `network`.

    `hops` has each one's fewest hops. One is `stranded` if it has no path, or none within one of its limits taken
    alone. The `members` are those that need a search, the shortest first: all others that leave their node.
    """

    def __init__(self, network: FibreNetwork) -> None:
        self.network = network
        demands = network.arrays.demands
        by_hops = new_guide(network, np.ones(len(network.link)))
        ends = by_hops.row[demands.target], demands.source
        self.hops = by_hops.length_to_go[ends]
        is_beyond_a_limit = (by_hops.spend_to_go[ends] > network.limits).any(axis=1)
        self.stranded: Marks = np.isinf(self.hops) | is_beyond_a_limit
        members = np.flatnonzero(~self.stranded & (self.hops > 0))
        self.members: Ints = members[self.hops[members].argsort(kind="stable")]
        self.stranded_count = int(self.stranded.sum())
        self.routable_count = len(self.hops) - self.stranded_count

    def empty_assignment(self) -> Assignment:
        """Return the assignment that places no member. Lightpaths from a node to itself are always placed."""
        return [NO_HOPS if hops == 0 else None for hops in self.hops.tolist()]

    def completed(self, assignment: Assignment) -> Assignment:
        """Return an assignment of the members, with the lightpaths from a node to itself added."""
        pairs = zip(assignment, self.hops.tolist(), strict=True)
        return [NO_HOPS if hops == 0 else lightpath for lightpath, hops in pairs]

    def left_out(self, assignment: Assignment) -> int:
        """Return how many members an assignment leaves out."""
        return assignment.count(None) - self.stranded_count
