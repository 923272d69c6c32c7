"""Whether a given route keeps a demand's own constraints, in exact numbers."""

from collections.abc import Iterator
from itertools import product

from planner.engine.exact_network import ExactNetwork, Ways
from planner.engine.hose_limits import diameter_of, limits_of
from planner.graph.risks import LEVELS
from planner.graph.simple_paths import Path
from planner.problem.records import Demand
from planner.problem.vpns import Hose


def is_admissible(network: ExactNetwork, demand: Demand, ways: Ways) -> bool:
    """Return whether arcs that lead on from a demand's source reach its targets, and keep its own constraints."""
    if len(ways) != (2 if demand.protection else 1):
        return False
    if not all(_is_admissible_way(network, demand, way) for way in ways):
        return False
    if not _passes_waypoints(network, demand, ways[0]):
        return False
    return len(ways) == 1 or _are_disjoint(network, demand, *ways)


def listed_paths(network: ExactNetwork, demand: Demand) -> list[Path]:
    """Return those of a demand's `paths` that lead to its target, and keep its filters and limits."""
    paths = [network.arcs_of(demand.source, links) for links in dict.fromkeys(demand.paths)]
    return [path for path in paths if path is not None and _is_admissible_way(network, demand, path)]


def listed_routes(network: ExactNetwork, demand: Demand) -> Iterator[Ways]:
    """Yield every admissible route of a demand that has `paths`."""
    paths = listed_paths(network, demand)
    primaries = [path for path in paths if _passes_waypoints(network, demand, path)]
    if not demand.protection:
        yield from ((path,) for path in primaries)
        return
    for (rank, primary), (other_rank, backup) in product(enumerate(primaries), enumerate(paths)):
        is_mirror_image = not demand.via and other_rank < rank
        if not is_mirror_image and _are_disjoint(network, demand, primary, backup):
            yield primary, backup


def _is_admissible_way(network: ExactNetwork, demand: Demand, way: Path) -> bool:
    if not network.closed_to(demand).isdisjoint(way):
        return False
    if demand.paths and tuple(network.links[arc].id for arc in way) not in demand.paths:
        return False
    source = network.position[demand.source]
    hops = {source: 0}
    delay = {source: 0}
    last = source
    for node, (parent, arc) in network.parents_of(source, way).items():
        if parent != last and not demand.targets:
            return False
        hops[node] = hops[parent] + 1
        delay[node] = delay[parent] + (0 if demand.max_delay is None else network.delays[arc])
        last = node
    if isinstance(demand, Hose):
        is_complete = all(network.position[site] in hops for site in demand.sites)
        limits = limits_of(network, demand)
        return is_complete and all(diameter_of(network, demand, way, amounts) <= most for amounts, most in limits)
    if demand.targets:
        is_complete = all(network.position[end] in hops for end in (demand.target, *demand.targets))
    else:
        is_complete = last == network.position[demand.target]
    if demand.max_hops is not None and max(hops.values()) > demand.max_hops:
        return False
    return is_complete and max(delay.values()) <= network.most_delay(demand)


def _passes_waypoints(network: ExactNetwork, demand: Demand, path: Path) -> bool:
    if not demand.via:
        return True
    waypoints = [network.position[node] for node in demand.via]
    nodes = network.nodes_of(network.position[demand.source], path)
    return [node for node in nodes if node in waypoints] == waypoints


def _are_disjoint(network: ExactNetwork, demand: Demand, primary: Path, backup: Path) -> bool:
    level = LEVELS[demand.protection or "link"]
    ends = network.position[demand.source], network.position[demand.target]
    return network.risks_of(primary, level, ends).isdisjoint(network.risks_of(backup, level, ends))
