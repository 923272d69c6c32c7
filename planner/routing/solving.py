"""`solve` and `diagnose`: from an instance to a checked plan."""

from collections.abc import Callable, Collection, Iterable
from threading import Event

from planner.diagnosis.fills import with_fills
from planner.diagnosis.unsteered import diagnose_unsteered
from planner.engine.old_plans import old_plan_for
from planner.engine.options import (
    BOTTLENECKS,
    GAP,
    METHODS_WITHOUT_A_START,
    ROUTINGS,
    TIME_LIMIT,
    Options,
    refuse_under_igp,
    require_one_of,
    settle_options,
)
from planner.engine.run import Run
from planner.forwarding.question import Question
from planner.problem.conditions import conditions_for
from planner.problem.errors import InputError
from planner.problem.explicit_plans import require_explicit
from planner.problem.growth import growth_for
from planner.problem.igp import Igp
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan
from planner.problem.scope import require_routable
from planner.problem.survival import survival_for
from planner.problem.unfolding import Unfolding
from planner.problem.years import MOST_YEARS
from planner.routing.planning import plan_for
from planner.runtime.clock import Clock

_SHARE_BEFORE_FILLS = 0.75  # of the time


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    objective: str = "fit",
    admit: str | None = None,
    gap: float = GAP,
    max_scale: bool = False,
    strategy: str | None = None,
    count_solutions: bool = False,
    formulation: str = "auto",
    mip_solver: str | None = None,
    warm_start: Plan | None = None,
    from_plan: Plan | None = None,
    pinned: Collection[str] = (),
    clusters: str = "serialization",
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
    max_utilization: Number | float | None = None,
    down: Iterable[str] = (),
    protect: str | None = None,
    shared: bool = False,
    survive: Iterable[str] = (),
    restore_priority: int | None = None,
) -> Plan:
    """Find one route for each demand within capacity, or a proof that there is none, or the best partial plan.

    Args:
        instance: The network and the demands.
        method: ``auto``, ``fcrain``, ``negotiate``, ``cpsat``, ``mip`` or ``greedy``.
        objective: ``fit``, ``max-admitted``, ``min-cost``, ``min-utilization`` or ``min-overload``.
        admit: What ``max-admitted`` counts: ``bandwidth``, which is the default, ``demands`` or ``value``.
        gap: The run ends once the plan is within this share of its bound.
        max_scale: Whether to ask how far all demands could grow and still fit. That minimizes the utilization.
        strategy: One of FCRAIN's, such as ``BI-BJ-LL-NL``. It selects that method.
        count_solutions: Whether FCRAIN should count all solutions.
        formulation: That of an exact method: ``auto``, ``arc`` or ``path``.
        mip_solver: That of ``mip``: ``highs``, which is the default, or ``scip``.
        warm_start: A plan whose routes the search begins from.
        from_plan: An old plan, of whose routes as few move as can be. Any other objective comes before that.
        pinned: The ids of demands and VPNs that must keep their route in `from_plan`, beside those that say so.
        clusters: How FCRAIN orders its clusters under constraints: ``serialization`` or ``combination``.
        time_limit: In seconds.
        seed: One seed and one worker give the same plan, unless the run is cut short.
        workers: How many cores to use. By default all, up to four.
        stop: Setting it, from a signal handler or another thread, ends the search as the time limit does.
        on_progress: Called a few times a second with some words on the search.
        max_utilization: The share of its capacity beyond which no link is filled.
        down: The names of links, nodes and risk groups that are out of service.
        protect: ``link``, ``node`` or ``srlg``: the protection of each demand that names none.
        shared: Whether every backup is shared, so that it takes capacity only in the failures that cut its route.
        survive: Any of ``link``, ``node`` and ``srlg``. The plan then holds a new route for each demand that a single
            failure of these kinds cuts, and lists as exposed those that no capacity could save.
        restore_priority: The least priority that `survive` restores. By default 0.

    Returns:
        A plan that has passed the checker.

    Raises:
        InputError: If the instance or an argument is bad, or two arguments do not go together.

    >>> from planner import read
    >>> solve(read("example:triangle")).status
    'feasible'
    """
    options = settle_options(
        method=method,
        objective=objective,
        admit=admit,
        gap=gap,
        max_scale=max_scale,
        strategy=strategy,
        count_solutions=count_solutions,
        formulation=formulation,
        mip_solver=mip_solver,
        clusters=clusters,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
    )
    _require_usable_plans(options, warm_start, from_plan)
    clock = Clock(time_limit, stop)
    conditions = conditions_for("solve", max_utilization, down)
    survival = survival_for(protect, shared, survive, restore_priority)
    unfolding = Unfolding(survival.protection.applied_to(conditions.applied_to(instance)))
    run = Run(options, clock, warm_start and unfolding.unfolded(warm_start), on_progress)
    with unfolding.locating_faults():
        require_routable(unfolding.instance)
        old = old_plan_for(unfolding, from_plan, pinned)
        plan = plan_for(unfolding.instance, run, old, restoration=survival.restoration)
    return survival.recorded_in(conditions.recorded_in(unfolding.folded(plan)))


