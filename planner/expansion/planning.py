"""From an unfolded instance to the checked plan of `expand`, within a run that has begun."""

from dataclasses import dataclass
from dataclasses import replace as with_fields
from typing import Any, NamedTuple, TypeVar

import numpy as np
from msgspec.structs import replace

from planner.algorithms.exact import PRECISION
from planner.algorithms.fewest_moves import with_fewer_moves
from planner.algorithms.scenarios.preparation import problem_at_peaks, scenarios_of
from planner.algorithms.survey import OVERTIME_FOR_THE_SURVEY, surveyed
from planner.engine.certified_bounds import with_proof
from planner.engine.changes import changes_from
from planner.engine.checked_plans import checked, finishing_seconds
from planner.engine.incumbent import Incumbent
from planner.engine.naming import named_routes
from planner.engine.old_plans import OldPlan, warm_start, with_old_plan
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import INCOMPLETE
from planner.engine.scenarios.naming import named_solution
from planner.expansion.built_out import built_out, plan_with_all_bought
from planner.expansion.objective import MinExpansion, stated_bound
from planner.expansion.purchases import purchases
from planner.expansion.scenarios import HeldExpansion, search_expansion
from planner.expansion.search import ExpansionSearch
from planner.graph.routes import Routes
from planner.problem.instance import Instance
from planner.problem.loads import usage
from planner.problem.numbers import Number, exactly
from planner.problem.plan import Objective, Overlap, Plan, Proof, Rejection, Search, Stats
from planner.problem.scenarios import at_peaks, has_scenarios
from planner.problem.survival import Restoration
from planner.problem.upgrades import upgraded
from planner.runtime.clock import Clock

M = TypeVar("M", bound=MinExpansion)

_FINISHING = 2  # times as long as for `solve`, since the purchases are worked out too
_SHARE_BEFORE_MOVES = 0.85  # of the time
_SHARE_FOR_PEAKS = 0.2


class _Found(NamedTuple):
    """The end of a search. If it has `routes`, the `draft` names them, with any recovery."""

    objective: MinExpansion
    incumbent: Incumbent[Any]
    routes: Routes | None
    draft: Plan | None
    stats: Stats = Stats()


