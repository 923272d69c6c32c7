"""Ejection chains (Glover): the move of the annealing on admission. Between moves, no resource is overloaded.

A chain begins with one service, which here may be a single demand. It takes a cheap route on which overflow is dear but
allowed, and *ejects* others until it fits. Those are put back in turn: the first few in the same way, and the rest
within the capacity that is left, or not at all. Nobody is ejected twice.

A placed service costs Σ amount × length, and one that is left out costs its `worth`. The chain is kept if the total
rises by no more than an amount that is drawn beforehand, by the rule of Metropolis. What remains of that amount is the
ceiling of each search for a route, so most chains that fail do so early.
"""

from typing import NamedTuple

import numpy as np

from planner.engine.generators import NO_ROUTE, ConstrainedSearch, RouteGenerator, generate_route, take_route
from planner.engine.occupancy import Occupancy, entry_of, occupy, vacate, ways_of
from planner.graph.astar import Penalties
from planner.graph.routes import UNPLACED, Routes, is_full
from planner.runtime.compiled import SLICE, Floats, Ints, expanded, helper, ints, kernel
from planner.runtime.randomness import draw, draw_below

NOBODY = -1

# The entries of `Chain.state`: the services in this chain, and the chains so far.
_LENGTH, _NUMBER = range(2)
_WORK_A_ROUTE = 60


class ChainParameters(NamedTuple):
    """How a chain goes."""

    share_of_left_out: float = 0.5  # of the chains, which begin with a service that is left out; the rest with any
    most_ejecting: int = 2  # services of a chain that may eject others. Their number is drawn for each chain
    most_services: int = 12
    most_fixed_penalty: float = 4.0  # for an overflow, as in `Penalties`. It is drawn for each search
    proportional_penalty: float = 0.7
    noise: float = 0.3
    reach: float = 1.2  # the factor on the ceiling of a search that may eject, which leaves room for its penalties
    victims_seen: int = 12  # among the users of an overloaded resource
    misfit_of_too_small: float = 2.0  # a further factor against a victim that does not end the overload
    victim_noise: float = 1.0


_PARAMETERS = ChainParameters()


class Stakes(NamedTuple):
    """What is at stake for each service. A service has the number of its first demand."""

    service: Ints  # by demand
    next_demand: Ints  # by demand: the next one of its service, or NOBODY
    weight: Ints  # what the objective loses if the service is left out
    worth: Floats  # the same in bandwidth × length; infinite if it must stay


class Chain(NamedTuple):
    """The services that a chain has lifted, and what it needs to put them back."""

    state: Ints
    services: Ints
    last_chain: Ints  # by service: the number of the last chain that lifted it
    old_cost: Floats  # by service
    old_start: Ints  # by demand
    old_size: Ints


class Admission(NamedTuple):
    """All that the chains work on."""

    routes: Routes
    occupancy: Occupancy
    stakes: Stakes
    chain: Chain


class ChainSlice(NamedTuple):
    """One call of `run_chains`."""

    movable: Ints  # services
    left_out: Ints  # some of those
    temperature: float
    to_record: int  # the weight that must be gained to equal the best solution


def new_chain(demand_count: int) -> Chain:
    """Return the workspace of the chains."""
    services = ints(_PARAMETERS.most_services)
    return Chain(ints(2), services, ints(demand_count), np.zeros(demand_count), ints(demand_count), ints(demand_count))


@kernel
def run_chains(
    generator: RouteGenerator, constrained: ConstrainedSearch | None, admission: Admission, asked: ChainSlice
) -> int:
    """Try chains for one slice. Returns the weight that is gained.

    Once the best solution is beaten no weight is given up, so the routes at the end are the best of the slice.
    """
    routes, chain, astar, scratch = admission.routes, admission.chain, generator.astar, generator.scratch
    until = scratch.work[0] + SLICE
    gained = 0
    while scratch.work[0] < until and not is_full(routes, len(scratch.path)):
        starts = asked.left_out if draw(astar.random) < _PARAMETERS.share_of_left_out else asked.movable
        chain.state[_NUMBER] += 1
        chain.state[_LENGTH] = 0
        _lift(admission, starts[draw_below(astar.random, len(starts))], astar.length)
        # All new routes go to the end of the pool, so the old ones stay there to return to.
        first_new = routes.used[0]
        is_accepted = _place_all(generator, constrained, admission, -asked.temperature * np.log(draw(astar.random)))
        for resource in routes.pool[first_new : routes.used[0]]:
            if resource < routes.arc_count:
                astar.widest[resource] = generator.graph.capacity[resource]
        gain = _gain_of(admission)
        if is_accepted and (gain >= 0 or gained <= asked.to_record):
            gained += gain
        else:
            _undo(admission, generator.demands.bandwidth, astar.length)
            routes.used[0] = first_new
    return gained


@expanded
def _place_all(
    generator: RouteGenerator, constrained: ConstrainedSearch | None, admission: Admission, slack: float
) -> bool:
    """Place or leave out each lifted service in turn. Returns whether the cost stays within `slack` of the old one."""
    chain, stakes = admission.chain, admission.stakes
    ejecting = 1 + draw_below(generator.astar.random, _PARAMETERS.most_ejecting)
    turn = 0
    while turn < chain.state[_LENGTH] and slack >= 0:
        service = demand = chain.services[turn]
        slack += chain.old_cost[service]
        allowed = min(slack, stakes.worth[service]) if turn else slack
        cost = 0.0
        while demand != NOBODY and _reroute(generator, constrained, admission, demand, allowed - cost, turn < ejecting):
            cost += _make_room(
                admission, demand, generator.astar.length, generator.astar.widest, generator.astar.random
            )
            if cost == np.inf:
                return False
            demand = stakes.next_demand[demand]
        if demand != NOBODY:
            _leave_out(admission, service, generator.astar.length)
            cost = stakes.worth[service]
        slack -= cost
        turn += 1
    return slack >= 0


