"""A hose's limits hold between any two of its sites, so they bound the diameter of its tree.

A tree of diameter D has a point, at a node or inside a link, that is no farther than D / 2 from any site. The shortest
paths from such a point form such a tree (Hassin and Tamir, 1995), so a search for the point decides one limit exactly.
"""

import math
from collections.abc import Iterator, Sequence

from planner.engine.exact_network import ExactNetwork
from planner.graph.simple_paths import Path, distances_from, shortest_path
from planner.problem.vpns import Hose


def limits_of(network: ExactNetwork, hose: Hose) -> Iterator[tuple[Sequence[int], float]]:
    """Yield each limit of a hose, after what each arc adds to it."""
    if hose.max_hops is not None:
        yield network.hops, hose.max_hops
    if hose.max_delay is not None:
        yield network.delays, network.most_delay(hose)


def diameter_of(network: ExactNetwork, hose: Hose, tree: Path, amounts: Sequence[int]) -> float:
    """Return the greatest sum of `amounts` between two sites of a tree."""
    farthest: dict[int, float] = {network.position[node]: 0 for node in hose.sites}  # by node: the sites beyond it
    diameter = 0.0
    for node, (parent, arc) in reversed(network.parents_of(network.position[hose.source], tree).items()):
        by_this_arc = farthest.get(node, -math.inf) + amounts[arc]
        by_others = farthest.get(parent, -math.inf)
        diameter = max(diameter, by_this_arc + by_others)
        farthest[parent] = max(by_this_arc, by_others)
    return diameter


def tree_within(network: ExactNetwork, hose: Hose, lengths: Sequence[float], limit: float) -> Path | None:
    """Return a tree whose diameter under `lengths` is within the limit. None proves that there is none."""
    sites = [network.position[node] for node in hose.sites]
    distances = [distances_from(network.out, site, lengths) for site in sites]
    for node, steps in enumerate(network.out):
        for other, arc in steps:
            near = [own[node] for own in distances]
            far = [own[other] + lengths[arc] for own in distances]
            if (offset := _central_offset(near, far, lengths[arc], limit)) is not None:
                return _paths_from(network, sites, lengths, (node, other, arc), offset)
    return None


def _central_offset(near: Sequence[float], far: Sequence[float], length: float, limit: float) -> float | None:
    """Return twice the distance along a link of a point within `limit` / 2 of all sites, if there is one.

    Each site is `near` the link's start, and `far` from that by way of the link's end.
    """
    if length == math.inf:
        return None
    for offset in (0, *(min(limit - 2 * distance, 2 * length) for distance in near if 2 * distance <= limit)):
        if all(min(2 * one + offset, 2 * other - offset) <= limit for one, other in zip(near, far, strict=True)):
            return offset
    return None


def _paths_from(
    network: ExactNetwork, sites: Sequence[int], lengths: Sequence[float], step: tuple[int, int, int], offset: float
) -> Path:
    """Return the tree of the shortest paths to the sites from the point at half of `offset` along a step."""
    start, end, arc = step
    point = len(network.out)
    halves = [(start, len(lengths)), (end, len(lengths) + 1)]
    doubled = [*(2 * length for length in lengths), offset, 2 * lengths[arc] - offset]
    paths = [shortest_path([*network.out, halves], point, site, doubled) or () for site in sites]
    links = {network.links[own].id for path in paths for own in path[1:]}
    if len({path[0] for path in paths}) > 1:
        links.add(network.links[arc].id)
    return joining(network, sites, links)


def joining(network: ExactNetwork, sites: Sequence[int], links: set[str]) -> Path:
    """Return the arcs of those of `links` that join the first site to the others."""
    lengths = [1 if link.id in links else math.inf for link in network.links]
    paths = (shortest_path(network.out, sites[0], site, lengths) or () for site in sites[1:])
    return tuple(dict.fromkeys(arc for path in paths for arc in path))
