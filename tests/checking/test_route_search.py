"""The checker's constrained search, against every route that NetworkX lists."""

from decimal import Decimal
from itertools import combinations, product
from random import Random

import networkx as nx
import pytest
from msgspec.structs import replace

from planner import Demand, Instance, Link, Network, Node, Plan, check
from planner.checking import route_search
from planner.checking.path_search import ENDLESS
from planner.checking.route_search import RouteSearch, holds_it
from planner.problem.numbers import exactly
from planner.problem.optics import Optics
from planner.problem.plan import Bottleneck, Forced, Metric, NoRoute
from tests.oracles import LINK_MODELS, arc_graph, build, capacities, with_demands, with_links

NODES = "ABCDEF"


def random_case(seed, link_model):
    """An instance with constraints of every kind, and lengths for its arcs."""
    random = Random(f"{seed} {link_model}")
    links = [
        Link(
            f"L{at}",
            *random.sample(NODES, 2),
            capacity=random.choice([1, 3, 3, 3, 3, 3]),
            delay=random.choice([0, 1, 2, Decimal("2.5"), 4]),
            srlgs=random.sample("xyz", random.choice([0, 0, 1])),
            trust=random.choice([0, 1, 1, 1]),
            max_connections=random.choice([0, *[None] * 20]),
        )
        for at in range(18 if link_model == "directed" else 11)
    ]
    instance = Instance(Network([Node(name) for name in NODES], links, link_model))
    demands = [random_demand(random, instance, f"D{at}") for at in range(8)]
    lengths = {key: random.choice([0, 0, 1, 3, Decimal("0.5")]) for key in capacities(instance)}
    return replace(instance, demands=demands), lengths


def random_demand(random, instance, name):
    source, target, *others = random.sample(NODES, 4)
    paths = [[key[0] for *_, key in path] for path in nx.all_simple_edge_paths(arc_graph(instance), source, target)]
    options = {
        "max_hops": (0.4, random.randint(1, 4)),
        "max_delay": (0.5, random.randint(2, 9)),
        "min_trust": (0.1, 1),
        "avoid_nodes": (0.1, others[1:]),
        "via": (0.3, others[: random.randint(1, 2)]),
        "paths": (0.15, [["L0", "L1"], *random.sample(paths, min(len(paths), 8))]),
        "protection": (0.5, random.choice(["link", "node", "srlg"])),
    }
    fields = {field: value for field, (chance, value) in options.items() if random.random() < chance}
    if not fields.keys() & {"via", "paths", "protection"} and random.random() < 0.5:
        fields["targets"] = others
    return Demand(name, source, target, random.randint(0, 3), **fields)


def admissible_paths(instance, demand, target):
    links = {link.id: link for link in instance.links}
    for path in nx.all_simple_edge_paths(arc_graph(instance), demand.source, target):
        taken = [links[key[0]] for *_, key in path]
        faults = [
            any(link.capacity < demand.bandwidth or link.max_connections == 0 for link in taken),
            any(link.trust < (demand.min_trust or 0) for link in taken),
            any(end in demand.avoid_nodes for _, end, _ in path),
            demand.max_hops is not None and len(path) > demand.max_hops,
            demand.max_delay is not None and sum(link.delay for link in taken) > demand.max_delay,
            demand.paths and tuple(link.id for link in taken) not in demand.paths,
        ]
        if not any(faults):
            yield path


def all_routes(instance, demand):
    """Each route with its backup, or each tree, as a list of edges."""
    if demand.targets:
        choices = product(*(admissible_paths(instance, demand, end) for end in (demand.target, *demand.targets)))
        unions = ({edge for path in paths for edge in path} for paths in choices)
        return [list(edges) for edges in unions if len({end for _, end, _ in edges}) == len(edges)]
    paths = list(admissible_paths(instance, demand, demand.target))
    routes = [path for path in paths if tuple(end for _, end, _ in path if end in demand.via) == demand.via]
    if not demand.protection:
        return routes
    srlgs = {link.id: link.srlgs for link in instance.links}

    def risks(path):
        nodes = [end for _, end, _ in path[:-1]] if demand.protection == "node" else []
        groups = [group for *_, key in path for group in srlgs[key[0]]] if demand.protection == "srlg" else []
        return {*(key[0] for *_, key in path), *nodes, *groups}

    return [route + backup for route in routes for backup in paths if risks(route).isdisjoint(risks(backup))]


def least_length(instance, demand, lengths):
    routes = all_routes(instance, demand)
    return min((sum(lengths.get(key, 0) for *_, key in route) for route in routes), default=ENDLESS)


def outcome(instance, **claims):
    verdict = check(instance, Plan(**{"status": "infeasible"} | claims))
    if verdict.errors:
        return "false"
    return "unconfirmed" if verdict.unconfirmed else "true"


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_estimates_are_exact_but_for_trees_which_they_bracket(link_model):
    routable = 0
    for seed in range(25):
        instance, lengths = random_case(seed, link_model)
        with exactly():
            estimates = RouteSearch(instance, holds_it, lengths).best_estimates(instance.demands, thorough=True)
        for demand, (least, found) in zip(instance.demands, estimates, strict=True):
            truth = least_length(instance, demand, lengths)
            routable += truth < ENDLESS
            if demand.targets and truth < ENDLESS:
                alone = [replace(demand, target=end, targets=()) for end in (demand.target, *demand.targets)]
                assert max(least_length(instance, one, lengths) for one in alone) <= least <= truth <= found < ENDLESS
            else:
                assert least == truth == found, (seed, demand)
    assert 50 < routable < 180


