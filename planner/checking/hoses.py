"""What a hose's tree holds, and how cheap a tree it can have.

Every tree has a centre, on no side of which lies more than half of the bandwidth. Each link holds the sites that it
parts from the centre, and so at least each one of them. No tree is therefore cheaper than the least, over all nodes,
of Σ bandwidth × distance, where a site's distance is over the links that are wide enough for it.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence

from planner.checking.network import Arc, Leaving, Pool, distances
from planner.checking.path_search import ENDLESS, Effort, Estimate
from planner.problem.numbers import Number
from planner.problem.records import Demand
from planner.problem.vpns import Hose

Tree = Sequence[Arc]  # each after the one that leads to it, from the hose's source on
Holds = Callable[[Arc, Number], bool]  # whether an arc's link is wide enough for an amount each way


def is_uneven(demand: Demand) -> bool:
    """Return whether a demand takes anything but its bandwidth of each link, in the direction of its route."""
    return isinstance(demand, Hose) or bool(demand.reverse_bandwidth)


def amounts_on(hose: Hose, tree: Tree) -> list[Number]:
    """Return what each arc of a tree holds: the smaller of the sums of the sites on its two sides."""
    beyond: dict[str, Number] = {arc.end: 0 for arc in tree} | hose.sites
    total = beyond[hose.source] + sum(beyond[arc.end] for arc in tree)
    for arc in reversed(tree):
        beyond[arc.start] += beyond[arc.end]
    return [min(beyond[arc.end], total - beyond[arc.end]) for arc in tree]


def takings_of(demand: Demand, way: Tree) -> dict[Pool, Number]:
    """Return what a demand takes of each capacity with a path or a tree, in both directions."""
    if isinstance(demand, Hose):
        amounts = zip(way, amounts_on(demand, way), strict=True)
        return {pool: amount for arc, amount in amounts for pool in (arc.pool, arc.back_pool)}
    taken = {arc.pool: demand.bandwidth or 0 for arc in way}
    if demand.reverse_bandwidth:
        taken |= {arc.back_pool: demand.reverse_bandwidth for arc in way}
    return taken


def passed_limit(hose: Hose, tree: Tree) -> str | None:
    """Return the name of a limit that the path between some two sites of a tree passes, if there is one."""
    for name, length in _limits_of(hose):
        ways: dict[str, list[Arc]] = {hose.source: []} | {arc.end: [] for arc in tree}
        for arc in tree:
            ways[arc.start].append(arc)
            ways[arc.end].append(arc._replace(start=arc.end, end=arc.start))
        # In a tree, the site that is farthest from any node is one of the two that are farthest apart.
        from_source = distances(ways, hose.source, length)
        reached = [site for site in hose.sites if site in from_source]
        from_farthest = distances(ways, max(reached, key=from_source.__getitem__), length)
        if max(from_farthest[site] for site in reached) > getattr(hose, name):
            return name
    return None


def _limits_of(hose: Hose) -> Iterator[tuple[str, Callable[[Arc], Number]]]:
    if hose.max_hops is not None:
        yield "max_hops", lambda arc: 1
    if hose.max_delay is not None:
        yield "max_delay", lambda arc: arc.link.delay or 0


class HoseSearch:
    """Searches under `lengths` over the arcs in `leaving`, for hoses that may all take those."""

    def __init__(self, leaving: Leaving, holds: Holds, lengths: Mapping[Pool, Number]) -> None:
        self._leaving = leaving
        self._holds = holds
        self._lengths = lengths
        self._arcs = [arc for arcs in leaving.values() for arc in arcs]
        self._wide: dict[Number, tuple[bool, ...]] = {}
        self._distances: dict[tuple[str, tuple[bool, ...]], dict[str, Number]] = {}

    def least(self, hose: Hose) -> Number:
        """Return a lower bound on Σ amount × length of a hose's tree. It is ENDLESS only if there is no tree."""
        return self._best_centre(hose)[0]

    def estimate(self, hose: Hose, effort: Effort) -> Estimate:
        """Return that bound, or ENDLESS if a complete search finds no tree, and the cost of some true tree."""
        least, centre = self._best_centre(hose)
        if least == ENDLESS or not self._has_a_middle(hose):
            return Estimate(ENDLESS)
        to_centre = distances(self._leaving, centre, self._length)
        for tree in self._trees(hose, [], to_centre, effort):
            amounts = amounts_on(hose, tree)
            if all(map(self._holds, tree, amounts)):
                return Estimate(least, sum(self._length(arc) * own for arc, own in zip(tree, amounts, strict=True)))
        return Estimate(least if effort.is_spent else ENDLESS)

    def _length(self, arc: Arc) -> Number:
        """Return the length of all the capacities that an amount each way draws on."""
        return sum(self._lengths.get(pool, 0) for pool in {arc.pool, arc.back_pool})

    def _best_centre(self, hose: Hose) -> tuple[Number, str]:
        reach = [(bandwidth, self._distances_from(site, bandwidth)) for site, bandwidth in hose.sites.items()]
        centres = set(self._leaving).intersection(*(distance for _, distance in reach))
        costs = ((sum(bandwidth * distance[node] for bandwidth, distance in reach), node) for node in centres)
        return min(costs, default=(ENDLESS, hose.source))

    def _distances_from(self, site: str, bandwidth: Number) -> dict[str, Number]:
        if bandwidth not in self._wide:
            self._wide[bandwidth] = tuple(self._holds(arc, bandwidth) for arc in self._arcs)
        key = site, self._wide[bandwidth]
        if key not in self._distances:
            wide = {node: [arc for arc in arcs if self._holds(arc, bandwidth)] for node, arcs in self._leaving.items()}
            self._distances[key] = distances(wide, site, self._length)
        return self._distances[key]

    def _has_a_middle(self, hose: Hose) -> bool:
        """Return whether, for each limit, some point on a link is within half of it from every site.

        The middle of a tree's longest path between two sites is such a point.
        """
        for name, length in _limits_of(hose):
            reach = [distances(self._leaving, site, length) for site in hose.sites]
            if not any(_has_middle_on(arc, length(arc), reach, getattr(hose, name)) for arc in self._arcs):
                return False
        return True

    def _trees(self, hose: Hose, tree: list[Arc], to_centre: Mapping[str, Number], effort: Effort) -> Iterator[Tree]:
        """Yield every way to extend a tree to all sites within the limits, those through the centre about first."""
        reached = {hose.source, *(arc.end for arc in tree)}
        waiting = [site for site in hose.sites if site not in reached]
        if not waiting:
            yield tree
            return
        # A path is followed backward, from the next site until it meets the tree.
        paths: list[tuple[str, list[Arc]]] = [(waiting[0], [])]
        narrowest = min(hose.sites[waiting[0]], hose.sites[hose.source])
        while paths and not effort.is_spent:
            node, path = paths.pop()
            effort.left -= len(self._leaving[node]) + len(path) + len(tree)
            if node in reached:
                if passed_limit(hose, tree + path) is None:
                    yield from self._trees(hose, tree + path, to_centre, effort)
                continue
            passed = {arc.end for arc in path}
            steps = [arc for arc in self._leaving[node] if arc.end not in passed and self._holds(arc, narrowest)]
            steps.sort(key=lambda arc: self._length(arc) + to_centre[arc.end], reverse=True)
            paths += [(arc.end, [arc._replace(start=arc.end, end=node), *path]) for arc in steps]


def _has_middle_on(arc: Arc, length: Number, reach: Sequence[Mapping[str, Number]], limit: Number) -> bool:
    """Return whether a point of an arc is within `limit` / 2 of all sites, given each site's distances."""
    if not all(arc.start in distance for distance in reach):
        return False
    # A point is twice its distance from the arc's start. A site reaches the points up to one by way of the start, and
    # those from another on by way of the end.
    up_to = [limit - 2 * distance[arc.start] for distance in reach]
    from_on = [2 * (distance[arc.end] + length) - limit for distance in reach]

    def is_reached_by_all(point: Number) -> bool:
        return all(point <= last or point >= first for last, first in zip(up_to, from_on, strict=True))

    return any(is_reached_by_all(point) for point in (0, *from_on) if 0 <= point <= 2 * length)
