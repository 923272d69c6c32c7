"""From an instance with scenarios to a checked plan, within a run that has begun."""

from msgspec.structs import replace

from planner.algorithms.exact import PRECISION
from planner.algorithms.scenarios.fewest_moves import minimize_moves
from planner.algorithms.scenarios.fitting import ScenarioOutcome, search_for_fit
from planner.algorithms.scenarios.greedy import ScenarioGreedy, salvage
from planner.algorithms.scenarios.preparation import problem_at_peaks, scenarios_of
from planner.algorithms.scenarios.starts import Starts
from planner.algorithms.survey import OVERTIME_FOR_THE_SURVEY, surveyed
from planner.checking.checker import errors_in
from planner.diagnosis.explanation import Explanation
from planner.diagnosis.overlap import least_overlaps
from planner.diagnosis.scenarios import explain_scenarios, reasons_under_scenarios
from planner.engine.changes import changes_from
from planner.engine.checked_plans import checked, finishing_seconds
from planner.engine.objectives.fit import Fit
from planner.engine.objectives.min_moves import moves_made
from planner.engine.objectives.registry import objective_named
from planner.engine.old_plans import OldPlan, with_old_plan
from planner.engine.options import BOTTLENECKS, SEARCH_METHODS
from planner.engine.run import Run
from planner.engine.runner import INCOMPLETE
from planner.engine.scenarios.naming import named_solution
from planner.engine.scenarios.solution import Solution
from planner.graph.routes import is_left_out
from planner.problem.errors import InputError
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import exactly, ratio
from planner.problem.plan import Objective, Plan, Rejection, Stats, Status
from planner.problem.survival import Restoration
from planner.routing.finishing import OVERTIME_FOR_EXPLAINING, OVERTIME_FOR_TIDYING, SECONDS_FOR_REASONS
from planner.routing.scenario_objectives import ScenarioOptimization

_SHARE_FOR_GENEROUS_ROUNDING = 0.75  # of the time


def plan_for_scenarios(
    instance: Instance, restoration: Restoration, whole: Run, old: OldPlan | None = None, bottlenecks: int | None = None
) -> Plan:
    """Return the plan of `solve` for a routable instance. It has so many `bottlenecks` even if everything fits.

    Numbers with too many digits are rounded in the demands' favour, so that bounds and proofs hold. If the routes then
    turn out not to fit, a second search has them rounded the other way, and proves nothing.
    """
    if whole.options.method == "fcrain":
        raise InputError("FCRAIN cannot plan for periods, shared backups or --survive. Use --method auto.")
    run = whole.leaving(finishing_seconds(instance, restoration))
    first = _Planning(instance, restoration, run, old, generous=True)
    if not first.problem.rounded:
        return first.finished(first.search(run), whole, bottlenecks)
    draft = first.search(run.for_share(_SHARE_FOR_GENEROUS_ROUNDING))
    if first.holds_in_truth(draft):
        return first.finished(draft, whole, bottlenecks)
    second = _Planning(instance, restoration, run, old, generous=False)
    draft = second.search(run)
    second.outcome.proof = first.outcome.proof
    second.outcome.stopped = second.outcome.stopped or PRECISION
    objective = draft.objective and Objective(draft.objective.name, draft.objective.value, admit=draft.objective.admit)
    return second.finished(replace(draft, objective=objective, max_scale=None), whole, bottlenecks)