def diagnose(
    instance: Instance,
    *,
    bottlenecks: int = BOTTLENECKS,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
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
    """Find out why the demands do not fit, or where they will stop fitting first.

    Args:
        instance: The network and the demands.
        bottlenecks: The most distinct bottlenecks to list.
        growth: The share by which all traffic grows in a year, such as 0.3. The plan's `fills` then give the year in
            which each cut fills, with nothing down and in its worst failure: of `survive`, or else of any one link.
        years: How many years to look ahead under `growth`. By default 100.
        routing: ``explicit``, or ``igp`` for shortest paths with nothing steered. The plan is then one of `igp`, and
            its bottlenecks are the busiest links.

    The other arguments are those of `solve`.

    Returns:
        A plan with the simplest certificate that was found, and the bottlenecks, the worst first. If everything fits,
        they are the cuts that will fill first as all demands grow.

    Raises:
        InputError: If the instance or an argument is bad.

    >>> from planner import read
    >>> diagnose(read("example:bottleneck")).bottlenecks[0].missing
    15
    """
    if bottlenecks < 1:
        raise InputError(f"bottlenecks is {bottlenecks}. Ask for 1 or more.")
    options = settle_options(time_limit=time_limit, seed=seed, workers=workers)
    run = Run(options, Clock(time_limit, stop), None, on_progress)
    require_one_of("routing", routing, ROUTINGS)
    if routing == "igp":
        refuse_under_igp(protect=protect, shared=shared, restore_priority=restore_priority, growth=growth, years=years)
        return diagnose_unsteered(Question(instance, Igp(), max_utilization, down, survive), bottlenecks, run)
    conditions = conditions_for("diagnose", max_utilization, down)
    survival = survival_for(protect, shared, survive, restore_priority)
    growing = None if growth is None and years is None else growth_for(growth, MOST_YEARS if years is None else years)
    unfolding = Unfolding(survival.protection.applied_to(conditions.applied_to(instance)))
    today = run if growing is None else run.for_share(_SHARE_BEFORE_FILLS)
    with unfolding.locating_faults():
        require_routable(unfolding.instance, "diagnose")
        plan = plan_for(unfolding.instance, today, bottlenecks=bottlenecks, restoration=survival.restoration)
    plan = survival.recorded_in(conditions.recorded_in(unfolding.folded(plan)))
    return plan if growing is None else with_fills(instance, plan, growing, bottlenecks, run.clock)


def _require_usable_plans(options: Options, warm_start: Plan | None, from_plan: Plan | None) -> None:
    require_explicit(warm_start, "to start from")
    others = "Use auto, negotiate, cpsat or mip."
    if warm_start is not None and options.method in METHODS_WITHOUT_A_START:
        raise InputError(f"method {options.method} takes no warm start. {others}")
    if from_plan is not None and options.method in METHODS_WITHOUT_A_START:
        raise InputError(f"method {options.method} cannot keep old routes. {others}")
    if from_plan is not None and warm_start is not None:
        raise InputError("replanning starts from the old plan. Leave --warm-start out.")
