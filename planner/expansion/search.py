"""The search for the cheapest expansion: annealing on one core, and a MIP on another."""

import math
from functools import partial
from typing import NamedTuple

from planner.algorithms.cooling import CHEAPER, FIRST_SLICES, cycle_lengths, temperatures
from planner.algorithms.exact import hold_model_limit, job_for, method_of, wait_for
from planner.engine.cost_curves import CostCurves
from planner.engine.ledger import recount
from planner.engine.routing_incumbent import RoutingIncumbent
from planner.engine.run import Run
from planner.engine.runner import Rounds, run_rounds
from planner.expansion.annealing import Annealing, Priced
from planner.expansion.objective import MinExpansion
from planner.expansion.starts import bound_from_prices, routes_along, routes_within_installed
from planner.graph.routes import Routes, is_left_out, repacked
from planner.models.formulations.loads import LoadModel
from planner.models.formulations.routing import RoutingModel, arc_model_size
from planner.models.formulations.split_flow import SplitFlow, split_flow_size
from planner.models.program import Answer, Job
from planner.models.solvers.backend import Solving, prepare
from planner.models.solvers.proofs import EXACT_SOLVER
from planner.runtime.randomness import seed_of_worker


class ExpansionParameters(NamedTuple):
    """How the search starts, and which models are tried. Sizes count variables."""

    hop_length: float = 0.01  # beside the prices of the first routes, as a share of a link's best rate
    share_for_prices: float = 0.2  # of the time
    most_for_an_early_model: int = 1_000  # it starts after the first cycle, and a larger one after the second
    most_for_routes: int = 8_000
    most_for_split_flows: int = 40_000
    share_for_routes_alone: float = 0.5  # of the time, with one worker
    share_for_split_flows: float = 0.5
    share_for_split_flows_alone: float = 0.3


_PARAMETERS = ExpansionParameters()
_FLOAT_SLACK = 1e-13  # by which a sum of costs may be off
_OVERTIME_FOR_FIRST_ROUTES = 0.3  # seconds
_GRACE_WHEN_CLOSED = 0.02
_GRACE_WHEN_OPEN = 0.3


class _Background(NamedTuple):
    """A model that a solver is working on."""

    model: LoadModel
    job: Job
    solving: Solving


