"""`failures`: what each failure cuts, and what can be saved."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from threading import Event

from planner.engine.options import FAILURE_KINDS, TIME_LIMIT, require_one_of, settle_options
from planner.problem.conditions import conditions_for
from planner.problem.elements import KINDS
from planner.problem.instance import Instance
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Plan
from planner.problem.survival import survival_for
from planner.problem.unfolding import own_bandwidth
from planner.problem.upgrades import upgraded
from planner.routing.solving import solve
from planner.runtime.clock import Clock
from planner.runtime.executor import Executor
from planner.survivability.availability import Chances, availabilities
from planner.survivability.batches import Batches, workers_for
from planner.survivability.cases import Case, Cases, Weight
from planner.survivability.results import MULTIPLE, status_of
from planner.survivability.results import Failure as Failure
from planner.survivability.results import Failures as Failures
from planner.survivability.routes_in_use import RoutesInUse
from planner.survivability.start import Start, start_for
from planner.survivability.utilization import worst_loads

MOST_PAIRS = 20_000  # that one study tries

_SHARE_FOR_THE_PLAN = 1 / 3  # of the time limit, if no plan is given
_SHARE_BEFORE_PAIRS = 1 / 3  # of the time that the plan leaves


def failures(
    instance: Instance,
    plan: Plan | None = None,
    *,
    kinds: Sequence[str] = FAILURE_KINDS,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
    max_utilization: Number | float | None = None,
    down: Iterable[str] = (),
    protect: str | None = None,
    shared: bool = False,
    restore_priority: int | None = None,
    fail: Iterable[str | Sequence[str]] = (),
    double: bool = False,
) -> Failures:
    """Try failures on a plan, and reroute what they cut. By default, that is every single failure.

    Where the plan's `recovery` covers a failure, its routes are taken. In any other, a search finds new routes that fit
    every period. They keep a demand's constraints, except for protection and disjointness. A pinned demand gets none.

    Args:
        instance: The network and the demands.
        plan: A plan of `solve`, or one of `expand` with what it buys. By default the instance's own `routes` and
            `recovery` if they still hold, and else the plan of `solve`.
        kinds: Any of ``link``, ``node`` and ``srlg``.
        time_limit: In seconds, for all failures together.
        scheduler: The address of a Dask scheduler. By default the workers are local processes.
        restore_priority: Demands of a lower priority are best effort, and get no new route. By default the plan's own,
            or 0.
        fail: The failures to try in place of all single ones. Each is the name of a link, a node or a risk group, or
            several that are down at once: as a list of names, or as ``A+B``.
        double: Whether to try pairs of the `kinds` too, as many as the time allows. With `fail`, each of its failures
            is paired with one more element.

    The other arguments are those of `solve`.

    Returns:
        The failures, the worst first, with each link's worst load and each service's availability.

    Raises:
        InputError: If an argument is bad, or the plan is false, overloads a link, or has times or wavelengths.

    Warns:
        InputNote: If the instance's own routes no longer hold, or if it already has the plan's additions.

    >>> from planner import read
    >>> len(failures(read("example:triangle"), kinds=["link"], workers=1).failures)
    3
    """
    for kind in kinds:
        require_one_of("kind of failure", kind, FAILURE_KINDS)
    settle_options(time_limit=time_limit, seed=seed, workers=workers)
    conditions = conditions_for("failures", max_utilization, down)
    protection, restoration = survival_for(protect, shared, KINDS, restore_priority)
    cases = Cases(instance, kinds, fail)
    plan_seconds = time_limit * _SHARE_FOR_THE_PLAN
    search = partial(solve, time_limit=plan_seconds, seed=seed, workers=workers, stop=stop, on_progress=on_progress)
    start = start_for(instance, plan, protection, conditions, search)
    least_priority = start.plan.restore_priority or 0 if restore_priority is None else restoration.least_priority

    clock = Clock(time_limit - start.seconds, stop)
    pairs, pair_count = cases.pairs(_weights(start.in_use, cases.halves()), MOST_PAIRS) if double else ([], 0)
    workers = workers or workers_for(start.in_use, [*cases.first, *pairs])
    executor = Executor(workers, scheduler, stop)
    batches = Batches(start.in_use, executor, workers, least_priority, seed, on_progress)
    batches.try_all(cases.first, clock.limit * _SHARE_BEFORE_PAIRS if pairs else clock.limit)
    first_tried = len(batches.tried)
    if first_tried == len(cases.first):
        batches.try_in_turn(pairs, clock.limit - min(clock.seconds(), clock.limit * _SHARE_BEFORE_PAIRS))

    with exactly():
        found = sorted((failure for _, failure in batches.tried), key=_rank)
    untried = len(cases.first) + pair_count - len(found)
    statuses = {start.status, *(failure.status for failure in found)}
    study = Failures(
        status=status_of(is_refuted="infeasible" in statuses, is_open="unknown" in statuses or untried > 0),
        failures=tuple(found),
        plan=start.plan,
        untried=untried,
        links=worst_loads(upgraded(instance, start.plan), start.in_use.residuals, batches.lows),
        services=availabilities(start.in_use, batches.tried),
        untried_pairs=pair_count - (len(found) - first_tried),
        restore_priority=least_priority,
        survive=_kinds_to_survive(start, cases.first, found),
        unroutable=_unroutable(start.in_use),
    )
    return executor.finish(study)


def _weights(in_use: RoutesInUse, cases: Iterable[Case]) -> dict[Case, Weight]:
    chances = Chances(in_use.residuals.instance.links)
    return {
        case: Weight(chances.odds(case), sum(float(own_bandwidth(demand)) for demand, _ in in_use.cut_by(case.links)))
        for case in cases
    }


def _rank(failure: Failure) -> tuple[Number, int, int, Number, str, str]:
    """Return the key that sorts the worst failure first."""
    return (
        -failure.lost_bandwidth,
        -len(failure.lost),
        -len(failure.undecided),
        -failure.cut_bandwidth,
        failure.kind,
        failure.element,
    )


def _kinds_to_survive(start: Start, cases: Iterable[Case], found: Iterable[Failure]) -> tuple[str, ...]:
    """Return the kinds of failure that an expansion must plan for, or none if capacity would mend nothing.

    They include those that lose nothing now, since an expansion may move any route.
    """
    lacks_capacity = any(len(one.lost) > len(one.exposed) for one in found if one.kind != MULTIPLE)
    if not lacks_capacity and not start.in_use.left_out():
        return ()
    kinds = {*start.plan.survive, *(element.kind for case in cases for element in case.elements)}
    return tuple(kind for kind in KINDS if kind in kinds)


def _unroutable(in_use: RoutesInUse) -> tuple[str, ...]:
    demands = in_use.exposures.among(in_use.left_out(), ())
    return tuple(dict.fromkeys(in_use.unfolding.whole_of(demand.id) for demand in demands))
