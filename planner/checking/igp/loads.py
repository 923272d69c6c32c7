"""Do the links carry what the plan says of them, in its `loads` and its `bottlenecks`?"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from heapq import nlargest
from itertools import product

from planner.checking.claims import Claims, FalseClaim, members
from planner.checking.conditions import usable_share
from planner.checking.igp.amounts import agrees, require_figure, rounded
from planner.checking.igp.outcome import Outcome, Scenario
from planner.checking.network import Arc
from planner.problem.errors import quoted
from planner.problem.numbers import plain
from planner.problem.phrases import counted
from planner.problem.plan import Bottleneck, LinkLoad, Plan

_LOAD_FIELDS = (
    *members("loads", "link", "source", "target", "load", "utilization", "period", "failure"),
    *members("loads.largest", "demand", "load"),
)
_BOTTLENECK_FIELDS = members(
    "bottlenecks", "nodes", "links", "demand", "capacity", "largest", "sources", "failure", "period"
)


def overloads(outcome: Outcome, share: Fraction) -> Iterator[str]:
    """Yield a message for each link whose load passes a share of its capacity, in the scenario where it is worst."""
    topology = outcome.setting.topology
    for pool in outcome.overloaded(share):
        load, scenario = outcome.worst[pool]
        arc = topology.pools[pool]
        carried = f"{plain(rounded(load))}{_direction(arc)}{scenario.in_words()}"
        capacity = plain(rounded(topology.capacities[pool] * share))
        yield f"Link {quoted(arc.link.id)} carries {carried}, over its capacity of {capacity}."


def examine_loads(claims: Claims, outcome: Outcome, plan: Plan) -> None:
    """Examine that the plan has a load for each link in each period, and that each is true."""
    if not plan.loads:
        return
    setting = outcome.setting
    places = list(product(setting.periods, range(len(setting.topology.pools))))
    with claims.examining("The list of loads", *_LOAD_FIELDS):
        if len(plan.loads) != len(places):
            raise FalseClaim(f"it has {counted(len(plan.loads), 'load')}, where {len(places):,} are due.")
        for entry, (period, pool) in zip(plan.loads, places, strict=True):
            arc = setting.topology.pools[pool]
            if (entry.link, entry.source, entry.target, entry.period) != (arc.link.id, arc.start, arc.end, period):
                due = f"link {quoted(arc.link.id)} from {quoted(arc.start)} to {quoted(arc.end)}"
                raise FalseClaim(f"it has another entry where that of {due}{Scenario(period).in_words()} is due.")
        for entry, (_, pool) in zip(plan.loads, places, strict=True):
            try:
                _require_load(outcome, pool, entry)
            except FalseClaim as reason:
                claims.errors.append(f"{_subject(outcome, pool, entry)} is false: {reason}")
        _examine_before(claims, outcome, plan, places)


def examine_bottlenecks(claims: Claims, outcome: Outcome, plan: Plan) -> None:
    """Examine that each bottleneck is one link in its worst scenario, and that they are the busiest."""
    pools = []
    for number, given in enumerate(plan.bottlenecks, 1):
        with claims.examining(f"Bottleneck {number}", *_BOTTLENECK_FIELDS):
            pool = _pool_of(outcome, given)
            if pool in pools:
                raise FalseClaim("its link is listed twice.")
            _require_bottleneck(outcome, pool, given, Fraction(usable_share(plan)))
            pools.append(pool)
    # Those of an expansion are where too little can be bought, however busy the others are.
    if pools and len(pools) == len(plan.bottlenecks) and plan.additions is None:
        with claims.examining("The list of bottlenecks"):
            _require_busiest(outcome, pools)


def _direction(arc: Arc) -> str:
    return "" if arc.pool == arc.back_pool else f" from {quoted(arc.start)}"


def _subject(outcome: Outcome, pool: int, entry: LinkLoad) -> str:
    arc = outcome.setting.topology.pools[pool]
    return f"What is said of link {quoted(entry.link)}{_direction(arc)}{Scenario(entry.period).in_words()}"


def _require_load(outcome: Outcome, pool: int, entry: LinkLoad) -> None:
    worst = outcome.worst_in(pool, entry.period)
    load = outcome.load(pool, worst)
    require_figure("its load", entry.load, load)
    require_figure("its utilization", entry.utilization, outcome.utilization(pool, load))
    scenario = Scenario(entry.period)
    if entry.failure is not None:
        scenario = outcome.setting.scenario(entry.period, entry.failure)
    if scenario != worst:
        _require_load_in(outcome, pool, scenario, load)
    if entry.largest:
        exact = _largest(outcome, pool, scenario, [share.demand for share in entry.largest])
        for share, own in zip(entry.largest, exact, strict=True):
            require_figure(f"the share of demand {quoted(share.demand)}", share.load, own)


def _require_load_in(outcome: Outcome, pool: int, scenario: Scenario, highest: Fraction) -> None:
    """Raise FalseClaim unless a capacity has its highest load in this scenario."""
    load = outcome.load(pool, scenario)
    if not agrees(load, highest):
        when = scenario.in_words() if scenario.failure else f" with nothing down{scenario.in_words()}"
        raise FalseClaim(f"its load{when} is {plain(rounded(load))}, but its highest is {plain(rounded(highest))}.")


def _largest(outcome: Outcome, pool: int, scenario: Scenario, names: Sequence[str]) -> list[Fraction]:
    """Return what some demands put on a capacity. Raises FalseClaim unless they are the largest there, in order."""
    shares = outcome.shares(pool, scenario)
    due = nlargest(len(names), shares.values())
    loads = []
    for rank, name in enumerate(names):
        amount = shares.pop(outcome.setting.demands.named(name), None)
        if amount is None:
            raise FalseClaim(f"demand {quoted(name)} puts nothing on it, or is listed twice.")
        loads.append(outcome.as_load(amount))
        if not agrees(loads[-1], outcome.as_load(due[rank])):
            raise FalseClaim(f"demand {quoted(name)} is not number {rank + 1} of those that put most on it.")
    return loads


def _examine_before(claims: Claims, outcome: Outcome, plan: Plan, places: Sequence[tuple[str | None, int]]) -> None:
    setting = outcome.setting
    if all(entry.before is None for entry in plan.loads):
        return
    if plan.routes or plan.metrics:
        if not (claims.thorough or setting.is_quick(len(setting.periods) * (1 + len(setting.failures)))):
            return
        outcome = Outcome(setting, {}, {})
    claims.examine(["loads.before"])
    for entry, (period, pool) in zip(plan.loads, places, strict=True):
        load = outcome.load(pool, outcome.worst_in(pool, period))
        if entry.before is not None and not agrees(entry.before, load):
            reason = f"its load with nothing steered is {plain(rounded(load))}, not {entry.before}."
            claims.errors.append(f"{_subject(outcome, pool, entry)} is false: {reason}")


def _pool_of(outcome: Outcome, given: Bottleneck) -> int:
    topology = outcome.setting.topology
    if given.nodes or len(given.links) != 1 or given.links[0] not in topology.arcs_of_link:
        raise FalseClaim("under IGP routing it must name one link of the instance, and no nodes.")
    arcs = topology.arcs_of_link[given.links[0]]
    if outcome.setting.instance.link_model != "duplex":
        if given.sources:
            raise FalseClaim("it has sources, but its link is not duplex.")
        return topology.pool_of[arcs[0]]
    for arc in arcs:
        if given.sources == (topology.arcs[arc].start,):
            return topology.pool_of[arc]
    raise FalseClaim("its source must be one end of its link.")


def _require_bottleneck(outcome: Outcome, pool: int, given: Bottleneck, share: Fraction) -> None:
    scenario = outcome.setting.scenario(given.period, given.failure)
    highest, _ = outcome.worst[pool]
    _require_load_in(outcome, pool, scenario, highest)
    require_figure("its load", given.demand, highest)
    require_figure("its capacity", given.capacity, outcome.setting.topology.capacities[pool] * share)
    if given.largest:
        _largest(outcome, pool, scenario, given.largest)


def _require_busiest(outcome: Outcome, listed: Sequence[int]) -> None:
    """Raise FalseClaim if a link comes after a less busy one, or not at all. One direction may stand for both."""
    arcs = outcome.setting.topology.pools
    utilizations = [outcome.utilization(pool, load) for pool, (load, _) in enumerate(outcome.worst)]
    waiting = sorted(range(len(arcs)), key=utilizations.__getitem__)
    seen: set[str] = set()
    for pool in listed:
        while waiting and arcs[waiting[-1]].link.id in seen:
            waiting.pop()
        busiest = waiting[-1] if waiting else pool
        if utilizations[pool] < utilizations[busiest] and not agrees(utilizations[pool], utilizations[busiest]):
            raise FalseClaim(f"link {quoted(arcs[busiest].link.id)} is busier than {quoted(arcs[pool].link.id)}.")
        seen.add(arcs[pool].link.id)
