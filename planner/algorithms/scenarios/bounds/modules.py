"""The bound on an expansion that knows of modules: a cutting-plane method over `MetricBound`.

Each round solves that small MIP, and then looks for cuts and metrics that its capacities fall short of. The metrics
come from the Lagrangian ascent, aimed at those capacities. The first rounds solve only a linear relaxation, whose
multipliers are a proof for the checker.
"""

from collections.abc import Generator, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from planner.algorithms.exact import method_of
from planner.algorithms.scenarios.bounds.ascent import ScenarioAscent
from planner.algorithms.scenarios.bounds.cuts import Cut
from planner.algorithms.scenarios.bounds.inequalities import Inequalities, Metric, metrics_at
from planner.algorithms.scenarios.bounds.models import FLOAT_SOLVER, Jobs
from planner.algorithms.scenarios.bounds.prices import PriceBound, in_steps
from planner.engine.model_terms import ShortCutSet
from planner.engine.run import Run
from planner.engine.scenarios.solution import ScenarioIncumbent
from planner.models.formulations.metric_bound import MetricBound
from planner.models.formulations.metric_prices import MetricPrices
from planner.models.program import Answer, Job, Matrix
from planner.models.solvers.backend import deadline_of
from planner.runtime.compiled import Floats


class ModuleParameters(NamedTuple):
    """How many inequalities are looked for, and how long a round's MIP may take."""

    first_search_steps: int = 8  # for regions
    search_steps: int = 2
    most_small_cuts: int = 1_500
    cuts_a_round: int = 300
    metrics_a_round: int = 20
    passes_a_round: int = 8
    least_shortfall: float = 1e-4  # of a metric, as a share of its need
    least_gain_of_prices: float = 0.01  # as a share of their bound, before their metrics are added again
    most_linear_rounds: int = 15
    share_for_linear_rounds: float = 0.4  # of the time
    least_new_cuts: int = 10  # for another such round
    first_effort: float = 2.0  # seconds
    effort_growth: float = 3.0  # after a MIP that was not solved
    share_for_a_round: float = 0.85  # of the time that is left
    patience: int = 5  # solved MIPs in a row that bring neither a gain nor a cut
    gap: float = 1e-3


_PARAMETERS = ModuleParameters()
_METHOD = "prices"


