"""Capacities that plant a known answer in a random instance: a hidden plan that fits, or a cut that is too narrow.

Nodes, links and demands are numbers here. Arc ``2 * link`` leads from the link's source, and ``2 * link + 1`` back.
Every draw from `random` is part of what a seed stands for, so changing their order changes the generated instances.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

from planner.problem.errors import InputError
from planner.problem.instance import LinkModel

Ends = tuple[int, int]  # a source and a target
_Steps = list[list[tuple[int, int]]]  # by node: its (neighbour, arc) pairs


@dataclass(frozen=True)
class PlantingParameters:
    """The constants that shape a hidden plan."""

    most_trees: int = 16
    """How many shortest-path trees the demands of one source are spread over. More give more varied routes."""
    tree_budget: int = 5_000_000
    """The most that trees × nodes × links may come to, so that a large network gets fewer trees."""
    least_spare_weight: float = 1e-9
    """Added to each link's random claim on the spare capacity, so that the claims never sum to zero."""
    horizon_per_duration: int = 6
    """The horizon is at least so many times the longest duration."""
    duration_growth: int = 3
    """The longest duration is at most the square root of so many times the horizon."""
    starts_tried: int = 6
    """Of so many random starts, a demand gets the quietest: an even load leaves little capacity beside the peak."""
    cut_percent: int = 97
    """The capacity of an infeasible instance's cut-set, in percent of what must cross it."""


_PARAMETERS = PlantingParameters()


class Sketch(NamedTuple):
    """An instance that has no capacities yet."""

    node_count: int
    links: Sequence[Ends]
    link_model: LinkModel
    demands: Sequence[tuple[int, int, int]]  # each a source, a target and a bandwidth


class Window(NamedTuple):
    """The fields that make a demand timed."""

    duration: int
    earliest: int
    deadline: int


def plant_routes(sketch: Sketch, tightness: float, random: Random) -> list[int]:
    """Return each link's capacity: the load of hidden routes, and a random share of what `tightness` leaves spare."""
    bandwidths = [bandwidth for _, _, bandwidth in sketch.demands]
    loads = [0] * (2 * len(sketch.links))
    for demand, arc in _hidden_arcs(sketch, random):
        loads[arc] += bandwidths[demand]
    both_directions = zip(loads[::2], loads[1::2], strict=True)
    total_capacity = sum(loads) / tightness
    if sketch.link_model == "duplex":
        needed = [max(forward, backward) for forward, backward in both_directions]
        total_capacity /= 2  # Each link has its capacity twice.
    else:
        needed = [forward + backward for forward, backward in both_directions]
    total_spare = max(0, round(total_capacity) - sum(needed))
    weights = [random.random() + _PARAMETERS.least_spare_weight for _ in sketch.links]
    return [load + spare for load, spare in zip(needed, _apportion(total_spare, weights), strict=True)]


