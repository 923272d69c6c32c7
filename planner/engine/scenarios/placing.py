"""The route generator under scenarios: all ways of one demand, each found by the generator of its own constraints.

The route comes first, under the prices of all layers. The spare ways follow. A shared backup pays for the failures that
would call on it, and the new route for a failure pays for that one alone.
"""

from typing import NamedTuple

from planner.engine.resources import CountedTables, append_counted
from planner.engine.scenarios.blocks import HEADER, HOPS, RISK, ROUTE_SIZE, WAY_HEADER, WAY_SIZE, new_route_for, ways_in
from planner.engine.scenarios.loads import NO_LAYER, NOT_SHARED, Layers, is_an_end, shares_in
from planner.engine.scenarios.pricing import PricingTerms, Way
from planner.engine.scenarios.ways import NO_WAY, WayRequest
from planner.graph.risks import RiskSet, collect_all_risks
from planner.runtime.binding import Bound, Held, invoke
from planner.runtime.compiled import Floats, Ints, expanded, helper

# What a placement keeps of an earlier route: nothing, its first path or its tree, or its backup too.
KEEP_NOTHING, KEEP_PATH, KEEP_ROUTE = range(3)

_ALWAYS, _NEVER = 1.0, -1.0  # as the chance of a search
_WORK_A_PLACEMENT = 20


class Needs(NamedTuple):
    """What each demand's block must hold."""

    source: Ints
    target: Ints
    peak: Ints
    way_of_route: Ints  # its demand in the problem of single ways; for a shared backup's route, one with no backup
    way_in_a_failure: Ints
    is_restored: Ints
    first_exposure: Ints  # by demand: where its risks begin in `exposure`
    exposure: Ints


class Placing(NamedTuple):
    """The state of `place_demand`, which leaves its block in `trial`."""

    layers: Layers
    needs: Needs
    counted: CountedTables
    ends: Ints  # by arc: the sum of its two nodes
    cut: RiskSet  # the risks of the route
    other_risks: RiskSet
    priced_layers: Ints
    avoided: Ints  # the risks that the way which is sought must avoid
    trial: Ints
    paid: Floats  # one number: what the trial's ways pay
    work: Ints
    begin: Bound
    choose: Bound


class Request(NamedTuple):
    """A demand, how much it keeps of the route in the block `route`, and a block whose spare ways it may use again."""

    demand: int
    keep: int
    route: Ints
    spares: Ints


def place_demand(held: Held[Placing], terms: PricingTerms, request: Request) -> int:
    """Find a block for a demand whose own loads have been removed. Returns its size, or 0 if a way is missing."""
    placing = held[0]
    layers, needs, trial, demand = placing.layers, placing.needs, placing.trial, request.demand
    placing.work[0] += _WORK_A_PLACEMENT
    arcs = _route_and_backup(placing, terms, request)
    if arcs == NO_WAY:
        return 0
    trial[ROUTE_SIZE] = append_counted(placing.counted, layers.risks, demand, trial[HEADER:], arcs, placing.other_risks)
    size = HEADER + trial[ROUTE_SIZE]
    if not needs.is_restored[demand]:
        return int(size)
    backup = trial[HEADER + trial[HOPS] : HEADER + arcs]
    collect_all_risks(layers.risks, backup, placing.other_risks)
    last = trial[:0]
    for risk in placing.cut.members[: placing.cut.size[0]]:
        is_saved = len(backup) > 0 and not placing.other_risks.holds[risk]
        if layers.of_restoration[risk] == NO_LAYER or is_saved or _is_exposed(needs, demand, risk):
            continue
        placing.priced_layers[0] = layers.of_restoration[risk]
        placing.avoided[0] = risk
        old = new_route_for(request.spares, risk)
        way = Way(demand, needs.peak[demand], 1, False)
        asked = WayRequest(way, needs.way_in_a_failure[demand], terms.refresh, placing.avoided[:1])
        hops = invoke(placing.choose, (terms, asked, old if len(old) else last, trial[size + WAY_HEADER :]))
        if hops == NO_WAY:
            return 0
        trial[size + RISK] = risk
        trial[size + WAY_SIZE] = hops
        last = trial[size + WAY_HEADER : size + WAY_HEADER + hops]
        size += WAY_HEADER + hops
    return int(size)


