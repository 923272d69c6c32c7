"""Does a certificate prove that the timed demands cannot all be placed?"""

from collections.abc import Iterable

from planner.checking.calendar import Calendar, Stretch
from planner.checking.certificates import examining_certificate, word_of
from planner.checking.claims import Claims, FalseClaim, Unconfirmed
from planner.checking.constraints import closing_filter
from planner.checking.network import Arc, Pool, arcs_by_start, arcs_of, demand_named
from planner.checking.reachability import Reachability
from planner.checking.request_search import AnswerSearch, Effort
from planner.checking.route_search import holds_it
from planner.checking.timing import Window, longest_travel, window_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Cut, NoRoute, Proof, Search
from planner.problem.records import Demand
from planner.problem.request import Request


def examine_timed_certificate(claims: Claims, instance: Instance, proof: Proof, calendar: Calendar) -> None:
    """Apply the rule for a certificate about a batch of timed demands."""
    with examining_certificate(claims, proof, "start", "end"):
        match proof:
            case Cut():
                _require_short_cut(instance, proof, calendar)
            case NoRoute():
                demand = demand_named(instance, proof.demand)
                require_no_timed_route(instance, demand, calendar, thorough=claims.thorough)
            case Search():
                raise word_of(proof)
            case _:
                raise FalseClaim("it says nothing of time.")


def _require_short_cut(instance: Instance, proof: Cut, calendar: Calendar) -> None:
    """More must cross the cut in its interval than is free, by the figures that it states."""
    inside = set(proof.nodes)
    first = proof.start or 0
    end = calendar.horizon if proof.end is None else proof.end
    if unknown := inside - {node.id for node in instance.nodes}:
        raise FalseClaim(f"node {quoted(min(unknown))} is not in the instance.")
    if not 0 <= first < end:
        raise FalseClaim(f"there are no slots from {first} up to {end}.")
    travel = longest_travel(instance)
    needed: Number = 0
    for demand in instance.demands:
        leaves = demand.source in inside and demand.target not in inside
        enters = demand.target in inside and demand.source not in inside
        if leaves or (enters and instance.link_model == "undirected"):
            needed += least_within(demand, first, end, calendar.horizon, travel)
    held: Number = 0
    for arc in arcs_of(instance):
        if arc.start in inside and arc.end not in inside:
            held += calendar.free_within(arc, first, end)
    if needed <= held or (proof.demand, proof.capacity) != (needed, held):
        raise FalseClaim(
            f"in slots {first} up to {end}, {plain(needed)} must cross the cut, which holds {plain(held)}."
        )


def least_within(demand: Demand, first: int, end: int, horizon: int, travel: int) -> Number:
    """Return the least of a demand, as rate × slots, that any link on its way carries within the interval.

    A protected demand has two ways, and counts twice.
    """
    paths = 2 if demand.protection else 1
    kind, earliest, is_fixed, deadline, duration = window_of(demand, horizon)
    if kind == "varying":
        is_within = first <= earliest and deadline <= end
        return paths * (demand.volume or 0) if is_within else 0
    if kind == "open":
        duration = max(1, deadline - earliest - travel)
    elif is_fixed:
        deadline = min(deadline, earliest + duration + travel)
    overlaps = [min(begin + duration, end) - max(begin, first) for begin in (earliest, deadline - duration)]
    return paths * (demand.bandwidth or 0) * max(0, min(overlaps))


def require_no_timed_route(instance: Instance, demand: Demand, calendar: Calendar, *, thorough: bool) -> None:
    """The demand must have no route in the calendar, even with no other placed."""
    window = window_of(demand, calendar.horizon)
    if not has_a_walk(instance, demand, window, calendar):
        return
    has_limits = demand.max_hops is not None or demand.max_delay is not None
    may_be_no_route = has_limits or demand.via or demand.protection or longest_travel(instance)
    if not may_be_no_route and window.kind != "varying":
        raise FalseClaim(f"demand {quoted(demand.id)} has a route in the calendar.")
    if not thorough:
        raise Unconfirmed("that would take a search over paths.")
    if never_has_a_route(instance, demand):
        return
    for answer in AnswerSearch(instance, Request(demand), calendar, Effort()).answers():
        raise FalseClaim(f"demand {quoted(demand.id)} has a route in the calendar, {answer.described()}.")


def never_has_a_route(instance: Instance, demand: Demand) -> bool:
    """Return whether a demand is proven to have no route even with nothing reserved, and all the time that it needs."""
    try:
        Reachability(instance, holds_it).require_no_route(demand)
    except (FalseClaim, Unconfirmed):
        return False
    return True


def has_a_walk(instance: Instance, demand: Demand, window: Window, calendar: Calendar) -> bool:
    """Return whether the demand's bandwidth can reach its target within `window`. If not, it has no route.

    All starts are followed at once, as a set of slots at each node. A walk may pass a node twice, and keeps no
    constraint but the filters. Of a volume at a varying rate, each link need only hold the whole within the window.
    """
    kind, earliest, is_fixed, deadline, duration = window
    if kind == "open":
        duration = max(1, deadline - earliest - longest_travel(instance))
    held = duration + (instance.guard_slots or 0)
    leaving = arcs_by_start(instance)
    open_slots: dict[Pool, int] = {}
    in_time = (1 << max(0, deadline - duration + 1)) - 1
    starts = 1 if is_fixed else -1  # as bits: one slot, or every slot
    reached = {demand.source: (starts << min(earliest, deadline)) & in_time}
    waiting = [demand.source]
    while waiting:
        node = waiting.pop()
        for arc in leaving[node]:
            if arc.pool not in open_slots:
                is_closed = closing_filter(demand, arc.link) is not None
                if kind == "varying" and not is_closed:
                    is_closed = calendar.free_within(arc, earliest, deadline) < (demand.volume or 0)
                open_slots[arc.pool] = 0 if is_closed else _open_slots(arc, demand.bandwidth or 0, held, calendar)
            departures = reached[node] & open_slots[arc.pool]
            arrivals = (departures << min(arc.travel, deadline)) & in_time
            if arrivals & ~reached.get(arc.end, 0):
                reached[arc.end] = arrivals | reached.get(arc.end, 0)
                waiting.append(arc.end)
    return bool(reached.get(demand.target))


def _open_slots(arc: Arc, bandwidth: Number, held: int, calendar: Calendar) -> int:
    """Return a bit for each slot from which `bandwidth` is free for `held` slots, or up to the horizon."""
    slots = 0
    for since, until in _runs_with(bandwidth, calendar.stretches(arc)):
        last_start = until - 1 if until == calendar.horizon else until - held
        if last_start >= since:
            slots |= (1 << (last_start + 1)) - (1 << since)
    return slots


def _runs_with(bandwidth: Number, stretches: Iterable[Stretch]) -> list[tuple[int, int]]:
    """Return the first slot and the end of each longest run of slots in which `bandwidth` is free."""
    first_by_end: dict[int, int] = {}
    for since, until, free, _ in stretches:
        if free >= bandwidth:
            first_by_end[until] = first_by_end.pop(since, since)
    return [(first, end) for end, first in first_by_end.items()]
