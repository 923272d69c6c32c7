"""From an instance with no constraint but bandwidth to a checked plan."""

from msgspec.structs import replace

from planner.engine.run import Run
from planner.problem.instance import Instance
from planner.problem.plan import Objective, Plan
from planner.routing.feasibility import decide
from planner.routing.finishing import finish, finishing_seconds, tidied
from planner.runtime.compiled import loading


def plan_for(instance: Instance, whole: Run, bottlenecks: int | None = None) -> Plan:
    """With so many `bottlenecks`, even if everything fits."""
    options, clock = whole.options, whole.clock
    finishing = finishing_seconds(instance) * (1 if options.objective == "fit" else 1.5)
    run = whole.until(max(clock.limit / 2, clock.limit - finishing))
    if options.objective == "fit":
        outcome = decide(instance, run)
        routes, named = tidied(outcome, run)
        placed = Objective("fit", len(named), len(instance.demands), len(named) == len(instance.demands))
        draft = Plan(status="feasible", objective=placed, routes=named)
    else:
        with loading():
            from planner.routing.optimization import pursue
        outcome, draft = pursue(instance, run)
        routes = outcome.routes
        if draft.objective and draft.objective.value is None and options.objective == "min-cost":
            routes, named = tidied(outcome, run)
            draft = replace(draft, routes=named)
    return finish(outcome, routes, draft, whole, bottlenecks)