@dataclass(frozen=True)
class Expansion:
    """What is asked: an `instance` with its whole capacities, of which a `share` may be used."""

    instance: Instance
    share: Number
    restoration: Restoration
    old: OldPlan | None

    def plan(self, whole: Run) -> Plan:
        """Return the cheapest expansion that is found, or the proof that there is none."""
        has_any = has_scenarios(self.instance, self.restoration.kinds)
        run = whole.leaving((1 if has_any else _FINISHING) * finishing_seconds(self.instance, self.restoration))
        grown = built_out(self.instance, self.share)
        first = plan_with_all_bought(grown, run, self.old, self.restoration)
        if first.certificate is not None:
            return self._failure(first.certificate, None, whole, first.overlaps)
        found = self._search_scenarios(grown, first, run) if has_any else self._search(grown, first, run)
        incumbent = found.incumbent
        plan = self._success(found)
        if plan is None:
            proof = Search(str(incumbent.prover)) if incumbent.has_no_solution else None
            return self._failure(proof, run.clock.stopped() or first.stats.stopped, whole)
        stopped = run.clock.stopped() or (PRECISION if self.old is None else "time-limit")
        stats = replace(found.stats, stopped=None if incumbent.is_closed else stopped, engine=incumbent.finder)
        return checked(self.instance, plan, whole, whole.clock.seconds(), stats)

    def _search(self, grown: Instance, first: Plan, run: Run) -> _Found:
        objective = self._objective(MinExpansion, grown, run.clock)
        incumbent = RoutingIncumbent(objective, run.options.gap, run.clock)
        if first.status == "feasible":
            incumbent.offer(warm_start(objective.problem, first), "negotiate")
        ExpansionSearch(incumbent, objective, run if self.old is None else run.for_share(_SHARE_BEFORE_MOVES)).search()
        routes = incumbent.solution
        if routes is None:
            return _Found(objective, incumbent, None, None)
        if self.old is not None:
            routes = with_fewer_moves(objective, routes, run)
        return _Found(
            objective, incumbent, routes, Plan(status="feasible", routes=named_routes(objective.problem, routes))
        )

    def _search_scenarios(self, grown: Instance, first: Plan, run: Run) -> _Found:
        """Search under scenarios. With periods, a short search for every demand at its own peak comes first."""
        clock = run.clock.overtime(OVERTIME_FOR_THE_SURVEY)
        objective = self._objective(HeldExpansion, grown, clock)
        scenarios = scenarios_of(objective.problem, self.restoration, clock, generous=True)
        known = [first]
        cost_at_peaks = None
        if len(scenarios.periods) > 1:
            peaks = with_fields(self, instance=at_peaks(self.instance), old=None)
            sized = peaks.plan(run.for_share(_SHARE_FOR_PEAKS))
            cost_at_peaks = sized.objective.value if sized.objective else None
            known += [sized] if self.old is None else []
        known = [plan for plan in known if plan.status == "feasible"]
        objective = objective.over(objective.members, scenarios.problem)
        incumbent, solution = search_expansion(objective, scenarios, known, self.old, run)
        if solution is None:
            return _Found(objective, incumbent, None, None)
        stats = Stats(periods=len(scenarios.periods) or None, cost_at_peaks=cost_at_peaks)
        return _Found(objective, incumbent, solution.routes, named_solution(scenarios, solution), stats)

    def _objective(self, kind: type[M], grown: Instance, clock: Clock) -> M:
        """Return the objective over the capacity that may be used, rounded so that bounds hold."""
        instance, share = self.instance, self.share
        with exactly():
            sizes = [(module.capacity or 0) * share for link in instance.links for module in link.modules]
        problem = problem_at_peaks(usable(instance, share), generous=True, also=sizes)
        if self.old is not None:
            most = {link.id: link.capacity or 0 for link in grown.links}
            problem = with_old_plan(problem, self.old, lambda link, amount: most[link.id] >= amount)
        objective = kind(problem, np.arange(problem.demand_count), instance, share)
        if problem.constraints is None:
            return objective
        return objective.over(objective.members, surveyed(problem, clock, objective.widest))

    def _success(self, found: _Found) -> Plan | None:
        """Return the plan with the purchases that its routes need in exact numbers, if they can be bought."""
        objective, incumbent, routes, draft, _ = found
        if routes is None or draft is None:
            return None
        bought = purchases(self.instance, usage(self.instance, draft.routes, draft.recovery), self.share)
        if bought is None:
            return None
        bound = max(bound for bound in (0, incumbent.exact_bound, incumbent.bound) if bound <= bought.unrounded)
        summary = with_proof(objective.summary(bought, bound), incumbent.certified, stated_bound)
        plan = replace(draft, status="feasible", objective=summary, additions=bought.additions, headroom=self._headroom)
        if self.old is None:
            return plan
        has_any = has_scenarios(self.instance, self.restoration.kinds)
        after = None if has_any else usable(upgraded(self.instance, plan), self.share)
        return replace(plan, changes=changes_from(self.old.matched, objective.problem, routes, after))

    def _failure(self, proof: Proof | None, stopped: str | None, run: Run, overlaps: tuple[Overlap, ...] = ()) -> Plan:
        reason = "no expansion lets every demand fit" if proof else "no expansion was found"
        plan = Plan(
            status="unknown",
            objective=Objective(MinExpansion.name),
            headroom=self._headroom,
            additions=(),
            rejected=tuple(Rejection(demand.id, reason) for demand in self.instance.demands),
        )
        plan = self.restoration.recorded_in(plan)
        if proof is None:
            return checked(self.instance, plan, run, None, Stats(stopped=stopped or INCOMPLETE))
        plan = replace(plan, status="infeasible", certificate=proof, overlaps=overlaps)
        return checked(self.instance, plan, run, run.clock.seconds(), Stats())

    @property
    def _headroom(self) -> Number | None:
        return None if self.share == 1 else self.share


def usable(instance: Instance, share: Number) -> Instance:
    """Return the instance with the installed capacity that may be used."""
    with exactly():
        links = [replace(link, capacity=(link.capacity or 0) * share) for link in instance.links]
    return replace(instance, network=replace(instance.network, links=links))
