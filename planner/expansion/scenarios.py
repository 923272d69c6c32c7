"""The cheapest expansion under periods and failures. A link is bought for its held load."""

from dataclasses import dataclass
from decimal import Decimal

from planner.algorithms.scenarios.fewest_moves import with_fewer_moves
from planner.algorithms.scenarios.fitting import SWEEPS_OF_A_TRY, search_for_fit
from planner.algorithms.scenarios.optimizer import annealing, first_solution, optimize
from planner.algorithms.scenarios.starts import Starts
from planner.engine.cost_curves import CostCurves
from planner.engine.negotiation_terms import NegotiationTerms
from planner.engine.objectives.base import typical
from planner.engine.old_plans import OldPlan
from planner.engine.run import Run
from planner.engine.scenarios.problem import ScenarioProblem
from planner.engine.scenarios.solution import ScenarioIncumbent, ScenarioObjective, Solution
from planner.expansion.objective import MinExpansion
from planner.expansion.purchases import Purchases, purchases
from planner.graph.routes import Routes
from planner.problem.loads import usage
from planner.problem.numbers import exactly
from planner.problem.plan import Plan

_SHARE_FOR_A_FIT = 0.2  # of the time
_SHARE_BEFORE_MOVES = 0.85
_OVERTIME_FOR_FIRST_ROUTES = 0.3  # seconds


@dataclass(frozen=True, eq=False)
class HeldExpansion(MinExpansion):
    """An expansion that takes its loads from the residual capacities, since routes alone do not tell them."""

    def purchases_for(self, routes: Routes) -> Purchases | None:
        with exactly():
            loads = [Decimal(load).scaleb(-self.problem.shift) for load in self.loads_of(routes).tolist()]
        entries = (entry._replace(load=load) for entry, load in zip(usage(self.instance), loads, strict=True))
        return purchases(self.instance, entries, self.share)


def search_expansion(
    objective: HeldExpansion, scenarios: ScenarioProblem, known: list[Plan], old: OldPlan | None, whole: Run
) -> tuple[ScenarioIncumbent, Solution | None]:
    """Return the incumbent of a search that starts from some `known` plans too, and its solution with few moves."""
    run = whole if old is None else whole.for_share(_SHARE_BEFORE_MOVES)
    own = ScenarioObjective(scenarios, objective)
    incumbent = ScenarioIncumbent(own, run.options.gap, run.clock)
    starts = Starts(scenarios, run, old)
    curves = CostCurves(objective.problem, objective.options)
    clock = run.clock.overtime(_OVERTIME_FOR_FIRST_ROUTES)
    lengths = (curves.rates + curves.routing).repeat(curves.arcs_each)
    for plan in known:
        incumbent.offer(
            starts.completed(NegotiationTerms(objective.members, widest=objective.widest), clock, plan), "negotiate"
        )
    if objective.problem.graph.capacity.any() and not incumbent.is_closed:
        trial = run.by_method("negotiate").for_share(_SHARE_FOR_A_FIT)
        incumbent.offer(search_for_fit(starts, trial, SWEEPS_OF_A_TRY).solution, "negotiate")
    if not incumbent.is_closed:
        incumbent.offer(first_solution(starts, objective, run, clock, lengths / typical(lengths)), "negotiate")
    curves = CostCurves(objective.problem, objective.options, float(incumbent.value or 0))
    optimize(incumbent, lambda: annealing(incumbent, curves, run), run)
    if old is None or incumbent.solution is None:
        return incumbent, incumbent.solution
    return incumbent, with_fewer_moves(own, starts, incumbent.solution, whole)
