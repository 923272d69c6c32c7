"""Periods, shared backups and restoration by brute force, with none of the planner's logic."""

import math
from collections import Counter
from fractions import Fraction
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

import networkx as nx

from planner import Demand
from tests.oracles import arc_graph, changed


class Way(NamedTuple):
    """A path or a tree, and what it takes of each capacity in each period."""

    links: tuple[str, ...]
    loads: dict


class Unit:
    """What needs one route: a demand, a part of one, or a hose."""

    def __init__(self, name, demand, parts=1, sites=None):
        self.name, self.demand, self.parts, self.sites = name, demand, parts, sites
        self.ends = {demand.source, demand.target, *demand.targets}
        self.back = (demand.reverse_bandwidth or 0) // parts

    def forth(self, period):
        return (self.demand.bandwidths[period] if self.demand.bandwidths else self.demand.bandwidth) // self.parts


class Oracle:
    """All plans of a case. A choice is a unit's route and its backup, or None for that."""

    def __init__(self, case):
        self.case, self.instance = case, case.instance
        self.links = {link.id: link for link in self.instance.links}
        self.graph = arc_graph(self.instance)
        self.periods = range(len(self.instance.periods) or 1)
        self.pools = sorted({key for *_, key in self.graph.edges(keys=True)})
        self.share = Fraction(case.max_utilization or 1)
        self.capacity = [self.links[name].capacity * self.share * (name not in case.down) for name, _ in self.pools]
        self.failures = {("node", node.id): set() for node in self.instance.nodes}
        for link in self.instance.links:
            groups = [("srlg", group) for group in link.srlgs]
            for failure in [("link", link.id), ("node", link.source), ("node", link.target), *groups]:
                self.failures.setdefault(failure, set()).add(link.id)
        self.survived = [failure for failure in self.failures if failure[0] in case.survive]
        self.units = list(self._units())
        self.ways = {unit: self._ways(unit) for unit in self.units}
        self._admissible = {unit: [way for way in self.ways[unit] if self._admits(unit, way)] for unit in self.units}
        self._frontiers = {}

    def _units(self):
        for demand in self.instance.demands:
            protection = demand.protection or self.case.protect
            demand = changed(
                demand, protection=protection, shared=bool(protection) and (demand.shared or self.case.shared)
            )
            parts = demand.parts or 1
            for number in range(1, parts + 1):
                yield Unit(f"{demand.id} (part {number})" if parts > 1 else demand.id, demand, parts)
        for vpn in self.instance.vpns:
            sites = {site.node: site.bandwidth for site in vpn.sites}
            source, target, *others = sites
            demand = Demand(vpn.id, source, target, sum(sites.values()), targets=others, max_hops=vpn.max_hops)
            yield Unit(vpn.id, demand, sites=sites)

    # One unit alone

    def _ways(self, unit):
        """Every simple path, or every tree without a spare branch, whatever the constraints."""
        source = unit.demand.source
        paths = [nx.all_simple_edge_paths(self.graph, source, end) for end in sorted(unit.ends - {source})]
        ways = {}
        for own in product(*paths):
            arcs = list(dict.fromkeys(arc for path in own for arc in path))
            if len({end for _, end, _ in arcs}) == len(arcs):
                ways[frozenset(arcs)] = Way(tuple(key[0] for *_, key in arcs), self._loads(unit, arcs))
        return list(ways.values())

    def _loads(self, unit, arcs):
        loads = Counter()
        tree = nx.DiGraph([arc[:2] for arc in arcs])
        for (_, end, pool), period in product(arcs, self.periods):
            opposite = (pool[0], not pool[1]) if self.instance.link_model == "duplex" else pool
            if unit.sites:
                beyond = sum(unit.sites.get(node, 0) for node in nx.descendants(tree, end) | {end})
                for own in {pool, opposite}:
                    loads[own, period] = min(beyond, sum(unit.sites.values()) - beyond)
            else:
                loads[pool, period] += unit.forth(period)
                loads[opposite, period] += unit.back
        return +loads

    def _admits(self, unit, way):
        """Whether a way keeps all of a unit's own constraints but `via`."""
        demand = unit.demand
        busy = {name for period, name in enumerate(self.instance.periods) if unit.forth(period) or unit.back}
        for link in map(self.links.get, way.links):
            is_out = link.id in self.case.down or link.max_connections == 0 or busy & set(link.down)
            is_avoided = link.id in demand.avoid_links or {link.source, link.target} & set(demand.avoid_nodes)
            if is_out or is_avoided or (link.trust or 0) < (demand.min_trust or 0):
                return False
        tree = self._tree(way)
        for pair in combinations(unit.ends, 2):
            if unit.sites or demand.source in pair:
                if nx.shortest_path_length(tree, *pair) > (demand.max_hops or math.inf):
                    return False
                if nx.shortest_path_length(tree, *pair, "delay") > (demand.max_delay or math.inf):
                    return False
        return not demand.paths or way.links in demand.paths

    def _tree(self, way):
        return nx.Graph(
            (link.source, link.target, {"delay": link.delay or 0}) for link in map(self.links.get, way.links)
        )

    def _routes(self, unit):
        demand = unit.demand
        for way in self._admissible[unit]:
            nodes = nx.shortest_path(self._tree(way), demand.source, demand.target)
            if tuple(node for node in nodes if node in demand.via) == demand.via:
                yield way

    def _risks(self, ways, by, spared):
        """The failures that some ways must not have in common with others from which they are disjoint `by` a kind."""
        links = {name for way in ways if way for name in way.links}
        cutting = {failure for failure, down in self.failures.items() if failure[0] in ("link", by) and down & links}
        return cutting - {("node", node) for node in spared}

    @cache  # noqa: B019
    def choices(self, unit):
        by = unit.demand.protection
        if not by:
            return [(route, None) for route in self._routes(unit)]
        pairs = product(self._routes(unit), self._admissible[unit])
        return [(a, b) for a, b in pairs if not self._risks([a], by, unit.ends) & self._risks([b], by, unit.ends)]

    @cache  # noqa: B019
    def detours(self, unit, failure):
        """The admissible new routes of a unit in a failure. With none, it is exposed."""
        ways = self._admissible[unit] if unit.demand.protection else self._routes(unit)
        return [way for way in ways if not self.cuts(failure, way)]

    def cuts(self, failure, way):
        return not self.failures[failure].isdisjoint(way.links)

    def is_restored(self, unit):
        return (unit.demand.priority or 0) >= (self.case.restore_priority or 0)

    def next_ways(self, unit, choice, failure):
        """What a cut unit may do in a survived failure. None is to go without a route."""
        backup = choice[1]
        if backup and not self.cuts(failure, backup):
            return [backup]
        if unit.demand.pinned or not self.is_restored(unit):
            return [None]
        return self.detours(unit, failure) or [None]

    # Several units together

    def are_compatible(self, chosen):
        """Whether some choices keep their diversity, and the limits on connections with nothing down."""
        for one, other in product(chosen, repeat=2):
            if other.demand.id in one.demand.disjoint_from:
                by, spared = one.demand.disjoint_by, one.ends & other.ends
                if self._risks(chosen[one], by, spared) & self._risks(chosen[other], by, spared):
                    return False
        return self._has_connections([way for choice in chosen.values() for way in choice])

    def _has_connections(self, ways):
        counts = Counter(name for way in ways if way for name in way.links)
        limits = ((count, self.links[name].max_connections) for name, count in counts.items())
        return all(limit is None or count <= limit for count, limit in limits)

    def _peaks(self, ways):
        total = Counter()
        for way in filter(None, ways):
            total.update(way.loads)
        return tuple(max(total[pool, period] for period in self.periods) for pool in self.pools)

    def _at_all_times(self, chosen):
        return [way for unit, choice in chosen.items() for way in (choice[:1] if unit.demand.shared else choice)]

    def before_restoration(self, chosen):
        """The held loads with nothing down and under shared protection."""
        base = self._at_all_times(chosen)
        held = self._peaks(base)
        for failure in self.failures:
            called_on = [
                backup
                for unit, (route, backup) in chosen.items()
                if unit.demand.shared and failure in self._risks([route], unit.demand.protection, unit.ends)
            ]
            held = highest(held, self._peaks(base + called_on)) if called_on else held
        return held

    def restored(self, chosen, failure, new_ways):
        """The loads in a survived failure, or None if a link has too many connections."""
        uncut = {unit: choice for unit, choice in chosen.items() if not self.cuts(failure, choice[0])}
        if not self._has_connections([*new_ways, *(way for choice in uncut.values() for way in choice)]):
            return None
        return self._peaks([*new_ways, *self._at_all_times(uncut)])

    def held_loads(self, units):
        """Yield held loads of plans that place just these units: at least one as low as that of any such plan."""
        for choices in product(*map(self.choices, units)):
            chosen = dict(zip(units, choices, strict=True))
            if not self.are_compatible(chosen):
                continue
            held = [self.before_restoration(chosen)]
            for failure in self.survived:
                cut = [unit for unit in units if self.cuts(failure, chosen[unit][0])]
                options = product(*(self.next_ways(unit, chosen[unit], failure) for unit in cut))
                loads = [self.restored(chosen, failure, new_ways) for new_ways in options] if cut else held
                held = lowest(highest(one, other) for one in held for other in loads if other is not None)
            yield from held

    def frontier(self, units):
        if tuple(units) not in self._frontiers:
            self._frontiers[tuple(units)] = lowest(self.held_loads(units))
        return self._frontiers[tuple(units)]

    # The questions

    def is_within(self, held):
        return all(load <= capacity for load, capacity in zip(held, self.capacity, strict=True))

    def fits(self, units=None):
        return any(map(self.is_within, self.frontier(self.units if units is None else units)))

    def optimum(self, objective):
        """The best value, or None if no plan has one. For max-admitted, one for each priority, the highest first."""
        if objective == "max-admitted":
            return self._most_admitted()
        units = self.units
        if objective in ("min-overload", "min-utilization"):
            alone = {unit: [self.value(objective, held) for held in self.frontier([unit])] for unit in units}
            stuck = {unit.demand.id for unit in units if min(alone[unit], default=math.inf) == math.inf}
            units = [unit for unit in units if unit.demand.id not in stuck]
        best = min((self.value(objective, held) for held in self.frontier(units)), default=math.inf)
        return None if best == math.inf else best

    def value(self, objective, held):
        """What some held loads are worth, or infinity if the objective does not allow them."""
        rows = list(zip(self.pools, held, self.capacity, strict=True))
        if objective == "min-overload":
            return sum(max(0, load - capacity) for _, load, capacity in rows)
        if objective == "min-utilization":
            shares = (load / capacity * self.share if capacity else math.inf for _, load, capacity in rows if load)
            return max(shares, default=0)
        if objective == "min-cost":
            costs = {name: 1 if link.cost is None else link.cost for name, link in self.links.items()}
            return sum(load * costs[name] for (name, _), load, _ in rows) if self.is_within(held) else math.inf
        loads = {name: [load for pool, load, _ in rows if pool[0] == name] for name in self.links}
        routing = sum(sum(loads[name]) * (link.routing_cost or 0) for name, link in self.links.items())
        return routing + sum(_price(link, max(loads[name]) / self.share) for name, link in self.links.items())

    def _most_admitted(self):
        owners = {unit.demand.id: unit.demand for unit in self.units}
        priorities = sorted({demand.priority or 0 for demand in owners.values()}, reverse=True)
        subsets = [subset for size in range(len(owners) + 1) for subset in combinations(owners.values(), size)]

        def admitted(subset):
            return tuple(sum(own.bandwidth for own in subset if (own.priority or 0) == tier) for tier in priorities)

        subsets.sort(key=admitted, reverse=True)
        return next(admitted(own) for own in subsets if self.fits([unit for unit in self.units if unit.demand in own]))

    def held_by(self, plan):
        """The held loads of a plan that places everything, or None if it breaks a rule other than the capacities."""
        chosen = {}
        for unit, route in zip(self.units, plan.routes, strict=True):
            links = (route.links, route.backup and route.backup.links)
            chosen[unit] = next(
                (own for own in self.choices(unit) if (own[0].links, own[1] and own[1].links) == links), None
            )
        if None in chosen.values() or not self.are_compatible(chosen):
            return None
        listed = {
            ((entry.kind, entry.element), own.demand): own.links for entry in plan.recovery for own in entry.routes
        }
        exposed = {((entry.kind, entry.element), entry.demand) for entry in plan.exposed}
        held = self.before_restoration(chosen)
        for failure in self.survived:
            new_ways = []
            for unit, choice in chosen.items():
                links, is_exposed = listed.pop((failure, unit.name), None), (failure, unit.name) in exposed
                exposed.discard((failure, unit.name))
                options = self._may_list(unit, choice, failure)
                if (links, is_exposed) not in options:
                    return None
                new_ways.append(options[links, is_exposed])
            loads = self.restored(chosen, failure, new_ways)
            if loads is None:
                return None
            held = highest(held, loads)
        return None if listed or exposed else held

    def _may_list(self, unit, choice, failure):
        """By a new route's links and whether the unit is called exposed: the way that it then takes."""
        if not self.cuts(failure, choice[0]):
            return {(None, False): None}
        ways = self.next_ways(unit, choice, failure)
        if ways != [None]:
            return {(way.links, False): way for way in ways}
        detours = [] if unit.demand.pinned else self.detours(unit, failure)
        options = {(way.links, False): way for way in detours} or {(None, True): None}
        return options if self.is_restored(unit) else options | {(None, False): None}


def highest(one, other):
    return tuple(map(max, one, other))


def lowest(loads):
    """Those of some loads that no others are below on every link."""
    kept = []
    for one in sorted(set(loads), key=sum):
        if not any(highest(one, other) == one for other in kept):
            kept.append(one)
    return kept


def _price(link, need):
    """The cost of making a link hold so much. It has at most one size of module."""
    missing = need - link.capacity
    if missing <= 0:
        return 0
    setup = 0 if link.capacity else link.setup_cost or 0
    if not link.modules:
        return setup + missing * link.expansion_cost
    (module,) = link.modules
    count = math.ceil(missing / module.capacity)
    return setup + count * module.cost if link.max_modules is None or count <= link.max_modules else math.inf