@pytest.mark.parametrize("effort", [1, 30, 100, 300])
def test_a_search_that_is_cut_short_still_brackets_the_truth(effort, monkeypatch):
    monkeypatch.setattr(route_search, "_SHARED_EFFORT", effort // 3)
    monkeypatch.setattr(route_search, "_QUICK_ROUNDS", ((2_000, effort),))
    inexact = 0
    for seed in range(12):
        instance, lengths = random_case(seed, "duplex")
        search = RouteSearch(instance, holds_it, lengths)
        for demand in instance.demands:
            ((least, found),) = search.best_estimates([demand], thorough=False)
            assert least <= least_length(instance, demand, lengths) <= found
            inexact += least < found
    assert inexact


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_no_route_is_always_decided(link_model):
    for seed in range(100, 108):
        instance, _ = random_case(seed, link_model)
        for demand in instance.demands:
            expected = "false" if all_routes(instance, demand) else "true"
            assert outcome(instance, certificate=NoRoute(demand.id)) == expected


@pytest.mark.parametrize("link_model", LINK_MODELS)
def test_a_constrained_metric_is_true_just_if_the_shortest_routes_need_more(link_model):
    outcomes = set()
    for seed in range(200, 206):
        instance, _ = random_case(seed, link_model)
        routes = {demand: all_routes(instance, demand) for demand in instance.demands if not demand.targets}
        instance = with_demands(instance, *(demand for demand in routes if routes[demand]))
        for names in combinations(["L0", "L1", "L2", "L3", "L4"], 2):
            have = sum(capacity for key, capacity in capacities(instance).items() if key[0] in names)
            need = sum(
                demand.bandwidth * min(sum(key[0] in names for *_, key in route) for route in routes[demand])
                for demand in instance.demands
            )
            found = outcome(instance, certificate=Metric(dict.fromkeys(names, 1), constrained=True))
            assert found == ("true" if need > have else "false")
            outcomes.add(found)
    assert "false" in outcomes


FAST_AND_SLOW = with_demands(
    with_links(build([("AB", 10), ("AB", 20), ("AB", 2)]), L1={"delay": "7.5"}),
    Demand("f", "A", "B", 8, max_delay=5),
    Demand("g", "B", "A", 4, max_delay=6),
    Demand("free", "A", "B", 1),
)
FORCED = (Forced("f", 1, "max_delay", Decimal("7.5")), Forced("g", 1, "max_delay"))
SHORT = Bottleneck((), ("L0",), 12, 10, ("f", "g"), ("g",), FORCED)


def test_a_metric_may_hold_only_under_the_constraints():
    assert outcome(FAST_AND_SLOW, certificate=Metric({"L0": 1}, constrained=True), bottlenecks=(SHORT,)) == "true"
    assert outcome(FAST_AND_SLOW, certificate=Metric({"L0": 1})) == "false"
    wider = with_links(FAST_AND_SLOW, L0={"capacity": 12})
    assert outcome(wider, certificate=Metric({"L0": 1}, constrained=True)) == "false"


def test_a_tree_between_its_bounds_leaves_a_metric_unconfirmed():
    star = with_demands(build([("AB", 3), ("AC", 3)]), *(Demand(name, "A", "B", 2, targets=["C"]) for name in "fg"))
    assert outcome(star, certificate=Metric({"L0": 1, "L1": 1}, constrained=True)) == "unconfirmed"
    assert outcome(star, certificate=Metric({"L1": 1}, constrained=True)) == "true"


def test_lightpaths_may_take_links_that_are_narrower_than_their_demand():
    pair = build([("AB", None), ("AB", None)], [("AB", 2)])
    assert outcome(pair, optics=Optics(wavelengths=1), certificate=Metric({}, constrained=True)) == "false"


@pytest.mark.parametrize(
    ("forged", "message"),
    [
        ({"forced": (*FORCED, Forced("free")), "demand": 13}, "'free' has a route that takes 0 of its links"),
        ({"forced": (FORCED[0], Forced("g", 2)), "demand": 16}, "'g' has a route that takes 1 of its links, not 2"),
        ({"forced": (*FORCED, Forced("free", 0))}, "has 0 crossings"),
        ({"forced": (*FORCED, FORCED[1]), "demand": 16}, "listed twice"),
        ({"forced": (FORCED[0], Forced("g", 1, "max_delay", 7))}, "even with a max_delay of 7"),
        ({"forced": (FORCED[0], Forced("g", 1, "max_hops"))}, "even without its max_hops"),
        ({"forced": (FORCED[0], Forced("g", 1, "bandwidth"))}, "cannot be forced by"),
        ({"forced": (FORCED[0], Forced("g", 1, None, 9))}, "cannot be forced by"),
        ({"forced": (FORCED[0], Forced("g", 1, "via", 9))}, "cannot have a via of 9"),
        ({"links": ("L0", "L0"), "capacity": 20}, "listed twice"),
        ({"nodes": ("A",)}, "both a region and forced demands"),
        ({"sources": ("A",)}, "and otherwise none"),
        ({"largest": ("g",)}, "larger demands"),
        ({"give_up": ("f", "g")}, "enough to give up fewer"),
        ({"links": ("L0", "L2"), "capacity": 12}, "no demand need be given up"),
    ],
)
def test_a_false_bottleneck_of_forced_demands(forged, message):
    proof = Metric({"L0": 1}, constrained=True)
    plan = Plan(status="infeasible", certificate=proof, bottlenecks=(replace(SHORT, **forged),))
    (error,) = check(FAST_AND_SLOW, plan).errors
    assert message in error
