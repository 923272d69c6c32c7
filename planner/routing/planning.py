"""From an instance to a checked plan, within a run that has begun."""

from dataclasses import replace as with_fields

from msgspec.structs import replace

from planner.algorithms.fewest_moves import minimize_moves
from planner.algorithms.fitting import Outcome
from planner.engine.changes import changes_from
from planner.engine.checked_plans import finishing_seconds
from planner.engine.naming import named_routes
from planner.engine.objectives.fit import Fit
from planner.engine.objectives.min_moves import moves_made
from planner.engine.objectives.registry import objective_named
from planner.engine.old_plans import OldPlan
from planner.engine.run import Run
from planner.engine.runner import INCOMPLETE
from planner.graph.routes import is_a_fit
from planner.problem.instance import Instance
from planner.problem.plan import Objective, Plan
from planner.problem.scenarios import has_scenarios
from planner.problem.survival import NO_RESTORATION, Restoration
from planner.routing.feasibility import decide
from planner.routing.finishing import finish, tidied
from planner.routing.optimization import optimize
from planner.routing.scenario_planning import plan_for_scenarios

_FINISHING_WITH_AN_OBJECTIVE = 1.5  # times as long as without


def plan_for(
    instance: Instance,
    run: Run,
    old: OldPlan | None = None,
    bottlenecks: int | None = None,
    restoration: Restoration = NO_RESTORATION,
) -> Plan:
    """Return the plan of `solve` for a routable instance. It has so many `bottlenecks` even if everything fits."""
    if has_scenarios(instance, restoration.kinds):
        return plan_for_scenarios(instance, restoration, run, old, bottlenecks)
    finishing = finishing_seconds(instance)
    if not objective_named(run.options.objective).takes_any_solution:
        outcome, draft = optimize(instance, run.leaving(_FINISHING_WITH_AN_OBJECTIVE * finishing), old)
        if old is not None:
            draft = replace(draft, changes=changes_from(old.matched, outcome.problem, outcome.routes, instance))
    else:
        searching = run.leaving(finishing)
        outcome, named = tidied(decide(instance, searching, old), searching)
        placed = Objective(Fit.name, len(named), len(instance.demands), len(named) == len(instance.demands))
        draft = Plan(status="feasible", objective=placed, routes=named)
        if old is not None:
            outcome, draft = _with_fewest_moves(outcome, draft, old, searching)
    return finish(outcome, draft, run, bottlenecks)


def _with_fewest_moves(outcome: Outcome, draft: Plan, old: OldPlan, run: Run) -> tuple[Outcome, Plan]:
    """Return the outcome and the draft of a replanning. If everything fits, its objective is the number of moves."""
    problem, instance = outcome.problem, outcome.problem.instance
    if not is_a_fit(outcome.routes):
        return outcome, replace(draft, changes=changes_from(old.matched, problem, outcome.routes, instance))
    routes, least_chosen, certified = outcome.routes, 0, None
    if not problem.rounded:
        routes, least_chosen, certified = minimize_moves(problem, routes, run)
    changes = changes_from(old.matched, problem, routes, instance)
    objective = moves_made(problem, old, changes, least_chosen, certified)
    is_open = (objective.gap or 0) > run.options.gap
    verdict = with_fields(outcome.verdict, stopped=(run.clock.stopped() or INCOMPLETE) if is_open else None)
    draft = replace(draft, objective=objective, changes=changes, routes=named_routes(problem, routes))
    return with_fields(outcome, routes=routes, verdict=verdict), draft
