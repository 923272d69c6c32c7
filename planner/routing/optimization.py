"""From an instance and an objective to the best routes and their bound, in the instance's own numbers."""

from dataclasses import replace

from planner.algorithms.exact import PRECISION
from planner.algorithms.fewest_moves import with_fewer_moves
from planner.algorithms.fitting import Outcome
from planner.checking.checker import errors_in
from planner.engine.incumbent import Value
from planner.engine.naming import named_routes
from planner.engine.objectives.max_admitted import MaxAdmitted
from planner.engine.objectives.registry import objective_named
from planner.engine.old_plans import OldPlan
from planner.engine.problem import Problem
from planner.engine.run import Run
from planner.graph.routes import repacked
from planner.problem.instance import Instance
from planner.problem.plan import Objective, Plan, Rejection
from planner.routing.admission import admit_by_priority
from planner.routing.finishing import tidied
from planner.routing.objective_search import ObjectiveSearch
from planner.routing.preparation import prepare_problem

_SHARE_FOR_GENEROUS_ROUNDING = 0.85  # of the time
_SHARE_BEFORE_MOVES = 0.85


def optimize(instance: Instance, run: Run, old: OldPlan | None) -> tuple[Outcome, Plan]:
    """Return the outcome, and a draft of the plan with its routes and objective.

    Numbers with too many digits are rounded in the demands' favour, so that bounds and proofs hold. If the routes
    then turn out not to fit, a second search has them rounded the other way.
    """
    problem = prepare_problem(instance, run, old, generous=True)
    first = _search(problem, run.for_share(_SHARE_FOR_GENEROUS_ROUNDING) if problem.rounded else run)
    if first.bounds is None and not first.objective.may_overload:
        safe = prepare_problem(instance, run, old, generous=False) if problem.rounded else problem
        return _partial_plan(first.outcome(first.proof, first.stopped), safe.with_stranded(problem.stranded), run)
    draft = first.objective.with_proof(_draft(first, first.bounds), first.certified)
    if not problem.rounded or first.objective.may_overload or _is_within_capacity(instance, draft):
        is_undecided = draft.status == "unknown" and not (first.proof or first.stopped)
        return first.outcome(first.proof, PRECISION if is_undecided else first.stopped), draft
    second = _search(prepare_problem(instance, run, old, generous=False), run)
    outcome = second.outcome(first.proof, second.stopped or PRECISION)
    if first.bounds is None or second.bounds is None:
        return _partial_plan(outcome, outcome.problem, run)
    # The bounds on lower priorities took for granted what the higher ones got, which did not fit.
    bounds = [*[0] * (len(first.bounds) - 1), first.bounds[-1]]
    in_units_of_second = first.objective.unit / second.objective.unit
    draft = _draft(second, [bound * in_units_of_second for bound in bounds])
    return outcome, first.objective.with_proof(draft, first.certified)


def _search(problem: Problem, run: Run) -> ObjectiveSearch:
    """Return a search that has run. In a replanning the objective comes first, and then the fewest moves."""
    objective = objective_named(run.options.objective).of(problem, run.options)
    is_replanning = problem.old_routes is not None
    search = ObjectiveSearch(objective, run.for_share(_SHARE_BEFORE_MOVES) if is_replanning else run)
    search.try_to_fit()
    if isinstance(objective, MaxAdmitted):
        admit_by_priority(search, objective)
    elif objective.may_overload:
        search.spread_load()
    else:
        search.improve_a_fit()
    search.settle_the_verdict()
    if is_replanning and search.bounds is not None:
        search.routes = with_fewer_moves(objective, search.routes, run)
    return search


def _draft(search: ObjectiveSearch, bounds: list[Value] | None) -> Plan:
    return search.objective.draft(named_routes(search.objective.problem, search.routes), bounds)


def _partial_plan(outcome: Outcome, safe: Problem, run: Run) -> tuple[Outcome, Plan]:
    """Return what fits of routes that are no solution, under numbers that are rounded against the demands."""
    verdict = replace(outcome.verdict, routes=None)
    outcome, named = tidied(replace(outcome, problem=safe, verdict=verdict, routes=repacked(safe, outcome.routes)), run)
    return outcome, Plan(status="feasible", objective=Objective(run.options.objective), routes=named)


def _is_within_capacity(instance: Instance, draft: Plan) -> bool:
    placed = {route.demand for route in draft.routes}
    rejected = tuple(Rejection(demand.id) for demand in instance.demands if demand.id not in placed)
    return not errors_in(
        instance, Plan(status="unknown" if rejected else "feasible", routes=draft.routes, rejected=rejected)
    )
