"""Expansion under constraints: a MIP over each demand's routes, all of them where they are few."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from planner.algorithms.congestion import NegotiationParameters
from planner.engine.capacity_options import Offer
from planner.engine.goal import Goal
from planner.engine.run import Run
from planner.expansion.bounds import short_borders
from planner.graph.arrays import Arrays
from planner.models.formulations.expansion import PathExpansion
from planner.problem.plan import Route
from planner.qos.exact import candidates_of, solve_menus
from planner.qos.haggling import Haggling
from planner.qos.menus import Choice, Menus
from planner.qos.shapes import to_route
from planner.runtime.compiled import Ints

_ROUNDS = 8


def constrained_routes(
    arrays: Arrays, offers: Sequence[Offer], step: Fraction, widest: Ints, guide: Ints, run: Run
) -> tuple[list[tuple[Route, ...]], list[Fraction]]:
    """Routings to choose from, and bounds on the cost, which comes in multiples of `step`.

    Where routes are too many to list, they are those that negotiation tries under the capacities `guide`.
    """
    menus, choices = Menus(arrays, widest), list[Choice]()
    prices = np.ones(menus.arcs + len(menus.limits))
    first = [
        None if run.clock.overtime(0.3).stopped() else menus.cheapest(at, prices) for at in range(len(menus.sizes))
    ]
    if None in first:
        return [], []
    engine, preparing = Haggling(menus, first, run.options.seed), run.for_share(0.4).clock
    engine.resize(guide)
    for _ in range(1 if menus.list_all(run.for_share(0.2).clock) else _ROUNDS):
        engine.round(NegotiationParameters(), 25, preparing)
        choices.append(engine.choice)
    bounds = []
    if run.options.method != "negotiate" and not run.clock.stopped():
        goal = Goal("min-overload", arrays, np.arange(len(first)))

        def formulate(exact: bool) -> PathExpansion:
            candidates = candidates_of(menus, goal)
            return PathExpansion(goal, offers, short_borders(arrays), candidates, step if exact else None)

        choice, proven, *_ = solve_menus(menus, formulate, run, "highs", None)
        choices += [choice] if choice else []
        bounds += [] if proven.bound is None else [math.ceil(proven.bound / step) * step]
    allowed = (choice for choice in choices if None not in choice and not (menus.rooms(choice)[menus.arcs :] < 0).any())
    routings = [
        tuple(to_route(menus.terrain, one, shape or ()) for one, shape in zip(menus.demands, choice, strict=True))
        for choice in allowed
    ]
    return routings, bounds
