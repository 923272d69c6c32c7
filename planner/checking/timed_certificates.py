"""Does a certificate prove that the timed demands cannot all be placed?"""

from itertools import groupby

from planner.checking.calendar import Calendar
from planner.checking.certificates import FalseClaim
from planner.checking.network import Arc, arcs_by_start, arcs_of
from planner.problem.constraints import LIMITS, bars, constraints_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Cut, NoRoute, Proof, Search
from planner.problem.records import Demand
from planner.problem.timing import timing_of


def examine_timed(instance: Instance, proof: Proof, calendar: Calendar) -> str | None:
    """Raise FalseClaim if `proof` is false. Returns why it cannot be confirmed, or None if it is true."""
    if isinstance(proof, Cut):
        _cut(instance, proof, calendar)
        return None
    if isinstance(proof, NoRoute):
        return _no_route(instance, proof, calendar)
    if isinstance(proof, Search):
        return f"A search certificate cannot be confirmed: it rests on the word of {quoted(proof.method)}."
    raise FalseClaim("it says nothing of time.")


def _cut(instance: Instance, proof: Cut, calendar: Calendar) -> None:
    inside, first, end = set(proof.nodes), proof.start or 0, calendar.horizon if proof.end is None else proof.end
    if unknown := inside - {node.id for node in instance.nodes}:
        raise FalseClaim(f"node {quoted(min(unknown))} is not in the instance.")
    travel = sum(link.delay_slots or 0 for link in instance.links)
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
    kind, earliest, pinned, deadline, duration = timing_of(demand, horizon)
    if kind == "open":
        duration = max(1, deadline - earliest - travel)
    elif pinned and kind == "steady":
        deadline = min(deadline, earliest + duration + travel)
    if kind == "varying":
        return demand.volume or 0 if first <= earliest and deadline <= end else 0
    slots = max(0, min(min(begin + duration, end) - max(begin, first) for begin in (earliest, deadline - duration)))
    return (demand.bandwidth or 0) * slots


def _no_route(instance: Instance, proof: NoRoute, calendar: Calendar) -> str | None:
    """Follow every start at once, as a set of slots at each node. A walk may pass a node twice."""
    demand = next((demand for demand in instance.demands if demand.id == proof.demand), None)
    if demand is None:
        raise FalseClaim(f"demand {quoted(proof.demand)} is not in the instance.")
    kind, earliest, pinned, deadline, duration = timing_of(demand, calendar.horizon)
    travel = sum(link.delay_slots or 0 for link in instance.links)
    lasts = max(1, deadline - earliest - travel) if kind == "open" else duration
    exact = not travel and kind != "varying" and not set(constraints_of(demand)) & set(LIMITS)
    held = lasts + (instance.guard_slots or 0)
    leaving, opens = arcs_by_start(instance), dict[tuple[str, int], int]()
    in_time = (1 << max(0, deadline - lasts + 1)) - 1
    reached = {demand.source: (1 if pinned else -1) << min(earliest, deadline) & in_time}
    waiting = [demand.source]
    while waiting:
        for arc in leaving[node := waiting.pop()]:
            if arc.pool not in opens:
                opens[arc.pool] = (
                    0 if bars(demand, arc.link) else _open_slots(arc, demand.bandwidth or 0, held, calendar)
                )
            arrivals = (reached[node] & opens[arc.pool]) << min(arc.link.delay_slots or 0, deadline) & in_time
            if arrivals & ~reached.get(arc.end, 0):
                reached[arc.end] = arrivals | reached.get(arc.end, 0)
                waiting.append(arc.end)
    if not reached.get(demand.target):
        return None
    if exact:
        raise FalseClaim(f"demand {quoted(demand.id)} has a route in the calendar.")
    return "The no-route certificate cannot be confirmed: that would take a search over paths."


def _open_slots(arc: Arc, bandwidth: Number, held: int, calendar: Calendar) -> int:
    """A bit for each slot from which `bandwidth` is free for `held` slots, or up to the horizon."""
    slots = 0
    for enough, group in groupby(calendar.spans(arc), lambda span: span[2] >= bandwidth):
        spans = list(group)
        since, until = spans[0][0], spans[-1][1]
        if enough and (count := until - since + (0 if until == calendar.horizon else 1 - held)) > 0:
            slots |= (1 << count) - 1 << since
    return slots
