"""Uneven demands: those that do not take just their bandwidth of each arc of their route.

A two-way demand also loads the opposite arc of each duplex link. A hose loads each link of its tree with the smaller
of the sums of its sites on the two sides. In the arrays, the bandwidth of either is the most that it puts on an arc.
"""

from typing import NamedTuple

import numpy as np

from planner.runtime.compiled import Ints, Marks, helper, ints, kernel

FORTH, BACK = range(2)  # the columns of a route's amounts: on an arc, and on its opposite

UNREACHED = -1  # as the sum beyond a node


class Uneven(NamedTuple):
    """The sizes of all demands. A hose's sites are the entries from ``first_site[demand]`` on, its source first."""

    forth: Ints  # by demand: what it takes at least of each arc on the way from its source to its target
    back: Ints  # by demand: what a two-way demand takes of the opposite arcs
    first_site: Ints
    site_node: Ints
    site_bandwidth: Ints
    opposite: int  # an arc's number XOR this is that of its opposite: 1 on duplex links, and else 0

    @property
    def is_hose(self) -> Marks:
        marks: Marks = np.diff(self.first_site) > 0
        return marks

    @property
    def is_uneven(self) -> Marks:
        marks: Marks = self.is_hose | (self.back > 0)
        return marks

    @property
    def hose_of_site(self) -> Ints:
        """The demand of each site."""
        return np.arange(len(self.forth)).repeat(np.diff(self.first_site))

    def of(self, demands: Ints) -> "Uneven":
        """Return the sizes of some demands."""
        counts = self.first_site[demands + 1] - self.first_site[demands]
        first = np.append(0, counts.cumsum())
        sites = (self.first_site[demands] - first[:-1]).repeat(counts) + np.arange(first[-1])
        own = self.forth[demands], self.back[demands]
        return Uneven(*own, first, self.site_node[sites], self.site_bandwidth[sites], self.opposite)

    def weightless(self) -> "Uneven":
        """Return the same demands with no bandwidth."""
        return self._replace(forth=0 * self.forth, back=0 * self.back, site_bandwidth=0 * self.site_bandwidth)

    def hoses_across(self, inside: Marks) -> int:
        """Return what all hoses together take of the cut-set of a region."""
        sums = np.zeros((len(self.forth), 2), np.int64)
        np.add.at(sums, (self.hose_of_site, inside[self.site_node].astype(np.int64)), self.site_bandwidth)
        return int(sums.min(axis=1).sum())


def all_even(bandwidth: Ints) -> Uneven:
    """Return the sizes of demands of which none is uneven."""
    return Uneven(bandwidth, ints(len(bandwidth)), ints(len(bandwidth) + 1), ints(0), ints(0), 0)


class Scales(NamedTuple):
    """What it takes to work out the amounts of a route. It serves one thread."""

    uneven: Uneven
    tail: Ints
    head: Ints
    beyond: Ints  # by node: the sum of the sites at it and beyond it
    count_weight: int


def new_scales(uneven: Uneven, tail: Ints, head: Ints, node_count: int, count_weight: int) -> Scales:
    """Return scales for the arcs that have these ends."""
    return Scales(uneven, tail, head, ints(node_count, UNREACHED), count_weight)


@helper
def weigh(scales: Scales, demand: int, route: Ints, amounts: Ints) -> None:
    """Put in each row of `amounts` what a demand takes of that resource of its route, and of the opposite arc."""
    uneven = scales.uneven
    arcs = 0
    for at in range(len(route)):
        is_arc = route[at] < len(scales.tail)
        amounts[at, FORTH] = uneven.forth[demand] if is_arc else scales.count_weight
        amounts[at, BACK] = uneven.back[demand] if is_arc else 0
        arcs += is_arc
    if uneven.first_site[demand + 1] > uneven.first_site[demand]:
        _weigh_tree(scales, demand, route[:arcs], amounts)


@helper
def _weigh_tree(scales: Scales, hose: int, tree: Ints, amounts: Ints) -> None:
    """Weigh a hose's tree, in which each arc follows one that leads to it."""
    uneven, beyond = scales.uneven, scales.beyond
    source = uneven.site_node[uneven.first_site[hose]]
    beyond[source] = 0
    for at in range(len(tree)):
        head = scales.head[tree[at]]
        far_end = head if beyond[head] == UNREACHED else scales.tail[tree[at]]
        beyond[far_end] = 0
        amounts[at, BACK] = far_end  # kept there until the amount is known
    total = 0
    for site in range(uneven.first_site[hose], uneven.first_site[hose + 1]):
        beyond[uneven.site_node[site]] = uneven.site_bandwidth[site]
        total += uneven.site_bandwidth[site]
    for at in range(len(tree) - 1, -1, -1):
        far_end = amounts[at, BACK]
        near_end = scales.tail[tree[at]] + scales.head[tree[at]] - far_end
        amounts[at, FORTH] = min(beyond[far_end], total - beyond[far_end])
        amounts[at, BACK] = amounts[at, FORTH] * uneven.opposite
        beyond[near_end] += beyond[far_end]
        beyond[far_end] = UNREACHED
    beyond[source] = UNREACHED


@kernel
def weigh_all(scales: Scales, demands: Ints, sizes: Ints, resources: Ints, amounts: Ints) -> None:
    """Weigh the routes of `demands`, which have these sizes and lie end to end in `resources`."""
    start = 0
    for rank in range(len(demands)):
        end = start + sizes[rank]
        if end > start:
            weigh(scales, demands[rank], resources[start:end], amounts[start:end])
        start = end
