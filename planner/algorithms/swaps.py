"""Swaps: the last units of overload, where no single demand can move.

The arcs of a full cut are bins. An overloaded one finds a *partner* where one of its demands would be blocked if it
went another way. Up to two demands of each then change places, chosen by subset sum so that their difference is the
overload. Small demands are preferred, because they find capacity on the rest of their way.

A swap is judged by its *harm*: each arc's overload times its length, which grows while the overload lasts, and the
bandwidth that it spends on detours. A little harm may pass, so that overload wanders until it meets spare capacity.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.algorithms.swap_choice import (
    ANY_SIZE,
    MOVERS,
    NOBODY,
    OWN_MOVERS,
    SwapChoice,
    choose_movers,
    draw_user,
    list_users,
    new_swap_choice,
)
from planner.engine.generators import (
    NO_ROUTE,
    ConstrainedSearch,
    GeneratorOptions,
    RouteGenerator,
    generate_route,
    new_generators,
    take_route,
)
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.problem import Problem
from planner.graph.astar import Penalties
from planner.graph.routes import (
    Routes,
    add_load,
    amount_at,
    amount_back,
    is_full,
    overload_of,
    record,
    remove_load,
    repacked,
    takes,
    with_space,
)
from planner.graph.uneven import BACK, FORTH
from planner.runtime.compiled import SLICE, Floats, Ints, expanded, helper, ints, kernel
from planner.runtime.randomness import draw, draw_below

_NO_ARC = -1
_CLOSED = -1  # as an arc's widest demand
_LONGEST_AT_FIRST = 10.0  # of an arc's length
_RISE = 0.02  # of a length, with each try at its arc
_DECAY = 0.95  # of what a length has risen, with each slice
_PROGRESS = 0.9  # the overload must fall to this share of itself, or patience runs out
_SHORTENING = 0.7  # the share of moves that only shorten a route, which wins back the capacity lost to detours
_NO_LARGER_THAN_THE_SCOUT = 0.8  # the share of swaps among such demands
_ANY_GAP = 0.5  # the share of scouts that seek any spare capacity at all, and not enough for themselves
_HOPS_FOR_THE_MEAN_OVERLOAD = 1.5  # a mean demand's detour of so many hops does as much harm
_COUNTED_HARM = 1e6  # of overloading a counted resource, as a length
_WORK_A_MOVE = 40

_LEAST_OVERFLOW = Penalties(0.0, 1e6, 0.01, np.inf)
_SCOUTING = Penalties(0.0, 3.0, 0.6, np.inf)
_WITHIN_CAPACITY = Penalties(np.inf, 0.0, 0.01, np.inf)


class _Slice(NamedTuple):
    """What one slice works with."""

    overloaded: Ints  # arcs
    choice: SwapChoice
    old_sizes: Ints  # by mover: its route before the swap
    old_routes: Ints
    old_amounts: Ints
    temperature: float  # the mean overload, so that the search cools as it succeeds


def swapping(
    problem: Problem, start: Routes, terms: NegotiationTerms, seed: int, *, patience: int
) -> Iterator[Routes | None]:
    """Yield after each slice: a copy of the routes if they have the least overload so far, and else None.

    The `floor` of the terms are a negotiation's lengths. The search ends when no arc is overloaded, or when `patience`
    slices, and as many as went before, have not removed a tenth of the overload.
    """
    routes = repacked(problem, start)
    first_lengths = None if terms.floor is None else np.minimum(terms.floor, _LONGEST_AT_FIRST)
    generators = new_generators(problem, seed, first_lengths, terms.widest, GeneratorOptions(is_strict=True))
    astar = generators.generator.astar
    floor = astar.length.copy()
    least = last_progress = overload_of(routes)
    age = 0
    last_age = patience
    while age < last_age and (routes.residual[: problem.arc_count] < 0).any():
        age += 1
        routes = with_space(problem, routes)
        _swap(*generators, routes, _new_slice(problem, routes))
        astar.length[:] = floor + (astar.length - floor) * _DECAY
        astar.shrunk[0] += np.log(_DECAY)
        overload = overload_of(routes)
        if overload <= _PROGRESS * last_progress:
            last_progress = overload
            last_age = 2 * age + patience
        yield repacked(problem, routes) if overload < least else None
        least = min(least, overload)


def _new_slice(problem: Problem, routes: Routes) -> _Slice:
    overloaded = np.flatnonzero(routes.residual[: problem.arc_count] < 0)
    temperature = -float(routes.residual[overloaded].mean())
    detour_harm = temperature / (_HOPS_FOR_THE_MEAN_OVERLOAD * float(problem.demands.bandwidth.mean()))
    old_routes = np.zeros((MOVERS, problem.longest_route), np.int64)
    old_amounts = np.zeros((*old_routes.shape, 2), np.int64)
    return _Slice(overloaded, new_swap_choice(routes, detour_harm), ints(MOVERS), old_routes, old_amounts, temperature)


@kernel
def _swap(generator: RouteGenerator, constrained: ConstrainedSearch | None, routes: Routes, own: _Slice) -> None:
    scratch, random, choice = generator.scratch, generator.astar.random, own.choice
    list_users(routes, choice)
    until = scratch.work[0] + SLICE + routes.used[0]
    left = len(own.overloaded)
    while left and scratch.work[0] < until and not is_full(routes, MOVERS * len(scratch.path)):
        place = draw_below(random, left)
        arc = own.overloaded[place]
        scratch.work[0] += _WORK_A_MOVE
        if routes.residual[arc] >= 0:
            left -= 1
            own.overloaded[place] = own.overloaded[left]
            continue
        generator.astar.length[arc] += _RISE
        if draw(random) < _SHORTENING:
            _shorten(generator, constrained, routes, draw_below(random, len(routes.size)))
            continue
        scout = draw_user(routes, choice, arc, choice.first_user[arc], random)
        if scout == NOBODY:
            continue
        partner = _find_partner(generator, constrained, routes, scout, arc)
        for rank in range(MOVERS):
            choice.movers[rank] = NOBODY if rank else scout
        if partner != _NO_ARC:
            is_modest = draw(random) < _NO_LARGER_THAN_THE_SCOUT
            largest = generator.demands.bandwidth[scout] if is_modest else ANY_SIZE
            choose_movers(generator, routes, choice, (arc, partner), largest)
        _attempt(generator, constrained, routes, own, arc)
        if partner != _NO_ARC and routes.residual[arc] >= 0 > routes.residual[partner]:
            own.overloaded[place] = partner


@expanded
def _shorten(generator: RouteGenerator, constrained: ConstrainedSearch | None, routes: Routes, demand: int) -> None:
    """Put a demand on its shortest route within capacity, if it has one."""
    if routes.size[demand] > 0:
        bandwidth = generator.demands.bandwidth[demand]
        remove_load(routes, demand, bandwidth)
        size = generate_route(generator, constrained, routes, demand, bandwidth, _WITHIN_CAPACITY)
        if size != NO_ROUTE:
            take_route(generator, constrained, routes, demand, size)
        add_load(routes, demand, bandwidth)


@expanded
def _find_partner(
    generator: RouteGenerator, constrained: ConstrainedSearch | None, routes: Routes, scout: int, arc: int
) -> int:
    """Return a random arc that blocks the scout on a way round `arc`, or _NO_ARC."""
    astar = generator.astar
    bandwidth = generator.demands.bandwidth[scout]
    probe = 1 if draw(astar.random) < _ANY_GAP else bandwidth
    widest = astar.widest[arc]
    remove_load(routes, scout, bandwidth)
    astar.widest[arc] = _CLOSED
    size = generate_route(generator, constrained, routes, scout, probe, _SCOUTING)
    astar.widest[arc] = widest
    add_load(routes, scout, bandwidth)
    partner = _NO_ARC
    blocking = 0
    for at in range(size):
        other = generator.scratch.path[at]
        if other < routes.arc_count and routes.residual[other] < bandwidth and not takes(routes, scout, other):
            blocking += 1
            if draw(astar.random) * blocking < 1:
                partner = other
    return partner


@expanded
def _attempt(
    generator: RouteGenerator, constrained: ConstrainedSearch | None, routes: Routes, own: _Slice, arc: int
) -> None:
    """Reroute the movers, the first two away from `arc`, and undo that if the harm is too great."""
    astar, bandwidths, movers = generator.astar, generator.demands.bandwidth, own.choice.movers
    harm = own.temperature * np.log(draw(astar.random))
    for rank in range(MOVERS):
        if movers[rank] != NOBODY:
            _remember(routes, own, rank)
            harm += _load(routes, astar.length, own.choice.detour_harm, movers[rank], bandwidths[movers[rank]], -1)
    widest = astar.widest[arc]
    for rank in range(MOVERS):
        demand = movers[rank]
        if demand == NOBODY:
            continue
        if harm <= 0:
            astar.widest[arc] = _CLOSED if rank < OWN_MOVERS else widest
            size = generate_route(generator, constrained, routes, demand, bandwidths[demand], _LEAST_OVERFLOW)
            if size != NO_ROUTE:
                take_route(generator, constrained, routes, demand, size)
        harm += _load(routes, astar.length, own.choice.detour_harm, demand, bandwidths[demand], 1)
    astar.widest[arc] = widest
    if harm > 0:
        _undo(routes, bandwidths, own)


@helper
def _remember(routes: Routes, own: _Slice, rank: int) -> None:
    demand = own.choice.movers[rank]
    own.old_sizes[rank] = routes.size[demand]
    for at in range(routes.size[demand]):
        own.old_routes[rank, at] = routes.pool[routes.start[demand] + at]
        if len(routes.amounts):
            for side in (FORTH, BACK):
                own.old_amounts[rank, at, side] = routes.amounts[routes.start[demand] + at, side]


@helper
def _undo(routes: Routes, bandwidths: Ints, own: _Slice) -> None:
    for rank in range(MOVERS):
        demand = own.choice.movers[rank]
        if demand != NOBODY:
            remove_load(routes, demand, bandwidths[demand])
            record(routes, demand, own.old_routes[rank], own.old_sizes[rank])
            for at in range(own.old_sizes[rank] if len(routes.amounts) else 0):
                for side in (FORTH, BACK):
                    routes.amounts[routes.start[demand] + at, side] = own.old_amounts[rank, at, side]
            add_load(routes, demand, bandwidths[demand])


@helper
def _load(routes: Routes, length: Floats, detour_harm: float, demand: int, bandwidth: int, sign: int) -> float:
    """Add a demand's load, or with a `sign` of -1 remove it. Returns the harm that this adds."""
    harm = 0.0
    for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
        resource = routes.pool[at]
        harm += _add(routes, length, detour_harm, resource, sign * amount_at(routes, at, bandwidth))
        if amount_back(routes, at):
            harm += _add(routes, length, detour_harm, resource ^ 1, sign * amount_back(routes, at))
    return harm


@helper
def _add(routes: Routes, length: Floats, detour_harm: float, resource: int, amount: int) -> float:
    """Add an amount to a resource's load. Returns the harm that this adds."""
    residual = routes.residual[resource]
    routes.residual[resource] = residual - amount
    added_overload: int = max(0, amount - residual) - max(0, -residual)
    if resource >= routes.arc_count:
        return added_overload * _COUNTED_HARM
    harm: float = added_overload * length[resource] + detour_harm * amount
    return harm
