"""Two demands that must be disjoint, and cannot be at any capacity."""

import math
from collections.abc import Iterator

from planner.problem.plan import Diversity
from planner.problem.records import Demand, Link
from planner.qos.terrain import Terrain
from planner.runtime.clock import Clock

Risk = tuple[str, str]  # link, node or srlg, and its name


def risks_on(link: Link, by: str, one: Demand, other: Demand) -> list[Risk]:
    """What two demands that are disjoint `by` link, node or srlg may not both take of a link."""
    risks = [("link", link.id)]
    if by == "srlg":
        risks += [("srlg", group) for group in link.srlgs]
    elif by == "node":
        ends = {one.source, one.target, *one.targets} & {other.source, other.target, *other.targets}
        risks += [("node", node) for node in (link.source, link.target) if node not in ends]
    return risks


def find_diversity(terrain: Terrain, clock: Clock) -> Diversity | None:
    """A link, node or risk group that lies on every path of two demands which may not share it."""
    demands = {demand.id: demand for demand in terrain.instance.demands}
    for one in demands.values():
        for other in map(demands.__getitem__, one.disjoint_from):
            for (kind, name), arcs in _arcs_by_risk(terrain, one, other):
                if clock.stopped():
                    return None
                if _needs(terrain, one, arcs) and _needs(terrain, other, arcs):
                    return Diversity((other.id, one.id), kind, name)  # type: ignore[arg-type]
    return None


def _arcs_by_risk(terrain: Terrain, one: Demand, other: Demand) -> Iterator[tuple[Risk, set[int]]]:
    """The arcs of each risk that a shortest path of `one` runs. A risk that it cannot avoid is among those."""
    arcs: dict[Risk, set[int]] = {}
    for arc, link in enumerate(terrain.links):
        for risk in risks_on(link, one.disjoint_by or "link", one, other):
            arcs.setdefault(risk, set()).add(arc)
    on_the_way = _shortest_paths(terrain, one)
    return ((risk, own) for risk, own in arcs.items() if not own.isdisjoint(on_the_way))


def _shortest_paths(terrain: Terrain, demand: Demand) -> set[int]:
    """The arcs of a path of the fewest hops to each target."""
    lengths, arcs = _open(terrain, demand, set()), set()
    for target in (demand.target, *demand.targets):
        to_go, node = terrain.distances_to(terrain.position[target], lengths), terrain.position[demand.source]
        while 0 < to_go[node] < math.inf:
            node, arc = min(terrain.out[node], key=lambda step: lengths[step[1]] + to_go[step[0]])
            arcs.add(arc)
    return arcs


def _needs(terrain: Terrain, demand: Demand, arcs: set[int]) -> bool:
    """Whether some target is out of reach without these arcs, or beyond the demand's limit on hops."""
    lengths, most = _open(terrain, demand, arcs), demand.max_hops
    for target in (demand.target, *demand.targets):
        hops = terrain.distances_to(terrain.position[target], lengths)[terrain.position[demand.source]]
        if hops == math.inf or (most is not None and hops > most):
            return True
    return False


def _open(terrain: Terrain, demand: Demand, closed: set[int]) -> list[float]:
    barred = terrain.barred(demand) | closed
    return [math.inf if arc in barred else 1 for arc in range(len(terrain.links))]
