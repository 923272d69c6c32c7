"""What one demand puts on each link of its path or tree, in the instance's exact numbers."""

from collections.abc import Iterator, Mapping, Sequence

from planner.problem.numbers import Number
from planner.problem.records import Demand, Link
from planner.problem.vpns import Hose


def loads_along(
    demand: Demand, way: Sequence[str], links: Mapping[str, Link], bandwidth: Number | None = None
) -> Iterator[tuple[str, Number, Number]]:
    """Yield each link of an unfolded demand's path or tree, with its load from the link's source and from its target.

    The demand has this `bandwidth` on its way forth, by default its own. Call it within `exactly`.
    """
    if isinstance(demand, Hose):
        yield from _loads_of_hose(demand, way, links)
        return
    forth = (demand.bandwidth or 0) if bandwidth is None else bandwidth
    back = demand.reverse_bandwidth or 0
    reached = {demand.source}
    for name in way:
        link = links[name]
        if link.source in reached:
            reached.add(link.target)
            yield name, forth, back
        else:
            reached.add(link.source)
            yield name, back, forth


def _loads_of_hose(hose: Hose, tree: Sequence[str], links: Mapping[str, Link]) -> Iterator[tuple[str, Number, Number]]:
    """A link holds the smaller of the sums of the sites on its two sides, each way. An old tree may lack some."""
    sites = hose.sites
    beyond = {hose.source: sites[hose.source]}
    steps = []
    for name in tree:
        link = links[name]
        near, far = (link.source, link.target) if link.source in beyond else (link.target, link.source)
        beyond[far] = sites.get(far, 0)
        steps.append((name, near, far))
    total = sum(beyond.values())
    for name, near, far in reversed(steps):
        beyond[near] += beyond[far]
        load = min(beyond[far], total - beyond[far])
        yield name, load, load
