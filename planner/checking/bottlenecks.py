"""Does each bottleneck describe its links, and the demands that must take them, truly?"""

from collections import Counter
from collections.abc import Sequence

from planner.checking.claims import Claims, FalseClaim, members
from planner.checking.cut_sets import cut_set_of
from planner.checking.forced import forced_demands, require_forced, short_capacities
from planner.checking.packing import packs
from planner.checking.scenarios import Scenarios
from planner.problem.errors import quoted
from planner.problem.instance import Instance
from planner.problem.numbers import Number, plain
from planner.problem.plan import Bottleneck, Plan

_FIELDS = (
    *members("bottlenecks", "nodes", "links", "demand", "capacity", "largest", "give_up", "sources"),
    *members("bottlenecks", "failure", "period"),
    *members("bottlenecks.forced", "demand", "crossings", "constraint", "needs"),
)
_BACKUP = " (backup)"

Crossing = Sequence[tuple[str, Number]]  # a demand's id, and the load that it puts on the bottleneck


def examine_bottlenecks(claims: Claims, scenarios: Scenarios, plan: Plan) -> None:
    """Examine each bottleneck's links, figures and lists of demands, in the scenario that it names."""
    for number, given in enumerate(plan.bottlenecks, 1):
        with (
            claims.examining(f"Bottleneck {number}", *_FIELDS),
            scenarios.within(given.failure, given.period) as instance,
        ):
            if given.forced:
                _require_forced_links(instance, given, thorough=claims.thorough)
            else:
                _require_region(instance, given, thorough=claims.thorough)


def _require_region(instance: Instance, given: Bottleneck, *, thorough: bool) -> None:
    cut_set = cut_set_of(instance, given.nodes)
    cut_set.require_figures(given.demand, given.capacity)
    if sorted(given.links) != sorted(arc.link.id for arc in cut_set.arcs):
        raise FalseClaim("it lists other links than those of its cut.")
    if given.sources:
        raise FalseClaim("it has sources, but no forced demands.")
    crossing = [(demand.id, demand.bandwidth or 0) for demand in cut_set.demands]
    _require_largest(crossing, given)
    if given.give_up and given.missing > 0:
        _require_fewest_to_give_up(crossing, given)
    elif given.give_up:
        unsplit = [(demand.id, demand.bandwidth or 0) for demand in cut_set.unsplit]
        _require_rest_to_pack(unsplit, given, cut_set.capacities, thorough=thorough)


def _require_forced_links(instance: Instance, given: Bottleneck, *, thorough: bool) -> None:
    if given.nodes:
        raise FalseClaim("it has both a region and forced demands.")
    pairs = zip(forced_demands(instance, given), given.forced, strict=True)
    crossing = [(demand.id, (demand.bandwidth or 0) * entry.crossings) for demand, entry in pairs]
    need = sum(load for _, load in crossing)
    have = sum(short_capacities(instance, given).values())
    if (given.demand, given.capacity) != (need, have):
        raise FalseClaim(
            f"it gives {plain(given.demand)} and {plain(given.capacity)}, but its forced demands need {plain(need)} "
            f"and its links hold {plain(have)}."
        )
    _require_largest(crossing, given)
    if given.give_up and given.missing <= 0:
        raise FalseClaim("no demand need be given up there.")
    if given.give_up:
        _require_fewest_to_give_up(crossing, given)
    require_forced(instance, given, thorough=thorough)


def _require_largest(crossing: Crossing, given: Bottleneck) -> None:
    if _loads_of(crossing, given.largest) != _largest_first(crossing)[: len(given.largest)]:
        raise FalseClaim("larger demands cross it than those that it calls the largest.")


def _require_fewest_to_give_up(crossing: Crossing, given: Bottleneck) -> None:
    freed = sum(_loads_of(crossing, given.give_up))
    if freed < given.missing:
        raise FalseClaim(f"the demands to give up free {plain(freed)} of {plain(given.missing)}.")
    one_fewer = _largest_first(crossing)[: len(given.give_up) - 1]
    if sum(one_fewer) >= given.missing:
        raise FalseClaim("it is enough to give up fewer demands.")


def _require_rest_to_pack(crossing: Crossing, given: Bottleneck, bins: list[Number], *, thorough: bool) -> None:
    loads = _largest_first(crossing)
    rest = Counter(loads) - Counter(_loads_of(crossing, given.give_up))
    if not packs(list(rest.elements()), bins, thorough=thorough):
        raise FalseClaim("without the demands to give up, the rest still do not pack.")
    if packs(loads, bins, thorough=thorough):
        raise FalseClaim("no demand need be given up there.")


def _largest_first(crossing: Crossing) -> list[Number]:
    return sorted((load for _, load in crossing), reverse=True)


def _loads_of(crossing: Crossing, names: Sequence[str]) -> list[Number]:
    """Return the loads of some demands that cross. A backup is named after its demand."""
    if not names:
        return []
    unnamed = Counter(name for name, _ in crossing)
    load_of = dict(crossing)
    loads = []
    for name in names:
        own = name if name in unnamed else name.rstrip("'").removesuffix(_BACKUP)
        if unnamed[own] < 1:
            raise FalseClaim(f"demand {quoted(name)} does not cross it, or is listed twice.")
        unnamed[own] -= 1
        loads.append(load_of[own])
    return loads