class _Planning:
    """One search, on numbers that are rounded one way, and the way from its `outcome` to a plan."""

    def __init__(
        self, instance: Instance, restoration: Restoration, run: Run, old: OldPlan | None, *, generous: bool
    ) -> None:
        self._instance = instance
        self._old = old
        self._objective = objective_named(run.options.objective)
        problem = problem_at_peaks(instance, generous=generous, proportional=self._objective.is_min_max)
        if old is not None:
            problem = with_old_plan(problem, old, self._objective.is_wide_enough)
        clock = run.clock.overtime(OVERTIME_FOR_THE_SURVEY)
        self._scenarios = scenarios_of(surveyed(problem, clock), restoration, clock, generous=generous)
        self._starts = Starts(self._scenarios, run, old)
        self.problem = self._scenarios.problem
        self.outcome = ScenarioOutcome()

    def search(self, run: Run) -> Plan:
        """Return a draft of the plan, with its routes and its objective. Its status is unknown if they overload."""
        if self._objective.takes_any_solution:
            self.outcome = search_for_fit(self._starts, run)
            draft = self._fewest_moves(run) if self._old and self.outcome.fits else self._what_fits(run)
        else:
            search = ScenarioOptimization(self._objective.of(self.problem, run.options), self._starts, run)
            self.outcome = search.outcome
            draft = search.draft() or replace(self._what_fits(run), objective=Objective(self._objective.name))
        if self._old is None or draft.changes is not None:
            return draft
        return replace(draft, changes=changes_from(self._old.matched, self.problem, self._solution.routes, None))

    def holds_in_truth(self, draft: Plan) -> bool:
        """Return whether the routes of a draft keep the instance's own numbers, as far as it says that they do."""
        if draft.status != "feasible" and self._objective.may_overload:
            return True
        placed = {route.demand for route in draft.routes}
        rejected = tuple(Rejection(demand.id) for demand in self._instance.demands if demand.id not in placed)
        plan = replace(draft, status="unknown", objective=None, max_scale=None, changes=None, rejected=rejected)
        return not errors_in(self._instance, plan)

    def finished(self, draft: Plan, run: Run, bottlenecks: int | None) -> Plan:
        """Explain, measure and check. Unless some are asked for, bottlenecks are sought only where not all fits."""
        scenarios, outcome, solution = self._scenarios, self.outcome, self._solution
        clock = run.clock.overtime(OVERTIME_FOR_EXPLAINING)
        fits = draft.status == "feasible" and not is_left_out(solution.routes).any()
        proof, found = Explanation(None if fits else outcome.proof)
        if bottlenecks or (not fits and (proof or run.options.method in SEARCH_METHODS)):
            most = bottlenecks or BOTTLENECKS
            before_reasons = clock.until(clock.limit - SECONDS_FOR_REASONS)
            proof, found = explain_scenarios(
                scenarios, proof, solution, outcome.prices, most, before_reasons, fits=fits
            )
        status: Status = "infeasible" if proof else "feasible" if fits else "unknown"
        plan = replace(
            draft,
            status=status,
            rejected=reasons_under_scenarios(scenarios, solution, proof, clock),
            certificate=proof,
            bottlenecks=found,
            overlaps=least_overlaps(self.problem, solution.routes, proof, clock),
        )
        stats = Stats(
            stopped=outcome.stopped or (None if status != "unknown" else run.clock.stopped()),
            engine=outcome.engine,
            sweeps=outcome.sweeps,
            tightness=self._tightness(plan),
            periods=len(scenarios.periods) or None,
        )
        return checked(self._instance, plan, run, outcome.decided or run.clock.seconds(), stats)

    @property
    def _solution(self) -> Solution:
        assert self.outcome.solution is not None
        return self.outcome.solution

    def _what_fits(self, run: Run) -> Plan:
        """Return the draft of the outcome's routes with no overload, and with as much placed as a short search can."""
        outcome, clock = self.outcome, run.clock.overtime(OVERTIME_FOR_TIDYING)
        if outcome.fits:
            outcome.solution = ScenarioGreedy(self._starts).shortened(self._solution, clock)
        elif run.options.method != "greedy" or outcome.solution is None:
            outcome.solution = salvage(self._starts, outcome.solution, clock)
        draft = named_solution(self._scenarios, self._solution)
        placed, wanted = len(draft.routes), len(self._instance.demands)
        return replace(draft, status="feasible", objective=Objective(Fit.name, placed, wanted, placed == wanted))

    def _fewest_moves(self, run: Run) -> Plan:
        assert self._old is not None
        self.outcome.solution, least_chosen, certified = minimize_moves(self._starts, self._solution, run)
        changes = changes_from(self._old.matched, self.problem, self._solution.routes, None)
        if self.problem.rounded:
            least_chosen, certified = 0, None
        objective = moves_made(self.problem, self._old, changes, least_chosen, certified)
        if (objective.gap or 0) > run.options.gap:
            self.outcome.stopped = run.clock.stopped() or INCOMPLETE
        draft = named_solution(self._scenarios, self._solution)
        return replace(draft, status="feasible", objective=objective, changes=changes)

    def _tightness(self, plan: Plan) -> float:
        loads = usage(self._instance, plan.routes, plan.recovery)
        with exactly():
            capacity = sum(entry.capacity for entry in loads)
            return ratio(sum(entry.load for entry in loads), capacity) if capacity else 0.0
