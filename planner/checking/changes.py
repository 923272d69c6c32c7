"""Are a plan's changes those from the old plan, and can they be made in its order?"""

from collections import Counter
from collections.abc import Mapping

from planner.checking.claims import Claims, FalseClaim, Unconfirmed, members
from planner.checking.failures import has_shared_backup
from planner.checking.hoses import takings_of
from planner.checking.network import Arc, Pool, arcs_of
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.matching import OldRoutes, match_old_plan
from planner.problem.numbers import Number
from planner.problem.plan import Backup, Changes, Plan, Route
from planner.problem.records import Demand
from planner.problem.vpns import Hose

Steps = Mapping[tuple[str, str], Arc]  # by link and the node that it leaves

_MOST_NAMED = 10  # demands, in a message


def examine_changes(claims: Claims, instance: Instance, plan: Plan, old: Plan | None) -> None:
    """Examine `changes`. Without the `old` plan, they can only be refuted."""
    if plan.changes is None:
        return
    with claims.examining("The list of changes", *members("changes", "added", "removed", "moved", "order")):
        _require_consistent(plan, plan.changes)
        if old is None:
            raise Unconfirmed("that takes the old plan. Give it with --from-plan.")
        before = match_old_plan(instance, old)
        _require_differences(instance, plan, plan.changes, before)
        if plan.changes.order:
            _require_order(instance, plan, plan.changes.order, before)


def _require_order(instance: Instance, plan: Plan, order: tuple[str, ...], before: OldRoutes) -> None:
    """Hold the moves to the capacities with nothing down. Counting every peak and every backup at once is enough."""
    try:
        _require_make_before_break(instance, plan, order, before)
    except FalseClaim:
        if any(demand.bandwidths or has_shared_backup(demand) for demand in instance.demands):
            raise Unconfirmed("its order does not fit with every peak and every backup at once.") from None
        raise


def _require_consistent(plan: Plan, changes: Changes) -> None:
    routed = {route.demand for route in plan.routes}
    for name, times in Counter([*changes.added, *changes.moved]).items():
        if name not in routed:
            raise FalseClaim(f"demand {quoted(name)} is added or moved, but has no route.")
        if times > 1:
            raise FalseClaim(f"demand {quoted(name)} is listed twice.")
    if changes.order is not None and sorted(changes.order) != sorted(changes.moved):
        raise FalseClaim("its order is not one of the demands that move.")


def moved_demands(instance: Instance, plan: Plan, before: OldRoutes) -> list[str]:
    """Return the demands whose route or backup is another than before."""
    demands = {demand.id: demand for demand in instance.demands}
    kept = (route for route in plan.routes if route.demand in before.routes)
    return [own.demand for own in kept if not _is_same(demands[own.demand], own, before.routes[own.demand])]


def _require_differences(instance: Instance, plan: Plan, changes: Changes, before: OldRoutes) -> None:
    demands = {demand.id: demand for demand in instance.demands}
    after = {route.demand: route for route in plan.routes}
    kept = after.keys() & before.routes.keys()
    moved = moved_demands(instance, plan, before)
    unrouted = [before.old_ids[name] for name in before.routes.keys() - kept]
    actual = {"added": after.keys() - kept, "removed": [*before.unmatched, *unrouted], "moved": moved}
    for field, names in actual.items():
        if sorted(getattr(changes, field)) != sorted(names):
            listed = ", ".join(map(quoted, sorted(names)[:_MOST_NAMED]))
            raise FalseClaim(f"the demands that are {field} are {listed or 'none'}.")
    pinned = [name for name in moved if demands[name].pinned]
    if pinned:
        raise FalseClaim(f"demand {quoted(min(pinned))} is pinned, but moves.")


def _is_same(demand: Demand, new: Route, old: Route) -> bool:
    if demand.targets:
        return set(new.links) == set(old.links)
    if new.nodes and old.nodes and new.nodes[0] != old.nodes[0]:
        return False
    return [way.links for way in new.ways] == [way.links for way in old.ways]


def _require_make_before_break(instance: Instance, plan: Plan, order: tuple[str, ...], before: OldRoutes) -> None:
    """Raise FalseClaim unless each new route fits, at the new bandwidths, while its old one is still up."""
    steps = {(arc.link.id, arc.start): arc for arc in arcs_of(instance)}
    demands = {demand.id: demand for demand in instance.demands}
    after = {route.demand: route for route in plan.routes}
    residual: dict[Pool, Number] = {arc.pool: arc.capacity for arc in steps.values()}
    held = {name: _takings(steps, demands[name], route) for name, route in before.routes.items() if name in after}
    for amounts in held.values():
        for pool, amount in amounts.items():
            residual[pool] -= amount
    for name in order:
        for pool, amount in held[name].items():
            residual[pool] += amount
        for pool, amount in _takings(steps, demands[name], after[name]).items():
            takes_more = pool not in held[name] or amount > held[name][pool]
            if takes_more and residual[pool] < amount:
                raise FalseClaim(f"when demand {quoted(name)} moves, link {quoted(pool[0])} has too little free.")
            residual[pool] -= amount


def _takings(steps: Steps, demand: Demand, route: Route) -> dict[Pool, Number]:
    """Return what a route and its backup hold of each capacity. A tree that has lost a hose's source holds nothing."""
    taken: dict[Pool, Number] = {}
    for way in route.ways:
        arcs = _arcs_along(steps, demand, way)
        if arcs and (arcs[0].start == demand.source or not isinstance(demand, Hose)):
            taken |= takings_of(demand, arcs)
    return taken


def _arcs_along(steps: Steps, demand: Demand, way: Route | Backup) -> list[Arc]:
    """Return the arcs of a path or a tree. One that has lost a link from the instance is broken, and has none."""
    reached = [way.nodes[0] if way.nodes else demand.source]
    arcs = []
    for name in way.links:
        arc = next((steps[name, node] for node in reversed(reached) if (name, node) in steps), None)
        if arc is None or arc.end in reached:
            return []
        reached.append(arc.end)
        arcs.append(arc)
    return arcs
