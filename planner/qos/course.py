"""The search for constrained routes: until they fit, and then toward the objective."""

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import count

import numpy as np

from planner.algorithms.congestion import NegotiationParameters, parameters_at
from planner.algorithms.fcrain.clusters import ClusterSearch
from planner.engine.aim import Aim
from planner.engine.goal import Goal, Loss
from planner.engine.options import EXACT_METHODS
from planner.engine.run import Run
from planner.models.formulations.path_flow import PathFlow
from planner.models.solvers.proofs import EXACT_SOLVER
from planner.qos.exact import Solved, candidates_of, solve_menus
from planner.qos.haggling import Haggling, settled
from planner.qos.menus import Choice, Menus
from planner.qos.shapes import Shape

_ROUNDS_BEFORE_MODELS = 12
_SWEEPS = 25
_STICKINESS = 8.0  # hops
_MOST_FOR_MODELS = 40_000  # routes


class Course:
    """`choice` is the best so far. `impossible` names the method that has proven that not everything fits."""

    def __init__(self, menus: Menus, aim: Aim, homes: Mapping[int, Shape], run: Run) -> None:
        self._menus, self._aim, self._homes, self._run, arrays = menus, aim, homes, run, menus.arrays
        everyone = np.arange(len(menus.sizes))
        cost = aim.goal(everyone).cost.astype(np.float64)
        by_cost = aim.name == "min-cost" and cost.any()
        self._lengths = cost / np.median(cost[cost > 0]) + 1e-5 if by_cost else np.ones(menus.arcs)
        prices = np.append(self._lengths, np.zeros(len(menus.limits)))
        to_go, finishing = menus.bounds_under(prices), run.clock.overtime(0.3)
        self.choice: Choice = [
            homes.get(at) or (None if finishing.stopped() else menus.cheapest(at, prices, to_go))
            for at in range(len(everyone))
        ]
        self._goal = aim.goal(np.flatnonzero([bool(known) for known in menus.known]))
        merit = (
            aim.weight / np.maximum(arrays.demands.bandwidth, 1e-9)
            if aim.name == "max-admitted"
            else arrays.demands.bandwidth
        )
        self._queue = np.lexsort(
            (-merit, -arrays.tiers, ~np.isin(everyone, list(homes)), ~np.isin(everyone, list(menus.fixed)))
        ).tolist()
        self.impossible: str | None = None
        self.fits, self.counts = False, dict[str, int]()
        self.bounds: list[Loss] = [0] * (int(arrays.tiers.max(initial=0)) + 1 if aim.name == "max-admitted" else 1)

    @property
    def loss(self) -> Loss | None:
        """That of the choice, under the objective. None if it is no solution."""
        return self._loss(self._goal, self.choice)

    def fit(self, rounds: float) -> None:
        """Search for up to so many `rounds`, and leave a choice with no overload."""
        menus, run, method = self._menus, self._run, self._run.options.method
        hopeless = len(self._goal.members) < len(self.choice)
        if method == "fcrain" and not hopeless:
            search = ClusterSearch(menus, combine=run.options.clusters == "combination")
            search.search(run.clock)
            self.choice, self.counts = search.best, {"routes": search.routes, "backtracks": search.backtracks}
            self.impossible = "fcrain" if search.exhausted and not menus.arrays.rounded else None
        elif method != "greedy" and not (self._homes and self._is_whole(self._settled(self.choice))):
            engine = Haggling(
                menus, self.choice, run.options.seed, floor=self._lengths, homes=self._homes, stickiness=_STICKINESS
            )
            for turn in count():
                if turn >= min(rounds, 3 if hopeless else math.inf) or self.impossible or run.clock.stopped():
                    break
                listed = method in EXACT_METHODS and not turn and menus.list_all(run.clock)
                if not listed and engine.round(parameters_at(turn * _SWEEPS), _SWEEPS, run.clock):
                    self.choice = engine.choice
                    break
                self.choice = engine.choice
                run.tell(lambda: f"{np.count_nonzero(engine.room < 0):,} limits are passed")
                if (
                    not hopeless
                    and (listed or (turn == _ROUNDS_BEFORE_MODELS and method != "negotiate"))
                    and self._fit_exactly()
                ):
                    break
        self.choice = self._settled(self.choice)
        self.fits = self._is_whole(self.choice)

    def move_fewest(self) -> int:
        """Put demands back on their homes, as far as a model can. Returns a bound on how many must leave them."""
        moved = self._moves_in(self.choice)
        if not (self.fits and moved and self._can_model()):
            return 0
        self._menus.list_all(self._run.for_share(0.2).clock)
        run = (
            self._run
            if self._menus.complete
            else self._run.until(self._run.clock.seconds() + 0.1 * self._run.options.time_limit)
        )
        choice, proven, *_ = self._solve(replace(self._goal, name="fit"), run, self.choice, self._homes)
        if choice and self._is_whole(choice) and self._moves_in(choice) < moved:
            self.choice = self._settled(choice)
        return proven.whole_bound if proven.whole_bound <= self._moves_in(self.choice) else 0

    def _moves_in(self, choice: Choice) -> int:
        return sum(choice[at] != home for at, home in self._homes.items())

    def optimize(self, bounds: list[Loss]) -> None:
        """Negotiate toward the objective, which also fills the menus, and then let a model choose among those.

        The `bounds` to start from must be beyond doubt.
        """
        self.bounds, run, menus = list(bounds), self._run, self._menus
        self._refute_by(max(bounds), "lagrangian bound")
        if self._goal.name == "min-cost" and not self.fits:
            return
        is_small = run.options.method != "negotiate" and menus.list_all(run.for_share(0.2).clock)
        for cycle in range(1 if is_small else 3):
            self._negotiate(run.for_share(0.15 if run.options.method != "negotiate" else 1 / (3 - cycle)), cycle)
        if not self._can_model():
            return
        if self._goal.name != "max-admitted":
            self._improve(self._goal, 0, run)
            return
        tiers, proven = menus.arrays.tiers, True
        for tier in reversed(range(len(self.bounds))):
            lost = self._lost(self.choice)[::-1]
            kept = [(self._aim.weight * (tiers == at), lost[at]) for at in range(tier + 1, len(lost))]
            goal = replace(self._goal, weight=self._aim.weight * (tiers == tier), kept=kept)
            self._improve(goal, tier, run.for_share(1 / min(tier + 1, 4)), bounding=proven)
            least_lost = 0 if self._aim.has_rounded_weights else self.bounds[tier]
            proven &= least_lost == self._lost(self.choice)[::-1][tier]

    @property
    def _solver(self) -> str:
        if self._run.options.method in EXACT_METHODS:
            return self._run.options.solver
        # Only CP-SAT's proofs are exact, and only complete menus can prove anything.
        return EXACT_SOLVER if self._menus.complete else "highs"

    def _can_model(self) -> bool:
        run = self._run
        return (
            run.options.method in ("auto", *EXACT_METHODS)
            and not run.clock.stopped()
            and sum(map(len, self._menus.known)) <= _MOST_FOR_MODELS
        )

    def _solve(self, goal: Goal, run: Run, start: Choice | None, homes: Mapping[int, Shape] | None = None) -> Solved:
        def formulate(exact: bool) -> PathFlow:
            return PathFlow(goal, goal.members, candidates_of(self._menus, goal), exact=exact)

        return solve_menus(self._menus, formulate, run, self._solver, start, homes)

    def _refute_by(self, exact_bound: Loss, method: str) -> None:
        """Note that not everything fits, if a bound shows it."""
        if self._goal.name != "min-cost" and exact_bound > self._goal.fitting_loss:
            self.impossible = self.impossible or method

    def _fit_exactly(self) -> bool:
        """Let a model choose among the menus. Returns whether that leaves nothing more to try."""
        if not self._can_model() or not (
            self._menus.list_all(self._run.for_share(0.2).clock) or self._run.options.method != "auto"
        ):
            return False
        solved = self._solve(replace(self._goal, name="fit"), self._run.for_share(0.7), None)
        if solved.proven.infeasible:
            self.impossible = EXACT_SOLVER
        self.choice = solved.choice or self.choice
        return (solved.has_no_solution and self._menus.complete) or self._is_whole(self.choice)

    def _improve(self, goal: Goal, tier: int, run: Run, *, bounding: bool = True) -> None:
        loss = self._loss(goal, self.choice)
        if run.clock.stopped() or (
            loss is not None and goal.gap(loss, self.bounds[tier]) <= (0 if tier else run.options.gap)
        ):
            return
        choice, proven, *_ = self._solve(goal, run, None if loss is None else self.choice)
        self._offer(choice)
        loss = self._loss(goal, self.choice)
        if proven.infeasible and loss is None:
            self.impossible = EXACT_SOLVER
        if bounding and loss is not None and proven.bound is not None and proven.bound <= loss:
            self.bounds[tier] = max(self.bounds[tier], goal.rounded_up(proven.bound))
            if proven.exact:
                self._refute_by(proven.bound, EXACT_SOLVER)

    def _negotiate(self, run: Run, cycle: int) -> None:
        goal, menus, worth = self._goal, self._menus, None
        if goal.name == "max-admitted":
            density, tiers = goal.weight / np.maximum(menus.arrays.demands.bandwidth, 1), menus.arrays.tiers
            worth = (
                40
                * density
                / (np.median(density[density > 0]) if density.any() else 1)
                * 1000.0 ** (tiers / max(1, tiers.max(initial=0)))
            )
        engine, rounds = (
            Haggling(menus, self.choice, run.options.seed + cycle, worth=worth, floor=self._lengths),
            8 << cycle,
        )
        for turn in range(rounds):
            loss = self._loss(goal, self.choice) if goal.name != "max-admitted" else sum(self._lost(self.choice))
            if run.clock.stopped() or (
                loss is not None and goal.gap(loss, sum(self.bounds)) <= run.options.gap * (len(self.bounds) == 1)
            ):
                break
            if goal.name == "min-utilization" and loss is not None:
                engine.resize(goal.capacities_at(loss - (loss - self.bounds[0]) * Fraction(1, 2 + 2 * cycle)))
            heat = 0.1 ** (turn / rounds)
            if (
                engine.round(
                    NegotiationParameters(idle_reroutes=0.2 * (goal.name == "min-cost") + 0.01, step=heat),
                    _SWEEPS,
                    run.clock,
                )
                or goal.may_overload
                or turn == rounds - 1
            ):
                self._offer(engine.choice)

    def _offer(self, choice: Choice | None) -> None:
        if choice is None:
            return
        choice = choice if self._goal.may_overload else self._settled(choice)
        if self._goal.name == "max-admitted":
            better = (self._lost(choice), choice.count(None)) < (self._lost(self.choice), self.choice.count(None))
        else:
            new, old = (self._loss(self._goal, some) for some in (choice, self.choice))
            better = new is not None and (old is None or new < old)
        if better:
            self.choice, self.fits = choice, self._is_whole(choice)

    def _loss(self, goal: Goal, choice: Choice) -> Loss | None:
        return (
            None
            if (self._menus.rooms(choice)[self._menus.arcs :] < 0).any()
            else goal.loss(self._menus.to_routes(choice))
        )

    def _lost(self, choice: Choice) -> list[int]:
        """The weight left out of each priority, the highest first."""
        left_out = np.array([shape is None for shape in choice], bool)
        return [
            int(lost)
            for lost in np.bincount(self._menus.arrays.tiers, self._aim.weight * left_out, len(self.bounds))[::-1]
        ]

    def _settled(self, choice: Choice) -> Choice:
        return settled(self._menus, choice, self._queue, self._homes, self._lengths, self._run.clock.overtime(0.2))

    def _is_whole(self, choice: Choice) -> bool:
        return None not in choice and not (self._menus.rooms(choice) < 0).any()
