"""Are the measures in a plan's statistics those of its routes?"""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from planner.checking.claims import Claims, FalseClaim, Unconfirmed
from planner.checking.conditions import usable_share
from planner.checking.hoses import is_uneven
from planner.checking.network import Arc, arcs_in_service, arcs_of, distances
from planner.checking.routes import Load
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan
from planner.problem.records import Demand

_TOLERANCE = 1e-9  # the measures are floats
_MOST_ARC_VISITS = 20_000_000


def examine_measures(claims: Claims, instance: Instance, plan: Plan, loads: Sequence[Load]) -> None:
    """Examine the figures in `stats` that describe the network, and not the run."""
    # Tightness is a share of the true capacity, of which `instance` has only what the plan may use.
    capacity = Fraction(sum(arc.capacity for arc, _ in loads)) / Fraction(usable_share(plan))
    measures: dict[str, Callable[[], Fraction]] = {
        "tightness": lambda: _share(sum(load for _, load in loads), capacity),
        "min_required_tightness": lambda: _share(_least_load(instance), capacity),
        "bandwidth_connectivity": lambda: _bandwidth_connectivity(instance, loads),
    }
    for name, measure in measures.items():
        claimed = getattr(plan.stats, name)
        if claimed is not None:
            with claims.examining(f"The {name.replace('_', ' ')}", f"stats.{name}"):
                _require_close(claimed, float(measure()))
    if plan.stats.solutions is not None:
        with claims.examining("The number of solutions", "stats.solutions"):
            _require_solutions(plan, plan.stats.solutions)


def _require_close(claimed: float, actual: float) -> None:
    if not math.isclose(claimed, actual, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE):
        raise FalseClaim(f"it is {actual:.9g}, not {claimed:.9g}.")


def _require_solutions(plan: Plan, count: int) -> None:
    contradicted = "infeasible" if count else "feasible"
    if count < 0 or plan.status == contradicted:
        raise FalseClaim(f"it is {count}, but the status is {plan.status}.")
    if plan.status != "infeasible":
        raise Unconfirmed("it rests on the word of the method.")


def _share(load: Number, capacity: Fraction) -> Fraction:
    return Fraction(load) / capacity if capacity else Fraction(0)


def _least_load(instance: Instance) -> Number:
    """Return the total load if every demand took a path of the fewest hops."""
    by_source: dict[str, list[Demand]] = defaultdict(list)
    for demand in instance.demands:
        if is_uneven(demand):
            raise Unconfirmed("it is not defined for hoses and two-way demands.")
        if demand.bandwidths:
            raise Unconfirmed("it is not defined for periods.")
        by_source[demand.source].append(demand)
    _require_few_searches(len(by_source), instance)
    leaving = arcs_in_service(instance)
    load: Number = 0
    for source, demands in by_source.items():
        hops = distances(leaving, source, lambda arc: 1)
        if any(demand.target not in hops for demand in demands):
            raise FalseClaim("some demand has no path at all.")
        load += sum((demand.bandwidth or 0) * hops[demand.target] for demand in demands)
    return load


def _bandwidth_connectivity(instance: Instance, loads: Sequence[Load]) -> Fraction:
    """Return the share of (pair of nodes, bandwidth) in which both nodes reach each other with that much free."""
    residual = {arc.pool: arc.capacity - load for arc, load in loads}
    levels = sorted({demand.bandwidth for demand in instance.demands if demand.bandwidth})
    all_pairs = math.comb(len(instance.nodes), 2)
    if not (levels and all_pairs):
        return Fraction(1)
    # Each arc carries the lowest so many levels. The islands change only from one such number to the next.
    carried = [(arc, bisect_right(levels, residual[arc.pool])) for arc in arcs_of(instance)]
    steps = sorted({count for _, count in carried})
    _require_few_searches(len(steps), instance)
    joined = 0
    below = 0
    for step in steps:
        islands = _island_sizes(arc for arc, count in carried if count >= step)
        joined += (step - below) * sum(math.comb(size, 2) for size in islands)
        below = step
    return Fraction(joined, all_pairs * len(levels))


def _island_sizes(arcs: Iterable[Arc]) -> Iterable[int]:
    """Return the sizes of the strongly connected components, by Kosaraju's algorithm."""
    forward: dict[str, list[str]] = defaultdict(list)
    backward: dict[str, list[str]] = defaultdict(list)
    for arc in arcs:
        forward[arc.start].append(arc.end)
        backward[arc.end].append(arc.start)
    island_of: dict[str, str] = {}
    for root in reversed(_finishing_order(forward)):
        waiting = [root]
        while waiting:
            node = waiting.pop()
            if node not in island_of:
                island_of[node] = root
                waiting += backward[node]
    return Counter(island_of.values()).values()


def _finishing_order(forward: dict[str, list[str]]) -> list[str]:
    """Return the nodes in the order in which a depth-first search leaves them."""
    order: list[str] = []
    seen: set[str] = set()
    stack = [(node, False) for node in forward]
    while stack:
        node, is_left = stack.pop()
        if is_left:
            order.append(node)
        elif node not in seen:
            seen.add(node)
            stack.append((node, True))
            stack += ((other, False) for other in forward.get(node, ()))
    return order


def _require_few_searches(searches: int, instance: Instance) -> None:
    if searches * 2 * len(instance.links) > _MOST_ARC_VISITS:
        raise Unconfirmed("on a network of this size, that would take too long.")
