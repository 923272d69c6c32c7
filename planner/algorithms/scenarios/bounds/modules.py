"""The bound on an expansion that knows of modules: a cutting-plane method over `MetricBound`.

Each round solves that small MIP, and then looks for cuts and metrics that its capacities fall short of. The metrics
come from the Lagrangian ascent, aimed at those capacities. The first rounds solve only its linear relaxation.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planner.algorithms.exact import method_of
from planner.algorithms.scenarios.bounds.ascent import ScenarioAscent
from planner.algorithms.scenarios.bounds.cuts import Cut
from planner.algorithms.scenarios.bounds.models import FLOAT_SOLVER, Jobs
from planner.algorithms.scenarios.bounds.prices import PriceBound, in_steps
from planner.engine.model_terms import ShortCutSet
from planner.engine.run import Run
from planner.engine.scenarios.solution import ScenarioIncumbent
from planner.models.formulations.metric_bound import Inequality, MetricBound
from planner.models.program import Job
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
    most_linear_rounds: int = 15
    share_for_linear_rounds: float = 0.4  # of the time
    least_new_cuts: int = 10  # for another such round
    first_effort: float = 2.0  # seconds
    effort_growth: float = 3.0  # after a MIP that was not solved
    share_for_a_round: float = 0.85  # of the time that is left
    patience: int = 5  # solved MIPs in a row that bring neither a gain nor a cut
    gap: float = 1e-3


_PARAMETERS = ModuleParameters()


class ModuleBound:
    """Raises an expansion's bound. `is_exhausted` once the MIP's capacities pass every test, or it stalls."""

    def __init__(self, incumbent: ScenarioIncumbent, prices: PriceBound, run: Run) -> None:
        self._incumbent = incumbent
        self._prices = prices
        self._run = run
        self._problem = incumbent.objective.scenarios.problem
        self._module = MetricBound(incumbent.objective, (), ()).usual_module
        self._cuts: dict[bytes, Cut] = {}
        self._metrics: list[Inequality] = []
        self._ascent: ScenarioAscent | None = None
        self._effort = _PARAMETERS.first_effort
        self._linear_rounds_left = _PARAMETERS.most_linear_rounds
        self._linear_clock = run.for_share(_PARAMETERS.share_for_linear_rounds).clock
        self._idle_rounds = 0
        self.is_exhausted = False

    @property
    def cut_sets(self) -> list[ShortCutSet]:
        """The cuts so far that lack capacity."""
        capacity, sides = self._problem.graph.capacity, self._problem.arcs_per_link
        short = (ShortCutSet(arcs // sides, need - int(capacity[arcs].sum())) for arcs, need in self._cuts.values())
        return [cut_set for cut_set in short if cut_set.missing > 0]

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
        yield from in_steps(self._ascent.pricing.charge(self._ascent.prices), prices.work)
        self._metrics += _metrics_at(self._ascent, self._ascent.prices)

    def one_round(self) -> Jobs:
        """Solve the MIP, and add what its capacities fall short of."""
        incumbent = self._incumbent
        arcs = self._problem.arc_count
        cuts = [
            Inequality(np.bincount(own, minlength=arcs).astype(np.float64), need) for own, need in self._cuts.values()
        ]
        model = MetricBound(incumbent.objective, [*cuts, *self._metrics], self.cut_sets)
        matrix = model.matrix()
        is_linear = self._linear_rounds_left > 0 and not self._linear_clock.stopped()
        if is_linear:
            matrix = matrix._replace(whole=np.zeros_like(matrix.whole))
        # HiGHS tells its bound only if it stops by itself.
        deadline = deadline_of(self._run.for_share(_PARAMETERS.share_for_a_round).clock)
        job = Job(matrix, FLOAT_SOLVER, deadline, np.inf if is_linear else self._effort)
        job = job._replace(relative_gap=min(_PARAMETERS.gap, incumbent.gap / 2), seed=self._run.options.seed)
        answer = yield job
        assert answer is not None
        bound = incumbent.bound
        incumbent.take(model.proven(job, answer), method_of(job.solver))
        yield None
        known_cuts, known_metrics = len(self._cuts), len(self._metrics)
        capacity = model.loads_paid_for(answer)
        if capacity is not None and not incumbent.is_closed:
            for _ in in_steps(self._separate(capacity), self._prices.work):
                yield None
        if is_linear:
            has_stalled = len(self._cuts) - known_cuts < _PARAMETERS.least_new_cuts
            self._linear_rounds_left = 0 if has_stalled else self._linear_rounds_left - 1
        elif answer.status == "stopped":
            self._effort *= _PARAMETERS.effort_growth
        else:
            has_gained = len(self._cuts) > known_cuts or incumbent.bound > bound * (1 + _PARAMETERS.least_shortfall)
            self._idle_rounds = 0 if has_gained else self._idle_rounds + 1
            has_passed = (known_cuts, known_metrics) == (len(self._cuts), len(self._metrics))
            self.is_exhausted = has_passed or self._idle_rounds >= _PARAMETERS.patience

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
        metrics = _metrics_at(ascent, prices)
        shortfall = np.array([1 - metric.lengths @ capacity / metric.need for metric in metrics])
        worst = (-shortfall).argsort(kind="stable")[: _PARAMETERS.metrics_a_round]
        self._metrics += [metrics[at] for at in worst.tolist() if shortfall[at] > _PARAMETERS.least_shortfall]

    def _add_cuts(self, cuts: list[Cut]) -> None:
        for cut in cuts:
            key = cut.arcs.tobytes()
            if key not in self._cuts or self._cuts[key].need < cut.need:
                self._cuts[key] = cut


def _metrics_at(ascent: ScenarioAscent, prices: Floats) -> list[Inequality]:
    """Return what the prices that were charged last prove: in all layers that release nothing, and in each failure."""
    pricing = ascent.pricing
    payments, keeps_routes = pricing.payments, pricing.keeps_routes
    lengths = prices.sum(axis=1)
    total = float(payments.paid.sum())
    metrics = [Inequality(lengths[keeps_routes].sum(axis=0), total - float(payments.around[~keeps_routes].sum()))]
    for layer, arcs in enumerate(pricing.failed_arcs, 1):
        lengths[layer, arcs] = 0
        metrics.append(Inequality(lengths[layer], float(payments.around[layer])))
    # A need that is tiny beside the total may be nothing but the error of a difference.
    return [metric for metric in metrics if _PARAMETERS.least_shortfall * total < metric.need < np.inf]
