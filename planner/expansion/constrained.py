"""Expansion under constraints: a MIP over each demand's routes, all of them where they are few."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from planner.expansion.bounds import short_borders
from planner.graph.arrays import Arrays
from planner.graph.compiled import Ints
from planner.graph.goal import Goal
from planner.graph.tariffs import Offer
from planner.models.expansion import PathExpansion
from planner.problem.plan import NoRoute, Proof, Route, Search
from planner.qos.exact import candidates_of, solve_menus
from planner.qos.haggling import Haggling
from planner.qos.menus import Choice, Menus
from planner.qos.shapes import to_route
from planner.search.market import Temper
from planner.search.run import Run

_ROUNDS = 8


def constrained_routes(
    arrays: Arrays, offers: Sequence[Offer], widest: Ints, guide: Ints, run: Run
) -> tuple[list[tuple[Route, ...]], Fraction, Proof | None]:
    """Routings to choose from, a bound on the cost, and any proof that there is none.

    Where routes are too many to list, they are those that negotiation tries under the capacities `guide`.
    """
    menus, choices = Menus(arrays, widest), list[Choice]()
    prices = np.ones(menus.channels + len(menus.limits))
    first = [
        None if run.clock.overtime(0.3).stopped() else menus.cheapest(at, prices) for at in range(len(menus.sizes))
    ]
    if menus.stranded:
        return [], Fraction(0), NoRoute(menus.demands[min(menus.stranded)].id)
    if None in first:
        return [], Fraction(0), None
    engine, preparing = Haggling(menus, first, run.options.seed), run.for_share(0.4).clock
    engine.resize(guide)
    for _ in range(1 if menus.list_all(run.for_share(0.2).clock) else _ROUNDS):
        engine.round(Temper(), 25, preparing)
        choices.append(engine.choice)
    bound, proof = Fraction(0), None
    if run.options.method != "negotiate" and not run.clock.stopped():
        goal = Goal("min-overload", arrays, np.arange(len(first)))
        model = PathExpansion(goal, offers, short_borders(arrays), candidates_of(menus, goal))
        choice, answer = solve_menus(menus, model, run, "highs", None)
        choices += [choice] if choice else []
        bound, proof = model.least(answer), Search("mip") if answer.status == "infeasible" else None
    allowed = (
        choice for choice in choices if None not in choice and not (menus.rooms(choice)[menus.channels :] < 0).any()
    )
    return (
        [
            tuple(to_route(menus.terrain, one, shape or ()) for one, shape in zip(menus.demands, choice, strict=True))
            for choice in allowed
        ],
        bound,
        proof,
    )
