"""IGP routing by listing every path, in fractions, and small instances to try it on.

The demands of an instance must be one-way. `lists` are the routes of a plan, and `metrics` its new metrics or None. A
failure is written as ``KIND:NAME``. A capacity is named by (link id, the node that it leaves), which is the link's
source unless the link is duplex.
"""

from collections import Counter
from decimal import Context, Decimal
from fractions import Fraction
from random import Random

import networkx as nx

from planner import Demand, Instance, Link, Network, Node, Plan
from planner.problem.igp import Igp, LinkLoad, Share, Violation
from planner.problem.plan import Objective, Rejection
from planner.problem.routes import Exposure, Route, Segment
from tests.oracles import LINK_MODELS


def failures(instance, kinds):
    names = {
        "link": [link.id for link in instance.links],
        "node": [node.id for node in instance.nodes],
        "srlg": sorted({group for link in instance.links for group in link.srlgs}),
    }
    return [f"{kind}:{name}" for kind in kinds for name in names[kind]]


def capacities(instance):
    """Each capacity, in the order of a plan's loads."""
    ways = 2 if instance.link_model == "duplex" else 1
    return {
        (link.id, start): Fraction(link.capacity or 0)
        for link in instance.links
        for start in (link.source, link.target)[:ways]
    }


def igp_graph(instance, metrics=None, failure=None, period=None, down=()):
    """A MultiDiGraph of the links that are in the IGP, keyed by their ids. `down` are ids of links."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(node.id for node in instance.nodes)
    for link in instance.links:
        risks = [f"link:{link.id}", f"node:{link.source}", f"node:{link.target}", *(f"srlg:{g}" for g in link.srlgs)]
        if not link.capacity or link.id in down or period in link.down or failure in risks:
            continue
        new = (metrics or {}).get(link.id)
        forth = new or link.metric or link.cost or 1
        graph.add_edge(link.source, link.target, link.id, metric=Fraction(forth))
        if instance.link_model != "directed":
            graph.add_edge(link.target, link.source, link.id, metric=Fraction(new or link.reverse_metric or forth))
    return graph


def split_paths(graph, start, target):
    """{path: its share} under equal-cost splitting. A path is a tuple of (link id, the node it leaves)."""
    distance = nx.shortest_path_length(graph, target=target, weight="metric")

    def onward(node):
        if node == target:
            return {(): Fraction(1)}
        edges = graph.out_edges(node, keys=True, data="metric")
        hops = [(link, end) for _, end, link, metric in edges if distance.get(end) == distance[node] - metric]
        return {((link, node), *path): share / len(hops) for link, end in hops for path, share in onward(end).items()}

    return onward(start) if start in distance else {}


def steered_paths(graph, source, segments):
    """{path: share} along a segment list. Empty if the list is not usable."""
    paths, node = {(): Fraction(1)}, source
    for segment in segments:
        if segment.node is not None:
            leg, node = split_paths(graph, node, segment.node), segment.node
        else:
            ends = [end for _, end, link in graph.out_edges(node, keys=True) if link == segment.link]
            if not ends:
                return {}
            leg, node = {((segment.link, node),): 1}, ends[0]
        paths = {path + more: share * part for path, share in paths.items() for more, part in leg.items()}
    return paths


def traffic(instance, demand, period):
    if demand.source == demand.target:
        return Fraction(0)
    return Fraction(demand.bandwidths[instance.periods.index(period)] if demand.bandwidths else demand.bandwidth)


def demand_paths(instance, lists=(), metrics=None, failure=None, period=None, down=()):
    """{demand: {path: share}} for each demand with traffic. One that has no path has no entries."""
    graph = igp_graph(instance, metrics, failure, period, down)
    segments = {route.demand: route.segments for route in lists if route.period in (None, period)}
    return {
        demand: (demand.id in segments and steered_paths(graph, demand.source, segments[demand.id]))
        or split_paths(graph, demand.source, demand.target)
        for demand in instance.demands
        if traffic(instance, demand, period)
    }


def shares(instance, lists=(), metrics=None, failure=None, period=None, down=()):
    """{capacity: {demand's id: what it puts there}}."""
    return _shares(instance, demand_paths(instance, lists, metrics, failure, period, down), period)


def _shares(instance, paths_by_demand, period):
    found = {capacity: Counter() for capacity in capacities(instance)}
    sources = {link.id: link.source for link in instance.links}
    for demand, paths in paths_by_demand.items():
        for path, share in paths.items():
            for link, start in path:
                capacity = link, start if instance.link_model == "duplex" else sources[link]
                found[capacity][demand.id] += share * traffic(instance, demand, period)
    return found


def loads(instance, lists=(), metrics=None, failure=None, period=None, down=()):
    """{capacity: its load} in one scenario."""
    found = shares(instance, lists, metrics, failure, period, down)
    return {capacity: Fraction(own.total()) for capacity, own in found.items()}


def broken_constraints(instance, demand, paths):
    """The fields of a demand that any of these paths breaks."""
    by_id = {link.id: link for link in instance.links}
    broken = set()
    for path in paths:
        links = [by_id[name] for name, _ in path]
        breaks = {
            "max_hops": demand.max_hops is not None and len(links) > demand.max_hops,
            "max_delay": demand.max_delay is not None and sum(link.delay or 0 for link in links) > demand.max_delay,
            "avoid_links": any(link.id in demand.avoid_links for link in links),
            "avoid_nodes": any({link.source, link.target} & set(demand.avoid_nodes) for link in links),
            "min_trust": demand.min_trust is not None and any((link.trust or 0) < demand.min_trust for link in links),
            "groups": demand.groups and any(not set(link.groups) & set(demand.groups) for link in links),
            "avoid_groups": any(set(link.groups) & set(demand.avoid_groups) for link in links),
        }
        broken |= {field for field in breaks if breaks[field]}
    return broken


def rounded(number):
    return Context(prec=12).divide(Decimal(number.numerator), number.denominator)


def true_plan(instance, lists=(), metrics=None, survive=(), down=()):
    """The plan with all that comes of some lists or metrics. Each load lists all its demands, and there is no proof."""
    entries, rejected, exposed, violations, fits = [], {}, {}, {}, True
    other_end = {
        (link.id, a): b for link in instance.links for a, b in [(link.source, link.target), (link.target, link.source)]
    }
    for period in instance.periods or [None]:
        by_failure = {}
        for failure in [None, *failures(instance, survive)]:
            paths_by_demand = demand_paths(instance, lists, metrics, failure, period, down)
            by_failure[failure] = _shares(instance, paths_by_demand, period)
            for demand, paths in paths_by_demand.items():
                if not paths and failure is None:
                    rejected[demand.id] = Rejection(demand.id)
                elif not paths:
                    exposed[demand.id, failure] = Exposure(demand.id, *failure.split(":"))
                for field in sorted(broken_constraints(instance, demand, paths)):
                    violations[demand.id] = Violation(demand.id, field, period, failure)
        for key, capacity in capacities(instance).items():
            failure = max(by_failure, key=lambda failure: by_failure[failure][key].total())
            own = by_failure[failure][key]
            load = Fraction(own.total())
            fits &= load <= capacity
            figures = rounded(load), rounded(load and load / capacity)
            largest = tuple(Share(name, rounded(share)) for name, share in own.most_common())
            entries.append(LinkLoad(*key, other_end[key], *figures, period, failure, largest=largest))
    return Plan(
        status="feasible" if fits and not rejected and not violations else "unknown",
        objective=Objective("min-utilization", max(entry.utilization for entry in entries)),
        igp=Igp("segments" if lists else "metrics" if metrics else None),
        routes=tuple(lists),
        metrics=metrics,
        survive=tuple(survive),
        down=tuple(down),
        loads=tuple(entries),
        rejected=tuple(rejected.values()),
        exposed=tuple(entry for entry in exposed.values() if entry.demand not in rejected),
        violations=tuple(violations.values()),
    )


def small_instance(seed, link_model=None, constrained=True):
    """Up to six nodes, with many ties. Some have parallel links, links with no capacity, periods and outages."""
    random = Random(seed)
    link_model = link_model or LINK_MODELS[seed % len(LINK_MODELS)]
    nodes = "ABCDEF"[: random.randint(3, 6)]
    periods = random.choice([(), (), ("day", "night"), ("day", "evening", "night")])
    ends = [(nodes[at - 1], nodes[at]) for at in range(random.random() < 0.2, len(nodes))]
    ends += [random.sample(nodes, 2) for _ in range(random.randint(1, 4) + 4 * (link_model == "directed"))]

    def sometimes(odds, value, otherwise=None):
        return value if random.random() < odds else otherwise

    links = [
        Link(
            f"L{at}",
            *pair,
            sometimes(0.05, 0, random.randint(4, 20)),
            cost=sometimes(0.2, 2),
            metric=sometimes(0.4, random.choice([1, 2, 2, 3, Decimal("0.5"), Decimal("1.5")])),
            reverse_metric=sometimes(0.15 * (link_model != "directed"), random.randint(1, 3)),
            delay=random.choice([None, 1, 2, Decimal("2.5")]),
            trust=sometimes(0.8, 1),
            groups=sometimes(0.8, ("core",), ("leased",)),
            srlgs=sometimes(0.4, (random.choice(["duct", "bridge"]),), ()),
            down=sometimes(0.15, tuple(random.sample(periods, len(periods) // 2)), ()),
        )
        for at, pair in enumerate(ends)
    ]
    demands = []
    for at in range(random.randint(2, 6)):
        source, target = sometimes(0.03, "AA", random.sample(nodes, 2))
        sizes = [random.choice([0, 1, 2, 3, 4, 5, 7, Decimal("2.5")]) for _ in periods or [None]]
        size = {"bandwidths": sizes} if periods and random.random() < 0.8 else {"bandwidth": sizes[0]}
        constraints = [
            {"max_hops": random.randint(2, 3)},
            {"max_delay": random.randint(2, 6)},
            {"avoid_links": [random.choice(links).id]},
            {"avoid_nodes": [random.choice([node for node in nodes if node not in (source, target)])]},
            {"min_trust": 1},
            *({field: [random.choice(links).groups[0]]} for field in ("groups", "avoid_groups")),
        ]
        demands.append(
            Demand(f"D{at}", source, target, **size, **sometimes(0.3 * constrained, random.choice(constraints), {}))
        )
    return Instance(Network([Node(name) for name in nodes], links, link_model), demands, periods=periods)


def some_lists(instance, seed, down=()):
    """Usable lists of up to three segments, of both kinds, for some demands: in one period or in all."""
    random = Random(seed)
    everything = igp_graph(instance)
    lists = []
    for demand in instance.demands:
        for period in random.choice([[None], instance.periods or [None]]):
            node, segments = demand.source, []
            for _ in range(random.randint(1, 2)):
                edges = list(everything.out_edges(node, keys=True))
                if edges and random.random() < 0.4:
                    _, node, link = random.choice(edges)
                    segments.append(Segment(link=link))
                else:
                    node = random.choice(instance.nodes).id
                    segments.append(Segment(node))
            if node != demand.target:
                segments.append(Segment(demand.target))
            periods = [period] if period else instance.periods or [None]
            graphs = [igp_graph(instance, period=own, down=down) for own in periods]
            if random.random() < 0.7 and all(steered_paths(graph, demand.source, segments) for graph in graphs):
                lists.append(Route(demand.id, (), segments=tuple(segments), period=period))
    return tuple(lists)
