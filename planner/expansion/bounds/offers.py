"""All that each link can choose to buy, as one table."""

from typing import NamedTuple

import numpy as np

from planner.engine.capacity_options import Bundle, CapacityOptions, bundles
from planner.expansion.objective import MinExpansion
from planner.runtime.compiled import Floats, Ints

_MOST_BUNDLES = 256  # of one link. The checker lists more, so its bound is no weaker
_MOST_OFFERS = 50_000  # of all links, unless that leaves each too few
_FEWEST_BUNDLES = 8


class Offers(NamedTuple):
    """A link's offers begin at ``first[link]`` with its bundles, of which the first is nothing.

    Where those are too many to list, larger purchases are made in bulk, up to `most_in_bulk`: of any amount of one of
    the modules that follow from ``first_module[link]`` on. Capacity that is sold by the unit is a module of size 1.
    """

    first: Ints
    first_module: Ints
    link: Ints  # by offer
    size: Ints
    cost: Floats  # with the setup, for a bundle
    setup: Floats  # by link
    most_in_bulk: Ints
    highest_load: int  # that any link can have


def to_offers(objective: MinExpansion) -> Offers:
    """Return the offers of all links."""
    problem, options = objective.problem, objective.options
    highest_load = int(problem.demands.bandwidth.sum())
    needs = (highest_load - problem.graph.capacity[:: problem.arcs_per_link]).tolist()
    most_bundles = min(_MOST_BUNDLES, max(_FEWEST_BUNDLES, _MOST_OFFERS // max(len(options), 1)))
    rows: list[tuple[int, int, float]] = []
    first, first_module, most_in_bulk = [0], [], []
    for link, (own, need) in enumerate(zip(options, needs, strict=True)):
        modules = own.modules if own.rate is None else ((1, own.rate),)
        listed = bundles(own.modules, own.most_modules, need, most_bundles)
        rows += [(link, int(size), float(cost) + own.setup * (size > 0)) for size, cost, _ in listed]
        first_module.append(len(rows))
        most_in_bulk.append(_most_in_bulk(own, modules, need, listed[-1]))
        rows += [(link, size, cost) for size, cost in modules if most_in_bulk[-1]]
        first.append(len(rows))
    return Offers(
        first=np.array(first, np.int64),
        first_module=np.array(first_module, np.int64),
        link=np.array([link for link, _, _ in rows], np.int64),
        size=np.array([size for _, size, _ in rows], np.int64),
        cost=np.array([cost for _, _, cost in rows], np.float64),
        setup=np.array([own.setup for own in options], np.float64),
        most_in_bulk=np.array(most_in_bulk, np.int64),
        highest_load=highest_load,
    )


def _most_in_bulk(options: CapacityOptions, modules: tuple[tuple[int, float], ...], need: int, last: Bundle) -> int:
    """Return the largest purchase that can be of use, or 0 if the bundles up to the `last` cover all."""
    largest = max((size for size, _ in modules), default=0)
    most = need + largest if modules else 0
    if options.modules and options.most_modules is not None:
        most = min(most, options.most_modules * largest)
    return most if last.size < min(need, most) else 0
