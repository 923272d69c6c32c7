"""The congestion prices under which one demand gets a new list."""

import numpy as np

from planner.forwarding.judging import exceeds
from planner.forwarding.segments.generator import (
    PRICE_OF_A_HOP,
    RATIO,
    RISE,
    WHOLE,
    Request,
    price_of_rise,
)
from planner.forwarding.segments.lists import Steering
from planner.forwarding.segments.steps import FORCE, MEND, MoveParameters, Step, Workspace
from planner.runtime.compiled import Floats, Ints, expanded, inlined
from planner.runtime.randomness import draw

_LINEAR = 0.1  # Where rise × power is below this, a share of the demand costs that share of the price.
_LOWEST_LEVEL = 1e-30
_PRICE_OF_STAYING = 1e60  # on a resource that a demand is forced to leave


@expanded
def set_prices(
    state: Steering, space: Workspace, request: Request, step: Step, level: float, odds: MoveParameters
) -> None:
    """Price the resources for a demand that is not on them, against the `level` of the one that is to be relieved."""
    cases, loads, limits, congestion = state.cases, state.loads, state.limits, space.prices.congestion
    demand = request.demand
    arc_count = len(cases.utilization_per_load)
    if not level:
        level = _highest_before(loads.before, loads.touched, loads.touched_count[0])
    noise = odds.noise * draw(space.random) ** 2
    for case in range(request.first_case, request.last_case):
        bandwidth = state.traffic.bandwidth[cases.period[case], demand]
        if cases.is_failure[case] and case != step.resource // arc_count and draw(space.random) >= odds.other_failure:
            bandwidth = 0.0
        space.prices.is_priced[case] = bandwidth > 0
        for arc in range(arc_count if bandwidth else 0):
            resource = case * arc_count + arc
            scale = (1 + noise * (draw(space.random) - 0.5)) / level
            ratio = max(loads.utilization[resource], 0.0) * scale
            rise = bandwidth * cases.utilization_per_load[arc] * scale
            with_demand = loads.utilization[resource] + bandwidth * cases.utilization_per_load[arc]
            price = price_of_rise(ratio, rise, request.squarings) + PRICE_OF_A_HOP
            if rise * (1 << request.squarings) < _LINEAR:
                rise = 0.0
            if limits.is_closed[limits.filters[demand], arc]:
                price, rise = np.inf, 0.0
            elif step.purpose == FORCE and resource == step.resource:
                price, rise = _PRICE_OF_STAYING, 0.0
            elif loads.is_touched[resource] and _was_above(loads.before[resource], level, with_demand):
                price, rise = PRICE_OF_A_HOP, 0.0
            congestion[resource, RATIO], congestion[resource, RISE], congestion[resource, WHOLE] = ratio, rise, price
        space.prices.work[0] += 2 * arc_count
    if step.purpose == MEND and draw(space.random) < odds.by_length:
        _price_by_length(state, space, request)


@inlined
def _was_above(before: float, level: float, with_demand: float) -> bool:
    """Return whether the demand may return to a resource for nothing, since that was above the level with it anyway."""
    return exceeds(before, level) and not exceeds(with_demand, before)


@inlined
def _highest_before(before: Floats, touched: Ints, count: int) -> float:
    """Return the highest utilization that a resource of the move had before it."""
    highest = _LOWEST_LEVEL
    for at in range(count):
        highest = max(highest, before[touched[at]])
    return highest


@expanded
def _price_by_length(state: Steering, space: Workspace, request: Request) -> None:
    """Price each open arc by the share that it takes of the demand's limits, whatever its load."""
    routers, limits, congestion = state.segments.routers, state.limits, space.prices.congestion
    for case in range(request.first_case, request.last_case):
        for interface in range(len(routers.arc)):
            resource = case * len(state.cases.utilization_per_load) + routers.arc[interface]
            if congestion[resource, WHOLE] < np.inf:
                of_delay = routers.delay[interface] / (limits.most_delay[request.demand] + 1)
                of_hops = 1 / (limits.most_hops[request.demand] + 1)
                congestion[resource, WHOLE] = of_delay + of_hops + PRICE_OF_A_HOP
                congestion[resource, RISE] = 0.0
