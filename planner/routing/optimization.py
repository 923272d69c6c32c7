"""From an instance and an objective to the best routes and their bound."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from planner.algorithms.algorithm import Verdict
from planner.algorithms.lagrangian import cut_bound
from planner.algorithms.polish import polished
from planner.checking.checker import errors_in
from planner.diagnosis.reasons import find_no_route, find_stranded, widest_path_bound
from planner.engine.aim import Aim
from planner.engine.board import Board
from planner.engine.goal import Goal, Loss
from planner.engine.naming import named_routes, routes_of
from planner.engine.options import EXACT_METHODS
from planner.engine.run import Outcome, Run
from planner.graph.arrays import Arrays, to_arrays
from planner.graph.routes import UNPLACED, Routes, no_routes, repacked, without
from planner.problem.instance import Instance
from planner.problem.plan import Cut, Plan, Proof, Search
from planner.routing import feasibility
from planner.routing.optimizer import Optimizer


def pursue(instance: Instance, run: Run) -> tuple[Outcome, Plan]:
    """The outcome, and a draft of the plan with its routes and objective.

    Numbers with too many digits are rounded in the demands' favour, so that bounds and proofs hold. If the routes
    then turn out not to fit, a second search has them rounded the other way.
    """
    options = run.options
    proportional = options.objective == "min-utilization"
    arrays = to_arrays(instance, generous=True, proportional=proportional)
    first = _Pursuit(arrays, run.for_share(0.85) if arrays.rounded else run)
    draft = first.draft(first)
    if arrays.rounded and options.objective == "min-cost" and not first.whole:
        # Its routes will be cut down to a partial plan, which must fit the true numbers.
        safe, outcome = to_arrays(instance), first.outcome(first.proof, first.stopped)
        verdict = replace(outcome.verdict, routes=None)
        return replace(outcome, arrays=safe, verdict=verdict, routes=repacked(safe, outcome.routes)), draft
    if not arrays.rounded or first.aim.goal(first.everyone).may_overload or _within_capacity(instance, draft):
        undecided = draft.status == "unknown" and not (first.proof or first.stopped)
        return first.outcome(first.proof, "precision" if undecided else first.stopped), draft
    second = _Pursuit(to_arrays(instance), run)
    # The bounds on lower priorities took for granted what the higher ones got, which did not fit.
    first.bounds[:-1] = [0] * (len(first.bounds) - 1)
    return second.outcome(first.proof, second.stopped or "precision"), second.draft(first)


def _within_capacity(instance: Instance, draft: Plan) -> bool:
    placed = {route.demand for route in draft.routes}
    part = Instance(instance.network, [demand for demand in instance.demands if demand.id in placed])
    return not errors_in(part, Plan(status="feasible", routes=draft.routes))


class _Pursuit:
    """One search, run when it is made: a short try at fitting everything, the objective, and then the verdict."""

    def __init__(self, arrays: Arrays, run: Run) -> None:
        options = run.options
        self.aim, self._arrays, self._run = Aim(arrays, options.objective, options.admit), arrays, run
        self.everyone = np.arange(len(arrays.demands.source))
        self.routes = routes_of(arrays, run.start) if run.start else no_routes(arrays)
        self._starts = [self.routes] * bool(run.start)
        self.proof: Proof | None = None
        self.stopped: str | None = None
        self._engine: str | None = None
        self._decided: float | None = None
        self._counts: Counter[str] = Counter()
        self.bounds: list[Loss] = [0]
        self.whole = False
        if options.method in EXACT_METHODS:
            self._refute(find_no_route(arrays, run.clock))
        elif options.objective == "min-cost":
            self._fit(run)
        else:
            # A try that is closing in on a fit is the best way to less overload. The other bounds need some time.
            trial = run if options.objective == "min-overload" else run.for_share(0.75)
            self._fit(trial, min(60 + len(self.everyone) / 200, 60 * options.time_limit))
            self.stopped = None
        if options.objective == "max-admitted":
            self._admit()
        elif options.objective != "min-cost":
            self._spread()
        elif not (self.proof or self.stopped):
            self._optimize(self._board(self.aim.goal(self.everyone), options.gap), run)
        if self.stopped in (None, "precision") and not (self.proof or self._fits()):
            self._settle()

    def draft(self, bounded_by: "_Pursuit") -> Plan:
        routes = self.routes if self.whole or self.aim.name != "min-cost" else no_routes(self._arrays)
        named, max_scale = named_routes(self._arrays, routes), self._run.options.max_scale
        return self.aim.draft(named, bounded_by.bounds, whole=self.whole, max_scale=max_scale)

    def outcome(self, proof: Proof | None, stopped: str | None) -> Outcome:
        verdict = Verdict(self._engine, self.routes if self._fits() else None, proof, stopped)
        return Outcome(self._arrays, verdict, self.routes, dict(self._counts), self._decided)

    def _fits(self) -> bool:
        return not (UNPLACED in self.routes.size or (self.routes.residual < 0).any())

    def _refute(self, proof: Proof | None, when: float | None = None) -> None:
        if proof and not self.proof:
            self.proof, self._decided = proof, when or self._run.clock.seconds()

    def _fit(self, run: Run, rounds: float = np.inf) -> None:
        outcome = feasibility.search(self._arrays, run, rounds)
        self._starts.append(outcome.routes)
        self.routes, self.proof, self.stopped = outcome.routes, outcome.verdict.proof, outcome.verdict.stopped
        self._engine, self._decided = outcome.verdict.engine, outcome.decided
        self._counts.update(outcome.counts)

    def _settle(self) -> None:
        """The gap is closed, but not whether everything fits. Routes that do are at least as good as the others."""
        routes, stopped = self.routes, self.stopped
        self._fit(self._run)
        self.routes, self.stopped = self.routes if self._fits() else routes, self.stopped or stopped

    def _spread(self) -> None:
        """``min-utilization`` or ``min-overload``, over the demands that have any route."""
        goal, clock = self.aim.goal(self.everyone), self._run.clock
        shortest, complete = polished(goal, no_routes(self._arrays), clock.overtime(0.3), passes=1)
        goal = replace(goal, members=np.flatnonzero(shortest.size != UNPLACED) if complete else self.everyone)
        self.routes = shortest
        board = self._board(goal, self._run.options.gap, polish=False)
        board.offer(shortest, "greedy")
        if goal.name == "min-utilization":
            board.prove(widest_path_bound(self._arrays, goal.members, clock), "islands")
        if isinstance(self.proof, Cut):
            board.prove(cut_bound(goal, self.proof), "prices")
        self._optimize(board, self._run)

    def _admit(self) -> None:
        """One priority after another, the highest first. Only the last may stop at a gap."""
        arrays, aim, run, tiers = self._arrays, self.aim, self._run, self._arrays.tiers
        routable = np.ones(len(tiers), bool)
        for stranded in find_stranded(arrays, run.clock):
            routable[stranded] = False
        whole_goal = aim.goal(np.flatnonzero(routable))
        starts = [without(arrays, start, np.flatnonzero(~routable)) for start in (*self._starts, no_routes(arrays))]
        options = [polished(whole_goal, start, run.clock.overtime(0.1))[0] for start in starts]
        self.routes, self.whole = min(options, key=self._losses), True
        self.bounds = [0] * len(self._losses(self.routes))
        # A bound holds for plans that keep the higher priorities as they are. The optimum is one of those if all
        # of them, or all but the last, are proven.
        unproven = 0
        for tier in reversed(range(len(self.bounds))):
            lost = self._losses(self.routes)[::-1]
            if lost[tier] and not run.clock.stopped():
                higher = [(aim.weight * (tiers == at), lost[at]) for at in range(tier + 1, len(lost)) if lost[at]]
                higher.append((aim.weight * (tiers > tier) * (np.array(lost)[tiers] == 0), 0))
                members = np.flatnonzero(routable & (tiers >= tier))
                goal = replace(whole_goal, members=members, weight=aim.weight * (tiers == tier), kept=higher)
                bound = self._admit_one(goal, whole_goal, tier)
                is_sure = unproven <= 1 and not (aim.has_rounded_weights and any(lost[tier + 1 :]))
                self.bounds[tier] = bound if is_sure else 0
            unproven += unproven > 0 or self.bounds[tier] < self._losses(self.routes)[::-1][tier]
        self.stopped = self.stopped or (run.clock.stopped() if unproven else None)

    def _admit_one(self, goal: Goal, whole_goal: Goal, tier: int) -> Loss:
        before, bounds, lower = self.routes, self.bounds, np.flatnonzero(self._arrays.tiers < tier)
        self._starts = [without(self._arrays, before, lower)]
        board = self._board(goal, 0 if tier else self._run.options.gap)
        board.prove(int(goal.weight.sum() - goal.weight[goal.members].sum()), "islands")
        self._optimize(board, self._run.for_share(1 / min(tier + 1, 4)))
        filled = polished(whole_goal, self.routes, self._run.clock.overtime(0.1))[0]
        self.routes, self.bounds = min(before, filled, key=self._losses), bounds
        return board.bound

    def _losses(self, routes: Routes) -> list[int]:
        """The weight left out of each priority, the highest first."""
        tiers = self._arrays.tiers
        return [int(lost) for lost in np.bincount(tiers, self.aim.weight * (routes.size == UNPLACED))[::-1]]

    def _board(self, goal: Goal, gap: float, *, polish: bool = True) -> Board:
        """A board with the best of the routes known so far."""
        board, clock = Board(goal, gap, self._run.clock), self._run.clock
        for start in self._starts or [no_routes(self._arrays)] * polish:
            board.offer(start, self._engine or "start")
            if polish:
                board.offer(polished(goal, start, clock)[0], self._engine or "greedy")
        return board

    def _optimize(self, board: Board, run: Run) -> None:
        if run.options.method in EXACT_METHODS:
            from planner.algorithms.exact import solve_exactly

            stopped = solve_exactly(board, run)
        else:
            with ThreadPoolExecutor(run.options.workers) as pool:
                optimizer = Optimizer(board, run, pool)
                stopped = optimizer.run()
            self._counts.update(optimizer.counts())
        self.stopped, self.bounds = stopped or self.stopped, [board.bound]
        tidying = run.clock.overtime(0.15)
        if board.routes:
            self.routes, self.whole = polished(board.goal, board.routes, tidying)[0], True
            self._engine = board.finder
        if board.cannot_fit and not self.proof:
            self._refute(
                Search("lagrangian bound" if board.prover in ("prices", "islands") else str(board.prover)),
                board.decided,
            )
        elif self._fits():
            self._decided = self._decided or board.decided
