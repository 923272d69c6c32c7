"""`igp`: from an instance to a checked plan under shortest-path routing."""

from collections.abc import Callable, Collection, Iterable
from threading import Event

from msgspec.structs import replace

from planner.engine.options import GAP, HIGHEST_LOADS, TIME_LIMIT, settle_options
from planner.engine.run import Run
from planner.forwarding.bounds import SplitBounds
from planner.forwarding.naming import Naming
from planner.forwarding.optimizer import Optimizer
from planner.forwarding.outcome import Interrupted, Outcome
from planner.forwarding.question import ENGINE_OF_TODAY, Question
from planner.forwarding.ranking import Goal
from planner.forwarding.terms import goal_for, known_links, terms_for
from planner.forwarding.verdict import with_verdict
from planner.problem.instance import Instance
from planner.problem.numbers import Number
from planner.problem.plan import Plan, Stats
from planner.routing.beside_igp import seconds_for_comparing, with_explicit_figures
from planner.runtime.clock import Clock

_SHARE_FOR_THE_BOUND = 0.1  # of the time
_SHARE_FOR_THE_SEARCH = 0.97  # of what is left, where other scenarios may give a better bound


def igp(
    instance: Instance,
    *,
    optimize: str | None = None,
    max_segments: int | None = None,
    max_changes: int | None = None,
    node_segments_only: bool = False,
    symmetric: bool = False,
    highest: int = HIGHEST_LOADS,
    enough: Number | float | None = None,
    links: Collection[str] = (),
    compare: bool | None = None,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    seed: int = 0,
    workers: int | None = None,
    stop: Event | None = None,
    on_progress: Callable[[str], None] | None = None,
    max_utilization: Number | float | None = None,
    down: Iterable[str] = (),
    survive: Iterable[str] = (),
) -> Plan:
    """Work out the loads under shortest-path routing with equal-cost splitting, and lower them if asked.

    Args:
        instance: The network and the demands. A link's metric is its `metric`, or else its `cost`, or else 1.
        optimize: ``segments`` to steer demands by segment lists, or ``metrics`` to change metrics.
        max_segments: The most segments in a list. By default the instance's limit, or else 3.
        max_changes: The most links whose metric changes; or the most segments that change from one period to the next;
            or with no periods, the most demands that are steered.
        node_segments_only: Whether to do without adjacency segments.
        symmetric: Whether opposite directed links get the same metric.
        highest: How many of the highest utilizations, of all links and periods, are lowered in their order. No change
            is made for the others.
        enough: A utilization below which no load is worth a change.
        links: The ids of links for which every demand that loads them is listed.
        compare: Whether to set the best explicit routing beside the result. By default that gets two seconds, unless
            the instance is very large.
        gap: A peak within this share of its bound is enough, if `highest` is 1, and for the explicit routes.
        time_limit: In seconds. Today's loads are always worked out in full.
        survive: Any of ``link``, ``node`` and ``srlg``. Each load is then the worst under these single failures.

    The other arguments are those of `solve`.

    Returns:
        A checked plan with the `loads`, and with the `routes` of the steered demands or the `metrics` that change.

    Raises:
        InputError: If the instance or an argument is bad, or two arguments do not go together.

    >>> from planner import read
    >>> igp(read("example:triangle"), compare=False).loads[0].link
    'AB'
    """
    options = settle_options(gap=gap, time_limit=time_limit, seed=seed, workers=workers)
    run = Run(options, Clock(time_limit, stop), None, on_progress)
    terms = terms_for(instance, optimize, max_segments, max_changes, node_segments_only, symmetric)
    goal = goal_for(terms, highest, enough)
    links = known_links(instance, links)
    question = Question(instance, terms, max_utilization, down, survive)
    try:
        today = question.today(run)
    except Interrupted:
        return question.interrupted(run)
    decided = run.clock.seconds()
    stats = Stats(engine=optimize or ENGINE_OF_TODAY)
    bounds = SplitBounds()
    comparing = seconds_for_comparing(question, run, compare)
    if optimize or comparing:
        bounds.try_busiest(today, run.for_share(_SHARE_FOR_THE_BOUND))
    if comparing:
        stats = with_explicit_figures(stats, question, comparing, run)
    best = today
    if optimize:
        best, stopped = _optimized(question, today, goal, bounds, run.leaving(question.finishing_seconds(decided)))
        stats = replace(stats, stopped=stopped)
        decided = run.clock.seconds()
    plan = question.recorded_in(Naming(best).plan(today if optimize else None, links))
    return question.checked(with_verdict(plan, best, bounds.best, question.share), run, decided, stats)


def _optimized(
    question: Question, today: Outcome, goal: Goal, bounds: SplitBounds, run: Run
) -> tuple[Outcome, str | None]:
    """Return the best outcome found, and why the search was cut short. Its worst scenarios may raise the `bounds`."""
    if goal.highest == 1:
        goal = goal._replace(enough=max(goal.enough, float(bounds.best.value) * (1 + run.options.gap)))
    has_one_scenario = not question.survive and not question.instance.periods
    optimizer = Optimizer(
        today, question.terms, goal, run if has_one_scenario else run.for_share(_SHARE_FOR_THE_SEARCH)
    )
    stopped = optimizer.search()
    bounds.try_busiest(optimizer.best, run)
    return optimizer.best, stopped
