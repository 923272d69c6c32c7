"""Why each demand is rejected: capacity, a constraint of its own, a limit that it shares, or its service."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from planner.algorithms.greedy import GreedyTerms
from planner.diagnosis.easing import routes_if_eased
from planner.diagnosis.splitting import fewest_parts
from planner.engine.problem import Problem
from planner.graph.arrays import Arrays, each_group
from planner.graph.paths import new_scratch, widest_from
from planner.graph.routes import Routes, is_left_out
from planner.problem.constraints import OWN_CONSTRAINTS, own_constraints_of
from planner.problem.cut_sets import crossing
from planner.problem.errors import quoted
from planner.problem.loads import Usage, usage
from planner.problem.numbers import plain
from planner.problem.plan import Cut, Packing, Proof, Rejection, Route, Search
from planner.problem.records import Demand
from planner.problem.services import WITH_ITS_SERVICE
from planner.problem.unfolding import OF_PARTS, is_part
from planner.problem.vpns import Hose
from planner.runtime.clock import Clock
from planner.runtime.compiled import Ints

PINNED = "it is pinned to a route that has no room"

_MOST_TO_SPLIT = 10  # demands
_UNTRIED = "the search was stopped before it could place this demand"
_NO_CONNECTIONS = "every route takes a link that allows no connection"
_TOO_FINE = "fits only to more digits than the search can hold"


def explain_rejections(
    problem: Problem, routes: Routes, named: Sequence[Route], proof: Proof | None, clock: Clock
) -> tuple[Rejection, ...]:
    """Return a reason for each demand that `routes` leave out. `named` are the same routes in the instance's names."""
    rejected = np.flatnonzero(is_left_out(routes))
    if not len(rejected):
        return ()
    residual = routes.residual[: problem.arc_count].clip(0)
    reasons = _reasons_of_capacity(problem, rejected, residual, named, proof, clock)
    too_large = list(reasons)
    if problem.constraints is not None:
        # A constraint that strands a demand matters more than the capacity that others have taken.
        reasons = _with_stranding_constraints(problem, np.intersect1d(rejected, problem.stranded), reasons, clock)
        unexplained = [position for position in rejected.tolist() if position not in reasons]
        reasons |= _reasons_beside_others(problem, unexplained, routes, clock)
    parts = _parts_that_would_fit(problem, too_large, residual, proof, clock)
    for position, count in parts.items():
        reasons[position] += f"; it would fit as {count} parts"
    reasons |= reasons_of_services(problem, rejected, reasons)
    otherwise = _TOO_FINE if problem.rounded and not clock.stopped() else _UNTRIED
    demands = problem.instance.demands
    return tuple(Rejection(demands[at].id, reasons.get(at, otherwise), parts.get(at)) for at in rejected.tolist())


def reasons_of_stranded(problem: Problem, stranded: Ints, clock: Clock) -> dict[int, str]:
    """Return a reason for each of some demands that have no route even in the empty network."""
    reasons = _reasons_of_capacity(problem, stranded, problem.graph.capacity, (), None, clock)
    return reasons if problem.constraints is None else _with_stranding_constraints(problem, stranded, reasons, clock)


def _with_stranding_constraints(
    problem: Problem, stranded: Ints, reasons: dict[int, str], clock: Clock
) -> dict[int, str]:
    positions = stranded.tolist()
    reasons = reasons | blocking_constraints(problem, positions, problem.graph.capacity, clock, is_empty=True)
    return reasons if clock.stopped() else dict.fromkeys(positions, _NO_CONNECTIONS) | reasons


def _parts_that_would_fit(
    problem: Problem, positions: list[int], residual: Ints, proof: Proof | None, clock: Clock
) -> dict[int, int]:
    """Return in how many parts the first few of some demands would fit, where their size may be the obstacle.

    One that is too large for any path is tried in the empty network, and any other in the `residual` capacity.
    """
    demands = problem.instance.demands
    stranded = set(problem.stranded.tolist())
    may_all_fit_split = isinstance(proof, Packing | Search)
    tried = [at for at in positions if (at in stranded or may_all_fit_split) and not demands[at].targets]
    parts = {}
    for position in [at for at in tried if not is_part(demands[at])][:_MOST_TO_SPLIT]:
        count = fewest_parts(problem, position, problem.graph.capacity if position in stranded else residual, clock)
        if count is not None:
            parts[position] = count
    return parts


def reasons_of_services(problem: Problem, rejected: Ints, reasons: Mapping[int, str]) -> dict[int, str]:
    """Return a reason for each demand that has none of its own, and is rejected with others of its service."""
    if not problem.services.exist:
        return {}
    demands = problem.instance.demands
    found: dict[int, str] = {}
    for _, group in each_group(problem.services.leader[rejected], problem.demand_count):
        members = rejected[group].tolist()
        service = demands[members[0]].service or ""
        culprit = next((demands[position].id for position in members if position in reasons), None)
        if service.endswith(OF_PARTS):
            reason = "no routes were found for all of its parts at once"
        elif culprit is None:
            reason = f"{WITH_ITS_SERVICE} {quoted(service)}: no routes were found for all of that at once"
        else:
            reason = f"{WITH_ITS_SERVICE} {quoted(service)}, of which {quoted(culprit)} cannot be placed"
        if len(members) > 1:
            found |= {position: reason for position in members if position not in reasons}
    return found


