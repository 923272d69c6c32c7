"""A network with its nodes, arcs and capacities numbered, and what of it is in the IGP."""

from collections.abc import Iterable, Mapping, Sequence, Set
from fractions import Fraction
from math import lcm

from planner.checking.network import Arc, Pool, arcs_of
from planner.problem.instance import Instance
from planner.problem.numbers import Number


class Topology:
    """The links of an instance, of which those in `down` are out of service.

    Attributes:
        nodes: The number of each node, by its id.
        arcs: Every direction in which a link may be used.
        starts, ends, pool_of: For each arc, the numbers of its two nodes and of the capacity that it draws on.
        pools: One arc of each capacity, in the order of a plan's loads.
        capacities: The size of each of those.
        arcs_of_link: The numbers of a link's arcs, by its id.
    """

    def __init__(self, instance: Instance, down: Set[str]) -> None:
        self.down = down
        self.nodes = {node.id: number for number, node in enumerate(instance.nodes)}
        self.arcs = list(arcs_of(instance))
        self.starts = [self.nodes[arc.start] for arc in self.arcs]
        self.ends = [self.nodes[arc.end] for arc in self.arcs]
        self.pools: list[Arc] = []
        self.arcs_of_link: dict[str, list[int]] = {}
        numbers: dict[Pool, int] = {}
        for number, arc in enumerate(self.arcs):
            self.arcs_of_link.setdefault(arc.link.id, []).append(number)
            if arc.pool not in numbers:
                numbers[arc.pool] = len(self.pools)
                self.pools.append(arc)
        self.pool_of = [numbers[arc.pool] for arc in self.arcs]
        self.capacities = [Fraction(arc.capacity) for arc in self.pools]

    def arcs_of_links(self, names: Iterable[str]) -> frozenset[int]:
        """Return the arcs of some links."""
        return frozenset(arc for name in names for arc in self.arcs_of_link[name])

    def absent_in(self, period: str | None) -> frozenset[int]:
        """Return the arcs that are not in the IGP in a period, though nothing has failed."""
        return frozenset(
            number
            for number, arc in enumerate(self.arcs)
            if not arc.capacity or arc.link.id in self.down or period in arc.link.down
        )

    def metrics(self, changed: Mapping[str, int]) -> list[int]:
        """Return each arc's metric, with some links' changed, in a unit that makes all of them whole."""
        return whole_numbers([changed.get(arc.link.id) or given_metric(arc) for arc in self.arcs])


def given_metric(arc: Arc) -> Number:
    """Return the metric that the instance gives an arc."""
    link = arc.link
    if arc.start != link.source and link.reverse_metric is not None:
        return link.reverse_metric
    if link.metric is not None:
        return link.metric
    return 1 if link.cost is None else link.cost


def whole_numbers(numbers: Sequence[Number]) -> list[int]:
    """Return the numbers times the least factor that makes all of them whole."""
    ratios = [number.as_integer_ratio() for number in numbers]
    factor = lcm(*{denominator for _, denominator in ratios})
    return [numerator * factor // denominator for numerator, denominator in ratios]
