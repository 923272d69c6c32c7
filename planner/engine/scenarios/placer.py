"""The kernels that place a demand under scenarios, bound to one state. It serves one thread."""

from typing import NamedTuple

import numpy as np

from planner.engine.generators import NO_PENALTIES, GeneratorOptions, new_generators
from planner.engine.ledger import NO_PRETENCE, Ledger, no_ledger
from planner.engine.scenarios.blocks import HEADER, WAY_HEADER
from planner.engine.scenarios.loads import Loads, new_loads
from planner.engine.scenarios.placing import Needs, Placing, Request, place_demand
from planner.engine.scenarios.pricing import (
    Bought,
    Costs,
    Prices,
    Pricing,
    PricingTerms,
    Way,
    begin_purchases,
    note_purchases,
    price_arcs,
)
from planner.engine.scenarios.problem import ScenarioProblem
from planner.engine.scenarios.ways import Choosing, Search, WayRequest, choose_way, search_way
from planner.graph.arrays import group_by
from planner.graph.risks import new_risk_set
from planner.graph.routes import no_routes
from planner.runtime.binding import Bound, bind, invoke
from planner.runtime.compiled import Floats, Ints, expanded, ints

_MOST_SPARE_ENTRIES = 400_000  # of a block
_SOME_TERMS = PricingTerms(0.0, 0.0, 0.0, 0.0, 0.0, NO_PRETENCE, 0.0, 0.0)
_SOME_WAY = Way(0, 0, 0, takes_counted=True)


class Placer(NamedTuple):
    """What an algorithm's kernel needs to place demands."""

    placing: Bound
    trial: Ints  # the block that was found last
    paid: Floats  # one number: what its ways pay
    peak: Ints  # by demand
    random: Ints
    work: Ints


class Workspace(NamedTuple):
    """A placer, and the loads and the prices that it goes by."""

    placer: Placer
    loads: Loads
    prices: Prices


def new_workspace(
    scenarios: ScenarioProblem, seed: int, hop: Floats, widest: Ints, ledger: Ledger | None = None
) -> Workspace:
    """Return a workspace on the empty network, in which a unit of a route pays `hop` on each arc.

    It also pays for what a `ledger` must buy, or without one congestion prices. An arc takes no demand above its
    `widest`.
    """
    ways = scenarios.ways.with_ample_capacity()
    generator, constrained = new_generators(ways, seed, options=GeneratorOptions(has_estimates=False))
    assert constrained is not None
    astar, scratch, none = generator.astar, generator.scratch, ints(0)
    loads = new_loads(scenarios, scratch.work)
    costs = Costs(astar.length, astar.widest, ints(ways.arc_count), ints(ways.arc_count))
    pricing = _new_pricing(scenarios, loads, _no_prices(loads, hop, is_priced=ledger is None), ledger, widest, costs)
    choosing = Choosing(
        risks=scenarios.risks,
        shape=loads.shape,
        costs=costs,
        all_arcs=np.arange(ways.arc_count),
        path=scratch.path,
        paid=np.zeros(1),
        random=astar.random,
        price=bind(price_arcs, pricing, (_SOME_TERMS, _SOME_WAY, none)),
        note=bind(note_purchases, pricing, (none,)),
        search=bind(search_way, Search(generator, constrained, no_routes(ways)), (0, NO_PENALTIES)),
    )
    placing = _new_placing(scenarios, pricing, choosing)
    bound = bind(place_demand, placing, (_SOME_TERMS, Request(0, 0, none, none)))
    placer = Placer(bound, placing.trial, choosing.paid, placing.needs.peak, astar.random, scratch.work)
    return Workspace(placer, loads, pricing.prices)


@expanded
def place(placer: Placer, terms: PricingTerms, request: Request) -> Ints:
    """Return a block for a demand whose own loads have been removed. It is empty if some way was not found."""
    return placer.trial[: invoke(placer.placing, (terms, request))]


def _no_prices(loads: Loads, hop: Floats, *, is_priced: bool) -> Prices:
    shape = len(loads.change) if is_priced else 0, len(hop), loads.periods
    return Prices(hop, np.append(hop, np.zeros(len(loads.residual) - len(hop))), np.zeros(shape), np.zeros(shape[1:]))


def _new_pricing(
    scenarios: ScenarioProblem, loads: Loads, prices: Prices, ledger: Ledger | None, widest: Ints, costs: Costs
) -> Pricing:
    ledger = ledger or no_ledger()
    links = len(ledger.cost)
    bought = Bought(ints(links * ledger.arcs_per_link), np.zeros(links), ints(links))
    return Pricing(loads, prices, ledger, bought, widest.copy(), scenarios.counted, ints(len(loads.change)), costs)


def _new_placing(scenarios: ScenarioProblem, pricing: Pricing, choosing: Choosing) -> Placing:
    problem, risks, none = scenarios.problem, scenarios.risks, ints(0)
    spare_entries = (1 + int(scenarios.is_survived.sum())) * (WAY_HEADER + problem.node_count)
    return Placing(
        layers=pricing.loads.layers,
        needs=_needs_of(scenarios),
        counted=scenarios.counted,
        ends=problem.graph.tail + problem.graph.head,
        cut=new_risk_set(risks),
        other_risks=new_risk_set(risks),
        priced_layers=pricing.layers,
        avoided=ints(len(scenarios.elements)),
        trial=ints(HEADER + problem.longest_route + min(_MOST_SPARE_ENTRIES, spare_entries)),
        paid=choosing.paid,
        work=pricing.loads.work,
        begin=bind(begin_purchases, pricing, ()),
        choose=bind(choose_way, choosing, (_SOME_TERMS, WayRequest(_SOME_WAY, 0, 0.0, none), none, none)),
    )


def _needs_of(scenarios: ScenarioProblem) -> Needs:
    problem = scenarios.problem
    has_waypoints = np.array([bool(demand.via) for demand in scenarios.instance.demands], bool)
    goes_alone = scenarios.is_shared & ~has_waypoints
    exposed = np.concatenate([ints(0), *scenarios.exposed.values()])
    risks = np.array(list(scenarios.exposed), np.int64).repeat([len(own) for own in scenarios.exposed.values()])
    first_exposure, order = group_by(exposed, problem.demand_count)
    return Needs(
        *problem.demands,
        way_of_route=np.where(goes_alone, scenarios.way_in_a_failure, np.arange(problem.demand_count)),
        way_in_a_failure=scenarios.way_in_a_failure,
        is_restored=scenarios.is_restored.astype(np.int64),
        first_exposure=first_exposure,
        exposure=risks[order],
    )
