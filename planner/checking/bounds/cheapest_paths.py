"""The least that a demand's path costs, whatever its constraints."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from planner.checking.network import Leaving, Pool, distances
from planner.problem.numbers import Number
from planner.problem.records import Demand


def cheapest_paths(
    leaving: Leaving, demands: Iterable[Demand], prices: Mapping[Pool, Number]
) -> Iterator[tuple[Demand, Number]]:
    """Yield each demand that has a path over these arcs, with the price of its cheapest."""
    by_source: dict[str, list[Demand]] = defaultdict(list)
    for demand in demands:
        by_source[demand.source].append(demand)
    for source, from_source in by_source.items():
        price_to = distances(leaving, source, lambda arc: prices[arc.pool])
        for demand in from_source:
            if demand.target in price_to:
                yield demand, price_to[demand.target]
