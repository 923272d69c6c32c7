"""Random instances whose answer is known by construction."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from random import Random
from typing import Any

from planner.problem.errors import InputError
from planner.problem.instance import Instance, LinkModel, Network, hold_limit, to_link_model
from planner.problem.records import Demand, Link, Node, to_count

BANDWIDTHS = (16, 32, 56, 64, 128, 256)

_Ends = tuple[int, int]
_Request = tuple[int, int, int]
_Step = tuple[int, int, int]  # a request, a link, and its direction


def generate(
    *,
    nodes: int = 20,
    links: int | None = None,
    demands: int = 80,
    tightness: float = 0.7,
    infeasible: bool = False,
    link_model: LinkModel = "undirected",
    bandwidths: Sequence[int] = BANDWIDTHS,
    slots: int | None = None,
    seed: int = 0,
) -> Instance:
    """A random connected network with random demands. The defaults, with 1.9 links a node, are the paper's sizes.

    Each demand gets a hidden, nearly shortest route, and spare capacity is spread at random until those
    routes fill `tightness` of the total, so a plan exists. With `infeasible`, the border of one region is
    then cut down to 97% of what must cross it. With `slots`, each demand also gets a duration and a window around a
    hidden start, and `tightness` is the share of each link that is used at its peak.

    >>> len(generate(demands=5, tightness=0.9).demands)
    5
    """
    link_model = to_link_model(link_model)
    links = nodes * 19 // 10 if links is None else links
    sizes = [to_count(size, "a bandwidth") for size in bandwidths]
    _check_request(nodes, links, demands, tightness, link_model, sizes)
    random = Random(seed)
    ends = _topology(random, nodes, links, link_model)
    requests = [(*_two_nodes(random, nodes), random.choice(sizes)) for _ in range(demands)]
    steps = _hidden_steps(random, nodes, ends, requests, link_model)
    windows: list[dict[str, Any]] = [{}] * demands
    if slots is None:
        capacities = _spread_capacity(random, steps, requests, len(ends), tightness, link_model)
    else:
        if infeasible or to_count(slots, "slots") < 1:
            raise InputError("A timed instance needs 1 slot or more, and is always feasible. Scale it up with --scale.")
        hold_limit("slots", slots)
        windows, peaks = _hidden_times(random, steps, requests, len(ends), slots, link_model)
        capacities = [math.ceil(peak / tightness) for peak in peaks]
    if infeasible:
        _starve(random, nodes, ends, requests, capacities, link_model)
    return Instance(
        Network(
            [Node(f"n{node}") for node in range(nodes)],
            [Link(f"l{at}", f"n{one}", f"n{other}", capacities[at]) for at, (one, other) in enumerate(ends)],
            link_model,
        ),
        [
            Demand(f"d{at}", f"n{one}", f"n{other}", size, **windows[at])
            for at, (one, other, size) in enumerate(requests)
        ],
        f"{'starved' if infeasible else 'random'}-{nodes}-{demands}-t{tightness * 100:g}-{seed}",
        horizon=slots,
    )


def _check_request(
    nodes: int, links: int, demands: int, tightness: float, link_model: LinkModel, sizes: Sequence[int]
) -> None:
    for what, count in (("nodes", nodes), ("links", links), ("demands", demands)):
        hold_limit(what, to_count(count, what))
    if nodes < 2:
        raise InputError(f"nodes is {nodes}. Use 2 or more.")
    if links < (least := nodes if link_model == "directed" else nodes - 1):
        raise InputError(f"{links} links cannot connect {nodes} nodes. Use {least} or more.")
    if not 0.001 <= tightness <= 1:
        raise InputError(f"tightness is {tightness}. Use a share from 0.001 to 1, such as 0.9.")
    if not sizes or not 0 < min(sizes) <= max(sizes) <= 10**12:
        raise InputError("Give one or more bandwidths, each from 1 to 10^12.")


def _two_nodes(random: Random, nodes: int) -> _Ends:
    one = random.randrange(nodes)
    return one, (one + random.randrange(1, nodes)) % nodes


def _topology(random: Random, nodes: int, links: int, link_model: LinkModel) -> list[_Ends]:
    """A ring through all nodes in random order, then chords: parallel ones only once every pair is joined."""
    ring = random.sample(range(nodes), nodes)
    ends = [(ring[at], ring[(at + 1) % nodes]) for at in range(min(nodes, links))]
    key = tuple if link_model == "directed" else frozenset
    pairs = nodes * (nodes - 1) // (1 if link_model == "directed" else 2)
    taken = {key(pair) for pair in ends}
    while len(ends) < links:
        pair = _two_nodes(random, nodes)
        if key(pair) not in taken or len(taken) == pairs:
            taken.add(key(pair))
            ends.append(pair)
    return sorted(ends)


def _spread_capacity(
    random: Random,
    steps: Iterable[_Step],
    requests: Sequence[_Request],
    links: int,
    tightness: float,
    link_model: LinkModel,
) -> list[int]:
    forward, backward = loads = [0] * links, [0] * links
    for request, link, direction in steps:
        loads[direction][link] += requests[request][2]
    combine = max if link_model == "duplex" else sum
    capacities = [combine(pair) for pair in zip(forward, backward, strict=True)]
    wanted = (sum(forward) + sum(backward)) / tightness / (2 if link_model == "duplex" else 1)
    spare = _shares(max(0, round(wanted) - sum(capacities)), [random.random() + 1e-9 for _ in range(links)])
    return [load + extra for load, extra in zip(capacities, spare, strict=True)]


def _hidden_times(
    random: Random, steps: Iterable[_Step], requests: Sequence[_Request], links: int, slots: int, link_model: LinkModel
) -> tuple[list[dict[str, int]], list[int]]:
    """Each demand's duration and window, and each link's peak load."""
    longest = max(1, min(slots // 6, math.isqrt(3 * slots)))
    durations = [random.randint(1, longest) for _ in requests]
    paths: list[list[int]] = [[] for _ in requests]
    for request, link, direction in steps:
        paths[request].append(2 * link + (direction if link_model == "duplex" else 0))
    loads: dict[int, list[int]] = defaultdict(lambda: [0] * slots)
    starts = []
    for path, duration, (*_, size) in zip(paths, durations, requests, strict=True):
        # Of a few starts, the quietest: an even load leaves little room beside the peak.
        tries = [random.randint(0, slots - duration) for _ in range(6)]
        starts.append(start := min(tries, key=lambda at: sum(max(loads[way][at : at + duration]) for way in path)))
        for way in path:
            loads[way][start : start + duration] = [load + size for load in loads[way][start : start + duration]]
    windows = [
        {
            "duration": duration,
            "earliest": max(0, start - random.randint(0, longest)),
            "deadline": min(slots, start + duration + random.randint(0, longest)),
        }
        for start, duration in zip(starts, durations, strict=True)
    ]
    return windows, [max(loads.get(2 * link, [0]) + loads.get(2 * link + 1, [])) for link in range(links)]


def _hidden_steps(
    random: Random, nodes: int, ends: Sequence[_Ends], requests: Sequence[_Request], link_model: LinkModel
) -> Iterator[_Step]:
    """The links of each demand's route. A source's demands follow one of a few trees of random lengths."""
    arcs: list[list[tuple[int, int, int]]] = [[] for _ in range(nodes)]
    for link, (one, other) in enumerate(ends):
        arcs[one].append((other, link, 0))
        if link_model != "directed":
            arcs[other].append((one, link, 1))
    trees_per_source = max(1, min(16, 20_000_000 // (nodes * len(ends) * 4)))
    batches: dict[_Ends, list[_Ends]] = {}
    for request, (source, target, _) in enumerate(requests):
        batches.setdefault((source, random.randrange(trees_per_source)), []).append((target, request))
    for (source, _), batch in batches.items():
        reached: dict[int, tuple[int, int, int]] = {}
        heap = [(0.0, source, source, 0, 0)]
        while heap:
            distance, node, previous, link, direction = heapq.heappop(heap)
            if node not in reached:
                reached[node] = previous, link, direction
                for other, link, direction in arcs[node]:
                    if other not in reached:
                        heapq.heappush(heap, (distance + 1 + random.random(), other, node, link, direction))
        for node, request in batch:
            while node != source:
                node, link, direction = reached[node]
                yield request, link, direction


def _shares(total: int, weights: Sequence[float]) -> list[int]:
    """Whole numbers that sum to `total`, in proportion to `weights`."""
    whole = math.fsum(weights)
    shares = [int(total * weight / whole) for weight in weights]
    shares[weights.index(max(weights))] += total - sum(shares)
    return shares


def _starve(
    random: Random,
    nodes: int,
    ends: Sequence[_Ends],
    requests: Sequence[_Request],
    capacities: list[int],
    link_model: LinkModel,
) -> None:
    """Grow a region from one demand's source, away from its target, and narrow the region's border."""
    if not requests:
        raise InputError("An infeasible instance needs a demand. Ask for one or more.")

    def crosses(one: int, other: int, either_way: bool) -> bool:
        return (one in region) != (other in region) and (either_way or one in region)

    source, target, _ = random.choice(requests)
    region = {source}
    for _ in range(nodes // 2 - 1):
        beside = [end for pair in ends if crosses(*pair, True) for end in pair if end not in region]
        if beside := [node for node in beside if node != target]:
            region.add(random.choice(beside))
    border = [link for link, pair in enumerate(ends) if crosses(*pair, link_model != "directed")]
    need = sum(size for one, other, size in requests if crosses(one, other, link_model == "undirected"))
    narrowed = _shares(need * 97 // 100, [capacities[link] + 1 for link in border])
    for link, capacity in zip(border, narrowed, strict=True):
        capacities[link] = capacity
