"""`generate`: random instances whose answer is known by construction."""

import math
from collections.abc import Sequence
from random import Random

from planner.experiments.planting import Ends, Sketch, Window, plant_cut, plant_routes, plant_schedule
from planner.problem.errors import InputError
from planner.problem.field_rules import to_count
from planner.problem.instance import Instance, LinkModel, Network, hold_limit, to_link_model
from planner.problem.records import Demand, Link, Node

BANDWIDTHS = (16, 32, 56, 64, 128, 256)

_LINKS_PER_TEN_NODES = 19
_LEAST_TIGHTNESS = 0.001
_LARGEST_BANDWIDTH = 10**12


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
    """Return a random connected network with random demands, which are known to fit or known not to.

    Each demand gets a hidden, nearly shortest route, and each link the capacity for those routes and some to spare, so
    a plan exists. The default sizes are those of the experiments of Frei, Faltings and Hamdi.

    Args:
        nodes: How many nodes there are.
        links: How many links there are. By default 1.9 a node.
        demands: How many demands there are.
        tightness: The share of all capacity that the hidden routes fill, from 0.001 to 1. With `slots`, it is the share
            of each link that is used at its peak.
        infeasible: Narrow the cut-set of one region to 97% of what must cross it, so that no plan exists.
        link_model: ``undirected``, ``duplex`` or ``directed``.
        bandwidths: The whole numbers from which each demand's bandwidth is drawn.
        slots: The horizon. Each demand then gets a duration, and a window around a hidden start.
        seed: The same seed and arguments give the same instance.

    Returns:
        An instance with the nodes n0, n1, ..., the links l0, l1, ... and the demands d0, d1, ...

    Raises:
        InputError: If an argument is out of range, the links cannot connect the nodes, or both `infeasible` and `slots`
            are given.

    >>> len(generate(demands=5, tightness=0.9).demands)
    5
    """
    link_model = to_link_model(link_model)
    if links is None:
        links = nodes * _LINKS_PER_TEN_NODES // 10
    sizes = [to_count(size, "a bandwidth") for size in bandwidths]
    _require_counts(nodes, links, demands, link_model)
    if not _LEAST_TIGHTNESS <= tightness <= 1:
        raise InputError(f"tightness is {tightness}. Use a share from {_LEAST_TIGHTNESS} to 1, such as 0.9.")
    if not sizes or min(sizes) < 1 or max(sizes) > _LARGEST_BANDWIDTH:
        raise InputError("Give one or more bandwidths, each from 1 to 10^12.")
    if slots is not None:
        if infeasible or to_count(slots, "slots") < 1:
            raise InputError("A timed instance needs 1 slot or more, and is always feasible. Scale it up with --scale.")
        hold_limit("slots", slots)

    random = Random(seed)
    link_ends = _random_links(nodes, links, link_model, random)
    traffic = [(*_random_ends(nodes, random), random.choice(sizes)) for _ in range(demands)]
    sketch = Sketch(nodes, link_ends, link_model, traffic)
    windows = None
    if slots is None:
        capacities = plant_routes(sketch, tightness, random)
    else:
        capacities, windows = plant_schedule(sketch, tightness, slots, random)
    if infeasible:
        capacities = plant_cut(sketch, capacities, random)

    family = "starved" if infeasible else "random"
    name = f"{family}-{nodes}-{demands}-t{tightness * 100:g}-{seed}"
    return Instance(_network(sketch, capacities), _demands(sketch, windows), name, horizon=slots)


def _require_counts(nodes: int, links: int, demands: int, link_model: LinkModel) -> None:
    """Refuse counts that are over the planner's limits, or that allow no connected network."""
    for what, count in (("nodes", nodes), ("links", links), ("demands", demands)):
        hold_limit(what, to_count(count, what))
    if nodes < 2:
        raise InputError(f"nodes is {nodes}. Use 2 or more.")
    fewest_links = nodes if link_model == "directed" else nodes - 1
    if links < fewest_links:
        raise InputError(f"{links} links cannot connect {nodes} nodes. Use {fewest_links} or more.")


def _random_ends(node_count: int, random: Random) -> Ends:
    """Return two different nodes."""
    source = random.randrange(node_count)
    offset = random.randrange(1, node_count)
    return source, (source + offset) % node_count


def _random_links(node_count: int, link_count: int, link_model: LinkModel, random: Random) -> list[Ends]:
    """Return a ring through all nodes in random order, and chords. They are parallel only once every pair is joined."""
    ring = random.sample(range(node_count), node_count)
    links = list(zip(ring, [*ring[1:], ring[0]], strict=True))[:link_count]
    is_directed = link_model == "directed"
    as_pair = tuple if is_directed else frozenset
    pair_count = math.perm(node_count, 2) if is_directed else math.comb(node_count, 2)
    joined = {as_pair(ends) for ends in links}
    while len(links) < link_count:
        ends = _random_ends(node_count, random)
        if as_pair(ends) not in joined or len(joined) == pair_count:
            joined.add(as_pair(ends))
            links.append(ends)
    return sorted(links)


def _network(sketch: Sketch, capacities: Sequence[int]) -> Network:
    nodes = [Node(f"n{node}") for node in range(sketch.node_count)]
    links = [
        Link(f"l{link}", f"n{source}", f"n{target}", capacities[link])
        for link, (source, target) in enumerate(sketch.links)
    ]
    return Network(nodes, links, sketch.link_model)


def _demands(sketch: Sketch, windows: Sequence[Window] | None) -> list[Demand]:
    demands = []
    for demand, (source, target, bandwidth) in enumerate(sketch.demands):
        times = {} if windows is None else windows[demand]._asdict()
        demands.append(Demand(f"d{demand}", f"n{source}", f"n{target}", bandwidth, **times))
    return demands