def plant_schedule(sketch: Sketch, tightness: float, slots: int, random: Random) -> tuple[list[int], list[Window]]:
    """Return each link's capacity and each demand's window. A hidden schedule's peak loads are at `tightness`."""
    longest = min(slots // _PARAMETERS.horizon_per_duration, math.isqrt(_PARAMETERS.duration_growth * slots))
    longest = max(1, longest)
    durations = [random.randint(1, longest) for _ in sketch.demands]
    routes: list[list[int]] = [[] for _ in sketch.demands]
    is_duplex = sketch.link_model == "duplex"
    for demand, arc in _hidden_arcs(sketch, random):
        # Unless a link is duplex, its forward arc counts the load of both directions.
        routes[demand].append(arc if is_duplex else arc - arc % 2)

    loads: dict[int, list[int]] = defaultdict(lambda: [0] * slots)  # by arc, and then by slot
    starts = []
    for route, duration, (_, _, bandwidth) in zip(routes, durations, sketch.demands, strict=True):
        route_loads = [loads[arc] for arc in route]
        candidates = [random.randint(0, slots - duration) for _ in range(_PARAMETERS.starts_tried)]
        start = _quietest_start(candidates, duration, route_loads)
        starts.append(start)
        span = slice(start, start + duration)
        for arc_loads in route_loads:
            arc_loads[span] = [load + bandwidth for load in arc_loads[span]]

    windows = []
    for start, duration in zip(starts, durations, strict=True):
        earliest = max(0, start - random.randint(0, longest))
        deadline = min(slots, start + duration + random.randint(0, longest))
        windows.append(Window(duration, earliest, deadline))
    peaks = [0] * len(sketch.links)
    for arc, arc_loads in loads.items():
        peaks[arc // 2] = max(peaks[arc // 2], max(arc_loads))
    return [math.ceil(peak / tightness) for peak in peaks], windows


def plant_cut(sketch: Sketch, capacities: Sequence[int], random: Random) -> list[int]:
    """Return the capacities, with the cut-set of a random region narrowed to less than what must cross it."""
    if not sketch.demands:
        raise InputError("An infeasible instance needs a demand. Ask for one or more.")
    source, target, _ = random.choice(sketch.demands)
    region = _grow_region(sketch, source, target, random)

    def crosses(tail: int, head: int, *, inward_too: bool) -> bool:
        if tail in region:
            return head not in region
        return inward_too and head in region

    is_two_way = sketch.link_model != "directed"
    is_shared = sketch.link_model == "undirected"
    cut_set = [link for link, (tail, head) in enumerate(sketch.links) if crosses(tail, head, inward_too=is_two_way)]
    crossing = sum(bandwidth for tail, head, bandwidth in sketch.demands if crosses(tail, head, inward_too=is_shared))
    cut_capacity = crossing * _PARAMETERS.cut_percent // 100
    weights = [capacities[link] + 1 for link in cut_set]
    narrowed = list(capacities)
    for link, capacity in zip(cut_set, _apportion(cut_capacity, weights), strict=True):
        narrowed[link] = capacity
    return narrowed


def _hidden_arcs(sketch: Sketch, random: Random) -> Iterator[tuple[int, int]]:
    """Yield a demand and an arc for each hop of each hidden route. A source's demands follow a few random trees."""
    steps: _Steps = [[] for _ in range(sketch.node_count)]
    tails = []  # by arc
    for link, (source, target) in enumerate(sketch.links):
        tails += [source, target]
        steps[source].append((target, 2 * link))
        if sketch.link_model != "directed":
            steps[target].append((source, 2 * link + 1))
    affordable_trees = _PARAMETERS.tree_budget // (sketch.node_count * len(sketch.links))
    trees_per_source = max(1, min(_PARAMETERS.most_trees, affordable_trees))
    demands_by_tree = defaultdict(list)
    for demand, (source, _, _) in enumerate(sketch.demands):
        demands_by_tree[source, random.randrange(trees_per_source)].append(demand)
    for (source, _), demands in demands_by_tree.items():
        arc_into = _random_tree(steps, source, random)
        for demand in demands:
            _, node, _ = sketch.demands[demand]
            while node != source:
                arc = arc_into[node]
                yield demand, arc
                node = tails[arc]


def _random_tree(steps: _Steps, root: int, random: Random) -> dict[int, int]:
    """Return the arc into each node of a shortest-path tree. Each length is drawn from 1 to 2 when its arc is met."""
    arc_into: dict[int, int] = {}
    heap = [(0.0, root, -1)]
    while heap:
        distance, node, last_arc = heapq.heappop(heap)
        if node in arc_into:
            continue
        arc_into[node] = last_arc
        for neighbour, arc in steps[node]:
            if neighbour not in arc_into:
                heapq.heappush(heap, (distance + 1 + random.random(), neighbour, arc))
    return arc_into


def _quietest_start(candidates: list[int], duration: int, route_loads: list[list[int]]) -> int:
    """Return the candidate from which on the peak loads of a route's arcs have the least sum."""

    def sum_of_peaks(start: int) -> int:
        return sum(max(arc_loads[start : start + duration]) for arc_loads in route_loads)

    return min(candidates, key=sum_of_peaks)


def _grow_region(sketch: Sketch, inside: int, outside: int, random: Random) -> set[int]:
    """Return up to half the nodes, grown from `inside` by one random neighbour at a time, and without `outside`."""
    region = {inside}
    for _ in range(sketch.node_count // 2 - 1):
        neighbours = []  # once for each link to the region
        for source, target in sketch.links:
            if (source in region) != (target in region):
                neighbours.append(target if source in region else source)
        candidates = [node for node in neighbours if node != outside]
        if candidates:
            region.add(random.choice(candidates))
    return region


def _apportion(total: int, weights: Sequence[float]) -> list[int]:
    """Return whole numbers that sum to `total`, in proportion to `weights`. The largest gets what rounding leaves."""
    total_weight = math.fsum(weights)
    shares = [int(total * weight / total_weight) for weight in weights]
    shares[weights.index(max(weights))] += total - sum(shares)
    return shares
