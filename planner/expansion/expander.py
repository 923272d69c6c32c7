"""`expand`: from an instance to the additions under which it fits."""

from collections.abc import Callable, Collection, Iterable
from functools import partial
from threading import Event

from planner.engine.old_plans import old_plan_for
from planner.engine.options import (
    EXPANSION_METHODS,
    GAP,
    ROUTINGS,
    TIME_LIMIT,
    refuse_under_igp,
    require_one_of,
    settle_options,
)
from planner.engine.run import Run
from planner.expansion.planning import Expansion, usable
from planner.expansion.unsteered import expand_unsteered
from planner.expansion.years import YearlyTerms, expand_by_year
from planner.forwarding.question import Question
from planner.problem.conditions import conditions_for
from planner.problem.errors import InputError, quoted
from planner.problem.growth import growth_for
from planner.problem.igp import Igp
from planner.problem.instance import Instance
from planner.problem.numbers import Number, to_amount
from planner.problem.plan import Plan
from planner.problem.scope import require_routable
from planner.problem.survival import survival_for
from planner.problem.unfolding import Unfolding
from planner.runtime.clock import Clock


def expand(
    instance: Instance,
    *,
    method: str = "auto",
    headroom: Number | float = 1,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
    from_plan: Plan | None = None,
    pinned: Collection[str] = (),
    max_utilization: Number | float | None = None,
    down: Iterable[str] = (),
    protect: str | None = None,
    shared: bool = False,
    survive: Iterable[str] = (),
    restore_priority: int | None = None,
    growth: Number | float | None = None,
    years: int | None = None,
    routing: str = "explicit",
) -> Plan:
    """Find the cheapest capacity to buy so that every demand has a route.

    Args:
        instance: The network and the demands. A link with no capacity is a candidate.
        method: ``auto``, ``negotiate``, which is the search alone, or ``mip``.
        headroom: Another name for `max_utilization`, which also holds for the capacity that is bought.
        from_plan: An old plan. The cost comes first, and then as few of its routes move as can be found.
        growth: The share by which all traffic grows in a year, such as 0.3. The plan's `years` then say what to buy in
            which, and the rest of it is their total. The time limit is for all years.
        years: The last year to buy for under `growth`. Year 0 is today.
        routing: ``explicit``, or ``igp`` for what to buy if nothing is steered. The plan is then one of `igp`.

    The other arguments are those of `solve`.

    Returns:
        A checked plan with the `additions`, the routes under them, and a lower bound on the cost. If no expansion
        exists, it has a certificate about the network with all bought that can be.

    Raises:
        InputError: If the instance or an argument is bad.

    >>> from planner import read
    >>> expand(read("example:bottleneck")).objective.value
    15
    """
    require_one_of("method", method, EXPANSION_METHODS)
    options = settle_options(method=method, gap=gap, time_limit=time_limit, seed=seed, workers=workers)
    run = Run(options, Clock(time_limit, stop), None, on_progress)
    require_one_of("routing", routing, ROUTINGS)
    if routing == "igp":
        refuse_under_igp(protect=protect, shared=shared, restore_priority=restore_priority, growth=growth, years=years)
        refuse_under_igp(from_plan=from_plan, pin=tuple(pinned), method=method != "auto")
        return expand_unsteered(Question(instance, Igp(), _share_of(headroom, max_utilization), down, survive), run)
    conditions = conditions_for("expand", _share_of(headroom, max_utilization), down)
    survival = survival_for(protect, shared, survive, restore_priority)
    if growth is not None or years is not None:
        one_year = partial(expand, method=method, gap=gap, seed=seed, workers=workers, stop=stop)
        one_year = partial(one_year, headroom=conditions.share, down=conditions.down, protect=protect, shared=shared)
        one_year = partial(one_year, survive=survival.restoration.kinds, restore_priority=restore_priority)
        return expand_by_year(instance, growth_for(growth, years), YearlyTerms(one_year, from_plan, pinned), run)
    unfolding = Unfolding(survival.protection.applied_to(conditions.applied_to(instance)))
    with unfolding.locating_faults():
        require_routable(usable(unfolding.instance, conditions.share), "expand")
        old = old_plan_for(unfolding, from_plan, pinned)
        plan = Expansion(unfolding.instance, conditions.share, survival.restoration, old).plan(run)
    return survival.recorded_in(conditions.recorded_in(unfolding.folded(plan)))


def _share_of(headroom: Number | float, max_utilization: Number | float | None) -> Number | float:
    share = to_amount(headroom, "headroom")
    if not 0 < share <= 1:
        raise InputError(f"headroom is {quoted(headroom)}. Give the highest utilization, such as 0.8 or 80%.")
    if max_utilization is None:
        return share
    if share != 1:
        raise InputError("headroom is another name for max_utilization. Give only one of them.")
    return max_utilization
