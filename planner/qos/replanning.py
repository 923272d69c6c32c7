"""An old plan's routes on today's instance, and the way from them to the new ones."""

from collections.abc import Collection, Mapping

from msgspec.structs import replace

from planner.checking.constraints import route_faults
from planner.checking.routes import Walk
from planner.problem.constraints import constraints_of
from planner.problem.errors import InputError, quoted
from planner.problem.plan import Changes, Plan, Route
from planner.qos.menus import Choice, Menus
from planner.qos.shapes import Shape

_MOST_DEAD_ENDS = 200_000  # times the moves


def homes_of(menus: Menus, old: Plan, pinned: Collection[str]) -> dict[int, Shape]:
    """The old routes that could still be kept, which go on the menus. A pinned demand gets no other."""
    instance, position = menus.arrays.instance, {demand.id: at for at, demand in enumerate(menus.demands)}
    if unknown := set(pinned) - position.keys():
        raise InputError(
            f"demand {quoted(min(unknown))} is to be pinned, but is not in the instance. Correct the name."
        )
    routes, widest, homes = (
        [route for route in old.routes if route.demand in position],
        menus.widest.tolist(),
        dict[int, Shape](),
    )
    broken = Walk(instance, replace(old, routes=tuple(routes))).broken
    for route in routes:
        demand = menus.demands[at := position[route.demand]]
        shape = _shape(menus, at, route)
        usable = shape is not None and route.demand not in broken
        if usable and (route.backup or constraints_of(demand)):
            usable = not any(route_faults(demand, route, menus.terrain.by_id))
        if (
            usable
            and shape is not None
            and all(widest[channel] >= menus.sizes[at] for path in shape for channel in path)
        ):
            menus.add(at, homes.setdefault(at, shape))
        elif demand.pinned or demand.id in pinned:
            raise InputError(
                f"demand {quoted(demand.id)} is pinned, but its old route can no longer carry it. Unpin it."
            )
        if demand.pinned or demand.id in pinned:
            menus.fixed.add(at)
    return homes


def changes_from(menus: Menus, old: Plan, choice: Choice, homes: Mapping[int, Shape]) -> Changes:
    """What is added, removed and moved. Circuits that are removed go first, and those that are added come last."""
    before = {route.demand: route for route in old.routes}
    after = {demand.id: at for at, demand in enumerate(menus.demands) if choice[at] is not None}
    moved = [at for name, at in after.items() if name in before and choice[at] != homes.get(at)]
    held = {at: homes.get(at) or _shape(menus, at, before[name]) or () for name, at in after.items() if name in before}
    order = _make_before_break(menus, held, {at: choice[at] or () for at in moved})
    return Changes(
        tuple(name for name in after if name not in before),
        tuple(name for name in before if name not in after),
        tuple(menus.demands[at].id for at in moved),
        None if order is None else tuple(menus.demands[at].id for at in order),
    )


def _shape(menus: Menus, at: int, route: Route) -> Shape | None:
    paths = [menus.terrain.channels_of(menus.demands[at].source, way.links) for way in route.ways]
    return None if None in paths else tuple(path or () for path in paths)


def _make_before_break(menus: Menus, held: Mapping[int, Shape], wanted: Mapping[int, Shape]) -> list[int] | None:
    """An order in which each new route has room while the old is still up. A link on both is counted once."""
    room = menus.arrays.graph.capacity.tolist()
    for at, shape in held.items():
        for channel in (channel for path in shape for channel in path):
            room[channel] -= menus.sizes[at]
    old, new = (
        {at: {channel for path in shapes[at] for channel in path} for at in wanted} for shapes in (held, wanted)
    )
    order: list[int] = []
    dead_ends: set[frozenset[int]] = set()

    def move(at: int, sign: int) -> None:
        for channel in old[at] ^ new[at]:
            room[channel] += sign * menus.sizes[at] * (1 if channel in old[at] else -1)

    while len(order) < len(wanted):
        done = frozenset(order)
        ready = (
            at
            for at in wanted
            if at not in done and all(room[channel] >= menus.sizes[at] for channel in new[at] - old[at])
        )
        if (step := next((at for at in ready if done | {at} not in dead_ends), None)) is not None:
            order.append(step)
            move(step, 1)
        elif not order or len(dead_ends) > _MOST_DEAD_ENDS // len(wanted):
            return None
        else:
            dead_ends.add(done)
            move(order.pop(), -1)
    return order
