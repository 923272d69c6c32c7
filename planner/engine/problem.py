"""An instance as the engine sees it: resources with capacities, and demands with rules for their routes."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from planner.engine.exact_network import ExactNetwork
from planner.engine.resources import NO_RESOURCE, CountedResources, links_that_count, to_counted_resources
from planner.engine.route_rules import (
    HOSE,
    PAIR,
    PATH,
    PLAIN,
    Delays,
    RouteRules,
    end_to_end,
    links_closed_to_all,
    to_route_rules,
    with_listed_routes,
)
from planner.engine.services import Services, to_services
from planner.graph.arrays import Arrays, Demands, Takings
from planner.graph.risks import Risks, to_risks
from planner.graph.routes import Routes, is_left_out, no_routes, rerouted, routes_as_tuples, uses_of
from planner.problem.constraints import constrained_positions, eased
from planner.problem.instance import Instance
from planner.problem.records import Demand
from planner.runtime.compiled import Ints, Marks, ints

AMPLE = 2**54  # a capacity that holds every route at once
SENIORITIES = 3


@dataclass(frozen=True)
class Constraints:
    """Everything but the arcs' capacities that routes must keep to."""

    rules: RouteRules
    delays: Delays
    risks: Risks
    counted: CountedResources
    has_own: Marks  # by demand: whether it has constraints on its route alone


