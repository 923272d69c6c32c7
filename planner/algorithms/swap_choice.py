"""Which demands of two arcs should change places: a subset sum over a sample of each."""

from typing import NamedTuple

import numpy as np

from planner.engine.generators import RouteGenerator
from planner.graph.routes import Routes, takes
from planner.runtime.compiled import Ints, helper, ints
from planner.runtime.randomness import draw_below

NOBODY = -1
ANY_SIZE = 1 << 62
MOVERS = 4
OWN_MOVERS = 2  # the first of them, which leave the overloaded arc

_SAMPLE = 14  # of an arc's demands
_MOST_DRAWS = 8 * _SAMPLE
_OWN, _PARTNER = range(2)
_SUMS_A_UNIT_OF_WORK = 16


class SwapChoice(NamedTuple):
    """The workspace of the choice, and its result."""

    first_user: Ints  # a resource's demands, as the slice began, are those from ``user[first_user[resource]]`` on
    user: Ints
    sample: Ints  # by side and rank: some demands of the overloaded arc, and of its partner. Rank 0 is nobody
    bandwidth: Ints  # of those
    movers: Ints  # two of each side, any of which may be nobody
    detour_harm: float  # of a unit of bandwidth on one more arc


def new_swap_choice(routes: Routes, detour_harm: float) -> SwapChoice:
    """Return a workspace for one slice."""
    return SwapChoice(
        first_user=ints(len(routes.residual) + 2),
        user=ints(int(routes.used[0])),
        sample=np.full((2, _SAMPLE + 1), NOBODY),
        bandwidth=np.zeros((2, _SAMPLE + 1), np.int64),
        movers=ints(MOVERS),
        detour_harm=detour_harm,
    )


@helper
def list_users(routes: Routes, choice: SwapChoice) -> None:
    """Sort the demands by the resources that they take, with a counting sort."""
    first = choice.first_user
    for demand in range(len(routes.size)):
        for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
            first[routes.pool[at] + 2] += 1
    for resource in range(2, len(first)):
        first[resource] += first[resource - 1]
    for demand in range(len(routes.size)):
        for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
            choice.user[first[routes.pool[at] + 1]] = demand
            first[routes.pool[at] + 1] += 1


@helper
def draw_user(routes: Routes, choice: SwapChoice, arc: int, place: int, random: Ints) -> int:
    """Draw one of the arc's demands from `place` on, and put it there. Returns NOBODY if it has left the arc since."""
    user = choice.user
    end = choice.first_user[arc + 1]
    if place == end:
        return NOBODY
    other = place + draw_below(random, end - place)
    user[place], user[other] = user[other], user[place]
    return int(user[place]) if takes(routes, user[place], arc) else NOBODY


@helper
def choose_movers(
    generator: RouteGenerator, routes: Routes, choice: SwapChoice, arcs: tuple[int, int], largest: int
) -> None:
    """Set the movers that would leave the least harm on an overloaded arc and its partner, if there are any."""
    arc, partner = arcs
    own_count = _draw_sample(generator, routes, choice, _OWN, arc, largest)
    partner_count = _draw_sample(generator, routes, choice, _PARTNER, partner, largest)
    generator.scratch.work[0] += (own_count * partner_count) ** 2 // _SUMS_A_UNIT_OF_WORK
    sample, bandwidth, movers = choice.sample, choice.bandwidth, choice.movers
    overload, spare = -routes.residual[arc], routes.residual[partner]
    own_length, partner_length = generator.astar.length[arc], generator.astar.length[partner]
    least = np.inf
    for first in range(1, own_count):
        for second in range(first):
            leaving = bandwidth[_OWN, first] + bandwidth[_OWN, second]
            for third in range(partner_count):
                rest = leaving - bandwidth[_PARTNER, third]
                for fourth in range(max(third, 1) if rest > 0 else 0):
                    moved = rest - bandwidth[_PARTNER, fourth]
                    harm = own_length * max(0, overload - moved) + partner_length * max(0, moved - spare)
                    harm += choice.detour_harm * leaving
                    if moved > 0 and harm < least:
                        least = harm
                        movers[0], movers[1] = sample[_OWN, first], sample[_OWN, second]
                        movers[2], movers[3] = sample[_PARTNER, third], sample[_PARTNER, fourth]
    # A demand that crosses both arcs may have been chosen twice.
    for rank in range(OWN_MOVERS, MOVERS):
        if movers[rank] == movers[0] or movers[rank] == movers[1]:
            movers[rank] = NOBODY


@helper
def _draw_sample(
    generator: RouteGenerator, routes: Routes, choice: SwapChoice, side: int, arc: int, largest: int
) -> int:
    """Fill one side of the sample with demands of an arc, up to the `largest` bandwidth. Returns its size."""
    count = 1
    first = choice.first_user[arc]
    for place in range(first, min(choice.first_user[arc + 1], first + _MOST_DRAWS)):
        demand = draw_user(routes, choice, arc, place, generator.astar.random)
        if demand != NOBODY and generator.demands.bandwidth[demand] <= largest:
            choice.sample[side, count] = demand
            choice.bandwidth[side, count] = generator.demands.bandwidth[demand]
            count += 1
            if count > _SAMPLE:
                break
    return count
