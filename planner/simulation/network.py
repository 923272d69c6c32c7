"""The network as the studies see it: arcs, their delays, the node that keeps each one's state, and the arrivals."""

from collections.abc import Iterator
from decimal import Decimal
from functools import cache, partial
from itertools import accumulate
from random import Random
from typing import NamedTuple

from planner.graph.arrays import node_positions, steps_of, to_graph
from planner.graph.simple_paths import Path, distances_from, shortest_path
from planner.problem.instance import Instance
from planner.problem.numbers import decimal_places, to_amount
from planner.problem.records import Link
from planner.routing.qos_paths import Finder
from planner.runtime.compiled import ints
from planner.simulation.settings import Settings

MS_PER_SECOND = 1000

_MS_PER_KM = 0.005
_SPARE_DIGITS = 9  # the unit is so many digits finer than the instance's numbers, for the amounts of the settings


class Request(NamedTuple):
    """One arrival. `time` and `holding` are in seconds, and `bandwidth` in the network's units."""

    time: float
    source: int
    target: int
    bandwidth: int
    holding: float
    counted: bool  # False during the warm-up


class SimulatedNetwork:
    """By arc: its link, its `owner`, which is the node that keeps its state, its capacity and its delay in seconds.

    Amounts are whole numbers of small `units`, so that releases cancel exactly.
    """

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self.instance = instance
        self.settings = settings
        graph = to_graph(instance.network, ints(len(instance.links)))
        self.out = steps_of(graph.out)
        self.into = steps_of(graph.into)
        self.node_count = len(self.out)
        self.owner: list[int] = graph.tail.tolist()
        self._head: list[int] = graph.head.tolist()
        arcs_per_link = 2 if instance.link_model == "duplex" else 1
        self.links = [link for link in instance.links for _ in range(arcs_per_link)]
        self.hops = [1] * len(self.links)
        self.delays = [self._delay_ms(link) / MS_PER_SECOND for link in self.links]

        amounts = [link.capacity or 0 for link in instance.links]
        amounts += [demand.bandwidth or 0 for demand in instance.demands]
        self._scale = 10 ** (_SPARE_DIGITS + max(map(decimal_places, amounts), default=0))
        self.capacities = [self.units(link.capacity or 0) for link in self.links]

        # Control messages pass a directed link both ways.
        self._control_steps = [out + into for out, into in zip(self.out, self.into, strict=True)]
        self.control_delays = cache(self._find_control_delays)

    def units(self, amount: float | Decimal) -> int:
        """Return an amount of bandwidth or buffer in the network's units."""
        numerator, denominator = to_amount(amount, "an amount").as_integer_ratio()
        return int(numerator * self._scale // denominator)

    def finder(self, source: int, target: int) -> Finder:
        """Return the function that finds the shortest path between two nodes under given lengths."""
        return partial(shortest_path, self.out, source, target)

    def nodes_of(self, source: int, path: Path) -> tuple[int, ...]:
        """Return the nodes of a path, from `source` on."""
        nodes = [source]
        for arc in path:
            nodes.append(self._head[arc] if self.owner[arc] == nodes[-1] else self.owner[arc])
        return tuple(nodes)

    def neighbours(self, node: int) -> dict[int, float]:
        """Return the least delay of a control message to each neighbour."""
        slowest_first = sorted(self._control_steps[node], key=lambda step: -self.delays[step[1]])
        return {neighbour: self.delays[arc] for neighbour, arc in slowest_first}

    def arrivals(self, load: float, requests: int, seed: int, *, weighted: bool) -> Iterator[Request]:
        """Yield a Poisson stream: the arrivals of the warm-up, and then so many counted `requests`.

        Each is a copy of a random demand; if `weighted`, of one drawn by its bandwidth.
        """
        random = Random(f"arrivals {seed}")
        settings = self.settings
        position = node_positions(self.instance.network)
        demands = [
            (position[demand.source], position[demand.target], self.units(demand.bandwidth))
            for demand in self.instance.demands
            if demand.bandwidth and demand.source != demand.target
        ]
        weights = list(accumulate(float(bandwidth) if weighted else 1.0 for _, _, bandwidth in demands))
        default_bandwidth = self.units(settings.bandwidth)
        time = 0.0
        while requests:
            time += random.expovariate(load / settings.holding)
            if demands:
                source, target, bandwidth = random.choices(demands, cum_weights=weights)[0]
            else:
                source = random.randrange(self.node_count)
                target = (source + random.randrange(1, self.node_count)) % self.node_count
                bandwidth = default_bandwidth
            counted = time >= settings.warm_up * settings.holding
            yield Request(time, source, target, bandwidth, random.expovariate(1 / settings.holding), counted)
            if counted:
                requests -= 1

    def _delay_ms(self, link: Link) -> float:
        if link.delay is not None:
            return float(link.delay)
        if link.length is not None:
            return float(link.length) * _MS_PER_KM
        return self.settings.delay

    def _find_control_delays(self, node: int) -> list[float]:
        """Return how long news takes between `node` and each other."""
        return distances_from(self._control_steps, node, self.delays)
