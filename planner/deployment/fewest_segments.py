"""The shortest segment list that keeps all traffic on one path.

A node segment can stand for a stretch of the path only if that is the one shortest path between its ends, and an
adjacency segment for any one link. Every part of a stretch that one segment covers can be covered by one segment too.
So a list loses nothing if its last segment reaches back as far as it can, and by induction the greedy list is shortest.
"""

from collections.abc import Collection, Sequence

from planner.deployment.topology import Arc, Topology
from planner.problem.routes import Segment


def fewest_segments(path: Sequence[Arc], topologies: Collection[Topology]) -> tuple[Segment, ...]:
    """Return the fewest segments that lead over exactly `path` in each of the topologies, which must all have it.

    An adjacency segment is taken only for a link that no node segment can cover.
    """
    segments = []
    end = len(path)
    while end:
        waypoint = path[end - 1].target
        start = end
        while start and _is_only_next_hop(path[start - 1], waypoint, topologies):
            start -= 1
        if start < end:
            segments.append(Segment(node=waypoint))
            end = start
        else:
            segments.append(Segment(link=path[end - 1].link))
            end -= 1
    return tuple(reversed(segments))


def _is_only_next_hop(arc: Arc, waypoint: str, topologies: Collection[Topology]) -> bool:
    return all(topology.next_hops(arc.source, waypoint) == [arc] for topology in topologies)