class ModuleBound:
    """Raises an expansion's bound. `is_exhausted` once the MIP's capacities pass every test, or it stalls."""

    def __init__(self, incumbent: ScenarioIncumbent, prices: PriceBound, run: Run) -> None:
        self._incumbent = incumbent
        self._prices = prices
        self._run = run
        purchases = MetricBound(incumbent.objective, (), ()).purchases
        assert purchases is not None
        self._module, self._options = purchases.usual_module, purchases.options
        self._cuts: dict[bytes, Cut] = {}
        self._metrics: list[Metric] = []
        self._bound_of_metrics = 0.0  # of the ascent, when its best prices were last taken
        self._ascent: ScenarioAscent | None = None
        self._effort = _PARAMETERS.first_effort
        self._linear_rounds_left = _PARAMETERS.most_linear_rounds
        self._linear_clock = run.for_share(_PARAMETERS.share_for_linear_rounds).clock
        self._idle_rounds = 0
        self.is_exhausted = False

    @property
    def cut_sets(self) -> list[ShortCutSet]:
        """The cuts so far that lack capacity."""
        return self._inequalities().cut_sets

    def start(self) -> Iterator[None]:
        """Take small cuts, and those that are tight for the flows of the Lagrangian ascent. Yields after each step."""
        prices = self._prices
        held = prices.ascent.load.max(axis=(0, 1))
        for steps in (0, 1):  # around every single node, and around pairs of them
            yield from in_steps(prices.cuts.search(held, steps), prices.work)
            self._add_cuts(prices.cuts.take_shortest(0 * held, _PARAMETERS.most_small_cuts, self._module))
        yield from in_steps(prices.cuts.search(held, _PARAMETERS.first_search_steps), prices.work)
        self._add_cuts(prices.cuts.take_shortest(held, _PARAMETERS.cuts_a_round, self._module))
        self._ascent = prices.another_ascent()

    def one_round(self) -> Jobs:
        """Solve the LP or the MIP, and add what its capacities fall short of."""
        if self._linear_rounds_left > 0 and not self._linear_clock.stopped():
            return self._linear_round()
        return self._round_with_whole_modules()

    def certify(self) -> Generator[Job | None, Answer | None, Floats | None]:
        """Solve the LP, and give the incumbent its bound with the proof. Returns the loads that it pays for."""
        for _ in in_steps(self._take_best_prices(), self._prices.work):
            yield None
        expansion, known = self._incumbent.objective.routing, self._inequalities()
        model = MetricPrices(expansion, self._options, known.rows, known.cut_sets)
        answer = yield self._job(model.matrix, np.inf)
        assert answer is not None
        if answer.duals is not None:
            multipliers = model.multipliers(answer.duals)
            self._incumbent.certify(multipliers.bound, _METHOD, partial(known.proof, multipliers))
        yield None
        return None if answer.values is None else model.loads_paid_for(answer.values)

    def _linear_round(self) -> Jobs:
        known_cuts = len(self._cuts)
        capacity = yield from self.certify()
        yield from self._separating(capacity)
        has_stalled = len(self._cuts) - known_cuts < _PARAMETERS.least_new_cuts
        self._linear_rounds_left = 0 if has_stalled else self._linear_rounds_left - 1

    def _round_with_whole_modules(self) -> Jobs:
        incumbent, known = self._incumbent, self._inequalities()
        model = MetricBound(incumbent.objective, known.rows, known.cut_sets)
        job = self._job(model.matrix(), self._effort)
        answer = yield job
        assert answer is not None
        bound = incumbent.bound
        incumbent.take(model.proven(job, answer), method_of(job.solver))
        yield None
        known_cuts, known_metrics = len(self._cuts), len(self._metrics)
        yield from self._separating(model.loads_paid_for(answer))
        if answer.status == "stopped":
            self._effort *= _PARAMETERS.effort_growth
        else:
            has_gained = len(self._cuts) > known_cuts or incumbent.bound > bound * (1 + _PARAMETERS.least_shortfall)
            self._idle_rounds = 0 if has_gained else self._idle_rounds + 1
            has_passed = (known_cuts, known_metrics) == (len(self._cuts), len(self._metrics))
            self.is_exhausted = has_passed or self._idle_rounds >= _PARAMETERS.patience

    def _inequalities(self) -> Inequalities:
        return Inequalities(self._incumbent.objective, self._prices.cuts, self._cuts.values(), self._metrics)

    def _job(self, matrix: Matrix, effort: float) -> Job:
        # HiGHS tells its bound only if it stops by itself.
        deadline = deadline_of(self._run.for_share(_PARAMETERS.share_for_a_round).clock)
        gap = min(_PARAMETERS.gap, self._incumbent.gap / 2)
        return Job(matrix, FLOAT_SOLVER, deadline, effort, relative_gap=gap, seed=self._run.options.seed)

    def _take_best_prices(self) -> Iterator[None]:
        """Add the metrics at the best prices of the Lagrangian ascent, if that has gained enough."""
        best = self._prices.ascent
        if best.bound > self._bound_of_metrics * (1 + _PARAMETERS.least_gain_of_prices):
            self._bound_of_metrics, prices = best.bound, best.prices
            pricing = self._prices.another_ascent().pricing
            yield from pricing.charge(prices)
            self._metrics += metrics_at(pricing, prices)

    def _separating(self, capacity: Floats | None) -> Jobs:
        if capacity is not None and not self._incumbent.is_closed:
            for _ in in_steps(self._separate(capacity), self._prices.work):
                yield None

    def _separate(self, capacity: Floats) -> Iterator[None]:
        """Add the cuts that some capacities fall short of and, unless those are many, metrics."""
        pool, ascent = self._prices.cuts, self._ascent
        assert ascent is not None
        yield from pool.search(capacity, _PARAMETERS.search_steps)
        cuts = pool.take_shortest(capacity, _PARAMETERS.cuts_a_round, self._module)
        self._add_cuts(cuts)
        if len(cuts) == _PARAMETERS.cuts_a_round:
            return
        ascent.capacity = capacity
        for _ in range(_PARAMETERS.passes_a_round):
            yield from ascent.one_pass()
        prices = ascent.average
        yield from ascent.pricing.charge(prices)
        metrics = metrics_at(ascent.pricing, prices)
        shortfall = np.array([1 - lengths @ capacity / need for (lengths, need), _ in metrics])
        worst = (-shortfall).argsort(kind="stable")[: _PARAMETERS.metrics_a_round]
        self._metrics += [metrics[at] for at in worst.tolist() if shortfall[at] > _PARAMETERS.least_shortfall]

    def _add_cuts(self, cuts: list[Cut]) -> None:
        for cut in cuts:
            key = cut.arcs.tobytes()
            if key not in self._cuts or self._cuts[key].need < cut.need:
                self._cuts[key] = cut
