"""What each link buys, by itself, when it earns the prices of its capacity and the climbs of the demands on it."""

from typing import NamedTuple

import numpy as np

from planner.expansion.bounds.knapsack import Knapsack, fill, pack_split, pack_whole, split_profit, unit_profit
from planner.expansion.bounds.offers import Offers
from planner.graph.arrays import Graph
from planner.runtime.compiled import Floats, Ints, Marks, helper, kernel


class Climbers(NamedTuple):
    """The demands that have potentials. On an arc, each pays the climb of its potential, less the routing cost."""

    bandwidth: Ints
    is_barred: Marks  # by arc and demand
    routing: Floats  # by arc: the cost of a unit of load


class Multipliers(NamedTuple):
    """What the links answer to."""

    prices: Floats  # by arc
    potentials: Floats  # by node and demand
    cost: Floats  # by offer, less the rebates of cut-sets


class Choices(NamedTuple):
    """What the links do."""

    net_cost: Floats  # by link
    amount: Floats  # by offer
    spare: Floats  # by arc: the capacity that is left for the demands that pay prices
    arrivals: Floats  # by node and demand: the flow that arrives, less that which leaves


class LinkSpace(NamedTuple):
    """The workspace. A duplex link has a knapsack for each direction, and for any other the second stays empty."""

    knapsacks: tuple[Knapsack, Knapsack]
    profits: Floats  # by demand
    floor: Floats  # by offer: its net cost if demands may be split


class _Link(NamedTuple):
    number: int
    installed: int
    price: float  # of its arcs together


@kernel
def choose(
    graph: Graph,
    offers: Offers,
    climbers: Climbers,
    given: Multipliers,
    space: LinkSpace,
    choices: Choices,
    links: Ints,
) -> None:
    """Set the choices of some links. `amount` and `arrivals` are added to."""
    sides = len(graph.tail) // len(offers.setup)
    for number in links:
        price = 0.0
        for side in range(sides):
            arc = number * sides + side
            price += given.prices[arc]
            _set_profits(graph, climbers, given, arc, space.profits)
            fill(space.knapsacks[side], climbers.bandwidth, space.profits)
        link = _Link(number, graph.capacity[number * sides], price)
        capacity = _buy(offers, given.cost, link, space, choices)
        for side in range(sides):
            _carry(graph, given.potentials, space.knapsacks[side], (number * sides + side, capacity), choices)


@helper
def _set_profits(graph: Graph, climbers: Climbers, given: Multipliers, arc: int, profits: Floats) -> None:
    """Set what an arc earns by each demand, beyond the price of the capacity that this takes."""
    tail, head = graph.tail[arc], graph.head[arc]
    charge = climbers.routing[arc] + given.prices[arc]
    for demand in range(len(profits)):
        climb = given.potentials[head, demand] - given.potentials[tail, demand]
        if graph.undirected:
            climb = abs(climb)
        profits[demand] = 0.0 if climbers.is_barred[arc, demand] else climb - charge * climbers.bandwidth[demand]


@helper
def _buy(offers: Offers, cost: Floats, link: _Link, space: LinkSpace, choices: Choices) -> int:
    """Make a link's purchase of least net cost, and pack its knapsacks. Returns its capacity."""
    forth, back = space.knapsacks
    bundle, least = _best_bundle(offers, cost, link, space)
    if offers.most_in_bulk[link.number]:
        module, size, net_cost = _best_in_bulk(offers, cost, link, space)
        if net_cost < least:
            choices.net_cost[link.number] = net_cost
            choices.amount[module] += size / offers.size[module]
            capacity = _capacity_with(offers, link, size)
            pack_split(forth, capacity)
            pack_split(back, capacity)
            return capacity
    choices.net_cost[link.number] = least
    choices.amount[bundle] += 1
    return _capacity_with(offers, link, offers.size[bundle])


@helper
def _best_bundle(offers: Offers, cost: Floats, link: _Link, space: LinkSpace) -> tuple[int, float]:
    """Return the bundle of least net cost and that cost, and pack the knapsacks for it.

    Bundles are packed with whole demands in the order of their net cost with split ones, until none can be better.
    """
    first, end = offers.first[link.number], offers.first_module[link.number]
    for bundle in range(first, end):
        space.floor[bundle] = cost[bundle] - _earned_if_split(offers, link, space, offers.size[bundle])
    best = packed = first
    least = np.inf
    while True:
        lowest = first
        for bundle in range(first, end):
            if space.floor[bundle] < space.floor[lowest]:
                lowest = bundle
        if space.floor[lowest] >= least:
            break
        packed = lowest
        space.floor[packed] = np.inf
        net_cost = cost[packed] - _earned_if_whole(offers, link, space, offers.size[packed])
        if net_cost < least:
            best, least = packed, net_cost
    if packed != best:
        _earned_if_whole(offers, link, space, offers.size[best])
    return best, least


@helper
def _best_in_bulk(offers: Offers, cost: Floats, link: _Link, space: LinkSpace) -> tuple[int, int, float]:
    """Return the module with the best rate, and the size and net cost of the best purchase at that rate.

    The net cost is convex in the size, so a bisection finds where it stops falling.
    """
    module = offers.first_module[link.number]
    low, high = offers.size[module - 1], offers.most_in_bulk[link.number]
    for other in range(module, offers.first[link.number + 1]):
        if cost[other] / offers.size[other] < cost[module] / offers.size[module]:
            module = other
    rate = cost[module] / offers.size[module]
    while low < high:
        middle = (low + high) >> 1
        if _earned_by_a_unit(offers, link, space, middle) > rate:
            low = middle + 1
        else:
            high = middle
    return module, low, offers.setup[link.number] + rate * low - _earned_if_split(offers, link, space, low)


@helper
def _earned_by_a_unit(offers: Offers, link: _Link, space: LinkSpace, size: int) -> float:
    """Return what one more unit than `size` earns if demands may be split."""
    capacity = link.installed + size
    if capacity >= offers.highest_load:
        return 0.0
    return link.price + unit_profit(space.knapsacks[0], capacity) + unit_profit(space.knapsacks[1], capacity)


@helper
def _earned_if_split(offers: Offers, link: _Link, space: LinkSpace, size: int) -> float:
    capacity = _capacity_with(offers, link, size)
    forth, back = space.knapsacks
    return link.price * capacity + split_profit(forth, capacity) + split_profit(back, capacity)


@helper
def _earned_if_whole(offers: Offers, link: _Link, space: LinkSpace, size: int) -> float:
    capacity = _capacity_with(offers, link, size)
    forth, back = space.knapsacks
    return link.price * capacity + pack_whole(forth, capacity) + pack_whole(back, capacity)


@helper
def _capacity_with(offers: Offers, link: _Link, size: int) -> int:
    return min(link.installed + size, offers.highest_load)


@helper
def _carry(graph: Graph, potentials: Floats, knapsack: Knapsack, place: tuple[int, int], choices: Choices) -> None:
    """Send what is packed uphill along an arc that has a capacity."""
    arc, capacity = place
    tail, head = graph.tail[arc], graph.head[arc]
    choices.spare[arc] = capacity
    for rank in range(knapsack.size[0]):
        demand, share = knapsack.item[rank], knapsack.share[rank]
        choices.spare[arc] -= share * (knapsack.weight_before[rank + 1] - knapsack.weight_before[rank])
        flow = share if potentials[head, demand] > potentials[tail, demand] else -share
        choices.arrivals[head, demand] += flow
        choices.arrivals[tail, demand] -= flow
