"""The conditions that a plan sets for itself: what is out of service, and how far a link may be filled."""

from collections.abc import Iterator, Set

from msgspec.structs import replace

from planner.checking.claims import Claims, FalseClaim
from planner.checking.failures import ELEMENTS
from planner.checking.network import with_links
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Plan

_CONDITIONS = ("headroom", "down", "protect", "shared", "survive", "restore_priority")


def with_conditions_of(model: Plan, plan: Plan) -> Plan:
    """Return `plan` under the conditions that another plan sets for itself."""
    return replace(plan, **{name: getattr(model, name) for name in _CONDITIONS})


def examine_down(claims: Claims, instance: Instance, plan: Plan) -> set[str]:
    """Examine that no route takes a link that is out of service. Returns the ids of those links."""
    down: set[str] = set()
    if plan.down:
        verb = "is" if len(plan.down) == 1 else "are"
        claims.assume(f"{', '.join(map(quoted, plan.down))} {verb} out of service", "down")
        with claims.examining("The list of what is down"):
            down = links_down(instance, plan)
        claims.errors += _routes_over(down, plan)
    return down


def examine_headroom(claims: Claims, plan: Plan) -> None:
    """Examine that the headroom is a share, and note that the plan is held to it."""
    if plan.headroom is None:
        return
    claims.assume(f"no link is filled beyond {plain(usable_share(plan) * 100)}%", "headroom")
    if usable_share(plan) != plan.headroom:
        claims.errors.append(f"The headroom is {quoted(plan.headroom)}, which is not a share from 0 to 1.")


def usable_share(plan: Plan) -> Number:
    """Return the share of each capacity that the plan may use. A headroom that is no share counts as 1."""
    if plan.headroom is not None and 0 < plan.headroom <= 1:
        return plan.headroom
    return 1


def links_down(instance: Instance, plan: Plan) -> set[str]:
    """Return the ids of the links that are out of service. Raises FalseClaim if a name is unknown or ambiguous."""
    down: set[str] = set()
    for written in plan.down:
        kind, name = _element_named(instance, written)
        down.update(link.id for link in instance.links if name in ELEMENTS[kind](link))
    return down


def narrowed(instance: Instance, plan: Plan) -> Instance:
    """Return the instance with only the share of each capacity that the plan may use."""
    share = usable_share(plan)
    if share == 1:
        return instance
    return with_links(instance, lambda link: replace(link, capacity=link.capacity and link.capacity * share))


def closed(instance: Instance, down: Set[str]) -> Instance:
    """Return the instance in which the `down` links hold nothing, take no connection and cannot grow."""
    return _changed(instance, down, capacity=0, max_connections=0, max_modules=0)


def avoided(instance: Instance, down: Set[str]) -> Instance:
    """Return the instance in which the `down` links hold nothing, and every demand avoids them.

    This is `closed` for timed demands and lightpaths, which know no ``max_connections``.
    """
    if not down:
        return instance
    demands = [replace(demand, avoid_links=sorted({*demand.avoid_links, *down})) for demand in instance.demands]
    return replace(_changed(instance, down, capacity=0, fibres=0, lit=()), demands=demands)


def _changed(instance: Instance, names: Set[str], **fields: object) -> Instance:
    if not names:
        return instance
    return with_links(instance, lambda link: replace(link, **fields) if link.id in names else link)


def _element_named(instance: Instance, written: str) -> tuple[str, str]:
    """Return the kind and the name of an element that is written as ``KIND:NAME``, or by its name alone."""
    kind, _, name = written.partition(":")
    if kind in ELEMENTS and _exists(instance, kind, name):
        return kind, name
    kinds = [kind for kind in ELEMENTS if _exists(instance, kind, written)]
    if not kinds:
        raise FalseClaim(f"{quoted(written)} is no link, node or risk group.")
    if len(kinds) > 1:
        raise FalseClaim(f"{quoted(written)} may mean the {' or the '.join(kinds)} of that name.")
    return kinds[0], written


def _exists(instance: Instance, kind: str, name: str) -> bool:
    if kind == "node":
        return any(node.id == name for node in instance.nodes)
    return any(name in ELEMENTS[kind](link) for link in instance.links)


def _routes_over(down: Set[str], plan: Plan) -> Iterator[str]:
    new_routes = [route for entry in plan.recovery for route in entry.routes]
    for subject, routes in (("The route", plan.routes), ("A new route", new_routes)):
        for route in routes:
            taken = [name for way in route.ways for name in way.links if name in down]
            if taken:
                yield f"{subject} of demand {quoted(route.demand)} takes link {quoted(taken[0])}, which is down."
