"""Small instances with services, VPNs, parts and two-way demands, and their answers by brute force."""

from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations
from operator import add, le
from random import Random

import networkx as nx
from msgspec.structs import replace

from planner import Demand, Site, Vpn
from tests.oracles import arc_graph, build, capacities

NODES = "ABCDE"
KINDS = ("service", "reverse", "parts", "mesh", "hub", "hose", "limited hose")


def with_services(seed, link_model, kinds=KINDS):
    """About half of these fit. Each has three things to place, of the given kinds."""
    random = Random(f"{seed} {link_model} {kinds}")
    ends = [NODES[at - 1] + NODES[at] for at in range(5)]
    ends += ["".join(random.sample(NODES, 2)) for _ in range(5 if link_model == "directed" else random.randint(0, 2))]
    sizes = [0, *range(3, 10), *range(4, 9)]
    rows = [(pair, random.choice(sizes), random.randint(1, 3), random.randint(1, 4)) for pair in ends]
    demands, vpns = [], []
    for number in range(3):
        kind = random.choice(kinds)
        own = {"priority": random.randint(0, 1) if seed % 3 == 0 else None, "value": random.randint(0, 9)}
        if random.random() < 0.2:
            own["avoid_links"] = [f"L{random.randrange(len(ends))}"]
        if kind in ("service", "reverse", "parts"):
            demands += _demands(random, number, kind, own)
            continue
        nodes = random.sample(NODES, random.randint(2, 4 if "hose" in kind else 3))
        sites = [Site(node, random.choice([0, 1, 2, 2, 3, 3, 4, 6])) for node in nodes]
        if kind == "limited hose":
            own |= random.choice([{"max_hops": random.randint(2, 3)}, {"max_delay": random.randint(4, 9)}])
        vpns.append(Vpn(f"V{number}", kind.split()[-1], sites, nodes[0] if kind == "hub" else None, **own))
    return replace(build(rows, [], link_model), demands=demands, vpns=vpns)


def _demands(random, number, kind, own):
    def demand(name, bandwidth, **fields):
        return Demand(name, *random.sample(NODES, 2), bandwidth, **own | fields)

    if kind == "reverse":
        protection = random.choice([None, None, "link"])
        return [
            demand(f"R{number}", random.randint(0, 4), reverse_bandwidth=random.randint(1, 5), protection=protection)
        ]
    if kind == "parts":
        return [demand(f"P{number}", random.randint(4, 10), parts=random.randint(2, 3))]
    lower = {} if own["priority"] is None else {"priority": random.randint(0, 1)}
    first = demand(f"S{number}a", random.randint(1, 5), service=f"S{number}")
    return [first, demand(f"S{number}b", random.randint(1, 5), service=f"S{number}", **lower)]


def _path_loads(instance, source, target, forth, back, record):
    """The loads of each route, with any backup, as a Counter by the keys of `arc_graph`."""
    is_duplex = instance.link_model == "duplex"
    paths = [[key for *_, key in path] for path in nx.all_simple_edge_paths(arc_graph(instance), source, target)]
    paths = [path for path in paths if not any(link in record.avoid_links for link, _ in path)]
    if record.protection:
        paths = [one + other for one, other in combinations(paths, 2) if not {*dict(one)} & {*dict(other)}]
    for path in paths:
        loads = Counter(dict.fromkeys(path, forth))
        loads.update({(link, side ^ is_duplex): back for link, side in path if back})
        yield loads


