"""`diagnose` under IGP routing: the links that are overloaded if nothing is steered, or that will be first."""

from msgspec.structs import replace

from planner.engine.run import Run
from planner.forwarding.bounds import NO_BOUND
from planner.forwarding.naming import Naming
from planner.forwarding.outcome import Interrupted
from planner.forwarding.question import ENGINE_OF_TODAY, Question
from planner.forwarding.verdict import with_verdict
from planner.problem.plan import Plan, Stats


def diagnose_unsteered(question: Question, bottlenecks: int, run: Run) -> Plan:
    """Return today's plan, with so many of the busiest links as its `bottlenecks`."""
    try:
        today = question.today(run)
    except Interrupted:
        return question.interrupted(run)
    naming = Naming(today)
    plan = with_verdict(question.recorded_in(naming.plan()), today, NO_BOUND, question.share)
    plan = replace(plan, bottlenecks=tuple(naming.bottlenecks(bottlenecks, question.share)))
    return question.checked(plan, run, run.clock.seconds(), Stats(engine=ENGINE_OF_TODAY))
