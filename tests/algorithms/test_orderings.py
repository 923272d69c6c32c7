"""Routes and demands come in the orders that the paper defines."""

import networkx as nx
import numpy as np
import pytest

from planner.algorithms.fcrain import route_order
from planner.algorithms.fcrain.demand_order import all_waiting, choose
from planner.engine.strategy import DEMAND_ORDERS, ROUTE_ORDERS, parse_strategy
from planner.graph.arrays import to_arrays
from planner.graph.paths import new_scratch
from planner.islands.tree import build_islands
from tests.oracles import LINK_MODELS, capacities, room_graph, simple_routes, small_instance, with_room


def islands_of(arrays):
    return build_islands(arrays.graph, arrays.graph.capacity, np.unique(arrays.demands.bandwidth))


def generated(instance, order):
    """The first demand's routes. Helpers are plain Python when Python calls them."""
    arrays = to_arrays(instance)
    graph, islands = arrays.graph, islands_of(arrays)
    request = route_order.Request(*(int(field[0]) for field in arrays.demands), ROUTE_ORDERS.index(order))
    stack, scratch, routes = route_order.new_generators(graph, 1, 10_000), new_scratch(graph), []
    route_order.open_generator(stack, 0)
    route_order.grade_arcs(graph, islands, request, stack.grade)
    while (route := route_order.next_route(graph, islands, stack, 0, request, scratch)) != route_order.EXHAUSTED:
        if route != route_order.WORKING:
            arcs = stack.store[route_order.current_span(stack, 0)].tolist()
            steps = [divmod(arc, arrays.arcs_per_link) for arc in arcs]
            routes.append(tuple((f"L{link}", way) for link, way in steps))
    return routes


def partitions(instance, graph=None):
    graph = graph or room_graph(instance, [])
    levels = sorted({demand.bandwidth for demand in instance.demands})
    return {level: list(nx.strongly_connected_components(with_room(graph, level))) for level in levels}


def levels_together(islands, nodes):
    return sum(any(nodes <= island for island in level) for level in islands.values())


@pytest.mark.parametrize("link_model", LINK_MODELS)
@pytest.mark.parametrize("order", ["SP", "WP", "LL"])
def test_each_route_that_fits_comes_once_and_in_order(link_model, order):
    for seed in range(80):
        instance = small_instance(seed, link_model)
        demand, capacity, islands = instance.demands[0], capacities(instance), partitions(instance)
        ends = {link.id: {link.source, link.target} for link in instance.links}
        routes = generated(instance, order)
        fitting = [r for r in simple_routes(instance, demand) if all(capacity[key] >= demand.bandwidth for key in r)]
        assert sorted(routes) == sorted(fitting)
        ranks = []
        for route in routes:
            width = min((capacity[key] for key in route), default=0)
            level = levels_together(islands, set().union(*(ends[link] for link, _ in route)))
            ranks.append(({"SP": 0, "WP": -width, "LL": -level}[order], len(route)))
        assert ranks == sorted(ranks), seed


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_minimal_splitting_reorders_the_first_lowest_level_routes(link_model):
    reordered = 0
    for seed in range(120):
        instance = small_instance(seed, link_model)

        def islands_after(route, instance=instance):
            graph = room_graph(instance, [])
            for *_, key, attributes in graph.edges(keys=True, data=True):
                attributes["room"] -= instance.demands[0].bandwidth * (key in route)
            return sum(map(len, partitions(instance, graph).values()))

        lowest, splitting = generated(instance, "LL"), generated(instance, "MS")
        assert splitting[: route_order.SAMPLES] == sorted(lowest[: route_order.SAMPLES], key=islands_after)
        assert sorted(splitting) == sorted(lowest)
        reordered += splitting[: route_order.SAMPLES] != lowest[: route_order.SAMPLES]
    assert reordered > 3


@pytest.mark.parametrize("order", DEMAND_ORDERS)
def test_the_hardest_demand_is_chosen_or_one_without_a_route_is_found(order):
    for seed in range(200):
        instance = small_instance(seed, "undirected")
        if any(demand.source == demand.target for demand in instance.demands):
            continue
        arrays, islands = to_arrays(instance), partitions(instance)

        def rank(demand, instance=instance, islands=islands):
            island = next(island for island in islands[demand.bandwidth] if demand.source in island)
            if demand.target not in island:
                return None
            links = sum({link.source, link.target} <= island for link in instance.links)
            father = levels_together(islands, {demand.source, demand.target})
            own = sum(level <= demand.bandwidth for level in islands)
            ease = {"HL": father, "NL": father - own, "N": len(island), "L": links, "D": links / len(island), "LF": 0}
            return ease[order], -demand.bandwidth

        built, ranks = islands_of(arrays), list(map(rank, instance.demands))
        waiting = all_waiting(arrays.demands, built.tree.levels, arrays.node_count)
        strategy, scratch = parse_strategy(f"BI-LL-{order}"), new_scratch(arrays.graph)
        chosen, routable = choose(arrays.graph, arrays.demands, built, waiting, strategy, scratch)
        assert routable == (None not in ranks)
        assert ranks[chosen] == (min(ranks) if routable else None)