@expanded
def _route_and_backup(placing: Placing, terms: PricingTerms, request: Request) -> int:
    """Put a route and any backup in the trial, and the route's risks in ``placing.cut``. Returns their arcs' number."""
    needs, trial, demand = placing.needs, placing.trial, request.demand
    is_shared = placing.layers.shared_level[demand] != NOT_SHARED
    way_of_route = needs.way_of_route[demand]
    kept = backup = trial[:0]
    if request.keep != KEEP_NOTHING:
        path, backup, _ = ways_in(request.route, len(placing.ends))
        kept = path if is_shared else request.route[HEADER : HEADER + len(path) + len(backup)]
    elif len(request.spares):
        backup = ways_in(request.spares, len(placing.ends))[1]
    while True:
        placing.paid[0] = 0.0
        invoke(placing.begin, ())
        chance = _ALWAYS if request.keep == KEEP_NOTHING else _NEVER
        asked = WayRequest(Way(demand, needs.peak[demand], 0, True), way_of_route, chance, placing.avoided[:0])
        arcs = invoke(placing.choose, (terms, asked, kept, trial[HEADER:]))
        if arcs == NO_WAY:
            return NO_WAY
        has_backup = needs.way_in_a_failure[demand] != demand
        hops = _hops_to_target(needs, placing.ends, demand, trial[HEADER:]) if has_backup else arcs
        trial[HOPS] = hops
        collect_all_risks(placing.layers.risks, trial[HEADER : HEADER + hops], placing.cut)
        if not is_shared or hops == 0:
            return arcs
        if arcs > hops:
            backup = trial[HEADER + hops : HEADER + arcs]
        layer_count, avoided = _failures_of_backup(
            placing.layers, demand, placing.cut, placing.priced_layers, placing.avoided
        )
        chance = _NEVER if request.keep == KEEP_ROUTE else terms.refresh
        way = Way(demand, needs.peak[demand], layer_count, True)
        asked = WayRequest(way, needs.way_in_a_failure[demand], chance, placing.avoided[:avoided])
        backup_hops = invoke(placing.choose, (terms, asked, backup, trial[HEADER + hops :]))
        if backup_hops != NO_WAY:
            return int(hops + backup_hops)
        if request.keep != KEEP_NOTHING or way_of_route == demand:
            return NO_WAY
        way_of_route = demand  # The route was a trap. The generator of pairs finds none that is.


@helper
def _failures_of_backup(layers: Layers, demand: int, cut: RiskSet, priced: Ints, avoided: Ints) -> tuple[int, int]:
    """List the layers in which a shared backup may carry traffic, and the risks that it avoids. Returns how many."""
    layer_count = risk_count = 0
    for risk in cut.members[: cut.size[0]]:
        if shares_in(layers, demand, risk):
            priced[layer_count] = layers.of_protection[risk]
            avoided[risk_count] = risk
            layer_count += 1
            risk_count += 1
        if layers.of_restoration[risk] != NO_LAYER and not is_an_end(layers, demand, risk):
            priced[layer_count] = layers.of_restoration[risk]
            layer_count += 1
    return layer_count, risk_count


@helper
def _is_exposed(needs: Needs, demand: int, risk: int) -> bool:
    is_exposed = False
    for entry in range(needs.first_exposure[demand], needs.first_exposure[demand + 1]):
        is_exposed |= needs.exposure[entry] == risk
    return is_exposed


@helper
def _hops_to_target(needs: Needs, ends: Ints, demand: int, arcs: Ints) -> int:
    """Return how many of some arcs lead from a demand's source to its target."""
    node = needs.source[demand]
    hops = 0
    while node != needs.target[demand]:
        node = ends[arcs[hops]] - node
        hops += 1
    return hops