def tree_loads(instance, hose):
    """The loads of each tree of a hose, found among all sets of links."""
    sites = {site.node: site.bandwidth for site in hose.sites}
    usable = [link for link in instance.links if link.id not in hose.avoid_links]
    for links in (own for size in range(1, len(instance.nodes)) for own in combinations(usable, size)):
        tree = nx.MultiGraph((link.source, link.target, {"delay": link.delay or 0}) for link in links)
        if not (nx.is_tree(tree) and sites.keys() <= tree.nodes):
            continue
        limits = [(None, hose.max_hops), ("delay", hose.max_delay)]
        spans = (
            (nx.shortest_path_length(tree, *two, by), most) for two in combinations(sites, 2) for by, most in limits
        )
        if any(most is not None and span > most for span, most in spans):
            continue
        loads = Counter()
        for link in links:
            rest = nx.restricted_view(tree, [], [(link.source, link.target, 0)])
            side = sum(sites.get(node, 0) for node in nx.node_connected_component(rest, link.source))
            for way in {0, instance.link_model == "duplex"}:
                loads[link.id, way] = min(side, sum(sites.values()) - side)
        yield loads


def _needs(instance):
    """By service: the choices of loads of each route that it needs, and what each of its demands counts for."""
    routes, worths = defaultdict(list), defaultdict(list)
    for demand in instance.demands:
        parts = demand.parts or 1
        sizes = Fraction(demand.bandwidth, parts), Fraction(demand.reverse_bandwidth or 0, parts)
        name = demand.service or demand.id
        routes[name] += [list(_path_loads(instance, demand.source, demand.target, *sizes, demand))] * parts
        worths[name].append(
            (demand.priority or 0, {"bandwidth": demand.bandwidth, "demands": 1, "value": demand.value})
        )
    for vpn in instance.vpns:
        sites = {site.node: site.bandwidth for site in vpn.sites}
        if vpn.model == "hose":
            routes[vpn.id].append(list(tree_loads(instance, vpn)))
            sizes = [sum(sites.values())]
        else:
            circuits = [(one, other, min(sites[one], sites[other])) for one, other in combinations(sites, 2)]
            if vpn.model == "hub":
                circuits = [(vpn.hub, spoke, sites[spoke]) for spoke in sites if spoke != vpn.hub]
            if instance.link_model == "directed":
                circuits += [(other, one, size) for one, other, size in circuits]
            for one, other, size in circuits:
                back = size if instance.link_model == "duplex" else 0
                routes[vpn.id].append(list(_path_loads(instance, one, other, size, back, vpn)))
            sizes = [size for *_, size in circuits]
        worths[vpn.id].append((vpn.priority or 0, {"bandwidth": sum(sizes), "demands": len(sizes), "value": vpn.value}))
    return routes, worths


def _further(loads, needs, capacity, *, within):
    """All loads that some routes can lead to from `loads`. They are in sixths, so that parts are whole."""
    limits = [6 * size for size in capacity.values()]
    for choices in needs:
        steps = {tuple(int(6 * choice[key]) for key in capacity) for choice in choices}
        loads = {tuple(map(add, before, step)) for before in loads for step in steps}
        loads = {load for load in loads if not within or all(map(le, load, limits))}
    return loads


def all_loads(instance, *, within=True):
    """The loads, by the keys of `arc_graph`, of every way to place everything."""
    capacity = capacities(instance)
    needs = [choices for own in _needs(instance)[0].values() for choices in own]
    found = _further({(0,) * len(capacity)}, needs, capacity, within=within)
    return [{key: Fraction(load, 6) for key, load in zip(capacity, loads, strict=True)} for loads in found]


@cache
def fits(instance):
    return bool(all_loads(instance))


@cache
def most_admitted(instance, admit):
    """The most that can be admitted of each priority, the highest first."""
    capacity = capacities(instance)
    routes, worths = _needs(instance)
    priorities = sorted({priority for own in worths.values() for priority, _ in own}, reverse=True)
    options = []
    for names in (own for size in range(len(routes) + 1) for own in combinations(routes, size)):
        if _further({(0,) * len(capacity)}, [need for name in names for need in routes[name]], capacity, within=True):
            counted = [entry for name in names for entry in worths[name]]
            options.append([sum(worth[admit] for own, worth in counted if own == level) for level in priorities])
    return max(options)
