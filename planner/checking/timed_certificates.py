"""Does a certificate prove that the timed demands cannot all be placed?"""

from itertools import groupby

from planner.checking.calendar import Calendar
from planner.checking.certificates import examining_certificate, word_of
from planner.checking.claims import Claims, FalseClaim, Unconfirmed
from planner.checking.constraints import closing_filter
from planner.checking.network import Arc, Pool, arcs_by_start, arcs_of, demand_named
from planner.checking.reachability import Reachability
from planner.checking.route_search import holds_it
from planner.checking.timing import Window, longest_travel, window_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Cut, NoRoute, Proof, Search
from planner.problem.records import Demand


def examine_timed_certificate(claims: Claims, instance: Instance, proof: Proof, calendar: Calendar) -> None:
    """The rule for a certificate about a batch of timed demands."""
    with examining_certificate(claims, proof, "start", "end"):
        match proof:
            case Cut():
                _cut(instance, proof, calendar)
            case NoRoute():
                _no_route(instance, demand_named(instance, proof.demand), calendar)
            case Search():
                raise word_of(proof)
            case _:
                raise FalseClaim("it says nothing of time.")


def _cut(instance: Instance, proof: Cut, calendar: Calendar) -> None:
    inside, first, end = set(proof.nodes), proof.start or 0, calendar.horizon if proof.end is None else proof.end
    if unknown := inside - {node.id for node in instance.nodes}:
        raise FalseClaim(f"node {quoted(min(unknown))} is not in the instance.")
    if not 0 <= first < end:
        raise FalseClaim(f"there are no slots from {first} up to {end}.")
    travel = longest_travel(instance)
    need = sum(
        _least_within(demand, first, end, calendar.horizon, travel)
        for demand in instance.demands
        if (demand.source in inside) != (demand.target in inside)
        and (instance.link_model == "undirected" or demand.source in inside)
    )
    have = sum(
        free * max(0, min(until, end) - max(since, first))
        for arc in arcs_of(instance)
        if arc.start in inside and arc.end not in inside
        for since, until, free, _ in calendar.spans(arc)
    )
    if need <= have or (proof.demand, proof.capacity) != (need, have):
        raise FalseClaim(
            f"in slots {first} up to {end}, {plain(need)} must cross the border, which holds {plain(have)}."
        )


def _least_within(demand: Demand, first: int, end: int, horizon: int, travel: int) -> Number:
    """The least of a demand, as rate × slots, that any link on its way carries within the interval."""
    kind, earliest, is_fixed, deadline, duration = window_of(demand, horizon)
    if kind == "open":
        duration = max(1, deadline - earliest - travel)
    elif is_fixed and kind == "steady":
        deadline = min(deadline, earliest + duration + travel)
    if kind == "varying":
        return demand.volume or 0 if first <= earliest and deadline <= end else 0
    slots = max(0, min(min(begin + duration, end) - max(begin, first) for begin in (earliest, deadline - duration)))
    return (demand.bandwidth or 0) * slots


def _no_route(instance: Instance, demand: Demand, calendar: Calendar) -> None:
    window = window_of(demand, calendar.horizon)
    if not has_a_walk(instance, demand, window, calendar):
        return
    has_limits = demand.max_hops is not None or demand.max_delay is not None
    if not (has_limits or longest_travel(instance) or window.kind == "varying"):
        raise FalseClaim(f"demand {quoted(demand.id)} has a route in the calendar.")
    try:
        Reachability(instance, holds_it).require_no_route(demand)
    except FalseClaim:
        raise Unconfirmed("that would take a search over paths.") from None


def has_a_walk(instance: Instance, demand: Demand, window: Window, calendar: Calendar) -> bool:
    """Whether the demand's bandwidth can reach its target within `window`. If not, it has no route.

    All starts are followed at once, as a set of slots at each node. A walk may pass a node twice, and keeps no limit.
    """
    kind, earliest, is_fixed, deadline, duration = window
    lasts = max(1, deadline - earliest - longest_travel(instance)) if kind == "open" else duration
    held = lasts + (instance.guard_slots or 0)
    leaving, opens = arcs_by_start(instance), dict[Pool, int]()
    in_time = (1 << max(0, deadline - lasts + 1)) - 1
    reached = {demand.source: (1 if is_fixed else -1) << min(earliest, deadline) & in_time}
    waiting = [demand.source]
    while waiting:
        node = waiting.pop()
        for arc in leaving[node]:
            if arc.pool not in opens:
                is_closed = closing_filter(demand, arc.link) is not None
                opens[arc.pool] = 0 if is_closed else _open_slots(arc, demand.bandwidth or 0, held, calendar)
            arrivals = (reached[node] & opens[arc.pool]) << min(arc.travel, deadline) & in_time
            if arrivals & ~reached.get(arc.end, 0):
                reached[arc.end] = arrivals | reached.get(arc.end, 0)
                waiting.append(arc.end)
    return bool(reached.get(demand.target))


def _open_slots(arc: Arc, bandwidth: Number, held: int, calendar: Calendar) -> int:
    """A bit for each slot from which `bandwidth` is free for `held` slots, or up to the horizon."""
    slots = 0
    for enough, group in groupby(calendar.spans(arc), lambda span: span[2] >= bandwidth):
        spans = list(group)
        since, until = spans[0][0], spans[-1][1]
        if enough and (count := until - since + (0 if until == calendar.horizon else 1 - held)) > 0:
            slots |= (1 << count) - 1 << since
    return slots