@expanded
def _reroute(
    generator: RouteGenerator,
    constrained: ConstrainedSearch | None,
    admission: Admission,
    demand: int,
    allowed: float,
    may_eject: bool,
) -> bool:
    """Give a demand a route that costs about `allowed` at most, and load it. Returns whether there is one."""
    routes, bandwidth = admission.routes, generator.demands.bandwidth[demand]
    fixed = _PARAMETERS.most_fixed_penalty * draw(generator.astar.random) if may_eject else np.inf
    reach = _PARAMETERS.reach if may_eject else 1 + _PARAMETERS.noise / 2
    ceiling = reach * allowed / bandwidth if bandwidth else np.inf
    penalties = Penalties(fixed, _PARAMETERS.proportional_penalty, _PARAMETERS.noise, ceiling)
    size = generate_route(generator, constrained, routes, demand, bandwidth, penalties)
    generator.scratch.work[0] += _WORK_A_ROUTE
    is_routed = size != NO_ROUTE and not is_full(routes, size)
    if is_routed:
        routes.space[demand] = 0
        take_route(generator, constrained, routes, demand, size)
        occupy(admission.occupancy, routes, demand, bandwidth)
    return is_routed


@helper
def _make_room(admission: Admission, demand: int, length: Floats, widest: Ints, random: Ints) -> float:
    """Eject others until a demand's new route fits, and reserve what it takes of the arcs in `widest`.

    Returns the route's cost, which is infinite if there is no room to be made.
    """
    routes, cost = admission.routes, 0.0
    for way in range(ways_of(routes)):
        for at in range(routes.start[demand], routes.start[demand] + routes.size[demand]):
            resource, amount = routes.pool[at] ^ way, admission.occupancy.amount[entry_of(routes, at, way)]
            if amount == 0:
                continue
            cost += amount * length[resource]
            if resource < routes.arc_count and way == 0:
                widest[resource] -= amount
            while routes.residual[resource] < 0:
                victim = _choose_victim(admission, resource, random)
                if victim == NOBODY or admission.chain.state[_LENGTH] == len(admission.chain.services):
                    return np.inf
                _lift(admission, victim, length)
    return cost


@expanded
def _choose_victim(admission: Admission, resource: int, random: Ints) -> int:
    """Return a service that takes about as much of a resource as its overload, or NOBODY if all are in the chain."""
    occupancy, chain = admission.occupancy, admission.chain
    overload = -admission.routes.residual[resource]
    victim, least_misfit = NOBODY, np.inf
    entry = occupancy.first[resource]
    for _ in range(_PARAMETERS.victims_seen):
        service, share = admission.stakes.service[occupancy.owner[entry]], occupancy.amount[entry] / overload
        misfit = share if share >= 1 else _PARAMETERS.misfit_of_too_small / share
        misfit *= 1 + _PARAMETERS.victim_noise * draw(random)
        if misfit < least_misfit and chain.last_chain[service] != chain.state[_NUMBER]:
            victim, least_misfit = service, misfit
        entry = occupancy.after[entry]
        if entry == occupancy.first[resource]:
            break
    occupancy.first[resource] = entry
    return victim


@helper
def _lift(admission: Admission, service: int, length: Floats) -> None:
    """Add a service to the chain, and take it off its routes."""
    routes, chain = admission.routes, admission.chain
    chain.services[chain.state[_LENGTH]] = service
    chain.state[_LENGTH] += 1
    chain.last_chain[service] = chain.state[_NUMBER]
    demand = service
    while demand != NOBODY:
        chain.old_start[demand], chain.old_size[demand] = routes.start[demand], routes.size[demand]
        demand = admission.stakes.next_demand[demand]
    cost = _leave_out(admission, service, length)
    chain.old_cost[service] = admission.stakes.worth[service] if chain.old_size[service] == UNPLACED else cost


@helper
def _leave_out(admission: Admission, service: int, length: Floats) -> float:
    """Take a service off its routes. Returns what they cost."""
    cost = 0.0
    demand = service
    while demand != NOBODY:
        cost += vacate(admission.occupancy, admission.routes, demand, length)
        admission.routes.size[demand] = UNPLACED
        demand = admission.stakes.next_demand[demand]
    return cost


@expanded
def _gain_of(admission: Admission) -> int:
    """Return the weight that the chain admits, less that which it leaves out."""
    chain, gain = admission.chain, 0
    for service in chain.services[: chain.state[_LENGTH]]:
        change = int(chain.old_size[service] == UNPLACED) - int(admission.routes.size[service] == UNPLACED)
        gain += change * admission.stakes.weight[service]
    return gain


@expanded
def _undo(admission: Admission, bandwidth: Ints, length: Floats) -> None:
    """Put every service of the chain back as it was."""
    routes, chain = admission.routes, admission.chain
    for service in chain.services[: chain.state[_LENGTH]]:
        _leave_out(admission, service, length)
        demand = service
        while demand != NOBODY:
            routes.start[demand], routes.size[demand] = chain.old_start[demand], chain.old_size[demand]
            occupy(admission.occupancy, routes, demand, bandwidth[demand])
            demand = admission.stakes.next_demand[demand]
