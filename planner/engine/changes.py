"""How a new plan differs from an old one, and an order in which to move the demands."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from planner.engine.exact_network import ExactNetwork, Ways
from planner.engine.problem import Problem
from planner.graph.routes import Routes
from planner.problem.instance import Instance
from planner.problem.matching import OldRoutes
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Changes, Route
from planner.problem.records import Demand
from planner.problem.vpns import Hose

_MOST_DEAD_ENDS = 200_000  # times the moves


class _Move(NamedTuple):
    """What a demand takes more of some arcs, and less of others. Its two routes share what both take of an arc."""

    takes: dict[int, Number]
    frees: dict[int, Number]


def changes_from(old: OldRoutes, problem: Problem, routes: Routes, instance: Instance | None) -> Changes:
    """Return what is added, removed and moved. A removed demand is named as the old plan names it.

    The order holds for the capacities of `instance`, if the circuits that are removed go first and those that are added
    come last. Under scenarios there is no such instance, and no order is sought.
    """
    demands = problem.instance.demands
    everyone = np.arange(problem.demand_count)
    assert problem.old_routes is not None
    before = problem.arcs_taken(problem.old_routes, everyone)
    residual = [
        link.capacity or 0 for link in (instance or problem.instance).links for _ in range(problem.arcs_per_link)
    ]
    added = []
    kept = set()
    moves = {}
    for position, arcs in enumerate(problem.arcs_taken(routes, everyone)):
        demand = demands[position]
        if arcs is None:
            continue
        if demand.id not in old.routes:
            added.append(demand.id)
            continue
        kept.add(demand.id)
        stays = _is_same(demand, arcs, before[position])
        wanted = _takings(problem.network, demand, problem.network.split_into_ways(demand, arcs))
        held = wanted if stays else _still_up(problem.network, demand, old.routes[demand.id])
        with exactly():
            for arc, amount in held.items():
                residual[arc] -= amount
            if not stays:
                moves[demand.id] = _Move(_beyond(wanted, held), _beyond(held, wanted))
    removed = (*old.unmatched, *(old.old_ids[name] for name in old.routes if name not in kept))
    with exactly():
        order = None if instance is None and moves else _make_before_break(residual, moves)
    return Changes(tuple(added), removed, tuple(moves), order)


def _is_same(demand: Demand, arcs: Sequence[int], old_arcs: Sequence[int] | None) -> bool:
    if old_arcs is not None and demand.targets:
        return set(arcs) == set(old_arcs)
    return arcs == old_arcs


def _takings(network: ExactNetwork, demand: Demand, ways: Ways) -> dict[int, Number]:
    return {arc: amount for way in ways for arc, amount in network.takings(demand, way).items()}


def _beyond(amounts: Mapping[int, Number], others: Mapping[int, Number]) -> dict[int, Number]:
    """Return by how much `amounts` exceed `others`, on the arcs where they do or that `others` lack."""
    return {arc: own - others.get(arc, 0) for arc, own in amounts.items() if own > others.get(arc, -1)}


def _still_up(network: ExactNetwork, demand: Demand, route: Route) -> dict[int, Number]:
    """Return what an old route holds of each arc until it moves. A path that has lost a link holds nothing."""
    held: dict[int, Number] = {}
    for way in route.ways:
        source = way.nodes[0] if way.nodes else demand.source
        if source in network.position:
            arcs = network.arcs_of(source, way.links) or ()
            if source == demand.source:
                held |= network.takings(demand, arcs)
            elif not isinstance(demand, Hose):
                held |= network.takings(replace(demand, source=source), arcs)
    return held


def _make_before_break(residual: list[Number], moves: Mapping[str, _Move]) -> tuple[str, ...] | None:
    """Return an order in which each new route fits while the old is still up, by a depth-first search."""
    order: list[str] = []
    dead_ends: set[frozenset[str]] = set()

    def make(move: _Move, sign: int) -> None:
        for arc, amount in move.takes.items():
            residual[arc] -= sign * amount
        for arc, amount in move.frees.items():
            residual[arc] += sign * amount

    def can_be_next(name: str, done: frozenset[str]) -> bool:
        move = moves[name]
        if name in done or any(residual[arc] < amount for arc, amount in move.takes.items()):
            return False
        return done | {name} not in dead_ends

    while len(order) < len(moves):
        done = frozenset(order)
        step = next((name for name in moves if can_be_next(name, done)), None)
        if step is not None:
            order.append(step)
            make(moves[step], 1)
        elif not order or len(dead_ends) > _MOST_DEAD_ENDS // len(moves):
            return None
        else:
            dead_ends.add(done)
            make(moves[order.pop()], -1)
    return tuple(order)
