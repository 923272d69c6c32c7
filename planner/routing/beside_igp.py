"""What explicit routes could reach: the figures of `solve`, to set beside those of the IGP."""

from msgspec.structs import replace

from planner.engine.run import Run
from planner.forwarding.question import Question
from planner.problem.errors import InputError
from planner.problem.plan import Plan, Stats
from planner.routing.solving import solve

_BRIEF_SECONDS = 2.0  # unless the comparison is asked for
_BRIEF_SHARE = 0.1  # of the time limit, if that is less
_ASKED_SHARE = 0.5
_DEMANDS_A_SECOND = 25_000  # for which a brief comparison is worth making, each counted in every period
_DEMANDS_A_SECOND_IN_FAILURES = 2_500


def seconds_for_comparing(question: Question, run: Run, compare: bool | None) -> float:
    """Return how long the search for explicit routes may take. With 0 there is none."""
    if compare is not None:
        return _ASKED_SHARE * run.clock.limit if compare else 0.0
    size = len(question.one_way.demands) * (len(question.instance.periods) or 1)
    seconds = min(_BRIEF_SECONDS, _BRIEF_SHARE * run.clock.limit)
    pace = _DEMANDS_A_SECOND_IN_FAILURES if question.survive else _DEMANDS_A_SECOND
    return seconds if size <= pace * seconds else 0.0


def with_explicit_figures(stats: Stats, question: Question, seconds: float, run: Run) -> Stats:
    """Return `stats` with the lowest peak that `solve` finds in so many seconds, and its bound."""
    try:
        plan = _explicit_plan(question, seconds, run)
    except InputError:  # Explicit routes cannot carry all that the IGP can, such as two-way demands on directed links.
        return stats
    if plan.objective is None or plan.rejected:
        return stats
    return replace(stats, explicit_peak=plan.objective.value, explicit_bound=plan.objective.bound)


def _explicit_plan(question: Question, seconds: float, run: Run) -> Plan:
    lowest_priority = min((demand.priority or 0 for demand in question.one_way.demands), default=0)
    return solve(
        question.instance,
        objective="min-utilization",
        gap=run.options.gap,
        time_limit=seconds,
        seed=run.options.seed,
        workers=run.options.workers,
        stop=run.clock.stop,
        down=question.down,
        survive=question.survive,
        restore_priority=lowest_priority if question.survive else None,
    )
