"""An old plan's routes on today's instance, and the way from them to the new ones."""

import logging
from collections.abc import Collection, Mapping

from planner.problem.errors import InputError, quoted
from planner.problem.matching import OldRoutes
from planner.problem.plan import Changes, Route
from planner.problem.records import Demand
from planner.qos.menus import Choice, Menus
from planner.qos.shapes import Shape, is_route_of

_MOST_DEAD_ENDS = 200_000  # times the moves

_log = logging.getLogger("planner")


def homes_of(menus: Menus, old: OldRoutes, pinned: Collection[str]) -> dict[int, Shape]:
    """The old routes that could still be kept, which go on the menus. A demand in `pinned` gets no other."""
    position = {demand.id: at for at, demand in enumerate(menus.demands)}
    if unknown := set(pinned) - position.keys():
        raise InputError(
            f"demand {quoted(min(unknown))} is to be pinned, but is not in the instance. Correct the name."
        )
    if old.is_renamed:
        _log.info(
            "Note: ids that come from row numbers have shifted, so the old routes were matched by their nodes. "
            "To tell apart rows with the same ends for certain, give them ids."
        )
    homes: dict[int, Shape] = {}
    for name, route in old.routes.items():
        at = position[name]
        demand, shape = menus.demands[at], _shape(menus, at, route)
        is_pinned = name in pinned
        if shape is not None and _can_carry(menus, demand, route, shape):
            homes[at] = shape
            menus.add(at, shape)
        elif is_pinned:
            raise InputError(f"demand {quoted(name)} is pinned, but its old route can no longer carry it. Unpin it.")
        if is_pinned:
            menus.fixed.add(at)
    return homes


def changes_from(menus: Menus, old: OldRoutes, choice: Choice, homes: Mapping[int, Shape]) -> Changes:
    """What is added, removed and moved. Circuits that are removed go first, and those that are added come last.

    A removed demand is named as the old plan names it.
    """
    after = {demand.id: at for at, demand in enumerate(menus.demands) if choice[at] is not None}
    kept = {name: at for name, at in after.items() if name in old.routes}
    moved = [at for at in kept.values() if choice[at] != homes.get(at)]
    held = {at: _paths_still_up(menus, at, old.routes[name]) for name, at in kept.items()}
    order = _make_before_break(menus, held, {at: choice[at] or () for at in moved})
    return Changes(
        tuple(name for name in after if name not in kept),
        (*old.unmatched, *(old.old_ids[name] for name in old.routes if name not in kept)),
        tuple(menus.demands[at].id for at in moved),
        None if order is None else tuple(menus.demands[at].id for at in order),
    )


def _shape(menus: Menus, at: int, route: Route) -> Shape | None:
    """The arcs of an old route and its backup, if all their links still lead on from the demand's source."""
    paths = [menus.terrain.arcs_of(menus.demands[at].source, way.links) for way in route.ways]
    return None if None in paths else tuple(path or () for path in paths)


def _can_carry(menus: Menus, demand: Demand, route: Route, shape: Shape) -> bool:
    """Whether an old route passes the nodes that it did, is wide enough, and keeps the demand's constraints."""
    terrain = menus.terrain
    for way, path in zip(route.ways, shape, strict=True):
        nodes = terrain.nodes_of(terrain.position[demand.source], path)
        if way.nodes and list(map(terrain.position.get, way.nodes)) != nodes:
            return False
        if menus.is_wide and not all(menus.is_wide(terrain.links[arc], demand) for arc in path):
            return False
    return is_route_of(terrain, demand, shape)


def _paths_still_up(menus: Menus, at: int, route: Route) -> Shape:
    """The arcs that an old route holds until it moves. A path that has lost a link holds none."""
    paths = []
    for way in route.ways:
        source = way.nodes[0] if way.nodes else menus.demands[at].source
        if source in menus.terrain.position:
            paths.append(menus.terrain.arcs_of(source, way.links) or ())
    return tuple(paths)


def _make_before_break(menus: Menus, held: Mapping[int, Shape], wanted: Mapping[int, Shape]) -> list[int] | None:
    """An order in which each new route has room while the old is still up. A link on both is counted once."""
    room = menus.arrays.graph.capacity.tolist()
    for at, shape in held.items():
        for arc in {arc for path in shape for arc in path}:
            room[arc] -= menus.sizes[at]
    old, new = ({at: {arc for path in shapes[at] for arc in path} for at in wanted} for shapes in (held, wanted))
    order: list[int] = []
    dead_ends: set[frozenset[int]] = set()

    def move(at: int, sign: int) -> None:
        for arc in old[at] ^ new[at]:
            room[arc] += sign * menus.sizes[at] * (1 if arc in old[at] else -1)

    while len(order) < len(wanted):
        done = frozenset(order)
        ready = (
            at for at in wanted if at not in done and all(room[arc] >= menus.sizes[at] for arc in new[at] - old[at])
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