@dataclass(frozen=True)
class Problem(Arrays):
    """Arrays with their `constraints`, which are None if bandwidth is all that matters.

    `stranded` are the demands that are known to have no route even alone. In a replanning, `old_routes`
    are those that can be kept, and a demand pays `move_penalty` hops in a search for leaving its own.
    """

    constraints: Constraints | None = None
    stranded: Ints = field(default_factory=lambda: ints(0))
    old_routes: Routes | None = None
    move_penalty: float = 0.0
    may_lack_stranded: bool = False  # whether some survey has left a demand undecided

    @property
    def capacity(self) -> Ints:
        """The capacity of each resource: the arcs, and then the counted ones."""
        if not self.has_counted_resources:
            return self.graph.capacity
        return np.append(self.graph.capacity, self._counted.capacity)

    @property
    def has_counted_resources(self) -> bool:
        return self.constraints is not None and len(self.constraints.counted.capacity) > 0

    @property
    def has_own_constraints(self) -> bool:
        """Whether some demand has constraints on its route alone."""
        return self.constraints is not None and bool(self.constraints.has_own.any())

    @property
    def count_weight(self) -> int:
        return 1 if self.constraints is None else self._counted.weight

    @cached_property
    def longest_route(self) -> int:
        if self.constraints is None:
            return self.node_count
        arcs_and_connections = 4 * self.node_count  # of a path and its backup
        most_pairs = int(np.diff(self._counted.tables.first_pair).max(initial=0))
        return arcs_and_connections + most_pairs * len(self.constraints.risks.first_arc)

    @cached_property
    def network(self) -> ExactNetwork:
        """The network for searches in plain Python."""
        return ExactNetwork(self)

    @cached_property
    def path_counts(self) -> Ints:
        """How many paths each demand needs from its source to its first target: two if it has a backup."""
        if self.constraints is None:
            return ints(self.demand_count, 1)
        return np.array([2 if demand.protection else 1 for demand in self.instance.demands], np.int64)

    @property
    def is_pinned(self) -> Marks:
        """Whether each demand must keep its old route."""
        if self.constraints is None:
            return np.zeros(self.demand_count, bool)
        marks: Marks = self.constraints.rules.rule["is_pinned"] > 0
        return marks

    @property
    def is_hard_to_route(self) -> Marks:
        """Whether each demand's generator is a heuristic, which under some prices may miss all its routes."""
        if self.constraints is None:
            return np.zeros(self.demand_count, bool)
        rule = self.constraints.rules.rule
        marks: Marks = np.isin(rule["kind"], (PAIR, HOSE)) | (rule["end_node"] > rule["first_node"])
        return marks

    @property
    def seniority(self) -> Ints:
        """Each demand's claim to stay where not all can: 2 if it is pinned, 1 if it has an old route, and else 0."""
        if self.old_routes is None:
            return ints(self.demand_count)
        return (self.old_routes.size >= 0).astype(np.int64) + self.is_pinned

    @property
    def ranks(self) -> Ints:
        """Each demand's claim to a place in a partial plan: by its seniority, and then by its priority."""
        if self.old_routes is None:
            return self.services.highest(self.tiers)
        return self.services.highest(self.seniority * (int(self.tiers.max(initial=0)) + 1) + self.tiers)

    @cached_property
    def services(self) -> Services:
        """Which demands are admitted together."""
        return to_services(self.instance.demands)

    @property
    def excluded(self) -> Ints:
        """The demands that are in no plan: the `stranded`, and the others of their services."""
        return self.services.completed(self.stranded)

    @property
    def is_uneven(self) -> Marks:
        """Whether each demand is a hose, or goes both ways on duplex links."""
        return np.zeros(self.demand_count, bool) if self.uneven is None else self.uneven.is_uneven

    def wide_arcs(self, demand: int, widest: Ints) -> Marks:
        """Return whether each arc could be in a demand's route, if it takes no more than its `widest`."""
        least = int(self.least_bandwidth[demand])
        if self.uneven is None:
            return widest >= least
        own = self.uneven.of(np.array([demand]))
        back = own.back[0]
        if len(own.site_node):
            least = back = own.site_bandwidth.min()
        is_wide: Marks = (widest >= least) & (widest[np.arange(len(widest)) ^ own.opposite] >= back)
        return is_wide

    def takings_of(self, demand: int, resources: Sequence[int]) -> Takings:
        """Return all that one demand takes with a route."""
        return self.takings(np.array([demand]), np.array([len(resources)]), np.array(resources, np.int64))

    def fits(self, demand: int, resources: Sequence[int], widest: Ints) -> bool:
        """Return whether a demand's route takes no more of any resource than its `widest`."""
        taken = self.takings_of(demand, resources)
        return bool((taken.amount <= widest[taken.resource]).all())

    def is_moved(self, routes: Routes) -> Marks:
        """Return, for each demand, whether it has an old route and does not take it in `routes`."""
        old = self.old_routes
        if old is None:
            return np.zeros(self.demand_count, bool)
        moved: Marks = ~is_left_out(old) & (routes.size != old.size)
        as_long = np.flatnonzero(routes.size == old.size)
        now, owner = uses_of(routes, as_long)
        before, _ = uses_of(old, as_long)
        # The counted resources follow from the arcs, but come in any order.
        differs = (now != before) & (np.minimum(now, before) < self.arc_count)
        moved[as_long[owner[differs]]] = True
        return moved

    def resources_of(self, demand: int, arcs: Sequence[int]) -> Sequence[int]:
        """Return a route's arcs, followed by the counted resources that the demand takes with them."""
        if not self.has_counted_resources:
            return arcs
        connections = self._counted.tables.connection[list(arcs)].tolist()
        resources = [*arcs, *(resource for resource in connections if resource != NO_RESOURCE)]
        for first_token, level in self._counted.memberships(demand):
            resources += [first_token + risk for risk in sorted(self.network.risks_of(arcs, level))]
        return resources

    def name_of_counted(self, resource: int) -> str:
        """Return in words the constraint that a counted resource stands for."""
        return self._counted.name_of(self, resource)

    def listed_routes_of(self, demand: int) -> list[tuple[int, ...]]:
        """Return the arcs of each route that a demand's generator tries beside its own search."""
        assert self.constraints is not None
        listed = self.constraints.rules.listed
        own = slice(listed.first[demand], listed.first[demand + 1])
        places = zip(listed.start[own].tolist(), listed.size[own].tolist(), strict=True)
        return [tuple(listed.arcs[start : start + size].tolist()) for start, size in places]

    def arcs_taken(self, routes: Routes, demands: Ints) -> list[tuple[int, ...] | None]:
        """Return the arcs of each of `demands`, or None where it is left out."""
        found = routes_as_tuples(routes, demands)
        if not self.has_counted_resources:
            return found
        return [route and tuple(resource for resource in route if resource < self.arc_count) for route in found]

    def routed(self, arcs_by_demand: Mapping[int, Sequence[int] | None], others: Routes | None = None) -> Routes:
        """Return routes in which these demands take these arcs, or are left out for None. The rest keep `others`."""
        routes = [None if arcs is None else self.resources_of(demand, arcs) for demand, arcs in arcs_by_demand.items()]
        return rerouted(self, others or no_routes(self), np.array(list(arcs_by_demand), np.int64), routes)

    def with_ample_capacity(self) -> Self:
        """Return the same problem with so much of every resource that no demand is in another's way."""
        problem = self._with(graph=self.graph._replace(capacity=ints(self.arc_count, AMPLE)))
        if self.constraints is None:
            return problem
        counted = replace(self._counted, capacity=ints(len(self._counted.capacity), AMPLE))
        return problem._with(constraints=replace(self.constraints, counted=counted))

    def with_move_penalty(self, hops: float) -> Self:
        """Return the same problem with another `move_penalty`."""
        return self._with(move_penalty=hops)

    def with_stranded(self, demands: Ints, *, in_doubt: bool = False) -> Self:
        """Return the same problem, in which these demands are known to have no route. Others may be `in_doubt`."""
        return self._with(stranded=demands, may_lack_stranded=self.may_lack_stranded or in_doubt)

    def with_routes_to_try(self, arcs_by_demand: Mapping[int, Sequence[int]], *, is_old: bool = False) -> Self:
        """Return the same problem, in which the generators of these demands also try these routes."""
        owners = np.array(list(arcs_by_demand), np.int64)
        return self.with_listed_routes(owners, *end_to_end(list(arcs_by_demand.values())), is_old=is_old)

    def with_routes_listed(self, routes: Sequence[tuple[int, Sequence[int]]]) -> Self:
        """Return `with_routes_to_try`, given each route after its demand. The result has `constraints`."""
        owners = np.array([demand for demand, _ in routes], np.int64)
        return self.with_listed_routes(owners, *end_to_end([arcs for _, arcs in routes]))

    def with_listed_routes(self, owners: Ints, sizes: Ints, arcs: Ints, *, is_old: bool = False) -> Self:
        """Return `with_routes_to_try`, given each route's demand and size, and their arcs end to end."""
        constraints = self.constraints or _constraints_of(self, [])
        listed = with_listed_routes(constraints.rules.listed, owners, sizes, arcs, is_old=is_old)
        rule = constraints.rules.rule.copy()
        rule["kind"][owners] = np.maximum(rule["kind"][owners], PATH)
        return self._with_rules(constraints, constraints.rules._replace(rule=rule, listed=listed))

    def with_old_routes(self, arcs_by_demand: Mapping[int, Sequence[int]], pinned: Collection[int]) -> Self:
        """Return the problem of a replanning. The `pinned` demands get no route but their old one."""
        problem = self.with_routes_to_try(arcs_by_demand, is_old=True)._with_pins(pinned)
        return problem._with(old_routes=problem.routed(arcs_by_demand))

    def without_pins(self) -> Self:
        """Return the same problem with every demand free to move, as a certificate must take it."""
        return self._with_pins(()) if self.is_pinned.any() else self

    def by_bandwidth_alone(self) -> Arrays:
        """Return arrays with no constraints, in which a backup or a way back is one more demand, and a hose is nothing.

        What fits here fits there.
        """
        if self.constraints is None:
            return self
        demands, counts = self.demands, self.path_counts
        if self.uneven is not None:
            forth = demands._replace(bandwidth=np.where(self.uneven.is_hose, 0, self.uneven.forth))
            back = Demands(demands.target, demands.source, self.uneven.back)
            demands = Demands(*map(np.append, forth, back))
            counts = np.append(counts, counts * (self.uneven.back > 0))
        demands = Demands(*(column.repeat(counts) for column in demands))
        return Arrays(self.instance, self.graph, demands, self.shift, self.rounded)

    @property
    def _counted(self) -> CountedResources:
        assert self.constraints is not None
        return self.constraints.counted

    def _with_pins(self, pinned: Collection[int]) -> Self:
        assert self.constraints is not None
        rule = self.constraints.rules.rule.copy()
        rule["is_pinned"] = 0
        rule["is_pinned"][list(pinned)] = 1
        return self._with_rules(self.constraints, self.constraints.rules._replace(rule=rule))

    def _with_rules(self, constraints: Constraints, rules: RouteRules) -> Self:
        problem = self._with(constraints=replace(constraints, rules=rules))
        if self.constraints is None:
            problem.__dict__.pop("longest_route", None)
        return problem

    def _with(self, **fields: object) -> Self:
        """Return a copy with other fields. Unlike `replace`, it keeps what has been cached."""
        other = copy.copy(self)
        other.__dict__.update(fields)
        return other


