"""The choice of one way: an old one if it is content or the cheaper, and else what the demand's generator finds."""

from typing import NamedTuple

import numpy as np

from planner.engine.generators import NO_ROUTE, ConstrainedSearch, RouteGenerator, generate_route
from planner.engine.scenarios.loads import EVEN
from planner.engine.scenarios.pricing import CLOSED, Costs, PricingTerms, Way
from planner.graph.astar import Penalties
from planner.graph.risks import Risks
from planner.graph.routes import Routes
from planner.runtime.binding import Bound, Held, invoke
from planner.runtime.compiled import Floats, Ints, helper
from planner.runtime.randomness import draw

NO_WAY = NO_ROUTE


class Search(NamedTuple):
    """The state of `search_way`: the arguments of `generate_route`, for the problem of single ways."""

    generator: RouteGenerator
    constrained: ConstrainedSearch
    routes: Routes


class Choosing(NamedTuple):
    """The state of `choose_way`."""

    risks: Risks
    shape: Ints
    costs: Costs
    all_arcs: Ints
    path: Ints  # where the generators leave a way
    paid: Floats  # one number, to which each way adds its cost
    random: Ints
    price: Bound
    note: Bound
    search: Bound


class WayRequest(NamedTuple):
    """A way, its demand in the problem of single ways, and the risks that it must avoid."""

    way: Way
    generator: int
    chance: float  # of a search although the old way is content. At 0 any open way will do, and below 0 it must
    avoided: Ints


def choose_way(held: Held[Choosing], terms: PricingTerms, request: WayRequest, old: Ints, found: Ints) -> int:
    """Put the `old` way, which may be empty, or a cheaper one in `found`. Returns its size, or NO_WAY."""
    choosing = held[0]
    costs, way = choosing.costs, request.way
    least_amount = way.peak if choosing.shape[way.demand] == EVEN else 0
    chosen = old
    least = np.inf
    is_searched = request.chance >= 0
    if len(old) or not is_searched:
        invoke(choosing.price, (terms, way, old))
        _close(choosing.risks, request.avoided, costs.widest)
        least, is_content = _cost_of(costs, old, least_amount)
        is_wanting = request.chance > 0 and not is_content
        is_searched &= least == np.inf or is_wanting or draw(choosing.random) < request.chance
    if is_searched:
        invoke(choosing.price, (terms, way, choosing.all_arcs))
        _close(choosing.risks, request.avoided, costs.widest)
        # Noise adds half of itself on average, so a way that is as cheap as the old one has an even chance.
        penalties = Penalties(0.0, 0.0, terms.noise, least * (1 + terms.noise / 2))
        hops = invoke(choosing.search, (request.generator, penalties))
        if hops != NO_ROUTE:
            chosen = choosing.path[:hops]
            least = _cost_of(costs, chosen, least_amount)[0]
    if least == np.inf or len(chosen) >= len(found):
        return NO_WAY
    choosing.paid[0] += least
    invoke(choosing.note, (chosen,))
    for at in range(len(chosen)):
        found[at] = chosen[at]
    return len(chosen)


def search_way(held: Held[Search], demand: int, penalties: Penalties) -> int:
    """Put the cheapest route of one of the single ways in the generator's path. Returns its size, or NO_ROUTE."""
    generator, constrained, routes = held[0]
    return generate_route(generator, constrained, routes, demand, generator.demands.bandwidth[demand], penalties)


@helper
def _cost_of(costs: Costs, arcs: Ints, least_amount: int) -> tuple[float, bool]:
    """Return what a way pays, which is infinite if an arc is closed to it, and whether it is content."""
    cost = 0.0
    is_content = True
    for arc in arcs:
        cost += costs.length[arc] if costs.widest[arc] >= least_amount else np.inf
        is_content &= costs.is_content[arc] > 0
    return cost, is_content


@helper
def _close(risks: Risks, avoided: Ints, widest: Ints) -> None:
    for risk in avoided:
        for entry in range(risks.first_arc[risk], risks.first_arc[risk + 1]):
            widest[risks.arc[entry]] = CLOSED
