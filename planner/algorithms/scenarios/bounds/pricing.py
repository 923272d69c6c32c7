"""The least that each leg pays, given a price for each arc in each layer and period.

Layer 0 has nothing down, and layer f + 1 is failure f. A leg has one way in a layer for all periods, so an arc's length
is the sum of its prices over the periods, each times what the leg then carries.

- In a restoration, a leg that is carried pays for its cheapest path around the failure.
- In all other layers nothing is released, so a leg pays there for one route, and for a second if that is dedicated.
- With a shared backup it also pays, in each failure that cuts that route, for the cheapest path around the failure.
  That is added to the lengths of the failure's arcs, so the route is still a shortest path.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.algorithms.scenarios.bounds.traffic import Failures, Legs
from planner.engine.scenarios.problem import ScenarioProblem
from planner.graph.arrays import Graph
from planner.graph.paths import ALL, Scratch, across, new_scratch, shortest_tree
from planner.graph.risks import Risks, close_risk
from planner.runtime.compiled import SLICE, Floats, Ints, Marks, helper, ints, kernel

_ARCS_AT_AN_INNER_NODE = 2  # of a path
_PRICES_A_UNIT_OF_WORK = 8


class _Network(NamedTuple):
    graph: Graph
    risks: Risks
    first_closed: Ints  # by filter, as in `RouteRules`
    closed: Ints
    unpriced: Floats  # by arc: 0, or infinity if it can carry nothing
    weight: Floats  # by layer: the share of its detour that each failed arc of a route pays
    shared_layer: Ints  # by risk: the layer in which shared backups meet it, or 0


class _Trees(NamedTuple):
    """The shortest-path tree of each layer toward one target. All are by layer and node, but `reached`."""

    distance: Floats
    via: Ints
    order: Ints
    reached: Ints  # 0 where the tree is not needed
    carried: Floats  # what starts at the node


class _Workspace(NamedTuple):
    scratch: Scratch
    trees: _Trees
    route_length: Floats  # by arc, in all layers that release nothing
    length: Floats


class _Request(NamedTuple):
    """Some groups, and what is asked of them."""

    groups: Ints
    cursor: Ints  # one number: the next of them
    price: Floats  # by layer, period and arc
    route_price: Floats  # by period and arc: the sum over the layers that release nothing
    is_wanted: Marks  # by layer
    tie_break: float


class Payments(NamedTuple):
    """What a pricing finds. A leg that pays more than its `worth` adds nothing to the last two."""

    worth: Floats  # by leg
    paid: Floats  # by leg
    around: Floats  # by layer: what the carried legs would pay for their cheapest paths around its failure
    load: Floats  # by layer, period and arc


class Pricing:
    """Prices the legs under some failures. An arc whose `widest` is 0 carries nothing. `work` counts what is done."""

    def __init__(self, scenarios: ScenarioProblem, legs: Legs, failures: Failures, widest: Ints, work: Ints) -> None:
        problem = scenarios.problem
        self.legs = legs
        self.failures = failures
        self.keeps_routes = np.append(True, ~failures.releases)  # by layer
        self.failed_arcs = [problem.network.arcs_running(risk) for risk in failures.risk.tolist()]
        layers, nodes, arcs = len(self.keeps_routes), problem.node_count, problem.arc_count
        rules = None if problem.constraints is None else problem.constraints.rules
        filters = (ints(2), ints(0)) if rules is None else (rules.first_closed, rules.closed)
        weight = np.array([1.0, *(1 / _most_arcs_taken(scenarios, risk) for risk in failures.risk.tolist())])
        shared_layer = ints(len(scenarios.elements))
        shared_layer[failures.risk[~failures.releases]] = 1 + np.flatnonzero(~failures.releases)
        unpriced = np.where(widest > 0, 0.0, np.inf)
        self._network = _Network(problem.graph, scenarios.risks, *filters, unpriced, weight, shared_layer)
        by_node = np.zeros((layers, nodes))
        trees = _Trees(by_node, by_node.astype(np.int64), by_node.astype(np.int64), ints(layers), by_node.copy())
        self._space = _Workspace(new_scratch(problem.graph)._replace(work=work), trees, np.zeros(arcs), np.zeros(arcs))
        self.work = work
        load = np.zeros((layers, legs.profile.shape[1], arcs))
        self.payments = Payments(np.full(len(legs.size), np.inf), np.zeros(len(legs.size)), np.zeros(layers), load)

    def route(self, groups: Ints, price: Floats, tie_break: float) -> Iterator[None]:
        """Find the loads of some groups, with `tie_break` added to every price. Yields after each slice."""
        yield from self._run(groups, price, np.ones(len(price), bool), tie_break)
        load = self.payments.load
        load[1:][self.keeps_routes[1:]] += load[0]

    def charge(self, price: Floats) -> Iterator[None]:
        """Find what every leg pays, and no loads. Yields after each slice."""
        return self._run(np.arange(len(self.legs.target)), price, price.max(axis=(1, 2), initial=0) > 0, 0.0)

    def _run(self, groups: Ints, price: Floats, is_wanted: Marks, tie_break: float) -> Iterator[None]:
        self.payments.load[:] = 0.0
        self.payments.around[:] = 0.0
        request = _Request(groups, ints(1), price, price[self.keeps_routes].sum(axis=0), is_wanted, tie_break)
        while not _price_groups(self._network, self.legs, self.failures, request, self._space, self.payments):
            yield


def _most_arcs_taken(scenarios: ScenarioProblem, risk: int) -> int:
    """Return how many arcs of a risk one path can take."""
    if scenarios.elements[risk].kind == "node":
        return _ARCS_AT_AN_INNER_NODE
    first_arc = scenarios.risks.first_arc
    return max(1, int(first_arc[risk + 1] - first_arc[risk]) // scenarios.problem.arcs_per_link)


@kernel
def _price_groups(
    network: _Network, legs: Legs, failures: Failures, request: _Request, space: _Workspace, payments: Payments
) -> bool:
    """Price one group after another, for one slice. Returns whether all are done."""
    work, trees = space.scratch.work, space.trees
    until = work[0] + SLICE
    while request.cursor[0] < len(request.groups) and work[0] < until:
        group = request.groups[request.cursor[0]]
        request.cursor[0] += 1
        for layer in range(len(trees.reached)):
            trees.reached[layer] = 0
            if layer == 0 or request.is_wanted[layer]:
                length = space.length if layer else space.route_length
                price = request.price[layer] if layer else request.route_price
                _set_lengths(network, legs, group, price, request.tie_break, length)
                if layer:
                    close_risk(network.risks, failures.risk[layer - 1], length)
                _grow_tree(network.graph, length, legs.target[group], space, layer)
                work[0] += price.size // _PRICES_A_UNIT_OF_WORK
        for leg in range(legs.first_leg[group], legs.first_leg[group + 1]):
            _price_leg(network, legs, failures, (group, leg), space, payments)
        for layer in range(len(trees.reached)):
            _load_tree(network.graph, trees, layer, legs.profile[group], payments.load)
    return bool(request.cursor[0] == len(request.groups))


@helper
def _set_lengths(network: _Network, legs: Legs, group: int, price: Floats, tie_break: float, length: Floats) -> None:
    for arc in range(len(length)):
        length[arc] = network.unpriced[arc]
    for period in range(len(price)):
        amount = legs.profile[group, period]
        for arc in range(len(length)):
            length[arc] += amount * (price[period, arc] + tie_break)
    for entry in range(network.first_closed[legs.filter[group]], network.first_closed[legs.filter[group] + 1]):
        length[network.closed[entry]] = np.inf


@helper
def _grow_tree(graph: Graph, length: Floats, target: int, space: _Workspace, layer: int) -> None:
    scratch, trees = space.scratch, space.trees
    trees.reached[layer] = shortest_tree(graph.into, length, target, ALL, scratch)
    for node in range(len(scratch.label)):
        trees.distance[layer, node] = scratch.label[node]
        trees.via[layer, node] = scratch.via[node]
        trees.order[layer, node] = scratch.order[node]


@helper
def _price_leg(
    network: _Network, legs: Legs, failures: Failures, which: tuple[int, int], space: _Workspace, payments: Payments
) -> None:
    """Set what a (group, leg) pays. If it is worth that, let it start on its trees."""
    group, leg = which
    trees, risks, source, size = space.trees, network.risks, legs.source[leg], legs.size[leg]
    restored = 0.0
    shares = False
    for layer in range(1, len(trees.reached)):
        if not (trees.reached[layer] and failures.is_carried[layer - 1, leg]):
            continue
        detour, risk = trees.distance[layer, source], failures.risk[layer - 1]
        if failures.releases[layer - 1]:
            restored += detour if detour < np.inf else 0.0
            continue
        for arc in range(0 if shares else len(space.length)):
            space.length[arc] = space.route_length[arc]
        shares = True
        for entry in range(risks.first_arc[risk], risks.first_arc[risk + 1]):
            space.length[risks.arc[entry]] += network.weight[layer] * detour
    distance = legs.copies[leg] * trees.distance[0, source]
    if shares:
        shortest_tree(network.graph.into, space.length, legs.target[group], source, space.scratch)
        distance = space.scratch.label[source]
    space.scratch.work[0] += len(trees.reached)
    payments.paid[leg] = size * (distance + restored)
    if distance == np.inf or payments.paid[leg] > payments.worth[leg]:
        return
    for layer in range(1, len(trees.reached)):
        if trees.reached[layer] and failures.is_carried[layer - 1, leg] and trees.distance[layer, source] < np.inf:
            payments.around[layer] += size * trees.distance[layer, source]
            trees.carried[layer, source] += size if failures.releases[layer - 1] else 0.0
    if shares:
        _load_shared(network, legs, failures, which, space, payments.load)
    else:
        trees.carried[0, source] += size * legs.copies[leg]


@helper
def _load_shared(
    network: _Network, legs: Legs, failures: Failures, which: tuple[int, int], space: _Workspace, load: Floats
) -> None:
    """Load the route that was just found, and let the leg start on the tree of each failure that cuts it."""
    group, leg = which
    risks, node = network.risks, legs.source[leg]
    while node != legs.target[group]:
        arc = space.scratch.via[node]
        for period in range(load.shape[1]):
            load[0, period, arc] += legs.size[leg] * legs.profile[group, period]
        for entry in range(risks.first_risk[arc], risks.first_risk[arc + 1]):
            layer = network.shared_layer[risks.risk[entry]]
            if layer and space.trees.reached[layer] and failures.is_carried[layer - 1, leg]:
                space.trees.carried[layer, legs.source[leg]] += legs.size[leg] * network.weight[layer]
        node = across(network.graph, arc, node)


@helper
def _load_tree(graph: Graph, trees: _Trees, layer: int, profile: Floats, load: Floats) -> None:
    """Send to the target what starts on a layer's tree."""
    for rank in range(trees.reached[layer] - 1, -1, -1):
        node = trees.order[layer, rank]
        carried = trees.carried[layer, node]
        trees.carried[layer, node] = 0.0
        if rank and carried:
            arc = trees.via[layer, node]
            trees.carried[layer, across(graph, arc, node)] += carried
            for period in range(len(profile)):
                load[layer, period, arc] += carried * profile[period]