def _reasons_of_capacity(
    arrays: Arrays, rejected: Ints, residual: Ints, named: Sequence[Route], proof: Proof | None, clock: Clock
) -> dict[int, str]:
    """Return a reason for each rejected demand that no path has the capacity for, whatever its constraints."""
    instance = arrays.instance
    if arrays.uneven is not None:
        rejected = rejected[~arrays.uneven.is_hose[rejected]]
    loads = usage(instance, named)
    in_cut = {demand.id for demand in crossing(instance, set(proof.nodes))} if isinstance(proof, Cut) else set()
    reasons = {}
    for source, group in each_group(arrays.demands.source[rejected], arrays.node_count):
        if clock.stopped():
            break
        when_empty = narrowest_arcs(arrays, arrays.graph.capacity, source)
        when_loaded = narrowest_arcs(arrays, residual, source)
        members = rejected[group]
        for position, target in zip(members.tolist(), arrays.demands.target[members].tolist(), strict=True):
            demand = instance.demands[position]
            if target in when_empty:
                shortage = _shortage(demand, loads[when_empty[target]], loads[when_loaded[target]], demand.id in in_cut)
                if shortage:
                    reasons[position] = shortage
            elif target != source:
                reasons[position] = f"no path leads from {quoted(demand.source)} to {quoted(demand.target)}"
    return reasons


def narrowest_arcs(arrays: Arrays, widths: Ints, source: int) -> dict[int, int]:
    """Return, for each node that `source` reaches, the narrowest arc on the widest path to it."""
    graph = arrays.graph
    scratch = new_scratch(graph)
    nodes = scratch.order[1 : widest_from(graph.out, widths, source, scratch)]
    arcs = scratch.via[nodes]
    parents = graph.tail[arcs] + graph.head[arcs] - nodes
    narrows = scratch.label[nodes] < scratch.label[parents]
    narrowest: dict[int, int] = {}
    for node, arc, parent, is_narrower in zip(
        nodes.tolist(), arcs.tolist(), parents.tolist(), narrows.tolist(), strict=True
    ):
        narrowest[node] = arc if is_narrower else narrowest[parent]
    return narrowest


def _shortage(demand: Demand, when_empty: Usage, when_loaded: Usage, is_in_cut: bool) -> str | None:
    """Return what the narrowest link of the widest path lacks, in the empty or the loaded network, if anything."""
    bandwidth = demand.bandwidth or 0
    needs = f"needs {plain(bandwidth)}, but"
    if when_empty.capacity < bandwidth:
        return f"{needs} the widest path holds only {plain(when_empty.capacity)}, at link {quoted(when_empty.link.id)}"
    if when_loaded.residual >= bandwidth:
        return None
    cause = "crosses the overloaded cut: " if is_in_cut else ""
    free = plain(when_loaded.residual)
    return f"{cause}{needs} the widest path has only {free} free, at link {quoted(when_loaded.link.id)}"


def _reasons_beside_others(problem: Problem, positions: list[int], routes: Routes, clock: Clock) -> dict[int, str]:
    """Return reasons for demands that some path has the capacity for, in what the other routes leave."""
    is_pinned = problem.is_pinned
    reasons = {position: PINNED for position in positions if is_pinned[position]}
    positions = [position for position in positions if position not in reasons]
    residual = routes.residual[: problem.arc_count].clip(0)
    with_a_route = routes_if_eased(problem, positions, (), GreedyTerms(widest=residual), clock)
    for position, ways in with_a_route.items():
        arcs = sum(ways, ())
        for resource in problem.resources_of(position, arcs)[len(arcs) :]:
            if routes.residual[resource] < problem.count_weight:
                reasons.setdefault(position, f"its route would break {problem.name_of_counted(resource)}")
    blocked = [position for position in positions if position not in with_a_route]
    return reasons | blocking_constraints(problem, blocked, residual, clock, is_empty=False)


def blocking_constraints(
    problem: Problem, positions: list[int], widest: Ints, clock: Clock, *, is_empty: bool
) -> dict[int, str]:
    """Return reasons for demands with no route: the constraints without any one of which they have one, or else all.

    An arc takes no demand above its `widest`, which is its capacity if the network `is_empty`.
    """
    where = "even in the empty network" if is_empty else "in the room that is left"
    terms = GreedyTerms(widest=widest)
    constraints = {position: own_constraints_of(problem.instance.demands[position]) for position in positions}
    constrained = [position for position in positions if constraints[position]]
    blocked = list(routes_if_eased(problem, constrained, OWN_CONSTRAINTS, terms, clock))
    each_frees: dict[int, list[str]] = defaultdict(list)
    for name in OWN_CONSTRAINTS:
        with_it = [position for position in blocked if name in constraints[position]]
        for position in routes_if_eased(problem, with_it, [name], terms, clock):
            each_frees[position].append(name)
    if clock.stopped():
        return {}
    reasons = {}
    for position in np.array(positions, np.int64)[problem.is_uneven[positions]].tolist():
        is_hose = isinstance(problem.instance.demands[position], Hose)
        lack = "no tree was found that holds its sites" if is_hose else "no route holds it both ways"
        reasons[position] = f"{lack}, {where}"
    for position in blocked:
        names = " or its ".join(each_frees[position]) or " and its ".join(constraints[position])
        reasons[position] = f"no route keeps its {names}, {where}"
    return reasons