class ExpansionSearch:
    """Improves an incumbent. Exact costs are slow to work out, so routes are compared as floats first."""

    def __init__(self, incumbent: RoutingIncumbent, objective: MinExpansion, run: Run) -> None:
        self._incumbent = incumbent
        self._objective = objective
        self._run = run
        self._curves = CostCurves(objective.problem, objective.options, float(incumbent.value or 0))
        self._cheapest: Priced | None = None
        self._finder: str | None = None  # of the cheapest routes, until the incumbent has seen them
        self._background: _Background | None = None
        self._has_tried_a_model = False
        self._has_solved_a_model = False  # of all routes, so that only CP-SAT can add anything
        self._ledger = self._curves.new_ledger()
        self._consider(incumbent.solution, None)

    def search(self) -> None:
        """Search until the gap is closed, the models can add nothing, or the clock stops."""
        run, method = self._run, self._run.options.method
        size = arc_model_size(self._objective)
        self._find_first_routes()
        if method == "mip" and not self._is_within_gap():
            hold_model_limit(size, "arc", "Use --method auto.")
            self._solve_now(self._routing_model(exact=False), run)
        elif self._cheapest:
            run_rounds(self._rounds(), run, self._progress)
        self._offer_cheapest()
        # CP-SAT closes a gap that is too fine for floats.
        is_small = method == "mip" or (method == "auto" and size <= _PARAMETERS.most_for_routes)
        if is_small and not (self._incumbent.is_closed or run.clock.stopped()):
            self._solve_now(self._routing_model(exact=True), run)

    def _find_first_routes(self) -> None:
        objective, run = self._objective, self._run
        if run.options.method != "mip" and objective.problem.graph.capacity.any():
            for routes in routes_within_installed(objective, run):
                self._consider(routes, "negotiate")
                if self._is_within_gap():
                    break
        if self._is_within_gap():
            return
        bound, prices = bound_from_prices(objective, run.for_share(_PARAMETERS.share_for_prices).clock)
        self._incumbent.prove(bound, "prices")
        hops = _PARAMETERS.hop_length * self._curves.rates.repeat(objective.problem.arcs_per_link)
        clock = run.clock.overtime(_OVERTIME_FOR_FIRST_ROUTES)
        self._consider(routes_along(objective, objective.arc_costs + prices + hops, clock), "negotiate")

    def _consider(self, routes: Routes | None, finder: str | None) -> None:
        """Keep routes if they place every demand, keep the counted resources, and are the cheapest so far."""
        problem = self._objective.problem
        if routes is None or is_left_out(routes).any() or (routes.residual[problem.arc_count :] < 0).any():
            return
        cost = recount(self._ledger, problem.graph.capacity, routes.residual)
        if self._cheapest is None or cost < self._cheapest.cost:
            self._cheapest = Priced(cost, repacked(problem, routes))
            self._finder = finder

    def _offer_cheapest(self) -> None:
        if self._cheapest and self._finder:
            self._incumbent.offer(self._cheapest.routes, self._finder)
            self._finder = None

    def _is_within_gap(self) -> bool:
        cost = self._cheapest.cost if self._cheapest else math.inf
        return cost * (1 - self._run.options.gap - _FLOAT_SLACK) <= self._incumbent.bound

    def _progress(self) -> str:
        cost = self._cheapest.cost if self._cheapest else math.inf
        return f"the cheapest so far costs {cost:,.6g}, the bound is {float(self._incumbent.bound):,.6g}"

    def _rounds(self) -> Rounds:
        """Yield cycles of growing length, each from the cheapest routes."""
        options = self._run.options
        searches: list[Annealing] = []
        try:
            for slices in cycle_lengths():
                if self._cheapest is None or self._has_ended():
                    return
                start = self._cheapest.routes
                for search in searches:
                    search.restart(start)
                for worker in range(len(searches), options.workers):
                    seed = seed_of_worker(options.seed, worker)
                    searches.append(Annealing(self._objective, self._curves.new_ledger(), start, seed))
                yield from self._cycle(searches, slices)
                if options.method == "auto" and not (self._has_tried_a_model or self._has_ended()):
                    self._turn_to_models(is_early=slices == FIRST_SLICES)
        finally:
            self._collect_background(_GRACE_WHEN_CLOSED if self._is_within_gap() else _GRACE_WHEN_OPEN)

    def _has_ended(self) -> bool:
        return self._is_within_gap() or self._has_solved_a_model

    def _cycle(self, searches: list[Annealing], slices: int) -> Rounds:
        """Cool down in so many rounds, or by the clock if they would not end in time."""
        for temperature in temperatures(self._curves.typical_step(), slices, self._run.clock):
            if self._cheapest is None or self._has_ended():
                return
            working = searches[: len(searches) - (self._background is not None)]
            yield [partial(search.advance, temperature, self._cheapest.cost * CHEAPER) for search in working]
            for search in working:
                if search.found and search.found.cost < self._cheapest.cost:
                    self._cheapest = search.found
                    self._finder = "negotiate"
            if self._background and self._background.solving.done():
                self._collect_background(_GRACE_WHEN_OPEN)

    def _turn_to_models(self, *, is_early: bool) -> None:
        objective, is_alone = self._objective, self._run.options.workers == 1
        size = arc_model_size(objective)
        if is_early and size > _PARAMETERS.most_for_an_early_model:
            return
        self._has_tried_a_model = True
        model: LoadModel
        if size <= _PARAMETERS.most_for_routes:
            model = self._routing_model(exact=False)
            share = _PARAMETERS.share_for_routes_alone if is_alone else 1.0
        elif self._curves.steps.any() and split_flow_size(objective) <= _PARAMETERS.most_for_split_flows:
            model = SplitFlow(objective)
            share = _PARAMETERS.share_for_split_flows_alone if is_alone else _PARAMETERS.share_for_split_flows
        else:
            return
        if is_alone:
            self._solve_now(model, self._run.for_share(share))
        else:
            job = self._job_for(model, self._run.for_share(share))
            self._background = _Background(model, job, Solving(job))

    def _routing_model(self, *, exact: bool) -> RoutingModel:
        """Return the model of all routes. Its hint will be the incumbent's solution, so that is brought up to date."""
        self._offer_cheapest()
        return RoutingModel(self._objective, self._objective.members, exact=exact)

    def _job_for(self, model: LoadModel, run: Run) -> Job:
        solver = EXACT_SOLVER if model.exact else "highs"
        job = job_for(self._incumbent, model, model.program.matrix(), solver, run.clock)
        return job._replace(seed=run.options.seed)

    def _solve_now(self, model: LoadModel, run: Run) -> None:
        prepare()
        job = self._job_for(model, run)
        self._take(model, job, wait_for(job, run))

    def _collect_background(self, grace: float) -> None:
        if self._background:
            model, job, solving = self._background
            self._background = None
            self._take(model, job, solving.stop(grace))

    def _take(self, model: LoadModel, job: Job, answer: Answer) -> None:
        routes = model.routes(answer)
        self._consider(routes, method_of(job.solver))
        if model.exact:
            self._incumbent.offer(routes, method_of(job.solver))  # It may be cheaper by less than floats can tell.
        self._offer_cheapest()
        self._incumbent.take(model.proven(job, answer), method_of(job.solver))
        self._has_solved_a_model = isinstance(model, RoutingModel) and answer.status in ("solved", "infeasible")
