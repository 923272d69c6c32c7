"""Tiny random questions about periods and failures, each from a seed."""

from decimal import Decimal
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from planner import Demand, Instance, Link, Network, Node, Site, Vpn
from tests.oracles import LINK_MODELS, changed, simple_routes

KINDS = ("link", "node", "srlg")
MODES = ("periods", "shared", "restored", "mixed")
MOST_ROUTES = 3  # of all demands, parts and hoses together


class Case(NamedTuple):
    """An instance, and the arguments of `solve` that put the question."""

    instance: Instance
    protect: str | None = None
    shared: bool = False
    survive: tuple[str, ...] = ()
    restore_priority: int | None = None
    max_utilization: Decimal | None = None
    down: tuple[str, ...] = ()

    @property
    def options(self):
        return {name: value for name, value in self._asdict().items() if value and name != "instance"}

    def with_links(self, links):
        return self._replace(instance=replace(self.instance, network=replace(self.instance.network, links=links)))


def random_case(mode, seed):
    """Every second case has constraints. Each mode but `mixed` has one kind of scenario."""
    random = Random(f"{mode} {seed}")
    has = {name: mode == name or (mode == "mixed" and random.random() < 0.7) for name in MODES}
    periods = ["day", "night", "dawn"][: random.choice([2, 2, 3])] if has["periods"] else []
    is_constrained = seed % 2 == 1
    network = _network(random, LINK_MODELS[seed % 3], periods, is_constrained)
    demands, vpns = _traffic(random, network, periods, is_constrained)
    options = {}
    has_trees = vpns or any(demand.targets for demand in demands)
    if has["shared"] and not has_trees and random.random() < 0.3:
        options |= {"protect": random.choice(["link", *KINDS]), "shared": True}
    elif has["shared"] or random.random() < 0.3:
        demands = [_with_backup(random, demand, may_share=has["shared"]) for demand in demands]
    if has["restored"]:
        options["survive"] = random.choice([("link",), ("link",), ("node",), ("srlg",), ("link", "node"), KINDS])
        options["restore_priority"] = random.choice([None, None, None, 1, -1])
    if random.random() < 0.1:
        options["max_utilization"] = Decimal("0.5")
        network = replace(network, links=[replace(link, capacity=2 * link.capacity) for link in network.links])
    if random.random() < 0.1:
        options["down"] = (random.choice(network.links).id,)
    return Case(Instance(network, demands, vpns=vpns, periods=periods), **options)


def for_sale(case, seed):
    """The case with less capacity, and with more to be had by the unit, in modules, or not at all."""
    random = Random(seed)
    links = []
    for link in case.instance.links:
        fields = {"capacity": random.choice([0, 0, link.capacity // 2]), "setup_cost": random.choice([None, None, 3])}
        fields["routing_cost"] = random.choice([None, None, None, 1])
        if random.random() < 0.5:
            fields["expansion_cost"] = random.randint(1, 4)
        else:
            fields["modules"] = [{"capacity": random.choice([3, 4, 6]), "cost": random.randint(2, 9)}]
            fields["max_modules"] = random.choice([None, None, None, 2, 1, 0])
        links.append(changed(link, **fields))
    return case.with_links(links)


def _network(random, link_model, periods, is_constrained):
    nodes = "ABCDE"[: random.choice([3, 4, 4, 4, 5])]
    ring = nodes if random.random() < 0.75 else nodes[:-1]
    ends = [(ring[at - 1], ring[at]) for at in range(len(ring))]
    ends += [(ring[0], spur) for spur in nodes[len(ring) :]]
    if link_model == "directed":
        ends += [(target, source) for source, target in ends if random.random() < 0.8]
    ends += [random.sample(nodes, 2) for _ in range(random.randint(1, 2))]
    most = random.choice([8, 12, 18])
    links = []
    for at, pair in enumerate(ends):
        fields = {"capacity": 0 if random.random() < 0.04 else random.randint(most // 2, most)}
        fields["cost"] = random.choice([None, 0, 2, 3])
        fields["srlgs"] = [group for group in ("duct", "bridge") if random.random() < 0.2]
        fields["down"] = [period for period in periods if random.random() < 0.05]
        if is_constrained:
            fields |= {"delay": random.randint(1, 3), "trust": random.choice([0, 1, 1, 1, 1])}
            fields["max_connections"] = random.choice([None] * 9 + [2, 2, 1, 1, 0])
        links.append(Link(f"L{at}", *pair, **fields))
    return Network([Node(name) for name in nodes], links, link_model)


def _traffic(random, network, periods, is_constrained):
    nodes = [node.id for node in network.nodes]
    goes_back = network.link_model != "directed"
    demands, vpns = [], []
    if goes_back and random.random() < 0.15:
        sites = [Site(node, random.randint(1, 4)) for node in random.sample(nodes, 3)]
        vpns.append(Vpn("V", "hose", sites, max_hops=random.choice([None, None, 2]) if is_constrained else None))
    routes = len(vpns)
    while routes < MOST_ROUTES:
        source, target, third = random.sample(nodes, 3)
        parts = 2 if routes + 2 <= MOST_ROUTES and random.random() < 0.1 else 1
        fields = {"priority": random.choice([None, None, None, 1, 1, -1]), "parts": parts if parts > 1 else None}
        sizes = [parts * random.choice([0, 1, 2, 3, 4, 5, 6][: 7 // parts]) for _ in periods]
        if sizes and random.random() < 0.85:
            fields["bandwidths"] = sizes
        else:
            fields["bandwidth"] = parts * random.randint(1, 5 // parts)
        if goes_back and random.random() < 0.12:
            fields["reverse_bandwidth"] = parts * random.randint(1, 2)
        demand = Demand(f"D{len(demands)}", source, target, **fields)
        if is_constrained and random.random() < 0.7:
            demand = changed(demand, **_constraint(random, Instance(network, periods=periods), demand, third, demands))
        demands.append(demand)
        routes += parts
    return demands, vpns


def _constraint(random, instance, demand, third, others):
    paths = [[link for link, _ in route] for route in simple_routes(instance, demand)]
    choices = [
        {"max_hops": random.randint(2, 3)},
        {"max_delay": random.randint(3, 7)},
        {"max_hops": 3, "max_delay": random.randint(4, 7)},
        {"avoid_links": [random.choice(instance.links).id]},
        {"avoid_nodes": [third]},
        {"min_trust": 1},
        {"via": [third]},
        {"via": [third]},
        {"paths": random.sample(paths, min(len(paths), 3))},
        {"pinned": True},
    ]
    if not demand.reverse_bandwidth:
        choices.append({"targets": [third]})
    if others:
        choices += [{"disjoint_from": [others[-1].id], "disjoint_by": random.choice(KINDS)}] * 2
    return random.choice(choices)


def _with_backup(random, demand, *, may_share):
    if demand.targets or random.random() < 0.25:
        return demand
    return changed(demand, protection=random.choice(["link", *KINDS]), shared=may_share and random.random() < 0.75)