def to_problem(arrays: Arrays) -> Problem:
    """Return the problem of an instance's arrays, with its constraints compiled."""
    problem = unconstrained(arrays)
    constrained: Sequence[int] = constrained_positions(arrays.instance)
    if links_closed_to_all(arrays):
        constrained = range(arrays.demand_count)
    if not constrained and not links_that_count(arrays):
        return problem
    constraints = _constraints_of(arrays, constrained)
    if (constraints.rules.rule["kind"] == PLAIN).all():
        return problem
    return replace(problem, constraints=constraints, uneven=arrays.uneven)


def subproblem(problem: Problem, positions: Ints, demands: Sequence[Demand]) -> Problem:
    """Return the problem of routing some demands, each by itself, as `demands` restate those at `positions`."""
    alone = [eased(demand, ["disjoint_from"]) if demand.disjoint_from else demand for demand in demands]
    instance = Instance(problem.instance.network, alone)
    columns = Demands(*(column[positions] for column in problem.demands))
    uneven = None if problem.uneven is None else problem.uneven.of(positions)
    return to_problem(Arrays(instance, problem.graph, columns, problem.shift, problem.rounded, uneven=uneven))


def unconstrained(arrays: Arrays) -> Problem:
    """Return the problem of fitting the arrays' demands by bandwidth alone."""
    return Problem(arrays.instance, arrays.graph, arrays.demands, arrays.shift, arrays.rounded)


def _constraints_of(arrays: Arrays, constrained: Sequence[int]) -> Constraints:
    demands = arrays.instance.demands
    rules, delays = to_route_rules(arrays, constrained, cache(lambda: ExactNetwork(arrays)))
    risks = to_risks(arrays)
    counted = to_counted_resources(arrays, risks, [at for at in constrained if demands[at].disjoint_from])
    kind = rules.rule["kind"]
    has_own = kind != PLAIN
    # A* knows nothing of counted resources, so label setting routes every demand that may take one.
    may_count = (np.diff(counted.tables.first_pair) > 0) | bool(counted.limited_links)
    kind[may_count & ~has_own] = PATH
    return Constraints(rules, delays, risks, counted, has_own)
